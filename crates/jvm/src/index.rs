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
            self.keys.push(hash(pool.raw_text(pool.class(above)?)?, Key::extends));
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
        for (index, offset) in self.offsets.iter().enumerate() {
            match bytes[*offset as usize] {
                tag::FIELD..=tag::INTERFACE_METHOD => {
                    let member = pool.member(index as u16)?;
                    let owner = hashed(member.owner, 0, Key::owner)?;
                    self.keys.push(Key::member_of(owner, hashed(member.name, 1, Key::word)?));
                }
                tag::STRING => {
                    let text = bytes.get(*offset as usize + 1..).and_then(<[u8]>::first_chunk).ok_or(WRONG_CONSTANT)?;
                    self.keys.extend(Key::text(pool.raw_text(u16::from_be_bytes(*text))?));
                }
                tag::INVOKE_DYNAMIC => {
                    let site = decode(pool.raw_text(pool.dynamic(index as u16)?.descriptor)?);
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
