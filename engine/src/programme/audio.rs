//! The programme as either engine gives it to whoever wants it.

use infravox_dsp::conference::AUDIO_RATE_HZ;
use infravox_dsp::dqpsk::SymbolBlock;
use infravox_dsp::hifi::{Emphasis, Subframe};

use crate::standard::Standard;

/// A piece of one channel's audio.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Audio<'a> {
    /// The link that it came by.
    pub standard: Standard,
    /// The conference channel's number, or the hi-fi band: 0 full, 1 low, 2 high.
    pub channel: usize,
    /// Frames a second.
    pub rate_hz: u32,
    /// 1 or 2.
    pub tracks: usize,
    /// The width of the samples as they were sent.
    pub bits: u16,
    /// The first frame's place on the channel's timeline, which holds through dropouts.
    pub position: u64,
    /// Interleaved, with full scale 1. Each is exactly an integer of `bits` bits.
    pub samples: &'a [f32],
    /// False for IEC 61937 data, which must never reach a loudspeaker.
    pub pcm: bool,
    /// What a player has to undo.
    pub emphasis: Emphasis,
    /// In the hi-fi link's full band, each sample with its validity, user, channel-status and parity bits.
    pub subframes: &'a [Subframe],
}

#[doc(hidden)]
impl<'a> Audio<'a> {
    /// A piece of a mono conference channel.
    pub fn conference(channel: usize, position: u64, samples: &'a [f32]) -> Self {
        let (standard, rate_hz, emphasis) = (Standard::Conference, AUDIO_RATE_HZ, Emphasis::None);
        Self {
            standard,
            channel,
            rate_hz,
            tracks: 1,
            bits: 16,
            position,
            samples,
            pcm: true,
            emphasis,
            subframes: &[],
        }
    }
}

/// Takes what is decoded. It runs on the signal path, so live it must not allocate or wait.
pub trait Listener {
    /// Takes the next piece of a channel.
    fn audio(&mut self, _audio: &Audio) {}

    /// Equalised symbols of a locked carrier.
    #[doc(hidden)]
    fn symbols(&mut self, _carrier: usize, _block: &SymbolBlock) {}

    /// Called a few times a second by the clock on the wall, whether or not a signal comes.
    #[doc(hidden)]
    fn tick(&mut self) {}
}

/// Nobody.
impl Listener for () {}

impl<L: Listener> Listener for Option<L> {
    fn audio(&mut self, audio: &Audio) {
        self.iter_mut().for_each(|listener| listener.audio(audio));
    }

    fn symbols(&mut self, carrier: usize, block: &SymbolBlock) {
        self.iter_mut().for_each(|listener| listener.symbols(carrier, block));
    }

    fn tick(&mut self) {
        self.iter_mut().for_each(Listener::tick);
    }
}

impl<A: Listener, B: Listener> Listener for (A, B) {
    fn audio(&mut self, audio: &Audio) {
        self.0.audio(audio);
        self.1.audio(audio);
    }

    fn symbols(&mut self, carrier: usize, block: &SymbolBlock) {
        self.0.symbols(carrier, block);
        self.1.symbols(carrier, block);
    }

    fn tick(&mut self) {
        self.0.tick();
        self.1.tick();
    }
}

/// Two tracks as frames, written into `frames`.
pub(super) fn interleave<'a>(left: &[f32], right: &[f32], frames: &'a mut [[f32; 2]]) -> &'a [f32] {
    for (frame, (&left, &right)) in frames.iter_mut().zip(left.iter().zip(right)) {
        *frame = [left, right];
    }
    frames[..left.len()].as_flattened()
}
