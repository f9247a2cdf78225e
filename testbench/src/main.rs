//! The `skipref` command.

fn main() {}
