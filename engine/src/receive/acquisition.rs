//! Has the signal surveyed on another thread, and gives the receiver new links when that calls for them.
//!
//! A file or a pipe is held back until its centre has been checked, so that no sample of one channel
//! ever comes out as another. A device cannot wait, and its centre is the one that it was tuned to: it
//! is received meanwhile. Later surveys, of a signal that has become unreadable, hold nothing back.

use crossbeam_channel::{Sender, bounded};
use infravox_dsp::Sampling;
use infravox_dsp::conference::survey::Center;

use super::Listener;
use super::receiver::Receiver;
use super::search::Search;
use super::settings::Settings;
use super::surveyor::Surveyor;
use crate::error::Result;
use crate::signal::Layout;
use crate::standard::Standard;

/// Enough for a transmitter's first tables, and for sound after its lead-in.
const FIRST_WINDOW_S: f64 = 0.016;
/// Two tables of a transmitter that is running.
const WINDOW_S: f64 = 0.04;
/// Before a centre is moved or refused, every carrier has had this long to lock.
const LONGEST_WINDOW_S: f64 = 0.1;
/// What stays held for the next window: a lock, and a table that the edge would cut.
const OVERLAP_S: f64 = 0.012;
/// Between the surveys of a signal that stays unreadable.
const PAUSE_S: f64 = 0.25;
/// What has been held reaches the receiver in pieces that stay in the cache.
const PIECE_VALUES: usize = 1 << 15;

struct Request {
    window: Vec<f32>,
    /// Whether a longer window could be had.
    may_grow: bool,
    /// Links that were replaced, to be freed off the signal path.
    _spent: Option<Search>,
}

enum Progress {
    NeedsMore,
    CenterUnchecked,
    CenterChecked,
    Done,
}

struct Answer {
    window: Vec<f32>,
    outcome: Result<(Progress, Option<(Layout, Search)>)>,
}

#[derive(Clone, Copy, PartialEq)]
enum State {
    Holding,
    Copying,
    /// The other thread has the window.
    Waiting,
    /// No survey starts before this time in the signal.
    Watching {
        from_s: f64,
    },
    Done,
}

/// The signal path's side. It neither allocates nor, if live, waits.
pub(super) struct Acquisition {
    layout: Layout,
    live: bool,
    state: State,
    center_checked: bool,
    window: Vec<f32>,
    window_s: f64,
    spent: Option<Search>,
    requests: Sender<Request>,
    answers: crossbeam_channel::Receiver<Answer>,
}

impl Acquisition {
    /// The two sides. The second is to run on a thread of its own, and ends when the first is dropped.
    pub(super) fn new(
        surveyor: &mut Surveyor,
        settings: &Settings,
        live: bool,
    ) -> (Self, impl FnOnce() + Send) {
        let ((requests, asked), (answered, answers)) = (bounded::<Request>(1), bounded(1));
        let layout = surveyor.layout();
        let state = match live {
            _ if surveyor.is_done() => State::Done,
            true => State::Copying,
            false => State::Holding,
        };
        let window = Vec::with_capacity(values_in(layout.sampling, LONGEST_WINDOW_S));
        let side = Self {
            layout,
            live,
            state,
            center_checked: false,
            window,
            window_s: if live { WINDOW_S } else { FIRST_WINDOW_S },
            spent: None,
            requests,
            answers,
        };
        let serve = move || {
            for Request { window, may_grow, .. } in asked {
                let outcome = examine(surveyor, settings, &window, may_grow);
                let _ = answered.send(Answer { window, outcome });
            }
        };
        (side, serve)
    }

    /// As the receiver now has it.
    pub(super) fn layout(&self) -> Layout {
        self.layout
    }

    /// Takes whole samples, which reach `receiver` now or later.
    pub(super) fn push(
        &mut self,
        mut values: &[f32],
        receiver: &mut Receiver,
        listener: &mut dyn Listener,
    ) -> Result<()> {
        while self.state == State::Holding && !values.is_empty() {
            values = &values[self.gather(values)..];
            if self.is_full() {
                self.ask(self.window_s < LONGEST_WINDOW_S);
                self.take_answer(receiver, listener, true)?;
            }
        }
        if values.is_empty() && self.state == State::Holding {
            return Ok(());
        }
        receiver.push(values, listener);
        match self.state {
            State::Watching { from_s } if receiver.seconds() >= from_s && self.is_in_doubt(receiver) => {
                (self.state, self.window_s) =
                    (State::Copying, if self.live { WINDOW_S } else { FIRST_WINDOW_S });
            }
            State::Copying => {
                self.gather(values);
                if self.is_full() {
                    self.ask(self.window_s < LONGEST_WINDOW_S);
                    self.state = State::Waiting;
                }
            }
            _ => {}
        }
        if self.state == State::Waiting { self.take_answer(receiver, listener, false) } else { Ok(()) }
    }

