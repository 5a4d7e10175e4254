//! The two seams of a signal's path: where the programme comes from, and the standard that sends it.
//!
//! Live, nothing here may allocate, lock or log.

use std::sync::Arc;

use infravox_dsp::conference::Audio;
use infravox_dsp::crest::CrestReducer;
use infravox_dsp::hifi::Band;

use super::revision::Revision;
use crate::error::Result;
use crate::programme::Section;

/// The programme as one signal gets it: a conference in pieces, and each hi-fi band in sections.
pub trait Feed: Send {
    /// The set-up that goes with the latest audio.
    fn revision(&self) -> &Arc<Revision>;

    /// Moves on to the next piece of a conference, and returns its length.
    fn next_piece(&mut self) -> Result<usize>;

    fn piece(&self) -> Audio<'_>;

    /// Takes up a new set-up between two sections.
    fn take_changes(&mut self);

    /// The band's next section, if there is one in time.
    fn next_section(&mut self, band: Band) -> Result<Option<&Section>>;

    /// How much faster than nominal a band, or without one the conference, must be sent to keep up.
    fn clock_offset(&self, band: Option<Band>) -> f64;

    /// Whether some input has an end, and all that do have reached it.
    fn ended(&self) -> bool;

    /// How much silence it has given before the programme began. A duration does not count that.
    fn silent_start_s(&self) -> f64 {
        0.0
    }

    /// Whether no more audio can come.
    fn is_closed(&self) -> bool {
        false
    }

    /// Notes time in which the output took nothing, so that recordings keep to the clock.
    fn skip(&mut self, _seconds: f64) {}

    /// How much audio has been taken from the inputs.
    fn input_seconds(&self) -> f64;

    /// Closes whatever was written beside the signal.
    fn finish(self: Box<Self>) -> Result<()> {
        Ok(())
    }
}

/// One standard's coder and modem: programme in, signal values out.
pub trait Link: Send {
    /// The most values that one call writes.
    fn max_values(&self) -> usize;

    /// The samples of silence that it sends first, so that a receiver has locked before the audio starts.
    fn lead_in(&self) -> usize {
        0
    }

    /// Writes the next piece of signal, and returns how many values that is. It carries on with
    /// silence after the inputs have ended.
    fn next(&mut self, feed: &mut dyn Feed, out: &mut [f32]) -> Result<usize>;

    /// Whether it has taken audio that only [`next`](Self::next) would send.
    fn holds_audio(&self) -> bool {
        false
    }

    /// Writes what is still on its way out. It is called until it returns 0.
    fn flush(&mut self, feed: &mut dyn Feed, out: &mut [f32]) -> usize;

    /// Tells `crest` the signal's level, and where its carriers lie.
    fn describe_to(&self, crest: &mut CrestReducer);
}
