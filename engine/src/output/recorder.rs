//! Recording from the signal path. Audio crosses to a thread of its own in blocks that are made
//! once and go round, so that a slow or full disk costs the recording and never the air.

use std::path::PathBuf;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, OnceLock};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use crossbeam_channel::{Receiver, Sender, bounded};
use infravox_hal::file::{Sample, WavSpec};

use super::recording::{Backpressure, FileScheme, Recording, Track};
use crate::error::{Error, Result};
use crate::job::{Alarm, Job};

/// A fifth of a second of mono audio.
const BLOCK_SAMPLES: usize = 8192;
/// With every slot in use, a live recorder rides out a disk that stalls for about four seconds.
const LIVE_BLOCKS_PER_SLOT: usize = 24;
const PATIENT_BLOCKS_PER_SLOT: usize = 2;
const FEWEST_BLOCKS: usize = 128;
/// A live writer looks for blocks this often, since waking it would take the signal path a lock.
const POLL_INTERVAL: Duration = Duration::from_millis(20);
const NEARLY_FULL_S: u64 = 15 * 60;
const SETTLE_INTERVAL: Duration = Duration::from_millis(200);

struct Block {
    slot: usize,
    spec: WavSpec,
    position: u64,
    samples: Vec<f32>,
}

impl Block {
    fn continues_with(&self, spec: WavSpec, position: u64) -> bool {
        let tracks = u64::from(spec.tracks);
        self.spec == spec && self.position * tracks + self.samples.len() as u64 == position * tracks
    }
}

/// How a recorder is doing, for any thread.
#[derive(Debug, Default)]
pub struct RecorderHealth {
    /// Over all slots, for which the disk was too slow.
    dropped_frames: AtomicU64,
    /// Why the first recording to fail did. The other slots carry on.
    error: OnceLock<String>,
    /// For how long the disk can take the open files, plus one; 0 while that is not known.
    seconds_left: AtomicU64,
}

impl RecorderHealth {
    fn note(&self, outcome: Result<()>) {
        if let Err(error) = outcome {
            self.error.get_or_init(|| error.to_string());
        }
    }

    fn alarms(&self) -> Vec<Alarm> {
        let failed = self.error.get().map(|cause| Alarm::RecordingFailed { cause: cause.clone() });
        let gaps = (self.dropped_frames.load(Ordering::Relaxed) > 0).then_some(Alarm::RecordingGaps);
        let filling = self.seconds_left().filter(|&seconds| seconds < NEARLY_FULL_S && failed.is_none());
        failed.into_iter().chain(gaps).chain(filling.map(|_| Alarm::DiskNearlyFull)).collect()
    }

    pub fn seconds_left(&self) -> Option<u64> {
        self.seconds_left.load(Ordering::Relaxed).checked_sub(1)
    }
}

/// Writes a WAV file for each slot that gets audio.
pub struct Recorder {
    filling: Vec<Option<Block>>,
    /// A stack, so that memory is touched only as deep as the disk has ever fallen behind.
    spare: Vec<Vec<f32>>,
    emptied: Receiver<Vec<f32>>,
    writer: Option<(Sender<Block>, JoinHandle<Vec<Recording>>)>,
    backpressure: Backpressure,
    health: Arc<RecorderHealth>,
}

impl Recorder {
    /// One slot for each of `paths`. A slot's folder and file are made at its first audio.
    pub fn start(paths: Vec<PathBuf>, backpressure: Backpressure, job: &Job) -> Result<Self> {
        Self::with_scheme((paths.len(), 1), FileScheme::at(paths), backpressure, job)
    }

    /// Each of the `slots` gets the memory for so many `tracks`.
    pub fn with_scheme(
        (slots, tracks): (usize, usize),
        scheme: FileScheme,
        backpressure: Backpressure,
        job: &Job,
    ) -> Result<Self> {
        let blocks = match backpressure {
            Backpressure::Drop => FEWEST_BLOCKS.max(slots * tracks * LIVE_BLOCKS_PER_SLOT),
            Backpressure::Wait => (slots * tracks + 1) * PATIENT_BLOCKS_PER_SLOT,
        };
        let ((send_full, full), (send_emptied, emptied)) = (bounded(blocks), bounded(blocks));
        let health = Arc::new(RecorderHealth::default());
        let watched = Arc::clone(&health);
        job.watch(move |_| Some(watched.alarms()));
        let scheme = Arc::new(scheme);
        let track = |slot| Track::new(slot, Arc::clone(&scheme), backpressure, job.files().clone());
        let writer = Writer { tracks: (0..slots).map(track).collect(), health: Arc::clone(&health) };
        let thread = std::thread::Builder::new()
            .name("recorder".to_owned())
            .spawn(move || writer.run(backpressure, &full, &send_emptied))
            .map_err(|error| Error::failed(format!("cannot start the recorder: {error}")))?;
        Ok(Self {
            filling: (0..slots).map(|_| None).collect(),
            spare: (0..blocks).map(|_| Vec::with_capacity(BLOCK_SAMPLES)).collect(),
            emptied,
            writer: Some((send_full, thread)),
            backpressure,
            health,
        })
    }

