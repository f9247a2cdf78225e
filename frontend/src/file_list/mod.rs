//! Reads file lists (`.f`), as simulators take them and as FuseSoC and Bender write them.

mod options;
mod parameter;
mod reader;
#[cfg(test)]
mod tests;
pub mod unapplied;
mod words;

use std::hash::Hash;
use std::path::Path;

use indexmap::{IndexMap, IndexSet};
use skipref_toolchain::{Code, Error, Result, Span};

pub use parameter::Parameter;
use reader::Reader;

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
    /// The parameters that the lists set, in order.
    pub parameters: Vec<Parameter>,
    /// The modules that the lists name as their tops.
    pub tops: Vec<String>,
    /// The options of the lists that may bear on the design and are not applied, as written.
    pub unknown: Vec<(Span, String)>,
}

impl Project {
    /// Adds what `lists` name. They and the result are relative to `folder`. Its own macros win.
    pub fn with_lists(self, folder: &Path, lists: &[String]) -> Result<Self> {
        let mut reader = Reader::new(folder);
        lists.iter().try_for_each(|list| reader.read(Path::new(list), false))?;
        let Reader { project: listed, spare, macros, .. } = reader;
        // A header, such as a project's configuration, is there for the macros that it defines.
        let (headers, own) = self.files.into_iter().partition(|it| it.ends_with("vh"));
        let files = distinct([headers, listed.files, own, spare].concat());
        if let (true, Some(list)) = (files.is_empty(), lists.first()) {
            let span = Span { file: reader::shown(folder, Path::new(list)), line: 1 };
            return Err(Error::at(Code::Entry, Some(span), "this list names no file of Verilog"));
        }
        let (mut defines, mut undefines) = (Vec::new(), self.undefines);
        for (name, value) in macros {
            match value {
                Some(value) => defines.push((name, value)),
                None if self.defines.iter().all(|own| own.0 != name) => undefines.push(name),
                None => {}
            }
        }
        Ok(Self {
            files,
            includes: distinct([self.includes, listed.includes].concat()),
            defines: [defines, self.defines].concat(),
            undefines,
            libraries: distinct(listed.libraries),
            extensions: distinct(listed.extensions),
            unknown: distinct(listed.unknown),
            ..listed
        })
    }

    /// The last setting of each parameter that is meant for the module `top`.
    pub fn parameters_of(&self, top: &str) -> Vec<&Parameter> {
        let is_top = self.tops.is_empty() || self.tops.iter().any(|it| it == top);
        let own =
            self.parameters.iter().filter(|it| it.owner.as_ref().map_or(is_top, |it| it == top));
        own.map(|it| (&it.name, it)).collect::<IndexMap<_, _>>().into_values().collect()
    }
}

fn distinct<T: Hash + Eq>(items: Vec<T>) -> Vec<T> {
    items.into_iter().collect::<IndexSet<_>>().into_iter().collect()
}
