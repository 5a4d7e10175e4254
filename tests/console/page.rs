//! The page, used as an operator would use it.

use serde_json::json;

use crate::browser::{Browser, END, ENTER, ESCAPE, RIGHT, SELECT_ALL};
use crate::rig::{NARROW, Rig, SHOW, Sound};
use crate::support::{Wav, tone, wait_for};

const FRENCH: &str = ".strip[data-key='1']";

/// Keeps the last piece of audio that the page sends to the loudspeaker.
const EAVESDROP: &str = "(start => { AudioBufferSourceNode.prototype.start = function (when) {
    window.played = [...this.buffer.getChannelData(0)]; start.call(this, when); } })(AudioBufferSourceNode.prototype.start)";

#[test]
fn actions_on_the_page_change_what_the_receiver_decodes() {
    let rig = Rig::loopback(SHOW);
    let browser = Browser::at(&rig.url("/"));
    rig.await_tone(1, 600.0, -12.0);

    browser.click(&format!("{FRENCH} .mute"));
    rig.await_sound(1, "silence", Sound::is_silence);
    rig.await_tone(0, 300.0, -12.0);
    browser.await_text(&format!("{FRENCH} .state"), "Muted");

    // One press sends nothing, and neither does Enter straight after it.
    browser.click("#emergency");
    browser.await_text("#confirm", "Send the emergency signal?");
    browser.press(&[ENTER]);
    assert_eq!(browser.evaluate("document.querySelector('#confirm').open"), false);
    assert_eq!(rig.get("/api/status")["emergency"], false);
    browser.click("#emergency");
    browser.click("#confirm-yes");
    rig.await_tone(1, 1500.0, -12.0);
    browser.await_text("#lamp", "Emergency");

    // From here on, the keyboard alone.
    browser.press(&["e", "y", RIGHT, "m", "-", "-", "-"]);
    rig.await_tone(1, 600.0, -15.0);
    browser.press(&[ENTER]);
    browser.type_into("#editor [name=input]", &[SELECT_ALL, "tone:800", ENTER]);
    rig.await_tone(1, 800.0, -15.0);
    let markup = "<img src=x onerror=alert(1)>";
    browser.type_into("#editor [name=name]", &[SELECT_ALL, markup, ENTER]);
    browser.await_text(&format!("{FRENCH} .name"), markup);
    assert_eq!(browser.evaluate("document.querySelector('main img')"), json!(null));

    browser.evaluate(EAVESDROP);
    browser.press(&[ESCAPE, "l"]);
    wait_for("the page to play the channel", || {
        let played: Vec<f64> = serde_json::from_value(browser.evaluate("window.played")).ok()?;
        Sound::of(&played, 44100.0).is_tone(800.0, -15.0).then_some(())
    });
    let outside = "performance.getEntriesByType('resource').filter(({ name }) => !name.startsWith(origin))";
    assert_eq!(browser.evaluate(outside), json!([]));
    let errors = browser.errors();
    let is_ours = |error: &&serde_json::Value| !error["message"].as_str().unwrap().contains("timed out");
    assert_eq!(errors.as_array().unwrap().iter().find(is_ours), None);

    browser.press(&[ENTER]);
    browser.type_into("#editor [name=input]", &[SELECT_ALL, "missing.wav", ENTER]);
    browser.await_text("#editor .problem", "missing.wav");
    assert_eq!(browser.evaluate("document.querySelector('#editor [name=input]').value"), "tone:800");
    browser.click("#emergency");
    browser.await_text("#confirm", "Send the emergency signal?");
}

