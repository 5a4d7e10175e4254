//! The way from the transmitting engine to the receiving one: through memory, or through a radio.

use std::time::Duration;

use indicatif::ProgressBar;
use infravox_engine::internal::{Layout, Pace, Settings, Setup, close, pump};
use infravox_engine::status::ReceiverStatus;
use infravox_engine::{
    Error, Job, Listener, Receiver, ReceiverHandle, Reception, Result, Show, Signal, SignalOptions, Stop,
    Transmitter,
};
use infravox_hal::{Faults, SignalSink};

use super::sent_time::SentTime;
use crate::console::{self, Console};
use crate::event_log::EventLog;
use crate::instruments::impaired::{Basis, FullScale, Impaired};
use crate::instruments::impairments::Room;
use crate::terminal::output;
use crate::upkeep::Upkeep;

/// How long a radio may go on returning what was sent, beyond its buffers.
const RADIO_TAIL: Duration = Duration::from_millis(200);
/// One piece of this length grows a room's buffers past all that a live signal needs.
const WARM_UP_S: f64 = 0.02;
const WATCH_INTERVAL: Duration = Duration::from_millis(20);

/// All that stays the same from one run to the next.
pub struct Loop {
    pub options: SignalOptions,
    /// A full-duplex radio or sound card to go through.
    pub device: Option<Signal>,
    pub room: Room,
    pub settings: Settings,
    pub job: Job,
    pub log: EventLog,
    pub stop: Stop,
    pub sent: SentTime,
}

pub(super) struct Run<'a> {
    pub show: &'a Show,
    pub duration_s: Option<f64>,
    pub console: Option<&'a console::Args>,
    pub label: &'static str,
}

/// How a run ended.
pub(super) struct Passage {
    /// As a radio really set it.
    pub layout: Layout,
    pub status: ReceiverStatus,
    pub transmitter_faults: Faults,
}

impl Loop {
    pub(super) fn setup(&self, layout: Layout, live: bool, duration_s: Option<f64>) -> Setup {
        Setup {
            live,
            duration_s,
            endless: true,
            timing: self.options.timing,
            ..Setup::for_layout(layout, &self.job)
        }
    }

    pub(super) fn carry(&self, run: Run, listener: &mut (dyn Listener + Send)) -> Result<Passage> {
        self.sent.set(0.0);
        match &self.device {
            None => self.through_memory(&run, listener),
            Some(device) => self.through_radio(&run, device, listener),
        }
    }

    /// The console, if this run has one, with the upkeep of a show that is changed on air.
    fn attend(
        &self,
        run: &Run,
        transmitter: &Transmitter,
        receiver: &Receiver,
    ) -> Result<Option<(Upkeep, Console)>> {
        let Some(console) = run.console.filter(|console| console.enabled()) else { return Ok(None) };
        let upkeep = Upkeep::start(&transmitter.handle(), true, &self.stop, &self.job)?;
        let console =
            console.serve(Some(transmitter.handle()), Some(receiver.handle()), &self.job, &self.log)?;
        Ok(console.map(|console| (upkeep, console)))
    }

    fn through_memory(&self, run: &Run, listener: &mut (dyn Listener + Send)) -> Result<Passage> {
        let layout = self.options.layout(&Signal::File("-".into()))?;
        let live = run.console.is_some_and(console::Args::enabled) || run.show.has_live_input();
        let transmitter =
            Transmitter::with_setup(run.show.clone(), self.setup(layout, live, run.duration_s))?;
        let mut receiver = Receiver::with_settings(layout, &self.settings, &self.job)?;
        let attended = self.attend(run, &transmitter, &receiver)?;
        receiver.count_open_dropouts();
        let pace = if live { Pace::Clock } else { Pace::Sink };
        self.send(run, transmitter, &mut Receiving { engine: &mut receiver, listener }, layout, pace)?;
        attended.into_iter().for_each(|(upkeep, _)| upkeep.end_cleanly());
        Ok(Passage { layout, status: receiver.status(), transmitter_faults: Faults::default() })
    }

    fn through_radio(
        &self,
        run: &Run,
        device: &Signal,
        listener: &mut (dyn Listener + Send),
    ) -> Result<Passage> {
        let mut sink = self.options.open_sink(device, self.options.layout(device)?, &self.job)?;
        let layout = sink.layout;
        let transmitter =
            Transmitter::with_setup(run.show.clone(), self.setup(layout, true, run.duration_s))?;
        transmitter.sends_to(&sink);
        let mut reception = Reception::with_settings(device, &self.options, &self.settings, &self.job)?;
        let attended = self.attend(run, &transmitter, &reception.receiver)?;

        let (handle, timing, enough) = (reception.receiver.handle(), self.options.timing, Stop::default());
        let status = std::thread::scope(|scope| {
            let receiving = scope.spawn(|| reception.run(listener, &enough));
            let sending = scope.spawn(|| self.send(run, transmitter, &mut *sink.stream, layout, Pace::Sink));
            let last_on_air = watch(&handle, || sending.is_finished(), RADIO_TAIL + timing.latency());
            let sent = sending.join();
            std::thread::sleep(RADIO_TAIL + 2 * timing.latency());
            enough.request();
            let joined = sent.and_then(|sent| Ok(sent.and(receiving.join()?)));
            joined.map_err(|_| Error::failed("a thread of the loop failed"))?.map(|()| last_on_air)
        })?;
        attended.into_iter().for_each(|(upkeep, _)| upkeep.end_cleanly());
        Ok(Passage { layout, status, transmitter_faults: sink.stream.faults() })
    }

