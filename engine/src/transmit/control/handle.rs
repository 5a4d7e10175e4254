//! All that another thread can do with a running transmitter.

use std::sync::Arc;
use std::time::Instant;

use infravox_dsp::Sampling;
use serde::{Deserialize, Serialize};

use super::editor::{Editor, refuse_what_needs_a_restart};
use super::readings::Readings;
use super::shared::Shared;
use super::show_file::ShowFile;
use crate::error::{Error, Result};
use crate::input::{InputChoice, Previews, input_choices};
use crate::job::{Alarm, Owner};
use crate::output::{AudioTap, Listeners};
use crate::show::Show;
use crate::status::{SentCarrier, TransmitterStatus};
use crate::supervise::{ControlLoad, GapWatch};
use crate::tap;

/// Watches and changes a running transmitter, from any number of threads.
///
/// Nothing done here holds up the signal. Switches, mutes and the status never wait for a device, a file or another
/// change. All else takes its turn, and is refused as [busy](Error::Busy) if 32 are already waiting.
#[derive(Clone)]
pub struct Handle {
    inner: Arc<Inner>,
    /// Who makes the changes, for the events.
    origin: Arc<str>,
}

struct Inner {
    shared: Arc<Shared>,
    previews: Arc<Owner<Previews>>,
    editor: Arc<Owner<Editor>>,
    file: Owner<ShowFile>,
    signals: Vec<tap::Reader>,
    listeners: Listeners,
}

/// All that has been done to a show on air.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub struct RunningState {
    saved: Show,
    on_air: Show,
}

/// What becomes of an edit if another has changed the set-up since it was made.
#[derive(Clone, Copy, PartialEq)]
enum IfOvertaken {
    GiveBack,
    MergeByKey,
}

impl Inner {
    fn load(&self, now: Instant) -> ControlLoad {
        ControlLoad { change: self.editor.busy_for(now), file: self.file.busy_for(now) }
    }
}

impl Handle {
    pub(crate) fn new(
        shared: Shared,
        editor: Editor,
        signals: Vec<tap::Reader>,
        listeners: Listeners,
    ) -> Self {
        let (shared, previews) = (Arc::new(shared), Arc::clone(&editor.previews));
        let editor = Arc::new(Owner::new("show editor", editor));
        let file = Owner::new("show file", ShowFile::new(Arc::clone(&shared)));
        let inner = Arc::new(Inner { shared, previews, editor, file, signals, listeners });
        let (watched, mut gaps) = (Arc::downgrade(&inner), vec![GapWatch::default(); inner.signals.len()]);
        inner.shared.setup.job.watch(move |_| {
            let (inner, now) = (watched.upgrade()?, Instant::now());
            Some(Readings::new(&inner.shared, now).alarms(inner.load(now), &mut gaps))
        });
        Self { inner, origin: "the program".into() }
    }

    pub(crate) fn shared(&self) -> &Arc<Shared> {
        &self.inner.shared
    }

    /// Gives the first signal's carriers for as long as the transmitter lasts, and does not make it last.
    pub(crate) fn carriers_on_air(&self) -> impl Fn() -> Option<Vec<SentCarrier>> + Send + use<> {
        let shared = Arc::downgrade(self.shared());
        move || Some(Readings::new(&*shared.upgrade()?, Instant::now()).carriers(0))
    }

    /// The same transmitter, for somebody whom the events call `origin`.
    pub fn for_origin(&self, origin: &str) -> Self {
        Self { inner: Arc::clone(&self.inner), origin: origin.into() }
    }

    /// The show that is on air.
    pub fn show(&self) -> Show {
        self.snapshot().0
    }

    /// Whether the first output takes a signal with carriers in it, just now.
    pub fn on_air(&self) -> bool {
        Readings::new(self.shared(), Instant::now()).output(0).on_air
    }

    /// The switches, the meters, the outputs and the alarms, just now.
    pub fn status(&self) -> TransmitterStatus {
        let alarms = self.shared().setup.job.alarms().into_iter();
        let own =
            alarms.filter(|alarm| !matches!(alarm, Alarm::NotReceived { .. })).map(|alarm| alarm.to_string());
        Readings::new(self.shared(), Instant::now()).status(own.collect(), self.inner.listeners.count())
    }

    /// What a watchdog should ask: whether some signal is being made, the show can still be changed, and no radio's
    /// driver has hung. A radio that is merely unplugged leaves this true, since a restart would not bring it back.
    pub fn is_alive(&self) -> bool {
        let (shared, now) = (self.shared(), Instant::now());
        Readings::new(shared, now).signal_moves()
            && !self.inner.load(now).has_hung()
            && !shared.setup.job.a_driver_hangs()
    }

    /// The latest stretch of the signal with that index in the status's `outputs`, for a spectrum.
    pub fn output_signal(&self, output: usize) -> Option<(Sampling, Vec<f32>)> {
        Some((self.shared().setup.signals.get(output)?.sampling, self.inner.signals[output].latest()))
    }

    /// A channel's audio from now on, as it goes to the encoder. It is [busy](Error::Busy) once 64 listen.
    pub fn listen(&self, channel: usize) -> Result<AudioTap> {
        self.inner.listeners.listen(channel)
    }

    /// What a channel could take as its input: what is open, the other sound cards, and the other audio files in the
    /// show's folder. Those cards are opened for their meters, until two seconds after the last call.
    pub fn input_choices(&self) -> Result<Vec<InputChoice>> {
        let (shared, editor) = (Arc::clone(self.shared()), Arc::downgrade(&self.inner.editor));
        self.inner.previews.call(move |previews| {
            // A change that is under way may be about to open one of them.
            let is_free = editor.upgrade().is_some_and(|editor| editor.busy_for(Instant::now()).is_none());
            Ok(input_choices(&shared.inputs(), previews, is_free, shared.view().show.folder()))
        })
    }

