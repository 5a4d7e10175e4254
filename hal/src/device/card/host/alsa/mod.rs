//! ALSA, through libasound.

mod names;
mod probe;
mod stream;

use std::sync::Arc;

use alsa::pcm::PCM;
use rustix::io::Errno;

use self::stream::PcmStream;
use super::interface::{Host, own_name};
use crate::Result;
use crate::device::Direction;
use crate::device::card::description::{Card, Entry};
use crate::device::card::session::{Session, cannot_open, gone};

pub(super) struct Alsa;

/// Also keeps what libasound would print, on this thread, off the terminal.
fn stream_of(direction: Direction) -> alsa::Direction {
    let _ = alsa::Output::local_error_handler();
    match direction {
        Direction::Input => alsa::Direction::Capture,
        Direction::Output => alsa::Direction::Playback,
    }
}

fn open(pcm: &str, direction: Direction) -> alsa::Result<PCM> {
    PCM::new(pcm, stream_of(direction), true)
}

fn is_absence(error: &alsa::Error) -> bool {
    matches!(Errno::from_raw_os_error(error.errno()), Errno::NOENT | Errno::NODEV | Errno::NXIO)
}

fn cause(error: alsa::Error) -> String {
    match Errno::from_raw_os_error(error.errno()) {
        Errno::BUSY => "it is busy; close the program that holds it, or name it on the sound server".into(),
        Errno::ACCESS => "permission is denied; join the group `audio`".into(),
        _ => error.to_string(),
    }
}

impl Host for Alsa {
    fn name(&self) -> &'static str {
        "alsa"
    }

    fn entries(&self, direction: Direction) -> Result<Vec<Entry>> {
        Ok(names::entries(stream_of(direction)))
    }

    fn default_entry(&self, _direction: Direction) -> Option<Entry> {
        Some(names::entry("default", "Default ALSA device"))
    }

    fn unlisted_entry(&self, name: &str, direction: Direction) -> Result<Option<Entry>> {
        if !names::is_plain_name(name)? {
            return Ok(None);
        }
        let stream = stream_of(direction);
        let pcm = names::lasting_name(name).unwrap_or_else(|| name.to_owned());
        let unlisted = names::entry(&pcm, &pcm);
        let listed = names::entries(stream).into_iter().find(|entry| entry.id == unlisted.id);
        let exists = || !open(&pcm, direction).is_err_and(|error| is_absence(&error));
        Ok(listed.or_else(|| exists().then_some(unlisted)))
    }

    fn describe(&self, entry: &Entry, direction: Direction) -> Result<Card> {
        let card =
            open(own_name(&entry.id), direction).and_then(|pcm| probe::describe(&pcm, entry, direction));
        card.map_err(|error| cannot_open(&entry.id, direction, cause(error)))
    }

    fn run(&self, session: &Arc<Session>) -> Result<()> {
        let (name, direction, rate_hz) =
            (own_name(&session.id), session.direction(), session.settings.rate_hz);
        let refusal =
            |error| if is_absence(&error) { gone(&session.id) } else { session.refusal(cause(error)) };
        let card =
            open(name, direction).and_then(|pcm| probe::describe(&pcm, &names::entry(name, name), direction));
        let (card, mut pcm) = (card.map_err(refusal)?, open(name, direction).map_err(refusal)?);
        if alsa::pcm::HwParams::any(&pcm).and_then(|offer| offer.test_rate(rate_hz)).is_err() {
            return Err(session.refusal(format_args!("it does not run at {rate_hz} Hz")));
        }
        if !stream::is_usable(&pcm) {
            // At the card's own rate and tracks, the plug-in only rearranges bytes.
            drop(pcm);
            pcm = open(&format!("plug:'{name}'"), direction).map_err(refusal)?;
        }
        PcmStream::open(pcm, &card, session).map_err(refusal)?.run().map_err(|_| gone(&session.id))
    }
}
