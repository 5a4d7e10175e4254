//! Noticing a signal that keeps going out, and yet misses some of the programme.

use std::time::{Duration, Instant};

/// A stall begins and ends with a gap, and has an alarm of its own. A gap counts only so far from one.
const CLEAR_OF_STALLS: Duration = Duration::from_secs(1);
/// The alarm stands for this long after the last gap, so that it can be read and does not flicker.
const HOLD: Duration = Duration::from_secs(5);

#[derive(Clone, Default)]
pub struct GapWatch {
    count: u64,
    last_down: Option<Instant>,
    /// The first and the last of the gaps that are held.
    gaps: Option<(Instant, Instant)>,
}

impl GapWatch {
    /// Takes the signal's count of gaps so far, and returns whether an alarm stands for them.
    pub fn follow(&mut self, count: u64, is_down: bool, now: Instant) -> bool {
        self.last_down = is_down.then_some(now).or(self.last_down);
        if std::mem::replace(&mut self.count, count) < count {
            self.gaps = Some((self.gaps.map_or(now, |(first, _)| first), now));
        }
        let is_near_stall = self.last_down.is_some_and(|at| now - at < CLEAR_OF_STALLS);
        self.gaps.take_if(|(_, last)| is_near_stall || now - *last > HOLD);
        self.gaps.is_some_and(|(first, _)| now - first >= CLEAR_OF_STALLS)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The tenths of a second at which the alarm stands.
    fn standing(gaps_at: &[u32], down: std::ops::Range<u32>) -> Vec<u32> {
        let (mut watch, start) = (GapWatch::default(), Instant::now());
        let stands = |&tenth: &u32| {
            let count = gaps_at.iter().filter(|&&at| at <= tenth).count() as u64;
            watch.follow(count, down.contains(&tenth), start + tenth * Duration::from_millis(100))
        };
        (0..200).filter(stands).collect()
    }

    #[test]
    fn gaps_raise_an_alarm_unless_they_are_those_of_a_stall() {
        assert_eq!(standing(&[20, 45], 0..0), Vec::from_iter(30..=95));
        assert_eq!(standing(&[25, 81], 26..80), [0; 0]);
        assert_eq!(standing(&[25, 81, 100], 26..80), Vec::from_iter(110..=150));
    }
}
