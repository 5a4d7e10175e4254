//! The path of one signal, in order.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Instant;

use infravox_dsp::Sampling;
use infravox_dsp::audio::Ramp;
use infravox_dsp::crest::CrestReducer;

use super::control::{Handle, Shared};
use super::link::Feed;
use super::setup::Setup;
use super::station::{SignalChain, Station};
use crate::error::{Error, Result};
use crate::job::Job;
use crate::output::SignalState;
use crate::show::Show;
use crate::signal::Sink;

/// How long the carriers take to go off, and to come on. An emergency has to wait for the latter.
const RAMP_DOWN_S: f64 = 0.01;
const RAMP_UP_S: f64 = 0.001;

#[derive(Clone, Copy, PartialEq)]
enum Phase {
    Sending,
    Stopping,
    Flushing,
    Done,
}

/// Turns a show into a signal in memory, a piece at a time and as fast as it is asked.
pub struct Transmitter {
    feed: Box<dyn Feed>,
    chain: SignalChain,
    /// Takes the whole signal down for standby and at a stop.
    envelope: Ramp,
    /// Where the signal is made, unless the reducer has room for it.
    signal: Vec<f32>,
    sampling: Sampling,
    length_s: Option<f64>,
    phase: Phase,
    samples_sent: u64,
    shared: Arc<Shared>,
    handle: Handle,
}

impl Transmitter {
    /// Opens the show's inputs and builds the link. The signal ends with the longest file that is
    /// played once, or with none goes on until [`Self::stop`]. The errors of this type are [broad](Error).
    pub fn new(show: Show, sampling: Sampling, job: &Job) -> Result<Self> {
        Self::with_setup(show, Setup::new(sampling, job)).map_err(Error::broad)
    }

    #[doc(hidden)]
    pub fn with_setup(show: Show, setup: Setup) -> Result<Self> {
        Station::open(show, setup).map(Self::alone)
    }

    /// The station's only signal, which sets the programme's pace.
    pub(super) fn alone(Station { studio, handle, mut chains, length_s }: Station) -> Self {
        Self { length_s, ..Self::fed_by(Box::new(studio), chains.swap_remove(0), handle) }
    }

    pub(super) fn fed_by(feed: Box<dyn Feed>, chain: SignalChain, handle: Handle) -> Self {
        let shared = Arc::clone(handle.shared());
        Self {
            feed,
            envelope: Ramp::at(if shared.board.read().carriers_off() { 0.0 } else { 1.0 }),
            signal: vec![0.0; if chain.crest.is_some() { 0 } else { chain.link.max_values() }],
            sampling: shared.setup.signals[chain.index].sampling,
            chain,
            length_s: None,
            phase: Phase::Sending,
            samples_sent: 0,
            shared,
            handle,
        }
    }

    /// The next piece of signal, which may be empty, or `None` once the tail has gone out. A complex
    /// signal alternates I and Q.
    pub fn pull(&mut self) -> Result<Option<&[f32]>> {
        self.next_piece().map_err(Error::broad)
    }

    pub(super) fn next_piece(&mut self) -> Result<Option<&[f32]>> {
        self.state().taken.beat(Instant::now());
        self.phase = self.next_phase();
        let SignalChain { link, crest, .. } = &mut self.chain;
        let room = crest.as_mut().map_or(&mut self.signal[..], CrestReducer::room);
        let length = match self.phase {
            Phase::Sending | Phase::Stopping => link.next(&mut *self.feed, room)?,
            Phase::Flushing => link.flush(&mut *self.feed, room),
            Phase::Done => return Ok(None),
        };
        if self.phase == Phase::Flushing && length == 0 {
            self.phase = Phase::Done;
        }
        self.steer_envelope();

        let SignalChain { index, link, crest, tap } = &mut self.chain;
        let signal = match crest {
            Some(crest) => {
                link.describe_to(crest);
                if self.phase == Phase::Done { crest.flush() } else { crest.reduce(length) }
            }
            None => &mut self.signal[..length],
        };
        let length = signal.len();
        self.envelope.scale(signal);
        self.envelope.advance(length);
        tap.push(signal);

        self.samples_sent += (length / self.sampling.values_per_sample()) as u64;
        self.shared.signals[*index].samples_sent.store(self.samples_sent, Relaxed);
        Ok(Some(signal))
    }

    fn next_phase(&self) -> Phase {
        let setup = &self.shared.setup;
        let is_dry = || self.feed.is_closed() || (setup.ends_with_files() && self.feed.ended());
        let over = || {
            setup
                .duration_s
                .is_some_and(|duration_s| self.seconds() >= duration_s + self.feed.silent_start_s())
                || (!self.chain.link.holds_audio() && is_dry())
        };
        match self.phase {
            Phase::Sending if over() => Phase::Flushing,
            Phase::Stopping if self.envelope.rests_at(0.0) => Phase::Done,
            phase => phase,
        }
    }

    fn steer_envelope(&mut self) {
        let off = self.phase == Phase::Stopping || self.shared.board.read().carriers_off();
        let (gain, seconds) = if off { (0.0, RAMP_DOWN_S) } else { (1.0, RAMP_UP_S) };
        self.envelope
            .head_for(gain, (seconds * self.sampling.rate_hz) as usize * self.sampling.values_per_sample());
    }

    /// Ramps the signal down, after which it ends.
    pub fn stop(&mut self) {
        if self.phase == Phase::Sending {
            self.phase = Phase::Stopping;
        }
    }

    /// The length of the signal so far.
    pub fn seconds(&self) -> f64 {
        self.samples_sent as f64 / self.sampling.rate_hz
    }

    /// How long the signal will be, if that is known.
    pub fn length_s(&self) -> Option<f64> {
        self.length_s
    }

    /// A way for other threads to watch and change the show.
    pub fn handle(&self) -> Handle {
        self.handle.clone()
    }

    /// Closes the recordings and the multitrack.
    pub fn finish(self) -> Result<()> {
        self.close().map_err(Error::broad)
    }

    pub(super) fn close(self) -> Result<()> {
        self.state().taken.end();
        let finished = self.feed.finish();
        self.shared.setup.job.catch_up();
        finished
    }

    pub(super) fn state(&self) -> &Arc<SignalState> {
        &self.shared.signals[self.chain.index]
    }

    pub(super) fn is_live(&self) -> bool {
        self.shared.setup.live
    }

    /// Notes time in which the output took nothing.
    pub(super) fn skip(&mut self, seconds: f64) {
        self.feed.skip(seconds);
    }
}

#[doc(hidden)]
impl Transmitter {
    /// How much audio has been taken from the inputs, from which `loopback` reckons the delay.
    pub fn input_seconds(&self) -> f64 {
        self.feed.input_seconds()
    }

    /// The signal goes to `sink`, and so is not on air while that device is away.
    pub fn sends_to(&self, sink: &Sink) {
        self.state().device.get_or_init(|| sink.health.clone());
    }
}
