//! One signal's end of the relay: when it takes the programme's blocks, and how fast it sends them.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use infravox_dsp::conference::{Audio, SILENCE};
use infravox_dsp::hifi::Band;

use super::lane::LaneReader;
use crate::error::Result;
use crate::job::{Backlog, Clock, Gauge, OutputQueue, Steering};
use crate::output::SignalState;
use crate::programme::{BANDS, CLOCK_TOLERANCE, Section};
use crate::transmit::link::Feed;
use crate::transmit::pace::PIPE_SURPLUS;
use crate::transmit::revision::Revision;

/// How often a live pipe and a live file look for the next block, since waking them would take the programme a lock.
const PIPE_NAP_S: f64 = 0.0005;
const FILE_NAP_S: f64 = 0.005;
const BATCH_PATIENCE: Duration = Duration::from_millis(5);
/// A pipe's reader that lets the programme wait is sent its symbols faster, by the wait over this time.
const PIPE_PULL_S: f64 = 30.0;
/// A pipe that has fallen this far behind goes on with the present.
const STALE_S: f64 = 0.25;

/// What takes a signal, and so how that follows the programme.
#[derive(Clone)]
pub enum Following {
    /// A radio or a card, which has a clock of its own and can never wait. The gauge shows the reserve before it.
    Device { queue: Arc<OutputQueue>, latency: Duration, gauge: Arc<Gauge> },
    /// Another program, which may have a DAC behind it.
    Pipe,
    /// A file that is written live.
    File,
    /// Whatever a job at full speed writes.
    Batch,
}

pub struct Follower {
    /// Which of the signals it feeds.
    index: usize,
    /// A conference has one lane, and a hi-fi show has one for each band. A device has each steered.
    lanes: Vec<(LaneReader, Option<Steering>)>,
    following: Following,
    revision: Arc<Revision>,
    piece: usize,
    ended: bool,
    /// The programme that it has given, and the silence that each lane gave before that.
    seconds: f64,
    silent_start_s: [f64; BANDS],
    state: Arc<SignalState>,
    clock: Arc<dyn Clock>,
}

impl Follower {
    pub(super) fn new(
        (index, state): (usize, Arc<SignalState>),
        lanes: Vec<LaneReader>,
        following: Following,
        (revision, piece): (Arc<Revision>, usize),
        clock: Arc<dyn Clock>,
    ) -> Self {
        let steered = |lane: LaneReader| match &following {
            Following::Device { queue, latency, gauge } => {
                let steering = Steering::new(lane.rate_hz, *latency, queue, Arc::clone(gauge));
                (lane, Some(steering))
            }
            _ => (lane, None),
        };
        let lanes = lanes.into_iter().map(steered).collect();
        Self {
            index,
            lanes,
            following,
            revision,
            piece,
            ended: false,
            seconds: 0.0,
            silent_start_s: [0.0; BANDS],
            state,
            clock,
        }
    }

    /// Moves a lane on to its next block of about so many `frames`, or to none if the signal cannot wait for it.
    fn advance(&mut self, number: usize, frames: usize, band: Option<Band>) {
        let (lane, steering) = &mut self.lanes[number];
        lane.release();
        match steering {
            Some(steering) => match steering.take(lane, frames, LaneReader::advance) {
                Some(false) if !lane.is_closed() => _ = self.state.relay_underflows.fetch_add(1, Relaxed),
                _ => _ = lane.peek(),
            },
            None => self.wait_for_block(number, band),
        }
        let lane = &mut self.lanes[number].0;
        if std::mem::take(&mut lane.has_skipped) {
            self.state.relay_overflows.fetch_add(1, Relaxed);
        }
        if lane.current.is_none() && self.seconds == 0.0 {
            self.silent_start_s[number] += frames as f64 / f64::from(lane.rate_hz);
        }
        if let Some(block) = &lane.current {
            self.ended |= block.ended;
            self.seconds += block.frames as f64 / f64::from(lane.rate_hz);
            if block.revision.number > self.revision.number {
                self.revision = Arc::clone(&block.revision);
            }
        }
    }

    fn wait_for_block(&mut self, number: usize, band: Option<Band>) {
        let lane = &mut self.lanes[number].0;
        if matches!(self.following, Following::Pipe)
            && lane.available() as f64 > STALE_S * f64::from(lane.rate_hz)
        {
            lane.advance();
            lane.skip(usize::MAX);
        }
        while !self.lanes[number].0.advance() && !self.lanes[number].0.is_closed() {
            if let Some(band) = band {
                // The band may have left the show.
                self.take_changes();
                if self.revision.links[self.index].bands[band.index()].is_none() {
                    return;
                }
            }
            match self.following {
                Following::Batch => self.lanes[number].0.await_block(BATCH_PATIENCE),
                Following::Pipe => self.clock.sleep(PIPE_NAP_S),
                _ => self.clock.sleep(FILE_NAP_S),
            }
        }
    }
}

impl Feed for Follower {
    fn revision(&self) -> &Arc<Revision> {
        &self.revision
    }

    fn next_piece(&mut self) -> Result<usize> {
        self.advance(0, self.piece, None);
        Ok(self.lanes[0].0.current.as_ref().map_or(self.piece, |block| block.frames))
    }

    fn piece(&self) -> Audio<'_> {
        self.lanes[0].0.current.as_ref().map_or(SILENCE, |block| block.piece())
    }

    fn take_changes(&mut self) {
        for (lane, _) in &mut self.lanes {
            if let Some(block) = lane.peek().filter(|block| block.revision.number > self.revision.number) {
                self.revision = Arc::clone(&block.revision);
            }
        }
        for ((lane, steering), modem) in self.lanes.iter_mut().zip(&self.revision.links[self.index].bands) {
            match modem {
                Some(modem) => {
                    lane.rate_hz = modem.rate.hz();
                    steering.iter_mut().for_each(|steering| steering.set_rate(lane.rate_hz));
                }
                // What is left of a band that has gone would hide the one that takes its place.
                None => {
                    while lane.peek().is_some_and(|block| block.revision.number <= self.revision.number) {
                        lane.advance();
                    }
                }
            }
        }
    }

    fn next_section(&mut self, band: Band) -> Result<Option<&Section>> {
        self.advance(band.index(), band.frames_per_section(), Some(band));
        Ok(self.lanes[band.index()].0.current.as_ref().and_then(|block| block.section.as_deref()))
    }

    fn clock_offset(&self, band: Option<Band>) -> f64 {
        let (lane, steering) = &self.lanes[band.map_or(0, Band::index)];
        let programmes = lane.current.as_ref().map_or(0.0, |block| block.clock_offset);
        let offset = match (steering, &self.following) {
            (Some(steering), _) => steering.clock_offset(),
            // A DAC that is fed a surplus never runs dry. It comes to hold the pipe up, and so shows its clock.
            (None, Following::Pipe) => {
                programmes - PIPE_SURPLUS + lane.available() as f64 / f64::from(lane.rate_hz) / PIPE_PULL_S
            }
            (None, _) => programmes,
        };
        offset.clamp(-CLOCK_TOLERANCE, CLOCK_TOLERANCE)
    }

    fn ended(&self) -> bool {
        self.ended
    }

    fn silent_start_s(&self) -> f64 {
        self.silent_start_s.into_iter().fold(0.0, f64::max)
    }

    fn is_closed(&self) -> bool {
        self.lanes.iter().all(|(lane, _)| lane.is_closed())
    }

    fn input_seconds(&self) -> f64 {
        self.seconds
    }
}
