//! A job with its design read, and the key that says exactly what it checks.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use skipref_check::Statement;
use skipref_machines::Entry;
use skipref_toolchain::{Error, Result, Tool, Toolchain, files, interrupt};

use super::request::{Request, Subject, Work};
use crate::design::{Design, Origin};
use crate::executable::program_digest;
use crate::jobs::Job;
use crate::jobs::cosim::Stimulus;
use crate::mutation::Settings;
use crate::options::{DEFAULT_CYCLES, DesignOptions, ProofOptions};
use crate::out::Out;
use skipref_report::Report;

pub(crate) struct Prepared {
    pub request: Request,
    pub name: String,
    /// A digest of its settings and of all the text that it checks. It is the same on any machine.
    pub key: String,
    /// A digest of this very program and its tools, unless the job is only to be merged.
    pub checker: Option<String>,
    inputs: Arc<Inputs>,
}

/// What the jobs on one design, or on one design and program, have in common.
struct Inputs {
    options: DesignOptions,
    program: Option<PathBuf>,
    design: Design,
    digest: String,
}

/// Prepares jobs, reading each design once.
pub(crate) struct Preparer<'a> {
    toolchain: &'a Toolchain,
    plan: &'a Path,
    /// A digest of this program.
    executable: Option<String>,
    inputs: HashMap<(Subject, Option<String>), Arc<Inputs>>,
}

impl<'a> Preparer<'a> {
    pub fn for_merging(toolchain: &'a Toolchain, plan: &'a Path) -> Self {
        Self { toolchain, plan, executable: None, inputs: HashMap::new() }
    }

    pub fn for_running(toolchain: &'a Toolchain, plan: &'a Path) -> Result<Self> {
        Ok(Self { executable: Some(program_digest()?), ..Self::for_merging(toolchain, plan) })
    }

    pub fn prepare_all(mut self, requests: Vec<Request>) -> Result<Vec<Prepared>> {
        requests.into_iter().map(|request| self.prepare(request)).collect()
    }

    pub fn prepare(&mut self, request: Request) -> Result<Prepared> {
        if interrupt::requested() {
            return Err(Error::Interrupted);
        }
        let name = request.name();
        let inputs = self.inputs(&request).map_err(|error| {
            error.within(format_args!("{}:{}: `{name}`", self.plan.display(), request.line))
        })?;
        // The name holds every setting but the defaults, which go with the version.
        let key =
            files::digest(&[env!("CARGO_PKG_VERSION"), &name, &inputs.digest].map(str::as_bytes));
        let checker = self.executable.as_ref().map(|program| self.checker(program, &request.work));
        Ok(Prepared { request, name, key, checker: checker.transpose()?, inputs })
    }

    fn checker(&self, executable: &str, work: &Work) -> Result<String> {
        let simulator =
            self.toolchain.identity(Tool::Slang)? + &self.toolchain.identity(Tool::Verilator)?;
        let prover = match work {
            Work::Proof { .. } | Work::Mutation { .. } => self.toolchain.identity(Tool::Sby)?,
            _ => String::new(),
        };
        Ok(files::digest(&[executable, &simulator, &prover].map(str::as_bytes)))
    }

    fn inputs(&mut self, request: &Request) -> Result<Arc<Inputs>> {
        let id = (request.subject.clone(), request.program().map(str::to_owned));
        if let Some(inputs) = self.inputs.get(&id) {
            return Ok(inputs.clone());
        }
        let folder = super::plan::folder_of(self.plan);
        let options = request.subject.options(folder);
        let program = request.program().map(|name| folder.join(name));
        let (origin, entries) = Origin::choose(self.toolchain, &options, program.as_deref())?;
        let design = origin.build(self.toolchain)?;
        let digest = digest(&design, entries.as_deref().unwrap_or_default());
        let inputs = Arc::new(Inputs { options, program, design, digest });
        self.inputs.insert(id, inputs.clone());
        Ok(inputs)
    }
}

