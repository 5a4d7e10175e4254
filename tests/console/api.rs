//! The API, judged by what a receiver decodes.

use std::process::Stdio;

use serde_json::json;

use crate::rig::{NARROW, Rig, SHOW, Sound};
use crate::support::{Running, wait_for};

const ON: &str = r#"{"active": true}"#;
const OFF: &str = r#"{"active": false}"#;

#[test]
fn every_switch_is_heard_and_the_emergency_overrides_the_rest() {
    let rig = Rig::loopback(SHOW);
    assert_eq!(rig.get("/api/status")["emergency"], false);
    rig.await_tone(1, 600.0, -12.0);

    rig.change("PUT", "/api/break", ON);
    rig.await_tone(1, 900.0, -12.0);
    rig.change("PUT", "/api/break", OFF);
    rig.change("PUT", "/api/test", ON);
    rig.await_status("/transmitter/channels/1/state", "test");
    rig.change("PUT", "/api/standby", ON);
    rig.await_status("/receiver/carriers/0/locked", false);

    assert_eq!(rig.change("PUT", "/api/emergency", ON), json!({"active": true}));
    assert_eq!(rig.get("/api/status")["emergency"], true);
    rig.await_tone(0, 1500.0, -12.0);
    rig.await_tone(1, 1500.0, -12.0);

    for switch in ["/api/standby", "/api/test", "/api/emergency"] {
        rig.change("PUT", switch, OFF);
    }
    rig.await_tone(1, 600.0, -12.0);
}

#[test]
fn a_show_without_an_emergency_input_still_alerts_a_muted_channel() {
    let rig = Rig::loopback("[[channel]]\nnumber = 0\ninput = 'tone:300'\nmute = true");
    rig.await_sound(0, "silence", Sound::is_silence);
    rig.change("PUT", "/api/emergency", ON);
    rig.await_sound(0, "an alert", |sound| sound.dbfs > -20.0 && sound.hz > 400.0);
}

