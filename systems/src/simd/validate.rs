//! Translation validation: a symbolic proof, or else a concrete refutation, or else neither.
//!
//! Values that are built alike are equal at once. Others are compared as polynomials modulo 2^64,
//! within a budget that grows linearly with the programs. With no proof, both programs run on fixed
//! stores, and on any at which the polynomials differ. Concrete runs only ever refute.

use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::polynomial::{Budget, Point};
use super::program::{Pair, Scalar, Vector};
use super::prove::{Place, Prover};
use super::refute::{last_match, run};
use super::terms::Terms;

/// The budget grows with the programs and no faster, which keeps the time linear.
const BASE_WORK: usize = 3_000_000;
const WORK_PER_INSTRUCTION: usize = 40;
const SAMPLE_STORES: u64 = 24;

/// The answer of [`validate`].
#[derive(Clone, Debug, PartialEq, Eq)]
#[must_use]
pub enum Verdict {
    /// The vector program refines the scalar one from every store.
    Pass(Proof),
    /// It does not, and here is a store that shows it.
    Fail(Refutation),
    /// Neither a proof nor such a store was found.
    Inconclusive(Undecided),
}

/// How the programs were matched.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Proof {
    /// Entry m counts the vector instructions that matched m scalar ones.
    pub steps_histogram: [usize; 3],
}

/// A store from which the two runs cannot be matched. Both were executed on it.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Refutation {
    /// The initial value of every variable.
    pub store: Vec<(String, i64)>,
    /// The vector instruction that cannot be matched. `None` if that program ends too soon.
    pub vector_line: Option<usize>,
    /// The scalar instructions that it is compared with below. Empty if that program has ended.
    pub scalar_lines: Vec<usize>,
    /// Where the stores differ after those instructions. Never empty.
    pub differences: Vec<Difference>,
    /// Whether the difference lasts.
    pub final_stores: FinalStores,
}

/// One variable in the two runs.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Difference {
    /// Its name.
    pub variable: String,
    /// Its value in the scalar run.
    pub scalar: i64,
    /// Its value in the vector run.
    pub vector: i64,
}

/// How two programs that part ways compare at their ends.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum FinalStores {
    /// They differ in these variables, from the refutation's store.
    Differ(Vec<Difference>),
    /// They are equal from every store that was tried. Nothing is known of the others.
    EqualWhereTried,
    /// They are proved equal from every store: the programs differ only on the way.
    AlwaysEqual,
}

/// Why there is no answer.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Undecided {
    /// Both programs are empty.
    #[error("neither program has an instruction, so nothing was checked")]
    Empty,
    /// The proof got this far. A line is `None` at the end of its program.
    #[error(
        "the proof stops at {} of the vector program and {} of the scalar one, \
         and no store that was tried shows a difference",
        line_or_end(*vector_line),
        line_or_end(*scalar_line)
    )]
    Stuck {
        /// The first vector instruction that is not matched.
        vector_line: Option<usize>,
        /// The first scalar instruction that is not matched.
        scalar_line: Option<usize>,
    },
}

fn line_or_end(line: Option<usize>) -> String {
    line.map_or("the end".into(), |line| format!("line {line}"))
}

