//! Ranks the lines of a slice, and gives each its values.

use std::cmp::Reverse;
use std::collections::BTreeSet;

use rustc_hash::FxHashMap;
use skipref_check::Statement;
use skipref_frontend::elaborate::{Annotated, Role, SourceStatement};
use skipref_netlist::{Kind, Term};

use super::replay::Replay;
use super::slice::{Cause, operations};
use super::{NamedValue, SourceLine, TraceBack, is_users_name};
use crate::explanation::show;

const MOST_LINES: usize = 20;
const MOST_READS: usize = 8;
const LONGEST_TEXT: usize = 160;
/// What is added to the distance of a statement that leaves little room for a mistake: one with no
/// operation, one with a single one, one that combines ports alone, and one that is about a reset.
const PLAIN: usize = 6;
const SIMPLE: usize = 2;
const OF_PORTS: usize = 4;
const OF_RESET: usize = 1000;

pub(super) struct Lines<'a, 'b> {
    pub statement: &'a Statement,
    pub design: &'a Annotated,
    pub replay: &'b mut Replay<'a>,
}

impl<'a> Lines<'a, '_> {
    pub fn of(mut self, causes: &[Cause]) -> Vec<SourceLine> {
        let mut handicaps = FxHashMap::default();
        // The shell that skipref may put round a design has no text.
        let mut ranked =
            Vec::from_iter(causes.iter().filter(|it| !self.source(it).text.is_empty()));
        ranked.sort_by_cached_key(|it| {
            it.distance
                + *handicaps.entry(it.statement).or_insert_with(|| self.handicap(self.source(it)))
        });
        let mut seen = BTreeSet::new();
        ranked.retain(|it| seen.insert((&self.source(it).file, self.source(it).line)));
        ranked.truncate(MOST_LINES);
        let likeliest = ranked.len().min(TraceBack::LIKELIEST);
        ranked[..likeliest].sort_by_key(|it| (Reverse(it.cycle), it.distance));
        ranked.into_iter().map(|it| self.line(it, causes)).collect()
    }

    fn source(&self, cause: &Cause) -> &'a SourceStatement {
        &self.design.statements[&cause.statement]
    }

    fn handicap(&self, source: &SourceStatement) -> usize {
        let leaves = self.design.system.leaves(&[source.value]);
        let is_port = |leaf: &Term| {
            let name = self.design.signals.get(leaf).map(|it| &it.name);
            let mut ports = self.statement.inputs.iter().chain(&self.statement.outputs);
            ports.any(|it| Some(&it.name) == name)
        };
        match (&leaves[..], operations(self.design, source.value)) {
            ([only], _) if source.role == Role::Condition && self.is_reset(*only) => OF_RESET,
            (_, 0) => PLAIN,
            (_, 1) if leaves.iter().all(is_port) => SIMPLE + OF_PORTS,
            (_, 1) => SIMPLE,
            _ => 0,
        }
    }

    /// Whether the signal `leaf` follows resets and clocks alone.
    fn is_reset(&self, leaf: Term) -> bool {
        let system = &self.design.system;
        self.design.signals.get(&leaf).filter(|_| system.width(leaf) == 1).is_some_and(|signal| {
            let behind = BTreeSet::from_iter(system.behind([signal.value]));
            let mut inputs = system.inputs.iter().filter(|it| behind.contains(it.1));
            inputs.all(|(name, _)| self.statement.is_timing(name))
        })
    }

    /// A line may have several statements, as in `if (a) b <= c;`.
    fn line(&mut self, cause: &Cause, all: &[Cause]) -> SourceLine {
        let (source, cycle) = (self.source(cause), cause.cycle);
        let is_beside = |it: &&Cause| {
            it.cycle == cycle
                && (&self.source(it).file, self.source(it).line) == (&source.file, source.line)
        };
        let beside = Vec::from_iter(
            [cause].into_iter().chain(all.iter().filter(is_beside)).map(|it| self.source(it)),
        );
        let is_assignment = |it: &&&SourceStatement| {
            it.role == Role::Assignment && it.target.as_deref().is_none_or(is_users_name)
        };
        let assignment = beside.iter().find(is_assignment);
        let mut reads = Vec::<NamedValue>::new();
        let mut open = Vec::from_iter(beside.iter().rev().map(|it| it.value));
        while let Some(term) = open.pop().filter(|_| reads.len() < MOST_READS) {
            for leaf in self.design.system.leaves(&[term]) {
                let read = self.read(leaf, cycle, source, &mut open);
                // A loop or a generate block runs one line several times.
                reads.extend(read.filter(|new| {
                    is_users_name(&new.path) && reads.iter().all(|it| it.name != new.name)
                }));
            }
        }
        reads.truncate(MOST_READS);
        SourceLine {
            file: source.file.clone(),
            line: source.line,
            text: source.text.chars().take(LONGEST_TEXT).collect(),
            cycle: cycle as u64,
            result: assignment.map(|it| show(&self.replay.value(it.value, cycle))),
            assigns: assignment
                .and_then(|it| Some(self.named(it.target.as_ref()?, "", it.value, cycle))),
            is_clocked: assignment.is_some_and(|it| it.is_clocked),
            reads,
        }
    }

    /// `leaf` by its name, if it has one. What else `line` reads through it goes to `open`.
    fn read(
        &mut self,
        leaf: Term,
        cycle: usize,
        line: &SourceStatement,
        open: &mut Vec<Term>,
    ) -> Option<NamedValue> {
        let Annotated { system, statements, signals, .. } = self.design;
        let node = system.node(leaf);
        if let Kind::Read { memory } = node.kind {
            open.push(node.operands[0]);
            let array = &system.memories[memory].name;
            let word = usize::try_from(self.replay.value(node.operands[0], cycle)).ok()?;
            let variable = self.statement.state.iter().flatten().find(|it| it.name == *array)?;
            return Some(self.named(
                array,
                variable.word_name(word).strip_prefix(array)?,
                leaf,
                cycle,
            ));
        }
        let Some(inner) = statements.get(&leaf) else {
            return Some(self.named(&signals.get(&leaf)?.name, "", leaf, cycle));
        };
        if inner.role == Role::Read {
            return Some(self.named(inner.target.as_ref()?, "", leaf, cycle));
        }
        if inner.role == Role::Condition && (&inner.file, inner.line) == (&line.file, line.line) {
            open.push(inner.value);
        }
        None
    }

    fn named(&mut self, path: &str, index: &str, term: Term, cycle: usize) -> NamedValue {
        let name = path.rsplit('.').next().unwrap_or_default();
        NamedValue {
            name: format!("{name}{index}"),
            path: format!("{path}{index}"),
            value: show(&self.replay.value(term, cycle)),
        }
    }
}
