//! `cipherlint batch`: many artifacts, each a program of its own.
//!
//! Each is scanned by a process of its own, so a crash, a hang or a spike of memory stays with its artifact. Lines are
//! written in the order of the list, which makes the file the same for any number of threads.

mod results;
mod worker;

use std::collections::VecDeque;
use std::io::Read;
use std::num::NonZeroUsize;
use std::path::Path;
use std::sync::{Mutex, mpsc};
use std::time::{Duration, Instant};

use cipherlint::internal::{decode, read_text};
use cipherlint_report::count;
use indicatif::{HumanDuration, ProgressBar};
use results::{Results, Row};
pub use worker::work;

use crate::config::Config;
use crate::{Outcome, Status, console};

/// How many artifacts each thread may run ahead of a slow one. It bounds the results that wait in memory.
const LEAD_PER_THREAD: usize = 64;
const LOG_INTERVAL: Duration = Duration::from_secs(10);

pub fn run(list: &Path, output: &Path, config: &Config) -> Outcome {
    let text = read_list(list)?;
    let mut seen = std::collections::HashSet::new();
    let lines = text.split(['\r', '\n']).map(path_on).filter(|line| !line.is_empty() && !line.starts_with('#'));
    let mut artifacts: Vec<&str> = lines.filter(|artifact| seen.insert(*artifact)).collect();
    if artifacts.is_empty() {
        return Err(format!("{} names no artifact", list.display()).into());
    }
    // Wrong options should fail once, and not for every artifact.
    let mut no_input = config.options();
    no_input.paths.clear();
    no_input.classpath.clear();
    no_input.mapping = None;
    cipherlint::scan(&no_input)?;

    let mut tally = Tally::default();
    let mut results = Results::open(output, |row| {
        if seen.remove(row.artifact.as_str()) {
            tally.add(&row, config);
        }
    })?;
    let skipped = tally.artifacts;
    artifacts.retain(|artifact| seen.contains(artifact));
    drop(seen);

    let mut progress = Progress::new(artifacts.len() as u64, config);
    scan_in_order(&artifacts, config, |line| {
        let row = results.append(&line)?;
        tally.add(&row, config);
        progress.advance(&row);
        Ok(())
    })?;
    drop(progress);
    if !config.quiet {
        console::lines([tally.summary(skipped)]);
    }
    Ok(tally.status)
}

/// Space around a path is dropped, unless it is part of a file's name.
fn path_on(line: &str) -> &str {
    if line.trim() != line && Path::new(line).exists() { line } else { line.trim() }
}

fn read_list(list: &Path) -> Result<String, String> {
    if list != Path::new("-") {
        return read_text(list).map_err(|error| error.to_string());
    }
    let mut bytes = Vec::new();
    std::io::stdin().read_to_end(&mut bytes).map_err(|error| format!("cannot read standard input: {error}"))?;
    Ok(decode(bytes))
}

fn scan_in_order(
    artifacts: &[&str],
    config: &Config,
    mut store: impl FnMut(String) -> Result<(), String>,
) -> Result<(), String> {
    let threads = config.threads.or_else(|| std::thread::available_parallelism().ok()).map_or(1, NonZeroUsize::get);
    let (jobs, queue) = mpsc::channel::<(&str, mpsc::Sender<_>)>();
    let queue = Mutex::new(queue);
    std::thread::scope(|scope| {
        for _ in 0..threads.min(artifacts.len()) {
            scope.spawn(|| {
                while let Some((artifact, reply)) = queue.lock().ok().and_then(|queue| queue.recv().ok()) {
                    // Nobody listens once the results cannot be stored.
                    if reply.send(worker::supervise(artifact, config)).is_err() {
                        break;
                    }
                }
            });
        }
        // Moved in here, so that the threads stop when this closure returns.
        let jobs = jobs;
        let mut unsent = artifacts.iter();
        let mut pending = VecDeque::new();
        loop {
            for artifact in unsent.by_ref().take(threads.saturating_mul(LEAD_PER_THREAD) - pending.len()) {
                let (reply, result) = mpsc::channel();
                jobs.send((artifact, reply)).map_err(|error| error.to_string())?;
                pending.push_back(result);
            }
            let Some(result) = pending.pop_front() else { return Ok(()) };
            store(result.recv().map_err(|error| error.to_string())??)?;
        }
    })
}

#[derive(Default)]
struct Tally {
    artifacts: u64,
    findings: u64,
    failed: u64,
    incomplete: u64,
    status: Status,
}

impl Tally {
    fn add(&mut self, row: &Row, config: &Config) {
        let (errors, warnings) = (row.errors().next().is_some(), !row.problems.is_empty());
        self.artifacts += 1;
        self.findings += row.severities().count() as u64;
        self.failed += u64::from(errors);
        self.incomplete += u64::from(warnings && !errors);
        self.status = self.status.max(Status::new(config, row.severities(), errors, warnings));
    }

    fn summary(&self, skipped: u64) -> String {
        let remarks =
            [(self.failed, "with errors"), (self.incomplete, "with warnings"), (skipped, "done by an earlier run")];
        let remarks =
            remarks.iter().filter(|(number, _)| *number > 0).map(|(number, what)| format!("; {number} {what}"));
        format!(
            "{} in {}{}.",
            count(self.findings, "finding"),
            count(self.artifacts, "artifact"),
            remarks.collect::<String>()
        )
    }
}

/// A bar on a terminal, and a line now and then in a log.
struct Progress {
    bar: ProgressBar,
    total: u64,
    started: Instant,
    last_logged: Option<Instant>,
}

impl Progress {
    fn new(total: u64, config: &Config) -> Self {
        let (bar, last_logged) = if console::shows_bar(config) {
            (console::bar(total, "[{bar:40}] {pos}/{len} artifacts, {eta} left"), None)
        } else {
            (ProgressBar::hidden(), (!config.quiet).then(Instant::now))
        };
        Progress { bar, total, started: Instant::now(), last_logged }
    }

    fn advance(&mut self, row: &Row) {
        for message in row.errors() {
            self.bar.suspend(|| console::error(&format!("{}: {message}", row.artifact)));
        }
        self.bar.inc(1);
        if self.last_logged.is_some_and(|last| last.elapsed() >= LOG_INTERVAL) {
            self.last_logged = Some(Instant::now());
            let (done, total) = (self.bar.position(), self.total);
            let left = self.started.elapsed().mul_f64((total - done) as f64 / done as f64);
            console::lines([format!("{done}/{total} artifacts, about {} left", HumanDuration(left))]);
        }
    }
}
