//! The two proof rules, case by case as the paper writes them.

use super::Found;
use super::graph::{Id, Rows};
use super::model::Model;
use crate::{Counterexample, Flaw};

/// Definition 5.
pub(super) fn wfsk<S, W, Rank: Ord>(
    model: &Model<S, W>,
    relation: &Rows,
    rankt: impl Fn(&S, &W) -> Rank,
    rankl: impl Fn(&W, &S, &S) -> u64,
) -> Found<()> {
    let rankl =
        |w, s, u| rankl(model.spec_states.state(w), model.states.state(s), model.states.state(u));
    for_every_step(model, relation, |s, u, w| {
        let next = || model.spec.steps.row(w).iter().copied();
        let related_to_u = |v| relation.contains(u, v);
        let further = model.max_skip().saturating_sub(1);

        let a = || model.max_skip() > 0 && next().any(related_to_u);
        let b = || related_to_u(w) && rank_falls(model, &rankt, (s, u, w));
        let c = || next().any(|v| relation.contains(s, v) && rankl(v, s, u) < rankl(w, s, u));
        let d = || next().any(|v| model.spec.reaches(v, further, relation.row(u), related_to_u));
        a() || b() || c() || d()
    })
}

/// Definition 6.
pub(super) fn rwfsk<S, W, Rank: Ord>(
    model: &Model<S, W>,
    relation: &Rows,
    rankt: impl Fn(&S, &W) -> Rank,
) -> Found<()> {
    for_every_step(model, relation, |s, u, w| {
        let related_to_u = |v| relation.contains(u, v);

        let a = || related_to_u(w) && rank_falls(model, &rankt, (s, u, w));
        let b = || model.spec.reaches(w, model.max_skip(), relation.row(u), related_to_u);
        a() || b()
    })
}

fn rank_falls<S, W, Rank: Ord>(
    model: &Model<S, W>,
    rankt: impl Fn(&S, &W) -> Rank,
    (s, u, w): (Id, Id, Id),
) -> bool {
    let w = model.spec_states.state(w);
    rankt(model.states.state(u), w) < rankt(model.states.state(s), w)
}

/// Checks s B r(s), equal labels, and that `matched(s, u, w)` whenever s B w and s -> u.
fn for_every_step<S, W>(
    model: &Model<S, W>,
    relation: &Rows,
    matched: impl Fn(Id, Id, Id) -> bool,
) -> Found<()> {
    for s in relation.ids() {
        let fail = |spec, flaw| Err(Counterexample { path: vec![s], spec, flaw });
        let image = model.images[s as usize];
        if !relation.contains(s, image) {
            return fail(image, Flaw::MapNotRelated);
        }
        for &w in relation.row(s) {
            if !model.same_label(s, w) {
                return fail(w, Flaw::LabelsDiffer);
            }
            match model.steps.row(s).iter().find(|&&u| !matched(s, u, w)) {
                Some(&u) if relation.contains(u, w) => return fail(w, Flaw::RankDoesNotFall(u)),
                Some(&u) => return fail(w, Flaw::Unmatched(u)),
                None => {}
            }
        }
    }
    Ok(())
}
