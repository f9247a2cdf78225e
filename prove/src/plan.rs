//! How the obligations are shared among the tasks of sby.

use std::ops::Deref;

use serde::Serialize;
use skipref_check::Statement;
use skipref_check::obligations::{Cover, NO_LOOP, Obligations, Property};

/// Up to this many bits of memory, gates are cheap enough to try as well as arrays.
const MOST_BITS_FOR_GATES: usize = 8192;
const JOINT: &str = "joint";
/// How the names of tasks and tags begin that no lemma may take.
const OWN_TASKS: [&str; 13] = [
    "states",
    "cycles",
    "direct",
    "protocol",
    "deadlines",
    "covers",
    "search",
    "default",
    "lemma_",
    "items_",
    "rounds_below",
    "long_rounds",
    NO_LOOP,
];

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
    /// It proves in one induction what all the parts do, since to start sby takes longer than most of those.
    Joint,
    /// It runs only when it is named.
    Part,
    /// It proves a lemma or a part of the invariants, or relies on a lemma, so it may fail although the design is right.
    Shortcut,
    /// It runs once another task has failed.
    Fallback,
    /// It proves a claim about the items that have tokens, or about buses.
    Claim,
    /// It shows that no wait lasts some number of rounds. If one does, the next higher bound is tried.
    Bound,
    /// It looks for a wait that goes round in a loop, once a bound is in doubt.
    Loop,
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

impl Task {
    pub fn is_induction(&self) -> bool {
        self.mode == Mode::Prove && !self.on_gates
    }

    /// Whether it is one of the inductions that prove all but the waits, each after the other.
    pub fn is_plain_induction(&self) -> bool {
        self.is_induction() && !matches!(self.role, Role::Shortcut | Role::Joint)
    }
}

#[derive(Clone, Debug, Default, Serialize)]
pub(crate) struct Plan {
    /// What it proves, unless that is the statement's obligations.
    pub claim: Option<&'static str>,
    /// The k of its k-induction.
    pub induction: usize,
    #[serde(flatten)]
    pub obligations: Obligations,
    pub tasks: Vec<Task>,
}

impl Deref for Plan {
    type Target = Obligations;

    fn deref(&self) -> &Obligations {
        &self.obligations
    }
}

impl Plan {
    pub fn of(statement: &Statement) -> Self {
        let obligations = Obligations::of(statement);
        let Obligations { of_states, of_cycles, protocol, within, of_tokens, of_buses, .. } =
            &obligations;
        let mut tasks = Tasks { statement, of_states, all: Vec::new() };
        tasks.add_inductions(of_cycles);
        tasks.add_channels(&obligations);
        if statement.proof.lemmas.is_empty() && statement.counted_lanes().is_none() {
            tasks.join();
        }
        tasks.add("covers", Mode::Cover, Role::Always, &[], &[]);
        let safety = [&of_states[..], of_cycles, protocol, within, of_tokens, of_buses].concat();
        tasks.add("search", Mode::Bmc, Role::Fallback, &safety, &[]);
        let (tasks, induction) = (tasks.all, statement.proof.induction);
        Self { claim: None, induction, obligations, tasks }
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
        let obligations = Obligations {
            properties: vec![Property {
                label: assertion.clone(),
                name: assertion,
                obligation: None,
            }],
            covers: vec![Cover { label: cover.clone(), name: cover, bin: None }],
            ..Obligations::default()
        };
        Self { claim: Some(says), induction: depth, obligations, tasks }
    }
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
                Mode::Prove
                    if !proof.lemmas.is_empty() || self.statement.counted_lanes().is_some() =>
                {
                    vec!["smtbmc bitwuzla -- --noincr"]
                }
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
            is_default: matches!(role, Role::Always | Role::Joint | Role::Shortcut),
        });
        let last = self.all.len() - 1;
        &mut self.all[last]
    }

    fn add_inductions(&mut self, of_cycles: &[String]) {
        let (of_states, lemmas) = (self.of_states, &self.statement.proof.lemmas);
        let role = if self.add_stages() { Role::Fallback } else { Role::Always };
        self.add("states", Mode::Prove, role, of_states, &[]);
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

    /// With a wide `keep`, a solver is several times quicker if it has the counts before it turns to the item.
    fn add_stages(&mut self) -> bool {
        let (statement, invariants) =
            (self.statement, self.statement.invariants.iter().enumerate());
        let of_item = invariants.filter(|(_, it)| statement.reads_follower(&it.holds));
        let of_item = Vec::from_iter(of_item.map(|(at, _)| format!("invariant_{at}")));
        if of_item.is_empty()
            || statement.counted_lanes().is_none()
            || !statement.proof.lemmas.is_empty()
        {
            return false;
        }
        let counts =
            Vec::from_iter(self.of_states.iter().filter(|it| !of_item.contains(it)).cloned());
        self.add("counts", Mode::Prove, Role::Shortcut, &counts, &[]);
        self.add("items", Mode::Prove, Role::Shortcut, &of_item, &counts);
        true
    }

    fn join(&mut self) {
        let (mut proves, mut depth) = (Vec::new(), 0);
        for part in self.all.iter_mut().filter(|it| it.is_plain_induction()) {
            (part.role, part.is_default, depth) = (Role::Part, false, depth.max(part.depth));
            proves.extend(part.proves.clone());
        }
        self.add(JOINT, Mode::Prove, Role::Joint, &proves, &[]).depth = depth;
        self.all.rotate_right(1);
    }

    fn add_channels(
        &mut self,
        Obligations { protocol, within, of_tokens, of_buses, bounds, .. }: &Obligations,
    ) {
        // The rules of a bus speak of its monitor, whose invariants no manifest could state.
        let of_monitors = if self.statement.buses.is_empty() { &[] } else { &protocol[..] };
        if !protocol.is_empty() && of_monitors.is_empty() {
            // To hold an offer is a claim about two cycles.
            self.add("protocol", Mode::Prove, Role::Always, protocol, self.of_states).depth += 1;
        }
        for label in of_monitors.iter().chain(of_buses).chain(of_tokens) {
            self.add_reachability(label, Role::Claim, label).is_default = true;
        }
        if let [label] = &within[..] {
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
