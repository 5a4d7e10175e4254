//! Turning a show into an update for the programme. All that can fail or take time happens here.

use std::sync::Arc;

use infravox_dsp::audio::amplitude;
use infravox_dsp::hifi::{AudioRate, Band};

use super::conference::{LONGEST_PIECE, MixerSettings, StripSettings, TakeoverSettings, strip_of};
use super::desk::ProgrammeUpdate;
use super::hifi::{BANDS, BandSettings, BandStrip};
use crate::error::Result;
use crate::input::{Demand, InputHealth, InputSetup, Patch, ReadRequest, Role, Swap};
use crate::show::{Channel, Input, Show, Standard, Takeover};

/// Which inputs a programme has open, and the rate of each hi-fi band.
#[derive(Clone, Default)]
pub struct Wiring {
    patch: Patch,
    pub rates: [Option<AudioRate>; BANDS],
}

impl Wiring {
    /// The wiring for `show`, and the update that leads to it from this one. A conference is mixed at `rate_hz`.
    pub fn after(&self, show: &Show, rate_hz: u32, setup: &InputSetup) -> Result<(Self, ProgrammeUpdate)> {
        let (mut next, mut update) = (self.clone(), ProgrammeUpdate::default());
        match show.standard {
            Standard::Conference => {
                update.mixer = next.wire_channels(show, rate_hz, setup, &mut update.swaps)?
            }
            Standard::Hifi => next.wire_bands(show, setup, &mut update)?,
        }
        Ok((next, update))
    }

    pub fn inputs(&self) -> Vec<Arc<InputHealth>> {
        self.patch.health()
    }

    fn wire_channels(
        &mut self,
        show: &Show,
        rate_hz: u32,
        setup: &InputSetup,
        swaps: &mut Vec<Swap>,
    ) -> Result<MixerSettings> {
        let strips: Vec<_> = show.channels.iter().filter(|channel| channel.same_as.is_none()).collect();
        let takeovers = [(&show.interval, Role::Break), (&show.emergency, Role::Emergency)];
        let demands: Vec<_> = (strips.iter().filter_map(|channel| channel_demand(channel)))
            .chain(takeovers.iter().filter_map(|&(takeover, role)| takeover_demand(takeover, role)))
            .collect();
        self.patch.keep_only(show, &demands, swaps);
        let mut connect = |demand: Option<Demand>| {
            let request = |demand: &Demand| ReadRequest {
                rate_hz,
                frames: LONGEST_PIECE,
                looped: demand.looped,
                card_tracks: highest_track(show, demand.input),
                setup,
            };
            demand.map(|demand| self.patch.connect(show, &demand, request(&demand), swaps)).transpose()
        };

        let floor = show.floor_channel().map_or(0, |floor| strip_of(show, floor));
        let channels =
            std::array::from_fn(|number| show.channel(number as u8).map(|_| strip_of(show, number as u8)));
        let mut settings = MixerSettings { floor, channels, ..Default::default() };
        for channel in strips {
            let number = usize::from(channel.number);
            settings.strips[number] = Some(StripSettings {
                route: connect(channel_demand(channel))?,
                stereo: channel.mode.tracks() == 2,
                gain: amplitude(channel.gain_db),
                alc: channel.alc,
                ceiling: amplitude(channel.limit_db),
                floor_when_idle: channel.floor_when_idle && number != floor,
                threshold: amplitude(show.floor.threshold_db),
                idle_after: (show.floor.after_s * f64::from(rate_hz)) as usize,
            });
        }
        for (set, (takeover, role)) in
            [&mut settings.interval, &mut settings.emergency].into_iter().zip(takeovers)
        {
            *set = TakeoverSettings {
                route: connect(takeover_demand(takeover, role))?,
                gain: amplitude(takeover.gain_db),
            };
        }
        Ok(settings)
    }

    fn wire_bands(&mut self, show: &Show, setup: &InputSetup, update: &mut ProgrammeUpdate) -> Result<()> {
        let demands: Vec<_> = show.streams.iter().map(Demand::of_band).collect();
        self.patch.keep_only(show, &demands, &mut update.swaps);
        let rates_before = std::mem::take(&mut self.rates);
        for stream in &show.streams {
            let card_tracks = highest_track(show, &stream.input);
            let (route, rate) =
                self.patch.connect_band(show, stream, card_tracks, setup, &mut update.swaps)?;
            self.rates[stream.band.index()] = Some(rate);
            update.bands[stream.band.index()] = Some(BandSettings {
                route: Some(route),
                gain: amplitude(stream.gain_db),
                info: stream.source_info(),
            });
        }
        for band in
            Band::ALL.into_iter().filter(|band| self.rates[band.index()] != rates_before[band.index()])
        {
            update.band_strips[band.index()] =
                Some(self.rates[band.index()].map(|rate| BandStrip::new(band, rate).into()));
        }
        Ok(())
    }
}

fn channel_demand(channel: &Channel) -> Option<Demand<'_>> {
    Some(Demand { input: channel.input.as_ref()?, looped: channel.looped, role: Role::Channel })
}

fn takeover_demand(takeover: &Takeover, role: Role) -> Option<Demand<'_>> {
    Some(Demand { input: takeover.input.as_ref()?, looped: takeover.looped, role })
}

/// The highest track of `input` that the show names anywhere.
fn highest_track(show: &Show, input: &Input) -> usize {
    let same =
        show.inputs().map(|(_, other)| other).filter(|other| other.without_track() == input.without_track());
    same.filter_map(Input::track).max().unwrap_or(1)
}
