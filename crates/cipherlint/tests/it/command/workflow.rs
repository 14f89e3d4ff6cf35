//! Baselines and suppressions, from adoption on.

use super::*;
use crate::support::compile::javac;
use crate::support::run;

const VAULT: &str = r#"package shop;
import java.util.function.Supplier;
import javax.crypto.spec.SecretKeySpec;
class Vault {
    // before
    Supplier<SecretKeySpec> key(boolean test) {
        return () -> {
            String secret = System.getenv("KEY");
            if (secret == null) secret = "first-secret-123";
            // beside
            return new SecretKeySpec(secret.getBytes(), "AES");
        };
    }
}"#;

#[test]
fn a_baseline_accepts_moved_code_but_not_a_second_secret() {
    let project = Project::with(&[]);
    let build = |source: &str, classes: &str| {
        project.write("Vault.java", source);
        run(javac().current_dir(project.path("")).args(["-g", "-d", classes, "Vault.java"]));
    };
    build(VAULT, "shop-1.0");
    project.run("scan shop-1.0", 1);
    project.run("scan shop-1.0 --write-baseline known.json", 0).prints("1 finding in the baseline");
    assert!(!project.read("known.json").contains("first-secret"));

    let moved = VAULT.replace("// before", "Runnable a = () -> {};\n\nRunnable b() { return () -> {}; }\n");
    build(&moved, "shop-1.1");
    for input in ["shop-1.1", "Vault.java"] {
        assert_eq!(project.run(&format!("scan {input} --baseline known.json"), 0).prints("No new findings").err, "");
    }
    project.run("scan shop-1.1 --baseline known.json --no-baseline", 1);

    build(&moved.replace("// beside", "if (test) secret = \"other-secret-456\";"), "shop-1.2");
    assert_eq!(project.run("scan shop-1.2 --baseline known.json --format json", 1).rules(), ["hardcoded-key"]);

    project.write("Vault.java", VAULT.replace("\"first-secret-123\"", "System.getenv(\"OLD_KEY\")"));
    project
        .run("scan Vault.java --baseline known.json", 0)
        .says("stale baseline entry: hardcoded-key in shop.Vault.key");
}

#[test]
fn a_scan_with_errors_leaves_the_baseline_alone() {
    let project = Project::with(&[("Hash.java", WEAK_HASH), ("known.json", "good")]);
    project.run("scan Hash.java gone.jar --write-baseline known.json", 2).says("the baseline was not written");
    assert_eq!(project.read("known.json"), "good");
}

#[test]
fn comments_suppress_in_source_and_in_classes_beside_it() {
    let project = Project::example();
    let count = |line: &str| project.run(&format!("scan --select weak-hash --format json {line}"), 1).rules().len();
    assert_eq!([count("shop"), count(&format!("{JAR} shop")), count("shop --include-suppressed")], [1, 1, 2]);
    project.write("shop/Idle.java", "class Idle {} // cipherlint: ignore[weak-hash] long gone");
    project.run("scan shop", 1).says("shop/Idle.java:1: unused suppression of weak-hash");
}

#[test]
fn the_configuration_suppresses_and_names_what_it_does_not_need() {
    let project = Project::example();
    let tables = ["class = \"com.shop.cache.*\"", "path = \"payments\"", "artifact = \"other-*.jar\""];
    let config =
        tables.map(|condition| format!("[[suppress]]\nrule = \"weak-hash\"\n{condition}\nreason = \"fine\"\n"));
    project.write("cipherlint.toml", config.concat());
    let ran = project.run(&format!("scan {JAR} --select weak-hash"), 0).prints("2 suppressed findings");
    assert_eq!(
        ran.err,
        "note: unused suppression in the configuration: rule = \"weak-hash\", artifact = \"other-*.jar\"\n"
    );
    project.run(&format!("scan {JAR} --select weak-hash --include-suppressed"), 0).prints("suppressed: fine");
}
