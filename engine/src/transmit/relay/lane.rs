//! The way of a conference, or of one hi-fi band, to one signal. Its blocks are made once and go round.

use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::{Acquire, Release};
use std::time::Duration;

use crossbeam_channel::{Receiver, Sender, TryRecvError, bounded};
use infravox_dsp::conference::{Audio, SILENCE};

use crate::job::{AtomicF64, Backlog, Clock};
use crate::programme::Section;
use crate::transmit::revision::Revision;

/// A piece of a conference, or a section of a band.
pub struct Block {
    pub revision: Arc<Revision>,
    pub frames: usize,
    /// As the studio gave them with this audio.
    pub clock_offset: f64,
    pub ended: bool,
    /// A bit for each side of each channel, and the samples of those that are set, one after another.
    pub sides: u64,
    pub samples: Vec<f32>,
    pub section: Option<Box<Section>>,
}

impl Block {
    pub fn set_piece(&mut self, piece: &Audio) {
        self.sides = 0;
        self.samples.clear();
        for (bit, side) in piece.as_flattened().iter().enumerate().filter(|(_, side)| !side.is_empty()) {
            self.sides |= 1 << bit;
            self.samples.extend_from_slice(&side[..self.frames]);
        }
    }

    pub fn piece(&self) -> Audio<'_> {
        let (mut piece, mut stored) = (SILENCE, self.samples.chunks(self.frames.max(1)));
        for (_, side) in
            piece.as_flattened_mut().iter_mut().enumerate().filter(|(bit, _)| self.sides >> bit & 1 == 1)
        {
            *side = stored.next().unwrap_or_default();
        }
        piece
    }
}

/// How far the writer has come.
#[derive(Default)]
struct Progress {
    frames: AtomicU64,
    /// When it would have begun, had it always been on time and at its present rate.
    origin_s: AtomicF64,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Delivery {
    Sent,
    NoRoom,
    ReaderGone,
}

pub struct LaneWriter {
    filled: Sender<Block>,
    emptied: Receiver<Block>,
    /// A stack, so that memory is touched only as deep as the reader has ever fallen behind.
    spare: Vec<Block>,
    progress: Arc<Progress>,
}

pub struct LaneReader {
    filled: Receiver<Block>,
    emptied: Sender<Block>,
    /// The block that was read last, unless the reading since then has found none; and one that was looked at.
    pub current: Option<Block>,
    next: Option<Block>,
    frames_taken: u64,
    is_closed: bool,
    /// Whether it has dropped audio since this was last cleared.
    pub has_skipped: bool,
    pub rate_hz: u32,
    progress: Arc<Progress>,
    clock: Arc<dyn Clock>,
}

pub fn new(blocks: Vec<Block>, rate_hz: u32, clock: &Arc<dyn Clock>) -> (LaneWriter, LaneReader) {
    let ((send_filled, filled), (send_emptied, emptied)) = (bounded(blocks.len()), bounded(blocks.len()));
    let (progress, clock) = (Arc::<Progress>::default(), Arc::clone(clock));
    let writer = LaneWriter { filled: send_filled, emptied, spare: blocks, progress: Arc::clone(&progress) };
    let (current, next, frames_taken, is_closed, has_skipped) = Default::default();
    (
        writer,
        LaneReader {
            filled,
            emptied: send_emptied,
            current,
            next,
            frames_taken,
            is_closed,
            has_skipped,
            rate_hz,
            progress,
            clock,
        },
    )
}

impl LaneWriter {
    /// Sends a block of audio at `rate_hz` that was due at `due_s`. It waits for room no longer than `patience`.
    pub fn send(
        &mut self,
        (due_s, rate_hz): (f64, u32),
        patience: Duration,
        fill: impl FnOnce(&mut Block),
    ) -> Delivery {
        loop {
            match self.emptied.try_recv() {
                Ok(block) => self.spare.push(block),
                Err(TryRecvError::Empty) => break,
                Err(TryRecvError::Disconnected) => return Delivery::ReaderGone,
            }
        }
        let wait = || (!patience.is_zero()).then(|| self.emptied.recv_timeout(patience).ok()).flatten();
        let Some(mut block) = self.spare.pop().or_else(wait) else { return Delivery::NoRoom };
        fill(&mut block);
        let frames = self.progress.frames.load(Acquire) + block.frames as u64;
        self.progress.origin_s.set(due_s - frames as f64 / f64::from(rate_hz));
        if let Err(refused) = self.filled.try_send(block) {
            self.spare.push(refused.into_inner());
            return Delivery::ReaderGone;
        }
        self.progress.frames.store(frames, Release);
        Delivery::Sent
    }
}

impl LaneReader {
    /// The block that comes next, if it is there.
    pub fn peek(&mut self) -> Option<&Block> {
        if self.next.is_none() {
            let received = self.filled.try_recv();
            self.is_closed = matches!(received, Err(TryRecvError::Disconnected));
            self.next = received.ok();
        }
        self.next.as_ref()
    }

    /// Makes the next block the current one, and returns whether there was one.
    pub fn advance(&mut self) -> bool {
        self.release();
        self.peek();
        self.current = self.next.take();
        self.frames_taken += self.current.as_ref().map_or(0, |block| block.frames as u64);
        self.current.is_some()
    }

    pub fn release(&mut self) {
        if let Some(block) = self.current.take() {
            // The channel has room for every block, and a writer that has gone needs none.
            let _ = self.emptied.try_send(block);
        }
    }

    /// Sleeps until a block comes, or for `longest`. Waking it takes the writer a lock, so this is not for a live job.
    pub fn await_block(&mut self, longest: Duration) {
        self.next = self.next.take().or_else(|| self.filled.recv_timeout(longest).ok());
    }

    /// Whether the writer has gone, and all that it sent has been read.
    pub fn is_closed(&self) -> bool {
        self.is_closed
    }
}

impl Backlog for LaneReader {
    fn available(&self) -> usize {
        self.progress.frames.load(Acquire).saturating_sub(self.frames_taken) as usize
    }

    fn margin_frames(&self) -> f64 {
        (self.clock.now_s() - self.progress.origin_s.get()) * f64::from(self.rate_hz)
            - self.frames_taken as f64
    }

    /// The start of the programme is never dropped.
    fn skip(&mut self, mut frames: usize) -> usize {
        while self.frames_taken > 0
            && let Some(length) = self.peek().map(|block| block.frames).filter(|&length| length <= frames)
        {
            // The current block may be in use, so it stays.
            self.next.take().into_iter().for_each(|block| _ = self.emptied.try_send(block));
            (self.frames_taken, frames, self.has_skipped) =
                (self.frames_taken + length as u64, frames - length, true);
        }
        frames
    }
}
