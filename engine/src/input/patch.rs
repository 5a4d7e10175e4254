//! Which input feeds which channel. An input is opened once, however many channels or bands take it, and
//! keeps playing through any change that leaves it in use.
//!
//! The sources lie in [`Inputs`], on the signal path. The control keeps a [`Patch`] that mirrors them.

use std::sync::Arc;

use infravox_dsp::conference::CHANNELS;
use infravox_dsp::hifi::AudioRate;

use super::card::input_id;
use super::health::{Flow, InputHealth};
use super::network::stream_id;
use super::sections::{AudioFormat, SectionInput};
use super::setup::{InputSetup, ReadRequest};
use super::source::Source;
use crate::error::{Error, Result};
use crate::job::Event;
use crate::show::hifi::Stream;
use crate::show::{Input, Show, StreamSource};

/// One for each channel, the break and the emergency.
const SLOTS: usize = CHANNELS + 2;

/// Where a channel's audio lies among the inputs.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Route {
    slot: usize,
    /// Tells the sources apart that have held the slot.
    serial: u64,
    /// From 1; all of them if none.
    pub track: Option<usize>,
}

/// What an input is used for.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Role {
    /// It runs all the time.
    Channel,
    /// It plays while it is heard, and pauses in between.
    Break,
    /// It plays from its start, out of memory.
    Emergency,
    /// The hi-fi link takes it in sections of so many frames, at the rate and in the form that the show gives.
    Band { frames: usize, rate: Option<u32>, subframes: bool },
}

/// An input that a show asks for.
pub struct Demand<'a> {
    pub input: &'a Input,
    pub looped: bool,
    pub role: Role,
}

impl<'a> Demand<'a> {
    pub fn of_band(stream: &'a Stream) -> Self {
        let Stream { band, rate, subframes, looped, ref input, .. } = *stream;
        Self { input, looped, role: Role::Band { frames: band.frames_per_section(), rate, subframes } }
    }
}

/// What makes two demands one source.
#[derive(Clone, PartialEq)]
struct Identity {
    input: Input,
    looped: bool,
    role: Role,
}

/// The one name of the file, card or stream behind `input`, however the show spells it.
fn true_name(show: &Show, input: &Input) -> Input {
    match input {
        Input::Card { name, .. } => Input::Card { name: input_id(name), track: None },
        Input::Network { source, .. } => {
            Input::Network { source: StreamSource::Announced(stream_id(show, source)), track: None }
        }
        Input::File { path, .. } => {
            let path = show.resolve(path);
            Input::File { path: path.canonicalize().unwrap_or(path), track: None }
        }
        _ => input.clone(),
    }
}

#[derive(Clone)]
struct Entry {
    identity: Identity,
    serial: u64,
    tracks: usize,
    health: Arc<InputHealth>,
    /// Only for a band.
    format: Option<AudioFormat>,
}

/// A source on its way into or out of a slot.
pub type Swap = (usize, Option<OpenInput>);

pub enum OpenInput {
    Pieces(Source, Role),
    Sections(SectionInput),
}

impl OpenInput {
    fn source(&self) -> &Source {
        match self {
            Self::Pieces(source, _) | Self::Sections(SectionInput { source, .. }) => source,
        }
    }
}

/// The control's record of which inputs are open.
#[derive(Clone)]
pub struct Patch {
    entries: [Option<Entry>; SLOTS],
    /// The true name of each input, as it was when first seen: that of a card which has since been
    /// unplugged can no longer be looked up.
    names: Vec<(Input, Input)>,
    opened: u64,
}

impl Default for Patch {
    fn default() -> Self {
        Self { entries: [const { None }; SLOTS], names: Vec::new(), opened: 0 }
    }
}

impl Patch {
    /// Frees the slots that no demand needs.
    pub fn keep_only(&mut self, show: &Show, demands: &[Demand], swaps: &mut Vec<Swap>) {
        self.names.retain(|(spelt, _)| demands.iter().any(|demand| demand.input.without_track() == *spelt));
        let needed: Vec<Identity> = demands.iter().map(|demand| self.identify(show, demand)).collect();
        for (slot, entry) in self.entries.iter_mut().enumerate() {
            if entry.take_if(|entry| !needed.contains(&entry.identity)).is_some() {
                swaps.push((slot, None));
            }
        }
    }

    fn identify(&mut self, show: &Show, &Demand { input, looped, role }: &Demand) -> Identity {
        let spelt = input.without_track();
        let at = self.names.iter().position(|(known, _)| *known == spelt).unwrap_or_else(|| {
            self.names.push((spelt, true_name(show, input)));
            self.names.len() - 1
        });
        match (self.names[at].1.clone(), role) {
            (live @ (Input::Card { .. } | Input::Network { .. } | Input::Callback(_)), _) => {
                let role = if matches!(role, Role::Band { .. }) { role } else { Role::Channel };
                Identity { input: live, looped: false, role }
            }
            (_, Role::Emergency) => Identity { input: input.clone(), looped, role },
            (input, _) => Identity { input, looped, role },
        }
    }

