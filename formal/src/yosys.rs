//! Runs a Yosys script on an export.

use std::path::Path;

use skipref_design::elaborate;
use skipref_toolchain::{Error, Result, Tool, Toolchain, files};

/// Runs `script` in `folder`, and returns the text of the file `result` that it writes there.
pub(crate) fn written_by(
    toolchain: &Toolchain,
    folder: &Path,
    script: &str,
    result: &str,
) -> Result<String> {
    let name = format!("{result}.ys");
    files::write_atomic(folder.join(&name), script)?;
    let mut yosys = toolchain.command(Tool::Yosys)?;
    let finished = elaborate::run_reader("Yosys", yosys.current_dir(folder).args(["-s", &name]))?;
    finished.succeeded("Yosys")?;
    let path = folder.join(result);
    std::fs::read_to_string(&path).map_err(Error::io("read", &path))
}
