//! The test signals, and the figures that are read from what becomes of them.
//!
//! ```text
//! silence | impulse | 1 kHz for SINAD | tones for the response | 1 kHz on some tracks, for crosstalk
//! ```

use std::f64::consts::TAU;

use infravox_dsp::meter::{ToneFit, decibels};
use infravox_engine::internal::Clip;
use infravox_engine::{Channel, Input, Show, Stream};
use serde::Serialize;

use super::capture::{Capture, Format, Formats, Heard};
use crate::instruments::rounded;

pub const IMPULSE_AT_S: f64 = 0.3;
/// Below the limiter's threshold.
const IMPULSE_HEIGHT: f64 = 0.85;
/// The first tone follows so soon that it marks the time well enough if the impulse is lost.
const TONES_AT_S: f64 = IMPULSE_AT_S + 0.004;
/// Each end of a tone is left out, for that error, the filters, and a clock 0.2% off.
const GUARD_S: f64 = 0.012;
/// Silence after the last tone, while it is on its way.
const TAIL_S: f64 = 0.05;
const SINAD_TONE: Tone = Tone { hz: 1e3, level_dbfs: -1.01, seconds: 0.25 };
const CROSSTALK_TONE: Tone = Tone { seconds: 0.045, ..SINAD_TONE };
/// The level is that of the test signal of IEC 61603-8-1 [7.3.1.3].
const RESPONSE_TONE: Tone = Tone { hz: 1e3, level_dbfs: -12.0, seconds: 0.07 };
const RESPONSE_HZ: [f64; 12] = [50.0, 100.0, 300.0, 1e3, 2e3, 4e3, 5e3, 8e3, 10e3, 14e3, 18e3, 20e3];
/// A link that adds nothing at all reads as this.
const FLOOR_DB: f64 = -150.0;

#[derive(Clone, Copy)]
struct Tone {
    hz: f64,
    level_dbfs: f64,
    seconds: f64,
}

#[derive(Clone, Copy, PartialEq)]
enum Purpose {
    Sinad,
    Response,
    /// On the tracks whose number has this bit set, or clear. Any two tracks differ in some bit, so
    /// each is silent at some time while the other sounds.
    Crosstalk {
        bit: u32,
        set: bool,
    },
}

#[derive(Clone, Copy)]
struct Slot {
    start_s: f64,
    tone: Tone,
    purpose: Purpose,
}

impl Slot {
    fn sounds_on(&self, track: usize, format: Format) -> bool {
        match self.purpose {
            Purpose::Crosstalk { bit, set } => (track >> bit & 1 == 1) == set,
            _ => self.tone.hz < 0.46 * f64::from(format.rate_hz),
        }
    }
}

/// A channel under test.
struct Subject {
    number: usize,
    format: Format,
    /// Tracks are counted across all channels.
    first_track: usize,
}

pub struct Programme {
    /// The user's plan, with test signals for inputs and nothing that would alter them.
    pub show: Show,
    slots: Vec<Slot>,
    subjects: Vec<Subject>,
}

/// One channel's figures, from its worse track.
#[derive(Serialize)]
pub struct Figures {
    pub channel: usize,
    pub rate_hz: u32,
    pub sinad_db: f64,
    /// From other tracks, if there are any.
    pub crosstalk_db: Option<f64>,
    pub response: Vec<Gain>,
}

#[derive(Serialize)]
pub struct Gain {
    pub hz: f64,
    pub gain_db: f64,
}

impl Programme {
    /// A test of the channels that came through, if any did.
    pub fn new(show: &Show, formats: Formats) -> Option<Self> {
        let is_alias = |number| show.channel(number as u8).is_some_and(|channel| channel.same_as.is_some());
        let (mut subjects, mut tracks) = (Vec::new(), 0);
        for (number, format) in formats.heard().filter(|&(number, _)| !is_alias(number)) {
            subjects.push(Subject { number, format, first_track: tracks });
            tracks += format.tracks;
        }
        let mut programme = Self { show: Show::default(), slots: slots(tracks), subjects };
        programme.show = programme.in_place_of(show);
        (tracks > 0).then_some(programme)
    }

    pub fn seconds(&self) -> f64 {
        self.slots.last().map_or(0.0, |last| last.start_s + last.tone.seconds + TAIL_S)
    }

    fn in_place_of(&self, show: &Show) -> Show {
        let input = |number: usize| {
            let subject = self.subjects.iter().find(|subject| subject.number == number);
            subject.map(|subject| Input::Clip(self.clip(subject)))
        };
        let channel = |channel: &Channel| {
            let mut plain = Channel::new(channel.number, &channel.name, input(channel.number.into()));
            (plain.mode, plain.block, plain.same_as) = (channel.mode, channel.block, channel.same_as);
            plain
        };
        let stream = |stream: &Stream| {
            let mut plain = stream.clone();
            plain.input = input(stream.band.index())?;
            (plain.gain_db, plain.mute, plain.pcm, plain.looped) = (0.0, false, true, false);
            Some(plain)
        };
        let mut test = show.clone();
        test.channels = show.channels.iter().map(channel).collect();
        test.streams = show.streams.iter().filter_map(stream).collect();
        (test.air.standby, test.air.test, test.emergency, test.interval) = Default::default();
        test
    }

