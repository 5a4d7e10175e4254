//! `[[stream]]`: the hi-fi link's part of a show.

use std::ops::RangeInclusive;

use infravox_dsp::hifi::{AudioRate, Band, Emphasis, SourceInfo};
use serde::de::Error as _;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::{Input, InvalidValue, Show, choose_from};

const GAIN_DB: RangeInclusive<f64> = -60.0..=40.0;

/// `[[stream]]`: one band of the hi-fi link.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Stream {
    #[serde(serialize_with = "band_name", deserialize_with = "band")]
    pub band: Band,
    pub input: Input,
    /// The audio rate in hertz, where it is not to follow the input's.
    pub rate: Option<u32>,
    #[serde(default, rename = "loop")]
    pub looped: bool,
    #[serde(default)]
    pub gain_db: f64,
    #[serde(default)]
    pub mute: bool,
    #[serde(default)]
    pub professional: bool,
    #[serde(default)]
    pub copyright: bool,
    #[serde(default)]
    pub category: u8,
    #[serde(default, serialize_with = "emphasis_name", deserialize_with = "emphasis")]
    pub emphasis: Emphasis,
    /// False marks the input as data from its first sample, without waiting for a burst preamble.
    #[serde(default = "yes")]
    pub pcm: bool,
    #[serde(default = "yes")]
    pub crc: bool,
    /// The input is IEC 60958 subframes, which are sent with their own validity, user, status and parity bits.
    #[serde(default)]
    pub subframes: bool,
}

fn yes() -> bool {
    true
}

#[doc(hidden)]
impl Stream {
    /// The rate at which an input of `own_hz`, if it has a rate of its own, is sent.
    pub fn rate_for(&self, own_hz: Option<u32>) -> AudioRate {
        let related =
            |hz: u32| if hz.is_multiple_of(11_025) { AudioRate::Hz44100 } else { AudioRate::Hz48000 };
        let hz = self.rate.or(own_hz).unwrap_or(AudioRate::Hz48000.hz());
        AudioRate::from_hz(hz).unwrap_or_else(|| related(hz))
    }

    pub fn source_info(&self) -> SourceInfo {
        let mut info = SourceInfo::default();
        (info.professional, info.copyright, info.category) =
            (self.professional, self.copyright, self.category);
        (info.emphasis, info.pcm, info.crc) = (self.emphasis, self.pcm, self.crc);
        info
    }

    fn check(&self, place: impl Fn(&str) -> String) -> Result<(), InvalidValue> {
        InvalidValue::unless_within(&place("gain_db"), self.gain_db, GAIN_DB)?;
        let consumer_only = "professional source info has no room for this; remove it, or `professional`";
        let mut unset = SourceInfo::default();
        unset.crc = self.crc;
        let rules = [
            (
                "subframes",
                self.subframes && self.band != Band::Full,
                "only the full band carries subframes; give band = \"full\"",
            ),
            (
                "input",
                self.subframes && !matches!(self.input, Input::File { track: None, .. }),
                "subframes come from the whole of a file or a pipe; name one, or remove `subframes`",
            ),
            (
                "gain_db",
                self.subframes && self.gain_db != 0.0,
                "subframes must pass untouched; remove `gain_db`",
            ),
            (
                "subframes",
                self.subframes && self.source_info() != unset,
                "subframes bring their own channel status; remove `professional`, `copyright`, `category`, `emphasis` and `pcm`",
            ),
            (
                "rate",
                self.rate.is_some_and(|hz| AudioRate::from_hz(hz).is_none()),
                "the hi-fi link has no such rate; give 32000, 44100 or 48000",
            ),
            ("copyright", self.professional && self.copyright, consumer_only),
            ("category", self.professional && self.category != 0, consumer_only),
            (
                "emphasis",
                !self.professional && self.emphasis == Emphasis::J17,
                "only professional source info can signal J.17; add professional = true",
            ),
            ("gain_db", !self.pcm && self.gain_db != 0.0, "data must pass untouched; remove `gain_db`"),
        ];
        match rules.into_iter().find(|&(_, broken, _)| broken) {
            Some((key, _, message)) => Err(InvalidValue::new(place(key), message)),
            None => Ok(()),
        }
    }
}

/// Checks the streams of a show whose standard is hi-fi.
pub fn check(show: &Show) -> Result<(), InvalidValue> {
    if show.streams.is_empty() {
        return Err(InvalidValue::new(
            "stream",
            "the show has no stream; add a [[stream]] table with a band and an input",
        ));
    }
    let gains = show
        .output
        .tables()
        .iter()
        .enumerate()
        .map(|(at, table)| (show.output.place(at), &table.carrier_gain_db));
    if let Some((table, _)) = gains
        .chain([("air".into(), &show.air.carrier_gain_db)])
        .find(|(_, gains)| gains.len() > Band::ALL.len())
    {
        let message =
            "the hi-fi link has three carriers; give the gains of full, low and high, in that order";
        return Err(InvalidValue::new(format!("{table}.carrier_gain_db"), message));
    }
    for (at, stream) in show.streams.iter().enumerate() {
        let place = |key: &str| format!("stream.{at}.{key}");
        if let Some(earlier) = show.streams[..at].iter().find(|earlier| earlier.band.overlaps(stream.band)) {
            let message = format!(
                "the {} band overlaps the {} band of an earlier stream; use `full` alone, or `low` and `high`",
                stream.band.name(),
                earlier.band.name()
            );
            return Err(InvalidValue::new(place("band"), message));
        }
        stream.check(place)?;
    }
    Ok(())
}

/// One of `all`, by its name in any letter case.
fn named<'de, T: Copy, D: Deserializer<'de>>(
    from: D,
    what: &str,
    all: [T; 3],
    name: fn(T) -> &'static str,
) -> Result<T, D::Error> {
    let word = String::deserialize(from)?;
    let found = all.into_iter().find(|&choice| name(choice).eq_ignore_ascii_case(word.trim()));
    found.ok_or_else(|| {
        D::Error::custom(format!("`{word}` is not {what}; {}", choose_from(&word, &all.map(name))))
    })
}

fn band<'de, D: Deserializer<'de>>(from: D) -> Result<Band, D::Error> {
    named(from, "a band", Band::ALL, Band::name)
}

fn emphasis<'de, D: Deserializer<'de>>(from: D) -> Result<Emphasis, D::Error> {
    named(from, "an emphasis", Emphasis::ALL, Emphasis::name)
}

fn band_name<S: Serializer>(band: &Band, to: S) -> Result<S::Ok, S::Error> {
    to.serialize_str(band.name())
}

fn emphasis_name<S: Serializer>(emphasis: &Emphasis, to: S) -> Result<S::Ok, S::Error> {
    to.serialize_str(emphasis.name())
}
