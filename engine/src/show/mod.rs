//! The show file: what goes on air. These types mirror its tables key for key, and the console's
//! JSON uses the same names.

use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use crate::error::{Error, Result};

pub mod hifi;
pub mod text;

mod check;
mod cures;
mod in_code;
mod input;
mod invalid;
mod mask;
mod merge;
mod multitrack;
mod network;
mod output;
mod paths;
mod plan;
mod recording_name;
mod save;
mod switches;
#[cfg(test)]
mod tests;
mod units;
mod values;

pub use crate::spelling::choose_from;
pub use crate::standard::Standard;
pub(crate) use in_code::Borrowed;
pub use in_code::Clip;
pub use infravox_dsp::conference::Mode;
pub use input::Input;
pub use invalid::InvalidValue;
pub use mask::read_mask;
pub use multitrack::{MOST_TRACKS, Multitrack, Track};
pub use network::{Network, StreamSource};
pub use output::{MOST_OUTPUTS, Outputs};
pub(crate) use paths::or_here;
pub(crate) use recording_name::RecordingName;
pub use units::Unit;
pub use values::Scalar;

/// The newest format that this release reads. A file without `version` is of version 1.
const FORMAT_VERSION: u32 = 1;

/// What goes on air. It mirrors a show file key for key, and the manual of show files is that of
/// these fields.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Show {
    #[doc(hidden)]
    pub version: Option<u32>,
    pub standard: Standard,
    #[doc(hidden)]
    pub output: Outputs,
    #[doc(hidden)]
    pub network: Network,
    pub air: Air,
    pub floor: Floor,
    pub emergency: Takeover,
    #[serde(rename = "break")]
    pub interval: Takeover,
    pub record: Record,
    #[serde(deserialize_with = "multitrack::table_or_text")]
    pub multitrack: Option<Multitrack>,
    pub alarms: Alarms,
    /// Another reading of the conference standard than ours, as `measure` prints it.
    pub conventions: Option<String>,
    /// A file that holds another hi-fi scrambler sequence than ours.
    pub scrambler_mask: Option<PathBuf>,
    #[serde(rename = "channel")]
    pub channels: Vec<Channel>,
    #[serde(rename = "stream")]
    pub streams: Vec<hifi::Stream>,
    /// The file that the show came from; empty if it was built in code.
    #[serde(skip)]
    pub path: PathBuf,
}

/// `[[channel]]`: one conference channel.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Channel {
    #[serde(deserialize_with = "values::channel_number")]
    pub number: u8,
    #[serde(default)]
    pub name: String,
    /// What text displays show, where the transliteration of `name` will not do.
    pub ascii_name: Option<String>,
    #[serde(default, with = "values::mode")]
    pub mode: Mode,
    pub input: Option<Input>,
    /// The channel whose blocks this number points at.
    pub same_as: Option<u8>,
    pub block: Option<u8>,
    #[serde(default, rename = "loop")]
    pub looped: bool,
    #[serde(default)]
    pub gain_db: f64,
    #[serde(default)]
    pub mute: bool,
    /// Automatic level control.
    #[serde(default)]
    pub alc: bool,
    #[serde(default = "default_limit_db")]
    pub limit_db: f64,
    #[serde(default)]
    pub floor_when_idle: bool,
    #[serde(default)]
    pub record: bool,
}

fn default_limit_db() -> f64 {
    -1.0
}

impl Channel {
    /// A mono channel with every other key at its default.
    pub fn new(number: u8, name: impl Into<String>, input: impl Into<Option<Input>>) -> Self {
        Self {
            number,
            name: name.into(),
            ascii_name: None,
            mode: Mode::default(),
            input: input.into(),
            same_as: None,
            block: None,
            looped: false,
            gain_db: 0.0,
            mute: false,
            alc: false,
            limit_db: default_limit_db(),
            floor_when_idle: false,
            record: false,
        }
    }
}

