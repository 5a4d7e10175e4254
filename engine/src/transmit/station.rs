//! Putting a transmitter together: one programme, its control, and a link for each signal.

use std::sync::Arc;

use infravox_dsp::conference::CHANNELS;
use infravox_dsp::crest::CrestReducer;

use super::conference::ConferenceLink;
use super::control::{Editor, Handle, Shared};
use super::hifi::HifiLink;
use super::link::Link;
use super::revision::Revision;
use super::setup::{Setup, SignalSetup};
use super::studio::{AudioOutputs, Studio};
use crate::error::{Error, Result};
use crate::job::Event;
use crate::output::{AudioClock, ChannelNames, Listeners, MultitrackOutput, MultitrackSetup, SentRecordings};
use crate::programme::{BANDS, Meters, Programme};
use crate::show::{Show, Standard};
use crate::tap;

pub struct Station {
    pub studio: Studio,
    pub handle: Handle,
    /// In the order of the signals.
    pub chains: Vec<SignalChain>,
    /// How long the signals will be, if that is known.
    pub length_s: Option<f64>,
}

/// The blocks of one signal's path.
pub struct SignalChain {
    pub index: usize,
    pub link: Box<dyn Link>,
    pub crest: Option<CrestReducer>,
    pub tap: tap::Writer,
}

impl Station {
    /// Opens the show's inputs and its multitrack.
    pub fn open(show: Show, setup: Setup) -> Result<Self> {
        show.check()?;
        check_audio_rates(&setup)?;
        show.absent_channels().into_iter().for_each(|warning| setup.job.warn(warning));
        show.files().iter().for_each(|file| setup.job.files().input(file));
        let (names, meters) = (ChannelNames::default(), Arc::<Meters>::default());
        let (editor, first, layout, lines) = Editor::start(&show, &setup, &names)?;
        let (taps, glimpses): (Vec<_>, _) =
            setup.signals.iter().map(|signal| tap::on_signal(signal.sampling)).unzip();
        let chain = |(index, tap)| SignalChain::new(&show, &setup, index, &first.revision, tap);
        let chains = taps.into_iter().enumerate().map(chain).collect::<Result<Vec<_>>>()?;

        let lead_in = chains.iter().map(|chain| chain.link.lead_in()).fold(0, usize::max);
        let (programme, recordings) = match show.standard {
            Standard::Conference => (
                Programme::conference(setup.audio_rate_hz(), lead_in, setup.live, Arc::clone(&meters)),
                Some(SentRecordings::start(&show, setup.live, &names, &setup.job)?),
            ),
            Standard::Hifi => (Programme::hifi(Arc::clone(&meters)), None),
        };
        let (multitrack, (feed, listeners)) = (open_multitrack(&show, &setup)?, Listeners::new());
        let recorders = recordings.iter().map(SentRecordings::health);
        let recorders =
            recorders.chain(multitrack.iter().filter_map(MultitrackOutput::recorder_health)).collect();

        let longest_s =
            layout.inputs.iter().filter_map(|input| input.length_s.get().copied()).reduce(f64::max);
        let length_s = setup.duration_s.or(longest_s.filter(|_| !setup.endless));
        let shared = Shared::new(show, layout, setup.clone(), Arc::clone(&lines.board), meters, recorders);
        let outputs = AudioOutputs { listeners: feed, recordings, multitrack };
        let studio = Studio::new(programme, first, lines, outputs, &setup, lead_in);
        Ok(Self { studio, handle: Handle::new(shared, editor, glimpses, listeners), chains, length_s })
    }
}

impl SignalChain {
    fn new(
        show: &Show,
        setup: &Setup,
        index: usize,
        revision: &Arc<Revision>,
        tap: tap::Writer,
    ) -> Result<Self> {
        let link: Box<dyn Link> = match show.standard {
            Standard::Conference => Box::new(ConferenceLink::new(show, setup, index, revision)?),
            Standard::Hifi => Box::new(HifiLink::new(setup, index, revision)),
        };
        let sampling = setup.signals[index].sampling;
        let crest = show.air.crest_db.map(|crest_db| {
            let lowest_db = CrestReducer::lowest_db(sampling);
            if crest_db < lowest_db {
                setup.job.emit(Event::Adjusted(format!(
                    "a crest factor of {crest_db} dB needs a real format such as ri16_le; \
                     this complex signal gets {lowest_db} dB"
                )));
            }
            CrestReducer::new(sampling, crest_db, link.max_values())
        });
        Ok(Self { index, link, crest, tap })
    }
}

/// The sound-card profile has audio at half the rate on a card at 192 kHz.
fn check_audio_rates(setup: &Setup) -> Result<()> {
    let rate_hz = |signal: &SignalSetup| signal.conference().audio_rate_hz();
    match setup.signals.iter().find(|signal| rate_hz(signal) != setup.audio_rate_hz()) {
        Some(other) => Err(Error::usage(format!(
            "{} carries audio at {} Hz and {} at {} Hz, and one show has one rate; run the sound-card profile at 384k",
            setup.signals[0].name,
            setup.audio_rate_hz(),
            other.name,
            rate_hz(other),
        ))),
        None => Ok(()),
    }
}

fn open_multitrack(show: &Show, setup: &Setup) -> Result<Option<MultitrackOutput>> {
    let channels = match show.standard {
        Standard::Hifi => BANDS,
        Standard::Conference if setup.attended => CHANNELS,
        Standard::Conference => {
            show.channels.iter().map(|channel| usize::from(channel.number)).fold(0, usize::max) + 1
        }
    };
    let clock = if setup.live { AudioClock::Live } else { AudioClock::File };
    let programme = MultitrackSetup { channels, in_step: true, clock, timing: setup.timing };
    let open = |settings| MultitrackOutput::open(settings, |path| show.resolve(path), programme, &setup.job);
    show.multitrack.as_ref().map(open).transpose()
}
