//! How to open a card.

use std::ops::RangeInclusive;
use std::time::Duration;

use crate::{Error, Result};

/// How to open a card.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct CardSettings {
    /// As for [`Card::find`](super::Card::find).
    pub name: String,
    /// Frames a second.
    pub rate_hz: u32,
    /// How many tracks the caller reads or writes. A mono card fills or mixes them all.
    pub tracks: usize,
    /// The card's track, from 0, at which those start. Without it, mono plays on both sides.
    pub first_track: Option<usize>,
    /// Whether each track has audio of its own, so that none is copied or mixed into another.
    pub separate_tracks: bool,
    /// How much audio a buffer holds against late threads.
    pub latency: Duration,
    /// Whether a card that cannot be opened yet counts as unplugged, rather than as an error.
    pub may_be_absent: bool,
    /// Runs on the thread from which the card's own threads inherit their priority.
    pub on_thread_start: fn(),
}

impl CardSettings {
    const MOST_TRACKS: usize = 1024;
    const RATES_HZ: RangeInclusive<u32> = 4000..=1_536_000;
    const LONGEST_LATENCY: Duration = Duration::from_secs(1);
    const PERIODS: [Duration; 2] = [Duration::from_millis(1), Duration::from_millis(20)];

    /// Settings for a card that must be there.
    pub fn new(name: &str, rate_hz: u32, tracks: usize, latency: Duration) -> Self {
        let name = name.to_owned();
        Self {
            name,
            rate_hz,
            tracks,
            first_track: None,
            separate_tracks: false,
            latency,
            may_be_absent: false,
            on_thread_start: || (),
        }
    }

    pub(super) fn check(&self) -> Result<()> {
        if self.tracks == 0 || self.last_track() > Self::MOST_TRACKS {
            Err(Error::Invalid(format!("a sound card's tracks run from 1 to {}", Self::MOST_TRACKS)))
        } else if !Self::RATES_HZ.contains(&self.rate_hz) {
            let (lowest, highest) = Self::RATES_HZ.into_inner();
            Err(Error::Invalid(format!(
                "a sound card runs at {lowest} to {highest} Hz, not {}",
                self.rate_hz
            )))
        } else if self.latency > Self::LONGEST_LATENCY {
            Err(Error::Invalid("a sound card's latency is a second at most".into()))
        } else {
            Ok(())
        }
    }

    pub(super) fn frames_in(&self, time: Duration) -> usize {
        (time.as_secs_f64() * f64::from(self.rate_hz)).ceil() as usize
    }

    /// The block to ask of a card. It adds to the delay, and each costs a wake-up.
    pub(super) fn period_frames(&self) -> usize {
        self.frames_in((self.latency / 4).clamp(Self::PERIODS[0], Self::PERIODS[1]))
    }

    /// The card's tracks up to the last one in use.
    pub(super) fn last_track(&self) -> usize {
        self.first_track.unwrap_or(0).saturating_add(self.tracks)
    }

    /// Room for the reserve, for its growth, and for a card that moves large blocks.
    pub(super) fn ring_frames(&self) -> usize {
        self.frames_in(3 * self.latency + Duration::from_secs(1))
    }
}
