//! Bytes to and from a recording of one modem.

use std::fs::File;
use std::io::{BufReader, Read, Write};
use std::path::Path;

use infravox_dsp::voiceband::{Event, Mode, Receiver, Role, SAMPLE_RATE_HZ, Sink, Transmitter};
use infravox_engine::internal::{AudioStream, Tracks};
use infravox_engine::{Error, Result};
use infravox_hal::file::{AudioReader, WavSpec, WavWriter};
use serde::Serialize;

use super::packing::{Packer, Shape, Unpacker};
use super::port::{cannot_read, cannot_write, create_output, open_input};
use super::report::ModeReport;
use super::seconds;

const CHUNK: usize = 4096;

#[derive(Debug, Default, Serialize)]
pub struct Report {
    #[serde(flatten)]
    mode: ModeReport,
    seconds: f64,
    bytes: u64,
    #[serde(flatten)]
    reception: Option<Reception>,
}

#[derive(Clone, Copy, Debug, Default, Serialize)]
struct Reception {
    bursts: u64,
    failed_trainings: u64,
    dropouts: u64,
    damaged: u64,
    mer_db: Option<f32>,
}

/// The bits of a file, which end early if it fails.
struct FileBits<'a> {
    path: &'a Path,
    reader: BufReader<File>,
    shape: Shape,
    packer: Packer,
    piece: Vec<u8>,
    bytes: u64,
    ended: Option<Result<()>>,
}

impl FileBits<'_> {
    /// Returns whether there was more.
    fn pack_more(&mut self) -> Result<bool> {
        self.piece.clear();
        let mut piece = self.reader.by_ref().take(self.packer.piece_bytes() as u64);
        let length = piece.read_to_end(&mut self.piece).map_err(|error| cannot_read(self.path, error))?;
        self.shape.check(&self.piece)?;
        self.bytes += length as u64;
        if length > 0 {
            self.packer.pack(&self.piece);
        }
        Ok(length > 0)
    }
}

impl Iterator for FileBits<'_> {
    type Item = bool;

    fn next(&mut self) -> Option<bool> {
        if self.packer.is_empty() && self.ended.is_none() {
            self.ended = match self.pack_more() {
                Ok(true) => None,
                last => Some(last.map(drop)),
            };
        }
        self.packer.next_bit()
    }
}

/// Writes `input` as one burst in a WAV file.
pub fn encode(mode: Mode, sender: Role, shape: Shape, input: &Path, output: &Path) -> Result<Report> {
    let mut transmitter = Transmitter::new(mode, sender).map_err(Error::usage)?;
    let (reader, packer) = (BufReader::new(open_input(input)?), Packer::new(shape));
    let mut bits = FileBits { path: input, reader, shape, packer, piece: Vec::new(), bytes: 0, ended: None };
    let mut writer = WavWriter::create(output, WavSpec { rate_hz: SAMPLE_RATE_HZ, tracks: 1, bits: 16 })?;
    let (mut chunk, mut samples) = ([0.0; CHUNK], 0);
    loop {
        let length = transmitter.fill(&mut chunk, &mut bits);
        writer.write(&chunk[..length])?;
        samples += length as u64;
        if length < CHUNK {
            break;
        }
    }
    writer.finish()?;
    bits.ended.transpose()?;
    tracing::info!("{} bytes in {:.2} s of {mode}", bits.bytes, seconds(samples));
    Ok(Report { mode: Some(mode).into(), seconds: seconds(samples), bytes: bits.bytes, reception: None })
}

/// What a receiver at one rate has found.
struct Findings {
    mode: Mode,
    unpacker: Unpacker,
    bytes: Vec<u8>,
    reception: Reception,
}

impl Sink for Findings {
    fn bit(&mut self, bit: bool) {
        self.unpacker.push(bit, &mut self.bytes);
    }

    fn event(&mut self, event: Event) {
        match event {
            // V.33's rate word may name another rate than the receiver's.
            Event::Connected(mode) => (self.mode, self.reception.bursts) = (mode, self.reception.bursts + 1),
            Event::CarrierRestored => self.reception.dropouts += 1,
            Event::TrainingFailed => self.reception.failed_trainings += 1,
            _ => {}
        }
        self.unpacker.interrupt();
    }
}

/// Writes the data of every burst in `input`. It keeps to the first of `modes` that connects.
pub fn decode(
    modes: &[Mode],
    sender: Role,
    shape: Shape,
    tracks: Tracks,
    input: &Path,
    output: &Path,
) -> Result<Report> {
    let candidate = |&mode: &Mode| {
        let findings = Findings {
            mode,
            unpacker: Unpacker::new(shape, mode),
            bytes: Vec::new(),
            reception: Reception::default(),
        };
        Ok((Receiver::new(mode, sender).map_err(Error::usage)?, findings))
    };
    let mut candidates = modes.iter().map(candidate).collect::<Result<Vec<_>>>()?;
    let mut audio = AudioStream::new(AudioReader::open(input)?, SAMPLE_RATE_HZ, tracks, false)?;
    let (mut chunk, mut samples, mut bytes, mut file) = ([0.0; CHUNK], 0, 0, None);
    loop {
        let length = audio.read(&mut chunk)?;
        samples += length as u64;
        for (receiver, findings) in &mut candidates {
            receiver.process(&chunk[..length], findings);
            findings.reception.mer_db = receiver.mer_db().or(findings.reception.mer_db);
            if length < CHUNK {
                receiver.finish(findings);
            }
        }
        if let Some(found) = candidates.iter().position(|(_, findings)| findings.reception.bursts > 0) {
            candidates.swap(0, found);
            candidates.truncate(1);
            // The output is made only now, so that a failure leaves an older file alone.
            let file = match &mut file {
                Some(file) => file,
                none => none.insert(create_output(output)?),
            };
            let found = std::mem::take(&mut candidates[0].1.bytes);
            file.write_all(&found).map_err(|error| cannot_write(output, error))?;
            bytes += found.len() as u64;
        }
        if length < CHUNK {
            break;
        }
    }
    audio.take_warning().into_iter().for_each(|warning| tracing::warn!("{warning}"));
    let Findings { mode, unpacker, reception, .. } = &candidates[0].1;
    let reception = Reception { damaged: unpacker.damaged, ..*reception };
    let mode = (reception.bursts > 0).then_some(*mode);
    if let Some(mode) = mode {
        tracing::info!("{bytes} bytes of {mode}");
    }
    Ok(Report { mode: mode.into(), seconds: seconds(samples), bytes, reception: Some(reception) })
}

impl Report {
    /// Fails if decoding `wanted` found nothing, or is known to have missed something.
    pub fn verdict(&self, wanted: impl std::fmt::Display) -> Result<()> {
        let flaw = match self.reception {
            Some(Reception { bursts: 0, failed_trainings: 1.., .. }) => {
                return Err(Error::failed(format!(
                    "found a training signal, but no {wanted} after it: check --bit-rate"
                )));
            }
            Some(Reception { bursts: 0, .. }) => {
                return Err(Error::failed(format!(
                    "found no {wanted}: check --type, or see what `infravox modem listen` finds"
                )));
            }
            Some(Reception { dropouts: count @ 1.., .. }) => format!("the signal dropped out {count} times"),
            Some(Reception { failed_trainings: count @ 1.., .. }) => {
                format!("{count} bursts could not be read")
            }
            Some(Reception { damaged: count @ 1.., .. }) => {
                format!("{count} characters or frames were damaged")
            }
            _ => return Ok(()),
        };
        Err(Error::failed(format!("{flaw}, so the data that was written is incomplete or wrong")))
    }
}
