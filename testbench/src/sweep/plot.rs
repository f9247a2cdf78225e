//! The paper's figure: the time of skipping refinement against that of I/O equivalence.

use serde_json::{Value, json};
use skipref_machines::experiment::{Engine, EngineResult, Method};
use skipref_toolchain::Result;
use skipref_toolchain::render;

use super::results::Run;
use crate::terminal::grouped;

/// The length of each logarithmic axis, in pixels.
const SPAN: f64 = 400.0;
/// The width of the lane past its end in which one engine's time-outs go.
const LANE: f64 = 20.0;
/// The resolution of processor time.
const LEAST_SECONDS: f64 = 0.01;

/// Both axes, as powers of ten.
struct Scale {
    low: f64,
    high: f64,
}

impl Scale {
    fn fitting(runs: &[Run]) -> Self {
        let proved = runs.iter().filter(|run| run.result == EngineResult::Proved);
        let times =
            proved.map(|run| run.cpu_seconds).chain(runs.iter().map(|run| run.limit_seconds));
        let powers = times.map(power);
        let low = powers.clone().fold(0.0, f64::min).floor();
        Self { low, high: powers.fold(low + 1.0, f64::max) }
    }

    fn place(&self, power: f64) -> f64 {
        (SPAN * (power - self.low) / (self.high - self.low)).round()
    }

    fn place_run(&self, run: &Run) -> f64 {
        match (run.result, run.engine) {
            (EngineResult::Proved, _) => self.place(power(run.cpu_seconds)),
            (_, Engine::Bitwuzla) => SPAN + LANE / 2.0,
            (_, Engine::Abc) => SPAN + LANE * 1.5,
        }
    }

    fn ticks(&self) -> Vec<Value> {
        let multiples: &[u32] = if self.high - self.low <= 3.0 { &[1, 2, 5] } else { &[1] };
        let decades = self.low as i32..=self.high as i32;
        // Parsing gives the nearest float, which prints without stray digits.
        let seconds = decades.flat_map(|decade| {
            multiples.iter().filter_map(move |multiple| format!("{multiple}e{decade}").parse().ok())
        });
        let tick = |seconds: f64| json!({ "at": self.place(power(seconds)), "label": seconds.to_string() });
        seconds.filter(|seconds| power(*seconds) <= self.high).map(tick).collect()
    }
}

fn power(seconds: f64) -> f64 {
    seconds.max(LEAST_SECONDS).log10()
}

/// A point for each configuration and engine that has a proof or a time-out by both methods.
pub(super) fn svg(runs: &[Run]) -> Result<String> {
    let scale = Scale::fitting(runs);
    let timed = |method: Method| {
        runs.iter().filter(move |run| {
            run.method == method
                && matches!(run.result, EngineResult::Proved | EngineResult::Timeout)
        })
    };
    let point = |skipping: &Run| {
        let io = timed(Method::Io).find(|io| {
            (io.configuration(), io.engine) == (skipping.configuration(), skipping.engine)
        })?;
        Some(json!({
            "x": scale.place_run(io), "y": scale.place_run(skipping),
            "design": io.design, "engine": io.engine, "bits": grouped(io.state_bits),
            "io": io.ending(), "skipping": skipping.ending(),
        }))
    };
    let tally = |method| {
        let timeouts = timed(method).filter(|run| run.result == EngineResult::Timeout).count();
        format!("{timeouts} of {}", timed(method).count())
    };
    let context = json!({
        "span": SPAN, "lane": LANE, "ticks": scale.ticks(),
        "points": timed(Method::Skipping).filter_map(point).collect::<Vec<_>>(),
        "limit": runs.iter().map(|run| run.limit_seconds).fold(0.0, f64::max).to_string(),
        "io_timeouts": tally(Method::Io), "skipping_timeouts": tally(Method::Skipping),
    });
    render(include_str!("../../templates/sweep.svg.j2"), context)
}
