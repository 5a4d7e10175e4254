//! What one signal output shows of itself to other threads.

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Mutex, OnceLock, Weak};
use std::time::{Duration, Instant};

use infravox_hal::Faults;
use infravox_hal::device::Health;
use serde::Serialize;

use crate::job::{DelayPath, Heartbeat};
use crate::lock;

/// Longer than any output pauses between two blocks, and short enough to be told within a second.
pub const STALL: Duration = Duration::from_millis(600);

/// Whether a signal goes anywhere.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum OutputState {
    /// It has not begun, or is over.
    Idle,
    /// The output takes the signal.
    Sending,
    /// It takes none, or is unplugged. It is taken up again when it returns.
    Stalled,
    /// A write has failed. A named pipe is opened again for its next reader.
    Failed,
}

impl OutputState {
    pub(crate) fn is_down(self) -> bool {
        matches!(self, Self::Stalled | Self::Failed)
    }
}

#[derive(Debug, Default)]
pub struct SignalState {
    pub samples_sent: AtomicU64,
    /// It beats whenever a piece of signal is taken.
    pub taken: Heartbeat,
    /// Set for a sound card or a radio.
    pub device: OnceLock<Weak<Health>>,
    pub delay_path: OnceLock<DelayPath>,
    /// How often the programme has come too late for this signal, and how often it has had no room.
    pub relay_underflows: AtomicU64,
    pub relay_overflows: AtomicU64,
    sink_faults: [AtomicU64; 6],
    /// The signal path takes this lock only once it has nowhere to write.
    failure: Mutex<Option<String>>,
}

impl SignalState {
    /// Only a `live` signal can stall. Any other takes its time.
    pub fn state(&self, live: bool, now: Instant) -> OutputState {
        match self.taken.pause(now) {
            _ if lock(&self.failure).is_some() => OutputState::Failed,
            // A device that is away still takes the signal, and throws it away.
            _ if self.device_is_away() => OutputState::Stalled,
            Some(pause) if pause < STALL => OutputState::Sending,
            Some(_) if live => OutputState::Stalled,
            _ => OutputState::Idle,
        }
    }

    pub fn device_is_away(&self) -> bool {
        self.device.get().and_then(Weak::upgrade).is_some_and(|health| !health.present())
    }

    pub fn failure(&self) -> Option<String> {
        lock(&self.failure).clone()
    }

    pub fn set_failure(&self, cause: Option<String>) {
        *lock(&self.failure) = cause;
    }

    /// How often it has missed some of the programme.
    pub fn gaps(&self) -> u64 {
        self.relay_underflows.load(Relaxed) + self.relay_overflows.load(Relaxed)
    }

    pub fn set_faults(&self, mut faults: Faults) {
        for (shared, count) in self.sink_faults.iter().zip(counts(&mut faults)) {
            shared.store(*count, Relaxed);
        }
    }

    /// The sink's, and those on the way to it.
    pub fn faults(&self) -> Faults {
        let mut faults = Faults::default();
        for (shared, count) in self.sink_faults.iter().zip(counts(&mut faults)) {
            *count = shared.load(Relaxed);
        }
        faults.underflows += self.relay_underflows.load(Relaxed);
        faults.overflows += self.relay_overflows.load(Relaxed);
        faults
    }
}

fn counts(faults: &mut Faults) -> [&mut u64; 6] {
    let Faults { underflows, overflows, timeouts, driver_errors, disconnections, clipped, .. } = faults;
    [underflows, overflows, timeouts, driver_errors, disconnections, clipped]
}
