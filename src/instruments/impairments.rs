//! The flags that describe a room, shared by `impair`, `loopback` and `sweep`.

use infravox_dsp::Sampling;
use infravox_dsp::channel::{Channel, Fault, Reference};
use infravox_dsp::dqpsk::Waveform;
use infravox_engine::internal::parse_hz;
use infravox_engine::{Error, Result};

use super::carrier::Carrier;

#[derive(Clone, Debug, Default, clap::Args)]
#[command(next_help_heading = "Impairments (levels are relative to the weakest carrier)")]
pub struct Impairments {
    /// The transmitter's crystal is off: symbol rate and carriers alike
    #[arg(long, value_name = "PPM", allow_negative_numbers = true)]
    clock_offset: Option<f64>,
    /// Every carrier is moved, as in -2.5k
    #[arg(long, value_name = "HZ", allow_hyphen_values = true, value_parser = signed_hz)]
    carrier_offset: Option<f64>,
    /// The LED driver clips this far above the signal's RMS
    #[arg(long, value_name = "DB")]
    clip: Option<f64>,
    /// The LED falls this much from the signal's lower edge to its upper edge
    #[arg(long, value_name = "DB")]
    led_slope: Option<f64>,
    /// A second path, as in 0.6@1.3us; may be repeated
    #[arg(long, value_name = "AMPLITUDE@DELAY", allow_hyphen_values = true, value_parser = echo)]
    echo: Vec<Fault>,
    /// The amplitude swings, as in 0.5@100
    #[arg(long, value_name = "DEPTH@HZ", value_parser = flicker)]
    flicker: Option<Fault>,
    /// The beam is blocked, as in 50ms@1s, or 50ms@1s/2s for every 2 s; may be repeated
    #[arg(long, value_name = "LENGTH@START[/EVERY]", value_parser = dropout)]
    dropout: Vec<Fault>,
    /// Fifteen analogue FM carriers round a frequency, with their joint level, as in 2.335M@0
    #[arg(long, value_name = "HZ@DB", value_parser = fm_neighbours)]
    fm_neighbours: Vec<Fault>,
    /// A steady tone, as in 3.05M@-6; may be repeated
    #[arg(long, value_name = "HZ@DB", value_parser = tone)]
    tone: Vec<Fault>,
    /// The receiver's Q rail is off in gain and phase, as in 1,5
    #[arg(long, value_name = "DB,DEGREES", allow_hyphen_values = true, value_parser = iq_imbalance)]
    iq_imbalance: Option<Fault>,
    /// I and Q change places
    #[arg(long)]
    swap_iq: bool,
    /// A DC offset, which lies at the centre frequency
    #[arg(long, value_name = "DB", allow_negative_numbers = true)]
    dc: Option<f64>,
    /// The same seed gives the same noise
    #[arg(long, value_name = "N", default_value_t = 1)]
    pub seed: u64,
}

/// The impairments, and noise at one level. `sweep` has the former alone.
#[derive(Clone, Debug, Default, clap::Args)]
pub struct Room {
    #[command(flatten)]
    pub impairments: Impairments,
    /// White noise, as Eb/N0 per channel bit
    #[arg(long, value_name = "DB", allow_negative_numbers = true)]
    pub ebn0: Option<f64>,
}

/// A room's faults, set against a particular signal.
pub struct Scene {
    sampling: Sampling,
    reference: Reference,
    pub faults: Vec<Fault>,
    seed: u64,
}

impl Room {
    /// Whether any setting is relative to the carriers, which must then be known.
    pub fn needs_carriers(&self) -> bool {
        let Impairments { clip, led_slope, dc, fm_neighbours, tone, .. } = &self.impairments;
        self.ebn0.or(*clip).or(*led_slope).or(*dc).is_some() || !fm_neighbours.is_empty() || !tone.is_empty()
    }

