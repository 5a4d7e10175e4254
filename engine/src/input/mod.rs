//! Audio on its way into the programme: files, pipes, tones, clips, callbacks, sound cards and streams.
//!
//! A [`Source`] reads any of them at the link's rate. The [`Patch`] opens each once, however many channels or
//! bands take it, and the signal path holds the open ones in [`Inputs`].

mod audio_stream;
mod card;
mod choices;
mod clocked;
mod downmix;
mod health;
mod network;
mod patch;
mod phase_meter;
mod prefetch;
mod preview;
mod previews;
mod read_ahead;
mod readers;
mod sections;
mod setup;
#[cfg(test)]
mod simulation;
mod source;
mod subframe_reader;
mod subframes;
mod track_peaks;

pub use audio_stream::{AudioStream, Tracks};
pub use choices::{InputChoice, input_choices};
pub use health::{Flow, InputHealth};
pub use patch::{Demand, Inputs, Patch, Role, Route, Swap};
pub use phase_meter::PhaseMeter;
pub use previews::Previews;
pub use sections::{SectionInput, holds_data};
pub use setup::{InputSetup, ReadRequest};
pub use source::Source;
pub use subframe_reader::{BLOCK_FRAMES, Preambles, SubframeReader};
pub use track_peaks::TrackPeaks;
