//! `skipref des`.

use std::path::{Path, PathBuf};

use clap::builder::{PossibleValuesParser, TypedValueParser};
use serde_json::{Value, json};
use skipref_refinement::TransitionSystem;
use skipref_systems::des::{Abstract, Fault, Run, Scenario, State, Stop, random_scenario};
use skipref_toolchain::{Error, Result, files, interrupt};

use super::systems::{parse_file, some_of};
use crate::answer::Answer;
use crate::progress::Progress;
use crate::terminal::grouped;
use skipref_report::Verdict;
use skipref_report::table;

const DEFAULT_EVENTS: u64 = 10_000;
const SEGMENT_SHOWN: u64 = 3;

/// Run an event simulator that jumps over idle time, beside one that takes every tick
#[derive(clap::Args, Debug)]
#[command(after_help = "Examples:\n  skipref des paper\n  skipref des --seed 7 --fault early")]
pub(crate) struct Des {
    /// random, paper (the paper's two-event example), or the path of a scenario
    #[arg(default_value = "random")]
    scenario: PathBuf,
    /// Decides the random scenario, and the order of tied events
    #[arg(long, value_name = "N", default_value_t = 1)]
    seed: u64,
    /// Stop after this many events [default: run to the end, and give up after 10000]
    #[arg(long, value_name = "N")]
    events: Option<u64>,
    /// Give up at a jump of more ticks than this
    #[arg(long, value_name = "TICKS", default_value_t = Run::MAX_GAP)]
    max_gap: u64,
    /// Build a bug into the optimised simulator
    #[arg(long, value_name = "NAME", value_parser = fault_names())]
    fault: Option<Fault>,
    /// Show how the two runs match, as `paper` always does
    #[arg(long)]
    partitions: bool,
    /// Write the random scenario to this file
    #[arg(long, value_name = "FILE")]
    save: Option<PathBuf>,
}

fn fault_names() -> impl TypedValueParser<Value = Fault> {
    PossibleValuesParser::new(Fault::ALL.iter().map(|fault| fault.name())).try_map(|name| {
        Fault::ALL.iter().copied().find(|fault| fault.name() == name).ok_or("no such fault")
    })
}

/// The part of a run that the monitor accepted.
#[derive(Default)]
struct Checked {
    events: u64,
    steps: u64,
    longest_skip: u64,
    /// The first state and the length of each abstract segment, if they are to be shown.
    segments: Option<Vec<(State, u64)>>,
}

impl Des {
    pub fn run(self) -> Result<Answer> {
        let scenario = self.load()?;
        let spec = Abstract::new(&scenario);
        let mut run = Run::new(&spec, self.seed, self.fault).max_gap(self.max_gap);
        let (checked, stop) = self.monitor(&mut run)?;
        let mut answer = self.summary(&spec, &run, &checked);

        let is_finished = spec.events(run.state()).is_empty();
        let reason = match stop {
            Some(Stop::Violation { obligation, event, due, reached }) => {
                let cycle = checked.events + 1;
                answer.text += &format!(
                    "\nThe next step runs {event}, which is due at time {due}, and leads to\n  \
                     {}\nThe abstract system cannot get there from the last state.\n\n\
                     FAIL: `{obligation}` is violated in step {cycle}\n",
                    state_text(&spec, &reached),
                );
                answer.json["violation"] = json!({
                    "obligation": obligation.name(),
                    "cycle": cycle,
                    "event": event,
                    "due": due,
                    "reached": state_json(&spec, &reached),
                });
                return Ok(answer.with_verdict(Verdict::Fail));
            }
            Some(gap @ Stop::Gap(_)) => format!("{gap}; raise --max-gap"),
            Some(other) => other.to_string(),
            None if checked.events == 0 => "no event ran, so nothing was checked".into(),
            None if !is_finished && self.events.is_none() => format!(
                "the scenario has not ended after {} events; say how many to check with --events",
                grouped(checked.events)
            ),
            None => {
                answer.text += "\nPASS\n";
                return Ok(answer.with_verdict(Verdict::Pass));
            }
        };
        Ok(answer.inconclusive(&reason))
    }

    fn is(&self, name: &str) -> bool {
        self.scenario == Path::new(name)
    }

    fn load(&self) -> Result<Scenario> {
        if self.is("random") {
            let text = random_scenario(self.seed);
            self.save.iter().try_for_each(|path| files::write_atomic(path, &text))?;
            Ok(text.parse().expect("a random scenario is well formed"))
        } else if self.save.is_some() {
            Err(Error::Input("--save is only for the random scenario".into()))
        } else if self.is("paper") {
            Ok(Scenario::paper())
        } else {
            parse_file(&self.scenario)
        }
    }

