//! Writes a first manifest for a piece of RTL, and a specification if no stock one fits.

mod clocks;
mod ends;
mod proposal;
mod reading;

use std::path::Path;

use minijinja::context;
use skipref_toolchain::{Error, Result, Toolchain};

use super::handshakes;
use crate::source::{Port, Source};
use crate::stock::Kind;
use proposal::Proposal;
use reading::Reading;

const LONG_LINE: usize = 120;

/// The RTL to start from. Paths are relative to `folder`, where the manifest is to go.
#[derive(Debug)]
pub struct SkeletonRequest<'a> {
    /// Where the manifest is to go.
    pub folder: &'a Path,
    /// The files of the RTL.
    pub files: &'a [String],
    /// Its file lists.
    pub lists: &'a [String],
    /// Its include folders.
    pub includes: &'a [String],
    /// Its macros.
    pub defines: &'a [(String, String)],
    /// Its top module.
    pub top: &'a str,
    /// The parameters of that module.
    pub parameters: &'a [(String, String)],
    /// A larger design, from which it has any others.
    pub within: Option<&'a str>,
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
        let SkeletonRequest { files, lists, includes, defines, top, wish, .. } = *request;
        let Reading { design, parameters, origin } = &Reading::of(toolchain, request)?;
        let clocks = clocks::clocks(design);
        let resets = clocks::resets(design, &clocks);
        let timing =
            Vec::from_iter(clocks.iter().copied().chain(resets.iter().map(|(name, _)| *name)));
        let proposal = match (wish, ends::guess(design, &timing)) {
            (Wish::Own, _) | (Wish::Likeliest, None) => None,
            (Wish::Likeliest, Some(ends)) => Some((proposal::likely_kind(&ends), ends)),
            (Wish::Stock(kind), ends) => Some((kind, ends.ok_or_else(|| Error::Input(format!(
                "a {} has one channel in and one out, and the ports of `{top}` do not look like that", kind.name()
            )))?)),
        };
        let proposal = proposal.map(|(kind, ends)| Proposal::of(design, kind, ends, &timing));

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
        let guesses = handshakes::guess(design);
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
            has_long_parameters => table(parameters).concat().len() > LONG_LINE,
            proposal,
            clock => clocks.first(),
            resets => Vec::from_iter(resets.iter().map(|(name, high)| quoted(&format!("{}{name}", if *high { "" } else { "!" })))),
            lists => lists.iter().map(|it| quoted(it)).collect::<Vec<_>>(),
            inputs => design.inputs.iter().filter(is_data).collect::<Vec<_>>(),
            outputs => design.outputs.iter().filter(|port| !is_pin(port)).collect::<Vec<_>>(),
            registers => registers.collect::<Vec<_>>(),
        };
        let file = |name: String, template: &str| {
            Ok::<_, Error>(Source { name, text: crate::render(template, &context)? })
        };
        let mut said = timing_guesses(&clocks, &resets);
        said.extend(origin.iter().map(|it| ("parameters", format!("those of {it}"))));
        if let Some(proposal) = proposal {
            said.extend(proposal.guesses);
            let manifest = file(
                format!("{top}.toml"),
                include_str!("../../../templates/skeleton_stock.toml.j2"),
            )?;
            let is_complete = proposal.is_complete && clocks.len() == 1;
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

fn timing_guesses(clocks: &[&str], resets: &[(&str, bool)]) -> Vec<(&'static str, String)> {
    let clock = match clocks {
        [] => "none found".to_owned(),
        [only] => (*only).to_owned(),
        [first, rest @ ..] => {
            format!(
                "{first}. There is also {}: if that is the same clock, list it in `clock` too",
                rest.join(", ")
            )
        }
    };
    let level = |is_high| if is_high { "high" } else { "low" };
    let reset = match resets {
        [] => "none, so its initial values are trusted".to_owned(),
        all => {
            Vec::from_iter(all.iter().map(|(name, it)| format!("{name}, active {}", level(*it))))
                .join("; ")
        }
    };
    vec![("clock", clock), ("reset", reset)]
}
