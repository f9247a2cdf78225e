//! Ranks the lines of a slice, and gives each its values.

use std::collections::BTreeSet;

use rustc_hash::FxHashMap;
use skipref_check::Statement;
use skipref_frontend::elaborate::{Annotated, SourceStatement};
use skipref_netlist::{Kind, Op, Term};

use super::replay::Replay;
use super::slice::Cause;
use super::{NamedValue, SourceLine};
use crate::explanation::show;

const MOST_LINES: usize = 20;
const MOST_READS: usize = 8;
const LONGEST_TEXT: usize = 160;
/// What is added to the distance of a statement that only copies a value, and of one that only tests a reset.
const COPY: usize = 4;
const RESET: usize = 1000;

pub(super) struct Lines<'a, 'b> {
    pub statement: &'a Statement,
    pub design: &'a Annotated,
    pub replay: &'b mut Replay<'a>,
}

impl<'a> Lines<'a, '_> {
    /// The likeliest come first.
    pub fn of(mut self, causes: &[Cause]) -> Vec<SourceLine> {
        let mut handicaps = FxHashMap::default();
        let mut ranked = Vec::from_iter(causes.iter().filter(|it| self.is_users(self.source(it))));
        ranked.sort_by_cached_key(|it| {
            it.distance
                + *handicaps.entry(it.statement).or_insert_with(|| self.handicap(self.source(it)))
        });
        let mut seen = BTreeSet::new();
        ranked.retain(|it| seen.insert((&self.source(it).file, self.source(it).line)));
        ranked.truncate(MOST_LINES);
        ranked.into_iter().map(|it| self.line(it, causes)).collect()
    }

    fn source(&self, cause: &Cause) -> &'a SourceStatement {
        &self.design.statements[&cause.statement]
    }

    /// The code that skipref adds to a design has no text in it.
    fn is_users(&self, source: &SourceStatement) -> bool {
        !source.text.is_empty()
    }

    fn handicap(&self, source: &SourceStatement) -> usize {
        let system = &self.design.system;
        let is_wiring = |kind| !matches!(kind, Kind::Op(op) if !matches!(op, Op::Slice(_) | Op::Concat | Op::Not));
        match system.leaves(&[source.value])[..] {
            [only] if source.is_condition && self.is_reset(only) => RESET,
            _ if system.below(source.value, |_| false).iter().all(|it| is_wiring(it.1.kind)) => {
                COPY
            }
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
        let assignment = beside.iter().find_map(|it| Some((it, it.target.as_ref()?)));
        let mut reads = Vec::<NamedValue>::new();
        let mut open = Vec::from_iter(beside.iter().rev().map(|it| it.value));
        while let Some(term) = open.pop().filter(|_| reads.len() < MOST_READS) {
            for leaf in self.design.system.leaves(&[term]) {
                let read = self.read(leaf, cycle, source, &mut open);
                // A loop or a generate block runs one line several times.
                reads.extend(read.filter(|new| reads.iter().all(|it| it.name != new.name)));
            }
        }
        reads.truncate(MOST_READS);
        SourceLine {
            file: source.file.clone(),
            line: source.line,
            text: source.text.chars().take(LONGEST_TEXT).collect(),
            cycle: cycle as u64,
            assigns: assignment.map(|(it, name)| self.named(name, "", it.value, cycle)),
            is_clocked: assignment.is_some_and(|it| it.0.is_clocked),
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
        if inner.is_condition && (&inner.file, inner.line) == (&line.file, line.line) {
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
