//! Those who listen through the handle.

use infravox_dsp::conference::Mode;

use super::rig::*;
use crate::Error;

#[test]
fn sixty_four_each_hear_their_own_channel_and_one_more_is_refused() {
    let mut rig = Rig::new(tones(4));
    let mut taps: Vec<_> = (0..64).map(|number| rig.handle.listen(number % 4).unwrap()).collect();
    assert!(matches!(rig.handle.listen(0), Err(Error::Busy { .. })) && rig.handle.status().listeners == 64);
    rig.run_until(0.3);
    for (number, tap) in taps.iter_mut().enumerate() {
        let mut stereo = Vec::new();
        assert!(tap.read(&mut stereo) && tap.rate_hz() == Some(RATE_HZ));
        let left: Vec<_> = stereo.into_iter().step_by(2).collect();
        assert!(left.len() > samples(0.29));
        assert_near(tone_db(&left, 500.0 + 1000.0 * (number % 4) as f64), -12.0);
    }
    drop(rig);
    assert!(!taps[0].read(&mut Vec::new()), "the programme has ended");
}

#[test]
fn a_stream_keeps_in_step_while_its_channel_is_edited_removed_and_added_again() {
    let mut rig = Rig::new(tones(2));
    let mut taps = [0, 1].map(|number| (rig.handle.listen(number).unwrap(), Vec::new()));
    let edits: [Edit; 5] = [
        &|show| (show.channels[1].mode, show.channels[1].name) = (Mode::Stereo, "Other".into()),
        &|show| show.channels[1].input = input("tone:2500"),
        &|show| _ = show.channels.pop(),
        &|_| (),
        &|show| show.channels.push(tones(2).channels.remove(1)),
    ];
    for (step, edit) in edits.into_iter().enumerate() {
        rig.change(edit).run_until(0.4 * (step + 1) as f64);
        taps.iter_mut().for_each(|(tap, heard)| _ = tap.read(heard));
        assert!(taps[0].1.len() - taps[1].1.len() < 2 * samples(0.3), "it has stopped at step {step}");
    }
    let [untouched, edited] = taps.map(|(_, stereo)| stereo.into_iter().step_by(2).collect::<Vec<_>>());
    assert_eq!(edited.len(), untouched.len());
    assert!(edited[samples(0.81)..samples(1.58)].iter().all(|&sample| sample == 0.0));
    assert_near(tone_db(&edited[samples(1.62)..], 1500.0), -12.0);
}
