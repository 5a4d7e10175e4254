//! Opens each file that a show reads, to find now what would stop `tx` later, or spoil its sound.

use std::path::Path;

use infravox_engine::internal::{InvalidValue, PhaseMeter, SubframeReader};
use infravox_engine::{Alarm, Input, Result, Show};
use infravox_hal::device::network::Description;
use infravox_hal::file::{AudioReader, RateConverter};

/// How much of a stereo file is looked through for sides that cancel.
const LONGEST_LOOK_S: usize = 120;
const PIECE_FRAMES: usize = 1024;

/// Returns a line for each stream's description.
pub fn examine(show: &Show) -> std::result::Result<String, InvalidValue> {
    let (mut notes, mut seen) = (String::new(), Vec::new());
    for (place, input) in show.inputs() {
        let Some(path) = input.path().map(|path| show.resolve(path)).filter(|path| path.is_file()) else {
            continue;
        };
        let is_first = !seen.contains(&input);
        seen.push(input);
        let examined =
            match (input, show.streams.iter().find(|stream| stream.subframes && stream.input == *input)) {
                (_, Some(stream)) => SubframeReader::open(&path, stream.looped)
                    .and_then(|reader| reader.rate(stream.rate))
                    .map(drop),
                (Input::Network { .. }, _) => describe_stream(input, &path).map(|note| {
                    notes += if notes.contains(&note) { "" } else { &note };
                }),
                _ => examine_audio(show, input, &path, place == "emergency.input", is_first),
            };
        examined.map_err(|error| InvalidValue::new(place, error))?;
    }
    Ok(notes)
}

fn describe_stream(input: &Input, path: &Path) -> Result<String> {
    let description = Description::read(path)?;
    input.check_track(description.format.tracks)?;
    Ok(format!("\n{} is {} at {}", input.without_track(), description.format, description.address()))
}

fn examine_audio(show: &Show, input: &Input, path: &Path, is_message: bool, warns: bool) -> Result<()> {
    let mut reader = AudioReader::open(path)?;
    RateConverter::check_rate(reader.name(), reader.rate_hz())?;
    input.check_track(reader.tracks())?;
    if let Some(frames) = reader.frames().filter(|_| is_message) {
        input.check_message(frames as f64 / f64::from(reader.rate_hz()))?;
    }
    if warns {
        reader.take_warning().into_iter().for_each(|warning| tracing::warn!("{warning}"));
        if reader.tracks() == 2
            && show.mixed_to_mono(true).any(|mixed| mixed == input)
            && cancels(&mut reader)?
        {
            tracing::warn!("{}", Alarm::opposite_phase(input));
        }
    }
    Ok(())
}

fn cancels(reader: &mut AudioReader) -> Result<bool> {
    let (mut meter, mut piece) = (PhaseMeter::default(), [0.0; 2 * PIECE_FRAMES]);
    for _ in 0..LONGEST_LOOK_S * reader.rate_hz() as usize / PIECE_FRAMES {
        match reader.read(&mut piece)? {
            0 => break,
            frames if meter.update(&piece[..2 * frames], 2) => return Ok(true),
            _ => {}
        }
    }
    Ok(false)
}
