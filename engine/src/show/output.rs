//! `[output]`, or several of `[[output]]`: defaults for the flags of `tx`, so that a show can describe its hardware.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::{self, Display};
use std::ops::{Deref, DerefMut};

use serde::de::value::{MapAccessDeserializer, SeqAccessDeserializer};
use serde::de::{Error as _, MapAccess, SeqAccess, Visitor};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::{InvalidValue, Scalar, Show, Standard};
use crate::signal::{Signal, SignalOptions, parse_hz};

/// Each takes a thread, and a good part of a processor.
pub const MOST_OUTPUTS: usize = 8;

/// One signal's table.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct OutputSettings {
    /// What alarms and the console call it, in place of `signal`.
    pub name: Option<String>,
    pub signal: Option<String>,
    pub rate: Option<Scalar>,
    pub center: Option<Scalar>,
    pub format: Option<String>,
    pub profile: Option<String>,
    /// The RMS level of the whole signal, in dBFS.
    pub level_db: Option<f64>,
    pub gain_db: Option<f64>,
    /// The gains of a radio's stages, by name.
    pub stage_gain_db: BTreeMap<String, f64>,
    pub antenna: Option<String>,
    pub channel: Option<usize>,
    pub bandwidth: Option<Scalar>,
    pub settings: BTreeMap<String, Scalar>,
    pub stream_args: BTreeMap<String, Scalar>,
    pub latency_ms: Option<f64>,
    /// The channels that this signal carries, if not all.
    pub only_channels: Option<Vec<u8>>,
    /// These two come on top of the keys of `[air]`.
    pub carriers_off: Vec<u8>,
    pub carrier_gain_db: Vec<f64>,
}

/// One table or more. It stands for the first wherever only one is meant.
#[derive(Clone, Debug, PartialEq)]
pub struct Outputs(Vec<OutputSettings>);

impl Outputs {
    pub fn tables(&self) -> &[OutputSettings] {
        &self.0
    }

    pub fn tables_mut(&mut self) -> &mut [OutputSettings] {
        &mut self.0
    }

    /// The keys that lead to a table in the show's file.
    pub fn place(&self, index: usize) -> String {
        if self.0.len() == 1 { "output".into() } else { format!("output.{index}") }
    }
}

impl Default for Outputs {
    fn default() -> Self {
        Self(vec![OutputSettings::default()])
    }
}

impl Deref for Outputs {
    type Target = OutputSettings;

    fn deref(&self) -> &OutputSettings {
        &self.0[0]
    }
}

impl DerefMut for Outputs {
    fn deref_mut(&mut self) -> &mut OutputSettings {
        &mut self.0[0]
    }
}

impl Serialize for Outputs {
    fn serialize<S: Serializer>(&self, to: S) -> Result<S::Ok, S::Error> {
        match self.tables() {
            [only] => only.serialize(to),
            several => several.serialize(to),
        }
    }
}

impl<'de> Deserialize<'de> for Outputs {
    fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        from.deserialize_any(TableOrList)
    }
}

struct TableOrList;

impl<'de> Visitor<'de> for TableOrList {
    type Value = Outputs;

    fn expecting(&self, to: &mut fmt::Formatter) -> fmt::Result {
        to.write_str("the table [output], or one [[output]] for each signal")
    }

    fn visit_map<A: MapAccess<'de>>(self, table: A) -> Result<Outputs, A::Error> {
        Ok(Outputs(vec![OutputSettings::deserialize(MapAccessDeserializer::new(table))?]))
    }

    fn visit_seq<A: SeqAccess<'de>>(self, list: A) -> Result<Outputs, A::Error> {
        let tables = Vec::deserialize(SeqAccessDeserializer::new(list))?;
        match tables.len() {
            0 => Ok(Outputs::default()),
            1..=MOST_OUTPUTS => Ok(Outputs(tables)),
            _ => Err(A::Error::custom(format!("a show can have {MOST_OUTPUTS} outputs at most"))),
        }
    }
}

#[doc(hidden)]
impl Show {
    /// Where the show says that its first signal goes.
    pub fn signal(&self) -> Result<Option<Signal>, InvalidValue> {
        self.signal_of(0)
    }

    /// The signal that the table at `index` names.
    pub(crate) fn signal_of(&self, index: usize) -> Result<Option<Signal>, InvalidValue> {
        Ok(self.output.0[index].unresolved_signal()?.map(|signal| self.resolve_signal(signal)))
    }

    /// The show as one of its signals has it: with that table alone, and with only its channels and carriers.
    pub fn for_output(&self, index: usize) -> Self {
        let (mut show, table) = (self.clone(), &self.output.0[index]);
        show.channels.retain(|channel| table.carries(channel.number));
        show.air.carriers_off.extend(&table.carriers_off);
        let gains_db = &mut show.air.carrier_gain_db;
        gains_db.resize(gains_db.len().max(table.carrier_gain_db.len()), 0.0);
        gains_db.iter_mut().zip(&table.carrier_gain_db).for_each(|(gain_db, more_db)| *gain_db += more_db);
        Self { output: Outputs(vec![table.clone()]), ..show }
    }

