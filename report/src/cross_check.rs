//! What the cross-check of a proof found.

use std::fmt;

use serde::{Deserialize, Serialize};
use skipref_toolchain::Span;

use skipref_toolchain::grouped;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct CrossCheckReport {
    /// The clock cycles that were compared.
    pub cycles: usize,
    pub seconds: f64,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub disagreement: Option<Disagreement>,
    /// Why Verilator's model stopped, if that left too little to compare.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub halted: Option<String>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Disagreement {
    pub signal: String,
    /// Where it is declared or defined.
    #[serde(flatten)]
    pub span: Option<Span>,
    /// Counted from 0 at power-up.
    pub cycle: u64,
    /// Left out if the netlist has lost it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub netlist: Option<String>,
    pub verilator: String,
}

impl CrossCheckReport {
    /// Why the proof is no pass, if it is none.
    pub fn objection(&self) -> Option<String> {
        let Some(Disagreement { signal, span, cycle, netlist, verilator }) = &self.disagreement
        else {
            let halted = self.halted.as_ref()?;
            return Some(format!(
                "the proof cannot be cross-checked, because under Verilator {halted}"
            ));
        };
        let place = span.as_ref().map(|span| format!(" ({span})")).unwrap_or_default();
        let netlist =
            netlist.as_ref().map_or("is not kept".to_owned(), |value| format!("is {value}"));
        Some(format!(
            "the proof and Verilator read the design differently. In cycle {cycle} from power-up, \
             {signal}{place} is {verilator} under Verilator, and {netlist} in the proof's netlist"
        ))
    }
}

impl fmt::Display for CrossCheckReport {
    fn fmt(&self, page: &mut fmt::Formatter) -> fmt::Result {
        if self.objection().is_some() {
            return writeln!(page, "  cross-check: FAILED");
        }
        let cycles = grouped(self.cycles as u64);
        writeln!(
            page,
            "  cross-check: the netlist agrees with Verilator in {cycles} cycles ({:.1} s)",
            self.seconds
        )
    }
}
