//! The command line.

use std::path::PathBuf;

use clap::{Args, Parser, Subcommand, ValueEnum};

use crate::cloud::DEFAULT_MAX_POINTS;
use crate::fit::Metric;
use crate::solve::Solver;

const EXAMPLES: &str = "\
Examples:
  recfit init scan.stl -o part           Find the faces of a raw scan, and write part/part.rec
  recfit suggest part/part.rec           Print the constraints that the points support
  recfit solve part/part.rec -o part.step -o report.html

Exit status: 0 done; 1 an error in the spec or its data; 2 a wrong call;
             3 solved, and an `expect` failed; 4 the solver did not converge.";

/// Fits the surfaces of a mechanical part to a scan, with the designer's constraints held exactly.
#[derive(Parser)]
#[command(name = "recfit", version, after_help = EXAMPLES)]
pub struct Arguments {
    #[command(subcommand)]
    pub command: Command,
    /// How many threads to use; the digits do not depend on it [default: one for each core]
    #[arg(long, global = true, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    pub threads: Option<u16>,
}

#[derive(Subcommand)]
pub enum Command {
    /// Fit a spec to its points
    #[command(after_help = "Examples:
  recfit solve part.rec
  recfit solve part.rec -o part.step -o report.html
  recfit solve part.rec --data scans/* -o results.csv")]
    Solve(Solve),
    /// Validate specs, without opening a point file
    #[command(after_help = "Examples:
  recfit check part.rec
  recfit check specs --deny warnings --message-format short")]
    Check(Check),
    /// Say what a message's code means, or list the codes
    #[command(after_help = "Example:\n  recfit explain conflict")]
    Explain { code: Option<String> },
    /// Print a script that completes recfit's words in a shell
    #[command(after_help = "Example:\n  recfit completions bash > ~/.local/share/bash-completion/completions/recfit")]
    Completions { shell: clap_complete::Shell },
}

#[derive(Clone, Copy, Default, PartialEq, Eq, ValueEnum)]
pub enum MessageFormat {
    /// With the source lines
    #[default]
    Human,
    /// One line each, as editors read them
    Short,
}

#[derive(Args)]
pub struct Limits {
    /// Refuse a point file with more points than this
    #[arg(long, value_name = "N", default_value_t = DEFAULT_MAX_POINTS)]
    pub max_points: usize,
}

#[derive(Args)]
pub struct Solve {
    /// The .rec file
    pub spec: PathBuf,
    /// Print JSON instead of tables
    #[arg(long)]
    pub json: bool,
    /// Also write a .json, .csv, .html, .step, .dxf or .ply file; `{part}` stands for a --data folder's name
    #[arg(short, long, value_name = "FILE")]
    pub output: Vec<PathBuf>,
    /// The method of the constrained solve
    #[arg(long, value_enum, default_value_t)]
    pub solver: Solver,
    /// How distances are reckoned
    #[arg(long, value_enum, default_value_t)]
    pub metric: Metric,
    /// Take the point files from this folder; with several, solve each as one part
    #[arg(long, value_name = "DIR", num_args = 1..)]
    pub data: Vec<PathBuf>,
    /// Seed the `staged` and `evolve` methods
    #[arg(long, value_name = "N", default_value_t = 0)]
    pub seed: u64,
    /// How to print messages
    #[arg(long, value_enum, default_value_t, value_name = "FORMAT")]
    pub message_format: MessageFormat,
    #[command(flatten)]
    pub limits: Limits,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum Denied {
    Warnings,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum Emit {
    /// The typed model, as JSON
    Ir,
    /// The clusters that `--solver staged` would solve, in order
    Schedule,
}

#[derive(Args)]
pub struct Check {
    /// Specs, or folders to search for .rec files
    #[arg(required = true, value_name = "PATH")]
    pub paths: Vec<PathBuf>,
    /// Print JSON
    #[arg(long)]
    pub json: bool,
    /// Fail on warnings too
    #[arg(long, value_enum, value_name = "WHAT")]
    pub deny: Option<Denied>,
    /// How to print messages
    #[arg(long, value_enum, default_value_t, value_name = "FORMAT")]
    pub message_format: MessageFormat,
    /// Print something else instead of the summary
    #[arg(long, value_enum, value_name = "WHAT", conflicts_with = "json")]
    pub emit: Option<Emit>,
}
