//! `measure`: a signal's carriers against their limits.

mod analysis;
mod bias;
mod figures;
mod limits;
mod meters;
mod page;
mod report;

use std::collections::VecDeque;

use infravox_dsp::Sampling;
use infravox_dsp::conference::survey::Survey;
use infravox_dsp::conference::{Conventions, carrier_hz};
use infravox_hal::Faults;

pub use analysis::{Analysis, Measurement};
pub use page::page;

use self::bias::Bias;
use super::prescan::Prescan;
use crate::terminal::output;
use infravox_engine::internal::{CenterOrigin, Layout, Settings, Source};
use infravox_engine::{Error, Job, Result, Stop};

const CHUNK_S: f64 = 0.002;
/// How many chunks from before the prescan's verdict are measured, and how many may wait while the
/// analysis is busy: half a second.
const BACKLOG_CHUNKS: usize = 250;

pub(super) fn chunk_values(sampling: Sampling) -> usize {
    (sampling.rate_hz * CHUNK_S).ceil() as usize * sampling.values_per_sample()
}

/// Measures `source` until it ends, `duration_s` is over or `stop` is requested.
pub fn run(
    source: &mut Source,
    settings: &Settings,
    duration_s: Option<f64>,
    job: &Job,
    stop: &Stop,
) -> Result<Measurement> {
    let layout = source.layout;
    let mut prescan = Prescan::new(layout, settings, job)?;
    let (sender, chunks) = crossbeam_channel::bounded(if source.live { BACKLOG_CHUNKS } else { 4 });
    std::thread::scope(|scope| {
        // A radio must be read on time, also while the conventions are searched.
        let reader = scope.spawn(move || read(source, duration_s, stop, |chunk| sender.send(chunk).is_ok()));
        let mut chunks = chunks.into_iter();

        let mut backlog: VecDeque<Vec<f32>> = VecDeque::new();
        for chunk in chunks.by_ref() {
            let enough = prescan.push(&chunk);
            backlog.push_back(chunk);
            backlog.drain(..backlog.len().saturating_sub(BACKLOG_CHUNKS));
            if enough {
                break;
            }
        }
        let (found, survey) = prescan.finish()?;
        survey.iter().filter_map(describe).for_each(|words| tracing::info!("{words}"));

        let mut analysis = Analysis::new(found, settings)?;
        backlog.into_iter().chain(chunks).for_each(|chunk| analysis.push(&chunk));
        let (faults, bias) =
            reader.join().map_err(|_| Error::failed("the reader of the signal failed"))??;
        let mut measurement = analysis.finish(faults, shared_error_hz(layout, found))?;
        measurement.report.bias = bias;
        Ok(measurement)
    })
}

/// Carriers that are too far off for the modem were found by moving the centre, and are still off.
fn shared_error_hz(stated: Layout, found: Layout) -> f64 {
    let error_hz = stated.sampling.center_hz - found.sampling.center_hz;
    let is_same_carrier = error_hz.abs() < (carrier_hz(1) - carrier_hz(0)) / 4.0;
    if is_same_carrier && stated.center_origin != CenterOrigin::Assumed { error_hz.round() } else { 0.0 }
}

/// Returns the source's faults, and the bias that was taken off a real signal.
fn read(
    source: &mut Source,
    duration_s: Option<f64>,
    stop: &Stop,
    send: impl Fn(Vec<f32>) -> bool,
) -> Result<(Faults, Option<f64>)> {
    let sampling = source.layout.sampling;
    let asked = duration_s.map(|seconds| (seconds * sampling.rate_hz) as u64);
    let bar = output::progress("measuring", asked.into_iter().chain(source.samples).min());
    let (mut samples, mut ended, mut bias) = (0, false, sampling.real.then(Bias::default));
    while !ended && asked.is_none_or(|asked| samples < asked) {
        let (mut chunk, mut filled) = (vec![0.0; chunk_values(sampling)], 0);
        while filled < chunk.len() && !ended {
            match source.stream.read(&mut chunk[filled..])? {
                Some(count) if !stop.requested() => filled += count,
                _ => ended = true,
            }
        }
        let wanted = asked
            .map_or(u64::MAX, |asked| (asked - samples).saturating_mul(sampling.values_per_sample() as u64));
        let filled = wanted.min(filled as u64) as usize;
        chunk.truncate(filled);
        bias.iter_mut().for_each(|bias| bias.remove(&mut chunk, sampling.rate_hz));
        samples += (filled / sampling.values_per_sample()) as u64;
        bar.set_position(samples);
        ended |= !send(chunk);
    }
    Ok((source.stream.faults(), bias.map(|bias| (bias.value * 1e4).round() / 1e4 + 0.0)))
}

fn describe(survey: &Survey) -> Option<String> {
    let finding = survey.finding.filter(|_| survey.conventions != Conventions::default())?;
    let crc = if finding.crc_order_known {
        ""
    } else {
        " The audio is silent, which leaves the order of the CRC halves open."
    };
    Some(format!(
        "That reading of the standard fits {} of {} frames.{crc}",
        finding.frames_fitting, finding.frames_tried
    ))
}
