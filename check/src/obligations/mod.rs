//! What a proof asserts and covers, and the harness whose outputs say that.

mod cycle;
mod memory;
mod waits;

use crate::stock::Stock;
use serde::Serialize;
use skipref_refinement::lockstep::Obligation;

use crate::Statement;
use crate::bus::ledger;
use crate::channel::Duty;
use crate::tokens::Claim;

/// The assertion that no wait goes round in a loop.
pub const NO_LOOP: &str = "no_loop";
/// What reports call the assertions about waits.
pub const WAITS_END: &str = "every wait ends";
pub const LONGEST_SKIP: &str = "longest_skip";
pub const STATE_CHANGES: &str = "change";
/// The input with which the solver marks the start of a loop.
pub const MARKS: &str = "marks";
/// The output which says that the inputs of the last cycle met the assumptions.
pub const WAS_LEGAL: &str = "was_legal";
/// The one which says that equal operands give equal results.
pub const CONGRUENT: &str = "is_congruent";
const GOES_ON: &str = "goes_on";
/// A low bound is proved sooner, and the last is more than any solver could count to.
const BOUND_BITS: [u32; 3] = [3, 5, 32];

/// The output of a harness for the assertion `label`.
pub fn holds(label: &str) -> String {
    format!("{label}_holds")
}

/// The output of a harness for the cover `label`.
pub fn seen(label: &str) -> String {
    format!("{label}_seen")
}

/// One assertion.
#[derive(Clone, Debug, Serialize)]
pub struct Property {
    /// Its label in Verilog.
    pub label: String,
    /// What reports call it.
    pub name: String,
    /// The obligation that it is a part of. That the design never stops itself is none.
    #[serde(skip)]
    pub obligation: Option<Obligation>,
}

/// One cover property.
#[derive(Clone, Debug, Serialize)]
pub struct Cover {
    pub label: String,
    pub name: String,
    /// What cosimulation calls it, if that has a bin for it.
    pub bin: Option<String>,
}

/// A limit to the rounds of a fair environment that any wait lasts.
#[derive(Clone, Debug, Serialize)]
pub struct Bound {
    pub label: String,
    /// The limit is two to this power.
    pub bit: u32,
    /// Whether a round also lasts until each timer of the wait has risen and fallen, or rests.
    pub is_long: bool,
}

impl Bound {
    /// The wire which says that one wait keeps to it.
    pub fn of_wait(&self, wait: usize) -> String {
        format!("{}_in{wait}", self.label)
    }
}

/// A register that a wait depends on, and that may count its time.
#[derive(Clone, Debug, Serialize)]
pub struct Timer {
    /// Its position in the design's state.
    pub variable: usize,
    pub name: String,
}

#[derive(Clone, Debug, Default, Serialize)]
pub struct Obligations {
    pub properties: Vec<Property>,
    /// The labels of `reset`, the invariants and the design's own assertions, on which all else builds.
    pub of_states: Vec<String>,
    /// The labels of what one cycle must do.
    pub of_cycles: Vec<String>,
    /// The label of the handshakes' rules, if there are any.
    pub protocol: Vec<String>,
    /// The label of the deadlines, if there are any.
    pub within: Vec<String>,
    /// The labels of what is claimed of [tokens](crate::tokens).
    pub of_tokens: Vec<String>,
    /// Those of what is [claimed of buses](ledger::Claim).
    pub of_buses: Vec<String>,
    /// The labels of the assertions that are no obligations.
    pub aids: Vec<String>,
    /// In rising order. The last is among the properties.
    pub bounds: Vec<Bound>,
    pub timers: Vec<Timer>,
    pub covers: Vec<Cover>,
}

