//! Says what is left of a proof that has not closed, and what would help.

use skipref_check::Statement;
use skipref_check::stock::Kind;
use skipref_prove::{Conclusion, Phase, Proof, Status};
use skipref_report::ProofReport;

const MORE_TIME: &str = "No map or invariant is missing. Give a longer --timeout";
const SMALLER: &str = "With several ports or an order of its own, a proof grows with the items that the design \
    can hold. Prove it with shallower buffers and fewer ports, and run `cosim` at the real size";

const FEWER_REQUESTS: &str = "A proof grows with the requests that the design can hold at once. Give a longer \
    --timeout, or prove it with fewer ports, shallower buffers or a lower `outstanding`, and run `cosim` at the real size";

pub(super) fn add(summary: &mut ProofReport, proof: &Proof, statement: &Statement) {
    let is_cut_short = matches!(proof.conclusion, Conclusion::TimedOut | Conclusion::Interrupted);
    let is_stuck = matches!(proof.conclusion, Conclusion::NotInductive(_) | Conclusion::Unfollowed);
    if !is_cut_short && !is_stuck {
        return;
    }
    let mut safety = proof.obligations.iter().filter(|it| it.0 != statement.wait_obligation());
    // The environment's goals are proved beside the obligations.
    let phase = match proof.phase {
        Phase::Obligations if !is_stuck && safety.all(|it| it.1 == Status::Proved) => {
            Phase::Environment
        }
        phase => phase,
    };
    if phase == Phase::Tokens && !statement.buses.is_empty() {
        return add_for_buses(summary, proof);
    }
    let (part, advice) = match phase {
        Phase::Obligations if statement.is_unmapped() => {
            summary.cycles_searched = Some(proof.searched);
            ("the search for invariants that prove the obligations", with_no_map(statement))
        }
        Phase::Obligations if is_stuck => return,
        Phase::Obligations => {
            ("the inductions", "Give a longer --timeout, or prove a smaller size")
        }
        Phase::Environment => (
            "the proof that the assumptions, `idle` and [fairness] always leave the environment a way to go on",
            "Simplify those, or give a longer --timeout",
        ),
        Phase::Tokens => {
            summary.cycles_searched = Some(proof.searched);
            ("the proof that each item leaves once, in order and unchanged", SMALLER)
        }
        Phase::Waits => (
            "the proof that every wait ends",
            "Give a longer --timeout, make long timers shorter, or state a limit with `within`",
        ),
        Phase::Confirmation => {
            ("SymbiYosys's own proof with the invariants that were found", MORE_TIME)
        }
        Phase::Covers => ("the search for the covers that are not reached", MORE_TIME),
        Phase::Recheck => ("the second solver's check", MORE_TIME),
    };
    summary.unfinished = is_cut_short.then(|| part.to_owned());
    summary.advice = Some(advice.to_owned());
}

fn add_for_buses(summary: &mut ProofReport, proof: &Proof) {
    summary.unfinished =
        proof.claims.iter().find(|it| !it.1).map(|it| format!("the proof that {}", it.0));
    summary.cycles_searched = Some(proof.searched);
    let shown =
        proof.claims.iter().filter(|it| it.1).map(|it| format!("It is proved that {}. ", it.0));
    summary.advice = Some(String::from_iter(shown) + FEWER_REQUESTS);
}

fn with_no_map(statement: &Statement) -> &'static str {
    let Some(stock) = &statement.stock else {
        return "Add a [map], or [invariants] that tie the specification's state, $spec.NAME, to the design's";
    };
    match stock.kind {
        _ if stock.is_listed => {
            "This manifest makes the specification list every item, so the proof grows with the capacity. \
             Prove a smaller size, or take out what needs the list, such as $spec.items or `idle`"
        }
        Kind::Memory => {
            "Add [invariants] that say where the design keeps the word at $spec.address, which is \
             $spec.item while $spec.is_stored. Or add a [map]: words = { array = \"...\", pending = [...] }, \
             and items.queue for the responses"
        }
        _ => {
            "Add [invariants] that say how many items the design holds, as $spec.length, and where it keeps \
             $spec.item, which the proof follows. Or prove a smaller size with a [map] that lists what is \
             inside, the oldest first: items.queue = [{ valid = \"...\", value = \"...\" }, ...]"
        }
    }
}
