//! Workflow commands, which GitHub Actions shows as annotations.

use std::io::{self, Write};

use cipherlint_model::{Level, ProblemLevel};

use crate::escape::loggable;
use crate::{Report, place, problem_text};

const ORIGIN_LIMIT: usize = 5;

pub fn write(report: &Report, out: &mut dyn Write) -> io::Result<()> {
    for entry in report.open() {
        let command = match entry.severity {
            Level::High => "error",
            Level::Medium => "warning",
            Level::Low => "notice",
        };
        write!(out, "::{command} file={}", property(report.host_path(&entry.location)))?;
        if let Some(line) = entry.location.line {
            write!(out, ",line={line}")?;
        }
        if let Some(column) = entry.location.column {
            write!(out, ",col={column}")?;
        }
        let origins = entry.origins.iter().take(ORIGIN_LIMIT);
        let mut lines = vec![data(&entry.message)];
        lines.extend(origins.map(|origin| data(&format!("From {} at {}", origin.label(), place(&origin.location)))));
        lines.extend(report.rule(&entry.rule).map(|rule| data(&rule.fix.replace('\n', " "))));
        writeln!(out, ",title={}::{}", property(&format!("cipherlint {}", entry.rule)), lines.join("%0A"))?;
    }
    for problem in &report.problems {
        let command = if problem.level == ProblemLevel::Error { "error" } else { "warning" };
        writeln!(out, "::{command} title=cipherlint::{}", data(&problem_text(&problem.artifact, &problem.message)))?;
    }
    Ok(())
}

fn data(text: &str) -> String {
    loggable(text).replace('%', "%25")
}

fn property(text: &str) -> String {
    data(text).replace(':', "%3A").replace(',', "%2C")
}
