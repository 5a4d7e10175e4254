//! The receiver and the meters, side by side on one signal.

use std::collections::BTreeMap;
use std::ops::Range;

use infravox_dsp::conference::{self, Conventions, Profile};
use infravox_dsp::dqpsk::{SymbolBlock, Waveform};
use infravox_dsp::hifi::{AudioRate, Band};
use infravox_dsp::meter::{Eye, Spectrum, decibels};
use infravox_engine::internal::{Layout, Settings};
use infravox_engine::status::{ReceivedCarrier, ReceiverStatus};
use infravox_engine::{Error, Job, Listener, Receiver, Result, Standard};
use infravox_hal::Faults;

use super::figures::Figures;
use super::limits;
use super::meters::{Meters, PIECE_S};
use super::report::{CarrierReport, Report};
use crate::instruments::carrier::Carrier;
use crate::instruments::{rounded, share};

/// The shortest captures: a lock and two superframes, at the standard's clock and at a sound card's
/// slowest; and a lock and three of the hi-fi link's longest sections.
const SHORTEST_MS: f64 = 5.0;
const SHORTEST_SOUNDCARD_MS: f64 = 40.0;
const SHORTEST_HIFI_MS: f64 = 50.0;
/// An oscilloscope's record is often a few samples short of its span.
const NEARLY: f64 = 0.95;
const CONSTELLATION_POINTS: usize = 1024;
/// IEC 61603-8-1 looks for spurious signals from 10 kHz up [7.4].
const LOWEST_SPURIOUS_HZ: f64 = 10e3;
/// A carrier's own power leaks this far past its edge in the analyser.
const SKIRT_BINS: f64 = 3.0;
/// The occupied width is sought in a slot as much wider than the carrier as the conference grid's.
const SLOT_PER_WIDTH: f64 = 666.667 / 586.53;
const CONFERENCE_FRAME_BITS: u64 = 8 * conference::RS_FRAME_BYTES as u64;
const HIFI_SECTION_BITS: u64 = 8 * 33 * 58;

/// The figures, and what the page draws.
pub struct Measurement {
    pub report: Report,
    pub(super) spectrum: Spectrum,
    /// In the order of the report's carriers.
    pub(super) pictures: Vec<Pictures>,
}

pub(super) struct Pictures {
    pub band_hz: Range<f64>,
    pub constellation: Vec<(f64, f64)>,
    pub eye: Option<Eye>,
}

#[derive(Default)]
struct Constellations {
    /// Until the equaliser has had time to settle, later points replace earlier ones.
    settled: bool,
    points: BTreeMap<usize, Vec<(f64, f64)>>,
}

impl Listener for Constellations {
    fn symbols(&mut self, carrier: usize, block: &SymbolBlock) {
        let points = self.points.entry(carrier).or_default();
        if !self.settled || points.len() < CONSTELLATION_POINTS {
            points.extend(block.re.iter().zip(block.im).map(|(&re, &im)| (re.into(), im.into())));
            points.drain(..points.len().saturating_sub(CONSTELLATION_POINTS));
        }
    }
}

pub struct Analysis {
    layout: Layout,
    engine: Receiver,
    constellations: Constellations,
    meters: Meters,
}

impl Analysis {
    /// The conventions are those of `layout`.
    pub fn new(layout: Layout, settings: &Settings) -> Result<Self> {
        let settings = Settings { conventions: None, ..settings.clone() };
        Ok(Self {
            layout,
            engine: Receiver::with_settings(layout, &settings, &Job::default())?,
            constellations: Constellations::default(),
            meters: Meters::new(layout.sampling),
        })
    }

    /// Takes a few milliseconds of signal.
    pub fn push(&mut self, values: &[f32]) {
        if self.meters.are_full() {
            return self.engine.push(values, &mut self.constellations);
        }
        let sampling = self.layout.sampling;
        for piece in
            values.chunks((sampling.rate_hz * PIECE_S).ceil() as usize * sampling.values_per_sample())
        {
            self.engine.push(piece, &mut self.constellations);
            self.meters.push(piece, &self.engine.status());
        }
        self.constellations.settled = self.meters.seconds > 0.03;
    }

