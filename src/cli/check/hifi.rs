//! The carrier plan of a hi-fi show.

use infravox_dsp::Sampling;
use infravox_dsp::dqpsk::Modulator;
use infravox_dsp::hifi::Emphasis;
use infravox_engine::internal::InvalidValue;
use infravox_engine::{Input, Show, Stream};
use infravox_hal::file::AudioReader;

use crate::terminal::text::table;

/// The table of bands, once it is sure that `sampling` holds every carrier.
pub fn describe(show: &Show, sampling: Sampling) -> Result<String, InvalidValue> {
    let row = |stream: &Stream| {
        let file = stream
            .input
            .path()
            .map(|path| show.resolve(path))
            .filter(|path| path.is_file() && !stream.subframes);
        let own_hz = file.and_then(|path| AudioReader::open(&path).ok()).map(|reader| reader.rate_hz());
        let (band, rate) = (stream.band, stream.rate_for(own_hz));
        Modulator::new(band.waveform(rate), sampling, &[band.carrier_hz()])
            .map_err(|error| InvalidValue::new("output.rate", error))?;
        let origin = match own_hz {
            Some(own_hz) if own_hz != rate.hz() => format!(", resampled from {own_hz} Hz"),
            None if stream.rate.is_none() && !matches!(stream.input, Input::Tone { .. }) => {
                ", or the input's rate".into()
            }
            _ => String::new(),
        };
        Ok(vec![
            band.name().to_owned(),
            format!("{:.3} MHz", band.carrier_hz() / 1e6),
            format!("{:.3} MHz", band.waveform(rate).width_hz() / 1e6),
            format!("{} bits, {} Hz{origin}", band.bits(), rate.hz()),
            source(stream),
        ])
    };
    let rows: Vec<_> = show.streams.iter().map(row).collect::<Result<_, InvalidValue>>()?;
    Ok(table(&["Band", "Carrier", "Width", "Audio", "Input"], rows))
}

/// The input, and whatever is done to it or said of it.
fn source(stream: &Stream) -> String {
    let extras = [
        (stream.looped, "looped".to_owned()),
        (stream.gain_db != 0.0, format!("{:+} dB", stream.gain_db)),
        (stream.mute, "muted".into()),
        (!stream.pcm, "not PCM".into()),
        (stream.professional, "professional".into()),
        (stream.copyright, "copyright".into()),
        (stream.category != 0, format!("category {:#04x}", stream.category)),
        (stream.emphasis != Emphasis::None, format!("emphasis {}", stream.emphasis.name())),
        (stream.subframes, "subframes".into()),
        (!stream.crc, "no CRC".into()),
    ];
    let extras = extras.into_iter().filter_map(|(set, words)| set.then_some(words));
    std::iter::once(stream.input.to_string()).chain(extras).collect::<Vec<_>>().join(", ")
}
