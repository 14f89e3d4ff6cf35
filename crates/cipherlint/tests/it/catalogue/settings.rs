//! A finding on a packaged setting points at the setting's line.

use std::slice;

use crate::support::compile::{self, Compiler};
use crate::support::fixture::Topic;
use crate::support::repository;

/// Each case is a part of the call's line, and its origin.
fn check_origins(name: &str, cases: &[(&str, &str)]) {
    let topic = Topic::read(&repository("tests/fixtures").join(name));
    let (classes, source) =
        (compile::classes(Compiler::DEFAULT, slice::from_ref(&topic)), compile::source_tree(&topic));
    for built in [&classes[0], source.path()] {
        let findings = topic.scan(built, &[], &mut Vec::new());
        for (call, origin) in cases {
            let mut places = topic.fixtures.iter().filter_map(|fixture| {
                let index = fixture.text.lines().position(|line| line.contains(call))?;
                Some(format!("{}:{}", fixture.file_name(), index + 1))
            });
            let place = places.next().expect(call);
            let finding = findings.iter().find(|finding| finding.location.to_string() == place).expect(call);
            let origins: Vec<_> = finding.origins.iter().map(|origin| origin.location.to_string()).collect();
            assert_eq!(origins, [*origin], "{call}");
        }
    }
}

#[test]
fn the_origin_is_the_line_in_a_properties_file() {
    check_origins(
        "settings",
        &[
            ("settings.getProperty(\"digest.old\")", "crypto.properties:2"),
            ("settings.getProperty(\"key\")", "crypto.properties:4"),
            ("\"spaced key\"", "crypto.properties:10"),
            ("settings.getProperty(\"old\")", "windows.properties:3"),
            ("packaged.getBytes()", "application.properties:1"),
            ("getInstance(weakened)", "application.properties:3"),
        ],
    );
}

#[test]
fn the_origin_is_the_line_in_a_yaml_file() {
    check_origins(
        "settings-yaml",
        &[("packaged.getBytes()", "application.yml:3"), ("getInstance(first)", "application.yml:7")],
    );
}
