//! Reads IEC 60958 subframes in ALSA's `IEC958_SUBFRAME_LE`, a block of channel status at a time.
//!
//! A word's bit *n* is time slot *n*. What stands for a preamble in bits 0 to 3 differs from one card
//! to the next, so the three codes are learnt from the first blocks.

use std::collections::VecDeque;
use std::fs::File;
use std::io::{self, BufReader, ErrorKind, Read, Seek};
use std::path::Path;

use infravox_dsp::hifi::{AudioRate, Band, Subframe, read_channel_status};
use infravox_hal::file::is_standard_stream;

use crate::error::{Error, Result};

pub const BLOCK_FRAMES: usize = Band::Full.frames_per_section();
const PREAMBLE_BITS: u32 = 0xf;
/// Enough to hold a whole block wherever the input begins.
const OPENING_WORDS: usize = 4 * BLOCK_FRAMES + 2;

/// Left and right. `None` fills up a block that the input does not.
pub type Block = [Option<[Subframe; 2]>; BLOCK_FRAMES];

/// The codes of a block's first left subframe (Z), of the other left ones (X), and of the right ones (Y).
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Preambles {
    pub block: u32,
    pub left: u32,
    pub right: u32,
}

impl Preambles {
    /// The default of alsa-lib's `iec958` plug-in.
    pub const ALSA: Self = Self { block: 8, left: 2, right: 4 };

    /// The codes in `words`, and how many words come before the first block.
    fn learn(words: &[u32]) -> Option<(Self, usize)> {
        let code = |place: usize| words.get(place).map(|word| word & PREAMBLE_BITS);
        let is_rare = |&place: &usize| {
            let alike = |other: usize| code(other) == code(place);
            (0..words.len()).all(|other| alike(other) == (other % (2 * BLOCK_FRAMES) == place))
        };
        // Too few words leave it open which code is the rare one. Some sources mark nothing.
        let marked = (0..words.len().min(2 * BLOCK_FRAMES))
            .find(|&place| code(place) == Some(Self::ALSA.block) && is_rare(&place));
        let start = marked
            .or_else(|| (0..2 * BLOCK_FRAMES).find(|place| code(*place).is_some() && is_rare(place)))
            .unwrap_or(0);
        let block = code(start)?;
        let of_track = |right: usize| {
            (0..words.len()).find(|&place| place != start && (place + start) % 2 == right).and_then(code)
        };
        let preambles = Self { block, left: of_track(0).unwrap_or(Self::ALSA.left), right: of_track(1)? };
        let fits = |(place, word): (usize, &u32)| {
            let expected = match (place + 2 * BLOCK_FRAMES - start) % (2 * BLOCK_FRAMES) {
                0 => preambles.block,
                place => [preambles.left, preambles.right][place % 2],
            };
            word & PREAMBLE_BITS == expected
        };
        // PCM in 32-bit words has no preambles either, and only the parity tells it from such a source.
        let odd_words = words.iter().filter(|&&word| (word & !PREAMBLE_BITS).count_ones() % 2 == 1).count();
        let is_marked = preambles.block != preambles.right || preambles.left != preambles.right;
        (words.iter().enumerate().all(fits) && (is_marked || 8 * odd_words <= words.len()))
            .then_some((preambles, start))
    }
}

enum Bytes {
    File(BufReader<File>),
    Standard(io::Stdin),
}

pub struct SubframeReader {
    name: String,
    bytes: Bytes,
    /// The length in frames, if it is a file's.
    frames: Option<u64>,
    looped: bool,
    preambles: Preambles,
    /// Words that have been read and not used.
    ahead: VecDeque<u32>,
    /// The frames by which the first block starts before the input does.
    missing_frames: usize,
    /// The rate that the first whole block of channel status names.
    rate: Option<AudioRate>,
    is_damaged: bool,
    has_warned: bool,
}

