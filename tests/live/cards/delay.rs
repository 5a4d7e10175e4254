//! The steering of real devices' clocks, and the delay that is shown. How the reserve rides out a late thread or card is
//! tested in simulated time, in the engine.

use infravox_dsp::meter::ToneFit;
use rustix::process::Signal;

use super::tools::{link, status};
use crate::rig::{Channel, Growing, NARROW, RADIO, Rig, fault, show};
use crate::support::wait_for;

const SHARES: [&str; 7] = ["card", "buffer", "resampler", "processing", "queue", "driver", "usb"];

#[test]
fn the_delay_that_is_shown_is_one_latency_and_the_sum_of_its_shares() {
    let rig = Rig::with_cards(&["floor rate=16000 channels=1"]);
    let _floor = rig.play_tones("floor", 16_000, &[500.0]);
    rig.scratch.write("show.toml", show(&[("Floor", "audio:floor")]));
    let narrow = NARROW.replace("400", "1000");
    let mut tx = rig.start(&format!("tx show.toml --out {RADIO} {narrow} --console 127.0.0.1:0"));
    tx.hear("Delay from input to air: ", 1);
    let delay = wait_for("a delay of one latency, not two", || {
        let delay = status(&mut tx)["transmitter"]["delay"].take();
        (1000.0..1200.0).contains(&delay["total_ms"].as_f64()?).then_some(delay)
    });
    let shares = SHARES.map(|share| delay[format!("{share}_ms")].as_f64().unwrap());
    assert!((shares.iter().sum::<f64>() - delay["total_ms"].as_f64().unwrap()).abs() < 0.01, "{delay}");
    assert!(shares[..4].iter().all(|&ms| ms >= 1.0) && delay["input"] == "audio:floor", "{delay}");
}

#[test]
fn the_processing_delay_that_is_shown_is_the_one_that_loopback_measures() {
    let rig = Rig::with_cards(&["air rate=192000 channels=1"]);
    rig.scratch.write("talk.toml", show(&[("Floor", "tone:1000")]));
    rig.scratch
        .write("music.toml", "standard = \"hifi\"\n[[stream]]\nband = \"low\"\ninput = \"tone:1000\"\n");
    for (job, output) in [
        ("talk.toml --rate 1M --center 2333333", RADIO),
        ("talk.toml --profile soundcard --rate 192k", "audio:air"),
        ("music.toml --rate 2M --center 3.75M", RADIO),
    ] {
        rig.run(0, &format!("tx {job} --out {output} --duration 0.02 --report shown.json"));
        rig.run(0, &format!("loopback {job} --duration 0.05 --report measured.json"));
        let [shown, measured] = ["shown.json", "measured.json"]
            .map(|report| rig.scratch.json(report)["delay"]["processing_ms"].as_f64().unwrap());
        assert!((shown - measured).abs() < 0.3, "{job}: {shown} ms against {measured}");
    }
}

#[test]
fn an_input_and_the_headphones_both_follow_a_radio_that_is_1000_ppm_fast() {
    let rig = Rig::with_cards(&["floor rate=16000 channels=1", "ears rate=48000"]);
    let _floor = rig.play_tones("floor", 16_000, &[1000.0]);
    rig.scratch.write("show.toml", show(&[("Floor", "audio:floor"), ("Tone", "tone:1000")]));
    let mut tx = rig.start(&format!("tx show.toml --out {RADIO},ppm=1000 {NARROW}"));
    tx.hear("Radio output", 1);
    let _rx = rig.start(&format!("rx {RADIO} {NARROW} --out-dir out --channel Tone --play audio:ears"));
    // By the radio's clock the card's tone is flat, and by the card's the radio's tone is sharp.
    let is_at = |rate_hz: f64, hz: f64| {
        move |latest: &[f32]| {
            let fit = ToneFit::of(latest, rate_hz, hz);
            fit.sinad_db > 30.0 && (fit.hz - hz).abs() < 0.3
        }
    };
    Channel::of(&rig, 0).wait_until("999 Hz", is_at(44_100.0, 999.0));
    rig.record("ears").wait_until("1001 Hz", is_at(48_000.0, 1001.0));
}

#[test]
fn an_input_that_overruns_is_cut_back_to_its_latency() {
    let rig = Rig::with_cards(&["floor rate=16000 channels=1"]);
    let _floor = rig.play_tones("floor", 16_000, &[500.0]);
    rig.scratch.write("show.toml", show(&[("Floor", "audio:floor")]));
    let (mut tx, _rx) = link(&rig, "--console 127.0.0.1:0");
    let floor = Channel::of(&rig, 0);
    floor.wait_for_tone(500.0);

    // While the radio hangs, nothing reads the card.
    rig.scratch.write("air.stalled", "");
    tx.hear("has stalled", 1);
    std::fs::remove_file(rig.scratch.path("air.stalled")).unwrap();
    tx.hear("dropouts on the input audio:floor", 1);
    floor.wait_for_tone(500.0);
    // Steering alone would take minutes.
    wait_for("the delay to come back", || {
        (status(&mut tx)["transmitter"]["delay"]["total_ms"].as_f64()? < 550.0).then_some(())
    });
    assert!(fault(&tx.end_with(Signal::INT), "floor", "overflows") > 0);
}
