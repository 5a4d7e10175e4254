//! Sound cards as inputs, and as the carrier of the signal itself.

mod alsa;
mod delay;
pub mod jack;
pub mod tools;

use infravox_dsp::meter::ToneFit;
use rustix::process::Signal;

use self::tools::{assert_unbroken, link, status};
use crate::rig::{Channel, Growing, NARROW, RADIO, RECORDING_RATE_HZ, Rig, fault, show};
use crate::support::{Wav, rms_dbfs, tone, wait_for};

#[test]
fn cards_of_any_rate_format_and_width_mix_with_files_and_tones() {
    let rig = Rig::with_cards(&[
        "mixing_desk rate=32000 format=s24le channels=3 channel_map=front-left,front-right,front-center",
        "phone rate=8000 format=s16le channels=1",
    ]);
    let _players = [
        rig.play_tones("mixing_desk", 32_000, &[300.0, 500.0, 700.0]),
        rig.play_tones("phone", 8000, &[900.0]),
    ];
    Wav { rate_hz: 48_000, bits: 16, tracks: vec![tone(1100.0, 48_000, 0.5)] }
        .write(&rig.scratch.path("jingle.wav"));
    let channels =
        [("A", "audio:DESK#3"), ("B", "audio:mixing#1"), ("C", "audio:phone"), ("D", "jingle.wav")];
    rig.scratch.write("show.toml", show(&channels) + "loop = true\n");
    let (mut tx, _rx) = link(&rig, "");
    for (number, hz) in [700.0, 300.0, 900.0, 1100.0].into_iter().enumerate() {
        Channel::of(&rig, number).wait_for_tone(hz);
    }
    assert_eq!(
        tx.end_with(Signal::INT)["devices"].as_array().unwrap().len(),
        3,
        "two cards, each opened once, and a radio"
    );
}

#[test]
fn tracks_keep_their_numbers_whatever_the_cards_channel_map() {
    let maps = ["aux0,aux1,aux2,aux3", "rear-right,front-left,lfe,front-right"];
    for map in maps {
        let rig = Rig::with_cards(&[&format!("desk rate=16000 channels=4 channel_map={map}")]);
        let tones_hz = [300.0, 500.0, 700.0, 900.0];
        let _player = rig.play_tones("desk", 16_000, &tones_hz);
        let channels =
            [("A", "audio:desk#1"), ("B", "audio:desk#2"), ("C", "audio:desk#3"), ("D", "audio:desk#4")];
        rig.scratch.write("show.toml", show(&channels));
        let _link = link(&rig, "");
        (0..4).for_each(|number| _ = Channel::of(&rig, number).wait_for_tone(tones_hz[number]));
    }
}

#[test]
fn an_input_that_stalls_or_is_unplugged_goes_silent_alone_and_comes_back() {
    let rig = Rig::with_cards(&["floor rate=16000 channels=1"]);
    let module = rig.plug_in("booth rate=16000 channels=1");
    let (_floor, booth) =
        (rig.play_tones("floor", 16_000, &[2000.0]), rig.play_tones("booth", 16_000, &[800.0]));
    rig.scratch.write(
        "show.toml",
        show(&[("Floor", "audio:floor"), ("English", "audio:booth"), ("Tone", "tone:1000")]),
    );
    let (mut tx, mut rx) = link(&rig, "");
    let english = Channel::of(&rig, 1);
    english.wait_for_tone(800.0);

    rig.pactl("suspend-sink booth 1");
    tx.hear("audio:booth has stalled", 1);
    english.wait_for_silence();
    rig.pactl("suspend-sink booth 0");
    english.wait_for_tone(800.0);

    // The server would move the stream to the floor's card, whose audio must never reach this channel.
    drop(booth);
    rig.pactl(&format!("unload-module {module}"));
    tx.hear("audio:booth has stalled", 2);
    english.wait_for_silence();
    rig.plug_in("booth rate=48000 channels=2");
    let _booth = rig.play_tones("booth", 48_000, &[800.0, 300.0]);
    english.wait_for_tone(800.0);

    rx.end_with(Signal::INT);
    let report = tx.end_with(Signal::INT);
    assert_eq!((fault(&report, "booth", "timeouts"), fault(&report, "booth", "disconnections")), (1, 1));
    assert_eq!(fault(&report, "floor", "underflows") + fault(&report, "floor", "overflows"), 0);
    let floor_dbfs = |piece| ToneFit::of(piece, 44_100.0, 2000.0).level_dbfs;
    let loudest_dbfs = english.since(0).chunks_exact(882).map(floor_dbfs).fold(f64::MIN, f64::max);
    assert!(loudest_dbfs < -30.0, "the floor was on the English channel, at {loudest_dbfs} dBFS");
    assert_unbroken(&Channel::of(&rig, 0), 2000.0);
    assert_unbroken(&Channel::of(&rig, 2), 1000.0);
}

