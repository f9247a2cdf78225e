//! Exclusive locks between threads and processes. The system releases one when its holder dies.

use std::fs::{self, File, TryLockError};
use std::os::unix::fs::{FileExt, MetadataExt};
use std::path::{Path, PathBuf};
use std::thread;
use std::time::{Duration, SystemTime};

use crate::{Error, Result, interrupt};

pub(crate) struct Lock {
    file: File,
    path: PathBuf,
}

impl Lock {
    /// Waits for the lock, or for an interrupt.
    pub fn acquire(path: &Path) -> Result<Self> {
        loop {
            if let Some(lock) = Self::try_acquire(path)? {
                return Ok(lock);
            }
            interrupt::check()?;
            thread::sleep(Duration::from_millis(10));
        }
    }

    pub fn try_acquire(path: &Path) -> Result<Option<Self>> {
        let file = File::options().write(true).create(true).truncate(false).open(path);
        let file = file.map_err(Error::io("open the lock", path))?;
        match file.try_lock() {
            Ok(()) => {}
            Err(TryLockError::WouldBlock) => return Ok(None),
            Err(TryLockError::Error(cause)) => return Err(Error::io("lock", path)(cause)),
        }
        // The last holder may have removed the file after we opened it.
        let held = file.metadata().map_err(Error::io("lock", path))?;
        let current = fs::metadata(path).is_ok_and(|named| named.ino() == held.ino());
        Ok(current.then(|| Self { file, path: path.to_owned() }))
    }

    /// Sets the lock file's modification time to now.
    pub fn touch(&self) {
        // Only the owner may set the time, but in a shared folder anyone may write.
        if self.file.set_modified(SystemTime::now()).is_err() {
            let _ = self.file.write_all_at(b"\n", 0);
        }
    }

    /// Releases the lock and removes its file.
    pub fn remove(self) {
        let _ = fs::remove_file(&self.path);
    }
}

impl Drop for Lock {
    /// Closing is not enough: a child that another thread has just forked shares the descriptor.
    fn drop(&mut self) {
        let _ = self.file.unlock();
    }
}
