//! The status as metrics. Each is one field of `GET /api/status`.

use axum::extract::State;
use axum::http::header;
use axum::response::IntoResponse;
use infravox_engine::status::{DeviceStatus, Faults, NetworkStatus, ReceiverStatus, TransmitterStatus};

use super::engines::Shared;
use super::series::{Exposition, Labels};
use super::status::Status;

pub async fn get_metrics(State(engines): Shared) -> impl IntoResponse {
    let (status, mut text) = (Status::of(&engines), Exposition::default());
    text.family("infravox", [&status], no_labels)
        .metric("emergency", "Whether the emergency signal is on air.", |status| status.emergency.into())
        .metric("alarms", "How many alarms stand.", |status| status.alarms.len() as f64);
    if let Some(sent) = &status.transmitter {
        transmitter(&mut text, sent);
        outputs(&mut text, sent);
        streams(&mut text, &sent.devices);
    }
    status.receiver.iter().for_each(|heard| receiver(&mut text, heard));
    ([(header::CONTENT_TYPE, "text/plain; version=0.0.4; charset=utf-8")], text.0)
}

fn transmitter(text: &mut Exposition, sent: &TransmitterStatus) {
    text.family("infravox_tx", [sent], no_labels)
        .metric("seconds_total", "Signal sent.", |sent| sent.seconds)
        .metric("on_air", "Whether the output takes a signal with carriers in it.", |sent| sent.on_air.into())
        .metric("break", "Whether the break is on.", |sent| sent.interval.into())
        .metric("test", "Whether test tones are on.", |sent| sent.test.into())
        .metric("standby", "Whether the transmitter stands by.", |sent| sent.standby.into())
        .metric("listeners", "How many listen through the API.", |sent| sent.listeners as f64);
    text.family("infravox_tx_carrier", &sent.carriers, |carrier| label("carrier", carrier.index)).metric(
        "on",
        "Whether the carrier is sent.",
        |carrier| carrier.on.into(),
    );
    text.family("infravox_tx_channel", &sent.channels, |sent| {
        let (channel, state) = (&sent.channel, sent.state.name());
        [
            label("channel", channel.number),
            label("name", &channel.name),
            label("mode", channel.mode.name()),
            label("state", state),
        ]
        .concat()
    })
    .metric("info", "The channel's name, mode and state; always 1.", |_| 1.0);
    text.family("infravox_tx_channel", &sent.channels, |sent| label("channel", sent.channel.number))
        .metric("peak_dbfs", "Recent peak of the audio sent.", |channel| channel.peak_dbfs)
        .metric("rms_dbfs", "Recent level of the audio sent.", |channel| channel.rms_dbfs)
        .metric("limiting_db", "What the limiter takes off.", |channel| channel.limiting_db);
    text.family("infravox_tx_input", &sent.inputs, |input| label("input", &input.input)).metric(
        "dropouts_total",
        "Times that the input had no audio ready.",
        |input| input.dropouts as f64,
    );
    text.family("infravox_tx_delay", &sent.delay, no_labels).metric(
        "ms",
        "The delay from the slowest live input to the air.",
        |delay| delay.total_ms,
    );
    faults(text, "infravox_tx", [(Vec::new(), sent.faults)]);
}

fn outputs(text: &mut Exposition, sent: &TransmitterStatus) {
    let labels = |index: usize| [label("output", index), label("name", &sent.outputs[index].name)].concat();
    let all = || sent.outputs.iter().enumerate();
    text.family("infravox_tx_output", all(), |&(index, _)| labels(index))
        .metric("on_air", "Whether this output takes a signal with carriers in it.", |(_, output)| {
            output.on_air.into()
        })
        .metric("seconds_total", "Signal sent to this output.", |(_, output)| output.seconds)
        .metric("delay_ms", "The delay from the slowest live input to this output.", |(_, output)| {
            output.delay.as_ref().map_or(f64::NAN, |delay| delay.total_ms)
        });
    faults(text, "infravox_tx_output", all().map(|(index, output)| (labels(index), output.faults)));
}

