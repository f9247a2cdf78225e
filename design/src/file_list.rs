//! Reads file lists (`.f`), as simulators take them and as FuseSoC and Bender write them.

use std::path::{Path, PathBuf};

use skipref_toolchain::files::{self, Comments};
use skipref_toolchain::{Error, Result};

use crate::source::Source;
use crate::spelling::is_identifier;

/// Options of simulators that say nothing of the design, and take the next word.
const WITH_A_VALUE: &[&str] = &[
    "--Mdir",
    "-Mdir",
    "-CFLAGS",
    "-LDFLAGS",
    "-o",
    "--prefix",
    "--timescale",
    "-timescale",
    "--threads",
    "--x-assign",
    "--x-initial",
    "--unroll-count",
    "--trace-max-array",
    "-j",
    "-l",
    "-work",
];
/// Those whose value is in the same word.
const GLUED: [&str; 10] =
    ["+incdir+", "-I", "+libext+", "+define+", "-D", "-U", "-G", "-pvalue+", "-g", "-P"];
const NOT_VERILOG: &[&str] = &["c", "cc", "cpp", "cxx", "h", "hpp", "vlt", "a", "o", "so"];

/// What a design is read from. Paths are relative to one folder.
#[derive(Clone, Debug, Default)]
pub struct Project {
    /// The files, in order.
    pub files: Vec<String>,
    /// The folders to search for included files.
    pub includes: Vec<String>,
    /// The macros.
    pub defines: Vec<(String, String)>,
    /// Those that skipref is not to define, although it would.
    pub undefines: Vec<String>,
    /// The folders in which a module may have a file of its name.
    pub libraries: Vec<String>,
    /// What such a file's name may end with, beside `.v` and `.sv`.
    pub extensions: Vec<String>,
    /// The parameters that a list gives its own top, which is `top`.
    pub parameters: Vec<(String, String)>,
    /// That module, if a list names it.
    pub top: Option<String>,
}

/// Adds lists to a project.
pub(crate) struct Lists<'a> {
    folder: &'a Path,
    project: &'a mut Project,
    /// Those of `-v`, which count only for what no other file defines.
    spare: Vec<String>,
    open: Vec<PathBuf>,
}

impl Project {
    /// Adds what `lists` name. They and the result are relative to `folder`. Its own macros win.
    pub fn with_lists(mut self, folder: &Path, lists: &[String]) -> Result<Self> {
        let (own, defines) = (std::mem::take(&mut self.files), std::mem::take(&mut self.defines));
        let undefines = std::mem::take(&mut self.undefines);
        let mut reader = Lists { folder, project: &mut self, spare: Vec::new(), open: Vec::new() };
        lists.iter().try_for_each(|list| reader.read(Path::new(list), false))?;
        let spare = reader.spare;
        // A header, such as a project's configuration, is there for the macros that it defines.
        let (headers, own): (Vec<_>, Vec<_>) = own.into_iter().partition(|it| it.ends_with("vh"));
        let listed = std::mem::take(&mut self.files);
        let all = [headers, listed, own, spare].into_iter().flatten();
        self.files = all.collect::<indexmap::IndexSet<_>>().into_iter().collect();
        self.defines.extend(defines);
        // What is defined again after a `-U` stays so.
        self.undefines.retain(|name| self.defines.iter().all(|it| it.0 != *name));
        self.undefines.extend(undefines);
        Ok(self)
    }

    fn undefine(&mut self, name: &str) {
        self.defines.retain(|it| it.0 != name);
        self.undefines.push(name.to_owned());
    }
}

/// Each word with its line. Quotes keep spaces, and are dropped.
fn words(text: &str) -> Vec<(usize, String)> {
    let (mut words, mut word, mut line, mut is_quoted) = (Vec::new(), String::new(), 1, false);
    let mut rest = text;
    while let Some(letter) = rest.chars().next() {
        let end = |mark: &str| rest.find(mark).map_or(rest.len(), |at| at + mark.trim().len());
        let is_between = word.is_empty() && !is_quoted;
        let skipped = match letter {
            '#' if is_between => end("\n"),
            '/' if is_between && rest.starts_with("//") => end("\n"),
            '/' if is_between && rest.starts_with("/*") => end("*/"),
            '\\' if rest.starts_with("\\\"") => {
                word.push('"');
                2
            }
            '\\' if rest.starts_with("\\\n") => 1,
            '"' => {
                is_quoted ^= true;
                1
            }
            _ if letter == '\n' || letter.is_whitespace() && !is_quoted => {
                words.extend((!word.is_empty()).then(|| (line, std::mem::take(&mut word))));
                is_quoted = false;
                letter.len_utf8()
            }
            _ => {
                word.push(letter);
                letter.len_utf8()
            }
        };
        line += rest[..skipped].matches('\n').count();
        rest = &rest[skipped..];
    }
    words.extend((!word.is_empty()).then_some((line, word)));
    words
}

/// With the value of each `$NAME`, `${NAME}` and `$(NAME)`.
fn expanded(word: &str) -> std::result::Result<String, String> {
    let Some((before, rest)) = word.split_once('$') else { return Ok(word.to_owned()) };
    let closing = [('{', '}'), ('(', ')')].into_iter().find(|(opens, _)| rest.starts_with(*opens));
    let (name, after) = match closing {
        Some((_, closes)) => {
            rest[1..].split_once(closes).ok_or(format!("`{word}` lacks its `{closes}`"))?
        }
        None => rest.split_at(
            rest.find(|it: char| !it.is_ascii_alphanumeric() && it != '_').unwrap_or(rest.len()),
        ),
    };
    let value =
        std::env::var(name).map_err(|_| format!("the environment variable `{name}` is not set"))?;
    Ok(format!("{before}{value}{}", expanded(after)?))
}

