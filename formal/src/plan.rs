//! What is asserted and covered, and how that is shared among the tasks of sby.

use serde::Serialize;
use skipref_design::channel::Duty;
use skipref_design::{StateVariable, Statement};
use skipref_refinement::lockstep::Obligation;

/// A low bound is proved sooner, and the last is more than any solver could count to.
const BOUND_BITS: [u32; 3] = [3, 5, 32];
/// Up to this many bits of memory, gates are cheap enough to try as well as arrays.
const MOST_BITS_FOR_GATES: usize = 8192;
/// How the names of tasks and tags begin that no lemma may take.
const OWN_TASKS: [&str; 12] = [
    "states",
    "cycles",
    "direct",
    "protocol",
    "deadlines",
    "covers",
    "search",
    "default",
    "lemma_",
    "rounds_below",
    "long_rounds",
    NO_LOOP,
];
pub(crate) const NO_LOOP: &str = "no_loop";
const WAITS_END: &str = "every wait ends";
pub(crate) const LONGEST_SKIP: &str = "longest_skip";
pub(crate) const STATE_CHANGES: &str = "change";

/// One assertion.
#[derive(Clone, Debug, Serialize)]
pub(crate) struct Property {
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
pub(crate) struct Cover {
    pub label: String,
    pub name: String,
    /// What cosimulation calls it, if that has a bin for it.
    pub bin: Option<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Mode {
    Prove,
    Cover,
    Bmc,
}

/// When a task runs, and what its failure means.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Role {
    /// It is part of every proof.
    Always,
    /// It proves a lemma or relies on one, so it may fail although the design is right.
    Shortcut,
    /// It runs once another task has failed.
    Fallback,
    /// It shows that no wait lasts some number of rounds. If one does, the next higher bound is tried.
    Bound,
    /// It looks for a wait that goes round in a loop, once a bound is in doubt.
    Loop,
}

/// A limit to the rounds of a fair environment that any wait lasts.
#[derive(Clone, Debug, Serialize)]
pub(crate) struct Bound {
    pub label: String,
    /// The limit is two to this power.
    pub bit: u32,
    /// Whether a round also lasts until each timer of the wait has risen and fallen, or rests.
    pub is_long: bool,
}

/// A register that a wait depends on, and that may count its time.
#[derive(Clone, Debug, Serialize)]
pub(crate) struct Timer {
    /// Its position in the design's state.
    pub variable: usize,
    pub name: String,
    pub verilog: String,
    pub width: usize,
    /// The wire of the harness that holds its next value.
    pub next: String,
}

/// One run of sby.
#[derive(Clone, Debug, Serialize)]
pub(crate) struct Task {
    pub name: String,
    pub mode: Mode,
    pub role: Role,
    pub depth: usize,
    /// They race.
    pub engines: Vec<&'static str>,
    /// The labels of its assertions.
    pub proves: Vec<String>,
    /// The labels of the assertions of earlier tasks that it relies on.
    pub assumes: Vec<String>,
    /// The wires of the harness that it lets take any value. That only adds behaviours.
    pub cuts: Vec<String>,
    /// Whether the picked word of u is computed from the write ports, and not read from the array.
    pub forwards: bool,
    /// Whether its engine works on gates.
    pub on_gates: bool,
    /// Whether it leaves the base case of its induction to the task before it.
    pub skips_base: bool,
    /// Whether sby runs it when no task is named.
    pub is_default: bool,
}

#[derive(Clone, Debug, Default, Serialize)]
pub(crate) struct Plan {
    /// What it proves, unless that is the statement's obligations.
    pub claim: Option<&'static str>,
    /// The k of its k-induction.
    pub induction: usize,
    pub properties: Vec<Property>,
    /// The labels of `reset` and the invariants.
    pub of_states: Vec<String>,
    /// The labels of the assertions that are no obligations.
    pub aids: Vec<String>,
    /// In rising order. The last is among the properties.
    pub bounds: Vec<Bound>,
    pub timers: Vec<Timer>,
    pub covers: Vec<Cover>,
    /// The output checks that have a cover of their own, since they might never apply.
    pub conditional_checks: Vec<usize>,
    pub tasks: Vec<Task>,
}

impl Plan {
    pub fn of(statement: &Statement) -> Self {
        let whole = |obligation: Obligation| Property {
            label: obligation.name().to_owned(),
            name: obligation.name().to_owned(),
            obligation: Some(obligation),
        };
        let invariants =
            statement.invariants.iter().enumerate().map(|(index, invariant)| Property {
                label: format!("invariant_{index}"),
                name: format!("invariant {}", invariant.name),
                obligation: Some(Obligation::Invariant),
            });
        // They are proved along with the invariants, so that all else can build on them.
        let own = statement.has_rules(Duty::Assertion).then(|| whole(Obligation::Assertion));
        let of_states: Vec<Property> =
            [whole(Obligation::Reset)].into_iter().chain(invariants).chain(own).collect();
        // A search never looks beyond the bound, so there `match` implies `bound`.
        let bound = statement.steps.as_ref().map(|_| Obligation::Bound);
        let of_cycles =
            [Some(Obligation::Match), bound, Some(Obligation::Rank), Some(Obligation::Idle)];
        let goes_on = statement.can_stop.then(|| Property {
            label: "goes_on".to_owned(),
            name: "no call of $error, $fatal, $finish or $stop".to_owned(),
            obligation: None,
        });
        let of_cycles: Vec<Property> =
            of_cycles.into_iter().flatten().map(whole).chain(goes_on).collect();
        let rules = |duty: Duty, name: &str| {
            let property = Property {
                label: format!("keeps_{name}"),
                name: name.to_owned(),
                obligation: Some(duty.obligation()),
            };
            Vec::from_iter(statement.has_rules(duty).then_some(property))
        };
        let protocol = rules(Duty::Protocol, "protocol");
        let within = rules(Duty::Within, "within");
        let timers = timers(statement);
        let bound = |(bit, is_long): (u32, bool)| {
            let label =
                format!("{}rounds_below_{}", if is_long { "long_" } else { "" }, 1_u64 << bit);
            Bound { label, bit, is_long }
        };
        let plain = (!timers.is_empty()).then_some((BOUND_BITS[0], false));
        let bounds = plain.into_iter().chain(BOUND_BITS.map(|bit| (bit, !timers.is_empty())));
        let bounds: Vec<Bound> =
            bounds.filter(|_| !statement.waits.is_empty()).map(bound).collect();
        let waits_end = Vec::from_iter(bounds.last().map(|bound| Property {
            label: bound.label.clone(),
            name: WAITS_END.to_owned(),
            obligation: Some(statement.wait_obligation()),
        }));
        let groups = [of_states, of_cycles, protocol, within, waits_end];
        let [of_states, of_cycles, protocol, within, _] = groups.each_ref().map(|it| labels(it));

        let mut tasks = Tasks { statement, of_states: &of_states, all: Vec::new() };
        tasks.add_inductions(&of_cycles);
        tasks.add_channels(&protocol, &within, &bounds);
        tasks.add("covers", Mode::Cover, Role::Always, &[], &[]);
        let safety = [&of_states[..], &of_cycles, &protocol, &within].concat();
        tasks.add("search", Mode::Bmc, Role::Fallback, &safety, &[]);
        let (properties, tasks) = (groups.concat(), tasks.all);
        let is_aid = |label: &&String| properties.iter().all(|it| it.label != **label);
        let aids = tasks.iter().flat_map(|task| &task.proves).filter(is_aid).cloned().collect();
        let checks = statement.checks.iter().enumerate();
        let conditional_checks: Vec<usize> =
            checks.filter(|(_, check)| check.is_conditional()).map(|(index, _)| index).collect();
        Self {
            claim: None,
            induction: statement.proof.induction,
            properties,
            of_states,
            aids,
            bounds,
            timers,
            covers: covers(statement, &conditional_checks),
            conditional_checks,
            tasks,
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

    /// For one assertion and one cover, by their labels.
    pub fn of_claim(
        statement: &Statement,
        says: &'static str,
        labels: [&str; 2],
        depth: usize,
    ) -> Self {
        let [assertion, cover] = labels.map(str::to_owned);
        let (mut tasks, proves) =
            (Tasks { statement, of_states: &[], all: Vec::new() }, [assertion.clone()]);
        tasks.add("base", Mode::Bmc, Role::Always, &proves, &[]);
        tasks.add("step", Mode::Prove, Role::Always, &proves, &[]).skips_base = true;
        tasks.add("covers", Mode::Cover, Role::Always, &[], &[]);
        let mut tasks = tasks.all;
        tasks
            .iter_mut()
            .for_each(|task| (task.depth, task.engines) = (depth, vec!["smtbmc bitwuzla"]));
        // The base case is the hard part, and the only one that sby can give to ABC.
        let bits: usize = statement.memories.iter().map(|it| it.words * it.width).sum();
        tasks[0].engines.extend((bits <= MOST_BITS_FOR_GATES).then_some("abc bmc3"));
        Self {
            claim: Some(says),
            induction: depth,
            properties: vec![Property {
                label: assertion.clone(),
                name: assertion,
                obligation: None,
            }],
            covers: vec![Cover { label: cover.clone(), name: cover, bin: None }],
            tasks,
            ..Self::default()
        }
    }
}

fn timers(statement: &Statement) -> Vec<Timer> {
    let is_waited_on = |at: &usize| statement.waits.iter().any(|wait| wait.cone.state.contains(at));
    let state = statement.state.iter().flatten().enumerate().filter(|(at, it)| {
        let is_whole = it.name == it.variable && it.stored_parts().count_ones() == it.width as u64;
        is_waited_on(at) && it.dimensions.is_empty() && it.width > 2 && is_whole
    });
    let timer = |(variable, it): (usize, &StateVariable)| Timer {
        variable,
        name: it.name.clone(),
        verilog: it.verilog.clone(),
        width: it.width,
        next: format!("coming{variable}"),
    };
    state.map(timer).collect()
}

fn labels(properties: &[Property]) -> Vec<String> {
    properties.iter().map(|property| property.label.clone()).collect()
}

/// The tasks, each after all those that prove what it assumes.
struct Tasks<'a> {
    statement: &'a Statement,
    /// The labels of `reset` and the invariants.
    of_states: &'a [String],
    all: Vec<Task>,
}

impl Tasks<'_> {
    fn add(
        &mut self,
        name: &str,
        mode: Mode,
        role: Role,
        proves: &[String],
        assumes: &[String],
    ) -> &mut Task {
        let Statement { proof, is_generated, .. } = self.statement;
        self.all.push(Task {
            name: name.to_owned(),
            mode,
            role,
            depth: if mode == Mode::Prove { proof.induction } else { proof.depth },
            engines: match mode {
                // On long chains, Bitwuzla does far better when it gets both states of a cycle at once.
                Mode::Prove if !proof.lemmas.is_empty() => vec!["smtbmc bitwuzla -- --noincr"],
                Mode::Prove => vec!["smtbmc bitwuzla"],
                Mode::Cover if *is_generated => vec!["smtbmc yices"],
                // Unrolling is far quicker, but on some designs Yices then reports one cover for ever.
                // A design that needs lemmas is too large to do without, so there the two race.
                Mode::Cover if !proof.lemmas.is_empty() => {
                    vec!["smtbmc yices", "smtbmc --nounroll yices"]
                }
                Mode::Cover => vec!["smtbmc --nounroll yices"],
                Mode::Bmc => vec!["smtbmc yices", "smtbmc bitwuzla"],
            },
            proves: proves.to_vec(),
            assumes: assumes.to_vec(),
            cuts: Vec::new(),
            forwards: false,
            on_gates: false,
            skips_base: false,
            is_default: matches!(role, Role::Always | Role::Shortcut),
        });
        let last = self.all.len() - 1;
        &mut self.all[last]
    }

