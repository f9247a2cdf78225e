//! The `skipref` command.

fn main() -> std::process::ExitCode {
    skipref::command_line()
}
