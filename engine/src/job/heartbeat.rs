//! Showing other threads that a loop of the signal path still goes round.

use std::sync::OnceLock;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::time::{Duration, Instant};

#[derive(Debug, Default)]
pub struct Heartbeat {
    first: OnceLock<Instant>,
    /// From the first.
    latest_us: AtomicU64,
    ended: AtomicBool,
}

impl Heartbeat {
    pub fn beat(&self, now: Instant) {
        self.latest_us.store((now - *self.first.get_or_init(|| now)).as_micros() as u64, Relaxed);
    }

    /// From here on, a loop that stands still has not stalled.
    pub fn end(&self) {
        self.ended.store(true, Relaxed);
    }

    /// How long ago the latest beat was. There is none before the first, or after the end.
    pub fn pause(&self, now: Instant) -> Option<Duration> {
        let latest = *self.first.get()? + Duration::from_micros(self.latest_us.load(Relaxed));
        (!self.ended.load(Relaxed)).then(|| now.saturating_duration_since(latest))
    }
}
