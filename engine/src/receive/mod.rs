//! The receiving engine, which serves files, live devices and `loopback` alike.
//!
//! ```text
//! source → survey of centre and conventions → link (conference or hi-fi) → meters and taps → selection → listener
//! ```
//!
//! [`Receiver`] shows that path in order. It is pushed a chunk at a time and knows nothing of
//! threads; [`Reception`] is the loop around it, and other threads watch through a [`ReceiverHandle`].

mod acquisition;
mod changes;
mod conference;
mod handle;
mod hifi;
mod link;
mod open_dropouts;
mod receiver;
mod reception;
mod search;
mod selection;
mod settings;
mod subframes;
mod surveyor;
#[cfg(test)]
mod tests;

pub use handle::ReceiverHandle;
use infravox_dsp::conference::{CARRIERS, CHANNELS};
pub use receiver::Receiver;
pub use reception::Reception;
pub use selection::Selector;
pub use settings::Settings;
pub use subframes::SubframeWriter;
pub use surveyor::Surveyor;

use crate::programme::{Audio, Listener};
use crate::status::{ReceivedCarrier, ReceivedChannel, ReceiverStatus};
