//! Ties each transfer to a step that deals with it.
//!
//! A step input of `$fire` does that. Without one, a step beside a transfer may be about something
//! else: the design could raise `ready` while it eats a bit, and the word would be lost unseen.

use super::channels::{Dues, Ends};
use super::excuses::Fixed;
use super::tracer::Tracer;
use crate::Statement;
use crate::channel::{Blind, Duty, Pin, Rule, Trial};
use crate::expr::Register;
use crate::expr::{Expr, Stretch, Term, Wire};
use crate::statement::{Check, StepInput};

/// What the ties add to a statement.
pub(super) struct Ties {
    pub transfers_show: Term,
    pub blind: Vec<Blind>,
    pub rules: Vec<(Register, Rule)>,
    /// The positions of the channels that remain untied.
    pub untied: Vec<usize>,
    pub steps_needed: Vec<Expr>,
}

/// Whether `term` is a transfer on one of `channels`, however it is written.
pub(super) fn is_transfer(channels: &[Ends], term: &Term) -> bool {
    channels.iter().any(|ends| match &ends.ready {
        Some((_, ready)) => term.is_both(&ends.valid.1, ready),
        None => *term == ends.valid.1,
    })
}

/// `term` as it would be with no transfer on `channels`.
fn without_transfers(channels: &[Ends], term: &Term) -> Term {
    term.replaced(&|part| is_transfer(channels, part).then(|| Term::bit(false)))
}

/// Whether `ends` is an input whose `ready` the design is free to choose.
pub(super) fn has_free_ready(fixed: &Fixed, ends: &Ends) -> bool {
    ends.is_input && ends.ready.as_ref().is_some_and(|(pin, _)| !fixed.covers(&pin.bit))
}

/// Whether the design has a say in `steps`, beyond the transfers that it makes.
pub(super) fn can_hold_back(fixed: &Fixed, channels: &[Ends]) -> bool {
    let (mut fixed, passed_over) = (fixed.clone(), |term: &Term| is_transfer(channels, term));
    fixed.tracer.passed_over = &passed_over;
    let steps = fixed.tracer.statement.steps.as_ref();
    steps.is_none_or(|steps| !fixed.loose([&steps.count.term]).is_empty())
}

impl Ties {
    pub fn of(fixed: &Fixed, channels: &[Ends], dues: &[Dues]) -> Self {
        let tracer = fixed.tracer;
        let mut ties = Self {
            transfers_show: transfers_show(tracer, channels),
            blind: Vec::new(),
            rules: Vec::new(),
            untied: Vec::new(),
            steps_needed: steps_needed(tracer, channels),
        };
        let (statement, can_hold_back) = (tracer.statement, can_hold_back(fixed, channels));
        let steps = statement.steps.as_ref().map(|steps| &steps.count);
        for (index, (ends, Dues { owed, stands, .. })) in channels.iter().zip(dues).enumerate() {
            let Pin { bit: own, level } = ends.own_pin();
            // The design's own pin is half of a transfer. For an input, the data shows the other half.
            let follows = |pin: &Stretch| {
                let counts = |steps: &Expr| tracer.sources([&steps.term]).signals.contains(pin);
                readers(tracer, pin).next().is_some() || !can_hold_back && steps.is_some_and(counts)
            };
            let is_fixed = fixed.covers(own)
                && match &ends.ready {
                    Some((ready, _)) => ends.is_input || follows(&ready.bit),
                    None => !ends.is_input,
                };
            let says_no = |value: &Expr| {
                if *level { value.term.is_false() } else { value.term.negated().is_false() }
            };
            let mut checks =
                statement.checks.iter().filter(|check| ends.is_input && check.stretch == *own);
            let is_limited = checks.any(|check| check.expected.iter().all(says_no));
            let is_blind = is_blind(tracer, ends);
            let is_counted = |steps: &Expr| {
                let is_read = tracer.sources([&steps.term]).signals.contains(own);
                let without = without_transfers(std::slice::from_ref(ends), &steps.term);
                without.is_false() || is_read && !can_hold_back && (is_limited || !ends.is_input)
            };
            let mut is_tied =
                is_fixed || readers(tracer, own).next().is_some() || steps.is_some_and(is_counted);
            if is_blind && can_hold_back && ends.is_input && statement.spec.is_some() {
                // With `idle`, the user has said that other data is no sign of which step this is.
                let is_owed = statement.idle.line.is_none() && (is_fixed || !is_tied);
                let blind = blind(tracer, ends, is_fixed, is_owed);
                is_tied |= blind.is_some() && (is_limited || is_owed);
                ties.blind.extend(blind);
            } else if is_blind
                && can_hold_back
                && !ends.is_input
                && tracer.sources([owed]).signals.is_empty()
            {
                let expected = expected(tracer, ends);
                ties.rules.push(stays_owed(ends, [owed, stands, &Term::bit(true)], expected));
            } else if !ends.is_input {
                // What is owed because it is on offer is still owed once the offer has been taken.
                let is_taken = Term::any(feeders(tracer, channels, owed).map(Ends::fires));
                let rule = || stays_owed(ends, [owed, stands, &is_taken], Vec::new());
                ties.rules.extend((!is_taken.is_false()).then(rule));
            }
            ties.untied.extend((!is_tied).then_some(index));
        }
        ties
    }
}

