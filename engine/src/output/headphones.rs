//! From the pieces of every channel to one unbroken stereo stream, with no click at any change.

use infravox_dsp::audio::Ramp;
use infravox_dsp::conference::CHANNELS;
use infravox_dsp::hifi::{Deemphasis, Emphasis};

use crate::programme::Audio;
use crate::signal::PIECE_FRAMES;

/// A change of channel fades out and then in, each over this long. So does a change of volume.
const FADE_S: f32 = 0.010;
/// A channel has left the plan when another has gone on for this long without it.
const ABSENCE_S: f64 = 0.1;

pub struct Headphones {
    /// The channel whose pieces go out. Unless it is the wanted one, it is silent and only keeps time.
    current: Option<usize>,
    next_position: u64,
    /// How much of the current channel is to be dropped, since the last one has covered that time.
    overlap_frames: usize,
    /// How much of each other channel has come since the current one's last piece.
    unheeded_s: [f64; CHANNELS],
    fade: Ramp,
    gain: Ramp,
    latest: [f32; 2],
    /// The last frame of a channel that was cut off, and how much remains of it.
    tail: [f32; 2],
    tail_share: Ramp,
    format: (u32, Emphasis),
    deemphasis: Deemphasis,
    has_played: bool,
}

impl Default for Headphones {
    fn default() -> Self {
        let format = (44_100, Emphasis::None);
        Self {
            current: None,
            next_position: 0,
            overlap_frames: 0,
            unheeded_s: [0.0; CHANNELS],
            fade: Ramp::at(0.0),
            gain: Ramp::at(0.0),
            latest: [0.0; 2],
            tail: [0.0; 2],
            tail_share: Ramp::at(0.0),
            format,
            deemphasis: Deemphasis::new(format.1, format.0),
            has_played: false,
        }
    }
}

impl Headphones {
    pub fn has_played(&self) -> bool {
        self.has_played
    }

    pub fn pass(&mut self, audio: &Audio, wanted: usize, gain: f32, play: &mut dyn FnMut(&[f32])) {
        let frames = audio.samples.len() / audio.tracks;
        if self.current != Some(audio.channel) {
            self.unheeded_s[audio.channel] += frames as f64 / f64::from(audio.rate_hz);
            if self.current.is_some() && audio.channel == wanted && self.fade.gain() == 0.0 {
                self.align(audio, play);
            } else if self.current.is_some() && self.unheeded_s[audio.channel] < ABSENCE_S {
                return;
            }
            self.current = Some(audio.channel);
            self.cut();
        }
        let overlap = self.overlap_frames.min(frames);
        self.overlap_frames -= overlap;
        let samples = &audio.samples[overlap * audio.tracks..];
        if self.format != (audio.rate_hz, audio.emphasis) {
            self.format = (audio.rate_hz, audio.emphasis);
            self.deemphasis = Deemphasis::new(audio.emphasis, audio.rate_hz);
            self.cut();
        }
        if !audio.pcm && self.fade.gain() > 0.0 {
            self.cut();
        }
        (self.next_position, self.unheeded_s) =
            (audio.position + (frames + self.overlap_frames) as u64, [0.0; CHANNELS]);
        self.has_played |= audio.channel == wanted;
        let mut stereo = [[0.0; 2]; PIECE_FRAMES];
        for piece in samples.chunks(PIECE_FRAMES * audio.tracks) {
            let stereo = &mut stereo[..piece.len() / audio.tracks];
            for (both, frame) in stereo.iter_mut().zip(piece.chunks_exact(audio.tracks)) {
                *both = if audio.pcm { [frame[0], frame[audio.tracks - 1]] } else { [0.0; 2] };
            }
            self.deemphasis.process(stereo.as_flattened_mut());
            self.shape(stereo, audio.channel == wanted && audio.pcm, gain);
            play(stereo.as_flattened());
        }
    }

    /// Channels arrive a little apart. Keeping to their common timeline keeps the buffer's fill.
    fn align(&mut self, audio: &Audio, play: &mut dyn FnMut(&[f32])) {
        let lead = audio.position as i64 - self.next_position as i64;
        if (lead.abs() as f64) < ABSENCE_S * f64::from(audio.rate_hz) {
            self.overlap_frames = (-lead).max(0) as usize;
            (0..lead).for_each(|_| play(&[0.0; 2]));
        }
    }

