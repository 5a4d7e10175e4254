//! A list's text, from any encoding in which a spreadsheet saves it.
//!
//! A code page leaves no mark in a file, and a wrong one garbles a language's name without an error.
//! So one is taken only if it spells some language's own name, and no other spells as many.

use std::path::Path;

use encoding_rs::*;
use infravox_engine::internal::text;
use infravox_engine::{Error, Result};

const CODE_PAGES: [&Encoding; 16] = [
    WINDOWS_1252,
    WINDOWS_1250,
    WINDOWS_1251,
    WINDOWS_1253,
    WINDOWS_1254,
    WINDOWS_1255,
    WINDOWS_1256,
    WINDOWS_1257,
    WINDOWS_874,
    MACINTOSH,
    IBM866,
    KOI8_R,
    SHIFT_JIS,
    GBK,
    BIG5,
    EUC_KR,
];

/// Names of languages that are not ASCII, as lists give them.
const LANGUAGES: &str = "français francés francês französisch español espanhol português portugués inglés inglês alemán alemão \
    türkçe íslenska català română čeština slovenčina slovenščina język latviešu lietuvių ελληνικά русский английский французский \
    немецкий українська български српски עברית العربية فارسی ไทย 中文 汉语 英语 普通话 日本語 英語 한국어 영어";

/// The text, with each line ending in a line feed alone.
pub fn decode(bytes: &[u8], given: Option<&'static Encoding>, path: &Path) -> Result<String> {
    let with =
        |encoding: &'static Encoding| encoding.decode_without_bom_handling_and_without_replacement(bytes);
    let as_unicode = text::decode(bytes, path).map(|(text, _)| text);
    let text = match given {
        Some(encoding) if Encoding::for_bom(bytes).is_none() => with(encoding).ok_or_else(|| {
            Error::usage(format!("{} is not {} text; save it as UTF-8", path.display(), encoding.name()))
        })?,
        _ if as_unicode.is_ok() || bytes.contains(&0) || Encoding::for_bom(bytes).is_some() => {
            return as_unicode;
        }
        _ => {
            let readings: Vec<_> =
                CODE_PAGES.into_iter().filter_map(|page| Some((page, with(page)?))).collect();
            let most = readings.iter().map(|(_, text)| languages_in(text)).max().unwrap_or(0);
            let mut best = readings.into_iter().filter(|(_, text)| most > 0 && languages_in(text) == most);
            let only = best.next().filter(|(_, first)| best.all(|(_, other)| other == *first));
            let (page, text) = only.ok_or_else(|| cannot_tell(bytes, path))?;
            tracing::info!(
                "note: {} is not Unicode, and is read as {}; look over the names",
                path.display(),
                page.name()
            );
            text
        }
    };
    Ok(text.replace("\r\n", "\n").replace('\r', "\n"))
}

fn languages_in(text: &str) -> usize {
    // No name has a capital inside it, as one in the wrong code page may.
    let is_spelt =
        |word: &&str| word.chars().skip(1).all(|c| !c.is_uppercase()) || word.to_uppercase() == *word;
    let words = text.split(|c: char| !c.is_alphabetic()).filter(is_spelt).filter(|word| !word.is_ascii());
    words.filter(|word| LANGUAGES.split_whitespace().any(|name| name == word.to_lowercase())).count()
}

fn cannot_tell(bytes: &[u8], path: &Path) -> Error {
    let before = bytes.utf8_chunks().next().map_or("", |chunk| chunk.valid());
    let row = 1 + before.replace("\r\n", "\n").matches(['\n', '\r']).count();
    Error::usage(format!(
        "{}: row {row} is not Unicode, and its code page cannot be told; save the list as \"CSV UTF-8\", or name the code \
         page, as in --encoding windows-1252",
        path.display()
    ))
}
