//! `infravox modem call` and `answer`.

use std::path::{Path, PathBuf};
use std::time::Duration;

use infravox_dsp::datalink::{Link, LinkSettings, Polynomial};
use infravox_dsp::voiceband::{GuardTone, Modulation, Role, Settings};
use infravox_engine::internal::JobFiles;
use infravox_engine::{Error, Job, Result, Stop};

use super::flags::{self, Data, DataFlags, ModelFlags, ReportFlag, Usual, seconds};
use crate::cli::flags::TimingArgs;
use crate::terminal::{messages, signals};
use crate::voiceband::call::{Call, Setup};
use crate::voiceband::data::Protocol;
use crate::voiceband::line::{Address, Jack, LineOptions, PcmFormat};
use crate::voiceband::packing::Shape;
use crate::voiceband::stream::Stream;
use crate::voiceband::transfer::{Download, Transfer, Upload};
use crate::voiceband::{CallReport, at, self_test};

pub const EXAMPLES: &str = "\
Examples:
  infravox modem answer tcp:5000 --receive copy.bin
  infravox modem call tcp:5000 --send file.bin --snr 24 --dropouts 0.2/30
  echo hello | infravox modem call audio:USB --type v22bis
  infravox modem answer tcp:5000 --format alaw --pty=ttyMODEM
  infravox modem call loop --self-test --circuits";

const CALLER_HANGS_UP_AFTER_S: f64 = 3.0;
const STREAM_FLAGS: [&str; 4] = ["input", "output", "hang_up_after", "stay"];
const TRANSFER_FLAGS: [&str; 2] = ["send", "receive"];
const DATA_FLAGS: [&str; 6] = ["data", "character", "polynomial", "preset", "block", "window"];

#[derive(Debug, clap::Args)]
pub struct CallArgs {
    /// audio:NAME, tcp:PORT (on this machine), tcp:HOST:PORT, pipe:IN,OUT, - (standard input and output), or loop (the local loop)
    #[arg(value_name = "LINE")]
    line: Address,

    /// Send this file whole, or fail
    #[arg(long, value_name = "FILE", conflicts_with_all = STREAM_FLAGS)]
    send: Option<PathBuf>,

    /// Receive a file whole under this name, or fail
    #[arg(long, value_name = "FILE", conflicts_with_all = STREAM_FLAGS)]
    receive: Option<PathBuf>,

    /// Take AT commands and data on a new pseudo-terminal, with a link to it if named
    #[arg(long, value_name = "LINK", require_equals = true, conflicts_with_all = STREAM_FLAGS, conflicts_with_all = TRANSFER_FLAGS)]
    pty: Option<Option<PathBuf>>,

    /// Read the data to send from here [default: standard input]
    #[arg(long, value_name = "FILE")]
    input: Option<PathBuf>,

    /// Write the data received here [default: standard output]
    #[arg(long, value_name = "FILE")]
    output: Option<PathBuf>,

    /// Hang up when the input has ended and the line has been idle this long [default: 3 to call; never to answer]
    #[arg(long, value_name = "S", value_parser = seconds)]
    hang_up_after: Option<f64>,

    /// Leave it to the far end to hang up
    #[arg(long, conflicts_with = "hang_up_after")]
    stay: bool,

    #[command(flatten)]
    report: ReportFlag,

    #[command(flatten)]
    modem: ModemFlags,

    #[command(flatten)]
    data: DataFlags,

    /// The most frames or blocks that may be unacknowledged, up to 128 [default: 128]
    #[arg(long, value_name = "N", help_heading = "Data")]
    window: Option<usize>,

    /// The coding of a pipe or of TCP, at 8 kHz
    #[arg(long, default_value = "s16le", help_heading = "Line")]
    format: PcmFormat,

    /// Give up on a pipe or TCP that carries nothing for this long
    #[arg(long, value_name = "S", default_value_t = 10.0, value_parser = seconds, help_heading = "Line")]
    stall_timeout: f64,

    /// Record from this sound card, if its name is not that of LINE
    #[arg(long, value_name = "audio:NAME", help_heading = "Line")]
    capture: Option<String>,

    /// Show the V.24 circuits whenever they change
    #[arg(long, help_heading = "Tests")]
    circuits: bool,

    /// Have the far modem return all data (circuit 140)
    #[arg(long, conflicts_with_all = TRANSFER_FLAGS, conflicts_with = "pty", help_heading = "Tests")]
    remote_loop: bool,

    /// Send a test pattern, and count the errors in this many bits of what comes back [default: 100000]
    #[arg(
        long,
        value_name = "BITS",
        num_args = 0..=1,
        require_equals = true,
        default_missing_value = "100000",
        value_parser = clap::value_parser!(u64).range(1..),
        conflicts_with_all = STREAM_FLAGS,
        conflicts_with_all = TRANSFER_FLAGS,
        conflicts_with_all = DATA_FLAGS,
        conflicts_with = "pty",
        help_heading = "Tests"
    )]
    self_test: Option<u64>,

    #[command(flatten)]
    model: Option<ModelFlags>,

    #[command(flatten)]
    timing: TimingArgs,
}

