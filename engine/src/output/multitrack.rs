//! `--multitrack`: every channel on a track of its own, in one WAV file or on one sound card.

use std::path::{Path, PathBuf};
use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, OnceLock};
use std::time::SystemTime;

use infravox_dsp::conference::CHANNELS;
use infravox_hal::device::Direction;
use infravox_hal::file::{WavSpec, is_standard_stream};

use super::aligner::Aligner;
use super::card::{AudioClock, CardOutput, RATES_HZ};
use super::received_recordings::Recordings;
use super::recorder::{Recorder, RecorderHealth};
use super::recording::{Backpressure, FileScheme, Recording};
use crate::error::{Error, Result};
use crate::job::{Alarm, Event, Job, Timing};
use crate::programme::{Audio, BANDS, Listener};
use crate::show::{MOST_TRACKS, Multitrack, Track};
use crate::signal::{NamedCard, Signal};
use crate::standard::Standard;

/// How long frames wait for a receiver's slowest carrier. A file has time to spare.
const CARD_HOLD_S: f64 = 0.004;
const FILE_HOLD_S: f64 = 0.1;
/// Two hi-fi bands on clocks of their own come up to a section apart.
const BAND_HOLD_FRAMES: u64 = 2 * 384;
/// The multitrack goes over to another rate or standard once it has had only that for this long.
const CHANGE_OVER_S: f64 = 0.1;
/// A channel's alarm stands until so much audio has come without its cause.
const ALARM_HOLD_S: f64 = 0.5;

/// What a multitrack has to know of the programme that feeds it.
#[derive(Clone, Copy)]
pub struct MultitrackSetup {
    /// How many channel numbers there can come to be, from 0.
    pub channels: usize,
    /// Whether every channel's audio for a moment comes before [`MultitrackOutput::release`] is called.
    pub in_step: bool,
    pub clock: AudioClock,
    pub timing: Timing,
}

enum Destination {
    /// With the start of its timeline, if that follows the clock on the wall.
    File(Recorder, Option<Arc<OnceLock<SystemTime>>>),
    Card(Box<CardOutput>),
}

/// The channels that come and are left out, one bit for each.
#[derive(Default)]
struct LeftOut {
    without_track: AtomicU32,
    other_rate: AtomicU32,
}

/// A [`Listener`] that takes every channel.
pub struct MultitrackOutput {
    destination: Destination,
    aligner: Aligner,
    tracks: Vec<Track>,
    /// Whether a map leaves channels out on purpose.
    is_mapped: bool,
    in_step: bool,
    /// Those of the audio that it takes now.
    format: Option<(Standard, WavSpec)>,
    /// For how long each channel has come in another format, since the last audio in this one.
    other_format_s: [f64; CHANNELS],
    left_out: Arc<LeftOut>,
    /// The channels that have been left out in the latest stretch of audio, and that stretch's length for each.
    lately: [u32; 2],
    lately_s: [f64; CHANNELS],
}

impl MultitrackOutput {
    /// `resolve` says where a path leads. A file is made at the first audio, but refused now if it cannot be.
    pub fn open(
        settings: &Multitrack,
        resolve: impl FnOnce(&Path) -> PathBuf,
        setup: MultitrackSetup,
        job: &Job,
    ) -> Result<Self> {
        let is_mapped = !settings.tracks.is_empty();
        let mut tracks = settings.tracks.clone();
        if !is_mapped {
            tracks.extend((0..setup.channels as u8).map(Track::Mono));
        }
        let destination = match settings.destination().map_err(|(_, message)| Error::usage(message))? {
            Signal::File(path) => {
                open_file(resolve(&path), tracks.len(), setup.clock == AudioClock::Live, job)?
            }
            card => {
                let named = NamedCard::parse(&card.to_string(), Direction::Output, setup.timing)?;
                if !is_mapped {
                    tracks.truncate(named.tracks_left().unwrap_or(MOST_TRACKS).max(1));
                }
                let MultitrackSetup { clock, timing, .. } = setup;
                Destination::Card(
                    CardOutput::open_tracks(&named, (tracks.len(), true), &RATES_HZ, clock, timing, job)?
                        .into(),
                )
            }
        };
        let left_out = Arc::<LeftOut>::default();
        let (watched, count) = (Arc::downgrade(&left_out), tracks.len());
        job.watch(move |_| Some(watched.upgrade()?.alarms(count)));
        Ok(Self {
            destination,
            aligner: Aligner::new(tracks.len()),
            tracks,
            is_mapped,
            in_step: setup.in_step,
            format: None,
            other_format_s: [0.0; CHANNELS],
            left_out,
            lately: [0; 2],
            lately_s: [0.0; CHANNELS],
        })
    }

    /// Whether any channel that has a track has come.
    pub fn has_had_audio(&self) -> bool {
        self.format.is_some()
    }

    pub fn recorder_health(&self) -> Option<Arc<RecorderHealth>> {
        match &self.destination {
            Destination::File(recorder, _) => Some(recorder.health()),
            Destination::Card(_) => None,
        }
    }

    /// Sends on the frames for which every channel has had its time.
    pub fn release(&mut self) {
        if let Some((_, spec)) = self.format {
            self.aligner.release(&mut |position, frames| self.destination.write(spec, position, frames));
        }
    }

    /// Sends on the rest and closes. It lists the files, also if one has failed.
    pub fn finish(mut self) -> (Vec<Recording>, Result<()>) {
        self.flush();
        match self.destination {
            Destination::File(mut recorder, _) => (recorder.close(), recorder.finish()),
            Destination::Card(mut card) => {
                card.finish();
                (Vec::new(), Ok(()))
            }
        }
    }

    fn flush(&mut self) {
        if let Some((_, spec)) = self.format {
            self.aligner.flush(&mut |position, frames| self.destination.write(spec, position, frames));
        }
    }

