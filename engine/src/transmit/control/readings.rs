//! A transmitter's status and alarms, from one look at all that its threads share.

use std::sync::atomic::Ordering::Relaxed;
use std::time::Instant;

use super::shared::{Shared, View};
use crate::job::Alarm;
use crate::output::{OutputState, STALL};
use crate::programme::{ChannelState, strip_of};
use crate::show::hifi::Stream;
use crate::show::{Channel, Mode};
use crate::status::{
    InputFault, InputStatus, OutputStatus, SILENCE_DBFS, SentCarrier, SentChannel, TransmitterStatus,
};
use crate::supervise::{ControlLoad, GapWatch, Observed, ObservedOutput};

pub struct Readings<'a> {
    shared: &'a Shared,
    view: View,
    now: Instant,
}

impl<'a> Readings<'a> {
    pub fn new(shared: &'a Shared, now: Instant) -> Self {
        Self { shared, view: shared.view(), now }
    }

    pub fn alarms(&self, control: ControlLoad, gaps: &mut [GapWatch]) -> Vec<Alarm> {
        let Self { shared, view, .. } = self;
        let output = |(index, gaps): (usize, &mut GapWatch)| {
            let state = self.state(index);
            ObservedOutput {
                has_gaps: gaps.follow(shared.signals[index].gaps(), state.is_down(), self.now),
                name: &shared.setup.signals[index].name,
                state,
                failure: shared.signals[index].failure(),
                has_channels: view.placement.signals[index].carriers.iter().any(|carrier| carrier.on),
            }
        };
        let observed = Observed {
            show: &view.show,
            emergency: shared.emergency(),
            live: shared.setup.live,
            channels: &self.channels(),
            meters: &shared.meters,
            inputs: &view.placement.inputs,
            outputs: gaps.iter_mut().enumerate().map(output).collect(),
            control,
        };
        observed.alarms()
    }

    /// Whether the programme is being made, and some signal of it.
    pub fn signal_moves(&self) -> bool {
        let mut pauses = self.shared.signals.iter().filter_map(|signal| signal.taken.pause(self.now));
        !self.programme_stalls() && pauses.any(|pause| pause < STALL)
    }

    pub fn status(&self, alarms: Vec<String>, listeners: usize) -> TransmitterStatus {
        let Self { shared, view, .. } = self;
        let outputs: Vec<_> = (0..shared.signals.len()).map(|index| self.output(index)).collect();
        let OutputStatus { on_air, seconds, rate_hz, center_hz, carriers, delay, faults, .. } =
            outputs[0].clone();
        let seconds_left = shared.recorders.iter().filter_map(|recorder| recorder.seconds_left()).min();
        let inputs = view.placement.inputs.iter();
        TransmitterStatus {
            standard: view.show.standard,
            on_air,
            emergency: shared.emergency(),
            interval: view.show.interval.active,
            test: view.show.air.test,
            standby: view.show.air.standby,
            message: view.show.air.message.clone(),
            unsaved: view.show.set_up_differs_from(&view.saved),
            file_changed: view.file_changed,
            last_change: view.last_change.as_ref().map(|change| change.words.clone()),
            recording_hours_left: seconds_left.map(|seconds| (seconds / 360) as f64 / 10.0),
            seconds,
            rate_hz,
            center_hz,
            carriers,
            channels: self
                .channels()
                .into_iter()
                .map(|(channel, meter)| self.metered(channel, meter))
                .collect(),
            inputs: inputs
                .map(|input| InputStatus {
                    input: input.name.clone(),
                    state: input.flow(),
                    dropouts: input.dropouts(),
                })
                .collect(),
            outputs,
            listeners,
            devices: shared.setup.job.devices(),
            delay,
            faults,
            alarms,
        }
    }

