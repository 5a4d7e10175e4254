//! Buffers for one piece of audio.

use infravox_dsp::audio::{Ramp, STEP, Tracks};

/// The most samples that are mixed at once. All 32 channels of them stay in the second-level cache.
pub const LONGEST_PIECE: usize = 24 * STEP;

/// A piece of mono or stereo audio.
pub struct Piece {
    samples: [[f32; LONGEST_PIECE]; 2],
    length: usize,
    stereo: bool,
}

impl Default for Piece {
    fn default() -> Self {
        Self { samples: [[0.0; LONGEST_PIECE]; 2], length: 0, stereo: false }
    }
}

impl Piece {
    /// Gives the piece a new shape, for the caller to fill.
    pub fn start(&mut self, length: usize, stereo: bool) -> Tracks<'_> {
        (self.length, self.stereo) = (length, stereo);
        self.tracks_mut()
    }

    pub fn len(&self) -> usize {
        self.length
    }

    pub fn tracks(&self) -> [&[f32]; 2] {
        let [left, right] = &self.samples;
        [&left[..self.length], &right[..if self.stereo { self.length } else { 0 }]]
    }

    pub fn tracks_mut(&mut self) -> Tracks<'_> {
        let [left, right] = &mut self.samples;
        [&mut left[..self.length], &mut right[..if self.stereo { self.length } else { 0 }]]
    }

    pub fn scale(&mut self, gain: &Ramp) {
        if !gain.rests_at(1.0) {
            self.tracks_mut().into_iter().for_each(|track| gain.scale(track));
        }
    }

    /// Fades from this piece to `bus`.
    pub fn blend(&mut self, (share, bus): (Ramp, &Bus)) {
        if !share.rests_at(0.0) {
            let others = bus.tracks(self.stereo);
            self.tracks_mut().into_iter().zip(others).for_each(|(track, other)| share.blend(track, other));
        }
    }
}

/// Audio that many channels take, ready in both mono and stereo.
#[derive(Default)]
pub struct Bus {
    mono: Piece,
    stereo: Piece,
}

impl Bus {
    /// Takes a copy of mono or stereo audio.
    pub fn fill(&mut self, [left, right]: [&[f32]; 2]) {
        let right = if right.is_empty() { left } else { right };
        let [to_left, to_right] = self.stereo.start(left.len(), true);
        to_left.copy_from_slice(left);
        to_right.copy_from_slice(right);
        let [mono, _] = self.mono.start(left.len(), false);
        for (mono, (left, right)) in mono.iter_mut().zip(left.iter().zip(right)) {
            *mono = 0.5 * (left + right);
        }
    }

    pub fn tracks(&self, stereo: bool) -> [&[f32]; 2] {
        if stereo { self.stereo.tracks() } else { self.mono.tracks() }
    }
}
