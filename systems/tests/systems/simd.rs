//! The vectoriser and the validator, against an interpreter that shares no code with them.

use std::collections::BTreeMap;

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::RngSeed;
use skipref_refinement::{Monitor, TransitionSystem, from_fn};
use skipref_systems::simd::{
    FinalStores, Refutation, Scalar, Undecided, Vector, Verdict, validate, vectorize,
};

type Store = BTreeMap<String, i64>;

const HALF: &str = "-9223372036854775808";

/// Every store of a run. In these tests `;` ends an instruction.
fn stores(program: &str, initial: &Store) -> Vec<Store> {
    let mut stores = vec![initial.clone()];
    for instruction in program.split(';').filter(|text| !text.trim().is_empty()) {
        let before = stores[stores.len() - 1].clone();
        let mut after = before.clone();
        for lane in instruction.split('|') {
            let words: Vec<_> = lane.split_whitespace().collect();
            let [a, b] =
                [words[2], words[3]].map(|word| word.parse().unwrap_or_else(|_| before[word]));
            let value = match words[0] {
                "add" => a.wrapping_add(b),
                "sub" => a.wrapping_sub(b),
                _ => a.wrapping_mul(b),
            };
            after.insert(words[1].into(), value);
        }
        stores.push(after);
    }
    stores
}

/// Whether the general monitor accepts the vector run, and then its endless steps in place.
fn refines_from(initial: &Store, scalar: &str, vector: &str) -> bool {
    let (scalar, vector) = (stores(scalar, initial), stores(vector, initial));
    let end = scalar.len() - 1;
    // States past the end only carry the vector machine's stores to the monitor as labels.
    let spec = from_fn(|&pc: &usize| [end.min(pc + 1)])
        .with_label(|&pc| scalar.get(pc).unwrap_or_else(|| &vector[pc - scalar.len()]));
    let last = vector.len() - 1;
    let mut monitor = Monitor::bounded(&spec, 0, last, 2);
    (1..=last + scalar.len())
        .map(|pc| pc.min(last))
        .all(|pc| monitor.step(&(scalar.len() + pc), last - pc).is_ok())
}

/// Validates, and checks any refutation by running it.
fn verdict(scalar: &str, vector: &str) -> Verdict {
    let lines = |text: &str| text.replace(';', "\n");
    let verdict = validate(&lines(scalar).parse().unwrap(), &lines(vector).parse().unwrap());
    if let Verdict::Fail(why) = &verdict {
        let store = why.store.iter().cloned().collect();
        assert!(!refines_from(&store, scalar, vector));
        assert!(!why.differences.is_empty());
        let ends_differ = stores(scalar, &store).last() != stores(vector, &store).last();
        assert_eq!(matches!(why.final_stores, FinalStores::Differ(_)), ends_differ);
    }
    verdict
}

#[track_caller]
fn passes(scalar: &str, vector: &str) -> [usize; 3] {
    match verdict(scalar, vector) {
        Verdict::Pass(proof) => proof.steps_histogram,
        other => panic!("{other:?}"),
    }
}

#[track_caller]
fn fails(scalar: &str, vector: &str) -> Refutation {
    match verdict(scalar, vector) {
        Verdict::Fail(why) => why,
        other => panic!("{other:?}"),
    }
}

fn vectorized(scalar: &str) -> String {
    let vector = vectorize(&scalar.replace(';', "\n").parse().unwrap()).to_string();
    vector.lines().skip(1).collect::<Vec<_>>().join("; ")
}

#[test]
fn only_independent_neighbours_are_packed() {
    assert_eq!(vectorized("add x a b; mul y a 2"), "add x a b | mul y a 2");
    assert_eq!(vectorized("add x a b; mul a b b"), "add x a b | mul a b b");
    assert_eq!(vectorized("add x a b; mul y a x"), "add x a b; mul y a x");
    assert_eq!(vectorized("add x a b; mul x a b"), "add x a b; mul x a b");
}

