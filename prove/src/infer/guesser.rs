//! Guesses why a state cannot occur: a few atoms that hold in it, and together in no sampled state.

use rustc_hash::{FxHashMap, FxHashSet};
use skipref_toolchain::{Limit, Result};

use super::cubes::{self, Candidate};
use super::phrase::{Atom, INDEX, OTHER_INDEX, Phrases};
use super::pointers::Circles;
use super::samples::{RANDOM_ROWS, Samples};
use super::stored;
use super::waking::Waking;
use super::words::Words;
use super::{atoms, queue};
use crate::problem::{Invariant, Problem};
use skipref_netlist::{Influence, Run, Term};

const MOST_FACTS: usize = 30_000;
/// The 64-row words for states of which only a part is known.
const PARTIAL_WORDS: usize = 8;
/// What each atom of a guess costs beyond its own, and each cell that has no part in the failure.
const LENGTH_COST: f32 = 0.5;
const NEARBY_COST: f32 = 0.5;
const STRANGER_COST: f32 = 1.5;
const MOST_IN_A_HARVEST: usize = 1000;

/// An atom, for one entry or pair of entries.
struct Fact {
    atom: usize,
    place: usize,
    term: Term,
    cells: Vec<usize>,
    /// For each level, a bit for each state that has it: those reached, and then the partial ones.
    rows: [Vec<u64>; 2],
    /// For each level, how seldom it occurs, in bits.
    surprise: [f32; 2],
}

/// A fact by its number, at a level.
type Literal = (usize, bool);

pub(super) struct Guesser<'a> {
    problem: &'a Problem<'a>,
    atoms: Vec<Atom>,
    facts: Vec<Fact>,
    by_term: FxHashMap<Term, usize>,
    /// The 64-row words of reached states.
    words: usize,
    partial_rows: usize,
    given_up: FxHashSet<(Term, bool)>,
    /// Sets of guesses that no failed step need ask for, in the order in which to try them.
    pub openings: Vec<Vec<Invariant>>,
    pub circles: Circles,
    pub waking: Waking,
}

fn ones_in(rows: &[u64]) -> f32 {
    rows.iter().map(|word| word.count_ones()).sum::<u32>() as f32
}

impl<'a> Guesser<'a> {
    /// With the states of `cycles` of simulation.
    pub fn new(problem: &'a Problem<'a>, cycles: u64) -> Result<Self> {
        let mut samples = Samples::collect(problem, cycles)?;
        let words = samples.reached / 64;
        let (facts, by_term, given_up, openings, circles, waking) = Default::default();
        let mut guesser = Self {
            problem,
            atoms: Vec::new(),
            facts,
            by_term,
            words,
            partial_rows: 0,
            given_up,
            openings,
            circles,
            waking,
        };
        if words > 0 {
            let vocabulary = Words::of(problem, &mut samples);
            for atom in atoms::all(problem, &vocabulary, samples.reached) {
                Limit::check()?;
                guesser.add(atom, &samples);
            }
            let [shape, mut contents] = queue::guesses(problem, &mut samples, &vocabulary.all)?;
            if let Some(memory) = problem.statement.follower().filter(|it| it.access().is_some()) {
                let say = Phrases(problem.system);
                contents.extend(stored::guesses(say, &samples, &vocabulary.all, memory.lanes()));
            }
            guesser.circles = vocabulary.circles;
            guesser.waking = Waking::guess(problem, &samples, &vocabulary.all);
            let all = [vocabulary.orders, shape, contents];
            guesser.openings = all.into_iter().filter(|it| !it.is_empty()).collect();
        }
        Ok(guesser)
    }

    fn add(&mut self, atom: Atom, samples: &Samples) {
        let system = self.problem.system;
        for (place, &term) in atom.terms.iter().enumerate() {
            if self.facts.len() >= MOST_FACTS
                || self.by_term.contains_key(&term)
                || !samples.determine(term)
            {
                continue;
            }
            let high = samples.rows_where(term);
            let low: Vec<u64> = high.iter().map(|word| !word).collect();
            let surprise = [&low, &high].map(|rows| match ones_in(&rows[..self.words]) {
                0.0 => -(ones_in(&rows[self.words..]).max(0.5) / RANDOM_ROWS as f32).log2(),
                seen => -(seen / samples.reached as f32).log2(),
            });
            let rows = [low, high].map(|rows| [&rows[..self.words], &[0; PARTIAL_WORDS]].concat());
            let cells = self.problem.cells.behind(system, term);
            self.by_term.insert(term, self.facts.len());
            self.facts.push(Fact { atom: self.atoms.len(), place, term, cells, rows, surprise });
        }
        self.atoms.push(atom);
    }