#[test]
fn a_show_starts_without_a_card_if_allowed_and_outlives_the_sound_server() {
    let mut rig = Rig::with_cards(&["other"]);
    rig.scratch.write("show.toml", show(&[("Floor", "audio:floor"), ("Tone", "tone:1000")]));
    assert!(rig.run(1, &format!("tx show.toml --out {RADIO} {NARROW}")).contains("other.monitor"));
    let (_tx, mut rx) = link(&rig, "--allow-missing");
    let floor = Channel::of(&rig, 0);
    Channel::of(&rig, 1).wait_for_tone(1000.0);
    let connections = rig.pactl("list short clients").lines().filter(|line| !line.ends_with("pactl")).count();
    assert!(connections <= 1, "each search for the card has left a connection behind");
    rig.plug_in("floor");
    let _player = rig.play_tones("floor", 8000, &[500.0]);
    floor.wait_for_tone(500.0);
    rig.kill_server();
    floor.wait_for_silence();
    rig.start_server(&["floor"]);
    let _player = rig.play_tones("floor", 8000, &[500.0]);
    floor.wait_for_tone(500.0);
    rx.end_with(Signal::INT);
    assert_unbroken(&Channel::of(&rig, 1), 1000.0);
}

/// The level of each 10 ms, which survives the resampling and the unknown delay of a live chain.
fn envelope(samples: &[f32], rate_hz: u32) -> Vec<f64> {
    samples.chunks_exact(rate_hz as usize / 100).map(|piece| 10_f64.powf(rms_dbfs(piece) / 20.0)).collect()
}

/// Plays `speech` into one card, transmits to a second, receives from it, and checks a third.
fn assert_speech_crosses_three_cards(speech: Wav, air_rate_hz: u32) {
    let rig = Rig::with_cards(&[
        "microphone channels=1",
        &format!("air rate={air_rate_hz} channels=1"),
        "ears rate=48000",
    ]);
    speech.write(&rig.scratch.path("speech.wav"));
    rig.scratch.write("show.toml", show(&[("Floor", "audio:microphone")]));
    let recording = rig.record("ears");
    let _tx = rig.start("tx show.toml --out audio:air --profile soundcard --latency 400");
    let mut rx = rig.start("rx audio:air --profile soundcard --play audio:ears --latency 400");
    rx.hear("Playing channel 0  Floor", 1);
    let line_up = rig.play_tones("microphone", 8000, &[1000.0]);
    recording.wait_for_tone(1000.0);
    drop(line_up);
    let start = recording.frames();
    let _player = rig.play("microphone", "speech.wav");

    let spoken = envelope(&speech.tracks[0], speech.rate_hz);
    let power = |levels: &mut dyn Iterator<Item = f64>| levels.map(|level| level * level).sum::<f64>();
    let misfit = |heard: &[f64]| {
        power(&mut spoken.iter().zip(heard).map(|(a, b)| a - b)) / power(&mut spoken.iter().copied())
    };
    wait_for("the speech, at its own level", || {
        std::thread::sleep(std::time::Duration::from_millis(500));
        let heard = recording.since(start);
        // Four alignments within each 10 ms.
        let mut shifted = (0..4)
            .filter_map(|quarter| heard.get(120 * quarter..))
            .map(|heard| envelope(heard, RECORDING_RATE_HZ));
        shifted.any(|heard| heard.windows(spoken.len()).any(|heard| misfit(heard) < 0.02)).then_some(())
    });
}

#[test]
fn a_voice_crosses_three_cards_in_the_sound_card_profile() {
    // Vowels of changing pitch, in syllables of changing length and strength.
    let mut phase = 0.0;
    let voice = (0..3 * 16_000).map(|n| {
        let t = f64::from(n) / 16_000.0;
        phase += std::f64::consts::TAU * (200.0 + 20.0 * (5.0 * t).sin()) / 16_000.0;
        let vowel: f64 =
            (1..12).map(|harmonic| (phase * f64::from(harmonic)).sin() / f64::from(harmonic)).sum();
        (0.2 * vowel * (9.0 * t + 2.0 * t * t).sin().max(0.0) * (1.2 + (2.3 * t).cos()) / 2.2) as f32
    });
    let tracks = vec![voice.collect()];
    assert_speech_crosses_three_cards(Wav { rate_hz: 16_000, bits: 16, tracks }, 192_000);
}

#[test]
#[ignore = "needs ../shared"]
fn real_speech_crosses_three_cards_at_384_khz() {
    let mut reader =
        infravox_hal::file::AudioReader::open(&crate::support::shared("audio/speech-1.ogg")).unwrap();
    let mut speech = vec![0.0; 4 * reader.rate_hz() as usize * reader.tracks()];
    reader.read(&mut speech).unwrap();
    let tracks = vec![speech.into_iter().step_by(reader.tracks()).collect()];
    assert_speech_crosses_three_cards(Wav { rate_hz: reader.rate_hz(), bits: 16, tracks }, 384_000);
}

