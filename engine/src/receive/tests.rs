//! The engine, fed straight from the links' transmitters.

use infravox_dsp::Sampling;
use infravox_dsp::conference::{self, Address, Bitmap, CarrierSet, Mode, Plan, Request, Text};
use infravox_dsp::hifi::{self, AudioRate, Band, Mask};

use super::*;
use crate::job::Job;
use crate::output::{Backpressure, Recordings};
use crate::signal::Layout;
use crate::standard::Standard;
use crate::{allocations, names};

/// Holds conference carriers 1 to 3 and the hi-fi low band.
const SAMPLING: Sampling = Sampling::complex(2.4e6, 3.7e6);
const CHUNK_VALUES: usize = 4800;

fn plan(second_mode: Mode) -> Plan {
    let on_block = |number, mode, block| {
        let mut request = Request::new(number, mode);
        request.block = Some(block);
        request
    };
    Plan::pack(&[on_block(3, Mode::Mono, 4), on_block(7, second_mode, 8)], CarrierSet::ALL).unwrap()
}

fn transmitter() -> conference::Transmitter {
    let mut transmitter =
        conference::Transmitter::new(conference::Settings::new(SAMPLING), &plan(Mode::Mono)).unwrap();
    transmitter.set_text(Address::Channel(3), Some(Text::new("Floor")));
    transmitter
}

/// Every channel carries a steady level of its number over 32.
fn send(transmitter: &mut conference::Transmitter, seconds: f64) -> Vec<f32> {
    let samples = (seconds * 44_100.0) as usize;
    let levels: Vec<_> = (0..CHANNELS).map(|number| vec![number as f32 / 32.0; samples]).collect();
    let mut signal = vec![0.0; transmitter.max_values(samples)];
    let length =
        transmitter.transmit(samples, &std::array::from_fn(|number| [&levels[number][..], &[]]), &mut signal);
    signal.truncate(length);
    signal
}

fn silence(seconds: f64) -> Vec<f32> {
    vec![0.0; 2 * (seconds * SAMPLING.rate_hz) as usize]
}

fn hifi_signal(seconds: f64) -> Vec<f32> {
    let mut signal = silence(seconds);
    let mut transmitter =
        hifi::Transmitter::new(Band::Low, AudioRate::Hz32000, SAMPLING, &Mask::default()).unwrap();
    transmitter.mix_into(&mut signal, |samples, _| samples.fill(0x1000));
    signal
}

fn engine(channel: Option<&str>) -> Receiver {
    let settings = Settings { channel: channel.map(|name| name.parse().unwrap()), ..Settings::default() };
    Receiver::with_settings(Layout::new(SAMPLING), &settings, &Job::default()).unwrap()
}

fn feed(engine: &mut Receiver, signal: &[f32], listener: &mut dyn Listener) {
    signal.chunks(CHUNK_VALUES).for_each(|chunk| engine.push(chunk, listener));
}

/// The standard, channel, place and value of each frame's first sample.
#[derive(Default)]
struct Heard(Vec<(Standard, usize, u64, f32)>);

impl Listener for Heard {
    fn audio(&mut self, audio: &Audio) {
        let frames = audio.samples.iter().step_by(audio.tracks).zip(audio.position..);
        self.0.extend(frames.map(|(&sample, position)| (audio.standard, audio.channel, position, sample)));
    }
}

#[test]
fn a_channel_named_late_by_its_bitmap_alone_loses_nothing() {
    let mut transmitter = transmitter();
    let mut signal = send(&mut transmitter, 0.1);
    transmitter.set_bitmap(Address::Channel(7), Some(&Bitmap(names::glyphs("中文"))));
    signal.extend(send(&mut transmitter, 0.1));
    let hear = |channel| {
        let mut heard = Heard::default();
        feed(&mut engine(channel), &signal, &mut heard);
        heard.0
    };
    let mut all = hear(None);
    let floor: Vec<_> = all.extract_if(.., |frame| frame.1 == 3).collect();
    assert!(floor.len() > 8000 && all.len() > 8000);
    assert!(hear(Some("中文")) == all);
    assert!(hear(Some("fLOOR")) == floor);
    assert!(hear(Some("Flo")).is_empty());
}

