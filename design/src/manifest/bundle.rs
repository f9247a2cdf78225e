//! A manifest with the Verilog that it names.

use std::collections::BTreeSet;
use std::path::{Component, Path, PathBuf};

use serde::{Deserialize, Serialize};
use skipref_toolchain::{Error, Result, Toolchain, files};

use super::document::{Document, Item};
use super::format::{Format, sections};
use super::review::Leniencies;
use super::stock::{self, Expansion};
use super::{lowering, ports, sources};
use crate::elaborate::{self, Elaborated, Preprocessor};
use crate::file_list::Project;
use crate::mutation::{Mutants, Mutated};
use crate::source::Source;
use crate::spelling::is_word_char;
use crate::statement::Statement;

/// A manifest with all the Verilog that it refers to, so that it can be checked anywhere.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Bundle {
    /// The manifest.
    pub manifest: Source,
    /// The RTL, preprocessed.
    pub rtl: String,
    /// The specification, preprocessed. Without it, one in Rust stands in for any `[spec]`.
    pub spec: Option<String>,
}

impl Bundle {
    /// Reads the manifest at `path` and its files. `replacement` stands in for one file of the RTL.
    pub fn gather(toolchain: &Toolchain, path: &Path, replacement: Option<&Path>) -> Result<Self> {
        let text = files::read_commented(path, files::Comments::Hash)?;
        let manifest = Source { name: path.display().to_string(), text };
        let document = Document::parse(&manifest)?;
        let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty());
        let folder = folder.unwrap_or(Path::new("."));
        let (rtl, spec) = sections(&document)?;

        let mut project = sources::project(rtl, folder)?;
        if let Some(replacement) = replacement {
            replace(&mut project.files, replacement, folder)?;
        }
        let own = spec
            .filter(|spec| names_module(*spec))
            .map(|spec| sources::files(spec, folder))
            .transpose()?;
        // Any word of the manifest may name a package.
        let words = manifest.text.split(|it| !is_word_char(it)).map(str::to_owned);
        let roots = rtl.get("lists").map(|_| words.collect::<Vec<_>>());
        let preprocessor =
            Preprocessor { roots: roots.as_deref(), ..Preprocessor::of(folder, &project) };
        let (text, own) = sources::read(toolchain, rtl, preprocessor, own.as_deref())?;
        sources::insist_on_listed_parameters(rtl, &mut project, &text)?;
        Ok(Self {
            manifest: manifest.clone(),
            rtl: text,
            spec: spec.map(|_| own.unwrap_or_default()),
        })
    }

    /// The same bundle with its RTL read from one file.
    pub fn with_rtl(&self, toolchain: &Toolchain, file: &Path) -> Result<Self> {
        let document = Document::parse(&self.manifest)?;
        let (rtl, _) = sections(&document)?;
        if rtl.get("lists").is_some() || rtl.need("files")?.one_or_many().len() > 1 {
            return Err(Error::Input(
                "the design has several files, so --rtl cannot stand for them; use --manifest"
                    .to_owned(),
            ));
        }
        let (folder, project) = elaborate::lone(file)?;
        let project = Project { files: project.files, ..sources::macros(rtl)? };
        let (text, _) = sources::read(toolchain, rtl, Preprocessor::of(&folder, &project), None)?;
        Ok(Self { rtl: text, ..self.clone() })
    }

    /// Elaborates the Verilog, and checks the manifest against it.
    pub fn statement(&self, toolchain: &Toolchain) -> Result<Statement> {
        Ok(self.read(toolchain)?.0)
    }

    /// Up to `count` mutants of the RTL, spread over its lines.
    pub fn mutants(&self, toolchain: &Toolchain, count: usize, seed: u64) -> Result<Mutants> {
        let document = Document::parse(&self.manifest)?;
        let (root, (rtl, _)) = (document.root(), sections(&document)?);
        let has_initial_values = Format::of(root)?.has_initial_values(root)?;
        let request = ports::request(rtl, (rtl, &self.rtl), has_initial_values)?;
        let words = self.spec.iter().flat_map(|text| text.split(|it| !is_word_char(it)));
        let shared = Vec::from_iter(BTreeSet::from_iter(words));
        let Mutated { text, mutants, possible, spared, trusted } =
            request.mutated(toolchain, &shared, count, seed)?;
        let statement = Self { rtl: text, ..self.clone() }.statement(toolchain)?;
        Ok(Mutants { all: mutants, possible, spared, trusted, statement })
    }

    /// The statement about modules that their generator has [declared](Elaborated::declared).
    pub fn declared(
        manifest: &Source,
        rtl: &Elaborated,
        spec: Option<&Elaborated>,
    ) -> Result<Statement> {
        let document = Document::parse(manifest)?;
        sections(&document)?;
        let (statement, _) = lowering::statement(document.root(), manifest, rtl, spec, None)?;
        Ok(Statement { is_generated: true, state: None, ..statement })
    }

    pub(super) fn read(&self, toolchain: &Toolchain) -> Result<(Statement, Leniencies)> {
        let mut document = Document::parse(&self.manifest)?;
        let (root, (rtl, spec)) = (document.root(), sections(&document)?);
        let has_initial_values = Format::of(root)?.has_initial_values(root)?;
        let (rtl, spec) = ((rtl, self.rtl.as_str()), spec.zip(self.spec.as_deref()));
        let own = spec.filter(|(section, _)| names_module(*section));
        let (design, module) = ports::elaborate(toolchain, rtl, own, has_initial_values)?;
        let Some(kind) = spec.and_then(|(section, _)| section.get("kind")) else {
            return lowering::statement(root, &self.manifest, &design, module.as_ref(), None);
        };

        let Expansion { mut stock, supplement, needs_design } =
            stock::expand(root, &design, module.as_ref())?;
        let module = ports::elaborate_stock(toolchain, &design, &stock, needs_design)?;
        document.graft(&supplement, kind.range().start)?;
        stock.manifest = self.manifest.text.parse().unwrap_or_default();
        merge(&mut stock.manifest, supplement);
        lowering::statement(document.root(), &self.manifest, &design, Some(&module), Some(stock))
    }
}

