//! One show to several signals and to a multitrack, on files and pipes.

mod support;

use std::io::Read;

use rustix::process::Signal;
use support::{Running, Scratch, Wav, rms_dbfs, sinad_db, snr_db, tone, wait_for};

/// Carriers 0 to 2.
const NARROW: &str = "--rate 2M --center 3M";
const CHANNELS: &str = "channel = [
    { number = 0, input = 'chirp.wav' },
    { number = 2, input = 'sides.wav', mode = 'stereo' },
    { number = 3, input = 'tone:700', mode = 'mono-hq' },
    { number = 7, input = 'chirp.wav', block = 8 },
]\n";
const BANDS: &str = "standard = 'hifi'
    stream = [{ band = 'low', input = 'sides.wav' }, { band = 'high', input = 'sides.wav' }]\n";

fn venue(show: &str) -> Scratch {
    let scratch = Scratch::new();
    let chirp = (0..22_222).map(|n| 0.5 * (1e-5 * f64::from(n).powi(2) + 0.1 * f64::from(n)).sin() as f32);
    let sides = vec![tone(400.0, 44_100, 0.4), tone(1100.0, 44_100, 0.4)];
    for (name, tracks) in [("chirp.wav", vec![chirp.collect()]), ("sides.wav", sides)] {
        Wav { rate_hz: 44_100, bits: 16, tracks }.write(&scratch.path(name));
    }
    scratch.write("show.toml", show);
    scratch
}

#[test]
fn each_of_several_files_has_the_bits_that_it_would_have_alone() {
    for (show, signal) in [(CHANNELS, NARROW), (BANDS, "--rate 4M --center 4.5M")] {
        for flags in ["", "--duration 0.2", "--duration 0.7 --crest 10"] {
            let scratch = venue(show);
            scratch.run(&format!("tx show.toml {signal} {flags} --out alone.cs16"));
            scratch.run(&format!(
                "tx show.toml {signal} {flags} --out a.cs16 --out b.cs16 --multitrack all.wav"
            ));
            let alone = scratch.read("alone.cs16");
            assert!(alone == scratch.read("a.cs16") && alone == scratch.read("b.cs16"), "{show} {flags}");
        }
    }
}

#[test]
fn the_show_gives_each_signal_its_own_settings_channels_carriers_and_level() {
    let outputs = "[[output]]\nsignal = 'hall.sigmf-data'\nrate = '2M'\ncenter = '3M'\nlevel_db = -20
        [[output]]\nname = 'Foyer'\nsignal = 'foyer.sigmf-data'\nrate = '1M'\ncenter = '3M'\nlevel_db = '-30 dB'
        only_channels = [0, 3]\ncarriers_off = [0]\n";
    let scratch = venue(&format!("{CHANNELS}{outputs}"));
    assert!(scratch.run("check show.toml").stdout.contains("Output 2: Foyer"));
    assert!(
        scratch.run("tx show.toml --report sent.json").stderr.contains("to Foyer: 2 channels on 1 carrier")
    );
    for (name, level_dbfs, places) in
        [("hall", -20.0, vec![(0, 0), (2, 2), (3, 0), (7, 2)]), ("foyer", -30.0, vec![(0, 1), (3, 1)])]
    {
        scratch.run(&format!("rx {name}.sigmf-data --out-dir {name} --report heard.json"));
        let channels = scratch.json("heard.json")["channels"].take();
        let place = |channel: &serde_json::Value| {
            ["number", "carrier"].map(|key| channel[key].as_u64().unwrap()).into()
        };
        assert_eq!(channels.as_array().unwrap().iter().map(place).collect::<Vec<(u64, u64)>>(), places);
        assert!(
            sinad_db(scratch.wav(&format!("{name}/channel-03.wav")).between(0.1, 0.4), 700.0, 44_100) > 40.0
        );
        let bytes = scratch.read(&format!("{name}.sigmf-data"));
        let values: Vec<f32> = bytes.as_chunks().0.iter().map(|&bytes| f32::from_le_bytes(bytes)).collect();
        assert!((rms_dbfs(&values) + 3.01 - level_dbfs).abs() < 0.2, "{name}");
    }
    let sent = scratch.json("sent.json");
    assert!(
        sent["rate_hz"] == 2e6
            && sent["outputs"][1]["rate_hz"] == 1e6
            && sent["outputs"][1]["name"] == "Foyer"
    );
    // A signal that a flag names keeps its own table, wherever it stands.
    let said = scratch.run("tx show.toml --out ./foyer.sigmf-data --out other.raw").stderr;
    assert!(
        said.contains("to Foyer: 2 channels") && said.contains("no [[output]] names other.raw"),
        "{said}"
    );
}

