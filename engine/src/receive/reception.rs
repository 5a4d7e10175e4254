//! A receiver with its source, and the loop between them.

use std::time::{Duration, Instant};

use infravox_hal::device::Pacer;

use super::acquisition::Acquisition;
use super::{Listener, Receiver, ReceiverHandle, Settings, Surveyor};
use crate::error::{Error, Result};
use crate::job::{Job, Stop, Timing};
use crate::signal::{Signal, SignalOptions, Source};

/// With its bytes and the modem's own buffers, a chunk of a file stays in the second-level cache.
const LARGEST_CHUNK_VALUES: usize = 1 << 15;
/// A player behind a pipe must not get its audio in larger lumps than this.
const FILE_CHUNK_S: f64 = 0.004;
const LIVE_CHUNK_S: f64 = 0.001;
const TICK_INTERVAL: Duration = Duration::from_millis(250);

/// A signal on its way in from a file, a pipe, a radio or a sound card.
pub struct Reception {
    #[doc(hidden)]
    pub receiver: Receiver,
    #[doc(hidden)]
    pub source: Source,
    /// Whether a file or pipe is taken no faster than it was recorded.
    #[doc(hidden)]
    pub paced: bool,
    surveyor: Surveyor,
    settings: Settings,
    timing: Timing,
    job: Job,
}

impl Reception {
    /// Opens `signal`. What a file says about itself stands in for options that are missing. The errors of
    /// this and of [`Self::run`] are [broad](Error).
    pub fn open(signal: &Signal, options: &SignalOptions, job: &Job) -> Result<Self> {
        Self::with_settings(signal, options, &Settings::default(), job).map_err(Error::broad)
    }

    /// A way for other threads to watch.
    pub fn handle(&self) -> ReceiverHandle {
        self.receiver.handle()
    }

    #[doc(hidden)]
    pub fn with_settings(
        signal: &Signal,
        options: &SignalOptions,
        settings: &Settings,
        job: &Job,
    ) -> Result<Self> {
        let mut source = options.open_source(signal, job)?;
        let surveyor = Surveyor::new(source.layout, settings, job);
        source.layout = surveyor.layout();
        let mut receiver = Receiver::with_settings(source.layout, settings, job)?;
        receiver.count_open_dropouts();
        Ok(Self {
            receiver,
            source,
            paced: false,
            surveyor,
            settings: settings.clone(),
            timing: options.timing,
            job: job.clone(),
        })
    }

    /// Receives until the source ends or `stop` is requested. After an error too, `listener` has had
    /// all that was decoded.
    pub fn run(&mut self, listener: &mut (dyn Listener + Send), stop: &Stop) -> Result<()> {
        let (timing, job, live) = (self.timing, self.job.clone(), self.source.live);
        let mut chunk = self.chunk();
        let (mut surveyor, settings) = (self.surveyor.clone(), self.settings.clone());
        let (mut acquisition, survey) = Acquisition::new(&mut surveyor, &settings, live);
        let received = std::thread::scope(|scope| {
            scope.spawn(survey);
            let mut receive = || self.pump(&mut chunk, &mut acquisition, listener, stop);
            let received = if live { timing.run_in_real_time(&job, receive) } else { receive() };
            self.source.layout = acquisition.layout();
            drop(acquisition);
            received
        });
        self.surveyor = surveyor;
        job.catch_up();
        received.map_err(Error::broad)
    }

    fn chunk(&self) -> Vec<f32> {
        let sampling = self.source.layout.sampling;
        let chunk_s = if self.source.live || self.paced { LIVE_CHUNK_S } else { FILE_CHUNK_S };
        let values = (sampling.rate_hz * chunk_s).ceil() as usize * sampling.values_per_sample();
        vec![0.0; values.min(LARGEST_CHUNK_VALUES)]
    }

    fn pump(
        &mut self,
        chunk: &mut [f32],
        acquisition: &mut Acquisition,
        listener: &mut dyn Listener,
        stop: &Stop,
    ) -> Result<()> {
        let Self { receiver, source, paced, .. } = self;
        let (mut pacer, mut ticked) = (Pacer::new(Duration::MAX), Instant::now());
        let outcome = loop {
            let before_s = receiver.seconds();
            if stop.requested() {
                break Ok(());
            }
            match source.stream.read(chunk) {
                Ok(Some(count)) => acquisition.push(&chunk[..count], receiver, listener)?,
                Ok(None) => break Ok(()),
                Err(error) => break Err(error.into()),
            }
            receiver.set_faults(source.stream.faults());
            if ticked.elapsed() >= TICK_INTERVAL {
                listener.tick();
                ticked = Instant::now();
            }
            if *paced && !source.live {
                pacer.wait(receiver.seconds() - before_s);
            }
        };
        acquisition.finish(receiver, listener)?;
        receiver.finish(listener);
        outcome
    }
}
