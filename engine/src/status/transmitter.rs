//! The transmitter's state as the console and `--report` give it. Every field is a contract.

use infravox_hal::Faults;
use serde::Serialize;

use crate::input::Flow;
use crate::job::{Delay, DeviceStatus};
use crate::output::OutputState;
use crate::programme::ChannelState;
use crate::show::{Channel, Standard};

/// What a transmitter does just now. A field that is also in [`OutputStatus`] describes the first output.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct TransmitterStatus {
    pub standard: Standard,
    /// Whether the output takes a signal with carriers in it, just now.
    pub on_air: bool,
    pub emergency: bool,
    #[serde(rename = "break")]
    pub interval: bool,
    pub test: bool,
    pub standby: bool,
    pub message: String,
    /// Whether the set-up on air differs from the one that was loaded or saved.
    pub unsaved: bool,
    /// Whether the show's file has been edited since then.
    pub file_changed: bool,
    /// The change that an undo would take back.
    pub last_change: Option<String>,
    /// For how long the disk can take the recordings.
    pub recording_hours_left: Option<f64>,
    /// The length of the signal so far.
    pub seconds: f64,
    pub rate_hz: f64,
    pub center_hz: f64,
    pub carriers: Vec<SentCarrier>,
    /// All of the show's, whichever outputs carry them.
    pub channels: Vec<SentChannel>,
    pub inputs: Vec<InputStatus>,
    /// Each signal. There is always one.
    pub outputs: Vec<OutputStatus>,
    /// How many listen through [`AudioTap`](crate::AudioTap)s.
    pub listeners: usize,
    pub devices: Vec<DeviceStatus>,
    /// From input to air, if either is live.
    pub delay: Option<Delay>,
    pub faults: Faults,
    /// What is wrong now, in words. [`Job::alarms`](crate::Job::alarms) has the same as types.
    pub alarms: Vec<String>,
}

/// One of a transmitter's signals.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct OutputStatus {
    /// The `name` that the show gives it, or else its `signal`.
    pub name: String,
    /// Where it goes.
    pub signal: String,
    pub state: OutputState,
    /// Whether it takes a signal with carriers in it, just now.
    pub on_air: bool,
    /// The length of the signal so far.
    pub seconds: f64,
    pub rate_hz: f64,
    pub center_hz: f64,
    pub carriers: Vec<SentCarrier>,
    /// From input to air, if either is live.
    pub delay: Option<Delay>,
    pub faults: Faults,
}

/// One carrier of the standard, whether in use or not.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct SentCarrier {
    pub index: usize,
    pub frequency_hz: f64,
    pub width_hz: f64,
    /// Whether the show and the output allow it.
    pub enabled: bool,
    /// Whether it is being sent.
    pub on: bool,
    pub gain_db: f64,
    /// The numbers of the channels that it holds.
    pub channels: Vec<u8>,
}

/// A conference channel or a hi-fi band, with its meters.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct SentChannel {
    /// With the block and the mode that it really has.
    #[serde(flatten)]
    pub channel: Channel,
    pub state: ChannelState,
    pub fault: Option<InputFault>,
    /// Before anything is done to it. Only a live transmitter measures it.
    pub input_peak_dbfs: Option<f32>,
    pub peak_dbfs: f64,
    pub rms_dbfs: f64,
    /// How far the limiter has turned the channel down.
    pub limiting_db: f64,
    /// The gain of automatic level control.
    pub alc_db: f64,
}

/// What is wrong with an input that is connected.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum InputFault {
    DigitalSilence,
    BoothSilent,
    Clipping,
}

/// A file, card or stream that is open.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct InputStatus {
    /// As the show names it.
    pub input: String,
    pub state: Flow,
    /// How often it has had no audio ready.
    pub dropouts: u64,
}
