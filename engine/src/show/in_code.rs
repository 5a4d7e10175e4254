//! The inputs that only code can name.

use std::fmt;
use std::sync::{Arc, Mutex};

/// Audio in memory. Clones share the samples, and only clones are equal.
#[derive(Clone)]
pub struct Clip {
    pub rate_hz: u32,
    pub tracks: usize,
    /// Interleaved, with full scale 1.
    pub samples: Arc<Vec<f32>>,
}

impl Clip {
    pub fn new(rate_hz: u32, tracks: usize, samples: Vec<f32>) -> Self {
        Self { rate_hz, tracks, samples: Arc::new(samples) }
    }
}

impl PartialEq for Clip {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.samples, &other.samples)
    }
}

impl fmt::Debug for Clip {
    fn fmt(&self, to: &mut fmt::Formatter) -> fmt::Result {
        write!(to, "Clip({} values at {} Hz)", self.samples.len(), self.rate_hz)
    }
}

type Fill = Box<dyn FnMut(u32, &mut [f32]) + Send>;

/// A user's source of audio. Clones share it, and only clones are equal.
#[derive(Clone)]
pub struct Callback {
    pub tracks: usize,
    fill: Arc<Mutex<Option<Fill>>>,
}

/// A callback that one reader has to itself, so that calling it takes no lock. Dropping this gives it back.
pub(crate) struct Borrowed {
    fill: Option<Fill>,
    owner: Callback,
}

impl Callback {
    pub(super) fn new(tracks: usize, fill: Fill) -> Self {
        Self { tracks, fill: Arc::new(Mutex::new(Some(fill))) }
    }

    /// Nothing while another reader has it.
    pub(crate) fn borrow(&self) -> Option<Borrowed> {
        let fill = crate::lock(&self.fill).take()?;
        Some(Borrowed { fill: Some(fill), owner: self.clone() })
    }
}

impl Borrowed {
    pub fn fill(&mut self, rate_hz: u32, frames: &mut [f32]) {
        self.fill.iter_mut().for_each(|fill| fill(rate_hz, frames));
    }
}

impl Drop for Borrowed {
    fn drop(&mut self) {
        *crate::lock(&self.owner.fill) = self.fill.take();
    }
}

impl PartialEq for Callback {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.fill, &other.fill)
    }
}

impl fmt::Debug for Callback {
    fn fmt(&self, to: &mut fmt::Formatter) -> fmt::Result {
        write!(to, "Callback({} tracks)", self.tracks)
    }
}
