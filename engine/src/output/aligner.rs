//! Lays the pieces of every channel side by side, each at its place on the timeline.
//!
//! A receiver's carriers give their audio a little apart, so frames are held until the last has come.

use infravox_dsp::conference::CHANNELS;

use crate::programme::Audio;
use crate::show::Track;
use crate::standard::Standard;

/// More than the longest hold and the longest piece together.
const RING_FRAMES: usize = 8192;

/// For how long frames are held.
#[derive(Clone, Copy)]
pub struct Hold {
    pub longest_frames: u64,
    /// Whether they go as soon as every channel that is on air has given them. That adds no delay to the slowest
    /// channel's, and may cost a channel that has just appeared its first piece.
    pub is_eager: bool,
}

pub struct Aligner {
    tracks: Vec<Track>,
    /// Interleaved. The frame of a position is that position modulo the length.
    ring: Vec<f32>,
    hold_frames: u64,
    is_eager: bool,
    /// Where each channel's audio has come to.
    ends: [Option<u64>; CHANNELS],
    /// The positions that are held. There are none before the first audio.
    held: Option<std::ops::Range<u64>>,
    /// What is added to each channel's positions, from its first piece on.
    shifts: [Option<i64>; CHANNELS],
    /// Where the newest piece starts.
    newest_start: u64,
}

impl Aligner {
    pub fn new(most_tracks: usize) -> Self {
        let (tracks, ring) = (Vec::with_capacity(most_tracks), vec![0.0; most_tracks * RING_FRAMES]);
        Self {
            tracks,
            ring,
            hold_frames: 0,
            is_eager: false,
            ends: [None; CHANNELS],
            held: None,
            shifts: [None; CHANNELS],
            newest_start: 0,
        }
    }

    /// Begins a new timeline. What was held must have been given out.
    pub fn restart(&mut self, tracks: &[Track], hold: Hold) {
        (self.is_eager, self.ends) = (hold.is_eager, [None; _]);
        self.tracks.clear();
        self.tracks.extend(tracks);
        (self.hold_frames, self.held, self.shifts) =
            (hold.longest_frames.min(RING_FRAMES as u64 * 3 / 4), None, [None; _]);
    }

    /// Takes a piece. `emit` gets the frames that must make room for it, with the position of their first.
    pub fn add(&mut self, audio: &Audio, emit: &mut impl FnMut(u64, &[f32])) {
        let frames = (audio.samples.len() / audio.tracks) as u64;
        let start = self.place(audio, frames);
        let end = start + frames;
        self.ends[audio.channel] = Some(end);
        self.give_out(end.saturating_sub(self.hold_frames + frames.max(RING_FRAMES as u64 / 8)), emit);
        let held = self.held.get_or_insert(start.saturating_sub(self.hold_frames)..start);
        if end > held.end {
            (held.end, self.newest_start) = (end, start);
        }
        let (width, first) = (self.tracks.len(), held.start.max(start));
        let own = self
            .tracks
            .iter()
            .enumerate()
            .filter(|(_, track)| audio.pcm && track.channel() == Some(audio.channel));
        for (index, track) in own {
            let frames = audio.samples.chunks_exact(audio.tracks).skip((first - start) as usize);
            for (frame, position) in frames.zip(first as usize..) {
                self.ring[position % RING_FRAMES * width + index] = match (track, frame) {
                    (Track::Mono(_), [left, right]) => 0.5 * (left + right),
                    (Track::Right(_), [_, right]) => *right,
                    _ => frame[0],
                };
            }
        }
    }

    /// Where a piece starts on the common timeline. A conference has just one. Each hi-fi band counts from its own
    /// start and by its own clock, so one that would fall outside what is held is put beside the newest piece.
    fn place(&mut self, audio: &Audio, frames: u64) -> u64 {
        let shift = &mut self.shifts[audio.channel];
        let start = audio.position.saturating_add_signed(shift.unwrap_or(0));
        let is_astray = self.held.as_ref().is_some_and(|held| match audio.standard {
            Standard::Conference => false,
            Standard::Hifi if shift.is_none() => start != self.newest_start,
            Standard::Hifi => start < held.start && start + frames < held.end,
        });
        let start = if is_astray { self.newest_start } else { start };
        *shift = Some(start as i64 - audio.position as i64);
        start
    }

    /// Gives out the frames for which every channel has had its time.
    pub fn release(&mut self, emit: &mut impl FnMut(u64, &[f32])) {
        let overdue = self.held.as_ref().map_or(0, |held| held.end).saturating_sub(self.hold_frames);
        let slowest =
            self.ends.iter().flatten().copied().filter(|&end| self.is_eager && end >= overdue).min();
        self.give_out(slowest.unwrap_or(overdue), emit);
    }

