//! A stream that the server can neither remix nor move to another card.

use std::ffi::CString;

use pulseaudio::protocol::stream::{BufferAttr, StreamFlags};
use pulseaudio::protocol::{
    ChannelMap, Command, CreatePlaybackStreamReply, CreateRecordStreamReply, DESCRIPTOR_SIZE,
    PlaybackStreamParams, Prop, Props, ProtocolError, RecordStreamParams, SampleFormat, SampleSpec,
};

use super::connection::{Answer, Connection, Packet};
use crate::device::Direction;
use crate::device::card::host::encoding::Encoding;
use crate::device::card::session::Session;

/// The most that is converted at once.
const PIECE_FRAMES: usize = 2048;

/// A sink or a source.
pub(super) struct Device {
    pub name: CString,
    pub description: Option<CString>,
    pub spec: SampleSpec,
    pub map: ChannelMap,
}

pub(super) struct PulseStream<'a> {
    connection: Connection,
    session: &'a Session,
    channel: u32,
    encoding: Encoding,
    tracks: usize,
    samples: Vec<f32>,
    /// A capture's bytes that do not make a frame yet, or room for a playback's packet.
    bytes: Vec<u8>,
    requested_bytes: usize,
}

impl<'a> PulseStream<'a> {
    pub fn open(mut connection: Connection, device: &Device, session: &'a Session) -> Answer<Self> {
        let settings = &session.settings;
        // The card's own format spares the server a conversion.
        let (format, encoding) = match device.spec.format {
            _ if device.spec.sample_rate != settings.rate_hz => (SampleFormat::Float32Le, Encoding::F32),
            format @ SampleFormat::S16Le => (format, Encoding::S16),
            format @ SampleFormat::S24Le => (format, Encoding::S24Packed),
            format @ SampleFormat::S32Le => (format, Encoding::S32),
            _ => (SampleFormat::Float32Le, Encoding::F32),
        };
        let sample_spec =
            SampleSpec { format, channels: device.spec.channels, sample_rate: settings.rate_hz };
        let tracks = usize::from(device.spec.channels).max(1);
        let frame_bytes = tracks * encoding.bytes();
        let period_bytes = (settings.period_frames() * frame_bytes) as u32;
        let flags = StreamFlags {
            // With the card's own channel map, each track is then the card's track of that number.
            no_remap_channels: true,
            no_remix_channels: true,
            // When the card goes, the stream is killed. Otherwise it would carry another card's audio.
            no_move: true,
            // The card then runs at our period, and all the rest of the buffer guards against late threads.
            early_requests: true,
            ..StreamFlags::default()
        };
        let mut props = Props::new();
        props.set(Prop::MediaName, c"Infravox");
        let (name, channel_map) = (Some(device.name.clone()), device.map);
        let (channel, connected_to, queue_bytes, card_us, requested_bytes) = match session.direction() {
            Direction::Input => {
                let reply: CreateRecordStreamReply =
                    connection.ask(&Command::CreateRecordStream(RecordStreamParams {
                        source_name: name.clone(),
                        buffer_attr: BufferAttr { fragment_size: period_bytes, ..BufferAttr::default() },
                        sample_spec,
                        channel_map,
                        flags,
                        props,
                        ..RecordStreamParams::default()
                    }))?;
                (reply.channel, reply.sink_name, 0, reply.stream_latency, 0)
            }
            Direction::Output => {
                // A period is being played and another has been asked for, beside the reserve.
                let target_length =
                    (settings.frames_in(settings.latency) * frame_bytes) as u32 + 2 * period_bytes;
                let buffer_attr = BufferAttr {
                    target_length,
                    minimum_request_length: period_bytes,
                    ..BufferAttr::default()
                };
                let reply: CreatePlaybackStreamReply =
                    connection.ask(&Command::CreatePlaybackStream(PlaybackStreamParams {
                        sink_name: name.clone(),
                        buffer_attr,
                        sample_spec,
                        channel_map,
                        flags,
                        props,
                        ..PlaybackStreamParams::default()
                    }))?;
                let queue_bytes = reply.buffer_attr.target_length as usize;
                (reply.channel, reply.sink_name, queue_bytes, reply.stream_latency, reply.requested_bytes)
            }
        };
        if connected_to != name {
            return Err(ProtocolError::Invalid("the server gave another card in its place".into()));
        }
        let card_frames = (card_us * u64::from(settings.rate_hz) / 1_000_000) as usize;
        session.opened(tracks, (queue_bytes / frame_bytes + card_frames).max(settings.period_frames()));
        Ok(Self {
            connection,
            session,
            channel,
            encoding,
            tracks,
            samples: vec![0.0; PIECE_FRAMES * tracks],
            bytes: Vec::with_capacity(DESCRIPTOR_SIZE + (PIECE_FRAMES + 1) * frame_bytes),
            requested_bytes: requested_bytes as usize,
        })
    }

    /// Moves frames until the session ends or the card is lost.
    pub fn run(mut self) -> Answer<()> {
        let frame_bytes = self.tracks * self.encoding.bytes();
        while !self.session.ended() {
            self.play(frame_bytes)?;
            match self.connection.next()? {
                Some(Packet::Audio(audio)) => {
                    for piece in audio.chunks(PIECE_FRAMES * frame_bytes) {
                        self.bytes.extend(piece);
                        let frames = (self.bytes.len() / frame_bytes).min(PIECE_FRAMES);
                        let samples = &mut self.samples[..frames * self.tracks];
                        self.encoding.decode(&self.bytes, samples);
                        self.session.exchange(samples, self.tracks);
                        self.bytes.drain(..frames * frame_bytes);
                    }
                }
                Some(Packet::Request(bytes)) => self.requested_bytes += bytes,
                Some(Packet::Event(event)) => match *event {
                    Command::Underflow(_) | Command::Overflow(_) => self.session.slip(0),
                    Command::RecordStreamKilled(_)
                    | Command::PlaybackStreamKilled(_)
                    | Command::RecordStreamMoved(_)
                    | Command::PlaybackStreamMoved(_) => break,
                    _ => {}
                },
                None => {}
            }
        }
        Ok(())
    }

    fn play(&mut self, frame_bytes: usize) -> Answer<()> {
        while let frames @ 1.. = (self.requested_bytes / frame_bytes).min(PIECE_FRAMES) {
            let samples = &mut self.samples[..frames * self.tracks];
            self.session.exchange(samples, self.tracks);
            self.bytes.resize(DESCRIPTOR_SIZE + frames * frame_bytes, 0);
            self.encoding.encode(samples, &mut self.bytes[DESCRIPTOR_SIZE..]);
            self.connection.send_audio(self.channel, &mut self.bytes)?;
            self.requested_bytes -= frames * frame_bytes;
        }
        Ok(())
    }
}
