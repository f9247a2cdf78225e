//! Runs the commands in the README and in `docs/`, and compares what they print.
//!
//! In a `console` block, a line that starts with `$ ` is a command and the rest is its output. A
//! line `...` stands for any lines. Times and progress messages are not compared.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use crate::support::{Sandbox, repository};

const PROGRESS: [&str; 6] =
    ["Building ", "Compiling ", "Proving ", "Checked ", "skipref: ", "Waiting "];

/// The Markdown files in `folder`, at any depth.
fn pages_under(folder: &Path) -> Vec<PathBuf> {
    let mut pages = Vec::new();
    for path in fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()) {
        if path.is_dir() {
            pages.extend(pages_under(&path));
        } else if path.extension().is_some_and(|extension| extension == "md") {
            pages.push(path);
        }
    }
    pages
}

/// Each command of a page, with its output.
fn transcripts(page: &str) -> Vec<(&str, Vec<&str>)> {
    let blocks = page.split("```console\n").skip(1).map(|rest| rest.split("```").next().unwrap());
    let mut transcripts: Vec<(&str, Vec<&str>)> = Vec::new();
    for line in blocks.flat_map(str::lines) {
        match line.strip_prefix("$ ") {
            Some(command) => transcripts.push((command, Vec::new())),
            None => transcripts.last_mut().unwrap().1.push(line),
        }
    }
    transcripts
}

fn comparable<'a>(lines: impl Iterator<Item = &'a str>) -> Vec<String> {
    let without_times = |line: &str| {
        let words: Vec<&str> = line.split_whitespace().collect();
        let is_time = |index: usize| {
            words.get(index + 1).is_some_and(|unit| unit.trim_end_matches([',', '.', ')']) == "s")
        };
        words
            .iter()
            .enumerate()
            .filter(|(index, _)| !is_time(*index))
            .map(|(_, word)| *word)
            .collect::<Vec<_>>()
            .join(" ")
    };
    lines
        .filter(|line| {
            !line.trim().is_empty() && !PROGRESS.iter().any(|start| line.starts_with(start))
        })
        .map(without_times)
        .collect()
}

fn fits(shown: &[String], printed: &[String]) -> bool {
    match shown.split_first() {
        None => printed.is_empty(),
        Some((first, rest)) if first == "..." => {
            (0..=printed.len()).any(|skipped| fits(rest, &printed[skipped..]))
        }
        Some((first, rest)) => printed.first() == Some(first) && fits(rest, &printed[1..]),
    }
}

#[test]
fn the_manual_shows_what_really_happens() {
    let mut pages = pages_under(&repository().join("docs"));
    pages.push(repository().join("README.md"));
    let folder = Path::new(env!("CARGO_BIN_EXE_skipref")).parent().unwrap();
    let search_path = format!("{}:{}", folder.display(), std::env::var("PATH").unwrap());
    let (mut commands, mut untrue) = (0, String::new());
    for path in pages {
        let (page, sandbox) = (fs::read_to_string(&path).unwrap(), Sandbox::new());
        assert!(
            Command::new("cp")
                .arg("-r")
                .arg(repository().join("examples"))
                .arg(sandbox.path(""))
                .status()
                .unwrap()
                .success()
        );
        for (command, shown) in transcripts(&page) {
            let mut shell = sandbox.program("sh");
            shell.args(["-c", &format!("exec 2>&1; {command}")]).env("PATH", &search_path);
            let printed = String::from_utf8(shell.output().unwrap().stdout).unwrap();
            if !fits(&comparable(shown.into_iter()), &comparable(printed.lines())) {
                untrue += &format!("\n{}: `{command}` prints\n{printed}", path.display());
            }
            commands += 1;
        }
    }
    assert!(untrue.is_empty() && commands > 10, "{commands} commands{untrue}");
}
