//! Saving, undoing, resuming, and edits to the show's file on air.

use super::rig::*;

const FILE: &str = "[break]\ninput = 'tone:900'\n
[[channel]]\nnumber = 0\nname = 'Tone 0'\ninput = 'tone:500'\n
[[channel]]\nnumber = 1\nname = 'Tone 1'\ninput = 'tone:1500'\n";

fn file_of(rig: &Rig) -> String {
    std::fs::read_to_string(rig.path("show.toml")).unwrap()
}

#[test]
fn saving_keeps_the_set_up_and_none_of_the_switches() {
    let mut rig = Rig::from_file(FILE);
    rig.change(|show| {
        [show.air.test, show.air.standby, show.interval.active, show.emergency.active] = [true; 4]
    });
    assert!(!rig.handle.status().unsaved);
    rig.change(|show| show.channels[1].gain_db = -3.0).handle.save().unwrap();
    assert_eq!(file_of(&rig), format!("{FILE}gain_db = -3.0\n"));
    rig.handle.check_file().unwrap();
    let status = rig.handle.status();
    assert!(status.test && status.emergency && !status.unsaved && !status.file_changed);
}

#[test]
fn an_edited_file_is_noticed_and_applied_with_no_gap_and_no_loss_of_other_changes() {
    let mut rig = Rig::from_file(FILE);
    rig.run_until(0.05).change(|show| show.channels[1].gain_db = -6.0);
    std::fs::write(rig.path("show.toml"), FILE.replace("tone:1500", "tone:")).unwrap();
    assert!(rig.handle.apply_file().unwrap_err().to_string().contains("show.toml:12"));
    std::fs::write(rig.path("show.toml"), FILE.replace("tone:1500", "tone:2500")).unwrap();
    rig.handle.save().unwrap();
    rig.handle.check_file().unwrap();
    assert!(rig.run_until(0.1).handle.status().file_changed);

    rig.handle.apply_file().unwrap();
    rig.handle.check_file().unwrap();
    assert_near(rig.run_until(0.2).heard.tone_db(1, 2500.0, 0.12..0.19), -18.0);
    let status = rig.handle.status();
    assert!(!status.file_changed && !status.unsaved);
    rig.assert_untouched(0, tones(2));
}

#[test]
fn the_last_change_is_undone_once_and_a_switch_is_left_alone() {
    let mut rig = Rig::from_file(FILE);
    rig.change(|show| show.channels[0].gain_db = -6.0).change(|show| _ = show.channels.pop());
    rig.change(|show| show.air.standby = true);
    assert_eq!(rig.handle.status().last_change.unwrap(), "channel 1 Tone 1 removed");
    rig.handle.undo().unwrap();
    assert!(rig.handle.undo().is_err() && rig.handle.status().standby);
    rig.change(|show| show.air.standby = false).run_until(0.1);
    assert_near(rig.heard.tone_db(0, 500.0, 0.04..0.09), -18.0);
    assert_near(rig.heard.tone_db(1, 1500.0, 0.04..0.09), -12.0);
}

#[test]
fn a_state_that_cannot_be_resumed_whole_still_gives_its_switches_and_mutes() {
    let mut earlier = Rig::with_files(tones(2), &[("gone.wav", &[sine(700.0, -12.0, 0.1)])], true);
    earlier.change(|show| {
        (show.channels[0].input, show.channels[1].mute, show.air.test) = (input("gone.wav"), true, true)
    });
    let rig = Rig::new(tones(2));
    assert!(rig.handle.resume(&earlier.handle.running_state()).unwrap_err().to_string().contains("gone.wav"));
    let show = rig.handle.show();
    assert!(show.air.test && show.channels[1].mute && show.channels[0].input == input("tone:500"));
}
