//! A mistake in a rule file gets an error with its line.

use cipherlint_rules::Catalogue;

use crate::support::scan::cipherlint;
use crate::support::write;

/// One sound entry of each kind. Every line is unique, so that a case can name the one it spoils.
const SOUND: &str = r#"version = 1

[[rule]]
id = "acme-cost"
title = "Low cost"
cwe = [916]
severity = "low"
what = "What."
why = "Why."
fix = "Fix."
bad = "cost(1);"
good = "cost(9);"

[[verifier]]
name = "cost"
rule = "acme-cost"
subject = "cost"
test = "below"
limit = 9
message = "The {subject} is {value}."

[[sink]]
method = "com.acme.Box.cost(int)"
check = "cost"
value = "arg0"
when = "equals(this.mode, 'slow')"

[[model]]
method = "com.acme.Box.mode(_)"
returns = "this"
does = ["this.mode = arg0"]

[[source]]
method = "com.acme.Box.now"
kind = "clock"

[[override]]
method = "com.acme.Gate.allows"
rule = "trust-all-hostnames"
test = "returns-true"
message = "It allows all."
"#;

/// The text to replace, its replacement, and a part of the error.
const MISTAKES: &[(&str, &str, &str)] = &[
    ("version = 1", "version = 2", "version"),
    ("title = \"Low cost\"", "title = \"Low cost", "string"),
    ("cwe = [916]", "cwe = \"916\"", "916"),
    ("severity = \"low\"", "severity = \"lowest\"", "lowest"),
    ("rule = \"acme-cost\"", "rule = \"acme-cots\"", "acme-cots"),
    ("test = \"below\"", "test = \"under\"", "under"),
    ("[[sink]]", "[[sinks]]", "sinks"),
    ("Box.cost(int)", "Box.cost(int", "not closed"),
    ("com.acme.Box.cost(int)", "cost", "package.Class.method"),
    ("com.acme.Box.cost(int)", "com.acme.{Box.cost", "not closed"),
    ("check = \"cost\"", "check = \"kost\"", "kost"),
    ("value = \"arg0\"", "valeu = \"arg0\"", "valeu"),
    ("value = \"arg0\"", "value = \"argument\"", "argument"),
    ("value = \"arg0\"", "value = \"arg1\"", "arg1"),
    ("equals(this.mode, 'slow')", "same(this.mode, 'slow')", "same"),
    ("equals(this.mode, 'slow')", "equals(this.mode)", "equals"),
    ("returns = \"this\"", "returns = \"concat(this,\"", "concat(this,"),
    ("this.mode = arg0", "trim(this) = arg0", "trim"),
    ("kind = \"clock\"", "kind = \"time\"", "time"),
    ("rule = \"trust-all-hostnames\"", "rule = \"trust-all\"", "trust-all"),
    ("test = \"returns-true\"", "test = \"true\"", "true"),
];

#[test]
fn each_mistake_is_named_with_its_line() {
    Catalogue::builtin().add_file("acme.toml", SOUND).unwrap();
    let mut faults = Vec::new();
    for line_end in ["\n", "\r\n"] {
        for (sound, wrong, named) in MISTAKES {
            let line = SOUND.lines().position(|line| line.contains(sound)).expect(sound) + 1;
            let text = SOUND.replacen(sound, wrong, 1).replace('\n', line_end);
            match Catalogue::builtin().add_file("acme.toml", &text) {
                Err(error) if error.line == line && error.message.contains(named) => {}
                other => faults.push(format!("`{wrong}` on line {line} gives {other:?}")),
            }
        }
    }
    assert!(faults.is_empty(), "\n{}\n", faults.join("\n"));
}

#[test]
fn an_entry_that_lacks_a_key_is_named_by_one_of_its_lines() {
    for (dropped, named, lines) in [
        ("limit = 9\n", "limit", 14..=19),
        ("method = \"com.acme.Box.cost(int)\"\n", "method", 22..=25),
        ("value = \"arg0\"\n", "value", 22..=25),
        ("version = 1\n", "version", 1..=2),
    ] {
        let error = Catalogue::builtin().add_file("acme.toml", &SOUND.replacen(dropped, "", 1)).expect_err(dropped);
        assert!(lines.contains(&error.line) && error.message.contains(named), "{error}");
    }
}

#[test]
fn the_command_stops_at_a_mistake() {
    let folder = tempfile::tempdir().unwrap();
    write(&folder.path().join("acme.toml"), SOUND.replace("check = \"cost\"", "check = \"kost\""));
    write(&folder.path().join("App.java"), "class App {}");
    let output = cipherlint().current_dir(folder.path()).args(["scan", "--rules", "acme.toml"]).output().unwrap();
    let complaint = String::from_utf8_lossy(&output.stderr);
    assert_eq!(output.status.code(), Some(2), "{complaint}");
    assert!(complaint.contains("acme.toml:24") && complaint.contains("kost"), "{complaint}");
}