#[test]
fn channels_and_carriers_change_on_air_and_saving_keeps_the_comments() {
    let rig = Rig::loopback(SHOW);
    let french =
        rig.change("PATCH", "/api/channels/1", r#"{"name": "French", "input": "tone:700", "gain_db": -6}"#);
    assert_eq!((&french["name"], &french["mute"]), (&json!("French"), &json!(false)));
    rig.await_tone(1, 700.0, -18.0);
    rig.await_status("/receiver/channels/1/name", "French");

    rig.change("POST", "/api/channels", r#"{"number": 7, "name": "Press", "input": "tone:400"}"#);
    rig.change("PUT", "/api/carriers/0", r#"{"on": false}"#);
    rig.await_status("/receiver/carriers/1/locked", true);
    rig.await_tone(7, 400.0, -12.0);
    rig.change("DELETE", "/api/channels/7", "");
    rig.change("PATCH", "/api/show", r#"{"air": {"message": "Lunch at 1"}}"#);
    rig.await_status("/receiver/message", "Lunch at 1");

    rig.await_status("/transmitter/unsaved", true);
    rig.change("POST", "/api/save", "");
    rig.await_status("/transmitter/unsaved", false);
    let saved = String::from_utf8(rig.scratch.read("show/show.toml")).unwrap();
    for kept in ["# The summit, day one.", "\"French\"   # booth 1", "tone:700", "carriers_off = [0]"] {
        assert!(saved.contains(kept), "{kept} is not in\n{saved}");
    }
}

#[test]
fn a_rejected_change_says_why_and_changes_nothing() {
    let rig = Rig::transmitter("");
    rig.scratch.write("show/notes.wav", "not audio");
    let before = rig.get("/api/show");
    for (method, path, body, status, cause) in [
        ("PUT", "/api/emergency", "active=true", 400, "JSON"),
        ("PUT", "/api/emergency", r#"{"active": "yes"}"#, 400, "boolean"),
        ("POST", "/api/emergency", ON, 405, "Allow"),
        ("PUT", "/api/emergncy", ON, 404, "no such route"),
        ("PATCH", "/api/channels/9", r#"{"mute": true}"#, 404, "no channel 9"),
        ("PATCH", "/api/channels/floor", r#"{"mute": true}"#, 404, "no channel floor"),
        ("PATCH", "/api/channels/1", r#"{"mute": true, "gain_db": 900}"#, 422, "gain_db"),
        ("PATCH", "/api/channels/1", r#"{"mute": true, "gian_db": 1}"#, 422, "gian_db"),
        ("PATCH", "/api/channels/1", r#"{"mute": true, "input": "notes.wav"}"#, 422, "notes.wav"),
        ("PATCH", "/api/channels/1", r#"{"number": 2}"#, 422, "keeps its number"),
        ("POST", "/api/channels", r#"{"number": 1, "input": "tone:50"}"#, 422, "twice"),
        ("PUT", "/api/carriers/8", r#"{"on": false}"#, 404, "no carrier 8"),
        ("PATCH", "/api/show", r#"{"air": {"test": true, "carriers_off": [0, 1]}}"#, 422, "carrier"),
        ("PATCH", "/api/show", r#"{"output": {"signal": "other.cf32"}}"#, 422, "`output`"),
        ("DELETE", "/api/channels/9", "", 404, "no channel 9"),
    ] {
        let (got, answer) = rig.call(method, path, body);
        assert!(
            got == status && answer["error"].as_str().unwrap().contains(cause),
            "{path} {body}: {got} {answer}"
        );
    }
    assert_eq!(rig.get("/api/show"), before);
    assert_eq!(rig.get("/api/status")["transmitter"]["unsaved"], false);
}

#[test]
fn the_spectrum_the_constellation_and_the_metrics_show_the_air() {
    let rig = Rig::loopback(&SHOW.replace("Floor", r#"a\"} 1 \\"#));
    rig.await_tone(0, 300.0, -12.0);

    let spectrum = rig.get("/api/spectrum");
    let level_at = |hz: f64| {
        let bin = (hz - spectrum["start_hz"].as_f64().unwrap()) / spectrum["step_hz"].as_f64().unwrap();
        spectrum["levels_dbfs"][bin as usize].as_f64().unwrap()
    };
    assert!(level_at(7e6 / 3.0) > level_at(3e6) + 25.0, "only the lowest carrier is in use");

    wait_for("points near the four corners", || {
        let points: Vec<[f64; 2]> =
            serde_json::from_value(rig.get("/api/constellation/0")["points"].take()).unwrap();
        (points.len() >= 100 && points.as_flattened().iter().all(|rail| (rail.abs() - 1.0).abs() < 0.3))
            .then_some(())
    });

    let metrics = rig.text("/metrics");
    let documented =
        include_str!("../../docs/api.md").split('`').filter(|word| word.starts_with("infravox_"));
    // A loop through memory has no delay to tell.
    let mut documented: Vec<&str> = documented.filter(|name| !name.ends_with("_delay_ms")).collect();
    let mut served: Vec<&str> =
        metrics.lines().filter_map(|line| line.strip_prefix("# TYPE ")?.split(' ').next()).collect();
    documented.sort_unstable();
    served.sort_unstable();
    assert_eq!(served, documented);
    for line in [
        "infravox_emergency 0",
        r#"infravox_rx_carrier_locked{carrier="0"} 1"#,
        r#"infravox_tx_channel_info{channel="0",name="a\"} 1 \\",mode="mono",state="on-air"} 1"#,
    ] {
        assert!(metrics.lines().any(|served| served == line), "{line} is not in\n{metrics}");
    }
}

#[test]
fn a_receiver_alone_can_be_heard_but_has_no_emergency_switch() {
    let rig = Rig::with(SHOW);
    let mut command = rig
        .scratch
        .command(&format!("tx show/show.toml --out - --realtime --duration 600 --format ci16_le {NARROW}"));
    let mut transmitter = Running(command.stdout(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap());
    let signal = transmitter.0.stdout.take().unwrap();
    let rig = rig.started_on(signal.into(), &format!("rx - --format ci16_le {NARROW}"));

    rig.await_tone(1, 600.0, -12.0);
    let status = rig.get("/api/status");
    assert_eq!((&status["emergency"], &status["transmitter"]), (&json!(false), &json!(null)));
    assert_eq!(rig.call("PUT", "/api/emergency", ON).0, 409);
}

#[test]
fn a_hi_fi_show_can_be_heard_and_has_an_emergency_too() {
    let show = "standard = 'hifi'\n[[stream]]\nband = 'low'\ninput = 'tone:300'";
    let rig = Rig::with(show).started("loopback show/show.toml --rate 3M --center 3.75M");
    rig.await_tone(1, 300.0, -12.0);
    rig.change("PATCH", "/api/channels/1", r#"{"gain_db": -6}"#);
    rig.await_tone(1, 300.0, -18.0);
    rig.change("PUT", "/api/emergency", ON);
    rig.await_sound(1, "an alert", |sound| sound.dbfs > -20.0 && sound.hz > 400.0);
}
