//! The hi-fi link, as the engine sees it: each band is one carrier and one channel.

use infravox_dsp::conference::{Conventions, Text};
use infravox_dsp::hifi::{self, Band, Event, Receiver};

use super::link::Link;
use super::{Audio, Listener, ReceivedCarrier, ReceivedChannel, ReceiverStatus, Settings};
use crate::error::{Error, Result};
use crate::signal::Layout;
use crate::standard::Standard;
use crate::status::BandStatus;

/// One sync word with bad parity may be chance, or a signal's ragged start.
const UNREADABLE_TO_SUSPECT: u64 = 4;

/// Audio is converted in pieces of this many samples.
const PIECE_SAMPLES: usize = 1024;

/// Fails if the signal can hold no band.
pub(super) fn open(layout: Layout, settings: &Settings) -> Result<Box<dyn Link>> {
    let mut receiver = Receiver::new(layout.sampling, &settings.mask)
        .map_err(|error| Error::usage(format!("no hi-fi band fits: {error}")))?;
    if let Some(conventions) = settings.conventions.or(layout.conventions) {
        receiver.set_bit_order(conventions.bit_order());
    }
    Ok(Box::new(HifiLink {
        receiver,
        signal_rate_hz: layout.sampling.rate_hz,
        selected: None,
        unreadable: 0,
    }))
}

struct HifiLink {
    receiver: Receiver,
    signal_rate_hz: f64,
    selected: Option<Band>,
    /// Sync words with bad parity behind them.
    unreadable: u64,
}

impl HifiLink {
    fn bands(&self) -> impl Iterator<Item = (Band, hifi::StreamStatus)> {
        Band::ALL.into_iter().filter_map(|band| Some((band, self.receiver.status(band)?)))
    }
}

fn pass_on(event: Event, unreadable: &mut u64, listener: &mut dyn Listener) {
    match event {
        Event::Audio(audio) => deliver(&audio, listener),
        Event::Symbols(band, block) => listener.symbols(band.index(), block),
        Event::Unreadable(_) => *unreadable += 1,
        _ => {}
    }
}

fn deliver(audio: &hifi::Audio, listener: &mut dyn Listener) {
    let step = 0.5f32.powi(audio.band.bits() as i32 - 1);
    let mut values = [0.0; PIECE_SAMPLES];
    let mut subframes = audio.subframes.chunks(PIECE_SAMPLES);
    for (piece, position) in
        audio.samples.chunks(PIECE_SAMPLES).zip((audio.position..).step_by(PIECE_SAMPLES / 2))
    {
        values.iter_mut().zip(piece).for_each(|(value, &sample)| *value = sample as f32 * step);
        listener.audio(&Audio {
            standard: Standard::Hifi,
            channel: audio.band.index(),
            rate_hz: audio.rate.hz(),
            tracks: 2,
            bits: audio.band.bits() as u16,
            position,
            samples: &values[..piece.len()],
            pcm: audio.info.pcm,
            emphasis: audio.info.emphasis,
            subframes: subframes.next().unwrap_or_default(),
        });
    }
}

impl Link for HifiLink {
    fn process(&mut self, values: &[f32], listener: &mut dyn Listener) {
        // Until the chosen band has been heard all are sought, so that the user can be told what is on air.
        self.receiver.select(self.selected.filter(|&band| self.receiver.status(band).is_some()));
        self.receiver.process(values, &mut |event| pass_on(event, &mut self.unreadable, listener));
    }

    fn finish(&mut self, listener: &mut dyn Listener) {
        self.receiver.finish(&mut |event| pass_on(event, &mut self.unreadable, listener));
    }

    fn locked(&self) -> bool {
        self.bands().any(|(_, stream)| stream.locked)
    }

    fn select(&mut self, channel: Option<usize>) {
        self.selected = channel.and_then(|channel| Band::ALL.get(channel).copied());
    }

    fn describe(&self, status: &mut ReceiverStatus) {
        status.conventions = Conventions::default().with_bit_order(self.receiver.bit_order());
        status.suspects_conventions =
            self.unreadable >= UNREADABLE_TO_SUSPECT && self.bands().next().is_none();
        for (band, stream) in self.bands() {
            let (index, counters) = (band.index(), stream.counters);
            status.iq_swapped |= stream.swapped;
            status.carriers.push(ReceivedCarrier {
                symbol_rate_hz: band.waveform(stream.rate).symbol_rate_hz,
                locked: stream.locked,
                frames: counters.sections,
                frames_corrected: counters.sections_corrected,
                frames_lost: counters.sections_lost,
                bits_corrected: counters.bits_corrected,
                ..ReceivedCarrier::measured(index, band.carrier_hz(), &stream.quality)
            });
            status.channels.push(ReceivedChannel {
                number: index,
                name: Text::new(band.name()),
                mode: "stereo",
                carrier: index,
                audible: true,
                hifi: Some(BandStatus::new(band, &stream, self.signal_rate_hz)),
                ..ReceivedChannel::default()
            });
        }
    }
}
