//! The engine as other threads see it, and the engine's own ends of the same lines.

use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex};

use crossbeam_channel::{Receiver, Sender, bounded};
use infravox_dsp::Sampling;
use infravox_dsp::audio::Level;
use infravox_dsp::dqpsk::{BLOCK_SYMBOLS, SymbolBlock};

use super::changes::ChangeDetector;
use super::{Audio, CARRIERS, CHANNELS, Listener, ReceiverStatus, Selector};
use crate::error::Result;
use crate::job::Job;
use crate::output::{AudioTap, ListenerFeed, Listeners};
use crate::status::{SILENCE_DBFS, rounded};
use crate::transmit::Handle;
use crate::{lock, supervise, tap};

const CONSTELLATION_POINTS: usize = 4 * BLOCK_SYMBOLS;
const PEAK_FALL_DB_PER_S: f64 = 20.0;

/// Watches a running receiver from any thread. Nothing done here can hold the receiver up.
#[derive(Clone)]
pub struct ReceiverHandle(Arc<Shared>);

struct Shared {
    sampling: Sampling,
    /// The bits of the centre, which a survey may correct.
    center_hz: AtomicU64,
    status: Mutex<ReceiverStatus>,
    selections: (Sender<Option<Selector>>, Receiver<Option<Selector>>),
    signal: tap::Reader,
    constellations: Vec<tap::Reader<[f32; 2]>>,
    listeners: Listeners,
}

impl ReceiverHandle {
    /// As of a twentieth of a second ago at most.
    pub fn status(&self) -> ReceiverStatus {
        lock(&self.0.status).clone()
    }

    /// The signal's rate, and its centre as a survey may have corrected it.
    pub fn sampling(&self) -> Sampling {
        Sampling { center_hz: f64::from_bits(self.0.center_hz.load(Ordering::Relaxed)), ..self.0.sampling }
    }

    /// Decodes only one channel, and only its carrier; or with `None`, all.
    #[doc(hidden)]
    pub fn select(&self, selector: Option<Selector>) {
        let (sender, unheeded) = &self.0.selections;
        while sender.try_send(selector).is_err() {
            // Only the latest choice counts.
            let _ = unheeded.try_recv();
        }
    }

    /// Some thousands of recent, consecutive values, for a spectrum.
    pub fn signal(&self) -> Vec<f32> {
        self.0.signal.latest()
    }

    /// A carrier's latest symbols while it was locked, near (±1, ±1).
    pub fn constellation(&self, carrier: usize) -> Vec<[f32; 2]> {
        self.0.constellations.get(carrier).map(tap::Reader::latest).unwrap_or_default()
    }

    /// A channel's audio from now on. It is [busy](crate::Error::Busy) once 64 listen.
    pub fn listen(&self, channel: usize) -> Result<AudioTap> {
        self.0.listeners.listen(channel)
    }

    /// From now on, `job` has an alarm while carriers are missing: those of the `transmitter`'s first output, or
    /// without one those that the received plan uses.
    pub fn expect_signal(&self, transmitter: Option<&Handle>, job: &Job) {
        let (receiver, sent) = (Arc::downgrade(&self.0), transmitter.map(Handle::carriers_on_air));
        job.watch(move |_| {
            let heard = Self(receiver.upgrade()?).status();
            let sent = if let Some(sent) = &sent { Some(sent()?) } else { None };
            Some(supervise::not_received(&heard, sent.as_deref()).into_iter().collect())
        });
    }
}

/// The signal path's side of a [`ReceiverHandle`].
pub(super) struct Taps {
    pub(super) handle: ReceiverHandle,
    changes: ChangeDetector,
    signal: tap::Writer,
    constellations: Vec<tap::Writer<[f32; 2]>>,
    pub(super) listeners: ListenerFeed,
    peaks: [f32; CHANNELS],
}

impl Taps {
    pub(super) fn new(sampling: Sampling, job: &Job) -> Self {
        let (signal, signal_reader) = tap::on_signal(sampling);
        let (constellations, constellation_readers) =
            (0..CARRIERS).map(|_| tap::new(CONSTELLATION_POINTS, 8 * CONSTELLATION_POINTS)).unzip();
        let (feed, listeners) = Listeners::new();
        let handle = ReceiverHandle(Arc::new(Shared {
            sampling,
            center_hz: sampling.center_hz.to_bits().into(),
            status: Mutex::new(ReceiverStatus::with_room()),
            selections: bounded(1),
            signal: signal_reader,
            constellations: constellation_readers,
            listeners,
        }));
        Self {
            handle,
            changes: ChangeDetector::new(job),
            signal,
            constellations,
            listeners: feed,
            peaks: [0.0; CHANNELS],
        }
    }

    pub(super) fn new_selection(&self) -> Option<Option<Selector>> {
        self.handle.0.selections.1.try_recv().ok()
    }

    pub(super) fn set_center(&self, center_hz: f64) {
        self.handle.0.center_hz.store(center_hz.to_bits(), Ordering::Relaxed);
    }

    pub(super) fn signal(&mut self, values: &[f32]) {
        self.signal.push(values);
    }

    pub(super) fn symbols(&mut self, carrier: usize, block: &SymbolBlock) {
        self.constellations[carrier].push_with(BLOCK_SYMBOLS, |n| [block.re[n], block.im[n]]);
    }

    pub(super) fn audio(&mut self, audio: &Audio) {
        let gain = f32::from(u8::from(audio.pcm));
        self.peaks[audio.channel] = self.peaks[audio.channel].max(gain * Level::of(&[audio.samples]).peak);
        self.listeners.audio(audio);
    }

    pub(super) fn add_levels(&self, status: &mut ReceiverStatus) {
        for channel in &mut status.channels {
            channel.peak_dbfs = rounded(20.0 * self.peaks[channel.number].log10()).max(SILENCE_DBFS);
        }
    }

    /// Swaps `status` for the one that readers have had, unless one of them is looking just now.
    pub(super) fn publish(&mut self, status: &mut ReceiverStatus, elapsed_s: f64) {
        self.changes.compare(status);
        if let Ok(mut published) = self.handle.0.status.try_lock() {
            std::mem::swap(&mut *published, status);
        }
        let fall = 10f32.powf((-PEAK_FALL_DB_PER_S * elapsed_s / 20.0) as f32);
        self.peaks = self.peaks.map(|peak| if peak > 1e-7 { peak * fall } else { 0.0 });
    }
}
