//! A driver's stream, as the rest of this module sees it.

use std::time::Duration;

use super::drivers::{Clock, OTHER};
use super::settings::{RadioSettings, Tuning};
use crate::{Buffers, Result};

/// The longest that a driver is asked to wait in one call.
pub const CALL_TIMEOUT: Duration = Duration::from_millis(200);

/// One direction of a radio that is tuned and running.
pub trait DriverStream: Sized {
    fn open(settings: &RadioSettings) -> Result<(Self, Tuning, StreamInfo)>;

    /// Makes one read or write, and fills in how it went.
    fn transfer(&mut self, call: &mut Call);

    /// Does what can wait until the caller has its answer.
    fn idle(&mut self) {}
}

/// How an open stream behaves.
#[derive(Clone, Copy, Debug)]
pub struct StreamInfo {
    /// `None` if the driver's queue has an unknown length.
    pub buffers: Option<Buffers>,
    /// The samples in one of the driver's transfers.
    pub mtu: usize,
    pub clock: Clock,
}

impl Default for StreamInfo {
    fn default() -> Self {
        Self { buffers: None, mtu: 1, clock: OTHER.clock }
    }
}

/// Why a driver moved no samples.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Trouble {
    Timeout,
    /// An underflow or an overflow.
    Slip,
    /// Anything else. The stream may or may not recover.
    Failure,
}

/// A read or a write, with its own buffer, since the driver may keep it for ever.
#[derive(Debug)]
pub struct Call {
    pub values: Vec<f32>,
    /// The samples to move. The stream may lower this, or for a read raise it, to suit its driver.
    pub samples: usize,
    /// Whether these samples end the signal.
    pub last: bool,
    /// The samples that the driver claims to have moved.
    pub outcome: std::result::Result<usize, Trouble>,
    /// The radio's time at the first sample read; always 0 if it keeps none.
    pub time_ns: i64,
    /// What the driver has reported since the call before, apart from any outcome.
    pub underflows: u64,
    pub errors: u64,
}

impl Call {
    pub fn new(most_samples: usize) -> Self {
        let values = vec![0.0; 2 * most_samples];
        Self { values, samples: 0, last: false, outcome: Ok(0), time_ns: 0, underflows: 0, errors: 0 }
    }
}
