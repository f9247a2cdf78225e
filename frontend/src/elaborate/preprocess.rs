//! Turns a user's files into one text, so that no two tools can take different `ifdef` branches.

use std::path::Path;

use serde::Deserialize;
use serde_json::json;
use skipref_toolchain::files;
use skipref_toolchain::{Error, Result, Toolchain};

use super::Request;
use super::front_end::{self, Reply};
use crate::file_list::Project;

/// What the preprocessor works on.
#[derive(Clone, Copy, Debug)]
pub struct Preprocessor<'a> {
    /// What the paths are relative to.
    pub folder: &'a Path,
    pub project: &'a Project,
    /// If given, the RTL keeps only the modules and packages that these names lead to.
    pub roots: Option<&'a [String]>,
    /// The module of whose own checks the text is to say which are left out.
    pub checks_of: Option<&'a str>,
}

#[derive(Deserialize)]
#[serde(rename_all = "lowercase")]
enum Preprocessed {
    Texts(Vec<String>),
    /// A file that is not plain UTF-8.
    Undecoded(String),
}

impl<'a> Preprocessor<'a> {
    pub fn of(folder: &'a Path, project: &'a Project) -> Self {
        Self { folder, project, roots: None, checks_of: None }
    }

    /// The text of the project's files, and that of the files of a `spec`.
    pub fn run(
        self,
        toolchain: &Toolchain,
        spec: Option<&[String]>,
    ) -> Result<(String, Option<String>)> {
        let Self { folder, project, roots, checks_of } = self;
        let Project { files, includes, defines, undefines, libraries, extensions, .. } = project;
        let decode = |file: &str| {
            let path = folder.join(file);
            files::read_text(path.strip_prefix(".").unwrap_or(&path))
        };
        let units = Vec::from_iter([&files[..]].into_iter().chain(spec));
        let extensions = Vec::from_iter(extensions.iter().map(String::as_str).chain([".sv", ".v"]));
        let mut request = json!({
            "units": units, "includes": includes, "defines": defines, "undefines": undefines,
            "libraries": libraries, "extensions": extensions, "roots": roots,
            "checks_of": checks_of, "decoded": {},
        });
        for file in units.iter().copied().flatten() {
            request["decoded"][file] = decode(file)?.into();
        }
        loop {
            match front_end::ask_in(toolchain, folder, "preprocess", &request)?? {
                Preprocessed::Texts(texts) => {
                    let mut texts = texts.into_iter();
                    return Ok((texts.next().unwrap_or_default(), texts.next()));
                }
                Preprocessed::Undecoded(file) => request["decoded"][&file] = decode(&file)?.into(),
            }
        }
    }

    /// The text of `module`, with what it loads into memories from files written out.
    pub fn with_loads(self, toolchain: &Toolchain, module: &Request) -> Reply<String> {
        #[derive(Deserialize)]
        struct Loaded {
            text: String,
        }
        if !module.source.text.contains("$readmem") {
            return Ok(Ok(module.source.text.clone()));
        }
        let request = json!({ "module": module.json(), "includes": self.project.includes });
        Ok(front_end::ask_in::<Loaded>(toolchain, self.folder, "load", &request)?.map(|it| it.text))
    }
}

/// The folder of `file`, and a project of that alone.
pub fn lone(file: &Path) -> Result<(std::path::PathBuf, Project)> {
    let name = file.file_name().filter(|_| file.is_file());
    let name =
        name.ok_or_else(|| Error::Input(format!("{}: there is no such file", file.display())))?;
    let folder = Path::new(".").join(file.parent().unwrap_or(Path::new("")));
    Ok((folder, Project { files: vec![name.to_string_lossy().into_owned()], ..Project::default() }))
}

/// The text of one file with the module `top`, whose includes are beside it.
pub fn preprocess_file(toolchain: &Toolchain, file: &Path, top: &str) -> Result<String> {
    let (folder, project) = lone(file)?;
    let checks_of = Some(top);
    Ok(Preprocessor { checks_of, ..Preprocessor::of(&folder, &project) }.run(toolchain, None)?.0)
}
