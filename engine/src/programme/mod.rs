//! The channels as listeners should hear them, for either standard.
//!
//! ```text
//! inputs → conference: strips (level, floor, mute), break, test, standby, emergency, limiter ─┬→ links
//!          hi-fi: a strip for each band (gain, mute, emergency, dither) ──────────────────────┴→ listeners
//! ```
//!
//! A [`Programme`] runs on the signal path. Its [`Wiring`] turns a show into an update for it, on another thread,
//! and the [`SwitchBoard`] reaches it without one. A receiver gives the same [`Audio`] to the same [`Listener`]s.

mod audio;
mod conference;
mod desk;
mod hifi;
mod input_monitor;
mod meters;
mod switches;
mod wiring;

pub use audio::{Audio, Listener};
pub use conference::{LONGEST_PIECE, strip_of};
pub use desk::{Programme, ProgrammeUpdate};
pub use hifi::{BANDS, CLOCK_TOLERANCE, Section};
pub use meters::{ChannelState, Meters};
pub use switches::{Switch, SwitchBoard, Switches};
pub use wiring::Wiring;
