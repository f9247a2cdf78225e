//! The parts of `[rtl]` and `[spec]` that say where the Verilog is.

use std::path::Path;

use skipref_toolchain::{Result, Toolchain};

use super::document::Item;
use super::ports;
use skipref_frontend::elaborate::Preprocessor;
use skipref_frontend::file_list::{Parameter, Project};
use skipref_frontend::spelling::is_word_char;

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
    let lists = paths(rtl, "lists", folder)?;
    if lists.is_empty() {
        return Ok(Project { files: files(rtl, folder)?, ..project });
    }
    Project { files: paths(rtl, "files", folder)?, ..project }.with_lists(folder, &lists)
}

/// The manifest must repeat each parameter that a list may set for its top. `text` is the RTL.
///
/// One that the top lacks joins the unknown options, unless it can only be for a larger design.
pub(super) fn insist_on_listed_parameters(
    rtl: Item,
    project: &mut Project,
    text: &str,
) -> Result<()> {
    let (Some(lists), Some(top)) = (rtl.get("lists"), rtl.get("top").map(|it| it.shown())) else {
        return Ok(());
    };
    let words = Vec::from_iter(text.split(|it| !is_word_char(it)).filter(|it| !it.is_empty()));
    let mut unapplied = Vec::new();
    for parameter in project.parameters_of(&top) {
        let Parameter { name, owner, place, written, .. } = parameter;
        if rtl.get("parameters").and_then(|it| it.get(name)).is_some() {
            continue;
        }
        if may_declare(&words, &top, name) {
            let value = parameter.value()?;
            let cause =
                format!("{place} sets the parameter {name}={value}; give it in `parameters`");
            return Err(lists.error(&cause));
        }
        // Questa would set it in every module that has it.
        if owner.is_some() || !project.tops.is_empty() || words.contains(&name.as_str()) {
            unapplied.push((place.clone(), written.clone()));
        }
    }
    project.unknown.extend(unapplied);
    Ok(())
}

/// False only if `module` plainly never mentions `name`.
fn may_declare(words: &[&str], module: &str, name: &str) -> bool {
    let Some(start) = words.windows(2).position(|it| it == ["module", module]) else { return true };
    let mut body = words[start + 2..].iter().take_while(|it| **it != "endmodule");
    body.any(|it| [name, "module"].contains(it))
}

/// The text of the RTL with all that it loads, and that of the files of a `spec`.
pub(super) fn read(
    toolchain: &Toolchain,
    root: Item,
    preprocessor: Preprocessor,
    spec: Option<&[String]>,
) -> Result<(String, Option<String>)> {
    let rtl = root.need("rtl")?;
    let checks_of = rtl.truth_or("assertions", true)?.then_some(rtl.need("top")?.identifier()?);
    let (text, spec) = Preprocessor { checks_of, ..preprocessor }.run(toolchain, spec)?;
    let loaded = preprocessor.with_loads(toolchain, &ports::request(root, (rtl, &text))?)?;
    Ok((loaded.map_err(|problem| ports::blame(root, problem))?, spec))
}

#[cfg(test)]
mod tests {
    use super::super::document::Document;
    use super::*;
    use skipref_frontend::source::Source;

    /// The options of `list` that are not applied to a manifest that sets `GIVEN`.
    fn unapplied(list: &str) -> Result<Vec<String>> {
        let folder = tempfile::tempdir().unwrap();
        let text =
            "module d #(OWN = 0, GIVEN = 0); e it (); endmodule module e #(INNER = 0); endmodule";
        std::fs::write(folder.path().join("d.sv"), text).unwrap();
        std::fs::write(folder.path().join("all.f"), format!("d.sv {list}")).unwrap();
        let manifest = "lists = 'all.f'\ntop = 'd'\nparameters.GIVEN = 1".to_owned();
        let manifest = Source { name: "d.toml".to_owned(), text: manifest };
        let document = Document::parse(&manifest)?;
        let mut project = project(document.root(), folder.path())?;
        insist_on_listed_parameters(document.root(), &mut project, text)?;
        Ok(project.unknown.into_iter().map(|it| it.1).collect())
    }

    #[test]
    fn no_parameter_that_may_be_for_the_design_is_lost() {
        assert!(unapplied("+parameter+d.OWN=1").unwrap_err().to_string().contains("OWN=1"));
        assert_eq!(unapplied("-GINNER=1 -Pd.TYPO=1").unwrap(), ["-GINNER=1", "-Pd.TYPO=1"]);
        assert!(unapplied("-GGIVEN=2 -GOUTER=1 -Ptb.OWN=1").unwrap().is_empty());
    }
}
