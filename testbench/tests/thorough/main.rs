//! The long catalogues: faults, sizes, mutants, old formats, and every way to misread RTL.

#[path = "../cli/keyed.rs"]
#[allow(dead_code, reason = "the other tests use the rest")]
mod keyed;
#[path = "../cli/plans.rs"]
#[allow(dead_code, reason = "the other tests use the rest")]
mod plans;
#[path = "../cli/queue.rs"]
#[allow(dead_code, reason = "the other tests use the rest")]
mod queue;
#[path = "../cli/support.rs"]
mod support;

mod bus_rules;
mod buses;
mod clocks;
mod constructs;
mod design;
mod experiment;
mod faults;
mod formats;
mod generated;
mod guesses;
mod hazards;
mod inference;
mod machines;
mod mutate;
mod projects;
mod proofs;
mod reading;
mod routes;
mod sizes;
mod sources;
mod state;
mod stock_judges;
mod stock_models;
mod stock_proofs;
mod stress;
mod trust;
mod undefined;
mod upgrade;
