//! The thread that keeps an input on the stream that is announced under its name.

use std::sync::{Arc, Mutex};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use crossbeam_channel::{RecvTimeoutError, Sender, bounded};
use infravox_hal::device::network::{Announcement, Stream, Subscription};

use super::opener::Opener;
use crate::error::{Error, Result};
use crate::input::clocked::ClockedInput;
use crate::job::StreamFault;
use crate::lock;

const INTERVAL: Duration = Duration::from_millis(50);
/// An announcement that comes this soon after the start has kept nobody waiting.
const PATIENCE: Duration = Duration::from_secs(1);

/// The stream that is open. The signal path only ever tries the lock, and the follower holds it only to
/// exchange one for another.
pub(super) type Slot = Arc<Mutex<Option<ClockedInput<Stream>>>>;

/// Dropping it ends the thread.
pub(super) struct Follower {
    release: Option<Sender<()>>,
    thread: Option<JoinHandle<()>>,
}

impl Follower {
    pub fn start(mut subscription: Subscription, opener: Opener, slot: Slot) -> Result<Self> {
        let ((release, released), start) = (bounded(0), Instant::now());
        let follow = move || {
            loop {
                let playing = opener.health.device.present();
                let fault = match subscription.update(playing).cloned() {
                    Some(announcement) => {
                        take_up(&announcement, &opener, &slot).err().map(StreamFault::Refused)
                    }
                    None => (start.elapsed() > PATIENCE).then_some(StreamFault::NotAnnounced),
                };
                if fault.is_some() {
                    opener.health.set_absent();
                }
                let fault = fault.or((subscription.namesakes() > 0).then_some(StreamFault::Namesakes));
                let announcements = Some(subscription.listener().counts());
                let mut opening = opener.state.opening();
                (opening.fault, opening.announcements) = (fault, announcements);
                drop(opening);
                if released.recv_timeout(INTERVAL) != Err(RecvTimeoutError::Timeout) {
                    return;
                }
            }
        };
        let thread = std::thread::Builder::new().name("stream follower".into()).spawn(follow);
        let failed = |error| Error::failed(format!("cannot start a thread to follow a stream: {error}"));
        Ok(Self { release: Some(release), thread: Some(thread.map_err(failed)?) })
    }
}

impl Drop for Follower {
    fn drop(&mut self) {
        self.release = None;
        let _ = self.thread.take().map(JoinHandle::join);
    }
}

/// Opens the announced stream, unless it is open, or says why that cannot be.
fn take_up(announcement: &Announcement, opener: &Opener, slot: &Slot) -> std::result::Result<(), String> {
    let exchange = |new| std::mem::replace(&mut *lock(slot), new);
    let description = announcement.description.as_ref();
    if opener.state.opening().description.take_if(|open| description != Ok(&*open)).is_some() {
        // The new stream may need the old one's port.
        drop(exchange(None));
        opener.health.set_absent();
    }
    if opener.state.opening().description.is_none() {
        exchange(Some(opener.open(description?).map_err(|error| error.to_string())?));
    }
    Ok(())
}
