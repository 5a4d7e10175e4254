//! What the listener sees, as lines of plain text.

use infravox_engine::status::{ReceivedCarrier, ReceivedChannel, ReceiverStatus};

use super::controls::Controls;
use crate::terminal::text::printable;

const METER_CELLS: usize = 16;
const METER_FLOOR_DBFS: f64 = -60.0;
/// Frames begin to be lost near 10 dB. These leave room for someone walking through the light.
const GOOD_MER_DB: f64 = 18.0;
const FAIR_MER_DB: f64 = 13.0;
const HEADER: &str = "  No  Name          Mode       Level             dBFS  Signal         Lost";
const KEYS: &str = "Up/Down or 0-9 channel   +/- volume   m mute   q quit";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Style {
    Plain,
    Strong,
    Faint,
}

/// What is being played, or why nothing is.
pub fn headline(status: &ReceiverStatus, controls: &Controls) -> String {
    let chosen = status.channels.iter().find(|channel| Some(channel.number) == controls.channel);
    match (chosen, controls.channel) {
        _ if status.channels.is_empty() => "Looking for a signal".into(),
        _ if !status.locked => "The signal is lost".into(),
        (Some(channel), _) if channel.audible => {
            format!("Playing channel {}  {}", channel.number, channel.name.as_str()).trim_end().into()
        }
        (Some(channel), _) => format!("Channel {} is on a carrier that is not received", channel.number),
        (None, Some(number)) => format!("Waiting for channel {number}, which is not on the air"),
        (None, None) => "Waiting for a channel of that name".into(),
    }
}

/// At most `height` lines. If the channels do not fit, they scroll to keep the chosen one in sight.
pub fn lines(
    status: &ReceiverStatus,
    controls: &Controls,
    warning: Option<&str>,
    height: usize,
) -> Vec<(Style, String)> {
    let volume = if controls.muted { "Muted".into() } else { format!("Volume {} dB", controls.volume_db) };
    let mut lines = vec![(Style::Strong, format!("{:<55}{volume}", headline(status, controls)))];
    let message = Some(status.message.as_str()).filter(|text| !text.is_empty());
    lines.push((Style::Strong, message.map(|text| format!("Message: {text}")).unwrap_or_default()));
    lines.push((Style::Faint, HEADER.into()));
    let room = height.saturating_sub(lines.len() + 2).max(1);
    let chosen = status.channels.iter().position(|channel| Some(channel.number) == controls.channel);
    let hidden = status.channels.len().saturating_sub(room);
    let first = chosen.unwrap_or(0).saturating_sub(room / 2).min(hidden);
    for (index, channel) in status.channels.iter().enumerate().skip(first).take(room) {
        let carrier = status.carriers.iter().find(|carrier| carrier.index == channel.carrier);
        let (style, mark) = if chosen == Some(index) { (Style::Strong, '>') } else { (Style::Plain, ' ') };
        lines.push((style, format!("{mark} {}", row(channel, carrier))));
    }
    lines.push((Style::Strong, warning.unwrap_or_default().into()));
    lines.push((Style::Faint, if hidden > 0 { format!("{KEYS}   ({hidden} more)") } else { KEYS.into() }));
    lines.into_iter().take(height).map(|(style, text)| (style, printable(&text))).collect()
}

fn row(channel: &ReceivedChannel, carrier: Option<&ReceivedCarrier>) -> String {
    let lit = ((1.0 - channel.peak_dbfs / METER_FLOOR_DBFS) * METER_CELLS as f64).ceil() as usize;
    let meter: String = (0..METER_CELLS).map(|cell| if cell < lit { '█' } else { '·' }).collect();
    let level = if lit > 0 { (channel.peak_dbfs.round() as i32).to_string() } else { String::new() };
    let quality = match carrier.filter(|carrier| carrier.locked).map(|carrier| carrier.mer_db) {
        Some(mer_db @ GOOD_MER_DB..) => format!("good {mer_db:4.1} dB"),
        Some(mer_db @ FAIR_MER_DB..) => format!("fair {mer_db:4.1} dB"),
        Some(mer_db) => format!("weak {mer_db:4.1} dB"),
        None => "none".into(),
    };
    let (number, name, mode) = (channel.number, channel.name.as_str(), channel.mode);
    let lost = carrier.map_or(0, |carrier| carrier.frames_lost);
    format!("{number:>2}  {name:<12}  {mode:<9}  {meter}  {level:>4}  {quality:<12} {lost:>6}")
}

#[cfg(test)]
mod tests {
    use super::super::controls::tests::plan;
    use super::*;
    use infravox_engine::internal::Selector;

    #[test]
    fn the_chosen_channel_stays_in_sight_on_a_short_terminal() {
        let channels = plan(&(0..32).map(|number| (number, "Language")).collect::<Vec<_>>());
        let mut status = ReceiverStatus::default();
        (status.channels, status.locked) = (channels, true);
        for (number, height) in [(0, 24), (17, 24), (31, 24), (20, 6), (31, 50)] {
            let lines = lines(&status, &Controls::new(Some(Selector::Number(number))), None, height);
            assert_eq!(lines.len(), height.min(37));
            assert!(lines.iter().any(|(_, text)| text.starts_with(&format!("> {number:>2}  Language"))));
            assert!(lines.iter().all(|(_, text)| text.chars().count() <= 80));
        }
    }
}
