//! Keeps a specification from ignoring a transfer that it is told of.
//!
//! `if (push && !full)` is how most people write a queue. It would match a design that takes a word
//! when it is full, and loses it. Likewise a pop of nothing would match one that repeats a word.

use super::channels::{Dues, Ends};
use super::excuses::Fixed;
use super::ties::{carriers, feeders, is_transfer};
use crate::channel::Heed;
use crate::expr::{Expr, Term};

pub(super) fn heeded(fixed: &Fixed, channels: &[Ends], dues: &[Dues]) -> Vec<Heed> {
    // Only where the design is free to choose can it make a transfer too many.
    let is_free = |index: &usize| {
        let ends = &channels[*index];
        match ends.is_input {
            true => ends.ready.is_some() && !fixed.covers(&ends.own_pin().bit),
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
    let is_own = |term: &Term| is_transfer(std::slice::from_ref(own), term);
    let inputs = |step: usize, is_off: &dyn Fn(&Term) -> bool| -> Vec<Term> {
        let values = tracer.statement.step_inputs.iter().map(|it| (&it.values[step], it.width));
        let off = |part: &Term| is_off(part).then(|| Term::bit(false));
        values.map(|(value, width)| value.term.replaced(&off).cast(width)).collect()
    };
    let (mut without, mut is_told) = (Vec::new(), Term::bit(false));
    for step in 0..tracer.statement.bound {
        let (actual, other) = (inputs(step, &|_| false), inputs(step, &is_own));
        if actual != other {
            let changed = actual.iter().zip(&other).filter(|(a, b)| a != b);
            is_told = is_told.or(&Term::any(changed.map(|(a, b)| a.same_as(b).negated())));
            without.push((step, other.into_iter().map(Expr::from).collect()));
        }
    }
    let alone = inputs(without.first()?.0, &|part| !is_own(part) && is_transfer(channels, part));
    let feeds = |input: &Ends, condition: &Term| {
        feeders(tracer, std::slice::from_ref(input), condition).next().is_some()
    };
    // A word that falls through makes two transfers, and leaves no trace in the state.
    let partners = channels.iter().zip(dues).filter(|(ends, other)| match own.is_input {
        true => !ends.is_input && feeds(own, &other.may_offer),
        false => feeds(ends, &dues[index].may_offer),
    });
    let cancels = dues.iter().map(|it| it.stands.negated());
    let is_excused = Term::any(partners.map(|(ends, _)| ends.fires()).chain(cancels));
    let is_due = own.fires().and(&is_told).and(&is_excused.or(&dues[index].drops).negated());
    Some(Heed {
        name: own.entry.key.to_owned(),
        may_filter: own.is_input,
        is_due: own.at_entry(is_due),
        without,
        alone: alone.into_iter().map(Expr::from).collect(),
        data: carriers(tracer, own),
    })
}
