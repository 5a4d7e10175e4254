//! Audio that arrives by its own clock, held at its reserve for a reader that an output paces.

use std::sync::Arc;
use std::time::Duration;

use infravox_dsp::clock::DriftController;

use super::bursts::Bursts;
use super::gauge::Gauge;
use super::output_queue::{OutputQueue, QueueState};

/// An input that was waited for within this time is the one that starves the output.
const LATELY_S: f64 = 0.1;

/// Audio that has come and is not yet read.
pub trait Backlog {
    /// The frames that can be read now.
    fn available(&self) -> usize;

    /// The frames that would wait if the writer gave them one at a time, and were never late.
    fn margin_frames(&self) -> f64;

    /// Drops the oldest `frames`. Returns how many of them it has kept, because they are part of a block.
    fn skip(&mut self, frames: usize) -> usize;
}

#[derive(Clone, Copy, PartialEq)]
enum State {
    Unread,
    Gathering,
    Flowing,
}

/// Decides when a [`Backlog`] is read, and how much faster than nominal.
pub struct Steering {
    /// Its fill is the whole reserve: the backlog's part and the output's.
    controller: DriftController,
    output: Arc<OutputQueue>,
    gauge: Arc<Gauge>,
    bursts: Bursts,
    rate_hz: f64,
    latency_s: f64,
    state: State,
    since_wait_s: f64,
    /// A surplus that could not be dropped. It stays on top of the reserve.
    kept_s: f64,
}

impl Steering {
    pub fn new(rate_hz: u32, latency: Duration, output: &Arc<OutputQueue>, gauge: Arc<Gauge>) -> Self {
        Self {
            controller: DriftController::new(latency.as_secs_f64()),
            output: Arc::clone(output),
            gauge,
            bursts: Bursts::default(),
            rate_hz: rate_hz.into(),
            latency_s: latency.as_secs_f64(),
            state: State::Unread,
            since_wait_s: LATELY_S,
            kept_s: 0.0,
        }
    }

    /// The audio goes on at another rate, and its reserve is gathered afresh.
    pub fn set_rate(&mut self, rate_hz: u32) {
        if std::mem::replace(&mut self.rate_hz, rate_hz.into()) != self.rate_hz {
            self.state = State::Unread;
        }
    }

    /// How much faster than nominal to read.
    pub fn clock_offset(&self) -> f64 {
        self.controller.clock_offset()
    }

    /// Has `read` take the next `frames`, and returns whether it found them. Late ones are waited for only
    /// while the output can afford it. While the reserve gathers, nothing is read or returned.
    pub fn take<B: Backlog>(
        &mut self,
        backlog: &mut B,
        frames: usize,
        read: impl FnOnce(&mut B) -> bool,
    ) -> Option<bool> {
        let (length_s, queue) = (frames as f64 / self.rate_hz, self.output.state());
        self.bursts.note(self.output.now_s(), length_s);
        if !self.is_flowing(backlog, length_s, queue) {
            return None;
        }
        let waited = self.output.wait_until(|| backlog.available() >= frames);
        self.since_wait_s = if waited { 0.0 } else { self.since_wait_s + length_s };
        if !read(backlog) {
            self.controller.ran_dry();
            self.state = State::Gathering;
            self.gauge.show(0.0, &self.controller);
            return Some(false);
        }
        if queue != QueueState::Starved {
            if let Some(surplus_s) = self.controller.observe(self.reserve_s(backlog) - self.kept_s, length_s)
            {
                self.cut(backlog, (surplus_s + self.kept_s) * self.rate_hz);
            }
        } else if self.since_wait_s < LATELY_S {
            self.controller.starve(length_s);
        }
        self.gauge.show(self.controller.fill_s() + self.kept_s - self.outputs_part_s(), &self.controller);
        Some(true)
    }

    /// Starts the flow, at exactly the reserve, once that has gathered.
    fn is_flowing(&mut self, backlog: &mut impl Backlog, length_s: f64, queue: QueueState) -> bool {
        // A sprint that fills the output would eat a ready reserve. After an underflow, what has gathered
        // meanwhile is too late.
        if self.state == State::Unread || (self.state == State::Flowing && queue == QueueState::Filling) {
            backlog.skip(usize::MAX);
            self.controller.restart();
            self.state = State::Gathering;
        }
        if self.state == State::Gathering && queue != QueueState::Filling {
            let target_s = self.controller.target_s();
            // A queue's clock takes the sawtooth of its blocks out of the reading.
            let sawtooth_s =
                if queue == QueueState::None { self.bursts.spread_s(target_s) / 2.0 } else { 0.0 };
            let surplus = (self.reserve_s(backlog) - length_s - sawtooth_s - target_s) * self.rate_hz;
            if (0.0..backlog.available() as f64).contains(&surplus) {
                self.cut(backlog, surplus);
                self.state = State::Flowing;
            }
        }
        self.state == State::Flowing
    }

    fn cut(&mut self, backlog: &mut impl Backlog, frames: f64) {
        self.kept_s = backlog.skip(frames as usize) as f64 / self.rate_hz;
    }

    fn reserve_s(&self, backlog: &impl Backlog) -> f64 {
        backlog.margin_frames() / self.rate_hz - self.output.lag_s() + self.outputs_part_s()
    }

    fn outputs_part_s(&self) -> f64 {
        self.latency_s - self.output.own_reserve_s(self.latency_s)
    }
}
