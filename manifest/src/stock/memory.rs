//! `kind = "memory"`: a read returns the last write.

use minijinja::context;
use skipref_toolchain::Result;

use super::{DATA, Filled, Parts, vector_text};
use crate::beside::MOST_ADDRESS_BITS;
use skipref_check::expr::{Place, Read};
use skipref_check::stock::Stock;
use skipref_frontend::elaborate::Elaborated;

pub(super) const KEYS: &[&str] = &["write", "address", "data", "enables", "answers_writes"];

pub(super) fn fill(parts: &mut Parts, _: Option<&Elaborated>) -> Result<Filled> {
    parts.refuse_marks()?;
    parts.refuse_latency("a memory, whose response has a `valid` of its own")?;
    let (section, from, to) = (parts.section, parts.from, parts.to);
    let response = to.payload().map_or(0, |data| data.ty.width);
    parts.of_request("write", Some(1))?;
    parts.of_request("data", Some(response))?;
    let address_bits = parts.of_request("address", None)?;
    if address_bits > MOST_ADDRESS_BITS {
        return Err(section.need("address")?.error(&format!(
            "this has {address_bits} bits, and a memory at most {MOST_ADDRESS_BITS}. Give the bits that \
             choose a word, as in \"address[11:2]\""
        )));
    }
    let lanes = match section.get("enables") {
        Some(_) => parts.of_request("enables", None)?,
        None => 1,
    };
    match section.get("enables") {
        Some(item) if !response.is_multiple_of(lanes) => {
            return Err(
                item.error(&format!("{lanes} lanes do not divide a word of {response} bits"))
            );
        }
        Some(_) => {}
        None => parts.supplement.step("enables", "1'b1"),
    }
    parts.supplement.step("out_data", vector_text(to, DATA));
    parts.check_all(DATA, "beat");

    let (is_mapped, answers_writes) =
        (parts.root.get("map").is_some(), section.truth_or("answers_writes", false)?);
    let mut summary =
        format!("a read on {} gets the last write on {}", from.entry.key, to.entry.key);
    if !is_mapped {
        parts.supplement.set(&["covers", Stock::COMPARES], "$spec.has_compared");
        summary += ", or anything if there has been none since reset";
    }
    if answers_writes {
        summary += "; a write gets any response";
    }
    Ok(Filled {
        template: include_str!("../../templates/stock/memory.sv.j2"),
        context: context! { response, lanes, address_bits, is_mapped, answers_writes },
        item_bits: response,
        beat: DATA,
        has_nulls: false,
        lanes: 1,
        room: parts.room_for_requests(response.min(address_bits), (1 << address_bits).max(64)),
        summary,
        needs_design: false,
    })
}

impl Parts<'_, '_> {
    /// Gives the specification the expression under `key`, which must be over a request. Returns its bits.
    fn of_request(&mut self, key: &str, width: Option<usize>) -> Result<usize> {
        let item = self.section.need(key)?;
        let value = match width {
            Some(width) => self.reader.bits(item, Place::default(), width)?,
            None => self.reader.read((item, &item.text()?), Place::default(), None, Ok)?,
        };
        let is_carried = |read: &Read| {
            let mut data = self.from.data();
            matches!(read, Read::Signal(read) if data.any(|data| data.holds(read)))
        };
        if !value.expr.reads(&|_| false).iter().all(is_carried) {
            let name = self.from.entry.key;
            return Err(item.error(&format!("`{key}` may read only the `data` of `{name}`")));
        }
        self.supplement.step(key, item.text()?);
        Ok(value.expr.ty.width)
    }
}
