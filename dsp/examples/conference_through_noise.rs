//! Sends two conference channels through more and more noise, and counts what the receiver makes of their frames.

use infravox_dsp::Sampling;
use infravox_dsp::conference::{
    AUDIO_RATE_HZ, Counters, Events, Mode, Plan, Receiver, Request, SILENCE, Settings, Transmitter, WAVEFORM,
    carrier_hz,
};
use rand::SeedableRng;
use rand_distr::{Distribution, Normal};
use rand_xoshiro::Xoshiro256PlusPlus;

type Outcome<T> = Result<T, Box<dyn std::error::Error>>;

/// The audio would come to [`Events::audio`].
struct Nobody;

impl Events for Nobody {}

fn cross_room(ebn0_db: f64) -> Outcome<Counters> {
    // One carrier, as I and Q at a million samples a second.
    let settings = Settings::new(Sampling::complex(1e6, carrier_hz(0)));
    let plan = Plan::pack(&[Request::new(0, Mode::Mono), Request::new(1, Mode::Mono)], settings.carriers())?;
    let (mut transmitter, mut receiver) = (Transmitter::new(settings, &plan)?, Receiver::new(settings)?);

    let tone: Vec<f32> = (0..AUDIO_RATE_HZ).map(|n| 0.5 * (n as f32 * 0.1).sin()).collect();
    let mut audio = SILENCE;
    audio[1][0] = &tone;
    let mut signal = vec![0.0; transmitter.max_values(tone.len())];
    let length = transmitter.transmit(tone.len(), &audio, &mut signal);

    // A symbol carries two bits, and the noise is shared between I and Q.
    let energy_per_bit = f64::from(transmitter.rms()).powi(2) / (2.0 * WAVEFORM.symbol_rate_hz);
    let noise_power = energy_per_bit / 10_f64.powf(ebn0_db / 10.0) * settings.sampling.rate_hz;
    let noise = Normal::new(0.0, (noise_power / 2.0).sqrt() as f32)?
        .sample_iter(Xoshiro256PlusPlus::seed_from_u64(1));
    signal.iter_mut().zip(noise).for_each(|(value, noise)| *value += noise);

    receiver.process(&signal[..length], &mut Nobody);
    Ok(receiver.carriers().next().ok_or("no carrier was found")?.counters)
}

fn main() -> Outcome<()> {
    println!("Eb/N0  frames  corrected  lost");
    for ebn0_db in [16.0, 8.0, 3.0] {
        let Counters { frames, frames_corrected, frames_lost, .. } = cross_room(ebn0_db)?;
        println!("{ebn0_db:2} dB  {frames:6}  {frames_corrected:9}  {frames_lost:4}");
        assert_eq!((frames_corrected > 0, frames_lost > 0), (ebn0_db < 12.0, ebn0_db < 4.0));
    }
    Ok(())
}

#[test]
fn runs() {
    main().unwrap();
}
