//! Noticing an input that is connected and yet dead or overdriven.

use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::Relaxed;

use crate::input::TrackPeaks;
use crate::job::Alarm;
use crate::show::{Alarms, Channel};

/// −120 dBFS, which is below the noise of any microphone or converter.
const DIGITAL_SILENCE: f32 = 1e-6;
/// A resampler rounds a flat top off a little.
const FULL_SCALE: f32 = 0.99;
/// Clipping is steady while it never lets up for this long, which is more than a breath.
const CLIPPING_PAUSE_US: u32 = 700_000;

/// What the signal path sees of a channel's input in one piece.
#[derive(Clone, Copy)]
pub struct Observation {
    pub peak: f32,
    /// Whether the input plays, and listeners are meant to hear it.
    pub on_air: bool,
    /// False for the floor itself, and for a channel that the floor fills when it is idle.
    pub is_silent_booth: bool,
    pub floor_speaks: bool,
}

/// For how many microseconds each fault has lasted. Only the signal path writes.
pub struct InputMonitor {
    peak: TrackPeaks,
    digital_silence_us: AtomicU32,
    booth_silence_us: AtomicU32,
    clipping_us: AtomicU32,
    unclipped_us: AtomicU32,
}

impl Default for InputMonitor {
    fn default() -> Self {
        let (digital_silence_us, booth_silence_us, clipping_us) = Default::default();
        Self {
            peak: TrackPeaks::new(1),
            digital_silence_us,
            booth_silence_us,
            clipping_us,
            unclipped_us: u32::MAX.into(),
        }
    }
}

impl InputMonitor {
    pub fn update(
        &self,
        Observation { peak, on_air, is_silent_booth, floor_speaks }: Observation,
        frames: usize,
        rate_hz: u32,
    ) {
        let piece_us = (frames as f32 * 1e6 / rate_hz as f32).round() as u32;
        let time = |counter: &AtomicU32, goes_on: bool, more_us: u32| {
            let lasted_us = if goes_on { counter.load(Relaxed).saturating_add(more_us) } else { 0 };
            counter.store(lasted_us, Relaxed);
            lasted_us
        };
        self.peak.hold(0, peak, frames);
        time(&self.digital_silence_us, on_air && peak < DIGITAL_SILENCE, piece_us);
        time(&self.booth_silence_us, on_air && is_silent_booth, if floor_speaks { piece_us } else { 0 });
        let unclipped_us = time(&self.unclipped_us, peak < FULL_SCALE, piece_us);
        time(&self.clipping_us, on_air && unclipped_us < CLIPPING_PAUSE_US, piece_us);
    }

    pub fn peak_dbfs(&self) -> f32 {
        self.peak.dbfs()[0]
    }

    /// The gravest of the faults that have lasted as long as `after` allows.
    pub fn alarm(&self, channel: &Channel, after: &Alarms) -> Option<Alarm> {
        let seconds = |counter: &AtomicU32| f64::from(counter.load(Relaxed)) / 1e6;
        let is_due = |lasted_s: f64, limit_s: f64| limit_s > 0.0 && lasted_s >= limit_s;
        // From the first clipped sample to the last, so that one alone never counts.
        let clipping_s = seconds(&self.clipping_us) - seconds(&self.unclipped_us);
        let (channel, name) = (channel.number, channel.name.clone());
        if is_due(seconds(&self.digital_silence_us), after.digital_silence_s) {
            Some(Alarm::DigitalSilence { channel, name })
        } else if is_due(seconds(&self.booth_silence_us), after.booth_silence_s) {
            Some(Alarm::BoothSilent { channel, name })
        } else {
            is_due(clipping_s, after.clipping_s).then_some(Alarm::Clipping { channel, name })
        }
    }
}