#[test]
fn a_signal_that_fails_is_named_and_the_other_is_whole() {
    let scratch = venue(CHANNELS);
    scratch.run(&format!("tx show.toml {NARROW} --out alone.raw"));
    let said = scratch.fail(1, &format!("tx show.toml {NARROW} --out /dev/full --out whole.raw"));
    assert!(said.contains("/dev/full") && said.contains("disk is full"), "{said}");
    assert!(scratch.read("alone.raw") == scratch.read("whole.raw"));
}

#[test]
fn a_pipe_without_a_reader_holds_up_nothing_and_serves_each_reader_that_comes() {
    let scratch = venue("channel = [{ number = 0, input = 'tone:700' }]");
    scratch.shell("mkfifo pipe");
    let arguments =
        "tx show.toml --rate 1M --center 2333333 --format ci8 --realtime --out pipe --out air.raw";
    let log = std::fs::File::create(scratch.path("log")).unwrap();
    let mut tx = Running(scratch.command(arguments).stderr(log).spawn().unwrap());
    let hear = |words: &str, times: usize| {
        wait_for(words, || {
            (String::from_utf8_lossy(&scratch.read("log")).matches(words).count() >= times).then_some(())
        });
    };
    hear("nothing is going out to pipe: it takes no signal", 1);
    for reader in 1..=2 {
        let mut signal = vec![0; 1_000_000];
        std::fs::File::open(scratch.path("pipe")).unwrap().read_exact(&mut signal).unwrap();
        hear("has closed it", reader);
        scratch.write("piped.cs8", signal);
        assert!(scratch.run("rx piped.cs8 --rate 1M --center 2333333").stdout.contains("mono"));
    }
    tx.signal(Signal::INT);
    assert_eq!(tx.wait(), Some(0));
    scratch.run("rx air.raw --format ci8 --rate 1M --center 2333333 --out-dir .");
    let heard = scratch.wav("channel-00.wav");
    assert!(sinad_db(heard.between(0.1, heard.seconds() - 0.1), 700.0, 44_100) > 40.0);
}

#[test]
fn a_multitrack_has_each_channel_on_its_own_track_at_both_ends() {
    let scratch = venue(&format!("multitrack = 'sent.wav'\n{CHANNELS}"));
    scratch.run(&format!("tx show.toml {NARROW} --out air.sigmf-data"));
    scratch.run("rx air.sigmf-data --multitrack heard.wav --out-dir .");
    let [sent, heard, chirp, sides] =
        ["sent", "heard", "chirp", "sides"].map(|name| scratch.wav(&format!("{name}.wav")).tracks);
    assert_eq!((sent.len(), heard.len()), (8, 32));
    assert!(sent[0] == chirp[0] && sent[7] == chirp[0]);
    let mixed: Vec<f32> = sides[0].iter().zip(&sides[1]).map(|(left, right)| (left + right) / 2.0).collect();
    assert!(snr_db(&mixed, &sent[2]) > 70.0);
    // Channels 0 and 7 come by different carriers.
    let alone = scratch.wav("channel-07.wav").tracks.remove(0);
    assert!(
        heard[7].starts_with(&alone)
            && heard[0][1000..20_000] == heard[7][1000..20_000]
            && rms_dbfs(&alone) > -12.0
    );
    for tracks in [sent, heard] {
        let sounding = (0..tracks.len()).filter(|&track| tracks[track].iter().any(|&sample| sample != 0.0));
        assert_eq!(sounding.collect::<Vec<_>>(), [0, 2, 3, 7]);
    }
}

