//! The delay from an input sample to the same sample at the output.
//!
//! The engines run a step at a time with the pieces that they use live, on the clock of the samples,
//! so the figure does not depend on the computer. Neither the air nor a loudspeaker can wait, so each
//! end counts at its slowest moment. The impulse ties the input's timeline to the output's.

use infravox_dsp::conference::Profile;
use infravox_engine::internal::{LATENCIES_MS, Layout};
use infravox_engine::{Receiver, Result, Show, Standard, Transmitter};
use serde::Serialize;

use super::capture::{Capture, Formats, Heard, SETTLED_S};
use super::path::Loop;
use super::programme::IMPULSE_AT_S;
use crate::instruments::rounded;

/// What the conference link may add, for a listener who also sees the speaker's lips.
const LIMIT_MS: f64 = 5.0;
/// The receiver is fed this much at a time. Larger pieces belong to a device's buffers.
const STEP_S: f64 = 20e-6;
const RUN_S: f64 = IMPULSE_AT_S + 0.1;

#[derive(Serialize)]
pub struct Delay {
    /// Of the slowest channel.
    pub processing_ms: f64,
    /// From the transmitter's output to the receiver's input, with a device.
    pub device_ms: Option<f64>,
    pub total_ms: f64,
    /// For processing, on the conference link's standard profile.
    pub limit_ms: Option<f64>,
    pub pass: Option<bool>,
}

/// The record of a stepped run.
pub struct Steps<'a> {
    /// The most by which the audio taken ran ahead of the signal that had been made before.
    lead_s: f64,
    capture: Capture<'a>,
    limit_ms: Option<f64>,
}

impl<'a> Steps<'a> {
    pub fn through(path: &'a Loop, show: &Show, layout: Layout, formats: Formats) -> Result<Self> {
        // A longer latency would let the transmitter gather longer pieces, which count as a buffer.
        let mut setup = path.setup(layout, true, None);
        setup.timing.latency_ms = Some(*LATENCIES_MS.start());
        let mut transmitter = Transmitter::with_setup(show.clone(), setup)?;
        let mut receiver = Receiver::with_settings(layout, &path.settings, &path.job)?;
        let step = (STEP_S * layout.sampling.rate_hz).ceil() as usize;
        let width = layout.sampling.values_per_sample();
        let (mut capture, mut lead_s, mut signal) =
            (Capture::new(&path.sent, formats, RUN_S), f64::MIN, Vec::new());
        while transmitter.seconds() < RUN_S {
            let made_s = transmitter.seconds();
            let Some(piece) = transmitter.pull()? else { break };
            piece.clone_into(&mut signal);
            if made_s > SETTLED_S {
                lead_s = lead_s.max(transmitter.input_seconds() - made_s);
            }
            for values in signal.chunks(step * width) {
                path.sent.set(receiver.seconds() + (values.len() / width) as f64 / layout.sampling.rate_hz);
                receiver.push(values, &mut capture);
            }
        }
        let limited = show.standard == Standard::Conference && layout.profile == Profile::Standard;
        Ok(Self { lead_s, capture, limit_ms: limited.then_some(LIMIT_MS) })
    }

    /// The delay, with a device's share if `through_device` holds a run through one.
    pub fn delay(&self, through_device: Option<&Capture>) -> Option<Delay> {
        let channels = &self.capture.channels;
        let delay_s = |heard: &Heard| Some(self.lead_s + heard.lag_s + heard.impulse_s()? - IMPULSE_AT_S);
        let processing_ms = 1e3 * channels.values().filter_map(delay_s).reduce(f64::max)?;

        // With a device, more has been sent by the time that the impulse comes out: all that it holds.
        let held_s =
            |(number, heard): (_, &Heard)| Some(heard.onset?.sent_s - channels.get(number)?.onset?.sent_s);
        let device_ms = through_device.and_then(|capture| {
            let mut each: Vec<f64> = capture.channels.iter().filter_map(held_s).collect();
            each.sort_by(f64::total_cmp);
            each.get(each.len() / 2).map(|median_s| 1e3 * median_s)
        });
        Some(Delay {
            processing_ms: rounded(processing_ms),
            device_ms: device_ms.map(rounded),
            total_ms: rounded(processing_ms + device_ms.unwrap_or(0.0)),
            limit_ms: self.limit_ms,
            pass: self.limit_ms.map(|limit_ms| processing_ms <= limit_ms),
        })
    }
}
