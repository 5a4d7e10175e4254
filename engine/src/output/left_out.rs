//! The alarms for channels that come and do not reach a multitrack.

use std::sync::Arc;
use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::Relaxed;

use infravox_dsp::conference::CHANNELS;

use crate::job::{Alarm, Job};

/// The alarms tell of the last stretch of audio this long.
const STRETCH_S: f64 = 0.25;

/// What becomes of a piece.
#[derive(Clone, Copy)]
pub enum Fate {
    Taken,
    NoTrack,
    OtherRate,
}

pub struct LeftOut {
    /// For each fate, a bit for each channel that has met it: in the last whole stretch, and in this one.
    shown: Arc<[AtomicU32; 3]>,
    lately: [u32; 3],
    lately_s: [f64; CHANNELS],
}

impl LeftOut {
    /// `tracks` is their number, unless a map leaves channels out on purpose.
    pub fn new(tracks: Option<usize>, job: &Job) -> Self {
        let shown = Arc::<[AtomicU32; 3]>::default();
        let watched = Arc::downgrade(&shown);
        job.watch(move |_| {
            Some(alarms(watched.upgrade()?.each_ref().map(|bits| bits.load(Relaxed)), tracks))
        });
        Self { shown, lately: [0; 3], lately_s: [0.0; CHANNELS] }
    }

    pub fn note(&mut self, channel: usize, seconds: f64, fate: Fate) {
        self.lately[fate as usize] |= 1 << channel;
        self.lately_s[channel] += seconds;
        if self.lately_s[channel] > STRETCH_S {
            self.shown.iter().zip(self.lately).for_each(|(shown, bits)| shown.store(bits, Relaxed));
            (self.lately, self.lately_s) = Default::default();
        }
    }
}

fn alarms([taken, no_track, other_rate]: [u32; 3], tracks: Option<usize>) -> Vec<Alarm> {
    let without_track = match tracks {
        Some(tracks) => Some(format!("it has only {tracks} tracks; choose them with --multitrack-tracks")),
        None if taken == 0 => {
            Some("nor is any other, as its map names none that is on air; correct its tracks".into())
        }
        None => None,
    };
    // A band that goes over to another rate by itself is soon taken again.
    let at_odds = (taken & !other_rate != 0)
        .then(|| "its rate is not the other band's; give both the same `rate`".to_owned());
    let listed = [(no_track, without_track), (other_rate, at_odds)]
        .into_iter()
        .filter_map(|(bits, cause)| Some((bits, cause?)));
    let alarms = listed.flat_map(|(bits, cause)| {
        let channels = (0..CHANNELS as u8).filter(move |channel| bits >> channel & 1 == 1);
        channels.map(move |channel| Alarm::NotOnMultitrack { channel, cause: cause.clone() })
    });
    // One alarm will do for a multitrack that has nothing.
    alarms.take(if tracks.is_none() && taken == 0 { 1 } else { CHANNELS }).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_what_is_left_out_unasked_raises_an_alarm() {
        let named = |fates, tracks| -> Vec<u8> {
            let channel =
                |alarm| if let Alarm::NotOnMultitrack { channel, .. } = alarm { channel } else { panic!() };
            alarms(fates, tracks).into_iter().map(channel).collect()
        };
        assert_eq!(named([0b0011, 0b1100, 0], Some(2)), [2, 3]);
        assert_eq!(named([0b0011, 0b1100, 0], None), [0; 0], "a map leaves them out");
        assert_eq!(named([0, 0b1100, 0], None), [2], "a map leaves all out");
        assert_eq!(named([0b0100, 0, 0b0010], None), [1]);
        assert_eq!(named([0b0010, 0, 0b0010], None), [0; 0], "the only band has changed its rate");
    }
}
