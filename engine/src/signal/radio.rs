//! The signal `soapy:…`.

use std::sync::{Arc, Weak};

use infravox_dsp::Sampling;
use infravox_hal::device::{Direction, Health, RadioSettings, RadioSink, RadioSource, Tuning};
use infravox_hal::{SignalSink, SignalSource};

use super::radio_options::RadioOptions;
use crate::error::{Error, Result};
use crate::job::{Event, Job, Timing};

/// Opens a radio's transmitter. The sampling that comes back is what the radio has really set.
pub fn open_sink(
    address: &str,
    wanted: Sampling,
    options: &RadioOptions,
    timing: Timing,
    job: &Job,
) -> Result<(Box<dyn SignalSink>, Sampling, Weak<Health>)> {
    let sink = RadioSink::open(&settings(address, wanted, options, timing, Direction::Output)?)?;
    let sampling = adopt(address, Direction::Output, sink.tuning(), sink.health(), job);
    let health = Arc::downgrade(sink.health());
    Ok((Box::new(sink), sampling, health))
}

/// Opens a radio's receiver. The sampling that comes back is what the radio has really set.
pub fn open_source(
    address: &str,
    wanted: Sampling,
    options: &RadioOptions,
    timing: Timing,
    job: &Job,
) -> Result<(Box<dyn SignalSource>, Sampling)> {
    let source = RadioSource::open(&settings(address, wanted, options, timing, Direction::Input)?)?;
    let sampling = adopt(address, Direction::Input, source.tuning(), source.health(), job);
    Ok((Box::new(source), sampling))
}

fn settings(
    address: &str,
    wanted: Sampling,
    options: &RadioOptions,
    timing: Timing,
    direction: Direction,
) -> Result<RadioSettings> {
    if wanted.real {
        return Err(Error::usage(
            "a radio's samples are complex; leave out the real format or the sound-card profile",
        ));
    }
    options.settings(address, wanted, direction, timing)
}

fn adopt(address: &str, direction: Direction, tuning: &Tuning, health: &Arc<Health>, job: &Job) -> Sampling {
    let name = format!("soapy:{address}");
    tuning.warnings.iter().for_each(|warning| job.warn(warning));
    let &Tuning { rate_hz, center_hz, gain_db, gain_confirmed, .. } = tuning;
    if health.present() {
        job.emit(Event::RadioTuned {
            direction,
            rate_hz,
            center_hz,
            gain_db,
            gain_confirmed,
            antenna: tuning.antenna.clone(),
        });
    }
    job.add_device(name.clone(), direction, health, rate_hz);
    tell_troubles(name, health, job);
    Sampling::complex(rate_hz, center_hz)
}

/// Warns of each new reason why the radio does not open, and of the first clipping.
fn tell_troubles(name: String, health: &Arc<Health>, job: &Job) {
    let (health, mut told_refusal, mut told_clipping) = (Arc::downgrade(health), None, false);
    job.watch(move |events| {
        let health = health.upgrade()?;
        let refusal = health.refusal();
        if refusal != told_refusal {
            events.extend(refusal.clone().map(Event::Warning));
            told_refusal = refusal;
        }
        if health.faults().clipped > 0 && !std::mem::replace(&mut told_clipping, true) {
            events.push(Event::Warning(format!(
                "the signal to {name} passes full scale and is clipped; lower --level"
            )));
        }
        Some(Vec::new())
    });
}
