//! The hi-fi link: each band's sections in, the sum of their carriers out.

use std::sync::Arc;

use infravox_dsp::Sampling;
use infravox_dsp::crest::CrestReducer;
use infravox_dsp::hifi::Band;

use super::link::{Feed, Link};
use super::revision::{BandModem, Revision};
use super::setup::Setup;
use super::symbol_clock::SymbolClock;
use crate::error::Result;
use crate::programme::BANDS;

/// A piece is shorter than any section, so that two bands on one input stay within a section of
/// each other. A file job's pieces also stay in the second-level cache.
const LIVE_PIECE_S: f64 = 0.0005;
const FILE_PIECE_S: f64 = 0.003;
const LONGEST_PIECE_SAMPLES: usize = 32_768;

pub struct HifiLink {
    /// Which of the signals it makes.
    index: usize,
    revision: Arc<Revision>,
    piece_samples: usize,
    sampling: Sampling,
    clocks: [SymbolClock; BANDS],
    /// How much signal each band's audio so far still needs.
    samples_owed: [usize; BANDS],
    /// How much is left to send, once the end has been called.
    tail_samples: Option<usize>,
}

impl HifiLink {
    pub fn new(setup: &Setup, index: usize, revision: &Arc<Revision>) -> Self {
        let (sampling, piece_s) =
            (setup.signals[index].sampling, if setup.live { LIVE_PIECE_S } else { FILE_PIECE_S });
        Self {
            index,
            revision: Arc::clone(revision),
            piece_samples: LONGEST_PIECE_SAMPLES.min((piece_s * sampling.rate_hz) as usize),
            sampling,
            clocks: Default::default(),
            samples_owed: [0; BANDS],
            tail_samples: None,
        }
    }

    fn send(&mut self, samples: usize, feed: &mut dyn Feed, out: &mut [f32]) -> Result<usize> {
        let signal = &mut out[..samples * self.sampling.values_per_sample()];
        signal.fill(0.0);
        // All bands are steered before any reads, so that two on one card keep the same clock.
        let length_s = samples as f64 / self.sampling.rate_hz;
        let offsets =
            Band::ALL.map(|band| self.clocks[band.index()].follow(feed.clock_offset(Some(band)), length_s));
        for (band, modem) in Band::ALL.into_iter().zip(&self.revision.links[self.index].bands) {
            let owed = &mut self.samples_owed[band.index()];
            *owed = match modem {
                Some(modem) => mix_band(band, modem, offsets[band.index()], feed, signal)?
                    .unwrap_or(owed.saturating_sub(samples)),
                None => 0,
            };
        }
        Ok(signal.len())
    }
}

/// Adds a band's carrier to `signal`. If that has taken audio, it returns how much more signal the audio needs.
fn mix_band(
    band: Band,
    BandModem { modem, rate, amplitude }: &BandModem,
    clock_offset: f64,
    feed: &mut dyn Feed,
    signal: &mut [f32],
) -> Result<Option<usize>> {
    let Ok(mut modem) = modem.try_lock() else { return Ok(None) };
    modem.set_amplitude(*amplitude);
    modem.set_clock_offset(clock_offset);
    let mut took_audio = Ok(false);
    modem.mix_subframes_into(signal, |samples, subframes, info| match feed.next_section(band) {
        Ok(Some(section)) if section.rate == *rate => {
            samples.copy_from_slice(&section.samples[..samples.len()]);
            subframes.copy_from_slice(&section.subframes[..subframes.len()]);
            *info = section.info;
            took_audio.iter_mut().for_each(|took_audio| *took_audio |= section.frames_read > 0);
        }
        // The section stays silent.
        Ok(_) => {}
        Err(error) => took_audio = Err(error),
    });
    Ok(took_audio?.then(|| modem.samples_pending() as usize))
}

impl Link for HifiLink {
    fn max_values(&self) -> usize {
        self.piece_samples * self.sampling.values_per_sample()
    }

    fn next(&mut self, feed: &mut dyn Feed, out: &mut [f32]) -> Result<usize> {
        feed.take_changes();
        if feed.revision().number != self.revision.number {
            self.revision = Arc::clone(feed.revision());
        }
        self.send(self.piece_samples, feed, out)
    }

    fn flush(&mut self, feed: &mut dyn Feed, out: &mut [f32]) -> usize {
        let left = self.tail_samples.unwrap_or_else(|| self.samples_owed.into_iter().fold(0, usize::max));
        let samples = left.min(self.piece_samples);
        self.tail_samples = Some(left - samples);
        // Audio that is read now is never sent whole, so a failure to read it does not matter.
        self.send(samples, feed, out).unwrap_or(0)
    }

    fn describe_to(&self, crest: &mut CrestReducer) {
        let bands = self.revision.links[self.index].bands.iter().flatten();
        crest.set_rms(bands.map(|band| band.amplitude.powi(2)).sum::<f32>().sqrt());
    }
}
