//! Sound cards, radios and streams from the network.
//!
//! A device that opened once never fails a read or a write. While it is away, a background thread
//! tries to bring it back, the system clock paces the caller, and its [`Health`] says so.
//!
//! The API is the same without the `audio` and `soapy` features; opening a device then fails.

mod card;
mod conceal;
mod direction;
mod health;
mod life_cycle;
#[doc(hidden)]
pub mod network;
mod pacer;
mod radio;
mod rate_check;
mod spawn;

#[doc(hidden)]
pub use card::CardState;
pub use card::{Capture, Card, CardSettings, CardSink, CardSource, Playback, cards};
#[doc(hidden)]
pub use conceal::Concealer;
pub use direction::Direction;
pub use health::Health;
#[doc(hidden)]
pub use pacer::Pacer;
pub use radio::{Radio, RadioSettings, RadioSink, RadioSource, Tuning, radios};

use spawn::spawn;
