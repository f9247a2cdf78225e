//! The guards against a fault in skipref, made to fire by giving each checker a design of its own.

use std::path::Path;
use std::time::Duration;

use skipref_manifest::Bundle;

use super::*;

const SETTINGS: Settings = Settings {
    count: 1,
    seed: 1,
    cycles: Some(FIRST_CYCLES),
    timeout: Some(Duration::from_secs(6000)),
    shard: None,
    both: true,
};
const RIGHT: &str = "fifo.sv";
const BROKEN: &str = "fifo_buggy.sv";

fn with_trial<T>([simulated, proved]: [&str; 2], test: impl FnOnce(&Trial) -> T) -> T {
    let (toolchain, folder) = (&Toolchain::from_env(), Path::new("../examples/fifo"));
    let [mutants, proved] = &[simulated, proved].map(|rtl| {
        let bundle = Bundle::gather(toolchain, &folder.join("fifo.toml"), Some(&folder.join(rtl)));
        bundle.unwrap().mutants(toolchain, SETTINGS.count as usize, SETTINGS.seed).unwrap()
    });
    let family = &Family::new(toolchain, &proved.statement, &[], None).unwrap();
    test(&Trial::new(toolchain, mutants, family, SETTINGS, true))
}

#[test]
fn both_checkers_must_pass_the_design_with_no_mutant() {
    let check = |designs| with_trial(designs, |trial| trial.check_original());
    check([RIGHT, RIGHT]).unwrap();
    for (designs, checker) in [([BROKEN, RIGHT], "cosimulation"), ([RIGHT, BROKEN], "the proof")] {
        let error = check(designs).unwrap_err();
        assert!(matches!(&error, Error::Tool(text) if text.starts_with(checker)), "{error}");
    }
}

#[test]
fn checkers_that_disagree_decide_nothing() {
    for (designs, fate, reason) in [
        ([RIGHT, RIGHT], Fate::Equivalent, None),
        ([BROKEN, BROKEN], Fate::Killed, None),
        ([BROKEN, RIGHT], Fate::Undecided, Some(DISPUTED)),
        ([RIGHT, BROKEN], Fate::Undecided, Some(UNCONFIRMED)),
    ] {
        let outcome = with_trial(designs, |trial| trial.run(0).unwrap());
        assert_eq!((outcome.result, outcome.reason.as_deref()), (fate, reason), "{designs:?}");
    }
}
