//! A transmitter with its outputs: what paces them, how long they last, and at what priority they run.

use std::sync::Arc;
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use infravox_dsp::audio::STEP;
use infravox_dsp::conference::Profile;

use super::control::{Handle, Shared};
use super::outlet::{Outlet, is_pipe};
use super::pace::Pace;
use super::pump::{close, pump};
use super::relay::{Distributor, Following};
use super::setup::{Setup, SignalSetup};
use super::station::Station;
use super::transmitter::Transmitter;
use crate::error::{Error, Result};
use crate::job::{DelayPath, Event, Job, LinkDelay, OutputQueue, Stop};
use crate::show::{MOST_OUTPUTS, Multitrack, Show};
use crate::signal::{Layout, Signal, SignalOptions};
use crate::standard::Standard;

/// The programme waits this long, beyond their latency, for the devices to fill their queues.
const LONGEST_START: Duration = Duration::from_secs(1);
/// At the end, a signal is given up once it has taken nothing for this long, or has been closing for that long.
const LONGEST_LAST_STALL: Duration = Duration::from_secs(2);
const LONGEST_CLOSING: Duration = Duration::from_secs(15);
const NAP: Duration = Duration::from_millis(2);

/// For how long and how fast a show is sent.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Schedule {
    /// How much to send, however long the inputs are.
    pub duration_s: Option<f64>,
    /// Whether a file or pipe is written no faster than real time.
    pub realtime: bool,
    /// Whether somebody operates the show, and so expects it to keep time and to stay on air.
    pub attended: bool,
}

/// A show on its way to files, pipes, radios or sound cards.
pub struct Transmission {
    station: Station,
    outlets: Vec<Outlet>,
    /// That of the first signal, if it has the programme to itself.
    sole_pace: Option<Pace>,
    realtime: bool,
    link_delays: Vec<LinkDelay>,
    errors_are_broad: bool,
}

impl Transmission {
    /// As [`Self::to_all`], for one signal. The errors of this, and then of [`Self::run`], are [broad](Error).
    pub fn open(
        show: Show,
        signal: &Signal,
        options: &SignalOptions,
        duration_s: Option<f64>,
        job: &Job,
    ) -> Result<Self> {
        let schedule = Schedule { duration_s, ..Schedule::default() };
        let opened =
            Self::to_all(show, std::slice::from_ref(signal), options, schedule, job).map_err(Error::broad)?;
        Ok(Self { errors_are_broad: true, ..opened })
    }

    /// Opens the show's inputs, and those of `signals` that are devices. With no `signals`, it takes those that the
    /// show names. What `options` leaves out comes from each signal's `[[output]]` in the show.
    ///
    /// Without a duration it ends with the show's files, unless the show has a live input, or goes to a device
    /// with a tone or a loop in it. A show that would fill a disk is refused.
    pub fn to_all(
        show: Show,
        signals: &[Signal],
        options: &SignalOptions,
        schedule: Schedule,
        job: &Job,
    ) -> Result<Self> {
        show.check()?;
        let signals = show.signals(signals)?;
        check_signals(&signals)?;
        tell_borrowed_tables(&show, &signals, job)?;
        let to_device = signals.iter().any(|(signal, _)| !matches!(signal, Signal::File(_)));
        let pace = if to_device { Pace::Sink } else { schedule.pace(&show, &signals)? };
        let prepare = |signal| Outlet::prepare(&show, signal, options, job);
        let outlets = signals.into_iter().map(prepare).collect::<Result<Vec<_>>>()?;

        // A recording ends with the show's files. An audience keeps its signal for as long as there
        // may be anything to hear.
        let endless = !show.has_end()
            || show.has_live_input()
            || (to_device && (show.has_endless_input() || schedule.attended));
        let tightest = outlets.iter().min_by_key(|outlet| (outlet.path().is_some(), outlet.timing.latency()));
        let setup = Setup {
            live: to_device || pace != Pace::Sink,
            duration_s: schedule.duration_s,
            endless,
            attended: schedule.attended,
            timing: tightest.map_or(options.timing, |outlet| outlet.timing),
            ..Setup::for_signals(signal_setups(&show, &outlets), job)
        };
        // A multitrack must not lose its audio while the signal's device stalls.
        let is_sole = outlets.len() == 1 && !(setup.live && show.multitrack.is_some());
        let link_delays = setup.signals.iter().map(|signal| link_delay(&show, signal, &setup)).collect();
        let station = Station::open(show, setup)?;
        for (outlet, state) in outlets.iter().zip(&station.handle.shared().signals) {
            outlet.sink.iter().for_each(|sink| _ = state.device.set(sink.health.clone()));
        }
        let (sole_pace, realtime) = (is_sole.then_some(pace), schedule.realtime);
        Ok(Self { station, outlets, sole_pace, realtime, link_delays, errors_are_broad: false })
    }

