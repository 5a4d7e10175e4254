//! The signal's path through the receiver, in order.

use infravox_dsp::Sampling;
use infravox_dsp::conference::Profile;
use infravox_dsp::dqpsk::SymbolBlock;
use infravox_hal::Faults;

use super::handle::Taps;
use super::open_dropouts::OpenDropouts;
use super::search::{Candidate, Search};
use super::selection::Selection;
use super::{Audio, Listener, ReceiverHandle, ReceiverStatus, Settings, conference, hifi};
use crate::error::{Error, Result};
use crate::job::Job;
use crate::signal::Layout;
use crate::standard::Standard;

const STATUS_INTERVAL_S: f64 = 0.05;

/// Turns a signal in memory into audio. It finds the standard, the channels and their names by itself.
/// Once built, it neither allocates nor waits. It trusts the centre and takes the default conventions:
/// a [`Reception`](super::Reception) checks both.
pub struct Receiver {
    sampling: Sampling,
    search: Search,
    selection: Selection,
    taps: Taps,
    /// The next status to be published.
    draft: ReceiverStatus,
    samples: u64,
    published_s: f64,
    faults: Faults,
    /// Present if the signal is meant to go on for as long as the receiver does.
    dropouts: Option<OpenDropouts>,
}

impl Receiver {
    /// Fails, with a [broad](Error) error, if the signal is too narrow or wrongly tuned for both standards.
    pub fn new(sampling: Sampling, job: &Job) -> Result<Self> {
        Self::with_settings(Layout::new(sampling), &Settings::default(), job).map_err(Error::broad)
    }

    #[doc(hidden)]
    pub fn with_settings(layout: Layout, settings: &Settings, job: &Job) -> Result<Self> {
        let mut receiver = Self {
            sampling: layout.sampling,
            search: Self::links(layout, settings)?,
            selection: Selection::new(settings.channel),
            taps: Taps::new(layout.sampling, job),
            draft: ReceiverStatus::with_room(),
            samples: 0,
            published_s: 0.0,
            faults: Faults::default(),
            dropouts: None,
        };
        receiver.narrow_links();
        Ok(receiver)
    }

    /// A link for each standard that is allowed and that the signal can hold.
    pub(super) fn links(layout: Layout, settings: &Settings) -> Result<Search> {
        let standards = match (settings.standard, layout.profile) {
            (Some(Standard::Hifi), Profile::Soundcard) => {
                return Err(Error::usage("the hi-fi link has no sound-card profile: leave out --standard"));
            }
            (Some(standard), _) => vec![standard],
            (None, Profile::Soundcard) => vec![Standard::Conference],
            (None, _) => vec![Standard::Conference, Standard::Hifi],
        };
        let (mut links, mut refusal) = (Vec::new(), None);
        for standard in standards {
            let opened = match standard {
                Standard::Conference => conference::open(layout, settings),
                Standard::Hifi => hifi::open(layout, settings),
            };
            match opened {
                Ok(link) => links.push((standard, link)),
                Err(error) => refusal = refusal.or(Some(error)),
            }
        }
        if let Some(error) = refusal.filter(|_| links.is_empty()) {
            return Err(error);
        }
        Ok(Search::new(links))
    }

    /// Goes over to `links`, which were built for `sampling`, and returns those that they replace.
    /// The timeline carries on.
    pub(super) fn retune(&mut self, sampling: Sampling, mut links: Search) -> Search {
        self.sampling = sampling;
        self.taps.set_center(sampling.center_hz);
        links.start_at(self.seconds());
        links.select(self.selection.number());
        std::mem::replace(&mut self.search, links)
    }

    /// The standard whose frames are being decoded now.
    #[doc(hidden)]
    pub fn locked_standard(&self) -> Option<Standard> {
        self.search.locked()
    }

    pub(super) fn suspects_conventions(&self) -> bool {
        self.search.suspects_conventions()
    }

    /// Takes the end of a signal for a dropout, whose frames count as lost.
    #[doc(hidden)]
    pub fn count_open_dropouts(&mut self) {
        self.dropouts.get_or_insert_default();
    }

    /// A way for other threads to watch.
    pub fn handle(&self) -> ReceiverHandle {
        self.taps.handle.clone()
    }

