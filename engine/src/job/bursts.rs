//! Allowing for an engine that moves audio in bursts, as it does when its device takes large blocks.

/// Each stretch of audio this long holds a whole burst.
const WINDOW_S: f64 = 0.25;

/// Learns the length of the bursts from the pauses between them.
///
/// A reserve is reached at the top of a burst's sawtooth. Starting there with half a burst more puts the
/// mean fill on the target, which leaves the controller nothing to mend.
#[derive(Debug, Default)]
pub struct Bursts {
    last_call_s: Option<f64>,
    window_s: f64,
    /// The longest pause in this window, and in the last three. A stall spoils two at most.
    longest_s: f64,
    earlier_s: [Option<f64>; 3],
}

impl Bursts {
    /// Notes a call that moves `length_s` of audio.
    pub fn note(&mut self, now_s: f64, length_s: f64) {
        let pause_s = self.last_call_s.replace(now_s).map_or(0.0, |last_s| now_s - last_s);
        self.longest_s = self.longest_s.max(pause_s - length_s);
        self.window_s += length_s;
        if self.window_s > WINDOW_S {
            self.earlier_s.rotate_right(1);
            (self.earlier_s[0], self.longest_s, self.window_s) = (Some(self.longest_s), 0.0, 0.0);
        }
    }

    /// How much audio a burst has beyond its first call's.
    pub fn spread_s(&self, target_s: f64) -> f64 {
        // At first, a pause much longer than the target may as well be a stall.
        let so_far_s = if self.longest_s < 2.0 * target_s { self.longest_s } else { 0.0 };
        match self.earlier_s {
            [Some(last_s), Some(before_s), earliest_s] => {
                last_s.min(before_s).min(earliest_s.unwrap_or(last_s))
            }
            [last_s, ..] => last_s.map_or(so_far_s, |last_s| last_s.min(2.0 * target_s)),
        }
    }
}
