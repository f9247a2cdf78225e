//! A queue with a channel on each side, for tests to break.

use serde_json::Value;

use crate::support::Sandbox;

pub struct Queue(pub Sandbox);

impl std::ops::Deref for Queue {
    type Target = Sandbox;

    fn deref(&self) -> &Sandbox {
        &self.0
    }
}

impl Queue {
    pub fn new() -> Self {
        Self(Sandbox::with("testbench/tests/fixtures/queue"))
    }

    #[track_caller]
    pub fn rtl(self, old: &str, new: &str) -> Self {
        self.edit("queue.sv", old, new);
        self
    }

    #[track_caller]
    pub fn manifest(self, old: &str, new: &str) -> Self {
        self.edit("queue.toml", old, new);
        self
    }

    pub fn with(self, lines: &str) -> Self {
        self.rtl("// marker", &format!("{lines}\n// marker"))
    }

    pub fn accepts(self, condition: &str) -> Self {
        self.rtl("accepts = 1'b1", &format!("accepts = {condition}"))
    }

    pub fn offers(self, condition: &str) -> Self {
        self.rtl("offers = 1'b1", &format!("offers = {condition}"))
    }

    /// Has the specification ignore a push unless `condition` holds.
    pub fn guarded(self, condition: &str) -> Self {
        self.edit(
            "queue_spec.sv",
            "if (push) items_next[length_next[0]] = word;\n    length_next += 2'(push);",
            &format!("if (push && {condition}) begin items_next[length_next[0]] = word; length_next += 1; end"),
        );
        self
    }

    /// Adds a line to a table of the manifest, which may be a new one.
    pub fn stating(self, table: &str, line: &str) -> Self {
        let (header, text) = (format!("[{table}]\n"), self.read("queue.toml"));
        if !text.contains(&header) {
            self.write("queue.toml", format!("{text}\n{header}"));
        }
        self.manifest(&header, &format!("{header}{line}\n"))
    }

    #[track_caller]
    pub fn passes(&self) -> Value {
        self.json("check queue.toml --cycles 20000 --timeout 600", 0)
    }

    /// Expects `command` to find a violation of `obligation`, and returns it.
    #[track_caller]
    pub fn breaks(&self, command: &str, obligation: &str, note: &str) -> Value {
        let timeout = if command == "prove" { "--timeout 600" } else { "" };
        let violation =
            self.json(&format!("{command} queue.toml {timeout}"), 1)["violation"].take();
        assert_eq!(violation["obligation"], obligation, "{violation}");
        assert!(violation["explanation"]["notes"].to_string().contains(note), "{violation}");
        violation
    }

    #[track_caller]
    pub fn fails_both(&self, obligation: &str, note: &str) {
        self.breaks("cosim", obligation, note);
        self.breaks("prove", obligation, note);
    }

    /// Expects the manifest to be read, which `upgrade` does with no checker.
    #[track_caller]
    pub fn is_read(&self) {
        self.run("upgrade queue.toml").expect(0);
    }

    #[track_caller]
    pub fn is_refused(&self, words: &str) {
        self.run("cosim queue.toml").expect(2).says("queue.toml:").says(words);
    }
}

/// What a report says that its pass rests on, as lines of `kind: text`.
pub fn premises(report: &Value) -> Vec<String> {
    let line =
        |it: &Value| format!("{}: {}", it["kind"].as_str().unwrap(), it["text"].as_str().unwrap());
    report["rests_on"].as_array().unwrap().iter().map(line).collect()
}
