//! Which standard is on the air: both links listen until one locks, and again after a long loss.

use super::ReceiverStatus;
use super::link::Link;
use crate::standard::Standard;

/// Longer than somebody takes to walk through the beam.
const LONG_LOSS_S: f64 = 0.5;

pub(super) struct Candidate {
    standard: Standard,
    pub(super) link: Box<dyn Link>,
    /// The signal that the link has not been given, by which its timeline runs late.
    pub(super) missed_s: f64,
}

pub(super) struct Search {
    candidates: Vec<Candidate>,
    /// The candidate that locked last.
    found: Option<usize>,
    lost_s: f64,
}

impl Search {
    pub(super) fn new(links: impl IntoIterator<Item = (Standard, Box<dyn Link>)>) -> Self {
        let candidates =
            links.into_iter().map(|(standard, link)| Candidate { standard, link, missed_s: 0.0 });
        Self { candidates: candidates.collect(), found: None, lost_s: 0.0 }
    }

    pub(super) fn select(&mut self, channel: Option<usize>) {
        self.candidates.iter_mut().for_each(|candidate| candidate.link.select(channel));
    }

    /// The standard whose frames are being decoded now.
    pub(super) fn locked(&self) -> Option<Standard> {
        let found = &self.candidates[self.found?];
        found.link.locked().then_some(found.standard)
    }

    pub(super) fn suspects_conventions(&self) -> bool {
        self.candidates.iter().any(|candidate| candidate.link.suspects_conventions())
    }

    /// For links that join a signal of which `seconds` have passed.
    pub(super) fn start_at(&mut self, seconds: f64) {
        self.candidates.iter_mut().for_each(|candidate| candidate.missed_s = seconds);
    }

    /// Describes the link that was found or, until then, one that sees a signal that it cannot read.
    pub(super) fn describe(&self, status: &mut ReceiverStatus) {
        if let Some(index) = self.found {
            let Candidate { standard, link, .. } = &self.candidates[index];
            link.describe(status);
            (status.standard, status.locked) = (Some(*standard), link.locked());
            return;
        }
        for candidate in &self.candidates {
            candidate.link.describe(status);
            if status.suspects_conventions {
                return;
            }
            status.clear();
        }
    }

    /// Lets `feed` give `seconds` of signal to each link that should have it.
    pub(super) fn advance(&mut self, seconds: f64, mut feed: impl FnMut(&mut Candidate)) {
        let only = self.found.filter(|_| self.lost_s < LONG_LOSS_S);
        let mut locked = None;
        for (index, candidate) in self.candidates.iter_mut().enumerate() {
            if only.is_some_and(|only| only != index) {
                candidate.missed_s += seconds;
                continue;
            }
            feed(candidate);
            if candidate.link.locked() {
                locked = locked.or(Some(index));
            }
        }
        self.found = locked.or(self.found);
        self.lost_s = if locked.is_some() { 0.0 } else { self.lost_s + seconds };
    }
}
