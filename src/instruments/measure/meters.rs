//! The spectrum, the levels and a stretch for the eyes, all of signal that the receiver has read.
//!
//! A lock comes some milliseconds after a signal and outlasts it by twenty. So the power marks its
//! ends, which leaves nearly all of a capture of 5 ms to be metered.

use std::collections::VecDeque;

use infravox_dsp::Sampling;
use infravox_dsp::meter::{Eye, Levels, Spectrum};
use infravox_engine::status::ReceiverStatus;

/// The meters take this much signal at most.
const METERED_S: f64 = 2.0;
/// Bins of about 2 kHz resolve the conference link's guard bands of 80 kHz.
const BIN_HZ: f64 = 2.5e3;
const FEWEST_BINS: usize = 1024;
/// The pieces in which signal is kept or dropped.
pub(super) const PIECE_S: f64 = 0.000_25;
/// A lock vouches for this many pieces before it, if they are as strong: 4 ms.
const VOUCHED_PIECES: usize = 16;
const AS_STRONG: f32 = 0.5;
/// Below this share of its power at the lock, the signal has gone.
const GONE: f32 = 0.05;

pub(super) struct Meters {
    sampling: Sampling,
    pub spectrum: Spectrum,
    pub levels: Levels,
    pub seconds: f64,
    /// An unbroken stretch, for the eyes.
    pub stretch: Vec<f32>,
    stretch_full: bool,
    /// Pieces with their power. While there is a lock, the last is held until the next shows that the
    /// signal did not end in it.
    waiting: VecDeque<(Vec<f32>, f32)>,
    power_at_lock: Option<f32>,
}

impl Meters {
    pub(super) fn new(sampling: Sampling) -> Self {
        let size = ((sampling.rate_hz / BIN_HZ) as usize).next_power_of_two().max(FEWEST_BINS);
        Self {
            sampling,
            spectrum: Spectrum::new(sampling, size),
            levels: Levels::new(sampling),
            seconds: 0.0,
            stretch: Vec::new(),
            stretch_full: false,
            waiting: VecDeque::new(),
            power_at_lock: None,
        }
    }

    pub(super) fn are_full(&self) -> bool {
        self.seconds >= METERED_S
    }

    /// Takes a piece, and the receiver's status after it.
    pub(super) fn push(&mut self, piece: &[f32], status: &ReceiverStatus) {
        let power = piece.iter().map(|value| value * value).sum::<f32>() / piece.len() as f32;
        let is_there = power.is_finite() && power > GONE * self.power_at_lock.unwrap_or(0.0);
        if status.locked && is_there {
            if self.power_at_lock.is_none() || self.waiting.iter().any(|&(_, before)| before < GONE * power) {
                // The first of the strong pieces may hold the signal's start.
                let strong = self.waiting.iter().rev().take_while(|&&(_, before)| before > AS_STRONG * power);
                self.waiting.drain(..self.waiting.len() - strong.count().saturating_sub(1));
                self.power_at_lock = self.power_at_lock.or(Some(power));
            }
            while let Some((values, _)) = self.waiting.pop_front() {
                self.meter(values, status);
            }
        } else {
            if !self.stretch_full && self.seconds > 0.0 && status.locked {
                // A short signal gives what eye it can.
                self.stretch_full = self.symbols_in_stretch(status) >= Eye::SYMBOLS as f64 / 4.0;
            }
            if !self.stretch_full {
                self.stretch.clear();
            }
            self.power_at_lock = self.power_at_lock.filter(|_| status.locked);
            self.waiting.drain(..self.waiting.len().saturating_sub(VOUCHED_PIECES));
        }
        self.waiting.push_back((piece.to_vec(), if is_there { power } else { 0.0 }));
    }

    fn meter(&mut self, mut values: Vec<f32>, status: &ReceiverStatus) {
        if status.iq_swapped && !self.sampling.real {
            values.as_chunks_mut::<2>().0.iter_mut().for_each(|sample| sample.reverse());
        }
        self.spectrum.push(&values);
        self.levels.push(&values);
        self.seconds += self.seconds_of(&values);
        if !self.stretch_full {
            self.stretch.extend_from_slice(&values);
            self.stretch_full = self.symbols_in_stretch(status) >= Eye::SYMBOLS as f64;
        }
    }

    /// Of the slowest carrier.
    fn symbols_in_stretch(&self, status: &ReceiverStatus) -> f64 {
        let slowest_hz = status.carriers.iter().map(|carrier| carrier.symbol_rate_hz).reduce(f64::min);
        self.seconds_of(&self.stretch) * slowest_hz.unwrap_or(0.0)
    }

    fn seconds_of(&self, values: &[f32]) -> f64 {
        (values.len() / self.sampling.values_per_sample()) as f64 / self.sampling.rate_hz
    }
}
