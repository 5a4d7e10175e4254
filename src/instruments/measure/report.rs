//! The measurement as JSON and as text.

use std::fmt;

use infravox_engine::Standard;
use infravox_engine::status::{ReceivedCarrier, ReceivedChannel};
use infravox_hal::Faults;
use serde::Serialize;

use super::figures::Figures;
use super::limits::Check;
use crate::instruments::{cell, rate_cell};
use crate::terminal::text::table;

#[derive(Debug, Serialize)]
pub struct Report {
    pub standard: Standard,
    pub pass: bool,
    /// The release that measured it.
    pub version: &'static str,
    pub seconds: f64,
    pub rate_hz: f64,
    pub center_hz: f64,
    pub iq_swapped: bool,
    /// The reading of the standard that fits, as `--conventions` takes it.
    pub conventions: Option<String>,
    /// The mean of a real signal, in its own unit. The levels leave it out.
    pub bias: Option<f64>,
    pub level_dbfs: f64,
    pub peak_dbfs: f64,
    pub crest_db: f64,
    pub carriers: Vec<CarrierReport>,
    pub channels: Vec<ReceivedChannel>,
    pub faults: Faults,
}

#[derive(Debug, Serialize)]
pub struct CarrierReport {
    #[serde(flatten)]
    pub status: ReceivedCarrier,
    #[serde(flatten)]
    pub figures: Figures,
    pub pass: bool,
    pub checks: Vec<Check>,
}

pub(super) fn verdict(pass: bool) -> &'static str {
    if pass { "pass" } else { "FAIL" }
}

impl Report {
    pub(super) const COLUMNS: [&str; 11] = [
        "Carrier",
        "MHz",
        "dBFS",
        "Error Hz",
        "Clock ppm",
        "MER dB",
        "Width kHz",
        "Spur dBc",
        "Bit errors",
        "Frames lost",
        "Result",
    ];

    pub(super) fn rows(&self) -> impl Iterator<Item = Vec<String>> {
        self.carriers.iter().map(|CarrierReport { status, figures, pass, .. }| {
            vec![
                status.index.to_string(),
                format!("{:.3}", status.frequency_hz / 1e6),
                format!("{:.1}", status.level_dbfs),
                format!("{:+.0}", status.frequency_error_hz.round() + 0.0),
                format!("{:+.0}", status.clock_error_ppm.round() + 0.0),
                format!("{:.1}", status.mer_db),
                format!("{:.1}", figures.occupied_width_hz / 1e3),
                cell(figures.spurious_dbc, 1),
                rate_cell(figures.bit_error_rate),
                format!("{} of {}", status.frames_lost, status.frames),
                verdict(*pass).into(),
            ]
        })
    }

    pub(super) fn summary(&self) -> String {
        let link = if self.standard == Standard::Hifi { "Hi-fi" } else { "Conference" };
        let swapped = if self.iq_swapped { " I and Q are swapped." } else { "" };
        let Self { seconds, level_dbfs, crest_db, .. } = self;
        format!(
            "{link} link, {seconds} s at {level_dbfs:.1} dBFS, with a crest factor of {crest_db:.1} dB.{swapped}"
        )
    }

    /// The conventions, unless they are ours.
    pub(super) fn foreign_conventions(&self) -> Option<&str> {
        let ours = infravox_dsp::conference::Conventions::default().to_string();
        self.conventions.as_deref().filter(|conventions| **conventions != ours)
    }
}

impl fmt::Display for Report {
    fn fmt(&self, to: &mut fmt::Formatter) -> fmt::Result {
        writeln!(to, "{}\n", self.summary())?;
        write!(to, "{}", table(&Self::COLUMNS, self.rows()))?;
        let failures = self.carriers.iter().flat_map(|carrier| {
            carrier.checks.iter().filter(|check| !check.pass).map(|check| {
                let (index, limit) = (carrier.status.index.to_string(), check.limit_text());
                vec![index, check.label.into(), check.value_text(), limit, check.source.into()]
            })
        });
        if !self.pass {
            write!(to, "\n{}", table(&["Carrier", "Fails on", "Measured", "Limit", "Set by"], failures))?;
        }
        if let Some(conventions) = self.foreign_conventions() {
            writeln!(to, "\nFor tx and rx:    --conventions {conventions}")?;
            writeln!(to, "For a show file:  conventions = \"{conventions}\"")?;
        }
        Ok(())
    }
}
