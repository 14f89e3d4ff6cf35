//! The constant pool, read in place.

use std::borrow::Cow;

use crate::reader::{Reader, TRUNCATED};
use crate::{Malformed, Result};

pub(crate) mod tag {
    pub const UTF8: u8 = 1;
    pub const INTEGER: u8 = 3;
    pub const FLOAT: u8 = 4;
    pub const LONG: u8 = 5;
    pub const DOUBLE: u8 = 6;
    pub const CLASS: u8 = 7;
    pub const STRING: u8 = 8;
    pub const FIELD: u8 = 9;
    pub const INTERFACE_METHOD: u8 = 11;
    pub const NAME_AND_TYPE: u8 = 12;
    pub const METHOD_HANDLE: u8 = 15;
    pub const METHOD_TYPE: u8 = 16;
    pub const DYNAMIC: u8 = 17;
    pub const INVOKE_DYNAMIC: u8 = 18;
    pub const MODULE: u8 = 19;
    pub const PACKAGE: u8 = 20;
}

pub(crate) const WRONG_CONSTANT: Malformed = "a reference to the constant pool is wrong";

/// The length of each kind of constant but text, its tag included; 0 for an unknown tag.
const LENGTHS: [u8; 256] = {
    let mut lengths = [0; 256];
    let mut each = 0;
    while each < 256 {
        lengths[each] = match each as u8 {
            tag::CLASS | tag::STRING | tag::METHOD_TYPE | tag::MODULE | tag::PACKAGE => 3,
            tag::METHOD_HANDLE => 4,
            tag::INTEGER | tag::FLOAT | tag::FIELD..=tag::NAME_AND_TYPE | tag::DYNAMIC | tag::INVOKE_DYNAMIC => 5,
            tag::LONG | tag::DOUBLE => 9,
            _ => 0,
        };
        each += 1;
    }
    lengths
};

/// Fills `offsets` with the place of each constant, and gives what follows the pool. An index that is not in use gets
/// offset 0, where the magic number reads as no tag.
pub(crate) fn scan<'a>(bytes: &'a [u8], offsets: &mut Vec<u32>) -> Result<Reader<'a>> {
    if !bytes.starts_with(&[0xca, 0xfe, 0xba, 0xbe]) {
        return Err(if bytes.is_empty() { "the file is empty" } else { "it does not start as a class file does" });
    }
    if u32::try_from(bytes.len()).is_err() {
        return Err("the class file is too large");
    }
    let count = usize::from(Reader::at(bytes, 8).u16()?);
    offsets.clear();
    offsets.resize(count, 0);
    let (mut index, mut at) = (1, 10);
    while index < count {
        let &[kind, high, low] = bytes.get(at..at + 3).ok_or(TRUNCATED)? else { return Err(TRUNCATED) };
        offsets[index] = at as u32;
        index += 1;
        if kind == tag::UTF8 {
            at += 3 + usize::from(u16::from_be_bytes([high, low]));
        } else {
            let length = LENGTHS[usize::from(kind)];
            if length == 0 {
                return Err("the constant pool holds an unknown kind of constant");
            }
            at += usize::from(length);
            index += usize::from(length == 9);
        }
    }
    Ok(Reader::at(bytes, at))
}

/// Indices of text constants.
#[derive(Clone, Copy)]
pub(crate) struct Member {
    pub owner: u16,
    pub name: u16,
    pub descriptor: u16,
}

/// A dynamic constant or call site.
#[derive(Clone, Copy)]
pub(crate) struct Dynamic {
    pub bootstrap: u16,
    pub name: u16,
    pub descriptor: u16,
}

#[derive(Clone, Copy)]
pub(crate) struct Pool<'a> {
    pub bytes: &'a [u8],
    pub offsets: &'a [u32],
}

impl<'a> Pool<'a> {
    /// The tag, and what follows it.
    #[inline]
    pub fn entry(self, index: u16) -> Result<(u8, Reader<'a>)> {
        let offset = *self.offsets.get(usize::from(index)).ok_or(WRONG_CONSTANT)?;
        let mut reader = Reader::at(self.bytes, offset as usize);
        Ok((reader.u8()?, reader))
    }

    #[inline]
    fn expect(self, index: u16, tags: std::ops::RangeInclusive<u8>) -> Result<Reader<'a>> {
        let (found, reader) = self.entry(index)?;
        if tags.contains(&found) { Ok(reader) } else { Err(WRONG_CONSTANT) }
    }

    /// Modified UTF-8.
    #[inline]
    pub fn raw_text(self, index: u16) -> Result<&'a [u8]> {
        let mut reader = self.expect(index, tag::UTF8..=tag::UTF8)?;
        let length = reader.u16()?;
        reader.take(length.into())
    }

    /// The index of a class's name.
    #[inline]
    pub fn class(self, index: u16) -> Result<u16> {
        self.expect(index, tag::CLASS..=tag::CLASS)?.u16()
    }

    #[inline]
    pub fn name_and_type(self, index: u16) -> Result<(u16, u16)> {
        let mut reader = self.expect(index, tag::NAME_AND_TYPE..=tag::NAME_AND_TYPE)?;
        Ok((reader.u16()?, reader.u16()?))
    }

    #[inline]
    pub fn member(self, index: u16) -> Result<Member> {
        let mut reader = self.expect(index, tag::FIELD..=tag::INTERFACE_METHOD)?;
        let owner = self.class(reader.u16()?)?;
        let (name, descriptor) = self.name_and_type(reader.u16()?)?;
        Ok(Member { owner, name, descriptor })
    }

    /// The kind of reference, and the index of the member.
    pub fn method_handle(self, index: u16) -> Result<(u8, u16)> {
        let mut reader = self.expect(index, tag::METHOD_HANDLE..=tag::METHOD_HANDLE)?;
        Ok((reader.u8()?, reader.u16()?))
    }

    pub fn dynamic(self, index: u16) -> Result<Dynamic> {
        let mut reader = self.expect(index, tag::DYNAMIC..=tag::INVOKE_DYNAMIC)?;
        let bootstrap = reader.u16()?;
        let (name, descriptor) = self.name_and_type(reader.u16()?)?;
        Ok(Dynamic { bootstrap, name, descriptor })
    }
}

/// Decodes modified UTF-8. A lone surrogate or a damaged sequence becomes U+FFFD.
pub(crate) fn decode(raw: &[u8]) -> Cow<'_, str> {
    if let Ok(text) = str::from_utf8(raw) {
        return Cow::Borrowed(text);
    }
    let mut rest = raw;
    let bits = |byte: u8, mask: u8, shift: u32| u16::from(byte & mask) << shift;
    let units = std::iter::from_fn(|| {
        let (unit, length) = match *rest {
            [] => return None,
            [a @ 0..0x80, ..] => (a.into(), 1),
            [a @ 0xc0..0xe0, b @ 0x80..0xc0, ..] => (bits(a, 0x1f, 6) | bits(b, 0x3f, 0), 2),
            [a @ 0xe0..0xf0, b @ 0x80..0xc0, c @ 0x80..0xc0, ..] => {
                (bits(a, 0xf, 12) | bits(b, 0x3f, 6) | bits(c, 0x3f, 0), 3)
            }
            _ => (0xfffd, 1),
        };
        rest = &rest[length..];
        Some(unit)
    });
    char::decode_utf16(units).map(|each| each.unwrap_or(char::REPLACEMENT_CHARACTER)).collect()
}
