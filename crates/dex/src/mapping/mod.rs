//! Undoes obfuscation with an R8 or ProGuard map. It works on the IR, so it serves DEX and class files alike.

mod lines;
mod names;
mod parse;
mod rename;

use std::sync::Arc;

use cipherlint_ir::{Key, Loader, Name, ProgramBuilder, Unit, UnitId};
use rayon::prelude::*;

use names::Names;
pub use parse::Mapping;
use rename::{RestoringLoader, restored_keys};

/// Gives compiled `units` their original names, keys and lines.
pub fn restore(mapping: &Arc<Mapping>, units: Vec<&mut (Unit, Box<[Key]>)>) {
    // Compiled classes load without looking at others.
    let nothing = ProgramBuilder::default().finish();
    let load = |(unit, _): &&mut (Unit, _)| unit.loader.load(unit.token, UnitId(0), &nothing).unwrap_or_default();
    let classes: Vec<_> = units.par_iter().map(load).collect();
    let names = Arc::new(Names::new(mapping.clone(), classes.iter().flatten().collect()));
    units.into_par_iter().zip(classes).for_each(|((unit, keys), classes)| {
        // A unit that cannot be loaded keeps its keys, and says what is wrong when a query reaches it.
        if let Some(restored) = restored_keys(&classes, &names, &nothing) {
            *keys = restored;
        }
        unit.declares = unit.declares.iter().map(|name| mapping.class(name)).collect::<Vec<Name>>().into();
        let loader: Arc<dyn Loader> = Arc::new(RestoringLoader { inner: unit.loader.clone(), names: names.clone() });
        unit.loader = loader;
    });
}
