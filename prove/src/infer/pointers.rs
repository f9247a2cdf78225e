//! Guesses how the pointers that cross between clocks, and their delayed copies, trail each other.
//!
//! A pointer counts round a circle, in binary or in Gray code. A flag that toggles is one of one bit.

use std::collections::BTreeSet;

use skipref_check::clocks::Row;
use skipref_netlist::column::{Column, mask};
use skipref_netlist::{Op, System, Term, Terms};

use super::phrase::{Phrase, Phrases};
use super::samples::Samples;
use super::words::{Word, is_of_design};
use crate::cells::selectable;
use crate::problem::{Invariant, Problem};

const WIDEST: usize = 26;

/// What the crossings of a design suggest.
#[derive(Default)]
pub(super) struct Trails {
    /// Pointers in binary, and how far one is ahead of another.
    pub words: Vec<Phrase>,
    pub guesses: Vec<Invariant>,
    pub circles: Circles,
}

/// How long a wait lasts depends on which pointers have caught up with which, and not on where they are.
#[derive(Default, PartialEq, Eq)]
pub(crate) struct Circles {
    /// The flip-flops of the pointers, each as a leaf and a bit.
    pub bits: BTreeSet<(Term, usize)>,
    /// That two pointers are level, or as far apart as they can be. Each reads only state.
    pub predicates: BTreeSet<Term>,
}

/// A register, read as a number in one of the two codes.
struct Pointer {
    phrase: Phrase,
    column: Column,
    /// Its value by its flip-flops alone, whatever an asynchronous reset makes of those.
    stored: Term,
    bits: Vec<(Term, usize)>,
    /// Whether it crosses to another clock.
    is_sent: bool,
}

/// One that is never far behind another, with how far it is in each sampled state.
struct Follower<'a> {
    pointer: &'a Pointer,
    lag: Phrase,
    lags: Vec<u64>,
}

fn phrase_of(problem: &Problem, row: &Row) -> Option<Phrase> {
    let (system, mut texts, mut terms) = (problem.system, Vec::new(), Vec::new());
    let word_of = |(variable, bit): (usize, usize)| (variable, bit / problem.state[variable].width);
    for run in row.chunk_by(|a, b| word_of(*a) == word_of(*b) && a.1 + 1 == b.1) {
        let (variable, first) = (&problem.state[run[0].0], run[0].1);
        let (name, low) = (variable.word_name(first / variable.width), first % variable.width);
        let whole = selectable(&name, &*problem.statement.type_of(&name)?);
        terms.push(system.slice(system.find(&format!("dut.{}", variable.name))?, first, run.len()));
        texts.push(match run.len() {
            all if all == variable.width && whole == name => name,
            all if all == variable.width => whole,
            1 => format!("{whole}[{low}]"),
            bits => format!("{whole}[{}:{low}]", low + bits - 1),
        });
    }
    texts.reverse();
    let text = if texts.len() > 1 { format!("{{{}}}", texts.join(", ")) } else { texts.pop()? };
    Some(Phrase { text, terms: vec![system.concat(&terms)], is_signed: false, cost: 1.0 })
}

fn ungray(terms: &System, code: Term) -> Term {
    let above = terms.each_bit(code).rev().scan(terms.truth(false), |odd, bit| {
        *odd = terms.binary(Op::Xor, *odd, bit);
        Some(*odd)
    });
    terms.concat(&Vec::from_iter(Vec::from_iter(above).into_iter().rev()))
}

/// A register as it stands, and if it is more than a flag, as a Gray code. Each comes with its stored form.
fn readings(system: &System, code: &Phrase) -> Vec<(Phrase, Term)> {
    let whole = code.terms[0];
    let bit = |(at, origin): (usize, Option<(Term, u64)>)| {
        let (term, at) = origin.map_or((whole, at), |(leaf, at)| (leaf, at as usize));
        system.slice(term, at, 1)
    };
    let bits = system.storage(whole).0.into_iter().enumerate().map(bit);
    let stored = system.concat(&Vec::from_iter(bits));
    let decoded = Phrase {
        text: format!("$ungray({})", code.text),
        terms: vec![ungray(system, whole)],
        is_signed: false,
        cost: code.cost + 0.5,
    };
    let decoded = (system.width(whole) > 1).then(|| (decoded, ungray(system, stored)));
    [(code.clone(), stored)].into_iter().chain(decoded).collect()
}