    fn add_inductions(&mut self, of_cycles: &[String]) {
        let (of_states, lemmas) = (self.of_states, &self.statement.proof.lemmas);
        self.add("states", Mode::Prove, Role::Always, of_states, &[]);
        if lemmas.is_empty() {
            self.add("cycles", Mode::Prove, Role::Always, of_cycles, of_states);
            return;
        }
        let suffice = self.statement.proof.lemmas_suffice;
        let (mut known, mut cuts) = (of_states.to_vec(), Vec::new());
        for (index, lemma) in lemmas.iter().enumerate() {
            let label = [format!("lemma_{}", lemma.name)];
            // A user's name for it could be that of another task.
            let is_taken = OWN_TASKS.iter().any(|own| lemma.name.starts_with(own));
            self.add(
                if is_taken { &label[0] } else { &lemma.name },
                Mode::Prove,
                Role::Shortcut,
                &label,
                &known,
            )
            .cuts = cuts.clone();
            if suffice && index == 0 {
                known.clear();
            }
            known.extend(label);
            cuts.extend_from_slice(&lemma.describes);
        }
        let cycles = self.add("cycles", Mode::Prove, Role::Shortcut, of_cycles, &known);
        (cycles.cuts, cycles.forwards) = (cuts, suffice);
        self.add("direct", Mode::Prove, Role::Fallback, of_cycles, of_states);
    }

