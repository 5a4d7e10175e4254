//! A value that a show cannot have, and how to say where it stands.

use std::fmt::Display;
use std::ops::RangeInclusive;
use std::path::Path;

use crate::error::Error;

/// A show that is well formed but cannot go on air.
#[derive(Debug)]
pub struct InvalidValue {
    /// The keys that lead to the value, such as `channel.3.gain_db`. Lists count from 0.
    pub place: String,
    /// The cause and the cure.
    pub message: String,
}

impl InvalidValue {
    pub fn new(place: impl Into<String>, message: impl Display) -> Self {
        Self { place: place.into(), message: message.to_string() }
    }

    /// Refuses a `value` outside `range`, NaN included.
    pub fn unless_within(place: &str, value: f64, range: RangeInclusive<f64>) -> Result<(), Self> {
        if range.contains(&value) {
            return Ok(());
        }
        let key = place.rsplit('.').next().unwrap_or(place);
        let (low, high) = range.into_inner();
        Err(Self::new(place, format!("`{key}` cannot be {value}; give a value from {low} to {high}")))
    }

    /// The error, pointing at the line of `text` that holds the value, or else the table around it.
    pub fn located(self, text: &str, path: &Path) -> Error {
        let mut offset = 0;
        if let Ok(document) = toml_edit::Document::parse(text) {
            let mut item = document.as_item();
            for key in self.place.split('.') {
                let Some(inner) = key.parse::<usize>().map_or_else(|_| item.get(key), |at| item.get(at))
                else {
                    break;
                };
                item = inner;
                offset = item.span().map_or(offset, |span| span.start);
            }
        }
        Error::InvalidShow {
            message: super::text::quoting(text, path, offset, &self.message),
            key: self.place,
        }
    }

    /// As [`Self::located`], for a file whose text is no longer at hand.
    pub fn in_file(self, path: &Path) -> Error {
        // A pipe cannot be read twice.
        let text = path.is_file().then(|| super::text::read(path).ok()).flatten();
        self.located(&text.unwrap_or_default(), path)
    }
}

impl From<InvalidValue> for Error {
    fn from(invalid: InvalidValue) -> Self {
        Self::InvalidShow { key: invalid.place, message: invalid.message }
    }
}