#[test]
fn packing_a_dependent_pair_is_refuted() {
    let why = fails("add x a b; mul y x c", "add x a b | mul y x c");
    assert_eq!((why.vector_line, why.scalar_lines), (Some(1), vec![1, 2]));
    assert_eq!(why.differences[0].variable, "y");
}

#[test]
fn swapping_the_operands_of_sub_is_refuted() {
    assert_eq!(passes("add x a b; mul y a b", "mul y b a | add x b a"), [0, 0, 1]);
    let why = fails("add x a b; sub y a b", "add x a b | sub y b a");
    assert_eq!(why.differences[0].scalar, -why.differences[0].vector);
}

#[test]
fn dropping_a_lane_is_refuted() {
    assert_eq!(fails("add x a b; sub y a b", "sub y a b").vector_line, Some(1));
    assert_eq!(fails("add x a b; sub y a b", "add x a b").vector_line, None);
}

#[test]
fn leftover_instructions_count_unless_they_do_nothing() {
    assert!(fails("add x a b", "add x a b; add t x 1").scalar_lines.is_empty());
    assert_eq!(fails("add x a b", "").scalar_lines, [1]);
    assert_eq!(passes("add x a b", "add x a b; mul x x 1"), [1, 1, 0]);
    assert_eq!(passes("add x a b; add x a b; sub x x 0; mul a a 1", "add x a b"), [0, 1, 0]);
    assert_eq!(verdict("", ""), Verdict::Inconclusive(Undecided::Empty));
}

#[test]
fn equal_final_stores_are_reported_when_the_way_there_differs() {
    let reordered = fails("add x a 1; add y a 2; add z a 3", "add z a 3 | add x a 1; add y a 2");
    assert_eq!(reordered.final_stores, FinalStores::AlwaysEqual);
    let skip_of_three = fails("add x x 1; add x x 1; add x x 1", "add x x 3");
    assert_eq!(skip_of_three.final_stores, FinalStores::AlwaysEqual);
}

#[test]
fn algebra_may_use_what_earlier_instructions_computed() {
    assert_eq!(passes("add x a a; mul x x b", "mul x a 2; mul x b x"), [0, 2, 0]);
    assert_eq!(passes("add x x 1; add x x 1", "add x x 2"), [0, 0, 1]);
    let start = "add s a b; sub d a b; mul p a a | mul q b b";
    passes(&format!("{}; mul r s d", start.replace('|', ";")), &format!("{start}; sub r p q"));
}

#[test]
fn arithmetic_wraps() {
    passes(&format!("mul x a {HALF}; add x x x"), "sub x a a");
    // The difference is 2^63 (a^2 - a): not the zero polynomial, yet always zero.
    passes(&format!("mul x a a; mul x x {HALF}"), &format!("mul x a {HALF}"));
    fails(&format!("mul x a {HALF}"), "mul x a 0");
}

/// 2^63 times a product of `factors` factors, all odd only if the variables alternate in parity.
fn needle(factors: usize) -> String {
    let factor = |n: usize| format!("add t v{n} {}; mul p p t; ", n % 2);
    format!("mul p p {HALF}; {}", (0..factors).map(factor).collect::<String>())
}

#[test]
fn a_difference_on_one_store_in_100_000_is_found() {
    let start = needle(16);
    fails(&format!("{start} add x x p"), &format!("{start} add x x 0"));
}

#[test]
fn a_difference_too_hard_to_find_is_inconclusive() {
    let start = needle(80);
    let stuck = Undecided::Stuck { vector_line: None, scalar_line: Some(162) };
    let verdict = verdict(&format!("{start} add x x p"), &format!("{start} add x x 0"));
    assert_eq!(verdict, Verdict::Inconclusive(stuck));
}

/// The vector program's second step stutters if `a` is odd, and otherwise does the scalar one's.
#[test]
fn a_match_that_depends_on_the_store_is_inconclusive() {
    let scalar = format!("add c {HALF} 0; mul c a 0");
    let vector = format!("add c {HALF} 0; mul c a c; mul c a 0");
    assert!(matches!(verdict(&scalar, &vector), Verdict::Inconclusive(Undecided::Stuck { .. })));
}

