//! What the tests of every host share.

use crate::rig::{Channel, Growing, NARROW, Program, RADIO, Rig, is_tone};
use crate::support::expect_status;

/// Sends `show.toml`, and records every channel.
pub fn link(rig: &Rig, flags: &str) -> (Program, Program) {
    let mut tx = rig.start(&format!("tx show.toml --out {RADIO},ppm=500 {NARROW} {flags}"));
    tx.hear("Radio output", 1);
    (tx, rig.start(&format!("rx {RADIO} {NARROW} --out-dir out")))
}

/// Fails unless a channel held its tone, without a break, from the first moment that it had it.
#[track_caller]
pub fn assert_unbroken(channel: &Channel, hz: f64) {
    let audio = channel.since(0);
    let verdicts: Vec<bool> = audio.chunks_exact(2205).map(|piece| is_tone(piece, 44_100, hz)).collect();
    let held: Vec<bool> = verdicts.into_iter().skip_while(|&is_tone| !is_tone).collect();
    assert!(held.len() > 10 && held.iter().all(|&is_tone| is_tone), "{hz} Hz: {held:?}");
}

/// Builds one of this folder's C files into the rig's folder.
pub fn compile(rig: &Rig, name: &str, flags: &str) {
    let mut compiler = rig.tool(&format!("cc -O1 -o {name}"));
    let source = format!("{}/tests/live/cards/{name}.c", env!("CARGO_MANIFEST_DIR"));
    expect_status(compiler.arg(source).args(flags.split(' ')), 0);
}

/// The console of a program that has one.
#[derive(Clone)]
pub struct Console {
    pub url: String,
    agent: ureq::Agent,
}

impl Console {
    pub fn of(program: &mut Program) -> Self {
        program.hear("console: http://", 1);
        let said = program.said();
        let url =
            said.split("console: ").nth(1).and_then(|rest| rest.split_whitespace().next()).unwrap().into();
        let config = ureq::Agent::config_builder().proxy(None).http_status_as_error(false);
        Self { url, agent: config.timeout_global(Some(std::time::Duration::from_secs(120))).build().into() }
    }

    pub fn request(&self, method: &str, route: &str, body: &str) -> ureq::http::Response<ureq::Body> {
        let request = ureq::http::Request::builder().method(method).uri(format!("{}{route}", self.url));
        self.agent.run(request.body(body).unwrap()).unwrap()
    }

    pub fn status(&self) -> serde_json::Value {
        self.request("GET", "api/status", "").body_mut().read_json().unwrap()
    }
}

pub fn status(program: &mut Program) -> serde_json::Value {
    Console::of(program).status()
}
