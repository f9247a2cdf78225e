//! Reads RTL that has no manifest yet.

use indexmap::IndexMap;
use skipref_toolchain::{Error, Result, Toolchain};

use super::SkeletonRequest;
use crate::elaborate::{Elaborated, Preprocessor, Request};
use crate::file_list::Project;
use crate::source::Source;
use crate::spelling::{is_identifier, is_word_char};

pub(super) struct Reading {
    pub design: Elaborated,
    /// The user's own, and then those from a list or a larger design.
    pub parameters: Vec<(String, String)>,
    /// The instance in that design.
    pub origin: Option<String>,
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
            let text = Preprocessor { roots, ..preprocessor }.run(toolchain, None)?.0;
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
                let (path, values) = module(outer, listed(outer, &[])?)?.bequest(toolchain, top)?;
                (Some(format!("{outer}.{path}")), values)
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
        Ok(Self { design: rtl.alone(toolchain)?, parameters, origin })
    }
}
