//! `skipref simd`.

use std::fs;

use serde_json::{Value, json};

use crate::systems::{Folder, answer, as_windows_saves, run};

const COMPLEX: &str = "examples/simd/complex.scalar";

#[track_caller]
fn validate(status: i32, scalar: impl AsRef<[u8]>, vector: impl AsRef<[u8]>) -> Value {
    let folder = Folder::new();
    let (scalar, vector) = (folder.write("a.scalar", scalar), folder.write("a.vector", vector));
    answer(status, &["simd", "validate", &scalar, &vector])
}

#[test]
fn the_vectorisers_output_validates() {
    let folder = Folder::new();
    let vector = folder.path("complex.vector");
    let written = answer(0, &["simd", "vectorize", COMPLEX, "--output", &vector]);
    assert_eq!(written["instructions"], json!({ "scalar": 9, "vector": 5 }));
    assert_eq!(run(&["simd", "vectorize", COMPLEX]).stdout, fs::read(&vector).unwrap());
    let json = answer(0, &["simd", "validate", COMPLEX, &vector]);
    assert_eq!(json["verdict"], "pass");
    assert_eq!(json["steps_histogram"], json!([0, 1, 4]));
}

#[test]
fn each_wrong_translation_is_refuted_with_a_store() {
    for (vector, y_is) in [
        ("add x a b | sub y x c", (|[x, _, _, c, _]| x - c) as fn([i64; 5]) -> i64),
        ("add x a b \n sub y c x", |[_, a, b, c, _]| c - (a + b)),
        ("add x a b", |[.., y]| y),
    ] {
        let json = validate(1, "add x a b \n sub y x c", vector);
        assert_eq!(json["verdict"], "fail");
        let violation = &json["violation"];
        let store =
            ["x", "a", "b", "c", "y"].map(|name| violation["store"][name].as_i64().unwrap());
        let [_, a, b, c, _] = store;
        let expected = json!([{ "variable": "y", "scalar": a + b - c, "vector": y_is(store) }]);
        assert_eq!(violation["final_differences"], expected);
    }
}

#[test]
fn a_reordering_fails_and_says_that_the_results_agree() {
    let json = validate(1, "add x a 1 \n add y a 2", "add y a 2 \n add x a 1");
    assert_eq!(json["violation"]["final_stores"], "always_equal");
}

#[test]
fn empty_programs_are_inconclusive() {
    assert_eq!(validate(3, "", "# nothing")["verdict"], "inconclusive");
}

#[test]
fn files_from_windows_are_read() {
    let scalar = as_windows_saves("ADD\tx a 0x10\n\nMul y a b\n");
    assert_eq!(validate(0, scalar, "\u{feff}add x a 16 | mul y a b\r\n")["verdict"], "pass");
}

#[test]
fn bad_input_is_named_and_nothing_is_lost() {
    let error = validate(2, "add x a b", "\ndiv x a b")["error"].to_string();
    assert!(error.contains("a.vector:2: `div` is not an operation"), "{error}");

    let folder = Folder::new();
    let (good, bad) = (folder.write("good", "add x a b"), folder.write("bad", "add x"));
    answer(2, &["simd", "vectorize", &good, "--output", &good]);
    answer(2, &["simd", "vectorize", &bad, "--output", &good]);
    assert_eq!(fs::read_to_string(good).unwrap(), "add x a b");
}
