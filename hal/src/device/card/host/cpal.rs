//! The hosts that cpal provides.

use std::sync::Arc;
use std::time::Duration;

use cpal::traits::{DeviceTrait, HostTrait, StreamTrait};
use cpal::{BufferSize, ErrorKind, StreamConfig, SupportedStreamConfig};

use super::interface::Host;
use crate::device::Direction;
use crate::device::card::description::{Card, Entry};
use crate::device::card::session::{POLL_INTERVAL, Session, cannot_open, gone};
use crate::{Error, Result};

/// Each is there only if cpal was built with it. PipeWire converts to `f32` for any card.
pub(super) static HOSTS: [Cpal; 1] = [Cpal("pipewire")];

const OPEN_TIMEOUT: Duration = Duration::from_secs(5);
const PIECE_FRAMES: usize = 2048;

pub(super) struct Cpal(&'static str);

impl Cpal {
    pub fn is_built(&self) -> bool {
        self.0.parse::<cpal::HostId>().is_ok()
    }

    fn connect(&self) -> Result<cpal::Host> {
        let host = self.0.parse().and_then(cpal::host_from_id);
        host.map_err(|error| Error::Device(format!("cannot reach {}: {error}", self.0)))
    }

    fn devices(&self, direction: Direction) -> Result<Vec<cpal::Device>> {
        let host = self.connect()?;
        let devices = match direction {
            Direction::Input => host.input_devices().map(Iterator::collect),
            Direction::Output => host.output_devices().map(Iterator::collect),
        };
        devices.map_err(|error| Error::Device(format!("cannot list sound cards: {error}")))
    }

    /// The card, and the tracks and rate that it prefers.
    fn device(&self, id: &str, direction: Direction) -> Result<(cpal::Device, SupportedStreamConfig)> {
        let has_id = |device: &cpal::Device| entry(device).is_some_and(|entry| entry.id == id);
        let device = self.devices(direction)?.into_iter().find(has_id).ok_or_else(|| gone(id))?;
        let preferred = match direction {
            Direction::Input => device.default_input_config(),
            Direction::Output => device.default_output_config(),
        };
        Ok((device, preferred.map_err(|error| cannot_open(id, direction, error))?))
    }
}

fn entry(device: &cpal::Device) -> Option<Entry> {
    Some(Entry { id: device.id().ok()?.to_string(), name: device.description().ok()?.name().to_owned() })
}

impl Host for Cpal {
    fn name(&self) -> &'static str {
        self.0
    }

    fn entries(&self, direction: Direction) -> Result<Vec<Entry>> {
        Ok(self.devices(direction)?.iter().filter_map(entry).collect())
    }

    fn default_entry(&self, direction: Direction) -> Option<Entry> {
        let host = self.connect().ok()?;
        entry(&match direction {
            Direction::Input => host.default_input_device()?,
            Direction::Output => host.default_output_device()?,
        })
    }

    fn describe(&self, entry: &Entry, direction: Direction) -> Result<Card> {
        let (_, preferred) = self.device(&entry.id, direction)?;
        Ok(Card::of_server(entry, direction, preferred.channels().into(), preferred.sample_rate()))
    }

    fn run(&self, session: &Arc<Session>) -> Result<()> {
        let (device, preferred) = self.device(&session.id, session.direction())?;
        let (channels, period) = (preferred.channels(), session.settings.period_frames());
        let open = |buffer_size| {
            build(
                &device,
                StreamConfig { channels, sample_rate: session.settings.rate_hz, buffer_size },
                session,
            )
        };
        let stream = open(BufferSize::Fixed(period as u32)).or_else(|_| open(BufferSize::Default));
        let _stream =
            stream.and_then(|stream| stream.play().map(|()| stream)).map_err(|e| session.refusal(e))?;
        session.opened(channels.into(), 2 * period);
        while !session.ended() {
            std::thread::sleep(POLL_INTERVAL);
        }
        Ok(())
    }
}

fn build(
    device: &cpal::Device,
    config: StreamConfig,
    session: &Arc<Session>,
) -> std::result::Result<cpal::Stream, cpal::Error> {
    let (tracks, troubled, session) =
        (usize::from(config.channels), Arc::clone(session), Arc::clone(session));
    let on_error = move |error: cpal::Error| match error.kind() {
        ErrorKind::Xrun => troubled.slip(0),
        ErrorKind::RealtimeDenied | ErrorKind::DeviceChanged => {}
        _ => troubled.end(),
    };
    match session.direction() {
        Direction::Input => {
            let mut scratch = vec![0.0; PIECE_FRAMES * tracks];
            let on_data = move |samples: &[f32], _: &_| {
                for piece in samples.chunks(scratch.len()) {
                    scratch[..piece.len()].copy_from_slice(piece);
                    session.exchange(&mut scratch[..piece.len()], tracks);
                }
            };
            device.build_input_stream(config, on_data, on_error, Some(OPEN_TIMEOUT))
        }
        Direction::Output => {
            let on_data = move |samples: &mut [f32], _: &_| session.exchange(samples, tracks);
            device.build_output_stream(config, on_data, on_error, Some(OPEN_TIMEOUT))
        }
    }
}