#[test]
fn huge_degrees_do_not_stop_a_local_proof() {
    let start = "mul x x x; add x x y; ".repeat(200);
    passes(&format!("{start} add z x x"), &format!("{start} mul z x 2"));
}

#[test]
fn text_is_read_as_people_write_it() {
    let text = "\u{feff}# Note\rFORMAT 1\r\n\tADD x, a, 0xFF # why\n\nSub y -0x10 010|mul z,+1,é\n";
    let expected = "format 1\nadd x a 255\nsub y -16 10 | mul z 1 é\n";
    assert_eq!(text.parse::<Vector>().unwrap().to_string(), expected);
}

#[test]
fn errors_name_the_line_and_the_cause() {
    let check = |text: &str, start: &str| {
        let message = text.parse::<Vector>().unwrap_err().to_string();
        assert!(message.starts_with(start), "{message}");
    };
    check("\nadd x a b | sub x a b", "line 2: both lanes write `x`");
    check("add x a b | add y a b | add z a b", "line 1: an instruction has at most two lanes");
    check("add x a b |", "line 1: an operation is missing");
    check("div x a b", "line 1: `div` is not an operation");
    check("add x a", "line 1: `add` takes a target and two operands");
    check("add x 1,000", "line 1: `add` takes a target and two operands");
    check("add 5 a b", "line 1: `5` is not a name");
    check("add x a 18446744073709551616", "line 1: `18446744073709551616` is not a decimal");
    check("format 2", "line 1: format `2` is not known; this release reads format 1");
    check("add x a b\nformat 1", "line 2: `format` must come before everything else");
    let error = "add x a b | add y a b".parse::<Scalar>().unwrap_err();
    assert_eq!(error.cause, "a scalar program cannot have `|`");
}

const VARIABLES: [&str; 3] = ["a", "b", "c"];

fn operation() -> impl Strategy<Value = String> {
    let operand = || select(&["a", "b", "c", "a", "b", "c", "0", "1", "-1", "2", HALF][..]);
    (select(&["add", "sub", "mul"][..]), select(&VARIABLES[..]), operand(), operand())
        .prop_map(|(operator, target, left, right)| format!("{operator} {target} {left} {right}"))
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 2000,
        rng_seed: RngSeed::Fixed(2015),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn the_vectorisers_output_validates(operations in vec(operation(), 1..30)) {
        let scalar = operations.join("; ");
        let [stutters, steps, skips] = passes(&scalar, &vectorized(&scalar));
        prop_assert_eq!((stutters, steps + 2 * skips), (0, operations.len()));
    }

    /// Drops, replaces, inserts and packs operations with no regard for dependences.
    #[test]
    fn a_careless_translation_passes_only_if_it_refines(
        edits in vec((operation(), 0..12u8, operation()), 1..6),
        values in vec(prop::array::uniform3(prop_oneof![-2..4i64, any::<i64>()]), 12),
    ) {
        let scalar = edits.iter().map(|edit| edit.0.as_str()).collect::<Vec<_>>().join("; ");
        let mut vector: Vec<String> = Vec::new();
        for (original, edit, other) in edits {
            match (edit, vector.last_mut()) {
                (0, _) => {}
                (1, _) => vector.push(other),
                (2, _) => vector.extend([other, original]),
                (3..8, Some(last)) if !last.contains('|') && last[4..5] != original[4..5] => {
                    *last += &format!(" | {original}");
                }
                _ => vector.push(original),
            }
        }
        let vector = vector.join("; ");
        // `verdict` confirms any failure.
        if matches!(verdict(&scalar, &vector), Verdict::Pass(_)) {
            for values in values {
                let store = VARIABLES.map(String::from).into_iter().zip(values).collect();
                prop_assert!(refines_from(&store, &scalar, &vector));
            }
        }
    }
}
