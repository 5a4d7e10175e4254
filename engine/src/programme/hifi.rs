//! One band of the hi-fi link, from its input to its sections. Nothing here changes a sample unless asked to.

use infravox_dsp::audio::{Level, Ramp};
use infravox_dsp::hifi::{
    AudioRate, Band, BurstDetector, Emphasis, Quantiser, SourceInfo, Subframe, read_channel_status,
};

use super::audio::{Audio, Listener, interleave};
use super::input_monitor::Observation;
use super::meters::{ChannelState, Meters, Reading};
use super::switches::{Switch, Switches};
use crate::error::Result;
use crate::input::{Flow, Inputs, Route, SectionInput, Source, holds_data};
use crate::job::Job;
use crate::standard::Standard;

pub const BANDS: usize = Band::ALL.len();
/// How far the symbol clock may stray from its nominal rate [7.5].
pub const CLOCK_TOLERANCE: f64 = 0.001;
const MOST_FRAMES: usize = Band::Low.frames_per_section();
const MOST_SUBFRAMES: usize = 2 * Band::Full.frames_per_section();

/// What one section of a band carries. A band uses the start of each list.
#[derive(Clone)]
pub struct Section {
    pub rate: AudioRate,
    /// Left and right in turn.
    pub samples: [i32; 2 * MOST_FRAMES],
    /// In the full band, those that the input has of its own.
    pub subframes: [Option<Subframe>; MOST_SUBFRAMES],
    pub info: SourceInfo,
    /// How many of its frames came before the end of the input.
    pub frames_read: usize,
}

impl Section {
    pub fn silent(rate: AudioRate) -> Self {
        Self { rate, samples: [0; _], subframes: [None; _], info: SourceInfo::default(), frames_read: 0 }
    }
}

/// What the show says about one band, in the units of the signal path.
#[derive(Clone, Copy, Default)]
pub struct BandSettings {
    pub route: Option<Route>,
    pub gain: f32,
    pub info: SourceInfo,
}

pub struct BandStrip {
    band: Band,
    settings: BandSettings,
    pub section: Section,
    /// What the last whole block of a source's own channel status said.
    own_info: Option<SourceInfo>,
    serial: u64,
    /// The frames that the input has given, and those that have been made, silence included.
    frames_taken: u64,
    frames_made: u64,
    gain: Ramp,
    bursts: BurstDetector,
    alert: Source,
    quantiser: Quantiser,
}

impl BandStrip {
    pub fn new(band: Band, rate: AudioRate) -> Self {
        Self {
            band,
            settings: BandSettings::default(),
            section: Section::silent(rate),
            own_info: None,
            serial: 0,
            frames_taken: 0,
            frames_made: 0,
            gain: Ramp::at(1.0),
            bursts: BurstDetector::default(),
            alert: Source::alert(rate.hz(), MOST_FRAMES),
            quantiser: Quantiser::new(band),
        }
    }

    pub fn set(&mut self, settings: BandSettings) {
        self.settings = settings;
    }

    pub fn route(&self) -> Option<Route> {
        self.settings.route
    }

    /// Leaves a gap in the timeline of its audio.
    pub fn skip(&mut self, seconds: f64) {
        self.frames_made += (seconds * f64::from(self.section.rate.hz())) as u64;
    }

    pub fn input_seconds(&self) -> f64 {
        self.frames_taken as f64 / f64::from(self.section.rate.hz())
    }

    pub fn warn_of_clipping(&self, job: &Job) {
        if let clipped @ 1.. = self.quantiser.clipped() {
            job.warn(format_args!(
                "{clipped} samples of the {} band were past full scale and were clipped; lower its gain_db",
                self.band.name()
            ));
        }
    }

