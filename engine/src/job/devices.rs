//! A job's sound cards and radios: their status, and the events that tell what befalls them.

use std::sync::Arc;
use std::time::{Duration, Instant};

use infravox_hal::Faults;
use infravox_hal::device::{Direction, Health};

use super::alarm::Alarm;
use super::event::Event;
use super::gauge::{Gauge, rounded};
use super::streams::{NetworkStatus, StreamWatch};

/// Dropouts are summed up no more often than this, and only once they prove not to be an unplugging.
const DROPOUT_INTERVAL: Duration = Duration::from_secs(10);
const DROPOUT_DELAY: Duration = Duration::from_secs(1);
/// A closed device stays listed for this long, so that a final report has it.
const LISTED_AFTER_CLOSING: Duration = Duration::from_secs(5);

/// A sound card or radio in a status or report.
#[derive(Clone, Debug, serde::Serialize)]
#[non_exhaustive]
pub struct DeviceStatus {
    /// As a show or a flag names it.
    pub name: String,
    pub direction: Direction,
    /// False while it is unplugged or stalled.
    pub present: bool,
    /// The audio in reserve, where it crosses between two clocks.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub buffered_ms: Option<f64>,
    /// That, and the delays of the card and of its resampler.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub delay_ms: Option<f64>,
    /// How much faster the audio comes than it goes, before steering.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub clock_ppm: Option<f64>,
    pub faults: Faults,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub stream: Option<NetworkStatus>,
}

pub(super) struct Device {
    name: String,
    direction: Direction,
    rate_hz: f64,
    health: Arc<Health>,
    gauge: Arc<Gauge>,
}

/// What the events have already told.
#[derive(Default)]
struct Reported {
    absent: bool,
    wrong_rate: bool,
    dropouts: u64,
    dropouts_at: Option<Instant>,
    unreported_since: Option<Instant>,
}

impl Device {
    pub fn new(name: String, direction: Direction, health: &Arc<Health>, rate_hz: f64) -> Self {
        Self { name, direction, rate_hz, health: Arc::clone(health), gauge: Arc::default() }
    }

    pub fn gauge(&self) -> Arc<Gauge> {
        Arc::clone(&self.gauge)
    }

    pub fn is_open(&self) -> bool {
        Arc::strong_count(&self.health) > 1
    }

    pub fn driver_hangs(&self) -> bool {
        self.health.driver_hangs()
    }

    pub fn status(&self) -> DeviceStatus {
        DeviceStatus {
            name: self.name.clone(),
            direction: self.direction,
            present: self.health.present(),
            buffered_ms: self.gauge.read(&self.gauge.fill_s, 1e-3),
            delay_ms: self.gauge.has_readings().then(|| rounded(self.gauge.shares_s().iter().sum(), 1e-3)),
            clock_ppm: self.gauge.read(&self.gauge.drift, 1e-6),
            faults: self.health.faults(),
            stream: self.gauge.stream.get().map(|stream| stream.status()),
        }
    }

    pub fn watch(self: Arc<Self>) -> impl FnMut(&mut Vec<Event>) -> Option<Vec<Alarm>> + Send {
        let (mut reported, mut closed, mut stream_watch) =
            (Reported::default(), None, StreamWatch::default());
        move |events| {
            if self.is_open() {
                events.extend(self.event(&mut reported));
            } else if closed.get_or_insert_with(Instant::now).elapsed() > LISTED_AFTER_CLOSING {
                return None;
            }
            let absent = || Alarm::DeviceAbsent { device: self.name.clone(), direction: self.direction };
            let Some(stream) = self.gauge.stream.get() else {
                let hung = self.driver_hangs().then(|| Alarm::DriverHung { device: self.name.clone() });
                return Some(
                    reported.absent.then(absent).into_iter().chain(hung).chain(self.card_alarm()).collect(),
                );
            };
            // One that cannot be opened has a better alarm than its absence.
            let is_absent = reported.absent && stream.opening().description.is_some();
            let alarms = is_absent.then(absent).into_iter().chain(stream_watch.alarms(
                &self.name,
                stream,
                Instant::now(),
            ));
            Some(alarms.filter(|_| self.is_open()).collect())
        }
    }

    /// Its name and gauge, if it is a live input.
    pub fn as_input(&self) -> Option<(&str, &Gauge)> {
        let is_steered =
            self.gauge.has_readings() || self.gauge.card.get().is_some() || self.gauge.stream.get().is_some();
        (self.direction == Direction::Input && is_steered).then_some((&self.name, &self.gauge))
    }

    /// A card may come back other than it was.
    fn card_alarm(&self) -> Option<Alarm> {
        let (card, device) = (self.gauge.card.get()?, || self.name.clone());
        let state = card.state.upgrade()?;
        match (self.health.present(), state.tracks()) {
            (false, _) => state.refusal().map(|cause| Alarm::CardRefuses { device: device(), cause }),
            (true, tracks) if tracks < card.tracks => {
                Some(Alarm::TracksMissing { device: device(), tracks, expected: card.tracks })
            }
            _ => None,
        }
    }

    fn event(&self, reported: &mut Reported) -> Option<Event> {
        let (direction, Faults { underflows, overflows, .. }) = (self.direction, self.health.faults());
        let dropouts = underflows + overflows;
        if reported.absent == self.health.present() {
            (reported.absent, reported.dropouts, reported.unreported_since) =
                (!reported.absent, dropouts, None);
            return None;
        }
        if let Some(measured_hz) = self.health.wrong_rate_hz().filter(|_| !reported.wrong_rate) {
            reported.wrong_rate = true;
            return Some(Event::WrongRate {
                device: self.name.clone(),
                direction,
                reported_hz: self.rate_hz,
                measured_hz,
            });
        }
        let due = dropouts > reported.dropouts
            && reported.unreported_since.get_or_insert_with(Instant::now).elapsed() > DROPOUT_DELAY
            && reported.dropouts_at.is_none_or(|at| at.elapsed() > DROPOUT_INTERVAL);
        due.then(|| {
            (reported.dropouts, reported.dropouts_at, reported.unreported_since) =
                (dropouts, Some(Instant::now()), None);
            let reserve_ms = self.gauge.read(&self.gauge.target_s, 1e-3);
            Event::Dropouts { device: self.name.clone(), direction, underflows, overflows, reserve_ms }
        })
    }
}
