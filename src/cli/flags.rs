//! The flags that several commands share, and the engine's options that they stand for.

use std::path::PathBuf;

use infravox_dsp::conference::{Conventions, Profile};
use infravox_engine::internal::{LATENCIES_MS, RadioOptions, Settings, Timing, parse_hz, read_mask};
use infravox_engine::{Job, Multitrack, Result, SignalOptions, Standard, Track};
use infravox_hal::Format;

/// The flags that describe a signal.
#[derive(Clone, Debug, Default, clap::Args)]
#[command(about = None, long_about = None)]
pub struct SignalArgs {
    /// Samples a second, such as 8M or 8e6 [default: as recorded, or 8M; 20M if real; 192k for a sound card]
    #[arg(long, value_name = "HZ", value_parser = parse_hz, allow_negative_numbers = true, help_heading = "Signal")]
    pub rate: Option<f64>,
    /// The frequency in the middle of a complex signal [default: as recorded, or 4666667]
    #[arg(long, alias = "centre", value_name = "HZ", value_parser = parse_hz, allow_negative_numbers = true, help_heading = "Signal")]
    pub center: Option<f64>,
    /// cf32_le, ci16_le, ci8 or cu8; or real, for an LED driver: rf32_le, ri16_le, ri8 or ru8 [default: as
    /// recorded, or cf32_le]
    #[arg(long, help_heading = "Signal")]
    pub format: Option<Format>,
    /// standard, or soundcard for one channel through a 192 or 384 kHz card [default: as recorded, or standard]
    #[arg(long, help_heading = "Signal")]
    pub profile: Option<Profile>,
    /// Which track of a WAV or CSV file holds a real signal, from 1 [default: the one that looks like it]
    #[arg(long, value_name = "NUMBER", value_parser = clap::value_parser!(u16).range(1..), help_heading = "Signal")]
    pub track: Option<u16>,
    #[command(flatten)]
    pub device: DeviceArgs,
}

/// The flags of any command that can open a device.
#[derive(Clone, Debug, Default, clap::Args)]
#[command(about = None, long_about = None)]
pub struct DeviceArgs {
    #[command(flatten)]
    pub timing: TimingArgs,

    /// A radio's gain, or with NAME= that of one stage. Here and below, a leading tx: or rx: limits
    /// a value to one direction
    #[arg(long, value_name = "[NAME=]DB", allow_negative_numbers = true, help_heading = "Devices")]
    pub gain: Vec<String>,

    /// A radio's connector
    #[arg(long, value_name = "NAME", help_heading = "Devices")]
    pub antenna: Vec<String>,

    /// A setting of the radio's driver, such as direct_samp=2
    #[arg(long = "setting", value_name = "KEY=VALUE", help_heading = "Devices")]
    pub settings: Vec<String>,

    /// A stream argument of the radio's driver, such as buffers=4
    #[arg(long = "stream-arg", value_name = "KEY=VALUE", help_heading = "Devices")]
    pub stream_args: Vec<String>,

    /// Which of a radio's channels to use, from 0
    #[arg(long, value_name = "NUMBER", help_heading = "Devices")]
    pub radio_channel: Option<usize>,

    /// The width of a radio's analogue filter, such as 7M
    #[arg(long, value_name = "HZ", value_parser = parse_hz, help_heading = "Devices")]
    pub bandwidth: Option<f64>,
}

/// How a live job keeps time.
#[derive(Clone, Copy, Debug, Default, clap::Args)]
#[command(about = None, long_about = None)]
pub struct TimingArgs {
    /// How late a thread may be without a gap, from 2 to 1000 ms; raise it if there are dropouts [default: 10; 20
    /// for files, pipes and modem calls]
    #[arg(long = "latency", value_name = "MS", value_parser = parse_latency, help_heading = "Devices")]
    pub latency_ms: Option<f64>,

    /// Do not ask for real-time priority
    #[arg(long, help_heading = "Devices")]
    pub normal_priority: bool,

    /// Start even if a sound card or radio is missing, and take it up when it appears
    #[arg(long, help_heading = "Devices")]
    pub allow_missing: bool,
}

fn parse_latency(text: &str) -> std::result::Result<f64, String> {
    let milliseconds = text.strip_suffix("ms").unwrap_or(text).trim().parse().ok();
    let (least, most) = LATENCIES_MS.into_inner();
    milliseconds.filter(|ms| LATENCIES_MS.contains(ms)).ok_or(format!("give {least} to {most} milliseconds"))
}

impl SignalArgs {
    pub fn options(&self) -> SignalOptions {
        let DeviceArgs { timing, gain, antenna, settings, stream_args, radio_channel, bandwidth } =
            self.device.clone();
        let mut options = SignalOptions::default();
        (options.rate_hz, options.center_hz) = (self.rate, self.center);
        (options.format, options.profile, options.timing) = (self.format, self.profile, timing.into());
        options.track = self.track.map(usize::from);
        options.radio = RadioOptions {
            gain,
            antenna,
            settings,
            stream_args,
            channel: radio_channel,
            bandwidth_hz: bandwidth,
        };
        options
    }
}

impl From<TimingArgs> for Timing {
    fn from(TimingArgs { latency_ms, normal_priority, allow_missing }: TimingArgs) -> Self {
        Self { latency_ms, normal_priority, allow_missing }
    }
}

/// The flags of the commands that can give every channel side by side.
#[derive(Clone, Debug, Default, clap::Args)]
#[command(about = None, long_about = None)]
pub struct MultitrackArgs {
    /// Every channel to one WAV file, sound card or JACK client: channel N in mono on track N + 1
    #[arg(long, value_name = "FILE.wav|audio:NAME")]
    pub multitrack: Option<String>,
    /// What each track carries instead, such as 0,2L,2R,-,7: a channel, one side of one, or nothing
    #[arg(
        long,
        value_name = "LIST",
        value_delimiter = ',',
        allow_hyphen_values = true,
        requires = "multitrack"
    )]
    pub multitrack_tracks: Vec<Track>,
}

impl MultitrackArgs {
    pub fn settings(&self) -> Option<Multitrack> {
        let mut multitrack = Multitrack::new(self.multitrack.clone()?);
        multitrack.tracks.clone_from(&self.multitrack_tracks);
        Some(multitrack)
    }
}

/// What a receiver may be told about the link.
#[derive(Clone, Debug, Default, clap::Args)]
#[command(about = None, long_about = None)]
pub struct LinkArgs {
    /// Look only for this standard [default: either]
    #[arg(long, value_name = "conference|hifi", value_parser = |word: &str| Standard::try_from(word.to_owned()))]
    pub standard: Option<Standard>,
    /// Keep to this reading of the standard, as `measure` prints it [default: as recorded, or as found]
    #[arg(long, value_name = "LIST")]
    pub conventions: Option<Conventions>,
    /// Another hi-fi scrambler sequence than ours, as `measure --derive-mask` writes it
    #[arg(long, value_name = "FILE")]
    pub scrambler_mask: Option<PathBuf>,
}

impl LinkArgs {
    pub fn settings(&self, job: &Job) -> Result<Settings> {
        self.scrambler_mask.iter().for_each(|path| job.files().input(path));
        let mask = self.scrambler_mask.as_deref().map(read_mask).transpose()?;
        Ok(Settings {
            standard: self.standard,
            channel: None,
            conventions: self.conventions,
            mask: mask.unwrap_or_default(),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_latency_out_of_range_is_refused() {
        assert!(["nan", "1", "1001", "", "0.02"].iter().all(|text| parse_latency(text).is_err()));
        assert_eq!(parse_latency("7.5ms"), Ok(7.5));
    }
}