    fn add_channels(&mut self, protocol: &[String], within: &[String], bounds: &[Bound]) {
        if !protocol.is_empty() {
            // To hold an offer is a claim about two cycles.
            self.add("protocol", Mode::Prove, Role::Always, protocol, self.of_states).depth += 1;
        }
        if let [label] = within {
            self.add_reachability("deadlines", Role::Always, label);
        }
        for (index, bound) in bounds.iter().enumerate() {
            self.add_reachability(&bound.label, Role::Bound, &bound.label).is_default =
                index + 1 == bounds.len();
        }
        if !bounds.is_empty() {
            self.add_reachability(NO_LOOP, Role::Loop, NO_LOOP);
        }
    }

    /// A stall can be longer than any induction, so a counter needs an invariant, which PDR finds.
    fn add_reachability(&mut self, name: &str, role: Role, label: &str) -> &mut Task {
        let task = self.add(name, Mode::Prove, role, &[label.to_owned()], self.of_states);
        (task.engines, task.on_gates) = (vec!["abc pdr"], true);
        task
    }
}

fn covers(statement: &Statement, conditional_checks: &[usize]) -> Vec<Cover> {
    let own = statement.covers.iter().enumerate().map(|(index, own)| Cover {
        label: format!("cover_{index}"),
        name: own.name.clone(),
        bin: Some(format!("cover {}", own.name)),
    });
    let plain =
        |label: &str, name: &str| Cover { label: label.into(), name: name.into(), bin: None };
    let longest_skip = statement.must_reach_bound.then(|| plain(LONGEST_SKIP, LONGEST_SKIP));
    let changes = statement.must_change().then(|| plain(STATE_CHANGES, "state_changes"));
    let mut covers: Vec<Cover> = own.chain(longest_skip).chain(changes).collect();
    let checked = |index: &usize| {
        let (label, port) = (format!("output_{index}"), &statement.checks[*index].name);
        Cover {
            label,
            name: format!("{port}_is_checked"),
            bin: Some(format!("output {port} checked")),
        }
    };
    covers.extend(conditional_checks.iter().map(checked));
    covers
}
