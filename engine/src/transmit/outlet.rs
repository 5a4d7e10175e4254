//! Where one signal goes: opening that, sending to it, and what is done when it fails.

use std::os::unix::fs::FileTypeExt;
use std::path::Path;
use std::sync::Arc;
use std::time::{Duration, Instant};

use infravox_hal::SignalSink;
use infravox_hal::file::is_standard_stream;

use super::pace::Pace;
use super::pump::pump;
use super::transmitter::Transmitter;
use crate::error::Result;
use crate::job::{Job, OutputQueue, Stop, Timing};
use crate::show::Show;
use crate::signal::{Layout, Signal, SignalOptions, Sink, claim_file, create_file};

/// How long a named pipe rests between two readers.
const REOPEN_PAUSE: Duration = Duration::from_millis(100);

pub struct Outlet {
    pub signal: Signal,
    /// The index of its `[[output]]`.
    pub table: usize,
    /// As a device has really set it.
    pub layout: Layout,
    pub timing: Timing,
    pub sink: Option<Sink>,
}

impl Outlet {
    /// A device has the last word on the rate, and so is opened now. A file is replaced only once nothing else
    /// can go wrong.
    pub fn prepare(
        show: &Show,
        (signal, table): (Signal, usize),
        options: &SignalOptions,
        job: &Job,
    ) -> Result<Self> {
        let options = show.output.tables()[table].complete(options.clone())?;
        let wanted = Layout { conventions: Some(show.conventions()?), ..options.layout(&signal)? };
        let is_device = !matches!(signal, Signal::File(_));
        let sink = is_device.then(|| options.open_sink(&signal, wanted, job)).transpose()?;
        let (layout, timing) =
            sink.as_ref().map_or((wanted, options.timing.unhurried()), |sink| (sink.layout, options.timing));
        Ok(Self { signal, table, layout, timing, sink })
    }

    pub fn path(&self) -> Option<&Path> {
        if let Signal::File(path) = &self.signal { Some(path) } else { None }
    }

    pub fn is_pipe(&self) -> bool {
        self.path().is_some_and(is_pipe)
    }

    pub fn claim(&self, job: &Job) -> Result<()> {
        self.path().map_or(Ok(()), |path| claim_file(path, job))
    }

    /// The sink, which is made now if it is a file or a pipe. A named pipe makes this wait for its reader.
    pub fn open(&mut self) -> Result<Sink> {
        match self.sink.take() {
            Some(sink) => Ok(sink),
            None => create_file(self.path().unwrap_or(Path::new("")), self.layout),
        }
    }

    /// Sends one of several signals to its end. A failure shows in its state, and leaves the others alone.
    pub fn follow(
        mut self,
        mut transmitter: Transmitter,
        queue: &Arc<OutputQueue>,
        stop: &Stop,
    ) -> Result<()> {
        loop {
            // From here on, a pipe that nobody reads has stalled.
            transmitter.state().taken.beat(Instant::now());
            let failure = match self.open() {
                Ok(mut sink) => {
                    transmitter.state().set_failure(None);
                    let watched = &mut queue.watching(&mut *sink.stream, self.layout.sampling);
                    match pump(&mut transmitter, watched, Pace::Sink, stop) {
                        Ok(()) => return leave(transmitter, watched),
                        Err(failure) => failure,
                    }
                }
                Err(failure) => failure,
            };
            transmitter.state().set_failure(Some(failure.to_string()));
            let has_next_reader = self.is_pipe() && !self.path().is_some_and(is_standard_stream);
            if !(has_next_reader && transmitter.is_live()) || stop.requested() {
                return Err(failure);
            }
            std::thread::sleep(REOPEN_PAUSE);
        }
    }
}

/// Lets go of the programme before the sink is drained, so that nothing more is made for this signal meanwhile.
fn leave(transmitter: Transmitter, sink: &mut dyn SignalSink) -> Result<()> {
    let state = Arc::clone(transmitter.state());
    let closed = transmitter.close().and(sink.finish().map_err(Into::into));
    state.set_faults(sink.faults());
    closed
}

/// Whether `path` leads to another program. Standard output may have been sent to a file.
pub fn is_pipe(path: &Path) -> bool {
    let path = if is_standard_stream(path) { Path::new("/dev/stdout") } else { path };
    path.metadata().is_ok_and(|found| found.file_type().is_fifo() || found.file_type().is_socket())
}
