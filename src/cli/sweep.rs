//! `infravox sweep`.

use std::path::PathBuf;

use infravox_dsp::Sampling;
use infravox_dsp::conference::CARRIERS;
use infravox_dsp::hifi::Band;
use infravox_dsp::voiceband::{Mode, Modulation};
use infravox_engine::internal::{JobFiles, parse_hz};
use infravox_engine::{Error, Result, Signal, Standard};
use infravox_hal::Format;

use super::flags::SignalArgs;
use crate::instruments;
use crate::instruments::impairments::{Impairments, number};
use crate::instruments::sweep::{Link, Sweep, conference, hifi, voiceband};
use crate::terminal::signals;

const MOST_POINTS: f64 = 1000.0;
/// Ten seconds of eight carriers, and of the full band.
const FRAMES: u64 = 300_000;
const SECTIONS: u64 = 2500;
const MODEM_BITS: u64 = 1_000_000;

/// Count errors against Eb/N0, beside the curves of theory
#[derive(Debug, clap::Args)]
#[command(after_help = "Examples:
  infravox sweep --hard-decisions --plot sensitivity.svg --report sensitivity.json
  infravox sweep --at 7 --clock-offset 100 --carrier-offset 5k
  infravox sweep --from 8 --to 20 --step 2 --echo 0.6@1.3us
  infravox sweep --standard hifi --band low
  infravox sweep --modem v32bis --bit-rate 14400 --from 18 --to 26")]
pub struct Args {
    /// The link to try [default: conference]
    #[arg(long, value_name = "conference|hifi", value_parser = |word: &str| Standard::try_from(word.to_owned()))]
    standard: Option<Standard>,
    /// The conference carriers to send, as in 0,1,5 [default: all that fit]
    #[arg(long, value_name = "LIST", value_delimiter = ',', value_parser = clap::value_parser!(u8).range(..CARRIERS as i64))]
    carriers: Vec<u8>,
    /// The hi-fi band to send, at 48 kHz [default: full]
    #[arg(long, value_name = "full|low|high", value_parser = band, conflicts_with_all = ["carriers", "hard_decisions"])]
    band: Option<Band>,
    /// Try a voice-band modem instead, such as v29 or v32bis, against the SNR of its line
    #[arg(long, value_name = "TYPE", conflicts_with_all = LINK_ONLY)]
    modem: Option<Modulation>,
    /// The modem's bits a second [default: its highest]
    #[arg(long, value_name = "N", requires = "modem")]
    bit_rate: Option<u32>,
    /// The first Eb/N0 per channel bit, or SNR [default: 4, or 6 for a modem]
    #[arg(long, value_name = "DB", allow_negative_numbers = true, value_parser = number)]
    from: Option<f64>,
    /// The last [default: 10, or 28 for a modem]
    #[arg(long, value_name = "DB", allow_negative_numbers = true, value_parser = number)]
    to: Option<f64>,
    /// The distance between points [default: 0.5, or 1 for a modem]
    #[arg(long, value_name = "DB", value_parser = number)]
    step: Option<f64>,
    /// One point only
    #[arg(long, value_name = "DB", allow_negative_numbers = true, value_parser = number, conflicts_with_all = ["from", "to", "step"])]
    at: Option<f64>,
    /// End a point after this many frames, sections or modem bits [default: 300000, 2500 or 1000000]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(1..=1 << 40))]
    count: Option<u64>,
    /// End a point early once this many frames or sections have failed
    #[arg(long, value_name = "N", default_value_t = 1000, value_parser = clap::value_parser!(u64).range(1..))]
    failures: u64,
    /// Also try the conference receiver without its soft decisions
    #[arg(long)]
    hard_decisions: bool,
    /// Samples a second [default: 8M, or 20M with --real]
    #[arg(long, value_name = "HZ", value_parser = parse_hz)]
    rate: Option<f64>,
    /// The frequency in the middle of the signal [default: 4666667]
    #[arg(long, alias = "centre", value_name = "HZ", value_parser = parse_hz, conflicts_with = "real")]
    center: Option<f64>,
    /// Use a real signal, as an LED and a photodiode have it
    #[arg(long)]
    real: bool,
    /// Draw the curves as SVG
    #[arg(long, value_name = "FILE")]
    plot: Option<PathBuf>,
    /// Write the counts as JSON, or with - print them
    #[arg(long, value_name = "FILE")]
    report: Option<PathBuf>,
    #[command(flatten)]
    impairments: Impairments,
}