pub(super) fn trails(problem: &Problem, samples: &mut Samples, words: &[Word]) -> Trails {
    let (say, mut trails) = (Phrases(problem.system), Trails::default());
    let rows = problem.statement.clocks.chains.iter().flat_map(|it| it.iter().enumerate());
    let mut rows =
        Vec::from_iter(rows.filter_map(|(stage, it)| Some((phrase_of(problem, it)?, stage == 0))));
    rows.sort_by_key(|it| !it.1);
    let widths = BTreeSet::from_iter(rows.iter().map(|it| say.width(&it.0)));
    // A binary pointer may stand beside its code, and a decoded copy after the last stage.
    let others = words
        .iter()
        .filter(|it| it.is_stored && it.entries() == 1 && it.width > 1 && is_of_design(&it.phrase));
    rows.extend(others.map(|it| (it.phrase.clone(), false)));
    let mut seen = BTreeSet::<Term>::new();
    rows.retain(|it| samples.determine(it.0.terms[0]) && seen.insert(it.0.terms[0]));
    for width in widths.into_iter().filter(|it| *it <= WIDEST) {
        let mut pointers = Vec::new();
        for (phrase, is_sent) in rows.iter().filter(|it| say.width(&it.0) == width) {
            let origins = problem.system.storage(phrase.terms[0]).0.into_iter().flatten();
            let bits = Vec::from_iter(origins.map(|(leaf, bit)| (leaf, bit as usize)));
            for (phrase, stored) in readings(problem.system, phrase) {
                let column = samples.keep(phrase.terms[0]);
                let varies =
                    column.low()[..samples.reached].iter().any(|it| *it != column.low()[0]);
                let (is_sent, bits) = (*is_sent, bits.clone());
                pointers.extend(varies.then_some(Pointer {
                    phrase,
                    column,
                    stored,
                    bits,
                    is_sent,
                }));
            }
        }
        let heads = pointers.iter().filter(|it| it.is_sent);
        let mut heads =
            Vec::from_iter(heads.map(|it| (it, followers(say, it, &pointers, samples.reached))));
        heads.sort_by_key(|it| std::cmp::Reverse(it.1.len()));
        let mut placed = BTreeSet::new();
        for (head, followers) in heads {
            // Any flag is within one step of any other.
            if followers.len() > 1 && (width == 1 || !placed.contains(&head.phrase.terms[0])) {
                placed.extend(followers.iter().map(|it| it.pointer.phrase.terms[0]));
                trails.add(say, head, &followers);
            }
        }
    }
    trails.guesses.retain(|it| problem.system.level(it.holds).is_none());
    trails
}

/// Those of `all` that are never more than half a circle behind `head`, the nearest first.
fn followers<'a>(
    say: Phrases,
    head: &Pointer,
    all: &'a [Pointer],
    rows: usize,
) -> Vec<Follower<'a>> {
    let width = say.width(&head.phrase);
    let follower = |pointer: &'a Pointer| {
        let pairs = head.column.low()[..rows].iter().zip(pointer.column.low());
        let lags = pairs.map(|(head, own)| {
            Some(head.wrapping_sub(*own) & mask(width)).filter(|it| *it <= 1 << (width - 1))
        });
        let lag = say.sum(width, &[(1, &head.phrase), (-1, &pointer.phrase)]);
        Some(Follower { pointer, lag, lags: lags.collect::<Option<_>>()? })
    };
    let mut followers = Vec::from_iter(
        all.iter().filter(|it| it.phrase.terms != head.phrase.terms).filter_map(follower),
    );
    followers.sort_by_key(|it| it.lags.iter().sum::<u64>());
    followers
}

impl Trails {
    fn add(&mut self, say: Phrases, head: &Pointer, followers: &[Follower]) {
        let (is_flag, mut claims, mut distinct) =
            (say.width(&head.phrase) == 1, Vec::new(), Vec::<&Follower>::new());
        for it in followers {
            let twin = distinct.iter().find(|other| other.lags == it.lags).map(|it| it.pointer);
            match twin.or(it.lags.iter().all(|lag| *lag == 0).then_some(head)) {
                Some(twin) => claims.push(say.equal(&it.pointer.phrase, &twin.phrase)),
                None => distinct.push(it),
            }
        }
        let leads = |a: &Follower, b: &Follower| a.lags.iter().zip(&b.lags).all(|(a, b)| a <= b);
        for (at, it) in distinct.iter().enumerate() {
            let behind = Vec::from_iter(distinct[at + 1..].iter().filter(|other| leads(it, other)));
            let next = behind
                .iter()
                .enumerate()
                .filter(|(at, own)| !behind[..*at].iter().any(|other| leads(other, own)));
            claims.extend(next.map(|(_, other)| say.at_most(&it.lag, &other.lag)));
            let most = it.lags.iter().copied().max().unwrap_or(0);
            claims.extend(
                (behind.is_empty() && !is_flag).then(|| say.at_most(&it.lag, &say.number(most))),
            );
            if it.pointer.is_sent && !is_flag || is_flag && !behind.is_empty() {
                self.words.push(Phrase { cost: 1.5, ..it.lag.clone() });
                self.words.push(it.pointer.phrase.clone());
            }
            // A word waits at the far side until the flag that it came with is answered.
            let answers = behind.iter().filter(|other| is_flag && other.pointer.is_sent);
            let waiting = answers
                .map(|other| say.sum(1, &[(1, &it.pointer.phrase), (-1, &other.pointer.phrase)]));
            self.words.extend(waiting);
        }
        if !is_flag {
            self.circles.add(say.0, head, followers, &distinct);
        }
        self.words.push(head.phrase.clone());
        self.guesses.extend(claims.iter().map(|it| say.invariant(&[(it, true)])));
    }
}

impl Circles {
    fn add(&mut self, terms: &Terms, head: &Pointer, all: &[Follower], distinct: &[&Follower]) {
        let pointers = [head].into_iter().chain(all.iter().map(|it| it.pointer));
        let stored = pointers.flat_map(|it| it.bits.iter().copied());
        self.bits.extend(stored);
        let (head, width) = (head.stored, terms.width(head.stored));
        for (at, it) in distinct.iter().enumerate() {
            let (own, most) = (it.pointer.stored, it.lags.iter().copied().max().unwrap_or(0));
            let ahead = distinct[..at].iter().map(|it| it.pointer.stored).chain([head]);
            self.predicates.extend(ahead.map(|other| terms.equal(own, other)));
            let lag = terms.binary(Op::Sub, head, own);
            self.predicates.insert(terms.equal(lag, terms.number(width, most)));
        }
    }
}