    /// Stops at once, letting the last frame die away.
    fn cut(&mut self) {
        (self.tail, self.tail_share, self.fade) = (self.latest, Ramp::at(1.0), Ramp::at(0.0));
        self.tail_share.head_for(0.0, self.fade_frames());
    }

    fn shape(&mut self, stereo: &mut [[f32; 2]], open: bool, gain: f32) {
        self.fade.head_for(open.into(), self.fade_frames());
        self.gain.head_for(gain, self.fade_frames());
        for frame in stereo {
            [&mut self.fade, &mut self.gain, &mut self.tail_share]
                .into_iter()
                .for_each(|ramp| ramp.advance(1));
            let (scale, tail_share) = (self.gain.gain() * self.fade.gain(), self.tail_share.gain());
            *frame = [0, 1].map(|side| frame[side] * scale + self.tail[side] * tail_share);
            self.latest = *frame;
        }
    }

    fn fade_frames(&self) -> usize {
        (FADE_S * self.format.0 as f32) as usize
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const FRAMES: usize = 72;

    /// Plays pieces of constant channels, which make any click plain. Channel 1 comes a piece late.
    /// `scene` gives for each step the wanted channel, the gain, and the channels in the plan.
    fn left_side(pcm: bool, scene: impl Fn(u64) -> (usize, f32, &'static [usize])) -> Vec<f32> {
        let (mut headphones, mut left) = (Headphones::default(), Vec::with_capacity(700 * FRAMES));
        for step in 0..600 {
            let (wanted, gain, channels) = scene(step);
            for &channel in channels {
                let samples = [[0.9, -0.9, 0.5][channel]; FRAMES];
                let position = (step + 1 - channel as u64 % 2) * FRAMES as u64;
                let audio = Audio { pcm, ..Audio::conference(channel, position, &samples) };
                let mut play = |stereo: &[f32]| left.extend(stereo.iter().step_by(2));
                assert_eq!(crate::allocations::count(|| headphones.pass(&audio, wanted, gain, &mut play)), 0);
            }
        }
        assert!(left.windows(2).all(|pair: &[f32]| (pair[1] - pair[0]).abs() < 0.005), "a click");
        left
    }

    #[test]
    fn changes_of_channel_and_volume_neither_click_nor_slip() {
        let scenes = [(0, 1.0), (1, 1.0), (1, 0.5), (2, 0.5), (2, 0.0), (0, 1.0)];
        let left = left_side(true, |step| {
            (scenes[step as usize / 100].0, scenes[step as usize / 100].1, &[0, 1, 2])
        });
        assert_eq!(left.len(), 600 * FRAMES);
        for (scene, expected) in [0.9, -0.9, -0.45, 0.25, 0.0, 0.9].into_iter().enumerate() {
            assert!((left[(100 * scene + 95) * FRAMES] - expected).abs() < 1e-3, "scene {scene}");
        }
    }

    #[test]
    fn a_channel_that_leaves_the_plan_dies_away_and_comes_back() {
        let left =
            left_side(true, |step| (0, 1.0, if (100..400).contains(&step) { &[1, 2] } else { &[0, 1, 2] }));
        assert_eq!(left[250 * FRAMES], 0.0);
        assert!((left.last().unwrap() - 0.9).abs() < 1e-3);
    }

    #[test]
    fn emphasis_is_undone() {
        let tone: Vec<f32> =
            (0..8820).map(|n| (std::f32::consts::TAU * n as f32 * 5000.0 / 44_100.0).sin()).collect();
        let audio = Audio { emphasis: Emphasis::Us50_15, ..Audio::conference(0, 0, &tone) };
        let mut left: Vec<f32> = Vec::new();
        Headphones::default().pass(&audio, 0, 1.0, &mut |stereo| left.extend(stereo.iter().step_by(2)));
        let level_dbfs = infravox_dsp::meter::ToneFit::of(&left[4410..], 44_100.0, 5000.0).level_dbfs;
        assert!((level_dbfs + 4.53).abs() < 0.15, "{level_dbfs}");
    }

    #[test]
    fn data_that_is_not_pcm_keeps_time_in_silence() {
        assert_eq!(left_side(false, |_| (0, 1.0, &[0])), [0.0; 600 * FRAMES]);
    }
}