/// The flags that mean nothing on a telephone line.
const LINK_ONLY: [&str; 20] = [
    "standard",
    "carriers",
    "band",
    "failures",
    "hard_decisions",
    "rate",
    "center",
    "real",
    "clock_offset",
    "carrier_offset",
    "clip",
    "led_slope",
    "echo",
    "flicker",
    "dropout",
    "fm_neighbours",
    "tone",
    "iq_imbalance",
    "swap_iq",
    "dc",
];

fn band(name: &str) -> std::result::Result<Band, &'static str> {
    Band::ALL.into_iter().find(|band| band.name().eq_ignore_ascii_case(name)).ok_or("give full, low or high")
}

pub fn run(args: Args) -> Result<()> {
    let files = JobFiles::default();
    args.report.iter().chain(&args.plot).try_for_each(|path| files.report(path))?;
    let (json, plot, stop) = (args.report.as_deref(), args.plot.as_deref(), signals::stop()?);

    if let Some(modulation) = args.modem {
        let mode = args.bit_rate.map_or(Ok(Mode::fastest(modulation)), |rate| Mode::new(modulation, rate));
        let (levels_db, bits) = (args.levels_db(6.0, 28.0, 1.0)?, args.count.unwrap_or(MODEM_BITS));
        let report =
            voiceband::sweep(mode.map_err(Error::usage)?, &levels_db, bits, args.impairments.seed, &stop)?;
        return instruments::deliver(&report, json, plot.zip(plot.map(|_| report.svg()).transpose()?));
    }
    let (link, frames) = args.link()?;
    let sweep = Sweep {
        link,
        sampling: args.sampling()?,
        impairments: args.impairments.clone(),
        levels_db: args.levels_db(4.0, 10.0, 0.5)?,
        frames: args.count.unwrap_or(frames),
        failures: args.failures,
        with_hard_decisions: args.hard_decisions,
    };
    let report = sweep.run(&stop)?;
    instruments::deliver(&report, json, plot.zip(plot.map(|_| report.svg()).transpose()?))
}

impl Args {
    /// The link, and how many of its frames make a point by default.
    fn link(&self) -> Result<(Link, u64)> {
        let conference_flags = !self.carriers.is_empty() || self.hard_decisions;
        match (self.standard, self.band) {
            (Some(Standard::Conference), Some(_)) => Err(Error::usage("--band is for --standard hifi")),
            (Some(Standard::Hifi), _) if conference_flags => {
                Err(Error::usage("--carriers and --hard-decisions are for the conference link"))
            }
            (Some(Standard::Hifi), band) | (None, band @ Some(_)) => {
                Ok((Link::Hifi(hifi::Setup { band: band.unwrap_or(Band::Full) }), SECTIONS))
            }
            _ => {
                let listed = self.carriers.iter().map(|&carrier| usize::from(carrier));
                let carriers = (!self.carriers.is_empty()).then(|| listed.collect());
                Ok((Link::Conference(conference::Setup { carriers }), FRAMES))
            }
        }
    }

    fn sampling(&self) -> Result<Sampling> {
        let format = Some(if self.real { Format::Rf32Le } else { Format::Cf32Le });
        let flags = SignalArgs { rate: self.rate, center: self.center, format, ..SignalArgs::default() };
        Ok(flags.options().layout(&Signal::File("-".into()))?.sampling)
    }

    fn levels_db(&self, from_db: f64, to_db: f64, step_db: f64) -> Result<Vec<f64>> {
        let from_db = self.at.or(self.from).unwrap_or(from_db);
        let to_db = self.at.or(self.to).unwrap_or(to_db.max(from_db));
        let step_db = self.step.unwrap_or(step_db);
        let steps = ((to_db - from_db) / step_db + 1e-6).floor();
        if step_db <= 0.0 || !(0.0..MOST_POINTS).contains(&steps) {
            return Err(Error::usage(format!(
                "--from must not exceed --to, and --step must be more than 0 and give {MOST_POINTS} points at most"
            )));
        }
        Ok((0..=steps as u32)
            .map(|step| ((from_db + f64::from(step) * step_db) * 1e6).round() / 1e6)
            .collect())
    }
}
