//! `infravox rx`.

use std::io::IsTerminal;
use std::path::{Path, PathBuf};

use infravox_dsp::conference::CHANNELS;
use infravox_engine::internal::{
    AudioClock, Backpressure, Layout, MultitrackOutput, MultitrackSetup, Recording, Recordings, Selector,
    Settings, SubframeWriter,
};
use infravox_engine::status::{DeviceStatus, ReceiverStatus};
use infravox_engine::{Alarm, Error, Event, Job, Reception, Result, Signal, Stop};
use infravox_hal::file::is_standard_stream;
use serde::Serialize;

use super::flags::{LinkArgs, MultitrackArgs, SignalArgs};
use crate::console;
use crate::terminal::listen::Player;
use crate::terminal::summary::summary;
use crate::terminal::{messages, output, signals};

const EXAMPLES: &str = "Examples:
  infravox rx hall.sigmf-meta --out-dir channels
  infravox rx hall.cs16 --rate 6M --center 4M --channel Floor --out-dir floor --report report.json
  infravox rx soapy:driver=hackrf --play --channel 2
  infravox rx soapy:driver=hackrf --multitrack all.wav
  infravox rx audio:USB --profile soundcard --play
  infravox tx show.toml --out - | infravox rx -";

const OTHER_CONVENTIONS: &str = "the transmitter seems to follow other conventions than those in use; without \
    --conventions they are searched for, which takes a strong signal, and `infravox measure --derive-mask` finds \
    the hi-fi link's --scrambler-mask";

/// Receive channels from a signal
#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// A file (SigMF, WAV or raw), - for a pipe, soapy:driver=… or audio:NAME
    signal: Signal,
    /// Take one channel, and decode only its carrier. With --play: the channel to start on
    #[arg(long, value_name = "NUMBER|NAME")]
    channel: Option<Selector>,
    /// Record each channel there, as channel-NN.wav, or as full.wav, low.wav and high.wav
    #[arg(long, value_name = "DIR")]
    out_dir: Option<PathBuf>,
    /// Play a channel on the default sound card, or on the one named
    #[arg(long, value_name = "audio:NAME", num_args = 0..=1, default_missing_value = "")]
    play: Option<String>,
    /// Write the hi-fi link's full band as IEC 60958 subframes (ALSA's IEC958_SUBFRAME_LE); - is a pipe
    #[arg(long, value_name = "FILE", conflicts_with = "channel")]
    subframes: Option<PathBuf>,
    /// Write the carriers and channels as JSON, or with - print them
    #[arg(long, value_name = "FILE")]
    report: Option<PathBuf>,
    #[command(flatten)]
    multitrack: MultitrackArgs,
    #[command(flatten)]
    link: LinkArgs,
    #[command(flatten)]
    flags: SignalArgs,
    #[command(flatten)]
    console: console::Args,
}

#[derive(Serialize)]
struct Report<'a> {
    #[serde(flatten)]
    status: &'a ReceiverStatus,
    recordings: &'a [Recording],
    /// The files of `--multitrack`.
    multitrack: &'a [Recording],
    devices: Vec<DeviceStatus>,
}

type Writers = ((Option<Recordings>, Option<MultitrackOutput>), Option<SubframeWriter>);

