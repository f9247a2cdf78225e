//! Writes a first manifest and specification for a piece of RTL.

use std::path::Path;

use minijinja::context;
use skipref_toolchain::{Error, Result, Toolchain};

use super::handshakes;
use crate::elaborate::{Elaborated, Preprocessor, Request};
use crate::source::{Port, Source};
use crate::spelling::is_identifier;

/// The RTL to start from. Paths are relative to `folder`, where the manifest is to go.
#[derive(Debug)]
pub struct SkeletonRequest<'a> {
    /// Where the manifest is to go.
    pub folder: &'a Path,
    /// The files of the RTL.
    pub files: &'a [String],
    /// Its include folders.
    pub includes: &'a [String],
    /// Its macros.
    pub defines: &'a [(String, String)],
    /// Its top module.
    pub top: &'a str,
    /// The parameters of that module.
    pub parameters: &'a [(String, String)],
}

/// A commented manifest and specification, for the user to complete.
#[derive(Debug)]
pub struct Skeleton {
    /// The manifest.
    pub manifest: Source,
    /// The specification.
    pub spec: Source,
}

impl Skeleton {
    /// Reads the RTL, and fills in what can be known from it.
    pub fn of(toolchain: &Toolchain, request: &SkeletonRequest) -> Result<Self> {
        let SkeletonRequest { folder, files, includes, defines, top, parameters } = *request;
        let mut names =
            defines.iter().chain(parameters).map(|(name, _)| name.as_str()).chain([top]);
        if let Some(name) = names.find(|name| !is_identifier(name)) {
            return Err(Error::Input(format!("`{name}` is not a Verilog name")));
        }
        let text =
            Preprocessor { folder, includes, defines }.run(toolchain, &[files.to_vec()])?.concat();
        let source = Source { name: "rtl.sv".to_owned(), text };
        let request = Request { parameters: parameters.to_vec(), ..Request::rtl(source, top) };
        let design = request.alone(toolchain)?;
        let clock = likely_clock(&design);
        let reset = likely_reset(&design, clock);
        let is_data = |port: &&Port| {
            Some(port.name.as_str()) != clock && reset.is_none_or(|(name, _)| name != port.name)
        };
        let registers = design.state.iter();
        let registers = registers
            .map(|it| context! { name => it.name, width => it.width, words => it.words() });
        let quoted = |text: &String| toml::Value::from(text.as_str()).to_string();
        let table = |pairs: &[(String, String)]| -> Vec<String> {
            let value = |text: &String| {
                text.parse::<i32>().map_or(quoted(text), |number| number.to_string())
            };
            pairs.iter().map(|(name, text)| format!("{name} = {}", value(text))).collect()
        };
        let guesses = handshakes::guess(&design);
        let is_pin = |port: &&Port| {
            guesses.iter().any(|it| it.valid.name == port.name || it.ready.name == port.name)
        };
        let context = context! {
            channels => handshakes::entries(&guesses),
            top,
            files => files.iter().map(quoted).collect::<Vec<_>>(),
            includes => includes.iter().map(quoted).collect::<Vec<_>>(),
            defines => table(defines),
            parameters => table(parameters),
            clock,
            reset => reset.map(|(name, high)| format!("{}{name}", if high { "" } else { "!" })),
            inputs => design.inputs.iter().filter(is_data).collect::<Vec<_>>(),
            outputs => design.outputs.iter().filter(|port| !is_pin(port)).collect::<Vec<_>>(),
            registers => registers.collect::<Vec<_>>(),
        };
        let file = |name: String, template: &str| {
            Ok::<_, Error>(Source { name, text: crate::render(template, &context)? })
        };
        Ok(Self {
            manifest: file(
                format!("{top}.toml"),
                include_str!("../../templates/skeleton.toml.j2"),
            )?,
            spec: file(
                format!("{top}_spec.sv"),
                include_str!("../../templates/skeleton_spec.sv.j2"),
            )?,
        })
    }
}

fn single_bits(design: &Elaborated) -> impl Iterator<Item = &str> {
    design.inputs.iter().filter(|port| port.width == 1).map(|port| port.name.as_str())
}

/// The input on whose rising edge most blocks run. Between a clock and a reset, the name decides.
fn likely_clock(design: &Elaborated) -> Option<&str> {
    let score = |name: &&str| {
        let edges = design.clocked_blocks.iter().flat_map(|block| &block.edges);
        let uses = edges.filter(|edge| edge.rising && edge.signal == *name).count();
        (uses, ["clk", "clock"].iter().any(|word| name.to_lowercase().contains(word)))
    };
    single_bits(design).max_by_key(score).filter(|name| score(name) != (0, false))
}

/// The input that resets, and whether it is active high.
fn likely_reset<'a>(design: &'a Elaborated, clock: Option<&str>) -> Option<(&'a str, bool)> {
    let mut edges = design.clocked_blocks.iter().flat_map(|block| &block.edges);
    let is_input =
        |signal: &str| Some(signal) != clock && single_bits(design).any(|name| name == signal);
    if let Some(edge) = edges.find(|edge| is_input(&edge.signal)) {
        return Some((&edge.signal, edge.rising));
    }
    single_bits(design).find_map(|name| {
        let lower = name.to_lowercase();
        let (before, after) = lower.split_once("reset").or(lower.split_once("rst"))?;
        let inside_word = before.ends_with("bu") || before.ends_with("fi");
        let low = matches!(before, "n" | "n_")
            || after.trim_start_matches('_').starts_with(['n', 'b', 'l']);
        (!inside_word).then_some((name, !low))
    })
}
