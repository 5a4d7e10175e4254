//! Streams 16-bit stereo over the hi-fi link's low band, in blocks such as a radio's driver takes.
//!
//! Both ends are built once, and then work in the caller's buffer, whatever its length.

use infravox_dsp::Sampling;
use infravox_dsp::hifi::{AudioRate, Band, Event, Mask, Receiver, Transmitter};

const FRAMES: usize = 48_000;
const BLOCK_SAMPLES: usize = 1000;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let sampling = Sampling::complex(2e6, Band::Low.carrier_hz());
    let mut transmitter = Transmitter::new(Band::Low, AudioRate::Hz48000, sampling, &Mask::default())?;
    // It finds the band and the rate by itself.
    let mut receiver = Receiver::new(sampling, &Mask::default())?;

    let sent: Vec<i32> = (0..2 * FRAMES).map(|n| (20_000.0 * (n as f64 * 0.01).sin()) as i32).collect();
    let (mut unsent, mut heard) = (sent.iter().copied(), Vec::new());
    let mut listen = |event: Event| {
        if let Event::Audio(audio) = event {
            heard.extend_from_slice(audio.samples);
        }
    };
    for _ in 0..transmitter.samples_to_send(FRAMES as u64).div_ceil(BLOCK_SAMPLES as u64) {
        // I and Q in turn. The transmitter adds to the block, and asks for audio whenever a section is due.
        let mut block = [0.0; 2 * BLOCK_SAMPLES];
        transmitter.mix_into(&mut block, |section, _| section.fill_with(|| unsent.next().unwrap_or(0)));
        receiver.process(&block, &mut listen);
    }
    receiver.finish(&mut listen);

    assert!(heard.starts_with(&sent));
    println!("All {FRAMES} frames arrived bit for bit.");
    Ok(())
}

#[test]
fn runs() {
    main().unwrap();
}
