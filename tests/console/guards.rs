//! The guards, tried on a console that each test starts for itself on loopback.

use std::io::{BufRead, BufReader, Read};
use std::net::{Shutdown, TcpStream};

use serde_json::json;

use crate::rig::{Rig, SHOW};
use crate::support::{Wav, expect_status, tone, wait_for};

const ON: &str = r#"{"active": true}"#;

fn status_of(stream: &TcpStream) -> u16 {
    let mut line = String::new();
    BufReader::new(stream).read_line(&mut line).unwrap();
    line.split(' ').nth(1).unwrap_or_else(|| panic!("no status in {line:?}")).parse().unwrap()
}

fn emergency_with(rig: &Rig, headers: &str) -> TcpStream {
    rig.send_raw(&format!(
        "PUT /api/emergency HTTP/1.1\r\n{headers}\r\nContent-Length: {}\r\n\r\n{ON}",
        ON.len()
    ))
}

fn get_with(rig: &Rig, path: &str, headers: &str) -> u16 {
    status_of(&rig.send_raw(&format!("GET {path} HTTP/1.1\r\n{headers}\r\n\r\n")))
}

#[test]
fn a_foreign_host_or_origin_gets_403() {
    let rig = Rig::transmitter("--console-host booth.example");
    let own = format!("Host: {}", rig.address);
    for foreign in [
        "Host: other.example".to_owned(),
        "Host: other.example\r\nOrigin: http://other.example".to_owned(),
        format!("{own}\r\nOrigin: http://other.example"),
        format!("{own}\r\nOrigin: null"),
    ] {
        assert_eq!(status_of(&emergency_with(&rig, &foreign)), 403, "{foreign}");
        for path in ["/", "/api/status", "/metrics"] {
            assert_eq!(get_with(&rig, path, &foreign), 403, "{path} {foreign}");
        }
    }
    assert_eq!(get_with(&rig, "/api/status", &format!("{own}\r\nSec-Fetch-Site: cross-site")), 403);
    assert_eq!(rig.get("/api/status")["emergency"], false);

    assert_eq!(get_with(&rig, "/api/status", "Host: booth.example:8603"), 200);
    assert_eq!(status_of(&emergency_with(&rig, &format!("{own}\r\nOrigin: {}", rig.url("")))), 200);
}

#[test]
fn a_token_guards_all_but_the_page() {
    let rig = Rig::transmitter("--console-token open-sesame");
    let bearing = |token: &str| format!("Host: localhost\r\nAuthorization: Bearer {token}");
    for wrong in ["Host: localhost".to_owned(), bearing("open-sesam"), bearing("open-sesame2"), bearing("")] {
        assert_eq!(status_of(&emergency_with(&rig, &wrong)), 401, "{wrong}");
        assert_eq!([get_with(&rig, "/api/status", &wrong), get_with(&rig, "/metrics", &wrong)], [401; 2]);
    }
    assert_eq!(get_with(&rig, "/", "Host: localhost"), 200);
    assert_eq!(status_of(&emergency_with(&rig, &bearing("open-sesame"))), 200);
}

#[test]
fn an_open_address_without_a_token_is_refused_before_any_file_is_touched() {
    let rig = Rig::with(SHOW);
    let mut command =
        rig.scratch.command("tx show/show.toml --out air.cf32 --duration 0.1 --console 0.0.0.0:0");
    let printed = expect_status(command.env_remove("INFRAVOX_CONSOLE_TOKEN"), 2);
    assert!(printed.stderr.contains("--console-token"), "{}", printed.stderr);
    assert!(!rig.scratch.path("air.cf32").exists());
}