#[test]
fn the_page_takes_a_token_fits_32_channels_and_recovers_from_a_lost_program() {
    let channel = |number| {
        format!("[[channel]]\nnumber = {number}\nname = 'A long name {number}'\ninput = 'tone:300'\n")
    };
    let arguments = "tx show/show.toml --out - --format ci8 --console-token open-sesame";
    let mut rig = Rig::with(&(0..32).map(channel).collect::<String>()).started(arguments);
    let browser = Browser::at(&rig.url("/"));
    browser.type_into("#login input", &["let-me-in", ENTER]);
    browser.await_text("#login .problem", "not the token");
    browser.type_into("#login input", &[SELECT_ALL, "open-sesame", ENTER]);
    browser.await_text(".strip", "A long name 31");

    for (width, height) in [(1366, 650), (1024, 700), (820, 1100)] {
        browser.resize(width, height);
        let hidden = "[...document.querySelectorAll('.strip, .carrier, #emergency')].filter(e => {
            const box = e.getBoundingClientRect(); return box.right > innerWidth || box.bottom > innerHeight; }).length";
        assert_eq!(browser.evaluate(hidden), 0, "out of view at {width} × {height}");
    }

    rig.kill();
    browser.await_text("#lost", "Connection lost");
    assert_eq!(browser.evaluate("document.querySelector('#emergency').closest('[inert]') !== null"), true);
    let _rig = rig.started(arguments);
    browser.await_text("#lamp", "On air");
    browser.await_text("body[data-link=up]", "");
}

#[test]
fn an_event_is_built_from_nothing_and_no_slip_hurts_an_ear() {
    let rig = Rig::with("");
    let tracks = vec![vec![0.0; 44_100], tone(700.0, 44_100, 1.0)];
    Wav { rate_hz: 44_100, bits: 16, tracks }.write(&rig.scratch.path("show/booths.wav"));
    let rig = rig.started(&format!("loopback show/show.toml {NARROW}"));
    let browser = Browser::at(&rig.url("/"));
    browser.await_text("#lamp", "Off air");
    browser.click("#no-channels button");
    browser.click("#editor [name=loop]");
    browser.click("#editor .pick");
    browser.click("#picker [title='booths.wav']");
    rig.await_tone(0, 700.0, -12.0);

    browser.click("#editor .pick");
    let meters = "[...document.querySelectorAll('#picker .meter')].map(meter => Number(meter.ariaValueNow))";
    wait_for("the second track alone to move", || {
        (browser.evaluate(meters) == json!([-60, -6])).then_some(())
    });
    browser.click("#picker [title='booths.wav#1']");
    rig.await_sound(0, "silence", Sound::is_silence);
    browser.click("#undo");
    rig.await_tone(0, 700.0, -12.0);

    browser.click(".strip .edit");
    browser.type_into("#editor [name=gain_db]", &[END]);
    rig.await_tone(0, 700.0, -6.0);
    browser.await_text("#editor .problem", "6 dB at most");
    browser.click("#save");
    rig.await_status("/transmitter/unsaved", false);

    let saved = String::from_utf8(rig.scratch.read("show/show.toml")).unwrap();
    rig.scratch.write("show/show.toml", saved.replace("gain_db = 6.0", "gain_db = -8.0"));
    browser.click("#file-changed button");
    rig.await_tone(0, 700.0, -20.0);
    assert!(rig.log().contains("channel 0 Channel 0: gain_db from 6.0 to -8.0, by the console at 127.0.0.1"));
}

#[test]
fn the_page_shows_each_output_and_which_channels_one_that_stalls_takes_off_the_air() {
    let outputs = "[[output]]\nname = '<b>Hall</b>'\nsignal = 'pipe'\n
        [[output]]\nname = 'Foyer'\nsignal = '/dev/null'\nonly_channels = [0]\n";
    let rig = Rig::with(&format!("{SHOW}{outputs}"));
    rig.scratch.shell("mkfifo show/pipe");
    let rig = rig.started(&format!("tx show/show.toml {NARROW}"));
    let browser = Browser::at(&rig.url("/"));
    browser.await_text("#lamp", "1 of 2 on");
    browser.await_text(".output[data-tone=fault] .name", "<b>Hall</b>");
    browser.await_text(".output[data-tone=good] .details", "1 channel · carrier 0");
    browser.await_text(".strip[data-key='0'] .state", "On air");
    browser.await_text(&format!("{FRENCH} .state"), "Off air");
    browser.click(".output[data-key='1'] button");
    browser.await_text("#spectrum span", "sent to Foyer");

    let mut pipe = std::fs::File::open(rig.scratch.path("show/pipe")).unwrap();
    std::thread::spawn(move || std::io::copy(&mut pipe, &mut std::io::sink()));
    browser.await_text("#lamp", "On air");
    browser.await_text(&format!("{FRENCH} .state"), "On air");
}
