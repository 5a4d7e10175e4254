//! The rules that a show must keep, beyond the types of its values.

use std::ops::RangeInclusive;
use std::path::{Component, Path};

use infravox_dsp::conference::{CARRIERS, CHANNELS, Conventions, Text};

use super::output::OutputSettings;
use super::paths::{MOST_ENTRIES, or_here};
use super::{Alarms, Channel, FORMAT_VERSION, InvalidValue, RecordingName, Show, Standard, Takeover, hifi};
use crate::error::Error;
use crate::job::LATENCIES_MS;
use crate::spelling::nearest;

type Checked = Result<(), InvalidValue>;

const GAIN_DB: RangeInclusive<f64> = -60.0..=40.0;
const LIMIT_DB: RangeInclusive<f64> = -40.0..=0.0;
const CARRIER_GAIN_DB: RangeInclusive<f64> = -20.0..=20.0;
const CREST_DB: RangeInclusive<f64> = 8.0..=20.0;
const LEVEL_DB: RangeInclusive<f64> = -80.0..=0.0;
const IDLE_THRESHOLD_DB: RangeInclusive<f64> = -90.0..=0.0;
const IDLE_AFTER_S: RangeInclusive<f64> = 0.05..=600.0;
const ALARM_AFTER_S: RangeInclusive<f64> = 0.0..=3600.0;
const SPLIT_MINUTES: RangeInclusive<f64> = 0.01..=1440.0;
const LONGEST_TEXT: usize = 200;

/// Refuses a later format before its new keys can be taken for misspellings.
pub fn version(text: &str) -> Checked {
    let document = toml_edit::Document::parse(text).ok();
    match document.and_then(|document| document.get("version")?.as_integer()) {
        Some(version) if !(1..=FORMAT_VERSION.into()).contains(&version) => Err(InvalidValue::new(
            "version",
            format!(
                "this release reads shows up to version {FORMAT_VERSION}, not version {version}; \
                 update infravox, or correct the number"
            ),
        )),
        _ => Ok(()),
    }
}

/// The error for a file that is no show, if its name or its `text` makes it look like a spreadsheet's list.
pub fn channel_list(path: &Path, text: &str) -> Option<Error> {
    let ending = path.extension().unwrap_or_default().to_string_lossy().to_lowercase();
    let rows = || text.lines().map(str::trim).filter(|line| !line.is_empty() && !line.starts_with('#'));
    let in_cells = rows().filter(|row| row.contains([',', ';', '\t', '|'])).count();
    let is_table = in_cells >= 2 && !rows().any(|row| row.starts_with('[') || row.contains(" = "));
    let is_list = ["csv", "tsv", "xlsx", "xls", "ods", "numbers"].contains(&ending.as_str()) || is_table;
    (is_list && path.is_file()).then(|| {
        let list = path.display();
        Error::ShowUnreadable { message: format!("{list} looks like a list of channels, not a show; make one of it with `infravox init show.toml --from {list}`") }
    })
}

fn refuse_if(wrong: bool, place: &str, message: impl std::fmt::Display) -> Checked {
    if wrong { Err(InvalidValue::new(place, message)) } else { Ok(()) }
}

fn check_text(place: &str, text: &str) -> Checked {
    let too_long = text.chars().count() > LONGEST_TEXT;
    refuse_if(too_long, place, format_args!("this text is too long; keep it to {LONGEST_TEXT} characters"))?;
    refuse_if(text.contains(char::is_control), place, "this text holds a control character; remove it")
}

fn check_carrier_gains(place: &str, gains_db: &[f64]) -> Checked {
    refuse_if(
        gains_db.len() > CARRIERS,
        place,
        format_args!("there are only {CARRIERS} carriers; give one gain for each, from carrier 0 upward"),
    )?;
    gains_db.iter().try_for_each(|&gain_db| InvalidValue::unless_within(place, gain_db, CARRIER_GAIN_DB))
}

fn check_carrier_numbers(place: &str, carriers: &[u8]) -> Checked {
    refuse_if(
        carriers.iter().any(|&carrier| usize::from(carrier) >= CARRIERS),
        place,
        format_args!("carriers are numbered 0 to {}; the standard's CC1 is carrier 0", CARRIERS - 1),
    )
}

