//! The findings that a team has accepted for now.

use std::collections::HashMap;

use serde::{Deserialize, Serialize};

use crate::identity::{Call, Identity};

const VERSION: u64 = 1;

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Baseline {
    version: u64,
    findings: Vec<Identity>,
}

impl Baseline {
    pub(crate) fn new(mut findings: Vec<Identity>) -> Self {
        findings.sort();
        Baseline { version: VERSION, findings }
    }

    pub fn parse(text: &str) -> Result<Self, String> {
        #[derive(Deserialize)]
        struct Header {
            version: u64,
        }
        let not_one = |error| format!("not a baseline written by --write-baseline: {error}");
        let Header { version } = serde_json::from_str(text).map_err(not_one)?;
        if version != VERSION {
            return Err(format!("the baseline has version {version}, but this cipherlint reads version {VERSION}"));
        }
        let mut baseline: Baseline = serde_json::from_str(text).map_err(not_one)?;
        baseline.findings.iter_mut().for_each(|identity| identity.origins.sort());
        Ok(baseline)
    }

    pub fn write(&self, out: &mut dyn std::io::Write) -> std::io::Result<()> {
        crate::json::write_pretty(self, out)
    }

    /// Says which of `findings` are known, and returns the entries that match none. An entry excuses one finding.
    pub(crate) fn recognise(&self, findings: &[Identity]) -> (Vec<bool>, Vec<&Call>) {
        let mut unused: HashMap<&Call, Vec<&Identity>> = HashMap::new();
        for entry in &self.findings {
            unused.entry(&entry.call).or_default().push(entry);
        }
        let mut known = vec![false; findings.len()];
        // Exact matches go first, so that a finding that lost an origin cannot take another's entry.
        for fits in [Identity::eq, Identity::covers] {
            for (finding, known) in findings.iter().zip(&mut known).filter(|(_, known)| !**known) {
                let Some(entries) = unused.get_mut(&finding.call) else { continue };
                if let Some(index) = entries.iter().position(|entry| fits(entry, finding)) {
                    entries.swap_remove(index);
                    *known = true;
                }
            }
        }
        // The entry of a call that gained an origin is out of date, but that call is reported and needs no note.
        for (finding, _) in findings.iter().zip(&known).filter(|(_, known)| !**known) {
            unused.get_mut(&finding.call).and_then(Vec::pop);
        }
        (known, unused.into_values().flatten().map(|entry| &entry.call).collect())
    }
}

impl Default for Baseline {
    fn default() -> Self {
        Baseline::new(Vec::new())
    }
}
