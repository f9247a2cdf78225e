//! What a pass rests on.

use serde::{Deserialize, Serialize};

/// One thing that a pass takes on trust.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Premise {
    /// Such as `assumption` or `parameters`.
    pub kind: String,
    /// What is trusted.
    pub text: String,
}

impl Premise {
    /// A premise of this `kind`.
    pub fn new(kind: &str, text: String) -> Self {
        Self { kind: kind.to_owned(), text }
    }
}
