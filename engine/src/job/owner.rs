//! Something that one thread owns, and on which other threads have work done by sending it there.
//!
//! Work that may be slow, such as opening a card or reading a file, is done in this way and never under a
//! lock. An owner sends work only to owners that were made before it, so no two can wait for each other.

use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use crossbeam_channel::{Receiver, RecvTimeoutError, Sender, TrySendError, bounded};

use crate::error::{Error, Result};
use crate::lock;

const MOST_WAITING: usize = 32;
const TEND_INTERVAL: Duration = Duration::from_millis(100);

pub trait Owned: Send + 'static {
    /// Called several times a second while no work waits.
    fn tend(&mut self) {}
}

type Work<T> = Box<dyn FnOnce(&mut T) + Send>;

/// The thread starts with the first work, and ends when this is dropped.
pub struct Owner<T> {
    name: &'static str,
    queue: Sender<Work<T>>,
    unstarted: Mutex<Option<(T, Receiver<Work<T>>)>>,
    busy_since: Arc<Mutex<Option<Instant>>>,
}

impl<T: Owned> Owner<T> {
    /// `name` is that of the thread, and tells a user what is busy.
    pub fn new(name: &'static str, owned: T) -> Self {
        let (queue, to_do) = bounded(MOST_WAITING);
        Self { name, queue, unstarted: Mutex::new(Some((owned, to_do))), busy_since: Arc::default() }
    }

    /// Has `work` done after all that was sent before it, and waits for the result.
    pub fn call<R: Send + 'static>(
        &self,
        work: impl FnOnce(&mut T) -> Result<R> + Send + 'static,
    ) -> Result<R> {
        self.start()?;
        let (reply, result) = bounded(1);
        let gone = || Error::failed(format!("the {} has stopped unexpectedly; restart Infravox", self.name));
        match self.queue.try_send(Box::new(move |owned| _ = reply.send(work(owned)))) {
            Ok(()) => result.recv().map_err(|_| gone())?,
            Err(TrySendError::Disconnected(_)) => Err(gone()),
            Err(TrySendError::Full(_)) => Err(Error::busy(format_args!(
                "{MOST_WAITING} requests are already waiting for the {}; try again when they are done",
                self.name
            ))),
        }
    }

    pub fn has_started(&self) -> bool {
        lock(&self.unstarted).is_none()
    }

    /// For how long the present piece of work has lasted, if there is one. One that has panicked lasts for ever.
    pub fn busy_for(&self, now: Instant) -> Option<Duration> {
        lock(&self.busy_since).map(|since| now.saturating_duration_since(since))
    }

    fn start(&self) -> Result<()> {
        let Some((mut owned, to_do)) = lock(&self.unstarted).take() else { return Ok(()) };
        let busy_since = Arc::clone(&self.busy_since);
        let run = move || {
            loop {
                let work = to_do.recv_timeout(TEND_INTERVAL);
                *lock(&busy_since) = Some(Instant::now());
                match work {
                    Ok(work) => work(&mut owned),
                    Err(RecvTimeoutError::Timeout) => owned.tend(),
                    Err(RecvTimeoutError::Disconnected) => return,
                }
                *lock(&busy_since) = None;
            }
        };
        std::thread::Builder::new().name(self.name.into()).spawn(run).map(drop).map_err(Error::no_thread)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    impl Owned for Vec<usize> {}

    #[test]
    fn work_is_done_in_order_and_too_much_of_it_is_refused_at_once() {
        let (owner, (release, held), (began, has_begun)) =
            (Owner::new("list", Vec::new()), bounded::<()>(0), bounded(1));
        let owner = &owner;
        std::thread::scope(|scope| {
            scope.spawn(move || owner.call(move |_| Ok((began.send(()), held.recv()))));
            has_begun.recv().unwrap();
            for number in 0..MOST_WAITING {
                let add = move |list: &mut Vec<usize>| {
                    list.push(number);
                    Ok(())
                };
                scope.spawn(move || owner.call(add).unwrap());
                while owner.queue.len() <= number {
                    std::thread::yield_now();
                }
            }
            assert!(matches!(owner.call(|_| Ok(())), Err(Error::Busy { .. })));
            assert!(owner.busy_for(Instant::now() + Duration::from_secs(9)) >= Some(Duration::from_secs(9)));
            drop(release);
        });
        assert_eq!(owner.call(|list| Ok(list.clone())).unwrap(), Vec::from_iter(0..MOST_WAITING));
    }
}
