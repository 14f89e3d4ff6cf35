use crate::support::{Folder, Zip, class, class_from, jar};

#[test]
fn archives_as_builds_make_them_give_the_clean_result() {
    let content = class("p/Ä");
    let entries: [(&str, &[u8]); 6] = [
        ("p/", b""),
        ("p\\Ä.CLASS", &content),
        ("p/Ä.CLASS", &content),
        ("__MACOSX/p/Ä.class", b"litter"),
        ("p/._Ä.class", b"litter"),
        ("empty.properties", b""),
    ];
    for shape in 0..8 {
        let zip = Zip { stored: shape & 1 != 0, zip64: shape & 2 != 0, descriptors: shape & 4 != 0 };
        for front in [&b""[..], b"#!/bin/sh\nexec java -jar \"$0\"\n", b"JM\x01\0"] {
            let archive = [front, &zip.write(&entries)].concat();
            let folder = Folder::new(&[("a/APP.JAR", &archive), ("b/app", &archive), ("c.bin", &archive)]);
            folder.write("outer.zip", &zip.write(&[("inner.jar", &archive)]));
            let expected = [
                "a/APP.JAR p/Ä Application",
                "b/app p/Ä Application",
                "c.bin p/Ä Application",
                "outer.zip!/inner.jar p/Ä Application",
            ];
            folder.load(&["a", "b", "c.bin", "outer.zip"]).expect(&expected, &[]);
        }
    }
}

#[test]
fn libraries_inside_an_application_are_dependencies() {
    let holding = |name: &str| jar(&[(&format!("{name}.class"), &class(name))]);
    let war = jar(&[("WEB-INF/classes/W.class", &class("W")), ("WEB-INF/lib/l.jar", &holding("L"))]);
    let loader = "org/springframework/boot/loader/Launcher";
    let boot = Zip { stored: true, ..Zip::default() }.write(&[
        ("BOOT-INF/classes/B.class", &class("B")),
        ("BOOT-INF/lib/l.jar", &holding("L")),
        (&format!("{loader}.class"), &class(loader)),
    ]);
    let folder = Folder::new(&[
        ("a.ear", &jar(&[("w.war", &war), ("ejb.jar", &holding("E")), ("lib/l.jar", &holding("L"))])),
        ("b.jar", &boot),
        ("c.aar", &jar(&[("classes.jar", &holding("C")), ("libs/l.jar", &holding("L"))])),
        ("d.zip", &jar(&[("d/lib/d.jar", &holding("D"))])),
    ]);
    let expected = [
        "a.ear!/ejb.jar E Application",
        "a.ear!/lib/l.jar L Dependency",
        "a.ear!/w.war W Application",
        "a.ear!/w.war!/WEB-INF/lib/l.jar L Dependency",
        "b.jar B Application",
        "b.jar org/springframework/boot/loader/Launcher Dependency",
        "b.jar!/BOOT-INF/lib/l.jar L Dependency",
        "c.aar!/classes.jar C Application",
        "c.aar!/libs/l.jar L Dependency",
        "d.zip!/d/lib/d.jar D Application",
    ];
    folder.load(&["."]).expect(&expected, &[]);
}

#[test]
fn each_release_of_a_multi_release_jar_finds_its_own_classes_first() {
    let archive = jar(&[
        ("META-INF/versions/11/A.class", &class_from("A", "New.java")),
        ("META-INF/versions/11/B.class", &class_from("B", "New.java")),
        ("META-INF/versions/11/Same.class", &class("Same")),
        ("A.class", &class_from("A", "Old.java")),
        ("B.class", &class_from("B", "Old.java")),
        ("Same.class", &class("Same")),
    ]);
    let folder = Folder::new(&[("m.jar", &archive)]);
    let scan = folder.load(&["m.jar"]);
    let program = &scan.loaded.program;
    let file_of_b =
        |from| program.class(program.find_class("B", from).unwrap()).source_file.clone().unwrap().to_string();
    let seen_from_a: Vec<_> = program.declaring_units("A").iter().map(|unit| file_of_b(Some(*unit))).collect();
    assert_eq!(seen_from_a, ["Old.java", "New.java"]);
    assert_eq!((file_of_b(None).as_str(), scan.loaded.stats.classes), ("Old.java", 5));
}

#[test]
fn of_entries_with_one_name_the_last_is_found_as_java_finds_it() {
    let (old, new) = (class_from("A", "Old.java"), class_from("A", "New.java"));
    for copies in [&[&old, &new][..], &[&new, &old, &new], &[&old, &old, &new]] {
        let entries: Vec<_> = copies.iter().map(|content| ("A.class", &content[..])).collect();
        let folder = Folder::new(&[("a.jar", &jar(&entries))]);
        let scan = folder.load(&["a.jar"]);
        let program = &scan.loaded.program;
        assert_eq!(program.class(program.find_class("A", None).unwrap()).source_file.as_deref(), Some("New.java"));
        scan.expect(&["a.jar A Application"; 2], &[]);
    }
}