    /// Surveys what is still held at the end of the signal, and passes it on.
    pub(super) fn finish(&mut self, receiver: &mut Receiver, listener: &mut dyn Listener) -> Result<()> {
        if self.state == State::Holding {
            self.ask(false);
            self.take_answer(receiver, listener, true)?;
            self.release(0, receiver, listener);
        }
        Ok(())
    }

    fn is_in_doubt(&self, receiver: &Receiver) -> bool {
        match receiver.locked_standard() {
            Some(Standard::Conference) => !self.center_checked || receiver.suspects_conventions(),
            Some(_) => false,
            None => true,
        }
    }

    /// Returns how many of `values` the window took.
    fn gather(&mut self, values: &[f32]) -> usize {
        let room = values_in(self.layout.sampling, self.window_s).saturating_sub(self.window.len());
        self.window.extend_from_slice(&values[..values.len().min(room)]);
        values.len().min(room)
    }

    fn is_full(&self) -> bool {
        self.window.len() >= values_in(self.layout.sampling, self.window_s)
    }

    fn ask(&mut self, may_grow: bool) {
        let window = std::mem::take(&mut self.window);
        let _ = self.requests.try_send(Request { window, may_grow, _spent: self.spent.take() });
    }

    fn take_answer(
        &mut self,
        receiver: &mut Receiver,
        listener: &mut dyn Listener,
        held: bool,
    ) -> Result<()> {
        let answer = if self.live { self.answers.try_recv().ok() } else { self.answers.recv().ok() };
        let Some(Answer { window, outcome }) = answer else { return Ok(()) };
        self.window = window;
        let (progress, retuned) = outcome?;
        let pause_s = if retuned.is_some() { FIRST_WINDOW_S } else { PAUSE_S };
        if let Some((layout, links)) = retuned {
            (self.layout, self.spent) = (layout, Some(receiver.retune(layout.sampling, links)));
        }
        self.center_checked = matches!(progress, Progress::CenterChecked | Progress::Done);
        self.window_s = if matches!(progress, Progress::NeedsMore) { LONGEST_WINDOW_S } else { WINDOW_S };
        if held && matches!(progress, Progress::CenterUnchecked) {
            self.release(values_in(self.layout.sampling, OVERLAP_S), receiver, listener);
        }
        self.state = match progress {
            Progress::NeedsMore if held => State::Holding,
            Progress::NeedsMore => State::Copying,
            Progress::CenterUnchecked if held && receiver.locked_standard() != Some(Standard::Hifi) => {
                State::Holding
            }
            Progress::Done => State::Done,
            // Silence fits either order of the CRC's halves, and the first sound may be a moment away.
            Progress::CenterChecked if held => State::Watching { from_s: 0.0 },
            _ => State::Watching { from_s: receiver.seconds() + pause_s },
        };
        match held {
            true if self.state == State::Holding => {}
            true => self.release(0, receiver, listener),
            false => self.window.clear(),
        }
        Ok(())
    }

    /// Passes on all that is held but the last `kept` values.
    fn release(&mut self, kept: usize, receiver: &mut Receiver, listener: &mut dyn Listener) {
        let released = self.window.len().saturating_sub(kept);
        self.window[..released].chunks(PIECE_VALUES).for_each(|piece| receiver.push(piece, listener));
        self.window.drain(..released);
    }
}

fn values_in(sampling: Sampling, seconds: f64) -> usize {
    (sampling.rate_hz * seconds).ceil() as usize * sampling.values_per_sample()
}

fn examine(
    surveyor: &mut Surveyor,
    settings: &Settings,
    window: &[f32],
    may_grow: bool,
) -> Result<(Progress, Option<(Layout, Search)>)> {
    let mut retuned = None;
    if let Some(survey) = surveyor.survey(window) {
        let is_surprise = !matches!(survey.center, Center::Confirmed | Center::Unchecked);
        if may_grow && !surveyor.has_checked_center() && (is_surprise || survey.finding.is_none()) {
            return Ok((Progress::NeedsMore, None));
        }
        if surveyor.adopt(&survey)? {
            retuned = Some((surveyor.layout(), Receiver::links(surveyor.layout(), settings)?));
        }
    }
    let progress = match surveyor.has_checked_center() {
        _ if surveyor.is_done() => Progress::Done,
        true => Progress::CenterChecked,
        false => Progress::CenterUnchecked,
    };
    Ok((progress, retuned))
}
