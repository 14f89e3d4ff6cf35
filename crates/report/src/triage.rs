//! Decides which findings are shown, and counts the rest.

use std::sync::Arc;

use cipherlint_model::{Finding, Level, Scope};

use crate::excerpt::excerpts;
use crate::identity::{Call, Fingerprints, Identity};
use crate::secrets::Secrets;
use crate::suppress::Suppressor;
use crate::{Baseline, Entry, EntryOrigin, Note, NoteKind, Report, Suppressed, Suppression};

/// The files that findings point into, by the name in a location's `file`.
pub trait SourceFiles {
    fn text(&self, file: &str) -> Option<Arc<str>>;
    /// The files that contain [`crate::MARKER`].
    fn with_marker(&self) -> Vec<String>;
    fn repository_path(&self, file: &str) -> Option<&str>;
}

pub struct Policy<'a> {
    pub include_dependencies: bool,
    pub include_tests: bool,
    pub include_suppressed: bool,
    pub min_confidence: Level,
    pub show_secrets: bool,
    pub suppressions: &'a [Suppression],
    pub baseline: Option<&'a Baseline>,
    /// Treats every finding as known: the caller is about to store the new baseline.
    pub adopt_findings: bool,
    pub known_rules: Vec<&'a str>,
    /// The rules that ran over all of the input. Only their suppressions and baseline entries can be called unused.
    pub finished_rules: Vec<&'a str>,
}

impl Policy<'_> {
    /// `None` stands for any rule.
    pub(crate) fn has_searched(&self, rule: Option<&str>) -> bool {
        self.finished_rules.iter().any(|finished| rule.is_none_or(|rule| rule == *finished))
    }
}

/// Returns the report's findings, notes, excerpts and counts, and a baseline that would accept its findings.
pub fn triage(mut findings: Vec<Finding>, policy: &Policy, files: &dyn SourceFiles) -> (Report, Baseline) {
    findings.sort();
    let secrets = Secrets::of(&findings, policy.show_secrets);
    let mut report = Report { include_suppressed: policy.include_suppressed, ..Report::default() };
    let left_out = &mut report.stats.left_out;

    let mut suppressor = Suppressor::new(policy, files, &secrets);
    let mut fingerprints = Fingerprints::default();
    let (mut open, mut hidden, mut entries) = (Vec::new(), Vec::new(), Vec::new());
    for mut finding in findings.iter().cloned() {
        let suppression = suppressor.apply(&mut finding);
        let identity = Identity::of(&finding);
        let fingerprint = fingerprints.next(identity.clone());
        let counter = match finding.scope {
            Scope::Dependency if !policy.include_dependencies => Some(&mut left_out.dependencies),
            Scope::Test if !policy.include_tests => Some(&mut left_out.tests),
            _ if finding.confidence < policy.min_confidence => Some(&mut left_out.low_confidence),
            _ => None,
        };
        if let Some(counter) = counter {
            *counter += 1;
            hidden.push(identity);
            continue;
        }
        if suppression.is_some() {
            left_out.suppressed += u64::from(!policy.include_suppressed);
            hidden.push(identity);
        } else {
            open.push(identity);
        }
        entries.push(entry(finding, fingerprint, suppression, &secrets));
    }
    report.notes = suppressor.into_notes();

    let known = match policy.baseline {
        _ if policy.adopt_findings => vec![true; open.len()],
        Some(baseline) => {
            // Hidden findings take part so that their entries are not called stale.
            let (known, stale) = baseline.recognise(&[open.as_slice(), &hidden].concat());
            let stale = stale.into_iter().filter(|call| policy.has_searched(Some(&call.rule)));
            report.notes.extend(stale.map(stale_note));
            known
        }
        None => Vec::new(),
    };
    let mut known = known.into_iter();
    let before = entries.len();
    entries.retain(|entry| entry.suppression.is_some() || known.next() != Some(true));
    left_out.baseline = (before - entries.len()) as u64;

    report.notes.sort();
    report.excerpts = excerpts(&entries, files, &secrets);
    report.entries = entries;
    (report, Baseline::new(open))
}

fn stale_note(Call { place, rule, .. }: &Call) -> Note {
    let message = format!("stale baseline entry: {rule} in {place} is no longer found; --write-baseline drops it");
    Note { kind: NoteKind::StaleBaselineEntry, message }
}

fn entry(finding: Finding, fingerprint: String, suppression: Option<Suppressed>, secrets: &Secrets) -> Entry {
    let origins = finding.origins.into_iter().map(|origin| EntryOrigin {
        kind: origin.kind,
        value: secrets.value(&origin),
        location: origin.location,
        trace: origin.trace,
    });
    Entry {
        rule: finding.rule,
        cwe: finding.cwe,
        severity: finding.severity,
        confidence: finding.confidence,
        message: secrets.without_credentials(&finding.message).into_owned(),
        api: finding.api,
        location: finding.location,
        origins: origins.collect(),
        fingerprint,
        suppression,
    }
}