impl Prepared {
    /// Runs it on one core. Proof tasks that raced could give different counterexamples.
    pub fn run(&self, toolchain: &Toolchain, out: &Out) -> Result<Report> {
        let job = Job { toolchain, design: &self.inputs.design, out, threads: 1 };
        let mut report = match self.request.work {
            Work::Random { seed, cycles } => {
                job.cosim(Stimulus::Random { seed, cycles: cycles.unwrap_or(DEFAULT_CYCLES) }, None)
            }
            Work::Program(_) => job.cosim(Stimulus::Program(self.program(toolchain)?), None),
            Work::Proof { timeout } => job.prove(
                &ProofOptions { timeout: timeout.map(Duration::from_secs) }.start(toolchain)?,
            ),
            Work::Mutation { count, seed, timeout, shard } => {
                let timeout = timeout.map(Duration::from_secs);
                job.mutate(Settings { count, seed, cycles: None, timeout, shard, both: false })
            }
        }?;
        // A long trace has millions, and a regression holds all its reports at once.
        report.cosim.iter_mut().for_each(|cosim| cosim.outputs = None);
        report.rtl = report.rtl.and(self.request.subject.rtl.clone());
        Ok(report)
    }

    /// Programs can be too large to keep them all in memory, so this one is read again.
    fn program(&self, toolchain: &Toolchain) -> Result<Vec<Entry>> {
        let Inputs { options, program, design, digest: expected } = &*self.inputs;
        let (_, entries) = Origin::choose(toolchain, options, program.as_deref())?;
        entries.filter(|entries| digest(design, entries) == *expected).ok_or_else(changed)
    }
}

pub(super) fn changed() -> Error {
    Error::Input("its files changed after the regression began; run it again".to_owned())
}

fn digest(design: &Design, program: &[Entry]) -> String {
    let statement = &design.statement;
    let mut parts = vec![crate::answer::pretty(&design.report().sizes)];
    // A machine's manifest follows from its sizes.
    parts.push(
        if design.origin.format().is_some() { "" } else { &statement.manifest.text }.to_owned(),
    );
    parts.extend(statement.sources().map(|source| without_places(&source.text)));
    parts.extend(data_files(statement));
    for entries in program.chunks(1 << 16) {
        let mut bytes = Vec::new();
        for &Entry { operation, address, value } in entries {
            bytes.push(operation);
            bytes.extend_from_slice(&address.to_le_bytes());
            bytes.extend_from_slice(&value.to_le_bytes());
        }
        parts.push(files::digest(&[&bytes]));
    }
    files::digest(&parts.iter().map(String::as_bytes).collect::<Vec<_>>())
}

/// If the Verilog opens files as it runs, the digest of each file that one of its strings names.
fn data_files(statement: &Statement) -> Vec<String> {
    let mut texts: Vec<String> =
        statement.sources().map(|source| without_places(&source.text)).collect();
    if !texts.iter().any(|text| text.contains("$fopen")) {
        return Vec::new();
    }
    let modules =
        [&statement.rtl].into_iter().chain(statement.spec.iter().map(|spec| &spec.module));
    texts.extend(modules.flat_map(|module| &module.parameters).map(|(_, value)| value.clone()));
    let names =
        texts.iter().flat_map(|text| text.split('"')).filter(|name| Path::new(name).is_file());
    let digest =
        |name: &str| files::digest(&[name.as_bytes(), &std::fs::read(name).unwrap_or_default()]);
    names.map(digest).collect()
}

/// Preprocessed Verilog without the lines that say where its files lay.
fn without_places(verilog: &str) -> String {
    let is_place = |line: &str| {
        let parts: Vec<&str> = line.trim_end().split('"').collect();
        line.starts_with("`line ") && matches!(parts[..], [_, _, " 0" | " 1" | " 2"])
    };
    verilog.split_inclusive('\n').filter(|line| !is_place(line)).collect()
}
