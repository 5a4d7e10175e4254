//! `infravox demo`: both links from end to end, with nothing but the program.

use std::f64::consts::TAU;
use std::path::{Path, PathBuf};

use infravox_dsp::channel::{Channel as Room, Fault, Reference};
use infravox_dsp::conference::{DEFAULT_SAMPLING, WAVEFORM};
use infravox_dsp::hifi::{AudioRate, Band};
use infravox_engine::internal::{Backpressure, Recording, Recordings};
use infravox_engine::status::ReceiverStatus;
use infravox_engine::{Error, Receiver, Result, Show, Stop, Transmitter};
use infravox_hal::file::{AudioReader, WavSpec, WavWriter};

use crate::terminal::summary::summary;
use crate::terminal::{messages, output, signals};

const EXAMPLES: &str = "Examples:
  infravox demo
  infravox demo --out-dir heard";

/// `demo/make-clips.sh` makes these.
const SPEECH: [(&str, &[u8]); 6] = [
    ("en.ogg", include_bytes!("demo/en.ogg")),
    ("fr.ogg", include_bytes!("demo/fr.ogg")),
    ("es.ogg", include_bytes!("demo/es.ogg")),
    ("de.ogg", include_bytes!("demo/de.ogg")),
    ("ru.ogg", include_bytes!("demo/ru.ogg")),
    ("el.ogg", include_bytes!("demo/el.ogg")),
];
const CONFERENCE_SHOW: &str = include_str!("demo/conference.toml");
const HIFI_SHOW: &str = include_str!("demo/hifi.toml");

const CHIME_FILE: &str = "chime.wav";
const CHIME: WavSpec = WavSpec { rate_hz: 48_000, tracks: 2, bits: 24 };

/// Noisy enough that the error correction has plenty to do, and no more than it can.
const CONFERENCE_EBN0_DB: f64 = 8.5;
const HIFI_EBN0_DB: f64 = 9.0;
const CLOCK_OFFSET_PPM: f64 = 50.0;
const LEVEL_DBFS: f64 = -15.0;
const NOISE_SEED: u64 = 61_603;

/// Send built-in speech through a noisy link and receive it
#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// Where the received audio goes
    #[arg(long, value_name = "DIR", default_value = "infravox-demo")]
    out_dir: PathBuf,
}

pub fn run(args: Args) -> Result<()> {
    let stop = signals::stop()?;
    let unwritable =
        |error| Error::failed(format!("cannot write to the temporary folder: {error}; set TMPDIR"));
    let inputs = tempfile::tempdir().map_err(unwritable)?;
    SPEECH
        .iter()
        .try_for_each(|(name, clip)| std::fs::write(inputs.path().join(name), clip))
        .map_err(unwritable)?;
    let demo = Demo { inputs: inputs.path(), out_dir: &args.out_dir, stop };

    output::print(heading("The conference link, IEC 61603-7: six languages", CONFERENCE_EBN0_DB))?;
    let (status, recordings) =
        demo.cross_room(CONFERENCE_SHOW, WAVEFORM.symbol_rate_hz, CONFERENCE_EBN0_DB)?;
    print_reception(&status, &recordings)?;

    let chime = inputs.path().join(CHIME_FILE);
    write_chime(&chime)?;
    output::print(heading("The hi-fi link, IEC 61603-8-1: a 24-bit chime", HIFI_EBN0_DB))?;
    let symbol_rate_hz = Band::Full.waveform(AudioRate::Hz48000).symbol_rate_hz;
    let (status, recordings) = demo.cross_room(HIFI_SHOW, symbol_rate_hz, HIFI_EBN0_DB)?;
    print_reception(&status, &recordings)?;

    let (sent, heard) = (read_all(&chime)?, read_all(&recordings[0].path)?);
    if !heard.windows(sent.len()).any(|window| window == sent) {
        return Err(Error::failed("the chime did not arrive bit for bit"));
    }
    output::print(format_args!("All {} samples of the chime arrived bit for bit.", sent.len()))?;
    output::print(format_args!("The WAV files in {} open in any player.", args.out_dir.display()))
}

