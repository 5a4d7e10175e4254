//! What the receiver knows, as `--report` and the console give it.
//!
//! The signal path fills these in, so apart from two lists of fixed capacity they are plain values.

use infravox_dsp::conference::{CARRIERS, CHANNELS, Conventions, Text};
use infravox_dsp::dqpsk::Quality;
use infravox_hal::Faults;
use serde::{Serialize, Serializer};

use super::band::BandStatus;
use crate::names::Glyphs;
use crate::standard::Standard;

/// The level that stands for silence, since JSON has no infinity.
pub(crate) const SILENCE_DBFS: f64 = -120.0;

/// What a receiver knows just now.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct ReceiverStatus {
    /// The standard that was found last; `None` until one has been.
    pub standard: Option<Standard>,
    /// Whether frames are being decoded now.
    pub locked: bool,
    /// How much signal has gone in.
    pub seconds: f64,
    /// The centre at which it is received, which a survey may have corrected.
    pub center_hz: f64,
    pub iq_swapped: bool,
    /// The reading of the standard by which it is received.
    #[serde(serialize_with = "as_list")]
    pub conventions: Conventions,
    /// Sync words were seen with no frames behind them, as from a transmitter of other conventions.
    pub suspects_conventions: bool,
    pub carriers: Vec<ReceivedCarrier>,
    pub channels: Vec<ReceivedChannel>,
    /// What the transmitter shows on every receiver.
    #[serde(serialize_with = "as_text")]
    pub message: Text,
    pub message_bitmap: Option<Glyphs>,
    pub faults: Faults,
}

/// A carrier that a receiver has found.
#[derive(Clone, Copy, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct ReceivedCarrier {
    pub index: usize,
    pub frequency_hz: f64,
    pub symbol_rate_hz: f64,
    pub locked: bool,
    pub mer_db: f64,
    pub level_dbfs: f64,
    pub frequency_error_hz: f64,
    pub clock_error_ppm: f64,
    /// Reed-Solomon frames, or hi-fi sections, lost ones included.
    pub frames: u64,
    pub frames_corrected: u64,
    pub frames_lost: u64,
    pub bits_corrected: u64,
}

/// A channel of the plan that is received, or a hi-fi band.
#[derive(Clone, Copy, Debug, Serialize)]
#[non_exhaustive]
pub struct ReceivedChannel {
    pub number: usize,
    /// Empty until the transmitter has sent one.
    #[serde(serialize_with = "as_text")]
    pub name: Text,
    pub mode: &'static str,
    pub block: usize,
    /// The `index` of its carrier.
    pub carrier: usize,
    /// False for a channel in the table whose carrier the signal does not hold.
    pub audible: bool,
    /// The recent peak, which the engine fills in.
    pub peak_dbfs: f64,
    pub bitmap: Option<Glyphs>,
    #[serde(flatten)]
    pub hifi: Option<BandStatus>,
}

fn as_text<S: Serializer>(text: &Text, to: S) -> Result<S::Ok, S::Error> {
    to.serialize_str(text.as_str())
}

fn as_list<S: Serializer>(conventions: &Conventions, to: S) -> Result<S::Ok, S::Error> {
    to.collect_str(conventions)
}

impl Default for ReceiverStatus {
    fn default() -> Self {
        Self {
            standard: None,
            locked: false,
            seconds: 0.0,
            center_hz: 0.0,
            iq_swapped: false,
            conventions: Conventions::default(),
            suspects_conventions: false,
            carriers: Vec::new(),
            channels: Vec::new(),
            message: Text::new(""),
            message_bitmap: None,
            faults: Faults::default(),
        }
    }
}

impl Default for ReceivedChannel {
    fn default() -> Self {
        Self {
            number: 0,
            name: Text::new(""),
            mode: "",
            block: 0,
            carrier: 0,
            audible: true,
            peak_dbfs: SILENCE_DBFS,
            bitmap: None,
            hifi: None,
        }
    }
}

impl ReceiverStatus {
    /// A status that can be filled in again and again without allocating.
    pub(crate) fn with_room() -> Self {
        Self {
            carriers: Vec::with_capacity(CARRIERS),
            channels: Vec::with_capacity(CHANNELS),
            ..Self::default()
        }
    }

    /// For a summary of a whole run, in which a carrier that gave frames counts as locked even if
    /// the transmitter stopped before the receiver did.
    pub fn looking_back(mut self) -> Self {
        self.carriers.iter_mut().for_each(|carrier| carrier.locked = carrier.frames > carrier.frames_lost);
        self
    }

    pub(crate) fn clear(&mut self) {
        let (mut carriers, mut channels) =
            (std::mem::take(&mut self.carriers), std::mem::take(&mut self.channels));
        carriers.clear();
        channels.clear();
        *self = Self { carriers, channels, ..Self::default() };
    }
}

impl ReceivedChannel {
    /// A conference channel's mode, or what a hi-fi band's source info says.
    pub fn mode_label(&self) -> String {
        self.hifi.map_or_else(|| self.mode.to_owned(), |stream| stream.to_string())
    }
}

impl ReceivedCarrier {
    /// A carrier with the modem's measurements, to which the link adds its lock and its counts.
    pub(crate) fn measured(index: usize, frequency_hz: f64, quality: &Quality) -> Self {
        Self {
            index,
            frequency_hz,
            locked: quality.locked,
            mer_db: rounded(quality.mer_db),
            level_dbfs: rounded(quality.level_dbfs),
            frequency_error_hz: rounded(quality.frequency_error_hz),
            clock_error_ppm: rounded(quality.clock_error_ppm),
            ..Self::default()
        }
    }
}

/// To two decimals, and always a number.
pub(crate) fn rounded(value: impl Into<f64>) -> f64 {
    let value: f64 = value.into();
    if value.is_finite() { (value * 100.0).round() / 100.0 } else { SILENCE_DBFS }
}
