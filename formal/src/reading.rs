//! How Yosys comes by a harness, with the design inside it.

use minijinja::context;
use serde::Serialize;
use skipref_design::source::Source;
use skipref_design::{Statement, elaborate, render};
use skipref_toolchain::{Result, Toolchain};

use crate::plan::Timer;

/// The module `skipref_harness`, for Yosys.
#[derive(Clone, Debug, Serialize)]
pub(crate) struct Reading {
    pub commands: String,
    /// The names of the files that they read.
    pub needs: Vec<String>,
    /// Those files, and the sources that they were made from.
    #[serde(skip)]
    pub files: Vec<Source>,
}

impl Reading {
    /// Yosys reads the Verilog that skipref generates by itself, so exporting that needs no tool.
    /// A user's Verilog it gets as a netlist, in which all that is undefined is already free.
    pub fn of(
        toolchain: &Toolchain,
        statement: &Statement,
        harness: Source,
        stem: &str,
        timers: &[Timer],
    ) -> Result<Self> {
        let mut files: Vec<Source> =
            statement.sources().cloned().chain([harness.clone()]).collect();
        if statement.is_generated {
            let needs: Vec<String> = files.iter().map(|file| file.name.clone()).collect();
            let commands = render(include_str!("../templates/read.ys.j2"), context! { needs })?;
            return Ok(Self { commands: commands.trim_end().to_owned(), needs, files });
        }
        let name = format!("{stem}_netlist.il");
        let coming =
            timers.iter().map(|it| (it.next.as_str(), format!("dut.{}", it.name))).collect();
        let text = elaborate::netlist(toolchain, files.iter(), statement.power_up, &coming);
        let text = text.map_err(|error| statement.traced_back(error, &harness))?;
        files.push(Source { name: name.clone(), text });
        Ok(Self { commands: format!("read_rtlil {name}"), needs: vec![name], files })
    }
}
