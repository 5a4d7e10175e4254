//! A sweep as JSON, as a table and as a plot.

use std::fmt;

use infravox_dsp::Sampling;
use infravox_engine::{Result, Standard};
use serde::Serialize;

use super::theory::{Code, Detector};
use super::{Outcome, Tally};
use crate::instruments::plot::{self, Axis, BLUE, Chart, GREEN, GREY, ORANGE, Series, Stroke};
use crate::instruments::{rate_cell, rounded, share};
use crate::terminal::text::table;

/// The frame error rate at which sensitivity is stated.
const THRESHOLD: f64 = 1e-3;
const PANEL_SIZE: (u32, u32) = (500, 420);

#[derive(Serialize)]
pub struct Report {
    standard: Standard,
    rate_hz: f64,
    center_hz: f64,
    seed: u64,
    /// The Eb/N0 for one failed frame in 1000, if two points lie either side of it.
    threshold_db: Option<f64>,
    points: Vec<Point>,
}

#[derive(Serialize)]
pub(super) struct Point {
    ebn0_db: f64,
    #[serde(flatten)]
    measured: Measured,
    hard_decisions: Option<Measured>,
    ideal_coherent: Rates,
    ideal_differential: Rates,
    carriers: Vec<CarrierTally>,
}

#[derive(Serialize)]
struct Measured {
    #[serde(flatten)]
    tally: Tally,
    #[serde(flatten)]
    rates: Rates,
}

#[derive(Clone, Copy, Serialize)]
struct Rates {
    /// Lost and wrong frames together.
    frame_error_rate: Option<f64>,
    bit_error_rate: Option<f64>,
}

#[derive(Serialize)]
struct CarrierTally {
    index: usize,
    #[serde(flatten)]
    tally: Tally,
}

impl Measured {
    fn of(outcome: &Outcome) -> Self {
        let tally = Tally::sum(outcome.iter().map(|(_, tally)| tally));
        let (frame_error_rate, bit_error_rate) =
            (share(tally.failed(), tally.frames), share(tally.bit_errors, tally.bits));
        Self { tally, rates: Rates { frame_error_rate, bit_error_rate } }
    }
}

impl Rates {
    fn ideal(standard: Standard, detector: Detector, ebn0_db: f64) -> Self {
        let (code, words_per_frame) = match standard {
            Standard::Conference => (Code { bytes: 28, corrects: 2, interleaved: false }, 1.0),
            Standard::Hifi => (Code { bytes: 58, corrects: 5, interleaved: true }, 33.0),
        };
        let word = detector.word_loss_rate(ebn0_db, code).min(1.0);
        Self {
            frame_error_rate: Some(-(words_per_frame * (-word).ln_1p()).exp_m1()),
            bit_error_rate: Some(detector.bit_error_rate(ebn0_db)),
        }
    }
}

impl Point {
    pub fn new(standard: Standard, ebn0_db: f64, soft: &Outcome, hard: Option<&Outcome>) -> Self {
        Self {
            ebn0_db,
            measured: Measured::of(soft),
            hard_decisions: hard.map(Measured::of),
            ideal_coherent: Rates::ideal(standard, Detector::Coherent, ebn0_db),
            ideal_differential: Rates::ideal(standard, Detector::Differential, ebn0_db),
            carriers: soft.iter().map(|&(index, tally)| CarrierTally { index, tally }).collect(),
        }
    }
}

/// Where a falling curve last crosses the threshold, by interpolation in decades.
fn crossing_db(curve: &[(f64, f64)]) -> Option<f64> {
    let above = curve.iter().rposition(|&(_, rate)| rate > THRESHOLD)?;
    let ((before_db, before), &(after_db, after)) = (curve[above], curve.get(above + 1)?);
    (after > 0.0)
        .then(|| before_db + (after_db - before_db) * (before / THRESHOLD).ln() / (before / after).ln())
}

