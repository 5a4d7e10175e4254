//! The slips that people make when they type TOML or paste it from a document, and their cures.

use super::units::Unit;
use crate::spelling::choose_from;

/// Whether the file gets past a line if this stands in its place.
type Works<'a> = &'a dyn Fn(&str) -> bool;

/// Turns a message of the TOML parser or of serde about `line` into a cause and a cure.
pub fn explain(message: &str, line: &str, works: Works) -> String {
    let mut quoted = message.split('`').skip(1).step_by(2);
    for (prefix, kind) in [("unknown field", "key"), ("unknown variant", "value")] {
        if let Some(word) = message.starts_with(prefix).then(|| quoted.next()).flatten() {
            return format!("unknown {kind} `{word}`; {}", key_cure(word, &quoted.collect::<Vec<_>>()));
        }
    }
    if let Some(key) = message.strip_prefix("missing field ") {
        return format!("this table has no {key}; add a line for it");
    }
    let mut message = message.trim().replace('\n', "; ");
    for (jargon, plain) in [
        ("expected a boolean", "expected true or false"),
        ("expected a sequence", "expected a list"),
        ("expected a string", "expected text in quotes"),
        ("expected f64", "expected a number"),
        ("expected i64", "expected a whole number"),
        ("expected u8", "expected a small whole number, 0 or more"),
        ("expected u32", "expected a whole number, 0 or more"),
        ("expected usize", "expected a whole number, 0 or more"),
        ("expected struct ", "expected the table "),
    ] {
        message = message.replace(jargon, plain);
    }
    let line = line.trim();
    if line.starts_with('[') {
        return match heading_cure(&message, line) {
            Some(cure) => format!("{message}; {cure}"),
            None => message,
        };
    }
    let (key, value) = line.split_once('=').map_or((line, ""), |(key, value)| (key.trim(), value.trim()));
    if message.contains("duplicate") {
        return format!("{message}; remove one `{key}`, or start a new table before this line");
    }
    let parses = |line: &str| toml_edit::Document::parse(line).is_ok();
    let is_toml = parses(line);
    let mut rewrites = rewrites(key, value)
        .into_iter()
        .map(|(advice, value)| (advice, format!("{key} = {value}")))
        .filter(|(_, line)| parses(line));
    match rewrites.find(|(_, line)| (!is_toml || message.starts_with("invalid")) && works(line)) {
        // The parser's guess at what a bare word was meant to be would only mislead.
        Some((advice, line)) if !is_toml => format!("{advice}; write {line}"),
        Some((advice, line)) => format!("{message}; {advice}; write {line}"),
        None if is_toml => message,
        None => match line_cure(line) {
            Some(cure) if message.starts_with("invalid") => format!("`{key}` cannot have this value; {cure}"),
            Some(cure) => format!("{message}; {cure}"),
            None => message,
        },
    }
}

fn key_cure(word: &str, choices: &[&str]) -> String {
    const TOP_LEVEL: [&str; 5] = ["version", "standard", "conventions", "scrambler_mask", "multitrack"];
    match word {
        // The nearest word would be `channel`, which is a radio's.
        "channels" if choices.contains(&"only_channels") => "did you mean `only_channels`?".into(),
        _ if TOP_LEVEL.contains(&word) && !choices.contains(&"standard") => {
            "if this is meant for the whole show, move the line above the first table".into()
        }
        _ => choose_from(word, choices),
    }
}

fn heading_cure(message: &str, line: &str) -> Option<String> {
    let table = line.split('#').next().unwrap_or(line).trim().trim_matches(['[', ']']);
    match line.starts_with("[[") {
        false if message.contains("a list") => Some(format!("write [[{table}]], in double brackets")),
        false if message.contains("duplicate") => {
            Some(format!("merge the two tables, or head each with [[{table}]] if there may be several"))
        }
        true if message.starts_with("invalid type") => Some(format!("write [{table}], in single brackets")),
        _ => None,
    }
}

/// What `value` may have been meant to be, the likeliest first, each with the rule that it breaks.
fn rewrites(key: &str, value: &str) -> Vec<(&'static str, String)> {
    const CURLY: [char; 7] = ['“', '”', '„', '‘', '’', '«', '»'];
    let bare = value.split(" #").next().unwrap_or(value).trim();
    let word = bare.trim_matches(|c| c == '"' || c == '\'' || CURLY.contains(&c));
    let quoted = toml_edit::Value::from(word.replace('\\', "/")).to_string();
    let truth = match word.to_lowercase().as_str() {
        "true" | "yes" | "on" | "1" => Some(true),
        "false" | "no" | "off" | "0" => Some(false),
        _ => None,
    };
    let number = match Unit::of_key(key) {
        Some(unit) => unit.read(word).ok(),
        None => word.replace(',', ".").parse::<f64>().ok().filter(|number| number.is_finite()),
    };
    let list = bare.starts_with(['[', '{']);
    let why_text = match bare {
        _ if bare.contains('\\') => "name folders with / instead of \\",
        _ if bare.starts_with(CURLY) || bare.ends_with(CURLY) => {
            "use straight quotes (\"), not a word processor's curly ones"
        }
        _ if bare.starts_with(['"', '\'']) => "a closing quote is missing",
        _ => "this is text, so put it in quotes",
    };
    let why_number = if word == bare {
        "a number has a decimal point, and no unit or other sign"
    } else {
        "a number stands without quotes"
    };
    [
        truth.map(|truth| ("this is true or false, in lower case and without quotes", truth.to_string())),
        number.map(|number| (why_number, number.to_string())),
        (!list && !word.is_empty() && Unit::of_key(key).is_none()).then_some((why_text, quoted)),
        (!list && !word.is_empty()).then(|| ("a list stands in brackets", format!("[{bare}]"))),
    ]
    .into_iter()
    .flatten()
    .collect()
}

/// For a line that no rewriting of its value mends.
fn line_cure(line: &str) -> Option<&'static str> {
    let key = line.split('=').next().unwrap_or(line).trim();
    Some(if line.contains(['“', '”', '„', '‘', '’', '«', '»']) {
        "use straight quotes (\"), not a word processor's curly ones"
    } else if line.contains(['\u{a0}', '\u{200b}', '\u{3000}', '\u{2212}', '\u{2013}', '\u{feff}']) {
        "the line holds an invisible or look-alike character; type it afresh"
    } else if !line.contains('=') {
        "give each setting as key = value, and start a comment with #"
    } else if line.matches('"').count() % 2 == 1 {
        "a closing quote is missing"
    } else if Unit::of_key(key).is_some() {
        "give a number"
    } else if line.ends_with('=') {
        "give a value, or remove the line"
    } else if !line.contains(['"', '\'', '[', '{']) {
        "if this is text, put it in quotes"
    } else {
        return None;
    })
}