    /// The faults against a stand-in for the signal, by which wrong settings are refused before any
    /// work is done. Where no carriers are needed, it is the real thing.
    pub fn rehearsal(&self, sampling: Sampling) -> Scene {
        let waveform = Waveform { symbol_rate_hz: sampling.rate_hz / 4.0, roll_off: 0.0 };
        self.scene(sampling, &[Carrier { frequency_hz: sampling.span_hz().1 / 2.0, waveform, rms: 0.1 }])
    }

    /// Sets the levels for a signal made of `carriers`.
    pub fn scene(&self, sampling: Sampling, carriers: &[Carrier]) -> Scene {
        let flags = &self.impairments;
        let low_hz = carriers.iter().map(|carrier| carrier.band_hz().start).fold(f64::MAX, f64::min);
        let high_hz = carriers.iter().map(|carrier| carrier.band_hz().end).fold(f64::MIN, f64::max);

        // The channel takes the whole of the slope off its reference, and a carrier suffers less.
        let reference = |carrier: &Carrier| {
            let spared_db =
                flags.led_slope.unwrap_or(0.0) * (high_hz - carrier.frequency_hz) / (high_hz - low_hz);
            Reference {
                rms: carrier.rms * 10f64.powf(spared_db / 20.0),
                symbol_rate_hz: carrier.waveform.symbol_rate_hz,
            }
        };
        let energy = |reference: &Reference| reference.rms.powi(2) / reference.symbol_rate_hz;
        let weakest = carriers.iter().map(reference).min_by(|a, b| energy(a).total_cmp(&energy(b)));

        // A complex stream's magnitude clips 3 dB sooner, for the same crest factor at the LED.
        let power: f64 = carriers.iter().map(|carrier| carrier.rms.powi(2)).sum();
        let clip_from_dbfs = 10.0 * (power / sampling.values_per_sample() as f64).log10();
        let single = [
            flags.clock_offset.map(|ppm| Fault::ClockOffset { ppm }),
            flags.carrier_offset.map(|hz| Fault::CarrierOffset { hz }),
            flags.clip.map(|db| Fault::Clip { level_dbfs: clip_from_dbfs + db }),
            flags.led_slope.map(|fall_db| Fault::LedSlope { low_hz, high_hz, fall_db }),
            flags.flicker,
            flags.iq_imbalance,
            flags.swap_iq.then_some(Fault::SwapIq),
            flags.dc.map(|level_db| Fault::Dc { level_db }),
            self.ebn0.map(|ebn0_db| Fault::Noise { ebn0_db }),
        ];
        let repeated = [&flags.echo, &flags.dropout, &flags.fm_neighbours, &flags.tone];
        Scene {
            sampling,
            reference: weakest.unwrap_or(Reference { rms: 0.0, symbol_rate_hz: sampling.rate_hz }),
            faults: single.into_iter().flatten().chain(repeated.into_iter().flatten().copied()).collect(),
            seed: flags.seed,
        }
    }
}

impl Scene {
    pub fn channel(&self) -> Result<Channel> {
        Channel::new(self.sampling, self.reference, &self.faults, self.seed).map_err(Error::usage)
    }
}

type Parsed<T> = std::result::Result<T, String>;

pub fn number(text: &str) -> Parsed<f64> {
    text.trim()
        .parse()
        .ok()
        .filter(|value: &f64| value.is_finite())
        .ok_or_else(|| format!("`{text}` is not a number"))
}

fn hz(text: &str) -> Parsed<f64> {
    parse_hz(text).map_err(|error| error.to_string())
}

fn signed_hz(text: &str) -> Parsed<f64> {
    text.strip_prefix('-').map_or_else(|| hz(text), |size| Ok(-hz(size)?))
}

/// Seconds, with or without a unit.
fn seconds(text: &str) -> Parsed<f64> {
    let units = [("ns", 1e-9), ("us", 1e-6), ("µs", 1e-6), ("ms", 1e-3), ("s", 1.0), ("", 1.0)];
    let scaled = |&(unit, scale): &(&str, f64)| Some(number(text.strip_suffix(unit)?).ok()? * scale);
    units.iter().find_map(scaled).ok_or_else(|| format!("`{text}` is not a time, such as 1.3us, 50ms or 2s"))
}

