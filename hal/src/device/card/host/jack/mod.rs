//! JACK, and PipeWire through its libjack. The library is loaded when it is first needed. Each other
//! client is a card, whose ports are its tracks.

mod connection;
mod patch;
mod peers;
mod process;

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use self::connection::Connection;
use self::patch::Patch;
use self::process::Counts;
use super::interface::{Host, own_name};
use crate::Result;
use crate::device::Direction;
use crate::device::card::description::{Card, Entry};
use crate::device::card::session::{POLL_INTERVAL, Session, gone};

/// If a session ends when the server has run no cycle for this many polls, it has died or has thrown us
/// out, and the client is of no more use.
const DEAD_SERVER_POLLS: u32 = 10;

pub(super) struct Jack;

fn entry(name: String) -> Entry {
    Entry { id: format!("jack:{name}"), name }
}

impl Host for Jack {
    fn name(&self) -> &'static str {
        "jack"
    }

    fn entries(&self, direction: Direction) -> Result<Vec<Entry>> {
        connection::ask(|client| peers::names(client, direction, false).into_iter().map(entry).collect())
    }

    fn default_entry(&self, direction: Direction) -> Option<Entry> {
        connection::ask(|client| peers::names(client, direction, true)).ok()?.into_iter().next().map(entry)
    }

    fn describe(&self, entry: &Entry, direction: Direction) -> Result<Card> {
        let peer = own_name(&entry.id);
        let (tracks, rate_hz) =
            connection::ask(|client| (peers::ports_of(client, peer, direction).len(), client.sample_rate()))?;
        let card =
            Card { rates_hz: vec![rate_hz..=rate_hz], ..Card::of_server(entry, direction, tracks, rate_hz) };
        if tracks > 0 { Ok(card) } else { Err(gone(&entry.id)) }
    }

    fn run(&self, session: &Arc<Session>) -> Result<()> {
        let (patch, counts) = join(session)?;
        let server_lives = keep_connected(session, &patch, &counts);
        session.end();
        let mut shared = connection::lock();
        if let Some(connection) =
            shared.as_mut().filter(|connection| Arc::ptr_eq(&connection.counts, &counts))
        {
            connection.sessions -= 1;
            if connection.sessions == 0 || !server_lives {
                *shared = None;
            }
        }
        Err(gone(&session.id))
    }
}

fn join(session: &Arc<Session>) -> Result<(Patch<'_>, Arc<Counts>)> {
    let mut shared = connection::lock();
    let connection = match &mut *shared {
        Some(connection) => patch::check(connection.client(), session).map(|()| connection)?,
        vacant => vacant.insert(Connection::open(|client| patch::check(client, session))?),
    };
    connection.tidy();
    let joined = Patch::open(connection, session).map(|patch| (patch, Arc::clone(&connection.counts)));
    shared.take_if(|connection| connection.sessions == 0);
    joined
}

/// Runs until the session ends or the card is lost. Returns whether the server lives.
fn keep_connected(session: &Session, patch: &Patch, counts: &Arc<Counts>) -> bool {
    let (mut cycles, mut xruns, mut idle_polls) = (None, counts.xruns.load(Relaxed), 0);
    while !session.ended() {
        let (cycles_now, xruns_now) = (counts.cycles.load(Relaxed), counts.xruns.load(Relaxed));
        idle_polls = if cycles.replace(cycles_now) == Some(cycles_now) { idle_polls + 1 } else { 0 };
        // An xrun may be any client's, and need not have cost us a frame.
        session.state.health.timeouts.add(xruns_now - std::mem::replace(&mut xruns, xruns_now));
        match connection::lock().as_ref().filter(|connection| Arc::ptr_eq(&connection.counts, counts)) {
            Some(connection) if idle_polls == 0 => {
                connection.tidy();
                if !patch.mend(connection.client()) {
                    break;
                }
            }
            Some(_) => {}
            None => return false,
        }
        std::thread::sleep(POLL_INTERVAL);
    }
    idle_polls <= DEAD_SERVER_POLLS
}
