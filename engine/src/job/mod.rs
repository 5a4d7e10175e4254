//! What the parts of one job share: its events and alarms, its devices, its files and its time.

mod alarm;
mod bursts;
mod clock;
mod delay;
mod devices;
mod event;
mod files;
mod gauge;
mod heartbeat;
mod monitor;
mod output_queue;
mod owner;
#[cfg(test)]
pub mod simulation;
mod steering;
mod stop;
mod stream_fault;
mod streams;
mod timing;

pub use alarm::Alarm;
pub use bursts::Bursts;
pub use clock::{Clock, system_clock};
pub use delay::{Delay, DelayPath, LinkDelay};
pub use devices::DeviceStatus;
pub use event::Event;
pub use files::{JobFiles, destination};
pub use gauge::{AtomicF64, Gauge};
pub use heartbeat::Heartbeat;
pub use monitor::Job;
pub use output_queue::OutputQueue;
pub use owner::{Owned, Owner};
pub use steering::{Backlog, Steering};
pub use stop::Stop;
pub use stream_fault::StreamFault;
pub use streams::{NetworkStatus, PathStatus, StreamState};
pub use timing::{LATENCIES_MS, Timing};