impl Obligations {
    pub fn of(statement: &Statement) -> Self {
        let property = |label: &str, name: &str, obligation| Property {
            label: label.to_owned(),
            name: name.to_owned(),
            obligation,
        };
        let whole = |it: Obligation| property(it.name(), it.name(), Some(it));
        let invariants = statement.invariants.iter().enumerate().map(|(at, it)| {
            let name = format!("invariant {}", it.name);
            property(&format!("invariant_{at}"), &name, Some(Obligation::Invariant))
        });
        let own = statement.has_rules(Duty::Assertion).then(|| whole(Obligation::Assertion));
        let of_states =
            [whole(Obligation::Reset)].into_iter().chain(invariants).chain(own).collect();
        // A search never looks beyond the bound, so there `match` implies `bound`.
        let bound = statement.steps.as_ref().map(|_| Obligation::Bound);
        let of_cycles =
            [Some(Obligation::Match), bound, Some(Obligation::Rank), Some(Obligation::Idle)];
        let no_stop = "no call of $error, $fatal, $finish or $stop";
        let goes_on = statement.can_stop.then(|| property(GOES_ON, no_stop, None));
        let of_cycles = of_cycles.into_iter().flatten().map(whole).chain(goes_on).collect();
        let [protocol, within] = [Duty::Protocol, Duty::Within].map(|duty| {
            let rules =
                property(&format!("keeps_{}", duty.name()), duty.name(), Some(duty.obligation()));
            Vec::from_iter(statement.has_rules(duty).then_some(rules))
        });
        let claims = statement.tokens().into_iter().flat_map(|_| Claim::ALL);
        let of_tokens =
            claims.map(|it| property(it.label(), it.name(), Some(Obligation::Match))).collect();
        let of_buses = statement.buses.claims().into_iter().map(|it| {
            let is_limit = it == ledger::Claim::WithinLimits;
            property(
                it.label(),
                it.name(),
                Some(if is_limit { Obligation::Protocol } else { Obligation::Match }),
            )
        });
        let timers = timers(statement);
        let bounds = if statement.waits.is_empty() {
            Vec::new()
        } else {
            bounds(!timers.is_empty(), statement.has_slow_waits())
        };
        let highest = bounds
            .last()
            .map(|it| property(&it.label, WAITS_END, Some(statement.wait_obligation())));

        let lemmas = statement.proof.lemmas.iter().map(|it| format!("lemma_{}", it.name));
        let lower = bounds[..bounds.len().saturating_sub(1)].iter().map(|it| it.label.clone());
        let aids =
            lemmas.chain(lower).chain(highest.as_ref().map(|_| NO_LOOP.to_owned())).collect();
        let groups: [Vec<Property>; 7] = [
            of_states,
            of_cycles,
            protocol,
            within,
            of_tokens,
            of_buses.collect(),
            Vec::from_iter(highest),
        ];
        let [of_states, of_cycles, protocol, within, of_tokens, of_buses, _] =
            groups.each_ref().map(|group| group.iter().map(|it| it.label.clone()).collect());
        let (properties, covers) = (groups.concat(), covers(statement));
        Self {
            properties,
            of_states,
            of_cycles,
            protocol,
            within,
            of_tokens,
            of_buses,
            aids,
            bounds,
            timers,
            covers,
        }
    }

    /// The labels of the assertions that make up `obligation`.
    pub fn parts_of(&self, obligation: Obligation) -> impl Iterator<Item = &String> {
        let own = self.properties.iter().filter(move |it| it.obligation == Some(obligation));
        own.map(|property| &property.label)
    }

    /// The obligation whose assertions prove `obligation`.
    pub fn implying(&self, obligation: Obligation) -> Obligation {
        let is_implied =
            obligation == Obligation::Bound && self.parts_of(obligation).next().is_none();
        if is_implied { Obligation::Match } else { obligation }
    }

    /// What reports call the assertions with these labels.
    pub fn names_of(&self, labels: &[String]) -> Vec<String> {
        let name = |label: &String| match self.properties.iter().find(|it| it.label == *label) {
            Some(property) => property.name.clone(),
            None if label == NO_LOOP => WAITS_END.to_owned(),
            None => label.clone(),
        };
        labels.iter().map(name).collect()
    }
}

fn bounds(has_timers: bool, are_slow: bool) -> Vec<Bound> {
    let bound = |(bit, is_long): (u32, bool)| {
        let label = format!("{}rounds_below_{}", if is_long { "long_" } else { "" }, 1_u64 << bit);
        Bound { label, bit, is_long }
    };
    let plain = BOUND_BITS.into_iter().take(usize::from(has_timers) << usize::from(are_slow));
    plain
        .map(|bit| (bit, false))
        .chain(BOUND_BITS.map(|bit| (bit, has_timers)))
        .map(bound)
        .collect()
}

fn timers(statement: &Statement) -> Vec<Timer> {
    let is_waited_on = |at: &usize| statement.waits.iter().any(|wait| wait.cone.state.contains(at));
    let state = statement.state.iter().flatten().enumerate().filter(|(at, it)| {
        let is_whole = it.name == it.variable && it.stored_parts().count_ones() == it.width as u64;
        is_waited_on(at) && it.dimensions.is_empty() && it.width > 2 && is_whole
    });
    state.map(|(variable, it)| Timer { variable, name: it.name.clone() }).collect()
}

fn covers(statement: &Statement) -> Vec<Cover> {
    let own = statement.covers.iter().enumerate().map(|(index, own)| Cover {
        label: format!("cover_{index}"),
        name: own.name.clone(),
        bin: Some(format!("cover {}", own.name)),
    });
    let plain =
        |label: &str, name: &str| Cover { label: label.into(), name: name.into(), bin: None };
    let longest_skip = statement.must_reach_bound.then(|| plain(LONGEST_SKIP, LONGEST_SKIP));
    let changes = statement.must_change().then(|| plain(STATE_CHANGES, "state_changes"));
    let conditional = statement.checks.iter().enumerate().filter(|(_, it)| it.is_conditional());
    let checked = conditional.map(|(index, check)| Cover {
        label: format!("output_{index}"),
        name: format!("{}_is_checked", check.name),
        bin: Some(format!("output {} checked", check.name)),
    });
    let compares = statement.compares_reads().then(|| Cover {
        bin: Some(format!("cover {}", Stock::COMPARES)),
        ..plain(Stock::COMPARES, Stock::COMPARES)
    });
    own.chain(compares).chain(longest_skip).chain(changes).chain(checked).collect()
}
