//! Reads an entry of `[map]` that is a memory.

use skipref_toolchain::Result;

use super::document::Item;
use super::reader::{Reader, places};
use skipref_check::expr::{Expr, Located, Place};
use skipref_check::statement::{Check, Field, Memory, Statement, Write};
use skipref_frontend::elaborate::Elaborated;

pub(super) fn read(entry: Item, reader: &mut Reader, rtl: &Elaborated) -> Result<Memory> {
    entry.only(&["array", "pending", "live", "reset_writes"])?;
    let array = entry.need("array")?;
    let variable = rtl.array(array.string()?).map_err(|cause| array.error(&cause))?;
    let (words, width) = (variable.words(), variable.width);
    let address_bits = words.next_power_of_two().trailing_zeros() as usize;
    let mut writes = |list: Item| -> Result<Vec<Write>> {
        let mut writes = Vec::new();
        for group in list.one_or_many() {
            let keys = ["each", "valid", "address", "data", "enables"];
            group.only(&keys[..if list.key == "pending" { 5 } else { 4 }])?;
            for place in places(group, Place::default())? {
                let enables = group.get("enables").map(|item| enables(item, reader, place, width));
                let enables = enables.transpose()?;
                let mut part = |key, width| reader.bits(group.need(key)?, place, width);
                writes.push(Write {
                    valid: part("valid", 1)?,
                    address: part("address", address_bits)?,
                    data: part("data", width)?,
                    lanes: enables.as_ref().map_or(1, |it| it.expr.ty.width),
                    enables,
                });
            }
        }
        Ok(writes)
    };
    Ok(Memory {
        name: entry.name()?.to_owned(),
        array: variable.name.clone(),
        verilog: variable.verilog.clone(),
        is_beside: false,
        words,
        width,
        address_bits,
        pending: entry.get("pending").map(&mut writes).transpose()?.unwrap_or_default(),
        live: entry.get("live").map(Item::string).transpose()?.map(str::to_owned),
        reset_writes: entry.get("reset_writes").map(writes).transpose()?,
        read_ports: Vec::new(),
        write_ports: Vec::new(),
    })
}

fn enables(item: Item, reader: &mut Reader, place: Place, width: usize) -> Result<Located> {
    reader.read((item, &item.text()?), place, None, |expr| match expr.ty.width {
        lanes if width.is_multiple_of(lanes) => Ok(expr),
        lanes => Err(format!("width mismatch: {lanes} lanes do not divide a word of {width} bits")),
    })
}

/// Shows that each `live` in `map` names one of its `fields`.
pub(super) fn check_live(map: Item, fields: &[Field]) -> Result<()> {
    for live in map.entries()?.into_iter().filter_map(|entry| entry.get("live")) {
        let name = live.string()?;
        match fields.iter().find(|field| field.name == name) {
            Some(field) if field.own_width <= 32 => {}
            Some(_) => return Err(live.error("a count of words has at most 32 bits")),
            None => {
                let names = fields.iter().map(|field| field.name.as_str());
                return Err(live.error(&skipref_frontend::unknown("state variable", name, names)));
            }
        }
    }
    Ok(())
}

/// An array may be shorter than its addresses reach. A write beyond it would be lost on both sides.
pub(super) fn demands(root: Item, statement: &Statement, reader: &mut Reader) -> Vec<Check> {
    let mut demands = Vec::new();
    for memory in statement.memories.iter().filter(|it| !it.words.is_power_of_two()) {
        let Memory { name, array, words, .. } = memory;
        if statement.spec.is_none() {
            let text = format!(
                "`{array}` has {words} words, and what a specification in Rust writes beyond those is \
                 dropped, so a missing word would not show"
            );
            let entry = root.get("map").and_then(|it| it.get(name)).unwrap_or(root);
            reader.gap(entry, format!("memory:{name}"), &text);
        } else if !memory.write_ports.is_empty() {
            let fits =
                |[enable, address]: [Expr; 2]| enable.negated().or(&address.is_below(*words));
            let all_fit =
                |steps| Expr::all((0..steps).flat_map(|it| memory.writes_of(it)).map(fits));
            demands.push(Check::demand(
                format!("{name}.size"),
                format!("the specification writes a word of `{name}` beyond the {words} that `{array}` has"),
                (0..=statement.bound).map(all_fit).collect(),
            ));
        }
    }
    demands
}