#[test]
fn the_other_standard_is_found_after_a_long_loss_and_the_timeline_holds() {
    let (mut engine, mut heard) = (engine(None), Heard::default());
    let mut found = Vec::new();
    for signal in [send(&mut transmitter(), 0.1), hifi_signal(0.8), send(&mut transmitter(), 0.8)] {
        feed(&mut engine, &signal, &mut heard);
        found.extend(engine.status().standard);
    }
    assert_eq!(found, [Standard::Conference, Standard::Hifi, Standard::Conference]);
    let &(_, _, position, sample) = heard.0.iter().rfind(|frame| frame.0 == Standard::Conference).unwrap();
    assert!((position as f64 / 44_100.0 - 1.7).abs() < 0.01, "{position}");
    assert!(sample > 0.05);
}

#[test]
fn the_handle_sees_and_steers_a_running_engine() {
    let job = Job::default();
    let (events, mut engine, mut transmitter) =
        (job.events(), Receiver::new(SAMPLING, &job).unwrap(), transmitter());
    transmitter.set_text(Address::Everyone, Some(Text::new("Lunch")));
    let handle = engine.handle();
    let mut taps: Vec<_> = std::iter::from_fn(|| handle.listen(7).ok()).collect();
    feed(&mut engine, &send(&mut transmitter, 0.6), &mut ());

    let status = handle.status();
    assert_eq!((status.locked, status.channels[0].name.as_str()), (true, "Floor"));
    assert!((status.channels[1].peak_dbfs - 20.0 * (7.0f64 / 32.0).log10()).abs() < 1.5);
    assert!(handle.signal().len() == 8192 && handle.constellation(3).is_empty());
    let points = handle.constellation(2);
    assert!(points.len() == 512 && points.as_flattened().iter().all(|rail| (rail.abs() - 1.0).abs() < 0.2));
    job.catch_up();
    let told: Vec<_> =
        events.try_iter().map(|event| event.to_string().split_once(" s: ").unwrap().1.to_owned()).collect();
    assert_eq!(
        told,
        ["receiving the conference link", "message: Lunch", "channel 3 Floor (mono)", "channel 7 (mono)"]
    );
    let mut samples = Vec::new();
    taps.pop().unwrap().read(&mut samples);
    assert!(samples.len() > 50_000 && (samples[50_000] - 7.0 / 32.0).abs() < 0.01);
    assert!(handle.listen(3).is_ok(), "a dropped tap is free again");

    [7, 3].into_iter().for_each(|number| handle.select(Some(Selector::Number(number))));
    let mut heard = Heard::default();
    feed(&mut engine, &send(&mut transmitter, 0.05), &mut heard);
    assert!(heard.0.len() > 2000 && heard.0.iter().all(|frame| frame.1 == 3));
}

#[test]
fn the_signal_path_does_not_allocate_whatever_happens_on_the_air() {
    let mut transmitter = transmitter();
    let mut signal = send(&mut transmitter, 0.1);
    transmitter.set_plan(&plan(Mode::Stereo)).unwrap();
    transmitter.set_text(Address::Everyone, Some(Text::new("Lunch")));
    signal.extend([send(&mut transmitter, 0.1), silence(0.6), hifi_signal(0.1)].concat());

    let folder = tempfile::tempdir().unwrap();
    for channel in [None, Some("Floor")] {
        let mut engine = engine(channel);
        let mut recordings = Recordings::start(folder.path(), Backpressure::Drop, &Job::default()).unwrap();
        let _tap = engine.handle().listen(3);
        assert_eq!(allocations::count(|| feed(&mut engine, &signal, &mut recordings)), 0);
        assert_eq!(engine.status().standard, Some(Standard::Hifi));
        assert_eq!(recordings.finish().0.len(), if channel.is_some() { 1 } else { 3 });
    }
}

#[test]
fn a_dropout_counts_while_it_lasts_and_once_when_it_ends() {
    const FRAMES_PER_S: f64 = 3675.0;
    let (mut engine, mut transmitter) = (engine(None), transmitter());
    engine.count_open_dropouts();
    feed(&mut engine, &send(&mut transmitter, 0.1), &mut ());
    let blocked = vec![0.0; send(&mut transmitter, 0.45).len()];
    feed(&mut engine, &blocked, &mut ());
    let lost_s = |engine: &Receiver| engine.status().carriers[0].frames_lost as f64 / FRAMES_PER_S;
    assert!((0.33..0.45).contains(&lost_s(&engine)), "{}", lost_s(&engine));
    feed(&mut engine, &send(&mut transmitter, 0.15), &mut ());
    assert!((0.45..0.47).contains(&lost_s(&engine)), "{}", lost_s(&engine));
}
