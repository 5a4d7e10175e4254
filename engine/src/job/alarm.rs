//! What can be wrong for a while.

use std::fmt;

use infravox_hal::device::Direction;

use super::stream_fault::StreamFault;

/// Something that is wrong now. It stands until its cause has gone.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Alarm {
    /// A live transmitter's output takes no signal, so nobody hears anything.
    OutputStalled,
    /// The show has no channel, so no carrier is on.
    NoChannel,
    /// Carriers that should be received are not. With no frequency, nothing is received at all.
    NotReceived { frequencies_hz: Vec<f64> },
    /// A channel's input is connected, and gives nothing but zeros.
    DigitalSilence { channel: u8, name: String },
    /// An interpreter has said nothing for long, while the floor has spoken.
    BoothSilent { channel: u8, name: String },
    /// A channel's input reaches full scale again and again.
    Clipping { channel: u8, name: String },
    /// The emergency's input says nothing, so the alert sounds in its place.
    EmergencySilent,
    /// The disk will soon be too full for the recordings.
    DiskNearlyFull,
    /// A sound card or radio has stalled or is unplugged. It is taken up again when it returns.
    DeviceAbsent { device: String, direction: Direction },
    /// A sound card has come back, but cannot be opened as it was.
    #[non_exhaustive]
    CardRefuses { device: String, cause: String },
    /// A sound card has come back with fewer tracks. Those that it lacks are silent.
    #[non_exhaustive]
    TracksMissing { device: String, tracks: usize, expected: usize },
    /// Something is wrong with a stream from the network.
    #[non_exhaustive]
    Stream {
        input: String,
        #[doc(hidden)]
        fault: StreamFault,
    },
    /// The sides of a stereo input are in opposite phase, and cancel on a mono channel.
    #[non_exhaustive]
    OppositePhase { input: String },
    /// A file or pipe gives no audio in time.
    InputStalled { input: String },
    /// A file or pipe has stopped for good.
    InputFailed { input: String, cause: String },
    /// A recording has stopped for good. The others carry on.
    RecordingFailed { cause: String },
    /// The disk has fallen so far behind that silence stands for some audio.
    RecordingGaps,
    /// One of several signals is not going out. The others may be.
    #[non_exhaustive]
    SignalNotSent { output: String, cause: String },
    /// One of several signals goes out, but has lately missed some of the programme.
    #[non_exhaustive]
    SignalGaps { output: String },
    /// A channel that should be on the multitrack is not.
    #[non_exhaustive]
    NotOnMultitrack { channel: u8, cause: String },
    /// A radio's driver has taken a call and not come back. Only a restart ends that.
    #[non_exhaustive]
    DriverHung { device: String },
    /// A change has been under way for some seconds, so others wait behind it. Switches and mutes do not.
    ChangeStuck,
    /// The show's file has not been read or written within some seconds.
    ShowFileStuck,
}

impl Alarm {
    #[doc(hidden)]
    pub fn opposite_phase(input: impl fmt::Display) -> Self {
        Self::OppositePhase { input: input.to_string() }
    }

    /// The words for its end.
    pub(super) fn over(&self) -> String {
        match self {
            Self::DeviceAbsent { device, direction } => format!("the {direction} {device} is back"),
            Self::InputStalled { input } => format!("the input {input} is back"),
            Self::SignalNotSent { output, .. } => format!("the signal to {output} is going out again"),
            Self::OutputStalled => "the signal is going out again".into(),
            _ => format!("no longer so: {}", self.to_string().split(';').next().unwrap_or_default()),
        }
    }
}

impl fmt::Display for Alarm {
    fn fmt(&self, to: &mut fmt::Formatter) -> fmt::Result {
        let label = |channel: &u8, name: &str| format!("channel {channel} {name}").trim_end().to_owned();
        match self {
            Self::OutputStalled => to.write_str("nothing is going out: the output takes no signal"),
            Self::NoChannel => to.write_str("nothing is going out: the show has no channel"),
            Self::NotReceived { frequencies_hz } if frequencies_hz.is_empty() => {
                to.write_str("no signal is received")
            }
            Self::NotReceived { frequencies_hz } => {
                let megahertz: Vec<_> = frequencies_hz.iter().map(|hz| format!("{:.2}", hz / 1e6)).collect();
                write!(to, "no signal is received at {} MHz", megahertz.join(", "))
            }
            Self::DigitalSilence { channel, name } => {
                write!(to, "{} has digital silence on its input", label(channel, name))
            }
            Self::BoothSilent { channel, name } => {
                write!(to, "{} is silent while the floor speaks", label(channel, name))
            }
            Self::Clipping { channel, name } => {
                write!(to, "{} is clipping; turn its source down", label(channel, name))
            }
            Self::EmergencySilent => {
                to.write_str("the emergency input is silent, so the alert sounds in its place")
            }
            Self::DiskNearlyFull => {
                to.write_str("the disk has less than a quarter of an hour of recording left")
            }
            Self::DeviceAbsent { device, .. } => write!(to, "{device} has stalled or is unplugged"),
            Self::CardRefuses { device, cause } => write!(to, "{device} cannot be opened: {cause}"),
            Self::TracksMissing { device, tracks, expected } => {
                write!(to, "{device} has only {tracks} of its {expected} tracks; the others are silent")
            }
            Self::Stream { input, fault } => write!(to, "{input} {fault}"),
            Self::OppositePhase { input } => write!(
                to,
                "the left and right of {input} are in opposite phase, and cancel on a mono channel; take one side, \
                 as in \"{input}#1\""
            ),
            Self::InputStalled { input } => write!(to, "the input {input} has stalled"),
            Self::InputFailed { input, cause } => write!(to, "the input {input} has failed: {cause}"),
            Self::RecordingFailed { cause } => write!(to, "a recording has stopped: {cause}"),
            Self::RecordingGaps => to.write_str("the disk has been too slow, so the recordings have gaps"),
            Self::SignalNotSent { output, cause } => write!(to, "nothing is going out to {output}: {cause}"),
            Self::SignalGaps { output } => {
                write!(
                    to,
                    "the signal to {output} has gaps; raise --latency, or if it is a file use a faster disk"
                )
            }
            Self::NotOnMultitrack { channel, cause } => {
                write!(to, "channel {channel} is not on the multitrack: {cause}")
            }
            Self::DriverHung { device } => write!(to, "the driver of {device} has hung; restart Infravox"),
            Self::ChangeStuck => to.write_str(
                "a change is waiting for an input to open or close; switches and mutes still work",
            ),
            Self::ShowFileStuck => to
                .write_str("the show file does not answer, so it cannot be saved or applied; check its disk"),
        }
    }
}