    /// A signal's carriers, of which those are on that reach its connector.
    pub fn carriers(&self, index: usize) -> Vec<SentCarrier> {
        let are_sent = !self.state(index).is_down() && !self.shared.board.read().carriers_off();
        let planned = self.view.placement.signals[index].carriers.iter();
        planned.map(|carrier| SentCarrier { on: carrier.on && are_sent, ..carrier.clone() }).collect()
    }

    fn programme_stalls(&self) -> bool {
        self.shared.setup.live && self.shared.programme.pause(self.now) > Some(STALL)
    }

    /// A device goes on with silent carriers when the programme stalls, and nobody hears anything.
    fn state(&self, index: usize) -> OutputState {
        match self.shared.signals[index].state(self.shared.setup.live, self.now) {
            OutputState::Sending if self.programme_stalls() => OutputState::Stalled,
            state => state,
        }
    }

    pub fn output(&self, index: usize) -> OutputStatus {
        let (setup, signal) = (&self.shared.setup.signals[index], &self.shared.signals[index]);
        let (state, carriers) = (self.state(index), self.carriers(index));
        OutputStatus {
            name: setup.name.clone(),
            signal: setup.address.clone(),
            state,
            on_air: state == OutputState::Sending && carriers.iter().any(|carrier| carrier.on),
            seconds: signal.samples_sent.load(Relaxed) as f64 / setup.sampling.rate_hz,
            rate_hz: setup.sampling.rate_hz,
            center_hz: setup.sampling.center_hz,
            carriers,
            delay: signal.delay_path.get().and_then(|path| self.shared.setup.job.delay(path)),
            faults: signal.faults(),
        }
    }

    /// Each channel, with its real mode and its block on the first signal, and the index of the meter that shows it.
    fn channels(&self) -> Vec<(Channel, usize)> {
        let (show, plan) = (&self.view.show, &self.view.placement.signals[0].plan);
        let placed = |channel: &Channel| {
            let strip = strip_of(show, channel.number);
            let mode = show.channel(strip as u8).map_or(channel.mode, |source| source.mode);
            (Channel { block: plan.get(channel.number).map(|at| at.block), mode, ..channel.clone() }, strip)
        };
        let of_band = |&Stream { band, ref input, looped, gain_db, mute, .. }: &Stream| {
            let unset = Channel::new(band.index() as u8, band.name(), input.clone());
            (Channel { mode: Mode::Stereo, looped, gain_db, mute, ..unset }, band.index())
        };
        let mut channels: Vec<_> = show.channels.iter().map(placed).collect();
        channels.sort_by_key(|(channel, _)| channel.number);
        channels.extend(show.streams.iter().map(of_band));
        channels
    }

    fn metered(&self, channel: Channel, meter: usize) -> SentChannel {
        let (show, live) = (&self.view.show, self.shared.setup.live);
        let (reading, input) = (self.shared.meters.strips[meter].read(), &self.shared.meters.inputs[meter]);
        let peak_dbfs = decibels(reading.level.peak);
        let is_silent = reading.state == ChannelState::OnAir && peak_dbfs < show.floor.threshold_db;
        SentChannel {
            state: if is_silent { ChannelState::Silent } else { reading.state },
            fault: input.alarm(&channel, &show.alarms).filter(|_| live).map(|alarm| match alarm {
                Alarm::DigitalSilence { .. } => InputFault::DigitalSilence,
                Alarm::BoothSilent { .. } => InputFault::BoothSilent,
                _ => InputFault::Clipping,
            }),
            input_peak_dbfs: live.then(|| input.peak_dbfs()),
            peak_dbfs,
            rms_dbfs: decibels(reading.level.power.sqrt()),
            limiting_db: decibels(1.0 / reading.limiter),
            alc_db: decibels(reading.alc),
            channel,
        }
    }
}

/// To a tenth of a decibel.
fn decibels(amplitude: f32) -> f64 {
    ((200.0 * f64::from(amplitude).log10()).round() / 10.0).max(SILENCE_DBFS)
}
