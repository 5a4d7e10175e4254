//! The one place from which a job's events come.
//!
//! The signal path only writes atomics and bounded queues. Each part leaves a watch here that reads
//! them, and a thread calls every watch ten times a second. The standing alarms and the events that
//! raise and clear them come from the same call, so no two views of a job can disagree.

use std::sync::mpsc::{self, TrySendError};
use std::sync::{Arc, Mutex, Once, Weak};
use std::time::{Duration, Instant};

use infravox_hal::device::{Direction, Health};

use super::alarm::Alarm;
use super::delay::{Delay, DelayPath};
use super::devices::{Device, DeviceStatus};
use super::event::Event;
use super::files::JobFiles;
use super::gauge::Gauge;
use super::output_queue::QueueState;
use crate::lock;

const INTERVAL: Duration = Duration::from_millis(100);
/// The delay is told once the buffers have filled, or after this long if one does not.
const LONGEST_START: Duration = Duration::from_secs(3);
const MOST_UNREAD_EVENTS: usize = 4096;

/// Adds what has happened to the list, and returns the alarms that stand, or `None` once its part
/// has closed.
type Watch = Box<dyn FnMut(&mut Vec<Event>) -> Option<Vec<Alarm>> + Send>;
type Devices = Mutex<Vec<Weak<Device>>>;
/// Returns whether it wants more.
type Subscriber = Box<dyn FnMut(&Event) -> bool + Send>;

/// One piece of work, such as a show on air, with all the transmitters and receivers that take
/// part in it. It gathers their events and alarms, and keeps their outputs from overwriting their
/// inputs. Clones are the same job.
#[derive(Clone, Default)]
pub struct Job(Arc<Shared>);

struct Shared {
    files: JobFiles,
    devices: Arc<Devices>,
    watches: Mutex<Vec<(Watch, Vec<Alarm>)>>,
    subscribers: Mutex<Vec<Subscriber>>,
    monitor: Once,
    priority_refused: Once,
}

impl Default for Shared {
    fn default() -> Self {
        let (files, devices, watches, subscribers) = Default::default();
        Self { files, devices, watches, subscribers, monitor: Once::new(), priority_refused: Once::new() }
    }
}

impl Job {
    /// Every event from now on, in order. The job never waits for a reader: one that is some
    /// thousands of events behind misses the next.
    pub fn events(&self) -> mpsc::Receiver<Event> {
        let (sender, events) = mpsc::sync_channel(MOST_UNREAD_EVENTS);
        self.subscribe(move |event| {
            !matches!(sender.try_send(event.clone()), Err(TrySendError::Disconnected(_)))
        });
        events
    }

    /// What is wrong now. All that has happened before this call is in the events when it returns.
    pub fn alarms(&self) -> Vec<Alarm> {
        let (mut watches, mut events) = (lock(&self.0.watches), Vec::new());
        watches.retain_mut(|(watch, standing)| {
            let Some(alarms) = watch(&mut events) else { return false };
            let missing = |from: &[Alarm], alarm: &Alarm| !from.contains(alarm);
            events.extend(
                standing.iter().filter(|old| missing(&alarms, old)).cloned().map(Event::AlarmCleared),
            );
            events
                .extend(alarms.iter().filter(|new| missing(standing, new)).cloned().map(Event::AlarmRaised));
            *standing = alarms;
            true
        });
        events.into_iter().for_each(|event| self.emit(event));
        watches.iter().flat_map(|(_, standing)| standing).cloned().collect()
    }
}

#[doc(hidden)]
impl Job {
    /// Calls `subscriber` with each event until it returns false. It must not wait, nor call the job.
    pub fn subscribe(&self, subscriber: impl FnMut(&Event) -> bool + Send + 'static) {
        lock(&self.0.subscribers).push(Box::new(subscriber));
        self.0.monitor.call_once(|| {
            let job = Arc::downgrade(&self.0);
            // Without the thread the show still runs, and events come whenever the alarms are read.
            let _ = std::thread::Builder::new().name("monitor".into()).spawn(move || {
                while job.upgrade().map(|job| Self(job).catch_up()).is_some() {
                    std::thread::sleep(INTERVAL);
                }
            });
        });
    }

    /// Tells of all that has happened so far.
    pub fn catch_up(&self) {
        self.alarms();
    }

    /// This locks, and so is not for a live signal path.
    pub fn emit(&self, event: Event) {
        lock(&self.0.subscribers).retain_mut(|subscriber| subscriber(&event));
    }

