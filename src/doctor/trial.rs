//! A show on its own devices for a few seconds, in standby.

use std::time::{Duration, Instant};

use infravox_engine::internal::Timing;
use infravox_engine::status::{DeviceStatus, TransmitterStatus};
use infravox_engine::{Alarm, Event, Job, Result, Schedule, Show, Signal, SignalOptions, Stop, Transmission};
use rustix::time::{ClockId, clock_gettime};

use super::finding::Finding;

/// The share of one core above which a slow moment leaves no time to catch up.
const MOST_LOAD: f64 = 0.6;

pub struct Trial {
    show: Show,
    signals: Vec<Signal>,
    options: SignalOptions,
}

impl Trial {
    /// A signal or a multitrack that would go to a file or a pipe is thrown away.
    pub fn new(mut show: Show, out: Option<Signal>, options: SignalOptions) -> Result<Self> {
        (show.air.standby, show.emergency.active) = (true, false);
        show.channels.iter_mut().for_each(|channel| channel.record = false);
        show.multitrack.take_if(|multitrack| !matches!(multitrack.to.parse(), Ok(Signal::Audio(_))));
        let named = (0..show.output.tables().len()).map(|index| show.for_output(index).signal());
        let signals = if out.is_some() { vec![out] } else { named.collect::<std::result::Result<_, _>>()? };
        let device = |signal: Option<Signal>| signal.filter(|signal| !matches!(signal, Signal::File(_)));
        let signals =
            signals.into_iter().map(|signal| device(signal).unwrap_or(Signal::File("/dev/null".into())));
        Ok(Self { show, signals: signals.collect(), options })
    }

    pub fn timing(&self) -> Timing {
        self.show.output.complete(self.options.clone()).map_or(self.options.timing, |options| options.timing)
    }

    pub(super) fn run(self, time: Duration, stop: &Stop) -> Vec<Finding> {
        let job = Job::default();
        let events = job.events();
        let (status, load) = match self.transmit(time, &job, stop) {
            Ok(outcome) => outcome,
            Err(error) => {
                return vec![Finding::failed("Show", error, "see `infravox devices` for what is there")];
            }
        };
        let mut findings: Vec<_> = status.devices.iter().map(device).collect();
        findings.extend(events.try_iter().filter_map(|event| match event {
            Event::WrongRate { .. }
            | Event::Warning(_)
            | Event::AlarmRaised(Alarm::Stream { .. } | Alarm::OppositePhase { .. }) => {
                let text = event.to_string();
                Some(match text.rsplit_once("; ") {
                    Some((found, cure)) => Finding::warning("Show", found, cure),
                    None => Finding { cure: None, ..Finding::warning("Show", text, "") },
                })
            }
            _ => None,
        }));
        let found = format!("the show takes {:.0}% of a core", 100.0 * load);
        findings.push(match load <= MOST_LOAD {
            true => Finding::ok("Processor", found),
            false => Finding::warning(
                "Processor",
                found,
                "use a lower --rate, fewer carriers or no crest reduction",
            ),
        });
        findings.extend(
            status
                .delay
                .map(|delay| Finding::ok("Delay", format!("{} ms from input to air", delay.total_ms))),
        );
        findings
    }

    /// The status at the end, and the share of a core that was used.
    fn transmit(self, time: Duration, job: &Job, stop: &Stop) -> Result<(TransmitterStatus, f64)> {
        let mut schedule = Schedule::default();
        (schedule.duration_s, schedule.realtime) = (Some(time.as_secs_f64()), true);
        let transmission = Transmission::to_all(self.show, &self.signals, &self.options, schedule, job)?;
        let cpu_s =
            || Duration::try_from(clock_gettime(ClockId::ProcessCPUTime)).unwrap_or_default().as_secs_f64();
        let (handle, start, start_cpu_s) = (transmission.handle(), Instant::now(), cpu_s());
        transmission.run(stop)?;
        Ok((handle.status(), (cpu_s() - start_cpu_s) / start.elapsed().as_secs_f64()))
    }
}

fn device(DeviceStatus { name, direction, present, faults, .. }: &DeviceStatus) -> Finding {
    let dropouts = faults.underflows + faults.overflows + faults.timeouts + faults.disconnections;
    match (present, dropouts) {
        (false, _) => Finding::failed(
            "Device",
            format!("the {direction} {name} has stalled or is absent"),
            "check its cable and its power",
        ),
        (true, 0) => Finding::ok("Device", format!("the {direction} {name} keeps up")),
        (true, _) => Finding::warning(
            "Device",
            format!("the {direction} {name} had {dropouts} dropouts"),
            "raise --latency, and give it a USB port of its own",
        ),
    }
}
