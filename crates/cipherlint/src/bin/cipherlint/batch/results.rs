//! The file of results, which is also the record of what is done.

use std::fs::{File, OpenOptions, TryLockError};
use std::io::{BufRead, BufReader, Write};
use std::path::{Path, PathBuf};

use cipherlint::Level;
use cipherlint_model::{Problem, ProblemLevel};
use serde::Deserialize;
use serde::de::IgnoredAny;

/// How every line starts.
pub const LINE_START: &str = r#"{"version":1,"artifact":"#;

/// What the tally needs of one line.
#[derive(Deserialize)]
pub struct Row {
    pub artifact: String,
    findings: Vec<RowFinding>,
    pub problems: Vec<Problem>,
}

#[derive(Deserialize)]
struct RowFinding {
    severity: Level,
    suppression: Option<IgnoredAny>,
}

impl Row {
    pub fn severities(&self) -> impl Iterator<Item = Level> {
        self.findings.iter().filter(|finding| finding.suppression.is_none()).map(|finding| finding.severity)
    }

    pub fn errors(&self) -> impl Iterator<Item = &str> {
        self.problems
            .iter()
            .filter(|problem| problem.level == ProblemLevel::Error)
            .map(|problem| problem.message.as_str())
    }
}

pub struct Results {
    path: PathBuf,
    file: File,
}

impl Results {
    /// Hands each finished line to `done`, and cuts off a last line that a kill or a full disk left unfinished.
    pub fn open(path: &Path, mut done: impl FnMut(Row)) -> Result<Results, String> {
        let failed = |error: std::io::Error| format!("cannot use {}: {error}", path.display());
        // A pipe or a device holds no earlier results.
        if path.metadata().is_ok_and(|old| !old.is_file()) {
            return Ok(Results {
                path: path.to_owned(),
                file: OpenOptions::new().append(true).open(path).map_err(failed)?,
            });
        }
        let file = OpenOptions::new().read(true).append(true).create(true).open(path).map_err(failed)?;
        // Some network file systems have no locks, and are used without.
        if let Err(TryLockError::WouldBlock) = file.try_lock() {
            return Err(format!("another batch is writing to {}", path.display()));
        }
        let mut reader = BufReader::new(&file);
        let (mut line, mut whole_bytes) = (Vec::new(), 0);
        for number in 1.. {
            line.clear();
            if reader.read_until(b'\n', &mut line).map_err(failed)? == 0 {
                break;
            }
            let foreign = || format!("{}:{number}: not a result of this version of `cipherlint batch`", path.display());
            let is_ours = line.iter().zip(LINE_START.as_bytes()).all(|(found, expected)| found == expected);
            if !line.ends_with(b"\n") && (is_ours || whole_bytes > 0) {
                OpenOptions::new().write(true).open(path).and_then(|file| file.set_len(whole_bytes)).map_err(failed)?;
                break;
            }
            done(serde_json::from_slice(&line).ok().filter(|_| is_ours).ok_or_else(foreign)?);
            whole_bytes += line.len() as u64;
        }
        Ok(Results { path: path.to_owned(), file })
    }

    pub fn append(&mut self, line: &str) -> Result<Row, String> {
        let row = serde_json::from_str(line).map_err(|error| format!("a worker's result is not valid: {error}"))?;
        self.file
            .write_all(line.as_bytes())
            .map_err(|error| format!("cannot write {}: {error}", self.path.display()))?;
        Ok(row)
    }
}
