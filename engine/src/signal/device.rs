//! The signal `audio:…`.

use std::sync::{Arc, Weak};

use infravox_dsp::Sampling;
use infravox_hal::device::{Card, CardSettings, CardSink, CardSource, Direction, Health};
use infravox_hal::{SignalSink, SignalSource};

use super::named_card::NamedCard;
use crate::error::{Error, Result};
use crate::job::{Job, Timing};

/// The rates of the sound-card profile, the better first.
const PROFILE_RATES_HZ: [u32; 2] = [384_000, 192_000];
/// The lowest usual rate at which I and Q hold a standard carrier, which is 587 kHz wide.
const LOWEST_IQ_RATE_HZ: u32 = 705_600;

/// The card's best rate for the sound-card profile, which is `real`, or for one carrier as I and Q.
pub fn card_rate_hz(name: &str, direction: Direction, real: bool) -> Result<f64> {
    let named = NamedCard::parse(name, direction, Timing::default())?;
    let best_hz = named.card.as_ref().and_then(|card| match real {
        true => PROFILE_RATES_HZ.into_iter().find(|&rate_hz| card.carries(rate_hz)),
        false => Some(card.highest_rate_hz()).filter(|&rate_hz| rate_hz >= LOWEST_IQ_RATE_HZ),
    });
    let least_hz = if real { PROFILE_RATES_HZ[1] } else { LOWEST_IQ_RATE_HZ };
    best_hz.map(f64::from).ok_or_else(|| too_slow(&named, least_hz.into()))
}

/// Opens a card's output for a real signal on one track, or for I and Q on two.
pub fn card_sink(
    name: &str,
    sampling: Sampling,
    timing: Timing,
    job: &Job,
) -> Result<(Box<dyn SignalSink>, Weak<Health>)> {
    let (label, settings) = card_settings(name, sampling, timing, Direction::Output, job)?;
    let sink = CardSink::open(&settings)?;
    job.add_device(label, Direction::Output, sink.health(), sampling.rate_hz);
    let health = Arc::downgrade(sink.health());
    Ok((Box::new(sink), health))
}

/// Opens a card's input for a real signal on one track, or for I and Q on two.
pub fn card_source(
    name: &str,
    sampling: Sampling,
    timing: Timing,
    job: &Job,
) -> Result<Box<dyn SignalSource>> {
    let (label, settings) = card_settings(name, sampling, timing, Direction::Input, job)?;
    let source = CardSource::open(&settings)?;
    job.add_device(label, Direction::Input, source.health(), sampling.rate_hz);
    Ok(Box::new(source))
}

fn card_settings(
    name: &str,
    sampling: Sampling,
    timing: Timing,
    direction: Direction,
    job: &Job,
) -> Result<(String, CardSettings)> {
    let named = NamedCard::parse(name, direction, timing)?;
    let rate_hz = sampling.rate_hz as u32;
    match &named.card {
        _ if f64::from(rate_hz) != sampling.rate_hz => return Err(too_slow(&named, sampling.rate_hz)),
        Some(card) if card.carries(rate_hz) => {}
        Some(card) if card.converted => job.warn(format_args!(
            "{} converts rates, which ruins the signal unless the card behind it runs at {rate_hz} Hz; \
             prefer the card's hw: name",
            named.label()
        )),
        Some(_) => return Err(too_slow(&named, sampling.rate_hz)),
        None => {}
    }
    named.require_tracks(sampling.values_per_sample())?;
    Ok((named.label(), named.settings(rate_hz, sampling.values_per_sample(), timing)))
}

fn too_slow(named: &NamedCard, wanted_hz: f64) -> Error {
    let highest_hz = named.card.as_ref().map_or(0, Card::highest_rate_hz);
    let (label, wanted_khz, highest_khz) = (named.label(), wanted_hz / 1e3, f64::from(highest_hz) / 1e3);
    if wanted_khz <= highest_khz || named.card.is_none() {
        return Error::usage(format!(
            "{label} cannot run at {wanted_khz} kHz; `infravox devices` lists its rates"
        ));
    }
    let cure = match &named.card {
        Some(card) if card.converted => "Choose the card itself, by its hw: name in `infravox devices`.",
        _ if highest_hz >= PROFILE_RATES_HZ[1] => "This card can carry one channel with --profile soundcard.",
        _ => {
            "Use a faster card, or a radio. If a sound server holds a fast card at this rate, raise the server's rate."
        }
    };
    Error::usage(format!(
        "{label} runs at {highest_khz} kHz, so it carries nothing above {} kHz, and this signal needs a rate of \
         {wanted_khz} kHz.\nThe standard's carriers lie above 2 MHz and are 587 kHz wide: a stereo card at 705.6 kHz \
         can give one as I and Q to an outside mixer. The sound-card profile needs a card at 192 or 384 kHz.\n{cure}",
        highest_khz / 2.0
    ))
}
