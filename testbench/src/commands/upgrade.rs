//! `skipref upgrade`.

use std::path::PathBuf;

use serde_json::json;
use skipref_manifest::{Bundle, Upgraded};
use skipref_toolchain::{Result, Toolchain};

use crate::answer::Answer;
use crate::terminal;

/// Print a manifest in format 2, with its comments
#[derive(clap::Args, Debug)]
#[command(after_help = "Example:\n  skipref upgrade fifo.toml > fifo2.toml")]
pub(crate) struct Upgrade {
    /// The manifest, which stays as it is
    manifest: PathBuf,
}

impl Upgrade {
    pub fn run(self, toolchain: &Toolchain) -> Result<Answer> {
        let bundle = Bundle::gather(toolchain, &self.manifest, None)?;
        let Upgraded { text, notes } = bundle.upgraded(toolchain)?;
        notes.iter().for_each(|note| terminal::tell(&format!("note: {note}.")));
        Ok(Answer { status: 0, json: json!({ "manifest": text, "notes": notes }), text })
    }
}
