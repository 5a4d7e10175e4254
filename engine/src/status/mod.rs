//! What a transmitter and a receiver tell of themselves.
//!
//! The console, the metrics and `--report` are views of these types, which have the same names in JSON. The manual's
//! page on the status describes each field.

mod band;
mod receiver;
mod transmitter;

pub use band::BandStatus;
pub use infravox_hal::Faults;
pub use infravox_hal::device::Direction;
pub use receiver::{ReceivedCarrier, ReceivedChannel, ReceiverStatus};
pub(crate) use receiver::{SILENCE_DBFS, rounded};
pub use transmitter::{InputFault, InputStatus, OutputStatus, SentCarrier, SentChannel, TransmitterStatus};

pub use crate::input::{Flow, InputChoice};
pub use crate::job::{Delay, DeviceStatus, NetworkStatus, PathStatus};
pub use crate::output::OutputState;
pub use crate::programme::ChannelState;
