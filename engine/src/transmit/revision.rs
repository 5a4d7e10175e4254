//! One version of the show's set-up, in the form that the signal path takes without allocating.
//!
//! The control keeps every revision until the signal path has let go of it, so none is freed there.

use std::sync::{Arc, Mutex};

use infravox_dsp::conference::{Bitmap, CARRIERS, CHANNELS, Plan, Text};
use infravox_dsp::hifi::{self, AudioRate};

use crate::programme::{BANDS, ProgrammeUpdate};

/// What goes from the control to the studio. It comes back with what it has replaced, since dropping that
/// frees memory and closes inputs.
pub struct Update {
    pub programme: ProgrammeUpdate,
    pub revision: Arc<Revision>,
}

pub struct Revision {
    /// From 0.
    pub number: u64,
    /// One for each signal.
    pub links: Vec<LinkSettings>,
    pub recorded: [bool; CHANNELS],
}

/// A signal has what its own standard needs. Each is whole, so a link that has missed a revision loses nothing.
#[derive(Default)]
pub struct LinkSettings {
    pub conference: Option<ConferenceSettings>,
    pub bands: [Option<BandModem>; BANDS],
}

/// What each channel's displays show, and after them the message to all receivers.
pub type Displays = [Option<(Text, Bitmap)>; CHANNELS + 1];

pub struct ConferenceSettings {
    pub plan: Plan,
    pub carrier_gain_db: [f32; CARRIERS],
    pub displays: Displays,
}

#[derive(Clone)]
pub struct BandModem {
    /// It passes from one revision to the next while the band keeps its rate. Only its link ever takes the
    /// lock, and so never waits for it.
    pub modem: Arc<Mutex<hifi::Transmitter>>,
    pub rate: AudioRate,
    /// The carrier's RMS level.
    pub amplitude: f32,
}
