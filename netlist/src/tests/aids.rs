//! What is added to a system to spare a solver work must be true of each of its runs.

use num_bigint::BigUint;
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus as Random;

use crate::*;

fn input(system: &mut System, name: &str, width: usize) -> Term {
    let term = system.free(width);
    system.inputs.insert(name.to_owned(), term);
    term
}

fn register(system: &mut System, width: usize, next: impl Fn(&System, Term) -> Term) -> Term {
    let term = system.free(width);
    let register = Register { initial: Some(system.zero(width)), next: Some(next(system, term)) };
    system.registers.insert(term, register);
    term
}

/// The values of two wires in each cycle of a run in which every input is random, and often small.
fn watch(mut system: System, wires: [Term; 2]) -> Vec<[Bits; 2]> {
    system.wires.extend(["a", "b"].map(str::to_owned).into_iter().zip(wires));
    let inputs =
        Vec::from_iter(system.inputs.iter().map(|(name, it)| (name.clone(), system.width(*it))));
    let (mut circuit, mut random) = (Circuit::new(system), Random::seed_from_u64(1));
    circuit.power_up();
    let cycle = |_| {
        for (name, width) in &inputs {
            let bits = if random.random_ratio(3, 4) { (*width).min(2) } else { *width };
            circuit.drive(name, &random.random_range(0..1_u64 << bits).into());
        }
        circuit.settle();
        let values = ["a", "b"].map(|it| circuit.wire(it).unwrap().clone());
        circuit.tick();
        values
    };
    (0..2000).map(cycle).collect()
}

#[test]
fn facts_about_products_and_quotients_always_hold() {
    for op in [Op::Mul, Op::Udiv, Op::Urem, Op::Sdiv, Op::Srem] {
        let mut system = System::default();
        let [a, b, c, d] =
            [("a", 8), ("b", 8), ("c", 12), ("d", 12)].map(|it| input(&mut system, it.0, it.1));
        let results = [[a, b], [b, a], [c, d], [d, c]].map(|[a, b]| system.binary(op, a, b));
        let facts = system.congruence(&results);
        assert_eq!(system.level(facts), None);
        assert!(
            watch(system, [facts; 2]).iter().all(|[it, _]| it.is_true() == Some(true)),
            "{op:?}"
        );
    }
}

#[test]
fn a_claim_that_is_worked_out_early_keeps_its_value() {
    let mut system = System::default();
    let [keep, loads, shifts] =
        [("keep", 16), ("loads", 1), ("shifts", 1)].map(|it| input(&mut system, it.0, it.1));
    let mask = register(&mut system, 16, |it, mask| {
        it.choice(
            loads,
            keep,
            it.choice(shifts, it.binary(Op::Srl, mask, it.number(16, 1_u8)), mask),
        )
    });
    let claim = system.is_below(system.count_ones(mask), 2);
    system.wires.insert("claim".to_owned(), claim);
    let fact = system.work_out_early("claim", 16);
    let early = system.wire("claim");
    assert_ne!(early, claim);
    let agrees = system.and(fact, system.equal(early, claim));
    let cycles = watch(system, [agrees, claim]);
    assert!(cycles.iter().all(|[it, _]| it.is_true() == Some(true)));
    assert!(
        [true, false].iter().all(|level| cycles.iter().any(|[_, it]| it.is_true() == Some(*level)))
    );
}

#[test]
fn what_stands_in_for_a_read_allows_its_value_and_knows_recent_writes() {
    let mut system = System::default();
    let port = |system: &mut System, at: &str| {
        let [enable, address, data] = [("enable", 1), ("address", 16), ("data", 8)]
            .map(|it| input(system, &format!("{}{at}", it.0), it.1));
        WritePort { enable, address, data }
    };
    let ports = vec![port(&mut system, "0"), port(&mut system, "1")];
    let initial_fill = Some(system.zero(8));
    system.memories.push(Array {
        width: 8,
        address_bits: 16,
        ports,
        initial_fill,
        ..Array::default()
    });
    let address = input(&mut system, "read", 16);
    let read = system.word(0, address);
    let stand_in = system.recent_accesses(&[read], 3)[&read];
    let cycles = watch(system, [read, stand_in]);
    let real = |it: &Bits| (0..256_u32).map(BigUint::from).find(|value| it.allows(value)).unwrap();
    assert!(cycles.iter().all(|[read, stand_in]| read.is_known() && stand_in.allows(&real(read))));
    let known = cycles.iter().filter(|[_, it]| it.is_known()).count();
    assert!((300..1900).contains(&known), "{known}");
}

#[test]
fn a_constant_is_traced_back_to_the_bits_of_an_input() {
    let mut system = System::default();
    let data = input(&mut system, "data", 32);
    let stored = register(&mut system, 16, |it, _| it.slice(data, 8, 16));
    let squared = system.binary(Op::Mul, stored, stored);
    for (part, value) in
        [(system.slice(stored, 4, 12), 0xabc_u32), (squared, 49), (system.slice(stored, 0, 3), 5)]
    {
        system.equal(part, system.number(system.width(part), value));
    }
    let only = Compared { input: "data".to_owned(), low: 12, width: 12, value: 0xabc_u32.into() };
    assert_eq!(Vec::from_iter(system.compared_inputs()), [only]);
}
