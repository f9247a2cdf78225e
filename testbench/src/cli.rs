//! The command line: which commands there are, and how their answers and errors leave the process.

use std::process::ExitCode;

use clap::{Parser, Subcommand, ValueEnum};
use serde_json::json;
use skipref_toolchain::{Error, Toolchain, interrupt};

use crate::answer::{Answer, BAD_INPUT, BROKEN_TOOL, status_of};
use crate::commands;
use crate::terminal;
use skipref_report::Verdict;

/// Checks hardware that buffers, merges and batches against a one-step-at-a-time specification.
#[derive(Debug, Parser)]
#[command(
    name = "skipref",
    version,
    after_help = "\
Example:
  skipref check bstk

Exit status: 0 pass, 1 violation, 2 bad usage or input, 3 inconclusive, 4 a tool is missing or broke."
)]
pub(crate) struct Cli {
    #[command(subcommand)]
    command: Command,
    /// Print one JSON object on standard output
    #[arg(long, global = true, help_heading = "Global options")]
    json: bool,
    /// Never install a tool; a missing one is an error (or SKIPREF_NO_INSTALL=1)
    #[arg(long, global = true, help_heading = "Global options")]
    no_install: bool,
    /// Which copies of the external tools to use (or SKIPREF_TOOLS)
    #[arg(long, global = true, value_name = "WHICH", help_heading = "Global options")]
    tools: Option<Tools>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
enum Tools {
    /// Suitable tools from PATH, and pinned ones for the rest
    System,
}

#[derive(Debug, Subcommand)]
enum Command {
    Check(commands::check::Check),
    Cosim(commands::cosim::Cosim),
    Prove(commands::prove::Prove),
    Mutate(commands::mutate::Mutate),
    Generate(commands::generate::Generate),
    Replay(commands::replay::Replay),
    Regress(commands::regress::Regress),
    Init(commands::init::Init),
    Upgrade(commands::upgrade::Upgrade),
    Faults(commands::faults::Faults),
    Sweep(commands::sweep::Sweep),
    Des(commands::des::Des),
    Simd(commands::simd::Simd),
    Doctor(commands::doctor::Doctor),
    Completions(commands::completions::Completions),
}

impl Cli {
    fn run(self) -> anyhow::Result<Answer> {
        let mut toolchain = Toolchain::from_env();
        if self.no_install {
            toolchain = toolchain.forbid_install();
        }
        if self.tools == Some(Tools::System) {
            toolchain = toolchain.prefer_system();
        }
        Ok(match self.command {
            Command::Check(command) => command.run(&toolchain)?,
            Command::Cosim(command) => command.run(&toolchain)?,
            Command::Prove(command) => command.run(&toolchain)?,
            Command::Mutate(command) => command.run(&toolchain)?,
            Command::Generate(command) => command.run(&toolchain)?,
            Command::Replay(command) => command.run(&toolchain)?,
            Command::Regress(command) => command.run(&toolchain)?,
            Command::Init(command) => command.run(&toolchain)?,
            Command::Upgrade(command) => command.run(&toolchain)?,
            Command::Faults(command) => command.run()?,
            Command::Sweep(command) => command.run(&toolchain)?,
            Command::Des(command) => command.run()?,
            Command::Simd(command) => command.run()?,
            Command::Doctor(command) => command.run(&toolchain)?,
            Command::Completions(command) => command.run(<Self as clap::CommandFactory>::command()),
        })
    }
}

/// Runs the `skipref` command with this process's arguments.
pub fn command_line() -> ExitCode {
    let cli = match Cli::try_parse() {
        Ok(cli) => cli,
        Err(usage) => {
            let _ = usage.print();
            if usage.use_stderr() && std::env::args_os().any(|argument| argument == "--json") {
                return finish(failure(BAD_INPUT, usage.render().to_string().trim()), true);
            }
            return ExitCode::from(if usage.use_stderr() { BAD_INPUT } else { 0 });
        }
    };
    interrupt::install();
    let wants_json = cli.json;
    let answer = cli.run().unwrap_or_else(|error| {
        let message = format!("{error:#}");
        terminal::tell(&format!("error: {message}"));
        let mut answer = failure(status_of(&error), &message);
        if let Some(Error::Source(diagnostic)) = error.downcast_ref() {
            answer.json["code"] = json!(diagnostic.code);
            if let Some(span) = &diagnostic.span {
                (answer.json["file"], answer.json["line"]) = (json!(span.file), json!(span.line));
            }
        }
        answer
    });
    finish(answer, wants_json)
}

fn failure(status: u8, message: &str) -> Answer {
    let mut json = json!({ "error": message });
    if status == Verdict::Inconclusive.status() {
        json["verdict"] = json!(Verdict::Inconclusive);
    }
    Answer { status, text: String::new(), json }
}

fn finish(answer: Answer, wants_json: bool) -> ExitCode {
    let text = if wants_json { answer.json_text() } else { terminal::printable(&answer.text) };
    match terminal::print(&text) {
        // A pass that nobody could read must not look like one.
        Err(cause) if answer.status == 0 => {
            terminal::tell(&format!("error: cannot write to standard output: {cause}"));
            ExitCode::from(BROKEN_TOOL)
        }
        _ => ExitCode::from(answer.status),
    }
}
