//! Holds the simplifier and each back end that needs no tool to the evaluator.

mod aids;

use num_bigint::BigUint;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::aig::Signal;
use crate::column::Column;
use crate::random::Example;
use crate::*;

fn examples(test: impl Fn(&Terms, &Example) -> BigUint) {
    for seed in 0..3000 {
        let terms = Terms::default();
        let example = Example::new(&terms, seed);
        assert_eq!(test(&terms, &example), example.value, "seed {seed}");
    }
}

#[test]
fn simplifying_keeps_the_value() {
    examples(|terms, example| {
        let mut valuation = Valuation::default();
        example
            .inputs
            .iter()
            .for_each(|(input, value)| valuation.set(terms, *input, value.clone()));
        valuation.of(terms, example.term).clone()
    });
}

#[test]
fn gates_give_what_words_give() {
    examples(|terms, example| {
        let mut gates = Blaster::new(terms);
        for (input, value) in &example.inputs {
            let bits = 0..terms.width(*input) as u64;
            gates.set(*input, bits.map(|at| Signal::LOW.inverted_if(value.bit(at))).collect());
        }
        let word = gates.word(example.term).iter().rev();
        word.fold(BigUint::ZERO, |all, bit| 2_u8 * all + u8::from(bit.is_inverted()))
    });
}

#[test]
fn columns_give_what_words_give() {
    examples(|terms, example| {
        let column = |term, value: &BigUint| Column::constant(terms.width(term), value, 2);
        let inputs = example.inputs.iter().map(|(input, value)| (*input, column(*input, value)));
        let mut columns = FxHashMap::from_iter(inputs);
        for (term, node) in terms.cone(&[example.term], &mut FxHashSet::default()) {
            let own = match (node.kind, terms.value(term)) {
                (Kind::Op(op), _) => {
                    Column::apply(op, node.width, node.operands.map(|it| &columns[&it]))
                }
                (_, Some(value)) => column(term, &value),
                _ => continue,
            };
            columns.insert(term, own);
        }
        columns[&example.term].value(1)
    });
}

#[test]
fn arithmetic_on_narrow_values_is_as_narrow() {
    let terms = Terms::default();
    let [a, b] = [3, 4].map(|width| terms.extended(terms.free(width), 32, false));
    let is_small =
        terms.binary(Op::SignedBelow, terms.binary(Op::Add, a, b), terms.number(32, 9_u8));
    let cone = terms.cone(&[is_small], &mut FxHashSet::default());
    assert_eq!(cone.iter().map(|(_, node)| node.width).max(), Some(5));
    assert_eq!(terms.is_below(a, 8), terms.truth(true));
}

/// A counter that adds its input, and logs each count at the address that it had.
fn counter() -> System {
    let mut system = System::default();
    let (step, count) = (system.free(2), system.free(2));
    let next = system.binary(Op::Add, count, step);
    system.registers.insert(count, Register { initial: Some(system.zero(2)), next: Some(next) });
    let ports = vec![WritePort { enable: system.truth(true), address: count, data: next }];
    let name = "log".to_owned();
    system.memories.push(Array { name, width: 2, address_bits: 2, ports, ..Array::default() });
    system.inputs.insert("step".to_owned(), step);
    system.wires.extend([("count".to_owned(), count), ("first".to_owned(), system.word_at(0, 0))]);
    system
}

#[test]
fn an_instance_has_its_own_state_and_the_inputs_that_it_is_given() {
    let (source, mut target) = (counter(), System::default());
    for step in [1_u8, 3] {
        let mut instance = Instance::new(&mut target, &source, &format!("by{step}."));
        assert!(instance.unbound(source.wire("count")).is_empty());
        instance.bind(source.wire("step"), target.number(2, step));
        instance.connect(&mut target);
        for name in ["count", "first"] {
            let wire = instance.copy(&mut target, source.wire(name));
            target.wires.insert(format!("by{step}.{name}"), wire);
        }
    }
    let mut unrolling = Unrolling::new(&target, Start::PowerUp);
    let mut value = |name, cycle| target.value(unrolling.at(target.wire(name), cycle));
    assert_eq!([value("by1.count", 3), value("by3.count", 3)], [3_u8, 1].map(|it| Some(it.into())));
    assert_eq!([value("by3.first", 0), value("by3.first", 2)], [None, Some(3_u8.into())]);
}

#[test]
fn a_word_depends_on_what_was_written_to_its_memory() {
    let system = counter();
    assert!(system.behind([system.wire("first")]).contains(&system.wire("step")));
    assert!(!system.behind([system.wire("count")]).contains(&system.wire("first")));
}
