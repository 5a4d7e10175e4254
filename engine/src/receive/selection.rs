//! Listening to one channel, chosen by number or by name.

use std::ops::Range;
use std::str::FromStr;

use infravox_dsp::conference::Text;

use super::{Audio, CHANNELS, Listener, ReceivedChannel};
use crate::names::{self, Glyphs};

/// About a second of 32 channels, which is twice the time that all their names take to come round.
const BACKLOG_SAMPLES: usize = 1_500_000;
const BACKLOG_PIECES: usize = BACKLOG_SAMPLES / 48;

/// A channel, as a user names it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Selector {
    Number(usize),
    /// Both forms in which a transmitter would send the name.
    Name(Text, Glyphs),
}

impl FromStr for Selector {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let text = text.trim();
        if !text.bytes().all(|byte| byte.is_ascii_digit()) {
            return Ok(Self::Name(
                Text::new(&String::from_utf8_lossy(&names::ascii(text))),
                names::glyphs(text),
            ));
        }
        let number = text.parse().ok().filter(|&number| number < CHANNELS);
        number
            .map(Self::Number)
            .ok_or_else(|| format!("give a channel's name, or its number from 0 to {}", CHANNELS - 1))
    }
}

impl Selector {
    /// The number of the channel among `channels` that is meant. Letter case does not count.
    pub fn find(&self, channels: &[ReceivedChannel]) -> Option<usize> {
        let first = |is_meant: &dyn Fn(&ReceivedChannel) -> bool| {
            channels.iter().find(|channel| is_meant(channel)).map(|channel| channel.number)
        };
        match self {
            Self::Number(number) => first(&|channel| channel.number == *number),
            Self::Name(text, glyphs) => {
                let text = Some(text.as_str()).filter(|text| !text.is_empty());
                // A bitmap holds ten letters, so it cannot tell "Interpreter1" from "Interpreter2".
                let by_bitmap = text.is_none_or(|text| text.len() < 10);
                first(&|channel| text.is_some_and(|text| channel.name.as_str().eq_ignore_ascii_case(text)))
                    .or_else(|| first(&|channel| by_bitmap && channel.bitmap == Some(*glyphs)))
            }
        }
    }
}

/// Lets only the selected channel through. Until a name is heard on the air, it keeps every
/// channel's audio, so that the one that turns out to be meant loses nothing.
pub(super) struct Selection {
    selector: Option<Selector>,
    number: Option<usize>,
    pieces: Vec<(Audio<'static>, Range<usize>)>,
    samples: Vec<f32>,
}

impl Selection {
    pub(super) fn new(selector: Option<Selector>) -> Self {
        let keeps = usize::from(matches!(selector, Some(Selector::Name(..))));
        let (pieces, samples) =
            (Vec::with_capacity(keeps * BACKLOG_PIECES), Vec::with_capacity(keeps * BACKLOG_SAMPLES));
        let mut selection = Self { selector: None, number: None, pieces, samples };
        selection.set(selector);
        selection
    }

    pub(super) fn set(&mut self, selector: Option<Selector>) {
        self.selector = selector;
        self.number = if let Some(Selector::Number(number)) = selector { Some(number) } else { None };
        self.forget();
    }

    /// The selected channel, once it is known.
    pub(super) fn number(&self) -> Option<usize> {
        self.number
    }

    pub(super) fn awaits_name(&self) -> bool {
        self.selector.is_some() && self.number.is_none()
    }

    pub(super) fn pass(&mut self, audio: &Audio, listener: &mut dyn Listener) {
        if self.awaits_name() {
            self.keep(audio);
        } else if self.number.is_none_or(|number| number == audio.channel) {
            listener.audio(audio);
        }
    }

    /// Looks for the name among `channels`, and gives `listener` what was kept for it.
    pub(super) fn resolve(&mut self, channels: &[ReceivedChannel], listener: &mut dyn Listener) {
        let Some(number) = self.selector.and_then(|selector| selector.find(channels)) else { return };
        self.number = Some(number);
        for (audio, range) in self.pieces.iter().filter(|(audio, _)| audio.channel == number) {
            listener.audio(&Audio { samples: &self.samples[range.clone()], ..*audio });
        }
        self.forget();
    }

    fn keep(&mut self, audio: &Audio) {
        let fits = |kept: &Self| {
            kept.pieces.len() < kept.pieces.capacity()
                && kept.samples.len() + audio.samples.len() <= kept.samples.capacity()
        };
        if !fits(self) {
            self.forget();
        }
        if fits(self) {
            let start = self.samples.len();
            self.samples.extend_from_slice(audio.samples);
            self.pieces.push((Audio { samples: &[], subframes: &[], ..*audio }, start..self.samples.len()));
        }
    }

    fn forget(&mut self) {
        self.pieces.clear();
        self.samples.clear();
    }
}