impl SubframeReader {
    /// Reads the opening of a file or a pipe; `-` is standard input.
    pub fn open(path: &Path, looped: bool) -> Result<Self> {
        let name =
            if is_standard_stream(path) { "standard input".into() } else { path.display().to_string() };
        let (bytes, frames) = if is_standard_stream(path) {
            (Bytes::Standard(io::stdin()), None)
        } else {
            let file =
                File::open(path).map_err(|error| Error::failed(format!("cannot read {name}: {error}")))?;
            let frames = file.metadata().ok().filter(|about| about.is_file()).map(|about| about.len() / 8);
            (Bytes::File(BufReader::new(file)), frames)
        };
        if looped && frames.is_none() {
            return Err(Error::usage(format!("{name} is a pipe, which cannot loop; remove `loop`")));
        }
        let mut reader = Self {
            name,
            bytes,
            frames,
            looped: false,
            preambles: Preambles::ALSA,
            ahead: VecDeque::new(),
            missing_frames: 0,
            rate: None,
            is_damaged: false,
            has_warned: false,
        };
        let mut words = Vec::new();
        while words.len() < OPENING_WORDS
            && let Some(word) = reader.next_word()?
        {
            words.push(word);
        }
        let (preambles, start) = Preambles::learn(&words).ok_or_else(|| {
            Error::usage(format!(
                "{} does not begin with IEC 60958 subframes: it must be two tracks of ALSA's IEC958_SUBFRAME_LE, \
                 with no header",
                reader.name
            ))
        })?;
        reader.rate = read_channel_status(words[start..].iter().map(|&word| Subframe::from_slots(word))).1;
        // A right subframe without its left one is no frame.
        reader.ahead.extend(&words[start % 2..]);
        (reader.preambles, reader.missing_frames) = (preambles, (BLOCK_FRAMES - start / 2) % BLOCK_FRAMES);
        reader.looped = looped;
        Ok(reader)
    }

    pub fn frames(&self) -> Option<u64> {
        self.frames
    }

    /// `wanted_hz` if given, or else the rate that the channel status names.
    pub fn rate(&self, wanted_hz: Option<u32>) -> Result<AudioRate> {
        wanted_hz.and_then(AudioRate::from_hz).or(self.rate).ok_or_else(|| {
            Error::usage(format!(
                "the channel status of {} names none of 32000, 44100 and 48000 Hz; if it has one of them, give \
                 the stream that `rate`",
                self.name
            ))
        })
    }

    /// Tells once of words that were left out for having no preamble in their place.
    pub fn take_warning(&mut self) -> Option<String> {
        (self.is_damaged && !std::mem::replace(&mut self.has_warned, true))
            .then(|| format!("{} holds words that are no IEC 60958 subframes; they are left out", self.name))
    }

    fn next_word(&mut self) -> Result<Option<u32>> {
        if let Some(word) = self.ahead.pop_front() {
            return Ok(Some(word));
        }
        let mut word = [0; 4];
        let read = match &mut self.bytes {
            Bytes::Standard(input) => input.read_exact(&mut word),
            Bytes::File(file) => file.read_exact(&mut word).or_else(|error| match error.kind() {
                ErrorKind::UnexpectedEof if self.looped => {
                    file.rewind().and_then(|()| file.read_exact(&mut word))
                }
                _ => Err(error),
            }),
        };
        match read {
            Ok(()) => Ok(Some(u32::from_le_bytes(word))),
            Err(error) if error.kind() == ErrorKind::UnexpectedEof => Ok(None),
            Err(error) => Err(Error::failed(format!("cannot read {}: {error}", self.name))),
        }
    }

    fn next_frame(&mut self) -> Result<Option<[u32; 2]>> {
        let Preambles { block, left, right } = self.preambles;
        while let Some(first) = self.next_word()? {
            let Some(second) = self.next_word()? else { break };
            if [block, left].contains(&(first & PREAMBLE_BITS)) && second & PREAMBLE_BITS == right {
                return Ok(Some([first, second]));
            }
            self.ahead.push_front(second);
            self.is_damaged = true;
        }
        Ok(None)
    }

    /// The next block, or `None` at the end. Where a new block starts early, as at the joint of a loop,
    /// the old one is left short.
    pub fn read(&mut self) -> Result<Option<Block>> {
        let mut block = [None; BLOCK_FRAMES];
        let is_marked = self.preambles.block != self.preambles.left;
        for (place, frame) in block.iter_mut().enumerate().skip(std::mem::take(&mut self.missing_frames)) {
            let Some(words) = self.next_frame()? else { break };
            if place > 0 && is_marked && words[0] & PREAMBLE_BITS == self.preambles.block {
                words.into_iter().rev().for_each(|word| self.ahead.push_front(word));
                break;
            }
            *frame = Some(words.map(Subframe::from_slots));
        }
        Ok(block.iter().any(Option::is_some).then_some(block))
    }
}
