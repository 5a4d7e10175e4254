//! Tells the story of a recorded call, and recovers its data.

use std::path::Path;

use infravox_dsp::datalink::{Character, Code, Format, Framing, Polynomial};
use infravox_dsp::voiceband::{Mode, Modulation, Role, SAMPLE_RATE_HZ, Side, analyse};
use infravox_engine::internal::{AudioStream, Tracks};
use infravox_engine::{Error, Result};
use infravox_hal::file::AudioReader;
use serde::Serialize;

use super::packing::{Shape, Unpacker};
use super::report::ModeReport;
use super::role_name;
use crate::terminal::text::table;

/// The whole recording is held in memory, at about half a gigabyte an hour.
const LONGEST_S: u64 = 3600;
const PREVIEW_BYTES: usize = 40;
/// Other data passes for a frame once in some megabytes.
const BITS_PER_CHANCE_FRAME: usize = 1 << 20;

#[derive(Debug, Serialize)]
pub struct Report {
    /// Whether the caller is on the second track.
    swapped: bool,
    timeline: Vec<Step>,
    /// What kind of call it is, if one whose data is not decoded.
    undecoded: Option<&'static str>,
    pub caller: Direction,
    pub answerer: Direction,
}

#[derive(Debug, Serialize)]
struct Step {
    time_s: f64,
    side: &'static str,
    signal: String,
}

#[derive(Debug, Default, Serialize)]
pub struct Direction {
    #[serde(flatten)]
    mode: ModeReport,
    mer_db: Option<f32>,
    bits: usize,
    data: Option<&'static str>,
    bytes: usize,
    frames: u64,
    damaged: u64,
    #[serde(skip)]
    modem: Option<Mode>,
    #[serde(skip)]
    pub contents: Vec<u8>,
}

impl Direction {
    fn read(side: &Side, shape: Option<Shape>) -> Self {
        let Some(mode) = side.mode else { return Self::default() };
        let unpack = |shape: Shape| {
            let (mut unpacker, mut contents) = (Unpacker::new(shape, mode), Vec::new());
            side.bits.iter().for_each(|&bit| unpacker.push(bit, &mut contents));
            let data = match shape {
                Shape::Sync => "sync",
                Shape::StartStop(_) => "start-stop",
                Shape::Framed(format) if format.framing() == Framing::Hdlc => "hdlc",
                Shape::Framed(_) => "blocks",
            };
            Self {
                mode: side.mode.into(),
                mer_db: side.mer_db,
                bits: side.bits.len(),
                data: Some(data),
                bytes: contents.len(),
                frames: unpacker.frames,
                damaged: unpacker.damaged,
                modem: side.mode,
                contents,
            }
        };
        shape.map_or_else(|| Self::guess(unpack, mode), unpack)
    }

    /// HDLC if there are good frames; else start-stop if its stop bits are there; else the bare bits.
    fn guess(unpack: impl Fn(Shape) -> Self, mode: Mode) -> Self {
        let hdlc = |polynomial: Polynomial| {
            let bytes = polynomial.longest_block_bytes().min(Format::MOST_BYTES);
            Format::new(Framing::Hdlc, Code { polynomial, ..Code::default() }, bytes).ok()
        };
        let framed = [Polynomial::Crc16, Polynomial::Crc32]
            .into_iter()
            .filter_map(hdlc)
            .map(|format| unpack(Shape::Framed(format)));
        let framed = framed
            .max_by_key(|found| found.frames)
            .filter(|found| found.frames as usize > found.bits / BITS_PER_CHANCE_FRAME);
        framed.unwrap_or_else(|| {
            let characters = unpack(Shape::StartStop(Character::default()));
            let is_plausible = 20 * characters.damaged as usize <= characters.bytes;
            if is_plausible || mode.modulation() == Modulation::V21 {
                characters
            } else {
                unpack(Shape::Sync)
            }
        })
    }

