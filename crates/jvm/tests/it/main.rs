mod interpreter;
mod jdk;
mod programs;

use std::path::Path;
use std::process::Command;

use cipherlint_ir::{Body, Class, ProgramBuilder, verify};

/// Runs an external tool, which must succeed, and gives its output.
fn run(command: &mut Command) -> String {
    let name = command.get_program().display().to_string();
    let output = command.output().unwrap_or_else(|error| panic!("cannot run {name}: {error}"));
    assert!(output.status.success(), "{name} failed: {}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8_lossy(&output.stdout).into_owned()
}

fn compile(compiler: &str, options: &[&str], program: &str) -> tempfile::TempDir {
    let output = tempfile::tempdir().unwrap();
    let source = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/programs").join(program);
    run(Command::new(compiler).args(options).arg("-d").arg(output.path()).arg(source));
    output
}

fn lift(class: &Class, method: usize) -> Result<Body, String> {
    let body = class.lifter.lift(method, &ProgramBuilder::default().finish())?;
    assert_eq!(verify(&body), Ok(()), "{}.{}", class.name, class.methods[method].name);
    Ok(body)
}

fn body(class: &Class, name: &str) -> Body {
    lift(class, class.methods.iter().position(|method| &*method.name == name).unwrap()).unwrap()
}
