//! Records the target, which the `cc` crate otherwise learns only inside a build script.

fn main() {
    let target = std::env::var("TARGET").expect("cargo sets TARGET");
    println!("cargo::rustc-env=SKIPREF_TARGET={target}");
    println!("cargo::rerun-if-changed=build.rs");
}
