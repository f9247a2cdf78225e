//! Keeps a specification from ignoring a transfer that it is told of.
//!
//! `if (push && !full)` is how most people write a queue. It would match a design that takes a word
//! when it is full, and loses it. Likewise a pop of nothing would match one that repeats a word.

use super::channels::{Dues, Ends};
use super::excuses::Fixed;
use super::ties::{carriers, feeders, has_free_ready, is_transfer};
use super::tracer::Tracer;
use crate::channel::Heed;
use crate::expr::{Expr, Term};

pub(super) fn heeded(fixed: &Fixed, channels: &[Ends], dues: &[Dues]) -> Vec<Heed> {
    // Only where the design is free to choose can it make a transfer too many.
    let is_free = |index: &usize| {
        let ends = &channels[*index];
        match ends.is_input {
            true => has_free_ready(fixed, ends),
            false => {
                feeders(fixed.tracer, channels, &dues[*index].may_offer).any(|it| it.holds_offers)
            }
        }
    };
    let has_spec = fixed.tracer.statement.spec.is_some();
    let free = (0..channels.len()).filter(|index| has_spec && is_free(index));
    free.filter_map(|index| heed(fixed, channels, dues, index)).collect()
}

fn heed(fixed: &Fixed, channels: &[Ends], dues: &[Dues], index: usize) -> Option<Heed> {
    let (tracer, own) = (fixed.tracer, &channels[index]);
    // The inputs of a step, where each channel's transfer is as `level` says, or else as it is.
    let inputs = |step: usize, level: &dyn Fn(usize) -> Option<bool>| -> Vec<Term> {
        let values = tracer.statement.step_inputs.iter().map(|it| (&it.values[step], it.width));
        let set = |part: &Term| {
            let mut each = channels.iter().map(std::slice::from_ref);
            each.position(|it| is_transfer(it, part)).and_then(level).map(Term::bit)
        };
        values.map(|(value, width)| value.term.replaced(&set).cast(width)).collect()
    };
    let exprs = |terms: Vec<Term>| -> Vec<Expr> { terms.into_iter().map(Expr::from).collect() };
    let (mut without, mut is_told) = (Vec::new(), Term::bit(false));
    for step in 0..tracer.statement.bound {
        let (actual, other) =
            (inputs(step, &|_| None), inputs(step, &|at| (at == index).then_some(false)));
        if actual != other {
            let changed = actual.iter().zip(&other).filter(|(a, b)| a != b);
            is_told = is_told.or(&Term::any(changed.map(|(a, b)| a.same_as(b).negated())));
            without.push((step, exprs(other)));
        }
    }
    let first = without.first()?.0;
    let in_company = [true, false].map(|fires| {
        inputs(first, &|at| Some(if at == index { fires } else { channels[at].is_input }))
    });
    let has_rivals = channels.iter().filter(|it| it.is_input).count() > 1;
    let falls_through = match own.is_input {
        true => Term::any(
            channels
                .iter()
                .zip(dues)
                .map(|(it, dues)| carries_off(tracer, channels, own, it, dues)),
        ),
        false => Term::any(feeders(tracer, channels, &dues[index].may_offer).map(Ends::fires)),
    };
    let is_cancelled = Term::any(dues.iter().map(|it| it.stands.negated()));
    let is_excused = falls_through.or(&is_cancelled).or(&dues[index].drops);
    // Inverting an address along with its data may hit a word that holds just that.
    let data = carriers(tracer, own);
    let singles = data.iter().filter(|_| data.len() > 1).map(|name| vec![name.clone()]);
    Some(Heed {
        name: own.entry.key.to_owned(),
        may_filter: own.is_input,
        is_due: own.at_entry(own.fires().and(&is_told).and(&is_excused.negated())),
        without,
        alone: exprs(inputs(first, &|at| (at != index).then_some(false))),
        in_company: has_rivals.then(|| in_company.map(exprs)),
        inversions: singles.chain([data.clone()]).collect(),
    })
}

/// When a transfer on `output` is of the very item that `input` offers, which then leaves no trace in
/// the state.
fn carries_off(
    tracer: Tracer,
    channels: &[Ends],
    input: &Ends,
    output: &Ends,
    dues: &Dues,
) -> Term {
    let feeders: Vec<&Ends> = feeders(tracer, channels, &dues.may_offer).collect();
    if output.is_input || !feeders.iter().any(|it| std::ptr::eq(*it, input)) {
        return Term::bit(false);
    }
    let owed_without = |gone: &[&Ends]| {
        let off = |part: &Term| gone.iter().any(|it| it.valid.1 == *part).then(|| Term::bit(false));
        let owed = dues.may_offer.replaced(&off);
        // Where the specification works that out, an offer cannot be taken away here.
        owed.and(&Term::bit(owed != dues.may_offer))
    };
    let rivals = feeders.iter().filter(|it| !std::ptr::eq(**it, input));
    let is_a_rivals = Term::any(rivals.map(|it| it.fires())).and(&owed_without(&[input]));
    output.fires().and(&owed_without(&feeders).or(&is_a_rivals).negated())
}
