//! The worked example in docs/writing-rules.md gives the findings that it marks.

use std::collections::BTreeSet;
use std::fs;

use super::generated_topic;
use crate::support::compile::{self, Compiler};
use crate::support::fixture::Kind;
use crate::support::scan::scan;
use crate::support::{repository, write};

fn code_blocks<'a>(page: &'a str, language: &str) -> Vec<&'a str> {
    page.split("```").skip(1).step_by(2).filter_map(|block| block.strip_prefix(language)?.strip_prefix('\n')).collect()
}

#[test]
fn the_worked_example_holds_for_source_and_classes() {
    let page = fs::read_to_string(repository("docs/writing-rules.md")).unwrap();
    let [wrapper, application] = code_blocks(&page, "java")[..] else { panic!("the guide has two Java files") };
    let files = [("Orders.java", application), ("Vault.java", wrapper)].map(|(name, text)| (name.into(), text.into()));
    let topics = [generated_topic("guide", &files)];
    let due = topics[0].fixtures[0].marked(Kind::Expect, "java17");
    assert_eq!(due.len(), 5);

    let built = &compile::classes(Compiler::DEFAULT, &topics)[0];
    let folder = tempfile::tempdir().unwrap();
    write(&folder.path().join("acme.toml"), code_blocks(&page, "toml")[0]);
    write(&folder.path().join("Orders.java"), application);
    fs::copy(built.join("com/acme/shop/Orders.class"), folder.path().join("Orders.class")).unwrap();
    for input in ["Orders.java", "Orders.class"] {
        assert!(scan(folder.path(), &[input]).findings.is_empty(), "{input} needs no rule file");
        let findings = scan(folder.path(), &["--rules", "acme.toml", input]).findings;
        let found: BTreeSet<_> = findings.iter().map(|each| (each.location.line.unwrap(), &*each.rule)).collect();
        assert_eq!(found, due, "{input}");
    }
}