    fn candidate(&self, (fact, level): Literal, extra: f32, matters: bool) -> Candidate<'_> {
        let Fact { atom, rows, surprise, .. } = &self.facts[fact];
        let (rows, surprise) = (&rows[usize::from(level)], surprise[usize::from(level)]);
        Candidate { rows, surprise, cost: self.atoms[*atom].cost + LENGTH_COST + extra, matters }
    }

    /// The most surprise of a guess whose absence from the samples is unlikely to be chance.
    fn credible(&self) -> f32 {
        (64.0 * self.words as f32).log2() - 2.0
    }

    /// Guesses that rule out a state of `run` before its last, in which `broken` fails.
    pub fn against(&self, run: &mut Run, broken: Term) -> Vec<Invariant> {
        let (problem, system) = (self.problem, self.problem.system);
        let needs = Influence::behind(run, broken);
        for cycle in (0..run.last).rev() {
            let from_power_up = !run.holds(problem.is_checked, cycle);
            if from_power_up && !problem.is_initialised.contains(&true) {
                continue;
            }
            let mut costs = vec![STRANGER_COST; problem.cells.all.len()];
            let nearby =
                Influence::whole(system, [problem.legal]).leaves(system, Some((run, cycle)));
            problem.cells.among(&nearby).into_iter().for_each(|cell| costs[cell] = NEARBY_COST);
            problem.cells.among(&needs[cycle]).into_iter().for_each(|cell| costs[cell] = 0.0);
            let (mut literals, mut candidates) = (Vec::new(), Vec::new());
            for (at, fact) in self.facts.iter().enumerate() {
                let matters = fact.cells.iter().any(|cell| costs[*cell] == 0.0);
                if matters || fact.cells.len() <= 2 {
                    let extra: f32 = fact.cells.iter().map(|cell| costs[*cell]).sum();
                    literals.push((at, run.holds(fact.term, cycle)));
                    candidates.push(self.candidate(
                        literals[literals.len() - 1],
                        extra.min(5.0),
                        matters,
                    ));
                }
            }
            let guess = |cube: &[usize]| {
                self.guess(cube.iter().map(|at| literals[*at]).collect(), from_power_up)
            };
            let guesses = cubes::cheapest(&candidates, self.words, self.credible(), &guess);
            if !guesses.is_empty() {
                return guesses;
            }
        }
        Vec::new()
    }

    /// The simplest guesses of all, whatever is to be proved.
    pub fn harvest(&self) -> Vec<Invariant> {
        let mut literals: Vec<Literal> =
            (0..self.facts.len()).flat_map(|it| [(it, false), (it, true)]).collect();
        let cost = |literal: &Literal| self.candidate(*literal, 0.0, true).cost;
        literals.sort_by(|a, b| cost(a).total_cmp(&cost(b)));
        let (never, seen): (Vec<Literal>, Vec<Literal>) =
            literals.iter().partition(|it| self.is_unseen(&[**it]));
        let seen = &seen[..seen.len().min(200)];
        let pairs = seen
            .iter()
            .enumerate()
            .flat_map(|(at, a)| seen[..at].iter().map(move |b| vec![*a, *b]));
        let are_apart =
            |pair: &Vec<Literal>| self.facts[pair[0].0].cells != self.facts[pair[1].0].cells;
        let cubes = never
            .into_iter()
            .map(|it| vec![it])
            .chain(pairs.filter(are_apart).filter(|it| self.is_unseen(it)));
        let mut known = FxHashSet::default();
        let guesses =
            cubes.filter_map(|cube| self.guess(cube, false)).filter(|it| known.insert(it.holds));
        guesses.take(MOST_IN_A_HARVEST).collect()
    }

    fn is_unseen(&self, cube: &[Literal]) -> bool {
        let word = |at: usize| {
            cube.iter().map(move |(fact, level)| self.facts[*fact].rows[usize::from(*level)][at])
        };
        (0..self.words + PARTIAL_WORDS)
            .all(|at| word(at).fold(u64::MAX, |all, rows| all & rows) == 0)
    }

    /// That `cube` never holds: for every entry if the samples allow, or else as it stands.
    fn guess(&self, mut cube: Vec<Literal>, from_power_up: bool) -> Option<Invariant> {
        let is_initialised = |(fact, _): &Literal| {
            self.facts[*fact].cells.iter().all(|it| self.problem.is_initialised[*it])
        };
        (!from_power_up || cube.iter().any(is_initialised)).then_some(())?;
        cube.sort_unstable();
        let parts: Vec<(&Atom, usize, Vec<usize>, bool)> = (cube.iter())
            .map(|(fact, level)| {
                let Fact { atom, place, .. } = self.facts[*fact];
                let (entries, indices) = self.atoms[atom].indices(place);
                (&self.atoms[atom], entries, indices, *level)
            })
            .collect();
        let mut indices: Vec<usize> = Vec::new();
        for index in parts.iter().flat_map(|part| &part.2) {
            indices.extend((!indices.contains(index)).then_some(index));
        }
        let mut lengths = parts.iter().map(|part| part.1).filter(|entries| *entries > 1);
        let length = lengths.next().filter(|first| lengths.all(|it| it == *first)).unwrap_or(0);
        // To compare an index with a pointer says something only of the entries of an array.
        let selects = parts.iter().any(|part| part.0.texts[1].contains(&format!("[{INDEX}]")));
        let spreads =
            Spread::all(&indices, length).into_iter().filter(|_| selects || indices.is_empty());
        spreads.filter(|spread| spread.each != Some(1)).find_map(|spread| {
            let system = self.problem.system;
            let role = |index: &usize| indices.iter().position(|it| it == index).unwrap_or(0);
            let mut clauses = Vec::new();
            for choice in &spread.choices {
                let terms = parts.iter().map(|(atom, entries, own, level)| {
                    (
                        atom.terms
                            [own.iter().fold(0, |place, it| place * entries + choice[role(it)])],
                        *level,
                    )
                });
                let literals =
                    terms.clone().map(|(term, level)| Some((*self.by_term.get(&term)?, level)));
                self.is_unseen(&literals.collect::<Option<Vec<_>>>()?).then_some(())?;
                clauses.push(
                    system.some(
                        terms.map(|(term, level)| if level { system.not(term) } else { term }),
                    ),
                );
            }
            let text = |(atom, _, own, level): &(&Atom, usize, Vec<usize>, bool)| {
                let marks = [INDEX, OTHER_INDEX].into_iter().zip(own);
                let text = atom.texts[usize::from(!level)].clone();
                marks.fold(text, |text, (mark, index)| {
                    text.replace(mark, &spread.names[role(index)])
                })
            };
            let texts: Vec<String> =
                spread.exception.iter().cloned().chain(parts.iter().map(text)).collect();
            let cost = parts.iter().map(|part| part.0.cost + LENGTH_COST).sum();
            let (holds, value) = (system.every(clauses), texts.join(" || "));
            let guess = Invariant { holds, value, each: spread.each, from_power_up, cost };
            let is_new = |it: &Invariant| !self.given_up.contains(&(it.holds, from_power_up));
            self.problem.variants(guess).into_iter().find(is_new)
        })
    }

    /// Never guesses `invariant` again.
    pub fn give_up(&mut self, invariant: &Invariant) {
        self.given_up.insert((invariant.holds, invariant.from_power_up));
    }

    /// Takes the last state of `run` as reached, in the cells that decide `invariant` there.
    pub fn admit(&mut self, run: &mut Run, invariant: &Invariant) {
        let (system, last) = (self.problem.system, run.last);
        let needs = Influence::whole(system, [invariant.holds]).leaves(system, Some((run, last)));
        let cells = self.problem.cells.among(&needs);
        let (word, bit) =
            (self.words + self.partial_rows / 64 % PARTIAL_WORDS, 1 << (self.partial_rows % 64));
        self.partial_rows += 1;
        for fact in &mut self.facts {
            fact.rows.iter_mut().for_each(|rows| rows[word] &= !bit);
            if fact.cells.iter().all(|cell| cells.contains(cell)) {
                fact.rows[usize::from(run.holds(fact.term, last))][word] |= bit;
            }
        }
    }
}

