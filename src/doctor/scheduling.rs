//! Whether a thread gets the processor when it needs it.

use std::time::{Duration, Instant};

use infravox_engine::internal::{LATENCIES_MS, Timing};
use infravox_engine::{Event, Job, Stop};

use super::finding::Finding;

const NAP: Duration = Duration::from_millis(1);
/// An event is longer than the look, and will meet a worse stall.
const MARGIN: f64 = 2.0;
/// A card's period and a radio's transfer leave no use for less.
const LEAST_LATENCY_MS: f64 = 3.0;
const MOST_THREADS: usize = 8;

pub fn priority(timing: Timing) -> Finding {
    const CHECK: &str = "Real-time priority";
    let job = Job::default();
    let events = job.events();
    timing.run_in_real_time(&job, || ());
    match events.try_iter().next() {
        _ if timing.normal_priority => {
            Finding::warning(CHECK, "not asked for", "leave out --normal-priority")
        }
        Some(Event::NoRealTimePriority { limit_needed, .. }) => Finding::warning(
            CHECK,
            "refused, so any busy program can cause a gap",
            format!(
                "add `@audio - rtprio {limit_needed}` to /etc/security/limits.conf, join the group audio, and log in again"
            ),
        ),
        _ => Finding::ok(CHECK, "granted"),
    }
}

/// The most by which a sleeping thread has woken late.
pub struct Jitter(Duration);

impl Jitter {
    /// The threads have the signal's priority, and there is one for each processor.
    pub fn measure(timing: Timing, time: Duration, stop: &Stop) -> Self {
        let start = Instant::now();
        let watch = || {
            timing.raise_priority(&Job::default());
            let (mut woke, mut longest) = (Instant::now(), Duration::ZERO);
            while start.elapsed() < time && !stop.requested() {
                std::thread::sleep(NAP);
                let before = std::mem::replace(&mut woke, Instant::now());
                longest = longest.max((woke - before).saturating_sub(NAP));
            }
            longest
        };
        let count = std::thread::available_parallelism().map_or(1, usize::from).min(MOST_THREADS);
        std::thread::scope(|scope| {
            let threads: Vec<_> = (0..count).map(|_| scope.spawn(watch)).collect();
            Self(threads.into_iter().filter_map(|thread| thread.join().ok()).max().unwrap_or_default())
        })
    }

    pub fn longest_ms(&self) -> f64 {
        (self.0.as_secs_f64() * 1e4).round() / 10.0
    }

    pub fn latency_ms(&self) -> f64 {
        (MARGIN * self.longest_ms()).ceil().clamp(LEAST_LATENCY_MS, *LATENCIES_MS.end())
    }

    pub fn finding(&self, timing: Timing) -> Finding {
        const CHECK: &str = "Scheduling jitter";
        let (set_ms, needed_ms) = (timing.latency().as_secs_f64() * 1e3, self.latency_ms());
        let found =
            format!("a thread woke up to {} ms late, against a latency of {set_ms} ms", self.longest_ms());
        match set_ms >= needed_ms {
            true => Finding::ok(CHECK, found),
            false => Finding::warning(
                CHECK,
                found,
                format!("give --latency {needed_ms}, or close other programs and turn off Wi-Fi"),
            ),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_stall_that_leaves_no_margin_names_the_latency_that_would() {
        let cure = |stall_us| Jitter(Duration::from_micros(stall_us)).finding(Timing::default()).cure;
        assert_eq!(cure(4900), None);
        assert!(cure(12_300).unwrap().contains("--latency 25,"));
    }
}
