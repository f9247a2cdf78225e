//! The options that several commands share.

use std::path::PathBuf;
use std::time::Duration;

use clap::Args;
use clap::builder::{PossibleValuesParser, TypedValueParser};
use skipref_machines::AskedSizes;
use skipref_machines::experiment::Method;
use skipref_toolchain::{Limit, Result, Tool, Toolchain};

use crate::out::Out;

pub(crate) const DEFAULT_CYCLES: u64 = 1_000_000;
const DEFAULT_TIMEOUT: Duration = Duration::from_secs(3600);
const DEFAULT_SEARCH: Duration = Duration::from_secs(60);

/// Which design.
#[derive(Args, Clone, Debug, Default)]
pub(crate) struct DesignOptions {
    /// The path of a manifest, or a built-in machine: bstk or optmemc
    pub design: PathBuf,
    #[command(flatten)]
    pub sizes: SizeOptions,
    /// Build a bug into a built-in machine (see `skipref faults`)
    #[arg(long, value_name = "NAME")]
    pub fault: Option<String>,
    /// Use this edited copy of the Verilog
    #[arg(long, value_name = "FILE", conflicts_with = "fault")]
    pub rtl: Option<PathBuf>,
}

/// The sizes that were asked for.
#[derive(Args, Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct SizeOptions {
    /// Entries of the program memory: a power of two, 4 to 2^24 [default: 1024]
    #[arg(long, value_name = "N", help_heading = "Sizes of a built-in machine")]
    pub program_size: Option<u64>,
    /// Entries of the buffer: 1 to 32, below the program size [default: 4]
    #[arg(long, value_name = "K", help_heading = "Sizes of a built-in machine")]
    pub buffer: Option<u64>,
    /// Words of the stack or memory: a power of two, 2 to 2^20 [default: 256]
    #[arg(long, value_name = "N", help_heading = "Sizes of a built-in machine")]
    pub depth: Option<u64>,
    /// Bits of a word: 8, 16, 32 or 64 [default: 16]
    #[arg(long, value_name = "BITS", help_heading = "Sizes of a built-in machine")]
    pub width: Option<u64>,
}

impl From<SizeOptions> for AskedSizes {
    fn from(SizeOptions { program_size, buffer, depth, width }: SizeOptions) -> Self {
        Self { program_size, buffer, depth, width }
    }
}

/// What a cosimulation runs.
#[derive(Args, Clone, Debug)]
pub(crate) struct StimulusOptions {
    /// Decides the random stimulus
    #[arg(long, value_name = "N", default_value_t = 1)]
    pub seed: u64,
    /// Running cycles to check [default: 1000000]
    #[arg(long, value_name = "N")]
    pub cycles: Option<u64>,
    /// Run this program or memory trace from reset, in place of random stimulus
    #[arg(long, value_name = "FILE")]
    pub program: Option<PathBuf>,
    /// Write a CSV row for each cycle
    #[arg(long, value_name = "FILE.csv")]
    pub trace: Option<PathBuf>,
}

/// Which notion of correctness.
#[derive(Args, Clone, Copy, Debug)]
pub(crate) struct MethodOptions {
    /// Skipping refinement, or the weaker I/O equivalence (bstk and optmemc only), which lets a hang pass
    #[arg(long, value_name = "METHOD", default_value = "skipping", value_parser = one_of(&Method::ALL, Method::name))]
    pub method: Method,
}

/// A parser for the names of `choices`.
pub(crate) fn one_of<Choice: Copy + Send + Sync + 'static>(
    choices: &'static [Choice],
    name: fn(Choice) -> &'static str,
) -> impl TypedValueParser<Value = Choice> {
    PossibleValuesParser::new(choices.iter().copied().map(name)).try_map(move |text| {
        choices.iter().copied().find(|choice| name(*choice) == text).ok_or("no such choice")
    })
}

/// How long a proof may take.
#[derive(Args, Clone, Copy, Debug, Default)]
pub(crate) struct ProofOptions {
    /// Give up on the proof after this long [default: 3600, or 60 once an induction has failed for want of an invariant]
    #[arg(long, value_name = "SECONDS", value_parser = seconds)]
    pub timeout: Option<Duration>,
}

impl ProofOptions {
    pub fn total(self) -> Duration {
        self.timeout.unwrap_or(DEFAULT_TIMEOUT)
    }

    /// The time to go on once an induction has failed, and the first guesses have not helped.
    pub fn search(self) -> Duration {
        self.timeout.unwrap_or(DEFAULT_SEARCH)
    }

    /// Starts the clock, once the tools are there.
    pub fn start(self, toolchain: &Toolchain) -> Result<Clock> {
        toolchain.command(Tool::Sby)?;
        Ok(Clock { limit: Limit::after(self.total()), options: self })
    }
}

/// The time of a proof that has begun.
#[derive(Clone, Debug)]
pub(crate) struct Clock {
    pub limit: Limit,
    pub options: ProofOptions,
}

impl Clock {
    pub fn timed_out(&self) -> String {
        format!("the proof timed out after {} s", self.options.total().as_secs_f64())
    }
}

pub(crate) fn seconds(text: &str) -> std::result::Result<Duration, String> {
    let seconds = text.parse().ok().filter(|seconds| (0.0..=1e9).contains(seconds));
    seconds
        .map(Duration::from_secs_f64)
        .ok_or_else(|| "give a number of seconds from 0 to 10^9".to_owned())
}

/// How many things run at once.
#[derive(Args, Clone, Copy, Debug, Default)]
pub(crate) struct JobOptions {
    /// Threads or solver tasks to run at once [default: the number of cores]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    pub jobs: Option<u16>,
}

impl JobOptions {
    pub fn count(self) -> usize {
        self.jobs.map_or_else(
            || std::thread::available_parallelism().map_or(1, usize::from),
            usize::from,
        )
    }
}

/// Where results go.
#[derive(Args, Clone, Debug, Default)]
pub(crate) struct OutOptions {
    /// The folder for Verilog, reproducers, waveforms and logs [default: skipref-out]
    #[arg(long, value_name = "DIR")]
    pub out: Option<PathBuf>,
}

impl OutOptions {
    pub fn open(&self) -> Result<Out> {
        Out::new(self.out.clone())
    }
}
