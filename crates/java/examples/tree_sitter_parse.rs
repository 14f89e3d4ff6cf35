//! Times a bare tree-sitter parse of every Java file in a folder: the yardstick for a scan of source.
//!
//!     cargo run --release -p cipherlint-java --example tree_sitter_parse -- FOLDER THREADS

use std::error::Error;
use std::path::PathBuf;
use std::time::Instant;

use rayon::prelude::*;

fn main() -> Result<(), Box<dyn Error>> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let [folder, threads] = &arguments[..] else { return Err("usage: tree_sitter_parse FOLDER THREADS".into()) };
    rayon::ThreadPoolBuilder::new().num_threads(threads.parse()?).build_global()?;
    let start = Instant::now();
    let (mut folders, mut files) = (vec![PathBuf::from(folder)], Vec::new());
    while let Some(folder) = folders.pop() {
        for entry in std::fs::read_dir(folder)? {
            let entry = entry?;
            if entry.file_type()?.is_dir() {
                folders.push(entry.path());
            } else if entry.path().extension().is_some_and(|extension| extension == "java") {
                files.push(entry.path());
            }
        }
    }
    let new_parser = || {
        let mut parser = tree_sitter::Parser::new();
        parser.set_language(&tree_sitter_java_orchard::LANGUAGE.into()).expect("the grammar fits the library");
        parser
    };
    let parse = |parser: &mut tree_sitter::Parser, file: &PathBuf| {
        let text = std::fs::read(file)?;
        Ok((text.len(), parser.parse(&text, None).is_none_or(|tree| tree.root_node().has_error())))
    };
    let parsed = files.par_iter().map_init(new_parser, parse).collect::<std::io::Result<Vec<_>>>()?;
    let (bytes, failed) = (parsed.iter().map(|it| it.0).sum::<usize>(), parsed.iter().filter(|it| it.1).count());
    println!("{} files, {bytes} bytes, {failed} with errors, {:.3} s", files.len(), start.elapsed().as_secs_f64());
    Ok(())
}
