//! Whether a receiver hears what it should.

use crate::job::Alarm;
use crate::status::{ReceiverStatus, SentCarrier};

/// The alarm for carriers that should be heard and are not: those that our own transmitter has `sent`, or else
/// those that the received plan uses.
pub fn not_received(heard: &ReceiverStatus, sent: Option<&[SentCarrier]>) -> Option<Alarm> {
    let is_used = |index| heard.channels.iter().any(|channel| channel.carrier == index);
    let expected: Vec<(usize, f64)> = match sent {
        Some(sent) => sent.iter().filter(|c| c.on).map(|c| (c.index, c.frequency_hz)).collect(),
        None if !heard.locked => return Some(Alarm::NotReceived { frequencies_hz: Vec::new() }),
        None => {
            heard.carriers.iter().filter(|c| is_used(c.index)).map(|c| (c.index, c.frequency_hz)).collect()
        }
    };
    let is_locked = |index| heard.carriers.iter().any(|carrier| carrier.index == index && carrier.locked);
    let missing = expected.into_iter().filter(|&(index, _)| !is_locked(index));
    let frequencies_hz: Vec<_> = missing.map(|(_, hz)| hz).collect();
    (!frequencies_hz.is_empty()).then_some(Alarm::NotReceived { frequencies_hz })
}