    /// Goes over to the standard and the rate of `audio`. A WAV file cannot, so the next one begins.
    fn take_up(&mut self, &Audio { standard, rate_hz, position, .. }: &Audio) {
        self.flush();
        let is_file = matches!(self.destination, Destination::File(..));
        let hold_s = if is_file { FILE_HOLD_S } else { CARD_HOLD_S };
        let hold_frames = if self.in_step { 0 } else { (hold_s * f64::from(rate_hz)) as u64 };
        let (most_tracks, hold_frames, bits) = match standard {
            Standard::Conference => (MOST_TRACKS, hold_frames, 16),
            Standard::Hifi if is_file && !self.is_mapped => (BANDS, hold_frames.max(BAND_HOLD_FRAMES), 24),
            Standard::Hifi => (MOST_TRACKS, hold_frames.max(BAND_HOLD_FRAMES), 24),
        };
        let tracks = &self.tracks[..most_tracks.min(self.tracks.len())];
        self.aligner.restart(tracks, hold_frames);
        self.format = Some((standard, WavSpec { rate_hz, tracks: tracks.len() as u16, bits }));
        if let Destination::File(_, Some(began)) = &self.destination {
            let so_far = std::time::Duration::from_secs_f64(position as f64 / f64::from(rate_hz));
            began.get_or_init(|| SystemTime::now() - so_far);
        }
    }

    /// Keeps the alarms up to date with a piece that is `seconds` long.
    fn note(&mut self, channel: usize, seconds: f64, causes: [bool; 2]) {
        self.lately_s[channel] += seconds;
        let is_over = self.lately_s[channel] > ALARM_HOLD_S;
        let shown = [&self.left_out.without_track, &self.left_out.other_rate];
        for ((lately, shown), holds) in self.lately.iter_mut().zip(shown).zip(causes) {
            *lately |= u32::from(holds) << channel;
            let earlier = if is_over { 0 } else { shown.load(Relaxed) };
            shown.store(earlier | *lately, Relaxed);
        }
        if is_over {
            (self.lately, self.lately_s) = Default::default();
        }
    }
}

impl Listener for MultitrackOutput {
    fn audio(&mut self, audio: &Audio) {
        let seconds = (audio.samples.len() / audio.tracks) as f64 / f64::from(audio.rate_hz);
        let has_track = self.tracks.iter().any(|track| track.channel() == Some(audio.channel));
        let fits = |(standard, spec): (Standard, WavSpec)| {
            (standard, spec.rate_hz) == (audio.standard, audio.rate_hz)
        };
        if has_track && !self.format.is_some_and(fits) {
            self.other_format_s[audio.channel] += seconds;
            if self.format.is_none() || self.other_format_s[audio.channel] > CHANGE_OVER_S {
                self.take_up(audio);
            }
        }
        let spec = self.format.filter(|&format| fits(format)).map(|(_, spec)| spec);
        self.note(audio.channel, seconds, [!has_track && !self.is_mapped, has_track && spec.is_none()]);
        if let Some(spec) = spec {
            self.other_format_s = [0.0; CHANNELS];
            self.aligner.add(audio, &mut |position, frames| self.destination.write(spec, position, frames));
            if !self.in_step {
                self.release();
            }
        }
    }

    /// A source that has stalled leaves little in memory.
    fn tick(&mut self) {
        if let Destination::File(recorder, _) = &mut self.destination {
            recorder.send(0);
        }
    }
}

impl Destination {
    fn write(&mut self, spec: WavSpec, position: u64, frames: &[f32]) {
        match self {
            Self::File(recorder, _) => recorder.write(0, spec, position, frames),
            Self::Card(card) => card.write(spec.rate_hz, frames),
        }
    }
}

/// A `live` job leaves an earlier recording alone, since it may be that of the morning before a restart.
fn open_file(path: PathBuf, tracks: usize, live: bool, job: &Job) -> Result<Destination> {
    job.files().check(&path)?;
    if path.is_dir() || is_standard_stream(&path) {
        let example = "give --multitrack a file, such as all.wav, or a named pipe";
        return Err(Error::usage(format!("a multitrack cannot go to {}; {example}", path.display())));
    }
    if !path.exists() {
        Recordings::make_folder(
            path.parent().filter(|folder| *folder != Path::new("")).unwrap_or(Path::new(".")),
        )?;
    }
    let holds_a_recording = path.metadata().is_ok_and(|found| found.is_file() && found.len() > 0);
    if live && holds_a_recording {
        job.emit(Event::Adjusted(format!(
            "{} is left as it is; the multitrack gets a numbered name beside it",
            path.display()
        )));
    }
    let scheme = FileScheme { replaces: !(live && holds_a_recording), ..FileScheme::at(vec![path]) };
    let (began, backpressure) =
        (Arc::clone(&scheme.began), if live { Backpressure::Drop } else { Backpressure::Wait });
    Ok(Destination::File(
        Recorder::with_scheme((1, tracks), scheme, backpressure, job)?,
        live.then_some(began),
    ))
}

impl LeftOut {
    fn alarms(&self, tracks: usize) -> Vec<Alarm> {
        let no_track = format!("it has only {tracks} tracks; choose them with --multitrack-tracks");
        let causes = [
            (&self.without_track, &*no_track),
            (&self.other_rate, "its rate is not that of the other tracks"),
        ];
        let alarms = causes.into_iter().flat_map(|(channels, cause)| {
            let bits = channels.load(Relaxed);
            let channels = (0..CHANNELS as u8).filter(move |channel| bits >> channel & 1 == 1);
            channels.map(|channel| Alarm::NotOnMultitrack { channel, cause: cause.into() })
        });
        alarms.collect()
    }
}
