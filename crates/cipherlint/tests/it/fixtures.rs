//! Every Java fixture gives the findings that its markers name, whatever compiled it.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use crate::support::compile::{self, Compiler};
use crate::support::fixture::{Topic, assert_no_faults};

fn check(form: &str, release: u32, build: impl Fn(&[Topic]) -> Vec<PathBuf>) {
    let topics = Topic::all_java(form, release);
    let faults: Vec<_> =
        topics.iter().zip(build(&topics)).flat_map(|(topic, built)| topic.check(form, &built)).collect();
    assert_no_faults(form, &faults);
}

/// With no lines to match, the findings must be in the same methods as those of the build that has lines.
fn check_without_debug_information(form: &str, release: u32) {
    let topics = Topic::all_java(form, release);
    let [full, bare] = [true, false].map(|debug| compile::classes(Compiler::Javac { release, debug }, &topics));
    let mut faults = Vec::new();
    for (index, topic) in topics.iter().enumerate() {
        let mut found = |built: &Path| -> BTreeSet<String> {
            let findings = topic.scan(built, &["--min-confidence", "low"], &mut faults).into_iter();
            findings
                .map(|found| {
                    let (class, method) = (found.location.class.unwrap(), found.location.method.unwrap_or_default());
                    format!("{} in {class}.{method} ({} confidence)", found.rule, found.confidence)
                })
                .collect()
        };
        let (expected, actual) = (found(&full[index]), found(&bare[index]));
        faults.extend(expected.difference(&actual).map(|finding| format!("missed: {finding}")));
        faults.extend(actual.difference(&expected).map(|finding| format!("false alarm: {finding}")));
    }
    assert_no_faults(form, &faults);
}

#[test]
fn java8() {
    check("java8", 8, |topics| compile::classes(Compiler::Javac { release: 8, debug: true }, topics));
}

#[test]
fn java17() {
    check("java17", 17, |topics| compile::classes(Compiler::DEFAULT, topics));
}

#[test]
fn stripped8() {
    check_without_debug_information("java8", 8);
}

#[test]
fn stripped17() {
    check_without_debug_information("java17", 17);
}

#[test]
fn ecj() {
    check("ecj", 17, |topics| compile::classes(Compiler::Ecj, topics));
}

#[test]
fn d8() {
    check("d8", 17, compile::dex);
}

#[test]
fn source() {
    let topics = Topic::all_java("source", u32::MAX);
    let faults: Vec<_> =
        topics.iter().flat_map(|topic| topic.check("source", compile::source_tree(topic).path())).collect();
    assert_no_faults("source", &faults);
}
