//! An audio file at the rate and track count that a link wants.

use infravox_hal::file::{AudioReader, RateConverter};

use super::downmix::downmix;
use crate::error::{Error, Result};

const CHUNK_FRAMES: usize = 1024;

/// Which of a file's tracks to take.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Tracks {
    /// The mean of all.
    Mono,
    /// One track, counted from 0.
    One(usize),
    /// All, as they are.
    All,
}

/// Interleaved audio from a file. Where rate and tracks are already right, it is untouched.
pub struct AudioStream {
    mixer: Mixer,
    converter: Option<RateConverter>,
}

impl AudioStream {
    /// A `looped` file starts again with no gap; a pipe just ends.
    pub fn new(reader: AudioReader, rate_hz: u32, tracks: Tracks, looped: bool) -> Result<Self> {
        let (name, own_rate_hz, own_tracks) = (reader.name(), reader.rate_hz(), reader.tracks());
        RateConverter::check_rate(name, own_rate_hz)?;
        let (mix, tracks) = match tracks {
            Tracks::One(index) if index >= own_tracks => {
                return Err(Error::usage(format!(
                    "{name} has no track {}: its last is {own_tracks}",
                    index + 1
                )));
            }
            Tracks::All => (tracks, own_tracks),
            Tracks::Mono | Tracks::One(_) => (tracks, 1),
        };
        let converter =
            (own_rate_hz != rate_hz).then(|| RateConverter::new(own_rate_hz, rate_hz, tracks)).transpose()?;
        let unmixed = vec![0.0; if tracks == own_tracks { 0 } else { CHUNK_FRAMES * own_tracks }];
        Ok(Self { mixer: Mixer { reader, mix, tracks, looped, unmixed }, converter })
    }

    /// Samples in each frame that [`Self::read`] gives.
    pub fn tracks(&self) -> usize {
        self.mixer.tracks
    }

    /// What the user should know about damage, once: ask after opening and at the end.
    pub fn take_warning(&mut self) -> Option<String> {
        self.mixer.reader.take_warning()
    }

    /// Fills `samples` and returns the number of frames, which falls short only at the end.
    pub fn read(&mut self, samples: &mut [f32]) -> Result<usize> {
        Ok(match &mut self.converter {
            Some(converter) => converter.read(|frames| self.mixer.read(frames), samples)?,
            None => self.mixer.read(samples)?,
        })
    }
}

/// The file at its own rate, looped and mixed.
struct Mixer {
    reader: AudioReader,
    mix: Tracks,
    tracks: usize,
    looped: bool,
    /// Empty where the tracks need no mixing.
    unmixed: Vec<f32>,
}

impl Mixer {
    fn read(&mut self, samples: &mut [f32]) -> infravox_hal::Result<usize> {
        let wanted = samples.len() / self.tracks;
        let mut done = 0;
        while done < wanted {
            let frames = self.read_some(&mut samples[done * self.tracks..wanted * self.tracks])?;
            if frames == 0 && !(self.looped && self.reader.rewind()?) {
                break;
            }
            done += frames;
        }
        Ok(done)
    }

    fn read_some(&mut self, samples: &mut [f32]) -> infravox_hal::Result<usize> {
        if self.unmixed.is_empty() {
            return self.reader.read(samples);
        }
        let own_tracks = self.reader.tracks();
        let unmixed = &mut self.unmixed[..CHUNK_FRAMES.min(samples.len() / self.tracks) * own_tracks];
        let frames = self.reader.read(unmixed)?;
        let track = if let Tracks::One(index) = self.mix { Some(index + 1) } else { None };
        downmix(unmixed, own_tracks, track, own_tracks, &mut [&mut samples[..frames], &mut []]);
        Ok(frames)
    }
}

#[cfg(test)]
mod tests {
    use std::f64::consts::TAU;

    use infravox_hal::file::{WavSpec, WavWriter};

    use super::*;

    fn stream(
        samples: &[f32],
        rate_hz: u32,
        own_tracks: u16,
        tracks: Tracks,
        looped: bool,
    ) -> Result<AudioStream> {
        let file = tempfile::NamedTempFile::new().unwrap();
        WavWriter::create(file.path(), WavSpec { rate_hz, tracks: own_tracks, bits: 24 })?.write(samples)?;
        AudioStream::new(AudioReader::open(file.path())?, 44_100, tracks, looped)
    }

    fn take(mut stream: AudioStream, most_frames: usize) -> Vec<f32> {
        let mut samples = vec![0.0; most_frames * stream.tracks()];
        let frames: usize =
            samples.chunks_mut(77 * stream.tracks()).map(|piece| stream.read(piece).unwrap()).sum();
        samples.truncate(frames * stream.tracks());
        samples
    }

    fn tone(frequency_hz: f64, rate_hz: u32, frames: u32) -> Vec<f32> {
        (0..frames)
            .map(|n| 0.5 * (TAU * frequency_hz * f64::from(n) / f64::from(rate_hz)).sin() as f32)
            .collect()
    }

    #[test]
    fn any_rate_keeps_its_length_pitch_and_timing() {
        // Where the filter's delay is not a whole number of samples, the fraction stays.
        for (rate_hz, late_samples) in
            [(1234, -0.887), (8000, 0.5), (22_050, 0.0), (44_101, 0.0), (48_000, 0.5), (192_000, 0.5)]
        {
            let frames = 2 * rate_hz;
            let converted = take(
                stream(&tone(100.0, rate_hz, frames), rate_hz, 1, Tracks::Mono, false).unwrap(),
                100_000,
            );
            assert_eq!(converted.len(), 88_200, "{rate_hz}");
            let expected = |n: usize| 0.5 * (TAU * 100.0 * (n as f64 - late_samples) / 44_100.0).sin() as f32;
            let worst = (40_000..48_000).map(|n| (converted[n] - expected(n)).abs()).fold(0.0, f32::max);
            // A slip of one sample would make 0.0071.
            assert!(worst < 0.0002, "{rate_hz}: {worst}");
        }
    }

    #[test]
    fn resampling_passes_20_khz_and_stops_what_would_alias() {
        let peak = |frequency_hz| {
            let converted = take(
                stream(&tone(frequency_hz, 96_000, 24_000), 96_000, 1, Tracks::Mono, false).unwrap(),
                9000,
            );
            converted[3000..].iter().fold(0.0, |peak, sample| sample.abs().max(peak))
        };
        assert!((peak(20_000.0) - 0.5).abs() < 0.005);
        assert!(peak(24_000.0) < 1e-5);
    }

    #[test]
    fn tracks_are_picked_or_mixed_and_a_loop_has_no_gap() {
        let frames = [0.5, 0.25, -0.125, 0.0];
        let read = |own_tracks, tracks, looped| {
            take(stream(&frames, 44_100, own_tracks, tracks, looped).unwrap(), 5)
        };
        assert_eq!(read(2, Tracks::Mono, false), [0.375, -0.0625]);
        assert_eq!(read(2, Tracks::One(1), true), [0.25, 0.0, 0.25, 0.0, 0.25]);
        assert_eq!(read(4, Tracks::Mono, false), [0.156_25]);
        assert_eq!(read(4, Tracks::All, false), frames);
        assert!(stream(&frames, 44_100, 2, Tracks::One(2), false).is_err());
    }
}