    fn send(
        &self,
        run: &Run,
        mut transmitter: Transmitter,
        sink: &mut dyn SignalSink,
        layout: Layout,
        pace: Pace,
    ) -> Result<()> {
        let values_per_s = layout.sampling.rate_hz * layout.sampling.values_per_sample() as f64;
        // A terminal could stall a live signal.
        let live = pace != Pace::Sink || self.device.is_some();
        let length_ms = run.duration_s.map(|seconds| (seconds * 1e3) as u64);
        let bar = if live { ProgressBar::hidden() } else { output::progress(run.label, length_ms) };
        let mut counted = Counted { sink, sent: &self.sent, values_per_s, bar };
        let basis = Basis::Carriers(Box::new(self.settings.clone()));
        let full_scale = if self.device.is_some() { FullScale::Clips } else { FullScale::Free };
        let mut room = Impaired::new(&self.room, layout, basis, full_scale, &mut counted)?;
        let sent = set_up(&mut transmitter, &mut room).and_then(|()| {
            let mut send = || pump(&mut transmitter, &mut room, pace, &self.stop);
            if self.device.is_some() { self.options.timing.run_in_real_time(&self.job, send) } else { send() }
        });
        sent.and(close(transmitter, &mut room))
    }
}

/// Sends the start of the signal, against which the room sets its levels and sizes its buffers. It
/// allocates and may print, and so is done before the live thread takes over.
fn set_up(transmitter: &mut Transmitter, room: &mut Impaired) -> Result<()> {
    while room.is_measuring()
        && let Some(signal) = transmitter.pull()?
    {
        room.write(signal)?;
    }
    let (end_s, mut long_piece) = (transmitter.seconds() + WARM_UP_S, Vec::new());
    while transmitter.seconds() < end_s
        && let Some(signal) = transmitter.pull()?
    {
        long_piece.extend_from_slice(signal);
    }
    Ok(room.write(&long_piece)?)
}

/// The receiver's status once the transmitter is `done`; or from just before, if the lock went no
/// more than `closing` earlier, as it does when a radio is closed.
fn watch(receiver: &ReceiverHandle, done: impl Fn() -> bool, closing: Duration) -> ReceiverStatus {
    let mut last_locked = None;
    while !done() {
        last_locked = Some(receiver.status()).filter(|status| status.locked).or(last_locked);
        std::thread::sleep(WATCH_INTERVAL);
    }
    let last = receiver.status();
    last_locked
        .filter(|locked| !last.locked && last.seconds - locked.seconds < closing.as_secs_f64())
        .unwrap_or(last)
}

/// A sink that keeps the time sent and the progress bar.
struct Counted<'a> {
    sink: &'a mut dyn SignalSink,
    sent: &'a SentTime,
    values_per_s: f64,
    bar: ProgressBar,
}

impl SignalSink for Counted<'_> {
    fn write(&mut self, values: &[f32]) -> infravox_hal::Result<()> {
        self.sent.set(self.sent.seconds() + values.len() as f64 / self.values_per_s);
        self.bar.set_position((self.sent.seconds() * 1e3) as u64);
        self.sink.write(values)
    }

    fn finish(&mut self) -> infravox_hal::Result<()> {
        self.sink.finish()
    }

    fn faults(&self) -> Faults {
        self.sink.faults()
    }
}

/// A receiver as a sink.
struct Receiving<'a> {
    engine: &'a mut Receiver,
    listener: &'a mut (dyn Listener + Send),
}

impl SignalSink for Receiving<'_> {
    fn write(&mut self, values: &[f32]) -> infravox_hal::Result<()> {
        self.engine.push(values, self.listener);
        Ok(())
    }

    fn finish(&mut self) -> infravox_hal::Result<()> {
        self.engine.finish(self.listener);
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use clap::{Args, Command, FromArgMatches};

    use super::super::capture::{Capture, Formats};
    use super::*;
    use crate::allocations;

    #[test]
    fn neither_end_of_a_live_loop_allocates_once_its_room_is_set_up() {
        let flags = "room --ebn0 20 --clock-offset 50 --carrier-offset 1k --echo 0.3@1us --tone 2.3M@-30";
        let room = Room::augment_args(Command::new("room")).get_matches_from(flags.split(' '));
        let room = Room::from_arg_matches(&room).unwrap();
        let show =
            Show::parse("channel = [{ number = 3, input = 'tone:440' }]", "show.toml".as_ref()).unwrap();
        let (job, layout) = (Job::default(), Layout::new(infravox_dsp::Sampling::complex(1e6, 2.3e6)));
        let setup = Setup { live: true, duration_s: Some(0.6), ..Setup::new(layout.sampling, &job) };
        let mut transmitter = Transmitter::with_setup(show, setup).unwrap();
        let mut engine = Receiver::new(layout.sampling, &job).unwrap();

        let (sent, mut expected) = (SentTime::default(), Formats::default());
        expected.audio(&infravox_engine::Audio::conference(3, 0, &[]));
        let mut listeners = (Formats::default(), Capture::new(&sent, expected, 0.6));
        let mut receiving = Receiving { engine: &mut engine, listener: &mut listeners };
        let mut counted =
            Counted { sink: &mut receiving, sent: &sent, values_per_s: 2e6, bar: ProgressBar::hidden() };
        let basis = Basis::Carriers(Box::default());
        let mut room = Impaired::new(&room, layout, basis, FullScale::Clips, &mut counted).unwrap();

        set_up(&mut transmitter, &mut room).unwrap();
        assert!(transmitter.seconds() < 0.3);
        let stop = Stop::default();
        let live = || pump(&mut transmitter, &mut room, Pace::Sink, &stop).unwrap();
        assert_eq!(allocations::count(live), 0);
        assert!(listeners.1.channels[&3].samples.len() > 25_000);
    }
}
