//! Models of library methods, and the library types that a program need not contain.

mod expr;
mod pattern;

use cipherlint_ir::{FieldRef, Key, MethodRef, Name};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::eval::Provenance;

pub use expr::{Expr, Operand, Slot, Statement, Target};
pub use pattern::{MethodPattern, class_matches, internal_name};

#[derive(Debug, Default)]
pub struct Model {
    pub returns: Option<Expr>,
    pub does: Vec<Statement>,
    /// Applies only where no body is in view.
    pub fallback: bool,
}

impl Model {
    /// Every `invoke` in the model: the function, then its arguments.
    pub fn invocations(&self) -> Vec<&[Expr]> {
        let mut found = Vec::new();
        for root in self.returns.iter().chain(self.does.iter().filter_map(Statement::value)) {
            root.walk(&mut |expr| {
                if let Expr::Invoke(operands) = expr {
                    found.push(&operands[..]);
                }
            });
        }
        found
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ModelId(u32);

#[derive(Default)]
pub struct Library {
    models: Vec<Model>,
    patterns: Vec<(MethodPattern, ModelId)>,
    /// By the part of the class's name that shading keeps; for a whole package, by the method's name.
    index: FxHashMap<Key, SmallVec<[u32; 4]>>,
    /// Those that name neither a class nor a whole method.
    loose: Vec<u32>,
    packages: Vec<Name>,
    supertypes: FxHashMap<Name, Vec<Name>>,
    subtypes: FxHashMap<Name, Vec<Name>>,
    injections: Vec<Name>,
    field_sources: Vec<(MethodPattern, Provenance)>,
}

impl Library {
    pub fn add_model(&mut self, patterns: Vec<MethodPattern>, model: Model) {
        let id = ModelId(self.models.len() as u32);
        self.models.push(model);
        for pattern in patterns {
            let index = self.patterns.len() as u32;
            if pattern.is_package() && !self.packages.iter().any(|known| pattern.owner.starts_with(&**known)) {
                self.packages.push(pattern.owner.clone());
            }
            match (pattern.is_package(), pattern.is_prefix) {
                (false, _) => self.index.entry(Key::owner(pattern.owner.as_bytes())).or_default().push(index),
                (true, false) => self.index.entry(Key::word(pattern.name.as_bytes())).or_default().push(index),
                (true, true) => self.loose.push(index),
            }
            self.patterns.push((pattern, id));
        }
    }

    /// Says that the methods change nothing, where there is no body and no other model.
    pub fn add_last_resort(&mut self, patterns: Vec<MethodPattern>) {
        self.add_model(patterns, Model { fallback: true, ..Model::default() });
    }

    pub fn add_field_source(&mut self, fields: Vec<MethodPattern>, provenance: Provenance) {
        self.field_sources.extend(fields.into_iter().map(|field| (field, provenance)));
    }

    /// What a static field is declared to hold, whatever its class stores there.
    pub(crate) fn field_source(&self, field: &FieldRef) -> Option<Provenance> {
        let matches = |known: &MethodPattern| known.name == field.name && class_matches(&known.owner, &field.owner);
        self.field_sources.iter().rfind(|(known, _)| matches(known)).map(|(_, provenance)| *provenance)
    }

    pub fn add_supertype(&mut self, class: Name, supertype: Name) {
        self.subtypes.entry(supertype.clone()).or_default().push(class.clone());
        self.supertypes.entry(class).or_default().push(supertype);
    }

    /// An annotation whose value is a placeholder for a packaged setting.
    pub fn add_injection(&mut self, annotation: Name) {
        self.injections.push(annotation);
    }

    pub fn is_injection(&self, annotation: &str) -> bool {
        self.injections.iter().any(|known| class_matches(known, annotation))
    }

    /// Whether some model may be about the class, or about all of its package.
    pub fn describes(&self, class: &str) -> bool {
        let of_class = self.index.get(&Key::owner(class.as_bytes())).into_iter().flatten();
        of_class.into_iter().any(|index| class_matches(&self.patterns[*index as usize].0.owner, class))
            || self.packages.iter().any(|package| class.contains(&**package))
    }

    pub fn model(&self, id: ModelId) -> &Model {
        &self.models[id.0 as usize]
    }

    /// Also for a class that shading has relocated.
    pub fn supertypes(&self, class: &str) -> &[Name] {
        let suffixes = std::iter::once(class).chain(class.match_indices('/').map(|(at, _)| &class[at + 1..]));
        suffixes.filter_map(|name| self.supertypes.get(name)).next().map_or(&[], Vec::as_slice)
    }

    pub fn subtypes(&self, class: &str) -> &[Name] {
        self.subtypes.get(class).map_or(&[], Vec::as_slice)
    }

    /// The best model for a call, and how far up `lineage` its class is. Any model beats a fallback; then the
    /// nearest class wins, a whole name, and the later entry.
    pub(crate) fn find(&self, method: &MethodRef, lineage: &[Name]) -> Option<(ModelId, usize)> {
        let keys = lineage.iter().map(|class| Key::owner(class.as_bytes())).chain([Key::word(method.name.as_bytes())]);
        let matching = keys.filter_map(|key| self.index.get(&key)).flatten().chain(&self.loose).filter_map(|&index| {
            let (pattern, id) = &self.patterns[index as usize];
            let height = pattern.height(method, lineage)?;
            let loose = (self.model(*id).fallback, pattern.is_package(), height, pattern.is_prefix);
            Some(((loose, std::cmp::Reverse(index)), *id, height))
        });
        matching.min_by_key(|(rank, ..)| *rank).map(|(_, id, height)| (id, height))
    }
}