    pub fn health(&self) -> Arc<RecorderHealth> {
        Arc::clone(&self.health)
    }

    /// Records interleaved `samples`, whose first frame belongs `position` frames into the slot's
    /// timeline. Whatever is passed over becomes silence.
    pub fn write<S: Sample>(&mut self, slot: usize, spec: WavSpec, mut position: u64, mut samples: &[S]) {
        let tracks = usize::from(spec.tracks);
        if self.filling[slot].as_ref().is_some_and(|block| !block.continues_with(spec, position)) {
            self.send(slot);
        }
        while !samples.is_empty() {
            if self.filling[slot].is_none() {
                self.filling[slot] = self.take_spare().map(|samples| Block { slot, spec, position, samples });
            }
            let Some(block) = &mut self.filling[slot] else {
                self.health.dropped_frames.fetch_add((samples.len() / tracks) as u64, Ordering::Relaxed);
                return;
            };
            let room = BLOCK_SAMPLES - block.samples.len();
            let (now, later) =
                samples.split_at(if samples.len() <= room { samples.len() } else { room - room % tracks });
            block.samples.extend(now.iter().map(|sample| sample.to_f32()));
            if !later.is_empty() {
                position += (now.len() / tracks) as u64;
                self.send(slot);
            }
            samples = later;
        }
    }

    /// Sends a slot's last audio to the disk, for when no more is coming for a while.
    pub fn send(&mut self, slot: usize) {
        if let (Some(block), Some((full, _))) = (self.filling[slot].take(), &self.writer) {
            // The channel has room for every block, and `finish` reports a writer that has gone.
            let _ = full.try_send(block);
        }
    }

    fn take_spare(&mut self) -> Option<Vec<f32>> {
        self.spare.extend(self.emptied.try_iter());
        self.spare
            .pop()
            .or_else(|| (self.backpressure == Backpressure::Wait).then(|| self.emptied.recv().ok()).flatten())
    }

    /// Closes the files, and says why if one of them failed.
    pub fn finish(mut self) -> Result<()> {
        self.close();
        self.health.error.get().map_or(Ok(()), |message| Err(Error::failed(message)))
    }

    /// Closes the files, and lists them.
    pub fn close(&mut self) -> Vec<Recording> {
        (0..self.filling.len()).for_each(|slot| self.send(slot));
        let Some((full, thread)) = self.writer.take() else { return Vec::new() };
        drop(full);
        thread.join().unwrap_or_else(|_| {
            self.health.note(Err(Error::failed("the recorder stopped unexpectedly")));
            Vec::new()
        })
    }
}

impl Drop for Recorder {
    fn drop(&mut self) {
        self.close();
    }
}

/// The disk's side.
struct Writer {
    tracks: Vec<Track>,
    health: Arc<RecorderHealth>,
}

impl Writer {
    fn run(
        mut self,
        backpressure: Backpressure,
        full: &Receiver<Block>,
        emptied: &Sender<Vec<f32>>,
    ) -> Vec<Recording> {
        let mut settled = Instant::now();
        loop {
            let patience = if backpressure == Backpressure::Drop { Duration::ZERO } else { SETTLE_INTERVAL };
            match full.recv_timeout(patience) {
                Ok(mut block) => {
                    let written = self.tracks[block.slot].write(block.spec, block.position, &block.samples);
                    self.health.note(written);
                    block.samples.clear();
                    // Nobody needs the block back once the recorder is closing.
                    let _ = emptied.try_send(block.samples);
                }
                Err(error) if error.is_disconnected() => break,
                Err(_) if backpressure == Backpressure::Drop => std::thread::sleep(POLL_INTERVAL),
                Err(_) => {}
            }
            if settled.elapsed() >= SETTLE_INTERVAL {
                self.tracks.iter_mut().for_each(|track| self.health.note(track.settle()));
                if backpressure == Backpressure::Drop {
                    self.measure_disk();
                }
                settled = Instant::now();
            }
        }
        self.tracks.iter_mut().for_each(|track| self.health.note(track.settle()));
        self.tracks.into_iter().flat_map(Track::into_recordings).collect()
    }

    fn measure_disk(&self) {
        let open = || self.tracks.iter().filter_map(Track::growth);
        let disk =
            open().filter(|(path, _)| path.is_file()).find_map(|(path, _)| rustix::fs::statvfs(path).ok());
        let bytes_per_s: u64 = open().map(|(_, bytes_per_s)| bytes_per_s).sum();
        let seconds = disk.map(|disk| disk.f_bavail.saturating_mul(disk.f_frsize) / bytes_per_s);
        self.health.seconds_left.store(seconds.map_or(0, |seconds| seconds + 1), Ordering::Relaxed);
    }
}

