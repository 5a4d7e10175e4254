//! All that a script can rely on, found by running the program, as one line for each thing.

use std::collections::BTreeSet;

use serde_json::Value;

use crate::rig::{NARROW, Rig, SHOW};
use crate::support::Scratch;

const ROOM: &str =
    "width_m = 10\ndepth_m = 14\ncarriers = 1\n[[radiator]]\nposition_m = [5, 0, 3]\naim_m = [5, 10, 1]
intensity_mw_sr = 1500\nhalf_angle_deg = 35\ncable_m = 20\ndelay_switch = 1\n";
const HIFI: &str = "standard = 'hifi'\nstream = [{ band = 'low', input = 'tone:1000', rate = 32000 }]\n";

/// In order, since some read what others wrote.
const JOBS: [(&str, &str); 15] = [
    ("tx", "tx show.toml --out air.sigmf-data --duration 0.1 --rate 1M --center 2.3M"),
    ("rx", "rx air.sigmf-data --out-dir out"),
    ("measure", "measure air.sigmf-data"),
    ("tx-hifi", "tx hifi.toml --out hifi.sigmf-data --duration 0.1 --rate 1.2M --center 3.75M"),
    ("rx-hifi", "rx hifi.sigmf-data"),
    ("loopback", "loopback show.toml --duration 0.1 --rate 1M --center 2.3M"),
    ("sweep", "sweep --at 7 --count 300 --hard-decisions --rate 1M --center 2.3M"),
    ("sweep-modem", "sweep --modem v29 --at 20 --count 1000"),
    ("tx-live", "tx show.toml --out /dev/null --realtime --duration 0.1 --rate 1M --center 2.3M"),
    ("plan", "plan room.toml"),
    ("devices", "devices"),
    ("modem-encode", "modem encode --type v29 room.toml line.wav"),
    ("modem-decode", "modem decode --type v29 line.wav line.bin"),
    ("modem-listen", "modem listen line.wav"),
    ("modem-call", "modem call loop --type v29 --self-test=1000"),
];

const ROUTES: [(&str, &str, &str); 23] = [
    ("GET", "/api/status", ""),
    ("GET", "/api/spectrum", ""),
    ("GET", "/api/constellation/0", ""),
    ("GET", "/api/show", ""),
    ("GET", "/api/channels/1", ""),
    ("PATCH", "/api/channels/1", r#"{"gain_db": 30}"#),
    ("POST", "/api/channels", r#"{"number": 2, "same_as": 0}"#),
    ("DELETE", "/api/channels/2", ""),
    ("PATCH", "/api/show", r#"{"air": {"message": "Hi"}}"#),
    ("PUT", "/api/carriers/1", r#"{"on": false}"#),
    ("PUT", "/api/emergency", r#"{"active": true}"#),
    ("PUT", "/api/break", r#"{"active": true}"#),
    ("PUT", "/api/test", r#"{"active": true}"#),
    ("PUT", "/api/standby", r#"{"active": true}"#),
    ("POST", "/api/save", ""),
    ("GET", "/api/channels/9", ""),
    ("PATCH", "/api/channels/1", r#"{"gain_db": 900}"#),
    ("PATCH", "/api/channels/1", r#"{"mute": true}"#),
    ("GET", "/api/status", ""),
    ("POST", "/api/undo", ""),
    ("POST", "/api/undo", ""),
    ("POST", "/api/reload", ""),
    ("GET", "/api/events", ""),
];

pub fn of_the_program() -> BTreeSet<String> {
    let (scratch, mut items) = (Scratch::new(), BTreeSet::new());
    add_flags(&scratch, "", &mut items);

    [("show.toml", SHOW), ("hifi.toml", HIFI), ("room.toml", ROOM)]
        .iter()
        .for_each(|(name, text)| scratch.write(name, text));
    for (name, arguments) in JOBS {
        scratch.run(&format!("{arguments} --report report.json"));
        // What `devices` lists depends on the computer.
        add_fields(
            &scratch.json("report.json"),
            &format!("report {name} "),
            if name == "devices" { 1 } else { 9 },
            &mut items,
        );
    }

    let rig = Rig::with(SHOW).started(&format!("loopback show/show.toml {NARROW}"));
    rig.await_tone(1, 600.0, -12.0);
    for series in rig.text("/metrics").lines().filter(|line| !line.starts_with('#')) {
        let labels = series.split(['{', ',']).filter_map(|part| Some(part.split_once('=')?.0));
        let name = series.split(['{', ' ']).next().unwrap();
        items.extend(labels.map(|label| format!("metric {name} {label}")).chain([format!("metric {name}")]));
    }
    for (method, path, body) in ROUTES {
        let (status, answer) = rig.call(method, path, body);
        add_fields(&answer, &format!("route {method} {path} {status} "), 9, &mut items);
    }
    // Beyond that depth, the inputs depend on the computer.
    add_fields(&rig.get("/api/inputs"), "route GET /api/inputs 200 ", 1, &mut items);
    items
}

fn add_flags(scratch: &Scratch, command: &str, items: &mut BTreeSet<String>) {
    let help = scratch.run(&format!("{command} --help")).stdout;
    let is_flag = |word: &&str| word.starts_with('-');
    for line in help.lines().filter(|line| line.starts_with("  -") || line.starts_with("      --")) {
        let flags =
            line.split_whitespace().take_while(is_flag).filter_map(|word| word.split([',', '[', '=']).next());
        items.extend(flags.map(|flag| format!("flag{command} {flag}")));
    }
    let commands =
        help.lines().skip_while(|&line| line != "Commands:").skip(1).take_while(|line| !line.is_empty());
    for name in commands
        .filter_map(|line| line.strip_prefix("  ")?.split(' ').next())
        .filter(|name| !["", "help"].contains(name))
    {
        add_flags(scratch, &format!("{command} {name}"), items);
    }
}

/// Each field's path, and apart from that its type, unless it is null.
fn add_fields(value: &Value, path: &str, depth: usize, items: &mut BTreeSet<String>) {
    let kind = match value {
        _ if depth == 0 => "",
        Value::Object(fields) => {
            return fields
                .iter()
                .for_each(|(key, value)| add_fields(value, &format!("{path}.{key}"), depth - 1, items));
        }
        // Whether an alarm stands just then is chance.
        Value::Array(values) if !path.ends_with(".alarms") => {
            values.iter().for_each(|value| add_fields(value, &format!("{path}[]"), depth, items));
            ""
        }
        Value::Bool(_) => " truth",
        Value::Number(_) => " number",
        Value::String(_) => " text",
        _ => "",
    };
    items.extend([path.to_owned(), format!("{path}{kind}")]);
}