    /// Finds or opens the source of a conference channel or of a takeover.
    pub fn connect(
        &mut self,
        show: &Show,
        demand: &Demand,
        request: ReadRequest,
        swaps: &mut Vec<Swap>,
    ) -> Result<Route> {
        let open = |role| {
            let open = if role == Role::Emergency { Source::preloaded } else { Source::open };
            Ok((OpenInput::Pieces(open(show, demand.input, request)?, role), None))
        };
        self.find_or_open(show, demand, swaps, open).map(|(route, _)| route)
    }

    /// Finds or opens the source of a hi-fi band, and returns also the rate at which it is sent.
    pub fn connect_band(
        &mut self,
        show: &Show,
        stream: &Stream,
        card_tracks: usize,
        setup: &InputSetup,
        swaps: &mut Vec<Swap>,
    ) -> Result<(Route, AudioRate)> {
        let open = |_| {
            let (input, format) = SectionInput::open(show, stream, card_tracks, setup)?;
            format.conversion(stream)?.into_iter().for_each(|how| setup.job.emit(Event::Adjusted(how)));
            Ok((OpenInput::Sections(input), Some(format)))
        };
        let (route, entry) = self.find_or_open(show, &Demand::of_band(stream), swaps, open)?;
        Ok((route, entry.format.as_ref().map_or(stream.rate_for(None), |format| format.rate)))
    }

    fn find_or_open(
        &mut self,
        show: &Show,
        demand: &Demand,
        swaps: &mut Vec<Swap>,
        open: impl FnOnce(Role) -> Result<(OpenInput, Option<AudioFormat>)>,
    ) -> Result<(Route, &Entry)> {
        let identity = self.identify(show, demand);
        let holds_it = |entry: &Option<Entry>| entry.as_ref().is_some_and(|entry| entry.identity == identity);
        let slots = || self.entries.iter();
        let slot = (slots().position(holds_it).or_else(|| slots().position(Option::is_none)))
            .ok_or_else(|| Error::usage(format!("a show can have {SLOTS} inputs at most")))?;
        let role = identity.role;
        let entry = match &mut self.entries[slot] {
            Some(entry) => entry,
            vacant => {
                let (input, format) = open(role)?;
                self.opened += 1;
                let (tracks, health) = (input.source().most_tracks(), input.source().health());
                swaps.push((slot, Some(input)));
                vacant.insert(Entry { identity, serial: self.opened, tracks, health, format })
            }
        };
        // An emergency's message was loaded as the one track that it sends.
        let track = demand.input.track().filter(|_| role != Role::Emergency);
        if track.is_some() {
            demand.input.check_track(entry.tracks)?;
        }
        Ok((Route { slot, serial: entry.serial, track }, entry))
    }

    pub fn health(&self) -> Vec<Arc<InputHealth>> {
        self.entries.iter().flatten().map(|entry| Arc::clone(&entry.health)).collect()
    }
}

/// The open sources.
pub struct Inputs([Option<OpenInput>; SLOTS]);

impl Default for Inputs {
    fn default() -> Self {
        Self([const { None }; SLOTS])
    }
}

impl Inputs {
    /// Takes in each new source, and leaves the old one in its place, to be closed elsewhere.
    pub fn exchange(&mut self, swaps: &mut [Swap]) {
        for (slot, input) in swaps {
            std::mem::swap(&mut self.0[*slot], input);
        }
    }

    /// Reads the sources that run all the time. Returns the most that a source with an end gave.
    pub fn read(&mut self, samples: usize) -> Result<usize> {
        let mut longest = 0;
        for input in self.0.iter_mut().flatten() {
            if let OpenInput::Pieces(source, Role::Channel) = input {
                let given = source.read(samples)?;
                longest = longest.max(if source.has_end() { given } else { 0 });
            }
        }
        Ok(longest)
    }

    /// The source of a takeover, which is read now unless it runs all the time.
    pub fn cue(&mut self, route: Option<Route>, samples: usize) -> Result<Option<&Source>> {
        let Some(OpenInput::Pieces(source, role)) = route.and_then(|route| self.0[route.slot].as_mut())
        else {
            return Ok(None);
        };
        if *role != Role::Channel {
            source.read(samples)?;
        }
        Ok(Some(source))
    }

    pub fn rewind(&mut self, route: Option<Route>) {
        if let Some(OpenInput::Pieces(source, _)) = route.and_then(|route| self.0[route.slot].as_mut()) {
            source.rewind();
        }
    }

    pub fn source(&self, route: Route) -> Option<&Source> {
        self.0[route.slot].as_ref().map(OpenInput::source)
    }

    pub fn sections(&mut self, route: Route) -> Option<&mut SectionInput> {
        match &mut self.0[route.slot] {
            Some(OpenInput::Sections(input)) => Some(input),
            _ => None,
        }
    }

    /// Whether some channel's or band's input has an end, and all that do have reached it.
    pub fn ended(&self) -> bool {
        let is_takeover =
            |input: &&OpenInput| matches!(input, OpenInput::Pieces(_, Role::Break | Role::Emergency));
        let sources = self.0.iter().flatten().filter(|input| !is_takeover(input)).map(OpenInput::source);
        let mut flows = sources.filter(|source| source.has_end()).map(Source::flow).peekable();
        flows.peek().is_some() && flows.all(|flow| flow == Flow::Ended)
    }
}