#[doc(hidden)]
impl Show {
    /// Checks all but whether there are channels, whether they fit, and whether the files exist. It
    /// touches no file.
    pub fn check(&self) -> Checked {
        self.check_signal()?;
        self.check_alarms()?;
        match self.standard {
            Standard::Conference => self.check_conference(),
            Standard::Hifi => self.check_no_conference_keys().and_then(|()| hifi::check(self)),
        }
    }

    pub(super) fn check_not_empty(&self) -> Checked {
        refuse_if(
            self.standard == Standard::Conference && self.channels.is_empty(),
            "channel",
            "the show has no channel; add a [[channel]] table with a number, a name and an input, \
             or start it with --console and add them there",
        )
    }

    fn check_alarms(&self) -> Checked {
        let Alarms { digital_silence_s, booth_silence_s, clipping_s } = self.alarms;
        InvalidValue::unless_within("alarms.digital_silence_s", digital_silence_s, ALARM_AFTER_S)?;
        InvalidValue::unless_within("alarms.booth_silence_s", booth_silence_s, ALARM_AFTER_S)?;
        InvalidValue::unless_within("alarms.clipping_s", clipping_s, ALARM_AFTER_S)
    }

    fn check_signal(&self) -> Checked {
        for (index, table) in self.output.tables().iter().enumerate() {
            self.check_output(index, table).map_err(|InvalidValue { place, message }| {
                InvalidValue::new(place.replacen("output", &self.output.place(index), 1), message)
            })?;
        }
        if let Some(Err((key, message))) = self.multitrack.as_ref().map(|multitrack| multitrack.destination())
        {
            return Err(InvalidValue::new(format!("multitrack.{key}"), message));
        }
        if let Some(crest_db) = self.air.crest_db {
            InvalidValue::unless_within("air.crest_db", crest_db, CREST_DB)?;
        }
        check_carrier_gains("air.carrier_gain_db", &self.air.carrier_gain_db)
    }

    fn check_output(&self, index: usize, table: &OutputSettings) -> Checked {
        table.unresolved_signal()?;
        table.complete(Default::default())?;
        if let Some(name) = &table.name {
            check_text("output.name", name)?;
            let is_taken = self.output.tables()[..index].iter().any(|earlier| earlier.name == table.name);
            refuse_if(
                is_taken || name.trim().is_empty(),
                "output.name",
                "give each output a name of its own",
            )?;
        }
        if let Some(latency_ms) = table.latency_ms {
            InvalidValue::unless_within("output.latency_ms", latency_ms, LATENCIES_MS)?;
        }
        if let Some(level_db) = table.level_db {
            InvalidValue::unless_within("output.level_db", level_db, LEVEL_DB)?;
        }
        check_carrier_gains("output.carrier_gain_db", &table.carrier_gain_db)?;
        check_carrier_numbers("output.carriers_off", &table.carriers_off)?;
        refuse_if(
            self.standard == Standard::Hifi
                && (table.only_channels.is_some() || !table.carriers_off.is_empty()),
            "output",
            "every signal of a hi-fi show has all its streams; remove `only_channels` and `carriers_off`",
        )?;
        let Some(only) = &table.only_channels else { return Ok(()) };
        refuse_if(
            only.is_empty() || only.iter().any(|&number| usize::from(number) >= CHANNELS),
            "output.only_channels",
            format_args!(
                "`only_channels` must list one channel or more, by numbers from 0 to {}",
                CHANNELS - 1
            ),
        )?;
        let aliases = self.channels.iter().filter_map(|channel| Some((channel.number, channel.same_as?)));
        aliases.filter(|&(alias, _)| table.carries(alias)).try_for_each(|(alias, source)| {
            refuse_if(
                !table.carries(source),
                "output.only_channels",
                format_args!(
                    "channel {alias} shares the blocks of channel {source}; add {source} to `only_channels`"
                ),
            )
        })
    }

