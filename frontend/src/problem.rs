//! The front end's refusals and warnings.

use serde::Deserialize;
use skipref_toolchain::{Code, Error, Span};

/// What the front end says of a user's source.
#[derive(Clone, Debug, Deserialize)]
pub struct Problem {
    pub code: Code,
    pub place: Option<Span>,
    pub message: String,
    /// The name that is at fault.
    pub subject: Option<String>,
    /// What tells it from others in its file.
    pub mark: Option<String>,
}

impl From<Problem> for Error {
    fn from(problem: Problem) -> Self {
        Self::at(problem.code, problem.place, problem.message)
    }
}

impl Problem {
    /// With the message in full, if it is about the module `top` as a whole.
    pub fn about(self, top: &str) -> Self {
        if self.code != Code::Module {
            return self;
        }
        // The front end sends the names that there are.
        Self { message: crate::unknown("module", top, self.message.split_whitespace()), ..self }
    }
}
