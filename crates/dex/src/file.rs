//! The header and the tables of one DEX file.

use std::sync::{Arc, OnceLock};

use cipherlint_ir::{FieldRef, MethodRef, Name};

use crate::bytes::{Cursor, Result, modified_utf8};

pub(crate) const NO_INDEX: u32 = u32::MAX;
const VERSIONS: std::ops::RangeInclusive<u32> = 35..=41;
/// From this version on, one file can hold several headers whose offsets all count from its start.
const CONTAINER_VERSION: u32 = 41;
const MAX_CONTAINED: usize = 256;
const HEADER_SIZE: usize = 0x70;

/// Whether `bytes` start as a DEX file does.
pub fn is_dex(bytes: &[u8]) -> bool {
    bytes.starts_with(b"dex\n")
}

#[derive(Clone, Copy, Default)]
pub(crate) struct Table {
    what: &'static str,
    offset: usize,
    width: usize,
    pub count: u32,
}

/// One slot for each row of a table, allocated at the first use.
struct Cache<T>(OnceLock<Box<[OnceLock<T>]>>);

impl<T: Clone> Cache<T> {
    fn get(&self, table: Table, index: u32, make: impl FnOnce() -> Result<T>) -> Result<T> {
        let slots = self.0.get_or_init(|| (0..table.count).map(|_| OnceLock::new()).collect());
        let slot = slots.get(index as usize).ok_or_else(|| table.missing(index))?;
        match slot.get() {
            Some(known) => Ok(known.clone()),
            None => make().map(|made| slot.get_or_init(|| made).clone()),
        }
    }
}

impl Table {
    #[cold]
    pub fn missing(self, index: u32) -> String {
        format!("{} {index} does not exist", self.what)
    }
}

pub struct Dex {
    pub(crate) bytes: Arc<Vec<u8>>,
    pub version: u32,
    /// False if the bytes are not those that the compiler wrote.
    pub checksum_matches: bool,
    pub(crate) strings: Table,
    pub(crate) types: Table,
    pub(crate) protos: Table,
    pub(crate) fields: Table,
    pub(crate) methods: Table,
    pub(crate) classes: Table,
    pub(crate) call_sites: Table,
    pub(crate) method_handles: Table,
    string_cache: Cache<Name>,
    class_cache: Cache<Name>,
    proto_cache: Cache<Name>,
}

impl Dex {
    /// Reads the headers of a file: one, or several in a container.
    pub fn open(bytes: Vec<u8>) -> Result<Vec<Dex>> {
        let bytes = Arc::new(bytes);
        let (mut found, mut start) = (Vec::new(), 0);
        while found.len() < MAX_CONTAINED {
            let (dex, end, container_end) = Dex::read_header(&bytes, start)?;
            found.push(dex);
            if end >= container_end {
                return Ok(found);
            }
            start = end;
        }
        Err(format!("the container holds more than {MAX_CONTAINED} DEX files"))
    }

    fn read_header(bytes: &Arc<Vec<u8>>, start: usize) -> Result<(Dex, usize, usize)> {
        let own = &bytes[start..];
        if !is_dex(own) {
            return Err("it does not start as a DEX file does".into());
        }
        if own.len() < HEADER_SIZE {
            return Err("it is cut off inside the header".into());
        }
        let version = str::from_utf8(&own[4..7]).ok().and_then(|digits| digits.parse().ok());
        let version = version.filter(|_| own[7] == 0).ok_or("its version is not a number")?;
        if !VERSIONS.contains(&version) {
            return Err(format!("DEX version {version:03} is not supported (035 to 041 are)"));
        }
        let word = |offset: usize| Cursor::at(own, offset)?.u32();
        if word(0x28)? != 0x1234_5678 {
            return Err("its byte order is not little-endian".into());
        }
        let size = word(0x20)? as usize;
        let end = start.saturating_add(size);
        let container_end = if version >= CONTAINER_VERSION { word(0x70)? as usize } else { end };
        if size < HEADER_SIZE || end > container_end || version >= CONTAINER_VERSION && word(0x74)? as usize != start {
            return Err("the sizes in its header contradict each other".into());
        }
        if container_end > bytes.len() {
            return Err(format!("it is cut off after {} of {container_end} bytes", bytes.len()));
        }
        let table = |what, count: u32, offset: u32, width: usize| {
            let fits = u64::from(offset) + u64::from(count) * width as u64 <= container_end as u64;
            let table = Table { what, offset: offset as usize, width, count };
            if fits { Ok(table) } else { Err(format!("the {what} table lies outside the file")) }
        };
        let listed = |what, at: usize, width| table(what, word(at)?, word(at + 4)?, width);
        // These two tables are known to the map alone.
        let mapped = |what, kind: u16, width| {
            let mut map = Cursor::at(bytes, word(0x34)? as usize)?;
            for _ in 0..map.u32()?.min(64) {
                let (found, _, count, offset) = (map.u16()?, map.u16()?, map.u32()?, map.u32()?);
                if found == kind {
                    return table(what, count, offset, width);
                }
            }
            table(what, 0, 0, width)
        };
        let dex = Dex {
            bytes: bytes.clone(),
            version,
            checksum_matches: simd_adler32::adler32(&&own[12..size]) == word(8)?,
            strings: listed("string", 0x38, 4)?,
            types: listed("type", 0x40, 4)?,
            protos: listed("prototype", 0x48, 12)?,
            fields: listed("field", 0x50, 8)?,
            methods: listed("method", 0x58, 8)?,
            classes: listed("class", 0x60, 32)?,
            call_sites: mapped("call site", 7, 4)?,
            method_handles: mapped("method handle", 8, 8)?,
            string_cache: Cache(OnceLock::new()),
            class_cache: Cache(OnceLock::new()),
            proto_cache: Cache(OnceLock::new()),
        };
        dex.check_text_size()?;
        Ok((dex, end, container_end))
    }

