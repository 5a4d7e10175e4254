//! The show that is on air, and all else that a transmitter's threads share.

use std::sync::{Arc, Mutex};

use super::planner::SignalPlan;
use crate::error::Result;
use crate::input::InputHealth;
use crate::job::{Event, Heartbeat};
use crate::lock;
use crate::output::{RecorderHealth, SignalState};
use crate::programme::{Meters, Switch, SwitchBoard};
use crate::show::Show;
use crate::transmit::setup::Setup;

pub struct Shared {
    pub setup: Setup,
    pub board: Arc<SwitchBoard>,
    pub meters: Arc<Meters>,
    pub signals: Vec<Arc<SignalState>>,
    /// It beats only where the programme has a thread of its own.
    pub programme: Heartbeat,
    pub recorders: Vec<Arc<RecorderHealth>>,
    /// The signal path never takes this lock, and nobody holds it across a device or a file.
    view: Mutex<View>,
}

/// The state of the control at one moment.
#[derive(Clone)]
pub struct View {
    /// It counts the changes of the set-up, but for mutes.
    pub revision: u64,
    /// Without its emergency, which only the switch board knows.
    pub show: Arc<Show>,
    pub placement: Arc<Placement>,
    /// The show as it was loaded or saved, and whether its file has been edited since.
    pub saved: Arc<Show>,
    pub file_changed: bool,
    pub last_change: Option<Arc<Change>>,
}

/// What has been made of a show's set-up.
pub struct Placement {
    pub signals: Vec<SignalPlan>,
    pub inputs: Vec<Arc<InputHealth>>,
}

/// The show before and after a change of its set-up, and that change in words.
pub struct Change {
    pub before: Show,
    pub after: Arc<Show>,
    pub words: String,
}

impl Shared {
    pub fn new(
        mut show: Show,
        placement: Placement,
        setup: Setup,
        board: Arc<SwitchBoard>,
        meters: Arc<Meters>,
        recorders: Vec<Arc<RecorderHealth>>,
    ) -> Self {
        let saved = Arc::new(show.clone());
        board.set_emergency(std::mem::take(&mut show.emergency.active));
        board.set(&show, 0);
        let (show, placement) = (Arc::new(show), Arc::new(placement));
        let view =
            Mutex::new(View { revision: 0, show, placement, saved, file_changed: false, last_change: None });
        let signals = setup.signals.iter().map(|_| Arc::default()).collect();
        Self { setup, board, meters, signals, programme: Heartbeat::default(), recorders, view }
    }

    pub(super) fn view(&self) -> View {
        lock(&self.view).clone()
    }

    /// Those that are open.
    pub fn inputs(&self) -> Vec<Arc<InputHealth>> {
        self.view().placement.inputs.clone()
    }

    /// `note` must be quick.
    pub(super) fn note<T>(&self, note: impl FnOnce(&mut View) -> T) -> T {
        note(&mut lock(&self.view))
    }

    pub(super) fn emergency(&self) -> bool {
        self.board.read().is_on(Switch::Emergency)
    }

    pub(super) fn set_emergency(&self, active: bool, origin: &str) {
        if self.board.set_emergency(active) {
            self.setup.job.emit(Event::Switched { switch: "emergency", active, origin: origin.into() });
        }
    }

    /// Does to the show on air what has been done to the switches and mutes between `before` and `after`.
    pub(super) fn switch(&self, before: &Show, after: &Show, origin: &str) -> Result<()> {
        let mut view = lock(&self.view);
        let show = view.show.with_switching(before, after);
        check_switches(&show, &view.placement)?;
        self.publish(&mut view, show, origin);
        Ok(())
    }

    /// Goes from `before` to `show`, and keeps what has been switched meanwhile. `send` passes the update to the
    /// signal path.
    pub(super) fn commit(
        &self,
        (before, show): (&Show, &Show),
        placement: Placement,
        origin: &str,
        send: impl FnOnce(),
    ) -> Result<()> {
        let mut view = lock(&self.view);
        let show = show.with_switching(before, &view.show);
        check_switches(&show, &placement)?;
        send();
        (view.revision, view.placement) = (view.revision + 1, Arc::new(placement));
        self.publish(&mut view, show, origin);
        Ok(())
    }

    /// The events are told under the lock, and so in the order in which the changes were made.
    fn publish(&self, view: &mut View, show: Show, origin: &str) {
        self.board.set(&show, view.revision);
        let before = std::mem::replace(&mut view.show, Arc::new(show));
        let differences = view.show.differences_from(&before);
        if !differences.is_empty() {
            let (before, after) = (before.with_switches_of(&view.show), Arc::clone(&view.show));
            view.last_change = Some(Arc::new(Change { before, after, words: differences.join("; ") }));
        }
        let switched = view.show.switches().into_iter().filter(|switch| !before.switches().contains(switch));
        let switched =
            switched.map(|(switch, active)| Event::Switched { switch, active, origin: origin.into() });
        let changed = differences.into_iter().map(|what| Event::Changed { what, origin: origin.into() });
        switched.chain(changed).for_each(|event| self.setup.job.emit(event));
    }
}

/// A break needs music, and channels that share their blocks must sound alike.
fn check_switches(show: &Show, placement: &Placement) -> Result<()> {
    show.check()?;
    Ok(placement.signals.iter().try_for_each(|signal| show.check_sharing(&signal.plan))?)
}
