//! `infravox modem encode`, `decode` and `listen`.

use std::path::PathBuf;

use infravox_dsp::datalink::Polynomial;
use infravox_dsp::voiceband::{Mode, Modulation, Role};
use infravox_engine::internal::{JobFiles, Tracks};
use infravox_engine::{Error, Result};
use infravox_hal::file::is_standard_stream;

use super::flags::{self, Data, DataFlags, ReportFlag, Usual};
use crate::terminal::output;
use crate::voiceband::packing::Shape;
use crate::voiceband::port::cannot_write;
use crate::voiceband::{listen, one_way};

pub const ENCODE_EXAMPLES: &str = "\
Examples:
  infravox modem encode --type v29 --bit-rate 9600 letter.txt letter.wav
  echo hello | infravox modem encode --type v21 - hello.wav
  infravox modem encode --type v27ter --data hdlc file.bin checked.wav";

pub const DECODE_EXAMPLES: &str = "\
Examples:
  infravox modem decode --type v29 --bit-rate 9600 letter.wav letter.txt
  infravox modem decode --type v21 --channel 2 --track 2 call.flac -";

pub const LISTEN_EXAMPLES: &str = "\
Examples:
  infravox modem listen call.wav
  infravox modem listen call.wav --out-dir heard --report call.json";

#[derive(Debug, clap::Args)]
struct OneWayFlags {
    /// v21, v26, v26bis, v27bis, v27ter, v29 or v33
    #[arg(long = "type", value_name = "TYPE")]
    modulation: Modulation,

    /// Bits a second [default: the fastest to encode; whichever is found to decode]
    #[arg(long, value_name = "N")]
    bit_rate: Option<u32>,

    /// V.21's channel: 1 is the caller's, 980 and 1180 Hz; 2 is the answerer's, 1650 and 1850 Hz
    #[arg(long, value_name = "1|2", default_value_t = 1, value_parser = clap::value_parser!(u8).range(1..=2))]
    channel: u8,

    #[command(flatten)]
    report: ReportFlag,

    #[command(flatten)]
    data: DataFlags,
}

impl OneWayFlags {
    fn sender(&self) -> Role {
        if self.channel == 1 { Role::Caller } else { Role::Answerer }
    }

    fn shape(&self, any_length: bool) -> Result<Shape> {
        let is_v21 = self.modulation == Modulation::V21;
        let data = if is_v21 { Data::StartStop } else { Data::Sync };
        match self.data.shape(Usual { data, polynomial: Polynomial::default(), any_length })? {
            Shape::Sync if is_v21 => {
                Err(Error::usage("V.21 does not mark where its data begins: choose another --data"))
            }
            shape => Ok(shape),
        }
    }

    fn claim_files(&self, input: &std::path::Path, output: &std::path::Path) -> Result<()> {
        let files = JobFiles::default();
        files.input(input);
        files.report(output)?;
        self.report.claim(&files)
    }
}

#[derive(Debug, clap::Args)]
pub struct EncodeArgs {
    /// The bytes to send; - is standard input
    #[arg(value_name = "IN")]
    input: PathBuf,

    /// The WAV file to write; - is standard output
    #[arg(value_name = "OUT")]
    output: PathBuf,

    #[command(flatten)]
    flags: OneWayFlags,
}

pub fn encode(EncodeArgs { input, output, flags }: &EncodeArgs) -> Result<()> {
    let (mode, shape) = (flags::mode(flags.modulation, flags.bit_rate)?, flags.shape(false)?);
    flags.claim_files(input, output)?;
    flags.report.write(&one_way::encode(mode, flags.sender(), shape, input, output)?)
}

#[derive(Debug, clap::Args)]
pub struct DecodeArgs {
    /// A WAV, FLAC or other audio file at any rate; - is standard input
    #[arg(value_name = "IN")]
    input: PathBuf,

    /// Where the bytes go; - is standard output
    #[arg(value_name = "OUT")]
    output: PathBuf,

    /// The track to read, from 1 [default: the mean of all]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..))]
    track: Option<u16>,

    #[command(flatten)]
    flags: OneWayFlags,
}

pub fn decode(DecodeArgs { input, output, track, flags }: &DecodeArgs) -> Result<()> {
    let modulation = flags.modulation;
    let rates = flags.bit_rate.map_or(modulation.bit_rates().to_vec(), |bit_rate| vec![bit_rate]);
    let modes = rates
        .into_iter()
        .map(|bit_rate| flags::mode(modulation, Some(bit_rate)))
        .collect::<Result<Vec<Mode>>>()?;
    let tracks = track.map_or(Tracks::Mono, |track| Tracks::One(usize::from(track) - 1));
    flags.claim_files(input, output)?;
    let report = one_way::decode(&modes, flags.sender(), flags.shape(true)?, tracks, input, output)?;
    flags.report.write(&report)?;
    report.verdict(match modes[..] {
        _ if modulation == Modulation::V21 => format!("V.21 on --channel {}", flags.channel),
        [mode] => mode.to_string(),
        _ => modulation.to_string(),
    })
}

#[derive(Debug, clap::Args)]
pub struct ListenArgs {
    /// An audio file with the caller on one track and the answerer on the other
    #[arg(value_name = "RECORDING")]
    input: PathBuf,

    /// Write each end's data there, as caller.bin and answerer.bin; without --data, its kind is guessed
    #[arg(long, value_name = "DIR")]
    out_dir: Option<PathBuf>,

    #[command(flatten)]
    report: ReportFlag,

    #[command(flatten)]
    data: DataFlags,
}

pub fn listen(args: &ListenArgs) -> Result<()> {
    let usual = Usual { data: Data::StartStop, polynomial: Polynomial::default(), any_length: true };
    let shape = (!args.data.is_silent()).then(|| args.data.shape(usual)).transpose()?;
    let paths: Vec<PathBuf> = args
        .out_dir
        .iter()
        .flat_map(|folder| ["caller.bin", "answerer.bin"].map(|name| folder.join(name)))
        .collect();
    let files = JobFiles::default();
    files.input(&args.input);
    paths.iter().try_for_each(|path| files.output(path))?;
    if let Some(folder) = &args.out_dir {
        std::fs::create_dir_all(folder).map_err(|error| cannot_write(folder, error))?;
    }
    args.report.claim(&files)?;

    let report = listen::listen(&args.input, shape)?;
    args.report.write(&report)?;
    if report.is_empty() {
        return Err(Error::failed(format!(
            "found no modem in {}: the recording must hold the start of the call",
            args.input.display()
        )));
    }
    for (path, direction) in paths.iter().zip([&report.caller, &report.answerer]) {
        std::fs::write(path, &direction.contents).map_err(|error| cannot_write(path, error))?;
    }
    if args.report.report.as_deref().is_some_and(is_standard_stream) {
        tracing::info!("{}", report.tables());
        return Ok(());
    }
    output::print(report.tables())
}
