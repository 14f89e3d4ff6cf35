//! The pass that every class goes through: its constant pool becomes index keys.

use std::borrow::Cow;

use cipherlint_ir::{Key, Name, descriptor};

use crate::Result;
use crate::pool::{self, Pool, WRONG_CONSTANT, decode, tag};

const MODULE_FLAG: u16 = 0x8000;

pub struct Summary<'a> {
    pub name: Name,
    /// True for `module-info`, which is no class.
    pub is_module: bool,
    pub source_file: Option<Cow<'a, str>>,
    pub keys: Box<[Key]>,
}

/// Holds buffers that one class after another reuses.
#[derive(Default)]
pub struct Indexer {
    offsets: Vec<u32>,
    /// The indices of the constants that refer to members, and of the others that give a key.
    members: Vec<u16>,
    others: Vec<u16>,
    /// By the index of a text constant: its key as an owner, and as a member's name.
    hashes: Vec<[Option<Key>; 2]>,
    keys: Vec<Key>,
}

impl Indexer {
    /// Also walks the members, without looking inside them, so that a class that was cut short is noticed.
    pub fn index<'a>(&'a mut self, bytes: &'a [u8]) -> Result<Summary<'a>> {
        let mut reader = pool::scan(bytes, &mut self.offsets)?;
        let pool = Pool { bytes, offsets: &self.offsets };
        self.keys.clear();
        self.hashes.clear();
        self.hashes.resize(self.offsets.len(), [None; 2]);

        let access = reader.u16()?;
        let name = decode(pool.raw_text(pool.class(reader.u16()?)?)?).into();
        let superclass = Some(reader.u16()?).filter(|index| *index != 0);
        for above in superclass.into_iter().chain(reader.table()?.map(|[interface]| interface)) {
            self.keys.extend(Key::supertype(decode(pool.raw_text(pool.class(above)?)?).as_bytes()));
        }
        for _fields_then_methods in 0..2 {
            for _ in 0..reader.u16()? {
                reader.take(6)?;
                reader.attributes(|_, _| Ok(()))?;
            }
        }
        let mut source_file = None;
        reader.attributes(|name, content| {
            if let &[high, low] = content
                && pool.raw_text(name) == Ok(b"SourceFile")
            {
                source_file = pool.raw_text(u16::from_be_bytes([high, low])).ok().map(decode);
            }
            Ok(())
        })?;

        let mut hashed = |text: u16, slot: usize, key: fn(&[u8]) -> Key| -> Result<Key> {
            let known = &mut self.hashes.get_mut(usize::from(text)).ok_or(WRONG_CONSTANT)?[slot];
            Ok(match *known {
                Some(key) => key,
                None => *known.insert(hash(pool.raw_text(text)?, key)),
            })
        };
        // Sorting the constants first, without a branch, spares a misprediction for most of them.
        let (mut member_count, mut other_count) = (0, 0);
        self.members.resize(self.members.len().max(self.offsets.len()), 0);
        self.others.resize(self.members.len(), 0);
        for (index, offset) in (0..=u16::MAX).zip(&self.offsets) {
            let kind = bytes[*offset as usize];
            (self.members[member_count], self.others[other_count]) = (index, index);
            member_count += usize::from((tag::FIELD..=tag::INTERFACE_METHOD).contains(&kind));
            other_count += usize::from(kind == tag::STRING) + usize::from(kind == tag::INVOKE_DYNAMIC);
        }
        for &index in &self.members[..member_count] {
            let member = pool.member(index)?;
            let owner = hashed(member.owner, 0, Key::owner)?;
            self.keys.push(Key::member_of(owner, hashed(member.name, 1, Key::word)?));
        }
        for &index in &self.others[..other_count] {
            let offset = &self.offsets[usize::from(index)];
            match bytes[*offset as usize] {
                tag::STRING => {
                    let text = bytes.get(*offset as usize + 1..).and_then(<[u8]>::first_chunk).ok_or(WRONG_CONSTANT)?;
                    self.keys.extend(Key::text(pool.raw_text(u16::from_be_bytes(*text))?));
                }
                tag::INVOKE_DYNAMIC => {
                    let site = decode(pool.raw_text(pool.dynamic(index)?.descriptor)?);
                    let interface = descriptor::class_name(descriptor::result(&site));
                    self.keys.extend(interface.map(|interface| Key::lambda(interface.as_bytes())));
                }
                _ => {}
            }
        }
        Ok(Summary { name, is_module: access & MODULE_FLAG != 0, source_file, keys: self.keys.as_slice().into() })
    }
}

#[inline]
fn hash(raw: &[u8], key: fn(&[u8]) -> Key) -> Key {
    if raw.is_ascii() { key(raw) } else { key(decode(raw).as_bytes()) }
}
