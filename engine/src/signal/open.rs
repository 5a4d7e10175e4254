//! Opening a signal, whatever it is on.

use std::path::Path;
use std::sync::Weak;

use infravox_hal::device::{Direction, Health};
use infravox_hal::file::SignalWriter;
use infravox_hal::{SignalSink, SignalSource};

use super::address::Signal;
use super::layout::Layout;
use super::options::SignalOptions;
use super::{device, file, radio};
use crate::error::Result;
use crate::job::Job;

/// An open signal to read.
pub struct Source {
    pub stream: Box<dyn SignalSource>,
    pub layout: Layout,
    /// The length, for a file.
    pub samples: Option<u64>,
    /// Whether a device's clock sets the pace.
    pub live: bool,
}

/// An open signal to write.
pub struct Sink {
    pub stream: Box<dyn SignalSink>,
    /// As the device really set it.
    pub layout: Layout,
    /// Whether a device's clock sets the pace.
    pub live: bool,
    /// That device's state, for as long as it is open.
    pub health: Weak<Health>,
}

#[doc(hidden)]
impl SignalOptions {
    /// Opens `signal` to read. What a file says about itself stands in for options that are missing.
    pub fn open_source(&self, signal: &Signal, job: &Job) -> Result<Source> {
        let wanted = || self.layout_for(signal, Direction::Input);
        let (stream, layout) = match signal {
            Signal::File(path) => {
                let (stream, layout, samples) = file::open(self, signal, path, job)?;
                return Ok(Source { stream, layout, samples, live: false });
            }
            Signal::Soapy(address) => {
                let layout = wanted()?;
                let (stream, sampling) =
                    radio::open_source(address, layout.sampling, &self.radio, self.timing, job)?;
                (stream, Layout { sampling, ..layout })
            }
            Signal::Audio(name) => {
                let layout = wanted()?;
                (device::card_source(name, layout.sampling, self.timing, job)?, layout)
            }
        };
        Ok(Source { stream, layout, samples: None, live: true })
    }

    /// Opens `signal` to write, unless that would overwrite a file of the job.
    pub fn open_sink(&self, signal: &Signal, layout: Layout, job: &Job) -> Result<Sink> {
        let (stream, sampling, health) = match signal {
            Signal::File(path) => return claim_file(path, job).and_then(|()| create_file(path, layout)),
            Signal::Soapy(address) => {
                radio::open_sink(address, layout.sampling, &self.radio, self.timing, job)?
            }
            Signal::Audio(name) => {
                let (stream, health) = device::card_sink(name, layout.sampling, self.timing, job)?;
                (stream, layout.sampling, health)
            }
        };
        Ok(Sink { stream, layout: Layout { sampling, ..layout }, live: true, health })
    }
}

/// Makes sure that a signal written to `path` overwrites no other file of the job.
pub fn claim_file(path: &Path, job: &Job) -> Result<()> {
    SignalWriter::files(path).iter().try_for_each(|file| job.files().output(file))
}

/// Begins a signal at a path that has been claimed. A named pipe makes this wait for its reader.
pub fn create_file(path: &Path, layout: Layout) -> Result<Sink> {
    Ok(Sink { stream: file::create(path, layout)?, layout, live: false, health: Weak::new() })
}
