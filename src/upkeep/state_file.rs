//! The running state on disk, from which a start soon after a crash carries on.

use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::os::unix::fs::DirBuilderExt;
use std::path::{Path, PathBuf};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use crossbeam_channel::{Sender, TrySendError, bounded};
use infravox_engine::internal::RunningState;
use infravox_engine::{Event, Handle, Job, Stop};
use sha2::{Digest, Sha256};

const RESUMES_WITHIN: Duration = Duration::from_secs(600);
/// The file's time stands for that of the crash, and so is renewed this often.
const HEARTBEAT: Duration = Duration::from_secs(5);
const STOP_CHECK_INTERVAL: Duration = Duration::from_millis(100);
/// Two shows at their largest.
const LARGEST_FILE_BYTES: u64 = 4 << 20;

enum Order {
    Write,
    Forget,
}

pub struct StateKeeper {
    orders: Sender<Order>,
    thread: JoinHandle<()>,
}

impl StateKeeper {
    /// Resumes what an earlier run of this show has left, and keeps the state from then on. Nothing
    /// that goes wrong here keeps the show off the air.
    pub fn start(handle: &Handle, stop: &Stop, job: &Job) -> Option<Self> {
        let started = StateFile::of(&handle.show().path).and_then(|file| {
            file.resume(handle, job);
            Self::keep(file, handle.clone(), stop.clone(), job.clone())
        });
        started.inspect_err(|error| warn_of_loss(job, error)).ok()
    }

    fn keep(file: StateFile, handle: Handle, stop: Stop, job: Job) -> io::Result<Self> {
        let (orders, to_do) = bounded(1);
        let changes = orders.clone();
        job.subscribe(move |event| {
            let matters =
                matches!(event, Event::Switched { .. } | Event::Changed { .. } | Event::Saved { .. });
            !(matters && matches!(changes.try_send(Order::Write), Err(TrySendError::Disconnected(_))))
        });
        let thread = std::thread::Builder::new().name("state".into()).spawn(move || {
            let (mut written, mut failing) = (None::<Instant>, false);
            loop {
                if written.is_none_or(|at| at.elapsed() > HEARTBEAT) {
                    let outcome = file.write(&handle.running_state());
                    outcome
                        .as_ref()
                        .err()
                        .filter(|_| !failing)
                        .into_iter()
                        .for_each(|error| warn_of_loss(&job, error));
                    (written, failing) = (Some(Instant::now()), outcome.is_err());
                }
                match to_do.recv_timeout(STOP_CHECK_INTERVAL) {
                    Ok(Order::Write) => written = None,
                    // A stop that was asked for is clean, even if it then has to be forced.
                    Err(_) if !stop.requested() => {}
                    _ => return file.remove(),
                }
            }
        })?;
        Ok(Self { orders, thread })
    }

    pub fn forget(self) {
        // The thread may have ended already, and a panic there has been printed.
        let _ = self.orders.send(Order::Forget);
        let _ = self.thread.join();
    }
}

fn warn_of_loss(job: &Job, error: &io::Error) {
    job.warn(format_args!("the running state cannot be kept, so a crash would lose it: {error}"));
}

/// Each show has a folder of its own, which its transmitter keeps locked.
struct StateFile {
    folder: PathBuf,
    _lock: File,
}

impl StateFile {
    fn of(show: &Path) -> io::Result<Self> {
        let digest = Sha256::digest(show.canonicalize()?.as_os_str().as_encoded_bytes());
        let name: String = digest[..8].iter().map(|byte| format!("{byte:02x}")).collect();
        let folder = state_folder().ok_or_else(|| io::Error::other("set HOME or XDG_STATE_HOME"))?.join(name);
        let made = fs::DirBuilder::new()
            .recursive(true)
            .mode(0o700)
            .create(&folder)
            .and_then(|()| File::open(&folder));
        let lock = made.map_err(|error| io::Error::other(format!("{}: {error}", folder.display())))?;
        lock.try_lock().map_err(|_| io::Error::other("another transmitter is running this show"))?;
        Ok(Self { folder, _lock: lock })
    }

    fn path(&self) -> PathBuf {
        self.folder.join("state.json")
    }

    fn resume(&self, handle: &Handle, job: &Job) {
        let Ok(found) = self.path().metadata() else { return };
        // A clock that has been set back makes it look like the future.
        let age = found
            .modified()
            .map_or(Duration::MAX, |time| time.elapsed().unwrap_or_else(|ahead| ahead.duration()));
        if age > RESUMES_WITHIN {
            return;
        }
        let read = || -> io::Result<RunningState> {
            // Opening a pipe would wait.
            let file =
                if found.is_file() { File::open(self.path())? } else { Err(io::Error::other("not a file"))? };
            Ok(serde_json::from_reader(io::BufReader::new(file.take(LARGEST_FILE_BYTES)))?)
        };
        match read() {
            Ok(state) => {
                job.warn(format_args!(
                    "the last run of this show ended uncleanly {} s ago; resuming its switches and unsaved changes",
                    age.as_secs()
                ));
                if let Err(error) = handle.for_origin("the resumed state").resume(&state) {
                    job.warn(format_args!("only the switches and mutes are resumed: {error}"));
                }
            }
            Err(error) => job.warn(format_args!(
                "the state of the last run, {}, is damaged ({error}); starting from the show file",
                self.path().display()
            )),
        }
    }

    fn write(&self, state: &RunningState) -> io::Result<()> {
        let draft = self.folder.join("state.new");
        let mut file = File::create(&draft)?;
        file.write_all(&serde_json::to_vec(state)?)?;
        // In this order a crash of the program loses the least. A power cut may leave a damaged file.
        fs::rename(draft, self.path())?;
        file.sync_all()
    }

    fn remove(self) {
        // What cannot be removed is out of date in ten minutes.
        let _ = fs::remove_file(self.path()).and_then(|()| fs::remove_dir(&self.folder));
    }
}

/// systemd's folder for the service, or else the user's.
fn state_folder() -> Option<PathBuf> {
    let variable = |name| {
        std::env::var_os(name)
            .and_then(|paths| std::env::split_paths(&paths).next())
            .filter(|path| path.is_absolute())
    };
    let users = || variable("XDG_STATE_HOME").or_else(|| Some(std::env::home_dir()?.join(".local/state")));
    variable("STATE_DIRECTORY").map(|folder| folder.join("state")).or_else(|| Some(users()?.join("infravox")))
}
