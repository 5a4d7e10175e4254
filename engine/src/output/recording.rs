//! One slot of a recorder, as files on a disk.

use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};
use std::time::{Duration, SystemTime};

use chrono::{DateTime, Datelike, Local, Timelike};
use infravox_hal::file::{AudioReader, Origination, WavSpec, WavWriter};

use crate::error::{Error, Result};
use crate::job::JobFiles;

/// The longest mono recording (about ten minutes) that is rewritten while others queue for the disk.
const LONGEST_LIVE_WIDENING_FRAMES: u64 = 25_000_000;

/// What happens when the disk falls behind.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Backpressure {
    /// Audio is dropped, and silence takes its place.
    Drop,
    /// The caller waits.
    Wait,
}

/// A file that a recorder made.
#[derive(Clone, Debug, serde::Serialize)]
pub struct Recording {
    #[serde(skip)]
    pub slot: usize,
    #[serde(serialize_with = "as_text")]
    pub path: PathBuf,
    pub seconds: f64,
}

/// A path need not be Unicode, and JSON must.
fn as_text<S: serde::Serializer>(path: &Path, to: S) -> std::result::Result<S::Ok, S::Error> {
    to.collect_str(&path.display())
}

/// How a recorder's files are named and cut.
pub struct FileScheme {
    /// The path for a slot's file that begins at some time. A second file for one path gets `-2`.
    pub path: Box<dyn Fn(usize, DateTime<Local>) -> PathBuf + Send + Sync>,
    /// Whether a file that is already there is replaced, or else left alone.
    pub replaces: bool,
    /// Whether a slot's first file starts with the timeline, or else with its own first audio.
    pub from_start: bool,
    /// All slots begin new files together, at each multiple of this on the timeline.
    pub split_s: Option<f64>,
    /// When the timeline began, if it follows the clock on the wall.
    pub began: Arc<OnceLock<SystemTime>>,
}

impl FileScheme {
    /// One file for each slot, from the start of the timeline.
    pub fn at(paths: Vec<PathBuf>) -> Self {
        let path = Box::new(move |slot: usize, _| paths[slot].clone());
        Self { path, replaces: true, from_start: true, split_s: None, began: Arc::default() }
    }
}

/// One slot's files. Audio that does not fit the open one begins the next.
pub(super) struct Track {
    slot: usize,
    scheme: Arc<FileScheme>,
    backpressure: Backpressure,
    files: JobFiles,
    open: Option<Part>,
    recordings: Vec<Recording>,
    unsettled: bool,
    failed: bool,
}

struct Part {
    writer: WavWriter,
    spec: WavSpec,
    origination: Option<Origination>,
    frames: u64,
    /// The place on the slot's timeline that comes next.
    position: u64,
}

impl Track {
    pub(super) fn new(
        slot: usize,
        scheme: Arc<FileScheme>,
        backpressure: Backpressure,
        files: JobFiles,
    ) -> Self {
        Self {
            slot,
            scheme,
            backpressure,
            files,
            open: None,
            recordings: Vec::new(),
            unsettled: false,
            failed: false,
        }
    }

    /// After one failure the slot takes no more audio, and keeps what it has.
    pub(super) fn write(&mut self, spec: WavSpec, mut position: u64, mut samples: &[f32]) -> Result<()> {
        let tracks = u64::from(spec.tracks);
        while !self.failed && !samples.is_empty() {
            let room = (self.split_after(spec, position) - position).saturating_mul(tracks);
            let (now, later) = samples.split_at(room.min(samples.len() as u64) as usize);
            self.write_to_one_file(spec, position, now)?;
            (position, samples) = (position + now.len() as u64 / tracks, later);
        }
        Ok(())
    }

    /// Where the file ends that holds `position`.
    fn split_after(&self, spec: WavSpec, position: u64) -> u64 {
        let frames = self.scheme.split_s.map(|seconds| (seconds * f64::from(spec.rate_hz)).round() as u64);
        frames.map_or(u64::MAX, |frames| (position + 1).next_multiple_of(frames))
    }

    fn write_to_one_file(&mut self, spec: WavSpec, position: u64, samples: &[f32]) -> Result<()> {
        let written = self.part_for(spec, position).and_then(|mut part| {
            part.append(spec, position, samples)?;
            Ok(part)
        });
        (self.failed, self.unsettled) = (written.is_err(), true);
        let part = self.open.insert(written?);
        if let Some(recording) = self.recordings.last_mut() {
            recording.seconds = part.frames as f64 / f64::from(part.spec.rate_hz);
        }
        Ok(())
    }

    /// Brings the file and its header up to date. One that has been deleted would swallow all the rest, so the next
    /// audio begins another.
    pub(super) fn settle(&mut self) -> Result<()> {
        let Some(part) = self.open.as_mut().filter(|_| std::mem::take(&mut self.unsettled)) else {
            return Ok(());
        };
        part.writer.finish()?;
        match self.recordings.last().filter(|open| open.path.try_exists().is_ok_and(|exists| !exists)) {
            Some(Recording { path, .. }) => {
                self.open = None;
                let path = path.display();
                Err(Error::failed(format!(
                    "{path} has been deleted or moved; the rest goes to a numbered file in its place"
                )))
            }
            None => Ok(()),
        }
    }

