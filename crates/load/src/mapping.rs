//! Applies the map that `--mapping` names.

use std::path::Path;
use std::sync::Arc;

use cipherlint_dex::mapping::{Mapping, restore};
use cipherlint_input::display_path;
use cipherlint_ir::{Key, Unit};
use cipherlint_model::{Problem, ProblemLevel};
use rustc_hash::FxHashSet;

/// Without a usable map the scan goes on under the obfuscated names.
pub(crate) fn read(path: &Path, problems: &mut Vec<Problem>) -> Option<Arc<Mapping>> {
    let text = |bytes| String::from_utf8(bytes).unwrap_or_else(|bad| String::from_utf8_lossy(bad.as_bytes()).into());
    let mapping = std::fs::read(path).map_err(|error| error.to_string()).and_then(|bytes| Mapping::parse(text(bytes)));
    let complain =
        |cause| problems.push(problem(ProblemLevel::Error, path, &format!("the map cannot be read: {cause}")));
    mapping.map(Arc::new).map_err(complain).ok()
}

/// Restores every artifact that has a class which the map names. Returns whether there was one.
pub(crate) fn apply(mapping: &Arc<Mapping>, units: &mut [(Unit, Box<[Key]>)]) -> bool {
    let is_named = |unit: &&Unit| unit.declares.iter().any(|name| mapping.has_class(name));
    let obfuscated: FxHashSet<_> =
        units.iter().map(|(unit, _)| unit).filter(is_named).map(|unit| unit.artifact).collect();
    restore(mapping, units.iter_mut().filter(|(unit, _)| obfuscated.contains(&unit.artifact)).collect());
    !obfuscated.is_empty()
}

pub(crate) fn unused(path: &Path) -> Problem {
    problem(ProblemLevel::Warning, path, "the map names none of the scanned classes; is it from another build?")
}

fn problem(level: ProblemLevel, path: &Path, cause: &str) -> Problem {
    let artifact = display_path(path);
    Problem { level, message: format!("{artifact}: {cause}"), artifact }
}
