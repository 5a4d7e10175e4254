//! What takes the place of a channel's own audio: floor, break, test, standby and emergency.

use infravox_dsp::conference::{LEAD_IN_SAMPLES, Mode};

use super::rig::*;
use crate::show::Show;
use crate::status::ChannelState;

/// A floor at 500 Hz, and an interpreter who says `speech`.
fn interpreted(speech: &[Vec<f32>]) -> Show {
    let mut show = tones(2);
    (show.channels[1].input, show.channels[1].floor_when_idle) = (Some(clip(speech)), true);
    show.floor.after_s = 0.2;
    show
}

#[test]
fn an_idle_channel_gets_the_floor_and_loses_nothing_of_the_first_word() {
    let hiss = sine(3000.0, -60.0, 0.7);
    let soft_onset = sine(2000.0, -50.0, 0.02);
    let show = interpreted(&[sine(2000.0, -12.0, 0.1), hiss, soft_onset, sine(2000.0, -12.0, 0.2)]);
    let mut rig = Rig::new(show.clone());
    assert_eq!(rig.run_until(0.7).state(1), ChannelState::Floor);
    assert_eq!(rig.run_until(1.0).state(1), ChannelState::OnAir);

    let start_s = LEAD_IN_SAMPLES as f64 / f64::from(RATE_HZ) + 0.8;
    assert!(rig.heard.tone_db(1, 500.0, 0.15..0.3) < -70.0, "a breath is not idleness");
    assert_near(rig.heard.tone_db(1, 500.0, 0.6..0.8), -12.0);
    assert!((rig.heard.tone_db(1, 2000.0, start_s + 0.001..start_s + 0.02) + 50.0).abs() < 2.0);
    assert_near(rig.heard.tone_db(1, 2000.0, start_s + 0.021..start_s + 0.026), -12.0);
    assert!(rig.heard.tone_db(1, 500.0, start_s + 0.028..0.99) < -70.0);
    rig.assert_untouched(0, show);
}

#[test]
fn a_channel_whose_input_is_gone_gets_the_floor_at_once_unless_either_is_muted() {
    let mut show = interpreted(&[sine(2000.0, -12.0, 0.05)]);
    show.floor.after_s = 100.0;
    let mut rig = Rig::new(show);
    rig.run_until(0.4).change(|show| show.channels[0].mute = true);
    rig.run_until(0.5).change(|show| (show.channels[0].mute, show.channels[1].mute) = (false, true));
    rig.run_until(0.6);
    assert_near(rig.heard.tone_db(1, 500.0, 0.32..0.4), -12.0);
    assert!(rig.heard.peak_db(1, 0.42..0.5).max(rig.heard.peak_db(1, 0.52..0.59)) < -80.0);
}

#[test]
fn a_break_sends_music_to_all_and_then_hands_back() {
    let mut show = tones(2);
    (show.channels[0].mute, show.channels[1].mode) = (true, Mode::Stereo);
    (show.interval.input, show.interval.gain_db) = (input("music.wav"), -6.0);
    let music = [sine(3000.0, -6.0, 0.03), sine(4000.0, -6.0, 0.03)];
    let mut rig = Rig::with_files(show, &[("music.wav", &music)], false);
    rig.run_until(0.1).change(|show| show.interval.active = true);
    rig.run_until(0.3).change(|show| show.interval.active = false).run_until(0.45);

    assert_near(rig.heard.tone_db(0, 3000.0, 0.15..0.3), -18.0);
    assert_near(rig.heard.tone_db(1, 3000.0, 0.15..0.3), -12.0);
    assert_near(tone_db(rig.heard.track(1, 1, 0.15..0.3), 4000.0), -12.0);
    assert!(rig.heard.tone_db(1, 1500.0, 0.15..0.3) < -70.0);
    assert_near(rig.heard.tone_db(1, 1500.0, 0.35..0.43), -12.0);
}

#[test]
fn test_mode_gives_each_channel_its_own_tone() {
    let mut show = tones(8);
    show.air.test = true;
    let mut rig = Rig::new(show);
    rig.run_until(0.15);
    for number in 0..8 {
        assert_near(rig.heard.tone_db(number, 300.0 + 100.0 * number as f64, 0.04..0.14), -18.0);
        assert_near(rig.heard.peak_db(number, 0.04..0.14), -18.0);
    }
}

#[test]
fn standby_turns_the_carriers_off_and_on_again() {
    let mut rig = Rig::new(tones(1));
    rig.run_until(0.1).change(|show| show.air.standby = true).run_until(0.12);
    assert_eq!((rig.signal_power, rig.state(0)), (0.0, ChannelState::Standby));
    assert!(rig.handle.status().carriers.iter().all(|carrier| !carrier.on));
    rig.run_until(0.3).change(|show| show.air.standby = false).run_until(0.4);
    assert!(rig.heard.peak_db(0, 0.25..0.3) < -80.0);
    assert_near(rig.heard.tone_db(0, 500.0, 0.32..0.39), -12.0);
}

#[test]
fn an_emergency_is_on_every_channel_within_20_ms_and_from_its_start() {
    let message = [[sine(3000.0, -12.0, 0.05), sine(4000.0, -12.0, 0.3)].concat()];
    for standby in [false, true] {
        let mut show = tones(6);
        (show.channels[1].mute, show.channels[2].gain_db, show.channels[3].mode) =
            (true, -40.0, Mode::Stereo);
        (show.emergency.input, show.air.test) = (input("leave.wav"), standby);
        let mut rig = Rig::with_files(show, &[("leave.wav", &message)], true);
        rig.run_until(0.05).change(|show| show.air.standby = standby);
        std::fs::remove_file(rig.path("leave.wav")).unwrap();

        for at_s in [0.2, 0.5] {
            rig.run_until(at_s).handle.set_emergency(true);
            // All of this has left the receiver by 20 ms after the switch.
            rig.run_until(at_s + 0.0194);
            for number in 0..6 {
                let heard = rig.heard.all(number);
                assert!(heard.len() > samples(at_s + 0.012), "channel {number}, standby {standby}");
                let latest_db = tone_db(&heard[heard.len() - samples(0.003)..], 3000.0);
                assert!(
                    (latest_db + 12.0).abs() < 1.0,
                    "channel {number}, standby {standby}: {latest_db} dB"
                );
            }
            rig.run_until(at_s + 0.15).handle.set_emergency(false);
            assert_near(rig.heard.tone_db(1, 4000.0, at_s + 0.07..at_s + 0.14), -12.0);
        }
        assert_eq!(rig.run_until(0.7).signal_power == 0.0, standby);
    }
}

#[test]
fn an_emergency_with_no_input_sounds_an_alert() {
    let mut rig = Rig::new(tones(2));
    rig.run_until(0.05).handle.set_emergency(true);
    rig.run_until(0.7);
    assert_near(rig.heard.tone_db(1, 800.0, 0.1..0.5), -12.0);
    assert_near(rig.heard.tone_db(1, 1000.0, 0.6..0.69), -12.0);
}
