//! What a proof of I/O equivalence found, and what it cannot find.

use std::fmt::{self, Formatter};

use crate::{IoReport, ObligationStatus, table};

const NOT_SHOWN: [&str; 2] = [
    "that the design finishes: one that hangs on some programs passes",
    "anything about earlier states and outputs, out_valid, stalls or program loading",
];

impl IoReport {
    pub fn new(seconds: f64, status: ObligationStatus) -> Self {
        Self { seconds, status, not_shown: NOT_SHOWN.map(str::to_owned).into() }
    }
}

impl fmt::Display for IoReport {
    fn fmt(&self, page: &mut Formatter) -> fmt::Result {
        writeln!(page, "\nI/O equivalence, for one pass over any program: {:.1} s", self.seconds)?;
        let status = match self.status {
            ObligationStatus::Proved => "proved",
            ObligationStatus::Failed => "FAILED",
            _ => "not proved",
        };
        let claim = "if the design and the specification both finish, their states are equal";
        page.write_str(&table(&[vec![status.to_owned(), claim.to_owned()]]))?;
        if self.status == ObligationStatus::Failed {
            return Ok(());
        }
        writeln!(page, "This method does not show")?;
        self.not_shown.iter().try_for_each(|gap| writeln!(page, "  - {gap}"))?;
        writeln!(page, "Skipping refinement, the default method, shows these too.")
    }
}
