use cipherlint_report::Baseline;

use super::*;

const FILE: File = File("A.java", "");

fn stored(findings: &[Finding]) -> String {
    let mut bytes = Vec::new();
    triage(findings.to_vec(), &policy(), &FILE).1.write(&mut bytes).unwrap();
    String::from_utf8(bytes).unwrap()
}

fn against(old: &[Finding], new: &[Finding]) -> Report {
    let baseline = Baseline::parse(&stored(old)).unwrap();
    triage(new.to_vec(), &Policy { baseline: Some(&baseline), ..policy() }, &FILE).0
}

fn new_lines(report: &Report) -> Vec<u32> {
    report.entries.iter().filter_map(|entry| entry.location.line).collect()
}

#[test]
fn identity_survives_what_a_rebuild_changes() {
    let named = |artifact: &str, class: &str, method: &str, line| {
        let mut finding = FILE.finding("key", line, [FILE.secret(line, "hunter2")]);
        finding.location = Location {
            artifact: artifact.into(),
            class: Some(class.into()),
            method: Some(method.into()),
            ..FILE.at(line)
        };
        finding.origins[0].location = finding.location.clone();
        FILE.report([finding]).entries.remove(0).fingerprint
    };
    let same = [
        (("A$1", "run"), ("A$12", "run")),
        (("A$1Local", "run"), ("A$2Local", "run")),
        (("A", "lambda$seal$0"), ("A", "lambda$seal$7")),
        (("A", "lambda$new$0"), ("A", "<init>")),
        (("A", "seal$lambda$0"), ("A", "seal$lambda-3")),
        (("A", "$anonfun$seal$1"), ("A", "$anonfun$seal$2")),
        (("A$$ExternalSyntheticLambda0", "verify"), ("A$$ExternalSyntheticLambda4", "verify")),
    ];
    for (old, new) in same {
        assert_eq!(named("shop-1.0.jar", old.0, old.1, 5), named("shop-2.0.jar", new.0, new.1, 50), "{new:?}");
    }
    for (old, new) in [(("A", "seal1"), ("A", "seal2")), (("V1", "seal"), ("V2", "seal")), (("A$B", "f"), ("A$C", "f"))]
    {
        assert_ne!(named("a.jar", old.0, old.1, 5), named("a.jar", new.0, new.1, 5), "{new:?}");
    }
}

#[test]
fn a_new_origin_is_new_and_a_lost_one_is_not() {
    let one = [FILE.finding("key", 9, [FILE.secret(1, "first")])];
    let two = [FILE.finding("key", 9, [FILE.secret(1, "first"), FILE.secret(2, "other")])];
    assert_eq!((new_lines(&against(&one, &two)), notes(&against(&one, &two))), (vec![9], vec![]));
    assert!(against(&two, &one).entries.is_empty());
}

#[test]
fn an_entry_excuses_one_call() {
    let hash = |line, name| FILE.finding("hash", line, [FILE.constant(line, name)]);
    assert_eq!(new_lines(&against(&[hash(5, "MD5")], &[hash(3, "SHA-1"), hash(6, "MD5")])), [3]);
    assert_eq!(new_lines(&against(&[hash(5, "MD5")], &[hash(3, "MD5"), hash(6, "MD5")])).len(), 1);
    let twins = FILE.report([hash(3, "MD5"), hash(6, "MD5")]).entries;
    assert_ne!(twins[0].fingerprint, twins[1].fingerprint);
}

#[test]
fn an_entry_is_stale_only_if_its_rule_ran_and_found_nothing() {
    let old = ["key", "hash", "idle"].map(|rule| FILE.finding(rule, 1, []));
    let report = against(&old, &[Finding { confidence: Level::Low, ..old[1].clone() }]);
    assert_eq!(notes(&report).len(), 1);
    assert!(notes(&report)[0].starts_with("stale baseline entry: key in com.shop.Vault$Box.seal"));
}

#[test]
fn the_file_depends_on_no_secret_and_no_order() {
    let findings = |secret: &str| [FILE.finding("key", 1, [FILE.secret(1, secret)]), FILE.finding("hash", 2, [])];
    let mut moved = findings("a longer secret");
    moved[0].location.line = Some(3);
    assert_eq!(stored(&findings("hunter2")), stored(&moved));
}

#[test]
fn other_files_and_versions_are_refused() {
    assert!(Baseline::parse(r#"{"version": 2}"#).unwrap_err().contains("version 2"));
    let report = render(write::json, &FILE.report([FILE.finding("key", 1, [])]));
    for text in ["", "[]", r#"{"version": 1}"#, &report] {
        assert!(Baseline::parse(text).unwrap_err().starts_with("not a baseline"), "{text}");
    }
}
