//! What the engines are doing: their status, their inputs, the spectrum and the constellations.

use axum::Json;
use axum::extract::rejection::QueryRejection;
use axum::extract::{Path, Query, State};
use infravox_dsp::meter;
use infravox_engine::status::{InputChoice, ReceiverStatus, TransmitterStatus};
use infravox_engine::{Error, Handle, ReceiverHandle};
use serde::{Deserialize, Serialize};

use super::engines::{Engines, Shared};
use super::reply::{Refusal, Reply, numbered};
use crate::event_log::Entry;

const SPECTRUM_BINS: usize = 512;

#[derive(Serialize)]
pub struct Status {
    version: &'static str,
    pub emergency: bool,
    /// What is wrong now, in either engine.
    pub alarms: Vec<String>,
    pub transmitter: Option<TransmitterStatus>,
    pub receiver: Option<ReceiverStatus>,
}

impl Status {
    pub fn of(engines: &Engines) -> Self {
        let transmitter = engines.transmitter.as_ref().map(Handle::status);
        let receiver = engines.receiver.as_ref().map(ReceiverHandle::status);
        let alarms = engines.job.alarms().iter().map(ToString::to_string).collect();
        let emergency = transmitter.as_ref().is_some_and(|sent| sent.emergency);
        Self { version: env!("CARGO_PKG_VERSION"), emergency, alarms, transmitter, receiver }
    }
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct After {
    #[serde(default)]
    after: u64,
}

#[derive(Serialize)]
pub struct Events {
    events: Vec<Entry>,
}

pub async fn get_events(
    State(engines): Shared,
    query: Result<Query<After>, QueryRejection>,
) -> Reply<Events> {
    let Query(After { after }) =
        query.map_err(|_| Refusal::bad_request("this route takes ?after=ID, or nothing"))?;
    Ok(Json(Events { events: engines.log.entries_after(after) }))
}

pub async fn get_status(State(engines): Shared) -> Reply<Status> {
    Ok(Json(Status::of(&engines)))
}

#[derive(Serialize)]
pub struct Inputs {
    inputs: Vec<InputChoice>,
}

pub async fn get_inputs(State(engines): Shared) -> Reply<Inputs> {
    let transmitter = engines.transmitter()?.clone();
    let inputs = tokio::task::spawn_blocking(move || transmitter.input_choices());
    Ok(Json(Inputs { inputs: inputs.await.map_err(Error::failed)?? }))
}

#[derive(Serialize)]
pub struct Spectrum {
    start_hz: f64,
    step_hz: f64,
    levels_dbfs: Vec<f64>,
}

/// Other keys are passed over.
#[derive(Deserialize)]
pub struct Which {
    #[serde(default)]
    output: usize,
}

/// The air as the receiver finds it, or else as the transmitter makes it for one of its outputs.
pub async fn get_spectrum(
    State(engines): Shared,
    query: Result<Query<Which>, QueryRejection>,
) -> Reply<Spectrum> {
    let Query(Which { output }) =
        query.map_err(|_| Refusal::bad_request("this route takes ?output=INDEX, or nothing"))?;
    let (sampling, values) = match &engines.receiver {
        Some(receiver) => (receiver.sampling(), receiver.signal()),
        None => {
            engines.transmitter()?.output_signal(output).ok_or_else(|| Refusal::absent("output", output))?
        }
    };
    let size = if sampling.real { 2 * SPECTRUM_BINS } else { SPECTRUM_BINS };
    let spectrum = meter::Spectrum::of(sampling, size, &values);
    Ok(Json(Spectrum {
        start_hz: spectrum.bins().next().map_or(0.0, |(hz, _)| hz),
        step_hz: spectrum.bin_hz(),
        levels_dbfs: spectrum.bins().map(|(_, dbfs)| (dbfs * 10.0).round() / 10.0).collect(),
    }))
}

#[derive(Serialize)]
pub struct Constellation {
    points: Vec<[f32; 2]>,
}

pub async fn get_constellation(State(engines): Shared, Path(carrier): Path<String>) -> Reply<Constellation> {
    let receiver = engines.receiver()?;
    let index = usize::from(numbered("carrier", &carrier)?);
    if !receiver.status().carriers.iter().any(|carrier| carrier.index == index) {
        return Err(Refusal::absent("carrier", index));
    }
    Ok(Json(Constellation { points: receiver.constellation(index) }))
}
