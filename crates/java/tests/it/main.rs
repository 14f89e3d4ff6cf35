//! The front end against three oracles: the JVM's output, javac's classes, and markers in the source.

mod absent;
mod damage;
mod interpreter;
mod jdk;
mod oracle;
mod programs;
mod projects;

use std::path::{Path, PathBuf};
use std::process::Command;

use cipherlint_ir::{Op, Program};
use tempfile::TempDir;

fn data(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests").join(path)
}

fn files_in(folder: &str) -> Vec<PathBuf> {
    let mut files: Vec<_> = std::fs::read_dir(data(folder)).unwrap().map(|entry| entry.unwrap().path()).collect();
    files.sort();
    files
}

/// The standard output of a tool that must succeed.
fn run(command: &mut Command) -> String {
    let output = command.output().unwrap_or_else(|error| panic!("{:?} is needed: {error}", command.get_program()));
    assert!(output.status.success(), "{command:?}: {}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

fn folder_with(files: &[(&str, &[u8])]) -> TempDir {
    let folder = tempfile::tempdir().unwrap();
    for (name, content) in files {
        let path = folder.path().join(name);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(path, content).unwrap();
    }
    folder
}

/// Each call and lambda with its line and column, from verified bodies.
fn calls(program: &Program) -> Vec<(u32, u16, String)> {
    let classes = program.unit_ids().flat_map(|unit| program.classes_of(unit));
    let classes = classes.filter(|class| program.class(*class).source_path.is_some());
    let mut found = Vec::new();
    for body in classes.flat_map(|class| program.methods_of(class)).filter_map(|method| program.body(method)) {
        cipherlint_ir::verify(body).unwrap_or_else(|cause| panic!("{cause}\n{body}"));
        for inst in &body.insts {
            let text = match &inst.op {
                Op::Call(call) => {
                    let method = &call.method;
                    format!(
                        "{}{}.{}{}",
                        if method.exact { "" } else { "~" },
                        method.owner,
                        method.name,
                        method.descriptor
                    )
                }
                Op::Lambda(lambda) => format!("lambda {}.{}", lambda.interface, lambda.name),
                _ => continue,
            };
            found.push((inst.position.line, inst.position.column, text));
        }
    }
    found
}

#[test]
fn the_stubs_have_no_mistakes() {
    assert_eq!(cipherlint_java::check_stubs(), [""; 0]);
}
