//! A slice of the JDK's source, resolved against the built-in table alone, beside the JDK's classes.

use std::path::{Path, PathBuf};
use std::process::Command;

use cipherlint_ir::{Key, Op};

use crate::{oracle, run};

fn java_home() -> PathBuf {
    let path = std::env::var_os("PATH").unwrap_or_default();
    let javac = std::env::split_paths(&path).map(|folder| folder.join("javac")).find(|javac| javac.exists());
    javac.expect("javac is needed").canonicalize().unwrap().ancestors().nth(2).map(Path::to_owned).unwrap()
}

#[test]
fn a_module_of_the_jdk_resolves_as_javac_resolved_it() {
    let (home, folder) = (java_home(), tempfile::tempdir().unwrap());
    assert!(home.join("lib/src.zip").exists(), "the JDK's source is needed (Debian's openjdk-17-source)");
    run(Command::new("jar").arg("xf").arg(home.join("lib/src.zip")).arg("java.net.http").current_dir(folder.path()));
    let (source, problems) = oracle::load(&[folder.path().into()], &[]);
    assert_eq!(problems, [""; 0]);
    let result = oracle::compare(&source, &oracle::load(&[home.join("jmods/java.net.http.jmod")], &[]).0);
    assert_eq!(result.failures, [""; 0]);
    assert!(result.bodies > 2_000 && result.facts > 10_000, "{} bodies, {} facts", result.bodies, result.facts);
    // The table is of a later JDK and lacks the internal packages, so a few calls must differ.
    let missed = result.differences.iter().filter(|difference| difference.starts_with('-')).count();
    assert!(missed * 100 < result.facts, "{missed} of {}: {:#?}", result.facts, result.differences);
}

#[test]
fn the_index_leads_to_every_call_supertype_and_lambda() {
    let (program, _) = oracle::load(&[crate::data("programs"), crate::data("absent")], &[]);
    let mut checked = 0;
    for unit in program.unit_ids() {
        let mut check = |key: Key, what: &str| {
            assert!(program.units_with([key]).contains(&unit), "{what} in {:?}", program.unit(unit).declares);
            checked += 1;
        };
        for class in program.classes_of(unit) {
            // A local class is extended only in its own file.
            let is_named =
                |name: &str| !name.starts_with("java/lang/") && !name.contains(char::is_numeric) && name != "?";
            for name in program.class(class).supertypes().filter(|name| is_named(name)) {
                check(Key::extends(name.as_bytes()), name);
            }
            for inst in program.methods_of(class).filter_map(|method| program.body(method)).flat_map(|body| &body.insts)
            {
                match &inst.op {
                    Op::Lambda(lambda) if &*lambda.interface != "?" => {
                        check(Key::lambda(lambda.interface.as_bytes()), &lambda.interface)
                    }
                    Op::Call(call) if program.find_class(&call.method.owner, Some(unit)).is_some() => {
                        let units = program.units_mentioning([&*call.method.owner], &call.method.name);
                        assert!(units.contains(&unit), "{:?}", call.method);
                    }
                    _ => {}
                }
            }
        }
    }
    assert!(checked > 30, "{checked}");
}
