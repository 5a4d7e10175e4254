//! What goes on beside a live transmitter so that it survives its day: its state is kept for a
//! restart, its show file is watched, and systemd is told that it is alive.

mod state_file;
mod systemd;

use std::time::Duration;

use crossbeam_channel::{Receiver, Sender, bounded};
use infravox_engine::{Error, Handle, Job, Result, Stop};

use self::state_file::StateKeeper;

const FILE_CHECK_INTERVAL: Duration = Duration::from_millis(500);

/// Dropping it ends its threads, and leaves the state for the next start to resume.
pub struct Upkeep {
    state: Option<StateKeeper>,
    _running: Sender<()>,
}

impl Upkeep {
    /// A show that is `attended` can be changed on air, and so has a state to resume and to keep.
    pub fn start(handle: &Handle, attended: bool, stop: &Stop, job: &Job) -> Result<Self> {
        let (running, ended) = bounded(0);
        let watched = handle.clone();
        // A check that is refused is made again at the next round.
        repeat("file watch", FILE_CHECK_INTERVAL, ended.clone(), move || _ = watched.check_file())?;
        if let Some((interval, pat)) = systemd::watchdog(handle.clone()) {
            repeat("watchdog", interval, ended, pat)?;
        }
        let state = attended.then(|| StateKeeper::start(handle, stop, job)).flatten();
        Ok(Self { state, _running: running })
    }

    /// Tells systemd that the start has succeeded.
    pub fn ready(&self) {
        systemd::ready();
    }

    /// Forgets the state, since the job has ended as it should.
    pub fn end_cleanly(self) {
        self.state.into_iter().for_each(StateKeeper::forget);
    }
}

fn repeat(
    name: &str,
    interval: Duration,
    ended: Receiver<()>,
    mut work: impl FnMut() + Send + 'static,
) -> Result<()> {
    let thread = std::thread::Builder::new().name(name.into()).spawn(move || {
        while ended.recv_timeout(interval).is_err_and(|error| error.is_timeout()) {
            work();
        }
    });
    thread.map(drop).map_err(|error| Error::failed(format!("cannot start a thread: {error}")))
}
