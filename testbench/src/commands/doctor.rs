//! `skipref doctor`.

use serde_json::json;
use skipref_toolchain::{Diagnosis, Result, Toolchain};

use crate::answer::Answer;
use crate::answer::BROKEN_TOOL;
use skipref_report::table;

/// Show which tools are used, from where, and whether they work
#[derive(clap::Args, Debug)]
#[command(after_help = "Example:\n  skipref doctor --install")]
pub(crate) struct Doctor {
    /// First install the pinned tools, or repair them
    #[arg(long)]
    install: bool,
}

impl Doctor {
    pub fn run(self, toolchain: &Toolchain) -> Result<Answer> {
        if self.install {
            toolchain.install()?;
        }
        let tools = toolchain.diagnose();
        let bin = toolchain
            .clone()
            .forbid_install()
            .bin_dir()
            .ok()
            .map(|folder| folder.display().to_string());
        let mut text = table(&tools.iter().map(row).collect::<Vec<_>>());
        let mut remarks: Vec<(&str, Vec<String>)> = Vec::new();
        for tool in &tools {
            for remark in [&tool.note, &tool.problem, &tool.advice].into_iter().flatten() {
                match remarks.iter_mut().find(|(known, _)| known == remark) {
                    Some((_, about)) => about.push(tool.tool.to_string()),
                    None => remarks.push((remark, vec![tool.tool.to_string()])),
                }
            }
        }
        text.extend(
            remarks.iter().map(|(remark, about)| format!("\n{}:\n  {remark}\n", about.join(", "))),
        );
        text.extend(bin.iter().map(|bin| {
            format!("\nTo run the pinned tools yourself, put this on PATH:\n  {bin}\n")
        }));
        let status = if tools.iter().all(|tool| tool.works) { 0 } else { BROKEN_TOOL };
        Ok(Answer { status, text, json: json!({ "tools": tools, "bin": bin }) })
    }
}

fn row(tool: &Diagnosis) -> Vec<String> {
    let state = match (tool.works, tool.is_absent) {
        (true, _) => "works",
        (_, true) => "not installed yet",
        _ => "DOES NOT WORK",
    };
    vec![
        tool.tool.to_string(),
        state.to_owned(),
        tool.origin.to_string(),
        tool.version.clone().unwrap_or_default(),
        tool.path.as_ref().map(|path| path.display().to_string()).unwrap_or_default(),
    ]
}
