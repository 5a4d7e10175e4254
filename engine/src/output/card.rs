//! A sound card as an output for audio that arrives at another clock.

use std::sync::Arc;

use infravox_dsp::clock::{DriftController, Resampler};
use infravox_hal::device::{Direction, Playback};

use crate::error::Result;
use crate::job::{Bursts, Clock, Gauge, Job, Timing, system_clock};
use crate::signal::{NamedCard, PIECE_FRAMES};

/// Every rate that either link has.
pub const RATES_HZ: [u32; 4] = [22_050, 32_000, 44_100, 48_000];
/// The fill is read after each write, and is lowest just before a burst. The difference is added to the
/// reserve: in full if it is within this share of it, and else all but a little.
const DIP_SHARE: f64 = 0.15;
const UNCOVERED_DIP_S: f64 = 0.0015;

/// Whose clock the audio comes by.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum AudioClock {
    /// Another device's. The resampler follows it, and writing never waits.
    Live,
    /// None. The card paces the writer.
    File,
    /// Perhaps another device's. The resampler follows it, and a writer far ahead waits.
    Pipe,
    /// The card's own. Nothing is steered, so the delay stays constant.
    Locked,
}

/// Some tracks of a card.
pub struct CardOutput {
    playback: Playback,
    clock: AudioClock,
    tracks: usize,
    card_hz: f64,
    /// One for each rate that may come, since building one allocates.
    resamplers: Vec<(u32, Resampler)>,
    scratch: Vec<f32>,
    controller: DriftController,
    gauge: Arc<Gauge>,
    bursts: Bursts,
    time: Arc<dyn Clock>,
    /// What is added to the reserve for the bursts.
    dip_s: f64,
    playing: bool,
}

impl CardOutput {
    /// For mono or stereo audio, which the card may mix or double. `name` may end in `#TRACK`; if empty, it means the default card.
    pub fn open(
        name: &str,
        tracks: usize,
        rates_hz: &[u32],
        clock: AudioClock,
        timing: Timing,
        job: &Job,
    ) -> Result<Self> {
        Self::open_tracks(
            &NamedCard::parse(name, Direction::Output, timing)?,
            (tracks, false),
            rates_hz,
            clock,
            timing,
            job,
        )
    }

    /// Tracks that are `separate` each take one of the card's, and are never mixed or doubled.
    pub(super) fn open_tracks(
        named: &NamedCard,
        (tracks, separate): (usize, bool),
        rates_hz: &[u32],
        clock: AudioClock,
        timing: Timing,
        job: &Job,
    ) -> Result<Self> {
        let needed = if separate { tracks } else { 1 };
        named.require_tracks(needed)?;
        named.doubt_tracks(needed, job);
        let timing = if clock == AudioClock::Live { timing } else { timing.unhurried() };
        let (card_hz, mut settings) = (named.rate_hz(), named.settings(named.rate_hz(), tracks, timing));
        settings.separate_tracks = separate;
        let mut playback = match clock {
            AudioClock::Locked => Playback::open_without_fades(&settings)?,
            _ => Playback::open(&settings)?,
        };
        if clock == AudioClock::Live {
            playback.keep_delay();
        }
        let resamplers: Vec<_> =
            rates_hz.iter().map(|&hz| (hz, Resampler::new(hz, card_hz, tracks))).collect();
        let gauge = job.add_device(named.label(), Direction::Output, playback.health(), card_hz.into());
        let resampler_s = resamplers.last().map_or(0.0, |(_, resampler)| resampler.delay_s());
        gauge.set_card(playback.state(), named.last_track(needed), resampler_s, card_hz);
        Ok(Self {
            gauge,
            playback,
            clock,
            tracks,
            card_hz: card_hz.into(),
            resamplers,
            scratch: vec![0.0; PIECE_FRAMES * tracks],
            controller: DriftController::new(timing.latency().as_secs_f64()),
            bursts: Bursts::default(),
            time: system_clock(),
            dip_s: 0.0,
            playing: false,
        })
    }

    /// Plays interleaved frames at one of the rates given to [`open`](Self::open).
    pub fn write(&mut self, rate_hz: u32, mut samples: &[f32]) {
        let Some(index) = self.resamplers.iter().position(|&(hz, _)| hz == rate_hz) else { return };
        loop {
            let (_, resampler) = &mut self.resamplers[index];
            resampler.set_clock_offset(self.controller.clock_offset());
            let (read, written) = resampler.process(samples, &mut self.scratch);
            samples = &samples[read * self.tracks..];
            self.queue(written);
            if written < PIECE_FRAMES {
                return;
            }
        }
    }

    /// Waits until all has been heard.
    pub fn finish(&mut self) {
        self.playback.drain();
    }

    fn queue(&mut self, frames: usize) {
        if frames == 0 {
            return;
        }
        self.bursts.note(self.time.now_s(), frames as f64 / self.card_hz);
        let target = (self.controller.target_s() + self.dip_s) * self.card_hz;
        let piece = &self.scratch[..frames * self.tracks];
        match self.clock {
            AudioClock::Live | AudioClock::Locked => self.playback.write(piece),
            AudioClock::File => self.playback.write_paced(piece, 0),
            AudioClock::Pipe => self.playback.write_paced(piece, 2 * target as usize),
        }
        let margin = self.playback.margin_frames();
        let was_playing = std::mem::replace(&mut self.playing, self.playback.playing());
        match (self.clock, self.playing) {
            (AudioClock::Live, true) => self.steer(margin, frames),
            // A pipe that is far ahead has no clock to follow, and none of its audio is to be cut.
            (AudioClock::Pipe, true) if margin < 1.5 * target => self.steer(margin, frames),
            (AudioClock::Live | AudioClock::Pipe, false) => self.gather(frames, was_playing),
            _ => {}
        }
        let steered = self.playing && self.clock == AudioClock::Live;
        let fill_s = if steered { self.controller.fill_s() + self.dip_s } else { margin / self.card_hz };
        self.gauge.show(fill_s, &self.controller);
    }

    fn gather(&mut self, frames: usize, ran_dry: bool) {
        if ran_dry {
            self.controller.ran_dry();
        }
        let target_s = self.controller.target_s();
        let spread_s = self.bursts.spread_s(target_s);
        let dip_s = frames as f64 / self.card_hz + spread_s / 2.0;
        self.dip_s = dip_s.min(DIP_SHARE * target_s).max(dip_s - UNCOVERED_DIP_S);
        self.playback.set_reserve_frames(((target_s + self.dip_s + spread_s / 2.0) * self.card_hz) as usize);
    }

    fn steer(&mut self, margin_frames: f64, frames: usize) {
        let fill_s = margin_frames / self.card_hz - self.dip_s;
        if let Some(surplus_s) = self.controller.observe(fill_s, frames as f64 / self.card_hz)
            && self.clock == AudioClock::Live
        {
            self.playback.skip((surplus_s * self.card_hz) as usize);
        }
    }
}
