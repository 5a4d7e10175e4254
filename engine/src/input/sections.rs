//! An input as the hi-fi link takes it: a section at a time, at its own rate if the link has that.

use std::path::Path;
use std::sync::Arc;

use infravox_dsp::audio::Tracks;
use infravox_dsp::hifi::{AudioRate, Band, BurstDetector, Subframe};
use infravox_hal::device::network::Description;
use infravox_hal::file::AudioReader;

use super::card::CardInput;
use super::health::{Flow, InputHealth};
use super::network::StreamInput;
use super::setup::{InputSetup, ReadRequest};
use super::source::Source;
use super::subframe_reader::SubframeReader;
use super::subframes;
use crate::error::{Error, Result};
use crate::show::hifi::Stream;
use crate::show::{Input, Show, StreamSource};

/// What is known of an input once it is open.
#[derive(Clone)]
pub struct AudioFormat {
    pub rate: AudioRate,
    tracks: usize,
    /// Its own rate and width. Floating-point and lossy audio has no width.
    own_hz: u32,
    own_bits: Option<u32>,
    /// Whether it starts with IEC 61937 data.
    is_data: bool,
}

impl AudioFormat {
    /// What stands between this input and bit-exact delivery, if anything.
    pub fn conversion(&self, stream: &Stream) -> Result<Option<String>> {
        let (input, rate_hz, bits) = (&stream.input, self.rate.hz(), stream.band.bits());
        let is_data = self.is_data || !stream.pcm;
        let change = match input {
            _ if stream.subframes => return Ok(None),
            _ if is_data && self.own_hz != rate_hz => {
                return Err(Error::usage(format!(
                    "{input} is data at {} Hz, which cannot be resampled to {rate_hz} Hz; the link carries data \
                     at 32000, 44100 or 48000 Hz, and `rate` must be the data's own",
                    self.own_hz
                )));
            }
            _ if is_data => "is IEC 61937 data: it is sent untouched, and flagged as not PCM".to_owned(),
            Input::Tone { .. } | Input::Clip(_) | Input::Callback(_) => return Ok(None),
            _ if self.own_hz != rate_hz => {
                format!("is resampled from {} Hz to {rate_hz} Hz and dithered to {bits} bits", self.own_hz)
            }
            _ if stream.gain_db != 0.0 => format!("is dithered to {bits} bits after its gain"),
            Input::Card { .. } | Input::Network { .. } => return Ok(None),
            _ if self.tracks > 2 && input.track().is_none() => {
                format!("is mixed from {} tracks to two and dithered to {bits} bits", self.tracks)
            }
            _ if self.own_bits.is_some_and(|own| own <= bits) => return Ok(None),
            _ => format!("is dithered to {bits} bits, wherever it does not fit them exactly"),
        };
        Ok(Some(format!("{input} {change}")))
    }
}

/// An open input and its latest section, which both half bands may take tracks from.
pub struct SectionInput {
    pub(super) source: Source,
    frames: usize,
    /// Counts the sections read, so that a band can tell whether it has had the latest.
    serial: u64,
    /// How many frames of the latest section came before the end.
    frames_read: usize,
    /// For how many more frames it counts as data, in case it starts in the middle of a burst.
    presumed_data_frames: usize,
    has_subframes: bool,
}

