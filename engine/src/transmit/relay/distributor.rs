//! The programme's end of the relay: it keeps the programme's time, and gives each signal a copy.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use infravox_dsp::conference::CHANNELS;
use infravox_dsp::hifi::{AudioRate, Band};

use super::follower::{Follower, Following};
use super::lane::{self, Block, Delivery, LaneWriter};
use crate::error::Result;
use crate::job::Stop;
use crate::programme::{BANDS, Section};
use crate::transmit::control::Shared;
use crate::transmit::link::Feed;
use crate::transmit::pace::LONGEST_ARREARS;
use crate::transmit::studio::Studio;

/// The programme waits for a late input for this share of the latency. The signals need the rest for themselves.
const INPUTS_SHARE_OF_LATENCY: f64 = 0.7;
/// How far a file may fall behind without a gap, and any other signal beyond three times its latency.
const FILE_LANE_S: f64 = 2.0;
const LANE_S: f64 = 0.5;
const BATCH_BLOCKS: usize = 16;
/// Once the programme is over, the signals have this long to ask for their tails.
const TAIL_S: f64 = 1.0;
const BATCH_PATIENCE: Duration = Duration::from_millis(100);

/// The lanes to one signal.
struct Branch {
    lanes: Vec<LaneWriter>,
    latest: Delivery,
}

pub struct Distributor {
    studio: Studio,
    branches: Vec<Branch>,
    /// The bands, or one `None` for a conference, each with when its next block is due by the programme's clock.
    streams: Vec<(Option<Band>, f64)>,
    over_since_s: Option<f64>,
    shared: Arc<Shared>,
}

impl Distributor {
    pub fn new(studio: Studio, shared: Arc<Shared>) -> Self {
        let is_conference = studio.revision().links[0].conference.is_some();
        let streams =
            if is_conference { vec![(None, 0.0)] } else { Band::ALL.map(|band| (Some(band), 0.0)).into() };
        Self { studio, branches: Vec::new(), streams, over_since_s: None, shared }
    }

    /// The feed for the next signal.
    pub fn add_follower(&mut self, following: Following) -> Box<dyn Feed> {
        let (setup, revision) = (&self.shared.setup, self.studio.revision());
        let lane = |&(band, _): &(Option<Band>, f64)| {
            let frames = band.map_or(setup.piece(), Band::frames_per_section);
            let rate_hz = band.map_or(setup.audio_rate_hz(), |_| AudioRate::Hz48000.hz());
            let blocks_in = |seconds: f64| (seconds * f64::from(rate_hz)) as usize / frames;
            let count = match &following {
                Following::Device { latency, .. } => blocks_in(LANE_S + 3.0 * latency.as_secs_f64()),
                Following::Pipe => blocks_in(LANE_S),
                Following::File => blocks_in(FILE_LANE_S),
                Following::Batch => BATCH_BLOCKS,
            };
            let block = |_| Block {
                revision: Arc::clone(revision),
                frames,
                clock_offset: 0.0,
                ended: false,
                sides: 0,
                samples: Vec::with_capacity(if band.is_none() { 2 * CHANNELS * frames } else { 0 }),
                section: band.map(|_| Box::new(Section::silent(AudioRate::Hz48000))),
            };
            lane::new((0..count).map(block).collect(), rate_hz, setup.queue.clock())
        };
        let (writers, readers) = self.streams.iter().map(lane).unzip();
        let index = self.branches.len();
        self.branches.push(Branch { lanes: writers, latest: Delivery::Sent });
        let (signal, start) =
            ((index, Arc::clone(&self.shared.signals[index])), (Arc::clone(revision), setup.piece()));
        Box::new(Follower::new(signal, readers, following, start, Arc::clone(setup.queue.clock())))
    }

    /// Makes the programme until no signal wants any more.
    pub fn run(&mut self, stop: &Stop) -> Result<()> {
        let shared = Arc::clone(&self.shared);
        let clock = shared.setup.queue.clock();
        self.start(clock.now_s());
        while let Some(due_s) = self.next_due_s() {
            if shared.setup.live {
                clock.sleep(due_s - clock.now_s());
            }
            shared.programme.beat(Instant::now());
            self.step(clock.now_s(), stop)?;
        }
        Ok(())
    }

    pub fn start(&mut self, now_s: f64) {
        self.streams.iter_mut().for_each(|(_, due_s)| *due_s = now_s);
    }

