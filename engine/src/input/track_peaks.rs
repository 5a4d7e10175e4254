//! A meter for each track of an input, by which a track is told from the others.

use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::Relaxed;

/// The time constant in which a peak dies away: about 0.4 s, at any usual rate.
const FALL_FRAMES: f32 = 18_000.0;
/// −120 dBFS, which stands for silence, and keeps the decay out of the slow subnormal numbers.
const LEAST: f32 = 1e-6;

/// One thread writes them, and any may read.
pub struct TrackPeaks(Box<[AtomicU32]>);

impl TrackPeaks {
    pub fn new(tracks: usize) -> Self {
        Self((0..tracks).map(|_| LEAST.to_bits().into()).collect())
    }

    /// Takes in interleaved frames of `tracks`.
    pub fn update(&self, frames: &[f32], tracks: usize) {
        for track in 0..tracks.min(self.0.len()) {
            let peak =
                frames.iter().skip(track).step_by(tracks).fold(0.0, |peak, sample| sample.abs().max(peak));
            self.hold(track, peak, frames.len() / tracks);
        }
    }

    /// Takes in the peak of a track's latest `frames`.
    pub fn hold(&self, track: usize, peak: f32, frames: usize) {
        let held = f32::from_bits(self.0[track].load(Relaxed)) * (1.0 - frames as f32 / FALL_FRAMES);
        self.0[track].store(peak.max(held).clamp(LEAST, f32::MAX).to_bits(), Relaxed);
    }

    /// To a whole decibel.
    pub fn dbfs(&self) -> Vec<f32> {
        self.0.iter().map(|peak| (20.0 * f32::from_bits(peak.load(Relaxed)).log10()).round()).collect()
    }
}
