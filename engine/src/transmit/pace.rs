//! What sets the speed of a signal.

use std::time::Duration;

/// How much faster than the computer's clock a pipe is fed. It exceeds the error of any DAC's crystal.
pub const PIPE_SURPLUS: f64 = 300e-6;
/// After a longer stall the loop carries on from where it is, and does not race to catch up.
pub const LONGEST_ARREARS: Duration = Duration::from_millis(500);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Pace {
    /// The sink alone: a device takes its time, and a file takes all that comes.
    Sink,
    /// The computer's clock.
    Clock,
    /// The reader of a pipe, if it has a clock of its own; if not, very nearly the computer's.
    Pipe,
}
