//! `infravox impair`.

use infravox_engine::internal::{Layout, Source, parse_hz};
use infravox_engine::{Error, Result, Signal, Stop};
use infravox_hal::SignalSink;

use super::flags::SignalArgs;
use crate::instruments::impaired::{Basis, FullScale, Impaired};
use crate::instruments::impairments::Room;
use crate::terminal::{messages, output, signals};

const CHUNK_VALUES: usize = 1 << 14;

/// Add the faults of a real room to a signal
#[derive(Debug, clap::Args)]
#[command(after_help = "Examples:
  infravox impair air.sigmf-data weak.sigmf-data --ebn0 7 --clock-offset 50
  infravox impair air.sigmf-data hall.sigmf-data --ebn0 20 --echo 0.6@1.3us --flicker 0.5@100
  infravox tx show.toml --out - | infravox impair - - --dropout 200ms@1s/3s | infravox rx - --play")]
pub struct Args {
    /// A file (SigMF, WAV or raw), - for a pipe, soapy:driver=… or audio:NAME
    #[arg(value_name = "IN")]
    input: Signal,
    /// The same. It gets the input's rate and centre, and its format unless the ending names another
    #[arg(value_name = "OUT")]
    output: Signal,
    /// Look for no carriers, and take the whole signal as one of this symbol rate
    #[arg(long, value_name = "HZ", value_parser = parse_hz)]
    symbol_rate: Option<f64>,
    #[command(flatten)]
    room: Room,
    #[command(flatten)]
    flags: SignalArgs,
}

pub fn run(args: Args) -> Result<()> {
    let job = messages::job();
    let mut source = args.flags.options().open_source(&args.input, &job)?;
    let layout = args.output_layout(source.layout)?;
    let basis = match args.symbol_rate {
        Some(hz) if !(1.0..=layout.sampling.rate_hz).contains(&hz) => {
            return Err(Error::usage("--symbol-rate must lie between 1 Hz and the sample rate"));
        }
        Some(symbol_rate_hz) => Basis::Whole { symbol_rate_hz },
        None => Basis::Carriers(Box::default()),
    };
    // Wrong settings are refused before the output is replaced.
    args.room.rehearsal(layout.sampling).channel()?;

    let mut sink = args.flags.options().open_sink(&args.output, layout, &job)?;
    let full_scale = FullScale::of(&sink);
    let mut room = Impaired::new(&args.room, layout, basis, full_scale, &mut *sink.stream)?;
    let copied = copy(&mut source, &mut room, &signals::stop()?);
    let finished = room.finish();
    if copied? == 0 {
        return Err(Error::failed(format!("{} holds no samples", args.input)));
    }
    finished?;
    if let clipped @ 1.. = room.faults().clipped {
        tracing::warn!("{clipped} values were clipped; an output that ends in .cf32 never clips");
    }
    Ok(())
}

impl Args {
    fn output_layout(&self, input: Layout) -> Result<Layout> {
        let Signal::File(path) = &self.output else { return Ok(input) };
        match infravox_hal::Format::from_ending(path) {
            Some(format) if format.is_real() != input.sampling.real => Err(Error::usage(format!(
                "{} stands for {format}, and the input is {}: `impair` does not convert between real and complex",
                self.output, input.format
            ))),
            format => Ok(Layout { format: format.unwrap_or(input.format), ..input }),
        }
    }
}

/// Returns how many samples there were.
fn copy(source: &mut Source, sink: &mut dyn SignalSink, stop: &Stop) -> Result<u64> {
    let bar = output::progress("impairing", source.samples);
    let mut values = vec![0.0; CHUNK_VALUES];
    while !stop.requested()
        && let Some(count) = source.stream.read(&mut values)?
    {
        sink.write(&values[..count])?;
        bar.inc((count / source.layout.sampling.values_per_sample()) as u64);
    }
    Ok(bar.position())
}
