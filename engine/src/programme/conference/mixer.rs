//! All the channels' audio: inputs, strips, and what can replace them.

use std::sync::atomic::Ordering::Relaxed;

use infravox_dsp::audio::Ramp;
use infravox_dsp::conference::{Audio, CHANNELS, SILENCE};

use super::bus::Bus;
use super::strip::{Overrides, Strip, StripSettings};
use super::takeover::{Emergency, Takeover, TakeoverSettings};
use crate::error::Result;
use crate::input::Inputs;
use crate::programme::meters::Meters;
use crate::programme::switches::{Switch, Switches};
use crate::show::Show;

/// Every change of level takes this long: too slow to click, and quick enough for an emergency.
const FADE_S: f64 = 0.005;
/// The coder changes its plan within this many fades.
const PLAN_CHANGE_FADES: usize = 2;

/// What the show says about the audio, in the units of the signal path.
#[derive(Clone, Copy, Default)]
pub struct MixerSettings {
    /// By channel number. A channel that shares another's blocks has no strip.
    pub strips: [Option<StripSettings>; CHANNELS],
    /// For each channel, the strip whose audio it sends.
    pub channels: [Option<usize>; CHANNELS],
    pub floor: usize,
    pub interval: TakeoverSettings,
    pub emergency: TakeoverSettings,
}

/// The strip that makes the audio of channel `number`.
pub fn strip_of(show: &Show, number: u8) -> usize {
    show.channel(number).and_then(|channel| channel.same_as).unwrap_or(number).into()
}

pub struct Mixer {
    settings: MixerSettings,
    strips: Vec<Strip>,
    /// When each strip may first reach the coder. Until the coder has taken up the new plan, a
    /// number that has just got its own strip may still point at another channel's blocks.
    shown_from: [u64; CHANNELS],
    floor: Bus,
    interval: Takeover,
    test: Ramp,
    sending: Ramp,
    emergency: Emergency,
    rate_hz: u32,
    /// The samples mixed before the latest piece, and with it.
    piece_start: u64,
    samples_mixed: u64,
    /// The samples in a fade: none before the first piece, so that audio starts untouched.
    fade: usize,
}

impl Mixer {
    pub fn new(rate_hz: u32, lead_in: usize, live: bool) -> Self {
        Self {
            settings: MixerSettings::default(),
            strips: (0..CHANNELS).map(|number| Strip::new(number, rate_hz, live)).collect(),
            shown_from: [0; CHANNELS],
            floor: Bus::default(),
            interval: Takeover::default(),
            test: Ramp::at(0.0),
            sending: Ramp::at(1.0),
            emergency: Emergency::new(rate_hz, lead_in),
            rate_hz,
            piece_start: 0,
            samples_mixed: 0,
            fade: 0,
        }
    }

    pub fn set(&mut self, settings: &MixerSettings) {
        for (strip, settings) in self.strips.iter_mut().zip(settings.strips) {
            strip.set(settings.unwrap_or_default(), self.fade);
        }
        for (number, shown_from) in self.shown_from.iter_mut().enumerate() {
            if self.settings.strips[number].is_none() {
                *shown_from = self.samples_mixed + (PLAN_CHANGE_FADES * self.fade) as u64;
            }
        }
        self.interval.set(settings.interval, self.fade);
        self.emergency.takeover.set(settings.emergency, self.fade);
        self.settings = *settings;
    }

    /// Mixes the next `samples` of every channel, and updates the meters. Returns how many of them
    /// the longest file had.
    pub fn mix(
        &mut self,
        samples: usize,
        inputs: &mut Inputs,
        switches: Switches,
        meters: &Meters,
    ) -> Result<usize> {
        self.follow_switches(switches, inputs);
        let from_files = inputs.read(samples)?;
        self.play_break(samples, inputs)?;
        let silent = self.emergency.play(inputs, samples)?;
        meters.emergency_silent.store(silent, Relaxed);

        let overrides = Overrides {
            interval: (self.interval.share, &self.interval.bus),
            test: self.test,
            sending: self.sending,
            emergency: (self.emergency.takeover.share, &self.emergency.takeover.bus),
        };
        let floor = self.settings.floor;
        let floor_is_wanted = self.strips.iter().any(Strip::wants_floor);
        for number in std::iter::once(floor).chain((0..CHANNELS).filter(|&number| number != floor)) {
            let Some(strip) = self.settings.strips[number].as_ref().map(|_| &mut self.strips[number]) else {
                continue;
            };
            strip.set_muted(switches.is_muted(number), self.fade);
            strip.mix(strip.route().and_then(|route| inputs.source(route)), &self.floor, samples, self.fade);
            if number == floor && floor_is_wanted {
                self.floor.fill(strip.audio());
            }
            let reading = strip.finish(&overrides);
            meters.strips[number].update(reading, samples as f32 / self.rate_hz as f32);
            if let Some(seen) =
                strip.observe(&reading, number == floor, meters.strips[floor].read().level.peak)
            {
                meters.inputs[number].update(seen, samples, self.rate_hz);
            }
        }

        let (interval, emergency) = (&mut self.interval, &mut self.emergency.takeover);
        let takeovers = [&mut interval.share, &mut interval.gain, &mut emergency.share, &mut emergency.gain];
        for ramp in takeovers.into_iter().chain([&mut self.test, &mut self.sending]) {
            ramp.advance(samples);
        }
        self.fade = (FADE_S * f64::from(self.rate_hz)) as usize;
        self.piece_start = self.samples_mixed;
        self.samples_mixed += samples as u64;
        Ok(from_files)
    }

    /// How much has been mixed so far.
    pub fn seconds(&self) -> f64 {
        self.samples_mixed as f64 / f64::from(self.rate_hz)
    }

    pub fn rate_hz(&self) -> u32 {
        self.rate_hz
    }

    /// The latest piece of a channel, if the show has it.
    pub fn channel(&self, number: usize) -> Option<[&[f32]; 2]> {
        Some(self.strips[self.settings.channels[number]?].audio())
    }

    /// The piece that was mixed last, for the coder.
    pub fn audio(&self) -> Audio<'_> {
        let mut audio = SILENCE;
        for (number, strip) in self.strips.iter().enumerate() {
            if self.settings.strips[number].is_some() && self.shown_from[number] <= self.piece_start {
                audio[number] = strip.audio();
            }
        }
        audio
    }

    fn follow_switches(&mut self, switches: Switches, inputs: &mut Inputs) {
        self.emergency.switch(
            switches.is_on(Switch::Emergency),
            self.sending.target() == 0.0,
            inputs,
            self.fade,
        );
        self.sending.head_for((!switches.is_on(Switch::Standby)).into(), self.fade);
        self.interval.share.head_for(switches.is_on(Switch::Break).into(), self.fade);
        self.test.head_for(switches.is_on(Switch::Test).into(), self.fade);
    }

    fn play_break(&mut self, samples: usize, inputs: &mut Inputs) -> Result<()> {
        if !self.interval.share.rests_at(0.0) {
            let route = self.interval.route;
            self.interval.play(inputs.cue(route, samples)?, route.and_then(|route| route.track), samples);
        }
        Ok(())
    }
}
