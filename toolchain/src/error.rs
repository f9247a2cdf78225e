use std::io;
use std::path::{Path, PathBuf};

/// Why a job stopped short of a verdict.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// The user's options or files are wrong.
    #[error("{0}")]
    Input(String),
    /// A tool is missing or broke.
    #[error("{0}")]
    Tool(String),
    /// The operating system refused a file operation.
    #[error("cannot {action} {}: {source}", path.display())]
    Io {
        /// A verb that completes "cannot ...", such as "write".
        action: String,
        /// What it was done to.
        path: PathBuf,
        /// The refusal.
        source: io::Error,
    },
    /// A signal asked the program to stop.
    #[error("interrupted")]
    Interrupted,
    /// A deadline passed.
    #[error("timed out")]
    TimedOut,
}

/// The result of anything in skipref that can fail.
pub type Result<T> = std::result::Result<T, Error>;

impl Error {
    /// For `map_err`: gives the message "cannot `action` `path`: cause".
    pub fn io(action: &str, path: &Path) -> impl FnOnce(io::Error) -> Error + use<> {
        let (action, path) = (action.to_owned(), path.to_owned());
        move |source| Error::Io { action, path, source }
    }
}

/// Tells the user something on stderr. Unlike `eprintln!`, survives a closed or full stream.
pub(crate) fn notice(message: &str) {
    let _ = io::Write::write_all(&mut io::stderr(), format!("skipref: {message}\n").as_bytes());
}
