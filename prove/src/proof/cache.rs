//! Keeps the invariants of a proof, so that the next one of the same export need only check them.

use std::path::{Path, PathBuf};

use skipref_check::InferredInvariant;
use skipref_toolchain::{Error, Result, Toolchain, files};

use crate::Export;

/// The name holds the version of its format.
const FILE: &str = "invariants-2.json";

/// The invariants, and the depth of the inductions if that is not the manifest's.
type Found = (Vec<InferredInvariant>, Option<usize>);

fn entry(
    toolchain: &Toolchain,
    export: &Export,
    write: impl FnOnce(&Path) -> Result<()>,
) -> Result<PathBuf> {
    let key = format!("{FILE} {}", export.digest());
    Ok(toolchain
        .invariants()
        .entry("invariants", &key, |entry| write(&entry.join(FILE)))?
        .join(FILE))
}

pub(super) fn recall(toolchain: &Toolchain, export: &Export) -> Option<Found> {
    let path = entry(toolchain, export, |_| Err(Error::Tool("nothing is kept".to_owned()))).ok()?;
    serde_json::from_slice(&std::fs::read(path).ok()?).ok()
}

/// To fail at this costs only time, later.
pub(super) fn keep(toolchain: &Toolchain, export: &Export, found: &Found) {
    if let Ok(text) = serde_json::to_string(found) {
        let _ = entry(toolchain, export, |path| files::write_atomic(path, text));
    }
}