/// Whether each transfer changes what the specification is told, unless it never could with this
/// data. Under `push = "$fire(a) || $fire(b)"`, an arbiter that grants both would lose a word unseen.
fn transfers_show(tracer: Tracer, channels: &[Ends]) -> Term {
    let statement = tracer.statement;
    let inputs =
        statement.step_inputs.iter().flat_map(|it| it.values.iter().map(|value| (value, it.width)));
    let steps = statement.steps.iter().map(|steps| (&steps.count, 32));
    let history = statement.history.iter().filter(|it| it.name.starts_with("history_"));
    let told = inputs.chain(steps).chain(history.map(|it| (&it.next, it.width)));
    let told: Vec<Term> = told.map(|(expr, width)| expr.term.clone().cast(width)).collect();
    let shows = |own: &Ends| {
        let is_own = |term: &Term| is_transfer(std::slice::from_ref(own), term);
        // A word that falls through may cancel a push against a pop, so only one's own side counts.
        // But a transfer that has nothing else to show for it needs a step to itself.
        let is_blind = is_blind(tracer, own);
        let is_rival = |term: &Term| {
            let mut rivals = channels.iter().filter(|it| is_blind || it.is_input == own.is_input);
            !is_own(term) && rivals.any(|it| is_transfer(std::slice::from_ref(it), term))
        };
        let matters = |rivals: Option<bool>| {
            let with = |term: &Term, fires: bool| {
                term.replaced(&|part| {
                    if is_own(part) { Some(fires) } else { rivals.filter(|_| is_rival(part)) }
                        .map(Term::bit)
                })
            };
            let pairs = told.iter().map(|term| (with(term, true), with(term, false)));
            Term::any(pairs.filter(|(a, b)| a != b).map(|(a, b)| a.same_as(&b).negated()))
        };
        let (now, could) = (matters(None), [false, true].map(|level| matters(Some(level))));
        match could.iter().all(|it| *it == now) {
            true => Term::bit(true),
            false => own.fires().and(&Term::any(could)).negated().or(&now),
        }
    };
    Term::all(channels.iter().map(shows))
}

/// Whether one transfer is told to several steps alike, where the design chooses how many it takes.
pub(super) fn is_repeated(input: &StepInput, channels: &[Ends]) -> bool {
    let [first, second, ..] = &input.values[..] else { return false };
    let without = without_transfers(channels, &first.term);
    first.term == second.term && without != first.term && without.is_false()
}

/// For each step, when it must be taken: it is the first to be told of a transfer, or a transfer raises
/// a flag for it that is not just that of the step before.
fn steps_needed(tracer: Tracer, channels: &[Ends]) -> Vec<Expr> {
    let Statement { step_inputs, bound, .. } = tracer.statement;
    let mut needed = vec![Term::bit(false); *bound];
    for ends in channels {
        let tells = |step: &usize| {
            let values = step_inputs.iter().map(|input| &input.values[*step].term);
            tracer.sources(values).signals.contains(&ends.own_pin().bit)
        };
        let first = (0..*bound).find(tells).unwrap_or(0);
        needed[first] = needed[first].or(&ends.fires());
        for flag in step_inputs.iter().filter(|it| it.width == 1) {
            for (step, pair) in (1..).zip(flag.values.windows(2)) {
                let with = &pair[1].term;
                let without = without_transfers(std::slice::from_ref(ends), with);
                if *with != pair[0].term && *with != without {
                    let is_raised = with.clone().cast(1).and(&without.cast(1).negated());
                    needed[step] = needed[step].or(&is_raised);
                }
            }
        }
    }
    needed.into_iter().map(Expr::from).collect()
}