    fn monitor(&self, run: &mut Run<'_>) -> Result<(Checked, Option<Stop>)> {
        let most_events = self.events.unwrap_or(DEFAULT_EVENTS);
        let progress = Progress::new(most_events, "events");
        let segments = (self.partitions || self.is("paper")).then(Vec::new);
        let mut checked = Checked { segments, ..Checked::default() };
        while checked.events < most_events {
            if interrupt::requested() {
                return Err(Error::Interrupted);
            }
            progress.show(checked.events);
            let before = run.state().clone();
            let steps = match run.step() {
                Ok(Some(steps)) => steps,
                ended => return Ok((checked, ended.err())),
            };
            checked.events += 1;
            checked.steps += steps;
            checked.longest_skip = checked.longest_skip.max(steps);
            if let Some(segments) = &mut checked.segments {
                segments.push((before, steps));
            }
        }
        Ok((checked, None))
    }

    /// All but the verdict.
    fn summary(&self, spec: &Abstract<'_>, run: &Run<'_>, checked: &Checked) -> Answer {
        let (name, seed) = (self.scenario.display().to_string(), self.seed);
        let fault = self.fault.map(Fault::name);
        let with_fault = fault.map(|name| format!(", with the fault {name}")).unwrap_or_default();
        let mut text = format!("Scenario {name}, seed {seed}{with_fault}\n\n");
        let mut json = json!({
            "verdict": Verdict::Inconclusive,
            "scenario": name,
            "seed": seed,
            "fault": fault,
            "events": checked.events,
            "ties": run.ties(),
            "steps": checked.steps,
            "longest_skip": checked.longest_skip,
            "state": state_json(spec, run.state()),
        });
        if let Some(segments) = &checked.segments {
            let last = (run.state().clone(), 1);
            let (rows, starts) = partitions(spec, segments.iter().chain([&last]));
            text += &format!(
                "Matching partitions, with states as <time, events, variables>:\n{rows}\n"
            );
            let optimised: Vec<_> = (0..starts.len()).collect();
            json["partitions"] = json!({ "optimised": optimised, "abstract": starts });
        }
        let rows = [
            ("events run", grouped(checked.events)),
            ("chosen from a tie", grouped(run.ties())),
            ("abstract steps", grouped(checked.steps)),
            ("longest skip", grouped(checked.longest_skip)),
            ("last state", state_text(spec, run.state())),
        ];
        text += &table(&rows.map(|(name, value)| vec![name.to_owned(), value]));
        Answer { status: Verdict::Inconclusive.status(), text, json }
    }
}

/// The two runs side by side, and where each abstract segment starts.
fn partitions<'a>(
    spec: &Abstract<'_>,
    segments: impl Iterator<Item = &'a (State, u64)>,
) -> (String, Vec<u64>) {
    let mut rows = vec![["segment", "optimised", "abstract"].map(String::from).to_vec()];
    let (mut starts, mut start) = (Vec::new(), 0);
    for (number, (first, length)) in segments.enumerate() {
        let shown = state_text(spec, first);
        rows.push(vec![number.to_string(), shown.clone(), shown]);
        // Only a segment's last step runs an event, so the steps before it leave no choice.
        let tick = |state: &State| spec.successors(state).into_iter().next();
        let states = std::iter::successors(tick(first), tick).map(|state| state_text(spec, &state));
        let ticks = states.take(SEGMENT_SHOWN.min(*length).saturating_sub(1) as usize);
        let hidden = length.saturating_sub(SEGMENT_SHOWN);
        let rest = (hidden > 0).then(|| format!("and {} more", grouped(hidden)));
        rows.extend(ticks.chain(rest).map(|cell| vec![String::new(), String::new(), cell]));
        starts.push(start);
        start += length;
    }
    (table(&rows), starts)
}

fn state_text(spec: &Abstract<'_>, state: &State) -> String {
    let events = spec.events(state).into_iter().map(|(name, due)| format!("({name}, {due})"));
    let values = spec.variables(state).into_iter().map(|(name, value)| format!("{name} = {value}"));
    format!("<{}, {{{}}}, {{{}}}>", state.time(), some_of(events), some_of(values))
}

fn state_json(spec: &Abstract<'_>, state: &State) -> Value {
    let event = |(name, due)| json!({ "name": name, "due": due });
    json!({
        "time": state.time(),
        "events": Value::from_iter(spec.events(state).into_iter().map(event)),
        "variables": Value::from_iter(spec.variables(state)),
    })
}
