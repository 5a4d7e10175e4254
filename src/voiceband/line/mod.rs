//! What a call runs over.

mod fault;
mod local_loop;
mod pcm;

use std::fs::File;
use std::io::ErrorKind;
use std::net::{SocketAddr, TcpListener, TcpStream, ToSocketAddrs};
use std::os::fd::OwnedFd;
use std::path::{Path, PathBuf};
use std::str::FromStr;
use std::time::{Duration, Instant};

use infravox_dsp::voiceband::{Role, SAMPLE_RATE_HZ, Settings};
use rustix::fs::{Mode, OFlags};
use rustix::io::Errno;

pub use self::fault::LineFault;
pub use self::local_loop::LocalLoop;
pub use self::pcm::{PcmFormat, PcmLine};
use super::port::{self, POLL_INTERVAL};
use infravox_engine::internal::Timing;
use infravox_engine::{Error, Job, Result, Stop, internal};

/// 20 ms, the usual packet of a VoIP stream.
const BLOCK: usize = SAMPLE_RATE_HZ as usize / 50;
/// Half a second each way leaves room for a line within the round trip that V.32 can cancel.
pub const LONGEST_BLOCK: usize = SAMPLE_RATE_HZ as usize / 2;
/// How long a caller tries a port on which nobody listens, since a script may start both ends at once.
const REDIAL: Duration = Duration::from_secs(3);

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum LineKind {
    /// It has a clock of its own.
    Card,
    /// A stream that the far end opened.
    Incoming,
    Stream,
    LocalLoop,
}

/// Samples at 8 kHz, as many out as in.
pub trait Line: Send {
    /// Sends `sent`, and replaces `heard` with the next block. An error is the cause of NO CARRIER.
    fn exchange(&mut self, sent: &[f32], heard: &mut Vec<f32>) -> std::result::Result<(), LineFault>;

    /// Samples of silence to send before the first is heard.
    fn head_start(&self) -> usize {
        BLOCK
    }

    /// Sends the last block.
    fn finish(&mut self, _sent: &[f32]) {}

    fn kind(&self) -> LineKind;
}

impl Line for internal::Line {
    fn exchange(&mut self, sent: &[f32], heard: &mut Vec<f32>) -> std::result::Result<(), LineFault> {
        heard.resize(self.head_start(), 0.0);
        internal::Line::exchange(self, sent, heard).map_err(LineFault::Card)
    }

    /// Short blocks leave most of `--latency` for the machine's own delays.
    fn head_start(&self) -> usize {
        BLOCK / 10
    }

    fn finish(&mut self, sent: &[f32]) {
        if internal::Line::exchange(self, sent, &mut []).is_ok() {
            internal::Line::finish(self);
        }
    }

    fn kind(&self) -> LineKind {
        LineKind::Card
    }
}

/// LINE on the command line.
#[derive(Clone, Debug, PartialEq)]
pub enum Address {
    Card(String),
    Tcp(String),
    Pipes { input: PathBuf, output: PathBuf },
    Standard,
    LocalLoop,
}

impl FromStr for Address {
    type Err = String;

    fn from_str(text: &str) -> std::result::Result<Self, String> {
        let is_port = |text: &str| text.parse::<u16>().is_ok();
        let address = match text.split_once(':') {
            None if text == "-" => Some(Self::Standard),
            None if text == "loop" => Some(Self::LocalLoop),
            Some(("audio", name)) => Some(Self::Card(name.to_owned())),
            Some(("tcp", port)) if is_port(port) => Some(Self::Tcp(format!("127.0.0.1:{port}"))),
            Some(("tcp", place)) if place.rsplit_once(':').is_some_and(|(_, port)| is_port(port)) => {
                Some(Self::Tcp(place.to_owned()))
            }
            Some(("pipe", paths)) => paths
                .split_once(',')
                .map(|(input, output)| Self::Pipes { input: input.into(), output: output.into() }),
            _ => None,
        };
        address.ok_or_else(|| "give audio:NAME, tcp:PORT, tcp:HOST:PORT, pipe:IN,OUT, - or loop".to_owned())
    }
}

#[derive(Clone, Debug)]
pub struct LineOptions {
    pub address: Address,
    /// The card to record from, if it is not the one that plays.
    pub capture: Option<String>,
    pub format: PcmFormat,
    /// How long a stream may carry nothing.
    pub stall: Duration,
    pub timing: Timing,
    pub stop: Stop,
    pub job: Job,
}

/// The wall socket: it gives a line for each call.
pub struct Jack {
    options: LineOptions,
    listener: Option<TcpListener>,
    waiting: Option<TcpStream>,
}

impl Jack {
    /// On TCP, the answerer's jack listens and the caller's connects.
    pub fn new(options: LineOptions, role: Role) -> Result<Self> {
        let listener = match (&options.address, role) {
            (Address::Tcp(place), Role::Answerer) => {
                let cannot = |error| Error::failed(format!("cannot listen on {place}: {error}"));
                let listener = TcpListener::bind(place).map_err(cannot)?;
                listener.set_nonblocking(true).map_err(cannot)?;
                tracing::info!("waiting for a call on tcp:{}", listener.local_addr().map_err(cannot)?);
                Some(listener)
            }
            _ => None,
        };
        Ok(Self { options, listener, waiting: None })
    }

