//! This process's one JACK client.
//!
//! One serves every card, because of what libjack does after the server has died: opening a client frees
//! all older ones, under their owners' feet. So the old one must be closed first.

use std::sync::{Arc, Mutex, MutexGuard, Once, PoisonError};

use crossbeam_channel::{Receiver, Sender, bounded};
use jack::{AsyncClient, Client, ClientOptions};

use super::process::{Counts, MOST_STREAMS, Notifications, PortGroup, Ports, Process};
use crate::{Error, Result};

/// JACK adds a number if another process has the name.
const CLIENT_NAME: &str = "infravox";

/// The client, while any card is open.
pub(super) struct Connection {
    client: AsyncClient<Notifications, Process>,
    added: Sender<PortGroup>,
    retired: Receiver<PortGroup>,
    /// It also tells this connection from an earlier one.
    pub counts: Arc<Counts>,
    pub sessions: usize,
}

/// Every call to libjack, but for those of its own thread, is made under this lock.
pub(super) fn lock() -> MutexGuard<'static, Option<Connection>> {
    static CONNECTION: Mutex<Option<Connection>> = Mutex::new(None);
    CONNECTION.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Asks through the connection, or else through a client that takes no part in the graph.
pub(super) fn ask<T>(question: impl FnOnce(&Client) -> T) -> Result<T> {
    match &*lock() {
        Some(connection) => Ok(question(connection.client())),
        None => Ok(question(&open_client()?)),
    }
}

fn open_client() -> Result<Client> {
    static SILENCED: Once = Once::new();
    if jack::jack_sys::library().is_err() {
        return Err(unreachable("its library, libjack.so.0, is not installed"));
    }
    SILENCED.call_once(|| jack::set_logger(jack::LoggerType::None));
    let opened = Client::new(CLIENT_NAME, ClientOptions::NO_START_SERVER);
    opened
        .map(|(client, _)| client)
        .map_err(|_| unreachable("no server is running; for PipeWire, use pw-jack"))
}

fn unreachable(cause: impl std::fmt::Display) -> Error {
    Error::Device(format!("cannot reach jack: {cause}"))
}

impl Connection {
    /// Joins the graph if `wanted` agrees. A client that joins and leaves disturbs all the others.
    pub fn open(wanted: impl FnOnce(&Client) -> Result<()>) -> Result<Self> {
        let client = open_client()?;
        wanted(&client)?;
        let ((added, to_add), (to_retire, retired)) = (bounded(MOST_STREAMS), bounded(MOST_STREAMS));
        let (streams, counts) = (Vec::with_capacity(MOST_STREAMS), Arc::default());
        let process = Process { streams, added: to_add, retired: to_retire, counts: Arc::clone(&counts) };
        let client =
            client.activate_async(Notifications(Arc::clone(&counts)), process).map_err(unreachable)?;
        Ok(Self { client, added, retired, counts, sessions: 0 })
    }

    pub fn client(&self) -> &Client {
        self.client.as_client()
    }

    /// Returns false if there are too many.
    pub fn add(&mut self, stream: PortGroup) -> bool {
        let added = self.sessions < MOST_STREAMS && self.added.try_send(stream).is_ok();
        self.sessions += usize::from(added);
        added
    }

    /// Removes the ports of sessions that have ended.
    pub fn tidy(&self) {
        self.retired.try_iter().for_each(|stream| self.unregister(stream.ports));
    }

    pub fn unregister(&self, ports: Ports) {
        match ports {
            Ports::Input(ports) => ports.into_iter().for_each(|port| _ = self.client().unregister_port(port)),
            Ports::Output(ports) => {
                ports.into_iter().for_each(|port| _ = self.client().unregister_port(port))
            }
        }
    }
}
