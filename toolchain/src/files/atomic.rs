use std::fs::{self, File, Permissions};
use std::io::{self, BufWriter, Write};
use std::os::fd::AsFd;
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};

use tempfile::TempPath;

use crate::{Error, Result};

/// The kernel's own limit on a chain of symbolic links.
const MOST_LINKS: usize = 40;

/// Replaces the file at `path` with `bytes`, or leaves it as it was. See [`AtomicFile`].
pub fn write_atomic(path: impl AsRef<Path>, bytes: impl AsRef<[u8]>) -> Result<()> {
    let path = path.as_ref();
    let mut file = AtomicFile::create(path)?;
    file.write_all(bytes.as_ref()).map_err(Error::io("write", path))?;
    file.commit()
}

/// Whether a second write to `path` would follow the first, and not replace it.
pub fn is_stream(path: &Path) -> bool {
    follow_links(path).is_ok_and(|target| {
        descriptor(&target).is_some() || fs::metadata(&target).is_ok_and(|it| !it.is_file())
    })
}

/// A buffered file that takes its name only on [`commit`](Self::commit). Dropped before that, it
/// leaves the old file as it was.
///
/// A replaced file keeps its permissions and a symbolic link is followed. A device, a pipe or a
/// descriptor such as `/dev/stdout` is written to directly.
#[derive(Debug)]
pub struct AtomicFile {
    path: PathBuf,
    writer: BufWriter<File>,
    /// The temporary file and the name it will take, unless writing directly.
    pending: Option<(TempPath, PathBuf)>,
    /// Set once a write has failed, so that a caller who missed it cannot commit a file with a gap.
    failure: Option<io::ErrorKind>,
}

impl AtomicFile {
    /// Starts the file, creating its parent folders.
    pub fn create(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        Self::open(path).map_err(Error::io("write", path))
    }

    /// Puts the file in place, once all of it has reached the disk.
    pub fn commit(self) -> Result<()> {
        let failed = Error::io("write", &self.path);
        self.finish().map_err(failed)
    }

    fn open(path: &Path) -> io::Result<Self> {
        let target = follow_links(path)?;
        let (file, pending) = match fs::metadata(&target) {
            // Sharing the descriptor keeps this output in order with the program's other output.
            _ if matches!(descriptor(&target), Some("1" | "stdout")) => {
                (io::stdout().as_fd().try_clone_to_owned()?.into(), None)
            }
            _ if matches!(descriptor(&target), Some("2" | "stderr")) => {
                (io::stderr().as_fd().try_clone_to_owned()?.into(), None)
            }
            Ok(old) if !old.is_file() || descriptor(&target).is_some() => {
                (File::options().append(true).open(&target)?, None)
            }
            old => {
                let (file, temporary) = create_beside(&target)?;
                if let Ok(old) = old {
                    // Some file systems have no permissions to set.
                    let _ = file.set_permissions(old.permissions());
                }
                (file, Some((temporary, target)))
            }
        };
        let writer = BufWriter::with_capacity(1 << 16, file);
        Ok(Self { path: path.to_owned(), writer, pending, failure: None })
    }

    fn finish(mut self) -> io::Result<()> {
        self.writer.flush()?;
        if let Some(kind) = self.failure {
            return Err(kind.into());
        }
        if let Some((temporary, target)) = self.pending {
            self.writer.get_ref().sync_data()?;
            temporary.persist(target)?;
        }
        Ok(())
    }
}

impl Write for AtomicFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.writer.write(bytes).inspect_err(|cause| {
            if cause.kind() != io::ErrorKind::Interrupted {
                self.failure = Some(cause.kind());
            }
        })
    }

    fn flush(&mut self) -> io::Result<()> {
        self.writer.flush()
    }
}

fn create_beside(target: &Path) -> io::Result<(File, TempPath)> {
    let folder = target.parent().ok_or(io::ErrorKind::IsADirectory)?;
    fs::create_dir_all(folder)?;
    let mut builder = tempfile::Builder::new();
    builder.prefix(".skipref-").suffix(".tmp").permissions(Permissions::from_mode(0o666));
    Ok(builder.tempfile_in(folder)?.into_parts())
}

/// The absolute path that `path` leads to, which need not exist.
fn follow_links(path: &Path) -> io::Result<PathBuf> {
    let mut path = std::path::absolute(path)?;
    for _ in 0..MOST_LINKS {
        match fs::read_link(&path) {
            Ok(next) if descriptor(&path).is_none() => path = path.with_file_name("").join(next),
            _ => return Ok(path),
        }
    }
    Err(rustix::io::Errno::LOOP.into())
}

/// The name of the open descriptor that `path` stands for, if it stands for one.
fn descriptor(path: &Path) -> Option<&str> {
    let (folder, name) = path.to_str()?.rsplit_once('/')?;
    matches!((folder, name), ("/dev/fd" | "/proc/self/fd", _) | ("/dev", "stdout" | "stderr"))
        .then_some(name)
}
