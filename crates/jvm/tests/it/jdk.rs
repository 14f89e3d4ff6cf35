//! The JDK's own classes.

use std::collections::BTreeSet;
use std::path::PathBuf;
use std::process::Command;

use cipherlint_input::{Entry, Kind, Request};
use cipherlint_ir::{Key, Mention, Op, Usage};
use cipherlint_jvm::{Indexer, count_instructions, parse};

use crate::{lift, run};

fn java_base() -> Vec<Entry> {
    let path = std::env::var_os("PATH").unwrap_or_default();
    let javac = std::env::split_paths(&path).find_map(|folder| folder.join("javac").canonicalize().ok());
    let module: PathBuf = javac.expect("javac is not on PATH").ancestors().nth(2).unwrap().join("jmods/java.base.jmod");
    let mut found = cipherlint_input::find(&Request { paths: &[module], ..Request::default() });
    assert_eq!(found.failures, []);
    found.artifacts.remove(0).entries.into_iter().filter(|entry| entry.kind == Kind::Class).collect()
}

#[test]
fn every_method_of_java_base_lifts_to_sound_ssa_that_the_index_covers() {
    let (mut indexer, mut bodies) = (Indexer::default(), 0);
    for entry in java_base() {
        let bytes = entry.blob.read().unwrap();
        let keys = BTreeSet::from_iter(indexer.index(&bytes).unwrap().keys);
        let class = parse(&bytes).unwrap();
        for (index, method) in class.methods.iter().enumerate().filter(|(_, method)| method.has_body()) {
            let body = lift(&class, index).unwrap_or_else(|cause| panic!("{}.{}: {cause}", class.name, method.name));
            bodies += 1;
            let used = body.insts.iter().rev().find_map(|inst| match &inst.op {
                Op::Call(call) => Some((Usage::Call, &call.method.owner, &call.method.name, &call.method.descriptor)),
                Op::Lambda(lambda) => {
                    Some((Usage::Call, &lambda.target.owner, &lambda.target.name, &lambda.target.descriptor))
                }
                Op::GetField { field, .. } => Some((Usage::Load, &field.owner, &field.name, &field.descriptor)),
                Op::PutField { field, .. } => Some((Usage::Store, &field.owner, &field.name, &field.descriptor)),
                _ => None,
            });
            if let Some((usage, owner, name, descriptor)) = used {
                let wanted = [Mention::new(usage, name, std::slice::from_ref(owner)).with_descriptor(Some(descriptor))];
                let is_indexed = keys.contains(&Key::member(owner.as_bytes(), name.as_bytes()));
                assert!(
                    is_indexed && class.bodies_mentioning(&wanted).contains(&index),
                    "{name} in {}.{}",
                    class.name,
                    method.name
                );
            }
        }
    }
    assert!(bodies > 40_000, "only {bodies} bodies");
}

#[test]
fn instructions_calls_and_lines_agree_with_javap() {
    let sample: Vec<Entry> = java_base().into_iter().filter(|it| it.name.contains("/javax/crypto/")).collect();
    let names = sample.iter().map(|entry| entry.name.trim_start_matches("classes/").trim_end_matches(".class"));
    let listing = run(Command::new("javap").args(["-c", "-l", "-p"]).args(names));

    let (mut instructions, mut calls) = (0, Vec::new());
    for method in listing.split("    Code:\n").skip(1) {
        let rows = || method.lines().filter_map(|line| line.trim().split_once(": "));
        let lines: Vec<(u32, u32)> = rows()
            .filter_map(|(line, pc)| Some((pc.parse().ok()?, line.strip_prefix("line ")?.parse().ok()?)))
            .collect();
        for (pc, text) in rows().filter(|(_, text)| text.starts_with(char::is_lowercase)) {
            let Ok(pc) = pc.parse::<u32>() else { continue };
            instructions += 1;
            if text.starts_with("invoke") && !text.starts_with("invokedynamic") {
                let name = text.rsplit_once(':').unwrap().0.rsplit(['.', ' ']).next().unwrap().trim_matches('"');
                calls.push((lines.iter().filter(|row| row.0 <= pc).max().unwrap().1, name.to_string()));
            }
        }
    }

    let (mut counted, mut lifted) = (0, BTreeSet::new());
    for entry in sample {
        counted += count_instructions(&entry.blob.read().unwrap()).unwrap();
        let class = parse(&entry.blob.read().unwrap()).unwrap();
        for index in (0..class.methods.len()).filter(|index| class.methods[*index].has_body()) {
            let body = lift(&class, index).unwrap();
            lifted.extend(body.calls().map(|(at, call)| (body.inst(at).position.line, call.method.name.to_string())));
        }
        assert_eq!(class.bodies_mentioning(&[Mention::new(Usage::Call, "noSuchMember", &[])]), [0; 0]);
    }
    assert!(instructions > 10_000);
    assert_eq!(counted, instructions);
    assert_eq!(lifted.symmetric_difference(&calls.into_iter().collect()).collect::<Vec<_>>(), [] as [&_; 0]);
}
