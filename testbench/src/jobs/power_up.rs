//! Says which values at power-up a failure needs.

use skipref_check::Statement;
use skipref_frontend::source::PowerUp;
use skipref_frontend::{StateVariable, Trace};
use skipref_sim::show;

const VALUES_SHOWN: usize = 4;

/// Shrinking has left in `trace` only the values without which the failure goes away.
pub(super) fn note(statement: &Statement, trace: &Trace) -> Option<String> {
    let state = statement.state.as_deref().filter(|_| statement.power_up != PowerUp::Zero)?;
    let mut values = Vec::from_iter(state.iter().flat_map(|it| unusual_values(it, trace)));
    let more = values.split_off(values.len().min(VALUES_SHOWN)).len();
    values.extend((more > 0).then(|| format!("{more} more")));
    let remedy = match statement.power_up {
        PowerUp::Any => {
            "`power_up = \"initial\"` in [rtl] to trust declared values. \"zero\" also starts the other registers at 0"
        }
        _ => "`power_up = \"zero\"` in [rtl]",
    };
    (!values.is_empty()).then(|| {
        format!(
            "this run needs the design to power up with {}. Reset what it relies on, or for an FPGA \
             write {remedy}",
            values.join(", ")
        )
    })
}

/// Those that are not as declared, or else not zero.
fn unusual_values(variable: &StateVariable, trace: &Trace) -> Vec<String> {
    if let Some(words) = trace.memories.get(&variable.name) {
        let word = |(at, value)| format!("`{}` = {}", variable.word_name(at), show(value));
        return words.iter().map(|(at, value)| word((*at, value))).collect();
    }
    let value = &trace.registers.get(&variable.name).cloned().unwrap_or_default();
    let setting = format!("`{}` = {}", variable.name, show(value));
    Vec::from_iter(match &variable.declared {
        Some(declared) => {
            (value != declared).then(|| format!("{setting} (it is declared as {})", show(declared)))
        }
        None => (value.bits() > 0).then_some(setting),
    })
}
