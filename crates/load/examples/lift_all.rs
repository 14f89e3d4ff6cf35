//! Lifts every method in the named paths, checks each body's invariants and counts the bytecode instructions.
//!
//!     cargo run --release -p cipherlint-load --example lift_all -- PATH...

use std::process::ExitCode;
use std::time::Instant;

use cipherlint_input::{Kind, Request};
use cipherlint_ir::{Program, ProgramBuilder};
use cipherlint_load::LoadOptions;
use rayon::prelude::*;

fn main() -> ExitCode {
    let paths: Vec<_> = std::env::args_os().skip(1).map(Into::into).collect();
    let start = Instant::now();
    let loaded = cipherlint_load::load(&LoadOptions { paths: paths.clone(), ..LoadOptions::default() }, &|_, _| {});
    println!("indexed in {:.3?}: {:?}", start.elapsed(), loaded.stats);
    loaded.problems.iter().for_each(|problem| eprintln!("{}", problem.message.escape_debug()));

    let found = cipherlint_input::find(&Request { paths: &paths, ..Request::default() });
    let entries = found.artifacts.iter().flat_map(|artifact| artifact.entries.iter().map(move |it| (artifact, it)));
    let classes: Vec<_> = entries.filter(|(_, entry)| entry.kind == Kind::Class).collect();
    let nothing = ProgramBuilder::default().finish();
    let counts =
        classes.par_iter().map(|(artifact, entry)| match entry.blob.read().and_then(|it| check(it, &nothing)) {
            Ok((methods, instructions)) => [methods, instructions, 0],
            Err(cause) => {
                eprintln!("{}", format!("{}: {cause}", artifact.path_of(entry)).escape_debug());
                [0, 0, 1]
            }
        });
    let [methods, instructions, failed] = counts.reduce(|| [0; 3], |a, b| std::array::from_fn(|at| a[at] + b[at]));
    println!("{} classes, {methods} methods, {instructions} instructions, {failed} classes failed", classes.len());
    if failed == 0 && loaded.problems.is_empty() { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}

/// Gives the numbers of bodies and of instructions.
fn check(bytes: Vec<u8>, program: &Program) -> Result<(usize, usize), String> {
    let instructions = cipherlint_jvm::count_instructions(&bytes)?;
    let class = cipherlint_jvm::parse(&bytes)?;
    let bodies = class.methods.iter().enumerate().filter(|(_, method)| method.has_body());
    for (index, method) in bodies.clone() {
        let verified = class.lifter.lift(index, program).and_then(|body| cipherlint_ir::verify(&body));
        verified.map_err(|cause| format!("{}{}: {cause}", method.name, method.descriptor))?;
    }
    Ok((bodies.count(), instructions))
}
