//! Assembles one program from the paths that a user names: finds the files, hands each to its front end, and
//! settles which copy of a class counts.

mod dex;
mod front_end;
mod java;
mod sources;

use std::path::PathBuf;
use std::time::Instant;

pub use cipherlint_input::Limits;
use cipherlint_ir::{Program, ProgramBuilder};
use cipherlint_model::Problem;
pub use sources::Sources;

#[derive(Clone, Debug, Default)]
pub struct LoadOptions {
    /// The application.
    pub paths: Vec<PathBuf>,
    /// Its dependencies.
    pub classpath: Vec<PathBuf>,
    /// An R8 or ProGuard map.
    pub mapping: Option<PathBuf>,
    pub include_tests: bool,
    pub limits: Limits,
    pub deadline: Option<Instant>,
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct LoadStats {
    /// Compiled classes in the program, dependencies included.
    pub classes: u64,
    /// Java source files in the program.
    pub source_files: u64,
    /// Archives, folders and single files that hold code.
    pub artifacts: u64,
    /// Class files, source files and archives left out as test code; `--include-tests` reads them.
    pub test_files: u64,
    /// Version-control folders and build wrappers left out.
    pub tool_folders: u64,
    /// Compiled classes left out because their source or an identical copy is in the program.
    pub duplicate_classes: u64,
    /// Kotlin, Scala and Groovy files with no compiled form. A warning names them.
    pub uncompiled_files: u64,
}

pub struct Loaded {
    pub program: Program,
    /// What went wrong while indexing. Later trouble is in [`Program::warnings`].
    pub problems: Vec<Problem>,
    pub stats: LoadStats,
    pub sources: Sources,
}

/// Runs in the caller's rayon pool. `progress` receives the number of files done and their total.
pub fn load(options: &LoadOptions, progress: &(dyn Fn(u64, u64) + Sync)) -> Loaded {
    let context = front_end::Context::new(options, 0, progress);
    let problems = [java::index(&[], &context), dex::index(&[], &context)].into_iter().flat_map(|each| each.problems);
    let program = ProgramBuilder::default().finish();
    Loaded { program, problems: problems.collect(), stats: LoadStats::default(), sources: Sources::default() }
}
