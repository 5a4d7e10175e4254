//! The time by which a live job waits. Tests put a simulated clock in the place of the computer's.

use std::panic::RefUnwindSafe;
use std::sync::Arc;
use std::time::{Duration, Instant};

pub trait Clock: std::fmt::Debug + Send + Sync + RefUnwindSafe {
    /// From a start of the clock's own.
    fn now_s(&self) -> f64;

    fn sleep(&self, seconds: f64);
}

#[derive(Debug)]
struct SystemClock(Instant);

impl Clock for SystemClock {
    fn now_s(&self) -> f64 {
        self.0.elapsed().as_secs_f64()
    }

    fn sleep(&self, seconds: f64) {
        if seconds > 0.0 {
            std::thread::sleep(Duration::from_secs_f64(seconds));
        }
    }
}

/// The computer's clock, counted from now.
pub fn system_clock() -> Arc<dyn Clock> {
    Arc::new(SystemClock(Instant::now()))
}