pub fn run(args: Args) -> Result<()> {
    let job = messages::job();
    if [&args.report, &args.subframes].iter().all(|path| path.as_deref().is_some_and(is_standard_stream)) {
        return Err(Error::usage(
            "--report and --subframes cannot share standard output: name a file for one",
        ));
    }
    let channel = args.channel.filter(|_| args.play.is_none());
    let settings = Settings { channel, ..args.link.settings(&job)? };
    let mut reception = Reception::with_settings(&args.signal, &args.flags.options(), &settings, &job)?;
    let handle = reception.receiver.handle();
    // Beside a player, the keys, the console and the recordings each want every channel. So does a
    // name, which the player follows to whatever number a new plan gives it.
    if args.play.is_some()
        && matches!(args.channel, Some(Selector::Number(_)))
        && args.out_dir.is_none()
        && args.multitrack.multitrack.is_none()
        && !args.console.enabled()
        && !std::io::stderr().is_terminal()
    {
        handle.select(args.channel);
    }

    let log = args.console.event_log(&job)?;
    let _console = args.console.serve(None, Some(handle), &job, &log)?;

    // The report may go in the folder of the recordings, but must not share a name with one.
    args.out_dir.as_deref().map_or(Ok(()), Recordings::make_folder)?;
    args.report.iter().try_for_each(|path| job.files().report(path))?;
    let backpressure = if reception.source.live { Backpressure::Drop } else { Backpressure::Wait };
    let recordings =
        args.out_dir.as_deref().map(|folder| Recordings::start(folder, backpressure, &job)).transpose()?;
    let start_subframes = |path| SubframeWriter::start(path, backpressure, signals::stop()?, &job);
    let setup = MultitrackSetup {
        channels: CHANNELS,
        in_step: false,
        clock: clock_of(&reception),
        timing: args.flags.device.timing.into(),
    };
    let multitrack = args
        .multitrack
        .settings()
        .map(|settings| MultitrackOutput::open(&settings, Path::to_owned, setup, &job));
    let mut writers =
        ((recordings, multitrack.transpose()?), args.subframes.as_deref().map(start_subframes).transpose()?);

    let received = args.receive(&mut reception, &mut writers, &job);
    let ((recordings, multitrack), subframes) =
        (writers.0, writers.1.map(SubframeWriter::finish).transpose());
    log.finish(&received);
    let (recordings, recorded) = recordings.map_or((Vec::new(), Ok(())), Recordings::finish);
    let has_tracks = multitrack.as_ref().is_some_and(MultitrackOutput::has_had_audio);
    let (multitrack, tracked) = multitrack.map_or((Vec::new(), Ok(())), MultitrackOutput::finish);
    let (status, layout) = (reception.receiver.status().looking_back(), reception.source.layout);
    let report =
        Report { status: &status, recordings: &recordings, multitrack: &multitrack, devices: job.devices() };
    let reported = args.report.iter().try_for_each(|path| output::write_report(path, &report));
    let printed = args.print_summary(&status, &recordings);
    let played = received?;
    recorded.and(tracked).and(reported).and(printed)?;
    args.check_signal(&status, layout)?;
    if subframes? == Some(0) {
        return Err(Error::failed(
            "no subframes were received: only the hi-fi link's full band carries them",
        ));
    }
    // A recording or a player may have had a channel that has since left the air.
    if played.unwrap_or(has_tracks || !recordings.is_empty()) {
        Ok(())
    } else {
        args.check_audio(&status, layout)
    }
}

impl Args {
    /// Returns whether the player, if there is one, had anything to play.
    fn receive(&self, reception: &mut Reception, writers: &mut Writers, job: &Job) -> Result<Option<bool>> {
        let (stop, handle, source) = (signals::stop()?, reception.receiver.handle(), &reception.source);
        let length_s = source.samples.map(|samples| samples as f64 / source.layout.sampling.rate_hz);
        let clock = clock_of(reception);
        if source.live || self.console.enabled() {
            signals::outlive_terminal()?;
        }
        if let Some(card) = &self.play {
            let player = Player::start(
                card,
                self.channel,
                clock,
                self.flags.device.timing.into(),
                handle,
                stop.clone(),
                job,
            )?;
            let mut listeners = (std::mem::take(writers), player);
            let received = reception.run(&mut listeners, &stop);
            *writers = listeners.0;
            let played = listeners.1.finish();
            return received.map(|()| Some(played));
        }

        // A file is soon over, and the summary lists its channels.
        let is_listed =
            move |event: &Event| length_s.is_some() && matches!(event, Event::ChannelFound { .. });
        let is_alarm = |event: &Event| matches!(event, Event::AlarmRaised(_) | Event::AlarmCleared(_));
        messages::tell(job, move |event| event.is_reception() && !is_listed(event) && !is_alarm(event));
        if self.console.enabled() {
            // A file would be over before anybody had opened the console.
            reception.paced = length_s.is_some();
        } else {
            stop_with_recording(job, stop.clone());
        }
        let reached = || {
            let status = handle.status();
            (status.seconds, quality(&status))
        };
        output::with_progress("receiving", length_s, reached, || reception.run(writers, &stop)).map(|()| None)
    }

