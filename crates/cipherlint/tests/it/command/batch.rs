use std::process::Stdio;

use super::*;

fn rows(project: &Project, name: &str) -> Value {
    let row = |line| {
        let mut row: Value = serde_json::from_str(line).unwrap();
        row["stats"].take();
        row
    };
    project.read(name).lines().map(row).collect()
}

#[test]
fn each_artifact_gets_a_line_and_keeps_its_failure_to_itself() {
    let project = Project::example();
    project.write("abc.jar", "abc");
    project.write("list", format!("\u{feff}# nightly\r\nabc.jar\r\n\r\n{JAR}\r\ngone.jar\r\nshop\r\n{JAR}"));
    project.run("batch list --output all.jsonl --profile strict", 2).says("in 4 artifacts; 2 with errors.");
    let all = rows(&project, "all.jsonl");
    assert_eq!(strings(&all, "/artifact"), ["abc.jar", JAR, "gone.jar", "shop"]);
    assert_eq!(all[0]["sha256"], "ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad");
    assert_eq!([0, 2].map(|index| &all[index]["problems"][0]["level"]), ["error"; 2]);
    assert_eq!(
        all[1]["findings"],
        project.run(&format!("scan {JAR} --profile strict --format json"), 1).json()["findings"]
    );

    project.run("batch list --output late.jsonl --timeout 0", 2).says("4 with errors");
}

#[test]
fn a_rerun_after_a_kill_finishes_the_list() {
    let project = Project::with(&[]);
    let names: Vec<_> = (0..12).map(|number| format!("{number}/Hash.java")).collect();
    names.iter().for_each(|name| project.write(name, WEAK_HASH));
    project.write("list", names.join("\n"));
    project.run("batch list --output whole.jsonl --threads 3", 1);

    project.write("resumed.jsonl", "");
    let mut batch =
        project.command("batch list --output resumed.jsonl --threads 1").stderr(Stdio::null()).spawn().unwrap();
    while !project.read("resumed.jsonl").contains('\n') && batch.try_wait().unwrap().is_none() {
        std::thread::sleep(std::time::Duration::from_millis(2));
    }
    batch.kill().unwrap();
    batch.wait().unwrap();
    // As if the kill had come in the middle of a line. What is done is not read again, so it may be gone.
    project.write("resumed.jsonl", project.read("resumed.jsonl") + r#"{"version":1,"artifact":"11/Ha"#);
    std::fs::remove_file(project.path(&names[0])).unwrap();

    project
        .run("batch list --output resumed.jsonl", 1)
        .says("12 findings in 12 artifacts")
        .says("done by an earlier run");
    assert_eq!(rows(&project, "resumed.jsonl"), rows(&project, "whole.jsonl"));
}

#[test]
fn mistakes_stop_the_batch_before_it_writes() {
    let project = Project::with(&[("Hash.java", WEAK_HASH), ("list", "Hash.java"), ("empty", "# none")]);
    project.run("batch list --output list", 2).says("list:1: not a result");
    assert_eq!(project.read("list"), "Hash.java");
    project.run("batch empty --output out.jsonl", 2).says("names no artifact");
    project.run("batch list --output out.jsonl --select nonsense", 2).says("no rule `nonsense`");
    assert!(!project.path("out.jsonl").exists());

    let other_batch = std::fs::File::create(project.path("out.jsonl")).unwrap();
    other_batch.lock().unwrap();
    project.run("batch list --output out.jsonl", 2).says("another batch is writing");
}

#[test]
#[cfg(unix)]
fn a_scan_that_hangs_is_killed_and_recorded() {
    let project = Project::with(&[("Hash.java", WEAK_HASH), ("list", "Hash.java")]);
    crate::support::run(Command::new("mkfifo").arg(project.path("never-written")));
    project
        .run("batch list --output out.jsonl --timeout 1 --mapping never-written", 2)
        .says("timed out and was stopped");
    let row = &rows(&project, "out.jsonl")[0];
    assert!(row["sha256"].is_string() && row["problems"][0]["level"] == "error", "{row}");
}

#[test]
#[cfg(unix)]
fn a_worker_ends_when_its_batch_is_killed() {
    use std::io::Write;
    let project = Project::with(&[("Hash.java", WEAK_HASH), ("list", "Hash.java")]);
    crate::support::run(Command::new("mkfifo").arg(project.path("map")));
    let mut batch = project.command("batch list --output out.jsonl --mapping map").spawn().unwrap();
    // This returns once the worker has begun to read the map.
    let mut map = std::fs::OpenOptions::new().write(true).open(project.path("map")).unwrap();
    batch.kill().unwrap();
    batch.wait().unwrap();
    let has_no_reader = (0..3000).any(|_| {
        std::thread::sleep(std::time::Duration::from_millis(10));
        map.write_all(b"\n").is_err()
    });
    assert!(has_no_reader);
}

#[test]
fn space_around_a_path_is_kept_only_where_the_file_has_it() {
    let project = Project::with(&[(" A.java", WEAK_HASH), ("B.java", WEAK_HASH), ("list", " A.java\n B.java \n")]);
    project.run("batch list --output out.jsonl", 1);
    assert_eq!(strings(&rows(&project, "out.jsonl"), "/artifact"), [" A.java", "B.java"]);
}
