//! How an input is doing, in atomics that the signal path writes and any thread reads.

use std::sync::OnceLock;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU8, AtomicU64, AtomicUsize};

use serde::Serialize;

use super::track_peaks::TrackPeaks;
use crate::job::Alarm;
use crate::show::Input;

/// Whether an input is giving audio.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Flow {
    Playing,
    /// It has stalled or is unplugged, and may come back.
    Absent,
    Ended,
}

/// How an input is doing.
#[derive(Default)]
pub struct InputHealth {
    pub name: String,
    /// A card or a stream raises its own alarms, as a device.
    pub is_device: bool,
    /// The length of a file that is played once, if it is known.
    pub length_s: OnceLock<f64>,
    /// Kept from the time that somebody first asks for them.
    pub track_peaks: OnceLock<TrackPeaks>,
    /// How many tracks it can come to have, and how many it has.
    pub most_tracks: OnceLock<usize>,
    pub tracks: AtomicUsize,
    pub opposite_phase: AtomicBool,
    flow: AtomicU8,
    dropouts: AtomicU64,
    /// Why the input has stopped for good, as told by the thread that read it.
    pub failure: OnceLock<String>,
}

impl InputHealth {
    pub fn new(input: &Input) -> Self {
        Self { name: input.without_track().to_string(), is_device: input.is_live(), ..Self::default() }
    }

    pub fn set_flow(&self, flow: Flow) {
        let before = self.flow.swap(flow as u8, Relaxed);
        if flow == Flow::Absent && before != flow as u8 {
            self.dropouts.fetch_add(1, Relaxed);
        }
    }

    pub fn flow(&self) -> Flow {
        [Flow::Playing, Flow::Absent, Flow::Ended][usize::from(self.flow.load(Relaxed))]
    }

    pub fn alarm(&self) -> Option<Alarm> {
        let input = || self.name.clone();
        match self.failure.get() {
            Some(cause) => Some(Alarm::InputFailed { input: input(), cause: cause.clone() }),
            None => (self.flow() == Flow::Absent && !self.is_device)
                .then(|| Alarm::InputStalled { input: input() }),
        }
    }

    pub fn dropouts(&self) -> u64 {
        self.dropouts.load(Relaxed)
    }

    /// The peak of each track. The first call starts the meters.
    pub fn peaks_dbfs(&self) -> Option<Vec<f32>> {
        let most_tracks = *self.most_tracks.get()?;
        let mut peaks = self.track_peaks.get_or_init(|| TrackPeaks::new(most_tracks)).dbfs();
        peaks.truncate(self.tracks.load(Relaxed));
        Some(peaks)
    }
}
