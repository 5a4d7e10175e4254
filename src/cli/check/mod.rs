//! `infravox check`.

mod hifi;
mod inputs;

use std::path::PathBuf;

use infravox_dsp::conference::{BLOCKS_PER_CARRIER, Plan, Profile, Settings};
use infravox_engine::internal::{InvalidValue, names};
use infravox_engine::{Channel, Error, Input, Result, Show, Signal, Standard, Track};
use infravox_hal::Format;

use super::flags::SignalArgs;
use crate::terminal::output;
use crate::terminal::text::table;

/// The rates taken for a sound card that carries the sound-card profile, and one that carries I and Q.
const REAL_CARD_HZ: f64 = 192e3;
const IQ_CARD_HZ: f64 = 768e3;

/// Check a show file and print its carrier plan
#[derive(Debug, clap::Args)]
#[command(after_help = "Examples:
  infravox check show.toml
  infravox check show.toml --rate 2.4M --center 3M     also whether that signal holds the carriers")]
pub struct Args {
    /// The show file
    #[arg(value_name = "SHOW.toml")]
    show: PathBuf,
    #[command(flatten)]
    signal: SignalArgs,
}

pub fn run(args: Args) -> Result<()> {
    let show = Show::load(&args.show)?;
    let notes = inputs::examine(&show).map_err(|invalid| invalid.in_file(&args.show))?;
    let tables = show.output.tables();
    let plan_of = |index: usize| {
        let plan = args.describe(&show.for_output(index), &show.output.place(index))?;
        let name = tables[index].name.as_ref().or(tables[index].signal.as_ref());
        let heading =
            format!("Output {}{}\n\n", index + 1, name.map(|name| format!(": {name}")).unwrap_or_default());
        Ok(if tables.len() > 1 { heading + &plan } else { plan })
    };
    let plans = (0..tables.len()).map(plan_of).collect::<Result<Vec<_>>>()?;
    output::print(plans.join("\n") + &track_table(&show) + &notes)?;
    show.absent_channels().iter().for_each(|warning| tracing::warn!("{warning}"));
    warn_of_cut_texts(&show);
    Ok(())
}

impl Args {
    /// The plan of a show with one output, whose table stands at `place` in the file.
    fn describe(&self, show: &Show, place: &str) -> Result<String> {
        let signal = show.signal()?.unwrap_or(Signal::File("-".into()));
        let mut options = show.output.complete(self.signal.options())?;
        if let Signal::Audio(_) = signal {
            // The card is not asked for its rate, so that a show can be checked at home.
            let real =
                options.profile == Some(Profile::Soundcard) || options.format.is_some_and(Format::is_real);
            options.rate_hz = options.rate_hz.or(Some(if real { REAL_CARD_HZ } else { IQ_CARD_HZ }));
        }
        let layout = options.layout(&signal)?;
        if show.standard == Standard::Hifi {
            return hifi::describe(show, layout.sampling).map_err(|invalid| invalid.in_file(&self.show));
        }
        let mut settings = Settings::new(layout.sampling);
        settings.profile = layout.profile;
        let plan = show.plan()?;
        settings.check(&plan).map_err(|error| match show.output.rate {
            Some(_) if self.signal.rate.is_none() => {
                InvalidValue::new(format!("{place}.rate"), error).in_file(&self.show)
            }
            _ if place != "output" => InvalidValue::new(place, error).in_file(&self.show),
            _ => Error::usage(error),
        })?;
        Ok(format!("{}\n{}", channel_table(show, &plan), carrier_table(show, &plan, &settings)))
    }
}

fn channel_table(show: &Show, plan: &Plan) -> String {
    let rows = plan.channels().filter_map(|(number, at)| {
        let channel = show.channel(number)?;
        let blocks = match at.blocks() {
            one if one.len() == 1 => one.start.to_string(),
            several => format!("{}-{}", several.start, several.end - 1),
        };
        let (name, mode) = (channel.name.clone(), at.mode.to_string());
        Some(vec![number.to_string(), name, mode, at.carrier().to_string(), blocks, source(channel)])
    });
    table(&["Channel", "Name", "Mode", "Carrier", "Blocks", "Input"], rows)
}

fn track_table(show: &Show) -> String {
    let Some(multitrack) = &show.multitrack else { return String::new() };
    let row = |(number, &track): (usize, &Track)| vec![number.to_string(), track.into()];
    let tracks = match multitrack.tracks.is_empty() {
        true => "Channel N is on track N + 1.\n".into(),
        false => table(&["Track", "Channel"], (1..).zip(&multitrack.tracks).map(row)),
    };
    format!("\nMultitrack: {}\n{tracks}", multitrack.to)
}

/// A channel's input, and whatever is done to it.
fn source(channel: &Channel) -> String {
    let extras = [
        (channel.looped, "looped".to_owned()),
        (channel.gain_db != 0.0, format!("{:+} dB", channel.gain_db)),
        (channel.alc, "level control".into()),
        (channel.mute, "muted".into()),
        (channel.floor_when_idle, "floor when idle".into()),
        (channel.record, "recorded".into()),
    ];
    let shared = channel.same_as.map(|number| format!("same as channel {number}"));
    let input = channel.input.as_ref().map(Input::to_string).or(shared);
    input
        .into_iter()
        .chain(extras.into_iter().filter_map(|(set, words)| set.then_some(words)))
        .collect::<Vec<_>>()
        .join(", ")
}

fn carrier_table(show: &Show, plan: &Plan, settings: &Settings) -> String {
    let rows = settings.carriers_hz().into_iter().enumerate().map(|(carrier, frequency_hz)| {
        let holder = |block| plan.channels().find(|(_, at)| at.blocks().contains(&block));
        let blocks = (carrier * BLOCKS_PER_CARRIER..).take(BLOCKS_PER_CARRIER);
        let holders: String =
            blocks.map(|block| holder(block).map_or("  -".into(), |(n, _)| format!("{n:3}"))).collect();
        let state = match show.air.gain_db_of(carrier) {
            _ if !show.allowed_carriers().contains(carrier) => "turned off".into(),
            _ if !plan.carriers().contains(carrier) => "unused".into(),
            0.0 => "on".into(),
            gain_db => format!("on, {gain_db:+} dB"),
        };
        vec![carrier.to_string(), format!("{:.3} MHz", frequency_hz / 1e6), state, holders]
    });
    table(&["Carrier", "Frequency", "State", "Channel in each block"], rows)
}

fn warn_of_cut_texts(show: &Show) {
    let names = show.channels.iter().map(|channel| {
        (format!("channel {}'s name", channel.number), &channel.name, channel.ascii_name.as_ref())
    });
    for (what, text, ascii) in names.chain([("the message".to_owned(), &show.air.message, None)]) {
        let ascii = ascii.unwrap_or(text);
        if !names::fits_ascii(ascii) {
            let shown = String::from_utf8_lossy(&names::ascii(ascii)).into_owned();
            tracing::info!("note: a text display shows {what} as \"{shown}\"");
        } else if !names::fits_glyphs(text) {
            tracing::info!("note: a bitmap display has no room for the end of {what}");
        }
    }
}
