//! Why a job could not be done.

use std::fmt::Display;
use std::io::ErrorKind;

/// What went wrong. It displays as a message for the user that names the cause and the cure.
///
/// [`Show::read`](crate::Show::read), [`Transmission::to_all`](crate::Transmission::to_all) and most methods of
/// [`Handle`](crate::Handle) tell the kinds apart. A function whose description says that its errors are *broad*
/// gives only [`Usage`](Self::Usage) and [`Failed`](Self::Failed).
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The call or the show file is wrong.
    #[error("{0}")]
    Usage(String),
    /// The work failed.
    #[error("{0}")]
    Failed(String),
    /// A show file cannot be read, or is not the TOML of a show.
    #[error("{message}")]
    #[non_exhaustive]
    ShowUnreadable { message: String },
    /// A show has a value that cannot go on air. `key` leads to it, as `channel.3.gain_db` does. Lists count
    /// from 0.
    #[error("{message}")]
    #[non_exhaustive]
    InvalidShow { key: String, message: String },
    /// A change touches a key of the show that is read only at the start.
    #[error("`{key}` cannot change on air; edit the show file and restart")]
    #[non_exhaustive]
    NeedsRestart { key: &'static str },
    /// A file or pipe of audio or of signal cannot be read or written.
    #[error("{message}")]
    #[non_exhaustive]
    File { cause: ErrorKind, message: String },
    /// A sound card or a radio is missing, or refuses.
    #[error("{message}")]
    #[non_exhaustive]
    Device { message: String },
    /// Too much is waiting already. The same call may work later.
    #[error("{message}")]
    #[non_exhaustive]
    Busy { message: String },
}

/// The result of anything in this crate that can fail.
pub type Result<T> = std::result::Result<T, Error>;

impl Error {
    /// An error in what was asked for.
    pub fn usage(message: impl Display) -> Self {
        Self::Usage(message.to_string())
    }

    /// A failure of the work itself.
    pub fn failed(message: impl Display) -> Self {
        Self::Failed(message.to_string())
    }

    /// What a program should end with: 2 if the call or the show is wrong, and 1 if the work failed.
    pub fn exit_status(&self) -> u8 {
        match self {
            Self::Usage(_)
            | Self::ShowUnreadable { .. }
            | Self::InvalidShow { .. }
            | Self::NeedsRestart { .. } => 2,
            Self::Failed(_) | Self::File { .. } | Self::Device { .. } | Self::Busy { .. } => 1,
        }
    }

    /// For the functions whose callers match on `Usage` and `Failed` alone.
    pub(crate) fn broad(self) -> Self {
        if self.exit_status() == 2 { Self::usage(self) } else { Self::failed(self) }
    }

    pub(crate) fn busy(message: impl Display) -> Self {
        Self::Busy { message: message.to_string() }
    }

    pub(crate) fn no_thread(error: std::io::Error) -> Self {
        Self::failed(format_args!("cannot start a thread: {error}"))
    }
}

impl From<infravox_hal::Error> for Error {
    fn from(error: infravox_hal::Error) -> Self {
        use infravox_hal::Error::*;
        let message = error.to_string();
        match error {
            Invalid(_) => Self::Usage(message),
            Device(_) => Self::Device { message },
            Io { source, .. } => Self::File { cause: source.kind(), message },
            Malformed(_) => Self::File { cause: ErrorKind::InvalidData, message },
            Unsupported(_) => Self::File { cause: ErrorKind::Unsupported, message },
            TooLarge(_) => Self::File { cause: ErrorKind::FileTooLarge, message },
            _ => Self::Failed(message),
        }
    }
}

/// For an error that has to pass through a sink.
impl From<Error> for infravox_hal::Error {
    fn from(error: Error) -> Self {
        if error.exit_status() == 2 {
            Self::Invalid(error.to_string())
        } else {
            Self::Malformed(error.to_string())
        }
    }
}
