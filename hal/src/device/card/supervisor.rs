//! The thread that keeps a card open. Every call that can block happens here or on a session's
//! thread, never on the signal path.

use std::sync::Arc;
use std::time::Duration;

use crossbeam_channel::{Receiver, RecvTimeoutError, bounded};

use super::host::Host;
use super::naming;
use super::session::{Callback, POLL_INTERVAL, Session};
use super::settings::CardSettings;
use super::state::CardState;
use super::thread_guard::ThreadGuard;
use crate::device::life_cycle::{LifeCycle, Patience, RETRY_INTERVAL, Verdict};
use crate::{Error, Result};

/// The time that makes a stall is already in [`CardState::stalled`], which the signal path reads too.
/// An idle sound server may take two seconds to start a card.
const PATIENCE: Patience = Patience { stall: Duration::ZERO, grace: Duration::from_secs(3) };
const OPEN_PATIENCE: Duration = Duration::from_secs(15);

struct Supervisor {
    settings: CardSettings,
    callback: Callback,
    state: Arc<CardState>,
}

/// An open card.
struct Opened {
    host: &'static dyn Host,
    session: Arc<Session>,
    _thread: ThreadGuard,
}

impl Drop for Opened {
    fn drop(&mut self) {
        self.session.end();
    }
}

/// Opens the card, and keeps it open until the guard is dropped.
pub(super) fn supervise(
    settings: &CardSettings,
    callback: Callback,
    state: &Arc<CardState>,
) -> Result<ThreadGuard> {
    let supervisor = Supervisor { settings: settings.clone(), callback, state: Arc::clone(state) };
    let opened = match supervisor.find_and_open() {
        Ok(opened) => Some(opened),
        Err(Error::Device(_)) if settings.may_be_absent => None,
        Err(error) => return Err(error),
    };
    let life = LifeCycle::new(opened.is_some(), &state.health);
    if opened.is_some() {
        // However long opening took, the card has a stall's time in which to start.
        state.beat(0);
    }
    ThreadGuard::spawn("card watch", move |released| supervisor.run(opened, life, &released))
}

impl Supervisor {
    fn run(&self, mut opened: Option<Opened>, mut life: LifeCycle, released: &Receiver<()>) {
        let wait = |interval| released.recv_timeout(interval) == Err(RecvTimeoutError::Timeout);
        // Once a card is known, only that very card may take its place.
        let mut known = None;
        loop {
            if let Some(card) = opened.take() {
                if !self.watch(&card.session, &mut life, wait) {
                    return;
                }
                life.gone(&self.state.health);
                known = Some((card.host, card.session.id.clone()));
            }
            if !wait(RETRY_INTERVAL) {
                return;
            }
            opened = match &known {
                Some((host, id)) => self.open(*host, id.clone()).ok(),
                None => self.find_and_open().ok(),
            };
        }
    }

    /// Returns true when the card is lost, and false when it is no longer wanted. Polls are counted and
    /// not time, of which much may pass while this process is stopped.
    fn watch(&self, session: &Session, life: &mut LifeCycle, wait: impl Fn(Duration) -> bool) -> bool {
        let health = &self.state.health;
        while wait(POLL_INTERVAL) {
            if session.ended() {
                return true;
            } else if !self.state.stalled() {
                life.moved(true, health);
            } else if life.stayed_quiet(POLL_INTERVAL, PATIENCE, health) == Verdict::Reopen {
                return true;
            }
        }
        false
    }

    fn find_and_open(&self) -> Result<Opened> {
        let (host, card) = naming::find(&self.settings.name, self.callback.direction())?;
        self.open(host, card.id)
    }

    /// Gives the session a thread of its own, which can be left behind if the driver hangs.
    fn open(&self, host: &'static dyn Host, id: String) -> Result<Opened> {
        let (report, outcome) = bounded(1);
        let session = Arc::new(Session {
            id,
            settings: self.settings.clone(),
            state: Arc::clone(&self.state),
            callback: self.callback.clone(),
            outcome: report,
            refused: <_>::default(),
            ended: false.into(),
        });
        let its_session = Arc::clone(&session);
        let thread = ThreadGuard::spawn("card", move |_| {
            (its_session.settings.on_thread_start)();
            let _ = its_session.outcome.try_send(host.run(&its_session));
            its_session.end();
        })?;
        let opened = Opened { host, session, _thread: thread };
        let (direction, id) = (self.callback.direction(), &opened.session.id);
        let no_answer = |_| Error::Device(format!("the audio {direction} {id} does not answer"));
        let outcome = outcome.recv_timeout(OPEN_PATIENCE).map_err(no_answer).flatten();
        self.state.set_refusal(opened.session.refused.get().cloned());
        outcome.map(|()| opened)
    }
}
