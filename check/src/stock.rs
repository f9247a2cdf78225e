//! What a statement knows of its stock specification: enough to speak of items, and to write it out.

use std::path::Path;

use toml::{Table, Value};

use crate::Premise;
use crate::expr::{Expr, Located};
use skipref_frontend::source::Source;

/// What a stock specification says.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// What enters leaves, in order, once.
    Stream,
    /// Each request gets one response, in order.
    Function,
    /// A read returns the last write.
    Memory,
}

impl Kind {
    pub const ALL: [Self; 3] = [Self::Stream, Self::Function, Self::Memory];

    /// What a manifest calls it.
    pub fn name(self) -> &'static str {
        match self {
            Self::Stream => "stream",
            Self::Function => "function",
            Self::Memory => "memory",
        }
    }

    /// What reports call the things that it holds.
    pub fn noun(self) -> &'static str {
        if self == Self::Stream { "item" } else { "request" }
    }
}

/// A stock specification. Its state has `length`, and a queue `items` unless that is long.
#[derive(Clone, Debug)]
pub struct Stock {
    /// Which.
    pub kind: Kind,
    pub premise: Premise,
    /// The name of its module.
    pub module: String,
    /// The file that holds that.
    pub source: Source,
    /// The user's manifest with all that the specification adds to it.
    pub manifest: Table,
    /// The ports of the output that the module reads.
    pub choices: Vec<String>,
    /// The input channel.
    pub from: String,
    /// The output channel.
    pub to: String,
    /// The bits of an item or a request.
    pub item_bits: usize,
    /// The most that may be inside.
    pub capacity: usize,
    /// Whether the manifest says so. Otherwise it is all that the design has state for.
    pub is_capacity_stated: bool,
    /// How many are inside.
    pub length: Located,
    /// How many enter in this cycle.
    pub entering: Located,
    /// How many leave.
    pub leaving: Located,
    /// If an output beat may be empty: whether this one is not.
    pub delivers: Option<Expr>,
    /// Whether a beat is owed.
    pub owed: Located,
    /// Whether no more than the capacity stay.
    pub fits: Located,
    /// How many the output beat has, if there is one.
    pub size: Located,
    /// Whether this cycle drops all that are inside.
    pub flush: Located,
    /// Those on offer, the first lowest.
    pub offered: Located,
    /// The right output beat.
    pub expected: Located,
    /// The design's.
    pub shown: Located,
    /// A bit for each lane of the right beat that holds one.
    pub kept: Located,
}

impl Stock {
    /// The entry of `[requires]` which says that the design holds no more than its capacity.
    pub const FITS: &str = "stock_fits";
    /// The cover which says that it holds as many as the manifest states.
    pub const FILLS: &str = "capacity_is_reached";
    /// The cover which says that a memory with no map has been read where it was written.
    pub const COMPARES: &str = "a_read_follows_its_write";

    /// Why a run that has missed a cover shows too little, if that cover is one of these.
    pub fn lack(&self, cover: &str) -> Option<String> {
        match cover {
            Self::FILLS => Some(format!(
                "the design never held the {} {}s of `capacity`",
                self.capacity,
                self.kind.noun()
            )),
            Self::COMPARES => Some(
                "no read was of a word that had been written; narrow the addresses in [stimulus]"
                    .to_owned(),
            ),
            _ => None,
        }
    }

    /// A manifest that names [`source`](Self::source) as an ordinary specification, beside which it
    /// is to lie. `way` leads from there to the folder of the user's manifest.
    pub fn plain_manifest(&self, way: &Path) -> Source {
        let mut manifest = self.manifest.clone();
        let moved = |path: &mut Value| {
            *path = way.join(path.as_str().unwrap_or_default()).display().to_string().into();
        };
        let rtl = manifest.get_mut("rtl").and_then(Value::as_table_mut).into_iter().flatten();
        for (_, paths) in
            rtl.filter(|(key, _)| ["files", "include", "lists"].contains(&key.as_str()))
        {
            match paths {
                Value::Array(paths) => paths.iter_mut().for_each(moved),
                path => moved(path),
            }
        }
        // Data that comes after its transfer is no part of an offer, and has its checks already.
        let to = manifest.get_mut("channels").and_then(|it| it.get_mut(&self.to)?.as_table_mut());
        if let Some(to) = to
            && to.remove("latency").and_then(|it| it.as_integer()) == Some(1)
        {
            to.retain(|key, _| !["data", "last", "tags"].contains(&key));
        }
        let files = Value::from(vec![self.source.name.as_str()]);
        let spec = [("files".to_owned(), files), ("top".to_owned(), self.module.as_str().into())];
        manifest.insert("spec".to_owned(), Table::from_iter(spec).into());
        // The module reads the design's beat only to follow the choices that it leaves open.
        let refinement = Table::from_iter([("trust".to_owned(), self.choices.clone().into())]);
        let room = Table::from_iter([("room".to_owned(), "1".into())]);
        let channels = Table::from_iter([(self.from.clone(), room.into())]);
        let more = [
            ("refinement".to_owned(), refinement.into()),
            ("channels".to_owned(), channels.into()),
        ];
        fill_in(&mut manifest, Table::from_iter(more));
        let heading = "# Generated by skipref: the stock specification written out. Copy both files to change them.";
        Source { name: format!("{}.toml", self.module), text: format!("{heading}\n{manifest}") }
    }
}

/// Adds to `table` the entries of `more` that it lacks, and the elements that its lists lack.
pub fn fill_in(table: &mut Table, more: Table) {
    for (key, value) in more {
        match (table.get_mut(&key), value) {
            (Some(Value::Table(own)), Value::Table(more)) => fill_in(own, more),
            (Some(Value::Array(own)), Value::Array(more)) => own.extend(more),
            (Some(_), _) => {}
            (None, value) => drop(table.insert(key, value)),
        }
    }
}