    /// When [`step`](Self::step) is due, unless the programme has ended.
    pub fn next_due_s(&self) -> Option<f64> {
        let is_wanted = self.branches.iter().any(|branch| branch.latest != Delivery::ReaderGone);
        self.next_stream().filter(|_| is_wanted).map(|number| self.streams[number].1)
    }

    /// Makes the block that is due, and sends it to every signal.
    pub fn step(&mut self, now_s: f64, stop: &Stop) -> Result<()> {
        let Some(earliest_s) = self.next_due_s() else { return Ok(()) };
        let setup = &self.shared.setup;
        // After a long stall the programme carries on from where it is.
        let lost_s =
            if setup.live { (now_s - earliest_s - LONGEST_ARREARS.as_secs_f64()).max(0.0) } else { 0.0 };
        self.studio.skip(lost_s);
        self.studio.take_changes();
        // A band that is not in the show starts at the present if it is added.
        self.streams.iter_mut().for_each(|(_, due_s)| *due_s = due_s.max(earliest_s) + lost_s);
        let Some(number) = self.next_stream() else { return Ok(()) };
        let (band, due_s) = self.streams[number];
        if setup.live {
            setup.queue.set_due(due_s, INPUTS_SHARE_OF_LATENCY * setup.timing.latency().as_secs_f64());
        }

        let (frames, rate_hz) = match band {
            None => (self.studio.next_piece()?, setup.audio_rate_hz()),
            Some(band) => {
                let rate = self.studio.next_section(band)?.map_or(AudioRate::Hz48000, |section| section.rate);
                (band.frames_per_section(), rate.hz())
            }
        };
        self.streams[number].1 += frames as f64 / f64::from(rate_hz) / (1.0 + self.studio.clock_offset(band));
        self.distribute(number, frames, (due_s, rate_hz), stop);
        self.notice_the_end(now_s, stop);
        Ok(())
    }

    /// Ends the signals' feeds, and closes the recordings and the multitrack.
    pub fn finish(self) -> Result<()> {
        self.shared.programme.end();
        drop(self.branches);
        Box::new(self.studio).finish()
    }

    fn next_stream(&self) -> Option<usize> {
        let is_on_air = |(_, (band, _)): &(usize, &(Option<Band>, f64))| {
            band.is_none_or(|band| self.studio.section(band).is_some())
        };
        let earliest =
            self.streams.iter().enumerate().filter(is_on_air).min_by(|(_, a), (_, b)| a.1.total_cmp(&b.1));
        earliest.map(|(number, _)| number)
    }

    fn distribute(&mut self, number: usize, frames: usize, time: (f64, u32), stop: &Stop) {
        let (studio, band, live) = (&self.studio, self.streams[number].0, self.shared.setup.live);
        let fill = |block: &mut Block| {
            block.revision.clone_from(studio.revision());
            (block.frames, block.clock_offset, block.ended) =
                (frames, studio.clock_offset(band), studio.ended());
            match block.section.as_deref_mut().zip(band.and_then(|band| studio.section(band))) {
                Some((copy, section)) => copy.clone_from(section),
                None => block.set_piece(&studio.piece()),
            }
        };
        for (branch, state) in self.branches.iter_mut().zip(&self.shared.signals) {
            let mut send =
                || branch.lanes[number].send(time, if live { Duration::ZERO } else { BATCH_PATIENCE }, fill);
            let mut delivery = send();
            // A job at full speed goes at the pace of its slowest signal.
            while delivery == Delivery::NoRoom && !live && !stop.requested() {
                delivery = send();
            }
            if std::mem::replace(&mut branch.latest, delivery) == Delivery::Sent
                && delivery == Delivery::NoRoom
            {
                state.relay_overflows.fetch_add(1, Relaxed);
            }
        }
    }

    fn notice_the_end(&mut self, now_s: f64, stop: &Stop) {
        let setup = &self.shared.setup;
        if self.studio.is_done() {
            self.studio.end_audio_outputs();
        }
        if stop.requested() || (setup.live && self.studio.is_done()) {
            self.over_since_s.get_or_insert(now_s);
        }
        // A conference makes nothing after the end of its files.
        let is_spent = self.streams.len() < BANDS && setup.ends_with_files() && self.studio.ended();
        if is_spent || self.over_since_s.is_some_and(|since_s| now_s - since_s > TAIL_S) {
            self.streams.clear();
        }
    }
}
