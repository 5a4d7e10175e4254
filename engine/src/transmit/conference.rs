//! The conference link: pieces of the programme in, its carriers out.

use std::sync::Arc;

use infravox_dsp::audio::STEP;
use infravox_dsp::conference::{Address, CHANNELS, FLUSH_SAMPLES, SILENCE, Transmitter};
use infravox_dsp::crest::CrestReducer;

use super::link::{Feed, Link};
use super::revision::{Displays, Revision};
use super::setup::Setup;
use super::symbol_clock::SymbolClock;
use crate::error::{Error, Result};
use crate::programme::LONGEST_PIECE;
use crate::show::Show;

/// A file job modulates about this many values at once, which the second-level cache can hold.
const CACHED_VALUES: usize = 1 << 16;

pub struct ConferenceLink {
    /// Which of the signals it makes.
    index: usize,
    revision: u64,
    displays: Displays,
    transmitter: Transmitter,
    clock: SymbolClock,
    audio_rate_hz: f64,
    /// The samples that are modulated at once, and those of the latest piece that are still to be.
    part: usize,
    unsent: std::ops::Range<usize>,
    /// The silence that is still to be sent first.
    lead_in: usize,
    flushed: bool,
}

impl ConferenceLink {
    pub fn new(show: &Show, setup: &Setup, index: usize, revision: &Arc<Revision>) -> Result<Self> {
        let signal = &setup.signals[index];
        let mut settings = signal.conference();
        settings.conventions = show.conventions()?;
        let plan = revision.links[index].conference.as_ref().map(|link| link.plan).unwrap_or_default();
        let mut transmitter = Transmitter::new(settings, &plan).map_err(Error::usage)?;
        transmitter.derive_change_counter();
        transmitter
            .set_level_dbfs(show.output.tables()[signal.table].level_db.map(|level_db| level_db as f32));
        transmitter.set_least_rms(signal.least_rms(show));

        let fits_cache = |samples: &usize| transmitter.max_values(*samples) <= CACHED_VALUES;
        let parts = (1..=LONGEST_PIECE / STEP)
            .map(|steps| steps * STEP)
            .filter(|&part| LONGEST_PIECE.is_multiple_of(part));
        let mut link = Self {
            index,
            revision: revision.number,
            displays: [None; _],
            clock: SymbolClock::default(),
            audio_rate_hz: setup.audio_rate_hz().into(),
            part: if setup.live { setup.piece() } else { parts.rev().find(fits_cache).unwrap_or(STEP) },
            unsent: 0..0,
            lead_in: transmitter.lead_in_samples(),
            flushed: false,
            transmitter,
        };
        link.follow(revision);
        Ok(link)
    }

    fn follow(&mut self, revision: &Revision) {
        let Some(settings) = &revision.links[self.index].conference else { return };
        let planned = self.transmitter.set_plan(&settings.plan);
        debug_assert!(planned.is_ok(), "the control has checked the plan");
        for (carrier, &gain_db) in settings.carrier_gain_db.iter().enumerate() {
            self.transmitter.set_carrier_gain_db(carrier, gain_db);
        }
        let addresses = (0..CHANNELS as u8).map(Address::Channel).chain([Address::Everyone]);
        for (address, (shown, display)) in addresses.zip(self.displays.iter_mut().zip(&settings.displays)) {
            if shown != display {
                *shown = *display;
                self.transmitter.set_text(address, display.map(|(text, _)| text));
                self.transmitter.set_bitmap(address, display.as_ref().map(|(_, bitmap)| bitmap));
            }
        }
        self.revision = revision.number;
    }
}

impl Link for ConferenceLink {
    fn max_values(&self) -> usize {
        self.transmitter.max_values(self.part.max(FLUSH_SAMPLES))
    }

    fn lead_in(&self) -> usize {
        self.transmitter.lead_in_samples()
    }

    fn next(&mut self, feed: &mut dyn Feed, out: &mut [f32]) -> Result<usize> {
        if self.lead_in > 0 {
            let samples = self.lead_in.min(self.part);
            self.lead_in -= samples;
            return Ok(self.transmitter.transmit(samples, &SILENCE, out));
        }
        if self.unsent.is_empty() {
            self.unsent = 0..feed.next_piece()?;
            if feed.revision().number != self.revision {
                self.follow(feed.revision());
            }
            let length_s = self.unsent.len() as f64 / self.audio_rate_hz;
            self.transmitter.set_clock_offset(self.clock.follow(feed.clock_offset(None), length_s));
        }
        let part = self.unsent.start..self.unsent.end.min(self.unsent.start + self.part);
        self.unsent.start = part.end;
        let audio =
            feed.piece().map(|tracks| tracks.map(|track| track.get(part.clone()).unwrap_or_default()));
        Ok(self.transmitter.transmit(part.len(), &audio, out))
    }

    fn holds_audio(&self) -> bool {
        !self.unsent.is_empty()
    }

    fn flush(&mut self, _: &mut dyn Feed, out: &mut [f32]) -> usize {
        if std::mem::replace(&mut self.flushed, true) { 0 } else { self.transmitter.flush(out) }
    }

    fn describe_to(&self, crest: &mut CrestReducer) {
        crest.set_rms(self.transmitter.rms());
        crest.set_carriers(self.transmitter.bands_hz());
    }
}
