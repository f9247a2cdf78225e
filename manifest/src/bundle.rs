//! A manifest with the Verilog that it names.

use std::collections::BTreeSet;
use std::path::{Component, Path, PathBuf};

use serde::{Deserialize, Serialize};
use skipref_toolchain::{Error, Result, Toolchain, files};

use super::buses::specification;
use super::document::{Document, Item};
use super::format::sections;
use super::review::Reviewed;
use super::stock::{self, Expansion};
use super::upgrade::{Migration, Upgraded};
use super::{gaps, lowering, ports, ready_paths, sources};
use skipref_check::mutation::Mutants;
use skipref_check::statement::Statement;
use skipref_check::stock::{WrittenOut, fill_in};
use skipref_frontend::elaborate::{self, Elaborated, Preprocessor, Request};
use skipref_frontend::file_list::Project;
use skipref_frontend::mutants::Mutated;
use skipref_frontend::source::Source;
use skipref_frontend::spelling::is_word_char;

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
        let text = files::read_text(path)?;
        let manifest = Source { name: path.display().to_string(), text };
        let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty());
        let bundle = Self::of(toolchain, &manifest, folder.unwrap_or(Path::new(".")), replacement)?;
        // Other RTL has other gaps.
        let document = Document::parse(&manifest)?;
        if replacement.is_none() && document.root().get("accept").is_some() {
            gaps::check_accepted(document.root(), &bundle.statement(toolchain)?)?;
        }
        Ok(bundle)
    }

    /// The same for a manifest whose paths start from `folder`.
    pub(super) fn of(
        toolchain: &Toolchain,
        manifest: &Source,
        folder: &Path,
        replacement: Option<&Path>,
    ) -> Result<Self> {
        let document = Document::parse(manifest)?;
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
        let (text, own) = sources::read(toolchain, document.root(), preprocessor, own.as_deref())?;
        sources::insist_on_listed_parameters(rtl, &mut project, &text)?;
        Ok(Self {
            manifest: manifest.clone(),
            rtl: text + &project.notes(),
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
        let (text, _) =
            sources::read(toolchain, document.root(), Preprocessor::of(&folder, &project), None)?;
        Ok(Self { rtl: text, ..self.clone() })
    }

    /// Elaborates the Verilog, and checks the manifest against it.
    pub fn statement(&self, toolchain: &Toolchain) -> Result<Statement> {
        self.read(toolchain, &self.migration(toolchain)?)?.statement()
    }

    /// The manifest in today's format. What that would refuse is waived, and listed as unconfirmed.
    pub fn upgraded(&self, toolchain: &Toolchain) -> Result<Upgraded> {
        let upgraded = self.migration(toolchain)?.written()?;
        let name = format!("{} in format 2", self.manifest.name);
        let is_new = upgraded.text.lines().ne(self.manifest.text.lines());
        let manifest = if is_new {
            Source { name, text: upgraded.text.clone() }
        } else {
            self.manifest.clone()
        };
        Self { manifest, ..self.clone() }.statement(toolchain).map(|_| upgraded)
    }

    fn migration(&self, toolchain: &Toolchain) -> Result<Migration> {
        let migration = Migration::of(&self.manifest)?;
        if !migration.is_of_format_1 {
            return Ok(migration);
        }
        let waivers = self.read(toolchain, &migration.clone().trusting_initial_values())?.waivers;
        Ok(migration.waiving(waivers))
    }

    /// Up to `count` mutants of the RTL, spread over its lines.
    pub fn mutants(&self, toolchain: &Toolchain, count: usize, seed: u64) -> Result<Mutants> {
        let document = Document::parse(&self.manifest)?;
        let (rtl, _) = sections(&document)?;
        let request = ports::request(document.root(), (rtl, &self.rtl))?;
        let words = self.spec.iter().flat_map(|text| text.split(|it| !is_word_char(it)));
        let shared = Vec::from_iter(BTreeSet::from_iter(words));
        let Mutated { text, mutants, possible, spared, trusted } =
            request.mutated(toolchain, &shared, count, seed)?;
        let mut statement = Self { rtl: text, ..self.clone() }.statement(toolchain)?;
        statement.measure_occupancy();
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
        let statement =
            lowering::statement(document.root(), manifest, rtl, spec, None)?.statement()?;
        Ok(Statement { is_generated: true, state: None, ..statement })
    }

    fn read(&self, toolchain: &Toolchain, migration: &Migration) -> Result<Reviewed> {
        let manifest = &migration.source;
        let mut document = Document::parse(manifest)?;
        document.graft(&migration.supplement(), document.root().need("format")?.range().start)?;
        let (rtl, spec) = sections(&document)?;
        let (rtl, spec) = ((rtl, self.rtl.as_str()), spec.zip(self.spec.as_deref()));
        let own = spec.filter(|(section, _)| names_module(*section));
        let (design, mut module) = ports::elaborate(toolchain, document.root(), rtl, own)?;
        let mut stock = None;
        let kind = spec.and_then(|(section, _)| section.get("kind"));
        if let Some(kind) = kind.filter(|_| specification::is_meant(document.root())) {
            let supplement = specification::supplement(document.root())?;
            module = Some(
                Request {
                    role: "spec",
                    ..Request::rtl(specification::source(), specification::MODULE)
                }
                .alone(toolchain)?,
            );
            document.graft(&supplement, kind.range().start)?;
        } else if let Some(kind) = kind {
            let Expansion { stock: own, supplement, needs_design } =
                stock::expand(document.root(), &design, module.as_ref())?;
            let stock = stock.insert(own);
            module = Some(ports::elaborate_stock(toolchain, &design, stock, needs_design)?);
            document.graft(&supplement, kind.range().start)?;
            if let Some(WrittenOut { manifest: whole, .. }) = &mut stock.written_out {
                let added = std::mem::replace(whole, manifest.text.parse().unwrap_or_default());
                fill_in(whole, added);
            }
        }
        let mut reviewed =
            lowering::statement(document.root(), manifest, &design, module.as_ref(), stock)?;
        ready_paths::add_rules(&design, &mut reviewed.statement);
        Ok(reviewed)
    }
}

/// Whether `[spec]` has Verilog of the user's.
fn names_module(spec: Item) -> bool {
    spec.get("kind").is_none() || spec.get("files").is_some()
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