    /// Each of `signals` with the index of its table: the one that names it, or else the one in its place in the
    /// list, or else the first. With no signals, those that the tables name.
    pub fn signals(&self, signals: &[Signal]) -> Result<Vec<(Signal, usize)>, InvalidValue> {
        let named = (0..self.output.0.len()).map(|index| self.signal_of(index));
        let named = named.collect::<Result<Vec<_>, _>>()?;
        if signals.is_empty() {
            let unnamed = |index| {
                let cure = "say where the signal goes: give --out, such as --out air.sigmf-data";
                let message = match named.len() {
                    1 => cure.to_owned(),
                    _ => format!("[[output]] number {} has no `signal`; add one, or {cure}", index + 1),
                };
                InvalidValue::new(self.output.place(index), message)
            };
            let named = named.iter().cloned().zip(0..);
            return named.map(|(signal, index)| Ok((signal.ok_or_else(|| unnamed(index))?, index))).collect();
        }
        let is_for = |own: &Option<Signal>, signal| own.as_ref().is_some_and(|own| own.is_same_as(signal));
        let is_free = |index: &usize| {
            named.get(*index).is_some_and(|own| !signals.iter().any(|signal| is_for(own, signal)))
        };
        let table = |place: usize, signal| {
            named.iter().position(|own| is_for(own, signal)).or(Some(place).filter(is_free)).unwrap_or(0)
        };
        Ok(signals.iter().enumerate().map(|(place, signal)| (signal.clone(), table(place, signal))).collect())
    }

    /// A sentence for each channel that an output or the multitrack names and the show lacks.
    pub fn absent_channels(&self) -> Vec<String> {
        let only = self.output.0.iter().flat_map(|table| table.only_channels.iter().flatten());
        let tracks = self
            .multitrack
            .iter()
            .flat_map(|multitrack| &multitrack.tracks)
            .filter_map(|track| track.channel());
        let named = only
            .map(|&number| ("`only_channels`", number))
            .chain(tracks.map(|number| ("the multitrack", number as u8)));
        let absent: BTreeSet<_> =
            named.filter(|&(_, number)| self.mutes().all(|(own, _)| own != number)).collect();
        let rule = match self.standard {
            Standard::Conference => "channels go by their `number`, which counts from 0",
            Standard::Hifi => "the full band is 0, low is 1 and high is 2",
        };
        absent
            .into_iter()
            .map(|(key, number)| format!("{key} names channel {number}, which the show lacks; {rule}"))
            .collect()
    }

    fn resolve_signal(&self, signal: Signal) -> Signal {
        match signal {
            Signal::File(path) => Signal::File(self.resolve(&path)),
            device => device,
        }
    }
}

impl OutputSettings {
    pub fn carries(&self, channel: u8) -> bool {
        self.only_channels.as_ref().is_none_or(|only| only.contains(&channel))
    }

    pub(super) fn unresolved_signal(&self) -> Result<Option<Signal>, InvalidValue> {
        parsed("signal", &self.signal, str::parse)
    }

    /// `options`, with this table's value for each that is missing.
    pub fn complete(&self, mut options: SignalOptions) -> Result<SignalOptions, InvalidValue> {
        options.rate_hz = options.rate_hz.or(parsed("rate", &self.rate, parse_hz)?);
        options.center_hz = options.center_hz.or(parsed("center", &self.center, parse_hz)?);
        options.format = options.format.or(parsed("format", &self.format, str::parse)?);
        options.profile = options.profile.or(parsed("profile", &self.profile, str::parse)?);
        options.timing.latency_ms = options.timing.latency_ms.or(self.latency_ms);

        let radio = &mut options.radio;
        radio.bandwidth_hz = radio.bandwidth_hz.or(parsed("bandwidth", &self.bandwidth, parse_hz)?);
        radio.channel = radio.channel.or(self.channel);
        if radio.gain.is_empty() {
            radio.gain.extend(self.gain_db.iter().map(f64::to_string).chain(pairs(&self.stage_gain_db)));
        }
        // A later value wins, so the show's go in front.
        radio.antenna.splice(..0, self.antenna.clone());
        radio.settings.splice(..0, pairs(&self.settings));
        radio.stream_args.splice(..0, pairs(&self.stream_args));
        Ok(options)
    }
}

fn parsed<T, E: Display>(
    key: &str,
    value: &Option<impl Display>,
    parse: impl Fn(&str) -> Result<T, E>,
) -> Result<Option<T>, InvalidValue> {
    let parsed = value.as_ref().map(|value| parse(&value.to_string())).transpose();
    parsed.map_err(|error| InvalidValue::new(format!("output.{key}"), error))
}

fn pairs(table: &BTreeMap<String, impl Display>) -> impl Iterator<Item = String> {
    table.iter().map(|(key, value)| format!("{key}={value}"))
}
