//! Audio to a card.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use ringbuf::traits::{Observer, Producer, Split};
use ringbuf::{HeapProd, HeapRb};

use super::playback_callback::{Controls, PIECE_FRAMES, PlaybackCallback};
use super::session::Callback;
use super::settings::CardSettings;
use super::state::CardState;
use super::supervisor::supervise;
use super::thread_guard::ThreadGuard;
use crate::Result;
use crate::device::conceal::Concealer;
use crate::device::health::Health;
use crate::device::pacer::Pacer;

/// While the card is away, a writer does not race to catch up with more than this.
const LONGEST_ARREARS: Duration = Duration::from_millis(20);

/// A card's output, as interleaved frames at the card's own clock.
///
/// It plays once a reserve has gathered, at the start and after running dry. A short gap is concealed.
pub struct Playback {
    ring: HeapProd<f32>,
    tracks: usize,
    latency: Duration,
    rate_hz: f64,
    /// Sets the pace while the card is away.
    pacer: Pacer,
    overflowing: bool,
    controls: Arc<Controls>,
    state: Arc<CardState>,
    supervisor: Option<ThreadGuard>,
}

impl Playback {
    /// Starts the card, with a reserve of one latency.
    pub fn open(settings: &CardSettings) -> Result<Self> {
        Self::start(settings, true)
    }

    /// For a signal, which is not to be listened to: a gap in it is silence.
    #[doc(hidden)]
    pub fn open_without_fades(settings: &CardSettings) -> Result<Self> {
        Self::start(settings, false)
    }

    fn start(settings: &CardSettings, conceals: bool) -> Result<Self> {
        settings.check()?;
        let (mut playback, callback) = Self::unconnected(settings, conceals);
        let callback = Callback::Playback(Arc::new(Mutex::new(callback)));
        playback.supervisor = Some(supervise(settings, callback, &playback.state)?);
        Ok(playback)
    }

    fn unconnected(settings: &CardSettings, conceals: bool) -> (Self, PlaybackCallback) {
        let (ring, consumer) = HeapRb::new(settings.ring_frames() * settings.tracks).split();
        let reserve_frames = settings.frames_in(settings.latency).into();
        let controls = Arc::new(Controls { reserve_frames, ..Controls::default() });
        let state = CardState::new(settings);
        let callback = PlaybackCallback {
            ring: consumer,
            tracks: settings.tracks,
            first_track: settings.first_track,
            separate_tracks: settings.separate_tracks,
            piece: vec![0.0; PIECE_FRAMES * settings.tracks],
            concealer: conceals.then(|| Concealer::new(settings.tracks, settings.rate_hz)),
            controls: Arc::clone(&controls),
            state: Arc::clone(&state),
        };
        let playback = Self {
            ring,
            tracks: settings.tracks,
            latency: settings.latency,
            rate_hz: settings.rate_hz.into(),
            pacer: Pacer::new(LONGEST_ARREARS),
            overflowing: false,
            controls,
            state,
            supervisor: None,
        };
        (playback, callback)
    }

    #[doc(hidden)]
    pub fn state(&self) -> &Arc<CardState> {
        &self.state
    }

    /// For live audio, whose delay matters more than its every frame: playing starts at exactly the
    /// reserve, and frames that the card has missed are dropped.
    #[doc(hidden)]
    pub fn keep_delay(&mut self) {
        self.controls.trims.store(true, Relaxed);
    }

    /// The stream's state, for any thread.
    pub fn health(&self) -> &Arc<Health> {
        &self.state.health
    }

    /// Whether the card is taking frames: it is there, and is not waiting for the reserve.
    pub fn playing(&self) -> bool {
        self.controls.playing.load(Relaxed) && !self.state.stalled()
    }

    /// The frames that would be waiting if the card took them one by one, each a block early. It
    /// has no sawtooth, so a clock can be steered by it.
    pub fn margin_frames(&self) -> f64 {
        let skipped = self.controls.skip_frames.load(Relaxed);
        self.waiting().saturating_sub(skipped) as f64 - self.state.frames_since()
    }

    /// Sets the margin at which playing starts.
    pub fn set_reserve_frames(&mut self, frames: usize) {
        self.controls.reserve_frames.store(frames, Relaxed);
    }

    /// Has the card drop the oldest frames. In the middle of the audio, that counts as an overflow.
    pub fn skip(&mut self, frames: usize) {
        self.controls.skip_frames.fetch_add(frames, Relaxed);
    }

    /// Queues whole frames without waiting. They are dropped if the card is away or the ring is full.
    pub fn write(&mut self, samples: &[f32]) {
        if self.state.stalled() {
            // What was queued will be stale by the time that the card returns.
            self.controls.playing.store(false, Relaxed);
            self.controls.skip_frames.store(self.waiting(), Relaxed);
            return;
        }
        let fits = self.ring.vacant_len() >= samples.len();
        if fits {
            self.ring.push_slice(samples);
            self.controls.written_ns.store(self.state.now_ns(), Relaxed);
        }
        self.state.health.overflows.add(u64::from(!fits && !self.overflowing));
        self.overflowing = !fits;
    }

    /// Queues whole frames, waiting whenever the margin is `extra_frames` past the reserve. While
    /// the card is away they are dropped, at the pace at which it would have played them.
    pub fn write_paced(&mut self, samples: &[f32], extra_frames: usize) {
        for piece in samples.chunks(PIECE_FRAMES * self.tracks) {
            let ceiling = self.controls.reserve_frames.load(Relaxed) + extra_frames;
            self.wait_while(|this| {
                this.waiting() >= ceiling + this.state.block_frames() || this.ring.vacant_len() < piece.len()
            });
            if self.state.stalled() {
                self.pacer.wait((piece.len() / self.tracks) as f64 / self.rate_hz);
            }
            self.write(piece);
        }
    }

    /// Waits until all that was queued has been heard.
    pub fn drain(&mut self) {
        self.controls.draining.store(true, Relaxed);
        self.wait_while(|this| this.waiting() > 0);
        std::thread::sleep(self.latency + Duration::from_secs_f64(self.state.held_s()));
    }

    fn waiting(&self) -> usize {
        self.ring.occupied_len() / self.tracks
    }

    fn wait_while(&self, condition: impl Fn(&Self) -> bool) {
        while condition(self) && !self.state.stalled() {
            std::thread::sleep((self.latency / 8).max(Duration::from_micros(250)));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_gap_is_concealed_and_live_audio_resumes_at_its_reserve() {
        let tone: Vec<f32> = (0..2000).map(|n| 0.5 * (0.3 * n as f32).sin()).collect();
        let settings = CardSettings::new("", 8000, 1, Duration::from_secs(60));
        let (mut playback, mut callback) = Playback::unconnected(&settings, true);
        playback.set_reserve_frames(80);
        let mut heard = [0.0; 700];
        playback.write(&tone[..580]);
        callback.give(&mut heard[..500], 1);
        callback.give(&mut heard[500..], 1);
        assert!(heard.iter().zip(&tone).skip(40).all(|(heard, sent)| (heard - sent).abs() < 0.05));
        assert_eq!((playback.playing(), playback.health().faults().underflows), (false, 1));

        playback.keep_delay();
        playback.write(&tone[580..]);
        callback.give(&mut heard[..100], 1);
        // Less what would have been played since the write.
        assert!(playback.controls.playing.load(Relaxed) && (40..=80).contains(&playback.waiting()));
    }
}
