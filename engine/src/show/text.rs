//! TOML as people save it: any Unicode encoding and line ending, and errors that give the file, the
//! line and a cure.

use std::io::Read;
use std::path::Path;

use serde::de::DeserializeOwned;

use super::cures::explain;
use super::units;
use crate::error::{Error, Result};

/// A full show takes a few kilobytes, so anything past this is some other kind of file.
const LARGEST_FILE_BYTES: u64 = 1 << 20;
/// How much of a line or a message an error repeats.
const LONGEST_QUOTE: usize = 120;
const LONGEST_MESSAGE: usize = 600;
const BYTE_ORDER_MARK: char = '\u{feff}';

#[derive(Clone, Copy, Debug, PartialEq)]
enum Encoding {
    Utf8,
    Utf16 { big_endian: bool },
}

/// How a file stores its text, so that it can be written back in the same way.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Storage {
    encoding: Encoding,
    marked: bool,
    crlf: bool,
}

impl Storage {
    pub fn encode(self, text: &str) -> Vec<u8> {
        let mut stored = String::from_iter(self.marked.then_some(BYTE_ORDER_MARK));
        stored += &text.replace('\n', if self.crlf { "\r\n" } else { "\n" });
        match self.encoding {
            Encoding::Utf8 => stored.into_bytes(),
            Encoding::Utf16 { big_endian: true } => {
                stored.encode_utf16().flat_map(u16::to_be_bytes).collect()
            }
            Encoding::Utf16 { big_endian: false } => {
                stored.encode_utf16().flat_map(u16::to_le_bytes).collect()
            }
        }
    }
}

/// Reads a text file. Every line of the result ends in a line feed alone.
pub fn read(path: &Path) -> Result<String> {
    read_stored(path).map(|(text, _)| text)
}

pub(super) fn read_stored(path: &Path) -> Result<(String, Storage)> {
    let mut bytes = Vec::new();
    std::fs::File::open(path)
        .and_then(|file| file.take(LARGEST_FILE_BYTES + 1).read_to_end(&mut bytes))
        .map_err(|error| unreadable_show(format!("cannot read {}: {error}", path.display())))?;
    if bytes.len() as u64 > LARGEST_FILE_BYTES {
        return Err(unreadable_show(format!(
            "{} is larger than the limit of 1 MiB; is it really the TOML file that you meant?",
            path.display()
        )));
    }
    decode(&bytes, path)
}

pub fn decode(bytes: &[u8], path: &Path) -> Result<(String, Storage)> {
    // TOML starts with an ASCII character, so a zero byte gives away UTF-16 that has no mark.
    let encoding = match bytes {
        [0xFE, 0xFF, ..] | [0, 1..=127, ..] => Encoding::Utf16 { big_endian: true },
        [0xFF, 0xFE, ..] | [1..=127, 0, ..] => Encoding::Utf16 { big_endian: false },
        _ => Encoding::Utf8,
    };
    let unreadable = |before: &str| {
        let line = before.matches('\n').count() + 1;
        unreadable_show(format!(
            "{}:{line}: this line is neither UTF-8 nor UTF-16 text; save the file as UTF-8",
            path.display()
        ))
    };
    let mut text = String::new();
    match encoding {
        Encoding::Utf8 => {
            for chunk in bytes.utf8_chunks() {
                text += chunk.valid();
                if !chunk.invalid().is_empty() {
                    return Err(unreadable(&text));
                }
            }
        }
        Encoding::Utf16 { big_endian } => {
            let (pairs, odd) = bytes.as_chunks();
            let unit = if big_endian { u16::from_be_bytes } else { u16::from_le_bytes };
            for character in char::decode_utf16(pairs.iter().copied().map(unit)) {
                text.push(character.map_err(|_| unreadable(&text))?);
            }
            if !odd.is_empty() {
                return Err(unreadable(&text));
            }
        }
    }
    if let Some(offset) = text.find('\0') {
        return Err(unreadable(&text[..offset]));
    }
    let storage =
        Storage { encoding, marked: text.starts_with(BYTE_ORDER_MARK), crlf: text.contains("\r\n") };
    Ok((text.trim_start_matches(BYTE_ORDER_MARK).replace("\r\n", "\n").replace('\r', "\n"), storage))
}

/// Parses TOML that came from `path`.
pub fn parse<T: DeserializeOwned>(text: &str, path: &Path) -> Result<T> {
    let read = |text: &str| {
        let numbers =
            units::as_numbers(text).map_err(|(offset, error)| (line_at(text, offset).0, Err(error)))?;
        toml::from_str::<T>(&numbers).map_err(|error| {
            (line_at(&numbers, error.span().map_or(0, |span| span.start)).0, Ok(error.message().to_owned()))
        })
    };
    read(text).map_err(|(number, message)| {
        let offset = text.split_inclusive('\n').take(number - 1).map(str::len).sum();
        let line = line_at(text, offset).1;
        let works = |new_line: &str| {
            let mended = [&text[..offset], new_line, &text[offset + line.len()..]].concat();
            read(&mended).err().is_none_or(|(failing, _)| failing != number)
        };
        unreadable_show(quoting(
            text,
            path,
            offset,
            &message.map_or_else(|explained| explained, |raw| explain(&raw, line, &works)),
        ))
    })
}

fn unreadable_show(message: String) -> Error {
    Error::ShowUnreadable { message }
}

/// `message`, about the line that holds byte `offset` of `text`.
pub(super) fn quoting(text: &str, path: &Path, offset: usize, message: &str) -> String {
    let (number, line) = line_at(text, offset);
    let mut error = format!("{}:{number}: {}", path.display(), shortened(message, LONGEST_MESSAGE));
    if !line.trim().is_empty() {
        error +=
            &format!("\n  line {number} | {}", shortened(&line.trim().replace('\t', " "), LONGEST_QUOTE));
    }
    error
}

fn line_at(text: &str, offset: usize) -> (usize, &str) {
    let index = text.bytes().take(offset).filter(|&byte| byte == b'\n').count();
    (index + 1, text.lines().nth(index).unwrap_or_default())
}

/// Leaves out the middle, since the cure stands at the end.
fn shortened(text: &str, limit: usize) -> String {
    let length = text.chars().count();
    if length <= limit {
        return text.to_owned();
    }
    text.chars().take(limit / 2).chain(['…']).chain(text.chars().skip(length - limit / 2)).collect()
}
