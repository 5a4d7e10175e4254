//! A sound card by the name that a user gives it.

use infravox_hal::device::{Card, CardSettings, Direction};

use crate::error::{Error, Result};
use crate::job::{Job, Timing};

/// Audio is resampled in pieces of this many frames, so that scratch space has a fixed size.
pub const PIECE_FRAMES: usize = 256;
/// The rate asked of a card that is not there yet. Nearly every card has it.
const USUAL_RATE_HZ: u32 = 48_000;

/// A card as the user named it, looked up once.
pub struct NamedCard {
    name: String,
    /// From 0.
    first_track: Option<usize>,
    /// Missing only with `--allow-missing`.
    pub card: Option<Card>,
}

impl NamedCard {
    /// Looks up `NAME`, or `NAME#TRACK`, with or without `audio:` before it.
    pub fn parse(text: &str, direction: Direction, timing: Timing) -> Result<Self> {
        let text = text.strip_prefix("audio:").unwrap_or(text);
        match text.rsplit_once('#').map(|(name, track)| (name, track.parse::<u16>())) {
            Some((_, Ok(0))) => Err(Error::usage(format!("audio:{text}: tracks count from 1"))),
            Some((name, Ok(track))) => {
                Ok(Self { first_track: Some(usize::from(track) - 1), ..Self::find(name, direction, timing)? })
            }
            _ => Self::find(text, direction, timing),
        }
    }

    pub fn find(name: &str, direction: Direction, timing: Timing) -> Result<Self> {
        let card = match Card::find(name, direction) {
            Err(infravox_hal::Error::Device(_)) if timing.allow_missing => None,
            found => Some(found?),
        };
        Ok(Self { name: name.to_owned(), first_track: None, card })
    }

    /// The name in messages and reports.
    pub fn label(&self) -> String {
        format!("audio:{}", if self.name.is_empty() { "default" } else { &self.name })
    }

    pub fn rate_hz(&self) -> u32 {
        self.card.as_ref().map_or(USUAL_RATE_HZ, |card| card.rate_hz)
    }

    /// Fails unless the card has `tracks` tracks from the first chosen one.
    pub fn require_tracks(&self, tracks: usize) -> Result<()> {
        let last = self.last_track(tracks);
        match &self.card {
            Some(card) if last > card.tracks && !card.tracks_hidden => Err(Error::usage(format!(
                "{} has no track {last}; it has {} {}",
                self.label(),
                card.tracks,
                if card.tracks == 1 { "track" } else { "tracks" }
            ))),
            _ => Ok(()),
        }
    }

    /// How many tracks the card has from the first chosen one on, if it is there.
    pub fn tracks_left(&self) -> Option<usize> {
        Some(self.card.as_ref()?.tracks.saturating_sub(self.first_track.unwrap_or(0)))
    }

    /// The last track in use, from 1, if `tracks` are.
    pub fn last_track(&self, tracks: usize) -> usize {
        self.first_track.unwrap_or(0) + tracks
    }

    /// Warns if it cannot be known whether the card has `tracks` tracks from the first chosen one.
    pub fn doubt_tracks(&self, tracks: usize, job: &Job) {
        let last = self.last_track(tracks);
        if self.card.as_ref().is_some_and(|card| card.tracks_hidden && last > card.tracks) {
            job.warn(format_args!(
                "{} does not tell how many tracks it has, so track {last} may be silent or a mix of others; \
                 prefer the card's own name in `infravox devices`",
                self.label()
            ));
        }
    }

    pub fn settings(&self, rate_hz: u32, tracks: usize, timing: Timing) -> CardSettings {
        let mut settings = CardSettings::new(&self.name, rate_hz, tracks, timing.latency());
        settings.first_track = self.first_track;
        settings.may_be_absent = timing.allow_missing;
        settings.on_thread_start = timing.card_thread_hook();
        settings
    }
}
