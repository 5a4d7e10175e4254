//! The conference link, as the engine sees it.

use infravox_dsp::conference::{self, Address, AudioPiece, Bitmap, Conventions, Events, Receiver, Text};
use infravox_dsp::dqpsk::SymbolBlock;
use infravox_hal::file::Sample;

use super::link::Link;
use super::{Audio, Listener, ReceivedCarrier, ReceivedChannel, ReceiverStatus, Settings};
use crate::error::{Error, Result};
use crate::signal::Layout;

/// An even number, so that a stereo frame is never cut.
const PIECE_SAMPLES: usize = 1024;

struct Conference {
    receiver: Receiver,
    conventions: Conventions,
    carriers_hz: Vec<f64>,
    symbol_rate_hz: f64,
    audio_rate_hz: u32,
    samples: [f32; PIECE_SAMPLES],
}

/// Fails if the signal can hold no carrier.
pub(super) fn open(layout: Layout, settings: &Settings) -> Result<Box<dyn Link>> {
    let mut link = conference::Settings::new(layout.sampling);
    link.profile = layout.profile;
    link.conventions = settings.conventions.or(layout.conventions).unwrap_or_default();
    Ok(Box::new(Conference {
        receiver: Receiver::new(link).map_err(Error::usage)?,
        conventions: link.conventions,
        carriers_hz: link.carriers_hz(),
        symbol_rate_hz: link.waveform().symbol_rate_hz,
        audio_rate_hz: link.audio_rate_hz(),
        samples: [0.0; PIECE_SAMPLES],
    }))
}

impl Link for Conference {
    fn process(&mut self, values: &[f32], listener: &mut dyn Listener) {
        let mut relay = Relay { listener, rate_hz: self.audio_rate_hz, samples: &mut self.samples };
        self.receiver.process(values, &mut relay);
    }

    fn finish(&mut self, listener: &mut dyn Listener) {
        self.receiver.flush(&mut Relay { listener, rate_hz: self.audio_rate_hz, samples: &mut self.samples });
    }

    fn locked(&self) -> bool {
        self.receiver.carriers().any(|carrier| carrier.locked)
    }

    fn suspects_conventions(&self) -> bool {
        self.receiver.suspects_conventions()
    }

    fn select(&mut self, channel: Option<usize>) {
        self.receiver.listen(channel.map(|number| number as u8));
    }

    fn describe(&self, status: &mut ReceiverStatus) {
        let receiver = &self.receiver;
        let text = |address| receiver.text(address).copied().unwrap_or(Text::new(""));
        let glyphs =
            |address| receiver.bitmap(address).filter(|&lit| *lit != Bitmap::default()).map(|lit| lit.0);
        status.carriers.extend(receiver.carriers().map(|carrier| ReceivedCarrier {
            symbol_rate_hz: self.symbol_rate_hz,
            locked: carrier.locked,
            frames: carrier.counters.frames,
            frames_corrected: carrier.counters.frames_corrected,
            frames_lost: carrier.counters.frames_lost,
            bits_corrected: carrier.counters.bits_corrected,
            ..ReceivedCarrier::measured(carrier.index, self.carriers_hz[carrier.index], &carrier.quality)
        }));
        let channels = receiver.plan().into_iter().flat_map(|plan| plan.channels());
        status.channels.extend(channels.map(|(number, placement)| ReceivedChannel {
            number: number.into(),
            name: text(Address::Channel(number)),
            mode: placement.mode.name(),
            block: placement.block.into(),
            carrier: placement.carrier(),
            audible: receiver.audible(number),
            bitmap: glyphs(Address::Channel(number)),
            ..ReceivedChannel::default()
        }));
        (status.message, status.message_bitmap) = (text(Address::Everyone), glyphs(Address::Everyone));
        status.conventions = self.conventions;
        (status.iq_swapped, status.suspects_conventions) =
            (receiver.swapped(), receiver.suspects_conventions());
    }
}

/// Passes the receiver's events on, in the form that both standards share.
struct Relay<'a> {
    listener: &'a mut dyn Listener,
    rate_hz: u32,
    samples: &'a mut [f32; PIECE_SAMPLES],
}

impl Events for Relay<'_> {
    fn audio(&mut self, piece: &AudioPiece) {
        let mut position = piece.at;
        for part in piece.samples.chunks(PIECE_SAMPLES) {
            self.samples.iter_mut().zip(part).for_each(|(value, sample)| *value = sample.to_f32());
            let mono = Audio::conference(piece.channel.into(), position, &self.samples[..part.len()]);
            self.listener.audio(&Audio { rate_hz: self.rate_hz, tracks: piece.tracks, ..mono });
            position += (PIECE_SAMPLES / piece.tracks) as u64;
        }
    }

    fn symbols(&mut self, carrier: usize, block: &SymbolBlock) {
        self.listener.symbols(carrier, block);
    }
}
