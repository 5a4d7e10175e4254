//! JACK clients as cards, on `jackd` and on PipeWire.

use std::fs::File;
use std::path::Path;
use std::process::Stdio;

use rustix::process::Signal;

use super::tools::{assert_unbroken, compile};
use crate::rig::{Channel, Growing, NARROW, RADIO, Rig, fault, show};
use crate::support::{Running, tone, wait_for};

/// JACK has room for eight servers, and one that was killed keeps its place until its name is used
/// again. So there is one name, and one test at a time.
const SERVER_NAME: &str = "infravox-test";
const TRACKS: usize = 40;

#[derive(Clone, Copy)]
pub enum Server {
    Jackd,
    PipeWire,
}

pub struct JackRig {
    pub rig: Rig,
    kind: Server,
    server: Option<Running>,
    _turn: Option<File>,
}

impl JackRig {
    pub fn new(kind: Server) -> Self {
        let (mut rig, mut turn) = (Rig::new(), None);
        rig.set_variable("INFRAVOX_AUDIO_HOST", "jack");
        rig.set_variable("JACK_DEFAULT_SERVER", SERVER_NAME);
        match kind {
            Server::Jackd => {
                let file =
                    File::create(Path::new("/dev/shm").join(SERVER_NAME).with_extension("lock")).unwrap();
                turn.insert(file).lock().unwrap();
            }
            Server::PipeWire => {
                let libraries =
                    rig.tool("pw-jack printenv LD_LIBRARY_PATH").output().expect("pw-jack is installed");
                rig.set_variable("LD_LIBRARY_PATH", String::from_utf8_lossy(&libraries.stdout).trim());
            }
        }
        compile(&rig, "jack_card", "-ljack");
        Self { rig, kind, server: None, _turn: turn }
    }

    pub fn start_server(&mut self, rate_hz: u32) {
        self.rig
            .scratch
            .write("pipewire.conf", include_str!("pipewire.conf").replace("48000", &rate_hz.to_string()));
        let mut command = self.rig.tool(&match self.kind {
            // It waits for a late client, so that a busy machine loses no cycle.
            Server::Jackd => format!("jackd -n {SERVER_NAME} --sync -t 5000 -d dummy -r {rate_hz} -p 2048"),
            Server::PipeWire => format!("pipewire -c {}", self.rig.scratch.path("pipewire.conf").display()),
        });
        self.server = Some(Running(command.stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap()));
        wait_for("the server", || self.rig.tool("jack_lsp").output().unwrap().status.success().then_some(()));
    }

    /// Starts the client `desk`, whose track T, from 0, plays 300 + 100 T Hz.
    fn start_desk(&self, rate_hz: u32, tracks: usize, order: &str) -> Running {
        let tones: Vec<_> =
            (0..tracks).map(|track| tone(300.0 + 100.0 * track as f64, rate_hz, 0.1)).collect();
        let samples =
            (0..tones[0].len()).flat_map(|n| tones.iter().map(move |tone| (tone[n] * 32_767.0) as i16));
        self.rig.scratch.write("tones.s16", samples.flat_map(i16::to_le_bytes).collect::<Vec<_>>());
        self.start_card(&format!("desk {tracks} tones.s16 {order}"), &format!("desk:out_{tracks}\n"))
    }

    fn start_card(&self, arguments: &str, last_port: &str) -> Running {
        let mut command =
            self.rig.tool(&format!("{} {arguments}", self.rig.scratch.path("jack_card").display()));
        let heard =
            File::options().create(true).append(true).open(self.rig.scratch.path("heard.s16")).unwrap();
        let card = Running(command.stdout(heard).stderr(Stdio::null()).spawn().unwrap());
        let ports = || String::from_utf8(self.rig.tool("jack_lsp").output().unwrap().stdout).unwrap();
        wait_for(last_port, || ports().contains(last_port).then_some(()));
        card
    }
}

impl Drop for JackRig {
    /// A server that is killed leaves its shared memory behind.
    fn drop(&mut self) {
        if let Some(server) = &mut self.server {
            server.signal(Signal::TERM);
            server.wait();
        }
    }
}

/// The second track of the client `ears`, which has two.
struct Ears<'a>(&'a Rig);

impl Growing for Ears<'_> {
    const RATE_HZ: u32 = 48_000;

    fn frames(&self) -> usize {
        self.0.scratch.path("heard.s16").metadata().unwrap().len() as usize / 4
    }

    fn since(&self, frame: usize) -> Vec<f32> {
        let bytes = self.0.scratch.read("heard.s16");
        let frames = bytes.as_chunks().0[frame..].iter();
        frames.map(|&[_, _, a, b]| f32::from(i16::from_le_bytes([a, b])) / 32_768.0).collect()
    }
}

fn stop(mut client: Running) {
    client.signal(Signal::TERM);
    client.wait();
}

fn assert_clients_are_cards_and_come_back(kind: Server) {
    let mut jack = JackRig::new(kind);
    let channels = [("A", "audio:jack:desk#2"), ("B", "audio:jack:desk#40"), ("Tone", "tone:1000")];
    jack.rig.scratch.write("show.toml", show(&channels));
    let send = "tx show.toml --duration 0.1 --out signal.cs16";
    assert!(jack.rig.run(1, send).contains("cannot reach jack"));
    jack.start_server(48_000);
    let (desk, _ears) = (jack.start_desk(48_000, TRACKS, ""), jack.start_card("ears 2", "ears:in_2"));
    let listed = jack.rig.run(0, "devices").split_whitespace().collect::<Vec<_>>().join(" ");
    assert!(
        listed.contains("audio:jack:desk input 40 48") && listed.contains("audio:jack:ears output 2"),
        "{listed}"
    );

    let mut tx = jack.rig.start(&format!("tx show.toml --out {RADIO} {NARROW}"));
    tx.hear("Radio output", 1);
    let mut rx =
        jack.rig.start(&format!("rx {RADIO} {NARROW} --out-dir out --channel B --play audio:jack:ears"));
    let (a, b) = (Channel::of(&jack.rig, 0), Channel::of(&jack.rig, 1));
    let all_is_heard = |rig: &Rig| {
        a.wait_for_tone(400.0);
        b.wait_for_tone(4200.0);
        Ears(rig).wait_for_tone(4200.0);
    };
    all_is_heard(&jack.rig);

    stop(desk);
    tx.hear("has stalled or is unplugged", 1);
    let desk = jack.start_desk(48_000, 8, "");
    tx.hear("has only 8 of its 40 tracks", 1);
    a.wait_for_tone(400.0);
    b.wait_for_silence();
    stop(desk);
    a.wait_for_silence();
    let _desk = jack.start_desk(48_000, TRACKS, "reversed");
    all_is_heard(&jack.rig);

    jack.server = None;
    a.wait_for_silence();
    drop((_desk, _ears));
    jack.start_server(48_000);
    let clients = [jack.start_desk(48_000, TRACKS, ""), jack.start_card("ears 2", "ears:in_2")];
    all_is_heard(&jack.rig);
    rx.end_with(Signal::INT);
    assert!(fault(&tx.end_with(Signal::INT), "desk", "disconnections") >= 3);
    assert_unbroken(&Channel::of(&jack.rig, 2), 1000.0);
    // jackd does not end while it waits for a client that was killed.
    clients.into_iter().for_each(stop);
}

#[test]
fn clients_of_jackd_are_cards_of_any_width_and_come_back_on_their_own_tracks() {
    assert_clients_are_cards_and_come_back(Server::Jackd);
}

#[test]
fn so_are_clients_of_pipewire() {
    assert_clients_are_cards_and_come_back(Server::PipeWire);
}
