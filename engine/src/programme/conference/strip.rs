//! One channel's audio, from its input to the coder.

use infravox_dsp::audio::{self, Level, LevelControl, Limiter, Ramp, STEP, Tone, Tracks};

use super::bus::{Bus, Piece};
use crate::input::{Flow, Route, Source};
use crate::programme::input_monitor::Observation;
use crate::programme::meters::{ChannelState, Reading};

/// Test mode gives channel 0 this tone, and each next channel one a step higher.
const TEST_TONE_HZ: f64 = 300.0;
const TEST_TONE_STEP_HZ: f64 = 100.0;
const TEST_TONE_DBFS: f64 = -18.0;
/// How long the floor takes to come into an idle channel. It leaves in one short fade.
const FLOOR_FADE_IN_S: f64 = 0.25;

/// What the show says about one channel, in the units of the signal path.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct StripSettings {
    pub route: Option<Route>,
    pub stereo: bool,
    pub gain: f32,
    pub alc: bool,
    pub ceiling: f32,
    pub floor_when_idle: bool,
    /// The peak below which the channel is silent, and the samples after which it is then idle.
    pub threshold: f32,
    pub idle_after: usize,
}

/// What can take the place of every channel's own audio, from the weakest claim to the strongest.
pub struct Overrides<'a> {
    pub interval: (Ramp, &'a Bus),
    pub test: Ramp,
    /// Falls to 0 in standby, so that recordings and meters show what is sent.
    pub sending: Ramp,
    pub emergency: (Ramp, &'a Bus),
}

pub struct Strip {
    settings: StripSettings,
    piece: Piece,
    /// Fades out the last sample of a replaced input, which would otherwise end in a click.
    handover: Ramp,
    last_input: [f32; 2],
    alc: LevelControl,
    gain: Ramp,
    floor: Ramp,
    floor_fade_in: usize,
    quiet_for: usize,
    unmuted: Ramp,
    test_tone: Tone,
    limiter: Limiter,
    flow: Flow,
    /// The input's peak in the latest piece, if it is measured.
    input_peak: Option<f32>,
}

impl Strip {
    pub fn new(number: usize, rate_hz: u32, measures_input: bool) -> Self {
        let test_hz = TEST_TONE_HZ + TEST_TONE_STEP_HZ * number as f64;
        Self {
            settings: StripSettings::default(),
            piece: Piece::default(),
            handover: Ramp::at(1.0),
            last_input: [0.0; 2],
            alc: LevelControl::new(rate_hz),
            gain: Ramp::at(0.0),
            floor: Ramp::at(0.0),
            floor_fade_in: (FLOOR_FADE_IN_S * f64::from(rate_hz)) as usize,
            quiet_for: 0,
            unmuted: Ramp::at(0.0),
            test_tone: Tone::new(test_hz, audio::amplitude(TEST_TONE_DBFS), rate_hz),
            limiter: Limiter::new(rate_hz),
            flow: Flow::Playing,
            input_peak: measures_input.then_some(0.0),
        }
    }

    /// Moves to `settings` over `fade` samples.
    pub fn set(&mut self, settings: StripSettings, fade: usize) {
        if settings.route != self.settings.route {
            self.handover = Ramp::at(0.0);
            self.handover.head_for(1.0, fade);
        }
        self.gain.head_for(settings.gain, fade);
        self.alc.set_enabled(settings.alc);
        self.limiter.set_ceiling(settings.ceiling);
        self.settings = settings;
    }

    pub fn set_muted(&mut self, muted: bool, fade: usize) {
        self.unmuted.head_for((!muted).into(), fade);
    }

    pub fn route(&self) -> Option<Route> {
        self.settings.route
    }

    pub fn wants_floor(&self) -> bool {
        self.settings.floor_when_idle || !self.floor.rests_at(0.0)
    }

    /// The latest piece, at whatever stage it has reached.
    pub fn audio(&self) -> [&[f32]; 2] {
        self.piece.tracks()
    }

    /// Makes the channel's own audio: input, level control, gain, floor, mute.
    pub fn mix(&mut self, source: Option<&Source>, floor: &Bus, samples: usize, fade: usize) {
        self.take_input(source, samples);
        self.input_peak = self.input_peak.map(|_| Level::of(&self.piece.tracks()).peak);
        self.alc.process(&mut self.piece.tracks_mut());
        self.piece.scale(&self.gain);
        if self.wants_floor() {
            self.add_floor(floor, fade);
        }
        self.piece.scale(&self.unmuted);
        for ramp in [&mut self.handover, &mut self.gain, &mut self.unmuted] {
            ramp.advance(samples);
        }
    }

    fn take_input(&mut self, source: Option<&Source>, samples: usize) {
        let mut tracks = self.piece.start(samples, self.settings.stereo);
        match source.zip(self.settings.route) {
            Some((source, route)) => source.pick(route.track, &mut tracks),
            None => tracks.iter_mut().for_each(|track| track.fill(0.0)),
        }
        self.flow = source.map_or(Flow::Ended, Source::flow);
        for (track, last) in tracks.into_iter().zip(&mut self.last_input) {
            if self.handover.rests_at(1.0) {
                *last = track.last().copied().unwrap_or(0.0);
            } else {
                track.iter_mut().for_each(|sample| *sample -= *last);
                self.handover.scale(track);
                track.iter_mut().for_each(|sample| *sample += *last);
            }
        }
    }

    /// The channel's own audio is never turned down: the floor is added to its silence, and taken
    /// away again. So the first word is whole, however softly it starts.
    fn add_floor(&mut self, floor: &Bus, fade: usize) {
        let StripSettings { floor_when_idle, threshold, idle_after, stereo, .. } = self.settings;
        let floor = floor.tracks(stereo);
        for (index, step) in audio::steps(&mut self.piece.tracks_mut()).enumerate() {
            let speaks = Level::of(&step).peak > threshold;
            self.quiet_for = if speaks { 0 } else { self.quiet_for.saturating_add(STEP) };
            let gone = self.flow != Flow::Playing && !speaks;
            if gone {
                self.quiet_for = self.quiet_for.max(idle_after);
            }
            match floor_when_idle && self.quiet_for >= idle_after {
                true => self.floor.head_for(1.0, self.floor_fade_in),
                false => self.floor.head_for(0.0, fade),
            }
            if !self.floor.rests_at(0.0) {
                for (track, floor) in step.into_iter().zip(floor) {
                    self.floor.add(track, floor.get(index * STEP..).unwrap_or_default());
                }
            }
            self.floor.advance(STEP);
        }
    }

    /// Lays the overrides over the channel, and limits the result.
    pub fn finish(&mut self, overrides: &Overrides) -> Reading {
        self.piece.blend(overrides.interval);
        if !overrides.test.rests_at(0.0) {
            let mut tone = Piece::default();
            let [tone, _]: Tracks = tone.start(self.piece.len(), false);
            self.test_tone.fill(tone);
            self.piece.tracks_mut().into_iter().for_each(|track| overrides.test.blend(track, tone));
        }
        self.piece.scale(&overrides.sending);
        self.piece.blend(overrides.emergency);

        let level = self.limiter.process(&mut self.piece.tracks_mut());
        Reading { state: self.state(overrides), level, limiter: self.limiter.gain(), alc: self.alc.gain() }
    }

    /// What the piece that gave `reading` tells of the input, if that is measured.
    pub fn observe(&self, reading: &Reading, is_floor: bool, floor_peak: f32) -> Option<Observation> {
        let StripSettings { threshold, floor_when_idle, .. } = self.settings;
        Some(Observation {
            peak: self.input_peak?,
            on_air: self.flow == Flow::Playing
                && matches!(reading.state, ChannelState::OnAir | ChannelState::Floor),
            is_silent_booth: !is_floor && !floor_when_idle && reading.level.peak <= threshold,
            floor_speaks: floor_peak > threshold,
        })
    }

    fn state(&self, overrides: &Overrides) -> ChannelState {
        let claims = [
            (overrides.emergency.0.target() > 0.0, ChannelState::Emergency),
            (overrides.sending.target() == 0.0, ChannelState::Standby),
            (overrides.test.target() > 0.0, ChannelState::Test),
            (overrides.interval.0.target() > 0.0, ChannelState::Break),
            (self.unmuted.target() == 0.0, ChannelState::Muted),
            (self.floor.target() > 0.0, ChannelState::Floor),
            (self.flow == Flow::Absent, ChannelState::Absent),
            (self.flow == Flow::Ended, ChannelState::Ended),
        ];
        claims.into_iter().find(|&(holds, _)| holds).map_or(ChannelState::OnAir, |(_, state)| state)
    }
}