    fn check_no_conference_keys(&self) -> Checked {
        let conventions = self.conventions()?;
        refuse_if(
            conventions != Conventions::default().with_bit_order(conventions.bit_order()),
            "conventions",
            "of the conventions, a hi-fi show has only `bit-order`; remove the others",
        )?;
        let unset = Self::default();
        [
            ("channel", !self.channels.is_empty()),
            ("floor", self.floor != unset.floor),
            ("emergency", self.emergency != unset.emergency),
            ("break", self.interval != unset.interval),
            ("record", self.record != unset.record),
            ("air.test", self.air.test),
            ("air.message", !self.air.message.is_empty()),
            ("air.carriers_off", !self.air.carriers_off.is_empty()),
        ]
        .into_iter()
        .try_for_each(|(key, set)| {
            let cure = "remove it, or set standard = \"conference\"";
            refuse_if(
                set,
                key,
                format_args!("`{key}` is not part of a hi-fi show, which has [[stream]]; {cure}"),
            )
        })
    }

    fn check_conference(&self) -> Checked {
        refuse_if(
            !self.streams.is_empty(),
            "stream",
            "[[stream]] belongs to the hi-fi link; put standard = \"hifi\" at the top, or use [[channel]]",
        )?;
        refuse_if(
            self.scrambler_mask.is_some(),
            "scrambler_mask",
            "`scrambler_mask` belongs to the hi-fi link; the conference link has `conventions`",
        )?;
        self.channels.iter().enumerate().try_for_each(|(at, channel)| self.check_channel(at, channel))?;

        self.conventions()?;
        if let Some(pattern) = &self.record.name {
            RecordingName::parse(pattern).map_err(|error| InvalidValue::new("record.name", error))?;
        }
        if let Some(minutes) = self.record.split_minutes {
            InvalidValue::unless_within("record.split_minutes", minutes, SPLIT_MINUTES)?;
        }
        check_text("air.message", &self.air.message)?;
        check_carrier_numbers("air.carriers_off", &self.air.carriers_off)?;
        InvalidValue::unless_within("floor.threshold_db", self.floor.threshold_db, IDLE_THRESHOLD_DB)?;
        InvalidValue::unless_within("floor.after_s", self.floor.after_s, IDLE_AFTER_S)?;
        if let Some(floor) = self.floor.channel.filter(|&floor| self.channel(floor).is_none()) {
            let message = format!("the floor is channel {floor}, which the show lacks; name one that it has");
            return Err(InvalidValue::new("floor.channel", message));
        }
        for (key, Takeover { gain_db, .. }) in [("emergency", &self.emergency), ("break", &self.interval)] {
            InvalidValue::unless_within(&format!("{key}.gain_db"), *gain_db, GAIN_DB)?;
        }
        refuse_if(
            self.interval.active && self.interval.input.is_none(),
            "break.active",
            "a break needs music; give [break] an input",
        )
    }

    fn check_channel(&self, at: usize, channel: &Channel) -> Checked {
        let place = |key: &str| format!("channel.{at}.{key}");
        let number = channel.number;
        if self.channels[..at].iter().any(|earlier| earlier.number == number) {
            let cure = match (0..CHANNELS as u8).find(|&free| self.channel(free).is_none()) {
                Some(free) => format!("number {free} is free"),
                None => format!("a show holds {CHANNELS} channels at most, so remove this one"),
            };
            return Err(InvalidValue::new(
                place("number"),
                format!("channel {number} is listed twice; {cure}"),
            ));
        }
        check_text(&place("name"), &channel.name)?;
        if let Some(name) = &channel.ascii_name {
            refuse_if(
                name.len() > Text::LENGTH || !name.bytes().all(|byte| (b' '..=b'~').contains(&byte)),
                &place("ascii_name"),
                format_args!("a text display cannot show this; use up to {} ASCII characters", Text::LENGTH),
            )?;
        }
        InvalidValue::unless_within(&place("gain_db"), channel.gain_db, GAIN_DB)?;
        InvalidValue::unless_within(&place("limit_db"), channel.limit_db, LIMIT_DB)?;
        match channel.same_as {
            Some(source) => self.check_alias(channel, source, &place("same_as")),
            None => refuse_if(
                channel.input.is_none() && !channel.floor_when_idle,
                &place("input"),
                format_args!(
                    "channel {number} has no input; add one, such as input = \"floor.wav\", \"audio:NAME#1\" or \
                     \"tone:440\", or else floor_when_idle = true{}",
                    self.channels
                        .iter()
                        .find(|other| other.input.is_some())
                        .map(|other| format!(" or same_as = {}", other.number))
                        .unwrap_or_default()
                ),
            ),
        }
    }