#[derive(Debug, clap::Args)]
#[command(about = None, long_about = None)]
struct ModemFlags {
    /// Dial-up: v32bis, v32, v22bis, v22 or v21. Leased, on four wires: v33, v29, v27ter, v27bis, v26bis or v26
    #[arg(long = "type", value_name = "TYPE", default_value = "v32bis", help_heading = "Modem")]
    modulation: Modulation,

    /// The highest rate to use [default: the type's fastest]
    #[arg(long, value_name = "N", help_heading = "Modem")]
    bit_rate: Option<u32>,

    /// Use V.32's 16 points at 9600 bit/s
    #[arg(long, help_heading = "Modem")]
    no_trellis: bool,

    /// Do not fall back to older types
    #[arg(long, help_heading = "Modem")]
    no_fall_back: bool,

    /// Hold the highest rate that both ends have, however poor the line
    #[arg(long, help_heading = "Modem")]
    fixed_rate: bool,

    /// Do not let the far end start a remote loop test
    #[arg(long, help_heading = "Modem")]
    refuse_remote_loop: bool,

    /// What V.22 and V.22bis send beside their data when they answer: 1800, 550 or off
    #[arg(long, value_name = "HZ", default_value = "1800", value_parser = guard_tone, help_heading = "Modem")]
    guard_tone: GuardTone,

    /// The level sent, from -43 to -3
    #[arg(long, value_name = "DBM0", default_value_t = -13, allow_negative_numbers = true, value_parser = clap::value_parser!(i8).range(-43..=-3), help_heading = "Modem")]
    level: i8,

    /// How long the start-up may take
    #[arg(long, value_name = "S", default_value_t = 45.0, value_parser = seconds, help_heading = "Modem")]
    answer_timeout: f64,

    /// How long the far modem may be unheard
    #[arg(long, value_name = "S", default_value_t = 3.0, value_parser = seconds, help_heading = "Modem")]
    carrier_timeout: f64,
}

fn guard_tone(text: &str) -> std::result::Result<GuardTone, &'static str> {
    match text.to_ascii_lowercase().trim_end_matches("hz").trim_end() {
        "1800" => Ok(GuardTone::Hz1800),
        "550" => Ok(GuardTone::Hz550),
        "off" | "none" | "0" => Ok(GuardTone::Off),
        _ => Err("give 1800, 550 or off"),
    }
}

impl ModemFlags {
    fn settings(&self, role: Role) -> Result<Settings> {
        let mut mode = flags::mode(self.modulation, self.bit_rate)?;
        if self.no_trellis {
            mode = mode.without_trellis().map_err(Error::usage)?;
        }
        let mut settings = Settings::new(mode, role);
        settings.fall_back = !self.no_fall_back;
        settings.adapt_rate = !self.fixed_rate;
        settings.grant_remote_loop = !self.refuse_remote_loop;
        settings.guard_tone = self.guard_tone;
        settings.level_dbm0 = self.level.into();
        settings.answer_timeout_s = self.answer_timeout;
        settings.carrier_timeout_s = self.carrier_timeout;
        Ok(settings)
    }
}

/// What a single call is for.
enum Task {
    Stream(Stream),
    Transfer(Box<Transfer>),
    SelfTest(u64),
}

impl CallArgs {
    fn is_transfer(&self) -> bool {
        self.send.is_some() || self.receive.is_some()
    }

    fn protocol(&self) -> Result<Protocol> {
        if let Some(bits) = self.self_test {
            return Ok(Protocol::Pattern(bits));
        }
        // Sixteen bits pass one damaged frame in 65,536, and a megabyte on a poor line has a thousand.
        let polynomial = if self.is_transfer() { Polynomial::Crc32 } else { Polynomial::default() };
        let needs_link = self.is_transfer() || self.window.is_some();
        let data = if needs_link { Data::Hdlc } else { Data::StartStop };
        match self.data.shape(Usual { data, polynomial, any_length: false })? {
            Shape::Framed(format) => {
                let mut link = LinkSettings::new(format);
                link.window = self.window.unwrap_or(link.window);
                link.timeout_s += self.modem.carrier_timeout;
                Link::new(&link).map_err(Error::usage)?;
                Ok(Protocol::Link(link))
            }
            _ if needs_link => Err(Error::usage("--send, --receive and --window need --data hdlc or blocks")),
            shape => Ok(Protocol::Plain(shape)),
        }
    }