    /// Circuit 125: whether a caller is waiting.
    pub fn is_ringing(&mut self) -> bool {
        self.waiting.take_if(|stream| pcm::has_hung_up(stream));
        if self.waiting.is_none() {
            self.waiting =
                self.listener.as_ref().and_then(|listener| listener.accept().ok()).map(|(stream, _)| stream);
        }
        self.waiting.is_some()
    }

    /// Waits for a caller, on a line that can ring.
    pub fn wait_for_ring(&mut self) -> Result<()> {
        while self.listener.is_some() && !self.is_ringing() {
            self.pause()?;
        }
        Ok(())
    }

    fn pause(&self) -> Result<()> {
        std::thread::sleep(POLL_INTERVAL);
        if self.options.stop.requested() {
            Err(Error::failed("interrupted before a call began"))
        } else {
            Ok(())
        }
    }

    /// Goes off hook, for a modem with these settings.
    pub fn open(&mut self, modem: &Settings) -> Result<Box<dyn Line>> {
        let patience = Duration::from_secs_f64(modem.answer_timeout_s);
        let (kind, (input, output)) = match &self.options.address {
            Address::LocalLoop => return Ok(Box::new(LocalLoop::new(modem))),
            Address::Card(name) => {
                let timing = self.options.timing;
                let line = internal::Line::open(
                    self.options.capture.as_ref().unwrap_or(name),
                    name,
                    SAMPLE_RATE_HZ,
                    timing,
                    &self.options.job,
                )?;
                return Ok(Box::new(line));
            }
            Address::Tcp(_) if self.listener.is_some() => {
                let stream = self.waiting.take().ok_or_else(|| Error::failed("nobody is calling"))?;
                (LineKind::Incoming, both_ways(stream)?)
            }
            Address::Tcp(place) => (LineKind::Stream, both_ways(self.connect(place, patience)?)?),
            Address::Pipes { input, output } => {
                // Reading is opened first and without waiting, so two ends never wait for each other.
                let input = self.open_pipe(input, OFlags::RDONLY, patience)?;
                (LineKind::Stream, (input, self.open_pipe(output, OFlags::WRONLY, patience)?))
            }
            Address::Standard => {
                let (input, output) = (port::open_input("-".as_ref())?, port::create_output("-".as_ref())?);
                if rustix::termios::isatty(&input) || rustix::termios::isatty(&output) {
                    return Err(Error::usage(
                        "the line - is a terminal: connect both standard input and output to the far modem",
                    ));
                }
                (LineKind::Stream, (input, output))
            }
        };
        Ok(Box::new(PcmLine::new(input, output, kind, patience, &self.options)))
    }

    fn connect(&self, place: &str, patience: Duration) -> Result<TcpStream> {
        let cannot = |error| Error::failed(format!("NO DIALTONE: cannot connect to {place}: {error}"));
        let addresses: Vec<SocketAddr> = place.to_socket_addrs().map_err(cannot)?.collect();
        let began = Instant::now();
        loop {
            let mut failure = ErrorKind::AddrNotAvailable.into();
            for address in &addresses {
                match TcpStream::connect_timeout(address, patience) {
                    Ok(stream) => return Ok(stream),
                    Err(error) => failure = error,
                }
            }
            if failure.kind() != ErrorKind::ConnectionRefused || began.elapsed() > REDIAL.min(patience) {
                return Err(cannot(failure));
            }
            self.pause()?;
        }
    }

    fn open_pipe(&self, path: &Path, access: OFlags, patience: Duration) -> Result<File> {
        let (name, began) = (path.display(), Instant::now());
        if path.is_file() && access == OFlags::WRONLY {
            return Err(Error::usage(format!("{name} is a file, not a pipe: make one with mkfifo")));
        }
        loop {
            match rustix::fs::open(path, access | OFlags::NONBLOCK | OFlags::CLOEXEC, Mode::empty()) {
                Ok(pipe) => return Ok(pipe.into()),
                Err(Errno::NXIO) if began.elapsed() < patience => self.pause()?,
                Err(Errno::NXIO) => return Err(Error::failed(format!("NO CARRIER: nobody reads {name}"))),
                Err(Errno::NOENT) => {
                    return Err(Error::failed(format!("there is no pipe {name}: make it with mkfifo")));
                }
                Err(error) => return Err(Error::failed(format!("cannot open {name}: {error}"))),
            }
        }
    }
}

fn both_ways(stream: TcpStream) -> Result<(File, File)> {
    let file = |stream: TcpStream| File::from(OwnedFd::from(stream));
    let twin = stream
        .set_nodelay(true)
        .and_then(|()| stream.set_nonblocking(true))
        .and_then(|()| stream.try_clone());
    Ok((file(twin.map_err(|error| Error::failed(format!("NO CARRIER: {error}")))?), file(stream)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_port_alone_is_on_loopback() {
        assert_eq!("tcp:5000".parse(), Ok(Address::Tcp("127.0.0.1:5000".into())));
        assert_eq!("tcp:[::1]:5000".parse(), Ok(Address::Tcp("[::1]:5000".into())));
        assert_eq!("audio:hw:1,0".parse(), Ok(Address::Card("hw:1,0".into())));
        assert!(
            ["tcp:", "tcp:localhost", "tcp:70000", "pipe:one", "call.wav"]
                .iter()
                .all(|text| text.parse::<Address>().is_err())
        );
    }
}
