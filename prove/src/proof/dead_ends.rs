//! Looks for a state with no legal input, where the assumptions are too intricate for a diagram.
//!
//! It tries to prove that one of a few fixed inputs is always legal. Each state in which none is
//! either has another legal input, which joins them, or is a dead end.

use std::time::Duration;

use num_bigint::BigUint;
use skipref_netlist::wide::ones;
use skipref_toolchain::{Limit, Result, Tool};

use crate::portfolio::{Decision, Portfolio};
use crate::problem::{Goal, Problem};
use crate::smt::{Query, Solver};
use skipref_netlist::{Kind, Run, Start, Term, Unrolling};

const ROUNDS: usize = 16;
const TIME: Duration = Duration::from_secs(10);

pub(super) enum DeadEnd<'a> {
    /// This goal is proved.
    Never(Goal),
    /// The goal fails in the last cycle of the run, and no input is legal there.
    Reached(Goal, Box<Run<'a>>),
    Unknown,
}

pub(super) fn look<'a>(problem: &'a Problem<'a>) -> Result<DeadEnd<'a>> {
    let system = problem.system;
    let ports: Vec<Term> =
        problem.inputs().map(|(_, it)| it).filter(|it| *it != problem.reset).collect();
    let mut others = system.leaves(&[problem.legal]);
    others.retain(|leaf| !ports.contains(leaf));
    let edge = |is_high: bool| {
        ports.iter().map(|it| ones(system.width(*it) * usize::from(is_high))).collect()
    };
    let mut witnesses: Vec<Vec<BigUint>> = vec![edge(false), edge(true)];
    let rounds = || {
        for _ in 0..ROUNDS {
            let holds =
                system.some(witnesses.iter().map(|values| is_legal(problem, &ports, values)));
            let goal = problem.goal("some input meets the assumptions", holds);
            let mut run =
                match Portfolio::new(problem, vec![goal.clone()]).decide(TIME, &|| true)? {
                    Decision::Proved => return Ok(DeadEnd::Never(goal)),
                    Decision::Refuted(run) => run,
                    _ => break,
                };
            let last = run.last;
            let is_as_run = |it: &Term| {
                system.equal(*it, system.number(system.width(*it), run.value(*it, last).clone()))
            };
            let facts = others.iter().map(is_as_run).chain([problem.legal]).collect();
            let query = Query { facts, optional: Vec::new() };
            match Solver::once(problem.toolchain, system, Tool::Bitwuzla, &query)?.example() {
                Some(mut found) => {
                    witnesses.push(ports.iter().map(|it| found.of(system, *it).clone()).collect())
                }
                // Other inputs could read other words.
                None if others
                    .iter()
                    .any(|it| matches!(system.node(*it).kind, Kind::Read { .. })) =>
                {
                    break;
                }
                None => return Ok(DeadEnd::Reached(goal, run)),
            }
        }
        Ok(DeadEnd::Unknown)
    };
    Ok(Limit::attempt(TIME, rounds)?.unwrap_or(DeadEnd::Unknown))
}

/// Whether `ports` may have these `values`: as they are, or with each whose past is kept held at that.
fn is_legal(problem: &Problem, ports: &[Term], values: &[BigUint]) -> Term {
    let system = problem.system;
    let past = |port: Term| {
        system.registers.iter().find(|(_, it)| it.next == Some(port)).map(|(it, _)| *it)
    };
    system.some([false, true].map(|holds| {
        let mut unrolling = Unrolling::new(system, Start::Anywhere);
        for (port, value) in ports.iter().zip(values) {
            let fixed = system.number(system.width(*port), value.clone());
            unrolling.set(*port, 0, past(*port).filter(|_| holds).unwrap_or(fixed));
        }
        unrolling.at(problem.legal, 0)
    }))
}
