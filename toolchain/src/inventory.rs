//! The record of a finished folder's files. It is written last, so it also marks completion.

use std::fs::{self, File};
use std::io;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use crate::{Error, Result};

const FILE_NAME: &str = ".skipref-inventory";
const VERSION: u32 = 1;

#[derive(Serialize, Deserialize)]
pub(crate) struct Inventory {
    version: u32,
    /// Total size of the files.
    pub bytes: u64,
    /// Digest of the files' names, sizes and execute permissions.
    outline: String,
    /// Digest of the files' contents.
    contents: String,
}

/// How closely to compare a folder with its inventory.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Depth {
    Outline,
    Contents,
}

impl Inventory {
    pub fn record(folder: &Path) -> Result<()> {
        let path = folder.join(FILE_NAME);
        Self::take(folder, Depth::Contents)
            .and_then(|inventory| fs::write(&path, serde_json::to_vec(&inventory)?))
            .map_err(Error::io("write", &path))
    }

    pub fn read(folder: &Path) -> Option<Self> {
        let stored: Self = serde_json::from_slice(&fs::read(folder.join(FILE_NAME)).ok()?).ok()?;
        (stored.version == VERSION).then_some(stored)
    }

    /// Whether `folder` was finished and is still as it was then.
    pub fn matches(folder: &Path, depth: Depth) -> bool {
        Self::read(folder).is_some_and(|stored| {
            Self::take(folder, depth).is_ok_and(|found| {
                found.outline == stored.outline
                    && (depth == Depth::Outline || found.contents == stored.contents)
            })
        })
    }

    fn take(folder: &Path, depth: Depth) -> io::Result<Self> {
        let mut files = Vec::new();
        list(folder, Path::new(""), &mut files)?;
        files.sort_by(|a, b| a.0.cmp(&b.0));
        let (mut outline, mut contents) = (blake3::Hasher::new(), blake3::Hasher::new());
        for (name, metadata) in &files {
            outline.update(name.as_os_str().as_bytes());
            outline.update(&[0, u8::from(metadata.mode() & 0o100 != 0)]);
            outline.update(&metadata.len().to_le_bytes());
            if metadata.is_symlink() {
                outline.update(fs::read_link(folder.join(name))?.as_os_str().as_bytes());
            } else if metadata.is_file() && depth == Depth::Contents {
                contents.update_reader(File::open(folder.join(name))?)?;
            }
        }
        Ok(Self {
            version: VERSION,
            bytes: files.iter().map(|(_, metadata)| metadata.len()).sum(),
            outline: outline.finalize().to_string(),
            contents: contents.finalize().to_string(),
        })
    }
}

fn list(folder: &Path, prefix: &Path, files: &mut Vec<(PathBuf, fs::Metadata)>) -> io::Result<()> {
    for entry in fs::read_dir(folder)? {
        let entry = entry?;
        let name = entry.file_name();
        // Python rewrites its bytecode when it sees fit, and the macOS Finder leaves notes.
        if name == FILE_NAME || name == "__pycache__" || name == ".DS_Store" {
            continue;
        }
        let metadata = entry.metadata()?;
        if metadata.is_dir() {
            list(&entry.path(), &prefix.join(name), files)?;
        } else {
            files.push((prefix.join(name), metadata));
        }
    }
    Ok(())
}