    /// Strings that overlap, or prototypes that repeat a long name, could expand to far more than the file holds.
    fn check_text_size(&self) -> Result<()> {
        let length = |string: u32| self.at(self.row(self.strings, string)?.u32()?)?.uleb();
        let type_length = |index: u32| length(self.row(self.types, index)?.u32()?);
        let mut left = self.bytes.len() as u64 * 8;
        let mut spend = |units: u32| -> Result<()> {
            left = left.checked_sub(u64::from(units) + 1).ok_or("its names add up to far more than its size")?;
            Ok(())
        };
        (0..self.strings.count).try_for_each(|index| spend(length(index)?))?;
        (0..self.types.count).try_for_each(|index| spend(type_length(index)?))?;
        for index in 0..self.protos.count {
            let (parameters, result) = self.proto_types(index)?;
            parameters.chain([result]).try_for_each(|each| spend(type_length(each)?))?;
        }
        Ok(())
    }

    pub fn class_count(&self) -> u32 {
        self.classes.count
    }

    #[inline]
    pub(crate) fn at(&self, offset: u32) -> Result<Cursor<'_>> {
        Cursor::at(&self.bytes, offset as usize)
    }

    #[inline]
    pub(crate) fn row(&self, table: Table, index: u32) -> Result<Cursor<'_>> {
        if index >= table.count {
            return Err(table.missing(index));
        }
        Cursor::at(&self.bytes, table.offset + index as usize * table.width)
    }

    /// Undecoded.
    pub(crate) fn raw_string(&self, index: u32) -> Result<&[u8]> {
        let mut data = self.at(self.row(self.strings, index)?.u32()?)?;
        let units = data.uleb()? as usize;
        // Each UTF-16 unit takes one to three bytes.
        let tail = data.rest.iter().skip(units).take(units.saturating_mul(2) + 1).position(|byte| *byte == 0);
        data.take(units + tail.ok_or_else(|| format!("string {index} has no end"))?)
    }

    pub fn string(&self, index: u32) -> Result<Name> {
        self.string_cache.get(self.strings, index, || Ok(modified_utf8(self.raw_string(index)?).into()))
    }

    pub(crate) fn raw_descriptor(&self, index: u32) -> Result<&[u8]> {
        self.raw_string(self.row(self.types, index)?.u32()?)
    }

    /// Library desugaring ships parts of `java.*` as `j$.*`; they get their own names back.
    pub fn descriptor(&self, index: u32) -> Result<Name> {
        let text = self.string(self.row(self.types, index)?.u32()?)?;
        let desugared = text.trim_start_matches('[').starts_with("Lj$/");
        Ok(if desugared { text.replacen("Lj$/", "Ljava/", 1).into() } else { text })
    }

    /// An internal name, or an array's descriptor.
    pub fn class_name(&self, index: u32) -> Result<Name> {
        self.class_cache.get(self.types, index, || {
            let descriptor = self.descriptor(index)?;
            Ok(cipherlint_ir::descriptor::class_name(&descriptor).map_or_else(|| descriptor.clone(), Name::from))
        })
    }

    pub(crate) fn type_list(&self, offset: u32) -> Result<impl Iterator<Item = u32>> {
        let mut items: &[u8] = &[];
        if offset != 0 {
            let mut list = self.at(offset)?;
            let count = list.u32()? as usize;
            items = list.take(count.saturating_mul(2))?;
        }
        Ok(items.as_chunks().0.iter().map(|pair| u16::from_le_bytes(*pair).into()))
    }

    pub(crate) fn proto_types(&self, index: u32) -> Result<(impl Iterator<Item = u32>, u32)> {
        let mut row = self.row(self.protos, index)?;
        let (_shorty, result, parameters) = (row.u32()?, row.u32()?, row.u32()?);
        Ok((self.type_list(parameters)?, result))
    }

    /// A method descriptor.
    pub fn proto(&self, index: u32) -> Result<Name> {
        self.proto_cache.get(self.protos, index, || {
            let (parameters, result) = self.proto_types(index)?;
            let mut text = String::from("(");
            for parameter in parameters {
                text += &self.descriptor(parameter)?;
            }
            text.push(')');
            text += &self.descriptor(result)?;
            Ok(text.into())
        })
    }

    /// A row of the field or method table: the owner, the type or prototype, and the name.
    #[inline]
    pub(crate) fn member(&self, table: Table, index: u32) -> Result<(u32, u32, u32)> {
        let mut row = self.row(table, index)?;
        Ok((row.u16()?.into(), row.u16()?.into(), row.u32()?))
    }

    pub fn field(&self, index: u32) -> Result<FieldRef> {
        let (owner, kind, name) = self.member(self.fields, index)?;
        Ok(FieldRef { owner: self.class_name(owner)?, name: self.string(name)?, descriptor: self.descriptor(kind)? })
    }

    pub fn method(&self, index: u32) -> Result<MethodRef> {
        let (owner, proto, name) = self.member(self.methods, index)?;
        let (owner, name, descriptor) = (self.class_name(owner)?, self.string(name)?, self.proto(proto)?);
        Ok(MethodRef { owner, name, descriptor, exact: true })
    }
}
