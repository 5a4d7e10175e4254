//! What `--report` says of a call.

use infravox_dsp::voiceband::{Mode, Role};
use infravox_engine::status::DeviceStatus;
use serde::Serialize;

use super::circuits::Circuits;
use super::pattern::Tally;

/// A modem and its rate, or nulls where there was no connection.
#[derive(Debug, Default, Serialize)]
pub struct ModeReport {
    r#type: Option<&'static str>,
    bit_rate: Option<u32>,
    trellis: Option<bool>,
}

impl From<Option<Mode>> for ModeReport {
    fn from(mode: Option<Mode>) -> Self {
        Self {
            r#type: mode.map(|mode| mode.modulation().name()),
            bit_rate: mode.map(Mode::bit_rate),
            trellis: mode.map(Mode::trellis),
        }
    }
}

#[derive(Debug, Default, Serialize)]
pub struct CallReport {
    /// Why the job failed, if it did.
    pub error: Option<String>,
    pub(super) role: Option<&'static str>,
    pub(super) ending: Option<&'static str>,
    #[serde(flatten)]
    pub(super) mode: ModeReport,
    pub(super) seconds: f64,
    pub(super) mer_db: Option<f32>,
    pub(super) round_trip_ms: Option<f64>,
    pub(super) receive_clock_ppm: Option<f32>,
    pub(super) dropouts: u64,
    pub(super) retrains: u64,
    pub(super) bytes_sent: u64,
    pub(super) bytes_received: u64,
    pub(super) characters_damaged: u64,
    pub(super) frames: Option<FrameReport>,
    pub(super) self_test: Option<Tally>,
    pub(super) circuits: Vec<CircuitChange>,
    pub(super) devices: Vec<DeviceStatus>,
}

impl CallReport {
    pub fn before_call(role: Role) -> Self {
        Self { role: Some(super::role_name(role)), ..Self::default() }
    }

    /// Warns of what a call without error control may have done to its data.
    pub fn warn_of_damage(&self) {
        let (gaps, damaged) = (self.dropouts + self.retrains, self.characters_damaged);
        if self.frames.is_none() && gaps + damaged > 0 && self.bytes_sent + self.bytes_received > 0 {
            tracing::warn!(
                "the call had {gaps} gaps and {damaged} damaged characters, so data may be missing or wrong; \
                 --data hdlc repeats what is lost"
            );
        }
    }
}

#[derive(Debug, Serialize)]
pub struct FrameReport {
    pub sent: u64,
    pub repeated: u64,
    pub received: u64,
    pub damaged: u64,
}

#[derive(Clone, Copy, Debug, Serialize)]
pub struct CircuitChange {
    pub time_s: f64,
    pub on: Circuits,
}
