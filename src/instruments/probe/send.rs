//! The readings on their way to a sink.

use std::sync::atomic::{AtomicU16, AtomicU64, Ordering};
use std::time::Duration;

use infravox_dsp::clock::Resampler;
use infravox_dsp::conference::probe::{Digits, Probe, reading};
use infravox_dsp::conference::{self, carrier_hz};
use infravox_dsp::voiceband::G711;
use infravox_engine::internal::Layout;
use infravox_engine::{Error, Job, Result, Signal, SignalOptions, Stop};
use infravox_hal::SignalSink;
use infravox_hal::device::Pacer;

use super::selection::Selection;
use crate::terminal::output;

/// The longest with which the plain wirings fit into two minutes.
pub const DEFAULT_LOCK_S: f64 = 0.48;

/// `make-digits.sh` makes these.
const DIGITS: [&[u8]; 10] = [
    include_bytes!("digits/0.ul"),
    include_bytes!("digits/1.ul"),
    include_bytes!("digits/2.ul"),
    include_bytes!("digits/3.ul"),
    include_bytes!("digits/4.ul"),
    include_bytes!("digits/5.ul"),
    include_bytes!("digits/6.ul"),
    include_bytes!("digits/7.ul"),
    include_bytes!("digits/8.ul"),
    include_bytes!("digits/9.ul"),
];
const DIGITS_RATE_HZ: u32 = 22_050;
const LONGEST_ARREARS: Duration = Duration::from_millis(500);

/// Which readings are sent, and how.
pub struct Sweep {
    pub readings: Selection,
    /// Whether they start again after the last.
    pub repeats: bool,
    pub duration_s: Option<f64>,
    pub lock_s: f64,
    pub level_dbfs: Option<f64>,
    /// Whether a file or pipe is written no faster than real time.
    pub realtime: bool,
}

/// How far the sweep has come, for the thread that shows it.
#[derive(Default)]
struct Progress {
    number: AtomicU16,
    values: AtomicU64,
}

impl Sweep {
    /// Sends to `signal` until the sweep is over or `stop` is requested.
    pub fn run(&self, signal: &Signal, options: &SignalOptions, job: &Job, stop: &Stop) -> Result<()> {
        // A file is replaced only once nothing else can go wrong, whereas a device has the last word on the rate.
        let wanted = options.layout(signal)?;
        self.probe(wanted)?;
        let mut sink = options.open_sink(signal, wanted, job)?;
        let (layout, live) = (sink.layout, sink.live);
        let mut probe = self.probe(layout)?;
        let mut out = vec![0.0; probe.max_values()];

        let one_pass_s = self.readings.numbers().map(|number| probe.seconds(number)).sum::<f64>();
        let length_s = if self.repeats { self.duration_s } else { Some(one_pass_s) };
        let carrier = settings(layout).carriers().iter().next().unwrap_or(0);
        if carrier > 0 {
            let mhz = carrier_hz(carrier) / 1e6;
            tracing::warn!(
                "this signal does not hold carrier 0, where a receiver may look first; channel 0 is at {mhz:.3} MHz"
            );
        }
        tracing::info!(
            "Probing to {signal}. Set the receiver to channel 0: it stays mute until its reading comes, and then \
             says a number. Give that number to `infravox probe --heard`."
        );

        let progress = Progress::default();
        let reached = || {
            let number = progress.number.load(Ordering::Relaxed);
            let words = reading(number).map(|conventions| format!("reading {number}: {conventions}"));
            (seconds(layout, progress.values.load(Ordering::Relaxed)), words.unwrap_or_default())
        };
        let sent = output::with_progress("Probing", length_s, reached, || {
            let mut send = || self.send(&mut probe, &mut out, &mut *sink.stream, layout, &progress, stop);
            if live { options.timing.run_in_real_time(job, send) } else { send() }
        });
        sent.and(sink.stream.finish().map_err(Into::into))?;
        job.catch_up();

        let (sent_s, last) = (seconds(layout, progress.values.into_inner()), progress.number.into_inner());
        tracing::info!("Sent {sent_s:.2} s to {signal}, as far as reading {last}: {layout}.");
        if let clipped @ 1.. = sink.stream.faults().clipped {
            tracing::warn!("{clipped} values were clipped; lower --level");
        }
        Ok(())
    }

    fn probe(&self, layout: Layout) -> Result<Probe> {
        let settings = settings(layout);
        let mut probe =
            Probe::new(settings, digits(settings.audio_rate_hz()), self.lock_s).map_err(Error::usage)?;
        probe.transmitter().set_level_dbfs(self.level_dbfs.map(|level| level as f32));
        Ok(probe)
    }

    fn send(
        &self,
        probe: &mut Probe,
        out: &mut [f32],
        sink: &mut dyn SignalSink,
        layout: Layout,
        progress: &Progress,
        stop: &Stop,
    ) -> Result<()> {
        let width = layout.sampling.values_per_sample() as u64;
        let mut left = self.duration_s.map_or(u64::MAX, |duration_s| {
            ((duration_s * layout.sampling.rate_hz).round() as u64).saturating_mul(width)
        });
        let mut pacer = Pacer::new(LONGEST_ARREARS);
        let passes = std::iter::repeat_n(&self.readings, if self.repeats { usize::MAX } else { 1 });
        for number in passes.flat_map(Selection::numbers) {
            probe.start(number);
            progress.number.store(number, Ordering::Relaxed);
            while let Some(written) = probe.send(out) {
                let written = left.min(written as u64);
                sink.write(&out[..written as usize])?;
                progress.values.fetch_add(written, Ordering::Relaxed);
                left -= written;
                if left == 0 || stop.requested() {
                    return Ok(());
                }
                if self.realtime {
                    pacer.wait(seconds(layout, written));
                }
            }
        }
        let written = probe.flush(out);
        Ok(sink.write(&out[..written])?)
    }
}

fn settings(layout: Layout) -> conference::Settings {
    let mut settings = conference::Settings::new(layout.sampling);
    settings.profile = layout.profile;
    settings
}

fn seconds(layout: Layout, values: u64) -> f64 {
    values as f64 / layout.sampling.values_per_sample() as f64 / layout.sampling.rate_hz
}

fn digits(rate_hz: u32) -> Digits {
    DIGITS.map(|codes| {
        let clip: Vec<f32> = codes.iter().map(|&code| G711::MuLaw.decode(code)).collect();
        let mut resampled = vec![0.0; clip.len() * rate_hz as usize / DIGITS_RATE_HZ as usize];
        Resampler::new(DIGITS_RATE_HZ, rate_hz, 1).process(&clip, &mut resampled);
        resampled
    })
}

#[cfg(test)]
mod tests {
    use infravox_dsp::conference::DEFAULT_SAMPLING;
    use infravox_dsp::conference::probe::PLAIN_READINGS;

    use super::*;

    #[test]
    fn the_plain_wirings_fit_into_two_minutes() {
        let settings = conference::Settings::new(DEFAULT_SAMPLING);
        let probe = Probe::new(settings, digits(settings.audio_rate_hz()), DEFAULT_LOCK_S).unwrap();
        let seconds: f64 = (1..=PLAIN_READINGS).map(|number| probe.seconds(number)).sum();
        assert!((110.0..120.0).contains(&seconds), "{seconds}");
    }
}
