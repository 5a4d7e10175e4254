//! A stream from the network as an input to an engine that another clock paces.

use std::sync::Arc;

use infravox_hal::device::network::{
    Announcement, Description, Listener, StreamFormat, StreamHealth, StreamSettings, Subscription,
};
use infravox_hal::device::{Direction, Health};

use super::follower::{Follower, Slot};
use super::opener::Opener;
use crate::error::{Error, Result};
use crate::input::setup::InputSetup;
use crate::job::StreamState;
use crate::show::{Show, StreamSource};

/// A key that is the same for every file that describes one stream, and for every spelling of one name.
pub fn stream_id(show: &Show, source: &StreamSource) -> String {
    match source {
        StreamSource::Announced(name) => format!("aes67:{}", Announcement::folded(name)),
        StreamSource::File(path) => Description::read(&show.resolve(path))
            .map_or_else(|_| source.to_string(), |description| format!("{description:?}")),
    }
}

/// All the tracks of one stream. While it is away, reading gives silence.
pub struct StreamInput {
    _follower: Option<Follower>,
    slot: Slot,
    health: Arc<Health>,
    state: Arc<StreamState>,
    most_tracks: usize,
    /// As of the last reading.
    tracks: usize,
    clock_offset: f64,
}

impl StreamInput {
    /// The audio is resampled to `rate_hz` and to the reader's clock. With `exact`, a stream of that
    /// rate arrives bit for bit instead, and the reader must follow [`clock_offset`](Self::clock_offset).
    ///
    /// It waits neither for an announcement nor for a packet, so that the other inputs go on air at once.
    pub fn open(
        show: &Show,
        source: &StreamSource,
        (rate_hz, exact): (u32, bool),
        &InputSetup { timing, ref queue, ref job, .. }: &InputSetup,
    ) -> Result<Self> {
        let mut settings = StreamSettings::new(timing.latency());
        settings.interfaces = show.network.interfaces().to_vec();
        settings.may_be_absent = timing.allow_missing;
        settings.on_thread_start = timing.card_thread_hook();
        let (health, slot) = (StreamHealth::default(), Slot::default());
        let state = Arc::new(StreamState::new(&health.counters));
        let gauge = job.add_device(source.to_string(), Direction::Input, &health.device, rate_hz.into());
        gauge.set_stream(&state);
        let (device, output) = (Arc::clone(&health.device), Arc::clone(queue));
        let opener = Opener { settings, health, state: Arc::clone(&state), gauge, output, rate_hz, exact };
        let refused = |error| Error::failed(format!("{source}: {error}"));
        let (slot, follower, most_tracks) = match source {
            StreamSource::File(path) => {
                let description = Description::read(&show.resolve(path))?;
                let stream = opener.open(&description).map_err(refused)?;
                (Slot::new(Some(stream).into()), None, description.format.tracks)
            }
            StreamSource::Announced(name) => {
                opener.settings.check_interfaces().map_err(refused)?;
                let listener = Listener::shared(&opener.settings.interfaces).map_err(refused)?;
                let follower = Follower::start(Subscription::new(listener, name), opener, Arc::clone(&slot))?;
                (slot, Some(follower), StreamFormat::MOST_TRACKS)
            }
        };
        Ok(Self {
            _follower: follower,
            slot,
            health: device,
            state,
            most_tracks,
            tracks: most_tracks,
            clock_offset: 0.0,
        })
    }

    /// How many tracks it can come to have.
    pub fn most_tracks(&self) -> usize {
        self.most_tracks
    }

    /// How many tracks the last reading had.
    pub fn tracks(&self) -> usize {
        self.tracks
    }

    /// False while nothing of the stream arrives.
    pub fn present(&self) -> bool {
        self.health.present()
    }

    pub fn clock_offset(&self) -> f64 {
        self.clock_offset
    }

    /// A channel has asked for a track that the stream lacks.
    pub fn miss_track(&self, track: usize) {
        self.state.miss_track(track);
    }

    /// `samples` has room for some frames of the most tracks. That many frames of the stream's own
    /// tracks are written at its start.
    pub fn read(&mut self, samples: &mut [f32]) {
        let frames = samples.len() / self.most_tracks;
        match self.slot.try_lock().as_deref_mut() {
            Ok(Some(stream)) => {
                self.tracks = stream.tracks();
                stream.read(&mut samples[..frames * self.tracks]);
                self.clock_offset = stream.clock_offset();
            }
            _ => samples.fill(0.0),
        }
    }
}
