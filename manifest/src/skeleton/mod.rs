//! Writes a first manifest for a piece of RTL, and a specification if no stock one fits.

mod buses;
mod choices;
mod clocks;
mod domains;
mod ends;
mod others;
mod proposal;
mod reading;
mod routes;
mod stream;

use std::collections::BTreeSet;
use std::path::Path;

use minijinja::value::merge_maps;
use minijinja::{Value, context};
use skipref_toolchain::{Error, Result, Toolchain};

use super::channels::MOST_CHANNELS;
use super::{Bundle, handshakes};
use buses::Survey;
use clocks::Timing;
use proposal::{Proposal, Remarks};
use reading::Reading;
use skipref_check::stock::Kind;
use skipref_frontend::elaborate::Elaborated;
use skipref_frontend::source::{Port, Source};
use skipref_frontend::spelling::quoted;
use skipref_toolchain::render_with;

/// What its templates share.
const PARTS: &[(&str, &str)] = &[
    ("skeleton_rtl.toml.j2", include_str!("../../templates/skeleton_rtl.toml.j2")),
    ("skeleton_tail.toml.j2", include_str!("../../templates/skeleton_tail.toml.j2")),
];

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
    /// Only the rules of its buses and channels.
    Protocol,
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
    /// The entries of `[unconfirmed]`.
    pub unconfirmed: Vec<(String, String)>,
    /// Whether the manifest runs as it stands.
    pub is_complete: bool,
}

/// What every manifest for one design starts with.
struct Head<'a> {
    top: &'a str,
    context: Value,
    remarks: Remarks,
    has_clock: bool,
}

impl Skeleton {
    /// Reads the RTL, and fills in what can be known from it. Where the ports leave a choice, the first
    /// manifest that `survives` a short simulation is taken.
    pub fn of(
        toolchain: &Toolchain,
        request: &SkeletonRequest,
        survives: &dyn Fn(Bundle) -> Result<bool>,
    ) -> Result<Self> {
        let reading = &Reading::of(toolchain, request)?;
        let timing = &Timing::of(&reading.design);
        let skeleton = Self::likeliest(toolchain, request, (reading, timing), survives)?;
        match timing.domains.is_empty() {
            true => Ok(skeleton),
            false => skeleton.with_clocks(toolchain, &reading.source),
        }
    }

    fn likeliest(
        toolchain: &Toolchain,
        request: &SkeletonRequest,
        (reading, timing): (&Reading, &Timing),
        survives: &dyn Fn(Bundle) -> Result<bool>,
    ) -> Result<Self> {
        let design = &reading.design;
        let (head, others) = (Head::of(toolchain, request, reading, timing)?, &timing.ports());
        let holds =
            |it: &Self| survives(Bundle::of(toolchain, &it.files[0], request.folder, None)?);
        if let Some(skeleton) =
            head.with_buses(&Survey::of(design, others), request.wish, &holds)?
        {
            return Ok(skeleton);
        }
        let (kind, ends) = match (request.wish, ends::guess(design, others)) {
            (Wish::Own | Wish::Protocol, _) | (Wish::Likeliest, None) => {
                return head.with_own_spec(design, others);
            }
            (Wish::Likeliest, Some(ends)) => (proposal::likely_kind(&ends), ends),
            (Wish::Stock(kind), Some(ends))
                if kind == Kind::Stream || ends.iter().all(|it| it.count() == 1) =>
            {
                (kind, ends)
            }
            (Wish::Stock(kind), _) => {
                return Err(Error::Input(format!(
                    "the ports of `{}` do not look like the channels of a {}",
                    request.top,
                    kind.name()
                )));
            }
        };
        let candidate =
            |choices| head.with_stock(Proposal::of(design, kind, ends.clone(), others, choices));
        let text = |it: &Self| it.files[0].text.clone();
        let (mut seen, mut candidates) = (BTreeSet::new(), Vec::new());
        for choices in choices::in_order() {
            let skeleton = candidate(choices)?;
            candidates.extend(seen.insert(text(&skeleton)).then_some((choices, skeleton)));
        }
        candidates.truncate(choices::MOST_TRIALS);

        // Two inputs with names of their own are as likely to be operands as rivals.
        let is_doubtful = matches!(request.wish, Wish::Likeliest)
            && ends.iter().any(|it| !it.siblings.is_empty());
        let has_choice = (candidates.len() > 1 || is_doubtful) && candidates[0].1.is_complete;
        for at in (0..candidates.len()).filter(|_| has_choice) {
            if holds(&candidates[at].1)? {
                let (choices, survivor) = candidates.swap_remove(at);
                for narrower in choices::NARROWINGS.map(|it| candidate(choices.with(it))) {
                    let narrower = narrower?;
                    if seen.insert(text(&narrower)) && holds(&narrower)? {
                        return Ok(narrower);
                    }
                }
                return Ok(survivor);
            }
        }
        if is_doubtful {
            head.with_own_spec(design, others)
        } else {
            Ok(candidates.swap_remove(0).1)
        }
    }
}

