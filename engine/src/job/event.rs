//! What a job tells of itself.

use std::fmt;

use infravox_hal::device::Direction;

use super::alarm::Alarm;
use super::delay::Delay;
use crate::standard::Standard;

/// One thing that has happened. It displays as a sentence, with the cure if it needs one.
///
/// A receiver's events give `seconds` into the signal.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Event {
    /// Something has gone wrong, and stays so until [`Self::AlarmCleared`].
    AlarmRaised(Alarm),
    /// The cause of an alarm has gone.
    AlarmCleared(Alarm),
    /// A file, a driver or a setting is not quite as it should be, and the job carries on.
    Warning(String),
    /// The job does something other than was asked, for the reason given.
    Adjusted(String),
    /// The `emergency`, `break`, `test` or `standby` has been turned on or off.
    #[non_exhaustive]
    Switched { switch: &'static str, active: bool, origin: String },
    /// The show on air has changed, as `what` says in the show file's own keys.
    #[non_exhaustive]
    Changed { what: String, origin: String },
    /// The show has been written to its file.
    #[non_exhaustive]
    Saved { origin: String },
    /// A file of the multitrack has been closed, with so much audio in it.
    #[non_exhaustive]
    MultitrackWritten { path: std::path::PathBuf, seconds: f64 },
    /// Somebody has edited the show's file. The air is as it was.
    ShowFileEdited,
    /// The system has refused real-time priority.
    #[non_exhaustive]
    NoRealTimePriority { limit_needed: u8 },
    /// A signal file is open. The text says what is known of it, and from where.
    SignalDescribed(String),
    /// A radio is open, with these settings.
    #[non_exhaustive]
    RadioTuned {
        direction: Direction,
        rate_hz: f64,
        center_hz: f64,
        gain_db: f64,
        gain_confirmed: bool,
        antenna: String,
    },
    /// A transmitter has come on air with this delay.
    DelayKnown(Delay),
    /// A device has lost samples since the last such event. The counts are from its start.
    #[non_exhaustive]
    Dropouts {
        device: String,
        direction: Direction,
        underflows: u64,
        overflows: u64,
        reserve_ms: Option<f64>,
    },
    /// A device runs at another rate than it says.
    #[non_exhaustive]
    WrongRate { device: String, direction: Direction, reported_hz: f64, measured_hz: u64 },
    /// A receiver has begun to decode frames.
    #[non_exhaustive]
    SignalFound { seconds: f64, standard: Standard },
    /// A receiver has decoded nothing for a quarter of a second.
    #[non_exhaustive]
    SignalLost { seconds: f64 },
    /// A channel has appeared, or has another name or mode. `picture` draws a bitmap name that says
    /// more than the text.
    #[non_exhaustive]
    ChannelFound { seconds: f64, number: usize, name: String, mode: String, picture: Option<String> },
    /// The message to all receivers has changed. It is cleared when it has neither text nor picture.
    #[non_exhaustive]
    MessageReceived { seconds: f64, text: String, picture: Option<String> },
}

impl Event {
    /// Whether somebody should look into it.
    pub fn is_warning(&self) -> bool {
        matches!(
            self,
            Self::AlarmRaised(_)
                | Self::Warning(_)
                | Self::ShowFileEdited
                | Self::Dropouts { .. }
                | Self::WrongRate { .. }
        )
    }

    /// Whether it tells what a receiver finds on the air.
    #[doc(hidden)]
    pub fn is_reception(&self) -> bool {
        use Event::*;
        matches!(self, SignalFound { .. } | SignalLost { .. } | ChannelFound { .. } | MessageReceived { .. })
            || matches!(
                self,
                AlarmRaised(Alarm::NotReceived { .. }) | AlarmCleared(Alarm::NotReceived { .. })
            )
    }
}

impl fmt::Display for Event {
    fn fmt(&self, to: &mut fmt::Formatter) -> fmt::Result {
        let below =
            |picture: &Option<String>| picture.iter().map(|lines| format!("\n{lines}")).collect::<String>();
        match self {
            Self::AlarmRaised(alarm @ Alarm::DeviceAbsent { direction, .. }) => {
                write!(to, "the {direction} {alarm}; carrying on until it returns")
            }
            Self::AlarmRaised(alarm) => alarm.fmt(to),
            Self::AlarmCleared(alarm) => to.write_str(&alarm.over()),
            Self::Warning(text) | Self::Adjusted(text) | Self::SignalDescribed(text) => to.write_str(text),
            Self::Switched { switch, active, origin } => {
                write!(to, "{switch} {}, by {origin}", if *active { "on" } else { "off" })
            }
            Self::Changed { what, origin } => write!(to, "{what}, by {origin}"),
            Self::Saved { origin } => write!(to, "the show is saved, by {origin}"),
            Self::MultitrackWritten { path, seconds } => {
                write!(to, "the multitrack is in {} ({seconds:.1} s)", path.display())
            }
            Self::ShowFileEdited => to.write_str(
                "the show file has changed, and the air has not; apply it on the console, or restart",
            ),
            Self::NoRealTimePriority { limit_needed } => write!(
                to,
                "running without real-time priority, so a busy computer may cause dropouts; \
                 an rtprio limit of {limit_needed} or more allows it"
            ),
            Self::RadioTuned { direction, rate_hz, center_hz, gain_db, gain_confirmed, antenna } => {
                write!(to, "Radio {direction}: {rate_hz:.0} S/s at {center_hz:.0} Hz, gain {gain_db:.1} dB")?;
                to.write_str(if *gain_confirmed { "" } else { " (not confirmed by the radio)" })?;
                if antenna.is_empty() { Ok(()) } else { write!(to, ", antenna {antenna}") }
            }
            Self::DelayKnown(delay) => delay.fmt(to),
            Self::Dropouts { device, direction, underflows, overflows, reserve_ms } => write!(
                to,
                "dropouts on the {direction} {device} (underflows: {underflows}, overflows: {overflows}{}); \
                 if they go on, raise --latency",
                reserve_ms.map(|ms| format!(", reserve: {ms} ms")).unwrap_or_default()
            ),
            Self::WrongRate { device, direction, reported_hz, measured_hz } => write!(
                to,
                "the {direction} {device} reports a sample rate of {reported_hz:.0} S/s, but the measured rate is \
                 {measured_hz} S/s; try a rate that it supports, and check that the computer and its USB keep up"
            ),
            Self::SignalFound { seconds, standard } => {
                let link = if *standard == Standard::Hifi { "hi-fi" } else { "conference" };
                write!(to, "{seconds:.1} s: receiving the {link} link")
            }
            Self::SignalLost { seconds } => write!(to, "{seconds:.1} s: the signal is lost"),
            Self::ChannelFound { seconds, number, name, mode, picture } => {
                let label = format!("{number} {name}");
                write!(to, "{seconds:.1} s: channel {} ({mode}){}", label.trim_end(), below(picture))
            }
            Self::MessageReceived { seconds, text, picture: None } if text.is_empty() => {
                write!(to, "{seconds:.1} s: the message is cleared")
            }
            Self::MessageReceived { seconds, text, picture } => {
                write!(to, "{seconds:.1} s: message: {text}{}", below(picture))
            }
        }
    }
}
