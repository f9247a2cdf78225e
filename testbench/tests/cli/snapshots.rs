//! Pins the files that a user reviews before signing off. `INSTA_UPDATE=always` accepts a change.

use crate::support::Sandbox;

#[test]
fn the_exported_proof_of_a_queue_with_channels() {
    let queue = Sandbox::with("testbench/tests/fixtures/queue");
    queue.run("generate queue.toml --out o").expect(0);
    for (name, file) in [
        ("harness", "queue_harness.sv"),
        ("obligations", "queue_obligations.sv"),
        ("sby", "queue.sby"),
    ] {
        let text = queue.read(&format!("o/formal/{file}"));
        insta::assert_snapshot!(name, text.replace(env!("CARGO_PKG_VERSION"), "VERSION"));
    }
}
