//! IEC 60958 subframes as four tracks, so that they are read ahead and metered like any other file: the
//! left and the right sample, and then each one's V, U, C and P bits.

use infravox_dsp::hifi::Subframe;

use super::health::Flow;
use super::readers::ReadAudio;
use super::subframe_reader::{BLOCK_FRAMES, SubframeReader};
use crate::error::Result;
use crate::job::Job;

pub const TRACKS: usize = 4;
const FULL_SCALE: f32 = (1 << 23) as f32;
const SIDE_BITS_SLOT: u32 = 28;
/// Added to the four bits, so that the silence of an absent input is no subframe.
const PRESENT: u32 = 0x10;
/// Keeps those tracks within full scale.
const SIDE_BITS_SCALE: f32 = 32.0;

fn to_frame(subframes: [Subframe; 2]) -> [f32; TRACKS] {
    let [left, right] = subframes.map(|subframe| subframe.sample() as f32 / FULL_SCALE);
    let side =
        subframes.map(|subframe| (subframe.slots() >> SIDE_BITS_SLOT | PRESENT) as f32 / SIDE_BITS_SCALE);
    [left, right, side[0], side[1]]
}

/// The subframes of a piece, left and right in turn.
pub fn from_piece(piece: &[f32]) -> impl Iterator<Item = Option<Subframe>> {
    piece.as_chunks::<TRACKS>().0.iter().flat_map(|frame| {
        [0, 1].map(|track| {
            let (sample, side) =
                ((frame[track] * FULL_SCALE) as i32, (frame[2 + track] * SIDE_BITS_SCALE) as u32);
            let slots = (sample as u32 & 0xFF_FFFF) << 4 | side << SIDE_BITS_SLOT;
            (side & PRESENT != 0).then_some(Subframe::from_slots(slots))
        })
    })
}

pub struct SubframeTracks {
    reader: SubframeReader,
    job: Job,
    block: [[f32; TRACKS]; BLOCK_FRAMES],
    /// How many of its frames have been given.
    used: usize,
}

impl SubframeTracks {
    pub fn new(reader: SubframeReader, job: Job) -> Self {
        Self { reader, job, block: [[0.0; TRACKS]; BLOCK_FRAMES], used: BLOCK_FRAMES }
    }
}

impl ReadAudio for SubframeTracks {
    fn read(&mut self, values: &mut [f32]) -> Result<(usize, Flow)> {
        for (place, frame) in values.as_chunks_mut().0.iter_mut().enumerate() {
            if self.used == BLOCK_FRAMES {
                let block = self.reader.read()?;
                self.reader.take_warning().into_iter().for_each(|warning| self.job.warn(warning));
                let Some(block) = block else { return Ok((place * TRACKS, Flow::Ended)) };
                (self.block, self.used) = (block.map(|frame| frame.map_or([0.0; TRACKS], to_frame)), 0);
            }
            *frame = self.block[self.used];
            self.used += 1;
        }
        Ok((values.len(), Flow::Playing))
    }
}
