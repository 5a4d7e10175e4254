//! One listener's stream: the pieces of a channel, with silence for whatever is missing between them.
//!
//! A webcast reads this for hours beside a picture, so a channel that is removed, lost or sent at another rate
//! must neither end it nor put it out of step.

use infravox_dsp::clock::Resampler;

/// A channel is away once its audio is this much overdue. Silence is made up to so long ago, and the rest of the
/// gap is measured to the sample when the audio returns.
const OVERDUE_S: f64 = 0.25;
/// A position that differs by more than this from the programme's time is that of a new timeline.
const LARGEST_SURPRISE_S: f64 = 0.5;
/// A listener that does not read loses what comes after this.
const LONGEST_UNREAD_S: usize = 10;

#[derive(Clone, Copy)]
pub struct Piece {
    pub rate_hz: u32,
    pub tracks: usize,
    /// The place of its first frame on the channel's timeline.
    pub position: u64,
    /// The programme's time just before it came.
    pub after_s: f64,
}

#[derive(Default)]
pub struct Timeline {
    /// That of the first piece.
    rate_hz: Option<u32>,
    unread: Vec<f32>,
    /// The channel's rate now, with a resampler if that is another, and the position that comes next.
    channel_hz: u32,
    resampler: Option<Resampler>,
    next_position: u64,
    /// The programme's time that goes with that position, unless audio has come since the last mark.
    covered_s: f64,
    has_new_audio: bool,
    stereo: Vec<f32>,
}

impl Timeline {
    pub fn rate_hz(&self) -> Option<u32> {
        self.rate_hz
    }

    pub fn take(&mut self, samples: &mut Vec<f32>) {
        samples.append(&mut self.unread);
    }

    pub fn add(&mut self, Piece { rate_hz, tracks, position, after_s }: Piece, samples: &[f32]) {
        let is_first = self.rate_hz.is_none();
        let own_hz = *self.rate_hz.get_or_insert(rate_hz);
        let away_s = if is_first { 0.0 } else { (after_s - self.covered_s).max(0.0) };
        let gap_s = (position as f64 - self.next_position as f64) / f64::from(rate_hz);
        let continues = rate_hz == self.channel_hz && (gap_s - away_s).abs() < LARGEST_SURPRISE_S;
        if !continues {
            self.add_silence(if self.has_new_audio {
                0
            } else {
                (away_s * f64::from(self.channel_hz)) as u64
            });
            self.resampler = (rate_hz != own_hz).then(|| Resampler::new(rate_hz, own_hz, 2));
            (self.channel_hz, self.next_position) = (rate_hz, position);
        }
        self.add_silence(position.saturating_sub(self.next_position));
        let frames = samples.chunks_exact(tracks).skip((self.next_position - position) as usize);
        self.stereo.clear();
        self.stereo.extend(frames.flat_map(|frame| [frame[0], frame[tracks - 1]]));
        self.pass_on();
        (self.has_new_audio, self.covered_s) = (true, after_s);
    }

    /// The programme has come to `seconds`.
    pub fn reach(&mut self, seconds: f64) {
        let overdue_s = seconds - self.covered_s - OVERDUE_S;
        if std::mem::take(&mut self.has_new_audio) {
            self.covered_s = seconds;
        } else if self.rate_hz.is_some() && overdue_s > 0.0 {
            let frames = (overdue_s * f64::from(self.channel_hz)) as u64;
            self.covered_s += frames as f64 / f64::from(self.channel_hz);
            self.add_silence(frames);
        }
    }

    fn add_silence(&mut self, frames: u64) {
        let kept = frames.min(LONGEST_UNREAD_S as u64 * u64::from(self.channel_hz));
        self.stereo.clear();
        self.stereo.resize(2 * kept as usize, 0.0);
        self.pass_on();
        self.next_position += frames - kept;
    }

    /// Moves `stereo` to the stream.
    fn pass_on(&mut self) {
        self.next_position += self.stereo.len() as u64 / 2;
        if self.unread.len() > 2 * LONGEST_UNREAD_S * self.rate_hz.unwrap_or(0) as usize {
            return;
        }
        let Some(resampler) = &mut self.resampler else { return self.unread.extend(&self.stereo) };
        let (mut rest, mut resampled) = (&self.stereo[..], [0.0; 1024]);
        while !rest.is_empty() {
            let (read, written) = resampler.process(rest, &mut resampled);
            self.unread.extend(&resampled[..2 * written]);
            rest = &rest[2 * read..];
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The left side of what is heard in `steps` of 10 ms. In each, `channel` gives a rate and a position, or nothing.
    fn heard(steps: u64, channel: impl Fn(u64) -> Option<(u32, u64)>) -> Vec<f32> {
        let (mut timeline, mut stereo) = (Timeline::default(), Vec::new());
        for step in 0..steps {
            if let Some((rate_hz, position)) = channel(step) {
                let piece = Piece { rate_hz, tracks: 1, position, after_s: step as f64 / 100.0 };
                timeline.add(piece, &vec![0.5; rate_hz as usize / 100]);
            }
            timeline.reach((step + 1) as f64 / 100.0);
            timeline.take(&mut stereo);
        }
        stereo.into_iter().step_by(2).collect()
    }

    #[test]
    fn a_channel_that_leaves_again_and_again_comes_back_on_its_own_sample() {
        let is_there = |step: u64| step % 700 < 300 || step % 700 == 305;
        let left = heard(7100, |step| is_there(step).then_some((44_100, 9000 + 441 * step)));
        assert_eq!(left.len(), 7100 * 441);
        assert!(left.iter().zip(0..).all(|(&sample, frame)| (sample != 0.0) == is_there(frame / 441)));
    }

    #[test]
    fn the_stream_goes_on_while_the_channel_is_away() {
        let left = heard(3000, |step| (step < 100).then_some((48_000, 480 * step)));
        assert!(left.len().abs_diff(3000 * 480 - 12_000) <= 1, "{}", left.len());
    }

    #[test]
    fn another_rate_on_a_new_timeline_keeps_the_rate_and_the_time() {
        let left = heard(2000, |step| match step {
            ..500 => Some((48_000, 480 * step)),
            500..600 => None,
            _ => Some((32_000, 320 * (step - 600))),
        });
        assert!(left.len().abs_diff(2000 * 480) < 100, "{}", left.len());
        assert!(left[599 * 480] == 0.0 && (left[601 * 480] - 0.5).abs() < 1e-3);
    }
}
