//! `sweep`: error rates against Eb/N0, counted against what was sent.

pub mod conference;
pub mod hifi;
pub mod voiceband;

mod report;
mod theory;

use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering};

use infravox_dsp::Sampling;
use serde::Serialize;

pub use report::Report;

use super::carrier::Carrier;
use super::impairments::{Impairments, Room};
use crate::terminal::output;
use infravox_engine::{Result, Standard, Stop};

/// Frames are counted from this far into the signal, when the equaliser has had its time.
const SETTLING_S: f64 = 0.1;

/// What became of the frames of one carrier, or of several.
#[derive(Clone, Copy, Debug, Default, Serialize)]
pub struct Tally {
    pub frames: u64,
    /// Given up by the receiver, or never seen.
    pub frames_lost: u64,
    /// Passed by the receiver as good, but not what was sent.
    pub frames_wrong: u64,
    /// Channel bits that could be compared, before correction.
    pub bits: u64,
    pub bit_errors: u64,
}

impl Tally {
    fn failed(&self) -> u64 {
        self.frames_lost + self.frames_wrong
    }

    fn sum<'a>(tallies: impl IntoIterator<Item = &'a Self>) -> Self {
        tallies.into_iter().fold(Self::default(), |sum, tally| Self {
            frames: sum.frames + tally.frames,
            frames_lost: sum.frames_lost + tally.frames_lost,
            frames_wrong: sum.frames_wrong + tally.frames_wrong,
            bits: sum.bits + tally.bits,
            bit_errors: sum.bit_errors + tally.bit_errors,
        })
    }
}

/// A transmitter of random audio and a receiver that is checked against it.
pub trait Trial {
    /// The carriers on air, each with its index.
    fn carriers(&self) -> Vec<(usize, Carrier)>;

    /// Replaces `signal` with the next few milliseconds.
    fn transmit(&mut self, signal: &mut Vec<f32>);

    fn receive(&mut self, signal: &[f32]);

    /// For each carrier, the frames whose fate is known.
    fn tallies(&self) -> Vec<Tally>;
}

/// How a receiver decides.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Decisions {
    Soft,
    Hard,
}

/// Which link is tried, and on which carriers.
pub enum Link {
    Conference(conference::Setup),
    Hifi(hifi::Setup),
}

pub struct Sweep {
    pub link: Link,
    pub sampling: Sampling,
    pub impairments: Impairments,
    pub levels_db: Vec<f64>,
    /// A point ends after this many frames,
    pub frames: u64,
    /// or after this many have failed.
    pub failures: u64,
    /// Whether each point is also run with hard decisions.
    pub with_hard_decisions: bool,
}

/// One run's tallies, by carrier index.
type Outcome = Vec<(usize, Tally)>;

impl Sweep {
    pub fn run(&self, stop: &Stop) -> Result<Report> {
        let points = in_parallel(&self.levels_db, stop, |&ebn0_db| {
            let soft = self.point(ebn0_db, Decisions::Soft, stop)?;
            let hard = self.with_hard_decisions.then(|| self.point(ebn0_db, Decisions::Hard, stop));
            Ok(report::Point::new(self.standard(), ebn0_db, &soft, hard.transpose()?.as_ref()))
        })?;
        Ok(Report::new(self.standard(), self.sampling, self.impairments.seed, points))
    }

    fn standard(&self) -> Standard {
        match self.link {
            Link::Conference(_) => Standard::Conference,
            Link::Hifi(_) => Standard::Hifi,
        }
    }

    fn point(&self, ebn0_db: f64, decisions: Decisions, stop: &Stop) -> Result<Outcome> {
        let seed = seed_at(self.impairments.seed, ebn0_db);
        let mut trial = match &self.link {
            Link::Conference(setup) => setup.trial(self.sampling, decisions, seed)?,
            Link::Hifi(setup) => setup.trial(self.sampling, seed)?,
        };
        let (indices, carriers): (Vec<_>, Vec<_>) = trial.carriers().into_iter().unzip();
        let mut room = Room { impairments: self.impairments.clone(), ebn0: Some(ebn0_db) };
        room.impairments.seed = seed;
        let mut channel = room.scene(self.sampling, &carriers).channel()?;

        let (mut sent, mut received) = (Vec::new(), Vec::new());
        loop {
            trial.transmit(&mut sent);
            received.clear();
            channel.process(&sent, &mut received);
            trial.receive(&received);
            let tallies = trial.tallies();
            let total = Tally::sum(&tallies);
            if total.frames >= self.frames || total.failed() >= self.failures || stop.requested() {
                return Ok(indices.into_iter().zip(tallies).collect());
            }
        }
    }
}

/// Each point has noise of its own, so that the errors of a curve's points are independent.
fn seed_at(seed: u64, level_db: f64) -> u64 {
    seed ^ level_db.to_bits().rotate_right(16)
}

/// `work` on each of `jobs`, on every core. After a stop, those not yet begun are left out.
fn in_parallel<J: Sync, T: Send>(
    jobs: &[J],
    stop: &Stop,
    work: impl Fn(&J) -> Result<T> + Sync,
) -> Result<Vec<T>> {
    let (next, results) = (AtomicUsize::new(0), Mutex::new(Vec::new()));
    let bar = output::progress("sweeping", Some(jobs.len() as u64));
    let worker = || {
        loop {
            let index = next.fetch_add(1, Ordering::Relaxed);
            let Some(job) = jobs.get(index).filter(|_| !stop.requested()) else { return };
            let result = work(job);
            results.lock().expect("no worker panics").push((index, result));
            bar.inc(1);
        }
    };
    let cores = std::thread::available_parallelism().map_or(1, usize::from);
    std::thread::scope(|scope| (0..cores.min(jobs.len())).for_each(|_| drop(scope.spawn(worker))));
    let mut results = results.into_inner().expect("no worker panics");
    results.sort_by_key(|(index, _)| *index);
    results.into_iter().map(|(_, result)| result).collect()
}
