//! The programs in `tests/programs` must print from their IR what they print on the JVM.

use std::process::Command;

use crate::{files_in, interpreter, oracle, run};

const LOMBOK: &str = "/usr/share/java/lombok.jar";

fn interpreted(file: &std::path::Path) -> String {
    let (program, problems) = oracle::load(&[file.into()], &[]);
    let printed = interpreter::run_main(&program, file.file_stem().unwrap().to_str().unwrap());
    assert_eq!((problems, program.warnings()), (vec![], vec![]));
    printed
}

#[test]
fn programs_behave_and_resolve_as_when_compiled() {
    assert!(std::path::Path::new(LOMBOK).exists(), "{LOMBOK} is needed (Debian's liblombok-java)");
    let (classes, files) = (tempfile::tempdir().unwrap(), files_in("programs/java17"));
    let mut javac = Command::new("javac");
    run(javac.args(["-encoding", "UTF-8", "-cp", LOMBOK, "-d"]).arg(classes.path()).args(&files));
    let compiled = oracle::load(&[classes.path().into()], &[]).0;
    for file in files {
        let mut java = Command::new("java");
        java.args(["-ea", "-Dfile.encoding=UTF-8", "-Dstdout.encoding=UTF-8", "-Xshare:auto", "-cp"]);
        let expected = run(java.arg(classes.path()).arg(file.file_stem().unwrap()));
        assert!(expected.lines().count() > 5);
        let printed = interpreted(&file);
        assert_eq!(printed.lines().collect::<Vec<_>>(), expected.lines().collect::<Vec<_>>(), "{file:?}");

        // Of what Lombok generates, only the members through which data flows are modelled.
        if !file.ends_with("Lombok.java") {
            let result = oracle::compare(&oracle::load(std::slice::from_ref(&file), &[]).0, &compiled);
            assert_eq!((result.failures, result.differences), (vec![], vec![]), "{file:?}");
        }
    }
}

/// The tests need only JDK 17, so these carry JDK 25's output in their `// prints:` lines.
#[test]
fn newer_programs_print_what_java_25_prints() {
    for file in files_in("programs/java25") {
        let text = std::fs::read_to_string(&file).unwrap();
        let expected: Vec<_> = text.lines().filter_map(|line| Some(line.split_once("// prints: ")?.1)).collect();
        assert_eq!(interpreted(&file).lines().collect::<Vec<_>>(), expected, "{file:?}");
    }
}