/// Whether `[spec]` has Verilog of the user's.
fn names_module(spec: Item) -> bool {
    spec.get("kind").is_none() || spec.get("files").is_some()
}

fn merge(table: &mut toml::Table, more: toml::Table) {
    for (key, value) in more {
        match (table.get_mut(&key), value) {
            (Some(toml::Value::Table(own)), toml::Value::Table(more)) => merge(own, more),
            (_, value) => drop(table.insert(key, value)),
        }
    }
}

/// Puts `replacement` in the place of the only file, or of the file of the same name.
fn replace(files: &mut [String], replacement: &Path, folder: &Path) -> Result<()> {
    let path = std::fs::canonicalize(replacement)
        .map_err(|error| Error::Input(format!("{}: {error}", replacement.display())))?;
    let only = files.len() == 1;
    let same_name =
        |file: &&mut String| only || Path::new(file).file_name() == replacement.file_name();
    let file = files.iter_mut().find(same_name).ok_or_else(|| {
        Error::Input(format!(
            "--rtl {}: the design has several files, and none has this name",
            replacement.display()
        ))
    })?;
    *file = relative(&path, &folder.canonicalize().map_err(Error::io("open", folder))?);
    Ok(())
}

/// The way from `folder` to `path`. Both are canonical.
pub fn relative(path: &Path, folder: &Path) -> String {
    let shared = path
        .components()
        .zip(folder.components())
        .take_while(|(left, right)| left == right)
        .count();
    let up = folder.components().skip(shared).map(|_| Component::ParentDir);
    let way: PathBuf = up.chain(path.components().skip(shared)).collect();
    if way.as_os_str().is_empty() { ".".to_owned() } else { way.display().to_string() }
}
