//! Where a programme goes, from a transmitter or a receiver alike: signals, a multitrack, recordings, listeners
//! and headphones. On a live signal path none of them waits, but for a signal's own device.

mod aligner;
mod card;
mod headphones;
mod left_out;
mod line;
mod listeners;
mod multitrack;
mod received_recordings;
mod recorder;
mod recording;
mod sent_recordings;
mod signal;
mod timeline;

pub use card::{AudioClock, CardOutput, RATES_HZ};
pub use headphones::Headphones;
pub use line::Line;
pub use listeners::{AudioTap, ListenerFeed, Listeners};
pub use multitrack::{MultitrackOutput, MultitrackSetup};
pub use received_recordings::Recordings;
pub use recorder::RecorderHealth;
pub use recording::{Backpressure, Recording};
pub use sent_recordings::{ChannelNames, SentRecordings};
pub use signal::{OutputState, STALL, SignalState};
