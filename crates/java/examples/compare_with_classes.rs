//! Lowers every method of some source, checks each body's invariants, and lists where members and resolved calls
//! differ from those of the same code's compiled classes.
//!
//!     cargo run --release -p cipherlint-java --example compare_with_classes -- SOURCE [CLASSES...]

#[path = "../tests/it/oracle.rs"]
mod oracle;

use std::path::PathBuf;
use std::process::ExitCode;

fn main() -> ExitCode {
    let paths: Vec<PathBuf> = std::env::args_os().skip(1).map(Into::into).collect();
    let (source, classes) = paths.split_at(paths.len().min(1));
    let (source, problems) = oracle::load(source, &[]);
    let result = oracle::compare(&source, &oracle::load(classes, &[]).0);
    result.differences.iter().for_each(|difference| println!("{}", difference.escape_debug()));
    problems.iter().chain(&result.failures).for_each(|failure| eprintln!("{}", failure.escape_debug()));
    let missed = result.differences.iter().filter(|difference| difference.starts_with('-')).count();
    let (failures, extra) = (problems.len() + result.failures.len(), result.differences.len() - missed);
    eprintln!("{} bodies, {failures} failures; {} facts, {missed} missed, {extra} extra", result.bodies, result.facts);
    if failures == 0 { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}
