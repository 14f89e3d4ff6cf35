//! Bounds-checked reading of little-endian data.

use std::borrow::Cow;

/// An error is the cause alone: the caller knows the file.
pub type Result<T> = std::result::Result<T, String>;

#[cold]
pub(crate) fn truncated() -> String {
    "a structure runs past the end of the data".into()
}

#[derive(Clone, Copy)]
pub(crate) struct Cursor<'a> {
    pub rest: &'a [u8],
}

impl<'a> Cursor<'a> {
    pub fn at(bytes: &'a [u8], offset: usize) -> Result<Cursor<'a>> {
        Ok(Cursor { rest: bytes.get(offset..).ok_or_else(truncated)? })
    }

    #[inline]
    pub fn take(&mut self, length: usize) -> Result<&'a [u8]> {
        self.rest.split_off(..length).ok_or_else(truncated)
    }

    #[inline]
    fn array<const N: usize>(&mut self) -> Result<[u8; N]> {
        let (first, rest) = self.rest.split_first_chunk().ok_or_else(truncated)?;
        self.rest = rest;
        Ok(*first)
    }

    #[inline]
    pub fn u8(&mut self) -> Result<u8> {
        self.array().map(u8::from_le_bytes)
    }

    #[inline]
    pub fn u16(&mut self) -> Result<u16> {
        self.array().map(u16::from_le_bytes)
    }

    #[inline]
    pub fn u32(&mut self) -> Result<u32> {
        self.array().map(u32::from_le_bytes)
    }

    #[inline]
    pub fn uleb(&mut self) -> Result<u32> {
        Ok(self.leb(32)?.0 as u32)
    }

    pub fn sleb(&mut self) -> Result<i32> {
        let (value, bits) = self.leb(32)?;
        Ok((((value as i64) << (64 - bits)) >> (64 - bits)) as i32)
    }

    /// A number in groups of seven bits, and how many bits were read.
    #[inline]
    pub fn leb(&mut self, width: u32) -> Result<(u64, u32)> {
        let (mut value, mut bits) = (0, 0);
        while bits < width {
            let byte = self.u8()?;
            value |= u64::from(byte & 0x7f) << bits;
            bits += 7;
            if byte < 0x80 {
                return Ok((value, bits));
            }
        }
        Err("a variable-length number is too long".into())
    }
}

/// Up to eight bytes as an unsigned number.
pub(crate) fn unsigned(bytes: &[u8]) -> u64 {
    bytes.iter().rev().fold(0, |value, byte| value << 8 | u64::from(*byte))
}

/// One to eight bytes as a signed number.
pub(crate) fn signed(bytes: &[u8]) -> i64 {
    let spare = 64 - 8 * bytes.len() as u32;
    ((unsigned(bytes) << spare) as i64) >> spare
}

/// Decodes UTF-8, plain or as the JVM modifies it. What is not Unicode becomes U+FFFD.
pub(crate) fn modified_utf8(bytes: &[u8]) -> Cow<'_, str> {
    if let Ok(text) = str::from_utf8(bytes) {
        return text.into();
    }
    let low = |byte: u8| u16::from(byte & 0x3f);
    let mut units = Vec::with_capacity(bytes.len());
    let mut rest = bytes;
    while !rest.is_empty() {
        let (unit, length) = match *rest {
            [a @ 0..0x80, ..] => (a.into(), 1),
            [a @ 0xc0..0xe0, b @ 0x80..0xc0, ..] => (u16::from(a & 0x1f) << 6 | low(b), 2),
            [a @ 0xe0..0xf0, b @ 0x80..0xc0, c @ 0x80..0xc0, ..] => (u16::from(a) << 12 | low(b) << 6 | low(c), 3),
            _ => (0xfffd, 1),
        };
        units.push(unit);
        rest = &rest[length..];
    }
    String::from_utf16_lossy(&units).into()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reads_variable_length_numbers() {
        assert_eq!(Cursor { rest: &[0x80, 0x7f] }.uleb(), Ok(16256));
        assert_eq!(Cursor { rest: &[0x80, 0x7f] }.sleb(), Ok(-128));
        assert!(Cursor { rest: &[0x80; 6] }.uleb().is_err());
    }

    #[test]
    fn decodes_nul_and_surrogate_pairs() {
        assert_eq!(modified_utf8(b"a\xc0\x80\xed\xa0\xbd\xed\xb8\x80\xff"), "a\0\u{1f600}\u{fffd}");
    }
}