    fn check_alias(&self, alias: &Channel, source: u8, place: &str) -> Checked {
        let number = alias.number;
        let Some(source) = self.channel(source).filter(|source| source.same_as.is_none()) else {
            let cure = "`same_as` must name a channel that has its own audio";
            return Err(InvalidValue::new(
                place,
                format!("channel {number} cannot share channel {source}; {cure}"),
            ));
        };
        let unset = Channel::new(number, "", None);
        let mode_agrees = [unset.mode, source.mode].contains(&alias.mode);
        refuse_if(
            !mode_agrees
                || alias.block.is_some()
                || !alias.sounds_like(&Channel { mode: alias.mode, ..unset }),
            place,
            format_args!(
                "channel {number} is channel {0} under another number, so it has no input, mode, block or level \
                 of its own; set those on channel {0}, or remove `same_as`",
                source.number
            ),
        )
    }

    /// Makes sure that every input file exists.
    pub(crate) fn check_files(&self) -> Checked {
        for (place, named) in self.named_files().filter(|&(_, path)| path != Path::new("-")) {
            let path = self.resolve(named);
            let (cause, cure) = match path.metadata() {
                Ok(found) if found.is_dir() => ("it is a folder".into(), "name an audio file in it".into()),
                Ok(_) => continue,
                Err(error) => (error.to_string(), cure_for_missing(named, &path)),
            };
            return Err(InvalidValue::new(
                place,
                format!("cannot read the input {}: {cause}; {cure}", path.display()),
            ));
        }
        Ok(())
    }

    /// Checks a change that came from outside: each file that `before` did not already name must be
    /// an ordinary file inside the show's folder, also after links are followed.
    pub fn check_new_files(&self, before: &Show) -> Checked {
        let known = |path| before.named_files().any(|(_, named)| named == path);
        for (place, named) in self.named_files().filter(|&(_, path)| !known(path)) {
            // One answer for every refusal, so that it does not tell what exists outside.
            let downward =
                named.components().all(|part| matches!(part, Component::Normal(_) | Component::CurDir));
            let real = self.resolve(named).canonicalize().ok().zip(self.folder().canonicalize().ok());
            let inside = real.is_some_and(|(file, folder)| file.starts_with(folder) && file.is_file());
            refuse_if(
                !(downward && inside) || named == Path::new("-") || named.starts_with("~"),
                &place,
                format_args!(
                    "`{}` is not a file inside the show's folder; copy it there first",
                    named.display()
                ),
            )?;
        }
        Ok(())
    }
}

fn cure_for_missing(named: &Path, path: &Path) -> String {
    let folder = or_here(path.parent());
    let entries = folder.read_dir().into_iter().flatten().flatten().take(MOST_ENTRIES);
    let neighbours: Vec<String> = entries.filter_map(|entry| entry.file_name().into_string().ok()).collect();
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    if name.contains('\\') {
        "write folders with / instead of \\".into()
    } else if name.contains(':') {
        "a sound card is \"audio:NAME\", a stream is \"aes67:NAME\" and a tone is \"tone:440\"".into()
    } else if let Some(neighbour) = nearest(&name, neighbours.iter().map(String::as_str)) {
        format!("did you mean \"{}\"?", named.with_file_name(neighbour).display())
    } else {
        "a path is read from the show file's own folder".into()
    }
}

impl Channel {
    /// Whether the two would send the same audio.
    pub(super) fn sounds_like(&self, other: &Self) -> bool {
        let sound = |c: &Self| (c.mode, c.looped, c.gain_db, c.mute, c.alc, c.limit_db, c.floor_when_idle);
        self.input == other.input && sound(self) == sound(other)
    }
}
