//! Which inputs and registers each signal of a design depends on.

use std::collections::{BTreeMap, BTreeSet};

use num_bigint::BigUint;
use serde::Deserialize;

use crate::state::hexadecimal;

/// Bit n stands for source n.
#[derive(Clone, Debug, Default, Deserialize)]
struct Mask(#[serde(deserialize_with = "hexadecimal")] BigUint);

/// An input, or a variable that holds state.
#[derive(Clone, Debug, Deserialize)]
struct Source {
    /// What skipref cannot see, such as a latch, has none.
    name: Option<String>,
    /// What its next value is worked out from.
    next: Mask,
}

#[derive(Clone, Debug, Default, Deserialize)]
pub struct Dependence {
    sources: Vec<Source>,
    signals: BTreeMap<String, Mask>,
}

impl Dependence {
    /// The inputs and variables that can change one of `signals`, now or in any later cycle.
    /// `None` if there may be others.
    pub fn behind<'a>(&self, signals: impl IntoIterator<Item = &'a str>) -> Option<BTreeSet<&str>> {
        let mut mask = BigUint::ZERO;
        for signal in signals {
            mask |= &self.signals.get(signal)?.0;
        }
        let chosen = |mask: &BigUint| -> Vec<&Source> {
            (0..).zip(&self.sources).filter(|(bit, _)| mask.bit(*bit)).map(|it| it.1).collect()
        };
        let mut fresh = mask.clone();
        while fresh.bits() > 0 {
            let wider = chosen(&fresh).iter().fold(mask.clone(), |all, it| all | &it.next.0);
            (fresh, mask) = (&wider ^ &mask, wider);
        }
        chosen(&mask).iter().map(|source| source.name.as_deref()).collect()
    }
}
