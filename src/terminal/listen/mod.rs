//! `rx --play`: one channel to headphones, with keys and a view of all the others.
//!
//! The [`Player`] runs on the signal path. A second thread decides which channel is meant, and has
//! the terminal if there is one. They share three atomics.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU32, AtomicUsize};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use infravox_engine::internal::{AudioClock, CardOutput, Headphones, RATES_HZ, Selector, Timing};
use infravox_engine::{Audio, Error, Job, Listener, ReceiverHandle, Result, Stop};

mod controls;
mod screen;
mod view;

use controls::{Controls, Key};
use screen::Screen;

const REFRESH: Duration = Duration::from_millis(50);
const NO_CHANNEL: usize = usize::MAX;

#[derive(Debug)]
struct PlayerSettings {
    channel: AtomicUsize,
    /// The bits of an `f32`.
    gain: AtomicU32,
    finished: AtomicBool,
}

impl PlayerSettings {
    fn follow(&self, controls: &Controls) {
        self.channel.store(controls.channel.unwrap_or(NO_CHANNEL), Relaxed);
        self.gain.store(controls.gain().to_bits(), Relaxed);
    }
}

/// Takes every channel from the engine, and plays the chosen one.
pub struct Player {
    headphones: Headphones,
    output: CardOutput,
    settings: Arc<PlayerSettings>,
    control: Option<JoinHandle<()>>,
}

impl Player {
    /// `card` is as for [`CardOutput::open`]. The engine should decode every channel.
    pub fn start(
        card: &str,
        selector: Option<Selector>,
        clock: AudioClock,
        timing: Timing,
        handle: ReceiverHandle,
        stop: Stop,
        job: &Job,
    ) -> Result<Self> {
        let output = CardOutput::open(card, 2, &RATES_HZ, clock, timing, job)?;
        let controls = Controls::new(selector);
        let settings = Arc::new(PlayerSettings { channel: 0.into(), gain: 0.into(), finished: false.into() });
        settings.follow(&controls);
        let shared = Arc::clone(&settings);
        let control = std::thread::Builder::new()
            .name("listen".into())
            .spawn(move || control(controls, &shared, &handle, &stop))
            .map_err(|error| Error::failed(format!("cannot start a thread: {error}")))?;
        Ok(Self { headphones: Headphones::default(), output, settings, control: Some(control) })
    }

    /// Plays what is left, and gives the terminal back. Returns whether the chosen channel was ever heard.
    pub fn finish(mut self) -> bool {
        self.output.finish();
        self.headphones.has_played()
    }
}

impl Listener for Player {
    fn audio(&mut self, audio: &Audio) {
        let (channel, gain) =
            (self.settings.channel.load(Relaxed), f32::from_bits(self.settings.gain.load(Relaxed)));
        self.headphones.pass(audio, channel, gain, &mut |stereo| self.output.write(audio.rate_hz, stereo));
    }
}

impl Drop for Player {
    fn drop(&mut self) {
        self.settings.finished.store(true, Relaxed);
        if let Some(control) = self.control.take() {
            let _ = control.join();
        }
    }
}

fn control(mut controls: Controls, settings: &PlayerSettings, handle: &ReceiverHandle, stop: &Stop) {
    let mut screen = Screen::open();
    let mut announced = String::new();
    while !settings.finished.load(Relaxed) && !stop.requested() {
        let status = handle.status();
        controls.follow_plan(&status.channels);
        settings.follow(&controls);
        match screen.as_mut().map(|screen| screen.show_and_wait(&status, &controls, REFRESH)) {
            Some(Ok(Some(Key::Quit))) => stop.request(),
            Some(Ok(Some(key))) => controls.press(key, &status.channels, Instant::now()),
            Some(Ok(None)) => {}
            // The audio goes on without its terminal.
            Some(Err(_)) => screen = None,
            None => {
                let headline = view::headline(&status, &controls);
                if headline != announced {
                    tracing::info!("{headline}");
                    announced = headline;
                }
                std::thread::sleep(REFRESH);
            }
        }
    }
}
