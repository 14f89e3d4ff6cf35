//! Finds the model patterns that can match a class. Most scans need few of the thousands there are, so a pattern stays
//! text on a *shelf*, named by one segment of its class's name, until a class with that segment is met.

use std::sync::OnceLock;

use cipherlint_ir::Name;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::{MethodPattern, ModelId, class_matches};

#[derive(Clone, Copy, PartialEq, Eq)]
pub struct ShelfId(usize);

#[derive(Default)]
struct Shelf {
    written: Vec<(String, ModelId)>,
    parsed: OnceLock<Box<Parsed>>,
}

#[derive(Default)]
struct Parsed {
    by_name: FxHashMap<Name, SmallVec<[(MethodPattern, ModelId); 1]>>,
    prefixes: Vec<(MethodPattern, ModelId)>,
    /// Classes, and packages that end in `/`.
    owners: Vec<Name>,
}

#[derive(Default)]
pub(super) struct Shelves {
    all: Vec<Shelf>,
    by_segment: FxHashMap<Box<str>, ShelfId>,
}

/// The last segment that every class of the pattern has; empty if it does not start with one.
fn segment_of(pattern: &str) -> &str {
    let literal =
        &pattern[..pattern.bytes().position(|byte| matches!(byte, b'{' | b'(' | b'*')).unwrap_or(pattern.len())];
    literal.rsplit('.').nth(1).unwrap_or("").trim()
}

impl Shelves {
    pub fn add(&mut self, pattern: String, model: ModelId) {
        let segment = segment_of(&pattern);
        let ShelfId(index) = self.by_segment.get(segment).copied().unwrap_or_else(|| {
            self.all.push(Shelf::default());
            *self.by_segment.entry(segment.into()).or_insert(ShelfId(self.all.len() - 1))
        });
        self.all[index].written.push((pattern, model));
        self.all[index].parsed.take();
    }

    /// The shelves with a pattern that may match `class`; one may come twice.
    pub fn of_class(&self, class: &str) -> impl Iterator<Item = ShelfId> {
        let covers = move |owner: &Name| {
            if owner.ends_with('/') { class.contains(&**owner) } else { class_matches(owner, class) }
        };
        let named = class.split('/').chain([""]).filter_map(|segment| self.by_segment.get(segment).copied());
        named.filter(move |shelf| self.open(*shelf).owners.iter().any(covers))
    }

    /// The patterns that can match a method of this name.
    pub fn patterns(&self, shelf: ShelfId, name: &str) -> impl Iterator<Item = &(MethodPattern, ModelId)> {
        let parsed = self.open(shelf);
        parsed.by_name.get(name).into_iter().flatten().chain(&parsed.prefixes)
    }

    fn open(&self, ShelfId(index): ShelfId) -> &Parsed {
        let Shelf { written, parsed } = &self.all[index];
        parsed.get_or_init(|| {
            let mut parsed = Box::<Parsed>::default();
            for (text, model) in written {
                for pattern in MethodPattern::parse(text).unwrap_or_default() {
                    parsed.owners.push(pattern.owner.clone());
                    match pattern.is_prefix {
                        true => parsed.prefixes.push((pattern, *model)),
                        false => parsed.by_name.entry(pattern.name.clone()).or_default().push((pattern, *model)),
                    }
                }
            }
            parsed.owners.sort_unstable();
            parsed.owners.dedup();
            parsed
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_expansion_of_a_pattern_is_found_from_its_class() {
        for text in [
            "a.b.C.f",
            "a.{b.C,D}.f",
            "{a,b}.C.{f,g}(x.Y)",
            "a.b.**.f",
            "*.f",
            "C.f(a.B)",
            " a.b.f*",
            "a.C{,2}.f",
            "a.{C.f,D.g}",
        ] {
            let mut shelves = Shelves::default();
            shelves.add(text.into(), ModelId(0));
            for pattern in MethodPattern::parse(text).unwrap() {
                let class = format!("{}{}", pattern.owner, if pattern.is_package() { "Any" } else { "" });
                let mut found = shelves.of_class(&class).flat_map(|shelf| shelves.patterns(shelf, &pattern.name));
                assert!(found.any(|(each, _)| each.owner == pattern.owner), "{text}: {class}");
            }
        }
    }
}