impl SectionInput {
    /// `card_tracks` is how many tracks a sound card must have.
    pub fn open(
        show: &Show,
        stream: &Stream,
        card_tracks: usize,
        setup: &InputSetup,
    ) -> Result<(Self, AudioFormat)> {
        let frames = stream.band.frames_per_section();
        let request = |own_hz| ReadRequest {
            rate_hz: stream.rate_for(own_hz).hz(),
            frames,
            looped: stream.looped,
            card_tracks,
            setup,
        };
        let health = Arc::new(InputHealth::new(&stream.input));
        let (mut own_bits, mut is_data) = (None, false);
        let (source, own_hz) = match &stream.input {
            Input::File { path, .. } if stream.subframes => {
                let reader = SubframeReader::open(&show.resolve(path), stream.looped)?;
                let own_hz = Some(reader.rate(stream.rate)?.hz());
                (Source::subframes(reader, request(own_hz), health)?, own_hz)
            }
            Input::Network { source, .. } => {
                let own_hz = match source {
                    StreamSource::File(path) => Some(Description::read(&show.resolve(path))?.format.rate_hz),
                    StreamSource::Announced(_) => None,
                };
                let input = StreamInput::open(show, source, (request(own_hz).rate_hz, true), setup)?;
                (Source::stream(input, frames, health), own_hz)
            }
            Input::File { path, .. } => {
                let path = show.resolve(path);
                let reader = AudioReader::open(&path)?;
                let own_hz = Some(reader.rate_hz());
                (own_bits, is_data) = (reader.bits(), !reader.is_pipe() && starts_with_data(&path)?);
                (Source::file(reader, request(own_hz), health)?, own_hz)
            }
            Input::Card { name, .. } => {
                let card = CardInput::open(name, card_tracks, None, setup)?;
                let own_hz = Some(card.rate_hz());
                if card.rate_hz() == request(own_hz).rate_hz {
                    (Source::card(card, frames, health), own_hz)
                } else {
                    drop(card);
                    (Source::open(show, &stream.input, request(own_hz))?, own_hz)
                }
            }
            Input::Clip(clip) => {
                (Source::open(show, &stream.input, request(Some(clip.rate_hz)))?, Some(clip.rate_hz))
            }
            Input::Tone { .. } | Input::Callback(_) => {
                (Source::open(show, &stream.input, request(None))?, None)
            }
        };
        let rate = stream.rate_for(own_hz);
        let own_hz = own_hz.unwrap_or(rate.hz());
        let format = AudioFormat { rate, tracks: source.most_tracks(), own_hz, own_bits, is_data };
        let presumed_data_frames = if is_data { BurstDetector::HOLD_FRAMES } else { 0 };
        Ok((
            Self {
                source,
                frames,
                serial: 0,
                frames_read: 0,
                presumed_data_frames,
                has_subframes: stream.subframes,
            },
            format,
        ))
    }

    /// Gives the section after the one numbered `serial`, and returns how many of its frames came
    /// before the end. The first band to ask for a section reads it.
    pub fn take(&mut self, serial: &mut u64, track: Option<usize>, out: &mut Tracks) -> Result<usize> {
        if *serial == self.serial || self.serial == 0 {
            self.frames_read = self.source.read(self.frames)?;
            self.presumed_data_frames = self.presumed_data_frames.saturating_sub(self.frames);
            self.serial += 1;
        }
        *serial = self.serial;
        self.source.pick(if self.has_subframes { Some(1) } else { track }, out);
        Ok(self.frames_read)
    }

    /// The latest section's own subframes, left and right in turn, if the input has such.
    pub fn subframes(&self) -> impl Iterator<Item = Option<Subframe>> {
        subframes::from_piece(self.source.samples(if self.has_subframes { self.frames } else { 0 }))
    }

    pub fn is_presumed_data(&self) -> bool {
        self.presumed_data_frames > 0
    }

    pub fn flow(&self) -> Flow {
        self.source.flow()
    }
}

/// Whether full-scale-1 stereo holds IEC 61937 data. `scratch` is as long as `audio`.
pub fn holds_data(detector: &mut BurstDetector, audio: &[f32], scratch: &mut [i32]) -> bool {
    let bits = Band::Full.bits();
    let full_scale = (1 << (bits - 1)) as f32;
    scratch.iter_mut().zip(audio).for_each(|(sample, value)| *sample = (value * full_scale) as i32);
    detector.is_data(scratch, bits)
}

fn starts_with_data(path: &Path) -> Result<bool> {
    let mut reader = AudioReader::open(path)?;
    if reader.tracks() != 2 {
        return Ok(false);
    }
    let mut audio = vec![0.0; 2 * BurstDetector::HOLD_FRAMES];
    let mut filled = 0;
    while filled < audio.len()
        && let frames @ 1.. = reader.read(&mut audio[filled..])?
    {
        filled += 2 * frames;
    }
    Ok(holds_data(&mut BurstDetector::default(), &audio, &mut vec![0; audio.len()]))
}