fn assignment(text: &str) -> std::result::Result<(String, String), String> {
    let (name, value) = text.split_once('=').unwrap_or((text, "1"));
    match is_identifier(name) {
        true => Ok((name.to_owned(), value.to_owned())),
        false => Err(format!("`{name}` is not a Verilog name")),
    }
}

/// Whether a header is one of Verilog, and not of C.
fn has_macros(path: &Path) -> bool {
    let text = std::fs::read(path).unwrap_or_default();
    String::from_utf8_lossy(&text).lines().any(|line| line.trim_start().starts_with('`'))
}

impl Lists<'_> {
    /// Its paths are relative to itself if it `is_local`, and otherwise first to the project's folder.
    fn read(&mut self, list: &Path, is_local: bool) -> Result<()> {
        let path = self.folder.join(list);
        let shown = path.strip_prefix(".").unwrap_or(&path);
        let text = files::read_commented(shown, Comments::Lexed)?;
        let source = Source { name: shown.display().to_string(), text };
        self.open.push(path.canonicalize().map_err(Error::io("open", &path))?);
        let own = list.parent().unwrap_or(Path::new(""));
        let bases = if is_local { vec![own] } else { vec![Path::new(""), own] };
        let mut words = words(&source.text).into_iter();
        while let Some((line, word)) = words.next() {
            let mut value = || {
                words.next().map(|it| expanded(&it.1)).ok_or(format!("`{word}` needs a value"))?
            };
            let nested = self
                .take(&word, &mut value, &bases)
                .map_err(|cause| source.error_at(line, &cause))?;
            nested.into_iter().try_for_each(|list| self.read(Path::new(&list), word == "-F"))?;
        }
        self.open.pop();
        Ok(())
    }

    /// Takes in one entry. Returns the list that it names, if any.
    fn take(
        &mut self,
        word: &str,
        value: &mut dyn FnMut() -> std::result::Result<String, String>,
        bases: &[&Path],
    ) -> std::result::Result<Option<String>, String> {
        let (word, folder, project) = (expanded(word)?, self.folder, &mut *self.project);
        let found = |name: &str| {
            let path = bases.iter().map(|it| it.join(name)).find(|it| folder.join(it).exists());
            path.map(|it| it.display().to_string())
        };
        let file = |name: &str| {
            found(name)
                .filter(|it| folder.join(it).is_file())
                .ok_or(format!("there is no file `{name}`"))
        };
        let glued = |prefix| Some((prefix, word.strip_prefix(prefix).filter(|it| !it.is_empty())?));
        let (option, rest) = GLUED.into_iter().find_map(glued).unwrap_or_default();
        let items = rest.split('+').filter(|it| !it.is_empty());
        let extension = Path::new(&word).extension().map(|it| it.to_string_lossy().to_lowercase());
        match word.as_str() {
            "-f" | "-F" => {
                let list = file(&value()?)?;
                let is_open =
                    folder.join(&list).canonicalize().is_ok_and(|it| self.open.contains(&it));
                return if is_open {
                    Err(format!("`{list}` includes itself"))
                } else {
                    Ok(Some(list))
                };
            }
            "-v" => self.spare.push(file(&value()?)?),
            "-y" => project.libraries.extend(found(&value()?)),
            "-incdir" | "-I" => project.includes.extend(found(&value()?)),
            "-define" | "-D" => project.defines.push(assignment(&value()?)?),
            "-U" => project.undefine(&value()?),
            "--top-module" | "--top" | "-top" => project.top = Some(value()?),
            known if WITH_A_VALUE.contains(&known) => drop(value()?),
            // As in a simulator, a folder that is not there matters only once a file is missed.
            _ if option == "+incdir+" => project.includes.extend(items.filter_map(found)),
            _ if option == "-I" => project.includes.extend(found(rest)),
            _ if option == "+libext+" => project.extensions.extend(items.map(str::to_owned)),
            _ if option == "+define+" => {
                project
                    .defines
                    .extend(items.map(assignment).collect::<std::result::Result<Vec<_>, _>>()?);
            }
            _ if option == "-D" => project.defines.push(assignment(rest)?),
            _ if option == "-U" => project.undefine(rest),
            _ if option == "-G" => project.parameters.push(assignment(rest)?),
            // As VCS, Questa and Icarus write that, perhaps after the top's name.
            _ if !option.is_empty() && rest.contains('=') => {
                let own = rest.split_once('.').filter(|(top, _)| is_identifier(top));
                project.parameters.push(assignment(own.map_or(rest, |it| it.1))?);
            }
            _ if word.starts_with(['-', '+']) => {}
            _ if extension.as_deref() == Some("h")
                && found(&word).is_some_and(|it| has_macros(&folder.join(it))) =>
            {
                project.files.push(file(&word)?);
            }
            _ if extension.as_ref().is_some_and(|it| NOT_VERILOG.contains(&it.as_str())) => {}
            // A module of VHDL that the top needs is missed by name.
            _ if extension.is_some_and(|it| it.starts_with("vhd")) => {}
            _ => project.files.push(file(&word)?),
        }
        Ok(None)
    }
}
