//! `record = true`: a WAV file for each such channel, as it goes to the coder.

use std::path::PathBuf;
use std::sync::{Arc, Mutex, OnceLock};
use std::time::SystemTime;

use infravox_dsp::conference::CHANNELS;
use infravox_hal::file::WavSpec;

use super::recorder::{Recorder, RecorderHealth};
use super::recording::{Backpressure, FileScheme};
use crate::error::{Error, Result};
use crate::job::Job;
use crate::lock;
use crate::programme::{Audio, Listener};
use crate::show::{RecordingName, Show};

pub struct SentRecordings {
    recorder: Recorder,
    recorded: [bool; CHANNELS],
    /// Present if the timeline follows the clock on the wall.
    began: Option<Arc<OnceLock<SystemTime>>>,
}

/// What each channel is called at present, for the names of its files.
pub type ChannelNames = Arc<Mutex<[String; CHANNELS]>>;

impl SentRecordings {
    pub fn start(show: &Show, live: bool, names: &ChannelNames, job: &Job) -> Result<Self> {
        let backpressure = if live { Backpressure::Drop } else { Backpressure::Wait };
        let split_s = show.record.split_minutes.map(|minutes| 60.0 * minutes);
        let mut scheme = FileScheme { from_start: false, split_s, ..FileScheme::at(unused_paths(show)) };
        if let Some(pattern) = &show.record.name {
            let pattern = RecordingName::parse(pattern).map_err(Error::usage)?;
            let (folder, names) = (show.resolve(&show.record.dir), Arc::clone(names));
            scheme.replaces = false;
            scheme.path = Box::new(move |number, start| {
                folder.join(pattern.fill(number, &lock(&names)[number], start) + ".wav")
            });
        }
        Ok(Self {
            began: live.then(|| Arc::clone(&scheme.began)),
            recorder: Recorder::with_scheme((CHANNELS, 1), scheme, backpressure, job)?,
            recorded: [false; CHANNELS],
        })
    }

    pub fn health(&self) -> Arc<RecorderHealth> {
        self.recorder.health()
    }

    pub fn select(&mut self, recorded: [bool; CHANNELS]) {
        (0..CHANNELS).filter(|&number| !recorded[number]).for_each(|number| self.recorder.send(number));
        self.recorded = recorded;
    }

    pub fn takes(&self, channel: usize) -> bool {
        self.recorded[channel]
    }

    /// The first call marks the start of the timeline.
    pub fn begin(&self) {
        self.began.iter().for_each(|began| _ = began.get_or_init(SystemTime::now));
    }

    pub fn finish(self) -> Result<()> {
        self.recorder.finish()
    }
}

impl Listener for SentRecordings {
    fn audio(&mut self, audio: &Audio) {
        if self.takes(audio.channel) {
            let spec = WavSpec { rate_hz: audio.rate_hz, tracks: audio.tracks as u16, bits: audio.bits };
            self.recorder.write(audio.channel, spec, audio.position, audio.samples);
        }
    }
}

/// A path for each channel. A show that is started again becomes a new take, and so cannot
/// overwrite the morning's recordings.
fn unused_paths(show: &Show) -> Vec<PathBuf> {
    let folder = show.resolve(&show.record.dir);
    let paths = |take: u32| -> Vec<PathBuf> {
        let suffix = if take == 1 { String::new() } else { format!("-take{take}") };
        (0..CHANNELS).map(|number| folder.join(format!("channel-{number:02}{suffix}.wav"))).collect()
    };
    (1..)
        .map(paths)
        .find(|paths| paths.iter().all(|path| path.symlink_metadata().is_err()))
        .unwrap_or_default()
}
