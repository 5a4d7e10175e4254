//! A first look at an unknown signal: where it starts, its centre, and which reading of the standard
//! it follows.

use infravox_dsp::conference::survey::{Center, Survey};
use infravox_engine::internal::{Layout, Settings, Surveyor};
use infravox_engine::{Job, Receiver, Result, Standard};

/// Enough of a signal to measure its carriers' levels.
const SIGNAL_S: f64 = 0.08;
/// The latest signal is surveyed this often, and twice this much of it is kept.
const SURVEY_INTERVAL_S: f64 = 0.05;

pub struct Prescan {
    receiver: Receiver,
    surveyor: Surveyor,
    window: Vec<f32>,
    window_values: usize,
    surveyed_s: f64,
    survey: Option<Survey>,
    signal_s: f64,
}

impl Prescan {
    /// Conventions in `settings` are only tried first.
    pub fn new(layout: Layout, settings: &Settings, job: &Job) -> Result<Self> {
        let layout = Layout { conventions: settings.conventions.or(layout.conventions), ..layout };
        let settings = Settings { conventions: None, ..settings.clone() };
        let (surveyor, sampling) = (Surveyor::new(layout, &settings, job), layout.sampling);
        Ok(Self {
            receiver: Receiver::with_settings(surveyor.layout(), &settings, &Job::default())?,
            surveyor,
            window: Vec::new(),
            window_values: (2.0 * SURVEY_INTERVAL_S * sampling.rate_hz) as usize
                * sampling.values_per_sample(),
            surveyed_s: 0.0,
            survey: None,
            signal_s: 0.0,
        })
    }

    /// Takes a few milliseconds of signal, and says whether it has seen enough.
    pub fn push(&mut self, values: &[f32]) -> bool {
        let before_s = self.receiver.seconds();
        self.receiver.push(values, &mut ());
        self.window.extend_from_slice(values);
        let (now_s, locked) = (self.receiver.seconds(), self.receiver.locked_standard());
        if now_s - self.surveyed_s >= SURVEY_INTERVAL_S {
            self.window.drain(..self.window.len().saturating_sub(self.window_values));
            self.surveyed_s = now_s;
            if self.survey.is_none() && locked != Some(Standard::Hifi) {
                self.survey = self.surveyor.survey(&self.window);
            }
        }
        if locked.is_some() || self.survey.is_some() {
            self.signal_s += now_s - before_s;
        }
        self.signal_s >= SIGNAL_S
    }

    /// The layout that fits the signal, and the survey that showed it, if it is the conference link's.
    /// Fails if its channels cannot be numbered.
    pub fn finish(mut self) -> Result<(Layout, Option<Survey>)> {
        let is_hifi = self.receiver.locked_standard() == Some(Standard::Hifi);
        let last = if is_hifi { None } else { self.surveyor.survey(&self.window) };
        let worth = |survey: &Survey| {
            (survey.center != Center::Unchecked, survey.finding.map(|found| found.crc_order_known))
        };
        let survey = self.survey.into_iter().chain(last).max_by_key(worth);
        survey.iter().try_for_each(|survey| self.surveyor.adopt(survey).map(drop))?;
        Ok((self.surveyor.layout(), survey))
    }
}
