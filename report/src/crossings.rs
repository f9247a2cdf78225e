//! The crossings of a design with several clocks.

use std::fmt::{self, Formatter};

use serde::{Deserialize, Serialize};
use skipref_check::Statement;

use crate::table;

/// The most names of one side that a line has.
const NAMES_SHOWN: usize = 2;

/// All of one clock that reads the same sources in the same way.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct CrossingReport {
    pub sources: Vec<String>,
    /// An input that several clocks read has none.
    pub source_clock: Option<String>,
    pub readers: Vec<String>,
    pub clock: String,
    /// Whether it passes two flip-flops in a row.
    pub synchronised: bool,
}

impl CrossingReport {
    pub(crate) fn all(statement: &Statement) -> Vec<Self> {
        let (clocks, mut all) = (&statement.clocks, Vec::<Self>::new());
        let name = |clock: usize| clocks.all[clock].name.clone();
        for crossing in &clocks.crossings {
            for from in [None].into_iter().chain((0..clocks.all.len()).map(Some)) {
                let sources = crossing.sources.iter().filter(|it| it.clock == from);
                let own = Self {
                    sources: sources.map(|it| it.name.clone()).collect(),
                    source_clock: from.map(name),
                    readers: vec![crossing.name.clone()],
                    clock: name(crossing.clock),
                    synchronised: crossing.is_synchronised,
                };
                let is_alike = |it: &&mut Self| {
                    (&it.sources, &it.clock, it.synchronised)
                        == (&own.sources, &own.clock, own.synchronised)
                };
                match all.iter_mut().find(is_alike) {
                    _ if own.sources.is_empty() => {}
                    Some(known) if known.readers.contains(&crossing.name) => {}
                    Some(known) => known.readers.extend(own.readers),
                    None => all.push(own),
                }
            }
        }
        all
    }

    /// Where it comes from, where it goes, and how.
    pub(crate) fn cells(&self) -> [String; 3] {
        let side = |names: &[String], clock: &str| match names.len().saturating_sub(NAMES_SHOWN) {
            0 => format!("{} ({clock})", names.join(", ")),
            _ => format!("{} and {} more ({clock})", names[0], names.len() - 1),
        };
        let from = side(&self.sources, self.source_clock.as_deref().unwrap_or("no clock"));
        let how = if self.synchronised {
            "through two flip-flops"
        } else {
            "directly, so it must be still when it is used"
        };
        [from, side(&self.readers, &self.clock), how.to_owned()]
    }
}

pub(crate) fn write(page: &mut Formatter, all: &[CrossingReport]) -> fmt::Result {
    let row = |[from, to, how]: [String; 3]| vec![from, format!("-> {to}"), how];
    let rows = Vec::from_iter(all.iter().map(CrossingReport::cells).map(row));
    if rows.is_empty() { Ok(()) } else { write!(page, "\nCrossings:\n{}", table(&rows)) }
}
