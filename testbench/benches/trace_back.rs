//! How often a report has the faulty line among the first five that it shows.
//!
//! It runs the examples' buggy twins, whose faulty lines are those that the sound design lacks. If
//! `SKIPREF_CASES` names a folder, it also runs each manifest below that which sets `BUG = N`. The faulty
//! lines are then those whose code tests `BUG` for that number.

#[allow(dead_code, reason = "no run here is to pass")]
mod support;

use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use serde_json::Value;
use support::{Figures, skipref};

struct Bug {
    manifest: PathBuf,
    /// In place of the manifest's own.
    rtl: Option<PathBuf>,
    /// Each by its file's name and its number.
    lines: Vec<(String, u64)>,
}

/// In order, at any depth.
fn files_below(folder: &Path) -> Result<Vec<PathBuf>> {
    let mut all = Vec::new();
    for entry in
        fs::read_dir(folder).with_context(|| format!("cannot read {}", folder.display()))?
    {
        let path = entry?.path();
        if path.is_dir() { all.extend(files_below(&path)?) } else { all.push(path) }
    }
    all.sort();
    Ok(all)
}

fn name_of(path: &Path) -> String {
    path.file_name().unwrap_or_default().to_string_lossy().into_owned()
}

/// The lines of a file, without their comments.
fn code_of(path: &Path) -> Result<Vec<String>> {
    let code = |line: &str| line.split("//").next().unwrap_or_default().trim().to_owned();
    Ok(String::from_utf8_lossy(&fs::read(path)?).lines().map(code).collect())
}

fn lines_where(path: &Path, is_faulty: impl Fn(&String) -> bool) -> Result<Vec<(String, u64)>> {
    let numbered = code_of(path)?.into_iter().zip(1..).filter(|it| is_faulty(&it.0));
    Ok(numbered.map(|it| (name_of(path), it.1)).collect())
}

fn twins() -> Result<Vec<Bug>> {
    let mut bugs = Vec::new();
    for rtl in files_below(Path::new("../examples"))? {
        let Some(stem) = name_of(&rtl).strip_suffix("_buggy.sv").map(str::to_owned) else {
            continue;
        };
        let sound = code_of(&rtl.with_file_name(format!("{stem}.sv")))?;
        let lines = lines_where(&rtl, |it| !it.is_empty() && !sound.contains(it))?;
        bugs.push(Bug {
            manifest: rtl.with_file_name(format!("{stem}.toml")),
            rtl: Some(rtl),
            lines,
        });
    }
    Ok(bugs)
}

fn leading_number(text: &str) -> Option<u32> {
    text.trim_start().split(|it: char| !it.is_ascii_digit()).next()?.parse().ok()
}

/// Whether `code` does something else with `BUG` at `number` than at 0. A declaration does not.
fn tests_for(code: &str, number: u32) -> bool {
    code.split("BUG").skip(1).map(str::trim_start).any(|rest| {
        match rest.strip_prefix("==").or(rest.strip_prefix("!=")) {
            Some(rest) => leading_number(rest).is_some_and(|it| it == number || it == 0),
            None => {
                !rest.starts_with(['=', '(', ')']) || rest.starts_with(')') && code.contains("if")
            }
        }
    })
}

fn cases(folder: &Path) -> Result<Vec<Bug>> {
    let (files, mut bugs) = (files_below(folder)?, Vec::new());
    let is = |path: &Path, kinds: &[&str]| {
        path.extension().is_some_and(|it| kinds.iter().any(|own| it == *own))
    };
    for manifest in files.iter().filter(|it| is(it, &["toml"]) && name_of(it) != "expect.toml") {
        let text = fs::read_to_string(manifest)?;
        let number = text.split_once("BUG =").and_then(|it| leading_number(it.1));
        let Some(number) = number.filter(|it| *it > 0) else { continue };
        let beside = manifest.parent().unwrap_or(folder);
        let mut lines = Vec::new();
        for rtl in files.iter().filter(|it| it.starts_with(beside) && is(it, &["sv", "v"])) {
            lines.extend(lines_where(rtl, |it| tests_for(it, number))?);
        }
        bugs.push(Bug { manifest: manifest.clone(), rtl: None, lines });
    }
    Ok(bugs)
}

/// The lines that the report names, if cosimulation finds the bug.
fn traced(bug: &Bug) -> Result<Option<Vec<(String, u64)>>> {
    let mut command = skipref("cosim")?;
    command.arg(&bug.manifest);
    if let Some(rtl) = &bug.rtl {
        command.arg("--rtl").arg(rtl);
    }
    let report: Value = serde_json::from_slice(&command.output()?.stdout).unwrap_or_default();
    let lines = report["violation"]["trace_back"]["lines"].as_array().into_iter().flatten();
    let place = |it: &Value| Some((name_of(Path::new(it["file"].as_str()?)), it["line"].as_u64()?));
    Ok((report["verdict"] == "fail").then(|| lines.filter_map(place).collect()))
}

/// That five of `all` lines, drawn at random, have one of those that are `faulty`.
fn chance(faulty: usize, all: usize) -> f64 {
    let misses = (0..all.min(5))
        .map(|drawn| (all - drawn).saturating_sub(faulty) as f64 / (all - drawn) as f64);
    1.0 - misses.product::<f64>()
}

fn measure(figures: &mut Figures, set: &str, bugs: &[Bug]) -> Result<()> {
    let (mut places, mut by_chance, mut listed) = (Vec::new(), 0.0, 0);
    for bug in bugs {
        let Some(lines) = traced(bug)? else { continue };
        let place = lines.iter().position(|it| bug.lines.contains(it)).map(|it| it + 1);
        let name = bug.rtl.as_ref().unwrap_or(&bug.manifest).display();
        println!(
            "{name}: {} of {} lines",
            place.map_or("none".to_owned(), |it| it.to_string()),
            lines.len()
        );
        by_chance += chance(lines.iter().filter(|it| bug.lines.contains(it)).count(), lines.len());
        listed += lines.len();
        places.push(place);
    }
    ensure!(!places.is_empty(), "cosimulation found no bug among the {set}");
    let within = |most: usize| places.iter().flatten().filter(|it| **it <= most).count() as f64;
    figures.add(set, "bugs", bugs.len() as f64)?;
    figures.add(set, "of those, found by cosimulation", places.len() as f64)?;
    figures.add(set, "faulty line among the first five", within(5))?;
    figures.add(set, "the same, if the listed lines were shuffled", by_chance)?;
    figures.add(set, "faulty line listed at all", within(usize::MAX))?;
    figures.add(set, "lines listed, on average", listed as f64 / places.len() as f64)
}

fn main() -> Result<()> {
    let mut figures = Figures::create("trace_back")?;
    measure(&mut figures, "twins", &twins()?)?;
    match std::env::var_os("SKIPREF_CASES") {
        Some(folder) => measure(&mut figures, "cases", &cases(Path::new(&folder))?),
        None => Ok(()),
    }
}
