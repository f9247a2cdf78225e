//! What a statement knows of its stock specification: enough to speak of items, and to write it out.

use std::path::Path;

use serde::Serialize;
use toml::{Table, Value};

use crate::Premise;
use crate::expr::{Expr, Located, Wire};
use crate::routes::Routes;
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

/// What one of the two channels carries, as expressions over its ports.
#[derive(Clone, Debug)]
pub struct Side {
    /// Its lanes, each one item wide. Of a memory's request, the word to be written.
    pub data: Expr,
    pub lanes: usize,
    /// A bit for each lane that holds an item, unless all do.
    pub keep: Option<Expr>,
    pub last: Option<Expr>,
    pub tags: Option<Expr>,
}

/// Where the lanes of an item that is a whole beat lie, and the bits that say which of them matter.
#[derive(Clone, Copy, Debug, Serialize)]
pub struct Masked {
    pub lanes: usize,
    pub bits: usize,
    pub keep_at: usize,
    pub data_at: usize,
}

/// What a request asks of a memory.
#[derive(Clone, Debug)]
pub struct Access {
    pub write: Expr,
    pub address: Expr,
    /// A bit for each equal part of a word.
    pub enables: Expr,
    pub answers_writes: bool,
}

/// How what leaves follows from what enters.
#[derive(Clone, Debug)]
pub struct Beats {
    pub input: Side,
    pub output: Side,
    /// Whether an output beat must be as large as it can.
    pub is_packed: bool,
    /// Whether one may be empty, and `last` may then come after its item.
    pub has_nulls: bool,
    /// Whether the end of a packet may travel without an item, and so is an entry of its own.
    pub has_ends: bool,
    /// Whether the output shows its beat in the cycle after the transfer.
    pub is_late: bool,
    pub masked: Option<Masked>,
    pub access: Option<Access>,
}

impl Beats {
    /// The two sides as they are, with one item in each beat.
    pub fn plain(input: Expr, output: Expr, is_late: bool) -> Self {
        let [input, output] =
            [input, output].map(|data| Side { data, lanes: 1, keep: None, last: None, tags: None });
        let (is_packed, has_nulls, has_ends, masked, access) = Default::default();
        Self { input, output, is_packed, has_nulls, has_ends, is_late, masked, access }
    }

    /// The bits of an item or a request.
    pub fn item_bits(&self) -> usize {
        self.input.data.ty.width / self.input.lanes
    }

    /// Whether each beat is one item, on both sides.
    pub fn is_one_to_one(&self) -> bool {
        [&self.input, &self.output].iter().all(|it| it.lanes == 1 && it.keep.is_none())
    }
}

/// A port of the output channel.
#[derive(Clone, Debug)]
pub struct Shown {
    /// As the manifest spells it.
    pub name: String,
    /// The key of the channel that lists it.
    pub key: String,
    pub width: usize,
}

/// A stock specification as an ordinary one, which lists all its items.
#[derive(Clone, Debug)]
pub struct WrittenOut {
    pub source: Source,
    /// The user's manifest with all that the specification adds to it.
    pub manifest: Table,
}

/// A stock specification.
///
/// Unless it `is_listed`, its module only counts. Cosimulation then keeps the items in a scoreboard,
/// and the proof [follows](crate::follower) one of them.
#[derive(Clone, Debug)]
pub struct Stock {
    /// Which.
    pub kind: Kind,
    pub premise: Premise,
    /// The name of its module.
    pub module: String,
    /// The file that holds that.
    pub source: Source,
    /// Whether that module is the one that is written out.
    pub is_listed: bool,
    /// There is none with `routes`, since no list says which input a beat is from.
    pub written_out: Option<WrittenOut>,
    pub routes: Option<Routes>,
    /// The input channel, or the first of them.
    pub from: String,
    /// The output channel, or the first of them.
    pub to: String,
    /// What that carries, the most significant first.
    pub shown: Vec<Shown>,
    pub beats: Beats,
    /// Whether it is valid.
    pub is_valid: Expr,
    /// The most that may be inside.
    pub capacity: usize,
    /// Whether the manifest says so. Otherwise it is all that the design has state for.
    pub is_capacity_stated: bool,
    /// How many are inside.
    pub length: Located,
}

