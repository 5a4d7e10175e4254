//! The manual's recipes as they are printed, with the rig's devices in place of the real ones.

use std::net::{Ipv4Addr, UdpSocket};
use std::path::Path;
use std::time::Duration;

use rustix::process::Signal;

use crate::cards::jack::{JackRig, Server};
use crate::network::venue::in_namespace;
use crate::rig::{Channel, Growing, NARROW, RADIO, Rig, floats, is_tone, show};
use crate::support::{Running, program, wait_for};

const STAND_INS: [(&str, &str); 5] = [
    ("soapy:driver=hackrf,serial=1a2b", "soapy:driver=bench,air=air"),
    ("soapy:driver=hackrf,serial=3c4d", "soapy:driver=bench,air=foyer"),
    ("soapy:driver=hackrf", RADIO),
    ("soapy:driver=airspy", RADIO),
    ("eth0", "red"),
];

/// One section of the page, in a rig whose show has four channels with tones of 500, 700, 900 and 1100 Hz.
struct Recipe<'a> {
    rig: &'a Rig,
    commands: Vec<String>,
}

impl<'a> Recipe<'a> {
    fn new(rig: &'a Rig, heading: &str) -> Self {
        let page =
            std::fs::read_to_string(Path::new(env!("CARGO_MANIFEST_DIR")).join("docs/recipes.md")).unwrap();
        let section =
            page.split("\n## ").find(|section| section.starts_with(heading)).unwrap().replace("\\\n", "");
        let section = STAND_INS.iter().fold(section, |text, (real, ours)| text.replace(real, ours));
        let blocks = |kind| {
            section.split(kind).skip(1).map(|block| block.split("```").next().unwrap()).collect::<String>()
        };
        let channels = show(&[
            ("Floor", "tone:500"),
            ("English", "tone:700"),
            ("Dansk", "tone:900"),
            ("Suomi", "tone:1100"),
        ]);
        rig.scratch.write("show.toml", channels + &blocks("```toml\n"));
        Self { rig, commands: blocks("```sh\n").lines().map(String::from).collect() }
    }

    /// Starts the next command. The program gets a narrow signal, and buffers that outlast a busy machine.
    fn start_next(&mut self) -> Running {
        let line = self.commands.remove(0);
        let line = match line.split_once("infravox ") {
            Some((before, arguments)) => format!("{before}{} {arguments} {NARROW}", program().display()),
            None => line,
        };
        let mut bash = self.rig.tool("bash -c");
        Running(bash.arg(format!("exec {line}")).stdin(std::process::Stdio::null()).spawn().unwrap())
    }
}

impl Drop for Recipe<'_> {
    fn drop(&mut self) {
        assert!(std::thread::panicking() || self.commands.is_empty(), "never run: {:?}", self.commands);
    }
}

fn await_file(rig: &Rig, name: &str) {
    wait_for(name, || rig.scratch.path(name).exists().then_some(()));
}

#[test]
fn an_overflow_room() {
    in_namespace(|rig| {
        let _tx = Recipe::new(rig, "An overflow room").start_next();
        let receive = |air| {
            rig.start_as(air, &format!("rx soapy:driver=bench,air={air} {NARROW} --out-dir {air}.heard"))
        };
        let [_hall, mut foyer] = ["air", "foyer"].map(receive);
        Channel::in_folder(rig, "air.heard", 3).wait_for_tone(1100.0);
        Channel::in_folder(rig, "foyer.heard", 1).wait_for_tone(700.0);
        assert_eq!(foyer.end_with(Signal::INT)["channels"].as_array().unwrap().len(), 2);
    });
}

#[test]
fn relay_back_to_the_booths() {
    in_namespace(|_| {
        let rig = Rig::with_cards(&["Booths rate=48000 channels=4 channel_map=aux0,aux1,aux2,aux3"]);
        let _tx = Recipe::new(&rig, "Relay back to the booths").start_next();
        rig.record_track("Booths", "aux2").wait_for_tone(500.0);
        rig.record_track("Booths", "aux3").wait_for_tone(700.0);
    });
}

#[test]
fn a_webcast_through_ffmpeg() {
    in_namespace(|rig| {
        let mut recipe = Recipe::new(rig, "A webcast through ffmpeg");
        let _tx = recipe.start_next();
        wait_for("the console", || std::net::TcpStream::connect("127.0.0.1:8603").ok());
        let _ffmpeg = recipe.start_next();
        await_file(rig, "english.m3u8");
        rig.scratch.shell("ffmpeg -v error -i english0.ts -ar 44100 -f f32le heard.f32");
        assert!(is_tone(&floats(&rig.scratch.read("heard.f32"))[22_050..44_100], 44_100, 700.0));
    });
}

#[test]
fn aes67_out() {
    in_namespace(|_| {
        let mut jack = JackRig::new(Server::PipeWire);
        jack.start_server(48_000);
        let socket = UdpSocket::bind("0.0.0.0:5004").unwrap();
        socket.join_multicast_v4(&Ipv4Addr::new(239, 69, 1, 1), &Ipv4Addr::new(10, 1, 0, 1)).unwrap();
        socket.set_read_timeout(Some(Duration::from_secs(120))).unwrap();
        let mut recipe = Recipe::new(&jack.rig, "AES67 out");
        let _gstreamer = recipe.start_next();
        // A packet has a header of 12 bytes, and a millisecond of four tracks of 24 bits.
        let packet = || {
            let mut packet = [0; 2000];
            assert_eq!(socket.recv(&mut packet).unwrap(), 12 + 48 * 4 * 3);
            packet[12..][..48 * 4 * 3].to_vec()
        };
        packet();
        let _tx = recipe.start_next();
        wait_for("each channel on its track", || {
            let bytes: Vec<u8> = (0..30).flat_map(|_| packet()).collect();
            let samples = || {
                bytes
                    .as_chunks()
                    .0
                    .iter()
                    .map(|&[a, b, c]| i32::from_be_bytes([a, b, c, 0]) as f32 / 2f32.powi(31))
            };
            let has = |track, hz| is_tone(&samples().skip(track).step_by(4).collect::<Vec<_>>(), 48_000, hz);
            (0..4).all(|track| has(track, 500.0 + 200.0 * track as f64)).then_some(())
        });
    });
}

#[test]
fn another_systems_channels_into_a_multitrack() {
    let rig = Rig::new();
    let mut recipe = Recipe::new(&rig, "Another system's channels into a multitrack");
    let mut theirs = rig.start(&format!("tx show.toml --out {RADIO} {NARROW}"));
    theirs.hear("Radio output", 1);
    let mut rx = recipe.start_next();
    let wav = || hound::WavReader::open(rig.scratch.path("day.wav")).map_or(0, |wav| wav.duration());
    let first = wait_for("the first audio", || Some(wav()).filter(|&frames| frames > 0));
    wait_for("a second more", || (wav() > first + 44_100).then_some(()));
    rx.signal(Signal::INT);
    assert_eq!((rx.wait(), recipe.start_next().wait()), (Some(0), Some(0)));
    let heard = rig.scratch.wav("channel-2.wav").tracks.remove(0);
    assert!(is_tone(&heard[heard.len() - 10_000..][..4410], 44_100, 900.0));
}