/// The input channels whose offers `condition`, of an output, lets fall through.
pub(super) fn feeders<'a, 'e>(
    tracer: Tracer,
    channels: &'a [Ends<'e>],
    condition: &Term,
) -> impl Iterator<Item = &'a Ends<'e>> + use<'a, 'e> {
    let read = tracer.sources([condition]).signals;
    channels.iter().filter(move |it| it.is_input && read.contains(&it.valid.0.bit))
}

fn is_blind(tracer: Tracer, ends: &Ends) -> bool {
    ends.pins().all(|pin| readers(tracer, pin).next().is_none())
}

/// The step inputs that read `wanted`.
fn readers<'a>(tracer: Tracer<'a>, wanted: &'a Stretch) -> impl Iterator<Item = &'a StepInput> {
    tracer.statement.step_inputs.iter().filter(move |input| {
        let sources = tracer.sources(input.values.iter().map(|value| &value.term));
        sources.signals.iter().any(|read| read.overlaps(wanted))
    })
}

/// The names of the step inputs that read a channel's data.
pub(super) fn carriers(tracer: Tracer, ends: &Ends) -> Vec<String> {
    let fed = ends.data.iter().flat_map(|(data, _)| readers(tracer, data));
    let mut inputs: Vec<String> = fed.map(|input| input.name.clone()).collect();
    inputs.sort();
    inputs.dedup();
    inputs
}

fn blind(tracer: Tracer, ends: &Ends, has_fixed_ready: bool, must_use: bool) -> Option<Blind> {
    let inputs = carriers(tracer, ends);
    // Inverting all leaves `a ^ b` as it is, so single bits are tried too.
    let mut singles = vec![inputs.first()?.clone(), inputs.last()?.clone()];
    singles.dedup();
    let singles = singles.into_iter().map(|name| Trial { inputs: vec![name], is_whole: false });
    Some(Blind {
        name: ends.entry.key.to_owned(),
        trials: singles.chain([Trial { inputs, is_whole: true }]).collect(),
        fires: ends.at_entry(ends.fires()),
        offers: ends.at_entry(ends.valid.1.clone()),
        has_fixed_ready,
        must_use,
    })
}

/// What the specification alone says that a held output must carry as soon as it is owed.
fn expected(tracer: Tracer, ends: &Ends) -> Vec<Term> {
    let is_steady = ends.holds_offers && ends.entry.get("allowed").is_none();
    let checks = tracer.statement.checks.iter().filter(|check| {
        is_steady
            && !check.after_edge
            && ends.data.iter().any(|(data, _)| data.overlaps(&check.stretch))
    });
    let is_fixed = |check: &&Check| {
        let first = &check.expected[0];
        check.expected.iter().all(|it| it == first)
            && tracer.sources([&first.term]).signals.is_empty()
    };
    let checked =
        checks.filter(is_fixed).map(|check| check.expected[0].term.clone().cast(check.width));
    let parts = tracer.statement.fields.iter().flat_map(|field| &field.parts);
    let mapped: Vec<Stretch> = parts.flat_map(|part| part.term.pins()).collect();
    let mapped = ends.data.iter().filter(|(data, _)| is_steady && mapped.contains(data));
    checked.chain(mapped.map(|(_, term)| term.clone())).collect()
}

/// The design may not take the step that hands an item over while it keeps the item to itself.
fn stays_owed(
    ends: &Ends,
    [owed, stands, when]: [&Term; 3],
    expected: Vec<Term>,
) -> (Register, Rule) {
    let channel = ends.entry.key;
    let item = Term::concat([owed.clone()].into_iter().chain(expected).collect());
    let (name, width) = (format!("debt_{channel}"), item.ty.width);
    let debt = Term::wire(Wire::Register(name.clone()), width);
    let register = Register {
        name,
        label: format!("what `{channel}` owes"),
        width,
        next: ends.at_entry(item.only_if(&owed.and(stands).and(when).and(&ends.fires().negated()))),
        reset: Some(Term::zero().into()),
    };
    let rule = Rule {
        name: format!("{channel}.owed"),
        complaint: format!(
            "what was owed on `{channel}` is gone, with no transfer and no `cancel`"
        ),
        holds: ends.at_entry(debt.clone().equals(0).or(&debt.same_as(&item)).or(&stands.negated())),
        duty: Duty::Within,
    };
    (register, rule)
}