    /// Makes the next section, updates the band's meters, and gives `listener` what a receiver would play.
    pub fn make(
        &mut self,
        inputs: &mut Inputs,
        switches: Switches,
        meters: &Meters,
        listener: &mut impl Listener,
    ) -> Result<()> {
        let Some((route, input)) = self.route().and_then(|route| Some((route, inputs.sections(route)?)))
        else {
            return Ok(());
        };
        let (band, rate, frames) = (self.band, self.section.rate, self.band.frames_per_section());
        let (emergency, muted) = (switches.is_on(Switch::Emergency), switches.is_muted(band.index()));
        // A change of gain takes one section, except before the first.
        let fade = if self.frames_taken == 0 { 0 } else { frames };
        self.gain.head_for(if muted { 0.0 } else { self.settings.gain }, fade);

        let (mut planes, mut interleaved) = ([[0.0; MOST_FRAMES]; 2], [[0.0; 2]; MOST_FRAMES]);
        let mut tracks = planes.each_mut().map(|plane| &mut plane[..frames]);
        self.section.frames_read = input.take(&mut self.serial, route.track, &mut tracks)?;
        self.frames_taken += self.section.frames_read as u64;
        let input_peak = Level::of(&tracks).peak;
        let mut info = self.describe(input, interleave(tracks[0], tracks[1], &mut interleaved));
        if emergency || muted {
            self.section.subframes.fill(None);
        }
        if emergency {
            self.alert.read(frames)?;
            self.alert.pick(None, &mut tracks);
            (info.pcm, info.has_errors, info.emphasis) = (true, false, Emphasis::None);
        } else if info.pcm {
            tracks.iter_mut().for_each(|track| self.gain.scale(track));
        } else if muted {
            tracks.iter_mut().for_each(|track| track.fill(0.0));
        }
        self.gain.advance(frames);
        self.quantiser.process(
            interleave(tracks[0], tracks[1], &mut interleaved),
            &mut self.section.samples[..2 * frames],
        );
        self.section.info = info;

        let state = match input.flow() {
            _ if emergency => ChannelState::Emergency,
            _ if switches.carriers_off() => ChannelState::Standby,
            _ if muted => ChannelState::Muted,
            Flow::Absent => ChannelState::Absent,
            Flow::Ended => ChannelState::Ended,
            Flow::Playing => ChannelState::OnAir,
        };
        let reading = Reading { state, level: Level::of(&tracks), limiter: 1.0, alc: 1.0 };
        meters.strips[band.index()].update(reading, band.section_seconds(rate) as f32);
        // Data has no level to judge.
        let on_air = state == ChannelState::OnAir && info.pcm;
        let seen = Observation { peak: input_peak, on_air, is_silent_booth: false, floor_speaks: false };
        meters.inputs[band.index()].update(seen, frames, rate.hz());

        let heard = interleaved[..frames].as_flattened_mut();
        let step = if state == ChannelState::Standby { 0.0 } else { 0.5_f32.powi(band.bits() as i32 - 1) };
        heard.iter_mut().zip(self.section.samples).for_each(|(value, sample)| *value = sample as f32 * step);
        listener.audio(&Audio {
            standard: Standard::Hifi,
            channel: band.index(),
            rate_hz: rate.hz(),
            tracks: 2,
            bits: band.bits() as u16,
            position: self.frames_made,
            samples: heard,
            pcm: info.pcm,
            emphasis: info.emphasis,
            subframes: &[],
        });
        self.frames_made += frames as u64;
        Ok(())
    }

    /// Takes the input's own subframes, if it has such, and returns the source info for its `audio`.
    fn describe(&mut self, input: &SectionInput, audio: &[f32]) -> SourceInfo {
        let subframes =
            &mut self.section.subframes[..if self.band == Band::Full { MOST_SUBFRAMES } else { 0 }];
        subframes.fill(None);
        subframes.iter_mut().zip(input.subframes()).for_each(|(to, subframe)| *to = subframe);
        if !subframes.is_empty() && subframes.iter().all(Option::is_some) {
            self.own_info = Some(read_channel_status(subframes.iter().flatten().copied()).0);
        } else if input.subframes().next().is_none() {
            self.own_info = None;
        }
        let mut info = self.own_info.unwrap_or(self.settings.info);
        info.crc = self.settings.info.crc;
        let scratch = &mut self.section.samples[..audio.len()];
        info.pcm &= !(holds_data(&mut self.bursts, audio, scratch) || input.is_presumed_data());
        info.has_errors = input.flow() == Flow::Absent;
        info
    }
}
