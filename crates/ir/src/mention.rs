//! What a search looks for in a method's code before it pays for lifting it.

use crate::Name;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Usage {
    /// A call or a lambda's target. Where no owner is named, also the interface method of a lambda.
    Call,
    Load,
    Store,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Mention<'a> {
    pub usage: Usage,
    pub name: &'a str,
    /// The classes through which the member is used, or shaded copies of them. Empty for any class.
    pub owners: &'a [Name],
    /// Compiled code may leave out the uses with another.
    pub descriptor: Option<&'a str>,
    /// Compiled code spells other names in modified UTF-8, so they are not compared.
    is_ascii: bool,
}

impl<'a> Mention<'a> {
    pub fn new(usage: Usage, name: &'a str, owners: &'a [Name]) -> Mention<'a> {
        Mention {
            usage,
            name,
            owners,
            descriptor: None,
            is_ascii: name.is_ascii() && owners.iter().all(|owner| owner.is_ascii()),
        }
    }

    pub fn with_descriptor(self, descriptor: Option<&'a str>) -> Mention<'a> {
        Mention { descriptor, ..self }
    }

    /// Whether a member of compiled code may be this one, by its name.
    #[inline]
    pub fn fits_name(&self, name: &[u8]) -> bool {
        self.name.as_bytes() == name || !self.is_ascii
    }

    /// The same by its class, an internal name.
    pub fn fits_owner(&self, owner: &[u8]) -> bool {
        let wanted = |each: &Name| last_segments(each.as_bytes(), 2) == last_segments(owner, 2);
        self.owners.is_empty() || !self.is_ascii || self.owners.iter().any(wanted)
    }
}

/// The end of an internal name: the class alone, or with so many packages around it, less one.
#[inline]
pub fn last_segments(class: &[u8], count: usize) -> &[u8] {
    memchr::memrchr_iter(b'/', class).nth(count - 1).map_or(class, |slash| &class[slash + 1..])
}
