//! What the signal path shows of a device, for any thread to read.

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, OnceLock, Weak};

use infravox_dsp::clock::DriftController;
use infravox_hal::device::CardState;

use super::streams::StreamState;

#[derive(Debug, Default)]
pub struct AtomicF64(AtomicU64);

impl AtomicF64 {
    pub fn get(&self) -> f64 {
        f64::from_bits(self.0.load(Relaxed))
    }

    pub fn set(&self, value: f64) {
        self.0.store(value.to_bits(), Relaxed);
    }
}

/// `value` in `unit`s, to a tenth.
pub(super) fn rounded(value: f64, unit: f64) -> f64 {
    (value / unit * 10.0).round() / 10.0
}

/// What lies between a card and the audio of a link.
#[derive(Debug)]
pub(super) struct CardPath {
    pub state: Weak<CardState>,
    /// How many tracks it must have for none of ours to be silent.
    pub tracks: usize,
    pub resampler_s: f64,
    pub audio_rate_hz: u32,
}

/// A steered buffer's state.
#[derive(Debug, Default)]
pub struct Gauge {
    pub(super) fill_s: AtomicF64,
    pub(super) target_s: AtomicF64,
    pub(super) drift: AtomicF64,
    pub(super) card: OnceLock<CardPath>,
    pub(super) stream: OnceLock<Arc<StreamState>>,
}

impl Gauge {
    pub fn show(&self, fill_s: f64, controller: &DriftController) {
        self.fill_s.set(fill_s.max(0.0));
        self.target_s.set(controller.target_s());
        self.drift.set(controller.drift());
    }

    /// The device is a card, of which `tracks` are needed, and whose audio is resampled to or from
    /// `audio_rate_hz` with that delay.
    pub fn set_card(&self, state: &Arc<CardState>, tracks: usize, resampler_s: f64, audio_rate_hz: u32) {
        let _ = self.card.set(CardPath { state: Arc::downgrade(state), tracks, resampler_s, audio_rate_hz });
    }

    /// The device is a stream from the network.
    pub fn set_stream(&self, state: &Arc<StreamState>) {
        let _ = self.stream.set(Arc::clone(state));
    }

    pub fn has_readings(&self) -> bool {
        self.target_s.get() > 0.0
    }

    /// One of the readings, to a tenth of a `unit`, if there has been any.
    pub(super) fn read(&self, reading: &AtomicF64, unit: f64) -> Option<f64> {
        self.has_readings().then(|| rounded(reading.get(), unit))
    }

    /// The delays in the card or the network, in the buffer, and in the resampler.
    pub(super) fn shares_s(&self) -> [f64; 3] {
        if let Some([jitter_s, resampler_s]) = self.stream.get().map(|stream| stream.delays_s()) {
            return [jitter_s, self.fill_s.get(), resampler_s];
        }
        let card = self.card.get();
        let held_s = card.and_then(|card| card.state.upgrade()).map_or(0.0, |state| state.held_s());
        [held_s, self.fill_s.get(), card.map_or(0.0, |card| card.resampler_s)]
    }
}
