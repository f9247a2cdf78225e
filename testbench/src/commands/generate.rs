//! `skipref generate`.

use serde_json::json;
use skipref_prove::Format;
use skipref_report::write_gaps;
use skipref_toolchain::{Result, Toolchain};

use crate::answer::Answer;
use crate::design::Design;
use crate::jobs::Job;
use crate::options::{DesignOptions, MethodOptions, OutOptions, one_of};

/// Write a design's Verilog and manifest, and a proof that stock sby can run
#[derive(clap::Args, Debug)]
#[command(after_help = "Example:\n  skipref generate bstk --buffer 8 --width 32 --out rtl")]
pub(crate) struct Generate {
    #[command(flatten)]
    design: DesignOptions,
    #[command(flatten)]
    method: MethodOptions,
    /// Also write the proof as one model for any model checker; this needs Yosys
    #[arg(long, value_name = "FORMATS", value_delimiter = ',', value_parser = one_of(&Format::EXPORTED, Format::name))]
    emit: Vec<Format>,
    #[command(flatten)]
    out: OutOptions,
}

impl Generate {
    pub fn run(self, toolchain: &Toolchain) -> Result<Answer> {
        let out = &self.out.open()?;
        let design = &Design::open(toolchain, &self.design)?;
        let job = Job { toolchain, design, out, threads: 1 };
        let paths = job.generate(&design.export(toolchain, self.method.method)?, &self.emit)?;
        // sby's verdict takes no notice of these.
        let statement = &design.statement;
        let gaps = statement.gaps.iter().filter(|gap| !gap.is_closed_by_proof);
        let gaps = Vec::from_iter(gaps.map(|gap| statement.accepted.applied_to(gap.clone())));
        let mut answer = crate::answer::wrote(&paths);
        let _ = write_gaps(&mut answer.text, &gaps);
        answer.json["gaps"] = json!(gaps);
        Ok(answer)
    }
}
