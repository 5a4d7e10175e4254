//! `infravox tx`.

use std::path::PathBuf;

use infravox_dsp::conference::Conventions;
use infravox_engine::internal::Layout;
use infravox_engine::status::{OutputState, OutputStatus, TransmitterStatus};
use infravox_engine::{Error, Job, Result, Schedule, Show, Signal, Transmission};
use infravox_hal::file::is_standard_stream;

use super::flags::{MultitrackArgs, SignalArgs};
use crate::console;
use crate::event_log::EventLog;
use crate::terminal::{messages, output, signals};
use crate::upkeep::Upkeep;

/// Transmit a show
#[derive(Debug, clap::Args)]
#[command(after_help = "Examples:
  infravox tx show.toml --out air.sigmf-data
  infravox tx show.toml --out air.raw --format ci16_le --duration 10
  infravox tx show.toml --out soapy:driver=hackrf --console
  infravox tx show.toml --out soapy:serial=1a --out soapy:serial=2b --multitrack all.wav
  infravox tx show.toml --out audio:USB --profile soundcard
  infravox tx show.toml --out - | infravox rx - --out-dir heard")]
pub struct Args {
    /// The show file
    #[arg(value_name = "SHOW.toml")]
    show: PathBuf,
    /// A file, - for a pipe, soapy:driver=… or audio:NAME; repeat it for more signals [default: each `signal` in the show]
    #[arg(short, long, value_name = "SIGNAL")]
    out: Vec<Signal>,
    /// Send this many seconds [default: until the longest file ends]
    #[arg(long, value_name = "S", value_parser = parse_seconds, allow_negative_numbers = true)]
    duration: Option<f64>,
    /// Write a file or pipe no faster than real time, as --console and live inputs do too
    #[arg(long)]
    realtime: bool,
    /// The signal's RMS level [default: the highest that cannot clip]
    #[arg(long, value_name = "DBFS", allow_negative_numbers = true)]
    level: Option<f64>,
    /// Reduce the peaks to this far above the RMS, 8 at the least, and raise the level to match
    #[arg(long, value_name = "DB")]
    crest: Option<f64>,
    /// Another reading of the standard, as `measure` prints it
    #[arg(long, value_name = "SETTINGS")]
    conventions: Option<Conventions>,
    /// A file with another hi-fi scrambler sequence, as `measure` writes it
    #[arg(long, value_name = "FILE")]
    scrambler_mask: Option<PathBuf>,
    /// Write the final state as JSON
    #[arg(long, value_name = "FILE")]
    report: Option<PathBuf>,
    #[command(flatten)]
    multitrack: MultitrackArgs,
    #[command(flatten)]
    signal: SignalArgs,
    #[command(flatten)]
    console: console::Args,
}

fn parse_seconds(text: &str) -> std::result::Result<f64, &'static str> {
    text.parse()
        .ok()
        .filter(|&seconds: &f64| seconds > 0.0 && seconds.is_finite())
        .ok_or("give seconds, more than 0")
}

pub fn run(args: Args) -> Result<()> {
    let show = args.load_show()?;
    show.signals(&args.out)?;
    let job = messages::job();
    show.files().iter().for_each(|file| job.files().input(file));
    args.report.iter().try_for_each(|report| job.files().report(report))?;

    let log = args.console.event_log(&job)?;
    let outcome = args.transmit(show, &job, &log);
    log.finish(&outcome);
    outcome
}

impl Args {
    fn transmit(&self, show: Show, job: &Job, log: &EventLog) -> Result<()> {
        let attended = self.console.enabled();
        let mut schedule = Schedule::default();
        (schedule.duration_s, schedule.realtime, schedule.attended) =
            (self.duration, self.realtime, attended);
        let transmission = Transmission::to_all(show, &self.out, &self.signal.options(), schedule, job)?;
        let (handle, layouts, length_s) =
            (transmission.handle(), transmission.layouts(), transmission.length_s());
        let stop = signals::stop()?;
        let upkeep =
            transmission.is_live().then(|| Upkeep::start(&handle, attended, &stop, job)).transpose()?;
        let _console = self.console.serve(Some(handle.clone()), None, job, log)?;
        if let Some(upkeep) = &upkeep {
            signals::outlive_terminal()?;
            upkeep.ready();
            announce(&handle.status());
        }

        let reached = || (handle.status().seconds, String::new());
        let sent = output::with_progress("Sending", length_s, reached, || transmission.run(&stop));
        upkeep.filter(|_| sent.is_ok() || stop.requested()).into_iter().for_each(Upkeep::end_cleanly);
        let status = handle.status();
        let reported = self.report.iter().try_for_each(|report| output::write_report(report, &status));
        sent.and(reported)?;
        status.outputs.iter().zip(layouts).for_each(|(output, layout)| summarise(&status, output, layout));
        Ok(())
    }

    /// The show, with what the flags override.
    fn load_show(&self) -> Result<Show> {
        let mut show = Show::load_for(&self.show, self.console.enabled())?;
        show.output.tables_mut().iter_mut().for_each(|table| table.level_db = self.level.or(table.level_db));
        if let Some(mut multitrack) = self.multitrack.settings() {
            // A path in a show is read from the show's folder, and that of a flag from here.
            if let Ok(Signal::File(path)) = multitrack.to.parse()
                && !is_standard_stream(&path)
            {
                multitrack.to = std::path::absolute(path).map_err(Error::usage)?.display().to_string();
            }
            show.multitrack = Some(multitrack);
        }
        show.air.crest_db = self.crest.or(show.air.crest_db);
        show.conventions = self.conventions.map(|conventions| conventions.to_string()).or(show.conventions);
        if let Some(mask) = &self.scrambler_mask {
            show.scrambler_mask = Some(std::path::absolute(mask).map_err(Error::usage)?);
        }
        Ok(show)
    }
}

fn contents(status: &TransmitterStatus, output: &OutputStatus) -> String {
    let counted = |count: usize, noun: &str| format!("{count} {noun}{}", if count == 1 { "" } else { "s" });
    let loads =
        || output.carriers.iter().map(|carrier| carrier.channels.len()).filter(|&channels| channels > 0);
    let standby = if status.standby { ", in standby" } else { "" };
    format!("{} on {}{standby}", counted(loads().sum(), "channel"), counted(loads().count(), "carrier"))
}

fn announce(status: &TransmitterStatus) {
    for (output, number) in status.outputs.iter().zip(1..) {
        let state = if output.state == OutputState::Stalled { "Waiting for" } else { "On air to" };
        let hint = if number == status.outputs.len() { " Ctrl-C stops." } else { "" };
        tracing::info!("{state} {}: {}.{hint}", output.name, contents(status, output));
    }
}

fn summarise(status: &TransmitterStatus, output: &OutputStatus, layout: Layout) {
    tracing::info!(
        "Sent {:.2} s to {}: {}, {layout}.",
        output.seconds,
        output.name,
        contents(status, output)
    );
    if output.faults.clipped > 0 {
        tracing::warn!("{} values were clipped; lower --level", output.faults.clipped);
    }
}
