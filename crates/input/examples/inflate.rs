//! The floor for a scan's time: `inflate PATH THREADS` inflates the code in an archive or a folder of jars, and does
//! nothing else. It shares no code with the scanner.

use std::error::Error;
use std::path::{Path, PathBuf};
use std::{env, fs};

use libdeflater::Decompressor;
use rawzip::{CompressionMethod, ZipArchive};
use rayon::prelude::*;

type Outcome<T> = Result<T, Box<dyn Error + Send + Sync>>;

/// The number of bytes inflated.
fn inflate(path: &Path) -> Outcome<usize> {
    let archive = ZipArchive::from_slice(fs::read(path)?)?;
    let (mut entries, mut code) = (archive.entries(), Vec::new());
    while let Some(header) = entries.next_entry()? {
        let name = header.file_path();
        let is_code = name.as_bytes().ends_with(b".class") || name.as_bytes().ends_with(b".dex");
        if is_code && header.compression_method() == CompressionMethod::DEFLATE {
            code.push((archive.get_entry(header.wayfinder())?.data(), header.uncompressed_size_hint() as usize));
        }
    }
    let sizes = code.par_iter().map_init(
        || (Decompressor::new(), Vec::new()),
        |(decompressor, buffer), &(deflated, size)| {
            buffer.resize(size.max(buffer.len()), 0);
            Ok(decompressor.deflate_decompress(deflated, buffer)?)
        },
    );
    sizes.sum()
}

fn main() -> Outcome<()> {
    let [_, path, threads] = &env::args().collect::<Vec<_>>()[..] else {
        return Err("usage: inflate PATH THREADS".into());
    };
    rayon::ThreadPoolBuilder::new().num_threads(threads.parse()?).build_global()?;
    let mut archives = vec![PathBuf::from(path)];
    if archives[0].is_dir() {
        archives = fs::read_dir(path)?.map(|entry| Ok(entry?.path())).collect::<Outcome<_>>()?;
        archives.retain(|path| path.extension().is_some_and(|end| end == "jar"));
    }
    let bytes = archives.par_iter().map(|path| inflate(path)).sum::<Outcome<usize>>()?;
    println!("{bytes} bytes inflated from {} archives", archives.len());
    Ok(())
}
