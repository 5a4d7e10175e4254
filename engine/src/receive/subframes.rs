//! The full band's subframes, written as ALSA's `IEC958_SUBFRAME_LE` by a thread of their own.

use std::fs::File;
use std::io::{self, Write};
use std::path::Path;
use std::thread::{self, JoinHandle};
use std::time::Duration;

use infravox_hal::file::is_standard_stream;
use ringbuf::traits::{Consumer, Observer, Producer, Split};
use ringbuf::{HeapCons, HeapProd, HeapRb};

use crate::error::{Error, Result};
use crate::input::{BLOCK_FRAMES, Preambles};
use crate::job::{Job, Stop};
use crate::output::Backpressure;
use crate::programme::{Audio, Listener};

/// Over five seconds.
const RING_BYTES: usize = 1 << 21;
/// About a section.
const NAP: Duration = Duration::from_millis(4);

pub struct SubframeWriter {
    name: String,
    ring: HeapProd<u8>,
    backpressure: Backpressure,
    thread: JoinHandle<io::Result<()>>,
    frames: u64,
    dropped_frames: u64,
}

impl SubframeWriter {
    /// Writes to a file or a pipe; `-` is standard output. A failure requests `stop`.
    pub fn start(path: &Path, backpressure: Backpressure, stop: Stop, job: &Job) -> Result<Self> {
        job.files().output(path)?;
        let name =
            if is_standard_stream(path) { "standard output".into() } else { path.display().to_string() };
        let failed = |error: io::Error| Error::failed(format!("cannot write {name}: {error}"));
        let output: Box<dyn Write + Send> = match is_standard_stream(path) {
            true => Box::new(io::stdout()),
            false => Box::new(File::create(path).map_err(failed)?),
        };
        let (ring, to_write) = HeapRb::new(RING_BYTES).split();
        let write = move || write_all(to_write, output).inspect_err(|_| stop.request());
        let thread = thread::Builder::new().name("subframes".into()).spawn(write).map_err(failed)?;
        Ok(Self { name, ring, backpressure, thread, frames: 0, dropped_frames: 0 })
    }

    /// Returns how many frames were written.
    pub fn finish(self) -> Result<u64> {
        let Self { name, ring, thread, frames, dropped_frames, .. } = self;
        drop(ring);
        let written = thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic));
        written.map_err(|error| Error::failed(format!("cannot write {name}: {error}")))?;
        match dropped_frames {
            0 => Ok(frames),
            _ => Err(Error::failed(format!(
                "{name} was too slow for a live signal, and lacks {dropped_frames} frames"
            ))),
        }
    }
}

fn write_all(mut ring: HeapCons<u8>, mut output: impl Write) -> io::Result<()> {
    loop {
        // In this order, nothing that was pushed before the end can be missed.
        let is_open = ring.write_is_held();
        match ring.as_slices().0 {
            [] if is_open => thread::sleep(NAP),
            [] => return Ok(()),
            bytes => {
                output.write_all(bytes).and_then(|()| output.flush())?;
                let length = bytes.len();
                ring.skip(length);
            }
        }
    }
}

impl Listener for SubframeWriter {
    fn audio(&mut self, audio: &Audio) {
        let (frames, bytes) = (audio.subframes.as_chunks::<2>().0, size_of_val(audio.subframes));
        while matches!(self.backpressure, Backpressure::Wait)
            && self.ring.vacant_len() < bytes
            && self.ring.read_is_held()
        {
            thread::sleep(NAP);
        }
        if self.ring.vacant_len() < bytes {
            self.dropped_frames += frames.len() as u64;
            return;
        }
        let Preambles { block, left, right } = Preambles::ALSA;
        for (position, frame) in (audio.position..).zip(frames) {
            let first = if position.is_multiple_of(BLOCK_FRAMES as u64) { block } else { left };
            let words = [frame[0].slots() | first, frame[1].slots() | right];
            self.ring.push_slice(words.map(u32::to_le_bytes).as_flattened());
        }
        self.frames += frames.len() as u64;
    }
}
