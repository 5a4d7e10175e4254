//! The delay from a live input to the air, and what makes it up.

use std::fmt;
use std::sync::Arc;

use super::gauge::{Gauge, rounded};
use super::output_queue::OutputQueue;

/// What a link's coding, framing and filters take at both ends together, as `infravox loopback` measures it.
#[derive(Clone, Copy, Debug)]
pub struct LinkDelay {
    pub audio_frames: usize,
    /// What a live link gathers on top of that, to work in longer pieces.
    pub gathered_frames: usize,
    /// Unless an input sets another.
    pub audio_rate_hz: u32,
}

/// What lies between the programme and one signal's connector.
#[derive(Clone, Debug)]
pub struct DelayPath {
    pub link: LinkDelay,
    /// The reserve of a signal that follows the programme's clock.
    pub relay: Option<Arc<Gauge>>,
    pub queue: Arc<OutputQueue>,
}

/// The delay of the slowest live input, in milliseconds.
#[derive(Clone, Debug, PartialEq, serde::Serialize)]
#[non_exhaustive]
pub struct Delay {
    /// The sum of the shares below.
    pub total_ms: f64,
    /// Which input that is, if any is live.
    pub input: Option<String>,
    /// In the sound card and its server, or for a stream's packets and jitter.
    pub card_ms: f64,
    /// In the input's own buffer, and between the programme and a signal that has a clock of its own.
    pub buffer_ms: f64,
    /// On the way from the input's clock to the output's.
    pub resampler_ms: f64,
    /// In the link's signal processing, a receiver's included.
    pub processing_ms: f64,
    /// In the queue for a sound card that carries the signal.
    pub queue_ms: f64,
    /// In the output's driver.
    pub driver_ms: f64,
    /// In the transfers that a radio's USB library has under way.
    pub usb_ms: f64,
}

impl Delay {
    pub(super) fn new(input: Option<(&str, &Gauge)>, path: &DelayPath) -> Self {
        let (link, output) = (path.link, &path.queue);
        let gauge = input.map(|(_, gauge)| gauge);
        let rate_hz =
            gauge.and_then(|gauge| gauge.card.get()).map_or(link.audio_rate_hz, |card| card.audio_rate_hz);
        let [card_s, mut buffer_s, resampler_s] = gauge.map_or([0.0; 3], Gauge::shares_s);
        buffer_s += path.relay.as_ref().map_or(0.0, |relay| relay.fill_s.get());
        // Live audio goes into a block as it comes, and so does not wait for the whole of it.
        let filling_s = if input.is_some() { output.transfer_s.get() } else { 0.0 };
        let (mut queue_s, mut driver_s) = (output.queue_s.get(), output.driver_s.get());
        let spared_s = (filling_s - buffer_s).max(0.0);
        buffer_s -= filling_s - spared_s;
        buffer_s += input.map_or(0.0, |_| link.gathered_frames as f64 / f64::from(rate_hz));
        *(if queue_s > 0.0 { &mut queue_s } else { &mut driver_s }) -= spared_s;
        let processing_s = link.audio_frames as f64 / f64::from(rate_hz);
        let shares = [card_s, buffer_s, resampler_s, processing_s, queue_s, driver_s, output.usb_s.get()];
        let shares = shares.map(|share_s| rounded(share_s.max(0.0), 1e-3));
        let [card_ms, buffer_ms, resampler_ms, processing_ms, queue_ms, driver_ms, usb_ms] = shares;
        let (total_ms, input) = (rounded(shares.iter().sum(), 1.0), input.map(|(name, _)| name.to_owned()));
        Self { total_ms, input, card_ms, buffer_ms, resampler_ms, processing_ms, queue_ms, driver_ms, usb_ms }
    }
}

impl fmt::Display for Delay {
    fn fmt(&self, to: &mut fmt::Formatter) -> fmt::Result {
        let shares = [
            ("card", self.card_ms),
            ("input buffer", self.buffer_ms),
            ("resampler", self.resampler_ms),
            ("processing", self.processing_ms),
            ("output queue", self.queue_ms),
            ("driver", self.driver_ms),
            ("USB", self.usb_ms),
        ];
        let shares: Vec<_> =
            shares.iter().filter(|(_, ms)| *ms > 0.0).map(|(name, ms)| format!("{name} {ms:.1}")).collect();
        write!(to, "Delay from input to air: {:.1} ms ({})", self.total_ms, shares.join(", "))
    }
}
