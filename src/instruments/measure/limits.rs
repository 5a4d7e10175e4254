//! Every limit, and whose it is.
//!
//! IEC 61603-7 fixes its carriers' width [8.2.4] and gives no tolerances, so the conference link
//! borrows those of IEC 61603-8-1. Neither standard limits MER or lost frames.

use infravox_engine::Standard;
use infravox_engine::status::ReceivedCarrier;
use serde::Serialize;

use super::figures::Figures;
use crate::instruments::carrier::Carrier;
use crate::instruments::rate_cell;

const OURS: &str = "Infravox";
const TOLERANCE: f64 = 0.001;
const SPURIOUS_DBC: f64 = -30.0;
const RIPPLE_DB: f64 = 1.0;
/// Ten decibels above the MER at which the receiver begins to lose frames.
const MER_DB: f64 = 20.0;
/// A receiver with no equaliser, and ideal differential detection, has one wrong bit in 10,000 here.
const UNEQUALISED_MER_DB: f64 = 14.0;
const FRAME_LOSS_RATE: f64 = 1e-3;

/// A figure of the report against its limit.
#[derive(Clone, Debug, Serialize)]
pub struct Check {
    /// The name of the carrier's field.
    pub figure: &'static str,
    pub value: f64,
    pub min: Option<f64>,
    pub max: Option<f64>,
    /// The standard and clause, or "Infravox".
    pub source: &'static str,
    pub pass: bool,
    #[serde(skip)]
    pub label: &'static str,
    #[serde(skip)]
    show: fn(f64) -> String,
}

impl Check {
    pub fn value_text(&self) -> String {
        (self.show)(self.value)
    }

    pub fn limit_text(&self) -> String {
        match (self.min.map(self.show), self.max.map(self.show)) {
            (Some(_), Some(max)) => format!("within ±{max}"),
            (Some(min), None) => format!("at least {min}"),
            (None, max) => format!("at most {}", max.unwrap_or_default()),
        }
    }
}

/// Each figure that could be measured, against its limit.
pub fn checks(
    standard: Standard,
    status: &ReceivedCarrier,
    carrier: &Carrier,
    figures: &Figures,
) -> Vec<Check> {
    let by = |conference, hifi| if standard == Standard::Hifi { hifi } else { conference };
    let within = |size: f64| (Some(-size), Some(size));
    let (at_least, at_most) = (|min| (Some(min), None), |max| (None, Some(max)));
    let check = |figure, label, value: Option<f64>, (min, max): (Option<f64>, Option<f64>), source, show| {
        let pass = min.is_none_or(|min| value >= Some(min)) && max.is_none_or(|max| value <= Some(max));
        Some(Check { figure, value: value?, min, max, source, pass, label, show })
    };
    let db: fn(f64) -> String = |db| format!("{db:.1} dB");
    let nominal_width_hz = (status.symbol_rate_hz * (1.0 + carrier.waveform.roll_off)).round();
    [
        check(
            "frequency_error_hz",
            "Frequency error",
            Some(status.frequency_error_hz),
            within((TOLERANCE * status.frequency_hz).round()),
            by(OURS, "IEC 61603-8-1, 6.9.2.2"),
            |hz| format!("{:.0} Hz", hz.round() + 0.0),
        ),
        check(
            "clock_error_ppm",
            "Clock error",
            Some(status.clock_error_ppm),
            within(TOLERANCE * 1e6),
            by(OURS, "IEC 61603-8-1, 7.5"),
            |ppm| format!("{:.0} ppm", ppm.round() + 0.0),
        ),
        check("mer_db", "MER", Some(status.mer_db), at_least(MER_DB), OURS, db),
        check(
            "unequalised_mer_db",
            "MER, unequalised",
            figures.unequalised_mer_db,
            at_least(UNEQUALISED_MER_DB),
            OURS,
            db,
        ),
        check(
            "occupied_width_hz",
            "Occupied width",
            Some(figures.occupied_width_hz),
            at_most(nominal_width_hz),
            by("IEC 61603-7, 8.2.4", "IEC 61603-8-1, 6.9.2.3"),
            |hz| format!("{:.1} kHz", hz / 1e3),
        ),
        check(
            "ripple_db",
            "Pass-band ripple",
            figures.ripple_db,
            at_most(RIPPLE_DB),
            "IEC 61603-8-1, 6.9.1.6",
            db,
        ),
        check(
            "spurious_dbc",
            "Spurious level",
            figures.spurious_dbc,
            at_most(SPURIOUS_DBC),
            by(OURS, "IEC 61603-8-1, 7.4"),
            |dbc| format!("{dbc:.1} dBc"),
        ),
        check(
            "frame_loss_rate",
            "Frames lost",
            figures.frame_loss_rate,
            at_most(FRAME_LOSS_RATE),
            OURS,
            |rate| rate_cell(Some(rate)),
        ),
    ]
    .into_iter()
    .flatten()
    .collect()
}
