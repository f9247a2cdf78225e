//! Fills in the templates from which Verilog, C++ and sby files are made.

use minijinja::{Environment, UndefinedBehavior};
use serde::Serialize;
use skipref_toolchain::{Error, Result};

const PARTS: &[(&str, &str)] = &[
    ("macros.j2", include_str!("../templates/macros.j2")),
    ("beside.sv.j2", include_str!("../templates/beside.sv.j2")),
    ("skeleton_rtl.toml.j2", include_str!("../templates/skeleton_rtl.toml.j2")),
    ("skeleton_tail.toml.j2", include_str!("../templates/skeleton_tail.toml.j2")),
    ("queue.j2", include_str!("../templates/stock/queue.j2")),
];

/// Renders `template`, which may import the macros of `macros.j2`.
pub fn render(template: &str, context: impl Serialize) -> Result<String> {
    let mut environment = Environment::new();
    environment.set_trim_blocks(true);
    environment.set_lstrip_blocks(true);
    environment.set_keep_trailing_newline(true);
    environment.set_undefined_behavior(UndefinedBehavior::Strict);
    environment.add_global("version", env!("CARGO_PKG_VERSION"));
    environment.add_filter("bits", |width: u64| format!("[{}:0]", width.saturating_sub(1)));
    environment.add_filter("input_wire", |port: &str| crate::source::input_wire(port));
    let mut parts = PARTS.iter();
    parts
        .try_for_each(|(name, text)| environment.add_template(name, text))
        .and_then(|()| environment.render_str(template, context))
        .map_err(|error| Error::Tool(format!("a template of skipref is broken: {error:#}")))
}
