//! A list's columns: knowing them by their headings, and reading their cells.

use infravox_engine::internal::Unit;
use serde_json::{Value, json};

/// Each key of `[[channel]]`, with the other headings that stand for it. Letter case, spaces and
/// punctuation do not count.
const HEADINGS: [(&str, &[&str]); 14] = [
    (
        "number",
        &[
            "",
            "no",
            "nr",
            "num",
            "n",
            "ch",
            "chan",
            "channel",
            "channelnumber",
            "channelno",
            "chno",
            "nummer",
            "kanal",
            "canal",
            "canale",
            "numéro",
            "número",
            "номер",
            "канал",
        ],
    ),
    (
        "name",
        &[
            "language",
            "lang",
            "label",
            "channelname",
            "sprache",
            "langue",
            "nom",
            "idioma",
            "nombre",
            "lingua",
            "язык",
            "название",
        ],
    ),
    (
        "input",
        &[
            "source",
            "file",
            "filename",
            "audio",
            "audiofile",
            "feed",
            "eingang",
            "quelle",
            "entrée",
            "entrada",
            "вход",
        ],
    ),
    ("ascii_name", &["ascii"]),
    ("mode", &[]),
    ("same_as", &[]),
    ("block", &[]),
    ("loop", &["repeat"]),
    ("gain_db", &["gain"]),
    ("mute", &["muted"]),
    ("alc", &[]),
    ("limit_db", &["limit", "limiter", "limitdbfs"]),
    ("floor_when_idle", &[]),
    ("record", &["recorded", "recording"]),
];

const YES: [&str; 14] =
    ["true", "yes", "y", "on", "1", "x", "✓", "ja", "wahr", "oui", "vrai", "sí", "да", "истина"];
const NO: [&str; 12] = ["false", "no", "n", "off", "0", "-", "nein", "falsch", "non", "faux", "нет", "ложь"];

/// The key that a heading stands for.
pub fn key_of(heading: &str) -> Option<&'static str> {
    let word: String = heading.to_lowercase().chars().filter(|c| c.is_alphanumeric()).collect();
    // Of headings with no letter, only these two mean a number.
    let is_known = !word.is_empty() || ["#", "№"].contains(&heading);
    let is_it =
        |(key, others): &&(&str, &[&str])| key.replace('_', "") == word || others.contains(&word.as_str());
    HEADINGS.iter().find(is_it).filter(|_| is_known).map(|&(key, _)| key)
}

/// What a cell that is not empty gives for `key`.
pub fn value_of(key: &str, cell: &str) -> Result<Value, String> {
    let lower = cell.to_lowercase();
    match (key, Unit::of_key(key)) {
        (_, Some(unit)) => unit.read(cell).map(|number| json!(number)),
        ("number" | "same_as" | "block", _) => {
            // A spreadsheet may show 3 as 3.0 or 3,00.
            let (whole, fraction) = cell.split_once(['.', ',']).unwrap_or((cell, ""));
            let number = whole
                .parse::<u8>()
                .ok()
                .filter(|_| fraction.len() < 3 && fraction.bytes().all(|digit| digit == b'0'));
            number
                .map(|number| json!(number))
                .ok_or_else(|| format!("`{cell}` cannot be the {key}; give a whole number from 0 to 31"))
        }
        ("loop" | "mute" | "alc" | "floor_when_idle" | "record", _) => {
            match (YES.contains(&&*lower), NO.contains(&&*lower)) {
                (false, false) => Err(format!("`{cell}` cannot stand under {key}; give yes or no")),
                (yes, _) => Ok(json!(yes)),
            }
        }
        ("input", _) if cell.parse::<f64>().is_ok() => Err(format!(
            "the input `{cell}` does not say of which card it is a track; give audio:NAME#{cell}"
        )),
        _ => Ok(json!(cell)),
    }
}
