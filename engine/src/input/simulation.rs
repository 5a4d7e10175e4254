//! A sound card on its way to a radio at the default latency of 10 ms, in simulated time. The queue, the reserve and
//! the steering are the real ones.

use std::ops::Range;
use std::sync::Arc;

use super::clocked::{ClockedInput, LiveBuffer};
use crate::job::simulation::{SAMPLING, SimulatedClock, SimulatedRadio, Writer};
use crate::job::{Backlog, Clock, OutputQueue, Steering, Timing};

const CARD_HZ: u32 = 48_000;
const PERIOD: f64 = 128.0;
const PIECE: usize = 48;

#[derive(Clone, Default)]
struct Day {
    card_ppm: f64,
    radio_ppm: f64,
    /// The card's callback is held up for this while, and then gives all that it owes.
    card_held: Range<f64>,
    /// The signal's thread loses its processor for this while.
    thread_held: Range<f64>,
}

struct Card {
    clock: Arc<SimulatedClock>,
    rate_hz: f64,
    held: Range<f64>,
    taken: usize,
    /// When it has been read in vain, or has had audio cut out.
    gaps_s: Vec<f64>,
}

impl Card {
    fn delivered_until_s(&self) -> f64 {
        Some(self.clock.now_s()).filter(|now_s| !self.held.contains(now_s)).unwrap_or(self.held.start)
    }
}

impl Backlog for Card {
    fn available(&self) -> usize {
        ((self.delivered_until_s() * self.rate_hz / PERIOD).floor() * PERIOD) as usize - self.taken
    }

    fn margin_frames(&self) -> f64 {
        self.clock.now_s() * self.rate_hz - PERIOD - self.taken as f64
    }

    fn skip(&mut self, frames: usize) -> usize {
        self.taken += frames.min(self.available());
        self.gaps_s.push(self.clock.now_s());
        0
    }
}

impl LiveBuffer for Card {
    fn read(&mut self, samples: &mut [f32]) -> bool {
        let is_there = self.available() >= samples.len();
        if is_there {
            self.taken += samples.len()
        } else {
            self.gaps_s.push(self.clock.now_s())
        }
        is_there
    }

    fn read_silence(&mut self, _: &mut [f32]) {}
}

struct Outcome {
    /// Those after the start.
    gaps_s: Vec<f64>,
    underflows: u32,
    /// From the card's converter to the radio's, less the card's period, at each second.
    delays_ms: Vec<f64>,
}

fn live_through(day: Day, seconds: usize) -> Outcome {
    let clock = Arc::new(SimulatedClock::default());
    let queue = Arc::new(OutputQueue::new(clock.clone()));
    let rate_hz = f64::from(CARD_HZ) * (1.0 + day.card_ppm * 1e-6);
    let card = Card { clock: Arc::clone(&clock), rate_hz, held: day.card_held, taken: 0, gaps_s: Vec::new() };
    let steering = Steering::new(CARD_HZ, Timing::default().latency(), &queue, Arc::default());
    let mut input = ClockedInput::new(card, steering, (1, CARD_HZ), Some(44_100));
    let (mut radio, air) = SimulatedRadio::new(&clock, day.radio_ppm);
    let (mut sink, mut writer) = (queue.watching(&mut radio, SAMPLING), Writer::new(&clock));

    let mut delays_ms = Vec::new();
    while delays_ms.len() < seconds {
        if day.thread_held.contains(&clock.now_s()) {
            clock.sleep(day.thread_held.end - clock.now_s());
        }
        input.read(&mut [0.0; PIECE]);
        writer.send(&mut sink, PIECE as f64 / 44_100.0);
        if clock.now_s() > (delays_ms.len() + 1) as f64 {
            delays_ms.push(1e3 * (air().sent_until_s - (input.buffer().taken as f64 + PERIOD) / rate_hz));
        }
    }
    let gaps_s = input.buffer().gaps_s.iter().copied().filter(|&at_s| at_s > 0.1).collect();
    Outcome { gaps_s, underflows: air().underflows, delays_ms }
}

/// One reserve and the piece that is being made, where two reserves would take 20 ms.
#[track_caller]
fn assert_one_reserve(delays_ms: &[f64]) {
    assert!(delays_ms.iter().all(|delay_ms| (10.0..14.0).contains(delay_ms)), "{delays_ms:.1?}");
}

#[test]
fn two_crystals_that_disagree_cause_no_gap_and_no_growing_delay() {
    for (card_ppm, radio_ppm) in [(0.0, 0.0), (300.0, -200.0), (-300.0, 200.0)] {
        let outcome = live_through(Day { card_ppm, radio_ppm, ..Day::default() }, 120);
        assert_eq!((outcome.gaps_s, outcome.underflows), (vec![], 0), "{card_ppm} ppm");
        assert_one_reserve(&outcome.delays_ms);
    }
}

#[test]
fn the_queue_covers_for_a_late_card_and_for_a_late_thread_alike() {
    for start_s in (0..10).map(|step| 3.0 + f64::from(step) * 0.0003) {
        let held = start_s..start_s + 0.007;
        for day in
            [Day { card_held: held.clone(), ..Day::default() }, Day { thread_held: held, ..Day::default() }]
        {
            let outcome = live_through(day, 6);
            assert_eq!((outcome.gaps_s, outcome.underflows), (vec![], 0), "at {start_s} s");
            assert_one_reserve(&outcome.delays_ms);
        }
    }
}

#[test]
fn a_card_that_stalls_costs_its_own_audio_and_never_the_signal() {
    let outcome = live_through(Day { card_held: 5.0..6.5, ..Day::default() }, 40);
    assert!(!outcome.gaps_s.is_empty() && outcome.gaps_s.iter().all(|at_s| (5.0..6.6).contains(at_s)));
    assert_eq!(outcome.underflows, 0);
    assert_one_reserve(&outcome.delays_ms[7..]);
}

#[test]
fn after_a_long_stall_of_the_thread_the_delay_is_what_it_was() {
    let outcome = live_through(Day { thread_held: 5.0..5.2, ..Day::default() }, 20);
    assert!(!outcome.gaps_s.is_empty() && outcome.gaps_s.iter().all(|at_s| (5.2..5.3).contains(at_s)));
    assert_eq!(outcome.underflows, 1);
    assert_one_reserve(&outcome.delays_ms[5..]);
}
