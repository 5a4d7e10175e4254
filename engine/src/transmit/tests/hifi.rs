//! Changes on air, judged by what the receiving engine makes of the signal.

use infravox_dsp::Sampling;
use infravox_dsp::hifi::Band;

use crate::job::Job;
use crate::show::hifi::Stream;
use crate::show::{Clip, Input, Show};
use crate::transmit::{Setup, Transmitter};
use crate::{allocations, receive};

const SAMPLING: Sampling = Sampling::complex(3e6, 4.5e6);

/// The left track of each band, since its last change of rate.
struct Heard([Vec<f32>; 3]);

impl crate::Listener for Heard {
    fn audio(&mut self, audio: &crate::Audio) {
        let track = &mut self.0[audio.channel];
        track.resize(audio.position as usize, 0.0);
        track.extend(audio.samples.iter().step_by(2));
    }
}

struct Rig {
    transmitter: Transmitter,
    receiver: receive::Receiver,
    heard: Heard,
}

/// A 16-bit ramp, which never repeats within a test.
fn ramp() -> Vec<f32> {
    (0..32_768).map(|step| step as f32 / 32_768.0).collect()
}

impl Rig {
    /// The ramp on the low band, and a tone on the high one.
    fn new() -> Self {
        let text = "standard = 'hifi'
            stream = [{ band = 'low', input = 'ramp' }, { band = 'high', input = 'tone:1000@-6' }]";
        let mut show = Show::parse(text, "show.toml".as_ref()).unwrap();
        show.streams[0].input = Input::Clip(Clip::new(32_000, 1, ramp()));
        let mut rig = Self {
            transmitter: Transmitter::with_setup(
                show,
                Setup { live: true, ..Setup::new(SAMPLING, &Job::default()) },
            )
            .unwrap(),
            receiver: receive::Receiver::new(SAMPLING, &Job::default()).unwrap(),
            heard: Heard([(); 3].map(|()| Vec::with_capacity(48_000))),
        };
        rig.run();
        rig
    }

    /// Runs for long enough that any change has been heard, and checks that neither end allocates.
    fn run(&mut self) {
        let end_s = self.transmitter.seconds() + 0.06;
        let allocations = allocations::count(|| {
            while self.transmitter.seconds() < end_s {
                self.receiver.push(self.transmitter.pull().unwrap().unwrap(), &mut self.heard);
            }
        });
        assert_eq!(allocations, 0);
    }

    fn change_high(&mut self, edit: impl FnOnce(&mut Stream)) {
        self.transmitter.handle().change(|show| edit(&mut show.streams[1])).unwrap();
        self.run();
    }

    fn recent_peak_db(&self, band: Band) -> f32 {
        let recent = self.heard.0[band.index()].iter().rev().take(500);
        (20.0 * recent.fold(0.0, |peak, sample| sample.abs().max(peak)).log10()).round()
    }

    fn high(&self) -> crate::status::BandStatus {
        self.receiver.status().channels[1].hifi.unwrap()
    }
}

#[test]
fn one_band_changes_in_every_way_while_the_other_stays_exact() {
    let mut rig = Rig::new();
    assert_eq!(rig.recent_peak_db(Band::High), -6.0);
    rig.change_high(|high| high.gain_db = -10.0);
    assert_eq!(rig.recent_peak_db(Band::High), -16.0);
    rig.change_high(|high| (high.mute, high.copyright) = (true, true));
    assert!(rig.recent_peak_db(Band::High) == f32::NEG_INFINITY && rig.high().copyright);
    rig.change_high(|high| (high.mute, high.input) = (false, "tone:500@-20".parse().unwrap()));
    assert_eq!((rig.recent_peak_db(Band::High), rig.high().rows_lost), (-30.0, 0));
    rig.change_high(|high| high.rate = Some(44_100));
    assert_eq!((rig.recent_peak_db(Band::High), rig.high().rate_hz), (-30.0, 44_100));

    let low = &rig.heard.0[Band::Low.index()];
    assert!(low.len() > 8000 && ramp().starts_with(low));
}

#[test]
fn an_emergency_sounds_on_both_bands_even_in_place_of_muted_data() {
    let mut rig = Rig::new();
    rig.change_high(|high| (high.pcm, high.mute) = (false, true));
    assert!(!rig.high().pcm);
    rig.transmitter.handle().set_emergency(true);
    rig.run();
    assert!(rig.high().pcm);
    assert_eq!([Band::Low, Band::High].map(|band| rig.recent_peak_db(band)), [-12.0; 2]);
}

#[test]
fn a_change_that_cannot_be_sent_leaves_the_air_as_it_was() {
    let mut rig = Rig::new();
    let refused = rig.transmitter.handle().change(|show| {
        (show.streams[0].mute, show.streams[1].input) = (true, "tone:20000".parse().unwrap());
        show.streams[1].rate = Some(32_000);
    });
    assert!(refused.is_err());
    rig.run();
    assert!(ramp().starts_with(&rig.heard.0[Band::Low.index()]) && rig.recent_peak_db(Band::High) == -6.0);
}

#[test]
fn an_edit_leaves_the_level_that_crest_reduction_allows() {
    let text = "standard = 'hifi'\nair.crest_db = 12\nstream = [{ band = 'low', input = 'tone:1000' }]";
    let show = Show::parse(text, "show.toml".as_ref()).unwrap();
    let mut transmitter = Transmitter::new(show, SAMPLING, &Job::default()).unwrap();
    let handle = transmitter.handle();
    let mut level_db = || {
        let signal: Vec<f32> = (0..10).flat_map(|_| transmitter.pull().unwrap().unwrap().to_vec()).collect();
        10.0 * (signal.iter().map(|value| value * value).sum::<f32>() / signal.len() as f32).log10()
    };
    let (_, before_db) = (level_db(), level_db());
    handle.change(|show| show.streams[0].gain_db = -1.0).unwrap();
    let after_db = level_db();
    assert!((after_db - before_db).abs() < 0.1, "{before_db} dB became {after_db} dB");
}
