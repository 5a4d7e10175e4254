//! What a live signal path promises: it allocates nothing, and waits for no input and no disk.

use std::io::Write;
use std::time::Duration;

use infravox_dsp::conference::Mode;
use infravox_hal::file::AudioReader;

use super::rig::*;
use crate::allocations;
use crate::status::ChannelState;

#[test]
fn the_signal_path_neither_allocates_nor_frees_whatever_changes() {
    let mut show = tones(5);
    (show.channels[0].input, show.channels[0].record) = (input("a.wav"), true);
    (show.channels[1].alc, show.channels[2].floor_when_idle) = (true, true);
    (show.emergency.input, show.interval.input, show.air.crest_db) =
        (input("a.wav"), input("b.wav"), Some(10.0));
    show.multitrack = Some(crate::Multitrack::new("all.wav"));
    let audio = [sine(1000.0, 0.0, 0.3)];
    let mut rig = Rig::with_files(show, &[("a.wav", &audio), ("b.wav", &audio)], true);

    let _soundcheck = rig.handle.listen(1);
    rig.handle.shared().inputs().iter().for_each(|input| _ = input.peaks_dbfs());
    let edits: [Edit; 9] = [
        &|_| (),
        &|show| (show.channels[0].input, show.channels[2].input) = (input("b.wav"), None),
        &|show| (show.channels[0].mode, show.channels[3].record) = (Mode::Stereo, true),
        &|show| (show.channels[1].name, show.air.message) = ("中文".into(), "Hello".into()),
        &|show| (show.channels.pop(), show.air.carrier_gain_db = vec![3.0]).1,
        &|show| show.interval.active = true,
        &|show| show.air.test = true,
        &|show| show.air.standby = true,
        &|show| show.emergency.active = true,
    ];
    for (index, edit) in edits.into_iter().enumerate() {
        rig.change(edit);
        let pull = || (0..200).for_each(|_| assert!(rig.engine.pull().unwrap().is_some()));
        assert_eq!(allocations::count(pull), 0, "after change {index}");
    }
    assert_eq!(rig.state(0), ChannelState::Emergency);
}

#[test]
fn a_stalled_input_is_silent_by_itself_and_comes_back() {
    let folder = tempfile::tempdir().unwrap();
    let fifo = folder.path().join("booth.wav");
    make_fifo(&fifo);
    let speech: Vec<u8> =
        sine(2000.0, -12.0, 0.5).iter().flat_map(|x| ((x * 32768.0) as i16).to_le_bytes()).collect();
    let writer = std::thread::spawn({
        let (fifo, speech) = (fifo.clone(), speech.clone());
        move || {
            // Mono, 44.1 kHz, 16 bits, of unknown length.
            let header = b"RIFF\xff\xff\xff\xffWAVEfmt \x10\0\0\0\x01\0\x01\0\x44\xac\0\0\x88\x58\x01\0\x02\0\x10\0data\xff\xff\xff\xff";
            let mut pipe = std::fs::File::create(fifo).unwrap();
            pipe.write_all(&[header.as_slice(), &speech].concat()).unwrap();
            pipe
        }
    });
    let mut show = tones(2);
    show.channels[1].input = input(fifo.to_str().unwrap());
    let mut rig = Rig::new(show);
    let mut pipe = writer.join().unwrap();

    assert_eq!(rig.run_until(0.7).state(1), ChannelState::Absent);
    assert!(rig.heard.peak_db(1, 0.6..0.69) < -80.0);
    assert!(rig.handle.status().alarms.iter().any(|alarm| alarm.contains("booth.wav has stalled")));

    pipe.write_all(&speech).unwrap();
    while rig.state(1) == ChannelState::Absent {
        assert!(rig.engine.seconds() < 10.0, "the input never came back");
        std::thread::sleep(Duration::from_millis(5));
        rig.run_until(rig.engine.seconds() + 0.001);
    }
    let back_s = rig.engine.seconds();
    assert_near(rig.run_until(back_s + 0.1).heard.tone_db(1, 2000.0, back_s + 0.01..back_s + 0.09), -12.0);
    rig.assert_untouched(0, tones(2));
}

#[test]
fn a_recording_holds_what_was_sent_and_a_full_disk_only_raises_an_alarm() {
    let mut rig = Rig::new(tones(2));
    std::fs::create_dir(rig.path("recordings")).unwrap();
    std::os::unix::fs::symlink("/dev/full", rig.path("recordings/channel-01.wav")).unwrap();
    rig.run_until(0.1).change(|show| show.channels.iter_mut().for_each(|channel| channel.record = true));
    rig.run_until(0.3).change(|show| show.air.test = true);
    rig.run_until(0.5).change(|show| show.channels.iter_mut().for_each(|channel| channel.record = false));
    rig.run_until(0.6);
    assert_near(rig.heard.tone_db(1, 400.0, 0.32..0.59), -18.0);

    let raised = || rig.handle.status().alarms.iter().any(|alarm| alarm.contains("recording has stopped"));
    assert!((0..6000).any(|_| raised() || (std::thread::sleep(Duration::from_millis(10)), false).1));
    let (finished, folder) = rig.finish();
    assert!(finished.unwrap_err().to_string().contains("channel-01.wav"));

    let mut recorded = vec![0.0; samples(1.0)];
    let mut reader = AudioReader::open(&folder.path().join("recordings/channel-00.wav")).unwrap();
    let mut length = 0;
    while let frames @ 1.. = reader.read(&mut recorded[length..]).unwrap() {
        length += frames;
    }
    assert!(length.abs_diff(samples(0.4)) < 100, "{length}");
    assert_near(tone_db(&recorded[..samples(0.19)], 500.0), -12.0);
    assert_near(tone_db(&recorded[samples(0.21)..length], 300.0), -18.0);
}

#[test]
fn a_stop_ramps_the_signal_down() {
    let mut rig = Rig::new(tones(4));
    let full = rig.run_until(0.05).signal_power;
    rig.engine.stop();
    let mut signal = Vec::new();
    while let Some(piece) = rig.engine.pull().unwrap() {
        signal.extend_from_slice(piece);
    }
    let millisecond = 2 * SAMPLING.rate_hz as usize / 1000;
    let power =
        |piece: &[f32]| piece.iter().map(|value| value * value).sum::<f32>() / piece.len() as f32 / full;
    let powers: Vec<f32> = signal.chunks(millisecond).map(power).collect();
    assert!((10..=12).contains(&powers.len()) && powers[0] > 0.7 && powers[9] < 0.01, "{powers:?}");
    assert!(powers[..10].is_sorted_by(|a, b| a > b), "{powers:?}");
}
