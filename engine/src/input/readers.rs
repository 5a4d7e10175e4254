//! The kinds of input, behind one trait.

use infravox_dsp::audio::Tone;

use super::audio_stream::AudioStream;
use super::card::CardInput;
use super::health::Flow;
use super::network::StreamInput;
use crate::error::{Error, Result};
use crate::job::Job;
use crate::show::{Borrowed, Clip};

/// Interleaved audio at the link's rate.
pub trait ReadAudio: Send {
    /// Writes whole frames at the start of `values`, and returns how many values that is. They fall
    /// short only if the flow is not [`Flow::Playing`].
    fn read(&mut self, values: &mut [f32]) -> Result<(usize, Flow)>;

    /// Goes back to the start, if that can be done at once.
    fn rewind(&mut self) {}

    /// How much faster than nominal the reader must go, where nothing is resampled.
    fn clock_offset(&self) -> f64 {
        0.0
    }

    /// How many tracks the last reading had, if that can change. Its frames are then packed at the start.
    fn tracks(&self) -> Option<usize> {
        None
    }

    /// A channel has asked for a track past those.
    fn miss_track(&self, _track: usize) {}
}

impl ReadAudio for Tone {
    fn read(&mut self, values: &mut [f32]) -> Result<(usize, Flow)> {
        self.fill(values);
        Ok((values.len(), Flow::Playing))
    }
}

impl ReadAudio for CardInput {
    fn read(&mut self, values: &mut [f32]) -> Result<(usize, Flow)> {
        CardInput::read(self, values);
        Ok((values.len(), if self.present() { Flow::Playing } else { Flow::Absent }))
    }

    fn clock_offset(&self) -> f64 {
        self.clock_offset()
    }
}

impl ReadAudio for StreamInput {
    fn read(&mut self, values: &mut [f32]) -> Result<(usize, Flow)> {
        StreamInput::read(self, values);
        Ok((values.len(), if self.present() { Flow::Playing } else { Flow::Absent }))
    }

    fn clock_offset(&self) -> f64 {
        self.clock_offset()
    }

    fn tracks(&self) -> Option<usize> {
        Some(self.tracks())
    }

    fn miss_track(&self, track: usize) {
        self.miss_track(track);
    }
}

pub struct CallbackReader {
    pub callback: Borrowed,
    pub rate_hz: u32,
}

impl ReadAudio for CallbackReader {
    fn read(&mut self, values: &mut [f32]) -> Result<(usize, Flow)> {
        self.callback.fill(self.rate_hz, values);
        // One value that is not a number would stay in the level control and the limiter for good.
        values.iter_mut().filter(|value| value.is_nan()).for_each(|value| *value = 0.0);
        Ok((values.len(), Flow::Playing))
    }
}

pub struct ClipReader {
    clip: Clip,
    looped: bool,
    position: usize,
}

impl ClipReader {
    pub fn new(clip: Clip, looped: bool) -> Self {
        Self { looped: looped && !clip.samples.is_empty(), clip, position: 0 }
    }
}

impl ReadAudio for ClipReader {
    fn read(&mut self, values: &mut [f32]) -> Result<(usize, Flow)> {
        let mut written = 0;
        loop {
            written += copy_from(&self.clip.samples, &mut self.position, &mut values[written..]);
            if written == values.len() {
                return Ok((written, Flow::Playing));
            } else if !self.looped {
                return Ok((written, Flow::Ended));
            }
            self.rewind();
        }
    }

    fn rewind(&mut self) {
        self.position = 0;
    }
}

/// Decodes on the thread that reads it, and so may wait.
pub struct FileReader(pub AudioStream, pub Job);

impl ReadAudio for FileReader {
    fn read(&mut self, values: &mut [f32]) -> Result<(usize, Flow)> {
        let written = self.0.read(values)? * self.0.tracks();
        if let Some(warning) = self.0.take_warning() {
            self.1.warn(warning);
        }
        Ok((written, if written < values.len() { Flow::Ended } else { Flow::Playing }))
    }
}

/// Copies what fits of `samples` from `position` on, moves `position` past it, and returns its length.
pub fn copy_from(samples: &[f32], position: &mut usize, to: &mut [f32]) -> usize {
    let count = to.len().min(samples.len() - *position);
    to[..count].copy_from_slice(&samples[*position..][..count]);
    *position += count;
    count
}

pub fn spawn_decoder(decode: impl FnOnce() + Send + 'static) -> Result<()> {
    let spawned = std::thread::Builder::new().name("decoder".into()).spawn(decode);
    spawned.map(drop).map_err(|error| Error::failed(format!("cannot start a thread to read a file: {error}")))
}
