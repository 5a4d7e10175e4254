//! How a transmitter is to run, apart from its show.

use std::sync::Arc;

use infravox_dsp::Sampling;
use infravox_dsp::audio::STEP;
use infravox_dsp::conference::{Profile, Settings};
use infravox_dsp::crest::CrestReducer;

use crate::input::InputSetup;
use crate::job::{Job, OutputQueue, Timing};
use crate::programme::LONGEST_PIECE;
use crate::show::Show;
use crate::signal::Layout;

#[derive(Clone, Debug)]
pub struct Setup {
    /// One or more.
    pub signals: Vec<SignalSetup>,
    /// Whether something outside sets the pace. The engine then works in short pieces, and sends
    /// silence rather than wait for a file or a disk.
    pub live: bool,
    /// How much to send, however long the inputs are.
    pub duration_s: Option<f64>,
    /// Whether to stay on air after the files have ended.
    pub endless: bool,
    /// Whether somebody may add channels on air.
    pub attended: bool,
    /// For the show's sound cards.
    pub timing: Timing,
    /// What those may draw on when they are late.
    pub queue: Arc<OutputQueue>,
    pub job: Job,
}

#[derive(Clone, Debug)]
pub struct SignalSetup {
    pub name: String,
    pub address: String,
    pub sampling: Sampling,
    pub profile: Profile,
    /// Which of the show's `[[output]]` tables gives its channels, carriers and level.
    pub table: usize,
}

impl Setup {
    /// A job at full speed, with one signal in memory, that ends with its longest input.
    pub fn new(sampling: Sampling, job: &Job) -> Self {
        Self::for_layout(Layout::new(sampling), job)
    }

    pub fn for_layout(Layout { sampling, profile, .. }: Layout, job: &Job) -> Self {
        let signal =
            SignalSetup { name: "memory".into(), address: "memory".into(), sampling, profile, table: 0 };
        Self::for_signals(vec![signal], job)
    }

    pub(super) fn for_signals(signals: Vec<SignalSetup>, job: &Job) -> Self {
        let (timing, queue, job) = (Timing::default(), Arc::default(), job.clone());
        Self { signals, live: false, duration_s: None, endless: false, attended: false, timing, queue, job }
    }

    pub(super) fn ends_with_files(&self) -> bool {
        self.duration_s.is_none() && !self.endless
    }

    pub(super) fn for_inputs(&self) -> InputSetup {
        InputSetup {
            live: self.live,
            timing: self.timing,
            queue: Arc::clone(&self.queue),
            job: self.job.clone(),
        }
    }

    /// The rate at which a conference is mixed.
    pub(super) fn audio_rate_hz(&self) -> u32 {
        self.signals[0].conference().audio_rate_hz()
    }

    /// The samples of a conference that are mixed at once. Handing a piece to a radio costs more than making
    /// it, so a live one is two steps long where the latency dwarfs that.
    pub(super) fn piece(&self) -> usize {
        const LEAST_PIECES_IN_LATENCY: f64 = 8.0;
        let longest =
            self.timing.latency().as_secs_f64() * f64::from(self.audio_rate_hz()) / LEAST_PIECES_IN_LATENCY;
        match self.live {
            false => LONGEST_PIECE,
            true if longest >= (2 * STEP) as f64 => 2 * STEP,
            true => STEP,
        }
    }
}

impl SignalSetup {
    /// With the default conventions.
    pub(super) fn conference(&self) -> Settings {
        let mut settings = Settings::new(self.sampling);
        settings.profile = self.profile;
        settings
    }

    /// The RMS level that crest reduction allows the whole signal, or 0.
    pub(super) fn least_rms(&self, show: &Show) -> f32 {
        show.air.crest_db.map_or(0.0, |crest_db| CrestReducer::highest_rms(self.sampling, crest_db) as f32)
    }
}
