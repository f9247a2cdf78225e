//! Ties each transfer to the step that deals with it.
//!
//! Without that, a step beside a transfer may be about something else, or the specification may have
//! no room for the word, and either way it would be lost unseen.

use super::channels::{Demands, Endpoints};
use super::excuses::Fixed;
use skipref_check::Statement;
use skipref_check::expr::Expr;
use skipref_check::statement::Check;

/// The steps in which `$fire`, by itself, is the value of a step input.
pub(super) fn steps_told(statement: &Statement, ends: &Endpoints) -> Vec<usize> {
    let is_told = |step: &usize| {
        let values = statement.step_inputs.iter().map(|it| it.values[*step].expr.folded());
        // Of an entry with `each`, one input takes a bit for each channel.
        values
            .flat_map(|it| if ends.index.is_some() { it.parts() } else { vec![it] })
            .any(|it| ends.is_transfer(it))
    };
    (0..statement.bound).filter(is_told).collect()
}

/// Whether `ends` is an input whose `ready` has one right value in every cycle.
pub(super) fn has_fixed_ready(fixed: &Fixed, ends: &Endpoints) -> bool {
    ends.ready.as_ref().is_some_and(|ready| fixed.loose([&ready.expr]).is_empty())
}

/// Whether a specification of buses has all that it wants of the plain channel `name`.
fn is_on_a_bus(Statement { buses, channels, .. }: &Statement, name: &str) -> bool {
    let mut places = buses.all.iter().flat_map(|it| it.channels.values());
    buses.are_specification
        && (buses.memory.is_none() || places.any(|at| channels[*at].name == name))
}

/// Why a channel is not tied, and what would tie it.
pub(super) fn why_untied(fixed: &Fixed, ends: &Endpoints, dues: &Demands) -> Option<String> {
    let (name, statement) = (&ends.name, fixed.tracer.statement);
    let has_limit = !ends.is_input || dues.room.is_some() || has_fixed_ready(fixed, ends);
    Some(match (statement.stock.as_ref(), steps_told(statement, ends).len()) {
        (Some(stock), _) if stock.has(name) => return None,
        _ if ends.is_of_bus || is_on_a_bus(statement, name) => return None,
        _ if !statement.has_own_spec() => format!(
            "`{name}` is neither `from` nor `to`, so a transfer on it could be lost or repeated unseen"
        ),
        (_, 0) => format!(
            "the specification is not told of transfers on `{name}`, so one could be lost or repeated \
             unseen. Give it an input for them, such as `takes = \"$fire({name})\"` under [step]"
        ),
        (_, 2..) => format!(
            "several steps of a cycle are told of one transfer on `{name}`, so it could count more than \
             once. Say which step it is for, as in \"$i == 0 && $fire({name})\""
        ),
        _ if has_limit => return None,
        _ => format!(
            "nothing says when the specification can take a transfer on `{name}`, so a design that takes \
             a word when it is full could lose it unseen. Give the channel `room`, such as \
             `room = \"$spec.length < 4\"`, or `room = \"1\"` if it always can"
        ),
    })
}

/// What the transfers of a cycle demand of its steps.
pub(super) fn demands(fixed: &Fixed, channels: &[Endpoints], dues: &[Demands]) -> Vec<Check> {
    let statement = fixed.tracer.statement;
    let counts = || 0..=statement.bound;
    let mut demands = Vec::new();
    for (ends, dues) in channels.iter().zip(dues) {
        let name = &ends.name;
        let mut demand = |key: &str, complaint: String, holds: Vec<Expr>| {
            demands.push(Check::demand(format!("{name}.{key}"), complaint, holds));
        };
        // A stock specification takes its one step in every cycle that is not idle.
        let is_unheeded = ends.is_of_bus && steps_told(statement, ends).is_empty();
        if (statement.has_own_spec() || statement.idle.line.is_some()) && !is_unheeded {
            let needed = steps_needed(statement, ends);
            demand(
                "step",
                format!(
                    "`{name}` makes a transfer, and the cycle does not take the step that needs"
                ),
                counts().map(|taken| Expr::any(needed[taken..].to_vec()).negated()).collect(),
            );
        }
        if let Some(room) = &dues.room {
            demand(
                "room",
                format!("`{name}` makes a transfer, and the specification has no `room` for it"),
                vec![ends.fires().negated().or(&room.expr); statement.bound + 1],
            );
        }
        if let Some(is_early) = leaves_early(fixed, channels, ends, dues) {
            demand(
                "once",
                format!(
                    "`{name}` makes a transfer that takes no input and leaves the specification's state \
                     as it was, so an item that falls through can be repeated"
                ),
                counts().map(|taken| is_early.negated().or(&changes(statement, taken))).collect(),
            );
        }
    }
    demands
}

/// For each step, when it must be taken: it is the first to be told of a transfer, or the transfer
/// raises a flag for it that is not just that of the step before.
fn steps_needed(statement: &Statement, ends: &Endpoints) -> Vec<Expr> {
    let mut needed = vec![Expr::bit(false); statement.bound];
    needed[steps_told(statement, ends).first().copied().unwrap_or(0)] = ends.fires();
    for flag in statement.step_inputs.iter().filter(|it| it.width == 1) {
        for (step, pair) in (1..).zip(flag.values.windows(2)) {
            let with = &pair[1].expr;
            let without = with.replaced(&|it| ends.is_transfer(it).then(|| Expr::bit(false)));
            if *with != pair[0].expr && *with != without {
                let is_raised = with.clone().cast(1).and(&without.cast(1).negated());
                needed[step] = needed[step].or(&is_raised);
            }
        }
    }
    needed
}

/// For an output that may show what is only on offer: it makes a transfer while no such offer is taken.
fn leaves_early(
    fixed: &Fixed,
    channels: &[Endpoints],
    output: &Endpoints,
    dues: &Demands,
) -> Option<Expr> {
    let statement = fixed.tracer.statement;
    if output.is_input || output.is_of_bus || !statement.has_own_spec() || statement.spec.is_none()
    {
        return None;
    }
    let mut tracer = fixed.tracer;
    let is_transfer = |expr: &Expr| channels.iter().any(|it| it.is_transfer(expr));
    tracer.passed_over = &is_transfer;
    let read = tracer.sources([&dues.may_offer]).signals;
    let feeds =
        |it: &&Endpoints| it.is_input && it.holds_offers && read.contains(&it.valid.pins[0].bit);
    let is_taken = channels.iter().filter(feeds).map(Endpoints::fires).reduce(|a, b| a.or(&b))?;
    // A beat of null bytes has no item to repeat.
    let is_null = output.mark("keep").filter(|_| output.is_axi_stream).map(|it| it.equals(0));
    Some(output.fires().and(&Expr::any(is_null.into_iter().chain([is_taken])).negated()))
}

/// Whether the first `steps` steps change the state of the specification.
fn changes(statement: &Statement, steps: usize) -> Expr {
    let fields = statement.fields.iter().filter(|_| steps > 0);
    let fields = fields.map(|it| it.after(steps).same_as(&it.after(0)).negated());
    let memories = statement.memories.iter().chain(&statement.memories_beside);
    let writes = memories.flat_map(|it| (0..steps).flat_map(|step| it.writes_of(step)));
    Expr::any(fields.chain(writes.map(|[enable, _]| enable)))
}
