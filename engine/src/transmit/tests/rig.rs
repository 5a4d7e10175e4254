//! An engine wired to a receiver, and stepped by hand so that no test depends on a clock.

use std::f64::consts::TAU;
use std::ops::Range;
use std::path::PathBuf;

use infravox_dsp::Sampling;
use infravox_dsp::conference::{AudioPiece, CHANNELS, Events, Receiver, Settings};
use infravox_hal::file::{WavSpec, WavWriter};

use crate::error::Result;
use crate::job::Job;
use crate::show::{Channel, Clip, Input, Show};
use crate::status::ChannelState;
use crate::transmit::{Handle, Setup, Transmitter};

pub const RATE_HZ: u32 = 44_100;
/// Carriers 0 to 2.
pub const SAMPLING: Sampling = Sampling::complex(2e6, 3e6);

pub type Edit<'a> = &'a dyn Fn(&mut Show);

pub struct Rig {
    pub engine: Transmitter,
    pub handle: Handle,
    pub receiver: Receiver,
    pub heard: Heard,
    /// The mean square of the latest piece of signal.
    pub signal_power: f32,
    folder: tempfile::TempDir,
}

/// The left and right track of each channel, from the start of the signal.
#[derive(Default)]
pub struct Heard([[Vec<f32>; 2]; CHANNELS]);

impl Events for Heard {
    fn audio(&mut self, piece: &AudioPiece) {
        for (side, track) in self.0[usize::from(piece.channel)].iter_mut().enumerate() {
            track.resize(piece.at as usize, 0.0);
            let frames = piece.samples.chunks(piece.tracks);
            track.extend(frames.map(|frame| f32::from(frame[side % piece.tracks]) / 32768.0));
        }
    }
}

impl Heard {
    pub fn track(&self, number: usize, side: usize, seconds: Range<f64>) -> &[f32] {
        &self.0[number][side][samples(seconds.start)..samples(seconds.end)]
    }

    pub fn all(&self, number: usize) -> &[f32] {
        &self.0[number][0]
    }

    /// The peak level of the part at `hz` in a channel's first track.
    pub fn tone_db(&self, number: usize, hz: f64, seconds: Range<f64>) -> f64 {
        tone_db(self.track(number, 0, seconds), hz)
    }

    pub fn peak_db(&self, number: usize, seconds: Range<f64>) -> f64 {
        20.0 * f64::from(self.track(number, 0, seconds).iter().fold(0.0, |peak, x| x.abs().max(peak))).log10()
    }
}

pub fn samples(seconds: f64) -> usize {
    (seconds * f64::from(RATE_HZ)).round() as usize
}

/// The peak level of the part of `audio` at `hz`, through a Hann window.
pub fn tone_db(audio: &[f32], hz: f64) -> f64 {
    let length = audio.len() as f64;
    let term = |(n, &sample): (usize, &f32)| {
        let window = 1.0 - (TAU * n as f64 / length).cos();
        num_complex::Complex64::from_polar(
            window * f64::from(sample),
            TAU * hz * n as f64 / f64::from(RATE_HZ),
        )
    };
    20.0 * (2.0 * audio.iter().enumerate().map(term).sum::<num_complex::Complex64>().norm() / length).log10()
}

pub fn sine(hz: f64, peak_db: f64, seconds: f64) -> Vec<f32> {
    let sample = |n| 10_f64.powf(peak_db / 20.0) * (TAU * hz * n as f64 / f64::from(RATE_HZ)).sin();
    (0..samples(seconds)).map(|n| sample(n) as f32).collect()
}

pub fn make_fifo(path: &std::path::Path) {
    rustix::fs::mkfifoat(rustix::fs::CWD, path, rustix::fs::Mode::RWXU).unwrap();
}

pub fn clip(parts: &[Vec<f32>]) -> Input {
    Input::Clip(Clip::new(RATE_HZ, 1, parts.concat()))
}

pub fn input(text: &str) -> Option<Input> {
    Some(text.parse().unwrap())
}

