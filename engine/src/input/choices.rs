//! What a channel could take as its input, with a meter for each track.

use std::path::Path;
use std::sync::Arc;

use serde::Serialize;

use super::health::InputHealth;
use super::previews::{ListedCard, Previews};

const MOST_FILES: usize = 200;
const AUDIO_ENDINGS: [&str; 16] = [
    "aac", "aif", "aiff", "caf", "flac", "m4a", "mka", "mp2", "mp3", "mp4", "oga", "ogg", "opus", "w64",
    "wav", "webm",
];

/// A card, a stream or a file that a channel could take.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct InputChoice {
    /// As a show names it. `#` and a number pick a track.
    pub input: String,
    /// Its name for people.
    pub name: String,
    /// One for each track, and `None` where there is no meter. A file that is not open has none.
    pub peaks_dbfs: Vec<Option<f32>>,
}

/// What is `open`, then the other cards, then the other audio files in `folder`.
pub fn input_choices(
    open: &[Arc<InputHealth>],
    previews: &mut Previews,
    may_open_cards: bool,
    folder: &Path,
) -> Vec<InputChoice> {
    let metered = |peaks: Vec<f32>| peaks.into_iter().map(Some).collect();
    let choice = |input: &str, name: &str, peaks_dbfs| InputChoice {
        input: input.into(),
        name: name.into(),
        peaks_dbfs,
    };
    let mut choices: Vec<InputChoice> = (open.iter().filter(|input| !input.name.starts_with("tone:")))
        .filter_map(|input| Some(choice(&input.name, &input.name, metered(input.peaks_dbfs()?))))
        .collect();

    let on_air: Vec<&str> = open.iter().map(|input| input.name.as_str()).collect();
    for ListedCard { card, on_air_as, preview } in previews.look(&on_air, may_open_cards) {
        match choices.iter_mut().find(|choice| Some(&choice.input) == on_air_as.as_ref()) {
            Some(choice) => choice.name.clone_from(&card.name),
            None => {
                let peaks_dbfs = preview
                    .as_ref()
                    .map_or_else(|| vec![None; card.tracks], |preview| metered(preview.peaks_dbfs()));
                choices.push(choice(&format!("audio:{}", card.id), &card.name, peaks_dbfs));
            }
        }
    }

    let is_audio = |name: &String| {
        name.rsplit_once('.').is_some_and(|(_, ending)| AUDIO_ENDINGS.contains(&&*ending.to_lowercase()))
    };
    let entries = folder.read_dir().into_iter().flatten().flatten().take(50 * MOST_FILES);
    let mut files: Vec<String> =
        entries.filter_map(|entry| entry.file_name().into_string().ok()).filter(is_audio).collect();
    files.sort();
    let unopened = files.into_iter().filter(|file| !on_air.contains(&file.as_str())).take(MOST_FILES);
    choices.extend(unopened.map(|file| choice(&file, &file, Vec::new())));
    choices
}
