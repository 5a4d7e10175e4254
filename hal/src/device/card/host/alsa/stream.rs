//! A PCM that is moving frames.

use std::time::{Duration, Instant};

use alsa::ValueOr;
use alsa::pcm::{Access, Frames, HwParams, PCM, State};
use rustix::io::Errno;

use super::probe::{self, ENCODINGS};
use crate::device::card::description::Card;
use crate::device::card::host::encoding::Encoding;
use crate::device::card::session::{POLL_INTERVAL, Session};
use crate::device::{Direction, Pacer};

/// A capture's buffer is kept empty, so its length costs no delay.
const CAPTURE_BUFFER: Duration = Duration::from_millis(200);
/// A PCM with no clock makes up no more lost time than this.
const LONGEST_ARREARS: Duration = Duration::from_secs(3);
/// A PCM that runs this much faster than its rate has no clock.
const UNPACED_SPEED: f64 = 1.5;

/// Whether the PCM takes samples in a layout that a [`PcmStream`] has.
pub(super) fn is_usable(pcm: &PCM) -> bool {
    HwParams::any(pcm).is_ok_and(|offer| {
        offer.test_access(Access::RWInterleaved).is_ok()
            && ENCODINGS.iter().any(|&(format, _)| offer.test_format(format).is_ok())
    })
}

pub(super) struct PcmStream<'a> {
    pcm: PCM,
    session: &'a Session,
    encoding: Encoding,
    tracks: usize,
    buffer_frames: usize,
    /// One period of each.
    samples: Vec<f32>,
    bytes: Vec<u8>,
}

impl<'a> PcmStream<'a> {
    pub fn open(pcm: PCM, card: &Card, session: &'a Session) -> alsa::Result<Self> {
        let (settings, offer) = (&session.settings, HwParams::any(&pcm)?);
        offer.set_access(Access::RWInterleaved)?;
        offer.set_rate(settings.rate_hz, ValueOr::Nearest)?;
        let needed = settings.last_track().max(2);
        let wanted = match card.tracks_hidden {
            true => needed,
            false if probe::remixes(&pcm)? => card.tracks,
            false => needed.min(card.tracks),
        } as u32;
        let enough = (wanted..=card.tracks as u32).find(|&count| offer.test_channels(count).is_ok());
        let tracks = offer.set_channels_near(enough.unwrap_or(wanted))? as usize;
        let usable = ENCODINGS.into_iter().find(|&(format, _)| offer.test_format(format).is_ok());
        let (format, encoding) = usable.unwrap_or(ENCODINGS[0]);
        offer.set_format(format)?;
        let period =
            offer.set_period_size_near(settings.period_frames() as Frames, ValueOr::Nearest)? as usize;
        let reserve = match session.direction() {
            Direction::Input => settings.frames_in(settings.latency + CAPTURE_BUFFER),
            Direction::Output => settings.frames_in(settings.latency),
        };
        offer.set_buffer_size_near((reserve.next_multiple_of(period.max(1)) + period) as Frames)?;
        pcm.hw_params(&offer)?;
        drop(offer);

        let (buffer_frames, period) =
            pcm.get_params().map(|(buffer, period)| (buffer as usize, period as usize))?;
        let control = pcm.sw_params_current()?;
        control.set_avail_min(period as Frames)?;
        let is_output = session.direction() == Direction::Output;
        control.set_start_threshold(if is_output {
            (buffer_frames / period * period) as Frames
        } else {
            1
        })?;
        pcm.sw_params(&control)?;
        drop(control);

        session.opened(tracks, if is_output { buffer_frames } else { period });
        let (samples, bytes) = (vec![0.0; period * tracks], vec![0; period * tracks * encoding.bytes()]);
        Ok(Self { pcm, session, encoding, tracks, buffer_frames, samples, bytes })
    }

    /// Moves frames until the session ends or the card is lost.
    pub fn run(mut self) -> alsa::Result<()> {
        let rate_hz = f64::from(self.session.settings.rate_hz);
        let (period_s, buffer_s) =
            ((self.samples.len() / self.tracks) as f64 / rate_hz, self.buffer_frames as f64 / rate_hz);
        let (started, mut moved_s, mut pacer) = (Instant::now(), 0.0, None);
        while self.move_period()? {
            // The `null` plug-in never waits, and this thread may have real-time priority.
            moved_s += period_s;
            if moved_s > 2.0 * buffer_s + UNPACED_SPEED * started.elapsed().as_secs_f64() || pacer.is_some() {
                pacer.get_or_insert_with(|| Pacer::new(LONGEST_ARREARS)).wait(period_s);
            }
        }
        Ok(())
    }

    /// Returns false if the session has ended.
    fn move_period(&mut self) -> alsa::Result<bool> {
        let is_output = self.session.direction() == Direction::Output;
        let (frame_bytes, mut moved_bytes) = (self.tracks * self.encoding.bytes(), 0);
        let mut to_fetch = is_output;
        while moved_bytes < self.bytes.len() {
            if self.session.ended() {
                return Ok(false);
            }
            let moved = self.wait().and_then(|ready| {
                if ready && std::mem::take(&mut to_fetch) {
                    self.session.exchange(&mut self.samples, self.tracks);
                    self.encoding.encode(&self.samples, &mut self.bytes);
                }
                match (ready, is_output) {
                    (false, _) => Ok(0),
                    (true, true) => self.pcm.io_bytes().writei(&self.bytes[moved_bytes..]),
                    (true, false) => self.pcm.io_bytes().readi(&mut self.bytes[moved_bytes..]),
                }
            });
            match moved.map_err(|error| (Errno::from_raw_os_error(error.errno()), error)) {
                Ok(frames) => moved_bytes += frames * frame_bytes,
                Err((Errno::AGAIN | Errno::INTR, _)) => {}
                // The buffer overran or ran dry, or the computer was suspended.
                Err((Errno::PIPE | Errno::STRPIPE, _)) => {
                    self.session.slip(0);
                    self.pcm.prepare()?;
                }
                Err((_, error)) => return Err(error),
            }
        }
        if !is_output {
            self.encoding.decode(&self.bytes, &mut self.samples);
            self.session.exchange(&mut self.samples, self.tracks);
        }
        Ok(true)
    }

    /// Waits a moment for a period's room or samples.
    fn wait(&self) -> alsa::Result<bool> {
        if self.session.direction() == Direction::Input && self.pcm.state() == State::Prepared {
            self.pcm.start()?;
        }
        self.pcm.wait(Some(POLL_INTERVAL.as_millis() as u32))
    }
}
