//! The queue of a transmitter's output, as its inputs see it.
//!
//! A reserve of audio and a queue of signal guard against the same late thread, and their delays would
//! add. So the queue holds the reserve, and an input that is late is waited for while the queue lasts.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU8};

use infravox_dsp::Sampling;
use infravox_dsp::clock::SinkClock;
use infravox_hal::{Buffers, Faults, SignalSink};

use super::clock::{Clock, system_clock};
use super::gauge::AtomicF64;

/// A wait ends while this much of the queue is left, in which the next piece must be made and handed over.
const GUARD_SHARE: f64 = 0.15;
const LEAST_GUARD_S: f64 = 0.0008;
/// A card's callback cannot wake us without a system call, so we look this often.
const NAP_S: f64 = 150e-6;
/// An input keeps these shares of the latency and of the output's block for itself. Without them the queue
/// would never be full, and only a full queue shows the output's clock.
const OWN_SHARE_OF_LATENCY: f64 = 0.1;
const OWN_SHARE_OF_BLOCK: f64 = 0.25;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum QueueState {
    /// The output is a file or a pipe, or nothing at all.
    None,
    /// The transmitter sprints to fill it, at the start or after it has run dry.
    Filling,
    /// It has been full lately, so its clock is known.
    Full,
    /// An input has been setting the pace for some time.
    Starved,
}

#[derive(Debug)]
pub struct OutputQueue {
    clock: Arc<dyn Clock>,
    state: AtomicU8,
    /// By that clock: when the next piece is due, and until when it can be put off.
    due_s: AtomicF64,
    deadline_s: AtomicF64,
    /// How long the inputs have been waited for since the last write.
    waited_s: AtomicF64,
    /// As in [`Buffers`].
    pub(super) queue_s: AtomicF64,
    pub(super) driver_s: AtomicF64,
    pub(super) usb_s: AtomicF64,
    pub(super) transfer_s: AtomicF64,
    has_been_full: AtomicBool,
}

impl Default for OutputQueue {
    fn default() -> Self {
        Self::new(system_clock())
    }
}

impl OutputQueue {
    pub fn new(clock: Arc<dyn Clock>) -> Self {
        let (state, has_been_full) = ((QueueState::None as u8).into(), false.into());
        let [due_s, deadline_s, waited_s, queue_s, driver_s, usb_s, transfer_s] = Default::default();
        Self {
            clock,
            state,
            due_s,
            deadline_s,
            waited_s,
            queue_s,
            driver_s,
            usb_s,
            transfer_s,
            has_been_full,
        }
    }

    pub fn clock(&self) -> &Arc<dyn Clock> {
        &self.clock
    }

    pub fn now_s(&self) -> f64 {
        self.clock.now_s()
    }

    pub fn has_been_full(&self) -> bool {
        self.has_been_full.load(Relaxed)
    }

    /// For a programme that keeps its own time: its next piece is due at `due_s`, and the outputs that
    /// follow it can wait `usable_s` longer.
    pub fn set_due(&self, due_s: f64, usable_s: f64) {
        self.queue_s.set(usable_s);
        self.due_s.set(due_s);
        self.deadline_s.set(due_s + usable_s - guard_s(usable_s));
        self.state.store(QueueState::Full as u8, Relaxed);
    }

    pub fn state(&self) -> QueueState {
        use QueueState::*;
        [None, Filling, Full, Starved][usize::from(self.state.load(Relaxed))]
    }

    /// How much of a reserve of `latency_s` an input has to hold itself.
    pub fn own_reserve_s(&self, latency_s: f64) -> f64 {
        let least_s = OWN_SHARE_OF_LATENCY * latency_s + OWN_SHARE_OF_BLOCK * self.transfer_s.get();
        (latency_s - self.usable_s()).max(least_s)
    }

    /// How far the transmitter has drawn on the queue. An input's fill less this is steady.
    pub fn lag_s(&self) -> f64 {
        if self.state() == QueueState::None { 0.0 } else { self.now_s() - self.due_s.get() }
    }

    /// Waits until `is_ready`, while the output can afford it and never longer. Returns whether it waited.
    pub fn wait_until(&self, is_ready: impl Fn() -> bool) -> bool {
        if is_ready() {
            return false;
        }
        let began_s = self.now_s();
        while self.now_s() + NAP_S < self.deadline_s.get() && !is_ready() {
            self.clock.sleep(NAP_S);
        }
        self.waited_s.set(self.waited_s.get() + self.now_s() - began_s);
        true
    }

    /// `sink`, with each write told to the inputs.
    pub fn watching<'a>(&'a self, sink: &'a mut dyn SignalSink, sampling: Sampling) -> impl SignalSink + 'a {
        let values_per_s = sampling.rate_hz * sampling.values_per_sample() as f64;
        let mut watched = WatchedSink { sink, queue: self, clock: SinkClock::default(), values_per_s };
        watched.publish(0.0);
        watched
    }

    /// The block that is being filled is of no use until it is whole.
    fn usable_s(&self) -> f64 {
        (self.queue_s.get() + self.driver_s.get() - self.transfer_s.get()).max(0.0)
    }
}

fn guard_s(usable_s: f64) -> f64 {
    (GUARD_SHARE * usable_s).max(LEAST_GUARD_S)
}

struct WatchedSink<'a> {
    sink: &'a mut dyn SignalSink,
    queue: &'a OutputQueue,
    clock: SinkClock,
    values_per_s: f64,
}

impl WatchedSink<'_> {
    fn publish(&mut self, written_s: f64) {
        let (queue, buffers, now_s) = (self.queue, self.sink.buffers(), self.queue.now_s());
        queue.queue_s.set(buffers.queue_s);
        queue.driver_s.set(buffers.driver_s);
        queue.usb_s.set(buffers.usb_s);
        queue.transfer_s.set(buffers.transfer_s);
        let (usable_s, queued_s) = (queue.usable_s(), self.sink.queued_s());
        if buffers.total_s() == 0.0 && queued_s.is_none() {
            self.clock = SinkClock::default();
            queue.deadline_s.set(0.0);
            return queue.state.store(QueueState::None as u8, Relaxed);
        }
        self.clock.wrote(now_s, written_s, queue.waited_s.get(), buffers.queue_s + buffers.driver_s);
        queue.waited_s.set(0.0);
        queue.due_s.set(self.clock.due_s());
        // While the device is away, the system clock stands in for it.
        let left_s = queued_s
            .map_or(usable_s - (now_s - self.clock.due_s()), |queued_s| queued_s - buffers.transfer_s);
        queue.deadline_s.set(now_s + left_s - guard_s(usable_s));
        let state = match (self.clock.settled(), self.clock.in_sight()) {
            (false, _) => QueueState::Filling,
            (true, true) => QueueState::Full,
            (true, false) => QueueState::Starved,
        };
        queue.state.store(state as u8, Relaxed);
        queue.has_been_full.fetch_or(state == QueueState::Full, Relaxed);
    }
}

impl SignalSink for WatchedSink<'_> {
    fn write(&mut self, values: &[f32]) -> infravox_hal::Result<()> {
        self.sink.write(values)?;
        if !values.is_empty() {
            self.publish(values.len() as f64 / self.values_per_s);
        }
        Ok(())
    }

    fn finish(&mut self) -> infravox_hal::Result<()> {
        self.sink.finish()
    }

    fn faults(&self) -> Faults {
        self.sink.faults()
    }

    fn buffers(&self) -> Buffers {
        self.sink.buffers()
    }

    fn queued_s(&self) -> Option<f64> {
        self.sink.queued_s()
    }
}
