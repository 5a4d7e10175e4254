//! Files, tones, clips, callbacks, sound cards and streams, all read in the same way.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use infravox_dsp::audio::{self, Tone, Tracks};
use infravox_hal::file::AudioReader;

use super::audio_stream::{self, AudioStream};
use super::card::CardInput;
use super::downmix::downmix;
use super::health::{Flow, InputHealth};
use super::network::StreamInput;
use super::phase_meter::PhaseMeter;
use super::prefetch::Prefetch;
use super::read_ahead::ReadAhead;
use super::readers::{CallbackReader, ClipReader, FileReader, ReadAudio};
use super::setup::ReadRequest;
use super::subframe_reader::SubframeReader;
use super::subframes::{self, SubframeTracks};
use crate::error::{Error, Result};
use crate::show::{Clip, Input, Show};

/// The alert changes between these tones twice a second.
const ALERT_HZ: [f64; 2] = [800.0, 1000.0];
const ALERT_DBFS: f64 = -12.0;

/// An open input, and the piece of it that was read last.
pub struct Source {
    audio: Box<dyn ReadAudio>,
    /// Interleaved.
    piece: Vec<f32>,
    /// How many tracks it can come to have, and how many the piece has.
    most_tracks: usize,
    tracks: usize,
    /// The most tracks that take part when a channel names none.
    mixed_tracks: usize,
    phase: PhaseMeter,
    has_end: bool,
    flow: Flow,
    health: Arc<InputHealth>,
}

impl Source {
    /// Opens every track of `input`.
    pub fn open(show: &Show, input: &Input, request: ReadRequest) -> Result<Self> {
        let health = Arc::new(InputHealth::new(input));
        let rate_hz = request.rate_hz;
        match input {
            Input::File { path, .. } => Self::file(AudioReader::open(&show.resolve(path))?, request, health),
            Input::Tone { hz, .. } if *hz >= f64::from(rate_hz) / 2.0 => Err(Error::usage(format!(
                "{input} is too high for audio at {rate_hz} Hz; stay below half of that"
            ))),
            Input::Tone { hz, level_db } => Ok(Self::new(
                Tone::new(*hz, audio::amplitude(*level_db), rate_hz),
                1,
                false,
                request.frames,
                health,
            )),
            Input::Card { name, .. } => {
                let card = CardInput::open(name, request.card_tracks, Some(rate_hz), request.setup)?;
                Ok(Self::card(card, request.frames, health))
            }
            Input::Network { source, .. } => {
                let stream = StreamInput::open(show, source, (rate_hz, false), request.setup)?;
                Ok(Self::stream(stream, request.frames, health))
            }
            Input::Callback(callback) if callback.tracks == 0 => {
                Err(Error::usage("a callback needs a track or more"))
            }
            Input::Callback(callback) => {
                let taken = || Error::usage("this callback already has a reader; make a second one");
                let reader = CallbackReader { callback: callback.borrow().ok_or_else(taken)?, rate_hz };
                Ok(Self::new(reader, callback.tracks, false, request.frames, health))
            }
            Input::Clip(clip) if clip.rate_hz != rate_hz => {
                Err(Error::usage(format!("a clip at {} Hz cannot feed a link at {rate_hz} Hz", clip.rate_hz)))
            }
            Input::Clip(clip) => Ok(Self::clip(clip.clone(), request.looped, request.frames, health)),
        }
    }

    /// Reads a card that is already open. The reader must follow [`Self::clock_offset`].
    pub fn card(card: CardInput, frames: usize, health: Arc<InputHealth>) -> Self {
        Self::live(card.tracks(), card, frames, health)
    }

    /// The same for a stream from the network.
    pub fn stream(stream: StreamInput, frames: usize, health: Arc<InputHealth>) -> Self {
        Self::live(stream.most_tracks(), stream, frames, health)
    }

    fn live(tracks: usize, audio: impl ReadAudio + 'static, frames: usize, health: Arc<InputHealth>) -> Self {
        // The other tracks of a large interface are other booths.
        Self { mixed_tracks: 2, ..Self::new(audio, tracks, false, frames, health) }
    }

    /// Reads subframes, as the tracks that [`subframes`] describes.
    pub fn subframes(reader: SubframeReader, request: ReadRequest, health: Arc<InputHealth>) -> Result<Self> {
        if let Some(frames) = reader.frames().filter(|_| !request.looped) {
            health.length_s.get_or_init(|| frames as f64 / f64::from(request.rate_hz));
        }
        Self::decoded(
            SubframeTracks::new(reader, request.setup.job.clone()),
            subframes::TRACKS,
            false,
            request,
            health,
        )
    }

    /// Reads a file that is already open. Another thread decodes it, if the signal is live or the
    /// decoding is worth the hand-over.
    pub fn file(reader: AudioReader, request: ReadRequest, health: Arc<InputHealth>) -> Result<Self> {
        let tracks = reader.tracks();
        if let Some(frames) = reader.frames().filter(|_| !request.looped) {
            health.length_s.get_or_init(|| frames as f64 / f64::from(reader.rate_hz()));
        }
        let laborious = reader.is_compressed() || reader.rate_hz() != request.rate_hz;
        let audio = FileReader(
            AudioStream::new(reader, request.rate_hz, audio_stream::Tracks::All, request.looped)?,
            request.setup.job.clone(),
        );
        Self::decoded(audio, tracks, laborious, request, health)
    }