    /// A carrier where it really lies, with its level.
    fn carrier(&self, standard: Option<Standard>, status: &ReceivedCarrier) -> Carrier {
        let nominal = match standard {
            Some(Standard::Hifi) => Band::Full.waveform(AudioRate::Hz48000),
            _ => conference::WAVEFORM,
        };
        let symbol_rate_hz = status.symbol_rate_hz * (1.0 + status.clock_error_ppm * 1e-6);
        let frequency_hz = status.frequency_hz + status.frequency_error_hz;
        let carrier = Carrier { frequency_hz, waveform: Waveform { symbol_rate_hz, ..nominal }, rms: 0.0 };
        Carrier { rms: self.meters.spectrum.power(carrier.band_hz()).sqrt(), ..carrier }
    }

    /// The carriers so far, where the stream has them: mirrored, if I and Q are swapped.
    pub fn carriers_in_stream(&self) -> Vec<Carrier> {
        let (status, sampling) = (self.engine.status(), self.layout.sampling);
        let carriers = status.carriers.iter().map(|carrier| self.carrier(status.standard, carrier));
        let placed = |carrier: Carrier| match status.iq_swapped && !sampling.real {
            true => Carrier { frequency_hz: 2.0 * sampling.center_hz - carrier.frequency_hz, ..carrier },
            false => carrier,
        };
        carriers.filter(|carrier| carrier.rms > 0.0).map(placed).collect()
    }

    /// `shared_error_hz` is an error of every carrier's frequency that the layout's centre has taken up.
    pub fn finish(mut self, faults: Faults, shared_error_hz: f64) -> Result<Measurement> {
        // The receiver is not flushed: a frame that the capture's end has cut would count as one with errors.
        let status = self.engine.status();
        let shortest_ms =
            if self.layout.profile == Profile::Soundcard { SHORTEST_SOUNDCARD_MS } else { SHORTEST_MS };
        if status.seconds * 1e3 < NEARLY * shortest_ms {
            return Err(Error::failed(format!(
                "the capture is too short: it lasts {:.2} ms, and must last at least {shortest_ms} ms \
                 ({:.0} samples at this rate)",
                status.seconds * 1e3,
                shortest_ms / 1e3 * self.layout.captured_rate_hz()
            )));
        }
        let carriers: Vec<_> =
            status.carriers.iter().map(|found| self.carrier(status.standard, found)).collect();
        let Some(standard) = status.standard.filter(|_| carriers.iter().any(|carrier| carrier.rms > 0.0))
        else {
            return Err(self.nothing_found(&status));
        };

        let (mut reports, mut pictures) = (Vec::new(), Vec::new());
        for (found, carrier) in status.carriers.iter().zip(&carriers) {
            let eye =
                Eye::of(self.layout.sampling, carrier.waveform, carrier.frequency_hz, &self.meters.stretch);
            let figures = self.figures(standard, found, carrier, &carriers, eye.as_ref());
            let level_dbfs = rounded(decibels(carrier.rms.powi(2)));
            let frequency_error_hz = rounded(found.frequency_error_hz + shared_error_hz);
            let mut found = *found;
            (found.level_dbfs, found.frequency_error_hz) = (level_dbfs, frequency_error_hz);
            let checks = limits::checks(standard, &found, carrier, &figures);
            reports.push(CarrierReport {
                status: found,
                figures,
                pass: checks.iter().all(|check| check.pass),
                checks,
            });
            let constellation = self.constellations.points.remove(&found.index).unwrap_or_default();
            pictures.push(Pictures { band_hz: carrier.band_hz(), constellation, eye });
        }
        let report = Report {
            standard,
            pass: reports.iter().all(|carrier| carrier.pass),
            version: env!("CARGO_PKG_VERSION"),
            seconds: (status.seconds * 1e4).round() / 1e4,
            rate_hz: self.layout.captured_rate_hz(),
            center_hz: self.layout.sampling.center_hz,
            iq_swapped: status.iq_swapped,
            conventions: (standard == Standard::Conference || status.conventions != Conventions::default())
                .then(|| status.conventions.to_string()),
            bias: None,
            level_dbfs: rounded(self.meters.levels.rms_dbfs()),
            peak_dbfs: rounded(self.meters.levels.peak_dbfs()),
            crest_db: rounded(self.meters.levels.crest_db()),
            carriers: reports,
            channels: status.channels,
            faults,
        };
        Ok(Measurement { report, spectrum: self.meters.spectrum, pictures })
    }

