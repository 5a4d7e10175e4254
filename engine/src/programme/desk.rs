//! The programme on the signal path: the open inputs, and what one standard does with them.

use std::sync::Arc;

use infravox_dsp::conference::{self, CHANNELS, SILENCE};
use infravox_dsp::hifi::Band;

use super::audio::{Audio, Listener, interleave};
use super::conference::{LONGEST_PIECE, Mixer, MixerSettings};
use super::hifi::{BANDS, BandSettings, BandStrip, CLOCK_TOLERANCE, Section};
use super::meters::Meters;
use super::switches::Switches;
use crate::error::Result;
use crate::input::{Inputs, Swap};
use crate::job::Job;

/// A show, ready for the programme to take in without allocating. What it replaces is left in it.
#[derive(Default)]
pub struct ProgrammeUpdate {
    pub(super) swaps: Vec<Swap>,
    pub(super) mixer: MixerSettings,
    /// `None` leaves a band's strip as it is.
    pub(super) band_strips: [Option<Option<Box<BandStrip>>>; BANDS],
    pub(super) bands: [Option<BandSettings>; BANDS],
}

pub struct Programme {
    inputs: Inputs,
    /// A conference has the mixer, and a hi-fi show has bands.
    mixer: Option<Box<Mixer>>,
    bands: [Option<Box<BandStrip>>; BANDS],
    meters: Arc<Meters>,
    interleaved: Vec<[f32; 2]>,
}

impl Programme {
    /// `lead_in` is how many samples a receiver needs to lock.
    pub fn conference(rate_hz: u32, lead_in: usize, live: bool, meters: Arc<Meters>) -> Self {
        Self { mixer: Some(Box::new(Mixer::new(rate_hz, lead_in, live))), ..Self::hifi(meters) }
    }

    pub fn hifi(meters: Arc<Meters>) -> Self {
        let (inputs, bands) = Default::default();
        Self { inputs, mixer: None, bands, meters, interleaved: vec![[0.0; 2]; LONGEST_PIECE] }
    }

    pub fn take(&mut self, update: &mut ProgrammeUpdate) {
        self.inputs.exchange(&mut update.swaps);
        self.mixer.iter_mut().for_each(|mixer| mixer.set(&update.mixer));
        for ((strip, new), settings) in self.bands.iter_mut().zip(&mut update.band_strips).zip(update.bands) {
            new.iter_mut().for_each(|new| std::mem::swap(strip, new));
            strip.iter_mut().zip(settings).for_each(|(strip, settings)| strip.set(settings));
        }
    }

    /// Mixes the next `samples` of every conference channel. Returns how many of them the longest file had.
    pub fn mix(&mut self, samples: usize, switches: Switches) -> Result<usize> {
        self.mixer
            .as_mut()
            .map_or(Ok(0), |mixer| mixer.mix(samples, &mut self.inputs, switches, &self.meters))
    }

    /// The piece that was mixed last, for a coder.
    pub fn piece(&self) -> conference::Audio<'_> {
        self.mixer.as_ref().map_or(SILENCE, |mixer| mixer.audio())
    }

    /// Gives `listener` the first `samples` of that piece, for each channel that is `wanted`.
    pub fn play_piece(
        &mut self,
        position: u64,
        samples: usize,
        wanted: impl Fn(usize) -> bool,
        listener: &mut impl Listener,
    ) {
        let Some(mixer) = &self.mixer else { return };
        for channel in (0..CHANNELS).filter(|&channel| wanted(channel)) {
            let (tracks, values) = match mixer.channel(channel) {
                None => continue,
                Some([mono, []]) => (1, &mono[..samples]),
                Some([left, right]) => (2, interleave(&left[..samples], right, &mut self.interleaved[..])),
            };
            listener.audio(&Audio {
                rate_hz: mixer.rate_hz(),
                tracks,
                ..Audio::conference(channel, position, values)
            });
        }
    }

    /// Makes a band's next section, if the show has that band, and gives its audio to `listener`.
    pub fn make_section(
        &mut self,
        band: Band,
        switches: Switches,
        listener: &mut impl Listener,
    ) -> Result<()> {
        let Some(strip) = &mut self.bands[band.index()] else { return Ok(()) };
        strip.make(&mut self.inputs, switches, &self.meters, listener)
    }

    /// Leaves a gap in the timeline of each band.
    pub fn skip_sections(&mut self, seconds: f64) {
        self.bands.iter_mut().flatten().for_each(|strip| strip.skip(seconds));
    }

    /// The section that was made last, if the show has that band.
    pub fn section(&self, band: Band) -> Option<&Section> {
        self.bands[band.index()].as_ref().map(|strip| &strip.section)
    }

    /// How much faster than nominal a band must be sent, to keep up with a sound card.
    pub fn clock_offset(&self, band: Band) -> f64 {
        let source = self.bands[band.index()].as_ref().and_then(|strip| self.inputs.source(strip.route()?));
        source.map_or(0.0, |source| source.clock_offset().clamp(-CLOCK_TOLERANCE, CLOCK_TOLERANCE))
    }

    /// Whether some input has an end, and all that do have reached it.
    pub fn ended(&self) -> bool {
        self.inputs.ended()
    }

    /// How much audio has been taken from the inputs.
    pub fn input_seconds(&self) -> f64 {
        let bands = self.bands.iter().flatten().map(|strip| strip.input_seconds());
        bands.chain(self.mixer.as_ref().map(|mixer| mixer.seconds())).fold(0.0, f64::max)
    }

    pub fn warn_of_clipping(&self, job: &Job) {
        self.bands.iter().flatten().for_each(|strip| strip.warn_of_clipping(job));
    }
}
