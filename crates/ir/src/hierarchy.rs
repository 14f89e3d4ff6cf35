//! Questions about inheritance. Each walk visits a type once, so a cyclic hierarchy ends.

use rustc_hash::FxHashSet;

use crate::{ClassId, FieldId, FieldRef, Key, MethodId, Name, Program, UnitId};

impl Program {
    /// `class` and every type above it, each with its class if that is in the program. Superclasses come before
    /// interfaces, which is the order in which the JVM looks for a method.
    pub fn ancestors(&self, class: ClassId) -> Vec<(&Name, Option<ClassId>)> {
        let mut found = vec![(&self.class(class).name, Some(class))];
        let mut seen: FxHashSet<&Name> = FxHashSet::from_iter([found[0].0]);
        let mut current = Some(class);
        while let Some(below) = current.take() {
            if let Some(name) = self.class(below).superclass.as_ref().filter(|name| seen.insert(name)) {
                current = self.find_class(name, Some(below.unit));
                found.push((name, current));
            }
        }
        let mut next = 0;
        while let Some(&(_, below)) = found.get(next) {
            next += 1;
            let Some(below) = below else { continue };
            for name in self.class(below).interfaces.iter().filter(|name| seen.insert(name)) {
                found.push((name, self.find_class(name, Some(below.unit))));
            }
        }
        found
    }

    /// The classes that directly extend or implement `name`, or `None` if more than `limit` units may hold one.
    pub fn direct_subtypes(&self, name: &str, limit: usize) -> Option<Vec<ClassId>> {
        let units = self.units_with([Key::extends(name.as_bytes())]);
        (units.len() <= limit).then(|| {
            let classes = units.into_iter().flat_map(|unit| self.classes_of(unit));
            classes.filter(|class| self.class(*class).supertypes().any(|above| &**above == name)).collect()
        })
    }

    /// Every class below `name`, or `None` if there are more than `limit`.
    pub fn subtypes(&self, name: &str, limit: usize) -> Option<Vec<ClassId>> {
        // Types that only share the simple name are among the candidates, so allow for some.
        let candidates = limit.saturating_mul(2);
        let mut found = self.direct_subtypes(name, candidates)?;
        let mut seen: FxHashSet<ClassId> = found.iter().copied().collect();
        let mut next = 0;
        while let Some(&class) = found.get(next) {
            if found.len() > limit {
                return None;
            }
            next += 1;
            let below = self.direct_subtypes(&self.class(class).name, candidates)?;
            found.extend(below.into_iter().filter(|class| seen.insert(*class)));
        }
        Some(found)
    }

    pub fn declared_method(&self, class: ClassId, name: &str, descriptor: &str) -> Option<MethodId> {
        let methods = &self.class(class).methods;
        let index = methods.iter().position(|method| &*method.name == name && &*method.descriptor == descriptor)?;
        Some(MethodId { class, index: index as u32 })
    }

    /// The field that a reference in unit `from` means, which a supertype may declare.
    pub fn resolve_field(&self, field: &FieldRef, from: UnitId) -> Option<FieldId> {
        let declared = |class: ClassId| {
            // Shrinkers give fields of different types one name; source may not know the type.
            let named = || self.class(class).fields.iter().enumerate().filter(|(_, each)| each.name == field.name);
            let (index, _) =
                named().find(|(_, each)| each.descriptor == field.descriptor).or_else(|| named().next())?;
            Some(FieldId { class, index: index as u32 })
        };
        let owner = self.find_class(&field.owner, Some(from))?;
        declared(owner).or_else(|| self.ancestors(owner).into_iter().filter_map(|(_, class)| class).find_map(declared))
    }
}
