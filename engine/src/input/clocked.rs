//! A live input, brought from its own clock to its reader's.

use infravox_dsp::clock::{DriftController, Resampler};
use infravox_hal::device::Capture;
use infravox_hal::device::network::Stream;

use crate::job::{Backlog, Steering};
use crate::signal::PIECE_FRAMES;

/// The reading end of a live input's buffer. The methods are as those of [`Capture`].
pub trait LiveBuffer: Backlog {
    fn read(&mut self, samples: &mut [f32]) -> bool;
    fn read_silence(&mut self, samples: &mut [f32]);
}

macro_rules! live_buffer {
    ($buffer:ty) => {
        impl Backlog for $buffer {
            fn available(&self) -> usize {
                self.available()
            }

            fn margin_frames(&self) -> f64 {
                self.margin_frames()
            }

            fn skip(&mut self, frames: usize) -> usize {
                self.skip(frames);
                0
            }
        }

        impl LiveBuffer for $buffer {
            fn read(&mut self, samples: &mut [f32]) -> bool {
                self.read(samples)
            }

            fn read_silence(&mut self, samples: &mut [f32]) {
                self.read_silence(samples);
            }
        }
    };
}

live_buffer!(Capture);
live_buffer!(Stream);

pub struct ClockedInput<B> {
    buffer: B,
    steering: Steering,
    tracks: usize,
    /// With its scratch space. Without it, the reader steers its own clock.
    resampler: Option<(Resampler, Vec<f32>)>,
}

impl<B: LiveBuffer> ClockedInput<B> {
    /// With `rate_hz`, the audio is resampled to the reader's clock. Without, it arrives bit for bit at its own
    /// rate, and the reader must follow [`clock_offset`](Self::clock_offset).
    pub fn new(buffer: B, steering: Steering, (tracks, own_hz): (usize, u32), rate_hz: Option<u32>) -> Self {
        let resampler = rate_hz.map(|rate_hz| {
            let frames = (PIECE_FRAMES + 2) as f64 * f64::from(own_hz) / f64::from(rate_hz);
            let scratch = vec![0.0; ((frames * (1.0 + DriftController::LIMIT)) as usize + 2) * tracks];
            (Resampler::new(own_hz, rate_hz, tracks), scratch)
        });
        Self { buffer, steering, tracks, resampler }
    }

    pub fn buffer(&self) -> &B {
        &self.buffer
    }

    pub fn tracks(&self) -> usize {
        self.tracks
    }

    pub fn resampler_s(&self) -> f64 {
        self.resampler.as_ref().map_or(0.0, |(resampler, _)| resampler.delay_s())
    }

    /// How much faster than nominal the reader must go.
    pub fn clock_offset(&self) -> f64 {
        if self.resampler.is_some() { 0.0 } else { self.steering.clock_offset() }
    }

    /// Fills `samples` with interleaved frames.
    pub fn read(&mut self, samples: &mut [f32]) {
        let Self { buffer, steering, tracks, resampler } = self;
        let mut take = |steering: &mut Steering, samples: &mut [f32]| {
            if steering.take(buffer, samples.len() / *tracks, |buffer| buffer.read(samples)).is_none() {
                buffer.read_silence(samples);
            }
        };
        let Some((resampler, scratch)) = resampler else { return take(steering, samples) };
        for piece in samples.chunks_mut(PIECE_FRAMES * *tracks) {
            resampler.set_clock_offset(steering.clock_offset());
            let input = &mut scratch[..resampler.input_frames_for(piece.len() / *tracks) * *tracks];
            take(steering, input);
            resampler.process(input, piece);
        }
    }
}
