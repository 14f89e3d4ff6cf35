//! The `rules` and `explain` commands.

use std::io::{self, Write};

use anstyle::{AnsiColor, Style};
use cipherlint::Rule;

const BOLD: Style = Style::new().bold();
const WIDTH: usize = 100;

fn weaknesses(rule: &Rule) -> String {
    rule.cwe.iter().map(|cwe| format!("CWE-{cwe}")).collect::<Vec<_>>().join(", ")
}

pub fn list(rules: &[Rule], out: &mut dyn Write) -> io::Result<()> {
    let width = rules.iter().map(|rule| rule.id.len()).max().unwrap_or_default();
    writeln!(out, "{BOLD}{:width$}  Severity  Profile  {:16}  Title{BOLD:#}", "Rule", "Weakness")?;
    for rule @ Rule { id, severity, profile, title, .. } in rules {
        writeln!(out, "{id:width$}  {severity:8}  {profile:7}  {:16}  {title}", weaknesses(rule))?;
    }
    writeln!(
        out,
        "\nEach profile adds to the one before: parfait, default, strict. `cipherlint explain RULE` says more."
    )
}

pub fn explain(rule: &Rule, out: &mut dyn Write) -> io::Result<()> {
    writeln!(out, "{BOLD}{}: {}{BOLD:#}", rule.id, rule.title)?;
    writeln!(out, "Severity: {}. Profile: {}. {}", rule.severity, rule.profile, weaknesses(rule))?;
    let references: Vec<_> = rule.references.iter().map(|reference| format!("- {reference}")).collect();
    let sections = [
        ("What it reports", BOLD, wrapped(&rule.what)),
        ("Why it matters", BOLD, wrapped(&rule.why)),
        ("How to fix it", BOLD, wrapped(&rule.fix)),
        ("Bad", AnsiColor::Red.on_default().bold(), rule.bad.clone()),
        ("Good", AnsiColor::Green.on_default().bold(), rule.good.clone()),
        ("References", BOLD, references.join("\n")),
    ];
    for (heading, style, text) in sections.iter().filter(|(.., text)| !text.is_empty()) {
        writeln!(out, "\n{style}{heading}{style:#}")?;
        text.trim_matches('\n').lines().try_for_each(|line| writeln!(out, "{}", format!("  {line}").trim_end()))?;
    }
    Ok(())
}

fn wrapped(text: &str) -> String {
    let paragraph = |paragraph: &str| {
        let mut lines: Vec<String> = Vec::new();
        for word in paragraph.split_whitespace() {
            match lines.last_mut() {
                Some(line) if line.len() + word.len() < WIDTH - 2 => *line += &format!(" {word}"),
                _ => lines.push(word.to_owned()),
            }
        }
        lines.join("\n")
    };
    text.split("\n\n").map(paragraph).collect::<Vec<_>>().join("\n\n")
}
