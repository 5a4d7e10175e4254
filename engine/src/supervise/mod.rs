//! What is meant against what happens. Nothing here has a clock or a thread: each rule takes readings, and returns
//! the alarms that stand.

mod gaps;
mod reception;
mod transmitter;

pub use gaps::GapWatch;
pub use reception::not_received;
pub use transmitter::{ControlLoad, Observed, ObservedOutput};
