//! `multitrack`: where every channel goes side by side, and which takes which track.

use std::fmt;
use std::str::FromStr;

use infravox_dsp::conference::CHANNELS;
use serde::de::value::MapAccessDeserializer;
use serde::de::{MapAccess, Visitor};
use serde::{Deserialize, Deserializer, Serialize};

use super::Scalar;
use crate::signal::Signal;

/// Both sides of every channel.
pub const MOST_TRACKS: usize = 2 * CHANNELS;

/// `multitrack`: one WAV file or sound card that gets all the channels.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Multitrack {
    /// A WAV file, or `audio:NAME`.
    pub to: String,
    /// What each track carries, from the first. If it is empty, channel *n* is on track *n* + 1.
    #[serde(default)]
    pub tracks: Vec<Track>,
}

/// What one track of a [`Multitrack`] carries. It parses from `3`, `3L`, `3R` or `-`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(try_from = "Scalar", into = "String")]
#[non_exhaustive]
pub enum Track {
    /// A channel, with its sides mixed if it has two.
    Mono(u8),
    Left(u8),
    Right(u8),
    Silent,
}

impl Multitrack {
    /// With channel *n* on track *n* + 1.
    pub fn new(to: impl Into<String>) -> Self {
        Self { to: to.into(), tracks: Vec::new() }
    }

    /// The file or the card. An error has the key at fault, and the cause and the cure.
    pub(crate) fn destination(&self) -> Result<Signal, (&'static str, String)> {
        if self.tracks.len() > MOST_TRACKS {
            return Err(("tracks", format!("a multitrack can have {MOST_TRACKS} tracks at most")));
        }
        match self.to.parse() {
            Ok(Signal::Soapy(_)) | Err(_) => Err((
                "to",
                "a multitrack goes to a WAV file or a sound card; give FILE.wav or audio:NAME".into(),
            )),
            Ok(Signal::File(path))
                if path.extension().is_some_and(|ending| !ending.eq_ignore_ascii_case("wav")) =>
            {
                Err((
                    "to",
                    format!(
                        "a multitrack is written as WAV; name it {}",
                        path.with_extension("wav").display()
                    ),
                ))
            }
            Ok(destination) => Ok(destination),
        }
    }
}

impl Track {
    pub(crate) fn channel(self) -> Option<usize> {
        match self {
            Self::Mono(channel) | Self::Left(channel) | Self::Right(channel) => Some(channel.into()),
            Self::Silent => None,
        }
    }
}

impl FromStr for Track {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let word = text.trim().to_ascii_uppercase();
        let (number, track): (_, fn(u8) -> Self) = match (word.strip_suffix('L'), word.strip_suffix('R')) {
            _ if word == "-" => return Ok(Self::Silent),
            (Some(number), _) => (number, Self::Left),
            (_, Some(number)) => (number, Self::Right),
            _ => (word.as_str(), Self::Mono),
        };
        number.trim().parse().ok().filter(|&number| usize::from(number) < CHANNELS).map(track).ok_or_else(|| {
            let last = CHANNELS - 1;
            format!("a track cannot carry `{text}`; give a channel from 0 to {last}, one side such as \"2L\", or \"-\"")
        })
    }
}

impl TryFrom<Scalar> for Track {
    type Error = String;

    fn try_from(value: Scalar) -> Result<Self, String> {
        value.to_string().parse()
    }
}

impl From<Track> for String {
    fn from(track: Track) -> Self {
        match track {
            Track::Mono(channel) => channel.to_string(),
            Track::Left(channel) => format!("{channel}L"),
            Track::Right(channel) => format!("{channel}R"),
            Track::Silent => "-".into(),
        }
    }
}

/// A table, or the value of its `to` alone.
pub(super) fn table_or_text<'de, D: Deserializer<'de>>(from: D) -> Result<Option<Multitrack>, D::Error> {
    from.deserialize_any(TableOrText)
}

struct TableOrText;

impl<'de> Visitor<'de> for TableOrText {
    type Value = Option<Multitrack>;

    fn expecting(&self, to: &mut fmt::Formatter) -> fmt::Result {
        to.write_str("a WAV file or \"audio:NAME\" in quotes, or the table [multitrack]")
    }

    fn visit_str<E: serde::de::Error>(self, to: &str) -> Result<Self::Value, E> {
        Ok(Some(Multitrack::new(to)))
    }

    fn visit_map<A: MapAccess<'de>>(self, table: A) -> Result<Self::Value, A::Error> {
        Multitrack::deserialize(MapAccessDeserializer::new(table)).map(Some)
    }

    fn visit_unit<E: serde::de::Error>(self) -> Result<Self::Value, E> {
        Ok(None)
    }
}
