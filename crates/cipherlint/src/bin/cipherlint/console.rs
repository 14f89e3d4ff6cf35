//! Standard error: progress, problems and notes. A failure to write there is ignored, as there is nobody left to tell.

use std::io::{IsTerminal, Write};
use std::sync::Mutex;
use std::time::{Duration, Instant};

use anstream::ColorChoice;
use anstyle::AnsiColor;
use cipherlint::{Problem, Progress, Stage};
use indicatif::{ProgressBar, ProgressStyle};

use crate::config::{Color, Config};

/// A scan that ends sooner shows no bar.
const BAR_DELAY: Duration = Duration::from_millis(150);

pub fn choose_color(config: &Config) {
    match config.color {
        Some(Color::Always) => ColorChoice::Always.write_global(),
        Some(Color::Never) => ColorChoice::Never.write_global(),
        Some(Color::Auto) | None => {}
    }
}

pub fn lines(lines: impl IntoIterator<Item = String>) {
    let text: String = lines.into_iter().map(|line| line + "\n").collect();
    let _ = anstream::stderr().write_all(text.as_bytes());
}

fn labelled(label: &str, color: AnsiColor, text: &str) -> String {
    let style = color.on_default().bold();
    format!("{style}{label}:{style:#} {text}")
}

pub fn error(text: &str) {
    lines([labelled("error", AnsiColor::Red, &cipherlint_report::loggable(text))]);
}

pub fn notes(notes: &[String]) {
    lines(notes.iter().map(|note| labelled("note", AnsiColor::Cyan, note)));
}

pub fn problems(problems: &[Problem]) {
    lines(problems.iter().map(|problem| {
        let (label, color) = if problem.is_error { ("error", AnsiColor::Red) } else { ("warning", AnsiColor::Yellow) };
        labelled(label, color, &problem.to_string())
    }));
}

pub fn shows_bar(config: &Config) -> bool {
    !config.quiet && std::io::stderr().is_terminal()
}

/// The bar clears itself when it is dropped.
pub fn bar(total: u64, template: &str) -> ProgressBar {
    let style = ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_bar());
    ProgressBar::new(total).with_style(style.progress_chars("=> "))
}

pub fn scan_progress(config: &Config) -> Option<Progress> {
    let started = Instant::now();
    let shown = Mutex::new(None);
    let update = move |stage, done, total| {
        // A thread that finds another one drawing has nothing to add.
        if started.elapsed() > BAR_DELAY
            && let Ok(mut shown) = shown.try_lock()
        {
            let bar = shown.get_or_insert_with(|| bar(total, "{prefix:>9} [{bar:40}] {percent}%"));
            bar.set_prefix(if stage == Stage::Reading { "Reading" } else { "Analysing" });
            bar.update(|state| {
                state.set_len(total);
                state.set_pos(done);
            });
        }
    };
    shows_bar(config).then(|| Progress::new(update))
}
