//! The flags that the modem's commands share.

use std::path::PathBuf;

use infravox_dsp::datalink::{self, Channel, Character, Code, Format, Framing, Polynomial};
use infravox_dsp::voiceband::{Dropouts, Line, LineSettings, Mode, Modulation};
use infravox_engine::internal::JobFiles;
use infravox_engine::{Error, Result};

use crate::terminal::output;
use crate::voiceband::line::PcmFormat;
use crate::voiceband::packing::Shape;

/// At a bit error rate of 10⁻⁴, one such frame in ten is hit, and its overhead is about as much again.
const USUAL_BLOCK_BYTES: usize = 128;
const LONGEST_WAIT_S: f64 = 86_400.0;

/// The modem at `bit_rate`, or at its fastest.
pub fn mode(modulation: Modulation, bit_rate: Option<u32>) -> Result<Mode> {
    let Some(bit_rate) = bit_rate else { return Ok(Mode::fastest(modulation)) };
    Channel::VoiceBand.warning(bit_rate).into_iter().for_each(|warning| tracing::warn!("{warning}"));
    Mode::new(modulation, bit_rate).map_err(Error::usage)
}

pub fn seconds(text: &str) -> std::result::Result<f64, String> {
    let seconds = text.parse().ok().filter(|seconds| (0.01..=LONGEST_WAIT_S).contains(seconds));
    seconds.ok_or(format!("give 0.01 to {LONGEST_WAIT_S} seconds"))
}

#[derive(Debug, clap::Args)]
pub struct ReportFlag {
    /// Write a JSON report; - is standard output
    #[arg(long, value_name = "FILE")]
    pub report: Option<PathBuf>,
}

impl ReportFlag {
    pub fn claim(&self, files: &JobFiles) -> Result<()> {
        self.report.as_deref().map_or(Ok(()), |path| files.report(path))
    }

    pub fn write(&self, report: &impl serde::Serialize) -> Result<()> {
        self.report.as_deref().map_or(Ok(()), |path| output::write_report(path, report))
    }
}

#[derive(Clone, Copy, Debug, PartialEq, clap::ValueEnum)]
pub enum Data {
    /// Bytes one after another, low bit first
    #[value(alias = "synchronous")]
    Sync,
    /// Characters with start and stop bits
    #[value(alias = "async")]
    StartStop,
    /// HDLC frames; in a call, repeated on request
    Hdlc,
    /// Blocks of a fixed length; in a call, repeated on request
    Blocks,
}

#[derive(Clone, Copy, Debug, clap::ValueEnum)]
enum Preset {
    Ones,
    Zeros,
}

#[derive(Debug, clap::Args)]
#[command(about = None, long_about = None)]
pub struct DataFlags {
    /// How bytes are carried [default: sync in a file, but start-stop for V.21; start-stop in a call, but hdlc for a transfer]
    #[arg(long, value_name = "KIND", help_heading = "Data")]
    pub data: Option<Data>,

    /// Data bits, parity and stop bits of a start-stop character [default: 8N1]
    #[arg(long, value_name = "8N1", help_heading = "Data")]
    character: Option<Character>,

    /// crc5, crc8, crc15, crc16, crc16-ibm, crc16-d6, crc24, crc24-d6 or crc32 [default: crc16, but crc32 for a transfer]
    #[arg(long, value_name = "NAME", help_heading = "Data")]
    polynomial: Option<Polynomial>,

    /// What the check register starts from [default: ones]
    #[arg(long, help_heading = "Data")]
    preset: Option<Preset>,

    /// Bytes in a block, or at most in a frame, without the check field [default: 128]
    #[arg(long, value_name = "BYTES", help_heading = "Data")]
    block: Option<usize>,
}

/// What applies where the flags are silent.
#[derive(Clone, Copy)]
pub struct Usual {
    pub data: Data,
    pub polynomial: Polynomial,
    /// Whether frames may be as long as their polynomial allows, as suits one who only reads them.
    pub any_length: bool,
}

impl DataFlags {
    fn has_frame_flags(&self) -> bool {
        self.polynomial.is_some() || self.preset.is_some() || self.block.is_some()
    }

    pub fn is_silent(&self) -> bool {
        self.data.is_none() && self.character.is_none() && !self.has_frame_flags()
    }

