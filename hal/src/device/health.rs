//! What a device has been through, in atomics that the signal path writes and any thread reads.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use crate::Faults;

#[derive(Debug, Default)]
pub(super) struct Counter(AtomicU64);

impl Counter {
    pub fn add(&self, count: u64) {
        self.0.fetch_add(count, Relaxed);
    }

    pub fn get(&self) -> u64 {
        self.0.load(Relaxed)
    }
}

/// Tells other threads when a call to a driver should have come back.
#[derive(Debug)]
pub(super) struct CallTimer {
    origin: Instant,
    /// From `origin`; the latest possible while no call is under way.
    due_ms: AtomicU64,
}

impl Default for CallTimer {
    fn default() -> Self {
        Self { origin: Instant::now(), due_ms: u64::MAX.into() }
    }
}

impl CallTimer {
    /// Makes a call that should take no more than `longest`. One that panics stays under way.
    pub fn time<T>(&self, longest: Duration, call: impl FnOnce() -> T) -> T {
        self.due_ms.store((self.origin.elapsed() + longest).as_millis() as u64, Relaxed);
        let outcome = call();
        self.due_ms.store(u64::MAX, Relaxed);
        outcome
    }
}

/// The state of one open stream.
#[derive(Debug, Default)]
pub struct Health {
    absent: AtomicBool,
    wrong_rate_hz: AtomicU64,
    /// The signal path never touches this.
    refusal: Mutex<Option<String>>,
    pub(super) driver_call: Arc<CallTimer>,
    pub(super) underflows: Counter,
    pub(super) overflows: Counter,
    pub(super) timeouts: Counter,
    pub(super) driver_errors: Counter,
    pub(super) disconnections: Counter,
    clipped: Counter,
}

impl Health {
    /// False while the device is unplugged or stalled.
    pub fn present(&self) -> bool {
        !self.absent.load(Relaxed)
    }

    /// Whether a call to a radio's driver is long overdue. The radio cannot be sought again meanwhile, and
    /// only a restart of the program ends such a call.
    pub fn driver_hangs(&self) -> bool {
        let CallTimer { origin, due_ms } = &*self.driver_call;
        origin.elapsed().as_millis() as u64 > due_ms.load(Relaxed)
    }

    /// Why the last try at opening a radio that is away has failed. It locks and allocates.
    pub fn refusal(&self) -> Option<String> {
        self.refusal.lock().unwrap_or_else(PoisonError::into_inner).clone()
    }

    /// The sample rate by the system clock, once it has clearly differed from the reported one.
    pub fn wrong_rate_hz(&self) -> Option<u64> {
        Some(self.wrong_rate_hz.load(Relaxed)).filter(|&rate_hz| rate_hz > 0)
    }

    /// The counts so far.
    pub fn faults(&self) -> Faults {
        Faults {
            underflows: self.underflows.get(),
            overflows: self.overflows.get(),
            timeouts: self.timeouts.get(),
            driver_errors: self.driver_errors.get(),
            disconnections: self.disconnections.get(),
            clipped: self.clipped.get(),
        }
    }

    pub(super) fn set_present(&self, present: bool) {
        self.absent.store(!present, Relaxed);
    }

    pub(super) fn set_refusal(&self, refusal: Option<String>) {
        *self.refusal.lock().unwrap_or_else(PoisonError::into_inner) = refusal;
    }

    pub(super) fn count_clipped(&self, values: &[f32]) {
        let clipped = values.iter().map(|value| u32::from(value.abs() > 1.0)).fold(0, u32::wrapping_add);
        self.clipped.add(clipped.into());
    }

    pub(super) fn set_wrong_rate_hz(&self, rate_hz: f64) {
        self.wrong_rate_hz.store(rate_hz.round() as u64, Relaxed);
    }

    /// How many faults may have cost samples or time.
    pub(super) fn interruptions(&self) -> u64 {
        self.underflows.get() + self.overflows.get() + self.timeouts.get() + self.disconnections.get()
    }
}
