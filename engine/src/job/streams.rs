//! A job's streams from the network: their status and their alarms.

use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex, MutexGuard};
use std::time::{Duration, Instant};

use infravox_hal::device::network::{
    AnnouncementCounts, Description, PacketCounts, PathCounts, StreamCounters, StreamFormat, StreamPath,
};
use serde::Serialize;

use super::alarm::Alarm;
use super::stream_fault::StreamFault;
use crate::lock;

/// An alarm for packets stands for this long after the last, so that it can be read and does not flicker.
const HOLD: Duration = Duration::from_secs(5);
/// The second path may start later than the first.
const PATH_PATIENCE: Duration = Duration::from_millis(500);

/// What a stream adds to its device's status.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct NetworkStatus {
    /// Missing until the stream is announced.
    #[serde(flatten)]
    pub format: Option<StreamFormat>,
    pub packets: PacketCounts,
    pub restarts: u64,
    /// How often audio has been concealed.
    pub gaps: u64,
    /// The delay that its packets, bursts and jitter need.
    pub jitter_ms: f64,
    pub paths: Vec<PathStatus>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub announcements: Option<AnnouncementCounts>,
}

/// One of the networks by which a stream comes.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct PathStatus {
    #[serde(flatten)]
    pub path: StreamPath,
    #[serde(flatten)]
    pub counts: PathCounts,
}

/// What the thread that opens a stream knows of it.
#[derive(Debug, Default)]
pub struct Opening {
    pub description: Option<Description>,
    pub resampler_s: f64,
    pub fault: Option<StreamFault>,
    pub announcements: Option<AnnouncementCounts>,
}

/// One stream, through all its descriptions.
#[derive(Debug)]
pub struct StreamState {
    counters: Arc<StreamCounters>,
    /// The highest track that a channel has asked for in vain since the last look, or 0.
    missing_track: AtomicUsize,
    /// The signal path never takes this lock.
    opening: Mutex<Opening>,
}

impl StreamState {
    pub fn new(counters: &Arc<StreamCounters>) -> Self {
        Self { counters: Arc::clone(counters), missing_track: 0.into(), opening: Mutex::default() }
    }

    pub fn miss_track(&self, track: usize) {
        self.missing_track.fetch_max(track, Relaxed);
    }

    /// The delays for its jitter and in its resampler.
    pub(super) fn delays_s(&self) -> [f64; 2] {
        [self.counters.jitter_s(), self.opening().resampler_s]
    }

    pub fn opening(&self) -> MutexGuard<'_, Opening> {
        lock(&self.opening)
    }

    pub fn status(&self) -> NetworkStatus {
        let opening = self.opening();
        let paths = opening.description.iter().flat_map(|description| description.paths.clone());
        NetworkStatus {
            format: opening.description.as_ref().map(|description| description.format),
            packets: self.counters.packets(),
            restarts: self.counters.restarts(),
            gaps: self.counters.gaps(),
            jitter_ms: (self.counters.jitter_s() * 1e4).round() / 10.0,
            paths: paths
                .zip(self.counters.paths())
                .map(|(path, counts)| PathStatus { path, counts })
                .collect(),
            announcements: opening.announcements,
        }
    }
}

/// Turns a stream's counts into alarms.
#[derive(Default)]
pub(super) struct StreamWatch {
    packets: PacketCounts,
    /// Each fault that was seen lately, and when it was first and last seen.
    seen: Vec<(StreamFault, Instant, Instant)>,
}

impl StreamWatch {
    pub fn alarms(&mut self, input: &str, stream: &StreamState, now: Instant) -> Vec<Alarm> {
        let faults = self.faults(stream);
        self.seen.retain(|(fault, _, last)| faults.contains(fault) || now - *last < hold(fault));
        for fault in faults {
            match self.seen.iter_mut().find(|(known, ..)| *known == fault) {
                Some((_, _, last)) => *last = now,
                None => self.seen.push((fault, now, now)),
            }
        }
        let sure = |(fault, first, _): &&(StreamFault, Instant, Instant)| {
            !matches!(fault, StreamFault::PathDown(_)) || now - *first > PATH_PATIENCE
        };
        let alarm = |fault: &StreamFault| Alarm::Stream { input: input.to_owned(), fault: fault.clone() };
        self.seen.iter().filter(sure).map(|(fault, ..)| alarm(fault)).collect()
    }

    fn faults(&mut self, stream: &StreamState) -> Vec<StreamFault> {
        let NetworkStatus { format, packets, paths, .. } = stream.status();
        let before = std::mem::replace(&mut self.packets, packets);
        let mut faults = Vec::from_iter(stream.opening().fault.clone());
        let Some((format, first_path)) = format.zip(paths.first()) else { return faults };
        let track = stream.missing_track.swap(0, Relaxed);
        let described = || format!("{format} of payload type {}", first_path.path.payload_type);
        faults
            .extend((track > format.tracks).then_some(StreamFault::NoTrack { track, tracks: format.tracks }));
        faults.extend((packets.lost > before.lost).then_some(StreamFault::Lost));
        faults.extend((packets.late > before.late).then_some(StreamFault::Late));
        faults.extend((packets.foreign > before.foreign).then_some(StreamFault::Foreign));
        faults.extend((packets.mismatched > before.mismatched).then(|| StreamFault::Mismatched(described())));
        faults.extend(stream.counters.wrong_rate_hz().map(|_| StreamFault::WrongRate(format.rate_hz)));
        if paths.iter().any(|path| path.counts.present) {
            let down = paths.iter().filter(|path| !path.counts.present);
            faults.extend(down.map(|path| StreamFault::PathDown(path.path.to_string())));
        }
        faults
    }
}

/// How long a fault's alarm stands after the fault was last seen.
fn hold(fault: &StreamFault) -> Duration {
    match fault {
        StreamFault::Lost | StreamFault::Late | StreamFault::Foreign | StreamFault::Mismatched(_) => HOLD,
        // Two looks may come with no audio between them.
        StreamFault::NoTrack { .. } => Duration::from_secs(1),
        _ => Duration::ZERO,
    }
}
