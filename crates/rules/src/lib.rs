//! The rule catalogue and the checks that yield findings and the inventory.

use std::collections::BTreeSet;
use std::time::Instant;

use cipherlint_ir::Program;
use cipherlint_model::{AssetUse, Finding, Problem, Profile, RuleInfo, WatchedCall};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Perspective {
    #[default]
    Library,
    Application,
}

#[derive(Clone, Debug)]
pub struct Settings {
    /// Chooses thresholds and severities.
    pub profile: Profile,
    /// The ids of the rules to run.
    pub rules: BTreeSet<String>,
    pub min_iterations: Option<u64>,
    pub min_rsa_bits: Option<u32>,
    pub refinements: bool,
    pub perspective: Perspective,
    /// Steps that one query may take.
    pub max_steps: u64,
    pub deadline: Option<Instant>,
}

impl Settings {
    /// The profile's rules, and the defaults for the rest.
    pub fn new(catalogue: &Catalogue, profile: Profile) -> Settings {
        let rules = catalogue.rules().iter().filter(|rule| rule.profile <= profile).map(|rule| rule.id.clone());
        Settings {
            profile,
            rules: rules.collect(),
            min_iterations: None,
            min_rsa_bits: None,
            refinements: true,
            perspective: Perspective::Library,
            max_steps: 2_000_000,
            deadline: None,
        }
    }
}

/// Everything is sorted.
#[derive(Debug, Default)]
pub struct Analysis {
    pub findings: Vec<Finding>,
    pub watched: Vec<WatchedCall>,
    /// With the program's own warnings, and an error if the deadline passed.
    pub problems: Vec<Problem>,
    pub methods_summarised: usize,
    pub steps: u64,
}

/// Everything is sorted.
#[derive(Debug, Default)]
pub struct Inventory {
    pub uses: Vec<AssetUse>,
    pub problems: Vec<Problem>,
}

#[derive(Debug, thiserror::Error)]
#[error("{path}:{line}: {message}")]
pub struct CatalogueError {
    pub path: String,
    pub line: usize,
    pub message: String,
}

/// One `[[sink]]` or `[[override]]` entry.
#[derive(Clone, Debug)]
pub struct SinkInfo {
    /// Its file and line, as in [`WatchedCall::sink`].
    pub id: String,
    /// Whether every use is a finding, so that no use of it is sound.
    pub unconditional: bool,
}

pub struct Catalogue {
    rules: Vec<RuleInfo>,
}

impl Catalogue {
    pub fn builtin() -> Catalogue {
        Catalogue { rules: Vec::new() }
    }

    pub fn add_file(&mut self, path: &str, _text: &str) -> Result<(), CatalogueError> {
        Err(CatalogueError { path: path.into(), line: 1, message: "rule files are not read yet".into() })
    }

    pub fn rules(&self) -> &[RuleInfo] {
        &self.rules
    }

    pub fn sinks(&self) -> Vec<SinkInfo> {
        Vec::new()
    }
}

fn not_analysed() -> Vec<Problem> {
    let message = "the analysis is not built yet".into();
    vec![Problem { level: cipherlint_model::ProblemLevel::Error, artifact: String::new(), message }]
}

/// Runs in the caller's thread pool. `progress` gets the work done and its total.
pub fn analyse(_: &Program, _: &Catalogue, _: &Settings, _progress: &(dyn Fn(u64, u64) + Sync)) -> Analysis {
    Analysis { problems: not_analysed(), ..Analysis::default() }
}

pub fn inventory(_: &Program, _: &Catalogue, _: &Settings, _progress: &(dyn Fn(u64, u64) + Sync)) -> Inventory {
    Inventory { problems: not_analysed(), ..Inventory::default() }
}
