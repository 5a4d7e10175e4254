//! A signal in a file or a pipe: what it says of itself, against what the options say.

use std::path::Path;

use infravox_dsp::conference::Profile;
use infravox_hal::file::{Description, Origin, Origins, SignalReader, SignalWriter};
use infravox_hal::{Format, SignalSink, SignalSource};

use super::address::Signal;
use super::decimated;
use super::layout::{CenterOrigin, Layout};
use super::options::{SOUNDCARD_RATES_HZ, SignalOptions};
use crate::error::{Error, Result};
use crate::job::{Event, Job};

/// Returns the samples, their layout, and how many there are if that is known.
pub(super) fn open(
    options: &SignalOptions,
    signal: &Signal,
    path: &Path,
    job: &Job,
) -> Result<(Box<dyn SignalSource>, Layout, Option<u64>)> {
    let raw_format =
        SignalOptions { rate_hz: None, center_hz: None, ..options.clone() }.layout(signal)?.format;
    let mut reader = SignalReader::open(path, raw_format)?;
    reader.files().iter().for_each(|file| job.files().input(file));
    reader.warning().into_iter().for_each(|warning| job.warn(warning));

    let in_file = |error| Error::failed(format!("{signal}: {error}"));
    let Description { rate_hz, profile, conventions, .. } = reader.description().clone();
    let conventions = conventions
        .map(|text| text.parse().map_err(|error| format!("{error}")))
        .transpose()
        .map_err(in_file)?;
    let profile =
        profile.map(|text| text.parse().map_err(|error| format!("{error}"))).transpose().map_err(in_file)?;
    let rate_hz = options.rate_hz.or(rate_hz);
    // At a sound card's rate, no other profile could fit.
    let only_fit = rate_hz.filter(|rate_hz| SOUNDCARD_RATES_HZ.contains(rate_hz)).map(|_| Profile::Soundcard);
    let profile = options.profile.or(profile).or(only_fit);
    match options.track {
        Some(track) => reader.choose_track(track.saturating_sub(1)).map_err(Error::usage)?,
        None if profile == Some(Profile::Soundcard) || options.format.is_some_and(Format::is_real) => {
            reader.prefer_real()
        }
        None if options.format.is_some() || options.center_hz.is_some_and(|hz| hz != 0.0) => {
            reader.prefer_complex()
        }
        None => {}
    }
    compare(options, reader.description(), signal, job)?;

    let &Description { format, center_hz, .. } = reader.description();
    let recorded_center_hz = center_hz.filter(|_| !format.is_real());
    let decimation = rate_hz.map_or(Ok(1), decimated::factor)?;
    let known = SignalOptions {
        rate_hz: rate_hz.map(|rate_hz| rate_hz / decimation as f64),
        center_hz: options.center_hz.or(recorded_center_hz),
        format: Some(format),
        profile,
        ..options.clone()
    };
    let center_origin = match (options.center_hz, recorded_center_hz) {
        (None, Some(_)) => CenterOrigin::Recorded,
        (None, None) if !format.is_real() => CenterOrigin::Assumed,
        _ => CenterOrigin::Given,
    };
    let layout = Layout { center_origin, conventions, decimation, ..known.layout(signal)? };
    job.emit(Event::SignalDescribed(origins(options, &reader, layout, signal)));
    let samples = reader.samples().map(|samples| samples / decimation as u64);
    Ok((
        decimated::source(Box::new(reader), decimation, layout.sampling.values_per_sample()),
        layout,
        samples,
    ))
}

/// Tells of each option that the file contradicts, and fails if it cannot be read so.
fn compare(options: &SignalOptions, recorded: &Description, signal: &Signal, job: &Job) -> Result<()> {
    let format = recorded.format;
    if options.format.is_some_and(|given| given.is_real() != format.is_real()) {
        return Err(Error::usage(format!("{signal} says that it holds {format}: leave out --format")));
    }
    if options.format.is_some_and(|given| given != format && (given, format) != (Format::Ci8, Format::Cu8)) {
        job.warn(format_args!("{signal} says that it holds {format}, so --format is not used"));
    }
    let center_hz = recorded.center_hz.filter(|_| !format.is_real());
    for (flag, given, recorded) in
        [("rate", options.rate_hz, recorded.rate_hz), ("center", options.center_hz, center_hz)]
    {
        if let Some((given, recorded)) =
            given.zip(recorded).filter(|(given, recorded)| (given - recorded).abs() > 1.0)
        {
            job.warn(format_args!("using --{flag} {given}, although {signal} says {recorded}"));
        }
    }
    Ok(())
}

/// Each fact about the signal, and where it came from.
fn origins(options: &SignalOptions, reader: &SignalReader, layout: Layout, signal: &Signal) -> String {
    let from = |flag: &str, given: bool, origin: Option<Origin>| match origin {
        _ if given => format!("from --{flag}"),
        Some(origin) => format!("from {origin}"),
        None => "by default".to_owned(),
    };
    let Origins { format, rate, center, .. } = reader.origins();
    let mut facts = vec![
        format!("{} {}", layout.format, from("format", options.format.is_some() && reader.is_raw(), format)),
        format!("{} MS/s {}", layout.captured_rate_hz() / 1e6, from("rate", options.rate_hz.is_some(), rate)),
    ];
    if !layout.sampling.real {
        let megahertz = layout.sampling.center_hz.round() / 1e6;
        facts.push(format!("centre {megahertz} MHz {}", from("center", options.center_hz.is_some(), center)));
    }
    let why = if options.track.is_some() { "from --track" } else { "(--track takes another)" };
    facts.extend(reader.track().map(|track| format!("track {} {why}", track + 1)));
    format!("Reading {signal}: {}", facts.join(", "))
}

pub(super) fn create(path: &Path, layout: Layout) -> Result<Box<dyn SignalSink>> {
    let mut description = Description::new(layout.format);
    description.rate_hz = Some(layout.sampling.rate_hz);
    description.center_hz =
        Some(layout.sampling.center_hz).filter(|_| layout.center_origin != CenterOrigin::Assumed);
    description.profile = Some(layout.profile.to_string());
    description.conventions = layout.conventions.map(|conventions| conventions.to_string());
    Ok(Box::new(SignalWriter::create(path, &description)?))
}
