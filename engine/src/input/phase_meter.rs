//! Noticing stereo whose sides are in opposite phase, and so cancel in a mono mix.

/// The mix is judged over about this many frames of sound: a second, at any usual rate.
const MEMORY_FRAMES: f32 = 44_100.0;
/// No verdict rests on fewer.
const LEAST_FRAMES: f32 = 8000.0;
/// −70 dBFS. Quieter audio leaves the verdict as it is.
const LEAST_POWER: f32 = 1e-7;
/// The sum's power over that of the sides, which is 1 if they are unrelated. The verdict is passed below the
/// first, and lifted above the second.
const CANCELLED: f32 = 0.1;
const RESTORED: f32 = 0.3;
/// One frame in so many is looked at.
const STRIDE: usize = 5;

#[derive(Debug, Default)]
pub struct PhaseMeter {
    /// Energies and their frames, each dying away.
    sides: f32,
    sum: f32,
    frames: f32,
    opposite: bool,
}

impl PhaseMeter {
    /// Takes in interleaved frames whose first two tracks are the sides, and says whether they cancel.
    pub fn update(&mut self, samples: &[f32], tracks: usize) -> bool {
        let looked_at = samples.chunks_exact(tracks).step_by(STRIDE);
        let (count, frames) = (looked_at.len() as f32, (samples.len() / tracks) as f32);
        let (sides, sum) = looked_at.fold((0.0, 0.0), |(sides, sum), frame| {
            let [left, right] = [frame[0], frame[1]].map(|sample| sample.clamp(-1.0, 1.0));
            (sides + left * left + right * right, sum + (left + right).powi(2))
        });
        if sides > LEAST_POWER * count {
            let kept = (1.0 - frames / MEMORY_FRAMES).max(0.0);
            // A little of the sides keeps a sum of exactly 0 out of the slow subnormal numbers.
            (self.sides, self.sum) = (self.sides * kept + sides, self.sum * kept + sum + 1e-6 * sides);
            self.frames = self.frames * kept + frames;
            let limit = if self.opposite { RESTORED } else { CANCELLED };
            self.opposite = self.frames > LEAST_FRAMES && self.sum < limit * self.sides;
        }
        self.opposite
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_sides_that_cancel_count_and_the_verdict_outlasts_a_pause() {
        let mut meter = PhaseMeter::default();
        let mut verdict = |left: f32, right: f32, right_step: f32| {
            let frame = |n: u32| [left * (0.1 * n as f32).sin(), right * (right_step * n as f32).sin()];
            let samples: Vec<f32> = (0..200_000).flat_map(frame).collect();
            samples.chunks(48).map(|piece| meter.update(piece, 2)).last().unwrap()
        };
        assert!(!verdict(0.5, 0.5, 0.1) && !verdict(0.5, 0.0, 0.1) && !verdict(0.5, -0.5, 0.13));
        assert!(verdict(0.5, -0.45, 0.1) && verdict(0.0, 0.0, 0.1));
        assert!(!verdict(0.5, 0.5, 0.1));
    }
}