#[test]
fn a_cut_archive_behind_a_launch_script_is_an_error_and_a_plain_script_is_none() {
    let whole = [&b"#!/bin/sh\nexec java -jar $0\n"[..], &jar(&[("A.class", &class("A"))])].concat();
    let cut = &whole[..whole.len() - 30];
    let folder = Folder::new(&[("B.class", &class("B")), ("app", cut), ("run", b"#!/bin/sh\nPK=1\n"), ("x.par", cut)]);
    let problems = ["app", "x.par"].map(|name| format!("Error {name}: the archive is damaged: its end is missing"));
    folder.load(&["."]).expect(&[". B Application"], &problems.each_ref().map(String::as_str));
}

#[test]
fn a_jars_templates_and_the_source_of_its_classes_are_not_scanned() {
    let archive = jar(&[
        ("p/A.class", &class("p/A")),
        ("p/A.java", b"package p; class A {}"),
        ("p/OnlySource.java", b"package p; class OnlySource {}"),
        ("templates/T.java", b"<#list types as type>\npackage p;\nclass ${type} {"),
    ]);
    let folder = Folder::new(&[("a.jar", &archive)]);
    let scan = folder.load(&["a.jar"]);
    scan.expect(&["a.jar p/A Application", "a.jar p/OnlySource Application"], &[]);
    assert_eq!((scan.loaded.stats.classes, scan.loaded.stats.source_files), (1, 1));
}

#[test]
fn damage_is_named_and_the_rest_is_scanned() {
    let good = Zip { stored: true, ..Zip::default() }.write(&[("A.class", &class("A")), ("B.class", &class("B"))]);
    let changed = |offset: usize| {
        let mut bytes = good.clone();
        bytes[offset] ^= 1;
        bytes
    };
    let second_record = good.len() - 22 - 46 - "B.class".len();
    let folder = Folder::new(&[
        ("bad-class.jar", &jar(&[("A.class", &class("A")[..20]), ("B.class", &class("B"))])),
        ("checksum.jar", &changed(45)),
        ("cut.jar", &good[..good.len() - 30]),
        ("directory.jar", &changed(second_record)),
        ("empty.jar", b""),
        ("encrypted.jar", &changed(second_record + 8)),
        ("lfs.jar", b"version https://git-lfs.github.com/spec/v1\n"),
        ("nested.war", &jar(&[("WEB-INF/lib/page.jar", b"<html>")])),
        ("not-a-resource-adapter.rar", b"Rar!"),
    ]);
    let scan = folder.load(&[".", "missing.jar"]);
    let expected = [
        "Error missing.jar: no such file or directory",
        "Error cut.jar: the archive is damaged: its end is missing",
        "Error directory.jar: the archive's directory is damaged",
        "Error empty.jar: the file is empty",
        "Error encrypted.jar!/B.class: the entry is encrypted",
        "Error lfs.jar: it is a Git LFS pointer",
        "Error nested.war!/WEB-INF/lib/page.jar: it is not a ZIP archive",
        "Warning bad-class.jar!/A.class: the class was not analysed: the class file is cut short",
        "Error checksum.jar!/A.class: the archive is damaged: the checksum is wrong",
    ];
    let problems = scan.problems();
    assert!(
        problems.len() == expected.len() && problems.iter().zip(expected).all(|(it, start)| it.starts_with(start)),
        "{problems:#?}"
    );
    let kept = ["bad-class.jar B", "checksum.jar B", "directory.jar A", "encrypted.jar A"];
    assert_eq!(scan.classes(), kept.map(|class| format!("{class} Application")));
}

#[test]
fn no_change_to_one_byte_loses_a_class_in_silence() {
    for zip64 in [false, true] {
        let good = Zip { zip64, ..Zip::default() }.write(&[("A.class", &class("A")), ("B.class", &class("B"))]);
        let folder = Folder::new(&[]);
        for (offset, flipped) in (0..good.len()).flat_map(|offset| [(offset, 1), (offset, 0x80)]) {
            let mut bytes = good.clone();
            bytes[offset] ^= flipped;
            folder.write("a.jar", &bytes);
            let scan = folder.load(&["a.jar"]);
            // An entry that no longer has the name of a class is none to the JVM either.
            let is_in_name = good[offset.saturating_sub(5)..].windows(6).take(6).any(|window| window == b".class");
            assert!(
                is_in_name || scan.classes().len() == 2 || !scan.problems().is_empty(),
                "byte {offset}, ZIP64 {zip64}"
            );
        }
    }
}

#[test]
fn a_file_that_changes_during_the_scan_is_named() {
    let folder = Folder::new(&[
        ("a.jar", &jar(&[("A.class", &class("A"))])),
        ("B.class", &class("B")),
        ("C.class", &class("C")),
    ]);
    let scan = folder.load(&["."]);
    folder.write("a.jar", b"PK");
    folder.write("B.class", &class("X"));
    std::fs::remove_file(folder.path("C.class")).unwrap();
    assert_eq!(scan.classes(), [""; 0]);
    let warnings: Vec<_> = scan.loaded.program.warnings().iter().map(|(_, message)| scan.short(message)).collect();
    assert_eq!(
        warnings,
        ["B.class", "C.class", "a.jar!/A.class"].map(|it| format!("{it}: the file changed during the scan"))
    );
}
