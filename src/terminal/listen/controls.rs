//! The listener's choice of channel and volume.

use std::time::{Duration, Instant};

use infravox_engine::internal::Selector;
use infravox_engine::status::ReceivedChannel;

const VOLUME_STEP_DB: i32 = 3;
const QUIETEST_DB: i32 = -60;
const LOUDEST_DB: i32 = 12;
/// Two digits within this time make one number.
const DIGIT_TIME: Duration = Duration::from_secs(1);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Key {
    Previous,
    Next,
    Digit(usize),
    Louder,
    Quieter,
    Mute,
    Quit,
}

#[derive(Debug)]
pub struct Controls {
    /// What the listener asked for. With nothing asked, any channel will do.
    selector: Option<Selector>,
    /// The number that this means at present.
    pub channel: Option<usize>,
    pub volume_db: i32,
    pub muted: bool,
    first_digit: Option<(usize, Instant)>,
}

impl Controls {
    pub fn new(selector: Option<Selector>) -> Self {
        let channel = match selector {
            Some(Selector::Number(number)) => Some(number),
            Some(Selector::Name(..)) => None,
            None => Some(0),
        };
        Self { selector, channel, volume_db: 0, muted: false, first_digit: None }
    }

    pub fn gain(&self) -> f32 {
        if self.muted { 0.0 } else { 10_f32.powf(self.volume_db as f32 / 20.0) }
    }

    /// A name is followed to whatever number it moves to. A chosen channel that leaves the plan is
    /// waited for, since another language is no substitute.
    pub fn follow_plan(&mut self, channels: &[ReceivedChannel]) {
        self.channel = match self.selector {
            Some(selector) => selector.find(channels).or_else(|| {
                // Its number is kept while the name is merely not known, but not once it bears another.
                let renamed = |channel: &ReceivedChannel| {
                    Some(channel.number) == self.channel && !channel.name.as_str().is_empty()
                };
                self.channel.filter(|_| !channels.iter().any(renamed))
            }),
            None if audible(channels).any(|number| Some(number) == self.channel) => self.channel,
            None => audible(channels).next().or(self.channel),
        };
    }

    pub fn press(&mut self, key: Key, channels: &[ReceivedChannel], now: Instant) {
        let first_digit = self.first_digit.take().filter(|&(_, at)| now - at < DIGIT_TIME);
        let numbers = || audible(channels);
        match key {
            Key::Next => {
                self.choose(numbers().find(|&number| Some(number) > self.channel).or(numbers().next()))
            }
            Key::Previous => {
                self.choose(numbers().rfind(|&number| Some(number) < self.channel).or(numbers().next_back()));
            }
            Key::Digit(digit) => {
                let pair =
                    first_digit.and_then(|(first, _)| numbers().find(|&number| number == 10 * first + digit));
                self.first_digit = pair.is_none().then_some((digit, now));
                self.choose(pair.or(numbers().find(|&number| number == digit)));
            }
            Key::Louder => {
                (self.volume_db, self.muted) = ((self.volume_db + VOLUME_STEP_DB).min(LOUDEST_DB), false)
            }
            Key::Quieter => self.volume_db = (self.volume_db - VOLUME_STEP_DB).max(QUIETEST_DB),
            Key::Mute => self.muted ^= true,
            Key::Quit => {}
        }
    }

    fn choose(&mut self, number: Option<usize>) {
        if let Some(number) = number {
            (self.selector, self.channel) = (Some(Selector::Number(number)), Some(number));
        }
    }
}

fn audible(channels: &[ReceivedChannel]) -> impl DoubleEndedIterator<Item = usize> {
    channels.iter().filter(|channel| channel.audible).map(|channel| channel.number)
}

#[cfg(test)]
pub(super) mod tests {
    use infravox_dsp::conference::Text;

    use super::*;

    pub fn plan(channels: &[(usize, &str)]) -> Vec<ReceivedChannel> {
        let channel = |&(number, name)| {
            let mut channel = ReceivedChannel::default();
            (channel.number, channel.name) = (number, Text::new(name));
            channel
        };
        channels.iter().map(channel).collect()
    }

    #[test]
    fn keys_step_round_the_plan_and_digits_pair_up() {
        let channels = plan(&[(1, "Floor"), (2, "English"), (12, "Deutsch")]);
        let (mut controls, mut now) = (Controls::new(None), Instant::now());
        controls.follow_plan(&channels);
        let presses = [
            (0, Key::Previous, 12),
            (0, Key::Next, 1),
            (0, Key::Next, 2),
            (0, Key::Digit(7), 2),
            (0, Key::Digit(1), 1),
            (0, Key::Digit(2), 12),
            (0, Key::Digit(1), 1),
            (2, Key::Digit(2), 2),
        ];
        for (wait_s, key, expected) in presses {
            now += Duration::from_secs(wait_s);
            controls.press(key, &channels, now);
            assert_eq!(controls.channel, Some(expected), "{key:?}");
        }
    }

    #[test]
    fn a_name_is_followed_and_never_replaced_by_another_language() {
        let mut controls = Controls::new(Some("english".parse().unwrap()));
        let plans: [(&[_], _); 5] = [
            (&[(0, ""), (1, "")], None),
            (&[(0, "Floor"), (1, "English")], Some(1)),
            (&[(0, ""), (1, "")], Some(1)),
            (&[(0, "Floor"), (1, "Deutsch")], None),
            (&[(1, "Deutsch"), (5, "English")], Some(5)),
        ];
        for (channels, expected) in plans {
            controls.follow_plan(&plan(channels));
            assert_eq!(controls.channel, expected);
        }
    }
}