#[test]
fn only_files_in_the_shows_folder_can_be_named() {
    let rig = Rig::transmitter("");
    let outside = rig.scratch.path("outside.wav");
    let wav = Wav { rate_hz: 44100, bits: 16, tracks: vec![tone(440.0, 44100, 0.1)] };
    wav.write(&outside);
    wav.write(&rig.scratch.path("show/inside.wav"));
    std::os::unix::fs::symlink(&outside, rig.scratch.path("show/link.wav")).unwrap();
    std::os::unix::fs::symlink("..", rig.scratch.path("show/up")).unwrap();

    let before = rig.get("/api/show");
    for input in
        ["../outside.wav", "../outside.wav#1", outside.to_str().unwrap(), "link.wav", "up/outside.wav", "-"]
    {
        for (method, path, body) in [
            ("PATCH", "/api/channels/1", json!({"input": input})),
            ("POST", "/api/channels", json!({"number": 5, "input": input})),
            ("PATCH", "/api/show", json!({"emergency": {"input": input}})),
            ("PATCH", "/api/show", json!({"break": {"input": input}})),
        ] {
            let (status, answer) = rig.call(method, path, &body.to_string());
            assert!(
                status == 422 && answer["error"].as_str().unwrap().contains("show's folder"),
                "{body}: {answer}"
            );
        }
    }
    assert_eq!(rig.call("PATCH", "/api/show", r#"{"record": {"dir": ".."}}"#).0, 422);
    assert_eq!(rig.get("/api/show"), before);
    assert_eq!(get_with(&rig, "/../show.toml", "Host: localhost"), 404);
    rig.change("PATCH", "/api/channels/1", r#"{"input": "inside.wav"}"#);
}

#[test]
fn a_body_that_is_too_large_or_too_slow_is_refused() {
    let rig = Rig::transmitter("");
    let head = "PUT /api/emergency HTTP/1.1\r\nHost: localhost\r\n";
    let unfinished_head = rig.send_raw(head);
    let unfinished_body = rig.send_raw(&format!("{head}Content-Length: 16\r\n\r\n{{"));
    assert_eq!(status_of(&rig.send_raw(&format!("{head}Content-Length: 65537\r\n\r\n"))), 413);
    let chunked = format!("{head}Transfer-Encoding: chunked\r\n\r\n10001\r\n{}", " ".repeat(0x10001));
    assert_eq!(status_of(&rig.send_raw(&chunked)), 413);

    assert_eq!(status_of(&unfinished_body), 408);
    assert_eq!((&unfinished_head).read(&mut [0]).unwrap(), 0, "the connection is closed");
    assert_eq!(rig.get("/api/status")["emergency"], false);
}

#[test]
fn stuck_clients_stall_neither_the_signal_nor_the_fire_alarm() {
    let rig = Rig::loopback(SHOW);
    rig.await_tone(0, 300.0, -12.0);
    let deaf_listener = || rig.send_raw("GET /api/listen/0 HTTP/1.1\r\nHost: localhost\r\n\r\n");
    let mut deaf = Vec::new();
    wait_for("the listeners' places to run out", || {
        deaf.push(deaf_listener());
        (status_of(deaf.last().unwrap()) == 503).then_some(())
    });
    assert!(deaf.len() >= 64);
    // That frees a place for a listener who reads, and who must outlast the crowd.
    deaf.remove(0);
    let listen = || Some(deaf_listener()).filter(|stream| status_of(stream) == 200);
    let mut webcast = wait_for("the place to be free", listen);
    let seconds = || rig.get("/api/status")["receiver"]["seconds"].as_f64().unwrap();
    let start_s = seconds();
    wait_for("the signal to go on", || (seconds() > start_s + 2.0).then_some(()));

    let stuck: Vec<TcpStream> = (0..100).map(|_| rig.send_raw("GET /api/sta")).collect();
    let alarm = emergency_with(&rig, "Host: localhost");
    alarm.shutdown(Shutdown::Write).unwrap();
    assert_eq!(status_of(&alarm), 200);
    webcast.read_exact(&mut vec![0; 5 * 44_100 * 4]).unwrap();
    drop(deaf);
    rig.await_tone(0, 1500.0, -12.0);
    let is_open = |stream: &&TcpStream| {
        stream.set_nonblocking(true).unwrap();
        stream.peek(&mut [0]).is_err_and(|error| error.kind() == std::io::ErrorKind::WouldBlock)
    };
    assert!(stuck.iter().filter(is_open).count() < 64);
}
