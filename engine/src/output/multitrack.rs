//! `--multitrack`: every channel on a track of its own, in one WAV file or on one sound card.

use std::os::unix::fs::FileTypeExt;
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};
use std::time::SystemTime;

use infravox_dsp::conference::CHANNELS;
use infravox_hal::device::Direction;
use infravox_hal::file::{WavSpec, is_standard_stream};

use super::aligner::{Aligner, Hold};
use super::card::{AudioClock, CardOutput, RATES_HZ};
use super::left_out::{Fate, LeftOut};
use super::received_recordings::Recordings;
use super::recorder::{Recorder, RecorderHealth};
use super::recording::{Backpressure, FileScheme, Recording};
use crate::error::{Error, Result};
use crate::job::{Event, Job, Timing};
use crate::programme::{Audio, BANDS, Listener};
use crate::show::{MOST_TRACKS, Multitrack, Track, or_here};
use crate::signal::{NamedCard, Signal};
use crate::standard::Standard;

/// The longest that frames wait for a receiver's slowest carrier. A file has time to spare.
const CARD_HOLD_S: f64 = 0.005;
const FILE_HOLD_S: f64 = 0.1;
/// Two hi-fi bands on clocks of their own come up to a section apart.
const BAND_HOLD_FRAMES: u64 = 2 * 384;
/// The multitrack goes over to another rate or standard once it has had only that for this long.
const CHANGE_OVER_S: f64 = 0.1;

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
    left_out: LeftOut,
    job: Job,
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
            Signal::File(path) => open_file(resolve(&path), tracks.len(), setup.clock, job)?,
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
        let left_out = LeftOut::new(if is_mapped { None } else { Some(tracks.len()) }, job);
        Ok(Self {
            destination,
            aligner: Aligner::new(tracks.len()),
            tracks,
            is_mapped,
            in_step: setup.in_step,
            format: None,
            other_format_s: [0.0; CHANNELS],
            left_out,
            job: job.clone(),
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
            Destination::File(mut recorder, _) => {
                let files = recorder.close();
                for Recording { path, seconds, .. } in files.iter().filter(|file| file.path.exists()) {
                    self.job.emit(Event::MultitrackWritten { path: path.clone(), seconds: *seconds });
                }
                (files, recorder.finish())
            }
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
        self.aligner.restart(tracks, Hold { longest_frames: hold_frames, is_eager: !is_file });
        self.format = Some((standard, WavSpec { rate_hz, tracks: tracks.len() as u16, bits }));
        if let Destination::File(_, Some(began)) = &self.destination {
            let so_far = std::time::Duration::from_secs_f64(position as f64 / f64::from(rate_hz));
            began.get_or_init(|| SystemTime::now() - so_far);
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
        let fate = match spec {
            _ if !has_track => Fate::NoTrack,
            Some(_) => Fate::Taken,
            None => Fate::OtherRate,
        };
        self.left_out.note(audio.channel, seconds, fate);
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

/// A job that cannot be run again leaves an earlier file alone, since that may be the morning's before a restart.
fn open_file(path: PathBuf, tracks: usize, clock: AudioClock, job: &Job) -> Result<Destination> {
    job.files().check(&path)?;
    let is_pipe = path.metadata().is_ok_and(|found| found.file_type().is_fifo());
    if path.is_dir() || is_standard_stream(&path) || (is_pipe && clock == AudioClock::Live) {
        let cure = "give a file, such as all.wav; another program can take live audio as a JACK client, or from /api/listen";
        return Err(Error::usage(format!("a multitrack cannot go to {}; {cure}", path.display())));
    }
    if !path.exists() {
        Recordings::make_folder(or_here(path.parent()))?;
    }
    let holds_a_recording = path.metadata().is_ok_and(|found| found.is_file() && found.len() > 0);
    let (live, is_kept) = (clock == AudioClock::Live, holds_a_recording && clock != AudioClock::File);
    if is_kept {
        job.emit(Event::Adjusted(format!(
            "{} is left as it is; the multitrack gets a numbered name beside it",
            path.display()
        )));
    }
    let scheme = FileScheme { replaces: !is_kept, ..FileScheme::at(vec![path]) };
    let (began, backpressure) =
        (Arc::clone(&scheme.began), if live { Backpressure::Drop } else { Backpressure::Wait });
    Ok(Destination::File(
        Recorder::with_scheme((1, tracks), scheme, backpressure, job)?,
        live.then_some(began),
    ))
}