    fn row(&self, role: Role) -> Vec<String> {
        let preview = &self.contents[..self.contents.len().min(PREVIEW_BYTES)];
        vec![
            role_name(role).to_owned(),
            self.modem.map_or("no data".to_owned(), |mode| mode.to_string()),
            self.mer_db.map_or(String::new(), |mer_db| format!("{mer_db:.1} dB")),
            self.data.unwrap_or_default().to_owned(),
            self.bytes.to_string(),
            self.frames.to_string(),
            self.damaged.to_string(),
            preview
                .iter()
                .map(|&byte| if (b' '..=b'~').contains(&byte) { char::from(byte) } else { '.' })
                .collect(),
        ]
    }
}

fn read_tracks(path: &Path) -> Result<[Vec<f32>; 2]> {
    let reader = AudioReader::open(path)?;
    let name = reader.name().to_owned();
    let too_long = || Error::failed(format!("{name} lasts over an hour: cut the call out of it"));
    if !reader.is_pipe()
        && reader.frames().is_some_and(|frames| frames > LONGEST_S * u64::from(reader.rate_hz()))
    {
        return Err(too_long());
    }
    let count = reader.tracks();
    if count > 2 {
        return Err(Error::failed(format!(
            "{name} has {count} tracks: keep the caller's and the answerer's"
        )));
    }
    if count == 1 {
        tracing::warn!("{name} has one track; a duplex call can be read only with a track for each end");
    }
    let mut audio = AudioStream::new(reader, SAMPLE_RATE_HZ, Tracks::All, false)?;
    let (mut tracks, mut chunk) = ([Vec::new(), Vec::new()], [0.0; 4096]);
    while let frames @ 1.. = audio.read(&mut chunk)? {
        for (index, track) in tracks.iter_mut().enumerate().take(count) {
            track.extend(chunk[index..frames * count].iter().step_by(count));
        }
        if tracks[0].len() as u64 > LONGEST_S * u64::from(SAMPLE_RATE_HZ) {
            return Err(too_long());
        }
    }
    audio.take_warning().into_iter().for_each(|warning| tracing::warn!("{warning}"));
    Ok(tracks)
}

/// Reads the call in `path`. Without a `shape`, that of its data is guessed.
pub fn listen(path: &Path, shape: Option<Shape>) -> Result<Report> {
    let [left, right] = read_tracks(path)?;
    let analysis = analyse(&left, &right);
    let steps = analysis.timeline.iter();
    Ok(Report {
        swapped: analysis.swapped,
        undecoded: analysis.undecoded(),
        timeline: steps
            .map(|seen| Step {
                time_s: seen.time_s,
                side: role_name(seen.side),
                signal: seen.what.to_string(),
            })
            .collect(),
        caller: Direction::read(&analysis.caller, shape),
        answerer: Direction::read(&analysis.answerer, shape),
    })
}

impl Report {
    pub fn is_empty(&self) -> bool {
        self.timeline.is_empty()
    }

    pub fn tables(&self) -> String {
        let step =
            |step: &Step| vec![format!("{:7.3}", step.time_s), step.side.to_owned(), step.signal.clone()];
        let sides = [self.caller.row(Role::Caller), self.answerer.row(Role::Answerer)];
        let timeline = table(&["Seconds", "From", "Signal"], self.timeline.iter().map(step));
        match self.undecoded {
            Some(kind) => format!("{timeline}\nThis is a call of {kind}, which Infravox does not decode.\n"),
            None if self.caller.modem.or(self.answerer.modem).is_none() => {
                format!(
                    "{timeline}\nInfravox does not decode any data here: no modem that it knows connected.\n"
                )
            }
            None => {
                let heads = ["From", "Modem", "MER", "Data", "Bytes", "Frames", "Damaged", "Begins"];
                format!("{timeline}\n{}", table(&heads, sides))
            }
        }
    }
}
