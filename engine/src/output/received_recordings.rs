//! `--out-dir`: a WAV file for each channel or band.

use std::path::{Path, PathBuf};

use infravox_dsp::conference::CHANNELS;
use infravox_hal::file::WavSpec;

use super::recorder::Recorder;
use super::recording::{Backpressure, Recording};
use crate::error::{Error, Result};
use crate::job::Job;
use crate::programme::{Audio, Listener};
use crate::standard::Standard;

const BANDS: [&str; 3] = ["full", "low", "high"];
const SLOTS: usize = CHANNELS + BANDS.len();

/// A listener that records every channel that it is given.
pub struct Recordings(Recorder);

impl Recordings {
    /// Refuses at once if the folder cannot be made, or if any file in it could overwrite an input.
    pub fn start(folder: &Path, backpressure: Backpressure, job: &Job) -> Result<Self> {
        let names =
            (0..CHANNELS).map(|number| format!("channel-{number:02}")).chain(BANDS.map(str::to_owned));
        let paths: Vec<PathBuf> = names.map(|name| folder.join(name + ".wav")).collect();
        paths.iter().try_for_each(|path| job.files().check(path))?;
        Self::make_folder(folder)?;
        Recorder::start(paths, backpressure, job).map(Self)
    }

    pub fn make_folder(folder: &Path) -> Result<()> {
        let writable = || Ok(rustix::fs::access(folder, rustix::fs::Access::WRITE_OK)?);
        std::fs::create_dir_all(folder).and_then(|()| writable()).map_err(|error| {
            Error::failed(format!("cannot write in the folder {}: {error}", folder.display()))
        })
    }

    /// The `slot` of a channel's [`Recording`]s.
    pub fn slot(standard: Standard, channel: usize) -> usize {
        match standard {
            Standard::Conference => channel,
            Standard::Hifi => CHANNELS + channel,
        }
    }

    /// Closes the files, and lists them also if one has failed.
    pub fn finish(mut self) -> (Vec<Recording>, Result<()>) {
        (self.0.close(), self.0.finish())
    }
}

impl Listener for Recordings {
    fn audio(&mut self, audio: &Audio) {
        let spec = WavSpec { rate_hz: audio.rate_hz, tracks: audio.tracks as u16, bits: audio.bits };
        self.0.write(Self::slot(audio.standard, audio.channel), spec, audio.position, audio.samples);
    }

    /// A channel that has left the plan, or a source that has stalled, leaves nothing in memory.
    fn tick(&mut self) {
        (0..SLOTS).for_each(|slot| self.0.send(slot));
    }
}
