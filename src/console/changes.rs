//! The routes that read and change the show. The transmitter checks each change as a whole, and
//! either makes all of it or leaves the air as it was.

use std::sync::Arc;

use axum::Json;
use axum::body::Bytes;
use axum::extract::{FromRequestParts, Path};
use axum::http::header;
use axum::http::request::Parts;
use infravox_engine::{Channel, Error, Handle, Result, Show};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value, json};

use super::engines::Engines;
use super::reply::{Refusal, Reply, numbered};
use super::server::Peer;

/// The tables that `PATCH /api/show` takes. The others describe the hardware, or have own routes.
const LIVE_TABLES: [&str; 5] = ["air", "floor", "emergency", "break", "alarms"];

/// Keys and their new values; null puts a key back to its default (RFC 7386).
type Patch = Map<String, Value>;

#[derive(Clone, Copy, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Switch {
    active: bool,
}

/// Bodies are JSON whatever their `Content-Type` says, so that a bare `curl -d` works.
fn parse<T: DeserializeOwned>(body: &[u8]) -> std::result::Result<T, Refusal> {
    let object = serde_json::from_slice(body).map(Value::Object);
    object.and_then(serde_json::from_value).map_err(|error| {
        Refusal::bad_request(format_args!("the body is not the JSON object that this route takes: {error}"))
    })
}

/// The transmitter, on behalf of whoever sent the request.
pub struct Operator {
    transmitter: Handle,
}

impl FromRequestParts<Arc<Engines>> for Operator {
    type Rejection = Refusal;

    async fn from_request_parts(
        request: &mut Parts,
        engines: &Arc<Engines>,
    ) -> std::result::Result<Self, Refusal> {
        // A browser sends `Origin` with every change, and other clients have no reason to.
        let client = if request.headers.contains_key(header::ORIGIN) { "the console" } else { "the API" };
        let place =
            request.extensions.get().map(|Peer(address)| format!(" at {address}")).unwrap_or_default();
        Ok(Self { transmitter: engines.transmitter()?.for_origin(&format!("{client}{place}")) })
    }
}

impl Operator {
    /// Does `work` and gives the show as it then stands. Opening an input may take a while, during
    /// which the console must go on answering.
    async fn work(
        &self,
        work: impl FnOnce(&Handle) -> Result<()> + Send + 'static,
    ) -> std::result::Result<Show, Refusal> {
        let transmitter = self.transmitter.clone();
        let work = move || work(&transmitter).map(|()| transmitter.show());
        Ok(tokio::task::spawn_blocking(work).await.map_err(Error::failed)??)
    }

    async fn change(
        &self,
        edit: impl FnMut(&mut Show) -> Result<()> + Send + 'static,
    ) -> std::result::Result<Show, Refusal> {
        self.work(|transmitter| transmitter.try_change(edit)).await
    }

    async fn switch(&self, body: &[u8], flag: fn(&mut Show) -> &mut bool) -> Reply<Switch> {
        let switch: Switch = parse(body)?;
        self.change(move |show| {
            *flag(show) = switch.active;
            Ok(())
        })
        .await?;
        Ok(Json(switch))
    }
}

pub async fn put_emergency(operator: Operator, body: Bytes) -> Reply<Switch> {
    let switch: Switch = parse(&body)?;
    operator.transmitter.set_emergency(switch.active);
    Ok(Json(switch))
}

pub async fn put_break(operator: Operator, body: Bytes) -> Reply<Switch> {
    operator.switch(&body, |show| &mut show.interval.active).await
}

pub async fn put_test(operator: Operator, body: Bytes) -> Reply<Switch> {
    operator.switch(&body, |show| &mut show.air.test).await
}

pub async fn put_standby(operator: Operator, body: Bytes) -> Reply<Switch> {
    operator.switch(&body, |show| &mut show.air.standby).await
}

#[derive(Clone, Copy, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Power {
    on: bool,
}

pub async fn put_carrier(operator: Operator, Path(index): Path<String>, body: Bytes) -> Reply<Power> {
    let (index, power): (u8, Power) = (numbered("carrier", &index)?, parse(&body)?);
    if usize::from(index) >= infravox_dsp::conference::CARRIERS {
        return Err(Refusal::absent("carrier", index));
    }
    operator
        .change(move |show| {
            let off = &mut show.air.carriers_off;
            off.retain(|&other| other != index);
            off.extend((!power.on).then_some(index));
            off.sort_unstable();
            Ok(())
        })
        .await?;
    Ok(Json(power))
}

pub async fn get_show(operator: Operator) -> Reply<Show> {
    Ok(Json(operator.transmitter.show()))
}

pub async fn patch_show(operator: Operator, body: Bytes) -> Reply<Show> {
    let patch: Patch = parse(&body)?;
    if let Some(key) = patch.keys().find(|key| !LIVE_TABLES.contains(&key.as_str())) {
        let tables = LIVE_TABLES.join(", ");
        return Err(Error::usage(format!("`{key}` cannot be changed here; this route takes {tables}")).into());
    }
    operator.change(move |show| patch_tables(show, patch.clone())).await.map(Json)
}

fn patch_tables(show: &mut Show, patch: Patch) -> Result<()> {
    let Show { air, floor, emergency, interval, alarms, .. } = patched(show, patch)?;
    (show.air, show.floor, show.emergency, show.interval, show.alarms) =
        (air, floor, emergency, interval, alarms);
    Ok(())
}

/// The table behind a channel number: a `[[channel]]`, or the `[[stream]]` of that hi-fi band.
fn channel_of(show: &Show, number: u8) -> Reply<Value> {
    let stream = || show.streams.iter().find(|stream| stream.band.index() == usize::from(number));
    let table = show.channel(number).map(|channel| json!(channel)).or_else(|| Some(json!(stream()?)));
    table.map(Json).ok_or_else(|| Refusal::absent("channel", number))
}

