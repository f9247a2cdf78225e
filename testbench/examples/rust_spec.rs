//! Checks the example FIFO against a `VecDeque`.

use std::collections::VecDeque;

use skipref::{Cosim, Specification, Step, Values, Verdict};

/// The specification: a plain queue, with one pop and one push in a step.
#[derive(Clone, Default)]
pub struct Queue(VecDeque<u128>);

impl Specification for Queue {
    fn initial(label: &Values) -> Option<Self> {
        (label.get("length") == 0).then(Self::default)
    }

    fn step(&mut self, inputs: &Values) -> Step {
        let (pop, push) = (inputs.get("pop") == 1, inputs.get("push") == 1);
        if pop {
            self.0.pop_front();
        }
        if push {
            self.0.push_back(inputs.get("word"));
        }
        if pop || push { Step::Progress } else { Step::Nothing }
    }

    fn label(&self, label: &mut Values) {
        label.set("length", self.0.len() as u128);
        label.set("first", self.0.front().copied().unwrap_or(0));
        label.set("second", self.0.get(1).copied().unwrap_or(0));
    }
}

/// Runs the check, and prints its report.
pub fn main() -> Result<(), skipref::Error> {
    let manifest = concat!(env!("CARGO_MANIFEST_DIR"), "/../examples/fifo/fifo_rust.toml");
    let outcome = Cosim::<Queue>::new().cycles(100_000).run(manifest)?;
    print!("{outcome}");
    assert_eq!(outcome.verdict(), Verdict::Pass);
    Ok(())
}
