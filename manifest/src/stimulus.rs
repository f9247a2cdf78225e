//! Reads `[stimulus]`: how random values are drawn for input ports.

use num_bigint::BigUint;
use skipref_toolchain::Result;

use super::document::Item;
use super::reader::{PortPart, Reader};
use skipref_check::expr::{BitSlice, Hint, Place, Visibility};
use skipref_check::statement::{Assumption, Choice, Distribution, Formula, Origin};
use skipref_frontend::source::Port;
use skipref_netlist::wide::ones;

/// The model works each one out in every cycle.
const MOST_HINTS: usize = 32;

pub(super) fn read(
    root: Item,
    reader: &mut Reader,
    inputs: &[Port],
    reset: &str,
) -> Result<(Vec<Distribution>, Vec<Formula>)> {
    let (mut shapes, mut formulas) = (Vec::<Distribution>::new(), Vec::new());
    for entry in root.entries_of("stimulus")? {
        let PortPart { port, low, expr } =
            reader.port_part((entry, entry.key), "input port", inputs)?;
        let (width, bits) = (expr.ty.width, low..low + expr.ty.width);
        let overlaps = |other: &Distribution| {
            other.port == port.name && other.bits.start < bits.end && bits.start < other.bits.end
        };
        if shapes.iter().any(overlaps) {
            return Err(entry.error("an earlier entry already gives some of these bits"));
        }
        if port.name == reset {
            return Err(entry.error("skipref drives the reset itself"));
        }
        let mut choices = Vec::new();
        for item in if entry.is_table() { entry.entries()? } else { entry.one_or_many() } {
            let (text, weight) = if entry.is_table() {
                (item.key.to_owned(), weight(item)?)
            } else {
                (item.text()?, 1.0)
            };
            let choice = match text.trim().strip_prefix('=') {
                Some(formula) => {
                    let place = Place::seeing(Visibility::States(0));
                    let value = reader
                        .read((item, formula), place, Some(&expr.ty), |it| it.fitting(width))?;
                    formulas.push(Formula { width, value });
                    Choice::Formula(formulas.len() - 1)
                }
                None => choice(text.trim(), width).map_err(|cause| item.error(&cause))?,
            };
            choices.push((choice, weight));
        }
        if !choices.iter().any(|(_, weight)| *weight > 0.0) {
            return Err(entry.error("give at least one choice with a weight above zero"));
        }
        shapes.push(Distribution { port: port.name.clone(), bits, choices });
    }
    Ok((shapes, formulas))
}

/// Gives `assumption` hints for the inputs that the manifest leaves to skipref.
pub(super) fn add_hints(assumption: &mut Assumption, shapes: &[Distribution]) {
    let is_free = |Hint { slice, .. }: &Hint| {
        let overlaps = |it: &Distribution| {
            BitSlice { signal: it.port.clone(), bits: it.bits.clone() }.overlaps(slice)
        };
        assumption.origin == Origin::User
            && assumption.ports.contains(&slice.signal)
            && !shapes.iter().any(overlaps)
    };
    let hints = assumption.condition.holds.expr.hints().into_iter();
    assumption.hints = hints.filter(is_free).take(MOST_HINTS).collect();
}

fn weight(item: Item) -> Result<f64> {
    let fraction = item.value().as_float().and_then(|float| float.as_str().parse().ok());
    let weight = fraction.or(item.number().map(|number| number as f64));
    weight
        .filter(|weight| (0.0..=1e12).contains(weight))
        .ok_or_else(|| item.error("a weight is a number from 0 to 10^12"))
}

fn choice(text: &str, width: usize) -> std::result::Result<Choice, String> {
    let read = |text: &str| {
        let (ones, random) = pattern(text.trim()).ok_or(format!(
            "`{text}` is not a choice; write a number, a pattern such as 8'b10??_????, a range such \
             as 1..5, any, hold, or = and an expression"
        ))?;
        if (&ones | &random).bits() > width as u64 {
            return Err(format!(
                "width mismatch: `{text}` does not fit in the port's {width} bit(s)"
            ));
        }
        Ok((ones, random))
    };
    match (text, text.split_once("..")) {
        ("hold", _) => Ok(Choice::Hold),
        ("any", _) => Ok(Choice::Pattern { ones: BigUint::ZERO, random: ones(width) }),
        (_, Some((first, last))) => {
            let end = |text| match read(text)? {
                (value, random) if random == BigUint::ZERO && value.bits() <= 64 => {
                    Ok(value.iter_u64_digits().sum())
                }
                _ => Err("the ends of a range are plain numbers of up to 64 bits".to_owned()),
            };
            let (first, last) = (end(first)?, end(last)?);
            if first <= last {
                Ok(Choice::Range(first, last))
            } else {
                Err(format!("the range {text} is empty"))
            }
        }
        _ => read(text).map(|(ones, random)| Choice::Pattern { ones, random }),
    }
}

/// Reads `12`, `0xc`, `0b11??` or `8'h?c` as its fixed ones and its random bits.
fn pattern(text: &str) -> Option<(BigUint, BigUint)> {
    let text = text.to_ascii_lowercase().replace('_', "");
    let based = text.split_once('\'').filter(|(size, _)| size.chars().all(|c| c.is_ascii_digit()));
    let (base, digits) = match (based, text.get(..2)) {
        (Some((_, rest)), _) => rest.split_at_checked(1)?,
        (None, Some("0x" | "0b")) => text[1..].split_at(1),
        _ => ("d", text.as_str()),
    };
    let (radix, full) = match base {
        "b" => (2, "1"),
        "o" => (8, "7"),
        "h" | "x" => (16, "f"),
        "d" => return Some((BigUint::parse_bytes(digits.as_bytes(), 10)?, BigUint::ZERO)),
        _ => return None,
    };
    let filled = |digit: &str| BigUint::parse_bytes(digits.replace('?', digit).as_bytes(), radix);
    Some((filled("0")?, filled(full)? ^ filled("0")?))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn bits(ones: u32, random: u32) -> std::result::Result<Choice, String> {
        Ok(Choice::Pattern { ones: ones.into(), random: random.into() })
    }

    #[test]
    fn choices_are_read() {
        assert_eq!(choice("12", 8), bits(12, 0));
        assert_eq!(choice("0xC", 8), bits(12, 0));
        assert_eq!(choice("8'b10??_0001", 8), bits(0x81, 0x30));
        assert_eq!(choice("'h?c", 8), bits(0x0c, 0xf0));
        assert_eq!(choice("any", 3), bits(0, 7));
        assert_eq!(choice("0..0x10", 8), Ok(Choice::Range(0, 16)));
    }

    #[test]
    fn bad_choices_are_refused() {
        assert!(choice("256", 8).unwrap_err().contains("width mismatch"));
        assert!(choice("5..1", 8).unwrap_err().contains("empty"));
        assert!(choice("often", 8).unwrap_err().contains("not a choice"));
        assert!(choice("é'", 8).is_err());
    }
}
