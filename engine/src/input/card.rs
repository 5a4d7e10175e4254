//! A sound card as an input to an engine that another clock paces.

use std::sync::Arc;

use infravox_hal::device::{Capture, Card, Direction};

use super::clocked::ClockedInput;
use super::setup::InputSetup;
use crate::error::Result;
use crate::job::Steering;
use crate::signal::NamedCard;

/// A key that is the same for every way of naming one card.
pub fn input_id(name: &str) -> String {
    Card::find(name, Direction::Input).map_or_else(|_| name.to_owned(), |card| card.id)
}

/// All the tracks of one card. While it is away, reading gives silence.
pub struct CardInput {
    input: ClockedInput<Capture>,
    rate_hz: u32,
}

impl CardInput {
    /// With `rate_hz`, the audio is resampled to the reader's clock. Without, it arrives bit for
    /// bit at the card's rate, and the reader must follow [`clock_offset`](Self::clock_offset).
    pub fn open(
        name: &str,
        tracks_needed: usize,
        rate_hz: Option<u32>,
        &InputSetup { timing, ref queue, ref job, .. }: &InputSetup,
    ) -> Result<Self> {
        let named = NamedCard::find(name, Direction::Input, timing)?;
        named.require_tracks(tracks_needed)?;
        named.doubt_tracks(tracks_needed, job);
        let expected = named.card.as_ref().map_or(1, |card| card.tracks).max(tracks_needed);
        // A card that is yet to come may be stereo.
        let (tracks, card_hz) =
            (if named.card.is_some() { expected } else { expected.max(2) }, named.rate_hz());
        let mut settings = named.settings(card_hz, tracks, timing);
        settings.separate_tracks = tracks_needed > 1 || tracks > 2;
        let capture = Capture::open(&settings)?;
        let gauge = job.add_device(named.label(), Direction::Input, capture.health(), card_hz.into());
        let state = Arc::clone(capture.state());
        let capture = if rate_hz.is_some() { capture } else { capture.without_fades() };
        let steering = Steering::new(card_hz, timing.latency(), queue, Arc::clone(&gauge));
        let input = ClockedInput::new(capture, steering, (tracks, card_hz), rate_hz);
        let rate_hz = rate_hz.unwrap_or(card_hz);
        gauge.set_card(
            &state,
            if settings.separate_tracks { expected } else { 1 },
            input.resampler_s(),
            rate_hz,
        );
        Ok(Self { input, rate_hz })
    }

    pub fn tracks(&self) -> usize {
        self.input.tracks()
    }

    pub fn rate_hz(&self) -> u32 {
        self.rate_hz
    }

    /// False while the card is unplugged or stalled.
    pub fn present(&self) -> bool {
        self.input.buffer().health().present()
    }

    /// How much faster than nominal the reader must go.
    pub fn clock_offset(&self) -> f64 {
        self.input.clock_offset()
    }

    /// Fills `samples` with interleaved frames.
    pub fn read(&mut self, samples: &mut [f32]) {
        self.input.read(samples);
    }
}
