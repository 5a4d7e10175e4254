//! Changes to one channel or carrier, which every other channel must sleep through.

use infravox_dsp::conference::{Address, Bitmap, Mode};

use super::rig::*;
use crate::names;
use crate::show::Channel;
use crate::status::ChannelState;

#[test]
fn gain_mute_and_input_change_without_a_click() {
    let mut rig = Rig::new(tones(2));
    rig.run_until(0.1).change(|show| show.channels[0].gain_db = -6.0);
    rig.run_until(0.2).change(|show| show.channels[0].input = input("tone:700"));
    rig.run_until(0.3).change(|show| show.channels[0].mute = true);
    rig.run_until(0.4);

    assert_near(rig.heard.tone_db(0, 500.0, 0.05..0.1), -12.0);
    assert_near(rig.heard.tone_db(0, 500.0, 0.12..0.2), -18.0);
    assert_near(rig.heard.tone_db(0, 700.0, 0.22..0.3), -18.0);
    assert!(rig.heard.peak_db(0, 0.31..0.39) < -80.0);
    assert_eq!(rig.state(0), ChannelState::Muted);
    // The first tone alone moves by 0.018 from one sample to the next.
    assert!(rig.heard.track(0, 0, 0.05..0.39).windows(2).all(|pair| (pair[1] - pair[0]).abs() < 0.02));
    rig.assert_untouched(1, tones(2));
}

#[test]
fn the_limiter_holds_a_loud_channel_to_its_ceiling() {
    let mut rig = Rig::new(tones(1));
    rig.change(|show| show.channels[0].gain_db = 24.0).run_until(0.1);
    rig.change(|show| show.channels[0].limit_db = -10.0).run_until(0.2);
    assert_near(rig.heard.tone_db(0, 500.0, 0.05..0.1), -1.0);
    assert_near(rig.heard.peak_db(0, 0.12..0.19), -10.0);
    assert_near(rig.handle.status().channels[0].limiting_db, 22.0);
}

#[test]
fn level_control_turns_a_loud_talker_down_only_when_asked() {
    let mut show = tones(2);
    show.channels.iter_mut().for_each(|channel| channel.input = input("tone:500@-5"));
    let mut rig = Rig::new(show);
    rig.change(|show| show.channels[0].alc = true).run_until(2.0);
    assert_near(rig.heard.tone_db(0, 500.0, 1.9..1.99), -16.85);
    assert_near(rig.heard.tone_db(1, 500.0, 1.9..1.99), -5.0);
}

#[test]
fn a_wider_mode_moves_only_its_own_channel() {
    let mut rig = Rig::new(tones(4));
    rig.run_until(0.1).change(|show| {
        (show.channels[1].mode, show.channels[1].input) = (Mode::StereoHq, input("tone:15000"));
    });
    rig.run_until(0.3);
    assert_eq!(rig.receiver.plan().unwrap().get(1).map(|at| (at.block, at.mode)), Some((4, Mode::StereoHq)));
    assert_near(tone_db(rig.heard.track(1, 1, 0.15..0.29), 15_000.0), -12.0);
    [0, 2, 3].into_iter().for_each(|number| rig.assert_untouched(number, tones(4)));
}

#[test]
fn a_carrier_that_is_turned_off_hands_its_channels_to_another() {
    let mut rig = Rig::new(tones(8));
    rig.run_until(0.1).change(|show| show.air.carriers_off = vec![0]).run_until(0.3);
    let locked: Vec<_> = rig.receiver.carriers().filter(|carrier| carrier.locked).map(|c| c.index).collect();
    assert_eq!(locked, [1, 2]);
    assert_near(rig.heard.tone_db(0, 500.0, 0.15..0.29), -12.0);
    rig.assert_untouched(4, tones(8));
}

#[test]
fn carrier_gain_tilts_the_signal() {
    let mut rig = Rig::new(tones(8));
    rig.run_until(0.1).change(|show| show.air.carrier_gain_db = vec![0.0, 6.0]).run_until(0.4);
    let levels: Vec<_> =
        rig.receiver.carriers().map(|carrier| f64::from(carrier.quality.level_dbfs)).collect();
    assert_near(levels[1] - levels[0], 6.0);
    rig.assert_untouched(0, tones(8));
}

#[test]
fn channels_come_and_go_and_share_a_source() {
    let mut show = tones(3);
    show.channels[0].number = 9;
    let mut rig = Rig::new(show.clone());
    rig.run_until(0.1).change(|show| {
        show.channels.remove(2);
        show.channels.push(Channel { same_as: Some(9), ..Channel::new(4, "Also", None) });
    });
    rig.run_until(0.3);
    let plan = rig.receiver.plan().unwrap();
    assert_eq!((plan.get(4), plan.get(2)), (plan.get(9), None));
    assert_near(rig.heard.tone_db(4, 500.0, 0.15..0.29), -12.0);

    rig.change(|show| show.channels[2] = Channel::new(4, "Own", input("tone:900"))).run_until(0.45);
    assert_near(rig.heard.tone_db(4, 900.0, 0.35..0.44), -12.0);
    rig.assert_untouched(9, show);
}