#[test]
fn a_map_chooses_the_tracks_and_hifi_stays_bit_exact() {
    let scratch = venue(&format!("{BANDS}[multitrack]\nto = 'sent.wav'\ntracks = ['2R', '-', '1L']"));
    scratch.run("tx show.toml --rate 4M --center 4.5M --out air.sigmf-data");
    scratch.run("rx air.sigmf-data --multitrack heard.wav --multitrack-tracks 2R,-,1L");
    let sides = scratch.wav("sides.wav").tracks;
    for name in ["sent.wav", "heard.wav"] {
        let Wav { bits, tracks, .. } = scratch.wav(name);
        assert!(bits == 24 && tracks.len() == 3 && tracks[1].iter().all(|&sample| sample == 0.0), "{name}");
        assert!(tracks[0].starts_with(&sides[1]) && tracks[2].starts_with(&sides[0]), "{name}");
    }
}

#[test]
fn a_map_of_channels_that_are_not_there_is_never_passed_over_in_silence() {
    let scratch = venue(&format!("{BANDS}[multitrack]\nto = 'sent.wav'\ntracks = ['0L', '0R']"));
    assert!(
        scratch
            .run("check show.toml")
            .stderr
            .contains("names channel 0, which the show lacks; the full band is 0")
    );
    let said =
        scratch.fail(1, "tx show.toml --rate 4M --center 4.5M --out /dev/null --realtime --duration 1");
    assert!(said.contains("names none that is on air") && said.contains("has had nothing"), "{said}");
    scratch.shell("mkfifo pipe.wav");
    assert!(
        scratch
            .fail(2, "tx show.toml --out /dev/null --realtime --multitrack pipe.wav")
            .contains("JACK client")
    );
}

#[test]
fn a_live_multitrack_leaves_an_earlier_one_alone() {
    let scratch = venue(CHANNELS);
    scratch.write("all.wav", "the morning");
    let said =
        scratch.run(&format!("tx show.toml {NARROW} --out /dev/null --realtime --multitrack all.wav")).stderr;
    assert!(said.contains("all-2.wav (0.5 s)") && scratch.read("all.wav") == b"the morning", "{said}");
    assert!(scratch.wav("all-2.wav").tracks[0] == scratch.wav("chirp.wav").tracks[0]);
}

#[test]
fn what_cannot_be_sent_is_refused_before_any_file_is_touched() {
    let two = |keys: &str| format!("{CHANNELS}[[output]]\nsignal = 'a.raw'\n[[output]]\n{keys}");
    let nine = "--out /dev/null ".repeat(9);
    for (show, flags, words) in [
        (two(""), "", "number 2 has no `signal`"),
        (two("signal = 'a.raw'"), "", "another output"),
        (two("signal = 'b.raw'\ncarriers_off = [2]"), "", "on the output b.raw"),
        (two("signal = 'b.raw'\nonly_channels = [32]"), "", "show.toml:11"),
        (two("signal = 'b.raw'\nrate = '1M'"), "", "b.raw: "),
        (two("signal = 'b.raw'\nnmae = 'B'"), "", "did you mean `name`"),
        (two("channels = [0]"), "", "did you mean `only_channels`"),
        (two("multitrack = 'all.wav'"), "", "above the first table"),
        (CHANNELS.into(), &nine, "8 signals at most"),
        (CHANNELS.into(), "--out soapy:driver=bench --out soapy:driver=bench", "given twice"),
        (CHANNELS.into(), "--out a.raw --multitrack chirp.wav", "would overwrite the input"),
        (CHANNELS.into(), "--out a.wav --multitrack a.wav", "another output"),
        (CHANNELS.into(), "--out a.raw --multitrack all.flac", "all.wav"),
        (CHANNELS.into(), "--out a.raw --multitrack all.wav --multitrack-tracks 0,32", "0 to 31"),
    ] {
        let scratch = venue(&show);
        let said = scratch.fail(2, &format!("tx show.toml {flags}"));
        assert!(said.contains(words), "{words} is not in: {said}");
        assert_eq!(scratch.path("").read_dir().unwrap().count(), 3, "{words}");
    }
}