    fn setup(&self, role: Role, stop: &Stop, job: &Job) -> Result<Setup> {
        let mut modem = self.modem.settings(role)?;
        // A file may hold V.54's request for a loop.
        modem.grant_remote_loop &= !self.is_transfer();
        Ok(Setup {
            protocol: self.protocol()?,
            model: self.model.as_ref().map(|model| model.settings(modem.level_dbm0)).transpose()?,
            cut_after_s: self.model.as_ref().and_then(|model| model.cut_after),
            modem,
            job: job.clone(),
            remote_loop: self.remote_loop,
            show_circuits: self.circuits,
            timing: self.timing.into(),
            stop: stop.clone(),
        })
    }

    fn line(&self, stop: &Stop, job: &Job) -> LineOptions {
        LineOptions {
            address: self.line.clone(),
            capture: self
                .capture
                .as_deref()
                .map(|name| name.strip_prefix("audio:").unwrap_or(name).to_owned()),
            format: self.format,
            stall: Duration::from_secs_f64(self.stall_timeout),
            timing: infravox_engine::internal::Timing::from(self.timing).unhurried(),
            job: job.clone(),
            stop: stop.clone(),
        }
    }

    /// What the job reads and writes.
    fn data_paths(&self) -> Result<[Option<&Path>; 2]> {
        let (standard, line_is_standard) = (Path::new("-"), self.line == Address::Standard);
        let paths = if self.is_transfer() || self.pty.is_some() || self.self_test.is_some() {
            [self.send.as_deref(), self.receive.as_deref()]
        } else {
            let has_either = self.input.is_some() || self.output.is_some();
            let unnamed = if line_is_standard && has_either { Path::new("/dev/null") } else { standard };
            [&self.input, &self.output].map(|path| Some(path.as_deref().unwrap_or(unnamed)))
        };
        if line_is_standard && paths.contains(&Some(standard)) {
            return Err(Error::usage(
                "the line - takes standard input and output: give the data --input, --output, --send, --receive or --pty",
            ));
        }
        Ok(paths)
    }

    fn claim_files(&self, [input, output]: [Option<&Path>; 2]) -> Result<()> {
        let files = JobFiles::default();
        let (line_input, line_output) = match &self.line {
            Address::Standard => (Some(Path::new("-")), Some(Path::new("-"))),
            Address::Pipes { input, output } => (Some(input.as_path()), Some(output.as_path())),
            _ => (None, None),
        };
        [input, line_input].into_iter().flatten().for_each(|path| files.input(path));
        [output, line_output].into_iter().flatten().try_for_each(|path| files.output(path))?;
        self.report.claim(&files)
    }

    fn task(&self, role: Role, paths: [Option<&Path>; 2]) -> Result<Task> {
        Ok(match (self.self_test, paths) {
            (Some(bits), _) => Task::SelfTest(bits),
            (None, [Some(input), Some(output)]) if !self.is_transfer() => {
                let hangs_up = !self.stay && (role == Role::Caller || self.line == Address::LocalLoop);
                Task::Stream(Stream::open(
                    input,
                    output,
                    self.hang_up_after.or(hangs_up.then_some(CALLER_HANGS_UP_AFTER_S)),
                )?)
            }
            (None, [send, receive]) => Task::Transfer(
                Transfer::new(
                    send.map(Upload::open).transpose()?,
                    receive.map(Download::create).transpose()?,
                )
                .into(),
            ),
        })
    }
}

pub fn run(args: &CallArgs, role: Role) -> Result<()> {
    let (stop, job) = (signals::stop()?, messages::job());
    let (setup, paths) = (args.setup(role, &stop, &job)?, args.data_paths()?);
    args.claim_files(paths)?;
    if let Some(alias) = &args.pty {
        return args.report.write(&at::serve(
            &setup,
            Jack::new(args.line(&stop, &job), role)?,
            alias.as_deref(),
        )?);
    }
    let task = args.task(role, paths)?;
    let (mut report, outcome) = match begin(&setup, args.line(&stop, &job)) {
        Ok(call) => converse(call, task, &stop),
        Err(error) => (CallReport::before_call(role), Err(error)),
    };
    report.warn_of_damage();
    report.error = outcome.as_ref().err().map(Error::to_string);
    let written = args.report.write(&report);
    outcome.and(written)
}

fn begin(setup: &Setup, line: LineOptions) -> Result<Call> {
    let mut jack = Jack::new(line, setup.modem.role)?;
    jack.wait_for_ring()?;
    Call::new(setup, jack.open(&setup.modem)?)
}

fn converse(mut call: Call, task: Task, stop: &Stop) -> (CallReport, Result<()>) {
    let outcome = match task {
        Task::Transfer(transfer) => transfer.run(&mut call),
        Task::SelfTest(bits) => self_test::run(&mut call, bits),
        Task::Stream(mut stream) => {
            let outcome = stream.run(&mut call);
            let report = call.hang_up();
            return (report, outcome.and(stream.finish(stop)));
        }
    };
    (call.hang_up(), outcome)
}
