//! After R8 has optimised and obfuscated the fixtures, each misuse that is still in the code is found: on its own
//! line with the map, and under the same rule without it. Further findings are allowed, since R8 can remove what
//! made a call sound, such as the only read of a verdict.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::{Path, PathBuf};

use crate::languages::{class_files, kotlin_classes, kotlin_libraries};
use crate::support::compile::{self, Compiler, cached, class_path, copy_resources, hash, run_android_tool, topic_key};
use crate::support::fixture::{Fixture, Kind, Topic, assert_no_faults};
use crate::support::scan::Finding;
use crate::support::{run, write};

/// Nothing calls the fixtures, so members stay, under new names. Private ones and lambdas may be inlined, merged or removed.
const RULES: &str = "-keep,allowobfuscation class ** { !private *; }
-keepattributes *Annotation*,LineNumberTable,SourceFile
-renamesourcefileattribute SourceFile
-keepclassmembers,allowobfuscation class ** { @** <fields>; }
-allowaccessmodification
-dontwarn **
";

/// The platform's own classes as a jar, the only form of a JDK that this R8 reads in full.
fn platform() -> PathBuf {
    let built = cached("platform", &[0], |stale| {
        run(compile::java()
            .arg(crate::support::repository("tests/tools/PlatformJar.java"))
            .arg(stale[0].1.join("jdk.jar")));
    });
    built[0].join("jdk.jar")
}

struct Job {
    topic: Topic,
    classes: PathBuf,
    libraries: Vec<PathBuf>,
}

/// A folder with `app/` and `mapping.txt` for each job. `format` is `--dex` or `--classfile`.
fn shrink(jobs: &[Job], format: &str) -> Vec<PathBuf> {
    let keys: Vec<u64> = jobs.iter().map(|job| hash((topic_key(&job.topic), format, RULES))).collect();
    let platform = platform();
    cached("r8", &keys, |stale| {
        let runs = stale.iter().map(|(index, folder)| {
            let (job, app) = (&jobs[*index], folder.join("app"));
            write(&folder.join("rules.pro"), RULES);
            fs::create_dir(&app).unwrap();
            copy_resources(&job.topic, &app);
            let mut paths = vec![("--output", app), ("--lib", platform.clone())];
            paths.extend([("--pg-conf", folder.join("rules.pro")), ("--pg-map-output", folder.join("mapping.txt"))]);
            paths.extend(job.libraries.iter().map(|library| ("--lib", library.clone())));
            let mut arguments = vec!["--release".to_owned(), format.to_owned()];
            // From Android 8 on, R8 drops line tables and maps addresses instead.
            arguments.extend(["--min-api", "26"].map(String::from).into_iter().filter(|_| format == "--dex"));
            arguments.extend(paths.into_iter().flat_map(|(flag, path)| [flag.to_owned(), path.display().to_string()]));
            arguments.extend(class_files(&job.classes));
            arguments
        });
        run_android_tool("com.android.tools.r8.R8", &runs.collect::<Vec<_>>());
    })
}

/// The original lines that the map mentions, by the folder and stem of their outermost class.
fn surviving_lines(mapping: &str) -> BTreeSet<(String, u32)> {
    let (mut lines, mut class) = (BTreeSet::new(), "");
    for line in mapping.lines().filter(|line| !line.trim_start().starts_with('#')) {
        let left = line.split(" -> ").next().unwrap();
        let Some((member, rest)) = left.split_once('(') else {
            class = if line.starts_with(' ') { class } else { left };
            continue;
        };
        let owner = member.rsplit(' ').next().unwrap().rsplit_once('.').map_or(class, |(owner, _)| owner);
        let owner = owner.split('$').next().unwrap().trim_end_matches("Kt").replace('.', "/");
        let numbers: Vec<u32> = rest.split(':').skip(1).map(|number| number.parse().unwrap()).collect();
        if let (Some(from), Some(to)) = (numbers.first(), numbers.last()) {
            lines.extend((*from..=*to).map(|number| (owner.clone(), number)));
        }
    }
    lines
}

