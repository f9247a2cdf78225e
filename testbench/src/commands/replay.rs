//! `skipref replay`.

use std::path::PathBuf;

use skipref_manifest::Bundle;
use skipref_toolchain::{Error, Result, Toolchain};

use super::reports::ReportOptions;
use crate::answer::Answer;
use crate::design::{Origin, Variant, edited_copy};
use crate::jobs::replay::replay;
use crate::options::OutOptions;
use skipref_report::Report;

/// Run a reproducer again, on the design that it holds or on a fixed one
#[derive(clap::Args, Debug)]
#[command(
    after_help = "Example:\n  skipref replay skipref-out/bstk-match-0123abcd.json --rtl fixed.v"
)]
pub(crate) struct Replay {
    /// The file that a failure left
    reproducer: PathBuf,
    /// Use this Verilog in place of the reproducer's
    #[arg(long, value_name = "FILE", conflicts_with_all = ["fault", "no_fault"])]
    rtl: Option<PathBuf>,
    /// Use this manifest and its files in place of the reproducer's
    #[arg(long, value_name = "FILE", conflicts_with_all = ["fault", "no_fault"])]
    manifest: Option<PathBuf>,
    /// Use the clean built-in machine
    #[arg(long, conflicts_with = "fault")]
    no_fault: bool,
    /// Use the built-in machine with this fault
    #[arg(long, value_name = "NAME")]
    fault: Option<String>,
    #[command(flatten)]
    out: OutOptions,
    #[command(flatten)]
    reports: ReportOptions,
}

impl Replay {
    pub fn run(self, toolchain: &Toolchain) -> Result<Answer> {
        let others = [&self.rtl, &self.manifest];
        self.reports.answer("replay", &self.reproducer, &others, || self.report(toolchain))
    }

    fn report(&self, toolchain: &Toolchain) -> Result<Report> {
        let replace = |stored| self.replace(toolchain, stored);
        replay(toolchain, &self.out.open()?, &self.reproducer, replace, |it| it.build(toolchain))
    }

    fn replace(&self, toolchain: &Toolchain, stored: Origin) -> Result<Option<Origin>> {
        let misplaced =
            |cause: &str| Err(Error::Input(format!("{}: {cause}", self.reproducer.display())));
        let origin = match (stored, &self.manifest, &self.rtl) {
            (Origin::Machine { .. }, Some(_), _) => {
                misplaced("this is a built-in machine, which has no manifest")
            }
            (Origin::Machine { machine, sizes, .. }, None, rtl) => {
                let variant = match (rtl, &self.fault) {
                    (Some(path), _) => {
                        Variant::Edited(edited_copy(toolchain, path, machine, &mut sizes.into())?)
                    }
                    (_, Some(fault)) => Variant::Fault(fault.clone()),
                    _ if self.no_fault => Variant::Clean,
                    _ => return Ok(None),
                };
                Ok(Origin::Machine { machine, sizes, variant })
            }
            _ if self.no_fault || self.fault.is_some() => {
                misplaced("only a built-in machine has faults; use --rtl or --manifest")
            }
            (_, Some(manifest), rtl) => {
                Bundle::gather(toolchain, manifest, rtl.as_deref()).map(Origin::Manifest)
            }
            (Origin::Manifest(bundle), None, Some(rtl)) => {
                bundle.with_rtl(toolchain, rtl).map(Origin::Manifest)
            }
            (_, None, None) => return Ok(None),
        };
        origin.map(Some)
    }
}
