//! `loopback`: a show through the real transmitter, a room and the real receiver.
//!
//! The show runs first as it is. Its plan then runs twice with test signals for inputs: a step at a
//! time and without the room, which gives the delay, and through the room, which gives the audio
//! figures.

mod capture;
mod delay;
mod path;
mod programme;
mod report;
mod sent_time;

pub use path::Loop;
pub use report::Report;

use infravox_engine::internal::Recordings;
use infravox_engine::{Result, Show};

use self::capture::{Capture, Formats};
use self::delay::Steps;
use self::path::Run;
use self::programme::Programme;
use crate::console;

/// Runs `show` for `duration_s` or until it is stopped. Unless it was stopped, the audio is measured next.
pub fn run(
    path: &Loop,
    show: &Show,
    duration_s: Option<f64>,
    console: &console::Args,
    recordings: &mut Option<Recordings>,
) -> Result<Report> {
    let mut listeners = (Formats::default(), recordings.take());
    let passage = path.carry(Run { show, duration_s, console: Some(console), label: "show" }, &mut listeners);
    let formats;
    (formats, *recordings) = listeners;
    let passage = passage?;

    let mut report = Report::new(passage.status, passage.transmitter_faults);
    let Some(programme) = Programme::new(show, formats).filter(|_| !path.stop.requested()) else {
        return Ok(report);
    };
    let steps = Steps::through(path, &programme.show, passage.layout, formats)?;
    let mut capture = Capture::new(&path.sent, formats, programme.seconds());
    let run = Run {
        show: &programme.show,
        duration_s: Some(programme.seconds()),
        console: None,
        label: "test signals",
    };
    path.carry(run, &mut capture)?;
    if !path.stop.requested() {
        report.audio = programme.figures(&capture);
        report.delay = steps.delay(path.device.is_some().then_some(&capture));
    }
    Ok(report)
}
