//! Steering a link's symbol clock so gently that receivers follow it.

/// A receiver's timing loop slips, and loses frames, if the clock leaps by some hundreds of ppm. At this pace even a
/// crystal that is 500 ppm off costs less than a millisecond of the reserve before it has been caught.
const FASTEST_SLEW_PER_S: f64 = 200e-6;

/// How much faster than nominal the symbols are sent.
#[derive(Clone, Copy, Default)]
pub struct SymbolClock(f64);

impl SymbolClock {
    /// The offset for the next `length_s` of signal, on the way to the one that is `wanted`.
    pub fn follow(&mut self, wanted: f64, length_s: f64) -> f64 {
        let most = FASTEST_SLEW_PER_S * length_s;
        self.0 = wanted.clamp(self.0 - most, self.0 + most);
        self.0
    }
}

#[cfg(test)]
mod tests {
    use infravox_dsp::Sampling;
    use infravox_dsp::conference::{Events, Mode, Plan, Receiver, Request, SILENCE, Settings, Transmitter};

    use super::*;

    struct Nobody;

    impl Events for Nobody {}

    /// The frames that a receiver loses while a controller swings from one limit to the other.
    fn frames_lost(mut steer: impl FnMut(f64) -> f64) -> u64 {
        let settings = Settings::new(Sampling::complex(1e6, 2.3e6));
        let plan = Plan::pack(&[Request::new(0, Mode::Mono)], settings.carriers()).unwrap();
        let (mut transmitter, mut receiver) =
            (Transmitter::new(settings, &plan).unwrap(), Receiver::new(settings).unwrap());
        let mut signal = vec![0.0; transmitter.max_values(48)];
        for piece in 0..8000 {
            transmitter.set_clock_offset(steer([0.0, 0.001, 0.001, -0.001][piece / 2000]));
            let length = transmitter.transmit(48, &SILENCE, &mut signal);
            receiver.process(&signal[..length], &mut Nobody);
        }
        receiver.carriers().map(|carrier| carrier.counters.frames_lost).sum()
    }

    #[test]
    fn a_receiver_follows_the_slew_where_it_would_lose_frames_to_a_leap() {
        let mut clock = SymbolClock::default();
        assert_eq!(frames_lost(|wanted| clock.follow(wanted, 48.0 / 44_100.0)), 0);
        assert!(frames_lost(|wanted| wanted) > 0);
    }
}
