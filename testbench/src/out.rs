//! The output folder, in which skipref replaces only what it wrote itself.
//!
//! A ledger there holds the digest of each file written. Any other file that is in the way, such
//! as an edited copy of the Verilog, is renamed and kept.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};
use skipref_toolchain::{Error, Result, files};

use crate::terminal;

const DEFAULT: &str = "skipref-out";
const LEDGER: &str = ".skipref-written.json";

#[derive(Debug, Default, Serialize, Deserialize)]
struct Ledger {
    format: u32,
    digests: BTreeMap<String, String>,
}

/// An output folder. It is created by the first write.
#[derive(Clone, Debug)]
pub(crate) struct Out {
    folder: PathBuf,
    /// Whether the user named it.
    pub is_chosen: bool,
}

impl Out {
    pub fn new(folder: Option<PathBuf>) -> Result<Self> {
        let out = Self { is_chosen: folder.is_some(), folder: folder.unwrap_or(DEFAULT.into()) };
        match out.folder.ancestors().find(|path| path.exists()) {
            Some(path) if !path.is_dir() => {
                Err(Error::Input(format!("--out: {} is not a folder", path.display())))
            }
            _ => Ok(out),
        }
    }

    pub fn folder(&self) -> &Path {
        &self.folder
    }

    /// Writes the file `name`, which may be in a subfolder, and returns its path.
    pub fn write(&self, name: &str, text: impl AsRef<[u8]>) -> Result<PathBuf> {
        let text = text.as_ref();
        let path = self.folder.join(name);
        let ledger_path = self.folder.join(LEDGER);
        let stored =
            fs::read(&ledger_path).ok().and_then(|bytes| serde_json::from_slice(&bytes).ok());
        let mut ledger = Ledger { format: 1, ..stored.unwrap_or_default() };
        let digest = files::digest(&[text]);
        if path.is_file() {
            let present = fs::read(&path).map(|bytes| files::digest(&[&bytes])).ok();
            if present.is_none_or(|present| {
                present != digest && Some(&present) != ledger.digests.get(name)
            }) {
                set_aside(&path)?;
            }
        }
        files::write_atomic(&path, text)?;
        ledger.digests.insert(name.to_owned(), digest);
        files::write_atomic(&ledger_path, crate::answer::pretty(&ledger))?;
        Ok(path)
    }
}

fn set_aside(path: &Path) -> Result<()> {
    let numbered = (1_u64..).map(|number| {
        let mut name = path.as_os_str().to_owned();
        name.push(format!(".kept{number}"));
        PathBuf::from(name)
    });
    for kept in numbered {
        if fs::symlink_metadata(&kept).is_err() {
            fs::rename(path, &kept).map_err(Error::io("rename", path))?;
            terminal::tell(&format!(
                "warning: {} is not as skipref wrote it, so it is kept as {}",
                path.display(),
                kept.display()
            ));
            break;
        }
    }
    Ok(())
}