/// `[air]`: what concerns every channel.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Air {
    pub standby: bool,
    pub test: bool,
    /// Text for every receiver's display.
    pub message: String,
    pub carriers_off: Vec<u8>,
    /// From carrier 0 upward; carriers past the end have 0 dB.
    pub carrier_gain_db: Vec<f64>,
    /// The ratio of peak to RMS to which the signal is reduced.
    pub crest_db: Option<f64>,
}

#[doc(hidden)]
impl Air {
    pub fn gain_db_of(&self, carrier: usize) -> f64 {
        self.carrier_gain_db.get(carrier).copied().unwrap_or(0.0)
    }
}

/// `[floor]`: which channel fills the idle ones, and when a channel counts as idle.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Floor {
    /// The lowest channel number, unless given.
    pub channel: Option<u8>,
    pub threshold_db: f64,
    pub after_s: f64,
}

impl Default for Floor {
    fn default() -> Self {
        Self { channel: None, threshold_db: -45.0, after_s: 3.0 }
    }
}

/// `[emergency]` or `[break]`: an input that replaces every channel.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Takeover {
    pub input: Option<Input>,
    pub active: bool,
    #[serde(rename = "loop")]
    pub looped: bool,
    pub gain_db: f64,
}

impl Default for Takeover {
    fn default() -> Self {
        Self { input: None, active: false, looped: true, gain_db: 0.0 }
    }
}

/// `[record]`: where channels with `record = true` are written.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Record {
    pub dir: PathBuf,
    /// A file's name without its ending, with `{date}`, `{time}`, `{number}` and `{name}` filled in.
    pub name: Option<String>,
    /// How long a file grows before the next begins.
    pub split_minutes: Option<f64>,
}

impl Default for Record {
    fn default() -> Self {
        Self { dir: "recordings".into(), name: None, split_minutes: None }
    }
}

/// `[alarms]`: for how long an input must be at fault before an alarm is raised. 0 means never.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Alarms {
    pub digital_silence_s: f64,
    /// Only the time in which the floor speaks counts.
    pub booth_silence_s: f64,
    pub clipping_s: f64,
}

impl Default for Alarms {
    fn default() -> Self {
        Self { digital_silence_s: 10.0, booth_silence_s: 20.0, clipping_s: 3.0 }
    }
}

impl Show {
    /// Reads and checks a show file, and makes sure that the files it names exist.
    pub fn read(path: &Path) -> Result<Self> {
        Self::load_for(path, false)
    }

    /// As [`Self::read`], with [broad](Error) errors.
    pub fn load(path: &Path) -> Result<Self> {
        Self::read(path).map_err(Error::broad)
    }

    /// Parses and checks the text of a show file, whose paths are read from the folder of `path`. It
    /// touches no file, and its errors are [broad](Error).
    pub fn parse(text: &str, path: &Path) -> Result<Self> {
        Self::parse_whole(text, path).map_err(Error::broad)
    }

    fn parse_whole(text: &str, path: &Path) -> Result<Self> {
        let show = Self::parse_draft(text, path)?;
        show.check_not_empty().map_err(|invalid| invalid.located(text, path))?;
        Ok(show)
    }

    /// The conference channel with that number.
    pub fn channel(&self, number: u8) -> Option<&Channel> {
        self.channels.iter().find(|channel| channel.number == number)
    }
}

#[doc(hidden)]
impl Show {
    /// As [`Self::read`]. A show that is `attended` may have no channel, since they can be added on air.
    pub fn load_for(path: &Path, attended: bool) -> Result<Self> {
        let text = text::read(path).map_err(|error| check::channel_list(path, "").unwrap_or(error))?;
        let show = if attended { Self::parse_draft(&text, path) } else { Self::parse_whole(&text, path) };
        let show = show.map_err(|error| check::channel_list(path, &text).unwrap_or(error))?;
        show.check_files().map_err(|invalid| invalid.located(&text, path))?;
        Ok(show)
    }