    /// The open file, and the bytes a second by which it grows.
    pub(super) fn growth(&self) -> Option<(&Path, u64)> {
        let WavSpec { rate_hz, tracks, bits } = self.open.as_ref()?.spec;
        Some((&self.recordings.last()?.path, u64::from(rate_hz) * u64::from(tracks * bits / 8)))
    }

    pub(super) fn into_recordings(self) -> Vec<Recording> {
        self.recordings
    }

    fn part_for(&mut self, spec: WavSpec, position: u64) -> Result<Part> {
        let Some(mut part) = self.open.take() else {
            return self.begin(
                spec,
                if self.scheme.from_start && self.recordings.is_empty() { 0 } else { position },
            );
        };
        let in_time = position < self.split_after(part.spec, part.position - 1);
        if in_time && (part.spec == spec || (spec.tracks == 1 && part.spec == WavSpec { tracks: 2, ..spec }))
        {
            return Ok(part);
        }
        part.writer.finish()?;
        let path = self.recordings.last().map(|open| open.path.clone()).unwrap_or_default();
        let turns_stereo = spec.tracks == 2 && part.spec == WavSpec { tracks: 1, ..spec };
        let affordable =
            self.backpressure == Backpressure::Wait || part.frames <= LONGEST_LIVE_WIDENING_FRAMES;
        if in_time && turns_stereo && affordable && path.is_file() {
            Ok(Part { writer: widen(&path, spec, part.origination)?, spec, ..part })
        } else {
            self.begin(spec, position)
        }
    }

    fn unused_path(&self, start: DateTime<Local>) -> PathBuf {
        let first = (self.scheme.path)(self.slot, start);
        let numbered = |number: u32| {
            let mut name = first.file_stem().unwrap_or_default().to_owned();
            name.push(format!("-{number}.wav"));
            first.with_file_name(name)
        };
        let is_unused = |path: &PathBuf| match self.scheme.replaces {
            true => self.recordings.iter().all(|earlier| earlier.path != *path),
            false => path.symlink_metadata().is_err(),
        };
        std::iter::once(first.clone()).chain((2..).map(numbered)).find(is_unused).unwrap_or_default()
    }

    fn begin(&mut self, spec: WavSpec, position: u64) -> Result<Part> {
        let offset = Duration::from_secs_f64(position as f64 / f64::from(spec.rate_hz));
        let start = self.scheme.began.get().map(|&began| DateTime::from(began + offset));
        let path = self.unused_path(start.unwrap_or_else(Local::now));
        self.files.output(&path)?;
        if let Some(folder) = path.parent() {
            std::fs::create_dir_all(folder).map_err(|error| {
                Error::failed(format!("cannot make the folder {}: {error}", folder.display()))
            })?;
        }
        let origination = start.and_then(origination);
        let writer = create(&path, spec, origination)?;
        self.recordings.push(Recording { slot: self.slot, path, seconds: 0.0 });
        Ok(Part { writer, spec, origination, frames: 0, position })
    }
}

impl Part {
    fn append(&mut self, spec: WavSpec, position: u64, samples: &[f32]) -> Result<()> {
        let (gap, frames) =
            (position.saturating_sub(self.position), (samples.len() / usize::from(spec.tracks)) as u64);
        self.writer.write_silence(gap)?;
        if spec == self.spec {
            self.writer.write(samples)?
        } else {
            write_to_both_sides(&mut self.writer, samples)?
        }
        self.frames += gap + frames;
        self.position = position + frames;
        Ok(())
    }
}

fn origination(start: DateTime<Local>) -> Option<Origination> {
    let since_midnight = Duration::new(start.num_seconds_from_midnight().into(), start.nanosecond());
    Origination::new(start.year().try_into().ok()?, start.month() as u8, start.day() as u8, since_midnight)
}

/// A file whose time of day is known is Broadcast WAV.
fn create(path: &Path, spec: WavSpec, origination: Option<Origination>) -> Result<WavWriter> {
    Ok(match origination {
        Some(origination) => WavWriter::create_broadcast(path, spec, origination)?,
        None => WavWriter::create(path, spec)?,
    })
}

fn write_to_both_sides(writer: &mut WavWriter, mono: &[f32]) -> Result<()> {
    let mut stereo = [[0.0; 2]; 1024];
    for piece in mono.chunks(stereo.len()) {
        stereo.iter_mut().zip(piece).for_each(|(frame, &sample)| *frame = [sample; 2]);
        writer.write(stereo[..piece.len()].as_flattened())?;
    }
    Ok(())
}

/// Replaces a mono file by a stereo copy, once that is whole, and returns the copy's writer.
fn widen(path: &Path, spec: WavSpec, origination: Option<Origination>) -> Result<WavWriter> {
    let failed = |error| Error::failed(format!("cannot turn {} into stereo: {error}", path.display()));
    let path = path.canonicalize().map_err(failed)?;
    let copy = tempfile::NamedTempFile::new_in(path.parent().unwrap_or(&path)).map_err(failed)?;
    let (mut reader, mut writer) = (AudioReader::open(&path)?, create(copy.path(), spec, origination)?);
    let mut mono = [0.0; 4096];
    while let frames @ 1.. = reader.read(&mut mono)? {
        write_to_both_sides(&mut writer, &mono[..frames])?;
    }
    writer.finish()?;
    path.metadata().and_then(|old| copy.as_file().set_permissions(old.permissions())).map_err(failed)?;
    copy.persist(&path).map_err(|refusal| failed(refusal.error))?;
    Ok(writer)
}
