//! Reads RTL that has no manifest yet.

use indexmap::IndexMap;
use skipref_toolchain::{Error, Result, Toolchain};

use super::SkeletonRequest;
use super::clocks::Timing;
use skipref_frontend::elaborate::{Checks, Elaborated, Instance, Pins, Preprocessor, Request};
use skipref_frontend::file_list::Project;
use skipref_frontend::gap::Gap;
use skipref_frontend::source::Source;
use skipref_frontend::spelling::{is_identifier, is_word_char};

/// A text with none of these has no check of its own, and no note of one that is left out.
const CHECKS: [&str; 10] = [
    "assert",
    "$error",
    "$fatal",
    "$finish",
    "$stop",
    "unique",
    "priority",
    "_case",
    "// hidden",
    "// stray",
];

pub(super) struct Reading {
    pub source: Source,
    pub design: Elaborated,
    /// The user's own, and then those from a list or a larger design.
    pub parameters: Vec<(String, String)>,
    /// The instance in that design.
    pub origin: Option<String>,
    /// The parameters that the lists set for a larger design, which may hand them down.
    pub passed_over: Vec<String>,
}

impl Reading {
    pub fn of(toolchain: &Toolchain, request: &SkeletonRequest) -> Result<Self> {
        let SkeletonRequest { folder, lists, defines, top, within, .. } = *request;
        let names = defines.iter().chain(request.parameters).map(|(name, _)| name.as_str());
        if let Some(name) = names.chain([top]).chain(within).find(|name| !is_identifier(name)) {
            return Err(Error::Input(format!("`{name}` is not a Verilog name")));
        }
        let (files, includes) = (request.files.to_vec(), request.includes.to_vec());
        let project = Project { files, includes, defines: defines.to_vec(), ..Project::default() };
        let project = project.with_lists(folder, lists)?;
        let preprocessor = Preprocessor::of(folder, &project);
        let module = |top, parameters: Vec<(String, String)>| {
            let words =
                parameters.iter().flat_map(|(_, value)| value.split(|it| !is_word_char(it)));
            let roots = Vec::from_iter(words.chain([top]).map(str::to_owned));
            let roots = Some(&roots[..]).filter(|_| !lists.is_empty());
            let text = Preprocessor { roots, checks_of: Some(top), ..preprocessor }
                .run(toolchain, None)?
                .0;
            let source = Source { name: "rtl.sv".to_owned(), text };
            Ok::<_, Error>(Request { parameters, ..Request::rtl(source, top) })
        };
        let listed = |top: &str, overridden: &[(String, String)]| {
            let all = project.parameters_of(top).into_iter();
            let used = all.filter(|it| overridden.iter().all(|own| own.0 != it.name));
            used.map(|it| Ok((it.name.clone(), it.value()?))).collect::<Result<Vec<_>>>()
        };
        let (origin, others) = match within {
            Some(outer) => {
                let all = module(outer, listed(outer, &[])?)?.instances(toolchain, top)?;
                let Instance { path, given, .. } = the_one(all, request)?;
                (Some(format!("{outer}.{path}")), given)
            }
            None => (None, listed(top, request.parameters)?),
        };
        // Of the user's own, the last counts.
        let mut parameters: IndexMap<_, _> = request.parameters.iter().cloned().collect();
        for (name, value) in others {
            parameters.entry(name).or_insert(value);
        }
        let parameters = Vec::from_iter(parameters);
        let mut rtl = module(top, parameters.clone())?;
        rtl.source.text = preprocessor.with_loads(toolchain, &rtl)?.map_err(|it| it.about(top))?;
        let used = project.parameters_of(top);
        let unused =
            project.parameters.iter().filter(|it| used.iter().all(|own| own.name != it.name));
        let passed_over =
            unused.filter(|_| within.is_none()).map(|it| it.written.clone()).collect();
        let (source, design) = (rtl.source.clone(), rtl.alone(toolchain)?);
        Ok(Self { source, design, parameters, origin, passed_over })
    }

    /// How many of the design's own checks can be run, and the gaps of the others.
    pub fn checks(
        &self,
        toolchain: &Toolchain,
        request: &SkeletonRequest,
        timing: &Timing,
    ) -> Result<(usize, Vec<Gap>)> {
        if timing.clocks.is_empty() || CHECKS.iter().all(|it| !self.source.text.contains(it)) {
            return Ok((0, Vec::new()));
        }
        let pins = Pins {
            clocks: timing.clocks.clone(),
            resets: timing.resets.clone(),
            domains: timing.domains.clone(),
            ..Pins::default()
        };
        let (parameters, plain) =
            (self.parameters.clone(), Request::rtl(self.source.clone(), request.top));
        let design = Request { parameters, pins, checks: Checks::All, ..plain }.alone(toolchain)?;
        let places =
            std::collections::BTreeSet::from_iter(design.assertions.iter().map(|it| &it.place));
        let left_out = design.gaps.iter().filter(|it| it.name.starts_with("assertion:"));
        Ok((places.len(), left_out.cloned().collect()))
    }
}

/// Any of the instances, once they are shown to agree on each parameter that the user has not given.
fn the_one(mut all: Vec<Instance>, request: &SkeletonRequest) -> Result<Instance> {
    let first = all.remove(0);
    for other in &all {
        let names = first.values.keys().chain(other.values.keys());
        let mut open = names.filter(|name| request.parameters.iter().all(|it| it.0 != **name));
        if let Some(name) = open.find(|name| first.values.get(*name) != other.values.get(*name)) {
            let [one, two] = [&first, other].map(|it| {
                format!(
                    "{} in `{}`",
                    it.values.get(name).map_or("the default", String::as_str),
                    it.path
                )
            });
            return Err(Error::Input(format!(
                "the instances of `{}` differ: `{name}` is {one}, and {two}. A manifest checks one set of \
                 parameters, so run `init` for each, with `-G {name}=VALUE` and an --out of its own",
                request.top
            )));
        }
    }
    Ok(first)
}
