//! The copy of skipref that is running.

use std::path::{Path, PathBuf};

use skipref_toolchain::{Error, Result, files};

pub(crate) fn executable() -> Result<PathBuf> {
    std::env::current_exe().map_err(Error::io("find", Path::new("skipref")))
}

/// Results count as its own only if they carry this.
pub(crate) fn program_digest() -> Result<String> {
    let path = executable()?;
    Ok(files::digest(&[&std::fs::read(&path).map_err(Error::io("read", &path))?]))
}