    /// Takes any number of whole samples, and gives `listener` all that they complete.
    pub fn push(&mut self, values: &[f32], listener: &mut dyn Listener) {
        if let Some(selector) = self.taps.new_selection() {
            self.selection.set(selector);
            self.narrow_links();
        }
        self.taps.signal(values);

        let samples = values.len() / self.sampling.values_per_sample();
        self.search.advance(
            samples as f64 / self.sampling.rate_hz,
            |Candidate { link, missed_s, .. }| {
                let (selection, taps) = (&mut self.selection, &mut self.taps);
                link.process(values, &mut Delivery { late_s: *missed_s, selection, taps, listener });
            },
        );
        self.samples += samples as u64;
        self.taps.listeners.reach(self.seconds());

        if self.selection.awaits_name() || self.seconds() - self.published_s >= STATUS_INTERVAL_S {
            self.publish(listener);
        }
    }

    /// Gives `listener` the rest, at the end of the signal.
    pub fn finish(&mut self, listener: &mut dyn Listener) {
        self.search.advance(0.0, |Candidate { link, missed_s, .. }| {
            let (selection, taps) = (&mut self.selection, &mut self.taps);
            link.finish(&mut Delivery { late_s: *missed_s, selection, taps, listener });
        });
        self.publish(listener);
    }

    /// Passes on the source's counts. A source that has stalled gives no samples to mark the time,
    /// so a change is published at once.
    #[doc(hidden)]
    pub fn set_faults(&mut self, faults: Faults) {
        if std::mem::replace(&mut self.faults, faults) != faults {
            self.publish(&mut ());
        }
    }

    /// How much signal has gone in.
    pub fn seconds(&self) -> f64 {
        self.samples as f64 / self.sampling.rate_hz
    }

    /// The state just now. Unlike the rest, this allocates.
    pub fn status(&self) -> ReceiverStatus {
        let mut status = ReceiverStatus::default();
        self.describe(&mut status);
        self.dropouts.iter().for_each(|dropouts| dropouts.add_to(&mut status));
        status
    }

    fn describe(&self, status: &mut ReceiverStatus) {
        status.clear();
        self.search.describe(status);
        // The other carriers are no longer followed, and would pass for lost.
        let selected = status.channels.iter().find(|channel| Some(channel.number) == self.selection.number());
        if let Some(selected) = selected.filter(|channel| channel.audible) {
            status.carriers.retain(|carrier| carrier.index == selected.carrier);
        }
        self.taps.add_levels(status);
        status.center_hz = self.sampling.center_hz;
        (status.seconds, status.faults) = (self.seconds(), self.faults);
    }

    fn publish(&mut self, listener: &mut dyn Listener) {
        let mut status = std::mem::take(&mut self.draft);
        self.describe(&mut status);
        if let Some(dropouts) = &mut self.dropouts {
            dropouts.follow(&status);
            dropouts.add_to(&mut status);
        }
        if self.selection.awaits_name() {
            self.selection.resolve(&status.channels, listener);
            self.narrow_links();
        }
        let elapsed_s = status.seconds - std::mem::replace(&mut self.published_s, status.seconds);
        self.taps.publish(&mut status, elapsed_s);
        self.draft = status;
    }

    fn narrow_links(&mut self) {
        self.search.select(self.selection.number());
    }
}

/// From a link to the taps and the listener.
struct Delivery<'a> {
    /// How far the link's timeline lags, for the signal that it was spared.
    late_s: f64,
    selection: &'a mut Selection,
    taps: &'a mut Taps,
    listener: &'a mut dyn Listener,
}

impl Listener for Delivery<'_> {
    fn audio(&mut self, audio: &Audio) {
        // A copy of what has just been written stalls the processor, for 2% of a receiver's time.
        let audio = match (self.late_s * f64::from(audio.rate_hz)) as i64 {
            0 => audio,
            late => &Audio { position: audio.position + late as u64, ..*audio },
        };
        self.taps.audio(audio);
        self.selection.pass(audio, self.listener);
    }

    fn symbols(&mut self, carrier: usize, block: &SymbolBlock) {
        self.taps.symbols(carrier, block);
        self.listener.symbols(carrier, block);
    }
}
