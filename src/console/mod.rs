//! The operator's console: one web page, the JSON API behind it, and Prometheus metrics.
//!
//! It runs on a thread of its own and reaches the engines only through the library's public handles, so nothing
//! that a client does can hold up the signal.

mod access;
mod changes;
mod engines;
mod listen;
mod metrics;
mod page;
mod reply;
mod routes;
mod series;
mod server;
mod status;

use std::net::{IpAddr, Ipv4Addr, SocketAddr, TcpListener};
use std::path::PathBuf;
use std::sync::Arc;
use std::thread::JoinHandle;

use infravox_engine::{Error, Handle, Job, ReceiverHandle, Result};
use tokio::sync::oneshot;

use self::engines::Engines;
use crate::event_log::EventLog;

const DEFAULT_ADDRESS: &str = "127.0.0.1:8603";
const DEFAULT_PORT: u16 = 8603;
const SHORTEST_TOKEN: usize = 8;

/// The flags of the commands that have a console.
#[derive(Clone, Debug, Default, clap::Args)]
#[group(id = "console_flags")]
#[command(next_help_heading = "Console")]
pub struct Args {
    /// Serve the web console and its API at ADDR: IP:PORT, IP or PORT [default: 127.0.0.1:8603]
    #[arg(long, value_name = "ADDR", num_args = 0..=1, default_missing_value = DEFAULT_ADDRESS, value_parser = parse_address)]
    console: Option<SocketAddr>,
    /// The secret that clients must send; needed for any address but loopback
    #[arg(long, value_name = "TOKEN", env = "INFRAVOX_CONSOLE_TOKEN", hide_env_values = true)]
    console_token: Option<String>,
    /// A further name by which browsers reach this machine (repeatable)
    #[arg(long, value_name = "NAME", requires = "console")]
    console_host: Vec<String>,
    /// Add alarms, switches and changes to the end of this file, each with its time
    #[arg(long, value_name = "FILE")]
    event_log: Option<PathBuf>,
}

/// A running console. Dropping it closes the port and every connection.
pub struct Console {
    running: Option<(oneshot::Sender<()>, JoinHandle<()>)>,
}

impl Args {
    pub fn enabled(&self) -> bool {
        self.console.is_some()
    }

    pub fn event_log(&self, job: &Job) -> Result<EventLog> {
        EventLog::start(job, self.event_log.as_deref())
    }

    /// Starts the console, if it was asked for, and prints its address.
    pub fn serve(
        &self,
        transmitter: Option<Handle>,
        receiver: Option<ReceiverHandle>,
        job: &Job,
        log: &EventLog,
    ) -> Result<Option<Console>> {
        let Some(address) = self.console else { return Ok(None) };
        receiver.iter().for_each(|receiver| receiver.expect_signal(transmitter.as_ref(), job));
        let engines = Arc::new(Engines { transmitter, receiver, job: job.clone(), log: log.clone() });
        let access = access::Access { token: self.token_for(address)?, hosts: self.console_host.clone() };
        let site = server::Site { access, routes: routes::all(engines) };
        let (console, address) = Console::start(address, site).map_err(|error| {
            Error::failed(format!(
                "cannot serve the console at {address}: {error}; give --console another address or port"
            ))
        })?;
        if address.ip().is_unspecified() {
            tracing::info!(
                "console: http://localhost:{}/ and at every address of this machine",
                address.port()
            );
        } else {
            tracing::info!("console: http://{address}/");
        }
        Ok(Some(console))
    }

    fn token_for(&self, address: SocketAddr) -> Result<Option<String>> {
        match &self.console_token {
            None if !address.ip().to_canonical().is_loopback() => Err(Error::usage(format!(
                "other machines could reach a console at {address}, so it needs a token; \
                 set INFRAVOX_CONSOLE_TOKEN or give --console-token"
            ))),
            Some(token)
                if token.len() < SHORTEST_TOKEN || !token.bytes().all(|byte| byte.is_ascii_graphic()) =>
            {
                Err(Error::usage(format!(
                    "the console's token needs {SHORTEST_TOKEN} or more ASCII characters and no spaces; \
                     `openssl rand -hex 16` makes a good one"
                )))
            }
            token => Ok(token.clone()),
        }
    }
}

fn parse_address(text: &str) -> std::result::Result<SocketAddr, &'static str> {
    let text = text.replacen("localhost", "127.0.0.1", 1);
    let port_alone = |port| SocketAddr::from((Ipv4Addr::LOCALHOST, port));
    let ip_alone = |ip: IpAddr| SocketAddr::new(ip, DEFAULT_PORT);
    (text.parse().ok())
        .or_else(|| text.parse().ok().map(ip_alone))
        .or_else(|| text.strip_prefix(':').unwrap_or(&text).parse().ok().map(port_alone))
        .ok_or("give IP:PORT, IP or PORT, such as 127.0.0.1:8603; without one, put --console last")
}

impl Console {
    fn start(address: SocketAddr, site: server::Site) -> std::io::Result<(Self, SocketAddr)> {
        let listener = TcpListener::bind(address)?;
        let address = listener.local_addr()?;
        listener.set_nonblocking(true)?;
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
        let listener = runtime.block_on(async { tokio::net::TcpListener::from_std(listener) })?;

        let (stop, stopped) = oneshot::channel();
        let thread = std::thread::Builder::new().name("console".into()).spawn(move || {
            tokio::task::LocalSet::new().block_on(&runtime, async {
                tokio::select! {
                    _ = server::run(listener, site) => {}
                    _ = stopped => {}
                }
            });
            // A change that hangs on a device must not keep the program from ending.
            runtime.shutdown_timeout(std::time::Duration::from_secs(1));
        })?;
        Ok((Self { running: Some((stop, thread)) }, address))
    }
}

impl Drop for Console {
    fn drop(&mut self) {
        if let Some((stop, thread)) = self.running.take() {
            drop(stop);
            // A panic there has already been printed.
            let _ = thread.join();
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_address_may_lack_its_ip_or_its_port() {
        for (text, address) in [
            ("9000", "127.0.0.1:9000"),
            (":9000", "127.0.0.1:9000"),
            ("localhost:0", "127.0.0.1:0"),
            ("localhost", DEFAULT_ADDRESS),
            ("192.0.2.7", "192.0.2.7:8603"),
            ("[::1]:80", "[::1]:80"),
        ] {
            assert_eq!(parse_address(text).unwrap().to_string(), address);
        }
        assert!(parse_address("show.toml").is_err() && parse_address("70000").is_err());
    }

    #[test]
    fn only_loopback_goes_without_a_token() {
        let allowed = |address: &str, token: Option<&str>| {
            let args = Args { console_token: token.map(String::from), ..Args::default() };
            args.token_for(address.parse().unwrap()).is_ok()
        };
        assert!(allowed("127.0.0.1:1", None) && allowed("[::1]:1", None));
        assert!(!allowed("0.0.0.0:1", None) && !allowed("[::]:1", None) && !allowed("192.0.2.7:1", None));
        assert!(allowed("0.0.0.0:1", Some("long-enough")) && !allowed("0.0.0.0:1", Some("")));
    }
}
