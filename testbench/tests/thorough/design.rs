//! Runs both checkers on a design and on its twins.

use crate::support::Sandbox;

const CHECKERS: [&str; 2] = ["cosim --cycles 100000", "prove --timeout 300"];

/// A fixture, whose manifest is edited as a test goes on.
pub struct Design {
    pub sandbox: Sandbox,
    pub manifest: String,
}

impl Design {
    pub fn new(folder: &str, name: &str) -> Self {
        let sandbox = Sandbox::with(folder);
        Self { sandbox, manifest: format!("{name}.toml") }
    }

    pub fn edit(&self, old: &str, new: &str) -> &Self {
        self.sandbox.edit(&self.manifest, old, new);
        self
    }

    pub fn passes(&self) -> &Self {
        let command = format!("check {} --cycles 100000 --timeout 300", self.manifest);
        self.sandbox.run(&command).expect(0);
        self
    }

    /// Both checkers blame one of `obligations`.
    pub fn fails(&self, obligations: &[&str]) -> &Self {
        for checker in CHECKERS {
            let report = self.sandbox.json(&format!("{checker} {}", self.manifest), 1);
            let blamed = report["violation"]["obligation"].as_str().unwrap();
            assert!(obligations.contains(&blamed), "{checker}: {report}");
        }
        self
    }

    pub fn fails_with(&self, bug: u32, obligations: &[&str]) -> &Self {
        let own = format!("BUG = {bug}");
        self.edit("BUG = 0", &own).fails(obligations).edit(&own, "BUG = 0")
    }

    pub fn says(&self, status: i32, words: &str) -> &Self {
        let command = format!("cosim {} --cycles 100000", self.manifest);
        self.sandbox.run(&command).expect(status).says(words);
        self
    }

    pub fn refuses(&self, [old, new]: [&str; 2], words: &str) -> &Self {
        let before = self.sandbox.read(&self.manifest);
        self.edit(old, new).says(2, words).sandbox.write(&self.manifest, before);
        self
    }
}
