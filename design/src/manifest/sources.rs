//! The parts of `[rtl]` and `[spec]` that say where the Verilog is.

use std::path::Path;

use skipref_toolchain::{Result, Toolchain};

use super::document::Item;
use super::ports;
use crate::elaborate::Preprocessor;
use crate::file_list::Project;
use crate::spelling::{is_identifier, is_word_char};

fn defines(rtl: Item) -> Result<Vec<(String, String)>> {
    let define = |entry: Item| {
        let text = entry.text()?;
        if text.contains(char::is_control) {
            return Err(entry.error("the text of a define must be on one line"));
        }
        Ok((entry.name()?.to_owned(), text))
    };
    rtl.entries_of("defines")?.into_iter().map(define).collect()
}

/// A project with only the macros of `rtl`.
pub(super) fn macros(rtl: Item) -> Result<Project> {
    let undefines = ports::strings(rtl, "undefine")?.into_iter().map(str::to_owned).collect();
    Ok(Project { defines: defines(rtl)?, undefines, ..Project::default() })
}

fn paths(section: Item, key: &str, folder: &Path) -> Result<Vec<String>> {
    let (is_there, kind): (fn(&Path) -> bool, _) =
        if key == "include" { (Path::is_dir, "folder") } else { (Path::is_file, "file") };
    let check = |entry: Item| match entry.string()? {
        name if is_there(&folder.join(name)) => Ok(name.to_owned()),
        name => Err(entry
            .error(&format!("there is no {kind} `{name}` (paths are relative to the manifest)"))),
    };
    section.get(key).into_iter().flat_map(Item::one_or_many).map(check).collect()
}

pub(super) fn files(section: Item, folder: &Path) -> Result<Vec<String>> {
    let (item, files) = (section.need("files")?, paths(section, "files", folder)?);
    if files.is_empty() { Err(item.error("list at least one file")) } else { Ok(files) }
}

/// `folder` is the manifest's.
pub(super) fn project(rtl: Item, folder: &Path) -> Result<Project> {
    let project = Project { includes: paths(rtl, "include", folder)?, ..macros(rtl)? };
    let Some(lists) = rtl.get("lists") else {
        return Ok(Project { files: files(rtl, folder)?, ..project });
    };
    let project = Project { files: paths(rtl, "files", folder)?, ..project };
    let project = project.with_lists(folder, &paths(rtl, "lists", folder)?)?;
    if project.files.is_empty() {
        Err(lists.error("these name no file of Verilog"))
    } else {
        Ok(project)
    }
}

/// The manifest must repeat each parameter that a list may set for its top. `text` is the RTL.
pub(super) fn insist_on_listed_parameters(rtl: Item, project: &Project, text: &str) -> Result<()> {
    let (Some(lists), Some(top)) = (rtl.get("lists"), rtl.get("top").map(|it| it.shown())) else {
        return Ok(());
    };
    let is_missing = |name: &str| {
        project.top.as_ref().is_none_or(|own| *own == top)
            && rtl.get("parameters").and_then(|it| it.get(name)).is_none()
            && may_declare(text, &top, name)
    };
    match project.parameters.iter().find(|(name, _)| is_missing(name)) {
        Some((name, value)) => Err(lists
            .error(&format!("a list sets the parameter {name}={value}; give it in `parameters`"))),
        None => Ok(()),
    }
}

/// False only if `module` plainly never mentions `name`, which is then for a larger design.
fn may_declare(text: &str, module: &str, name: &str) -> bool {
    let words = Vec::from_iter(text.split(|it| !is_word_char(it)).filter(|it| !it.is_empty()));
    let Some(start) = words.windows(2).position(|it| it == ["module", module]) else { return true };
    let mut body = words[start + 2..].iter().take_while(|it| **it != "endmodule");
    !is_identifier(name) || body.any(|it| [name, "module"].contains(it))
}

/// The text of the RTL with all that it loads, and that of the files of a `spec`.
pub(super) fn read(
    toolchain: &Toolchain,
    rtl: Item,
    preprocessor: Preprocessor,
    spec: Option<&[String]>,
) -> Result<(String, Option<String>)> {
    let checks_of = rtl.truth_or("assertions", true)?.then_some(rtl.need("top")?.identifier()?);
    let (text, spec) = Preprocessor { checks_of, ..preprocessor }.run(toolchain, spec)?;
    let loaded = preprocessor.with_loads(toolchain, &ports::request(rtl, (rtl, &text))?)?;
    Ok((loaded.map_err(|problem| ports::blame(&[(rtl, &text)], problem))?, spec))
}
