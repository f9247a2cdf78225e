//! Sorts what the front end has to say of a design into gaps and warnings.

use std::collections::BTreeMap;
use std::path::Path;

use skipref_toolchain::Code;

use super::module::Request;
use crate::Problem;
use crate::file_list::unapplied;
use crate::gap::Gap;
use crate::source::PowerUp;

enum Bearing {
    /// Every tool reads the text alike, or skipref allows for all that it could mean.
    Warning,
    /// The proof allows for all that it could mean, or refuses it, and Verilator picks one meaning.
    Cosimulation,
    BothCheckers,
}

fn bearing(problem: &Problem, request: &Request) -> Option<Bearing> {
    Some(match problem.code {
        Code::Literal => Bearing::Warning,
        Code::InitialValue if problem.subject.is_none() => Bearing::Warning,
        Code::InitialValue if request.power_up != PowerUp::Any || request.role != "rtl" => {
            return None;
        }
        Code::Latch
        | Code::Race
        | Code::Sensitivity
        | Code::Drivers
        | Code::Undriven
        | Code::ResetValue
        | Code::PowerUp
        | Code::Undefined
        | Code::StaticLocal
        | Code::Misread => Bearing::Cosimulation,
        _ => Bearing::BothCheckers,
    })
}

/// As in `assertion:fifo.sv:no_overrun`.
fn name_of(problem: &Problem) -> String {
    let kind = serde_json::json!(problem.code).as_str().unwrap_or_default().replace('_', "-");
    let file = problem.place.as_ref().and_then(|it| Path::new(&it.file).file_name());
    let parts = [Some(kind), file.map(|it| it.display().to_string()), problem.mark.clone()];
    Vec::from_iter(parts.into_iter().flatten()).join(":")
}

pub(super) fn sorted(mut problems: Vec<Problem>, request: &Request) -> (Vec<Gap>, Vec<String>) {
    let order = |it: &Problem| (it.place.clone(), it.code, it.subject.clone());
    problems.sort_by_key(order);
    problems.dedup_by_key(|it| order(it));
    let (mut gaps, mut warnings, mut uses) = (Vec::new(), Vec::new(), BTreeMap::new());
    for problem in problems {
        let Some(bearing) = bearing(&problem, request) else { continue };
        let site = match (&problem.place, &problem.subject) {
            (Some(place), Some(name)) => format!("`{name}` at {place}"),
            (Some(place), None) => place.to_string(),
            (None, name) => name.clone().unwrap_or_default(),
        };
        let text = format!("{site}: {}", problem.message);
        let (is_closed_by_proof, text) = match bearing {
            Bearing::Warning => {
                warnings.push(text);
                continue;
            }
            Bearing::Cosimulation => (true, text + ". A proof closes this gap"),
            Bearing::BothCheckers => (false, text),
        };
        // To accept one is not to accept another that reads the same.
        let name = name_of(&problem);
        let name = match *uses.entry(name.clone()).and_modify(|it| *it += 1).or_insert(1) {
            1 => name,
            count => format!("{name}#{count}"),
        };
        gaps.push(Gap { is_closed_by_proof, ..Gap::new(name, text) });
    }
    gaps.extend(unapplied::gaps_in(&request.source.text));
    (gaps, warnings)
}
