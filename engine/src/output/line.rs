//! A sound card as a full-duplex telephone line.

use infravox_dsp::clock::Resampler;
use infravox_hal::SignalSource;
use infravox_hal::device::{CardSource, Direction};

use super::card::{AudioClock, CardOutput};
use crate::error::Result;
use crate::job::{Job, Timing};
use crate::signal::{NamedCard, PIECE_FRAMES};

/// One track each way. Nothing is steered, since an echo canceller needs a constant round trip;
/// so both directions should be on one card.
pub struct Line {
    output: CardOutput,
    source: CardSource,
    resampler: Resampler,
    scratch: Vec<f32>,
    rate_hz: u32,
}

impl Line {
    pub fn open(
        input_name: &str,
        output_name: &str,
        rate_hz: u32,
        timing: Timing,
        job: &Job,
    ) -> Result<Self> {
        let named = NamedCard::parse(input_name, Direction::Input, timing)?;
        named.require_tracks(1)?;
        let output = CardOutput::open(output_name, 1, &[rate_hz], AudioClock::Locked, timing, job)?;
        let resampler = Resampler::new(named.rate_hz(), rate_hz, 1);
        let scratch = vec![0.0; resampler.input_frames_for(PIECE_FRAMES)];
        let source = CardSource::open(&named.settings(named.rate_hz(), 1, timing))?;
        job.add_device(named.label(), Direction::Input, source.health(), named.rate_hz().into());
        Ok(Self { output, source, resampler, scratch, rate_hz })
    }

    /// Queues `send`, and waits until `receive` is full. It fills with silence if the card is away.
    pub fn exchange(&mut self, send: &[f32], mut receive: &mut [f32]) -> Result<()> {
        self.output.write(self.rate_hz, send);
        while !receive.is_empty() {
            let wanted = self.resampler.input_frames_for(receive.len()).min(self.scratch.len());
            let length =
                if wanted > 0 { self.source.read(&mut self.scratch[..wanted])?.unwrap_or(0) } else { 0 };
            let (_, written) = self.resampler.process(&self.scratch[..length], receive);
            receive = &mut receive[written..];
        }
        Ok(())
    }

    /// Waits until all that was sent is on the line.
    pub fn finish(&mut self) {
        self.output.finish();
    }
}
