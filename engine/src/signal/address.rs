//! The name of a signal.

use std::collections::BTreeSet;
use std::fmt;
use std::path::PathBuf;
use std::str::FromStr;

use infravox_hal::file::is_standard_stream;

use crate::job::destination;

/// Where a signal comes from or goes. It parses from a path, `-`, `soapy:driver=…` or `audio:NAME`.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Signal {
    /// A file, or `-` for a pipe.
    File(PathBuf),
    /// A radio, by what follows `soapy:`.
    Soapy(String),
    /// A sound card, by what follows `audio:`.
    Audio(String),
}

impl Signal {
    /// Whether the two name the same file or device, however they are spelt.
    pub(crate) fn is_same_as(&self, other: &Self) -> bool {
        let pairs =
            |arguments: &str| arguments.split(',').map(|pair| pair.replace(' ', "")).collect::<BTreeSet<_>>();
        match (self, other) {
            (Self::File(a), Self::File(b)) => destination(a) == destination(b),
            (Self::Soapy(a), Self::Soapy(b)) => pairs(a) == pairs(b),
            _ => self == other,
        }
    }
}

impl FromStr for Signal {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        match text.split_once(':') {
            Some(("soapy", arguments)) => Ok(Self::Soapy(arguments.to_owned())),
            Some(("audio", name)) => Ok(Self::Audio(name.to_owned())),
            _ if text.is_empty() => {
                Err("name a file, `-` for a pipe, soapy:driver=… or audio:NAME".to_owned())
            }
            _ => Ok(Self::File(text.into())),
        }
    }
}

impl fmt::Display for Signal {
    fn fmt(&self, to: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::File(path) if is_standard_stream(path) => to.write_str("the pipe"),
            Self::File(path) => path.display().fmt(to),
            Self::Soapy(arguments) => write!(to, "soapy:{arguments}"),
            Self::Audio(name) => write!(to, "audio:{name}"),
        }
    }
}
