//! Runs a reproducer again, on the design that it holds or on another.

use std::path::Path;

use skipref_report::{Report, Verdict};
use skipref_toolchain::{Result, Toolchain};

use super::Job;
use super::cosim::Stimulus;
use crate::case::Case;
use crate::design::{Design, Origin};
use crate::out::Out;
use crate::reproducer;

/// `replace` gives the design to use in place of the stored one, if any.
pub(crate) fn replay(
    toolchain: &Toolchain,
    out: &Out,
    path: &Path,
    replace: impl FnOnce(Origin) -> Result<Option<Origin>>,
    build: impl Fn(Origin) -> Result<Design>,
) -> Result<Report> {
    let (stored, case) = reproducer::read(path)?;
    let run = |design: &Design, case: Case, out: &Out| {
        let report =
            Job { toolchain, design, out, threads: 1 }.cosim(Stimulus::Replay(case, path), None);
        report.map_err(|error| error.within(path.display()))
    };
    let Some(replacement) = replace(stored.clone())? else {
        return run(&build(stored)?, case, out);
    };
    let mut report = run(&build(replacement)?, lingering(case.clone()), out)?;
    if report.is_shown() && report.verdict() != Verdict::Pass {
        // A gap that does not hide this failure in the stored design is no reason to doubt the fix.
        let scratch = toolchain.cache().scratch()?;
        let aside = Out::new(Some(scratch.path().to_owned()))?;
        let control = build(stored).and_then(|design| run(&design, case, &aside));
        if let Some(control) = control.ok().filter(|it| it.verdict() == Verdict::Fail) {
            report.close_gaps(|gap| control.gaps().iter().any(|it| it.name == gap.name));
        }
    }
    Ok(report)
}

/// Repeats the cycle that failed for as long as a wait lasts, since another design may just be slower.
fn lingering(mut case: Case) -> Case {
    if let Case::Ports(trace) = &mut case {
        trace.loop_start =
            trace.loop_start.or(trace.inputs.len().checked_sub(2).filter(|it| *it > 0));
    }
    case
}