    /// A way for other threads to watch and change the show.
    pub fn handle(&self) -> Handle {
        self.station.handle.clone()
    }

    /// Whether a clock sets the pace.
    pub fn is_live(&self) -> bool {
        self.station.handle.shared().setup.live
    }

    /// How long the signal will be, if that is known.
    pub fn length_s(&self) -> Option<f64> {
        self.station.length_s
    }

    /// Each signal's, as a device has really set it.
    #[doc(hidden)]
    pub fn layouts(&self) -> Vec<Layout> {
        self.outlets.iter().map(|outlet| outlet.layout).collect()
    }

    /// Sends until the signals end or `stop` is requested. The outputs and the recordings are closed also after an
    /// error. If one of several signals fails, the others go on, and its error comes at the end.
    pub fn run(self, stop: &Stop) -> Result<()> {
        let (shared, errors_are_broad) = (Arc::clone(self.station.handle.shared()), self.errors_are_broad);
        let sent = self.claim_files(&shared.setup.job).and_then(|()| match self.sole_pace {
            Some(pace) => self.run_alone(pace, &shared, stop),
            None => self.run_together(&shared, stop),
        });
        sent.map_err(if errors_are_broad { Error::broad } else { |error| error })
    }

    /// The multitrack claims its own file only at the first audio, which would be too late to refuse.
    fn claim_files(&self, job: &Job) -> Result<()> {
        self.outlets.iter().try_for_each(|outlet| outlet.claim(job))?;
        let show = self.station.handle.show();
        match show.multitrack.as_ref().map(Multitrack::destination) {
            Some(Ok(Signal::File(path))) => job.files().check(&show.resolve(&path)),
            _ => Ok(()),
        }
    }

    fn run_alone(mut self, pace: Pace, shared: &Shared, stop: &Stop) -> Result<()> {
        let (setup, outlet) = (&shared.setup, &mut self.outlets[0]);
        let (mut sink, mut transmitter) = (outlet.open()?, Transmitter::alone(self.station));
        publish_delay(
            shared,
            0,
            DelayPath { link: self.link_delays[0], relay: None, queue: Arc::clone(&setup.queue) },
        );
        let mut send = || {
            pump(
                &mut transmitter,
                &mut setup.queue.watching(&mut *sink.stream, outlet.layout.sampling),
                pace,
                stop,
            )
        };
        let sent = if has_deadline(outlet, setup) {
            outlet.timing.run_in_real_time(&setup.job, send)
        } else {
            send()
        };
        sent.and(close(transmitter, &mut *sink.stream))
    }

