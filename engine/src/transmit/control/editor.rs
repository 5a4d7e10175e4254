//! The one place where a show's set-up is changed. It opens and closes inputs, and so may be slow.

use std::sync::Arc;

use ringbuf::traits::{Consumer, Observer, Producer, Split};
use ringbuf::{HeapCons, HeapProd, HeapRb};

use super::planner::Planner;
use super::shared::{Placement, Shared};
use crate::error::{Error, Result};
use crate::input::Previews;
use crate::job::{Owned, Owner};
use crate::lock;
use crate::output::ChannelNames;
use crate::programme::Wiring;
use crate::show::{Input, Show};
use crate::transmit::revision::{Revision, Update};
use crate::transmit::setup::Setup;
use crate::transmit::studio::ControlLines;

/// How many changes may wait for the signal path.
const UPDATES: usize = 64;

pub struct Editor {
    on_air: Rigging,
    updates: HeapProd<Box<Update>>,
    spent: HeapCons<Box<Update>>,
    /// All that the signal path may still hold.
    revisions: Vec<Arc<Revision>>,
    names: ChannelNames,
    pub(super) previews: Arc<Owner<Previews>>,
}

/// The inputs that are open, and where each signal has its channels.
struct Rigging {
    wiring: Wiring,
    planners: Vec<Planner>,
}

impl Editor {
    /// Opens the inputs of a checked show. The first update is not sent, but returned.
    pub fn start(
        show: &Show,
        setup: &Setup,
        names: &ChannelNames,
    ) -> Result<(Self, Update, Placement, ControlLines)> {
        let planners =
            setup.signals.iter().map(|signal| Planner::new(show, signal)).collect::<Result<_>>()?;
        let (on_air, update, placement) =
            Rigging { wiring: Wiring::default(), planners }.after(show, 0, setup)?;
        // One more may be in the studio's hands while the editor fills the queue.
        let ((updates, to_take), (to_return, spent)) =
            (HeapRb::new(UPDATES).split(), HeapRb::new(UPDATES + 1).split());
        let (revisions, names) = (vec![Arc::clone(&update.revision)], Arc::clone(names));
        let previews = Arc::new(Owner::new("input list", Previews::default()));
        let editor = Self { on_air, updates, spent, revisions, names, previews };
        editor.name_recordings(show);
        Ok((
            editor,
            update,
            placement,
            ControlLines { board: Arc::default(), updates: to_take, spent: to_return },
        ))
    }

    /// Goes from `before`, whose set-up is on air, to `show`, wholly or not at all.
    pub(super) fn put_on_air(
        &mut self,
        shared: &Shared,
        before: &Show,
        show: &Show,
        origin: &str,
    ) -> Result<()> {
        refuse_what_needs_a_restart(before, show)?;
        show.check()?;
        self.tend();
        if self.updates.is_full() {
            return Err(Error::busy("the transmitter is not taking changes; is its output stuck?"));
        }
        let is_new =
            |input: &Input| before.inputs().all(|(_, old)| old.without_track() != input.without_track());
        if self.previews.has_started()
            && show.inputs().any(|(_, input)| matches!(input, Input::Card { .. }) && is_new(input))
        {
            self.previews.call(|previews| {
                previews.close();
                Ok(())
            })?;
        }

        let (next, update, placement) = self.on_air.after(show, shared.view().revision + 1, &shared.setup)?;
        show.files().iter().for_each(|file| shared.setup.job.files().input(file));
        self.revisions.push(Arc::clone(&update.revision));
        // If the commit refuses, the new inputs are closed here and not under its lock.
        let mut update = Some(Box::new(update));
        shared.commit((before, show), placement, origin, || {
            self.name_recordings(show);
            self.updates.push_iter(update.take().into_iter());
        })?;
        self.on_air = next;
        Ok(())
    }

    fn name_recordings(&self, show: &Show) {
        let name =
            |number| show.channel(number as u8).map(|channel| channel.name.clone()).unwrap_or_default();
        *lock(&self.names) = std::array::from_fn(name);
    }
}

impl Owned for Editor {
    /// Closes the inputs, and frees the revisions, that the signal path is done with.
    fn tend(&mut self) {
        self.spent.clear();
        self.revisions.retain(|revision| Arc::strong_count(revision) > 1);
    }
}

impl Rigging {
    /// All that can fail or take time happens here, and leaves this rigging as it is.
    fn after(&self, show: &Show, number: u64, setup: &Setup) -> Result<(Self, Update, Placement)> {
        let (wiring, programme) = self.wiring.after(show, setup.audio_rate_hz(), &setup.for_inputs())?;
        let mut planners = self.planners.clone();
        let plan = |planner: &mut Planner| {
            planner.plan(show, wiring.rates).map_err(|error| match error {
                Error::Usage(message) if setup.signals.len() > 1 => {
                    Error::usage(format!("{}: {message}", planner.name()))
                }
                error => error,
            })
        };
        let (links, signals) = planners.iter_mut().map(plan).collect::<Result<_>>()?;
        let recorded =
            std::array::from_fn(|number| show.channel(number as u8).is_some_and(|channel| channel.record));
        let update = Update { programme, revision: Arc::new(Revision { number, links, recorded }) };
        let placement = Placement { signals, inputs: wiring.inputs() };
        Ok((Self { wiring, planners }, update, placement))
    }
}

pub(super) fn refuse_what_needs_a_restart(before: &Show, after: &Show) -> Result<()> {
    let fixed = [
        ("version", before.version == after.version),
        ("standard", before.standard == after.standard),
        ("conventions", before.conventions == after.conventions),
        ("scrambler_mask", before.scrambler_mask == after.scrambler_mask),
        ("output", before.output == after.output),
        ("network", before.network == after.network),
        ("air.crest_db", before.air.crest_db == after.air.crest_db),
        ("record", before.record == after.record),
        ("multitrack", before.multitrack == after.multitrack),
    ];
    fixed.into_iter().find(|(_, same)| !same).map_or(Ok(()), |(key, _)| Err(Error::NeedsRestart { key }))
}