#[test]
fn names_and_a_message_reach_both_kinds_of_display() {
    let mut rig = Rig::new(tones(2));
    rig.run_until(0.1).change(|show| {
        show.channels[0].name = "Русский".into();
        (show.channels[1].name, show.channels[1].ascii_name) = ("日本語".into(), Some("Japanese".into()));
        show.air.message = "Lunch 12:30".into();
    });
    rig.run_until(0.4);
    let text = |rig: &Rig, address| rig.receiver.text(address).unwrap().to_string();
    assert_eq!(text(&rig, Address::Channel(0)), "Russkii");
    assert_eq!(text(&rig, Address::Channel(1)), "Japanese");
    assert_eq!(rig.receiver.bitmap(Address::Channel(1)), Some(&Bitmap(names::glyphs("日本語"))));
    assert_eq!(text(&rig, Address::Everyone), "Lunch 12:30");

    rig.change(|show| show.air.message.clear()).run_until(0.6);
    assert_eq!(text(&rig, Address::Everyone), "");
    rig.assert_untouched(0, tones(2));
}

#[test]
fn a_rejected_change_leaves_the_air_as_it_was() {
    let mut rig = Rig::new(tones(12));
    std::fs::write(rig.path("notes.wav"), "not audio").unwrap();
    let outside = tempfile::NamedTempFile::new().unwrap();
    std::os::unix::fs::symlink(outside.path(), rig.path("link.wav")).unwrap();
    let before = rig.run_until(0.05).handle.show();

    let edits: [(&str, Edit); 9] = [
        ("gain_db", &|show| show.channels[1].gain_db = f64::NAN),
        ("does not hold", &|show| show.channels[1].mode = Mode::Stereo),
        ("overlaps", &|show| show.channels[1].block = Some(2)),
        ("notes.wav", &|show| show.channels[1].input = input("notes.wav")),
        ("show's folder", &|show| show.channels[1].input = input("link.wav")),
        ("show's folder", &|show| show.channels[1].input = input("../elsewhere.wav")),
        ("show's folder", &|show| show.emergency.input = input(outside.path().to_str().unwrap())),
        ("restart", &|show| show.record.dir = "..".into()),
        ("needs music", &|show| show.interval.active = true),
    ];
    for (cause, edit) in edits {
        let refused = rig.try_change(|show| {
            (show.channels[0].mute, show.air.standby, show.emergency.active) = (true, true, true);
            edit(show);
        });
        let message = refused.unwrap_err().to_string();
        assert!(message.contains(cause), "{message}");
        assert_eq!(rig.handle.show(), before);
    }
    rig.run_until(0.15);
    [0, 1].into_iter().for_each(|number| rig.assert_untouched(number, tones(12)));
}

#[test]
fn a_file_is_opened_once_and_plays_on_through_changes() {
    let mut show = tones(4);
    for (channel, name) in show.channels.iter_mut().zip(["booths.wav#1", "./booths.wav#3", "booths.wav#2"]) {
        channel.input = input(name);
    }
    show.channels[2].mode = Mode::Stereo;
    let third = [sine(3000.0, -12.0, 0.2), sine(4000.0, -12.0, 0.2)].concat();
    let tracks = [sine(1000.0, -12.0, 0.4), sine(2000.0, -12.0, 0.4), third];
    let mut rig = Rig::with_files(show, &[("booths.wav", &tracks)], false);
    rig.run_until(0.15).change(|show| show.channels[3].input = input("booths.wav#3")).run_until(0.4);

    assert_eq!(rig.handle.status().inputs.len(), 1);
    assert_near(rig.heard.tone_db(0, 1000.0, 0.05..0.35), -12.0);
    assert_near(rig.heard.tone_db(2, 2000.0, 0.05..0.35), -12.0);
    assert_near(tone_db(rig.heard.track(2, 1, 0.05..0.15), 3000.0), -12.0);
    [1, 3].into_iter().for_each(|number| assert_near(rig.heard.tone_db(number, 4000.0, 0.25..0.35), -12.0));
    let missing = rig.try_change(|show| show.channels[3].input = input("booths.wav#4"));
    assert!(missing.unwrap_err().to_string().contains("no track 4"));
}

#[test]
fn saving_writes_the_changes_but_not_an_emergency() {
    let text = "[[channel]]\nnumber = 0\nname = \"Tone 0\"\ninput = \"tone:500\" # stage\n";
    let mut rig = Rig::new(tones(1));
    std::fs::write(rig.path("show.toml"), text).unwrap();
    rig.change(|show| (show.channels[0].mute, show.emergency.active) = (true, true));
    assert!(rig.handle.status().unsaved && rig.handle.status().emergency);
    rig.handle.save().unwrap();
    assert!(!rig.handle.status().unsaved);
    assert_eq!(std::fs::read_to_string(rig.path("show.toml")).unwrap(), format!("{text}mute = true\n"));
}