#[test]
fn a_slow_card_gets_an_explanation_and_a_wrong_name_gets_a_list() {
    let rig = Rig::with_cards(&["booth_a rate=48000", "booth_b"]);
    rig.scratch.write("show.toml", show(&[("Floor", "tone:1000")]));
    for flags in ["", "--profile soundcard", "--profile soundcard --rate 192k", "--rate 768k"] {
        for command in ["tx show.toml --out audio:booth_a", "rx audio:booth_a"] {
            let said = rig.run(2, &format!("{command} {flags}"));
            assert!(said.contains("nothing above 24 kHz") && said.contains("192 or 384 kHz"), "{said}");
        }
    }
    for (input, status, words) in [
        ("booth", 2, "booth_b.monitor"),
        ("booth_a#3", 2, "it has 2 tracks"),
        ("stage", 1, "booth_a.monitor"),
    ] {
        rig.scratch.write("show.toml", show(&[("Floor", &format!("audio:{input}"))]));
        let said = rig.run(status, "tx show.toml --duration 0.1 --out signal.cs16");
        assert!(said.contains(words), "{said}");
    }
}

#[test]
fn devices_lists_cards_and_radios() {
    let rig = Rig::with_cards(&["desk rate=96000 channels=4"]);
    let said = rig.run(0, "devices --report devices.json");
    let line = |start: &str| {
        said.lines().find(|line| line.starts_with(start)).unwrap().split_whitespace().collect::<Vec<_>>()
    };
    assert_eq!(line("audio:pulseaudio:desk.monitor")[1..4], ["input", "4", "96"]);
    assert_eq!(line("soapy:driver=bench")[1..], ["Infravox", "bench", "radio"]);
    assert_eq!(rig.scratch.json("devices.json")["cards"].as_array().unwrap().len(), 2);
    assert!(Rig::new().run(0, "devices").contains("No sound cards"));
}

#[test]
fn live_hifi_is_bit_exact_although_the_radios_clock_differs() {
    let rig = Rig::with_cards(&["player rate=32000 format=s16le"]);
    // Each frame differs from its neighbours, so a slip of one would show.
    let sample = |n: u32| f32::from((n.wrapping_mul(40_503) % 65_521) as u16) / 32_768.0 - 1.0;
    let tracks: Vec<Vec<f32>> = vec![(0..96_000).map(sample).collect(), (7..96_007).map(sample).collect()];
    Wav { rate_hz: 32_000, bits: 16, tracks: tracks.clone() }.write(&rig.scratch.path("album.wav"));
    rig.scratch
        .write("show.toml", "standard = \"hifi\"\n[[stream]]\nband = \"low\"\ninput = \"audio:player\"\n");
    let flags = "--rate 2M --center 3.75M --latency 400";
    let mut tx = rig.start(&format!("tx show.toml --out {RADIO},ppm=-600 {flags}"));
    tx.hear("Radio output", 1);
    let mut rx = rig.start(&format!("rx {RADIO} {flags} --out-dir out --console 127.0.0.1:0"));
    // The reserve would hide an unsteered clock for a minute, so the symbol clock itself is checked.
    wait_for("the symbol clock to follow the card's", || {
        let status = status(&mut rx);
        let mut locked =
            status["receiver"]["carriers"].as_array()?.iter().filter(|carrier| carrier["locked"] == true);
        (450.0..750.0).contains(&locked.next()?["clock_error_ppm"].as_f64()?.abs()).then_some(())
    });
    let recorded = || hound::WavReader::open(rig.scratch.path("out/low.wav")).map_or(0, |wav| wav.duration());
    wait_for("the link", || (recorded() > 32_000).then_some(()));
    assert_eq!(rig.play("player", "album.wav").wait(), Some(0));
    let played = recorded();
    wait_for("the end of the album", || (recorded() > played + 64_000).then_some(()));
    rx.end_with(Signal::INT);
    let received = rig.scratch.wav("out/low.wav").tracks;
    let start = received[0].iter().position(|&sample| sample != 0.0).unwrap();
    assert!([0, 1].iter().all(|&side| received[side][start..][..96_000] == tracks[side]));
}

#[test]
fn a_stream_that_stays_stalled_is_opened_again() {
    let rig = Rig::with_cards(&["booth rate=16000 channels=1"]);
    let _booth = rig.play_tones("booth", 16_000, &[800.0]);
    rig.scratch.write("show.toml", show(&[("English", "audio:booth")]));
    let _link = link(&rig, "");
    Channel::of(&rig, 0).wait_for_tone(800.0);
    let stream = || rig.pactl("list short source-outputs").split_whitespace().next().map(String::from);
    let first = stream().unwrap();
    rig.pactl("suspend-sink booth 1");
    wait_for("another stream", || stream().filter(|stream| *stream != first));
    rig.pactl("suspend-sink booth 0");
    Channel::of(&rig, 0).wait_for_tone(800.0);
}
