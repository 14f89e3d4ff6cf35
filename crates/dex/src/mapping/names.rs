//! Chooses the name of every member, so that references, overrides and overloads still agree afterwards.

use std::sync::Arc;

use cipherlint_ir::{Access, Class, Name};
use rayon::prelude::*;
use rustc_hash::{FxHashMap, FxHashSet};

use super::parse::{Mapping, Section, internal};

/// Types above a class that are searched for an inherited member.
const MAX_ANCESTORS: usize = 256;

/// A member's obfuscated name and descriptor.
type Signature = (Name, Name);

pub(super) struct Names {
    pub mapping: Arc<Mapping>,
    /// By obfuscated name.
    numbers: FxHashMap<Name, usize>,
    classes: Vec<Shape>,
    /// By member number.
    chosen: Vec<Name>,
}

struct Shape {
    /// The class itself first.
    ancestors: Vec<usize>,
    members: FxHashMap<Signature, usize>,
}

struct Member {
    class: usize,
    signature: Signature,
    is_virtual: bool,
    /// `None` if the map cannot tell, as when the method holds only code that was written elsewhere.
    original: Option<Name>,
}

impl Names {
    pub fn new(mapping: Arc<Mapping>, classes: Vec<&Class>) -> Names {
        let numbers: FxHashMap<Name, usize> =
            classes.iter().enumerate().rev().map(|(number, class)| (class.name.clone(), number)).collect();
        let described = classes.par_iter().enumerate().map(|(number, class)| members_of(number, class, &mapping));
        let members: Vec<Member> = described.flatten_iter().collect();
        let shape = |number| Shape { ancestors: ancestors(number, &classes, &numbers), members: FxHashMap::default() };
        let mut shapes: Vec<Shape> = (0..classes.len()).into_par_iter().map(shape).collect();
        for (number, member) in members.iter().enumerate() {
            shapes[member.class].members.insert(member.signature.clone(), number);
        }
        let chosen = choose(&members, &families(&members, &shapes), &shapes);
        Names { mapping, numbers, classes: shapes, chosen }
    }

    /// The name for a field or method, which `owner` may inherit. All three are obfuscated.
    pub fn member(&self, owner: &str, name: &Name, descriptor: &Name) -> Name {
        let signature = (name.clone(), descriptor.clone());
        let ancestors = self.numbers.get(owner).map_or(&[][..], |number| &self.classes[*number].ancestors);
        let declared = ancestors.iter().find_map(|class| self.classes[*class].members.get(&signature));
        declared.map_or(signature.0, |number| self.chosen[*number].clone())
    }

    /// The name for a lambda's interface method, whose descriptor the IR does not keep.
    pub fn interface_method(&self, interface: &str, name: &Name) -> Name {
        let ancestors = self.numbers.get(interface).map_or(&[][..], |number| &self.classes[*number].ancestors);
        let named = |class: &usize| {
            let members = self.classes[*class].members.iter();
            members
                .filter(|((own, descriptor), _)| own == name && descriptor.starts_with('('))
                .map(|each| *each.1)
                .min()
        };
        ancestors.iter().find_map(named).map_or(name, |number| &self.chosen[number]).clone()
    }
}

fn ancestors(class: usize, classes: &[&Class], numbers: &FxHashMap<Name, usize>) -> Vec<usize> {
    let (mut found, mut next) = (vec![class], 0);
    while let Some(&below) = found.get(next) {
        next += 1;
        for above in classes[below].supertypes().take(MAX_ANCESTORS).filter_map(|name| numbers.get(name)) {
            if found.len() < MAX_ANCESTORS && !found.contains(above) {
                found.push(*above);
            }
        }
    }
    found
}

