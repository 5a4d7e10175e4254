//! Metering a sound card that is not on air, so that an operator can find a booth's track.

use std::sync::Arc;
use std::thread::JoinHandle;
use std::time::Duration;

use infravox_hal::device::Pacer;

use super::card::CardInput;
use super::setup::InputSetup;
use super::track_peaks::TrackPeaks;
use crate::error::{Error, Result};
use crate::job::{Stop, Timing};

const PIECE_S: f64 = 0.02;
/// Long, since nobody hears it, and at no priority that could disturb the air.
const TIMING: Timing = Timing { latency_ms: Some(100.0), normal_priority: true, allow_missing: false };

/// Dropping it closes the card.
pub struct Preview {
    peaks: Arc<TrackPeaks>,
    stop: Stop,
    thread: Option<JoinHandle<()>>,
}

impl Preview {
    pub fn open(card: &str) -> Result<Self> {
        // A job of its own, since a fault of this card is no alarm of the show's.
        let mut input =
            CardInput::open(card, 1, None, &InputSetup { timing: TIMING, ..InputSetup::default() })?;
        let (peaks, stop) = (Arc::new(TrackPeaks::new(input.tracks())), Stop::default());
        let (metered, stopped) = (Arc::clone(&peaks), stop.clone());
        let meter = move || {
            let mut frames = vec![0.0; (PIECE_S * f64::from(input.rate_hz())) as usize * input.tracks()];
            let mut pacer = Pacer::new(Duration::from_secs(1));
            while !stopped.requested() {
                input.read(&mut frames);
                metered.update(&frames, input.tracks());
                pacer.wait(PIECE_S / (1.0 + input.clock_offset()));
            }
        };
        let thread = std::thread::Builder::new().name("preview".into()).spawn(meter);
        let thread = thread.map_err(Error::no_thread)?;
        Ok(Self { peaks, stop, thread: Some(thread) })
    }

    pub fn peaks_dbfs(&self) -> Vec<f32> {
        self.peaks.dbfs()
    }
}

impl Drop for Preview {
    fn drop(&mut self) {
        self.stop.request();
        // A panic there has already been printed.
        let _ = self.thread.take().map(JoinHandle::join);
    }
}
