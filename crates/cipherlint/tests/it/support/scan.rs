//! Runs the real command and reads its JSON report.

use std::fmt;
use std::path::Path;
use std::process::Command;

use serde::Deserialize;

#[derive(Debug, Deserialize)]
pub struct Report {
    pub findings: Vec<Finding>,
    pub problems: Vec<serde_json::Value>,
}

#[derive(Clone, Debug, Deserialize)]
pub struct Finding {
    pub rule: String,
    pub severity: String,
    pub confidence: String,
    pub message: String,
    pub location: Location,
    pub origins: Vec<Origin>,
}

#[derive(Clone, Debug, Deserialize)]
pub struct Origin {
    pub location: Location,
}

#[derive(Clone, Debug, Deserialize)]
pub struct Location {
    pub class: Option<String>,
    pub method: Option<String>,
    pub file: Option<String>,
    pub line: Option<u32>,
}

impl Location {
    /// The file's name without its folders, which is the same in every form of input.
    pub fn file_name(&self) -> &str {
        self.file.as_deref().and_then(|path| path.rsplit('/').next()).unwrap_or_default()
    }
}

impl fmt::Display for Location {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.line {
            Some(line) => write!(out, "{}:{line}", self.file_name()),
            None => write!(out, "{}.{}", self.class.as_deref().unwrap_or("?"), self.method.as_deref().unwrap_or("?")),
        }
    }
}

/// The command under test.
pub fn cipherlint() -> Command {
    Command::new(env!("CARGO_BIN_EXE_cipherlint"))
}

/// Runs `cipherlint scan --format json ARGS` in a folder. It must exit with 0 or 1.
pub fn scan_text(folder: &Path, args: &[&str]) -> String {
    let output = cipherlint().current_dir(folder).args(["scan", "--format", "json"]).args(args).output().unwrap();
    let complaint = String::from_utf8_lossy(&output.stderr);
    let status = output.status;
    assert!(matches!(status.code(), Some(0 | 1)), "scan {args:?} in {}: {status}\n{complaint}", folder.display());
    String::from_utf8(output.stdout).unwrap()
}

pub fn scan(folder: &Path, args: &[&str]) -> Report {
    serde_json::from_str(&scan_text(folder, args)).unwrap()
}
