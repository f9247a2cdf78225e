//! `skipref simd`.

use std::path::{Path, PathBuf};

use serde_json::{Value, json};
use skipref_refinement::Obligation;
use skipref_systems::simd::{self, Difference, FinalStores, Refutation, Scalar, Vector};
use skipref_toolchain::{Error, Result, files};

use super::systems::{parse_file, some_of};
use crate::answer::Answer;
use crate::terminal::grouped;
use skipref_report::Verdict;
use skipref_report::table;

/// Vectorise a straight-line program, or prove that a vector program refines it
#[derive(clap::Args, Debug)]
#[command(after_help = "\
Example:
  skipref simd vectorize sum.scalar --output sum.vector
  skipref simd validate sum.scalar sum.vector")]
pub(crate) struct Simd {
    #[command(subcommand)]
    action: Action,
}

#[derive(clap::Subcommand, Debug)]
enum Action {
    /// Pack neighbouring independent instructions in pairs
    #[command(after_help = "Example:\n  skipref simd vectorize sum.scalar --output sum.vector")]
    Vectorize {
        /// A program with a line such as `add x a b` for each instruction
        scalar: PathBuf,
        /// Write the vector program here, not to standard output
        #[arg(long, short, value_name = "FILE")]
        output: Option<PathBuf>,
    },
    /// Prove that a vector program refines a scalar one from every store, or refute it
    #[command(after_help = "Example:\n  skipref simd validate sum.scalar sum.vector")]
    Validate {
        /// A program with a line such as `add x a b` for each instruction
        scalar: PathBuf,
        /// A program that may also have lines such as `add x a b | mul y a 2`
        vector: PathBuf,
    },
}

impl Simd {
    pub fn run(self) -> Result<Answer> {
        match self.action {
            Action::Vectorize { scalar, output } => vectorize(&scalar, output),
            Action::Validate { scalar, vector } => validate(&scalar, &vector),
        }
    }
}

fn vectorize(path: &Path, output: Option<PathBuf>) -> Result<Answer> {
    let scalar: Scalar = parse_file(path)?;
    let vector = simd::vectorize(&scalar);
    let program = vector.to_string();
    let mut answer = match output {
        None => Answer { status: 0, json: json!({ "program": program }), text: program },
        Some(output) => {
            if output.canonicalize().is_ok_and(|output| Some(output) == path.canonicalize().ok()) {
                let message = format!("--output would replace the input {}", path.display());
                return Err(Error::Input(message));
            }
            files::write_atomic(&output, program)?;
            crate::answer::wrote(&[output])
        }
    };
    answer.json["instructions"] = instructions(&scalar, &vector);
    Ok(answer)
}

fn instructions(scalar: &Scalar, vector: &Vector) -> Value {
    json!({ "scalar": scalar.instruction_count(), "vector": vector.instruction_count() })
}

fn validate(scalar_path: &Path, vector_path: &Path) -> Result<Answer> {
    let (scalar, vector): (Scalar, Vector) = (parse_file(scalar_path)?, parse_file(vector_path)?);
    let mut answer = Answer {
        status: Verdict::Inconclusive.status(),
        text: format!(
            "Instructions: {} scalar, {} vector\n",
            grouped(scalar.instruction_count() as u64),
            grouped(vector.instruction_count() as u64)
        ),
        json: json!({ "verdict": Verdict::Inconclusive, "instructions": instructions(&scalar, &vector) }),
    };
    Ok(match simd::validate(&scalar, &vector) {
        simd::Verdict::Pass(proof) => {
            let row =
                |(steps, count): (usize, usize)| vec![steps.to_string(), grouped(count as u64)];
            let mut rows = vec![vec!["scalar steps".into(), "vector instructions".into()]];
            rows.extend(proof.steps_histogram.into_iter().enumerate().map(row));
            answer.text += &format!("\nProved for every store:\n{}\nPASS\n", table(&rows));
            answer.json["steps_histogram"] = json!(proof.steps_histogram);
            answer.with_verdict(Verdict::Pass)
        }
        simd::Verdict::Fail(why) => {
            answer.text += &refutation_text(&why, scalar_path, vector_path);
            answer.json["violation"] = refutation_json(&why);
            answer.with_verdict(Verdict::Fail)
        }
        simd::Verdict::Inconclusive(why) => answer.inconclusive(&why.to_string()),
    })
}

fn refutation_text(why: &Refutation, scalar: &Path, vector: &Path) -> String {
    let place = |path: &Path, line: Option<usize>| match line {
        Some(line) => format!("{}:{line}", path.display()),
        None => format!("the end of {}", path.display()),
    };
    let differences = |all: &[Difference]| {
        some_of(all.iter().map(|Difference { variable, scalar, vector, .. }| {
            format!("{variable} = {vector} (scalar: {scalar})")
        }))
    };
    let store = some_of(why.store.iter().map(|(name, value)| format!("{name} = {value}")));
    let (scalar, vector) =
        (place(scalar, why.scalar_lines.last().copied()), place(vector, why.vector_line));
    let ending = match &why.final_stores {
        FinalStores::Differ(all) => format!("They end differently:\n  {}", differences(all)),
        FinalStores::EqualWhereTried => "They end alike from each store that was tried.".into(),
        FinalStores::AlwaysEqual => {
            "They end alike from every store, but a refinement must also agree on the way.".into()
        }
    };
    format!(
        "\nFrom the store\n  {store}\nthe runs differ after {vector} and {scalar}:\n  {}\n\
         {ending}\n\nFAIL: `{}` is violated at {vector}\n",
        differences(&why.differences),
        Obligation::Match,
    )
}

fn refutation_json(why: &Refutation) -> Value {
    let differences = |all: &[Difference]| {
        Value::from_iter(all.iter().map(|Difference { variable, scalar, vector, .. }| {
            json!({ "variable": variable, "scalar": scalar, "vector": vector })
        }))
    };
    let (final_stores, at_the_end) = match &why.final_stores {
        FinalStores::Differ(all) => ("differ", &all[..]),
        FinalStores::EqualWhereTried => ("equal_where_tried", &[][..]),
        FinalStores::AlwaysEqual => ("always_equal", &[][..]),
    };
    json!({
        "obligation": Obligation::Match.name(),
        "store": Value::from_iter(why.store.iter().cloned()),
        "vector_line": why.vector_line,
        "scalar_lines": why.scalar_lines,
        "differences": differences(&why.differences),
        "final_stores": final_stores,
        "final_differences": differences(at_the_end),
    })
}
