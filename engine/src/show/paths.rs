//! Where a path in a show leads.

use std::ffi::OsStr;
use std::path::{Path, PathBuf};

use unicode_normalization::UnicodeNormalization;

use super::Show;

/// No more of a folder than this is searched for a name.
pub(super) const MOST_ENTRIES: usize = 10_000;

#[doc(hidden)]
impl Show {
    /// The folder against which the show's paths are read.
    pub fn folder(&self) -> &Path {
        or_here(self.path.parent())
    }

    /// Where a path in the show leads. `-` stays standard input, and `~` is the home folder, unless
    /// the show's folder has one of that name.
    pub fn resolve(&self, path: &Path) -> PathBuf {
        let folder = self.path.parent().unwrap_or(Path::new(""));
        match path.strip_prefix("~").ok().zip(std::env::home_dir()) {
            _ if path == Path::new("-") => path.to_owned(),
            Some((rest, home)) if !folder.join("~").is_dir() => follow(home, rest),
            _ => follow(folder.to_owned(), path),
        }
    }
}

pub(crate) fn or_here(folder: Option<&Path>) -> &Path {
    folder.filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// Joins `path` to `place`. Where a name is not there, one that differs only in how its accents are
/// composed will do, as after a copy from macOS.
fn follow(mut place: PathBuf, path: &Path) -> PathBuf {
    let whole = place.join(path);
    if whole.symlink_metadata().is_ok() || path.as_os_str().is_ascii() {
        return whole;
    }
    for name in path {
        let is_same =
            |other: &OsStr| name.to_str().zip(other.to_str()).is_some_and(|(a, b)| a.nfc().eq(b.nfc()));
        let entries =
            place.join(name).symlink_metadata().is_err().then(|| or_here(Some(&place)).read_dir().ok());
        let mut names = entries
            .flatten()
            .into_iter()
            .flatten()
            .flatten()
            .take(MOST_ENTRIES)
            .map(|entry| entry.file_name());
        place.push(names.find(|other| is_same(other)).as_deref().unwrap_or(name));
    }
    place
}
