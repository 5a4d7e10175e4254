//! Opens one input's stream, for each description that it has in turn.

use std::sync::Arc;

use infravox_hal::device::network::{Description, Stream, StreamHealth, StreamSettings};

use crate::input::clocked::ClockedInput;
use crate::job::{Gauge, OutputQueue, Steering, StreamState};

pub(super) struct Opener {
    pub settings: StreamSettings,
    pub health: StreamHealth,
    pub state: Arc<StreamState>,
    pub gauge: Arc<Gauge>,
    pub output: Arc<OutputQueue>,
    /// The link's rate, and whether a stream at that rate is to arrive bit for bit.
    pub rate_hz: u32,
    pub exact: bool,
}

impl Opener {
    pub fn open(&self, description: &Description) -> infravox_hal::Result<ClockedInput<Stream>> {
        let stream = Stream::open(description, &self.settings, &self.health)?;
        let format = (description.format.tracks, description.format.rate_hz);
        let steering = Steering::new(format.1, self.settings.latency, &self.output, Arc::clone(&self.gauge));
        let resampled_hz =
            Some(self.rate_hz).filter(|&rate_hz| !self.exact || rate_hz != description.format.rate_hz);
        let input = ClockedInput::new(stream, steering, format, resampled_hz);
        let mut opening = self.state.opening();
        (opening.description, opening.resampler_s) = (Some(description.clone()), input.resampler_s());
        Ok(input)
    }
}
