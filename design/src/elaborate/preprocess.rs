//! Turns a user's files into one text, so that no two tools can take different `ifdef` branches.

use std::path::Path;

use serde::Deserialize;
use serde_json::json;
use skipref_toolchain::files::{self, Comments};
use skipref_toolchain::{Error, Result, Toolchain};

use super::front_end;

/// What the preprocessor needs besides the files.
#[derive(Clone, Copy, Debug)]
pub struct Preprocessor<'a> {
    /// What the paths are relative to.
    pub folder: &'a Path,
    /// The folders to search for included files.
    pub includes: &'a [String],
    /// The macros.
    pub defines: &'a [(String, String)],
}

#[derive(Deserialize)]
#[serde(rename_all = "lowercase")]
enum Preprocessed {
    Texts(Vec<String>),
    /// A file that is not plain UTF-8.
    Undecoded(String),
}

impl Preprocessor<'_> {
    /// The text of each list of files.
    pub fn run(self, toolchain: &Toolchain, units: &[Vec<String>]) -> Result<Vec<String>> {
        let Self { folder, includes, defines } = self;
        let decode = |file: &str| {
            let path = folder.join(file);
            files::read_commented(path.strip_prefix(".").unwrap_or(&path), Comments::Lexed)
        };
        let mut request =
            json!({ "units": units, "includes": includes, "defines": defines, "decoded": {} });
        for file in units.iter().flatten() {
            request["decoded"][file] = decode(file)?.into();
        }
        loop {
            match front_end::ask_in(toolchain, folder, "preprocess", &request)?? {
                Preprocessed::Texts(texts) => return Ok(texts),
                Preprocessed::Undecoded(file) => request["decoded"][&file] = decode(&file)?.into(),
            }
        }
    }
}

/// The text of one file, whose includes are beside it.
pub fn preprocess_file(
    toolchain: &Toolchain,
    file: &Path,
    defines: &[(String, String)],
) -> Result<String> {
    let name = file.file_name().filter(|_| file.is_file());
    let name =
        name.ok_or_else(|| Error::Input(format!("{}: there is no such file", file.display())))?;
    let folder = &Path::new(".").join(file.parent().unwrap_or(Path::new("")));
    let preprocessor = Preprocessor { folder, includes: &[], defines };
    Ok(preprocessor.run(toolchain, &[vec![name.to_string_lossy().into_owned()]])?.concat())
}
