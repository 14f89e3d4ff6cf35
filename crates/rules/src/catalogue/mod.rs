//! The catalogue: rules, sinks, verifiers and library models, from the built-in files and from users' own.

mod flows;
mod read;
mod schema;
mod syntax;

use std::sync::Arc;

use cipherlint_flow::library::{Expr, Library, MethodPattern};
use cipherlint_model::{Level, RuleInfo};
use rustc_hash::FxHashMap;

use crate::algorithms::Algorithms;

pub(crate) use schema::{Algorithm, OverrideTest, Prescribed, Test};
pub use syntax::CatalogueError;

/// The files under `data/`, as the build script parsed them.
const BUILTIN: &[u8] = include_bytes!(concat!(env!("OUT_DIR"), "/builtin.postcard"));

/// One `[[sink]]` or `[[override]]` entry.
#[derive(Clone, Debug)]
pub struct SinkInfo {
    /// Its file and line, as in [`cipherlint_model::WatchedCall::sink`].
    pub id: String,
    /// Whether the call alone decides, so that it has no good use beside a bad one.
    pub unconditional: bool,
}

pub(crate) struct Verifier {
    pub test: Test,
    pub rule: String,
    pub subject: String,
    pub message: Option<String>,
    pub severity: Option<Level>,
    pub limit: i64,
    pub values: Vec<String>,
}

pub(crate) struct Sink {
    pub id: String,
    /// For a field, the pattern's name is the field's.
    pub patterns: Vec<MethodPattern>,
    pub is_field: bool,
    pub verifier: Arc<Verifier>,
    pub value: Option<Expr>,
    pub algorithm: Option<Expr>,
    pub store: Option<Expr>,
    pub when: Option<Expr>,
    pub unless_given_to: Option<String>,
    /// A package, with a `/` at each end.
    pub unless_in: Option<String>,
    pub unless_later: Option<Expr>,
    pub paper_severity: Option<Level>,
}

pub(crate) struct Override {
    pub id: String,
    pub patterns: Vec<MethodPattern>,
    pub test: OverrideTest,
    pub rule: String,
    pub message: String,
    pub severity: Option<Level>,
    pub calls: Vec<MethodPattern>,
}

#[derive(Default)]
pub struct Catalogue {
    rules: Vec<RuleInfo>,
    paper_severities: FxHashMap<String, Level>,
    verifiers: FxHashMap<String, Arc<Verifier>>,
    groups: FxHashMap<String, Vec<MethodPattern>>,
    pub(crate) watched: Vec<Sink>,
    pub(crate) overrides: Vec<Override>,
    pub(crate) library: Library,
    pub(crate) algorithms: Algorithms,
    pub(crate) prescribed: Vec<Prescribed>,
}

impl Catalogue {
    pub fn builtin() -> Catalogue {
        let mut catalogue = Catalogue::default();
        let files = postcard::from_bytes(BUILTIN).expect("the build script wrote these types");
        if let Err(error) = catalogue.add_files(files) {
            unreachable!("a test reads the built-in catalogue: {error}");
        }
        catalogue.rules.sort_by(|left, right| (left.profile, &left.id).cmp(&(right.profile, &right.id)));
        catalogue
    }

    pub fn add_file(&mut self, path: &str, text: &str) -> Result<(), CatalogueError> {
        let (origin, file) = syntax::parse(path, text)?;
        flows::Flows::check_patterns(&file, &origin)?;
        self.add_files(vec![(origin, file)])
    }

    pub fn rules(&self) -> &[RuleInfo] {
        &self.rules
    }

    pub fn sinks(&self) -> Vec<SinkInfo> {
        let is_fixed = |sink: &Sink| {
            sink.verifier.test == Test::Always || matches!(sink.value, Some(Expr::Text(_) | Expr::Int(_)))
        };
        let sinks = self.watched.iter().map(|sink| SinkInfo { id: sink.id.clone(), unconditional: is_fixed(sink) });
        sinks.chain(self.overrides.iter().map(|each| SinkInfo { id: each.id.clone(), unconditional: false })).collect()
    }

    pub(crate) fn rule(&self, id: &str) -> Option<&RuleInfo> {
        self.rules.iter().find(|rule| rule.id == id)
    }

    pub(crate) fn paper_severity(&self, id: &str) -> Option<Level> {
        self.paper_severities.get(id).copied()
    }

    /// The methods of a `[calls]` group.
    pub(crate) fn group(&self, name: &str) -> &[MethodPattern] {
        self.groups.get(name).map_or(&[], Vec::as_slice)
    }
}

/// Whether `text` is `pattern` in any letter case, where `*` stands for any text.
pub(crate) fn glob_matches(pattern: &str, text: &str) -> bool {
    let (pattern, text) = (pattern.to_lowercase(), text.to_lowercase());
    let Some((head, tail)) = pattern.split_once('*') else { return pattern == text };
    let (middle, last) = tail.rsplit_once('*').unwrap_or(("", tail));
    let rest = text.strip_prefix(head).and_then(|rest| rest.strip_suffix(last));
    rest.and_then(|rest| middle.split('*').try_fold(rest, |rest, part| Some(rest.split_once(part)?.1))).is_some()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_built_in_files_are_valid_and_keep_their_lines() {
        let sinks = Catalogue::builtin().sinks();
        assert!(!sinks.is_empty());
        for sink in sinks {
            let (path, line) = sink.id.split_once(':').unwrap();
            let text = std::fs::read_to_string(format!("{}/data/{path}", env!("CARGO_MANIFEST_DIR"))).unwrap();
            let line = text.lines().nth(line.parse::<usize>().unwrap() - 1).unwrap();
            assert!(line.contains("method = ") || line.contains("field = "), "{}: {line}", sink.id);
        }
    }

    #[test]
    fn the_built_in_models_have_valid_patterns() {
        let files: Vec<(syntax::Origin, schema::File)> = postcard::from_bytes(BUILTIN).unwrap();
        files.iter().for_each(|(origin, file)| flows::Flows::check_patterns(file, origin).unwrap());
    }

    #[test]
    fn a_star_stands_for_any_text() {
        assert!(glob_matches("*_des_*", "SSL_RSA_WITH_DES_CBC_SHA"));
        assert!(glob_matches("*.test/*", "a.test/b"));
        assert!(!glob_matches("a*a", "a"));
        assert!(!glob_matches("no", "none"));
    }
}
