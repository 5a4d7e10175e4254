//! Decoding a file ahead of a live signal. Each file has its own thread, so that one that stalls,
//! on a network or in a pipe, holds up no other.

use std::sync::Arc;
use std::thread;
use std::time::Duration;

use crossbeam_channel::Sender;
use ringbuf::traits::{Consumer, Observer, Producer, Split};
use ringbuf::{HeapCons, HeapProd, HeapRb};

use super::health::{Flow, InputHealth};
use super::readers::{ReadAudio, spawn_decoder};
use crate::error::Result;

/// The decoder works in batches of this length.
const BATCH: Duration = Duration::from_millis(50);
/// How far it may get ahead, which is how long a disk may stall unheard.
const BATCHES_AHEAD: usize = 40;
/// Keeps a file of very many tracks from taking the memory of all the others.
const LARGEST_RING_VALUES: usize = 1 << 21;
/// What must be ready before a file starts, or resumes after a stall, so that it does not stutter.
const BATCHES_TO_START: usize = 3;
/// How long opening waits for that. A slower input starts as absent.
const START_PATIENCE: Duration = Duration::from_secs(2);

/// The signal path's end of the ring. Dropping it ends the thread.
pub struct Prefetch {
    ring: HeapCons<f32>,
    start_values: usize,
    starved: bool,
}

impl Prefetch {
    pub fn start(
        audio: impl ReadAudio + 'static,
        tracks: usize,
        rate_hz: u32,
        health: Arc<InputHealth>,
    ) -> Result<Self> {
        let batch_values = (BATCH.as_secs_f64() * f64::from(rate_hz)) as usize * tracks;
        let batches = (LARGEST_RING_VALUES / batch_values).clamp(BATCHES_TO_START + 1, BATCHES_AHEAD);
        let (producer, ring) = HeapRb::new(batches * batch_values).split();
        let (starting, started) = crossbeam_channel::bounded(0);
        spawn_decoder(move || decode(audio, producer, batch_values, starting, &health))?;
        // Nothing is sent: the decoder hangs up once enough is ready.
        let _ = started.recv_timeout(START_PATIENCE);
        Ok(Self { ring, start_values: BATCHES_TO_START * batch_values, starved: false })
    }
}

fn decode(
    mut audio: impl ReadAudio,
    mut ring: HeapProd<f32>,
    batch_values: usize,
    starting: Sender<()>,
    health: &InputHealth,
) {
    let mut starting = Some(starting);
    let mut batch = vec![0.0; batch_values];
    while ring.read_is_held() {
        starting.take_if(|_| ring.occupied_len() >= BATCHES_TO_START * batch_values);
        if ring.vacant_len() < batch_values {
            thread::sleep(BATCH);
            continue;
        }
        let (values, flow) = audio.read(&mut batch).unwrap_or_else(|error| {
            health.failure.get_or_init(|| error.to_string());
            (0, Flow::Ended)
        });
        ring.push_slice(&batch[..values]);
        if flow == Flow::Ended {
            return;
        }
    }
}

impl ReadAudio for Prefetch {
    fn read(&mut self, values: &mut [f32]) -> Result<(usize, Flow)> {
        // In this order, nothing that the decoder pushed before it left can be missed.
        let decoding = self.ring.write_is_held();
        let ready = self.ring.occupied_len();
        self.starved = decoding && ready < if self.starved { self.start_values } else { values.len() };
        if self.starved {
            return Ok((0, Flow::Absent));
        }
        let written = self.ring.pop_slice(values);
        Ok((written, if written < values.len() { Flow::Ended } else { Flow::Playing }))
    }
}
