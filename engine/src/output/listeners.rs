//! Listening to channels from other threads, without ever making the signal path wait.
//!
//! While anybody listens, the signal path copies every channel into one ring. The listeners take turns to share
//! that out, so any number of them costs it the same.

use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex};

use ringbuf::traits::{Consumer, Observer, Producer, Split};
use ringbuf::{HeapCons, HeapProd, HeapRb};

use super::timeline::{Piece, Timeline};
use crate::error::{Error, Result};
use crate::lock;
use crate::programme::{Audio, Listener};

/// How many can listen to one transmitter or receiver at once.
const MOST_LISTENERS: usize = 64;
/// Each ring holds about a second of a full show.
const RING_SAMPLES: usize = 1 << 21;
const RING_ENTRIES: usize = 1 << 15;
/// The time is told this often.
const MARK_INTERVAL_S: f64 = 0.02;

#[derive(Clone, Copy)]
enum Entry {
    /// Its samples come next in the other ring.
    Audio { channel: usize, piece: Piece, values: usize, audible: bool },
    /// The programme has come so far, and all of its audio until then has been given.
    Mark { seconds: f64 },
}

/// The signal path's end.
pub struct ListenerFeed {
    entries: HeapProd<Entry>,
    samples: HeapProd<f32>,
    count: Arc<AtomicUsize>,
    seconds: f64,
    marked_s: f64,
}

/// Where other threads get an [`AudioTap`].
pub struct Listeners(Arc<Mutex<Hub>>);

struct Hub {
    entries: HeapCons<Entry>,
    samples: HeapCons<f32>,
    scratch: Vec<f32>,
    count: Arc<AtomicUsize>,
    /// Each listener's channel, and the audio that it has yet to read.
    places: Vec<Option<(usize, Timeline)>>,
}

impl Listeners {
    pub fn new() -> (ListenerFeed, Self) {
        let ((entries, entries_out), (samples, samples_out)) =
            (HeapRb::new(RING_ENTRIES).split(), HeapRb::new(RING_SAMPLES).split());
        let count = Arc::<AtomicUsize>::default();
        let places = (0..MOST_LISTENERS).map(|_| None).collect();
        let hub = Hub {
            entries: entries_out,
            samples: samples_out,
            scratch: Vec::new(),
            count: Arc::clone(&count),
            places,
        };
        (
            ListenerFeed { entries, samples, count, seconds: 0.0, marked_s: 0.0 },
            Self(Arc::new(Mutex::new(hub))),
        )
    }

    /// A channel's audio from now on.
    pub fn listen(&self, channel: usize) -> Result<AudioTap> {
        let mut hub = lock(&self.0);
        hub.share_out();
        let place = hub.places.iter().position(Option::is_none).ok_or_else(|| {
            Error::busy(format_args!(
                "{MOST_LISTENERS} are listening, which is the limit; stop one of the others first"
            ))
        })?;
        hub.places[place] = Some((channel, Timeline::default()));
        hub.count.fetch_add(1, Relaxed);
        Ok(AudioTap { hub: Arc::clone(&self.0), place, rate_hz: None })
    }

    pub fn count(&self) -> usize {
        lock(&self.0).count.load(Relaxed)
    }
}

impl ListenerFeed {
    pub fn is_wanted(&self) -> bool {
        self.count.load(Relaxed) > 0
    }

    /// The programme has come to `seconds`, and all its audio until then has been given.
    pub fn reach(&mut self, seconds: f64) {
        self.seconds = seconds;
        if self.is_wanted() && seconds - self.marked_s >= MARK_INTERVAL_S {
            self.marked_s = seconds;
            // A listener that misses a mark goes by the next.
            let _ = self.entries.try_push(Entry::Mark { seconds });
        }
    }
}

impl Listener for ListenerFeed {
    fn audio(&mut self, audio: &Audio) {
        let Audio { channel, rate_hz, tracks, position, samples, pcm, .. } = *audio;
        if self.is_wanted() && !self.entries.is_full() && self.samples.vacant_len() >= samples.len() {
            self.samples.push_slice(samples);
            let piece = Piece { rate_hz, tracks, position, after_s: self.seconds };
            let _ =
                self.entries.try_push(Entry::Audio { channel, piece, values: samples.len(), audible: pcm });
        }
    }
}

impl Hub {
    fn share_out(&mut self) {
        for _ in 0..self.entries.occupied_len() {
            let listeners = self.places.iter_mut().flatten();
            match self.entries.try_pop() {
                Some(Entry::Audio { channel, piece, values, audible }) => {
                    self.scratch.resize(values, 0.0);
                    self.samples.pop_slice(&mut self.scratch);
                    if !audible {
                        self.scratch.fill(0.0);
                    }
                    let own = listeners.filter(|(wanted, _)| *wanted == channel);
                    own.for_each(|(_, timeline)| timeline.add(piece, &self.scratch));
                }
                Some(Entry::Mark { seconds }) => listeners.for_each(|(_, timeline)| timeline.reach(seconds)),
                None => break,
            }
        }
    }
}

/// One channel as an unbroken stereo stream, which keeps its rate and its time whatever happens to the channel.
///
/// Silence stands for a channel that is away, and for data that is not PCM. Read it several times a second.
pub struct AudioTap {
    hub: Arc<Mutex<Hub>>,
    place: usize,
    rate_hz: Option<u32>,
}

impl AudioTap {
    /// Appends what has come, interleaved and with full scale 1. Returns false once the programme has ended.
    pub fn read(&mut self, samples: &mut Vec<f32>) -> bool {
        let mut hub = lock(&self.hub);
        let goes_on = hub.entries.write_is_held();
        hub.share_out();
        if let Some((_, timeline)) = &mut hub.places[self.place] {
            timeline.take(samples);
            self.rate_hz = timeline.rate_hz();
        }
        goes_on
    }

    /// Frames a second. It is known once some audio has been read, and never changes.
    pub fn rate_hz(&self) -> Option<u32> {
        self.rate_hz
    }
}

impl Drop for AudioTap {
    fn drop(&mut self) {
        let mut hub = lock(&self.hub);
        hub.places[self.place] = None;
        hub.count.fetch_sub(1, Relaxed);
    }
}
