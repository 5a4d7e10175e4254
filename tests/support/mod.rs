//! What the tests that drive the program share: a scratch folder, a way to run it, and audio to
//! send and compare.

#![allow(dead_code, reason = "each test program uses a part")]

use std::f64::consts::TAU;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

/// Generous, since it only ever ends a test that has failed.
const PATIENCE: Duration = Duration::from_secs(120);

/// A file of the material that lies beside the checkout.
pub fn shared(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../shared").join(path)
}

/// The program under test. `INFRAVOX_PROGRAM` names another build, such as a release.
pub fn program() -> PathBuf {
    std::env::var_os("INFRAVOX_PROGRAM").unwrap_or(env!("CARGO_BIN_EXE_infravox").into()).into()
}

/// Waits until `poll` gives something.
pub fn wait_for<T>(what: &str, mut poll: impl FnMut() -> Option<T>) -> T {
    let started = Instant::now();
    loop {
        if let Some(value) = poll() {
            return value;
        }
        assert!(started.elapsed() < PATIENCE, "gave up waiting for {what}");
        std::thread::sleep(Duration::from_millis(10));
    }
}

/// A temporary folder in which the program runs.
pub struct Scratch(tempfile::TempDir);

/// What a run printed.
pub struct Printed {
    pub stdout: String,
    pub stderr: String,
}

impl Scratch {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        std::fs::write(self.path(name), contents).unwrap();
    }

    pub fn read(&self, name: &str) -> Vec<u8> {
        std::fs::read(self.path(name)).unwrap_or_else(|error| panic!("{name}: {error}"))
    }

    pub fn json(&self, name: &str) -> serde_json::Value {
        serde_json::from_slice(&self.read(name)).unwrap()
    }

    pub fn wav(&self, name: &str) -> Wav {
        Wav::read(&self.path(name))
    }

    /// The program with `arguments`, which are split at spaces.
    pub fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(program());
        command.args(arguments.split_whitespace()).current_dir(self.0.path()).stdin(Stdio::null());
        command.env("XDG_STATE_HOME", self.path("state")).env_remove("STATE_DIRECTORY");
        command
    }

    /// Runs the program, which must succeed.
    #[track_caller]
    pub fn run(&self, arguments: &str) -> Printed {
        expect_status(&mut self.command(arguments), 0)
    }

    /// Runs the program, which must exit with `status`, and returns its messages.
    #[track_caller]
    pub fn fail(&self, status: i32, arguments: &str) -> String {
        expect_status(&mut self.command(arguments), status).stderr
    }

    /// Runs a line of Bash that must succeed, in which `infravox` is the program.
    #[track_caller]
    pub fn shell(&self, line: &str) -> Printed {
        let script = format!("infravox() {{ \"$0\" \"$@\"; }}; {line}");
        let mut bash = Command::new("bash");
        bash.args(["-eo", "pipefail", "-c", &script]).arg(program());
        expect_status(bash.current_dir(self.0.path()).stdin(Stdio::null()), 0)
    }
}

#[track_caller]
pub fn expect_status(command: &mut Command, status: i32) -> Printed {
    let output = command.output().unwrap();
    let [stdout, stderr] =
        [output.stdout, output.stderr].map(|bytes| String::from_utf8_lossy(&bytes).into_owned());
    assert_eq!(output.status.code(), Some(status), "{command:?}\n{stderr}");
    Printed { stdout, stderr }
}

/// A process that does not outlive its test.
pub struct Running(pub Child);

impl Running {
    pub fn signal(&self, signal: rustix::process::Signal) {
        rustix::process::kill_process(rustix::process::Pid::from_child(&self.0), signal).unwrap();
    }

