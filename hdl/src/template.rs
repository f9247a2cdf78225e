//! Fills the Verilog fragments in `templates/`.

use std::fmt::Display;

/// Replaces each `@key@` in `template`.
pub fn fill(template: &str, values: &[(&str, &dyn Display)]) -> String {
    // A checkout with CRLF line ends must export the same bytes.
    values.iter().fold(template.replace('\r', ""), |text, (key, value)| {
        text.replace(&format!("@{key}@"), &value.to_string())
    })
}

/// The range of a declaration with its trailing space, or nothing for a single bit.
pub fn range(width: u32) -> String {
    if width == 1 { String::new() } else { format!("[{}:0] ", width - 1) }
}

/// A sized Verilog literal holding the low `width` bits of `value`.
pub fn literal(value: u128, width: u32) -> String {
    let value = value & ((1 << width) - 1);
    if width == 1 { format!("1'b{value}") } else { format!("{width}'d{value}") }
}