/// Whether, from every store, the run of `vector` is a skipping refinement of the run of `scalar`
/// with skips of at most two steps. The label is the whole store, and a finished program steps in
/// place, so a pass implies equal final stores.
pub fn validate(scalar: &Scalar, vector: &Vector) -> Verdict {
    let pair = Pair::new(scalar, vector);
    let instructions = pair.scalar.len() + pair.vector.len();
    if instructions == 0 {
        return Verdict::Inconclusive(Undecided::Empty);
    }
    let budget = || Budget(BASE_WORK + WORK_PER_INSTRUCTION * instructions);
    let sample = |number| sample_store(number, pair.variables.len());
    let (any_words, odd_words) = (sample(SAMPLE_STORES - 1), sample(SAMPLE_STORES - 2));
    let mut prover = Prover::new(&pair, Terms::new([&any_words, &odd_words], budget()));
    let furthest = match prover.align() {
        Ok(places) => return Verdict::Pass(proof(&places)),
        Err(furthest) => furthest,
    };

    let mut witnesses = std::mem::take(&mut prover.terms.witnesses);
    prover.terms.budget = budget();
    let ends_equal = prover.ends_equal();
    witnesses.append(&mut prover.terms.witnesses);
    let witnesses = witnesses.iter().map(|point| store_at(point, pair.variables.len()));

    // A store that changes the result is more telling than one that differs only on the way.
    let mut first_found = None;
    for store in (0..SAMPLE_STORES).map(sample).chain(witnesses) {
        let Some(place) = last_match(&pair, &store) else { continue };
        let found = refutation(&pair, &store, place, ends_equal);
        if found.final_stores != FinalStores::EqualWhereTried {
            return Verdict::Fail(found);
        }
        first_found.get_or_insert(found);
    }
    let stuck = Undecided::Stuck {
        vector_line: pair.vector.get(furthest.vector).map(|instruction| instruction.line),
        scalar_line: pair.scalar.get(furthest.scalar).map(|instruction| instruction.line),
    };
    first_found.map_or(Verdict::Inconclusive(stuck), Verdict::Fail)
}

fn proof(places: &[Place]) -> Proof {
    let mut steps_histogram = [0; 3];
    for step in places.windows(2).filter(|step| step[1].vector > step[0].vector) {
        steps_histogram[step[1].scalar - step[0].scalar] += 1;
    }
    Proof { steps_histogram }
}

/// Small values come first, to be checked by eye. Odd ones survive long chains of products.
fn sample_store(number: u64, variables: usize) -> Vec<i64> {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(number);
    let value = |variable| match number {
        0 => variable as i64 + 2,
        1..4 => random.random_range(1..10),
        4..8 => random.random_range(-50..50) | 1,
        _ if number.is_multiple_of(2) => random.random::<i64>() | 1,
        _ => random.random(),
    };
    (0..variables).map(value).collect()
}

fn store_at(point: &Point, variables: usize) -> Vec<i64> {
    let mut store = vec![0; variables];
    point.iter().for_each(|&(variable, value)| store[variable] = value as i64);
    store
}

fn refutation(pair: &Pair<'_>, store: &[i64], place: Place, ends_equal: bool) -> Refutation {
    let differences = |scalar_end: usize, vector_end: usize| {
        let scalar = run(&pair.scalar[..scalar_end], store);
        let values = scalar.into_iter().zip(run(&pair.vector[..vector_end], store));
        let differing = pair.variables.iter().zip(values).filter(|(_, (a, b))| a != b);
        let difference = |(name, (scalar, vector)): (&str, _)| Difference {
            variable: name.into(),
            scalar,
            vector,
        };
        differing.map(difference).collect::<Vec<_>>()
    };
    let unmatched = pair.vector.get(place.vector);
    let lanes = unmatched.map_or(1, |instruction| instruction.lanes().count());
    let scalar_end = pair.scalar.len().min(place.scalar + lanes);
    let at_the_end = differences(pair.scalar.len(), pair.vector.len());
    Refutation {
        store: pair.variables.iter().map(String::from).zip(store.iter().copied()).collect(),
        vector_line: unmatched.map(|instruction| instruction.line),
        scalar_lines: pair.scalar[place.scalar..scalar_end].iter().map(|step| step.line).collect(),
        differences: differences(scalar_end, pair.vector.len().min(place.vector + 1)),
        final_stores: match (at_the_end.is_empty(), ends_equal) {
            (false, _) => FinalStores::Differ(at_the_end),
            (true, false) => FinalStores::EqualWhereTried,
            (true, true) => FinalStores::AlwaysEqual,
        },
    }
}