    /// Starts or ends the emergency at the next piece of signal, whatever else is going on.
    pub fn set_emergency(&self, active: bool) {
        self.shared().set_emergency(active, &self.origin);
    }

    /// Puts on air what `edit` makes of the show. On any error the air stays as it was.
    ///
    /// An edit of nothing but switches and mutes acts at once. Any other may open inputs, and so take a moment. New
    /// files must lie in the show's folder. If another change has come first, `edit` is called again on the result.
    pub fn try_change(&self, mut edit: impl FnMut(&mut Show) -> Result<()>) -> Result<()> {
        while !self.submit(&mut edit, IfOvertaken::GiveBack)? {}
        Ok(())
    }

    /// As [`Self::try_change`], with [broad](Error) errors. If another change has come first, the keys that `edit` has
    /// changed are carried over to its result.
    pub fn change(&self, edit: impl FnOnce(&mut Show)) -> Result<()> {
        let edit = |show: &mut Show| {
            edit(show);
            Ok(())
        };
        self.submit(edit, IfOvertaken::MergeByKey).map(drop).map_err(Error::broad)
    }

    /// Takes back the latest change of the set-up.
    pub fn undo(&self) -> Result<()> {
        let (shared, origin) = (Arc::clone(self.shared()), Arc::clone(&self.origin));
        self.inner.editor.call(move |editor| {
            let view = shared.view();
            let change = view.last_change.ok_or_else(|| Error::usage("there is no change to undo"))?;
            editor.put_on_air(
                &shared,
                &view.show,
                &view.show.with_changes(&change.after, &change.before)?,
                &origin,
            )?;
            // A second press must not bring the slip back.
            shared.note(|view| view.last_change = None);
            Ok(())
        })
    }

    /// Writes the set-up into the show's file, keeping its comments. The switches (emergency, break, test and standby)
    /// stay as the file has them, so that the next run does not start with them. Its errors are [broad](Error).
    pub fn save(&self) -> Result<()> {
        let origin = Arc::clone(&self.origin);
        self.inner.file.call(move |file| file.save(&origin)).map_err(Error::broad)
    }

    /// Reads the show's file, so that the status and the events tell if it has been edited.
    pub fn check_file(&self) -> Result<()> {
        self.inner.file.call(|file| {
            file.check();
            Ok(())
        })
    }

    /// Puts the edits to the show's file on air. The switches stay, and so do unsaved changes to other keys.
    pub fn apply_file(&self) -> Result<()> {
        let (editor, origin) = (Arc::clone(&self.inner.editor), Arc::clone(&self.origin));
        self.inner.file.call(move |file| file.apply(&editor, origin))
    }

    /// The show on air, and the revision of its set-up.
    fn snapshot(&self) -> (Show, u64) {
        let view = self.shared().view();
        let mut show = Show::clone(&view.show);
        show.emergency.active = self.shared().emergency();
        (show, view.revision)
    }

    /// Returns whether the edit is on air.
    fn submit(&self, edit: impl FnOnce(&mut Show) -> Result<()>, if_overtaken: IfOvertaken) -> Result<bool> {
        let (mut before, revision) = self.snapshot();
        let mut after = before.clone();
        edit(&mut after)?;
        let [was_emergency, is_emergency] =
            [&mut before, &mut after].map(|show| std::mem::take(&mut show.emergency.active));
        let (shared, origin) = (Arc::clone(self.shared()), Arc::clone(&self.origin));
        let is_done = if before.with_switching(&before, &after) == after {
            shared.switch(&before, &after, &origin).map(|()| true)?
        } else {
            refuse_what_needs_a_restart(&before, &after)?;
            self.inner.editor.call(move |editor| {
                let view = shared.view();
                let (before, after) = match if_overtaken {
                    _ if view.revision == revision => (&before, after),
                    IfOvertaken::GiveBack => return Ok(false),
                    IfOvertaken::MergeByKey => (&*view.show, view.show.with_changes(&before, &after)?),
                };
                after.check_new_files(before)?;
                editor.put_on_air(&shared, before, &after, &origin).map(|()| true)
            })?
        };
        if is_done && is_emergency != was_emergency {
            self.set_emergency(is_emergency);
        }
        Ok(is_done)
    }
}

#[doc(hidden)]
impl Handle {
    pub fn running_state(&self) -> RunningState {
        RunningState { on_air: self.show(), saved: Show::clone(&self.shared().view().saved) }
    }

    /// Does again what had been done to an earlier run of this show. If some of that cannot be done,
    /// the switches and mutes still are, and the error says what could not.
    pub fn resume(&self, RunningState { saved, on_air }: &RunningState) -> Result<()> {
        self.set_emergency(on_air.emergency.active);
        let resumed = self.try_change(|show| {
            *show = show.with_changes(saved, on_air)?.with_switches_of(on_air);
            Ok(())
        });
        if resumed.is_err() {
            self.change(|show| {
                *show = show.with_switches_of(on_air);
                show.interval.active &= show.interval.input.is_some();
                for channel in show.channels.iter_mut().filter(|channel| channel.same_as.is_none()) {
                    channel.mute =
                        on_air.channel(channel.number).map_or(channel.mute, |earlier| earlier.mute);
                }
            })?;
        }
        self.shared().note(|view| view.last_change = None);
        resumed
    }
}