    fn nothing_found(&self, status: &ReceiverStatus) -> Error {
        let length_ms = status.seconds * 1e3;
        Error::failed(if status.standard.is_some() {
            format!("the signal was never locked for the {SHORTEST_MS} ms that a measurement needs")
        } else if length_ms < SHORTEST_HIFI_MS {
            format!(
                "no signal found in {length_ms:.1} ms of {}: a hi-fi signal or a weak one needs a capture of at least \
                 {SHORTEST_HIFI_MS} ms; also check --rate, --center and --format",
                self.layout
            )
        } else if status.suspects_conventions {
            "sync words were found, but no frames under any reading of the conference standard that is known; \
             for a hi-fi signal, try --derive-mask on a capture of digital silence"
                .to_owned()
        } else {
            format!("no signal found in {}: check --rate, --center and --format", self.layout)
        })
    }

    fn figures(
        &self,
        standard: Standard,
        found: &ReceivedCarrier,
        carrier: &Carrier,
        all: &[Carrier],
        eye: Option<&Eye>,
    ) -> Figures {
        let occupied = self
            .meters
            .spectrum
            .occupied_hz(carrier.around(SLOT_PER_WIDTH * carrier.waveform.width_hz()), 0.99);
        let spurious = self.spurious(all, carrier.waveform.symbol_rate_hz);
        let frame_bits = if standard == Standard::Hifi { HIFI_SECTION_BITS } else { CONFERENCE_FRAME_BITS };
        Figures {
            unequalised_mer_db: eye.map(|eye| rounded(eye.mer_db())),
            occupied_width_hz: (occupied.end - occupied.start).round(),
            ripple_db: (standard == Standard::Hifi).then(|| rounded(self.ripple_db(carrier))),
            spurious_dbc: spurious.map(|(_, power)| rounded(decibels(power) - decibels(carrier.rms.powi(2)))),
            spurious_hz: spurious.map(|(hz, _)| hz.round()),
            bit_error_rate: share(found.bits_corrected, (found.frames - found.frames_lost) * frame_bits),
            frame_loss_rate: share(found.frames_lost, found.frames),
        }
    }

    /// The centre and power of the strongest `width_hz`, or whole gap if narrower, outside all carriers.
    fn spurious(&self, carriers: &[Carrier], width_hz: f64) -> Option<(f64, f64)> {
        let (bottom_hz, top_hz) = self.layout.sampling.span_hz();
        let skirt_hz = SKIRT_BINS * self.meters.spectrum.bin_hz();
        let mut bands: Vec<_> = carriers.iter().map(Carrier::band_hz).collect();
        // What lies at the centre of a complex stream is the bias of the radio that captured it.
        let center_hz = self.layout.sampling.center_hz;
        if !self.layout.sampling.real && !bands.iter().any(|band| band.contains(&center_hz)) {
            bands.push(center_hz..center_hz);
        }
        bands.sort_by(|a, b| a.start.total_cmp(&b.start));
        let starts = [bottom_hz.max(LOWEST_SPURIOUS_HZ)]
            .into_iter()
            .chain(bands.iter().map(|band| band.end + skirt_hz));
        let ends = bands.iter().map(|band| band.start - skirt_hz).chain([top_hz]);
        let gaps = starts.zip(ends).filter(|(start, end)| start < end);
        gaps.filter_map(|(start, end)| {
            self.meters.spectrum.strongest(start..end, width_hz.min(0.999 * (end - start)))
        })
        .max_by(|a, b| a.1.total_cmp(&b.1))
    }

    /// The spread of the level over the part of the spectrum that should be flat. A section's
    /// scrambler repeats, so silence has a ripple of its own in bands much narrower than these.
    fn ripple_db(&self, carrier: &Carrier) -> f64 {
        const PARTS: u32 = 4;
        let flat = carrier.around((1.0 - carrier.waveform.roll_off) * carrier.waveform.symbol_rate_hz);
        let edge = |part: u32| flat.start + (flat.end - flat.start) * f64::from(part) / f64::from(PARTS);
        let levels =
            || (0..PARTS).map(|part| decibels(self.meters.spectrum.power(edge(part)..edge(part + 1))));
        levels().fold(f64::MIN, f64::max) - levels().fold(f64::MAX, f64::min)
    }
}
