//! `skipref regress --slurm`, against a real Slurm that the test starts and stops. It needs root.

mod cluster;
#[path = "../cli/plans.rs"]
mod plans;
#[allow(dead_code, reason = "the other tests use the rest")]
#[path = "../cli/support.rs"]
mod support;

use cluster::Cluster;
use plans::{Background, ENDLESS, JOBS, findings, of_jobs, results, reused, wait_until};
use serde_json::Value;
use support::Sandbox;

const RUN: &str = "regress plans/plan.toml";
/// Each of these characters means something to a shell or to Slurm.
const AWKWARD: &str = "out 100%a; $(touch hit) 'x'";

struct Trial {
    cluster: Cluster,
    sandbox: Sandbox,
    local: Value,
}

#[test]
fn a_plan_gives_the_same_findings_however_it_is_run() {
    let sandbox = plans::sandbox();
    let local = findings(&sandbox, &sandbox.json(&format!("{RUN} --out local"), 1));
    let trial = Trial { cluster: Cluster::start(), sandbox, local };
    trial.in_shards();
    trial.undisturbed();
    trial.with_options_that_hide_the_tasks();
    trial.with_a_queued_task_cancelled();
    trial.killed_halfway();
    trial.with_a_running_task_cancelled();
    trial.with_a_file_changed_in_the_queue();
}

impl Trial {
    fn start(&self, run: &str, out: &str, sbatch: &[&str]) -> Background {
        let mut command = self.cluster.aim(self.sandbox.command(run));
        // A user's own default for squeue must not hide the tasks.
        command.env("SQUEUE_PARTITION", "elsewhere");
        Background::start(command.args(["--json", "--slurm", "--out", out, "--"]).args(sbatch))
    }

    /// Starts a run whose tasks wait to be released, and gives the id of their array.
    fn start_held(&self, run: &str, out: &str) -> (Background, String) {
        let mut run = self.start(run, out, &["--hold"]);
        run.wait_for("Submitted");
        (run, self.cluster.queue("%F").remove(0))
    }

    fn wait_until_one_runs(&self) {
        wait_until("a task runs", || self.cluster.queue("%T").contains(&"RUNNING".to_owned()));
    }

    #[track_caller]
    fn expect_local_findings(&self, answer: &Value) {
        assert_eq!(findings(&self.sandbox, answer), self.local);
    }

    fn in_shards(&self) {
        for shard in 1..=2 {
            self.sandbox.run(&format!("{RUN} --shard {shard}/2")).expect(1);
        }
        self.expect_local_findings(&self.sandbox.json(&format!("{RUN} --merge"), 1));
    }

    fn undisturbed(&self) {
        self.start(RUN, AWKWARD, &["--partition=none"])
            .finish()
            .expect(4)
            .says("invalid partition");
        self.start(RUN, r"back\slash", &[]).finish().expect(2).says("no backslash");
        let comment = "two words; $(touch hit)";
        let ran = self.start(RUN, AWKWARD, &["--comment", comment]).finish();
        self.expect_local_findings(&ran.expect(1).says("an array of 5 tasks").json());
        assert!(self.cluster.run("squeue --states=all --format=%k").contains(comment));
        assert!(self.sandbox.read(&format!("{AWKWARD}/slurm/2/0.log")).contains("fail: cosim"));
        assert!(!self.sandbox.path("hit").exists());
    }

    fn with_options_that_hide_the_tasks(&self) {
        for option in ["--cluster=other", "-Mother", "--quiet", "--qui", "-Q"] {
            self.start(RUN, "hidden", &[option]).finish().expect(2).says("could not follow");
        }
        let mut command = self.cluster.aim(self.sandbox.command(&format!("{RUN} --slurm")));
        let run = Background::start(command.env("SBATCH_CLUSTERS", "other"));
        run.finish().expect(2).says("SBATCH_CLUSTERS");
        // Only sbatch sees that this is `--hold --quiet`.
        self.start(RUN, "hidden", &["-HQ"]).finish().expect(4).says("no job id");
        assert_eq!(self.cluster.queue("%i"), [""; 0]);
    }

    fn with_a_queued_task_cancelled(&self) {
        let (run, array) = self.start_held(RUN, "cancelled");
        self.start(RUN, "cancelled", &[]).finish().expect(2).says("another `skipref regress");
        self.cluster.run(&format!("scancel {array}_4"));
        self.cluster.run(&format!("scontrol release {array}_[0-3]"));
        let job = &run.finish().expect(1).json()["jobs"][4];
        assert_eq!(job["verdict"], "inconclusive");
        assert!(
            job["reason"].as_str().unwrap().contains(&format!("Slurm task {array}_4")),
            "{job}"
        );

        let resumed = self.start(RUN, "cancelled", &[]).finish().expect(1).json();
        assert_eq!(reused(&resumed), JOBS - 1);
        self.expect_local_findings(&resumed);
    }

    /// The killed run leaves tasks that have ended, one that runs, and some that are queued.
    fn killed_halfway(&self) {
        self.sandbox.write("plans/slow.toml", format!("{}{ENDLESS}", plans::PLAN));
        let (run, array) = self.start_held("regress plans/slow.toml", "killed");
        self.cluster.run(&format!("scontrol release {array}_[0,3]"));
        wait_until("three jobs end", || results(&self.sandbox, "killed").len() == 3);
        wait_until("one task ends", || self.cluster.queue("%T").len() == 4);
        self.wait_until_one_runs();
        drop(run);

        let resumed = self.start(RUN, "killed", &[]).finish().expect(1);
        let resumed = resumed.says("Cancelling 4 Slurm tasks of an earlier run").json();
        assert_eq!(reused(&resumed), 3);
        self.expect_local_findings(&resumed);
        assert_eq!(self.cluster.queue("%i"), [""; 0]);
    }

    fn with_a_running_task_cancelled(&self) {
        self.sandbox.write("endless.toml", format!("format = 1\n{ENDLESS}"));
        let run = self.start("regress endless.toml", "endless", &[]);
        self.wait_until_one_runs();
        self.cluster.run("scancel --partition=test");
        run.finish().expect(3).says("ended as CANCELLED");

        // It is submitted again, and this time Ctrl-C ends it.
        let run = self.start("regress endless.toml", "endless", &[]);
        self.wait_until_one_runs();
        assert_eq!(of_jobs(&run.interrupt().expect(3).json(), "reason"), ["interrupted"]);
        wait_until("the task is gone", || self.cluster.queue("%i").is_empty());
        assert!(results(&self.sandbox, "endless").is_empty());
    }

    fn with_a_file_changed_in_the_queue(&self) {
        let plan = "format = 1\n[[matrix]]\ndesign = 'bstk'\nprogram = 'short.txt'";
        self.sandbox.write("short.toml", plan);
        self.sandbox.write("short.txt", "push 1\ntop\n");
        let (run, array) = self.start_held("regress short.toml", "changed");
        self.sandbox.write("short.txt", "top\n");
        self.cluster.run(&format!("scontrol release {array}"));
        run.finish().expect(2).says("its files changed after the regression began");
    }
}