    /// The exit status, or `None` if a signal ended it.
    pub fn wait(&mut self) -> Option<i32> {
        wait_for("the program to end", || self.0.try_wait().unwrap()).code()
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}

/// A WAV file of integers, as an independent reader sees it.
pub struct Wav {
    pub rate_hz: u32,
    pub bits: u16,
    /// With full scale 1.
    pub tracks: Vec<Vec<f32>>,
}

impl Wav {
    #[track_caller]
    pub fn read(path: &Path) -> Self {
        let mut reader =
            hound::WavReader::open(path).unwrap_or_else(|error| panic!("{}: {error}", path.display()));
        let hound::WavSpec { channels, sample_rate, bits_per_sample, .. } = reader.spec();
        let scale = 2f32.powi(i32::from(bits_per_sample) - 1);
        let samples: Vec<f32> =
            reader.samples::<i32>().map(|sample| sample.unwrap() as f32 / scale).collect();
        let track = |index| samples.iter().copied().skip(index).step_by(channels.into()).collect();
        Self {
            rate_hz: sample_rate,
            bits: bits_per_sample,
            tracks: (0..usize::from(channels)).map(track).collect(),
        }
    }

    pub fn write(&self, path: &Path) {
        let spec = hound::WavSpec {
            channels: self.tracks.len() as u16,
            sample_rate: self.rate_hz,
            bits_per_sample: self.bits,
            sample_format: hound::SampleFormat::Int,
        };
        let scale = 2f32.powi(i32::from(self.bits) - 1);
        let mut writer = hound::WavWriter::create(path, spec).unwrap();
        for sample in (0..self.tracks[0].len()).flat_map(|n| self.tracks.iter().map(move |track| track[n])) {
            writer.write_sample((sample * scale).round() as i32).unwrap();
        }
        writer.finalize().unwrap();
    }

    pub fn seconds(&self) -> f64 {
        self.tracks[0].len() as f64 / f64::from(self.rate_hz)
    }

    /// The first track from `start_s` to `end_s`.
    #[track_caller]
    pub fn between(&self, start_s: f64, end_s: f64) -> &[f32] {
        let [start, end] = [start_s, end_s].map(|seconds| (seconds * f64::from(self.rate_hz)) as usize);
        &self.tracks[0][start..end]
    }
}

/// A sine at half of full scale.
pub fn tone(frequency_hz: f64, rate_hz: u32, seconds: f64) -> Vec<f32> {
    let step = TAU * frequency_hz / f64::from(rate_hz);
    (0..(seconds * f64::from(rate_hz)) as u32).map(|n| 0.5 * (step * f64::from(n)).sin() as f32).collect()
}

fn energy(samples: impl IntoIterator<Item = f32>) -> f64 {
    samples.into_iter().map(|sample| f64::from(sample).powi(2)).sum()
}

pub fn rms_dbfs(samples: &[f32]) -> f64 {
    10.0 * (energy(samples.iter().copied()) / samples.len() as f64).log10()
}

/// The power of `reference` over that of its difference from `received`, where both have samples.
pub fn snr_db(reference: &[f32], received: &[f32]) -> f64 {
    let pairs = || reference.iter().zip(received);
    10.0 * (energy(pairs().map(|(a, _)| *a)) / energy(pairs().map(|(a, b)| a - b))).log10()
}

/// How many samples, up to `most`, `received` lags behind a short `reference`.
pub fn delay(reference: &[f32], received: &[f32], most: usize) -> usize {
    let misfit = |window: &[f32]| energy(reference.iter().zip(window).map(|(a, b)| a - b));
    let misfits = received.windows(reference.len()).take(most + 1).map(misfit).enumerate();
    misfits.min_by(|a, b| a.1.total_cmp(&b.1)).expect("enough was received").0
}

/// The power of a sine of `frequency_hz`, fitted by least squares, over that of everything else.
pub fn sinad_db(samples: &[f32], frequency_hz: f64, rate_hz: u32) -> f64 {
    let step = TAU * frequency_hz / f64::from(rate_hz);
    let (mut ss, mut sc, mut cc, mut xs, mut xc) = (0.0, 0.0, 0.0, 0.0, 0.0);
    for (n, &sample) in samples.iter().enumerate() {
        let ((sin, cos), x) = ((step * n as f64).sin_cos(), f64::from(sample));
        (ss, sc, cc, xs, xc) = (ss + sin * sin, sc + sin * cos, cc + cos * cos, xs + x * sin, xc + x * cos);
    }
    let fitted = (xs * xs * cc - 2.0 * xs * xc * sc + xc * xc * ss) / (ss * cc - sc * sc);
    10.0 * (fitted / (energy(samples.iter().copied()) - fitted).abs()).log10()
}
