//! Holds all that excuses a design to signals that the design cannot choose.
//!
//! If `idle` reads `ready`, a `ready` that sticks low makes its own hang a rightful wait.

use std::collections::BTreeSet;

use skipref_toolchain::Error;

use super::document::Item;
use super::tracer::Tracer;
use skipref_check::expr::{BitSlice, Expr, Located};
use skipref_check::statement::Check;

/// `idle`, an assumption, or a channel's `cancel`, `owed` or `room`.
pub(super) struct Excuse<'a> {
    pub item: Item<'a>,
    /// What messages call it.
    pub role: String,
    pub expr: Expr,
    pub licence: Licence,
}

/// What an excuse may read although the design has a say in it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Licence {
    None,
    /// `$held` of an input, in an assumption.
    Held,
    /// `$fire` of an output, or of an input before the channel with this number.
    TransfersBefore(usize),
}

/// The bits of the design that have one right value in every cycle, and are held to it.
#[derive(Clone)]
pub(super) struct Fixed<'a> {
    pub tracer: Tracer<'a>,
    slices: Vec<BitSlice>,
}

impl<'a> Fixed<'a> {
    pub fn new(tracer: Tracer<'a>) -> Self {
        let statement = tracer.statement;
        let inputs = statement.inputs.iter().map(|port| port.bit_slice());
        let mapped = statement.fields.iter().flat_map(|field| &field.parts);
        let plain =
            statement.memories.iter().filter(|it| it.pending.is_empty() && it.live.is_none());
        // The shell makes the resets of several clocks from inputs alone.
        let resets = statement.clocks.releases.iter().flat_map(|it| {
            it.lasts.pins().into_iter().chain([BitSlice { signal: it.name.clone(), bits: 0..1 }])
        });
        let slices = inputs
            .chain(resets)
            .chain(mapped.flat_map(|part| part.expr.pins()))
            .chain(plain.map(|memory| memory.bit_slice()));
        let mut fixed = Self { tracer, slices: slices.collect() };
        // A check fixes a port only by what is fixed already, or two ports could vouch for each other.
        let mut open: Vec<&Check> = statement.checks.iter().collect();
        while let Some(index) = open.iter().position(|check| fixed.settles(check)) {
            fixed.slices.push(open.remove(index).slice.clone());
        }
        fixed
    }

    fn settles(&self, check: &Check) -> bool {
        let is_fixed = |expr: &Located| self.loose([&expr.expr]).is_empty();
        let steps = self.tracer.statement.steps.as_ref();
        check.when.iter().all(|when| when.expr.negated().is_false())
            && (!check.after_edge || check.after_reset.is_some())
            && check.expected.iter().chain(&check.after_reset).all(is_fixed)
            && (check.from_rust.is_none()
                && check.expected.iter().all(|it| *it == check.expected[0])
                || steps.is_some_and(|steps| is_fixed(&steps.count)))
    }

    /// Takes the user's word for `trusted`.
    pub fn trusting(mut self, trusted: Vec<BitSlice>) -> Self {
        self.slices.extend(trusted);
        self
    }

    /// The signals behind `terms` of which the design can choose a bit.
    pub fn loose<'t>(&self, terms: impl IntoIterator<Item = &'t Expr>) -> BTreeSet<String> {
        let signals = self.tracer.sources(terms).signals.into_iter();
        signals.filter(|read| !self.covers(read)).map(|read| read.signal).collect()
    }

    fn covers(&self, read: &BitSlice) -> bool {
        let mut next = read.bits.start;
        let own = self.slices.iter().filter(|it| it.signal == read.signal);
        while let Some(slice) = own.clone().find(|it| it.bits.contains(&next)) {
            next = slice.bits.end;
        }
        next >= read.bits.end
    }
}

impl Excuse<'_> {
    /// Says what is wrong with reading the `loose` signals.
    pub fn objection(&self, loose: &BTreeSet<String>) -> Error {
        let advice = match self.licence {
            Licence::TransfersBefore(_) => {
                "Write this over inputs, $spec, and the $fire of an output or of an earlier input"
            }
            _ => {
                "State a handshake under [channels], and write this over inputs and $spec, which may \
                 count transfers"
            }
        };
        self.item.error(&format!(
            "{} depends on the design's own {}, which neither the map nor an unconditional check \
             fixes. A signal that sticks could excuse its own hang. {advice}. To take the risk, add \
             trust = {:?} to [refinement]",
            self.role,
            listed(loose),
            Vec::from_iter(loose)
        ))
    }
}

/// Names in backquotes, with commas between.
pub(super) fn listed<Name: AsRef<str>>(names: impl IntoIterator<Item = Name>) -> String {
    names.into_iter().map(|name| format!("`{}`", name.as_ref())).collect::<Vec<_>>().join(", ")
}
