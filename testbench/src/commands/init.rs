//! `skipref init`.

use std::path::{Path, PathBuf};

use serde_json::json;
use skipref_check::stock::Kind;
use skipref_manifest::{Bundle, Skeleton, SkeletonRequest, Wish, relative};
use skipref_sim::ports::PortDriver;
use skipref_sim::{Campaign, Purpose, Simulator};
use skipref_toolchain::{Error, Result, Toolchain};

use crate::answer::Answer;

/// The cycles in which a guess is tried, where the ports leave a choice.
const TRIAL_CYCLES: u64 = 20_000;

/// Read RTL, guess its clock, reset, channels and kind, and write a manifest
#[derive(clap::Args, Debug)]
#[command(after_help = "Example:\n  skipref init rtl/fifo.sv --top fifo --parameter DEPTH=16")]
pub(crate) struct Init {
    /// The Verilog files, packages first
    #[arg(required_unless_present = "list")]
    files: Vec<PathBuf>,
    /// A file list, such as FuseSoC and Bender write. A file whose name ends in .f is taken for one
    #[arg(long, short = 'f', value_name = "FILE")]
    list: Vec<PathBuf>,
    /// The top module
    #[arg(long, value_name = "NAME")]
    top: String,
    /// A folder to search for included files
    #[arg(long, short = 'I', value_name = "DIR")]
    include: Vec<PathBuf>,
    /// A macro
    #[arg(long, short = 'D', value_name = "NAME[=VALUE]", value_parser = assignment)]
    define: Vec<(String, String)>,
    /// A parameter of the top module
    #[arg(long, short = 'G', value_name = "NAME=VALUE", value_parser = assignment)]
    parameter: Vec<(String, String)>,
    /// A larger design that has an instance of the top, whose parameters are taken
    #[arg(long, value_name = "NAME")]
    within: Option<String>,
    /// The specification [default: guessed from the ports]
    #[arg(long, value_name = "KIND")]
    kind: Option<Specification>,
    /// The folder for the files
    #[arg(long, value_name = "DIR", default_value = ".")]
    out: PathBuf,
}

#[derive(Clone, Copy, Debug, clap::ValueEnum)]
enum Specification {
    /// What enters leaves, in order, once
    Stream,
    /// Each request gets one response, in order
    Function,
    /// A read returns the last write
    Memory,
    /// Only the rules of the buses and channels
    Protocol,
    /// A module of your own, to fill in
    Own,
}

fn assignment(text: &str) -> std::result::Result<(String, String), String> {
    let (name, value) = text.split_once('=').unwrap_or((text, "1"));
    Ok((name.to_owned(), value.to_owned()))
}

impl Init {
    pub fn run(self, toolchain: &Toolchain) -> Result<Answer> {
        let real = |path: &Path| {
            path.canonicalize()
                .map_err(|cause| Error::Input(format!("{}: {cause}", path.display())))
        };
        let all_real =
            |paths: &[PathBuf]| paths.iter().map(|path| real(path)).collect::<Result<Vec<_>>>();
        let is_list = |path: &PathBuf| path.extension().is_some_and(|it| it == "f");
        let (lists, files): (Vec<_>, Vec<_>) = self.files.iter().cloned().partition(is_list);
        let lists = all_real(&[self.list.clone(), lists].concat())?;
        let (files, includes) = (all_real(&files)?, all_real(&self.include)?);
        std::fs::create_dir_all(&self.out).map_err(Error::io("create", &self.out))?;
        let folder = real(&self.out)?;
        let from_folder = |paths: &[PathBuf]| {
            paths.iter().map(|path| relative(path, &folder)).collect::<Vec<_>>()
        };
        let request = SkeletonRequest {
            folder: &folder,
            files: &from_folder(&files),
            lists: &from_folder(&lists),
            includes: &from_folder(&includes),
            defines: &self.define,
            top: &self.top,
            parameters: &self.parameter,
            within: self.within.as_deref(),
            wish: match self.kind {
                None => Wish::Likeliest,
                Some(Specification::Stream) => Wish::Stock(Kind::Stream),
                Some(Specification::Function) => Wish::Stock(Kind::Function),
                Some(Specification::Memory) => Wish::Stock(Kind::Memory),
                Some(Specification::Protocol) => Wish::Protocol,
                Some(Specification::Own) => Wish::Own,
            },
        };
        let Skeleton { files, guesses, unconfirmed, is_complete } =
            Skeleton::of(toolchain, &request, &|bundle| survives(toolchain, &bundle))?;
        let paths = Vec::from_iter(files.iter().map(|file| self.out.join(&file.name)));
        if let Some(path) = paths.iter().find(|path| path.symlink_metadata().is_ok()) {
            return Err(Error::Input(format!(
                "{} exists; move it away, or give another --out",
                path.display()
            )));
        }
        files.iter().try_for_each(|file| file.write_into(&self.out).map(drop))?;

        let mut answer = crate::answer::wrote(&paths);
        answer.text += "\nGuessed:\n";
        answer.text.extend(guesses.iter().map(|(topic, text)| format!("  {topic:<12}  {text}\n")));
        if !unconfirmed.is_empty() {
            answer.text += "\nNo run passes until you have settled these, and deleted them from [unconfirmed]:\n";
            answer
                .text
                .extend(unconfirmed.iter().map(|(key, text)| format!("  {key:<12}  {text}\n")));
        }
        let first = match is_complete {
            true => "Next",
            false if files[0].text.contains("\"?\"") => "Replace each \"?\", and then",
            false => "Settle the clock, and then",
        };
        let manifest = paths[0].strip_prefix(".").unwrap_or(&paths[0]);
        answer.text += &format!("\n{first}: skipref check {}\n", manifest.display());
        let guess = |(topic, text)| json!({ "topic": topic, "text": text });
        answer.json["guesses"] = guesses.into_iter().map(guess).collect();
        let entry = |(name, text)| json!({ "name": name, "text": text });
        answer.json["unconfirmed"] = unconfirmed.into_iter().map(entry).collect();
        answer.json["complete"] = is_complete.into();
        Ok(answer)
    }
}

/// Whether a short cosimulation finds nothing wrong. A manifest that is refused is a wrong guess.
fn survives(toolchain: &Toolchain, bundle: &Bundle) -> Result<bool> {
    let run = || {
        let driver = PortDriver::new(&bundle.statement(toolchain)?, None)?;
        let campaign = Campaign { seed: 1, cycles: TRIAL_CYCLES, jobs: 1 };
        Simulator::new(toolchain, driver, Purpose::Speed)?.run_random(campaign, None, &|_| {})
    };
    match run() {
        Err(Error::Input(_) | Error::Source(_)) => Ok(false),
        run => Ok(run?.ending.is_none()),
    }
}
