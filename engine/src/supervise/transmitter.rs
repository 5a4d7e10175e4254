//! What can be wrong with a transmitter, from its inputs to its outputs and its control.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use crate::input::InputHealth;
use crate::job::Alarm;
use crate::output::OutputState;
use crate::programme::Meters;
use crate::show::{Channel, Show};

/// An operator is told of work that has taken this long.
const SLOW_WORK: Duration = Duration::from_secs(5);
/// No card or stream takes this long to open or to refuse.
const HUNG_WORK: Duration = Duration::from_secs(30);

/// The readings of a transmitter at one moment.
pub struct Observed<'a> {
    pub show: &'a Show,
    pub emergency: bool,
    pub live: bool,
    /// Each channel, with the index of the meter that shows it.
    pub channels: &'a [(Channel, usize)],
    pub meters: &'a Meters,
    pub inputs: &'a [Arc<InputHealth>],
    pub outputs: Vec<ObservedOutput<'a>>,
    pub control: ControlLoad,
}

pub struct ObservedOutput<'a> {
    pub name: &'a str,
    pub state: OutputState,
    pub failure: Option<String>,
    pub has_channels: bool,
    pub has_gaps: bool,
}

/// For how long the present change has been under way, and the present work on the show's file.
#[derive(Clone, Copy)]
pub struct ControlLoad {
    pub change: Option<Duration>,
    pub file: Option<Duration>,
}

impl ControlLoad {
    /// Whether only a restart would let the show be changed again. It would not make a disk answer.
    pub fn has_hung(self) -> bool {
        self.change > Some(HUNG_WORK)
    }

    fn alarm(self) -> Option<Alarm> {
        // Applying the file is a change too.
        let stuck = [(self.change, Alarm::ChangeStuck), (self.file, Alarm::ShowFileStuck)];
        stuck.into_iter().find(|(busy_for, _)| *busy_for > Some(SLOW_WORK)).map(|(_, alarm)| alarm)
    }
}

impl Observed<'_> {
    /// The gravest first.
    pub fn alarms(&self) -> Vec<Alarm> {
        let Self { show, meters, inputs, .. } = *self;
        let whole = [
            (self.outputs.iter().all(|output| output.state.is_down()), Alarm::OutputStalled),
            (self.channels.is_empty(), Alarm::NoChannel),
            (self.emergency && meters.emergency_silent.load(Relaxed), Alarm::EmergencySilent),
        ];
        let own_audio = self.channels.iter().filter(|(channel, _)| self.live && channel.same_as.is_none());
        let opposite = inputs.iter().filter(|input| input.opposite_phase.load(Relaxed));
        let cancelled =
            opposite.filter(|input| show.mixed_to_mono(false).any(|mixed| mixed.to_string() == input.name));
        (whole.into_iter().filter_map(|(holds, alarm)| holds.then_some(alarm)))
            .chain(self.outputs.iter().filter_map(|output| self.alarm_of(output)))
            .chain(inputs.iter().filter_map(|input| input.alarm()))
            .chain(cancelled.map(|input| Alarm::opposite_phase(&input.name)))
            .chain(
                own_audio.filter_map(|(channel, meter)| meters.inputs[*meter].alarm(channel, &show.alarms)),
            )
            .chain(self.control.alarm())
            .collect()
    }

    fn alarm_of(&self, output: &ObservedOutput) -> Option<Alarm> {
        let cause = match &output.failure {
            Some(failure) => failure,
            None if output.state == OutputState::Stalled && self.outputs.len() > 1 => "it takes no signal",
            None if !output.has_channels && !self.channels.is_empty() => {
                "the show has none of its `only_channels`"
            }
            None => return output.has_gaps.then(|| Alarm::SignalGaps { output: output.name.into() }),
        };
        Some(Alarm::SignalNotSent { output: output.name.into(), cause: cause.into() })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn slow_work_is_an_alarm_long_before_it_counts_as_hung() {
        let load = |change_s: Option<u64>, file_s: Option<u64>| {
            let load = ControlLoad {
                change: change_s.map(Duration::from_secs),
                file: file_s.map(Duration::from_secs),
            };
            (load.alarm(), load.has_hung())
        };
        assert_eq!([load(None, None), load(Some(4), Some(4))], [(None, false), (None, false)]);
        assert_eq!(load(Some(13), Some(13)), (Some(Alarm::ChangeStuck), false));
        assert_eq!(load(Some(31), None), (Some(Alarm::ChangeStuck), true));
        assert_eq!(load(None, Some(9000)), (Some(Alarm::ShowFileStuck), false));
    }
}
