//! The `recfit` command.

fn main() -> std::process::ExitCode {
    recfit::run_command()
}