#[cfg(test)]
mod tests {
    use std::io::Read;
    use std::path::Path;

    use super::*;

    const MONO: WavSpec = WavSpec { rate_hz: 44_100, tracks: 1, bits: 16 };
    const STEREO: WavSpec = WavSpec { tracks: 2, ..MONO };

    fn read(path: &Path) -> (u16, Vec<i16>) {
        let mut reader = hound::WavReader::open(path).unwrap();
        (reader.spec().channels, reader.samples().map(|sample| sample.unwrap()).collect())
    }

    #[test]
    fn the_timeline_holds_through_gaps_and_changes_of_shape() {
        let folder = tempfile::tempdir().unwrap();
        let paths = ["new/a.wav", "b.wav", "unused.wav"].map(|name| folder.path().join(name));
        let mut recorder = Recorder::start(paths.to_vec(), Backpressure::Wait, &Job::default()).unwrap();
        recorder.write(0, MONO, 1, &[1i16, 2]);
        recorder.write(0, STEREO, 4, &[3i16, 4]);
        recorder.write(0, MONO, 5, &[5i16]);
        let long: Vec<i16> = (0..200_000).map(|n| n as i16).collect();
        recorder.write(1, STEREO, 50_000, &long);
        recorder.write(1, WavSpec { rate_hz: 48_000, ..STEREO }, 900, &[6i16, 7]);
        let recordings = recorder.close();

        assert_eq!(read(&paths[0]), (2, vec![0, 0, 1, 1, 2, 2, 0, 0, 3, 4, 5, 5]));
        assert_eq!(read(&paths[1]), (2, [vec![0; 100_000], long].concat()));
        assert_eq!(read(&folder.path().join("b-2.wav")), (2, vec![6, 7]));
        assert_eq!(recordings.iter().map(|recording| recording.slot).collect::<Vec<_>>(), [0, 1, 1]);
        assert!(!paths[2].exists());
    }

    #[test]
    fn a_stalled_disk_costs_audio_but_neither_time_nor_the_timeline() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("stalled.wav");
        rustix::fs::mkfifoat(rustix::fs::CWD, &path, rustix::fs::Mode::RWXU).unwrap();
        let mut recorder = Recorder::start(vec![path.clone()], Backpressure::Drop, &Job::default()).unwrap();
        let kept = FEWEST_BLOCKS * BLOCK_SAMPLES;
        recorder.write(0, MONO, 0, &vec![1i16; kept + 1000]);
        assert_eq!(recorder.health.dropped_frames.load(Ordering::Relaxed), 1000);

        let disk = std::thread::spawn(move || {
            let mut bytes = Vec::new();
            std::fs::File::open(path).unwrap().read_to_end(&mut bytes).unwrap();
            bytes
        });
        while recorder.emptied.is_empty() {
            std::thread::sleep(POLL_INTERVAL);
        }
        recorder.write(0, MONO, kept as u64 + 1000, &[2i16]);
        recorder.finish().unwrap();
        assert!(disk.join().unwrap().ends_with(&[&[1, 0][..], &[0; 2000], &[2, 0]].concat()));
    }

    #[test]
    fn a_file_that_is_deleted_is_told_of_and_the_rest_goes_to_another() {
        let folder = tempfile::tempdir().unwrap();
        let (path, job) = (folder.path().join("day/a.wav"), Job::default());
        let mut recorder = Recorder::start(vec![path.clone()], Backpressure::Wait, &job).unwrap();
        let mut position = 0;
        while job.alarms().is_empty() {
            assert!(position < 3000, "no alarm");
            recorder.write(0, MONO, position, &[1i16]);
            recorder.send(0);
            position += 1;
            std::thread::sleep(POLL_INTERVAL);
            let _ = std::fs::remove_file(&path);
        }
        recorder.write(0, MONO, position, &[2i16]);
        assert!(recorder.finish().unwrap_err().to_string().contains("has been deleted"));
        assert!(read(&folder.path().join("day/a-2.wav")).1.ends_with(&[2]));
    }

    #[test]
    fn a_full_disk_is_reported_and_spares_the_other_slots() {
        let folder = tempfile::tempdir().unwrap();
        let paths = vec!["/dev/full".into(), folder.path().join("b.wav")];
        let mut recorder = Recorder::start(paths.clone(), Backpressure::Wait, &Job::default()).unwrap();
        (0..2).for_each(|slot| recorder.write(slot, MONO, 0, &vec![1i16; 100_000]));
        assert!(recorder.finish().unwrap_err().to_string().contains("disk is full"));
        assert_eq!(read(&paths[1]).1.len(), 100_000);
    }
}