    pub fn warn(&self, text: impl std::fmt::Display) {
        self.emit(Event::Warning(text.to_string()));
    }

    /// Adds a source of events and alarms. It must not call the job.
    pub fn watch(&self, watch: impl FnMut(&mut Vec<Event>) -> Option<Vec<Alarm>> + Send + 'static) {
        lock(&self.0.watches).push((Box::new(watch), Vec::new()));
    }

    pub fn files(&self) -> &JobFiles {
        &self.0.files
    }

    /// Every sound card and radio that the job has open, or has only just closed.
    pub fn devices(&self) -> Vec<DeviceStatus> {
        lock(&self.0.devices).iter().filter_map(Weak::upgrade).map(|device| device.status()).collect()
    }

    /// Whether some radio's driver has taken a call and never come back.
    pub(crate) fn a_driver_hangs(&self) -> bool {
        lock(&self.0.devices).iter().filter_map(Weak::upgrade).any(|device| device.driver_hangs())
    }

    /// Lists and watches a device until it closes. A steered buffer reports through the gauge.
    pub(crate) fn add_device(
        &self,
        name: String,
        direction: Direction,
        health: &Arc<Health>,
        rate_hz: f64,
    ) -> Arc<Gauge> {
        let device = Arc::new(Device::new(name, direction, health, rate_hz));
        let gauge = device.gauge();
        let mut devices = lock(&self.0.devices);
        devices.retain(|device| device.upgrade().is_some_and(|device| device.is_open()));
        devices.push(Arc::downgrade(&device));
        drop(devices);
        self.watch(device.watch());
        gauge
    }

    /// The delay from input to air, if an input or the output is live.
    pub(crate) fn delay(&self, path: &DelayPath) -> Option<Delay> {
        delay(path, &self.0.devices).map(|(delay, _)| delay)
    }

    /// The transmitter is about to start. Its delay is told when it is known.
    pub(crate) fn tell_delay(&self, path: DelayPath) {
        let (devices, start) = (Arc::clone(&self.0.devices), Instant::now());
        self.watch(move |events| {
            let late = start.elapsed() > LONGEST_START;
            let known = delay(&path, &devices).filter(|&(_, settled)| settled || late);
            let waiting = known.is_none() && !late;
            events.extend(known.map(|(delay, _)| Event::DelayKnown(delay)));
            waiting.then(Vec::new)
        });
    }

    /// Says so the first time.
    pub(super) fn priority_refused(&self, limit_needed: u8) {
        self.0.priority_refused.call_once(|| self.emit(Event::NoRealTimePriority { limit_needed }));
    }
}

/// With whether every buffer has filled.
fn delay(path: &DelayPath, devices: &Devices) -> Option<(Delay, bool)> {
    let devices: Vec<_> = lock(devices).iter().filter_map(Weak::upgrade).collect();
    let inputs = || devices.iter().filter_map(|device| device.as_input());
    let has_queue = path.queue.state() != QueueState::None;
    let slowest =
        inputs().map(|input| Delay::new(Some(input), path)).max_by(|a, b| a.total_ms.total_cmp(&b.total_ms));
    let mut gauges = inputs().map(|(_, gauge)| gauge).chain(path.relay.as_deref());
    let settled = gauges.all(Gauge::has_readings) && (!has_queue || path.queue.has_been_full());
    Some((slowest.or_else(|| has_queue.then(|| Delay::new(None, path)))?, settled))
}

impl std::fmt::Debug for Job {
    fn fmt(&self, to: &mut std::fmt::Formatter) -> std::fmt::Result {
        to.debug_struct("Job").finish_non_exhaustive()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_reader_is_told_once_of_an_alarm_and_once_of_its_end() {
        let (job, state) = (Job::default(), Arc::new(Mutex::new(Some(vec![Alarm::RecordingGaps]))));
        let readers = [job.events(), job.events()];
        let watched = Arc::clone(&state);
        job.watch(move |_| lock(&watched).clone());
        assert_eq!([job.alarms(), job.alarms()], [[Alarm::RecordingGaps], [Alarm::RecordingGaps]]);
        *lock(&state) = Some(Vec::new());
        assert_eq!(job.alarms(), []);
        for events in readers {
            let told: Vec<_> = events.try_iter().collect();
            assert_eq!(
                told,
                [Event::AlarmRaised(Alarm::RecordingGaps), Event::AlarmCleared(Alarm::RecordingGaps)]
            );
        }
    }
}