    fn run_together(mut self, shared: &Arc<Shared>, stop: &Stop) -> Result<()> {
        let (setup, Station { studio, handle, chains, .. }) = (&shared.setup, self.station);
        for outlet in self.outlets.iter_mut().filter(|outlet| !outlet.is_pipe()) {
            outlet.sink = Some(outlet.open()?);
        }
        let in_real_time = self.outlets.iter().any(|outlet| has_deadline(outlet, setup));
        let (mut distributor, mut threads) = (Distributor::new(studio, Arc::clone(shared)), Vec::new());
        for ((outlet, chain), link) in self.outlets.into_iter().zip(chains).zip(self.link_delays) {
            let (queue, gauge) =
                (Arc::new(OutputQueue::new(Arc::clone(setup.queue.clock()))), Arc::default());
            let relay = outlet.path().is_none().then(|| Arc::clone(&gauge));
            let following = match outlet.path() {
                None => {
                    Following::Device { queue: Arc::clone(&queue), latency: outlet.timing.latency(), gauge }
                }
                Some(_) if !setup.live => Following::Batch,
                Some(_) if outlet.is_pipe() && !self.realtime => Following::Pipe,
                Some(_) => Following::File,
            };
            publish_delay(shared, chain.index, DelayPath { link, relay, queue: Arc::clone(&queue) });
            let transmitter = Transmitter::fed_by(distributor.add_follower(following), chain, handle.clone());
            let (is_pipe, is_urgent) = (outlet.is_pipe(), has_deadline(&outlet, setup));
            let (job, stop) = (setup.job.clone(), stop.clone());
            // Not scoped, since a pipe that nobody reads never lets its thread go.
            let thread = std::thread::Builder::new().name("signal".into()).spawn(move || {
                if is_urgent {
                    outlet.timing.raise_priority(&job);
                }
                outlet.follow(transmitter, &queue, &stop)
            });
            threads.push((thread.map_err(Error::no_thread)?, is_pipe));
        }

        await_devices(shared, stop);
        let mut make = || distributor.run(stop);
        let made = if in_real_time { setup.timing.run_in_real_time(&setup.job, make) } else { make() };
        let finished = distributor.finish();
        let began = Instant::now();
        let ends = threads
            .into_iter()
            .enumerate()
            .map(|(index, thread)| await_end(thread, index, shared, began, stop));
        let sent = ends.collect::<Vec<_>>().into_iter().collect::<Result<()>>();
        setup.job.catch_up();
        made.and(sent).and(finished)
    }
}

impl Schedule {
    /// For signals that are all files or pipes.
    fn pace(self, show: &Show, signals: &[(Signal, usize)]) -> Result<Pace> {
        let file = signals.iter().find(|(signal, _)| !matches!(signal, Signal::File(path) if is_pipe(path)));
        match (file, self.attended || show.has_live_input()) {
            _ if self.realtime => Ok(Pace::Clock),
            (None, true) => Ok(Pace::Pipe),
            (Some(_), true) => Ok(Pace::Clock),
            (Some((signal, _)), false) if self.duration_s.is_none() && !show.has_end() => {
                Err(Error::usage(format!(
                    "the show's tones and loops never end, so {signal} would fill the disk; give --duration, in seconds"
                )))
            }
            (_, false) => Ok(Pace::Sink),
        }
    }
}

fn check_signals(signals: &[(Signal, usize)]) -> Result<()> {
    if signals.len() > MOST_OUTPUTS {
        return Err(Error::usage(format!("a show can go to {MOST_OUTPUTS} signals at most")));
    }
    // A file has many names, and is looked into when it is claimed.
    let mut devices =
        signals.iter().enumerate().filter(|(_, (signal, _))| !matches!(signal, Signal::File(_)));
    match devices
        .find(|(index, (signal, _))| signals[..*index].iter().any(|(earlier, _)| earlier.is_same_as(signal)))
    {
        Some((_, (signal, _))) => Err(Error::usage(format!(
            "{signal} is given twice; tell two radios apart by their serial numbers, as `infravox devices` lists them"
        ))),
        None => Ok(()),
    }
}

/// Among several tables, one that is taken by its place may hold another room's channels.
fn tell_borrowed_tables(show: &Show, signals: &[(Signal, usize)], job: &Job) -> Result<()> {
    for (signal, table) in signals.iter().filter(|_| show.output.tables().len() > 1) {
        if let Some(own) = show.signal_of(*table)?.filter(|own| !own.is_same_as(signal)) {
            job.emit(Event::Adjusted(format!(
                "no [[output]] names {signal}, so it gets the channels and settings of {own}"
            )));
        }
    }
    Ok(())
}