    fn print_summary(&self, status: &ReceiverStatus, recordings: &[Recording]) -> Result<()> {
        if status.standard.is_none() {
            return Ok(());
        }
        if status.iq_swapped {
            tracing::info!("I and Q are swapped in this signal, which the receiver has allowed for");
        }
        let summary = summary(status, recordings);
        if self.report.iter().chain(&self.subframes).any(|path| is_standard_stream(path)) {
            tracing::info!("{summary}");
            return Ok(());
        }
        output::print(summary)
    }

    fn check_signal(&self, status: &ReceiverStatus, layout: Layout) -> Result<()> {
        let signal = &self.signal;
        if status.standard.is_none() {
            let cure = match (status.suspects_conventions, self.link.standard) {
                _ if status.seconds == 0.0 => "it holds no samples",
                (true, _) => OTHER_CONVENTIONS,
                (false, Some(_)) => "check --standard, --format, --rate and --center",
                (false, None) => "check --format, --rate and --center",
            };
            return Err(Error::failed(format!(
                "no signal found in {:.2} s of {signal} ({layout}): {cure}",
                status.seconds
            )));
        }
        if status.suspects_conventions {
            tracing::warn!("{OTHER_CONVENTIONS}");
        }
        Ok(())
    }

    /// Says why no audio came out, if any was asked for.
    fn check_audio(&self, status: &ReceiverStatus, layout: Layout) -> Result<()> {
        let signal = &self.signal;
        let number = self.channel.map(|selector| selector.find(&status.channels));
        let wanted =
            number.map(|number| status.channels.iter().find(|channel| Some(channel.number) == number));
        let failure = match wanted {
            Some(None) => "the channel of --channel is not on the air: choose one from the table".to_owned(),
            Some(Some(channel)) if !channel.audible => format!(
                "channel {} is on carrier {}, which {signal} ({layout}) does not hold: tune to it with --center",
                channel.number, channel.carrier
            ),
            _ if !self.multitrack.multitrack_tracks.is_empty() && !status.channels.is_empty() => {
                "no channel of --multitrack-tracks is on the air: choose from the table".to_owned()
            }
            _ if self.out_dir.is_some() || self.play.is_some() || self.multitrack.multitrack.is_some() => {
                format!("{signal} is too short or too weak to give any audio")
            }
            _ => return Ok(()),
        };
        Err(Error::failed(failure))
    }
}

fn clock_of(reception: &Reception) -> AudioClock {
    match reception.source.samples {
        _ if reception.source.live => AudioClock::Live,
        Some(_) => AudioClock::File,
        None => AudioClock::Pipe,
    }
}

/// With nobody listening, there is no point in going on once a recording has failed.
fn stop_with_recording(job: &Job, stop: Stop) {
    job.subscribe(move |event| {
        if let Event::AlarmRaised(Alarm::RecordingFailed { .. }) = event {
            stop.request();
        }
        true
    });
}

/// How the reception stands, in a few words.
fn quality(status: &ReceiverStatus) -> String {
    let locked = || status.carriers.iter().filter(|carrier| carrier.locked);
    let lost: u64 = status.carriers.iter().map(|carrier| carrier.frames_lost).sum();
    match locked().map(|carrier| carrier.mer_db).reduce(f64::min) {
        Some(mer_db) => format!("{} locked, worst MER {mer_db:.1} dB, {lost} frames lost", locked().count()),
        None => "no signal".to_owned(),
    }
}
