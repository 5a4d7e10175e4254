//! The transmitter and the receiver of Infravox, for use in any program.
//!
//! | | In memory | On a file, pipe, radio or sound card |
//! |---|---|---|
//! | A [`Show`] in, a signal out | [`Transmitter`] | [`Transmission`] |
//! | A signal in, audio out to a [`Listener`] | [`Receiver`] | [`Reception`] |
//!
//! Nothing here prints. Each belongs to a [`Job`], which tells what happens as [`Event`]s. Other threads
//! read the [`status`] through a [`Handle`] or a [`ReceiverHandle`].
//!
//! ```
//! use infravox_engine::{Channel, Event, Job, Receiver, Sampling, Show, Transmitter};
//!
//! let mut show = Show::default();
//! show.channels.push(Channel::new(0, "Floor", "tone:440".parse().ok()));
//!
//! let (job, sampling) = (Job::default(), Sampling::complex(1e6, 2.3e6));
//! let events = job.events();
//! let mut transmitter = Transmitter::new(show, sampling, &job)?;
//! let mut receiver = Receiver::new(sampling, &job)?;
//! while transmitter.seconds() < 0.1 && let Some(signal) = transmitter.pull()? {
//!     receiver.push(signal, &mut ());
//! }
//! assert!(matches!(events.recv(), Ok(Event::SignalFound { .. })));
//! # Ok::<(), infravox_engine::Error>(())
//! ```
//!
//! The crate's `examples/` take audio from a callback, receive channels, and change a running show.

#![allow(
    missing_docs,
    reason = "most fields are keys of the show file or of the status, which the manual describes"
)]

mod error;
mod input;
mod job;
mod names;
mod output;
mod programme;
mod receive;
mod show;
mod signal;
mod spelling;
mod standard;
pub mod status;
mod supervise;
mod tap;
mod transmit;

#[cfg(test)]
mod allocations;
#[doc(hidden)]
pub mod internal;

pub use error::{Error, Result};
pub use infravox_dsp::Sampling;
pub use infravox_dsp::conference::Mode;
pub use job::{Alarm, Event, Job, Stop};
pub use output::AudioTap;
pub use programme::{Audio, Listener};
pub use receive::{Receiver, ReceiverHandle, Reception};
pub use show::hifi::Stream;
pub use show::{Air, Alarms, Channel, Floor, Input, Multitrack, Record, Show, Takeover, Track};
pub use signal::{Signal, SignalOptions};
pub use standard::Standard;
pub use transmit::{Handle, Schedule, Transmission, Transmitter};

/// A thread that has panicked leaves what it guarded as it was, and the air must go on.
fn lock<T>(mutex: &std::sync::Mutex<T>) -> std::sync::MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(std::sync::PoisonError::into_inner)
}
