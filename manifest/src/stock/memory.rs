//! `kind = "memory"`: a read returns the last write.

use minijinja::context;
use skipref_toolchain::Result;

use super::{DATA, Filled, Parts, listing, vector_text};
use crate::beside::MOST_ADDRESS_BITS;
use skipref_check::expr::Expr;
use skipref_check::stock::{Access, Beats, Stock};
use skipref_frontend::elaborate::Elaborated;

pub(super) const KEYS: &[&str] = &["write", "address", "data", "enables", "answers_writes"];

pub(super) fn fill(parts: &mut Parts, _: Option<&Elaborated>) -> Result<Filled> {
    [parts.from, parts.to].into_iter().try_for_each(super::refuse_marks)?;
    parts.refuse_latency("a memory, whose response has a `valid` of its own")?;
    let (section, from, to) = (parts.section, parts.from, parts.to);
    let answer = to.payload().unwrap_or(Expr::zero());
    let response = answer.ty.width;
    let write = parts.of_request("write", Some(1))?;
    let data = parts.of_request("data", Some(response))?;
    let address = parts.of_request("address", None)?;
    let enables = match section.get("enables") {
        Some(_) => parts.of_request("enables", None)?,
        None => {
            parts.listed.step("enables", "1'b1");
            Expr::bit(true)
        }
    };
    let (address_bits, lanes) = (address.ty.width, enables.ty.width);
    if !response.is_multiple_of(lanes) {
        let cause = format!("{lanes} lanes do not divide a word of {response} bits");
        return Err(section.need("enables")?.error(&cause));
    }
    parts.listed.step("out_data", vector_text(to, DATA));
    parts.check_all(DATA, "beat");

    let (is_mapped, answers_writes) =
        (parts.root.get("map").is_some(), section.truth_or("answers_writes", false)?);
    let mut summary =
        format!("a read on {} gets the last write on {}", from.entry.key, to.entry.key);
    if !is_mapped {
        parts.listed.set(&["covers", Stock::COMPARES], "$spec.has_compared");
        summary += ", or anything if there has been none since reset";
    }
    if answers_writes {
        summary += "; a write gets any response";
    }
    let is_read = format!("!1'({})", section.need("write")?.text()?);
    parts.count_requests(if answers_writes { "1'b1" } else { &is_read });
    let access = Some(Access { write, address, enables, answers_writes });
    let beats = Beats { access, ..Beats::plain(data, answer, false) };
    let most = if listing::is_needed(parts, &beats)? { MOST_ADDRESS_BITS } else { 64 };
    if address_bits > most {
        return Err(section.need("address")?.error(&format!(
            "this has {address_bits} bits, and a memory at most 64, or {MOST_ADDRESS_BITS} if its items are \
             listed. Give the bits that choose a word, as in \"address[11:2]\""
        )));
    }
    // A longer array is the memory itself, or one of its banks.
    let words = 1 << address_bits.clamp(6, 9);
    Ok(Filled {
        template: include_str!("../../templates/stock/memory.sv.j2"),
        context: context! { response, lanes, address_bits, is_mapped, answers_writes },
        beats,
        room: parts.room_for_requests(response.min(address_bits), words),
        summary,
        needs_design: false,
    })
}

impl Parts<'_, '_> {
    /// Gives the specification the expression under `key`, which must be over a request.
    fn of_request(&mut self, key: &str, width: Option<usize>) -> Result<Expr> {
        let item = self.section.need(key)?;
        let value = self.from.over_request(item, width, &mut self.reader, self.rtl)?;
        self.listed.step(key, item.text()?);
        Ok(value)
    }
}
