//! `doctor`: whether a computer is fit for an event.

mod finding;
mod scheduling;
mod sysfs;
mod trial;

use std::fmt;
use std::path::Path;
use std::time::Duration;

use infravox_engine::Stop;
use infravox_engine::internal::Timing;

use self::finding::{Finding, Verdict};
use self::scheduling::Jitter;
pub use self::trial::Trial;
use crate::terminal::text::table;

#[derive(serde::Serialize)]
pub struct Report {
    checks: Vec<Finding>,
    longest_stall_ms: f64,
    /// The shortest setting that leaves a margin.
    latency_ms: f64,
}

/// Watches the scheduler for `time`, under the load of the trial if there is one.
pub fn examine(trial: Option<Trial>, timing: Timing, time: Duration, stop: &Stop) -> Report {
    let (jitter, tried) = std::thread::scope(|scope| {
        let jitter = scope.spawn(|| Jitter::measure(timing, time, stop));
        let tried = trial.map(|trial| trial.run(time, stop));
        (jitter.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)), tried)
    });
    let sys = Path::new("/sys");
    let mut checks = vec![scheduling::priority(timing), sysfs::governor(sys), jitter.finding(timing)];
    checks.extend(sysfs::usb(sys).into_iter().chain(tried.into_iter().flatten()));
    Report { checks, longest_stall_ms: jitter.longest_ms(), latency_ms: jitter.latency_ms() }
}

impl Report {
    pub fn has_failure(&self) -> bool {
        self.checks.iter().any(|finding| finding.verdict == Verdict::Failed)
    }
}

impl fmt::Display for Report {
    fn fmt(&self, to: &mut fmt::Formatter) -> fmt::Result {
        let rows = self.checks.iter().flat_map(|Finding { check, verdict, found, cure }| {
            let verdict = ["ok", "warning", "FAILED"][*verdict as usize];
            let lines =
                found.lines().map(str::to_owned).chain(cure.iter().map(|cure| format!("Cure: {cure}")));
            let heads = std::iter::once([check.as_str(), verdict]).chain(std::iter::repeat([""; 2]));
            heads.zip(lines).map(|([check, verdict], line)| vec![check.to_owned(), verdict.to_owned(), line])
        });
        write!(
            to,
            "{}\nUse --latency {} or more on this computer.",
            table(&["Check", "Result", "Found"], rows),
            self.latency_ms
        )
    }
}