    pub fn flush(&mut self, emit: &mut impl FnMut(u64, &[f32])) {
        self.give_out(self.held.as_ref().map_or(0, |held| held.end), emit);
    }

    /// Positions past the newest audio are passed over.
    fn give_out(&mut self, until: u64, emit: &mut impl FnMut(u64, &[f32])) {
        let (Some(held), width) = (&mut self.held, self.tracks.len()) else { return };
        while held.start < until.min(held.end) {
            let at = held.start as usize % RING_FRAMES;
            let frames = ((until.min(held.end) - held.start) as usize).min(RING_FRAMES - at);
            let values = &mut self.ring[at * width..][..frames * width];
            emit(held.start, values);
            values.fill(0.0);
            held.start += frames as u64;
        }
        *held = held.start.max(until)..held.end.max(until);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const FRAMES: u64 = 72;

    /// Each sample tells its channel and its position.
    fn mark(channel: usize, position: u64) -> f32 {
        (channel as u64 * 1_000_000 + position + 1) as f32
    }

    fn rows(tracks: &[Track], pieces: impl IntoIterator<Item = (Standard, usize, u64)>) -> Vec<Vec<f32>> {
        let (mut aligner, mut rows) = (Aligner::new(4), Vec::new());
        aligner.restart(tracks, Hold { longest_frames: 300, is_eager: false });
        let mut emit = |position: u64, values: &[f32]| {
            assert!(position as usize >= rows.len());
            rows.resize(position as usize, vec![0.0; tracks.len()]);
            rows.extend(values.chunks(tracks.len()).map(<[f32]>::to_vec));
        };
        for (standard, channel, position) in pieces {
            let samples: Vec<_> = (position..position + FRAMES).map(|at| mark(channel, at)).collect();
            aligner.add(&Audio { standard, ..Audio::conference(channel, position, &samples) }, &mut emit);
            aligner.release(&mut emit);
        }
        aligner.flush(&mut emit);
        rows
    }

    #[test]
    fn channels_that_come_apart_leave_and_return_stay_in_step_on_their_tracks() {
        // Channel 5 comes three pieces late, channel 0 leaves for a while, and later the signal is lost.
        let is_sent = |channel, piece: u64| {
            !(400..900).contains(&piece) && (channel == 5 || !(50..200).contains(&piece))
        };
        let arrivals =
            (3..1003).flat_map(|step| [(0, step), (5, step - 3)]).filter(|&(c, piece)| is_sent(c, piece));
        let pieces = arrivals.map(|(channel, piece)| (Standard::Conference, channel, piece * FRAMES));
        let rows = rows(&[Track::Mono(5), Track::Silent, Track::Left(0)], pieces);
        for (row, position) in rows.iter().zip(0..1000 * FRAMES).skip(3 * FRAMES as usize) {
            let sent =
                |channel| if is_sent(channel, position / FRAMES) { mark(channel, position) } else { 0.0 };
            assert_eq!(*row, [sent(5), 0.0, sent(0)]);
        }
        assert_eq!(rows.len() as u64, 1003 * FRAMES);
    }

    #[test]
    fn for_a_card_frames_go_out_with_the_slowest_channel_and_are_whole() {
        let (mut aligner, mut rows) = (Aligner::new(2), Vec::new());
        aligner.restart(&[Track::Mono(0), Track::Mono(5)], Hold { longest_frames: 300, is_eager: true });
        for (step, channel) in (2..50).flat_map(|step| [(step, 0), (step, 5)]) {
            let position = FRAMES * if channel == 0 { step } else { step - 2 };
            let samples: Vec<_> = (position..position + FRAMES).map(|at| mark(channel, at)).collect();
            let mut emit = |_, values: &[f32]| rows.extend(values.chunks(2).map(<[f32]>::to_vec));
            aligner.add(&Audio::conference(channel, position, &samples), &mut emit);
            aligner.release(&mut emit);
        }
        let whole = (3 * FRAMES..48 * FRAMES).map(|position| vec![mark(0, position), mark(5, position)]);
        assert!(rows.ends_with(&whole.collect::<Vec<_>>()));
    }

    #[test]
    fn a_band_that_starts_later_joins_at_the_present() {
        let pieces =
            (0..200).flat_map(|step: u64| [Some((1, step)), step.checked_sub(100).map(|own| (2, own))]);
        let pieces = pieces.flatten().map(|(band, piece)| (Standard::Hifi, band, piece * FRAMES));
        let rows = rows(&[Track::Mono(1), Track::Mono(2)], pieces);
        assert_eq!(rows[150 * FRAMES as usize], [mark(1, 150 * FRAMES), mark(2, 50 * FRAMES)]);
    }
}
