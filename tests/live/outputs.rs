//! One live show on several radios and a multitrack, and its control while devices fail.

use std::io::Read;
use std::os::unix::net::UnixDatagram;
use std::time::Duration;

use rustix::process::Signal;

use crate::cards::tools::{Console, assert_unbroken};
use crate::rig::{Channel, Growing, NARROW, Program, RADIO, Rig, is_tone, show};
use crate::support::{shared, snr_db, wait_for};

fn radio(air: &str) -> String {
    RADIO.replace("air=air", &format!("air={air}"))
}

/// Records every channel on an air into a folder of that name.
fn receive(rig: &Rig, air: &str, flags: &str) -> Program {
    rig.start_as(air, &format!("rx {} {flags} --out-dir {air}.heard", radio(air)))
}

#[test]
fn a_radio_that_stalls_hangs_or_is_unplugged_has_its_own_alarm_and_costs_the_others_nothing() {
    let rig = Rig::new();
    let outputs = format!(
        "[[output]]\nname = 'Hall'\nsignal = '{},ppm=300'\n[[output]]\nname = 'Foyer'\nsignal = '{},ppm=-300'\n",
        radio("hall"),
        radio("foyer")
    );
    rig.scratch.write("show.toml", show(&[("Floor", "tone:1000")]) + &outputs);
    let mut tx = rig.start(&format!("tx show.toml {NARROW} --multitrack all.wav --console 127.0.0.1:0"));
    let console = Console::of(&mut tx);
    let [_hall_rx, mut foyer_rx] = ["hall", "foyer"].map(|air| receive(&rig, air, NARROW));
    let [hall, foyer] = ["hall.heard", "foyer.heard"].map(|folder| Channel::in_folder(&rig, folder, 0));
    foyer.wait_for_tone(1000.0);

    for (round, trouble) in ["hall.unplugged", "hall.stalled", "hall.hung"].into_iter().enumerate() {
        hall.wait_for_tone(1000.0);
        rig.scratch.write(trouble, "");
        tx.hear("nothing is going out to Hall", round + 1);
        let sent = console.status()["transmitter"].take();
        assert!(
            sent["on_air"] == false
                && sent["outputs"][0]["state"] == "stalled"
                && sent["outputs"][1]["on_air"] == true
        );
        let metrics = console.request("GET", "metrics", "").body_mut().read_to_string().unwrap();
        assert!(metrics.contains(r#"infravox_tx_output_on_air{output="1",name="Foyer"} 1"#), "{metrics}");
        foyer.wait_for_tone(1000.0);
        std::fs::remove_file(rig.scratch.path(trouble)).unwrap();
        tx.hear("the signal to Hall is going out again", round + 1);
    }
    hall.wait_for_tone(1000.0);
    foyer_rx.end_with(Signal::INT);
    let faults = tx.end_with(Signal::INT)["outputs"][1]["faults"].take();
    assert!(faults.as_object().unwrap().values().all(|count| count == 0), "{faults}");
    assert!(!tx.said().contains("to Foyer: it") && !tx.said().contains("nothing is going out:"));
    assert_unbroken(&foyer, 1000.0);
    assert!(is_tone(&rig.scratch.wav("all.wav").tracks[0], 44_100, 1000.0));
}

#[test]
fn a_multitrack_on_a_card_keeps_its_tracks_through_changes_and_tells_of_a_channel_without_one() {
    let rig = Rig::with_cards(&["desk rate=48000 channels=3 channel_map=aux0,aux1,aux2"]);
    rig.scratch.write(
        "show.toml",
        show(&[("A", "tone:500"), ("B", "tone:700"), ("C", "tone:900"), ("D", "tone:1100")]),
    );
    let mut tx = rig
        .start(&format!("tx show.toml --out {RADIO} {NARROW} --multitrack audio:desk --console 127.0.0.1:0"));
    let (console, [a, b, c]) =
        (Console::of(&mut tx), ["aux0", "aux1", "aux2"].map(|track| rig.record_track("desk", track)));
    tx.hear("channel 3 is not on the multitrack: it has only 3 tracks", 1);
    [(&a, 500.0), (&b, 700.0), (&c, 900.0)].into_iter().for_each(|(track, hz)| _ = track.wait_for_tone(hz));

    ["1", "3"]
        .into_iter()
        .for_each(|number| _ = console.request("DELETE", &format!("api/channels/{number}"), ""));
    b.wait_for_silence();
    c.wait_for_tone(900.0);
    tx.hear("no longer so: channel 3 is not on the multitrack", 1);
    tx.end_with(Signal::INT);

    let _tx = rig.start(&format!("tx show.toml --out {RADIO} {NARROW}"));
    let _rx = rig.start(&format!("rx {RADIO} {NARROW} --multitrack audio:desk#2 --multitrack-tracks 3,0"));
    [(&b, 1100.0), (&c, 500.0)].into_iter().for_each(|(track, hz)| _ = track.wait_for_tone(hz));
    a.wait_for_silence();
}

#[test]
fn the_watchdog_bears_with_an_unplugged_radio_and_not_with_a_hung_driver() {
    let mut rig = Rig::new();
    let systemd = UnixDatagram::bind(rig.scratch.path("systemd")).unwrap();
    systemd.set_read_timeout(Some(Duration::from_secs(1))).unwrap();
    rig.set_variable("NOTIFY_SOCKET", rig.scratch.path("systemd"));
    rig.set_variable("WATCHDOG_USEC", "400000");
    rig.scratch.write("show.toml", show(&[("Floor", "tone:1000")]));
    let mut tx = rig.start(&format!("tx show.toml --out {RADIO} {NARROW}"));
    let is_answered = || systemd.recv(&mut [0; 100]).is_ok();
    let await_answers = || (0..20).for_each(|_| wait_for("an answer", || is_answered().then_some(())));
    await_answers();

    rig.scratch.write("air.unplugged", "");
    tx.hear("has stalled or is unplugged", 1);
    await_answers();
    std::fs::remove_file(rig.scratch.path("air.unplugged")).unwrap();
    tx.hear("is back", 1);
    rig.scratch.write("air.hung", "");
    tx.hear("has hung; restart Infravox", 1);
    wait_for("the answers to stop", || (!is_answered()).then_some(()));
    std::fs::remove_file(rig.scratch.path("air.hung")).unwrap();
    await_answers();
}

#[test]
fn the_console_works_on_beside_a_sound_server_that_does_not_answer() {
    let rig = Rig::with_cards(&["booth"]);
    rig.scratch.write("show.toml", show(&[("Floor", "tone:1000"), ("English", "tone:600")]));
    let mut tx = rig.start(&format!("tx show.toml --out {RADIO} {NARROW} --console 127.0.0.1:0"));
    let (console, _rx) = (Console::of(&mut tx), rig.start(&format!("rx {RADIO} {NARROW} --out-dir out")));
    console.request("PATCH", "api/channels/1", r#"{"gain_db": -1}"#);
    console.request("GET", "api/inputs", "");
    rig.signal_server(Signal::STOP);
    std::thread::scope(|scope| {
        let clicks = [
            ("GET", "api/inputs", ""),
            ("PATCH", "api/channels/1", r#"{"input": "audio:booth"}"#),
            ("POST", "api/undo", ""),
            ("POST", "api/reload", ""),
        ];
        let console = &console;
        let clicks = clicks
            .map(|(method, route, body)| scope.spawn(move || console.request(method, route, body).status()));
        Channel::of(&rig, 0).wait_for_tone(1000.0);
        assert_eq!(console.request("PATCH", "api/channels/0", r#"{"mute": true}"#).status(), 200);
        Channel::of(&rig, 0).wait_for_silence();
        assert_eq!(console.request("PUT", "api/test", r#"{"active": true}"#).status(), 200);
        Channel::of(&rig, 0).wait_for_tone(300.0);
        rig.signal_server(Signal::CONT);
        clicks.into_iter().for_each(|click| assert!([200, 422].contains(&click.join().unwrap().as_u16())));
    });
    assert_eq!(console.request("POST", "api/save", "").status(), 200);
}

#[test]
#[ignore = "needs ../shared"]
fn real_speech_on_32_channels_reaches_two_radios_a_multitrack_and_a_listener_at_once() {
    let rig = Rig::new();
    // Each channel has its own two seconds of one of three speakers.
    for number in 0..32 {
        let (speech, start_s) =
            (shared(&format!("audio/speech-{}.ogg", number % 3 + 1)), 0.5 + f64::from(number / 3) / 2.0);
        rig.scratch.shell(&format!(
            "sox '{}' -b 16 -c 1 -r 44100 {number}.wav trim {start_s} 2 norm -6",
            speech.display()
        ));
    }
    let table = |number| format!("[[channel]]\nnumber = {number}\ninput = '{number}.wav'\nloop = true\n");
    rig.scratch.write("show.toml", (0..32).map(table).collect::<String>());
    let (flags, hall, foyer) = ("--rate 6M --latency 1000", radio("hall"), radio("foyer"));
    let outputs = format!(
        "--out {hall},ppm=100,tap=hall.cf32 --out {foyer},ppm=-100,tap=foyer.cf32 --multitrack all.wav"
    );
    let mut tx = rig.start(&format!("tx show.toml {outputs} {flags} --duration 7 --console 127.0.0.1:0"));
    let mut stream = Vec::new();
    // The program ends with the response unfinished.
    let _ = Console::of(&mut tx)
        .request("GET", "api/listen/31", "")
        .into_body()
        .into_reader()
        .read_to_end(&mut stream);
    assert_eq!(tx.running.wait(), Some(0));

    let speech = |number: usize| rig.scratch.wav(&format!("{number}.wav")).tracks.remove(0);
    let sent = rig.scratch.wav("all.wav").tracks;
    assert!(
        sent[0].len() > 4 * 44_100
            && (0..32)
                .all(|number| sent[number].chunks(88_200).all(|round| speech(number).starts_with(round)))
    );
    let listened: Vec<f32> = stream[44..]
        .chunks_exact(4)
        .map(|frame| f32::from(i16::from_le_bytes([frame[0], frame[1]])) / 32_768.0)
        .collect();
    // Silence follows the end of the programme.
    let listened = &listened[..listened.iter().rposition(|&sample| sample != 0.0).unwrap()];
    assert!(listened.len() > 44_100 && sent[31].windows(listened.len()).any(|window| window == listened));
    for air in ["hall", "foyer"] {
        rig.run(0, &format!("rx {air}.cf32 --rate 6M --multitrack {air}.wav"));
        let heard = rig.scratch.wav(&format!("{air}.wav")).tracks;
        let onset = |tracks: &[Vec<f32>]| {
            tracks.iter().filter_map(|track| track.iter().position(|sample| sample.abs() > 0.05)).min()
        };
        let near = onset(&heard).unwrap() - onset(&sent).unwrap();
        let snrs_db = |lag: usize, length: usize| {
            (0..32).map(|n| snr_db(&sent[n][..length], &heard[n][lag..])).fold(f64::MAX, f64::min)
        };
        let lag = (near - 50..near + 50)
            .max_by(|&a, &b| snrs_db(a, 20_000).total_cmp(&snrs_db(b, 20_000)))
            .unwrap();
        assert!(snrs_db(lag, 4 * 44_100) > 15.0, "{air}: {} dB", snrs_db(lag, 4 * 44_100));
    }
}
