//! `skipref completions`.

use clap_complete::Shell;
use serde_json::json;

use crate::answer::Answer;

/// Print a script that completes skipref's commands and options in a shell
#[derive(clap::Args, Debug)]
#[command(
    after_help = "Example:\n  skipref completions bash > ~/.local/share/bash-completion/completions/skipref"
)]
pub(crate) struct Completions {
    /// The shell
    shell: Shell,
}

impl Completions {
    pub fn run(self, mut all: clap::Command) -> Answer {
        let mut script = Vec::new();
        clap_complete::generate(self.shell, &mut all, "skipref", &mut script);
        let text = String::from_utf8_lossy(&script).into_owned();
        Answer { status: 0, json: json!({ "script": text }), text }
    }
}