impl Report {
    pub(super) fn new(standard: Standard, sampling: Sampling, seed: u64, points: Vec<Point>) -> Self {
        let rate = |point: &Point| Some((point.ebn0_db, point.measured.rates.frame_error_rate?));
        let threshold_db = crossing_db(&points.iter().filter_map(rate).collect::<Vec<_>>()).map(rounded);
        Self {
            standard,
            rate_hz: sampling.rate_hz,
            center_hz: sampling.center_hz,
            seed,
            threshold_db,
            points,
        }
    }

    fn frames(&self) -> &'static str {
        if self.standard == Standard::Hifi { "Sections" } else { "Frames" }
    }

    pub fn svg(&self) -> Result<String> {
        let frames = self.chart(format!("{} lost or wrong", self.frames()), |rates| rates.frame_error_rate);
        let mut bits = self.chart("Bit errors before correction".into(), |rates| rates.bit_error_rate);
        bits.series.retain(|series| series.colour != GREEN);
        plot::svg(&[frames, bits], PANEL_SIZE)
    }

    fn chart(&self, title: String, figure: fn(&Rates) -> Option<f64>) -> Chart {
        let curve = |rates: fn(&Point) -> Option<Rates>| {
            self.points.iter().filter_map(move |point| Some((point.ebn0_db, figure(&rates(point)?)?)))
        };
        let mut chart = Chart::error_rates(
            title,
            Axis::spanning("Eb/N0 per channel bit, dB", self.points.iter().map(|p| p.ebn0_db)),
        );
        let (from_db, to_db) = (chart.x.range.start, chart.x.range.end);
        let ideal = |detector| {
            let levels = (0..=80).map(move |step| from_db + (to_db - from_db) * f64::from(step) / 80.0);
            levels.filter_map(move |db| Some((db, figure(&Rates::ideal(self.standard, detector, db))?)))
        };
        chart.add(
            Series::new(Stroke::Dashed, ORANGE, ideal(Detector::Differential)).labelled("Ideal differential"),
        );
        chart.add(Series::new(Stroke::Dashed, GREY, ideal(Detector::Coherent)).labelled("Ideal coherent"));
        let hard = curve(|point| point.hard_decisions.as_ref().map(|hard| hard.rates));
        chart.add(Series::new(Stroke::Marked, GREEN, hard).labelled("Infravox, hard decisions"));
        chart.add(
            Series::new(Stroke::Marked, BLUE, curve(|point| Some(point.measured.rates))).labelled("Infravox"),
        );
        chart
    }
}

impl fmt::Display for Report {
    fn fmt(&self, to: &mut fmt::Formatter) -> fmt::Result {
        let mut header = vec![
            "Eb/N0 dB",
            self.frames(),
            "Lost",
            "Wrong",
            "Failed",
            "Ideal coherent",
            "Ideal differential",
            "Bit errors",
        ];
        header.extend(
            self.points.iter().any(|point| point.hard_decisions.is_some()).then_some("Failed if hard"),
        );
        let row = |point: &Point| {
            let Measured { tally, rates } = &point.measured;
            let counts = [tally.frames, tally.frames_lost, tally.frames_wrong].map(|count| count.to_string());
            let frames =
                [rates, &point.ideal_coherent, &point.ideal_differential].map(|rates| rates.frame_error_rate);
            let hard = point.hard_decisions.as_ref().map(|hard| hard.rates.frame_error_rate);
            let rates = frames.into_iter().chain([rates.bit_error_rate]).chain(hard).map(rate_cell);
            [format!("{:.2}", point.ebn0_db)].into_iter().chain(counts).chain(rates).collect()
        };
        write!(to, "{}", table(&header, self.points.iter().map(row)))?;
        self.threshold_db.map_or(Ok(()), |db| write!(to, "\nOne in 1000 fails at {db:.2} dB."))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_threshold_is_interpolated_in_decades_and_never_extrapolated() {
        assert_eq!(crossing_db(&[(5.0, 0.1), (6.0, 1e-2), (7.0, 1e-4), (8.0, 0.0)]).map(rounded), Some(6.5));
        assert_eq!(crossing_db(&[(5.0, 0.1), (6.0, 1e-2)]), None);
        assert_eq!(crossing_db(&[(5.0, 0.1), (6.0, 0.0)]), None);
    }
}