fn streams(text: &mut Exposition, devices: &[DeviceStatus]) {
    let all = || devices.iter().filter_map(|device| Some((device, device.stream.as_ref()?)));
    let input = |device: &DeviceStatus| label("input", &device.name);
    text.family("infravox_tx_stream", all(), |(device, _)| input(device))
        .metric("present", "Whether the stream's packets are coming.", |(device, _)| device.present.into())
        .metric("gaps_total", "Times that its audio was concealed.", |(_, stream)| stream.gaps as f64)
        .metric("restarts_total", "Times that its sender changed or began afresh.", |(_, stream)| {
            stream.restarts as f64
        })
        .metric("jitter_ms", "The delay for its packets, bursts and jitter.", |(_, stream)| stream.jitter_ms);

    let packets = all().map(|(device, NetworkStatus { packets, .. })| {
        let counts = [
            ("received", packets.received),
            ("lost", packets.lost),
            ("late", packets.late),
            ("duplicated", packets.duplicated),
            ("reordered", packets.reordered),
            ("malformed", packets.malformed),
            ("mismatched", packets.mismatched),
            ("foreign", packets.foreign),
        ];
        (input(device), counts)
    });
    by_kind(
        text,
        ("infravox_tx_stream", "packets_total"),
        "The stream's packets, by what became of them.",
        packets,
    );
    let announcements = all().filter_map(|(device, stream)| {
        let seen = stream.announcements?;
        Some((
            input(device),
            [("received", seen.received), ("malformed", seen.malformed), ("dropped", seen.dropped)],
        ))
    });
    let help = "Announcements of any name, by what became of them.";
    by_kind(text, ("infravox_tx_stream", "announcements_total"), help, announcements);

    let paths = all().flat_map(|(device, stream)| {
        (1..).zip(&stream.paths).map(move |(number, path)| (device, number, path))
    });
    text.family("infravox_tx_stream_path", paths, |&(device, number, _): &(_, u8, _)| {
        [input(device), label("path", number)].concat()
    })
    .metric("present", "Whether packets are coming by the path.", |(.., path)| path.counts.present.into())
    .metric("lost_total", "Packets that the path has missed.", |(.., path)| path.counts.lost as f64);
}

fn receiver(text: &mut Exposition, heard: &ReceiverStatus) {
    text.family("infravox_rx", [heard], no_labels)
        .metric("seconds_total", "Signal received.", |heard| heard.seconds);
    text.family("infravox_rx_carrier", &heard.carriers, |carrier| label("carrier", carrier.index))
        .metric("locked", "Whether the receiver follows the carrier.", |carrier| carrier.locked.into())
        .metric("mer_db", "Modulation error ratio.", |carrier| carrier.mer_db)
        .metric("level_dbfs", "Level of the carrier.", |carrier| carrier.level_dbfs)
        .metric("frames_total", "Frames, lost ones included.", |carrier| carrier.frames as f64)
        .metric("frames_corrected_total", "Frames that had errors put right.", |carrier| {
            carrier.frames_corrected as f64
        })
        .metric("frames_lost_total", "Frames that could not be decoded.", |carrier| {
            carrier.frames_lost as f64
        });
    text.family("infravox_rx_channel", &heard.channels, |channel| label("channel", channel.number)).metric(
        "peak_dbfs",
        "Recent peak of the audio received.",
        |channel| channel.peak_dbfs,
    );
    faults(text, "infravox_rx", [(Vec::new(), heard.faults)]);
}

fn faults(text: &mut Exposition, prefix: &'static str, rows: impl IntoIterator<Item = (Labels, Faults)>) {
    let counts = |faults: Faults| {
        [
            ("underflows", faults.underflows),
            ("overflows", faults.overflows),
            ("timeouts", faults.timeouts),
            ("driver_errors", faults.driver_errors),
            ("disconnections", faults.disconnections),
            ("clipped", faults.clipped),
        ]
    };
    let rows = rows.into_iter().map(|(labels, faults)| (labels, counts(faults)));
    by_kind(text, (prefix, "faults_total"), "Faults of the signal's path, by kind.", rows);
}

/// A metric with a series for each kind of each row.
fn by_kind<const KINDS: usize>(
    text: &mut Exposition,
    (prefix, name): (&'static str, &str),
    help: &str,
    rows: impl Iterator<Item = (Labels, [(&'static str, u64); KINDS])>,
) {
    let series = rows.flat_map(|(labels, counts)| {
        counts.map(|(kind, count)| ([labels.clone(), label("kind", kind)].concat(), count))
    });
    text.family(prefix, series, |(labels, _)| labels.clone()).metric(name, help, |&(_, count)| count as f64);
}

fn label(name: &'static str, value: impl ToString) -> Labels {
    vec![(name, value.to_string())]
}

fn no_labels<T>(_: &T) -> Labels {
    Vec::new()
}
