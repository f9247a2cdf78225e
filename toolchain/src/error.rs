use std::path::{Path, PathBuf};
use std::{fmt, io};

use crate::{Code, Diagnostic, Span};

/// Why a job stopped short of a verdict.
#[derive(Debug)]
pub enum Error {
    /// The user's options are wrong, or a file as a whole is.
    Input(String),
    /// Something in a user's file is wrong.
    Source(Box<Diagnostic>),
    /// A tool is missing or broke.
    Tool(String),
    /// The operating system refused a file operation.
    Io {
        /// A verb that completes "cannot ...", such as "write".
        action: String,
        /// What it was done to.
        path: PathBuf,
        /// The refusal.
        source: io::Error,
    },
    /// A signal asked the program to stop.
    Interrupted,
    /// A deadline passed.
    TimedOut,
}

impl fmt::Display for Error {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Input(message) | Self::Tool(message) => formatter.write_str(message),
            Self::Source(diagnostic) => diagnostic.fmt(formatter),
            Self::Io { action, path, source } => {
                write!(formatter, "cannot {action} {}: {source}", path.display())
            }
            Self::Interrupted => formatter.write_str("interrupted"),
            Self::TimedOut => formatter.write_str("timed out"),
        }
    }
}

// The message is complete. With a `source`, a report of the chain would give the cause twice.
impl std::error::Error for Error {}

/// The result of anything in skipref that can fail.
pub type Result<T> = std::result::Result<T, Error>;

impl Error {
    /// An error in a user's file.
    pub fn at(code: Code, span: Option<Span>, message: impl Into<String>) -> Self {
        Self::Source(Box::new(Diagnostic { code, span, message: message.into(), excerpt: None }))
    }

    /// Whether it is the user's to mend.
    pub fn is_input(&self) -> bool {
        matches!(self, Self::Input(_) | Self::Source(_))
    }

    /// Puts `context` before the message, if the error is the user's.
    #[must_use]
    pub fn within(self, context: impl fmt::Display) -> Self {
        if self.is_input() { Self::Input(format!("{context}: {self}")) } else { self }
    }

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

pub(crate) fn no_home() -> Error {
    Error::Tool("there is no home folder for the tools and the cache; set SKIPREF_HOME".into())
}