fn check(job: &Job, built: &Path, form: &str) -> Vec<String> {
    let (topic, mapping, mut faults) = (&job.topic, built.join("mapping.txt"), Vec::new());
    let restored = topic.scan(&built.join("app"), &["--mapping", mapping.to_str().unwrap()], &mut faults);
    let surviving = surviving_lines(&fs::read_to_string(&mapping).unwrap());
    let (mut due, mut kept) = (0, 0);
    for fixture in &topic.fixtures {
        let marked = |kind| Fixture::marked(fixture, kind, form);
        let name = fixture.file_name();
        let here = restored.iter().filter(|finding| finding.location.file_name() == name);
        let found: BTreeSet<_> = here.map(|it| (it.location.line.unwrap_or(0), it.rule.as_str())).collect();
        let class = format!("{}/{}", fixture.package_folder(), name.split('.').next().unwrap());
        let expected = &marked(Kind::Expect) - &marked(Kind::KnownMiss);
        let remaining: BTreeSet<_> =
            expected.iter().filter(|it| surviving.contains(&(class.clone(), it.0))).copied().collect();
        (due, kept) = (due + expected.len(), kept + remaining.len());
        // The map has no line for a method that cannot throw, such as `return true`.
        let mut lineless: Vec<&str> = restored
            .iter()
            .filter(|it| it.location.line.is_none() && it.location.file_name() == name)
            .map(|it| it.rule.as_str())
            .collect();
        for (line, rule) in &remaining - &found {
            match lineless.iter().position(|each| *each == rule) {
                Some(index) => _ = lineless.remove(index),
                None => faults.push(format!("{class}:{line}: missed: {rule}")),
            }
        }
    }
    assert!(due < 10 || kept * 2 >= due, "R8 left only {kept} of the {due} misuses in {}", topic.name);
    let in_no_fixture =
        |it: &&Finding| topic.fixtures.iter().all(|fixture| fixture.file_name() != it.location.file_name());
    faults.extend(
        restored.iter().filter(in_no_fixture).map(|it| format!("{} at {} is in no fixture", it.rule, it.location)),
    );

    // Inlining can copy a call, and without the map the copies cannot be told to be one.
    let mut surplus: BTreeMap<&str, isize> = BTreeMap::new();
    let obfuscated = topic.scan(&built.join("app"), &[], &mut faults);
    restored.iter().for_each(|finding| *surplus.entry(&finding.rule).or_default() -= 1);
    obfuscated.iter().for_each(|finding| *surplus.entry(&finding.rule).or_default() += 1);
    let lost = surplus.iter().filter(|(_, count)| **count < 0);
    faults.extend(lost.map(|(rule, count)| format!("{}: {} {rule} found only with the map", topic.name, -count)));
    faults
}

fn check_all(jobs: &[Job], format: &str, form: &str) {
    let faults = jobs.iter().zip(shrink(jobs, format)).flat_map(|(job, built)| check(job, &built, form));
    assert_no_faults(form, &faults.collect::<Vec<_>>());
}

fn java_jobs(topics: Vec<Topic>) -> Vec<Job> {
    let classes = compile::classes(Compiler::DEFAULT, &topics);
    let job = |(topic, classes): (Topic, _)| {
        let mut imports =
            topic.fixtures.iter().flat_map(|it| it.text.lines()).filter(|line| line.starts_with("import "));
        let is_plain = imports
            .all(|line| ["java.", "javax.crypto", "javax.net"].iter().any(|part| line.contains(&format!(" {part}"))));
        Job { libraries: if is_plain { Vec::new() } else { class_path().to_vec() }, topic, classes }
    };
    topics.into_iter().zip(classes).map(job).collect()
}

#[test]
fn java_as_dex() {
    check_all(&java_jobs(Topic::all_java("r8", 17)), "--dex", "r8");
}

#[test]
fn java_as_classes() {
    check_all(&java_jobs(vec![crate::languages::topic("precision")]), "--classfile", "r8");
}

#[test]
fn kotlin_as_dex() {
    let topic = crate::languages::topic("kotlin");
    let libraries = kotlin_libraries().into_iter().chain(class_path().last().cloned()).collect();
    check_all(&[Job { classes: kotlin_classes(&topic), topic, libraries }], "--dex", "kotlin-r8");
}
