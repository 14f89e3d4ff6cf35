//! Maps written for the sample's classes, as if those names were the obfuscated ones.

use std::sync::Arc;

use cipherlint_dex::mapping::{Mapping, restore};
use cipherlint_ir::Program;

use crate::support::{Random, SAMPLE, open, program, units};

const MAP: &str = "# compiler: R8
shop.Source -> okio.Source:
# {\"id\":\"sourceFile\",\"fileName\":\"Sources.kt\"}
    long pull(shop.Bytes,long) -> read
shop.Bytes -> okio.Buffer:
    long total -> size
    0:65535:long shop.Sizes.measure():70:70 -> size
    0:65535:long count():12 -> size
";

fn restored(map: &str) -> Program {
    let mut units = units(open(SAMPLE.clone()), true);
    units.retain(|(unit, _)| unit.declares[0].starts_with("okio/"));
    restore(&Arc::new(Mapping::parse(map.into()).unwrap()), units.iter_mut().collect());
    program(units)
}

#[test]
fn overrides_references_and_keys_agree() {
    let program = restored(MAP);
    let source = program.find_class("shop/Source", None).unwrap();
    assert_eq!(program.class(source).source_file.as_deref(), Some("Sources.kt"));
    assert!(program.declared_method(source, "pull", "(Lshop/Bytes;J)J").is_none(), "an override kept its name");
    assert!(program.find_class("okio/Buffer", None).is_none());
    assert!(!program.units_extending("shop/Source").is_empty());
    assert!(!program.units_mentioning(["shop/Bytes"], "total").is_empty());
    assert!(program.units_mentioning(["okio/Buffer"], "size").is_empty());
}

#[test]
fn inlined_frames_become_positions() {
    let program = restored(MAP);
    let bytes = program.find_class("shop/Bytes", None).unwrap();
    let body = program.body(program.declared_method(bytes, "count", "()J").unwrap()).unwrap();
    let position = body.insts.last().unwrap().position;
    let place = &body.inlined[usize::from(position.inlined) - 1];
    assert_eq!((&*place.class, place.method.as_deref()), ("shop/Sizes", Some("measure")));
    assert_eq!((place.file.as_deref(), position.line), (Some("Sizes.java"), 70));
    assert_eq!((body.start.line, body.start.inlined), (12, 0), "the method starts where it calls the helper");
}

#[test]
fn text_that_is_no_map_is_refused() {
    let error = |text: &str| Mapping::parse(text.into()).err().unwrap();
    assert_eq!(error("# nothing\n"), "it names no class");
    assert_eq!(error("a -> b:\n  -keep class *\n"), "line 2 is not a class or member of an R8 or ProGuard map");
}

#[test]
fn damaged_maps_are_refused_or_applied() {
    let (mut random, mut applied) = (Random(0x3a9), 0);
    let dex = units(open(SAMPLE.clone()), true);
    let (unit, _) = dex.iter().find(|(unit, _)| &*unit.declares[0] == "okio/Buffer").unwrap();
    for _ in 0..300 {
        let mut text: Vec<char> = MAP.chars().collect();
        for _ in 0..=random.below(4) {
            text[random.below(MAP.len())] = ":()., 9-\n#é[$".chars().nth(random.below(13)).unwrap();
        }
        let Ok(mapping) = Mapping::parse(text.into_iter().collect()) else { continue };
        let copy = cipherlint_ir::Unit { declares: unit.declares.clone(), loader: unit.loader.clone(), ..*unit };
        let mut units = Vec::from([(copy, Box::default())]);
        restore(&Arc::new(mapping), units.iter_mut().collect());
        let program = program(units);
        let class = program.classes_of(cipherlint_ir::UnitId(0)).next().unwrap();
        let is_getter = |method: &_| &*program.method(*method).descriptor == "()J";
        applied += program.methods_of(class).filter(is_getter).filter_map(|method| program.body(method)).count();
    }
    assert!(applied > 100);
}
