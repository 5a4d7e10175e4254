//! A radio that follows the programme at the default latency of 10 ms, in simulated time. Beside it is always a
//! second signal, which has stalled.

use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use infravox_dsp::Sampling;
use infravox_dsp::hifi::Band;

use super::{Distributor, Following};
use crate::allocations;
use crate::job::simulation::{SAMPLING, SimulatedClock, SimulatedRadio, Writer};
use crate::job::{Clock, Job, OutputQueue, Stop};
use crate::show::{Clip, Input, Show};
use crate::transmit::Setup;
use crate::transmit::station::Station;
use crate::transmit::symbol_clock::SymbolClock;

/// The input counts from 1 to this again and again, in steps of the 16th bit.
const COUNT: i32 = 9973;

#[derive(Clone, Default)]
struct Day {
    hifi: bool,
    radio_ppm: f64,
    /// For these whiles, the programme's thread and the radio's lose their processor.
    programme_held: Range<f64>,
    radio_held: Range<f64>,
}

#[derive(Debug, Default)]
struct Outcome {
    /// When the count has been broken, by silence or by a jump.
    breaks_s: Vec<f64>,
    first_sample: i32,
    underflows: u32,
    /// From the moment that the programme has a sample to the radio's connector, at the end.
    delay_ms: f64,
    /// The overflows of the signal that has stalled.
    others_overflows: u64,
}

fn counting_show(hifi: bool) -> (Show, f64) {
    let (text, rate_hz) = match hifi {
        true => ("standard = 'hifi'\nstream = [{ band = 'low', input = 'x' }]", 48_000),
        false => ("channel = [{ number = 0, input = 'x' }]", 44_100),
    };
    let mut show = Show::parse(text, "show.toml".as_ref()).unwrap();
    let count = Input::Clip(Clip::new(rate_hz, 1, (1..=COUNT).map(|step| step as f32 / 32_768.0).collect()));
    show.channels
        .iter_mut()
        .for_each(|channel| (channel.input, channel.looped) = (Some(count.clone()), true));
    show.streams.iter_mut().for_each(|stream| (stream.input, stream.looped) = (count.clone(), true));
    (show, rate_hz.into())
}

fn live_through(day: Day, seconds: f64) -> Outcome {
    const START_S: f64 = 0.1;
    let clock = Arc::new(SimulatedClock::default());
    let ((show, rate_hz), queue) = (counting_show(day.hifi), Arc::new(OutputQueue::new(clock.clone())));
    let mut setup = Setup {
        live: true,
        endless: true,
        queue,
        ..Setup::new(Sampling::complex(8e6, 4.5e6), &Job::default())
    };
    setup.signals.push(setup.signals[0].clone());
    let (latency, Station { studio, handle, .. }) =
        (setup.timing.latency(), Station::open(show, setup).unwrap());
    let (mut distributor, queue) =
        (Distributor::new(studio, Arc::clone(handle.shared())), Arc::new(OutputQueue::new(clock.clone())));
    let mut feed = distributor.add_follower(Following::Device {
        queue: Arc::clone(&queue),
        latency,
        gauge: Arc::default(),
    });
    let _stalled = distributor.add_follower(Following::Pipe);
    distributor.start(START_S);
    let stop = Stop::default();
    clock.run_meanwhile(move |now_s| {
        while !day.programme_held.contains(&now_s)
            && let Some(due_s) = distributor.next_due_s().filter(|&due_s| due_s <= now_s)
        {
            distributor.step(due_s, &stop).unwrap();
        }
    });

    let (mut radio, air) = SimulatedRadio::new(&clock, day.radio_ppm);
    let (mut sink, mut writer) = (queue.watching(&mut radio, SAMPLING), Writer::new(&clock));
    let (mut outcome, mut latest) = (Outcome { breaks_s: Vec::with_capacity(1000), ..Outcome::default() }, 0);
    let mut hear = |sample: i32| {
        if latest != 0 && sample != latest % COUNT + 1 {
            outcome.breaks_s.push(clock.now_s());
        }
        (outcome.first_sample, latest) =
            (if outcome.first_sample == 0 { sample } else { outcome.first_sample }, sample);
    };
    let (band, mut symbols) = (day.hifi.then_some(Band::Low), SymbolClock::default());
    let allocations = allocations::count(|| {
        while clock.now_s() < seconds {
            if day.radio_held.contains(&clock.now_s()) {
                clock.sleep(day.radio_held.end - clock.now_s());
            }
            let frames = if let Some(band) = band {
                feed.take_changes();
                let section = feed.next_section(band).unwrap();
                (0..band.frames_per_section())
                    .for_each(|n| hear(section.map_or(0, |section| section.samples[2 * n])));
                band.frames_per_section()
            } else {
                let frames = feed.next_piece().unwrap();
                let [left, _] = feed.piece()[0];
                (0..frames).for_each(|n| hear(left.get(n).map_or(0, |sample| (sample * 32_768.0) as i32)));
                frames
            };
            let nominal_s = frames as f64 / rate_hz;
            let length_s = nominal_s / (1.0 + symbols.follow(feed.clock_offset(band), nominal_s));
            (0..frames / 48).for_each(|_| writer.send(&mut sink, length_s / (frames / 48) as f64));
        }
    });
    assert_eq!(allocations, 0);
    let made_s = (air().sent_until_s - START_S) * rate_hz - f64::from(latest);
    Outcome {
        underflows: air().underflows,
        delay_ms: 1e3 * made_s.rem_euclid(COUNT.into()) / rate_hz,
        others_overflows: handle.shared().signals[1].relay_overflows.load(Relaxed),
        ..outcome
    }
}

