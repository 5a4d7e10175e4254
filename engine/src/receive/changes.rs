//! What changes on the air, as a user would want it told.

use crossbeam_channel::{Sender, TryRecvError, bounded};
use infravox_dsp::conference::Text;

use super::{CHANNELS, ReceivedChannel, ReceiverStatus};
use crate::job::{Event, Job};
use crate::names::{self, Glyphs};
use crate::standard::Standard;

/// Shorter losses show only in the counters.
const LOSS_WORTH_TELLING_S: f64 = 0.25;
/// A display's text and bitmap come in messages of their own; this lets both arrive.
const DISPLAY_SETTLES_S: f64 = 0.5;
const MOST_UNREAD: usize = 256;

#[derive(Clone, Copy, Debug)]
#[expect(clippy::large_enum_variant, reason = "it leaves the signal path, which cannot box it")]
enum Change {
    Found(Standard),
    Lost,
    /// A message to every receiver, as text and as a bitmap.
    Message(Text, Option<Glyphs>),
    /// A channel is new, or has another name or mode.
    Channel(ReceivedChannel),
}

impl Change {
    fn event(self, seconds: f64) -> Event {
        match self {
            Self::Found(standard) => Event::SignalFound { seconds, standard },
            Self::Lost => Event::SignalLost { seconds },
            Self::Message(text, bitmap) => {
                let picture = names::picture(text.as_str(), bitmap.as_ref());
                Event::MessageReceived { seconds, text: text.to_string(), picture }
            }
            Self::Channel(channel @ ReceivedChannel { number, name, bitmap, .. }) => {
                let picture = names::picture(name.as_str(), bitmap.as_ref());
                Event::ChannelFound {
                    seconds,
                    number,
                    name: name.to_string(),
                    mode: channel.mode_label(),
                    picture,
                }
            }
        }
    }
}

/// A value that is told once it has stopped changing.
#[derive(Clone, Copy)]
struct Settling<T> {
    told: T,
    seen: T,
    since_s: f64,
}

impl<T: Copy + PartialEq> Settling<T> {
    fn new(told: T) -> Self {
        Self { told, seen: told, since_s: 0.0 }
    }

    /// When `value` first appeared, if now is the time to tell of it.
    fn settled(&mut self, value: T, now_s: f64, patience_s: f64) -> Option<f64> {
        if value != self.seen {
            (self.seen, self.since_s) = (value, now_s);
        }
        (value != self.told && now_s - self.since_s >= patience_s).then(|| {
            self.told = value;
            self.since_s
        })
    }
}

/// Compares each status with the last, on the signal path. The job makes events of the changes.
pub(super) struct ChangeDetector {
    sender: Sender<(f64, Change)>,
    receiving: Settling<Option<Standard>>,
    message: Settling<(Text, Option<Glyphs>)>,
    channels: [Settling<(&'static str, Text, Option<Glyphs>)>; CHANNELS],
}

impl ChangeDetector {
    pub(super) fn new(job: &Job) -> Self {
        let (sender, changes) = bounded::<(f64, Change)>(MOST_UNREAD);
        job.watch(move |events| {
            loop {
                match changes.try_recv() {
                    Ok((seconds, change)) => events.push(change.event(seconds)),
                    Err(error) => return (error == TryRecvError::Empty).then(Vec::new),
                }
            }
        });
        let blank = Text::new("");
        let (receiving, message) = (Settling::new(None), Settling::new((blank, None)));
        let channels = [Settling::new(("", blank, None)); CHANNELS];
        Self { sender, receiving, message, channels }
    }

    pub(super) fn compare(&mut self, status: &ReceiverStatus) {
        let tell = |since_s: Option<f64>, change| {
            if let Some(since_s) = since_s {
                let _ = self.sender.try_send((since_s, change));
            }
        };
        let receiving = status.standard.filter(|_| status.locked);
        let patience_s = if status.locked { 0.0 } else { LOSS_WORTH_TELLING_S };
        tell(
            self.receiving.settled(receiving, status.seconds, patience_s),
            receiving.map_or(Change::Lost, Change::Found),
        );

        let message = (status.message, status.message_bitmap);
        tell(
            self.message.settled(message, status.seconds, DISPLAY_SETTLES_S),
            Change::Message(message.0, message.1),
        );
        for channel in &status.channels {
            let shown = (channel.mode, channel.name, channel.bitmap);
            tell(
                self.channels[channel.number].settled(shown, status.seconds, DISPLAY_SETTLES_S),
                Change::Channel(*channel),
            );
        }
    }
}
