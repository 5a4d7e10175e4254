//! An output never overwrites an input, or another output, under whatever name.

use std::fs::{File, Metadata};
use std::os::fd::{AsFd, BorrowedFd};
use std::os::unix::fs::{FileTypeExt, MetadataExt};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard};

use infravox_hal::file::is_standard_stream;

use crate::error::{Error, Result};
use crate::lock;

/// As many links as the kernel follows.
const MOST_LINKS: usize = 40;

/// The files of one job. Clones share the list, so an input added during a show is safe too.
#[derive(Clone, Debug, Default)]
pub struct JobFiles(Arc<Mutex<Vec<(Role, PathBuf)>>>);

#[derive(Clone, Copy, Debug, PartialEq)]
enum Role {
    Input,
    Output,
}

#[derive(PartialEq)]
enum Identity {
    Existing { device: u64, inode: u64 },
    Planned(PathBuf),
}

impl JobFiles {
    /// Protects `path`, which may be `-`.
    pub fn input(&self, path: &Path) {
        let (mut files, entry) = (self.files(), (Role::Input, path.to_owned()));
        if !files.contains(&entry) {
            files.push(entry);
        }
    }

    /// Claims `path` for writing, unless the job already reads or writes that file.
    pub fn output(&self, path: &Path) -> Result<()> {
        self.check(path)?;
        self.files().push((Role::Output, path.to_owned()));
        Ok(())
    }

    /// Claims a file that is written only at the end, so that a slip in its path does not come to
    /// light after a day's run.
    pub fn report(&self, path: &Path) -> Result<()> {
        self.output(path)?;
        let obstacle = match path.parent().filter(|folder| !folder.as_os_str().is_empty()) {
            Some(folder) if !folder.is_dir() => format!("there is no folder {}", folder.display()),
            _ if path.is_dir() => "it is a folder".to_owned(),
            _ => return Ok(()),
        };
        Err(Error::failed(format!("cannot write {}: {obstacle}", path.display())))
    }

    /// Whether [`Self::output`] would allow `path`.
    pub fn check(&self, path: &Path) -> Result<()> {
        let wanted = identity(Role::Output, path);
        let is_same = |(role, other): &&(Role, PathBuf)| {
            let both_standard_output = *role == Role::Output && is_standard_stream(path) && other == path;
            both_standard_output || (wanted.is_some() && identity(*role, other) == wanted)
        };
        let files = self.files().clone();
        let Some((role, other)) = files.iter().find(is_same) else { return Ok(()) };
        let name = |path: &Path, stream: &str| {
            if is_standard_stream(path) { stream.to_owned() } else { path.display().to_string() }
        };
        let victim = match role {
            Role::Input => format!("the input {}", name(other, "on standard input")),
            Role::Output => format!("another output, {}", name(other, "also on standard output")),
        };
        Err(Error::usage(format!(
            "writing {} would overwrite {victim}: choose another name",
            name(path, "standard output")
        )))
    }

    fn files(&self) -> MutexGuard<'_, Vec<(Role, PathBuf)>> {
        lock(&self.0)
    }
}

/// `None` for what cannot be overwritten, such as a terminal or `/dev/null`.
fn identity(role: Role, path: &Path) -> Option<Identity> {
    let of_stream = |stream: BorrowedFd| File::from(stream.try_clone_to_owned().ok()?).metadata().ok();
    let metadata: Metadata = match role {
        Role::Input if is_standard_stream(path) => of_stream(std::io::stdin().as_fd())?,
        Role::Output if is_standard_stream(path) => of_stream(std::io::stdout().as_fd())?,
        _ => {
            let planned = |_| {
                let place = destination(path);
                place.metadata().map_err(|_| place)
            };
            match path.metadata().or_else(planned) {
                Ok(metadata) => metadata,
                Err(place) => return Some(Identity::Planned(place)),
            }
        }
    };
    let kind = metadata.file_type();
    (!kind.is_char_device() && !kind.is_socket())
        .then(|| Identity::Existing { device: metadata.dev(), inode: metadata.ino() })
}

/// Where `path` leads once its folders are made, through links whose targets are yet to be too.
pub fn destination(path: &Path) -> PathBuf {
    follow_links(path, MOST_LINKS)
}

fn follow_links(path: &Path, links_left: usize) -> PathBuf {
    let path = std::path::absolute(path).unwrap_or_else(|_| path.to_owned());
    let mut place = PathBuf::new();
    let mut components = path.components();
    while let Some(component) = components.next() {
        if component == std::path::Component::ParentDir {
            place.pop();
            continue;
        }
        place.push(component);
        if links_left > 0
            && let Ok(target) = place.read_link()
        {
            place.pop();
            return follow_links(&place.join(target).join(components.as_path()), links_left - 1);
        }
    }
    place
}

#[cfg(test)]
mod tests {
    use std::os::unix::fs::symlink;

    use super::*;

    #[test]
    fn an_input_is_known_under_any_name() {
        let folder = tempfile::tempdir().unwrap();
        let at = |name: &str| folder.path().join(name);
        std::fs::write(at("in.wav"), "audio").unwrap();
        std::fs::hard_link(at("in.wav"), at("hard.wav")).unwrap();
        symlink("in.wav", at("soft.wav")).unwrap();
        symlink(".", at("here")).unwrap();
        let files = JobFiles::default();
        files.input(&at("in.wav"));
        for name in ["in.wav", "hard.wav", "soft.wav", "here/here/in.wav", "not-made-yet/../in.wav"] {
            assert_eq!(files.output(&at(name)).unwrap_err().exit_status(), 2, "{name}");
        }
        files.output(&at("out.wav")).unwrap();
    }

    #[test]
    fn two_outputs_cannot_share_a_file_that_is_yet_to_be() {
        let folder = tempfile::tempdir().unwrap();
        let at = |name: &str| folder.path().join(name);
        symlink("out/report.json", at("dangling")).unwrap();
        symlink("circle", at("circle")).unwrap();
        let files = JobFiles::default();
        for path in [at("out/report.json"), at("circle"), "-".into(), "/dev/null".into(), "/dev/null".into()]
        {
            files.output(&path).unwrap();
        }
        assert!(files.output(&at("dangling")).is_err());
        assert!(files.output(Path::new("-")).is_err());
    }
}
