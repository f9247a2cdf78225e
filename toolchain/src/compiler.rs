//! The system's C++ compiler, as the `cc` crate chooses it.

use std::env;
use std::path::Path;

use crate::tool::Choice;
use crate::{Error, Origin, Result, files, process, system};

const TARGET: &str = env!("SKIPREF_TARGET");

pub(crate) const ADVICE: &str = "install g++ or clang++, or name a C++ compiler in CXX";

/// Variables that the compiler reads for itself and that change what it builds.
const VARIABLES: [&str; 8] = [
    "CPATH",
    "CPLUS_INCLUDE_PATH",
    "LIBRARY_PATH",
    "COMPILER_PATH",
    "GCC_EXEC_PREFIX",
    "LD_RUN_PATH",
    "SDKROOT",
    "MACOSX_DEPLOYMENT_TARGET",
];

pub(crate) fn choose() -> Result<Choice> {
    find().map_err(|error| match error {
        Error::Tool(cause) => Error::Tool(format!("no working C++ compiler: {cause}; {ADVICE}")),
        other => other,
    })
}

fn find() -> Result<Choice> {
    let command = cc::Build::new()
        .cpp(true)
        .target(TARGET)
        .host(TARGET)
        .opt_level(0)
        .debug(false)
        .pic(true)
        .warnings(false)
        .inherit_rustflags(false)
        .cargo_metadata(false)
        .cargo_warnings(false)
        .cargo_debug(false)
        .emit_rerun_if_env_changed(false)
        .try_get_compiler()
        .map_err(|cause| Error::Tool(cause.to_string()))?
        .to_command();
    let path = system::locate(Path::new(command.get_program()))?;
    let mut choice = Choice::new(Origin::System, path, String::new());
    choice.arguments = command.get_args().map(ToOwned::to_owned).collect();

    // The version tells apart compilers behind one wrapper, such as ccache.
    let version = process::output_of(choice.command().arg("--version"))?;
    let stamp = system::stamp(&choice.path);
    let settings = format!("{:?} {:?}", choice.arguments, VARIABLES.map(env::var_os));
    choice.identity = files::digest(&[TARGET, &version, &stamp, &settings].map(str::as_bytes));
    Ok(choice)
}