/// The value of a `--duration` flag.
pub fn duration(text: &str) -> Parsed<f64> {
    Some(seconds(text)?).filter(|&seconds| seconds > 0.0).ok_or_else(|| "give a time of more than 0".into())
}

fn halves<'a>(text: &'a str, separator: char, example: &str) -> Parsed<(&'a str, &'a str)> {
    text.split_once(separator).ok_or_else(|| format!("give two values, as in {example}"))
}

fn echo(text: &str) -> Parsed<Fault> {
    let (amplitude, delay) = halves(text, '@', "0.6@1.3us")?;
    Ok(Fault::Echo { amplitude: number(amplitude)?, delay_s: seconds(delay)? })
}

fn flicker(text: &str) -> Parsed<Fault> {
    let (depth, frequency) = halves(text, '@', "0.5@100")?;
    Ok(Fault::Flicker { depth: number(depth)?, hz: hz(frequency)? })
}

fn dropout(text: &str) -> Parsed<Fault> {
    let (length, when) = halves(text, '@', "50ms@1s")?;
    let (start, every) = when.split_once('/').map_or((when, None), |(start, every)| (start, Some(every)));
    Ok(Fault::Dropout {
        start_s: seconds(start)?,
        length_s: seconds(length)?,
        every_s: every.map(seconds).transpose()?,
    })
}

fn fm_neighbours(text: &str) -> Parsed<Fault> {
    let (center, level) = halves(text, '@', "2.335M@0")?;
    Ok(Fault::FmNeighbours { center_hz: hz(center)?, level_db: number(level)? })
}

fn tone(text: &str) -> Parsed<Fault> {
    let (frequency, level) = halves(text, '@', "3.05M@-6")?;
    Ok(Fault::Tone { hz: hz(frequency)?, level_db: number(level)? })
}

fn iq_imbalance(text: &str) -> Parsed<Fault> {
    let (gain, phase) = halves(text, ',', "1,5")?;
    Ok(Fault::IqImbalance { gain_db: number(gain)?, phase_deg: number(phase)? })
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn values_take_their_units() {
        assert_eq!(echo("-0.6@2us"), Ok(Fault::Echo { amplitude: -0.6, delay_s: 2e-6 }));
        assert_eq!(tone("3.05M@-6"), Ok(Fault::Tone { hz: 3.05e6, level_db: -6.0 }));
        assert_eq!(
            dropout("50ms@1/2s"),
            Ok(Fault::Dropout { start_s: 1.0, length_s: 0.05, every_s: Some(2.0) })
        );
        assert_eq!(signed_hz("-2.5k"), Ok(-2500.0));
        assert!(echo("0.6").unwrap_err().contains("0.6@1.3us"));
        assert!(echo("nan@1us").is_err() && echo("0.6@1parsec").is_err());
    }

    const VALUE: &str = "-?[0-9]{1,2}(\\.[0-9])?(e-?[0-9]{1,3})?(ns|µs|ms|k|M)?";

    proptest! {
        #[test]
        fn fuzz_any_accepted_fault_gives_a_finite_signal(first in VALUE, second in VALUE, third in VALUE) {
            let texts = [format!("{first}@{second}"), format!("{first},{second}"), format!("{first}@{second}/{third}")];
            let carrier = Reference { rms: 0.1, symbol_rate_hz: 418_950.0 };
            for parse in [echo, flicker, dropout, fm_neighbours, tone, iq_imbalance] {
                for fault in texts.iter().flat_map(|text| parse(text)) {
                    if let Ok(channel) = Channel::new(Sampling::complex(8e6, 4e6), carrier, &[fault], 1) {
                        let out = channel.apply(&[0.1; 300]);
                        prop_assert!(out.len() == 300 && out.iter().all(|value| value.is_finite()), "{fault:?}");
                    }
                }
            }
        }
    }
}