fn signal_setups(show: &Show, outlets: &[Outlet]) -> Vec<SignalSetup> {
    let setup = |(index, Outlet { signal, table, layout, .. }): (usize, &Outlet)| {
        let is_first_user = outlets[..index].iter().all(|earlier| earlier.table != *table);
        let name = show.output.tables()[*table].name.clone().filter(|_| is_first_user);
        let (address, Layout { sampling, profile, .. }) = (signal.to_string(), *layout);
        SignalSetup {
            name: name.unwrap_or_else(|| address.clone()),
            address,
            sampling,
            profile,
            table: *table,
        }
    };
    outlets.iter().enumerate().map(setup).collect()
}

/// A pipe has a DAC at its far end, and so a deadline, unless it is plainly a batch job.
fn has_deadline(outlet: &Outlet, setup: &Setup) -> bool {
    let may_feed_dac =
        setup.live || outlet.layout.sampling.real || (setup.endless && setup.duration_s.is_none());
    outlet.path().is_none() || (outlet.is_pipe() && may_feed_dac)
}

/// The events tell the delay of the first signal.
fn publish_delay(shared: &Shared, index: usize, path: DelayPath) {
    if index == 0 {
        shared.setup.job.tell_delay(path.clone());
    }
    let _ = shared.signals[index].delay_path.set(path);
}

/// A device sprints to fill its queue, and sends silence meanwhile. The programme's first word comes after that.
fn await_devices(shared: &Shared, stop: &Stop) {
    let deadline = Instant::now() + LONGEST_START + 2 * shared.setup.timing.latency();
    let is_filling = || {
        let present = shared.signals.iter().filter(|state| !state.device_is_away());
        present
            .filter_map(|state| state.delay_path.get())
            .any(|path| path.relay.is_some() && !path.queue.has_been_full())
    };
    while is_filling() && Instant::now() < deadline && !stop.requested() {
        std::thread::sleep(NAP);
    }
}

/// Waits for a signal's thread, from the end of the programme at `began`, for as long as that gets anywhere.
fn await_end(
    (thread, is_pipe): (JoinHandle<Result<()>>, bool),
    index: usize,
    shared: &Shared,
    began: Instant,
    stop: &Stop,
) -> Result<()> {
    let (state, name) = (&shared.signals[index], &shared.setup.signals[index].name);
    while !thread.is_finished() {
        let is_stuck = match state.taken.pause(Instant::now()) {
            Some(pause) => pause > LONGEST_LAST_STALL,
            None => began.elapsed() > LONGEST_CLOSING,
        };
        if is_stuck && (shared.setup.live || stop.requested()) {
            let message = format!("{name} takes no signal, and is left without the end of it");
            if !is_pipe {
                return Err(Error::failed(message));
            }
            shared.setup.job.warn(message);
            return Ok(());
        }
        std::thread::sleep(NAP);
    }
    thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
}

/// A test holds these figures to what `infravox loopback` measures.
fn link_delay(show: &Show, signal: &SignalSetup, setup: &Setup) -> LinkDelay {
    const CONFERENCE_FRAMES: usize = 106;
    const SOUNDCARD_FRAMES: usize = 298;
    /// One at each end, and a little in the modem. The signal's rate moves that by a thirtieth of one.
    const HIFI_SECTIONS: f64 = 2.05;
    if let Some(stream) = show.streams.first().filter(|_| show.standard == Standard::Hifi) {
        let audio_frames = (HIFI_SECTIONS * stream.band.frames_per_section() as f64).round() as usize;
        return LinkDelay { audio_frames, gathered_frames: 0, audio_rate_hz: stream.rate_for(None).hz() };
    }
    let audio_frames =
        if signal.profile == Profile::Soundcard { SOUNDCARD_FRAMES } else { CONFERENCE_FRAMES };
    LinkDelay { audio_frames, gathered_frames: setup.piece() - STEP, audio_rate_hz: setup.audio_rate_hz() }
}
