//! The programme of a transmitter, with what changes it and all that takes its audio but the signals.

use std::sync::Arc;

use infravox_dsp::audio::STEP;
use infravox_dsp::conference;
use infravox_dsp::hifi::Band;
use ringbuf::traits::{Consumer, Producer};
use ringbuf::{HeapCons, HeapProd};

use super::link::Feed;
use super::revision::{Revision, Update};
use super::setup::Setup;
use crate::error::{Error, Result};
use crate::job::Job;
use crate::output::{ListenerFeed, MultitrackOutput, SentRecordings};
use crate::programme::{Audio, BANDS, Listener, Programme, Section, SwitchBoard, Switches};

/// The signal path's ends of the lines from the control.
pub struct ControlLines {
    pub board: Arc<SwitchBoard>,
    pub updates: HeapCons<Box<Update>>,
    pub spent: HeapProd<Box<Update>>,
}

/// All that takes the programme as audio.
pub struct AudioOutputs {
    pub listeners: ListenerFeed,
    pub recordings: Option<SentRecordings>,
    pub multitrack: Option<MultitrackOutput>,
}

pub struct Studio {
    programme: Programme,
    control: ControlLines,
    revision: Arc<Revision>,
    switches: Switches,
    outputs: AudioOutputs,
    /// The place of a conference's next piece on the timeline of the audio outputs, and of each band's next section.
    position: u64,
    bands_s: [f64; BANDS],
    /// The furthest of those, and where the audio outputs end.
    seconds: f64,
    end_s: Option<f64>,
    rate_hz: u32,
    piece: usize,
    /// The samples that are still to be mixed, so that the last piece does not overshoot a duration.
    wanted: usize,
    duration_s: Option<f64>,
    ends_with_files: bool,
    job: Job,
}

impl Studio {
    /// `lead_in` is the silence that the links send before the programme.
    pub fn new(
        mut programme: Programme,
        mut first: Update,
        control: ControlLines,
        mut outputs: AudioOutputs,
        setup: &Setup,
        lead_in: usize,
    ) -> Self {
        programme.take(&mut first.programme);
        outputs.recordings.iter_mut().for_each(|recordings| recordings.select(first.revision.recorded));
        let rate_hz = setup.audio_rate_hz();
        let samples_in = |seconds: f64| (seconds * f64::from(rate_hz)) as usize;
        Self {
            programme,
            switches: control.board.read(),
            control,
            revision: first.revision,
            outputs,
            position: 0,
            bands_s: [0.0; BANDS],
            seconds: 0.0,
            end_s: None,
            rate_hz,
            piece: setup.piece(),
            wanted: setup.duration_s.map_or(usize::MAX, samples_in).saturating_sub(lead_in),
            duration_s: setup.duration_s,
            ends_with_files: setup.ends_with_files(),
            job: setup.job.clone(),
        }
    }

    /// The section that was made last, if the show has that band.
    pub fn section(&self, band: Band) -> Option<&Section> {
        self.programme.section(band)
    }

    /// Whether it has made all that the signals are to carry.
    pub fn is_done(&self) -> bool {
        let past_duration =
            self.wanted == 0 || self.duration_s.is_some_and(|duration_s| self.seconds >= duration_s);
        past_duration || (self.ends_with_files && self.programme.ended())
    }

    /// Whatever is made from now on only fills the signals' tails, and is neither recorded nor played.
    pub fn end_audio_outputs(&mut self) {
        self.end_s.get_or_insert(self.seconds);
    }

    fn reach(&mut self, seconds: f64) {
        self.seconds = self.seconds.max(seconds);
        self.outputs.listeners.reach(self.seconds);
        self.outputs.multitrack.iter_mut().for_each(MultitrackOutput::release);
    }
}

impl Feed for Studio {
    fn revision(&self) -> &Arc<Revision> {
        &self.revision
    }

    /// An update waits until the switches that go with it are set too.
    fn take_changes(&mut self) {
        self.switches = self.control.board.read();
        while !self.switches.goes_with(self.revision.number)
            && let Some(mut update) = self.control.updates.try_pop()
        {
            self.programme.take(&mut update.programme);
            std::mem::swap(&mut self.revision, &mut update.revision);
            self.outputs
                .recordings
                .iter_mut()
                .for_each(|recordings| recordings.select(self.revision.recorded));
            let returned = self.control.spent.try_push(update);
            debug_assert!(returned.is_ok(), "the control empties this queue before it adds to the other");
        }
    }

    fn next_piece(&mut self) -> Result<usize> {
        self.take_changes();
        let piece = self.wanted.clamp(1, self.piece).next_multiple_of(STEP);
        self.wanted = self.wanted.saturating_sub(piece);
        let from_files = self.programme.mix(piece, self.switches)?;
        let samples = if self.ends_with_files && self.programme.ended() { from_files } else { piece };
        if self.end_s.is_none() {
            self.outputs.recordings.iter().for_each(SentRecordings::begin);
            let wants_all = self.outputs.multitrack.is_some() || self.outputs.listeners.is_wanted();
            let wanted = |channel: usize| wants_all || self.revision.recorded[channel];
            self.programme.play_piece(self.position, samples, wanted, &mut self.outputs);
        }
        self.position += samples as u64;
        self.reach(self.position as f64 / f64::from(self.rate_hz));
        Ok(samples)
    }

    fn piece(&self) -> conference::Audio<'_> {
        self.programme.piece()
    }

    fn next_section(&mut self, band: Band) -> Result<Option<&Section>> {
        let Some(length_s) = self.programme.section(band).map(|section| band.section_seconds(section.rate))
        else {
            return Ok(None);
        };
        // A band that is added on air starts at the present.
        let start_s = self.bands_s[band.index()].max(self.seconds - length_s);
        self.bands_s[band.index()] = start_s + length_s;
        match self.end_s {
            Some(end_s) if start_s + length_s / 2.0 > end_s => {
                self.programme.make_section(band, self.switches, &mut ())?
            }
            _ => self.programme.make_section(band, self.switches, &mut self.outputs)?,
        }
        self.reach(start_s + length_s);
        Ok(self.programme.section(band))
    }

    fn clock_offset(&self, band: Option<Band>) -> f64 {
        band.map_or(0.0, |band| self.programme.clock_offset(band))
    }

    fn ended(&self) -> bool {
        self.programme.ended()
    }

    fn skip(&mut self, seconds: f64) {
        if seconds > 0.0 {
            self.position += (seconds * f64::from(self.rate_hz)) as u64;
            self.programme.skip_sections(seconds);
            self.reach(self.seconds + seconds);
        }
    }

    fn input_seconds(&self) -> f64 {
        self.programme.input_seconds()
    }

    fn finish(self: Box<Self>) -> Result<()> {
        self.programme.warn_of_clipping(&self.job);
        let AudioOutputs { recordings, multitrack, .. } = self.outputs;
        let is_empty =
            self.seconds > 0.0 && multitrack.as_ref().is_some_and(|multitrack| !multitrack.has_had_audio());
        let finished = match multitrack.map_or(Ok(()), |multitrack| multitrack.finish().1) {
            Ok(()) if is_empty => {
                Err(Error::failed("the multitrack has had nothing, since none of its channels was on air"))
            }
            finished => finished,
        };
        recordings.map_or(Ok(()), SentRecordings::finish).and(finished)
    }
}

impl Listener for AudioOutputs {
    fn audio(&mut self, audio: &Audio) {
        self.listeners.audio(audio);
        self.recordings.audio(audio);
        self.multitrack.audio(audio);
    }
}
