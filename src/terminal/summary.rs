//! A status, laid out for a terminal.

use infravox_engine::internal::{Recording, Recordings, names};
use infravox_engine::status::{ReceivedChannel, ReceiverStatus};

use super::text::table;

/// What the displays show, then the carriers, then the channels.
pub fn summary(status: &ReceiverStatus, recordings: &[Recording]) -> String {
    [displays(status), carrier_table(status), channel_table(status, recordings)]
        .join("\n")
        .trim_start()
        .to_owned()
}

fn carrier_table(status: &ReceiverStatus) -> String {
    let header =
        ["Carrier", "MHz", "Locked", "MER dB", "Level dBFS", "Offset Hz", "Frames", "Corrected", "Lost"];
    let rows = status.carriers.iter().map(|carrier| {
        vec![
            carrier.index.to_string(),
            format!("{:.3}", carrier.frequency_hz / 1e6),
            if carrier.locked { "yes" } else { "no" }.to_owned(),
            format!("{:.1}", carrier.mer_db),
            format!("{:.1}", carrier.level_dbfs),
            format!("{:+}", carrier.frequency_error_hz.round() as i64),
            carrier.frames.to_string(),
            carrier.frames_corrected.to_string(),
            carrier.frames_lost.to_string(),
        ]
    });
    table(&header, rows)
}

/// The channels on the air, with where each was recorded.
fn channel_table(status: &ReceiverStatus, recordings: &[Recording]) -> String {
    let rows = status.channels.iter().map(|channel| {
        let slot = status.standard.map(|standard| Recordings::slot(standard, channel.number));
        let files = recordings.iter().filter(|recording| Some(recording.slot) == slot);
        let files: Vec<_> =
            files.map(|file| format!("{} ({:.1} s)", file.path.display(), file.seconds)).collect();
        let audio =
            if channel.audible { files.join(", ") } else { "its carrier is outside this signal".to_owned() };
        let ReceivedChannel { number, name, carrier, .. } = channel;
        vec![number.to_string(), name.to_string(), channel.mode_label(), carrier.to_string(), audio]
    });
    let has_audio = !recordings.is_empty() || status.channels.iter().any(|channel| !channel.audible);
    table(&["Channel", "Name", "Mode", "Carrier", "Audio"][..if has_audio { 5 } else { 4 }], rows)
}

/// Each bitmap name that says more than its text, unusual conventions, and the message to all receivers.
fn displays(status: &ReceiverStatus) -> String {
    let named = |channel: &ReceivedChannel| {
        let picture = names::picture(channel.name.as_str(), channel.bitmap.as_ref())?;
        Some(format!("{}\n{picture}\n", format!("channel {} {}", channel.number, channel.name).trim_end()))
    };
    let mut lines: Vec<String> = status.channels.iter().filter_map(named).collect();
    if status.conventions != Default::default() {
        lines.push(format!("conventions: {}\n", status.conventions));
    }
    if !status.message.as_str().is_empty() || status.message_bitmap.is_some() {
        lines.push(format!("message: {}\n", status.message));
        lines.extend(
            names::picture(status.message.as_str(), status.message_bitmap.as_ref())
                .map(|picture| picture + "\n"),
        );
    }
    lines.concat()
}