/// A port of a stock specification's module.
pub fn port(name: &str, width: usize) -> Expr {
    Expr::wire(Wire::Step(0, name.to_owned()), width)
}

impl Stock {
    /// The entry of `[requires]` which says that the design holds no more than its capacity.
    pub const FITS: &str = "stock_fits";
    /// The cover which says that it holds as many as the manifest states.
    pub const FILLS: &str = "capacity_is_reached";
    /// The cover which says that a memory with no map has been read where it was written.
    pub const COMPARES: &str = "a_read_follows_its_write";

    /// After the name of an input, the cover which says that a packet ends there.
    pub const ENDS_A_PACKET: &str = "_ends_a_packet";

    /// The entry of `[requires]` which says that only a full design drops a packet by itself.
    pub const DROPS_WHEN_FULL: &str = "stock_drops_when_full";

    /// Its routes, if the proof follows [tokens](crate::tokens) along them.
    pub fn tokens(&self) -> Option<&Routes> {
        self.routes.as_ref().filter(|it| !it.is_one_queue)
    }

    pub fn is_output(&self, channel: &str) -> bool {
        self.to == channel
            || self.routes.iter().flat_map(|it| &it.outlets).any(|it| it.name == channel)
    }

    /// Whether `channel` is in `from` or `to`.
    pub fn has(&self, channel: &str) -> bool {
        let mut inlets = self.routes.iter().flat_map(|it| &it.inlets);
        self.from == channel || self.is_output(channel) || inlets.any(|it| it.name == channel)
    }

    /// Whether nothing more is offered once the design holds more than the capacity. A request may
    /// wait as next to no state, so that is only skipref's own limit, and no failure.
    pub fn is_throttled(&self) -> bool {
        !self.is_listed
            && !self.is_capacity_stated
            && self.kind != Kind::Stream
            && self.routes.is_none()
    }

    /// The gap of a design that gets to that limit.
    pub fn over_the_limit(&self) -> String {
        format!(
            "the design may hold more than {} requests, which is all that it seems to have state for, \
             and skipref then offers it no more. Give `capacity` in [spec]",
            self.capacity
        )
    }

    /// What is wrong with a design that breaks [`Self::FITS`].
    pub fn overfull(&self) -> String {
        let limit = match self.is_capacity_stated {
            true => "of `capacity`",
            false => "that it can store. If it can, give `capacity`",
        };
        format!(
            "The design has taken more than the {} {}(s) {limit}",
            self.capacity,
            self.kind.noun()
        )
    }

    /// If an output beat may be empty: whether this one is not.
    pub fn delivers(&self) -> Option<Expr> {
        self.beats.has_nulls.then(|| port("delivers", 1))
    }

    /// Why a run that has missed a cover shows too little, if that cover is one of these.
    pub fn lack(&self, cover: &str) -> Option<String> {
        match cover {
            Self::FILLS => Some(format!(
                "the design never held the {} {}s of `capacity`",
                self.capacity,
                self.kind.noun()
            )),
            _ => cover.strip_suffix(Self::ENDS_A_PACKET).filter(|it| self.has(it)).map(|input| {
                format!("no packet ended on `{input}`, so the other inputs never had to be served")
            }),
        }
    }

    /// A manifest that names the module that is `written_out`, beside which it
    /// is to lie. `way` leads from there to the folder of the user's manifest.
    pub fn plain_manifest(&self, written_out: &WrittenOut, way: &Path) -> Source {
        let mut manifest = written_out.manifest.clone();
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
        let files = Value::from(vec![written_out.source.name.as_str()]);
        let spec = [("files".to_owned(), files), ("top".to_owned(), self.module.as_str().into())];
        manifest.insert("spec".to_owned(), Table::from_iter(spec).into());
        // The module reads the design's beat only to follow the choices that it leaves open.
        let choices = Vec::from_iter(self.shown.iter().map(|it| it.name.as_str()));
        let refinement = Table::from_iter([("trust".to_owned(), choices.into())]);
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
