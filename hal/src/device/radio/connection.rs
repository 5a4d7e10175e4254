//! What a radio's sink and source share: making calls, and deciding that the radio has stalled, has
//! gone, or is back.

use std::sync::Arc;
use std::time::{Duration, Instant};

use super::driver_thread::{DriverThread, Reply};
use super::settings::{RadioSettings, Tuning};
use super::stream::{CALL_TIMEOUT, Call, DriverStream, StreamInfo, Trouble};
use crate::Result;
use crate::device::health::Health;
use crate::device::life_cycle::{LifeCycle, Patience, Verdict};
use crate::device::rate_check::RateCheck;

/// A radio that moves nothing for this long has stalled, unless its transfers are longer still.
const STALL: Duration = Duration::from_millis(300);
/// One that stays so for this much longer, or fails this many calls in a row, is closed.
const GRACE: Duration = Duration::from_millis(700);
const MOST_FAILURES: u32 = 5;
/// A stall is timed in naps of this length. One that lasts more than twice as long counts as two,
/// since then it was the computer that stood still.
const NAP: Duration = Duration::from_millis(25);
const _: () =
    assert!(STALL.as_millis() + 2 * NAP.as_millis() < 500, "a stall must show within half a second");
/// The least time that a fruitless call takes, so that a driver that answers at once cannot make us spin.
const SHORTEST_CALL: Duration = Duration::from_millis(1);
/// How long the closing of a stream is waited for at the end.
const CLOSING: Duration = Duration::from_secs(3);

pub struct Connection {
    thread: DriverThread,
    /// Missing while the driver has it.
    call: Option<Call>,
    open: bool,
    life: LifeCycle,
    /// The signal that it has moved since it stalled or went.
    proven_s: f64,
    /// The present run of fruitless calls.
    fruitless_calls: u32,
    failures: u32,
    rate_check: RateCheck,
    pub info: StreamInfo,
    pub tuning: Tuning,
    pub health: Arc<Health>,
}

impl Connection {
    /// No call will move more than `most_samples`.
    pub fn open<S: DriverStream>(settings: &RadioSettings, most_samples: usize) -> Result<Self> {
        let health = Arc::<Health>::default();
        let (thread, tuning, info) = DriverThread::start::<S>(settings, &health)?;
        Ok(Self {
            thread,
            call: Some(Call::new(most_samples)),
            open: info.is_some(),
            life: LifeCycle::new(info.is_some(), &health),
            proven_s: 0.0,
            fruitless_calls: 0,
            failures: 0,
            rate_check: RateCheck::new(tuning.rate_hz),
            info: info.unwrap_or_default(),
            tuning,
            health,
        })
    }

    /// Whether there is a stream to call.
    pub fn is_open(&mut self) -> bool {
        while !self.open {
            match self.thread.reply() {
                Some(Reply::Transferred(late)) => self.call = Some(late),
                Some(Reply::Opened(info)) => (self.info, self.open) = (info, true),
                None => break,
            }
        }
        self.open
    }

    /// The last call, unless the driver still has it.
    pub fn call(&self) -> Option<&Call> {
        self.call.as_ref()
    }

    /// Makes the call that `prepare` sets up, or goes on waiting for the one that the driver has.
    /// Returns how many samples really moved, or `None` if it has not come back in its time. Slips
    /// are the caller's to count.
    pub fn transfer(&mut self, prepare: impl FnOnce(&mut Call)) -> Option<usize> {
        let began = Instant::now();
        if let Some(mut call) = self.call.take() {
            prepare(&mut call);
            self.thread.transfer(call);
        }
        let mut looked = began;
        loop {
            if let Some(Reply::Transferred(call)) = self.thread.reply() {
                let moved = self.settle(&call);
                self.call = Some(call);
                if moved == 0 {
                    // The first retry is immediate: the radio's buffer is running.
                    if self.fruitless_calls > 1 {
                        std::thread::sleep(SHORTEST_CALL.saturating_sub(began.elapsed()));
                    }
                    self.count_stall(&mut looked);
                }
                return Some(moved);
            }
            self.count_stall(&mut looked);
            if !self.open || looked - began > CALL_TIMEOUT + NAP {
                return None;
            }
            std::thread::park_timeout(NAP);
        }
    }

    fn settle(&mut self, call: &Call) -> usize {
        self.health.underflows.add(call.underflows);
        self.health.driver_errors.add(call.errors);
        match call.outcome {
            Ok(claimed @ 1..) => {
                self.health.driver_errors.add(u64::from(claimed > call.samples));
                let moved = claimed.min(call.samples);
                self.count_progress(moved);
                return moved;
            }
            Ok(0) | Err(Trouble::Slip) => {}
            Err(Trouble::Timeout) => self.health.timeouts.add(1),
            Err(Trouble::Failure) => {
                self.health.driver_errors.add(1);
                self.failures += 1;
            }
        }
        self.fruitless_calls += 1;
        0
    }

    fn count_progress(&mut self, samples: usize) {
        (self.fruitless_calls, self.failures) = (0, 0);
        self.rate_check.count(samples, Instant::now(), &self.health);
        self.proven_s += samples as f64 / self.tuning.rate_hz;
        let queue_s = self.info.buffers.map_or(STALL.as_secs_f64(), |buffers| buffers.total_s());
        self.life.moved(self.proven_s > queue_s, &self.health);
    }

    /// Adds the time since the driver was last `looked` at.
    fn count_stall(&mut self, looked: &mut Instant) {
        let now = Instant::now();
        let time = (now - std::mem::replace(looked, now)).min(2 * NAP);
        let stall = STALL.max(Duration::from_secs_f64(2.0 * self.info.mtu as f64 / self.tuning.rate_hz));
        let verdict = self.life.stayed_quiet(time, Patience { stall, grace: GRACE }, &self.health);
        if self.life.quiet_for() > stall {
            self.proven_s = 0.0;
        }
        if verdict == Verdict::Reopen || self.failures >= MOST_FAILURES {
            (self.fruitless_calls, self.failures, self.open, self.proven_s) = (0, 0, false, 0.0);
            self.life.gone(&self.health);
            self.thread.reopen();
        }
    }
}

impl Drop for Connection {
    fn drop(&mut self) {
        // A radio goes on sending its buffers until it is closed, but one that hangs must not hold up the end.
        self.thread.close(if self.health.present() { CLOSING } else { STALL });
    }
}
