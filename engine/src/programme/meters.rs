//! What the programme shows of each channel. It is all atomic, so that neither side waits.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU8, AtomicU32};

use infravox_dsp::audio::Level;
use infravox_dsp::conference::CHANNELS;
use serde::Serialize;

use super::input_monitor::InputMonitor;

/// By the number of a channel's strip, or by band.
#[derive(Default)]
pub struct Meters {
    pub strips: [Meter; CHANNELS],
    /// Only a live programme keeps these.
    pub inputs: [InputMonitor; CHANNELS],
    /// Whether the alert sounds in place of an emergency input that says nothing.
    pub emergency_silent: AtomicBool,
}

/// What a channel's listeners hear.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum ChannelState {
    /// Its own input, which is below the threshold of the floor.
    #[default]
    Silent,
    /// Its own input.
    OnAir,
    /// The floor, since the channel is idle.
    Floor,
    Muted,
    /// The input has stalled or is unplugged.
    Absent,
    Ended,
    Break,
    Test,
    Standby,
    Emergency,
}

impl ChannelState {
    const ALL: [Self; 10] = {
        use ChannelState::*;
        [Silent, OnAir, Floor, Muted, Absent, Ended, Break, Test, Standby, Emergency]
    };

    /// As the status in JSON spells it.
    pub fn name(self) -> &'static str {
        ["silent", "on-air", "floor", "muted", "absent", "ended", "break", "test", "standby", "emergency"]
            [self as usize]
    }
}

/// One look at a channel.
#[derive(Clone, Copy, Debug, Default)]
pub struct Reading {
    pub state: ChannelState,
    pub level: Level,
    /// The gains of the limiter and of automatic level control.
    pub limiter: f32,
    pub alc: f32,
}

/// A channel's latest [`Reading`].
#[derive(Default)]
pub struct Meter {
    state: AtomicU8,
    values: [AtomicU32; 4],
}

impl Meter {
    /// How fast the peak and the power that a meter shows die away.
    const PEAK_FALL_S: f32 = 0.4;
    const POWER_S: f32 = 0.3;
    /// Keeps the decay out of the slow subnormal numbers.
    const LEAST: f32 = 1e-15;

    /// Takes in the reading of the latest `seconds` of audio, holding peaks long enough for anyone
    /// who looks a few times a second.
    pub fn update(&self, Reading { state, level, limiter, alc }: Reading, seconds: f32) {
        let shown = self.read().level;
        let peak = level.peak.max(shown.peak * (1.0 - seconds / Self::PEAK_FALL_S)).max(Self::LEAST);
        let power = (shown.power + (level.power - shown.power) * seconds / Self::POWER_S).max(Self::LEAST);
        self.state.store(state as u8, Relaxed);
        for (shared, value) in self.values.iter().zip([peak, power, limiter - 1.0, alc - 1.0]) {
            shared.store(value.to_bits(), Relaxed);
        }
    }

    pub fn read(&self) -> Reading {
        // Gains are kept less one, so that a meter that was never written shows none.
        let [peak, power, limiter, alc] =
            self.values.each_ref().map(|value| f32::from_bits(value.load(Relaxed)));
        let state = ChannelState::ALL[usize::from(self.state.load(Relaxed))];
        Reading { state, level: Level { peak, power }, limiter: limiter + 1.0, alc: alc + 1.0 }
    }
}
