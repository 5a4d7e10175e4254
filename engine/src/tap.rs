//! Looking at the signal path from other threads, without ever making it wait.

use std::sync::{Arc, Mutex};

use infravox_dsp::Sampling;

/// Enough for a spectrum with 2 kHz between bins at 8 MS/s.
const SIGNAL_SAMPLES: usize = 4096;
const GLIMPSES_PER_SECOND: f64 = 20.0;

/// The signal path's end of a tap, which copies a short run of a stream now and then.
pub struct Writer<T = f32> {
    run: Vec<T>,
    length: usize,
    /// How many items pass between two runs, and how many of those are still to come.
    pause: usize,
    pause_left: usize,
    latest: Arc<Mutex<Vec<T>>>,
}

/// The other end, for any number of threads.
#[derive(Clone, Debug)]
pub struct Reader<T = f32>(Arc<Mutex<Vec<T>>>);

/// A tap that keeps `length` consecutive items out of every `period`.
pub fn new<T>(length: usize, period: usize) -> (Writer<T>, Reader<T>) {
    let latest = Arc::new(Mutex::new(Vec::with_capacity(length)));
    let (run, pause) = (Vec::with_capacity(length), period.saturating_sub(length));
    (Writer { run, length, pause, pause_left: 0, latest: Arc::clone(&latest) }, Reader(latest))
}

/// A tap on a signal, for a spectrum.
pub fn on_signal(sampling: Sampling) -> (Writer, Reader) {
    let period = (sampling.rate_hz / GLIMPSES_PER_SECOND) as usize;
    new(SIGNAL_SAMPLES * sampling.values_per_sample(), period * sampling.values_per_sample())
}

impl<T: Copy> Writer<T> {
    pub fn push(&mut self, items: &[T]) {
        self.push_with(items.len(), |index| items[index]);
    }

    /// Lets `count` items pass, and asks only for those that are kept.
    pub fn push_with(&mut self, count: usize, item: impl Fn(usize) -> T) {
        let mut start = self.pause_left;
        while start < count {
            let end = count.min(start + self.length - self.run.len());
            self.run.extend((start..end).map(&item));
            start = end;
            if self.run.len() == self.length {
                // If a reader is looking just now, it keeps the run before this one.
                if let Ok(mut latest) = self.latest.try_lock() {
                    std::mem::swap(&mut *latest, &mut self.run);
                }
                self.run.clear();
                start += self.pause;
            }
        }
        self.pause_left = start - count;
    }
}

impl<T: Copy> Reader<T> {
    /// The last whole run; empty until there has been one.
    pub fn latest(&self) -> Vec<T> {
        crate::lock(&self.0).clone()
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn runs_are_the_same_however_the_stream_is_cut() {
        let stream: Vec<u32> = (0..23).collect();
        for cut in 1..=23 {
            let (mut writer, reader) = super::new(4, 10);
            assert_eq!(reader.latest(), [0u32; 0]);
            stream.chunks(cut).for_each(|piece| writer.push(piece));
            assert_eq!(reader.latest(), [10, 11, 12, 13]);
        }
    }
}
