//! Writes a first manifest for a piece of RTL, and a specification if no stock one fits.

mod clocks;
mod ends;
mod proposal;

use std::path::Path;

use minijinja::context;
use skipref_toolchain::{Error, Result, Toolchain};

use super::handshakes;
use crate::elaborate::{Preprocessor, Request};
use crate::source::{Port, Source};
use crate::spelling::is_identifier;
use crate::stock::Kind;
use proposal::Proposal;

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
    /// The specification that the user asks for.
    pub wish: Wish,
}

/// Which specification a skeleton is to have.
#[derive(Clone, Copy, Debug)]
pub enum Wish {
    /// A stock one if the ports suggest that.
    Likeliest,
    /// This stock one.
    Stock(Kind),
    /// One for the user to write.
    Own,
}

/// A first manifest, for the user to confirm or complete.
#[derive(Debug)]
pub struct Skeleton {
    /// The manifest, and then any specification.
    pub files: Vec<Source>,
    /// What was guessed, each with its topic.
    pub guesses: Vec<(&'static str, String)>,
    /// Whether the manifest runs as it stands.
    pub is_complete: bool,
}

impl Skeleton {
    /// Reads the RTL, and fills in what can be known from it.
    pub fn of(toolchain: &Toolchain, request: &SkeletonRequest) -> Result<Self> {
        let SkeletonRequest { folder, files, includes, defines, top, parameters, wish } = *request;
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
        let clocks = clocks::clocks(&design);
        let reset = clocks::reset(&design, &clocks);
        let timing = Vec::from_iter(clocks.iter().copied().chain(reset.map(|(name, _)| name)));
        let proposal = match (wish, ends::guess(&design, &timing)) {
            (Wish::Own, _) | (Wish::Likeliest, None) => None,
            (Wish::Likeliest, Some(ends)) => Some((proposal::likely_kind(&ends), ends)),
            (Wish::Stock(kind), ends) => Some((kind, ends.ok_or_else(|| Error::Input(format!(
                "a {} has one channel in and one out, and the ports of `{top}` do not look like that", kind.name()
            )))?)),
        };
        let proposal = proposal.map(|(kind, ends)| Proposal::of(&design, kind, ends, &timing));

        let is_data = |port: &&Port| !timing.contains(&port.name.as_str());
        let registers = design.state.iter();
        let registers = registers
            .map(|it| context! { name => it.name, width => it.width, words => it.words() });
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
            files => files.iter().map(|it| quoted(it)).collect::<Vec<_>>(),
            includes => includes.iter().map(|it| quoted(it)).collect::<Vec<_>>(),
            defines => table(defines),
            parameters => table(parameters),
            proposal,
            clock => clocks.first(),
            reset => reset.map(|(name, high)| format!("{}{name}", if high { "" } else { "!" })),
            inputs => design.inputs.iter().filter(is_data).collect::<Vec<_>>(),
            outputs => design.outputs.iter().filter(|port| !is_pin(port)).collect::<Vec<_>>(),
            registers => registers.collect::<Vec<_>>(),
        };
        let file = |name: String, template: &str| {
            Ok::<_, Error>(Source { name, text: crate::render(template, &context)? })
        };
        let mut said = timing_guesses(&clocks, reset);
        if let Some(proposal) = proposal {
            said.extend(proposal.guesses);
            let manifest = file(
                format!("{top}.toml"),
                include_str!("../../../templates/skeleton_stock.toml.j2"),
            )?;
            let is_complete = proposal.is_complete && clocks.len() == 1 && reset.is_some();
            return Ok(Self { files: vec![manifest], guesses: said, is_complete });
        }
        said.extend(
            guesses
                .iter()
                .map(|it| ("channel", format!("{} and {}", it.valid.name, it.ready.name))),
        );
        said.push(("kind", "none of the stock ones, so write the specification".to_owned()));
        let files = vec![
            file(format!("{top}.toml"), include_str!("../../../templates/skeleton.toml.j2"))?,
            file(format!("{top}_spec.sv"), include_str!("../../../templates/skeleton_spec.sv.j2"))?,
        ];
        Ok(Self { files, guesses: said, is_complete: false })
    }
}

fn quoted(text: &str) -> String {
    toml::Value::from(text).to_string()
}

fn timing_guesses(clocks: &[&str], reset: Option<(&str, bool)>) -> Vec<(&'static str, String)> {
    let clock = match clocks {
        [] => "none found".to_owned(),
        [only] => (*only).to_owned(),
        [first, rest @ ..] => {
            format!("{first}. There is also {}, and skipref takes only one", rest.join(", "))
        }
    };
    let level = |is_high| if is_high { "high" } else { "low" };
    let reset = reset.map(|(name, is_high)| format!("{name}, active {}", level(is_high)));
    vec![("clock", clock), ("reset", reset.unwrap_or("none found".to_owned()))]
}
