//! Makes class files, archives and folders, and says in a few words what loading them gave.

use std::path::PathBuf;

use cipherlint_load::{LoadOptions, Loaded, load};
use libdeflater::{CompressionLvl, Compressor, crc32};

/// A class without members.
pub fn class(name: &str) -> Vec<u8> {
    class_from(name, "Any.java")
}

pub fn class_from(name: &str, source_file: &str) -> Vec<u8> {
    let mut bytes = vec![0xca, 0xfe, 0xba, 0xbe, 0, 0, 0, 52, 0, 5, 7, 0, 2];
    bytes.extend([name, "SourceFile", source_file].into_iter().flat_map(text_constant));
    // Flags, this class, no supertypes or members, and the one attribute.
    bytes.extend([1u16, 1, 0, 0, 0, 0, 1, 3, 0, 2, 4].into_iter().flat_map(u16::to_be_bytes));
    bytes
}

/// A class whose constant pool also refers to a method.
pub fn class_calling(name: &str, source_file: &str, owner: &str, method: &str) -> Vec<u8> {
    let mut bytes = class_from(name, source_file);
    let after_pool = bytes.split_off(bytes.len() - 22);
    bytes[9] += 5;
    bytes.extend([10, 0, 6, 0, 7, 7, 0, 8, 12, 0, 9, 0, 9]);
    bytes.extend([owner, method].into_iter().flat_map(text_constant).chain(after_pool));
    bytes
}

fn text_constant(text: &str) -> Vec<u8> {
    [&[1], &(text.len() as u16).to_be_bytes()[..], text.as_bytes()].concat()
}

/// Writes archives byte by byte, as no library writes all the shapes that builds do.
#[derive(Clone, Copy, Debug, Default)]
pub struct Zip {
    pub stored: bool,
    pub zip64: bool,
    pub descriptors: bool,
}

pub fn jar(entries: &[(&str, &[u8])]) -> Vec<u8> {
    Zip::default().write(entries)
}

/// Appends numbers, each with its width in bytes.
fn put(bytes: &mut Vec<u8>, numbers: &[(usize, usize)]) {
    numbers.iter().for_each(|(number, width)| bytes.extend(&(*number as u64).to_le_bytes()[..*width]));
}

impl Zip {
    pub fn write(self, entries: &[(&str, &[u8])]) -> Vec<u8> {
        let (mut bytes, mut directory) = (Vec::new(), Vec::new());
        let narrow = |number| if self.zip64 { usize::MAX } else { number };
        let mut compressor = Compressor::new(CompressionLvl::default());
        for (name, content) in entries {
            let mut data = content.to_vec();
            if !self.stored {
                data.resize(compressor.deflate_compress_bound(content.len()), 0);
                let length = compressor.deflate_compress(content, &mut data).unwrap();
                data.truncate(length);
            }
            let (offset, checksum) = (bytes.len(), crc32(content) as usize);
            let start = [(45, 2), (8 * usize::from(self.descriptors), 2), (8 * usize::from(!self.stored), 2), (0, 4)];
            let sizes = [(checksum, 4), (data.len(), 4), (content.len(), 4)];
            bytes.extend(b"PK\x03\x04");
            put(&mut bytes, &start);
            put(&mut bytes, if self.descriptors { &[(0, 4); 3] } else { &sizes });
            put(&mut bytes, &[(name.len(), 2), (0, 2)]);
            bytes.extend(name.bytes().chain(data.iter().copied()));
            if self.descriptors {
                bytes.extend(b"PK\x07\x08");
                put(&mut bytes, &sizes);
            }
            directory.extend(b"PK\x01\x02\x2d\0");
            put(&mut directory, &start);
            put(&mut directory, &[(checksum, 4), (narrow(data.len()), 4), (narrow(content.len()), 4), (name.len(), 2)]);
            put(&mut directory, &[(28 * usize::from(self.zip64), 2), (0, 6), (0, 4), (narrow(offset), 4)]);
            directory.extend(name.bytes());
            if self.zip64 {
                put(&mut directory, &[(1, 2), (24, 2), (content.len(), 8), (data.len(), 8), (offset, 8)]);
            }
        }
        let (count, start, length) = (entries.len(), bytes.len(), directory.len());
        bytes.extend(directory);
        if self.zip64 {
            bytes.extend(b"PK\x06\x06");
            put(&mut bytes, &[(44, 8), (45, 2), (45, 2), (0, 8), (count, 8), (count, 8), (length, 8), (start, 8)]);
            bytes.extend(b"PK\x06\x07");
            put(&mut bytes, &[(0, 4), (start + length, 8), (1, 4)]);
        }
        bytes.extend(b"PK\x05\x06");
        put(
            &mut bytes,
            &[(0, 4), (narrow(count), 2), (narrow(count), 2), (narrow(length), 4), (narrow(start), 4), (0, 2)],
        );
        bytes
    }
}

pub struct Folder(tempfile::TempDir);

impl Folder {
    pub fn new(files: &[(&str, &[u8])]) -> Folder {
        let folder = Folder(tempfile::tempdir().unwrap());
        files.iter().for_each(|(name, content)| folder.write(name, content));
        folder
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, content: &[u8]) {
        std::fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        std::fs::write(self.path(name), content).unwrap();
    }

    pub fn load(&self, names: &[&str]) -> Scan {
        self.load_with(names, LoadOptions::default())
    }

    pub fn load_with(&self, names: &[&str], options: LoadOptions) -> Scan {
        let paths = names.iter().map(|name| self.path(name)).collect();
        Scan {
            loaded: load(&LoadOptions { paths, ..options }, &|_, _| {}),
            root: cipherlint_input::display_path(self.0.path()),
        }
    }
}

pub struct Scan {
    pub loaded: Loaded,
    pub root: String,
}

impl Scan {
    pub fn short(&self, text: &str) -> String {
        text.replace(&format!("{}/", self.root), "").replace(&self.root, ".")
    }

    /// Loads every class, and gives each as `artifact class Role`, sorted.
    pub fn classes(&self) -> Vec<String> {
        let program = &self.loaded.program;
        let describe = |class: cipherlint_ir::ClassId| {
            let unit = program.unit(class.unit);
            format!(
                "{} {} {:?}",
                self.short(program.artifact_name(unit.artifact)),
                program.class(class).name,
                unit.role
            )
        };
        let mut classes: Vec<_> = program.unit_ids().flat_map(|unit| program.classes_of(unit)).map(describe).collect();
        classes.sort();
        classes
    }

    pub fn problems(&self) -> Vec<String> {
        self.loaded.problems.iter().map(|it| self.short(&format!("{:?} {}", it.level, it.message))).collect()
    }

    #[track_caller]
    pub fn expect(&self, classes: &[&str], problems: &[&str]) {
        assert_eq!(self.problems(), problems);
        assert_eq!(self.classes(), classes);
    }
}
