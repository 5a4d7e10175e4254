//! A channel as a WAV stream without end: as it is received, or with no receiver as it is sent.

use std::convert::Infallible;
use std::time::Duration;

use axum::Extension;
use axum::body::Body;
use axum::extract::{Path, State};
use axum::http::header;
use axum::response::{IntoResponse, Response};
use infravox_engine::AudioTap;
use tokio::sync::mpsc;

use super::engines::Shared;
use super::reply::{Refusal, numbered};
use super::server::{PATIENCE, Streaming};

const TRACKS: u16 = 2;
const SAMPLE_BYTES: u16 = 2;
/// How often the tap is emptied.
const PIECE: Duration = Duration::from_millis(40);

pub async fn get_audio(State(engines): Shared, Path(channel): Path<String>) -> Result<Response, Refusal> {
    let channel = usize::from(numbered("channel", &channel)?);
    let tap = match (&engines.receiver, &engines.transmitter) {
        (Some(receiver), _) if receiver.status().channels.iter().any(|heard| heard.number == channel) => {
            receiver.listen(channel)
        }
        (None, Some(sender))
            if sender.status().channels.iter().any(|sent| usize::from(sent.channel.number) == channel) =>
        {
            sender.listen(channel)
        }
        _ => return Err(Refusal::absent("channel", channel)),
    };
    let (sender, mut pieces) = mpsc::channel(4);
    let streaming = Streaming(tokio::spawn(relay(tap?, sender)).abort_handle());
    let stream = futures_util::stream::poll_fn(move |context| {
        pieces.poll_recv(context).map(|piece| piece.map(Ok::<_, Infallible>))
    });
    Ok(([(header::CONTENT_TYPE, "audio/wav")], Extension(streaming), Body::from_stream(stream))
        .into_response())
}

/// Ends, and so frees the tap, only when the client leaves or stops reading, or the program ends.
async fn relay(mut tap: AudioTap, client: mpsc::Sender<Vec<u8>>) {
    let (mut samples, mut has_header, mut goes_on) = (Vec::new(), false, true);
    while goes_on && !client.is_closed() {
        tokio::time::sleep(PIECE).await;
        samples.clear();
        goes_on = tap.read(&mut samples);
        let Some(rate_hz) = tap.rate_hz().filter(|_| !samples.is_empty()) else { continue };
        let mut piece =
            if std::mem::replace(&mut has_header, true) { Vec::new() } else { wav_header(rate_hz) };
        piece.extend(samples.iter().flat_map(|sample| ((sample * 32768.0).round() as i16).to_le_bytes()));
        goes_on &= client.send_timeout(piece, PATIENCE).await.is_ok();
    }
}

/// Both lengths are all ones, which players take as "until the stream ends".
fn wav_header(rate_hz: u32) -> Vec<u8> {
    const PCM: u16 = 1;
    let frame_bytes = TRACKS * SAMPLE_BYTES;
    [
        b"RIFF\xff\xff\xff\xffWAVEfmt \x10\0\0\0".as_slice(),
        &PCM.to_le_bytes(),
        &TRACKS.to_le_bytes(),
        &rate_hz.to_le_bytes(),
        &(rate_hz * u32::from(frame_bytes)).to_le_bytes(),
        &frame_bytes.to_le_bytes(),
        &(8 * SAMPLE_BYTES).to_le_bytes(),
        b"data\xff\xff\xff\xff",
    ]
    .concat()
}
