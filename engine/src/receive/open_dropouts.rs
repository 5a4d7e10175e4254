//! The frames lost in a dropout that has not ended. A link counts them when its carrier returns,
//! which it may never do.

use infravox_dsp::conference::{AUDIO_RATE_HZ, WAVEFORM};

use super::{CARRIERS, ReceiverStatus};
use crate::standard::Standard;

/// A shorter silence is more likely the end of a recording.
const SHORTEST_S: f64 = 0.1;
/// A superframe has six frames and lasts 72 audio samples [8.3].
const CONFERENCE_FRAME_SYMBOLS: f64 = WAVEFORM.symbol_rate_hz * 12.0 / AUDIO_RATE_HZ as f64;
/// A section has 1920 bytes [6.6].
const HIFI_SECTION_SYMBOLS: f64 = 4.0 * 1920.0;

#[derive(Clone, Copy, Default)]
struct Carrier {
    /// The link's own counts, and when they last moved or the carrier was not expected.
    frames: u64,
    frames_lost: u64,
    since_s: f64,
    /// Those of the present dropout, and those of earlier ones that the link never counted.
    overdue: u64,
    uncounted: u64,
}

#[derive(Default)]
pub(super) struct OpenDropouts([Carrier; CARRIERS]);

impl OpenDropouts {
    /// Takes in the link's own counts.
    pub fn follow(&mut self, status: &ReceiverStatus) {
        let frame_symbols = if status.standard == Some(Standard::Hifi) {
            HIFI_SECTION_SYMBOLS
        } else {
            CONFERENCE_FRAME_SYMBOLS
        };
        for (index, known) in self.0.iter_mut().enumerate() {
            let Some(carrier) = status.carriers.iter().find(|carrier| carrier.index == index) else {
                known.since_s = status.seconds;
                continue;
            };
            let is_planned = status.channels.iter().any(|channel| channel.carrier == index);
            let silent_s = status.seconds - known.since_s;
            if carrier.locked || !is_planned || carrier.frames != known.frames {
                let counted = carrier.frames_lost.saturating_sub(known.frames_lost);
                known.uncounted += std::mem::take(&mut known.overdue).saturating_sub(counted);
                (known.frames, known.frames_lost, known.since_s) =
                    (carrier.frames, carrier.frames_lost, status.seconds);
            } else if silent_s > SHORTEST_S {
                known.overdue = (silent_s * carrier.symbol_rate_hz / frame_symbols) as u64;
            }
        }
    }

    pub fn add_to(&self, status: &mut ReceiverStatus) {
        for carrier in &mut status.carriers {
            let Carrier { overdue, uncounted, .. } = self.0[carrier.index];
            carrier.frames += overdue + uncounted;
            carrier.frames_lost += overdue + uncounted;
        }
    }
}
