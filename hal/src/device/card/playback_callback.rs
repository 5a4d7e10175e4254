//! The card's end of a playback's ring.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64, AtomicUsize};

use ringbuf::HeapCons;
use ringbuf::traits::{Consumer, Observer};

use super::state::CardState;
use crate::device::Concealer;

/// The largest value that every integer format holds.
const FULL_SCALE: f32 = 1.0 - f32::EPSILON;
pub(super) const PIECE_FRAMES: usize = 256;

/// What the writer and the callback tell each other.
#[derive(Debug, Default)]
pub(super) struct Controls {
    pub reserve_frames: AtomicUsize,
    pub skip_frames: AtomicUsize,
    /// Whether what has gathered past the reserve is dropped when playing starts.
    pub trims: AtomicBool,
    /// When the writer last wrote, by the clock of [`CardState`].
    pub written_ns: AtomicU64,
    pub playing: AtomicBool,
    pub draining: AtomicBool,
}

pub(super) struct PlaybackCallback {
    pub ring: HeapCons<f32>,
    pub tracks: usize,
    pub first_track: Option<usize>,
    /// Whether each track has audio of its own, and so is never copied or mixed into another.
    pub separate_tracks: bool,
    pub piece: Vec<f32>,
    pub concealer: Option<Concealer>,
    pub controls: Arc<Controls>,
    pub state: Arc<CardState>,
}

impl PlaybackCallback {
    /// `samples` comes filled with silence.
    pub fn give(&mut self, samples: &mut [f32], card_tracks: usize) {
        let frames = samples.len() / card_tracks;
        self.prepare(frames);
        for card_piece in samples.chunks_mut(PIECE_FRAMES * card_tracks) {
            let length = card_piece.len() / card_tracks * self.tracks;
            self.fetch(length);
            let frames = self.piece[..length].chunks_exact(self.tracks);
            for (card_frame, frame) in card_piece.chunks_exact_mut(card_tracks).zip(frames) {
                route(frame, self.first_track, self.separate_tracks, card_frame);
            }
        }
        self.state.beat(frames);
    }

    /// The card has gone without `frames`, if that is known. They are dropped to keep the delay.
    pub fn lose(&mut self, frames: usize) {
        if self.controls.playing.load(Relaxed) {
            self.state.health.underflows.add(1);
            self.skip(if self.controls.trims.load(Relaxed) { frames } else { 0 });
        }
    }

    fn skip(&mut self, frames: usize) -> bool {
        let skipped = self.ring.skip(frames * self.tracks) > 0;
        self.concealer.iter_mut().filter(|_| skipped).for_each(Concealer::cut);
        skipped
    }

    /// Skips what the writer asked, and starts playing once the reserve will outlast this block.
    fn prepare(&mut self, frames: usize) {
        let playing = self.controls.playing.load(Relaxed);
        if self.skip(self.controls.skip_frames.swap(0, Relaxed)) && playing {
            self.state.health.overflows.add(1);
        }
        let draining = self.controls.draining.load(Relaxed);
        let (trims, reserve) =
            (self.controls.trims.load(Relaxed), self.controls.reserve_frames.load(Relaxed));
        // The writer steers by the margin at each write, which is more than it will be by now.
        let since_write =
            if trims { self.state.frames_after(self.controls.written_ns.load(Relaxed)) } else { 0 };
        let needed = if draining { 1 } else { reserve + frames - since_write.min(reserve / 2) };
        let (waiting, room) = (self.ring.occupied_len(), self.ring.capacity().get());
        if !playing && waiting >= (needed * self.tracks).min(room) {
            self.skip(if trims && !draining { (waiting / self.tracks).saturating_sub(needed) } else { 0 });
            self.controls.playing.store(true, Relaxed);
        }
    }

    fn fetch(&mut self, length: usize) {
        let (playing, draining) = (self.controls.playing.load(Relaxed), self.controls.draining.load(Relaxed));
        let taken = if playing { self.ring.pop_slice(&mut self.piece[..length]) } else { 0 };
        let (audio, gap) = self.piece[..length].split_at_mut(taken);
        if playing && !gap.is_empty() {
            self.state.health.underflows.add(u64::from(!draining));
            self.controls.playing.store(false, Relaxed);
        }
        let Some(concealer) = &mut self.concealer else { return gap.fill(0.0) };
        concealer.pass(audio);
        if draining && !gap.is_empty() {
            concealer.end();
        }
        concealer.fill(gap);
    }
}

/// Puts a frame on the card's tracks, mixing it down if fewer are left than it has.
fn route(frame: &[f32], first_track: Option<usize>, separate: bool, card_frame: &mut [f32]) {
    let clip = |value: f32| value.clamp(-1.0, FULL_SCALE);
    let outputs = card_frame.get_mut(first_track.unwrap_or(0)..).unwrap_or_default();
    match (frame, outputs) {
        (&[mono], [left, right, ..]) if first_track.is_none() && !separate => {
            (*left, *right) = (clip(mono), clip(mono))
        }
        (&[left, right], [mono]) if !separate => *mono = clip(0.5 * (left + right)),
        (_, outputs) => outputs.iter_mut().zip(frame).for_each(|(output, &value)| *output = clip(value)),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn routed<const TRACKS: usize>(frame: &[f32], first_track: Option<usize>) -> [f32; TRACKS] {
        let mut card_frame = [0.0; TRACKS];
        route(frame, first_track, false, &mut card_frame);
        card_frame
    }

    #[test]
    fn frames_reach_the_chosen_tracks_of_any_card() {
        assert_eq!(routed(&[0.5], None), [0.5, 0.5, 0.0, 0.0]);
        assert_eq!(routed(&[0.5], Some(1)), [0.0, 0.5, 0.0, 0.0]);
        assert_eq!(routed(&[0.5, 0.25], Some(2)), [0.0, 0.0, 0.5, 0.25]);
        assert_eq!(routed(&[0.5, 0.25], None), [0.375]);
        assert_eq!(routed(&[0.5, 0.25], Some(9)), [0.0, 0.0]);
    }

    #[test]
    fn separate_tracks_are_neither_mixed_nor_doubled() {
        let (mut mono_card, mut stereo_card) = ([0.0], [0.0; 2]);
        route(&[0.5, 0.25], None, true, &mut mono_card);
        route(&[0.5], None, true, &mut stereo_card);
        assert_eq!((mono_card, stereo_card), ([0.5], [0.5, 0.0]));
    }
}
