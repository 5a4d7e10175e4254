//! Switches and mutes wait for nothing, and changes that cross lose nothing.

use std::fs::File;
use std::io::Write;

use super::rig::*;
use crate::{Error, Job, Show, Transmitter};

const FILE: &str = "[break]\ninput = 'tone:900'\n
[[channel]]\nnumber = 0\ninput = 'tone:500'\n
[[channel]]\nnumber = 1\ninput = 'tone:1500'\n";

/// Works each switch in turn, and listens from 15 to 50 ms later. It leaves channel 0 muted, and the test on.
fn assert_every_switch_acts(rig: &mut Rig) {
    let steps: [(Edit, Option<f64>); 6] = [
        (&|show| show.channels[0].mute = true, None),
        (&|show| show.interval.active = true, Some(900.0)),
        (&|show| show.air.test = true, Some(300.0)),
        (&|show| show.air.standby = true, None),
        (&|show| show.emergency.active = true, Some(800.0)),
        (&|show| (show.emergency.active, show.air.standby) = (false, false), Some(300.0)),
    ];
    rig.run_until(0.1);
    for (index, (edit, hz)) in steps.into_iter().enumerate() {
        let at_s = rig.engine.seconds();
        rig.change(edit).run_until(at_s + 0.06);
        match hz {
            Some(hz) => assert!(rig.heard.tone_db(0, hz, at_s + 0.015..at_s + 0.05) > -20.0, "step {index}"),
            None if rig.handle.status().standby => assert_eq!(rig.signal_power, 0.0),
            None => assert!(rig.heard.peak_db(0, at_s + 0.015..at_s + 0.05) < -60.0, "step {index}"),
        }
    }
}

#[test]
fn switches_act_while_an_input_is_slow_to_open_and_outlast_that_change() {
    let mut rig = Rig::from_file(FILE);
    make_fifo(&rig.path("slow.wav"));
    std::fs::write(rig.path("show.toml"), FILE.replace("tone:1500", "slow.wav")).unwrap();
    let handle = rig.handle.clone();
    let change = std::thread::spawn(move || handle.apply_file());
    // This returns once the editor has the other end, and waits there for a header.
    let mut pipe = File::create(rig.path("slow.wav")).unwrap();
    assert_every_switch_acts(&mut rig);
    assert!(!change.is_finished());

    pipe.write_all(b"RIFF\xff\xff\xff\xffWAVEfmt \x10\0\0\0\x01\0\x01\0\x44\xac\0\0\x88\x58\x01\0\x02\0\x10\0data\xff\xff\xff\xff").unwrap();
    pipe.write_all(&[0; 4000]).unwrap();
    drop(pipe);
    change.join().unwrap().unwrap();
    let (show, at_s) = (rig.handle.show(), rig.engine.seconds());
    assert!(show.channels[0].mute && show.air.test && show.channels[1].input == input("slow.wav"));
    assert_near(rig.run_until(at_s + 0.1).heard.tone_db(1, 400.0, at_s..at_s + 0.09), -18.0);
}

#[test]
fn switches_and_changes_act_while_the_show_file_does_not_answer() {
    let mut rig = Rig::from_file(FILE);
    std::fs::remove_file(rig.path("show.toml")).unwrap();
    make_fifo(&rig.path("show.toml"));
    let handle = rig.handle.clone();
    let check = std::thread::spawn(move || handle.check_file());
    let pipe = File::create(rig.path("show.toml")).unwrap();
    rig.change(|show| show.channels[1].gain_db = -6.0);
    assert_every_switch_acts(&mut rig);
    assert_near(rig.heard.tone_db(1, 1500.0, 0.03..0.09), -18.0);
    assert!(!check.is_finished());
    drop(pipe);
}

#[test]
fn changes_from_many_threads_all_count() {
    let rig = Rig::new(tones(2));
    let handle = &rig.handle;
    let turn_down = |show: &mut Show| {
        show.channels[0].gain_db -= 1.0;
        Ok(())
    };
    std::thread::scope(|scope| {
        for _ in 0..4 {
            scope.spawn(|| (0..10).for_each(|_| handle.try_change(turn_down).unwrap()));
        }
        scope.spawn(|| {
            (0..101).for_each(|press| handle.change(|show| show.channels[1].mute = press % 2 == 0).unwrap())
        });
    });
    let channels = rig.handle.show().channels;
    assert_eq!((channels[0].gain_db, channels[1].mute), (-40.0, true));
}

#[test]
fn an_edit_that_is_overtaken_is_merged_and_keeps_an_input_made_in_code() {
    let mut show = tones(2);
    (show.channels[0].input, show.channels[0].looped) = (Some(clip(&[sine(700.0, -12.0, 0.1)])), true);
    let (mut rig, input) = (Rig::new(show.clone()), show.channels[0].input.clone());
    let other = rig.handle.clone();
    rig.change(|show| {
        other.change(|show| show.channels[1].gain_db = -3.0).unwrap();
        show.channels[0].gain_db = -6.0;
    });
    assert_near(rig.run_until(0.1).heard.tone_db(0, 700.0, 0.03..0.09), -18.0);
    assert_near(rig.heard.tone_db(1, 1500.0, 0.03..0.09), -15.0);
    rig.handle.undo().unwrap();
    assert_eq!((rig.handle.show().channels[0].gain_db, &rig.handle.show().channels[0].input), (0.0, &input));
}

#[test]
fn a_caller_can_tell_the_kinds_of_error_apart() {
    let rig = Rig::from_file(FILE);
    std::fs::write(rig.path("text.wav"), "no audio").unwrap();
    let refusal = |edit: Edit| {
        let edit = |show: &mut Show| {
            edit(show);
            Ok(())
        };
        rig.handle.try_change(edit).unwrap_err()
    };
    assert!(
        matches!(refusal(&|show| show.channels[1].gain_db = 99.0), Error::InvalidShow { key, .. } if key == "channel.1.gain_db")
    );
    assert!(matches!(
        refusal(&|show| show.air.crest_db = Some(9.0)),
        Error::NeedsRestart { key: "air.crest_db" }
    ));
    assert!(matches!(refusal(&|show| show.channels[1].input = input("text.wav")), Error::File { .. }));
    assert!(matches!(Show::read(&rig.path("text.wav")), Err(Error::ShowUnreadable { .. })));
}

#[test]
fn a_hifi_show_can_be_changed_during_an_emergency() {
    let show = Show::parse(
        "standard = 'hifi'\nstream = [{ band = 'low', input = 'tone:1000' }]",
        "show.toml".as_ref(),
    );
    let handle = Transmitter::new(show.unwrap(), crate::Sampling::complex(2e6, 3.75e6), &Job::default())
        .unwrap()
        .handle();
    handle.set_emergency(true);
    handle.change(|show| show.streams[0].mute = true).unwrap();
    handle.change(|show| show.streams[0].gain_db = -3.0).unwrap();
    assert!(handle.status().emergency);
}
