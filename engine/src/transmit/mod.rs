//! The transmitting engine, which serves files, live devices and `loopback` alike.
//!
//! ```text
//!            ┌→ listeners, recordings, multitrack
//! programme ─┴→ link (coder and modem) → crest → standby → sink
//! studio        conference, hifi         transmitter       pump
//! ```
//!
//! [`Transmitter`] is one signal's path, and knows nothing of sinks or threads. A lone signal takes the programme
//! straight from the `studio`. Several signals each have a thread, and get it through the `relay`. A [`Handle`] is
//! how other threads watch and change them all.

mod conference;
mod control;
mod hifi;
mod link;
mod lost_time;
mod outlet;
mod pace;
mod pump;
mod relay;
mod revision;
mod setup;
mod station;
mod studio;
mod symbol_clock;
#[cfg(test)]
mod tests;
mod transmission;
mod transmitter;

pub use control::{Handle, RunningState};
pub use pace::Pace;
pub use pump::{close, pump};
pub use setup::Setup;
pub use transmission::{Schedule, Transmission};
pub use transmitter::Transmitter;
