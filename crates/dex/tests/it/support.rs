use std::path::PathBuf;
use std::process::Command;
use std::sync::{Arc, LazyLock};

use cipherlint_dex::{Dex, DexLoader, Member};
use cipherlint_ir::{Body, Key, Loader, Program, ProgramBuilder, Role, Unit};

pub fn tool(name: &str) -> PathBuf {
    let default = || std::env::home_dir().expect("no home folder").join(".cache/cipherlint/tools");
    let path = std::env::var_os("CIPHERLINT_TOOLS").map_or_else(default, PathBuf::from).join(name);
    assert!(path.exists(), "{} is missing; scripts/install-tools installs it", path.display());
    path
}

pub fn run(command: &mut Command) -> Vec<u8> {
    let output = command.output().unwrap_or_else(|error| panic!("cannot run {:?}: {error}", command.get_program()));
    assert!(output.status.success(), "{command:?}: {}", String::from_utf8_lossy(&output.stderr));
    output.stdout
}

pub fn sample_entry(name: &str) -> Vec<u8> {
    run(Command::new("unzip").arg("-p").arg(tool("sample.apk")).arg(name))
}

pub static SAMPLE: LazyLock<Vec<u8>> = LazyLock::new(|| sample_entry("classes.dex"));

pub fn open(bytes: Vec<u8>) -> Dex {
    Dex::open(bytes).unwrap().remove(0)
}

pub fn units(dex: Dex, mapped: bool) -> Vec<(Unit, Box<[Key]>)> {
    let classes = dex.index().map_or_else(|_| Vec::new(), |index| index.classes);
    let loader: Arc<dyn Loader> = Arc::new(DexLoader { dex: Arc::new(dex), path: "classes.dex".into(), mapped });
    let (artifact, role) = (cipherlint_ir::ArtifactId(0), Role::Application);
    let unit = |name, token| Unit { artifact, role, declares: [name].into(), loader: loader.clone(), token };
    classes.into_iter().map(|class| (unit(class.name, class.token), class.keys)).collect()
}

pub fn program(units: Vec<(Unit, Box<[Key]>)>) -> Program {
    let mut builder = ProgramBuilder::default();
    builder.add_artifact("sample.apk".into());
    for (unit, keys) in units {
        builder.add_unit(unit, keys);
    }
    builder.finish()
}

/// Each method that has code, with the number of its class.
pub fn methods(dex: &Dex) -> Vec<(u32, Member)> {
    let mut found = Vec::new();
    for class in 0..dex.class_count() {
        let add = |member: Member| {
            found.extend((member.code != 0).then_some((class, member)));
            Ok(())
        };
        dex.members(class, add).unwrap();
    }
    found
}

pub fn put(bytes: &mut [u8], offset: usize, value: u32) {
    bytes[offset..offset + 4].copy_from_slice(&value.to_le_bytes());
}

pub fn seal(bytes: &mut [u8]) {
    let checksum = simd_adler32::adler32(&&bytes[12..]);
    put(bytes, 8, checksum);
}

/// The sample with the code of its longest static initialiser replaced, and that method's class.
pub fn with_code(units: &[u16]) -> (Vec<u8>, u32, Member) {
    static HOST: LazyLock<(u32, Member)> = LazyLock::new(|| {
        let dex = open(SAMPLE.clone());
        let is_initialiser = |member: &Member| &*dex.method(member.index).unwrap().name == "<clinit>";
        let length = |member: &Member| dex.code(member.code).unwrap().instructions().unwrap().len();
        methods(&dex).into_iter().filter(|it| is_initialiser(&it.1)).max_by_key(|it| length(&it.1)).unwrap()
    });
    let mut bytes = SAMPLE.clone();
    // All registers; no parameters, handlers or lines.
    let header = [u16::MAX, 0, 5, 0, 0, 0, units.len() as u16, 0];
    let code: Vec<u8> = header.iter().chain(units).flat_map(|unit| unit.to_le_bytes()).collect();
    bytes[HOST.1.code as usize..][..code.len()].copy_from_slice(&code);
    seal(&mut bytes);
    (bytes, HOST.0, HOST.1)
}

/// Lifts code as the body of a static method without parameters.
pub fn lift(units: &[u16]) -> Result<Body, String> {
    let (bytes, class, _) = with_code(units);
    let loader = DexLoader { dex: Arc::new(open(bytes)), path: "classes.dex".into(), mapped: false };
    let nothing = program(Vec::new());
    let class = loader.load(class, cipherlint_ir::UnitId(0), &nothing)?.remove(0);
    let body = class.lifter.lift(class.methods.iter().position(|it| &*it.name == "<clinit>").unwrap(), &nothing)?;
    cipherlint_ir::verify(&body).unwrap();
    Ok(body)
}

/// A repeatable stream of numbers (xorshift).
pub struct Random(pub u64);

impl Random {
    pub fn below(&mut self, bound: usize) -> usize {
        self.0 ^= self.0 << 13;
        self.0 ^= self.0 >> 7;
        self.0 ^= self.0 << 17;
        (self.0 >> 11) as usize % bound
    }
}