fn heading(subject: &str, ebn0_db: f64) -> String {
    format!("{subject}, through noise at an Eb/N0 of {ebn0_db} dB\n\n")
}

fn print_reception(status: &ReceiverStatus, recordings: &[Recording]) -> Result<()> {
    output::print(summary(status, recordings) + "\n")
}

struct Demo<'a> {
    inputs: &'a Path,
    out_dir: &'a Path,
    stop: Stop,
}

impl Demo<'_> {
    /// Transmitter, room, receiver. The receiver is told nothing about the show.
    fn cross_room(
        &self,
        show: &str,
        symbol_rate_hz: f64,
        ebn0_db: f64,
    ) -> Result<(ReceiverStatus, Vec<Recording>)> {
        let mut show = Show::parse(show, &self.inputs.join("show.toml"))?;
        let job = messages::job();
        show.output.level_db = Some(LEVEL_DBFS);
        let mut transmitter = Transmitter::new(show, DEFAULT_SAMPLING, &job)?;

        let carriers = transmitter.handle().status().carriers.iter().filter(|carrier| carrier.on).count();
        let reference =
            Reference { rms: 10f64.powf(LEVEL_DBFS / 20.0) / (carriers as f64).sqrt(), symbol_rate_hz };
        let faults = [Fault::ClockOffset { ppm: CLOCK_OFFSET_PPM }, Fault::Noise { ebn0_db }];
        let mut room = Room::new(DEFAULT_SAMPLING, reference, &faults, NOISE_SEED).map_err(Error::failed)?;

        let mut receiver = Receiver::new(DEFAULT_SAMPLING, &job)?;
        let mut recordings = Recordings::start(self.out_dir, Backpressure::Wait, &job)?;

        let progress =
            output::progress("on air", transmitter.length_s().map(|seconds| (seconds * 1e3) as u64));
        let mut light = Vec::new();
        while let Some(signal) = transmitter.pull()? {
            if self.stop.requested() {
                return Err(Error::failed("the demo was interrupted"));
            }
            room.process(signal, &mut light);
            receiver.push(&light, &mut recordings);
            light.clear();
            progress.set_position((receiver.seconds() * 1e3) as u64);
        }
        room.flush(&mut light);
        receiver.push(&light, &mut recordings);
        receiver.finish(&mut recordings);

        let (recordings, recorded) = recordings.finish();
        recorded.and(transmitter.finish())?;
        if recordings.is_empty() {
            return Err(Error::failed("no signal found"));
        }
        Ok((receiver.status(), recordings))
    }
}

/// A rising major chord, each note further to the right, that dies away through the lowest bits.
fn write_chime(path: &Path) -> Result<()> {
    const NOTES_HZ: [f64; 4] = [440.0, 554.37, 659.26, 880.0];
    const NOTE_SPACING_S: f64 = 0.18;
    const DECAY_S: f64 = 0.25;
    const LENGTH_S: u32 = 2;
    let frame = |index: u32| {
        let mut sides = [0.0; 2];
        for (note, frequency_hz) in NOTES_HZ.into_iter().enumerate() {
            let age_s = (f64::from(index) / f64::from(CHIME.rate_hz) - note as f64 * NOTE_SPACING_S).max(0.0);
            let value = 0.4 * (-age_s / DECAY_S).exp() * (TAU * frequency_hz * age_s).sin();
            let rightward = note as f64 / (NOTES_HZ.len() - 1) as f64;
            sides = [sides[0] + value * (1.0 - rightward), sides[1] + value * rightward];
        }
        sides.map(|side| side as f32)
    };
    let mut writer = WavWriter::create(path, CHIME)?;
    writer.write(&(0..LENGTH_S * CHIME.rate_hz).flat_map(frame).collect::<Vec<_>>())?;
    Ok(writer.finish()?)
}

fn read_all(path: &Path) -> Result<Vec<f32>> {
    let mut reader = AudioReader::open(path)?;
    let mut samples = vec![0.0; reader.frames().unwrap_or(0) as usize * reader.tracks()];
    reader.read(&mut samples)?;
    Ok(samples)
}