/// The entries for which a guess about some of them is made.
struct Spread {
    /// Each is an entry for each index of the guess.
    choices: Vec<Vec<usize>>,
    /// What the text has for each index.
    names: Vec<String>,
    /// How many values `$i` takes, and for which of them nothing is claimed.
    each: Option<usize>,
    exception: Option<String>,
}

impl Spread {
    /// For a guess about `indices` of arrays of `length`, the widest first.
    fn all(indices: &[usize], length: usize) -> Vec<Self> {
        let of = |each: usize, names: &[String], choice: &dyn Fn(usize) -> Vec<usize>| Self {
            choices: (0..each).map(choice).filter(|it| it.len() < 2 || it[0] != it[1]).collect(),
            names: names.to_vec(),
            each: Some(each),
            exception: None,
        };
        let (i, mut all) = ("$i".to_owned(), Vec::new());
        match *indices {
            _ if length == 0 => {}
            [_] => all.push(of(length, &[i], &|at| vec![at])),
            [first, second] => {
                let names = [format!("$i / {length}"), format!("$i % {length}")];
                let pairs = of(length * length, &names, &|at| vec![at / length, at % length]);
                all.extend(
                    (length <= 16).then(|| Self { exception: Some(names.join(" == ")), ..pairs }),
                );
                let step = (second + length - first) % length;
                let names = [i.clone(), format!("($i + {step}) % {length}")];
                all.push(of(length, &names, &|at| vec![at, (at + step) % length]));
                let offsets = [first, second].map(|index| index - first.min(second));
                let names =
                    offsets.map(|it| if it == 0 { i.clone() } else { format!("$i + {it}") });
                all.push(of(length - first.abs_diff(second), &names, &|at| {
                    offsets.map(|it| at + it).into()
                }));
            }
            _ => {}
        }
        let names = indices.iter().map(usize::to_string).collect();
        all.push(Self { choices: vec![indices.to_vec()], names, each: None, exception: None });
        all
    }
}
