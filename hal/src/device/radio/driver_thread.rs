//! The thread that makes every call to a radio's driver.
//!
//! A driver may take seconds to open or close, and may never return from a read or a write. On a
//! thread of its own it cannot take the signal's thread with it. The caller waits for each call, so
//! no signal queues between the two.

use std::sync::{Arc, Weak};
use std::thread::{self, Thread};
use std::time::{Duration, Instant};

use crossbeam_channel::{Receiver, RecvTimeoutError, Sender, TryRecvError, bounded};

use super::settings::{RadioSettings, Tuning};
use super::stream::{Call, DriverStream, StreamInfo};
use crate::device::health::{CallTimer, Health};
use crate::device::life_cycle::RETRY_INTERVAL;
use crate::device::spawn::spawn;
use crate::{Error, Result};

/// A driver that has not come back in this time never will. A read or a write is asked to wait for a fifth of
/// a second at most, and opening may have to load an FPGA.
const LONGEST_TRANSFER: Duration = Duration::from_secs(2);
const LONGEST_CLOSING: Duration = Duration::from_secs(10);
const LONGEST_OPENING: Duration = Duration::from_secs(60);
/// A radio that comes back may differ by this much from what the engine was built for, which is well
/// within what a receiver pulls in.
const RATE_TOLERANCE: f64 = 10e-6;
const CENTER_TOLERANCE_HZ: f64 = 100.0;

enum Order {
    /// With the thread to wake.
    Transfer(Call, Thread),
    Reopen,
}

pub enum Reply {
    Transferred(Call),
    Opened(StreamInfo),
}

/// The caller's end. It wakes the other by parking, as a channel's own waiting locks and allocates.
pub struct DriverThread {
    orders: Option<Sender<Order>>,
    replies: Receiver<Reply>,
    thread: Thread,
}

impl DriverThread {
    /// Opens the radio. If it is missing and may be, there is no stream, and the tuning is as asked.
    pub fn start<S: DriverStream>(
        settings: &RadioSettings,
        health: &Arc<Health>,
    ) -> Result<(Self, Tuning, Option<StreamInfo>)> {
        // At most a call and a reopening are ever under way.
        let ((order, orders), (reply, replies), (start, started)) = (bounded(2), bounded(2), bounded(1));
        let (timer, health) = (Arc::clone(&health.driver_call), Arc::downgrade(health));
        let server = Server { settings: settings.clone(), health, timer, orders, reply };
        spawn("radio driver", move || server.run::<S>(&start))?;
        let crashed = |_| Error::Device(format!("the driver of soapy:{} has crashed", settings.address));
        let (thread, tuning, info) = started.recv().map_err(crashed)??;
        Ok((Self { orders: Some(order), replies, thread }, tuning, info))
    }

    /// Hands over a call, and has this thread unparked when it is done.
    pub fn transfer(&self, call: Call) {
        self.send(Order::Transfer(call, thread::current()));
    }

    /// Has the stream closed once any call has returned, and the radio sought until it opens.
    pub fn reopen(&self) {
        self.send(Order::Reopen);
    }

    pub fn reply(&self) -> Option<Reply> {
        self.replies.try_recv().ok()
    }

    /// Has the stream closed, and waits for that no longer than `patience`.
    pub fn close(&mut self, patience: Duration) {
        self.orders = None;
        self.thread.unpark();
        let deadline = Instant::now() + patience;
        while self.replies.recv_deadline(deadline).is_ok() {}
    }

    fn send(&self, order: Order) {
        // If the thread has died, the order goes unanswered, which is a stall.
        let _ = self.orders.as_ref().map(|orders| orders.try_send(order));
        self.thread.unpark();
    }
}

/// The driver's end.
struct Server {
    settings: RadioSettings,
    health: Weak<Health>,
    timer: Arc<CallTimer>,
    orders: Receiver<Order>,
    reply: Sender<Reply>,
}

impl Server {
    fn run<S: DriverStream>(&self, start: &Sender<Result<(Thread, Tuning, Option<StreamInfo>)>>) {
        let settings = &self.settings;
        (settings.on_thread_start)();
        let (mut stream, tuning, info) = match S::open(settings) {
            Ok((stream, tuning, info)) => (Some(stream), tuning, Some(info)),
            Err(Error::Device(refusal)) if settings.may_be_absent => {
                self.set_refusal(Some(refusal));
                let (rate_hz, center_hz) = (settings.rate_hz, settings.center_hz);
                (None, Tuning { rate_hz, center_hz, ..Tuning::default() }, None)
            }
            Err(error) => return drop(start.send(Err(error))),
        };
        let _ = start.send(Ok((thread::current(), tuning.clone(), info)));
        while let Some(mut stream) = stream.take().or_else(|| self.seek(&tuning)) {
            self.serve(&mut stream);
            self.timer.time(LONGEST_CLOSING, || drop(stream));
        }
    }

    /// Makes calls until the stream is to be closed.
    fn serve(&self, stream: &mut impl DriverStream) {
        loop {
            match self.orders.try_recv() {
                Ok(Order::Transfer(mut call, caller)) => self.timer.time(LONGEST_TRANSFER, || {
                    stream.transfer(&mut call);
                    let _ = self.reply.try_send(Reply::Transferred(call));
                    caller.unpark();
                    stream.idle();
                }),
                Err(TryRecvError::Empty) => thread::park(),
                Ok(Order::Reopen) | Err(TryRecvError::Disconnected) => return,
            }
        }
    }

    /// Tries the radio until it opens with the `first` tuning, or the caller has gone.
    fn seek<S: DriverStream>(&self, first: &Tuning) -> Option<S> {
        while matches!(self.orders.recv_timeout(RETRY_INTERVAL), Err(RecvTimeoutError::Timeout)) {
            let open =
                || S::open(&self.settings).and_then(|opened| require_same(first, &opened.1).map(|()| opened));
            match self.timer.time(LONGEST_OPENING, open) {
                Ok((stream, _, info)) => {
                    self.set_refusal(None);
                    let _ = self.reply.try_send(Reply::Opened(info));
                    return Some(stream);
                }
                Err(error) => self.set_refusal(Some(error.to_string())),
            }
        }
        None
    }

    fn set_refusal(&self, refusal: Option<String>) {
        if let Some(health) = self.health.upgrade() {
            health.set_refusal(refusal);
        }
    }
}

fn require_same(first: &Tuning, now: &Tuning) -> Result<()> {
    if (now.rate_hz / first.rate_hz - 1.0).abs() < RATE_TOLERANCE
        && (now.center_hz - first.center_hz).abs() < CENTER_TOLERANCE_HZ
    {
        return Ok(());
    }
    Err(Error::Device(format!(
        "the radio sets {:.0} S/s at {:.0} Hz, but the job runs with {:.0} S/s at {:.0} Hz; start the job again",
        now.rate_hz, now.center_hz, first.rate_hz, first.center_hz
    )))
}
