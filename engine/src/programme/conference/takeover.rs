//! The break and the emergency, either of which replaces every channel.

use infravox_dsp::audio::{Level, Ramp};

use super::bus::{Bus, LONGEST_PIECE, Piece};
use crate::error::Result;
use crate::input::{Flow, Inputs, Route, Source};

/// An emergency input says nothing while it stays below this, which is −50 dBFS.
const SPEAKING_PEAK: f32 = 0.003_16;
/// For how long it may say nothing at first, and once it has spoken.
const FIRST_WORD_S: usize = 2;
const LONGEST_PAUSE_S: usize = 10;

#[derive(Clone, Copy, Default)]
pub struct TakeoverSettings {
    pub route: Option<Route>,
    pub gain: f32,
}

/// An input that can replace every channel.
#[derive(Default)]
pub struct Takeover {
    pub route: Option<Route>,
    pub gain: Ramp,
    pub share: Ramp,
    piece: Piece,
    pub bus: Bus,
}

impl Takeover {
    pub fn set(&mut self, settings: TakeoverSettings, fade: usize) {
        self.route = settings.route;
        self.gain.head_for(settings.gain, fade);
    }

    pub fn play(&mut self, source: Option<&Source>, track: Option<usize>, samples: usize) {
        let mut tracks = self.piece.start(samples, true);
        match source {
            Some(source) => source.pick(track, &mut tracks),
            None => tracks.iter_mut().for_each(|track| track.fill(0.0)),
        }
        self.piece.scale(&self.gain);
        self.bus.fill(self.piece.tracks());
    }
}

/// A takeover that never leaves listeners in silence.
pub struct Emergency {
    pub takeover: Takeover,
    /// Sounds if there is no input, or it is unplugged or says nothing.
    alert: Source,
    /// Samples for which the message is still held back.
    held_back: usize,
    /// The samples that a receiver needs to lock.
    lead_in: usize,
    has_spoken: bool,
    silent_for: usize,
    rate_hz: usize,
}

impl Emergency {
    pub fn new(rate_hz: u32, lead_in: usize) -> Self {
        Self {
            takeover: Takeover::default(),
            alert: Source::alert(rate_hz, LONGEST_PIECE),
            held_back: 0,
            lead_in,
            has_spoken: false,
            silent_for: 0,
            rate_hz: rate_hz as usize,
        }
    }

    pub fn switch(&mut self, active: bool, in_standby: bool, inputs: &mut Inputs, fade: usize) {
        if active && self.takeover.share.target() == 0.0 {
            self.alert.rewind();
            inputs.rewind(self.takeover.route);
            // Out of standby, receivers must find the carriers before they can hear the first word.
            (self.held_back, self.has_spoken, self.silent_for) =
                (if in_standby { self.lead_in } else { 0 }, false, 0);
        }
        self.takeover.share.head_for(active.into(), fade);
    }

    /// Returns whether the alert stands in for an input that says nothing.
    pub fn play(&mut self, inputs: &mut Inputs, samples: usize) -> Result<bool> {
        if self.takeover.share.rests_at(0.0) {
            return Ok(false);
        }
        if self.held_back > 0 {
            self.held_back = self.held_back.saturating_sub(samples);
            self.takeover.play(None, None, samples);
            return Ok(false);
        }
        let route = self.takeover.route;
        let source = inputs.cue(route, samples)?.filter(|source| source.flow() != Flow::Absent);
        if let Some(source) = source {
            self.takeover.play(Some(source), route.and_then(|route| route.track), samples);
            let speaks = Level::of(&self.takeover.piece.tracks()).peak > SPEAKING_PEAK;
            self.has_spoken |= speaks;
            // A message that is played once may end in silence.
            let is_over = self.has_spoken && source.flow() == Flow::Ended;
            self.silent_for = if speaks || is_over { 0 } else { self.silent_for + samples };
            if self.silent_for < self.rate_hz * if self.has_spoken { LONGEST_PAUSE_S } else { FIRST_WORD_S } {
                return Ok(false);
            }
        }
        self.alert.read(samples)?;
        match source {
            // The gain may be what silences the input.
            Some(_) => self.takeover.bus.fill([self.alert.samples(samples), &[]]),
            None => self.takeover.play(Some(&self.alert), None, samples),
        }
        Ok(source.is_some())
    }
}
