//! The listeners at the far end of the loop. They run on the signal path, and so bring their own room.

use std::collections::BTreeMap;

use infravox_dsp::conference::CHANNELS;
use infravox_engine::{Audio, Listener};

use super::sent_time::SentTime;

/// By then a radio's buffers have filled and the equaliser has settled.
pub const SETTLED_S: f64 = 0.15;
/// How much later than it was sent a device may return the programme.
const LONGEST_DELAY_S: f64 = 5.0;
/// A medium-quality channel passes less than half of an impulse's height, and rings ahead of it.
const ONSET: f32 = 0.15;

#[derive(Clone, Copy)]
pub struct Format {
    pub rate_hz: u32,
    pub tracks: usize,
    pub bits: u16,
}

impl Format {
    fn of(audio: &Audio) -> Self {
        Self { rate_hz: audio.rate_hz, tracks: audio.tracks, bits: audio.bits }
    }

    pub fn frames(self, seconds: f64) -> usize {
        (seconds * f64::from(self.rate_hz)).round() as usize
    }
}

/// The form in which each channel arrives, which for hi-fi depends on its input.
#[derive(Clone, Copy, Default)]
pub struct Formats(pub [Option<Format>; CHANNELS]);

impl Formats {
    pub fn heard(self) -> impl Iterator<Item = (usize, Format)> {
        self.0.into_iter().enumerate().filter_map(|(number, format)| Some((number, format?)))
    }
}

impl Listener for Formats {
    fn audio(&mut self, audio: &Audio) {
        self.0[audio.channel] = Some(Format::of(audio));
    }
}

/// The first sound on a channel.
#[derive(Clone, Copy)]
pub struct Onset {
    /// Its place on the channel's timeline.
    pub frame: usize,
    /// How much signal had been sent when it came out of the receiver.
    pub sent_s: f64,
}

/// One channel as it was received.
pub struct Heard {
    format: Format,
    /// Interleaved, on the channel's timeline.
    pub samples: Vec<f32>,
    pub onset: Option<Onset>,
    /// The most by which the signal sent ran ahead of this timeline, once the start was over. A
    /// player that keeps as far behind never runs dry.
    pub lag_s: f64,
}

impl Heard {
    /// When the impulse peaks, on the channel's timeline.
    pub fn impulse_s(&self) -> Option<f64> {
        let onset = self.onset?.frame;
        let height = |frame: &usize| self.samples.get(frame * self.format.tracks).copied().unwrap_or(0.0);
        let peak =
            (onset..onset + self.format.frames(0.001)).max_by(|a, b| height(a).total_cmp(&height(b)))?;
        Some(peak as f64 / f64::from(self.format.rate_hz))
    }
}

/// All the audio of a run.
pub struct Capture<'a> {
    sent: &'a SentTime,
    pub channels: BTreeMap<usize, Heard>,
}

impl<'a> Capture<'a> {
    /// Has room for `seconds` of each channel in `formats`.
    pub fn new(sent: &'a SentTime, formats: Formats, seconds: f64) -> Self {
        let empty = |(number, format): (usize, Format)| {
            let samples = Vec::with_capacity(format.frames(seconds + LONGEST_DELAY_S) * format.tracks);
            (number, Heard { format, samples, onset: None, lag_s: f64::MIN })
        };
        Self { sent, channels: formats.heard().map(empty).collect() }
    }
}

impl Listener for Capture<'_> {
    fn audio(&mut self, audio: &Audio) {
        let (first, sent_s) = (audio.position as usize, self.sent.seconds());
        let has_room =
            |heard: &&mut Heard| first * audio.tracks + audio.samples.len() <= heard.samples.capacity();
        let Some(heard) = self.channels.get_mut(&audio.channel).filter(has_room) else { return };
        heard.samples.resize(first * audio.tracks, 0.0);
        heard.samples.extend_from_slice(audio.samples);
        if sent_s > SETTLED_S {
            let loud = || audio.samples.iter().position(|sample| sample.abs() > ONSET);
            heard.onset =
                heard.onset.or_else(|| loud().map(|at| Onset { frame: first + at / audio.tracks, sent_s }));
            heard.lag_s = heard.lag_s.max(sent_s - first as f64 / f64::from(audio.rate_hz));
        }
    }
}
