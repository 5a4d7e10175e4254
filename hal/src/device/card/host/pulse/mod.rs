//! PulseAudio, and PipeWire's server for its clients.

mod connection;
mod stream;

use std::ffi::CStr;
use std::sync::Arc;

use pulseaudio::protocol::{Command, ServerInfo, SinkInfoList, SourceInfoList};

use self::connection::Connection;
use self::stream::{Device, PulseStream};
use super::interface::Host;
use crate::device::Direction;
use crate::device::card::description::{Card, Entry};
use crate::device::card::session::{Session, gone};
use crate::{Error, Result};

pub(super) struct PulseAudio;

fn id(name: &CStr) -> String {
    format!("pulseaudio:{}", name.to_string_lossy())
}

fn entry(device: &Device) -> Entry {
    let name = device.description.as_ref().unwrap_or(&device.name).to_string_lossy().into_owned();
    Entry { id: id(&device.name), name }
}

fn devices(connection: &mut Connection, direction: Direction) -> Result<Vec<Device>> {
    macro_rules! list {
        ($command:ident, $reply:ty) => {
            connection.ask::<$reply>(&Command::$command).map(|listed| {
                let devices = listed.into_iter().map(|info| Device {
                    name: info.name,
                    description: info.description,
                    spec: info.sample_spec,
                    map: info.channel_map,
                });
                devices.collect()
            })
        };
    }
    let listed = match direction {
        Direction::Input => list!(GetSourceInfoList, SourceInfoList),
        Direction::Output => list!(GetSinkInfoList, SinkInfoList),
    };
    listed.map_err(|error| Error::Device(format!("cannot list pulseaudio's cards: {error}")))
}

fn device(connection: &mut Connection, wanted_id: &str, direction: Direction) -> Result<Device> {
    let found = devices(connection, direction)?.into_iter().find(|device| id(&device.name) == wanted_id);
    found.ok_or_else(|| gone(wanted_id))
}

impl Host for PulseAudio {
    fn name(&self) -> &'static str {
        "pulseaudio"
    }

    fn entries(&self, direction: Direction) -> Result<Vec<Entry>> {
        Ok(devices(&mut Connection::open()?, direction)?.iter().map(entry).collect())
    }

    fn default_entry(&self, direction: Direction) -> Option<Entry> {
        let mut connection = Connection::open().ok()?;
        let server: ServerInfo = connection.ask(&Command::GetServerInfo).ok()?;
        let name = match direction {
            Direction::Input => server.default_source_name?,
            Direction::Output => server.default_sink_name?,
        };
        device(&mut connection, &id(&name), direction).ok().as_ref().map(entry)
    }

    fn describe(&self, entry: &Entry, direction: Direction) -> Result<Card> {
        let Device { spec, .. } = device(&mut Connection::open()?, &entry.id, direction)?;
        Ok(Card::of_server(entry, direction, spec.channels.into(), spec.sample_rate))
    }

    fn run(&self, session: &Arc<Session>) -> Result<()> {
        let mut connection = Connection::open()?;
        let device = device(&mut connection, &session.id, session.direction())?;
        let stream =
            PulseStream::open(connection, &device, session).map_err(|error| session.refusal(error))?;
        stream.run().map_err(|_| gone(&session.id))
    }
}