    /// As [`Self::parse`], for a show that may have no channel yet.
    pub(crate) fn parse_draft(text: &str, path: &Path) -> Result<Self> {
        check::version(text).map_err(|invalid| invalid.located(text, path))?;
        let show = Self { path: path.to_owned(), ..text::parse(text, path)? };
        show.check().and_then(|()| show.check_plans()).map_err(|invalid| invalid.located(text, path))?;
        Ok(show)
    }

    fn stream(&self, band: infravox_dsp::hifi::Band) -> Option<&hifi::Stream> {
        self.streams.iter().find(|stream| stream.band == band)
    }

    /// The number of the channel that carries the floor.
    pub fn floor_channel(&self) -> Option<u8> {
        self.floor.channel.or_else(|| self.channels.iter().map(|channel| channel.number).min())
    }

    /// Whether some input is a file that is played once, so that the show comes to an end.
    pub fn has_end(&self) -> bool {
        self.programme().any(|(input, looped)| input.is_recorded() && !looped)
    }

    /// Whether some input could play for ever.
    pub fn has_endless_input(&self) -> bool {
        self.programme().any(|(input, looped)| !input.is_recorded() || looped)
    }

    pub fn has_live_input(&self) -> bool {
        self.inputs().any(|(_, input)| input.is_live())
    }

    /// The inputs whose sides are mixed for some mono channel, with those of idle takeovers if asked.
    pub fn mixed_to_mono(&self, with_idle: bool) -> impl Iterator<Item = &Input> {
        let mono = || self.channels.iter().filter(|channel| channel.mode.tracks() == 1);
        let floor = self.floor_channel().and_then(|number| self.channel(number));
        let floor = floor.filter(|_| mono().any(|channel| channel.floor_when_idle));
        let takeovers = [&self.emergency, &self.interval].into_iter();
        let takeovers =
            takeovers.filter(move |takeover| (with_idle || takeover.active) && mono().next().is_some());
        let inputs = mono()
            .chain(floor)
            .map(|channel| &channel.input)
            .chain(takeovers.map(|takeover| &takeover.input));
        inputs.flatten().filter(|input| input.track().is_none())
    }

    /// The inputs of the channels and streams, and whether each is looped.
    fn programme(&self) -> impl Iterator<Item = (&Input, bool)> {
        let channels =
            self.channels.iter().filter_map(|channel| Some((channel.input.as_ref()?, channel.looped)));
        channels.chain(self.streams.iter().map(|stream| (&stream.input, stream.looped)))
    }

    /// Every input, with the keys that lead to it.
    pub fn inputs(&self) -> impl Iterator<Item = (String, &Input)> {
        let channels = self.channels.iter().enumerate();
        let streams = self.streams.iter().enumerate();
        let takeovers = [("emergency", &self.emergency), ("break", &self.interval)];
        (channels.filter_map(|(at, channel)| Some((format!("channel.{at}.input"), channel.input.as_ref()?))))
            .chain(streams.map(|(at, stream)| (format!("stream.{at}.input"), &stream.input)))
            .chain(
                takeovers
                    .into_iter()
                    .filter_map(|(key, takeover)| Some((format!("{key}.input"), takeover.input.as_ref()?))),
            )
    }

    fn inputs_mut(&mut self) -> impl Iterator<Item = &mut Input> {
        let channels = self.channels.iter_mut().map(|channel| &mut channel.input);
        let optional = channels.chain([&mut self.emergency.input, &mut self.interval.input]);
        optional.flatten().chain(self.streams.iter_mut().map(|stream| &mut stream.input))
    }

    /// The show file and every file that it reads, none of which an output may replace.
    pub fn files(&self) -> Vec<PathBuf> {
        let own = (!self.path.as_os_str().is_empty()).then(|| self.path.clone());
        self.named_files().map(|(_, path)| self.resolve(path)).chain(own).collect()
    }

    /// Every file that the show reads, as it names it, with the keys that lead to it.
    fn named_files(&self) -> impl Iterator<Item = (String, &Path)> {
        let mask = self.scrambler_mask.as_deref().map(|path| ("scrambler_mask".to_owned(), path));
        self.inputs().filter_map(|(place, input)| Some((place, input.path()?))).chain(mask)
    }
}