impl<'a> Head<'a> {
    fn of(
        toolchain: &Toolchain,
        request: &SkeletonRequest<'a>,
        reading: &Reading,
        timing: &Timing,
    ) -> Result<Self> {
        let SkeletonRequest { files, lists, includes, defines, top, .. } = *request;
        let mut remarks = timing.remarks();
        reading.origin.iter().for_each(|it| remarks.guess("parameters", format!("those of {it}")));
        if !reading.passed_over.is_empty() {
            let text = format!(
                "The list sets {} for a larger design. If that bears on this block, run `init` again with \
                 --within. Otherwise delete this line.",
                reading.passed_over.join(" ")
            );
            remarks.doubt("parameters", text);
        }
        let (checked, left_out) = reading.checks(toolchain, request, timing)?;
        if checked > 0 {
            remarks.guess("assertions", format!("{checked} of the design's own checks are run"));
        }
        if !left_out.is_empty() {
            remarks.doubt(
                "assertions",
                "The design's own checks under [accept] cannot be run. Say there why each may be left \
                 out, and delete this line.",
            );
        }
        let table = |pairs: &[(String, String)]| -> Vec<String> {
            let value = |text: &String| {
                text.parse::<i32>().map_or(quoted(text), |number| number.to_string())
            };
            pairs.iter().map(|(name, text)| format!("{name} = {}", value(text))).collect()
        };
        let all_quoted = |texts: &[String]| Vec::from_iter(texts.iter().map(|it| quoted(it)));
        let accepted =
            left_out.iter().map(|it| format!("{} = {}", quoted(&it.name), quoted(&it.text)));
        let context = context! {
            top,
            files => all_quoted(files),
            lists => all_quoted(lists),
            includes => all_quoted(includes),
            defines => table(defines),
            parameters => table(&reading.parameters),
            has_long_parameters => table(&reading.parameters).concat().len() > LONG_LINE,
            clock => timing.clocks.first(),
            clocks => timing.entries(),
            resets => all_quoted(&timing.written_resets()),
            has_assertions => checked > 0 || !left_out.is_empty(),
            accepted => Vec::from_iter(accepted),
        };
        Ok(Self { top, context, remarks, has_clock: !timing.clocks.is_empty() })
    }

    fn file(&self, suffix: &str, template: &str, more: Value, remarks: &Remarks) -> Result<Source> {
        let context = context! { unconfirmed => remarks.entries(), ..merge_maps([more, self.context.clone()]) };
        Ok(Source {
            name: format!("{}{suffix}", self.top),
            text: render_with(PARTS, template, context)?,
        })
    }

    fn with_stock(&self, proposal: Proposal) -> Result<Skeleton> {
        let remarks = self.remarks.followed_by(&proposal.remarks);
        let template = include_str!("../../templates/skeleton_stock.toml.j2");
        let files = vec![self.file(".toml", template, context! { proposal }, &remarks)?];
        Ok(remarks.of(files, proposal.is_complete && self.has_clock))
    }

    /// `None` if the user wishes for something else, or there is no bus to suggest it.
    fn with_buses(
        &self,
        survey: &Survey,
        wish: Wish,
        holds: &dyn Fn(&Skeleton) -> Result<bool>,
    ) -> Result<Option<Skeleton>> {
        let protocol = |is_second_best| self.with_stock(survey.protocol(is_second_best)).map(Some);
        match wish {
            Wish::Protocol if survey.is_empty() => {
                return Err(Error::Input(format!(
                    "no ports of `{}` look like a bus or a channel",
                    self.top
                )));
            }
            Wish::Protocol => return protocol(false),
            Wish::Likeliest if survey.may_be_memory() && !survey.has_channels() => {}
            Wish::Likeliest if survey.has_buses() => return protocol(false),
            Wish::Stock(Kind::Memory) if survey.may_be_memory() => {}
            _ => return Ok(None),
        }
        let memories = survey.memories().into_iter().map(|it| self.with_stock(it));
        let mut memories = memories.collect::<Result<Vec<_>>>()?;
        let is_doubtful = matches!(wish, Wish::Likeliest) && survey.has_more();
        if memories[0].is_complete && (memories.len() > 1 || is_doubtful) {
            for at in 0..memories.len() {
                if holds(&memories[at])? {
                    return Ok(Some(memories.swap_remove(at)));
                }
            }
            if is_doubtful {
                return protocol(true);
            }
        }
        Ok(Some(memories.swap_remove(0)))
    }

    /// `others` are the clocks and the resets.
    fn with_own_spec(&self, design: &Elaborated, others: &[&str]) -> Result<Skeleton> {
        let (guesses, mut remarks) =
            (handshakes::guess_up_to(design, MOST_CHANNELS), self.remarks.clone());
        for guess in &guesses {
            remarks.guess("channel", format!("{} and {}", guess.valid.name, guess.ready.name));
        }
        remarks.guess("kind", "none of the stock ones, so write the specification");
        let is_pin = |port: &&Port| {
            guesses.iter().any(|it| it.valid.name == port.name || it.ready.name == port.name)
        };
        let registers = design.state.iter();
        let registers = registers
            .map(|it| context! { name => it.name, width => it.width, words => it.words() });
        let more = context! {
            channels => handshakes::entries(&guesses, true),
            inputs => Vec::from_iter(design.inputs.iter().filter(|it| !others.contains(&&*it.name))),
            outputs => Vec::from_iter(design.outputs.iter().filter(|it| !is_pin(it))),
            registers => Vec::from_iter(registers),
        };
        let files = [
            (".toml", include_str!("../../templates/skeleton.toml.j2")),
            ("_spec.sv", include_str!("../../templates/skeleton_spec.sv.j2")),
        ];
        let files =
            files.map(|(suffix, template)| self.file(suffix, template, more.clone(), &remarks));
        Ok(remarks.of(files.into_iter().collect::<Result<_>>()?, false))
    }
}

impl Remarks {
    fn of(self, files: Vec<Source>, is_complete: bool) -> Skeleton {
        Skeleton { files, guesses: self.guesses, unconfirmed: self.unconfirmed, is_complete }
    }
}
