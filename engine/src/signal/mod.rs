//! Signals on files, pipes, radios and sound cards: naming them, describing them and opening them.

mod address;
mod decimated;
mod device;
mod file;
mod hertz;
mod layout;
mod named_card;
mod open;
mod options;
mod radio;
mod radio_options;

pub use address::Signal;
pub use hertz::parse_hz;
pub use layout::{CenterOrigin, Layout};
pub use named_card::{NamedCard, PIECE_FRAMES};
pub use open::{Sink, Source, claim_file, create_file};
pub use options::SignalOptions;
pub use radio_options::RadioOptions;