/// Channels 0 upward, with tones at −12 dBFS of 500 Hz, 1500 Hz and so on.
pub fn tones(count: u8) -> Show {
    let channel =
        |n| Channel::new(n, format!("Tone {n}"), input(&format!("tone:{}", 500 + 1000 * u32::from(n))));
    Show { channels: (0..count).map(channel).collect(), ..Show::default() }
}

#[track_caller]
pub fn assert_near(measured_db: f64, expected_db: f64) {
    assert!((measured_db - expected_db).abs() < 0.3, "{measured_db:.2} dB, not {expected_db} dB");
}

impl Rig {
    /// Runs `show` in the short pieces of a live signal.
    pub fn new(show: Show) -> Self {
        Self::with_files(show, &[], true)
    }

    /// Runs `show` from a folder that holds `files`, each a name and its tracks.
    pub fn with_files(mut show: Show, files: &[(&str, &[Vec<f32>])], live: bool) -> Self {
        let folder = tempfile::tempdir().unwrap();
        for (name, tracks) in files {
            let spec = WavSpec { rate_hz: RATE_HZ, tracks: tracks.len() as u16, bits: 16 };
            let frames: Vec<f32> =
                (0..tracks[0].len()).flat_map(|n| tracks.iter().map(move |t| t[n])).collect();
            let mut writer = WavWriter::create(&folder.path().join(name), spec).unwrap();
            writer.write(&frames).and_then(|()| writer.finish()).unwrap();
        }
        show.path = folder.path().join("show.toml");
        Self::in_folder(show, folder, live)
    }

    /// Runs a show file with this text.
    pub fn from_file(text: &str) -> Self {
        let folder = tempfile::tempdir().unwrap();
        std::fs::write(folder.path().join("show.toml"), text).unwrap();
        Self::in_folder(Show::load_for(&folder.path().join("show.toml"), true).unwrap(), folder, true)
    }

    fn in_folder(show: Show, folder: tempfile::TempDir, live: bool) -> Self {
        let engine = Transmitter::with_setup(
            show,
            Setup { live, endless: true, ..Setup::new(SAMPLING, &Job::default()) },
        )
        .unwrap();
        let receiver = Receiver::new(Settings::new(SAMPLING)).unwrap();
        Self { handle: engine.handle(), engine, receiver, heard: Heard::default(), signal_power: 0.0, folder }
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    /// Closes the recordings, and keeps their folder.
    pub fn finish(self) -> (Result<()>, tempfile::TempDir) {
        (self.engine.finish(), self.folder)
    }

    pub fn run_until(&mut self, seconds: f64) -> &mut Self {
        while self.engine.seconds() < seconds {
            let signal = self.engine.pull().unwrap().expect("the signal goes on");
            if !signal.is_empty() {
                self.signal_power =
                    signal.iter().map(|value| value * value).sum::<f32>() / signal.len() as f32;
            }
            self.receiver.process(signal, &mut self.heard);
        }
        self
    }

    pub fn try_change(&self, edit: impl FnOnce(&mut Show)) -> Result<()> {
        self.handle.change(edit)
    }

    #[track_caller]
    pub fn change(&mut self, edit: impl FnOnce(&mut Show)) -> &mut Self {
        self.try_change(edit).unwrap();
        self
    }

    /// The alarms, but for the one that tells how slowly the test runs.
    pub fn alarms(&self) -> Vec<String> {
        self.handle.status().alarms.into_iter().filter(|alarm| !alarm.contains("takes no signal")).collect()
    }

    pub fn state(&self, index: usize) -> ChannelState {
        self.handle.status().channels[index].state
    }

    /// Asserts that channel `number` sounded, sample for sample, as it does when `show` is left alone.
    #[track_caller]
    pub fn assert_untouched(&self, number: usize, show: Show) {
        let seconds = self.engine.seconds();
        let mut alone = Self::new(show);
        alone.run_until(seconds);
        let span = 0.02..seconds - 0.01;
        assert!(alone.heard.peak_db(number, span.clone()) > -40.0, "there is nothing to compare");
        let (heard, expected) =
            (self.heard.track(number, 0, span.clone()), alone.heard.track(number, 0, span));
        assert_eq!(
            heard.iter().zip(expected).position(|(a, b)| a != b),
            None,
            "channel {number} was disturbed"
        );
    }
}
