//! Reads the invariants that the prover has found, as if the manifest had stated them.

use std::sync::Arc;

use serde::{Deserialize, Serialize};
use skipref_toolchain::{Error, Result};

use crate::clocks::Clock;
use crate::expr::{Expr, Handshake, Place, Register, Scope, Wire};
use crate::harness::named;
use crate::statement::{Named, Statement};
use skipref_frontend::types::Type;

/// Starts the name of a register of the checker that no manifest can name.
const INTERNAL: &str = "skipref_";

/// An entry for `[invariants]`.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct InferredInvariant {
    /// Its key.
    pub name: String,
    /// The expression.
    pub value: String,
    /// How many values `$i` takes in it, if any.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub each: Option<usize>,
    /// Whether it rests on initial values, and so is proved to hold before the first reset too.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub from_power_up: bool,
}

impl InferredInvariant {
    /// Its line of TOML. That is a comment if no manifest could say the same.
    pub fn toml(&self) -> String {
        let mark = if self.from_power_up || self.value.contains(INTERNAL) { "# " } else { "" };
        let (name, value) = (&self.name, toml::Value::from(self.value.as_str()));
        match self.each {
            Some(each) => format!("{mark}{name} = {{ each = {each}, value = {value} }}"),
            None => format!("{mark}{name} = {value}"),
        }
    }
}

fn wire_of(register: &Register) -> Expr {
    Expr::wire(Wire::Register(register.name.clone()), register.width)
}

impl Statement {
    fn read_state(&self, text: &str, place: Place) -> std::result::Result<Expr, String> {
        let mut scope = Scope::new(&self.lexicon.names, &self.lexicon.clocks);
        scope.fields = self.lexicon.fields.clone();
        for register in &self.history {
            scope.history.insert(format!("{INTERNAL}{}", register.name), wire_of(register));
            if let Some(name) = register.name.strip_prefix("history_") {
                scope.history.insert(name.to_owned(), wire_of(register));
            } else if let Some(channel) =
                register.label.strip_prefix("$held(").and_then(|it| it.strip_suffix(')'))
            {
                let (valid, ready, held) = (Expr::zero(), Expr::zero(), Some(wire_of(register)));
                scope.channels.insert(channel.to_owned(), Handshake { valid, ready, held });
            } else if register.name.starts_with("past") {
                scope.pasts.push(register.clone());
            }
        }
        for name in self.clocks.all.iter().map(Clock::rounds_name) {
            let count = named(&name, self.reset.cycles.ilog2() as usize + 1);
            scope.history.insert(format!("{INTERNAL}{name}"), count);
        }
        let pasts = scope.pasts.len();
        let expr = scope.read(text, place, None)?;
        if scope.pasts.len() == pasts { Ok(expr) } else { Err("no such past is kept".to_owned()) }
    }

    /// The type of `text`, if an invariant could use it as a value.
    pub fn type_of(&self, text: &str) -> Option<Arc<Type>> {
        self.read_state(text, Place::STATE).ok().map(|expr| expr.ty)
    }

    /// The paths of the RTL's signals.
    pub fn signal_names(&self) -> impl Iterator<Item = &str> {
        let names = &self.lexicon.names;
        names.values().filter(|path| names.signal(path).is_some())
    }

    /// What an inferred invariant calls one of the checker's registers.
    pub fn spelling_of(&self, register: &Register) -> String {
        if self.fields.iter().any(|it| it.parts[0].expr.as_wire() == wire_of(register).as_wire())
            && self.is_unmapped()
        {
            return register.label.clone();
        }
        match self.read_state(&register.label, Place::STATE) {
            Ok(expr) if expr.as_wire() == wire_of(register).as_wire() => register.label.clone(),
            _ => format!("{INTERNAL}{}", register.name),
        }
    }

    /// The same statement with more to prove, and perhaps a deeper `induction`.
    pub fn with_inferred(
        &self,
        invariants: &[InferredInvariant],
        induction: Option<usize>,
    ) -> Result<Self> {
        let mut stronger = self.clone();
        stronger.proof.induction = induction.unwrap_or(self.proof.induction);
        for InferredInvariant { name, value, each, from_power_up } in invariants {
            for index in 0..each.unwrap_or(1) {
                let holds =
                    self.read_state(value, Place::STATE.at(index)).and_then(|expr| expr.fitting(1));
                let holds = holds.map_err(|cause| {
                    Error::Tool(format!("cannot read the inferred invariant `{value}`: {cause}"))
                })?;
                let name = if each.is_some() { format!("{name}[{index}]") } else { name.clone() };
                let place = from_power_up.then_some(stronger.invariants.len());
                stronger.proof.from_power_up.extend(place);
                stronger.invariants.push(Named { name, holds: holds.into() });
            }
        }
        Ok(stronger)
    }
}
