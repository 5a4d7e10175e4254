//! The programme of a conference: a strip for each channel, and what can take the place of them all.

mod bus;
mod mixer;
mod strip;
mod takeover;

pub use bus::LONGEST_PIECE;
pub use mixer::{Mixer, MixerSettings, strip_of};
pub use strip::StripSettings;
pub use takeover::TakeoverSettings;
