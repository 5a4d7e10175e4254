//! What differs between two shows: telling of it, and carrying it over to a third.

use serde_json::{Map, Value};

use super::save::json;
use super::{Input, Show};
use crate::error::{Error, Result};

/// Each list of tables, and the key that tells its tables apart.
const LISTS: [(&str, &str); 2] = [("channel", "number"), ("stream", "band")];

impl Show {
    /// The order of the tables does not count.
    pub(crate) fn set_up_differs_from(&self, other: &Self) -> bool {
        let mut shows = [self.with_switches_of(other), other.clone()];
        for show in &mut shows {
            show.channels.sort_by_key(|channel| channel.number);
            show.streams.sort_by_key(|stream| stream.band.index());
        }
        shows[0] != shows[1]
    }

    /// This show, with each key that differs between `before` and `after` as `after` has it.
    pub(crate) fn with_changes(&self, before: &Self, after: &Self) -> Result<Self> {
        // An input that only code can name has no text, so a file's name stands in for it meanwhile.
        let mut in_code: Vec<Input> = Vec::new();
        let stand_in =
            |index: usize| Input::File { path: format!("/dev/null/in code {index}").into(), track: None };
        let [mut tree, before, after] = [self, before, after].map(|show| {
            let mut show = show.clone();
            for input in
                show.inputs_mut().filter(|input| matches!(input, Input::Clip(_) | Input::Callback(_)))
            {
                in_code.push(input.clone());
                *input = stand_in(in_code.iter().position(|known| known == input).unwrap_or_default());
            }
            show.tree()
        });
        carry_over(&mut tree, &before, &after);
        for (list, _) in LISTS {
            let tables = tree[list].as_object().into_iter().flat_map(Map::values);
            tree[list] = tables.filter(|table| !table.is_null()).cloned().collect();
        }
        let mut show: Self = serde_json::from_value(tree).map_err(Error::usage)?;
        let place =
            |number| self.channels.iter().position(|channel| channel.number == number).unwrap_or(usize::MAX);
        show.channels.sort_by_key(|channel| (place(channel.number), channel.number));
        for input in show.inputs_mut() {
            if let Some((_, own)) = in_code.iter().enumerate().find(|&(index, _)| stand_in(index) == *input) {
                input.clone_from(own);
            }
        }
        show.path.clone_from(&self.path);
        Ok(show)
    }

    /// Each table in which the set-up differs from that of `before`, in a sentence.
    pub(crate) fn differences_from(&self, before: &Self) -> Vec<String> {
        let (old, new) = (before.tree(), self.with_switches_of(before).tree());
        let mut sentences = Vec::new();
        for key in keys(&old, &new) {
            if LISTS.iter().any(|(list, _)| list == key) {
                let (old, new) = (&old[key], &new[key]);
                let label = |id: &String| {
                    let name = new[id]["name"].as_str().or(old[id]["name"].as_str()).unwrap_or_default();
                    format!("{key} {id} {name}").trim_end().to_owned()
                };
                sentences.extend(keys(old, new).filter_map(|id| difference(&label(id), &old[id], &new[id])));
            } else {
                sentences.extend(difference(key, &old[key], &new[key]));
            }
        }
        sentences
    }

    /// As JSON, with each list as an object, so that the order of its tables does not count.
    fn tree(&self) -> Value {
        let mut tree = json(self);
        for (list, id) in LISTS {
            let name = |table: &Value| table[id].as_str().map_or_else(|| table[id].to_string(), String::from);
            let tables = tree[list].as_array().into_iter().flatten();
            tree[list] = tables.map(|table| (name(table), table.clone())).collect();
        }
        tree
    }
}

/// The keys of either object, each once.
fn keys<'a>(old: &'a Value, new: &'a Value) -> impl Iterator<Item = &'a String> {
    let of = |table: &'a Value| table.as_object().into_iter().flat_map(Map::keys);
    of(old).chain(of(new).filter(move |key| old.get(key).is_none()))
}

fn carry_over(target: &mut Value, before: &Value, after: &Value) {
    if before == after {
        return;
    }
    if [&*target, before, after].iter().all(|value| value.is_object()) {
        keys(before, after).for_each(|key| carry_over(&mut target[key], &before[key], &after[key]));
    } else {
        target.clone_from(after);
    }
}

fn difference(label: &str, old: &Value, new: &Value) -> Option<String> {
    let text = |value: &Value| if value.is_null() { "none".into() } else { value.to_string() };
    let change = |key: &String| format!("{key} from {} to {}", text(&old[key]), text(&new[key]));
    let changes: Vec<_> = keys(old, new).filter(|&key| old[key] != new[key]).map(change).collect();
    match (old, new) {
        _ if changes.is_empty() => None,
        (Value::Null, _) => Some(format!("{label} added")),
        (_, Value::Null) => Some(format!("{label} removed")),
        _ => Some(format!("{label}: {}", changes.join(", "))),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn show(channels: &str) -> Show {
        Show::parse(
            &format!("channel = [{channels}]").replace('}', ", input = 'tone:440' }"),
            "a/show.toml".as_ref(),
        )
        .unwrap()
    }

    #[test]
    fn changes_are_carried_over_key_by_key_and_told() {
        let before = show("{ number = 10 }, { number = 2, name = 'Dansk' }, { number = 3 }");
        let after = show("{ number = 10, gain_db = -3 }, { number = 2, name = 'Dansk' }, { number = 4 }");
        let ours = show("{ number = 10, gain_db = 6, mute = true }, { number = 3 }, { number = 1 }");
        let merged = show("{ number = 10, gain_db = -3, mute = true }, { number = 1 }, { number = 4 }");
        assert_eq!(ours.with_changes(&before, &after).unwrap(), merged);
        assert_eq!(
            ours.differences_from(&before),
            [
                "channel 10: gain_db from 0.0 to 6.0, mute from false to true",
                "channel 2 Dansk removed",
                "channel 1 added"
            ]
        );
    }
}
