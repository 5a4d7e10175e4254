//! Levels and times as people write them: with a unit, a decimal comma or a typographer's minus.

use std::ops::Range;

use toml_edit::{Item, TableLike, Value};

const SECONDS: [(&[&str], f64); 4] = [
    (&["ms", "msec", "millisecond", "milliseconds"], 1e-3),
    (&["s", "sec", "secs", "second", "seconds"], 1.0),
    (&["min", "mins", "minute", "minutes"], 60.0),
    (&["h", "hr", "hrs", "hour", "hours"], 3600.0),
];

/// What a key's number counts.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Unit {
    Decibels,
    /// So many seconds.
    Time(f64),
}

impl Unit {
    /// The unit that the end of a key names.
    pub fn of_key(key: &str) -> Option<Self> {
        match key.rsplit_once('_')?.1 {
            "db" => Some(Self::Decibels),
            "ms" => Some(Self::Time(1e-3)),
            "s" => Some(Self::Time(1.0)),
            "minutes" => Some(Self::Time(60.0)),
            _ => None,
        }
    }

    /// The number of this unit that `text` stands for. The error gives the cause and the cure.
    pub fn read(self, text: &str) -> Result<f64, String> {
        let plain = text.trim().to_lowercase().replace(['\u{2212}', '\u{2013}', '\u{2010}', '\u{2011}'], "-");
        let digits_end = plain.rfind(|c: char| c.is_ascii_digit()).map_or(0, |last| last + 1);
        let (number, unit) = (&plain[..digits_end], plain[digits_end..].trim());
        let (sign, digits) = number.split_at(usize::from(number.starts_with(['-', '+'])));
        let digits = digits.trim_start();
        let (whole, fraction) = digits.split_once(',').unwrap_or_default();
        if fraction.len() == 3 && whole.parse().is_ok_and(|whole: u32| (1..1000).contains(&whole)) {
            return Err(format!(
                "the comma in `{text}` could mark decimals or thousands; use a point, or leave it out"
            ));
        }
        let (factor, example) = match self {
            Self::Decibels => (
                ["", "db", "dbfs", "db fs", "дб"].contains(&unit).then_some((1.0, 1.0)),
                "a level, such as \"-3 dB\"",
            ),
            Self::Time(own_s) => {
                let given_s =
                    SECONDS.iter().find(|(names, _)| names.contains(&unit)).map(|&(_, seconds)| seconds);
                (
                    given_s.or(unit.is_empty().then_some(own_s)).map(|given_s| (given_s, own_s)),
                    "a time, such as \"500 ms\" or \"2 min\"",
                )
            }
        };
        let number = format!("{sign}{}", digits.replace(',', ".")).parse::<f64>().ok();
        // Rounded, so that 300 ms are the same as 0.3 s.
        let value =
            number.zip(factor).map(|(number, (given, own))| (number * given / own * 1e9).round() / 1e9);
        value.filter(|value| value.is_finite()).ok_or_else(|| format!("cannot read `{text}`; give {example}"))
    }
}

/// `text` with a number for each level or time in quotes, on the same lines. An error has its offset.
pub(super) fn as_numbers(text: &str) -> Result<String, (usize, String)> {
    let mut quoted = Vec::new();
    if let Ok(document) = toml_edit::Document::parse(text) {
        find_quoted(document.as_item(), None, &mut quoted);
    }
    quoted.sort_by_key(|(span, _)| span.start);
    let (mut numbers, mut done) = (String::new(), 0);
    for (span, number) in quoted.into_iter().filter(|(span, _)| !text[span.clone()].contains('\n')) {
        numbers += &format!("{}{:?}", &text[done..span.start], number.map_err(|error| (span.start, error))?);
        done = span.end;
    }
    Ok(numbers + &text[done..])
}

type Quoted = Vec<(Range<usize>, Result<f64, String>)>;

/// `unit` is that of the key above, which a list or a table of stages passes on.
fn find_quoted(item: &Item, unit: Option<Unit>, quoted: &mut Quoted) {
    let mut take = |value: &Value| {
        let found = value.span().zip(value.as_str().zip(unit));
        quoted.extend(found.map(|(span, (text, unit))| (span, unit.read(text))));
    };
    match item {
        Item::Value(Value::Array(values)) if unit.is_some() => values.iter().for_each(take),
        Item::Value(value) if value.is_str() => take(value),
        _ => {
            let tables = item.as_array_of_tables().into_iter().flatten().map(|table| table as &dyn TableLike);
            let inline = item.as_array().into_iter().flatten().filter_map(Value::as_inline_table);
            let all = item.as_table_like().into_iter().chain(tables).chain(inline.map(|table| table as _));
            // A driver's own settings are text to us, whatever they are called.
            for (key, inner) in
                all.flat_map(TableLike::iter).filter(|(key, _)| !["settings", "stream_args"].contains(key))
            {
                find_quoted(inner, Unit::of_key(key).or(unit), quoted);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn units_are_converted_and_what_could_mean_two_things_is_refused() {
        let read = |key, text| Unit::of_key(key).unwrap().read(text).ok();
        for text in ["-4.5", "−4,5dB", "– 4.5\u{a0}DB", "-4,50 dBFS"] {
            assert_eq!(read("gain_db", text), Some(-4.5), "{text}");
        }
        assert_eq!([read("after_s", "300 ms"), read("latency_ms", "0,025s")], [Some(0.3), Some(25.0)]);
        assert_eq!([read("split_minutes", "1.5 h"), read("after_s", "+2")], [Some(90.0), Some(2.0)]);
        for (key, text) in [
            ("gain_db", "4 dBu"),
            ("gain_db", "50%"),
            ("gain_db", "3 s"),
            ("gain_db", "dB"),
            ("gain_db", "1 2"),
        ] {
            assert_eq!(read(key, text), None, "{text}");
        }
        assert!(
            ["1,000 ms", "2 m", "1:30", "1 min 30 s", "1e999"]
                .iter()
                .all(|text| read("after_s", text).is_none())
        );
    }
}
