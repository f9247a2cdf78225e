use std::env;
use std::os::unix::fs::symlink;
use std::path::{Path, PathBuf};
use std::process::Command;

use skipref_toolchain::{Error, Origin, Tool, Toolchain};

use crate::support::*;
use crate::tools::prove_counter;

fn pinned_bin() -> PathBuf {
    let tools = Toolchain::from_env();
    tools.install().unwrap();
    tools.bin_dir().unwrap()
}

/// An actor that prefers its own tools, with `folder` ahead of the base system's on `PATH`.
fn owner(test: &str, folder: &Path) -> Command {
    let path = env::join_paths([folder, Path::new("/usr/bin"), Path::new("/bin")]).unwrap();
    let mut command = actor(test, folder);
    command.env("PATH", path).env("SKIPREF_TOOLS", "system").env("SKIPREF_CACHE", "cache");
    command
}

#[test]
fn suitable_tools_on_the_path_need_no_installation() {
    if is_actor() {
        let tools = Toolchain::from_env().with_home("home").forbid_install();
        for diagnosis in tools.diagnose() {
            assert!(diagnosis.works && diagnosis.origin == Origin::System, "{diagnosis:?}");
        }
        assert!(tools.verilator_include().unwrap().join("verilated.h").exists());
        let pinned = Toolchain::from_env().with_home("home").bin_dir().unwrap();
        return assert!(!pinned.exists());
    }
    let (folder, bin) = (folder(), pinned_bin());
    for name in names_in(&bin) {
        symlink(bin.join(&name), folder.path().join(&name)).unwrap();
    }
    let test = "system::suitable_tools_on_the_path_need_no_installation";
    assert_eq!(passes(owner(test, folder.path()).spawn().unwrap()), "");
}

#[test]
fn outdated_tools_give_way_to_pinned_ones_with_the_reason() {
    if is_actor() {
        let tools = Toolchain::from_env();
        tools.identity(Tool::Verilator).unwrap();
        return prove_counter(&tools);
    }
    let folder = folder();
    for name in ["verilator", "yosys", "bitwuzla", "yices-smt2"] {
        symlink(fixture("outdated.sh"), folder.path().join(name)).unwrap();
    }
    symlink(pinned_bin().join("yosys-abc"), folder.path().join("yosys-abc")).unwrap();
    let test = "system::outdated_tools_give_way_to_pinned_ones_with_the_reason";
    let notices = passes(owner(test, folder.path()).spawn().unwrap());
    assert_has(&notices, "using the pinned verilator: ");
    assert_has(&notices, "(Debian 5.006-3), and 5.048 or later is needed");
    assert_has(&notices, "is Yosys 0.23 (git sha1 7ce5011c24b), and it has no read_slang");
    assert_has(&notices, "is 0.1.0, and 0.3 or later is needed");
    assert_has(&notices, "is Yices 2.5.4, and 2.6 or later is needed");
    assert!(!notices.contains("yosys-abc"), "{notices}");
}

#[test]
fn a_yosys_that_is_known_to_be_wrong_is_passed_over() {
    if is_actor() {
        return drop(Toolchain::from_env().identity(Tool::Yosys).unwrap());
    }
    let folder = folder();
    symlink(fixture("wrong_yosys.sh"), folder.path().join("yosys")).unwrap();
    let test = "system::a_yosys_that_is_known_to_be_wrong_is_passed_over";
    let notices = passes(owner(test, folder.path()).spawn().unwrap());
    assert_has(&notices, "is Yosys 0.68 (git sha1 0123456), and 0.70 or later is needed");
}

#[test]
fn a_diagnosis_finds_tools_that_start_but_do_not_work() {
    if is_actor() {
        let diagnoses = Toolchain::from_env().with_home("home").diagnose();
        assert!(diagnoses.iter().all(|d| !d.works && d.advice.is_some()), "{diagnoses:?}");
        return eprint!("{}", serde_json::to_string(&diagnoses).unwrap());
    }
    let folder = folder();
    for name in ["verilator", "yosys", "yosys-abc", "bitwuzla", "yices-smt2"] {
        symlink(fixture("outdated.sh"), folder.path().join(name)).unwrap();
    }
    let mut doctor =
        owner("system::a_diagnosis_finds_tools_that_start_but_do_not_work", folder.path());
    let report = passes(doctor.env("CXX", "no-such-compiler").spawn().unwrap());
    assert_has(&report, "no working C++ compiler: no-such-compiler is not on PATH");
    assert_has(&report, "yosys-abc did not answer");
    assert_has(&report, "it has no read_slang");
    assert_has(&report, "the pinned tools are not installed");
    assert!(!folder.path().join("home").exists());
}

#[test]
fn an_unknown_source_of_tools_is_an_input_error() {
    if is_actor() {
        let error = Toolchain::from_env().command(Tool::Yosys).unwrap_err();
        return assert!(matches!(error, Error::Input(text) if text.contains("SKIPREF_TOOLS")));
    }
    let folder = folder();
    let mut user = actor("system::an_unknown_source_of_tools_is_an_input_error", folder.path());
    passes(user.env("SKIPREF_TOOLS", "sytsem").spawn().unwrap());
}
