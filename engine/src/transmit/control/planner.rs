//! What each signal's link has to do for a show: its plan and displays, or its bands.

use std::sync::{Arc, Mutex};

use infravox_dsp::audio::amplitude;
use infravox_dsp::conference::{Bitmap, CHANNELS, Plan, Profile, Text};
use infravox_dsp::hifi::{self, AudioRate, Band, Mask};

use crate::error::{Error, Result};
use crate::names;
use crate::programme::BANDS;
use crate::show::{Show, Standard, read_mask};
use crate::status::SentCarrier;
use crate::transmit::revision::{BandModem, ConferenceSettings, Displays, LinkSettings};
use crate::transmit::setup::SignalSetup;

/// Where a signal has its channels.
pub struct SignalPlan {
    pub plan: Plan,
    /// Each is `on` if the show uses it.
    pub carriers: Vec<SentCarrier>,
}

/// One signal's, with what it has on air.
#[derive(Clone)]
pub struct Planner {
    signal: SignalSetup,
    anchors: Plan,
    has_had_message: bool,
    mask: Mask,
    bands: [Option<BandModem>; BANDS],
}

impl Planner {
    pub fn new(show: &Show, signal: &SignalSetup) -> Result<Self> {
        if show.standard == Standard::Hifi && signal.profile != Profile::Standard {
            return Err(Error::usage("the hi-fi link has no sound-card profile: leave out --profile"));
        }
        let mask = show.scrambler_mask.as_ref().map(|path| read_mask(&show.resolve(path))).transpose()?;
        let (anchors, has_had_message, bands) = Default::default();
        Ok(Self { signal: signal.clone(), anchors, has_had_message, mask: mask.unwrap_or_default(), bands })
    }

    /// Moves on to `whole`, the show of all the signals. `rates` are those of its hi-fi bands.
    pub fn plan(
        &mut self,
        whole: &Show,
        rates: [Option<AudioRate>; BANDS],
    ) -> Result<(LinkSettings, SignalPlan)> {
        let show = whole.for_output(self.signal.table);
        match show.standard {
            Standard::Conference => {
                let plan = show
                    .plan_after(&self.anchors)
                    .map_err(|invalid| whole.blame_output(self.signal.table, invalid))?;
                self.plan_conference(&show, plan)
            }
            Standard::Hifi => self.plan_bands(&show, rates),
        }
    }

    pub fn name(&self) -> &str {
        &self.signal.name
    }

    fn plan_conference(&mut self, show: &Show, plan: Plan) -> Result<(LinkSettings, SignalPlan)> {
        let settings = self.signal.conference();
        settings.check(&plan).map_err(Error::usage)?;
        self.anchors = show.anchors(&plan);
        let carrier = |(index, frequency_hz)| SentCarrier {
            index,
            frequency_hz,
            width_hz: settings.waveform().width_hz(),
            enabled: show.allowed_carriers().intersection(settings.carriers()).contains(index),
            on: plan.carriers().contains(index),
            gain_db: show.air.gain_db_of(index),
            channels: plan
                .channels()
                .filter(|(_, at)| at.carrier() == index)
                .map(|(number, _)| number)
                .collect(),
        };
        let carriers = settings.carriers_hz().into_iter().enumerate().map(carrier).collect();
        let carrier_gain_db = std::array::from_fn(|carrier| show.air.gain_db_of(carrier) as f32);
        let conference = Some(ConferenceSettings { plan, carrier_gain_db, displays: self.displays(show) });
        Ok((LinkSettings { conference, ..LinkSettings::default() }, SignalPlan { plan, carriers }))
    }

    fn displays(&mut self, show: &Show) -> Displays {
        let display = |name: &str, ascii_name: Option<&str>| {
            let text = names::ascii(ascii_name.unwrap_or(name));
            (Text::new(&String::from_utf8_lossy(&text)), Bitmap(names::glyphs(name)))
        };
        // Receivers keep a message until an empty one replaces it.
        self.has_had_message |= !show.air.message.is_empty();
        std::array::from_fn(|number| match number {
            CHANNELS => self.has_had_message.then(|| display(&show.air.message, None)),
            _ => show
                .channel(number as u8)
                .map(|channel| display(&channel.name, channel.ascii_name.as_deref())),
        })
    }

    fn plan_bands(
        &mut self,
        show: &Show,
        rates: [Option<AudioRate>; BANDS],
    ) -> Result<(LinkSettings, SignalPlan)> {
        for band in Band::ALL {
            let on_air = self.bands[band.index()].take();
            let Some(rate) = rates[band.index()] else { continue };
            let modem = match on_air.filter(|on_air| on_air.rate == rate) {
                Some(on_air) => on_air.modem,
                None => Arc::new(Mutex::new(self.new_modem(show, band, rate)?)),
            };
            let amplitude =
                self.unit_amplitude(show, band, rate) * amplitude(show.air.gain_db_of(band.index()));
            self.bands[band.index()] = Some(BandModem { modem, rate, amplitude });
        }
        let carrier = |band: Band| {
            let rate = rates[band.index()];
            SentCarrier {
                index: band.index(),
                frequency_hz: band.carrier_hz(),
                width_hz: band.waveform(rate.unwrap_or(AudioRate::Hz48000)).width_hz(),
                enabled: rate.is_some(),
                on: rate.is_some(),
                gain_db: show.air.gain_db_of(band.index()),
                channels: rate.map(|_| band.index() as u8).into_iter().collect(),
            }
        };
        let plan = SignalPlan { plan: Plan::default(), carriers: Band::ALL.map(carrier).into() };
        Ok((LinkSettings { conference: None, bands: self.bands.clone() }, plan))
    }

    fn new_modem(&self, show: &Show, band: Band, rate: AudioRate) -> Result<hifi::Transmitter> {
        let mut modem =
            hifi::Transmitter::new(band, rate, self.signal.sampling, &self.mask).map_err(|error| {
                Error::usage(format!("the {} band at {} Hz does not fit: {error}", band.name(), rate.hz()))
            })?;
        modem.set_bit_order(show.conventions()?.bit_order());
        Ok(modem)
    }

    /// The RMS level of a carrier whose gain is 0 dB.
    fn unit_amplitude(&self, show: &Show, band: Band, rate: AudioRate) -> f32 {
        let gains = || show.streams.iter().map(|stream| amplitude(show.air.gain_db_of(stream.band.index())));
        let together = gains().map(|gain| gain * gain).sum::<f32>().sqrt();
        match show.output.level_db {
            Some(level_db) => amplitude(level_db) / together,
            None => (band.waveform(rate).unclipped_rms(self.signal.sampling) / gains().sum::<f32>())
                .max(self.signal.least_rms(show) / together),
        }
    }
}