pub async fn get_channel(operator: Operator, Path(number): Path<String>) -> Reply<Value> {
    channel_of(&operator.transmitter.show(), numbered("channel", &number)?)
}

pub async fn patch_channel(operator: Operator, Path(number): Path<String>, body: Bytes) -> Reply<Value> {
    let (number, patch): (u8, Patch) = (numbered("channel", &number)?, parse(&body)?);
    let before = channel_of(&operator.transmitter.show(), number)?;
    let moved = |key: &&str| patch.get(*key).is_some_and(|new| *new != before[key]);
    if let Some(key) = ["number", "band"].into_iter().find(moved) {
        return Err(Error::usage(format!("a channel keeps its {key} while it is on air")).into());
    }
    let edit = move |show: &mut Show| {
        if let Some(channel) = show.channels.iter_mut().find(|channel| channel.number == number) {
            *channel = patched(channel, patch.clone())?;
        } else if let Some(stream) = show.streams.iter_mut().find(|s| s.band.index() == usize::from(number)) {
            *stream = patched(stream, patch.clone())?;
        }
        Ok(())
    };
    channel_of(&operator.change(edit).await?, number)
}

pub async fn post_channel(operator: Operator, body: Bytes) -> Reply<Value> {
    let channel: Channel = parse(&body)?;
    let number = channel.number;
    let add = move |show: &mut Show| {
        show.channels.push(channel.clone());
        Ok(())
    };
    channel_of(&operator.change(add).await?, number)
}

pub async fn delete_channel(operator: Operator, Path(number): Path<String>) -> Reply<Value> {
    let (number, show) = (numbered("channel", &number)?, operator.transmitter.show());
    let removed = channel_of(&show, number)?;
    if show.channel(number).is_none() {
        return Err(Error::usage("a hi-fi stream cannot be removed on air; mute it instead").into());
    }
    operator
        .change(move |show| {
            show.channels.retain(|channel| channel.number != number);
            Ok(())
        })
        .await?;
    Ok(removed)
}

pub async fn post_save(operator: Operator) -> Reply<Value> {
    operator.work(Handle::save).await?;
    Ok(Json(json!({ "saved": true })))
}

pub async fn post_undo(operator: Operator) -> Reply<Show> {
    operator.work(Handle::undo).await.map(Json)
}

pub async fn post_reload(operator: Operator) -> Reply<Show> {
    operator.work(Handle::apply_file).await.map(Json)
}

fn patched<T: Serialize + DeserializeOwned>(settings: &T, patch: Patch) -> Result<T> {
    let mut value = serde_json::to_value(settings).map_err(Error::failed)?;
    merge(&mut value, Value::Object(patch));
    serde_json::from_value(value).map_err(Error::usage)
}

fn merge(target: &mut Value, patch: Value) {
    match (target, patch) {
        (Value::Object(keys), Value::Object(patch)) => {
            for (key, value) in patch {
                // A null for an unknown key stays, so that the misspelling is reported.
                if !(value.is_null() && keys.remove(&key).is_some()) {
                    merge(keys.entry(key).or_insert(Value::Null), value);
                }
            }
        }
        (target, patch) => *target = patch,
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn french() -> Channel {
        let mut french = Channel::new(1, "Français", "tone:440".parse().ok());
        (french.gain_db, french.mute) = (-6.0, true);
        french
    }

    fn patch(json: &str) -> Result<Channel> {
        patched(&french(), parse(json.as_bytes()).unwrap())
    }

    #[test]
    fn a_patch_sets_its_keys_and_null_restores_a_default() {
        let mut expected = french();
        (expected.gain_db, expected.alc) = (0.0, true);
        assert_eq!(patch(r#"{"alc": true, "gain_db": null}"#).unwrap(), expected);
        for wrong in [r#"{"gian_db": 3}"#, r#"{"gian_db": null}"#, r#"{"mute": "yes"}"#] {
            assert!(patch(wrong).is_err(), "{wrong}");
        }
    }

    #[test]
    fn a_switch_is_only_ever_an_object_with_a_truth_value() {
        assert!(parse::<Switch>(br#"{"active": true}"#).unwrap().active);
        for wrong in ["", "[true]", "true", "{}", r#"{"active": 1}"#, r#"{"active": "false"}"#] {
            assert!(parse::<Switch>(wrong.as_bytes()).is_err(), "{wrong}");
        }
    }

    proptest! {
        #[test]
        fn fuzz_a_mangled_body_is_refused_or_changes_only_the_live_tables(
            at in any::<prop::sample::Index>(),
            cut in 0..6_usize,
            insert in r#"null|[-0-9e.]{0,5}|[\[\]{}",:a-z]{0,4}|\PC"#,
        ) {
            let valid = r#"{"air": {"message": "Hi", "carriers_off": [1]}, "floor": {"after_s": 2}, "break": {"input": "a.wav#2"}}"#;
            let at = at.index(valid.len() - cut);
            let body = [&valid[..at], &insert, &valid[at + cut..]].concat();
            let mut before = Show::default();
            (before.channels, before.path) = (vec![french()], "show.toml".into());
            let mut show = before.clone();
            match parse(body.as_bytes()).map(|patch| patch_tables(&mut show, patch)) {
                Ok(Ok(())) => {
                    prop_assert_eq!((&show.channels, &show.path), (&before.channels, &before.path));
                    if let Err(refusal) = show.check().and_then(|()| show.plan()).map_err(Error::from) {
                        prop_assert_eq!(refusal.exit_status(), 2);
                    }
                }
                _ => prop_assert_eq!(show, before),
            }
        }
    }
}
