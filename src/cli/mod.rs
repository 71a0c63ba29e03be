//! The `recfit` command: a thin front on the library.

mod arguments;
mod check;
mod console;
mod solve;

use std::process::ExitCode;

use clap::{CommandFactory, Parser};

use crate::diagnostic::{Code, did_you_mean};
use arguments::{Arguments, Command};
use console::{Exit, print, wrong_call};

/// Runs the command with the arguments of this process.
pub fn main() -> ExitCode {
    let wants_json = std::env::args_os().any(|word| word == "--json");
    let arguments = match Arguments::try_parse() {
        Ok(arguments) => arguments,
        Err(error) => {
            _ = error.print();
            return if error.use_stderr() {
                console::wrong_call_as_json(&error.to_string(), wants_json)
            } else {
                Exit::Done
            }
            .into();
        }
    };
    // Where threads cannot be had, rayon works on the calling one.
    _ = rayon::ThreadPoolBuilder::new()
        .num_threads(arguments.threads.map_or(0, usize::from))
        .stack_size(16 << 20)
        .build_global();
    rayon::scope(|_| run(arguments.command)).into()
}

fn run(command: Command) -> Exit {
    match command {
        Command::Solve(arguments) => solve::run(&arguments),
        Command::Check(arguments) => check::run(&arguments),
        Command::Explain { code } => explain(code.as_deref()),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Arguments::command(), "recfit", &mut script);
            print(&String::from_utf8_lossy(&script))
        }
    }
}

fn explain(code: Option<&str>) -> Exit {
    let names = || Code::ALL.iter().map(|code| code.name());
    let Some(code) = code else { return print(&names().map(|name| format!("{name}\n")).collect::<String>()) };
    match Code::named(code).and_then(Code::explanation) {
        Some(explanation) => print(&format!("{code}\n\n{explanation}\n")),
        None => wrong_call(
            &format!(
                "there is no code `{code}`; {}",
                did_you_mean(code, names()).unwrap_or("`recfit explain` lists them".into())
            ),
            false,
        ),
    }
}
