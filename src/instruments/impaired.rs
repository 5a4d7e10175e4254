//! A room in front of a sink. Levels are relative to the signal's own carriers, so the start of the
//! signal is held back until they have been measured.

use infravox_dsp::channel::{Channel, Fault};
use infravox_dsp::dqpsk::Waveform;
use infravox_dsp::meter::{Levels, decibels};
use infravox_engine::internal::{Layout, Settings, Sink};
use infravox_engine::{Error, Job, Result};
use infravox_hal::{Faults, Format, SignalSink};

use super::carrier::Carrier;
use super::impairments::Room;
use super::measure::{self, Analysis};
use super::prescan::Prescan;

/// How much is held back to judge the peaks, or the level of a signal that is taken as it comes.
const SHORT_HEAD_S: f64 = 0.1;
/// The most that is held back while carriers are sought: 512 MB, or 8 s of the default signal.
const LONGEST_HEAD_VALUES: usize = 1 << 27;
/// Noise has higher peaks over a long signal than over its start.
const HEADROOM: f32 = 1.25;

/// What the levels of noise and interference are relative to.
pub enum Basis {
    /// The weakest carrier that a receiver with these settings finds.
    Carriers(Box<Settings>),
    /// The whole signal, as one carrier of this symbol rate.
    Whole { symbol_rate_hz: f64 },
}

/// Whether values past full scale would be clipped.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum FullScale {
    Clips,
    Free,
}

pub struct Impaired<'a> {
    room: &'a Room,
    layout: Layout,
    basis: Basis,
    full_scale: FullScale,
    sink: &'a mut dyn SignalSink,
    prescan: Option<Prescan>,
    head: Vec<f32>,
    channel: Option<Channel>,
    out: Vec<f32>,
}

impl FullScale {
    pub fn of(sink: &Sink) -> Self {
        let float = matches!(sink.layout.format, Format::Cf32Le | Format::Rf32Le);
        if float && !sink.live { Self::Free } else { Self::Clips }
    }
}

impl<'a> Impaired<'a> {
    pub fn new(
        room: &'a Room,
        layout: Layout,
        basis: Basis,
        full_scale: FullScale,
        sink: &'a mut dyn SignalSink,
    ) -> Result<Self> {
        let prescan = match &basis {
            Basis::Carriers(settings) if room.needs_carriers() => {
                Some(Prescan::new(layout, settings, &Job::default())?)
            }
            _ => None,
        };
        let scene = room.rehearsal(layout.sampling);
        let at_once = !room.needs_carriers() && (scene.faults.is_empty() || full_scale == FullScale::Free);
        let channel = Some(scene.channel()?).filter(|_| at_once);
        Ok(Self {
            room,
            layout,
            basis,
            full_scale,
            sink,
            prescan,
            head: Vec::new(),
            channel,
            out: Vec::new(),
        })
    }

    /// Whether the start of the signal is still being held back and measured, which allocates.
    pub fn is_measuring(&self) -> bool {
        self.channel.is_none()
    }

    fn hold(&mut self, values: &[f32]) -> Result<()> {
        self.head.extend_from_slice(values);
        let sampling = self.layout.sampling;
        let enough = match &mut self.prescan {
            Some(prescan) => values.chunks(measure::chunk_values(sampling)).any(|chunk| prescan.push(chunk)),
            None => {
                (self.head.len() / sampling.values_per_sample()) as f64 >= SHORT_HEAD_S * sampling.rate_hz
            }
        };
        if enough || self.head.len() >= LONGEST_HEAD_VALUES { self.release() } else { Ok(()) }
    }

    fn release(&mut self) -> Result<()> {
        let head = std::mem::take(&mut self.head);
        let mut scene = self.room.scene(self.layout.sampling, &self.carriers(&head)?);
        if self.full_scale == FullScale::Clips {
            let peak = |values: &[f32]| values.iter().fold(0.0, |peak: f32, value| peak.max(value.abs()));
            let (before, after) = (peak(&head), peak(&scene.channel()?.apply(&head)));
            if after > before && after * HEADROOM > 1.0 {
                let db = decibels(f64::from(after * HEADROOM).powi(2)).ceil();
                tracing::info!("The signal is lowered by {db} dB, so that the faults do not clip.");
                scene.faults.push(Fault::Gain { db: -db });
            }
        }
        self.channel = Some(scene.channel()?);
        head.chunks(measure::chunk_values(self.layout.sampling)).try_for_each(|chunk| self.pass(chunk))
    }

    fn carriers(&mut self, head: &[f32]) -> Result<Vec<Carrier>> {
        let sampling = self.layout.sampling;
        if let Basis::Whole { symbol_rate_hz } = self.basis {
            let mut levels = Levels::new(sampling);
            levels.push(head);
            let (low_hz, high_hz) = sampling.span_hz();
            let waveform = Waveform { symbol_rate_hz, roll_off: (high_hz - low_hz) / symbol_rate_hz - 1.0 };
            let rms = 10f64.powf(levels.rms_dbfs() / 20.0);
            return Ok(vec![Carrier { frequency_hz: (low_hz + high_hz) / 2.0, waveform, rms }]);
        }
        let (Some(prescan), Basis::Carriers(settings)) = (self.prescan.take(), &self.basis) else {
            return Ok(Vec::new());
        };
        // Levels do not depend on which carrier is which, so the centre stays as it was given.
        let conventions = prescan.finish().map_or(self.layout.conventions, |(found, _)| found.conventions);
        let mut analysis = Analysis::new(Layout { conventions, ..self.layout }, settings)?;
        head.chunks(measure::chunk_values(sampling)).for_each(|chunk| analysis.push(chunk));
        let carriers = analysis.carriers_in_stream();
        if carriers.is_empty() {
            return Err(Error::failed(format!(
                "no carrier was found at the start of the signal ({}), so there is nothing to set the levels \
                 against: check --rate, --center and --format, or give `impair` a --symbol-rate",
                self.layout
            )));
        }
        Ok(carriers)
    }

    fn pass(&mut self, values: &[f32]) -> Result<()> {
        let Some(channel) = &mut self.channel else { return self.hold(values) };
        self.out.clear();
        channel.process(values, &mut self.out);
        Ok(self.sink.write(&self.out)?)
    }

    fn drain(&mut self) -> Result<()> {
        if !self.head.is_empty() {
            self.release()?;
        }
        self.out.clear();
        self.channel.iter_mut().for_each(|channel| channel.flush(&mut self.out));
        Ok(self.sink.write(&self.out)?)
    }
}

impl SignalSink for Impaired<'_> {
    fn write(&mut self, values: &[f32]) -> infravox_hal::Result<()> {
        Ok(self.pass(values)?)
    }

    fn finish(&mut self) -> infravox_hal::Result<()> {
        self.drain().map_err(Into::into).and(self.sink.finish())
    }

    fn faults(&self) -> Faults {
        self.sink.faults()
    }
}
