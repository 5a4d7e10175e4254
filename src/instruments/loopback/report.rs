//! A loop's figures as JSON and as text.

use std::fmt;

use infravox_engine::internal::Recording;
use infravox_engine::status::ReceiverStatus;
use infravox_hal::Faults;
use serde::Serialize;

use super::delay::Delay;
use super::programme::Figures;
use crate::instruments::cell;
use crate::terminal::summary::summary;
use crate::terminal::text::table;

/// How far the response may stray and still be called flat.
const FLAT_DB: f64 = 1.0;

#[derive(Serialize)]
pub struct Report {
    /// What `rx` would report of the show.
    #[serde(flatten)]
    pub status: ReceiverStatus,
    transmitter_faults: Faults,
    pub recordings: Vec<Recording>,
    pub(super) audio: Vec<Figures>,
    pub(super) delay: Option<Delay>,
}

impl Report {
    pub(super) fn new(status: ReceiverStatus, transmitter_faults: Faults) -> Self {
        Self { status, transmitter_faults, recordings: Vec::new(), audio: Vec::new(), delay: None }
    }
}

fn audio_row(figures: &Figures) -> Vec<String> {
    let flat: Vec<_> = figures.response.iter().take_while(|gain| gain.gain_db.abs() <= FLAT_DB).collect();
    let stray_db = flat.iter().map(|gain| gain.gain_db.abs()).fold(0.0, f64::max);
    let response = match flat.first().zip(flat.last()) {
        Some((low, high)) => format!("±{stray_db:.2} dB from {} Hz to {} kHz", low.hz, high.hz / 1e3),
        None => "not flat".into(),
    };
    vec![
        figures.channel.to_string(),
        format!("{:.1}", figures.sinad_db),
        cell(figures.crosstalk_db, 0),
        response,
    ]
}

impl fmt::Display for Report {
    fn fmt(&self, to: &mut fmt::Formatter) -> fmt::Result {
        if self.status.standard.is_none() {
            return Ok(());
        }
        write!(to, "{}", summary(&self.status, &self.recordings))?;
        if !self.audio.is_empty() {
            let header = ["Channel", "SINAD dB", "Crosstalk dB", "Response"];
            write!(to, "\n{}", table(&header, self.audio.iter().map(audio_row)))?;
        }
        let Some(delay) = &self.delay else { return Ok(()) };
        write!(to, "\nDelay: {:.2} ms in processing", delay.processing_ms)?;
        if let Some((limit_ms, pass)) = delay.limit_ms.zip(delay.pass) {
            write!(to, " ({} the limit of {limit_ms} ms)", if pass { "within" } else { "OVER" })?;
        }
        if let Some(device_ms) = delay.device_ms {
            write!(
                to,
                " and {device_ms:.1} ms in the device and its buffers, {:.1} ms in all",
                delay.total_ms
            )?;
        }
        writeln!(to, ".")
    }
}
