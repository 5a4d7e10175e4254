//! A folder with its own sound server and its own air, and the programs that run in it.

use std::ffi::OsString;
use std::fs::File;
use std::io::{Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::sync::LazyLock;

use infravox_dsp::meter::ToneFit;
use rustix::process::Signal;

use crate::support::{Running, Scratch, expect_status, rms_dbfs, tone, wait_for};

/// It moves 10 ms at a time, as a USB radio does.
pub const RADIO: &str = "soapy:driver=bench,air=air,block=10000";
/// Carrier 0 alone, which is all that these tests need, with buffers that outlast a busy machine.
pub const NARROW: &str = "--rate 1M --center 2333333 --latency 400";
pub const RECORDING_RATE_HZ: u32 = 48_000;
const INSIDE: &str = "INFRAVOX_TEST_INSIDE_RIG";

/// The folder of the driver module, which is built on first use.
static BENCH_RADIO: LazyLock<PathBuf> = LazyLock::new(|| {
    let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join("bench-radio");
    let source = Path::new(env!("CARGO_MANIFEST_DIR")).join("bench-radio");
    expect_status(Command::new("make").arg("-C").arg(source).env("OUT", &folder).env_remove("MAKEFLAGS"), 0);
    folder
});

/// Debian's HackRF and RTL-SDR modules and its `fl2k_file`, over the stand-ins of `tests/live/usb`.
static USB_RADIOS: LazyLock<PathBuf> = LazyLock::new(|| {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    expect_status(Command::new("make").arg("-C").arg(root.join("tests/live/usb")).env_remove("MAKEFLAGS"), 0);
    root.join("target/usb-radios")
});

/// A show of mono channels, each a name and an input, numbered from 0.
pub fn show(channels: &[(&str, &str)]) -> String {
    let channel = |(number, (name, input)): (usize, &(&str, &str))| {
        format!("[[channel]]\nnumber = {number}\nname = \"{name}\"\ninput = \"{input}\"\n")
    };
    channels.iter().enumerate().map(channel).collect()
}

pub struct Rig {
    server: Option<Running>,
    usb_radios: bool,
    pub scratch: Scratch,
    variables: Vec<(&'static str, OsString)>,
}

impl Rig {
    pub fn new() -> Self {
        Self { server: None, usb_radios: false, scratch: Scratch::new(), variables: Vec::new() }
    }

    /// With a HackRF, an RTL-SDR and an FL2000 in place of the bench radio.
    pub fn with_usb_radios() -> Self {
        Self { usb_radios: true, ..Self::new() }
    }

    /// With a null sink for each of `cards`, which are a name and any further arguments.
    pub fn with_cards(cards: &[&str]) -> Self {
        let mut rig = Self::new();
        rig.start_server(cards);
        rig
    }

    pub fn start_server(&mut self, cards: &[&str]) {
        let socket = self.scratch.path("pulse-socket");
        let mut server = self.tool("pulseaudio -n --daemonize=no --exit-idle-time=-1 --use-pid-file=no -L");
        server.arg(format!("module-native-protocol-unix socket={}", socket.display()));
        server.env_remove("PULSE_SERVER").stderr(File::create(self.scratch.path("pulse.log")).unwrap());
        let server = server.spawn().expect("pulseaudio is installed");
        // All audio passes the server's main thread. Where this is allowed, a busy machine cannot starve it.
        let _ = Command::new("chrt").args(["--rr", "--pid", "4", &server.id().to_string()]).output();
        self.server = Some(Running(server));
        wait_for("the sound server", || {
            self.tool("pactl info").output().unwrap().status.success().then_some(())
        });
        cards.iter().for_each(|card| _ = self.plug_in(card));
    }

    /// Sets an environment variable for all that starts from now on.
    pub fn set_variable(&mut self, name: &'static str, value: impl Into<OsString>) {
        self.variables.push((name, value.into()));
    }

    pub fn signal_server(&self, signal: Signal) {
        self.server.as_ref().unwrap().signal(signal);
    }

    pub fn kill_server(&mut self) {
        self.server = None;
    }

    /// Adds a card, and returns the number by which `pactl unload-module` removes it.
    pub fn plug_in(&self, card: &str) -> String {
        self.pactl(&format!("load-module module-null-sink norewinds=1 sink_name={card}"))
    }

    pub fn pactl(&self, arguments: &str) -> String {
        expect_status(&mut self.tool(&format!("pactl {arguments}")), 0).stdout
    }

    fn confine(&self, mut command: Command) -> Command {
        let (folder, nowhere) =
            (self.scratch.path(""), format!("unix:path={}", self.scratch.path("no-bus").display()));
        command
            .current_dir(&folder)
            .envs(
                ["HOME", "XDG_RUNTIME_DIR", "PULSE_RUNTIME_PATH", "SOAPY_SDR_ROOT"]
                    .map(|name| (name, &folder)),
            )
            .envs(["DBUS_SESSION_BUS_ADDRESS", "DBUS_SYSTEM_BUS_ADDRESS"].map(|name| (name, &nowhere)))
            .env_remove("DISPLAY")
            .env_remove("XDG_CONFIG_HOME")
            .env_remove("PULSE_COOKIE")
            .env("PULSE_SERVER", format!("unix:{}", self.scratch.path("pulse-socket").display()))
            .env("INFRAVOX_AUDIO_HOST", "pulseaudio")
            .env("SOAPY_SDR_PLUGIN_PATH", &*BENCH_RADIO)
            .envs(self.variables.iter().cloned());
        if self.usb_radios {
            let programs = format!("{}:/usr/bin:/bin", USB_RADIOS.join("root/usr/bin").display());
            command.env("SOAPY_SDR_PLUGIN_PATH", USB_RADIOS.join("modules"));
            command.env("LD_LIBRARY_PATH", &*USB_RADIOS).env("PATH", programs);
        }
        command
    }

    /// Another program, which can reach only what the rig has.
    pub fn tool(&self, line: &str) -> Command {
        let mut words = line.split_whitespace();
        let mut command = Command::new(words.next().unwrap());
        command.args(words);
        self.confine(command)
    }

    pub fn command(&self, arguments: &str) -> Command {
        self.confine(self.scratch.command(arguments))
    }

    /// Runs one test again, in a process that can reach only the rig's cards and radio.
    #[track_caller]
    pub fn run_inside(&self, test: &str) {
        let mut command = self.confine(Command::new(std::env::current_exe().unwrap()));
        let printed = expect_status(command.args(["--exact", "--nocapture", test]).env(INSIDE, "1"), 0);
        assert!(printed.stdout.contains(" 1 passed"), "{}", printed.stdout);
    }

    /// Runs `body`, which is all of the present test, inside the rig that `rig` makes.
    #[track_caller]
    pub fn within(rig: fn() -> Self, body: impl FnOnce()) {
        if Self::is_inside() { body() } else { rig().run_inside(std::thread::current().name().unwrap()) }
    }

    /// Whether this process was started by [`run_inside`](Self::run_inside).
    pub fn is_inside() -> bool {
        std::env::var_os(INSIDE).is_some()
    }

    /// Runs the program to its end, which must be with `status`, and returns all that it said.
    #[track_caller]
    pub fn run(&self, status: i32, arguments: &str) -> String {
        let printed = expect_status(&mut self.command(arguments), status);
        printed.stdout + &printed.stderr
    }

    /// Starts the program, with a report and a log that are named after its command.
    pub fn start(&self, arguments: &str) -> Program {
        self.start_as(arguments.split_whitespace().next().unwrap(), arguments)
    }

    pub fn start_as(&self, name: &str, arguments: &str) -> Program {
        let (log, report) =
            (self.scratch.path(&format!("{name}.log")), self.scratch.path(&format!("{name}.json")));
        let file = File::create(&log).unwrap();
        let mut command = self.command(arguments);
        command.arg("--report").arg(&report).stdout(file.try_clone().unwrap()).stderr(file);
        Program { running: Running(command.spawn().unwrap()), log, report }
    }

    /// Plays a WAV file into a card, each track to the track of the same number.
    pub fn play(&self, card: &str, file: &str) -> Running {
        Running(
            self.tool(&format!("paplay --no-remap --latency-msec=2000 -d {card} {file}")).spawn().unwrap(),
        )
    }

    /// Plays a tone on each of a card's tracks, until the result is dropped.
    pub fn play_tones(&self, card: &str, rate_hz: u32, tones_hz: &[f64]) -> Running {
        let tones: Vec<Vec<f32>> = tones_hz.iter().map(|&hz| tone(hz, rate_hz, 0.1)).collect();
        let frames = (0..tones[0].len()).flat_map(|n| tones.iter().map(move |tone| tone[n]));
        let bytes: Vec<u8> = frames.flat_map(f32::to_le_bytes).collect();
        let format = format!("--format=float32le --rate={rate_hz} --channels={}", tones.len());
        let mut command = self.tool(&format!("pacat --no-remap --latency-msec=2000 {format} -d {card}"));
        let mut player = command.stdin(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap();
        let mut pipe = player.stdin.take().unwrap();
        std::thread::spawn(move || while pipe.write_all(&bytes).is_ok() {});
        Running(player)
    }

    /// Records what reaches a card.
    pub fn record(&self, card: &str) -> CardRecording {
        self.record_with(card, "")
    }

    /// Records one track, by its name in the card's channel map.
    pub fn record_track(&self, card: &str, track: &str) -> CardRecording {
        self.record_with(card, &format!("--channel-map={track}"))
    }

    fn record_with(&self, card: &str, flag: &str) -> CardRecording {
        let path = self.scratch.path(&format!("{card}{flag}.f32"));
        let line = format!(
            "parec {flag} --format=float32le --channels=1 --rate={RECORDING_RATE_HZ} --latency-msec=100 -d {card}.monitor"
        );
        CardRecording {
            _recorder: Running(self.tool(&line).stdout(File::create(&path).unwrap()).spawn().unwrap()),
            path,
        }
    }
}

pub struct Program {
    pub running: Running,
    log: PathBuf,
    report: PathBuf,
}

impl Program {
    pub fn said(&self) -> String {
        std::fs::read_to_string(&self.log).unwrap()
    }

    /// Waits until the program has said `words` that many `times`.
    #[track_caller]
    pub fn hear(&mut self, words: &str, times: usize) {
        wait_for(words, || {
            assert!(self.running.0.try_wait().unwrap().is_none(), "it ended before saying {words:?}");
            (self.said().matches(words).count() >= times).then_some(())
        });
    }

    /// Sends `signal`, expects a clean end, and returns the report.
    #[track_caller]
    pub fn end_with(&mut self, signal: Signal) -> serde_json::Value {
        self.running.signal(signal);
        assert_eq!(self.running.wait(), Some(0));
        serde_json::from_slice(&std::fs::read(&self.report).unwrap()).unwrap()
    }
}

impl Drop for Program {
    fn drop(&mut self) {
        // The harness shows this only if the test fails.
        println!("{}:\n{}", self.log.display(), self.said());
    }
}

pub fn floats(bytes: &[u8]) -> Vec<f32> {
    bytes.as_chunks().0.iter().map(|&bytes| f32::from_le_bytes(bytes)).collect()
}

/// Whether `samples` are a tone of `hz` and little else.
pub fn is_tone(samples: &[f32], rate_hz: u32, hz: f64) -> bool {
    let fit = ToneFit::of(samples, rate_hz.into(), hz);
    fit.level_dbfs > -50.0 && fit.sinad_db > 30.0 && (fit.hz / hz - 1.0).abs() < 0.003
}

/// Audio that is still being recorded.
pub trait Growing {
    const RATE_HZ: u32;

    fn frames(&self) -> usize;

    fn since(&self, frame: usize) -> Vec<f32>;

    /// Waits until a new tenth of a second passes `test`, and returns it.
    #[track_caller]
    fn wait_until(&self, what: &str, test: impl Fn(&[f32]) -> bool) -> Vec<f32> {
        let (window, mut seen) = (Self::RATE_HZ as usize / 10, self.frames());
        wait_for(what, || {
            std::thread::sleep(std::time::Duration::from_millis(50));
            seen = Some(self.frames()).filter(|&frames| frames > seen + window)?;
            Some(self.since(seen - window)[..window].to_vec()).filter(|latest| test(latest))
        })
    }

    #[track_caller]
    fn wait_for_tone(&self, hz: f64) -> Vec<f32> {
        self.wait_until(&format!("{hz} Hz"), |latest| is_tone(latest, Self::RATE_HZ, hz))
    }

    #[track_caller]
    fn wait_for_silence(&self) {
        self.wait_until("silence", |latest| rms_dbfs(latest) < -80.0);
    }
}

/// What reaches a card, as the sound server records it.
pub struct CardRecording {
    _recorder: Running,
    path: PathBuf,
}

impl Growing for CardRecording {
    const RATE_HZ: u32 = RECORDING_RATE_HZ;

    fn frames(&self) -> usize {
        self.path.metadata().unwrap().len() as usize / 4
    }

    fn since(&self, frame: usize) -> Vec<f32> {
        let (mut file, mut bytes) = (File::open(&self.path).unwrap(), Vec::new());
        file.seek(SeekFrom::Start(4 * frame as u64)).and_then(|_| file.read_to_end(&mut bytes)).unwrap();
        floats(&bytes)
    }
}

/// A channel that `rx --out-dir out` is recording.
pub struct Channel(PathBuf);

impl Channel {
    pub fn of(rig: &Rig, number: usize) -> Self {
        Self::in_folder(rig, "out", number)
    }

    pub fn in_folder(rig: &Rig, folder: &str, number: usize) -> Self {
        Self(rig.scratch.path(&format!("{folder}/channel-{number:02}.wav")))
    }
}

impl Growing for Channel {
    const RATE_HZ: u32 = 44_100;

    fn frames(&self) -> usize {
        hound::WavReader::open(&self.0).map_or(0, |wav| wav.duration() as usize)
    }

    fn since(&self, frame: usize) -> Vec<f32> {
        let mut wav = hound::WavReader::open(&self.0).unwrap();
        wav.seek(frame as u32).unwrap();
        wav.into_samples::<i16>().map(|sample| f32::from(sample.unwrap()) / 32_768.0).collect()
    }
}

/// One of the counts that a report gives for the device whose name contains `name`.
#[track_caller]
pub fn fault(report: &serde_json::Value, name: &str, counter: &str) -> u64 {
    let devices = report["devices"].as_array().unwrap();
    let device = devices.iter().find(|device| device["name"].as_str().unwrap().contains(name));
    device.unwrap_or_else(|| panic!("no {name} in {devices:?}"))["faults"][counter].as_u64().unwrap()
}