    fn clip(&self, &Subject { format, first_track, .. }: &Subject) -> Clip {
        let mut samples = vec![0.0; format.frames(self.seconds()) * format.tracks];
        let full_scale = f64::from(1 << (format.bits - 1));
        for track in 0..format.tracks {
            let mut put = |frame: usize, value: f64| {
                samples[frame * format.tracks + track] = ((value * full_scale).round() / full_scale) as f32;
            };
            put(format.frames(IMPULSE_AT_S), IMPULSE_HEIGHT);
            for Slot { start_s, tone, .. } in
                self.slots.iter().filter(|slot| slot.sounds_on(first_track + track, format))
            {
                let (peak, step) =
                    (10f64.powf(tone.level_dbfs / 20.0), TAU * tone.hz / f64::from(format.rate_hz));
                (0..format.frames(tone.seconds))
                    .for_each(|n| put(format.frames(*start_s) + n, peak * (step * n as f64).sin()));
            }
        }
        Clip::new(format.rate_hz, format.tracks, samples)
    }

    /// The figures of each channel on which the programme was heard to its end.
    pub fn figures(&self, capture: &Capture) -> Vec<Figures> {
        let figures = |subject: &Subject| self.figures_of(subject, capture.channels.get(&subject.number)?);
        self.subjects.iter().filter_map(figures).collect()
    }

    fn figures_of(
        &self,
        &Subject { number, format, first_track }: &Subject,
        heard: &Heard,
    ) -> Option<Figures> {
        let (mut sinad_db, mut leak_db, mut response) = (-FLOOR_DB, None::<f64>, Vec::new());
        for slot in &self.slots {
            let start = heard.onset?.frame + format.frames(slot.start_s + GUARD_S - IMPULSE_AT_S);
            let frames = start..start + format.frames(slot.tone.seconds - 2.0 * GUARD_S);
            let samples = heard.samples.get(frames.start * format.tracks..frames.end * format.tracks)?;
            let mut gains_db = Vec::new();
            for track in 0..format.tracks {
                let samples: Vec<f32> = samples.iter().skip(track).step_by(format.tracks).copied().collect();
                let fit = || ToneFit::of(&samples, format.rate_hz.into(), slot.tone.hz);
                match (slot.purpose, slot.sounds_on(first_track + track, format)) {
                    (Purpose::Sinad, _) => sinad_db = sinad_db.min(fit().sinad_db),
                    (Purpose::Response, true) => gains_db.push(fit().level_dbfs - slot.tone.level_dbfs),
                    (Purpose::Crosstalk { .. }, false) => {
                        let power =
                            samples.iter().map(|&x| f64::from(x).powi(2)).sum::<f64>() / samples.len() as f64;
                        leak_db = Some(
                            leak_db.unwrap_or(FLOOR_DB).max(decibels(2.0 * power) - slot.tone.level_dbfs),
                        );
                    }
                    _ => {}
                }
            }
            let worst_db = gains_db.into_iter().max_by(|a, b| a.abs().total_cmp(&b.abs()));
            response.extend(worst_db.map(|db| Gain { hz: slot.tone.hz, gain_db: rounded(db.max(FLOOR_DB)) }));
        }
        Some(Figures {
            channel: number,
            rate_hz: format.rate_hz,
            sinad_db: rounded(sinad_db),
            crosstalk_db: leak_db.map(rounded),
            response,
        })
    }
}

fn slots(tracks: usize) -> Vec<Slot> {
    let response = RESPONSE_HZ.map(|hz| (Tone { hz, ..RESPONSE_TONE }, Purpose::Response));
    let bits = 0..tracks.next_power_of_two().ilog2();
    let crosstalk =
        bits.flat_map(|bit| [false, true].map(|set| (CROSSTALK_TONE, Purpose::Crosstalk { bit, set })));
    let tones = [(SINAD_TONE, Purpose::Sinad)].into_iter().chain(response).chain(crosstalk);
    let placed = |next_s: &mut f64, (tone, purpose): (Tone, Purpose)| {
        Some(Slot { start_s: std::mem::replace(next_s, *next_s + tone.seconds), tone, purpose })
    };
    tones.scan(TONES_AT_S, placed).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::instruments::loopback::sent_time::SentTime;
    use infravox_engine::{Audio, Listener};

    #[test]
    fn a_known_loss_and_a_known_leak_are_read_back() {
        let format = Format { rate_hz: 44_100, tracks: 1, bits: 16 };
        let formats = Formats(std::array::from_fn(|number| (number < 3).then_some(format)));
        let programme = Programme::new(&Show::default(), formats).unwrap();
        let sent: Vec<_> = programme.subjects.iter().map(|subject| programme.clip(subject).samples).collect();
        let leaky: Vec<f32> =
            sent[0].iter().zip(&*sent[2]).map(|(own, other)| 0.5 * own + 0.001 * other).collect();

        let sent_time = SentTime::default();
        sent_time.set(1.0);
        let mut capture = Capture::new(&sent_time, formats, programme.seconds());
        for (channel, samples) in [(0, &leaky), (1, &sent[1])] {
            capture.audio(&Audio::conference(channel, 777, samples));
        }
        let [leaky, clean] = &programme.figures(&capture)[..] else { panic!("two channels were heard") };
        assert!((leaky.crosstalk_db.unwrap() + 60.0).abs() < 0.05);
        assert!(leaky.response.len() == 12 && leaky.response.iter().all(|gain| gain.gain_db == -6.0));
        assert_eq!(clean.crosstalk_db, Some(FLOOR_DB));
        assert!((clean.sinad_db - 97.1).abs() < 0.5, "{}", clean.sinad_db);
    }
}
