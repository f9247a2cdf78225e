//! What the tests of `des` and `simd` share. Neither command needs a tool.

use std::process::{Command, Output};

use serde_json::Value;

/// Runs skipref from the root of the repository.
pub fn run(arguments: &[&str]) -> Output {
    let root = concat!(env!("CARGO_MANIFEST_DIR"), "/..");
    Command::new(env!("CARGO_BIN_EXE_skipref")).current_dir(root).args(arguments).output().unwrap()
}

/// The `--json` object, once the exit status is checked with and without that flag.
#[track_caller]
pub fn answer(status: i32, arguments: &[&str]) -> Value {
    let outputs = [run(arguments), run(&[arguments, &["--json"]].concat())];
    for output in &outputs {
        assert_eq!(output.status.code(), Some(status), "{output:?}");
    }
    let json: Value = serde_json::from_slice(&outputs[1].stdout).unwrap();
    assert_eq!(json["format"], 1);
    json
}

/// A temporary folder for a test's files.
pub struct Folder(tempfile::TempDir);

impl Folder {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub fn path(&self, name: &str) -> String {
        self.0.path().join(name).to_str().unwrap().to_owned()
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) -> String {
        std::fs::write(self.path(name), contents).unwrap();
        self.path(name)
    }
}

/// `text` as Windows saves "Unicode": UTF-16 with a byte-order mark and CRLF.
pub fn as_windows_saves(text: &str) -> Vec<u8> {
    format!("\u{feff}{}", text.replace('\n', "\r\n"))
        .encode_utf16()
        .flat_map(u16::to_le_bytes)
        .collect()
}
