//! What runs on JACK's own thread.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64};

use crossbeam_channel::{Receiver, Sender};
use jack::{AudioIn, AudioOut, Client, Control, Frames, Port, ProcessScope};

use crate::device::card::session::Session;

/// How many cards one process can have open on JACK.
pub(super) const MOST_STREAMS: usize = 64;
/// A longer period is moved in pieces.
pub(super) const PIECE_FRAMES: usize = 1024;

/// Our ports for the tracks in use.
pub(super) enum Ports {
    Input(Vec<Port<AudioIn>>),
    Output(Vec<Port<AudioOut>>),
}

/// One session's share of each cycle.
pub(super) struct PortGroup {
    pub session: Arc<Session>,
    pub ports: Ports,
    /// The track of the first port. Frames are as wide as the card, up to the track of the last.
    pub first_track: usize,
    pub card_tracks: usize,
    pub samples: Vec<f32>,
    /// Until it is set, the ports carry only JACK's silence.
    pub connected: Arc<AtomicBool>,
    /// The time at which the next cycle should start.
    pub next_frame: Option<Frames>,
}

impl PortGroup {
    fn process(&mut self, scope: &ProcessScope) {
        let (now, frames, width) = (scope.last_frame_time(), scope.n_frames() as usize, self.card_tracks);
        if !self.connected.load(Relaxed) {
            self.next_frame = None;
            return self.silence(scope);
        }
        let expected = self.next_frame.replace(now.wrapping_add(scope.n_frames()));
        if let Some(missed @ 1..) = expected.map(|expected| now.wrapping_sub(expected) as i32) {
            self.session.slip(if missed as u32 > self.session.settings.rate_hz {
                0
            } else {
                missed as usize
            });
        }
        for start in (0..frames).step_by(PIECE_FRAMES) {
            let samples = &mut self.samples[..(frames - start).min(PIECE_FRAMES) * width];
            match &mut self.ports {
                Ports::Input(ports) => {
                    for (track, port) in (self.first_track..).zip(ports) {
                        let frames = samples.chunks_exact_mut(width).zip(&port.as_slice(scope)[start..]);
                        frames.for_each(|(frame, &sample)| frame[track] = sample);
                    }
                    self.session.exchange(samples, width);
                }
                Ports::Output(ports) => {
                    self.session.exchange(samples, width);
                    for (track, port) in (self.first_track..).zip(ports) {
                        let frames = samples.chunks_exact(width).zip(&mut port.as_mut_slice(scope)[start..]);
                        frames.for_each(|(frame, sample)| *sample = frame[track]);
                    }
                }
            }
        }
    }

    /// JACK would otherwise play an output's last period over and over.
    fn silence(&mut self, scope: &ProcessScope) {
        if let Ports::Output(ports) = &mut self.ports {
            ports.iter_mut().for_each(|port| port.as_mut_slice(scope).fill(0.0));
        }
    }
}

#[derive(Debug, Default)]
pub(super) struct Counts {
    pub cycles: AtomicU64,
    pub xruns: AtomicU64,
}

pub(super) struct Process {
    pub streams: Vec<PortGroup>,
    /// Streams come in, and go back once their session has ended, since this thread must not free them.
    pub added: Receiver<PortGroup>,
    pub retired: Sender<PortGroup>,
    pub counts: Arc<Counts>,
}

impl jack::ProcessHandler for Process {
    fn process(&mut self, _: &Client, scope: &ProcessScope) -> Control {
        let room = MOST_STREAMS - self.streams.len();
        self.streams.extend(self.added.try_iter().take(room));
        self.streams.iter_mut().for_each(|stream| stream.process(scope));
        if let Some(at) = self.streams.iter().position(|stream| stream.session.ended())
            && !self.retired.is_full()
        {
            let mut stream = self.streams.swap_remove(at);
            stream.silence(scope);
            let _ = self.retired.try_send(stream);
        }
        self.counts.cycles.fetch_add(1, Relaxed);
        Control::Continue
    }
}

pub(super) struct Notifications(pub Arc<Counts>);

impl jack::NotificationHandler for Notifications {
    fn xrun(&mut self, _: &Client) -> Control {
        self.0.xruns.fetch_add(1, Relaxed);
        Control::Continue
    }
}