#[test]
fn a_radio_on_its_own_crystal_sends_every_sample_from_the_first() {
    for (hifi, radio_ppm) in [(false, 0.0), (false, 250.0), (false, -250.0), (true, 250.0), (true, -250.0)] {
        let outcome = live_through(Day { hifi, radio_ppm, ..Day::default() }, 60.0);
        let is_whole = outcome.breaks_s.is_empty() && outcome.first_sample == 1 && outcome.underflows == 0;
        assert!(is_whole && outcome.others_overflows == 1, "{radio_ppm} ppm: {outcome:?}");
        // A band can start only with one of its sections.
        assert!(outcome.delay_ms < if hifi { 22.0 } else { 14.0 }, "{radio_ppm} ppm: {outcome:?}");
    }
}

#[test]
fn the_radios_queue_covers_for_a_programme_that_waits_for_an_input() {
    for start_s in (0..10).map(|step| 2.0 + f64::from(step) * 0.0002) {
        let outcome = live_through(Day { programme_held: start_s..start_s + 0.007, ..Day::default() }, 4.0);
        assert!(outcome.breaks_s.is_empty() && outcome.underflows == 0, "{outcome:?}");
    }
}

#[test]
fn a_radio_goes_on_through_a_stall_of_the_programme_and_returns_to_its_delay() {
    for hifi in [false, true] {
        let outcome = live_through(Day { hifi, programme_held: 2.0..2.1, ..Day::default() }, 40.0);
        assert!(
            !outcome.breaks_s.is_empty() && outcome.breaks_s.iter().all(|at_s| (2.0..2.2).contains(at_s)),
            "{outcome:?}"
        );
        assert!(outcome.underflows == 0 && outcome.delay_ms < if hifi { 22.0 } else { 14.0 }, "{outcome:?}");
    }
}

#[test]
fn a_radio_that_has_stalled_comes_back_at_the_present() {
    for hifi in [false, true] {
        let outcome = live_through(Day { hifi, radio_held: 2.0..5.0, ..Day::default() }, 10.0);
        assert!(
            !outcome.breaks_s.is_empty() && outcome.breaks_s.iter().all(|at_s| (5.0..5.1).contains(at_s)),
            "{outcome:?}"
        );
        assert!(outcome.delay_ms < if hifi { 22.0 } else { 14.0 }, "{outcome:?}");
    }
}
