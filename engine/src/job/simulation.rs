//! A clock and a radio for tests, in which minutes of a live signal take a moment and always go the same way.

use std::sync::{Arc, Mutex};

use infravox_dsp::Sampling;
use infravox_hal::{Buffers, SignalSink};

use super::clock::Clock;
use super::gauge::AtomicF64;
use crate::lock;

/// A signal of so few samples costs nothing to hand over, and still tells lengths to a microsecond.
pub const SAMPLING: Sampling = Sampling { rate_hz: 1e6, center_hz: 0.0, real: true };

type Meanwhile = Box<dyn FnMut(f64) + Send>;

/// Time passes only in [`Clock::sleep`].
#[derive(Default)]
pub struct SimulatedClock {
    now_s: AtomicF64,
    meanwhile: Mutex<Option<Meanwhile>>,
}

impl SimulatedClock {
    /// `work` stands for another thread, and is told the time after each sleep.
    pub fn run_meanwhile(&self, work: impl FnMut(f64) + Send + 'static) {
        *lock(&self.meanwhile) = Some(Box::new(work));
    }
}

impl std::fmt::Debug for SimulatedClock {
    fn fmt(&self, to: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(to, "{} s", self.now_s())
    }
}

impl Clock for SimulatedClock {
    fn now_s(&self) -> f64 {
        self.now_s.get()
    }

    fn sleep(&self, seconds: f64) {
        self.now_s.set(self.now_s() + seconds.max(0.0));
        lock(&self.meanwhile).iter_mut().for_each(|work| work(self.now_s()));
    }
}

/// What a [`SimulatedRadio`] has been through.
#[derive(Clone, Copy, Default)]
pub struct Air {
    pub underflows: u32,
    /// When the last sample so far leaves the connector.
    pub sent_until_s: f64,
}

/// It holds 10 ms, and makes room a millisecond at a time by a crystal of its own.
pub struct SimulatedRadio {
    clock: Arc<SimulatedClock>,
    speed: f64,
    /// When it would have begun, had it never run dry.
    began_s: Option<f64>,
    sent_s: f64,
    air: Arc<Mutex<Air>>,
}

impl SimulatedRadio {
    pub const QUEUE_S: f64 = 0.01;
    const BLOCK_S: f64 = 0.001;

    pub fn new(clock: &Arc<SimulatedClock>, ppm: f64) -> (Self, impl Fn() -> Air + use<>) {
        let (clock, air) = (Arc::clone(clock), Arc::<Mutex<Air>>::default());
        (
            Self { clock, speed: 1.0 + ppm * 1e-6, began_s: None, sent_s: 0.0, air: Arc::clone(&air) },
            move || *lock(&air),
        )
    }
}

impl SignalSink for SimulatedRadio {
    fn write(&mut self, values: &[f32]) -> infravox_hal::Result<()> {
        let dry_since_s = self.clock.now_s() - self.sent_s / self.speed;
        let began_s = self.began_s.get_or_insert(dry_since_s);
        lock(&self.air).underflows += u32::from(dry_since_s > *began_s);
        *began_s = began_s.max(dry_since_s);
        self.sent_s += values.len() as f64 / SAMPLING.rate_hz;
        lock(&self.air).sent_until_s = *began_s + self.sent_s / self.speed;
        let room_s = ((self.sent_s - Self::QUEUE_S) / Self::BLOCK_S).ceil() * Self::BLOCK_S;
        self.clock.sleep(*began_s + room_s / self.speed - self.clock.now_s());
        Ok(())
    }

    fn finish(&mut self) -> infravox_hal::Result<()> {
        Ok(())
    }

    fn buffers(&self) -> Buffers {
        let mut buffers = Buffers::default();
        (buffers.driver_s, buffers.transfer_s) = (Self::QUEUE_S, Self::BLOCK_S);
        buffers
    }
}

/// A writer that makes pieces of any length in a fifth of their time.
pub struct Writer {
    clock: Arc<SimulatedClock>,
    zeros: Vec<f32>,
    unsent: f64,
}

impl Writer {
    pub fn new(clock: &Arc<SimulatedClock>) -> Self {
        Self { clock: Arc::clone(clock), zeros: vec![0.0; 1 << 15], unsent: 0.0 }
    }

    pub fn send(&mut self, sink: &mut impl SignalSink, length_s: f64) {
        self.clock.sleep(length_s / 5.0);
        self.unsent += length_s * SAMPLING.rate_hz;
        sink.write(&self.zeros[..self.unsent as usize]).unwrap();
        self.unsent = self.unsent.fract();
    }
}
