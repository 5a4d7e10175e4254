//! `infravox loopback`.

use std::path::PathBuf;

use infravox_engine::internal::{Backpressure, Recordings};
use infravox_engine::{Error, Result, Show, Signal};

use super::flags::{LinkArgs, SignalArgs};
use crate::console;
use crate::instruments::impairments::{self, Room};
use crate::instruments::{self, loopback};
use crate::terminal::{messages, signals};

const DURATION_S: f64 = 2.0;

/// Send a show through a room and back, and measure its audio
#[derive(Debug, clap::Args)]
#[command(after_help = "Examples:
  infravox loopback show.toml
  infravox loopback show.toml --ebn0 6 --echo 0.6@1.3us --duration 10 --out-dir heard
  infravox loopback show.toml --device soapy:driver=lime --report loop.json
  infravox loopback show.toml --ebn0 12 --console")]
pub struct Args {
    /// The show file
    #[arg(value_name = "SHOW.toml")]
    show: PathBuf,
    /// Go through a full-duplex device, soapy:driver=… or audio:NAME, whose output reaches its input
    #[arg(long, value_name = "SIGNAL")]
    device: Option<Signal>,
    /// Run the show for this many seconds before the test signals [default: 2, or with --console until Ctrl-C]
    #[arg(long, value_name = "S", value_parser = impairments::duration)]
    duration: Option<f64>,
    /// Record the show there as it is received
    #[arg(long, value_name = "DIR")]
    out_dir: Option<PathBuf>,
    /// Write the figures as JSON, or with - print them
    #[arg(long, value_name = "FILE")]
    report: Option<PathBuf>,
    #[command(flatten)]
    room: Room,
    #[command(flatten)]
    flags: SignalArgs,
    #[command(flatten)]
    console: console::Args,
}

pub fn run(args: Args) -> Result<()> {
    if let Some(Signal::File(_)) = args.device {
        return Err(Error::usage(
            "--device takes soapy:driver=… or audio:NAME; for files, use tx, impair and rx",
        ));
    }
    // The loop sends the show more than once, and `--out-dir` records what comes through.
    let mut show = Show::load_for(&args.show, args.console.enabled())?;
    show.multitrack = None;
    let job = messages::job();
    show.files().iter().for_each(|file| job.files().input(file));
    args.report.iter().try_for_each(|path| job.files().report(path))?;

    let link = LinkArgs {
        standard: Some(show.standard),
        conventions: show.conventions.as_deref().map(str::parse).transpose().map_err(Error::usage)?,
        scrambler_mask: show.scrambler_mask.as_deref().map(|path| show.resolve(path)),
    };
    let live = args.device.is_some() || args.console.enabled() || show.has_live_input();
    let backpressure = if live { Backpressure::Drop } else { Backpressure::Wait };
    let mut recordings =
        args.out_dir.as_deref().map(|folder| Recordings::start(folder, backpressure, &job)).transpose()?;
    if live {
        signals::outlive_terminal()?;
    }
    let path = loopback::Loop {
        options: show.output.complete(args.flags.options())?,
        device: args.device,
        room: args.room,
        settings: link.settings(&job)?,
        log: args.console.event_log(&job)?,
        job,
        stop: signals::stop()?,
        sent: Default::default(),
    };

    let duration_s = args.duration.or((!args.console.enabled()).then_some(DURATION_S));
    let report = loopback::run(&path, &show, duration_s, &args.console, &mut recordings);
    path.log.finish(&report);
    let (recordings, recorded) = recordings.map_or((Vec::new(), Ok(())), Recordings::finish);
    let mut report = report?;
    report.recordings = recordings;
    instruments::deliver(&report, args.report.as_deref(), None).and(recorded)?;
    report
        .status
        .standard
        .map(drop)
        .ok_or_else(|| Error::failed("no signal found: nothing came through the loop"))
}