    fn decoded(
        audio: impl ReadAudio + 'static,
        tracks: usize,
        laborious: bool,
        request: ReadRequest,
        health: Arc<InputHealth>,
    ) -> Result<Self> {
        Ok(if request.setup.live {
            let audio = Prefetch::start(audio, tracks, request.rate_hz, Arc::clone(&health))?;
            Self::new(audio, tracks, !request.looped, request.frames, health)
        } else if laborious {
            Self::new(ReadAhead::start(audio, tracks)?, tracks, !request.looped, request.frames, health)
        } else {
            Self::new(audio, tracks, !request.looped, request.frames, health)
        })
    }

    /// As [`Self::open`], but a file is decoded into memory, as one track, and can be rewound.
    pub fn preloaded(show: &Show, input: &Input, request: ReadRequest) -> Result<Self> {
        let Input::File { path, track } = input else { return Self::open(show, input, request) };
        let tracks = track.map_or(audio_stream::Tracks::Mono, |track| audio_stream::Tracks::One(track - 1));
        let stream =
            AudioStream::new(AudioReader::open(&show.resolve(path))?, request.rate_hz, tracks, false)?;
        let mut audio = FileReader(stream, request.setup.job.clone());
        // Pages that the message does not reach are never touched, and so take no memory.
        let mut samples = vec![0.0; Input::LONGEST_MESSAGE_S * request.rate_hz as usize + 1];
        let (length, _) = audio.read(&mut samples)?;
        input.check_message(length as f64 / f64::from(request.rate_hz))?;
        samples.truncate(length);
        let health = Arc::new(InputHealth::new(input));
        Ok(Self::clip(Clip::new(request.rate_hz, 1, samples), request.looped, request.frames, health))
    }

    /// An endless two-tone alert.
    pub fn alert(rate_hz: u32, frames: usize) -> Self {
        let half_second = rate_hz as usize / 2;
        let mut samples = vec![0.0; 2 * half_second];
        for (half, hz) in samples.chunks_mut(half_second).zip(ALERT_HZ) {
            Tone::new(hz, audio::amplitude(ALERT_DBFS), rate_hz).fill(half);
        }
        Self::clip(Clip::new(rate_hz, 1, samples), true, frames, Arc::default())
    }

    fn clip(clip: Clip, looped: bool, frames: usize, health: Arc<InputHealth>) -> Self {
        let tracks = clip.tracks;
        Self::new(ClipReader::new(clip, looped), tracks, !looped, frames, health)
    }

    fn new(
        audio: impl ReadAudio + 'static,
        tracks: usize,
        has_end: bool,
        frames: usize,
        health: Arc<InputHealth>,
    ) -> Self {
        health.most_tracks.get_or_init(|| tracks);
        health.tracks.store(tracks, Relaxed);
        let piece = vec![0.0; frames * tracks];
        Self {
            audio: Box::new(audio),
            piece,
            most_tracks: tracks,
            tracks,
            mixed_tracks: tracks,
            phase: PhaseMeter::default(),
            has_end,
            flow: Flow::Playing,
            health,
        }
    }

    /// Reads the next piece, filling it up with silence. Returns how many frames came before the end.
    pub fn read(&mut self, frames: usize) -> Result<usize> {
        let piece = &mut self.piece[..frames * self.most_tracks];
        let (values, flow) =
            if self.flow == Flow::Ended { (0, Flow::Ended) } else { self.audio.read(piece)? };
        piece[values..].fill(0.0);
        if let Some(tracks) = self.audio.tracks() {
            self.tracks = tracks;
            self.health.tracks.store(tracks, Relaxed);
        }
        let piece = &piece[..frames * self.tracks];
        self.health.track_peaks.get().into_iter().for_each(|peaks| peaks.update(piece, self.tracks));
        if self.mixed_tracks.min(self.tracks) == 2 {
            self.health.opposite_phase.store(self.phase.update(piece, self.tracks), Relaxed);
        }
        if flow != self.flow {
            self.flow = flow;
            self.health.set_flow(flow);
        }
        Ok(if flow == Flow::Ended { values / self.tracks } else { frames })
    }

    /// Copies the piece into mono or stereo `out`: from `track`, or else a mix.
    pub fn pick(&self, track: Option<usize>, out: &mut Tracks) {
        match track.filter(|&track| track > self.tracks) {
            // No other track may stand in for one that a stream has lost.
            Some(missing) => {
                self.audio.miss_track(missing);
                out.iter_mut().for_each(|side| side.fill(0.0));
            }
            None => downmix(&self.piece, self.tracks, track, self.mixed_tracks.min(self.tracks), out),
        }
    }

    /// The first `frames` of the piece, interleaved.
    pub fn samples(&self, frames: usize) -> &[f32] {
        &self.piece[..frames * self.tracks]
    }

    /// Starts again from the beginning, if the audio is in memory.
    pub fn rewind(&mut self) {
        self.audio.rewind();
        self.flow = Flow::Playing;
        self.health.set_flow(Flow::Playing);
    }

    pub fn clock_offset(&self) -> f64 {
        self.audio.clock_offset()
    }

    pub fn most_tracks(&self) -> usize {
        self.most_tracks
    }

    pub fn has_end(&self) -> bool {
        self.has_end
    }

    pub fn flow(&self) -> Flow {
        self.flow
    }

    pub fn health(&self) -> Arc<InputHealth> {
        Arc::clone(&self.health)
    }
}
