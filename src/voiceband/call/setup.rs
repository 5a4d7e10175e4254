//! The settings of a call.

use infravox_dsp::voiceband::{LineSettings, Settings};
use infravox_engine::internal::Timing;
use infravox_engine::{Job, Stop};

use crate::voiceband::data::Protocol;

/// All that a call is made from, apart from its line.
#[derive(Clone, Debug)]
pub struct Setup {
    pub modem: Settings,
    pub protocol: Protocol,
    pub model: Option<LineSettings>,
    pub cut_after_s: Option<f64>,
    pub remote_loop: bool,
    pub show_circuits: bool,
    pub stop: Stop,
    pub timing: Timing,
    pub job: Job,
}

impl Setup {
    /// How long the longest frame takes at `bit_rate`, or at the fastest. It is 0 without a link.
    pub(super) fn frame_s(&self, bit_rate: Option<u32>) -> f64 {
        let Protocol::Link(link) = &self.protocol else { return 0.0 };
        self.bits_s(10 * link.format.capacity(), bit_rate)
    }

    pub(super) fn bits_s(&self, bits: usize, bit_rate: Option<u32>) -> f64 {
        bits as f64 / f64::from(bit_rate.unwrap_or(self.modem.mode.bit_rate()))
    }
}
