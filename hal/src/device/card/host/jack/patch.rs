//! Our ports for one card, and the connections between them and the card's.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use jack::{Client, LatencyType, Port, PortSpec};

use super::connection::Connection;
use super::peers;
use super::process::{PIECE_FRAMES, PortGroup, Ports};
use crate::Result;
use crate::device::Direction;
use crate::device::card::host::interface::own_name;
use crate::device::card::session::{Session, gone};

pub(super) struct Patch<'a> {
    session: &'a Session,
    first_track: usize,
    own_ports: Vec<String>,
    connected: Arc<AtomicBool>,
}

/// Fails unless the session's card is there and runs at its rate.
pub(super) fn check(client: &Client, session: &Session) -> Result<()> {
    let (rate_hz, wanted_hz) = (client.sample_rate(), session.settings.rate_hz);
    if peers::ports_of(client, own_name(&session.id), session.direction()).is_empty() {
        Err(gone(&session.id))
    } else if rate_hz != wanted_hz {
        Err(session.refusal(format_args!("JACK runs at {rate_hz} Hz, and this job needs {wanted_hz} Hz")))
    } else {
        Ok(())
    }
}

/// The tracks that the session would use of a card that has `card_tracks`.
fn tracks_in_use(session: &Session, card_tracks: usize) -> std::ops::Range<usize> {
    let (first, last) = (session.settings.first_track, session.settings.last_track());
    match (session.direction(), first) {
        (Direction::Input, _) => first.unwrap_or(0)..last,
        (Direction::Output, Some(first)) => first..last.min(card_tracks).max(first + 1),
        (Direction::Output, None) => 0..last.max(2).min(card_tracks).max(1),
    }
}

/// Names the ports after their tracks, and after their card's number if that is not the first.
fn register<S: PortSpec + Default>(
    client: &Client,
    kind: &str,
    tracks: std::ops::Range<usize>,
) -> (Vec<Port<S>>, Vec<String>) {
    let name = |card: usize, track: usize| match card {
        1 => format!("{kind}_{}", track + 1),
        _ => format!("{kind}{card}_{}", track + 1),
    };
    let full_name = |card, track| format!("{}:{}", client.name(), name(card, track));
    let is_free =
        |&card: &usize| tracks.clone().all(|track| client.port_by_name(&full_name(card, track)).is_none());
    let card = (1..).find(is_free).unwrap_or(1);
    let register =
        |track| Some((client.register_port(&name(card, track), S::default()).ok()?, full_name(card, track)));
    tracks.clone().map_while(register).unzip()
}

impl<'a> Patch<'a> {
    pub fn open(connection: &mut Connection, session: &'a Arc<Session>) -> Result<Self> {
        let client = connection.client();
        let present = peers::ports_of(client, own_name(&session.id), session.direction());
        peers::assign_tracks(&mut session.state.track_names(), &present);
        let tracks = tracks_in_use(session, session.state.track_names().len());
        let (ports, own_ports) = match session.direction() {
            Direction::Input => {
                let (ports, names) = register(client, "in", tracks.clone());
                (Ports::Input(ports), names)
            }
            Direction::Output => {
                let (ports, names) = register(client, "out", tracks.clone());
                (Ports::Output(ports), names)
            }
        };
        if own_ports.len() < tracks.len() {
            connection.unregister(ports);
            return Err(session.refusal("JACK has too few ports left; raise its --port-max"));
        }
        let connected = Arc::default();
        let stream = PortGroup {
            session: Arc::clone(session),
            ports,
            first_track: tracks.start,
            card_tracks: tracks.end,
            samples: vec![0.0; PIECE_FRAMES * tracks.end],
            connected: Arc::clone(&connected),
            next_frame: None,
        };
        match connection.add(stream) {
            true => Ok(Self { session, first_track: tracks.start, own_ports, connected }),
            false => Err(session.refusal("too many JACK clients are open as cards")),
        }
    }

    /// Makes the connections that are missing. Returns false if the card has to be opened afresh.
    pub fn mend(&self, client: &Client) -> bool {
        let (session, direction) = (self.session, self.session.direction());
        let present = peers::ports_of(client, own_name(&session.id), direction);
        let mut tracks = session.state.track_names();
        peers::assign_tracks(&mut tracks, &present);
        let usable = if present.is_empty() { 0 } else { tracks_in_use(session, tracks.len()).len() };
        if usable != self.own_ports.len() || client.sample_rate() != session.settings.rate_hz {
            return false;
        }
        let theirs = |index| tracks.get(self.first_track + index).filter(|port| present.contains(port));
        let ours = self.own_ports.iter().enumerate();
        let joined: Vec<bool> = ours.map(|(index, own)| self.join(client, own, theirs(index))).collect();
        self.connected.store(joined.contains(&true), Relaxed);

        // Hardware counts its own period in its latency; another program has none.
        let side = if direction == Direction::Input { LatencyType::Capture } else { LatencyType::Playback };
        let latency =
            theirs(0).and_then(|port| client.port_by_name(port)).map(|port| port.get_latency_range(side).1);
        let held_frames = latency.unwrap_or(0).max(client.buffer_size()) as usize;
        session.opened(self.first_track + joined.iter().take_while(|&&joined| joined).count(), held_frames);
        true
    }

    /// A client's ports can be connected only once it is active, so this is tried again and again.
    fn join(&self, client: &Client, own: &str, theirs: Option<&String>) -> bool {
        let Some((theirs, port)) = theirs.zip(client.port_by_name(own)) else { return false };
        port.is_connected_to(theirs).unwrap_or(false)
            || match self.session.direction() {
                Direction::Input => client.connect_ports_by_name(theirs, own).is_ok(),
                Direction::Output => client.connect_ports_by_name(own, theirs).is_ok(),
            }
    }
}
