//! Source whose libraries are absent. `// calls: A + B` lists a line's calls and lambdas; `~` marks an inexact one.

use crate::{calls, files_in, oracle};

#[test]
fn calls_resolve_as_marked() {
    let mut mistakes = Vec::new();
    for file in files_in("absent") {
        let (program, problems) = oracle::load(std::slice::from_ref(&file), &[]);
        let found = calls(&program);
        assert_eq!((problems, program.warnings()), (vec![], vec![]));
        for (line, text) in (1..).zip(std::fs::read_to_string(&file).unwrap().lines()) {
            let Some((_, expected)) = text.split_once("// calls: ") else { continue };
            let actual: Vec<_> =
                found.iter().filter(|call| call.0 == line).map(|call| call.2.replace("java/lang/", "")).collect();
            if actual.join(" + ") != expected {
                mistakes.push(format!("{}:{line}: {}", file.display(), actual.join(" + ")));
            }
        }
    }
    assert!(mistakes.is_empty(), "{mistakes:#?}");
}