    pub fn shape(&self, usual: Usual) -> Result<Shape> {
        let implied =
            self.character.map(|_| Data::StartStop).or(self.has_frame_flags().then_some(Data::Hdlc));
        let data = self.data.or(implied).unwrap_or(usual.data);
        if self.character.is_some() && data != Data::StartStop {
            return Err(Error::usage("--character is only for --data start-stop"));
        }
        let framing = match data {
            Data::Sync | Data::StartStop if self.has_frame_flags() => {
                return Err(Error::usage(
                    "--polynomial, --preset and --block are only for --data hdlc or blocks",
                ));
            }
            Data::Sync => return Ok(Shape::Sync),
            Data::StartStop => return Ok(Shape::StartStop(self.character.unwrap_or_default())),
            Data::Hdlc => Framing::Hdlc,
            Data::Blocks => Framing::Blocks,
        };
        let polynomial = self.polynomial.unwrap_or(usual.polynomial);
        let preset = if matches!(self.preset, Some(Preset::Zeros)) {
            datalink::Preset::Zeros
        } else {
            datalink::Preset::Ones
        };
        let wanted =
            if usual.any_length && data == Data::Hdlc { Format::MOST_BYTES } else { USUAL_BLOCK_BYTES };
        let bytes = self.block.unwrap_or(wanted.min(polynomial.longest_block_bytes()));
        Format::new(framing, Code { polynomial, preset }, bytes).map(Shape::Framed).map_err(Error::usage)
    }
}

/// Any of these puts the model of a telephone line between this modem and its line, in both directions.
#[derive(Debug, clap::Args)]
#[command(about = None, long_about = None)]
#[group(id = "model", multiple = true)]
pub struct ModelFlags {
    /// Signal-to-noise ratio from 300 to 3400 Hz
    #[arg(long, value_name = "DB", allow_negative_numbers = true, help_heading = MODEL)]
    snr: Option<f64>,

    /// Loss from end to end [default: 15]
    #[arg(long, value_name = "DB", help_heading = MODEL)]
    loss: Option<f64>,

    /// Delay one way, from 7 [default: 10]
    #[arg(long, value_name = "MS", help_heading = MODEL)]
    delay: Option<f64>,

    /// Extra delay at 600 and 3000 Hz, up to 4
    #[arg(long, value_name = "MS", help_heading = MODEL)]
    group_delay: Option<f64>,

    /// Echo of each modem's own hybrid, against the far signal
    #[arg(long, value_name = "DB", allow_negative_numbers = true, help_heading = MODEL)]
    near_echo: Option<f64>,

    /// Echo of the far hybrid, after twice the delay
    #[arg(long, value_name = "DB", allow_negative_numbers = true, help_heading = MODEL)]
    far_echo: Option<f64>,

    /// Frequency offset
    #[arg(long, value_name = "HZ", allow_negative_numbers = true, help_heading = MODEL)]
    frequency_offset: Option<f64>,

    /// How much faster this modem's clock runs
    #[arg(long, value_name = "PPM", allow_negative_numbers = true, help_heading = MODEL)]
    clock_offset: Option<f64>,

    /// Companding within the line: ulaw or alaw
    #[arg(long, value_name = "LAW", hide_possible_values = true, help_heading = MODEL)]
    codec: Option<PcmFormat>,

    /// Gaps in the signal, in seconds: 0.2/30 is 0.2 s in every 30
    #[arg(long, value_name = "LENGTH/EVERY", value_parser = dropouts, help_heading = MODEL)]
    dropouts: Option<Dropouts>,

    /// Cut the line for good after this many seconds
    #[arg(long, value_name = "S", value_parser = seconds, help_heading = MODEL)]
    pub cut_after: Option<f64>,

    /// Seed of the noise [default: 1]
    #[arg(long, value_name = "N", help_heading = MODEL)]
    seed: Option<u64>,
}

const MODEL: &str = "Line model (give at one end only)";

fn dropouts(text: &str) -> std::result::Result<Dropouts, String> {
    let (length, every) = text.split_once('/').ok_or("give LENGTH/EVERY in seconds, such as 0.2/30")?;
    Ok(Dropouts { every_s: seconds(every)?, length_s: seconds(length)? })
}

impl ModelFlags {
    pub fn settings(&self, level_dbm0: f64) -> Result<LineSettings> {
        let mut line = LineSettings::default();
        line.level_dbm0 = level_dbm0;
        line.snr_db = self.snr;
        line.loss_db = self.loss.unwrap_or(line.loss_db);
        line.delay_ms = self.delay.unwrap_or(line.delay_ms);
        line.group_delay_ms = self.group_delay.unwrap_or(line.group_delay_ms);
        line.near_echo_db = self.near_echo;
        line.far_echo_db = self.far_echo;
        line.frequency_offset_hz = self.frequency_offset.unwrap_or(line.frequency_offset_hz);
        line.clock_offset_ppm = self.clock_offset.unwrap_or(line.clock_offset_ppm);
        line.codec = self.codec.and_then(PcmFormat::law);
        line.dropouts = self.dropouts;
        line.seed = self.seed.unwrap_or(line.seed);
        Line::new(&line).map_err(Error::usage)?;
        Ok(line)
    }
}
