//! Finished builds, kept by key.
//!
//! An entry is read, built, replaced or evicted only under its lock, whose modification time is the
//! entry's last use. It appears by one rename, complete with its inventory, or not at all.

use std::fs;
use std::path::{Path, PathBuf};
use std::time::Duration;

use tempfile::TempDir;

use crate::files::{self, children};
use crate::inventory::{Depth, Inventory};
use crate::lock::Lock;
use crate::{Error, Result};

const LAYOUT: &str = "v1";
const DEFAULT_SIZE_LIMIT: u64 = 2 << 30;
const DAY: Duration = Duration::from_secs(24 * 60 * 60);
/// A run may still be reading an entry that it asked for this long ago.
const IN_USE: Duration = DAY;
/// A scratch folder has no lock, so only age shows that its owner has gone.
const ABANDONED: Duration = DAY.saturating_mul(7);

/// A folder of finished builds that any number of threads and processes can share.
#[derive(Clone, Debug)]
pub struct Cache {
    /// `None` when the environment names no folder.
    root: Option<PathBuf>,
    /// The private folder that holds `root`, if one does.
    home: Option<PathBuf>,
    size_limit: u64,
}

impl Cache {
    /// The cache in `root`, which is created on first use.
    pub fn new(root: impl Into<PathBuf>) -> Self {
        Self { root: Some(root.into()), home: None, size_limit: DEFAULT_SIZE_LIMIT }
    }

    pub(crate) fn inside(home: Option<PathBuf>) -> Self {
        Self {
            root: home.as_ref().map(|home| home.join("cache")),
            home,
            size_limit: DEFAULT_SIZE_LIMIT,
        }
    }

    /// Sets the size above which entries unused for a day are evicted. The default is 2 GiB.
    #[must_use]
    pub fn with_size_limit(self, bytes: u64) -> Self {
        Self { size_limit: bytes, ..self }
    }

    /// The folder of the entry for `kind` and `key`, which may be any text.
    ///
    /// Unless an intact entry exists, `build` fills an empty folder, which is then moved: its files
    /// must not refer to it by absolute path. `build` may ask for other entries, but not in a cycle.
    /// An entry that is written to afterwards counts as corrupt. Its checksums are in a hidden file.
    pub fn entry(
        &self,
        kind: &str,
        key: &str,
        build: impl FnOnce(&Path) -> Result<()>,
    ) -> Result<PathBuf> {
        let label: String = kind.chars().filter(char::is_ascii_alphanumeric).take(32).collect();
        let name = format!("{label}-{}", &files::digest(&[kind.as_bytes(), key.as_bytes()])[..32]);
        let entry = self.area("entries")?.join(&name);
        let lock = Lock::acquire(&self.area("locks")?.join(&name))?;
        lock.touch();
        if Inventory::matches(&entry, Depth::Contents) {
            return Ok(entry);
        }

        // Tidying first frees space for the build. Failing to tidy does not stop it.
        let _ = self.tidy(&name);
        let mut folder = files::temporary_folder(&self.area("building")?, &format!("{name}."))?;
        build(folder.path())?;
        Inventory::record(folder.path())?;
        files::remove(&entry)?;
        fs::rename(folder.path(), &entry).map_err(Error::io("create", &entry))?;
        folder.disable_cleanup(true);
        lock.touch();
        Ok(entry)
    }

    /// An empty folder that is removed on drop, or a week after its owner was killed.
    pub fn scratch(&self) -> Result<TempDir> {
        let area = self.area("scratch")?;
        for (_, abandoned) in children(&area).filter(|(_, path)| age(path) > ABANDONED) {
            let _ = files::remove(&abandoned);
        }
        files::temporary_folder(&area, "run-")
    }

    fn area(&self, name: &str) -> Result<PathBuf> {
        let root = self.root.as_ref().ok_or_else(crate::error::no_home)?;
        let root = std::path::absolute(root).map_err(Error::io("find", root))?;
        if let Some(home) = &self.home {
            files::create_private_folder(home)?;
        }
        let area = root.join(LAYOUT).join(name);
        fs::create_dir_all(&area).map_err(Error::io("create", &area))?;
        Ok(area)
    }

    /// Removes what killed builds left, then evicts. The caller holds the lock of `held`.
    fn tidy(&self, held: &str) -> Result<()> {
        let locks = self.area("locks")?;
        for (folder, path) in children(&self.area("building")?) {
            let Some((name, _)) = folder.split_once('.') else { continue };
            if name == held || matches!(Lock::try_acquire(&locks.join(name)), Ok(Some(_))) {
                let _ = files::remove(&path);
            }
        }
        self.evict(&locks, &self.area("entries")?);
        Ok(())
    }

    fn evict(&self, locks: &Path, entries: &Path) {
        let size = |entry: &Path| Inventory::read(entry).map_or(0, |inventory| inventory.bytes);
        let mut total =
            children(entries).map(|(_, entry)| size(&entry)).fold(0, u64::saturating_add);
        let mut idle: Vec<_> = children(locks).map(|(name, path)| (age(&path), name)).collect();
        idle.retain(|(age, _)| *age > IN_USE);
        idle.sort();
        for (_, name) in idle.iter().rev() {
            let (entry, lock_path) = (entries.join(name), locks.join(name));
            let bytes = size(&entry);
            if bytes > 0 && total <= self.size_limit {
                continue;
            }
            let Ok(Some(lock)) = Lock::try_acquire(&lock_path) else { continue };
            // Another run may have used the entry since it was listed.
            if age(&lock_path) > IN_USE && files::remove(&entry).is_ok() {
                total = total.saturating_sub(bytes);
                lock.remove();
            }
        }
    }
}

fn age(path: &Path) -> Duration {
    let modified = fs::metadata(path).and_then(|metadata| metadata.modified());
    modified.ok().and_then(|time| time.elapsed().ok()).unwrap_or_default()
}