fn members_of(number: usize, class: &Class, mapping: &Mapping) -> Vec<Member> {
    let (section, own) = (mapping.section(&class.name), mapping.class(&class.name));
    let mut field_lines: FxHashMap<&str, Vec<_>> = FxHashMap::default();
    section.fields.iter().for_each(|line| field_lines.entry(line.obfuscated).or_default().push(line));
    let fields = class.fields.iter().map(|field| {
        let line = field_lines.get(&*field.name).and_then(|lines| match lines[..] {
            [only] => Some(only),
            _ => {
                let descriptor = mapping.descriptor(&field.descriptor);
                lines.iter().copied().find(|line| line.descriptor() == descriptor)
            }
        });
        let signature = (field.name.clone(), field.descriptor.clone());
        Member { class: number, signature, is_virtual: false, original: line.map(|line| line.name.into()) }
    });
    let methods = class.methods.iter().map(|method| Member {
        class: number,
        signature: (method.name.clone(), method.descriptor.clone()),
        is_virtual: !method.access.has(Access::STATIC | Access::PRIVATE) && !method.name.starts_with('<'),
        original: original_method(&section, &own, &method.name, &mapping.descriptor(&method.descriptor)),
    });
    fields.chain(methods).collect()
}

fn original_method(section: &Section, class: &str, name: &Name, descriptor: &str) -> Option<Name> {
    // A map leaves out what kept its name.
    let Some(stacks) = section.methods.get(&**name).filter(|_| !name.starts_with('<')) else {
        return Some(name.clone());
    };
    let exact = stacks.iter().any(|stack| &*stack.descriptor == descriptor);
    let outers = stacks.iter().filter(|stack| !exact || &*stack.descriptor == descriptor).map(|stack| stack.outer());
    let mut own = outers.filter(|outer| outer.class.is_none_or(|other| &*internal(other) == class));
    let first = own.next()?.name;
    (own.all(|outer| outer.name == first) && !first.starts_with('<')).then(|| first.into())
}

/// Groups the members that must share a name: a method with those it overrides or implements in any class.
fn families(members: &[Member], shapes: &[Shape]) -> Vec<Vec<usize>> {
    fn root(parents: &mut [usize], mut member: usize) -> usize {
        while parents[member] != member {
            parents[member] = parents[parents[member]];
            member = parents[member];
        }
        member
    }
    let mut parents: Vec<usize> = (0..members.len()).collect();
    let mut visible: FxHashMap<&Signature, usize> = FxHashMap::default();
    for shape in shapes.iter().filter(|shape| shape.ancestors.len() > 1) {
        visible.clear();
        for (signature, &member) in shape.ancestors.iter().flat_map(|class| &shapes[*class].members) {
            if members[member].is_virtual {
                let other = *visible.entry(signature).or_insert(member);
                let (one, other) = (root(&mut parents, member), root(&mut parents, other));
                parents[one.max(other)] = one.min(other);
            }
        }
    }
    let mut families = vec![Vec::new(); members.len()];
    (0..members.len()).for_each(|member| families[root(&mut parents, member)].push(member));
    families.retain(|family| !family.is_empty());
    families
}

fn choose(members: &[Member], families: &[Vec<usize>], shapes: &[Shape]) -> Vec<Name> {
    let mut chosen: Vec<Name> = members.iter().map(|member| member.signature.0.clone()).collect();
    let mut renamed = Vec::new();
    let mut taken: FxHashSet<(usize, Name, &str)> = FxHashSet::default();
    for family in families {
        let (obfuscated, descriptor) = &members[family[0]].signature;
        let votes = || family.iter().map(|member| &members[*member]).filter(|member| member.original.is_some());
        let topmost = votes().min_by_key(|member| shapes[member.class].ancestors.len());
        // A name that one of them kept may be a library's, which the program must go on overriding.
        let kept = votes().any(|member| member.original.as_ref() == Some(obfuscated));
        match topmost.and_then(|member| member.original.clone()).filter(|_| !kept) {
            Some(original) => renamed.push((family, original)),
            None => taken.extend(family.iter().map(|each| (members[*each].class, obfuscated.clone(), &**descriptor))),
        }
    }
    for (family, mut name) in renamed {
        let (obfuscated, descriptor) = &members[family[0]].signature;
        // Overloads can meet once R8 has removed their unused parameters.
        if family.iter().any(|each| taken.contains(&(members[*each].class, name.clone(), &**descriptor))) {
            name = format!("{name}${obfuscated}").into();
        }
        for &member in family {
            taken.insert((members[member].class, name.clone(), descriptor));
            chosen[member] = name.clone();
        }
    }
    chosen
}
