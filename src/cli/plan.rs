//! `infravox plan`.

use std::path::{Path, PathBuf};

use infravox_engine::internal::JobFiles;
use infravox_engine::{Error, Result};

use crate::coverage::{Coverage, Delays, Report, Room, map};
use crate::terminal::output;

/// Map the coverage of a room and set its delay switches
#[derive(Debug, clap::Args)]
#[command(after_help = "\
Examples:
  infravox plan configs/rooms/congress-hall.toml
  infravox plan hall.toml --map hall.svg --report hall.json

The least that a room file needs:
  width_m = 10
  depth_m = 14
  carriers = 1

  [[radiator]]
  position_m = [5, 0, 3]
  aim_m = [5, 10, 1]
  intensity_mw_sr = 1500
  half_angle_deg = 35
  cable_m = 20")]
pub struct Args {
    /// The room and its radiators
    #[arg(value_name = "ROOM.toml")]
    room: PathBuf,
    /// Also draw the map as an SVG picture
    #[arg(long, value_name = "FILE.svg")]
    map: Option<PathBuf>,
    /// Write the figures as JSON (- for standard output)
    #[arg(long, value_name = "FILE")]
    report: Option<PathBuf>,
}

pub fn run(args: Args) -> Result<()> {
    if args
        .map
        .as_ref()
        .is_some_and(|path| !path.extension().is_some_and(|end| end.eq_ignore_ascii_case("svg")))
    {
        return Err(Error::usage("the map is an SVG picture; give --map a name that ends in .svg"));
    }
    let room = Room::load(&args.room)?;
    let files = JobFiles::default();
    files.input(&args.room);
    args.map.iter().chain(&args.report).try_for_each(|path| files.output(path))?;

    let delays = Delays::of(&room);
    let coverage = Coverage::of(&room, &delays);
    let report = Report::new(&room, &delays, &coverage);
    if let Some(path) = &args.map {
        std::fs::write(path, map::svg(&room, &delays, &coverage, &report))
            .map_err(|error| Error::failed(format!("cannot write the map {}: {error}", path.display())))?;
    }
    if let Some(path) = &args.report {
        output::write_report(path, &report)?;
    }
    if args.report.as_deref() == Some(Path::new("-")) {
        return Ok(());
    }
    output::print(format_args!("{}\n{report}", map::text(&room, &delays)))
}
