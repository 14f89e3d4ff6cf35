//! Just enough of the protobuf wire format for the manifest and the resource table of an app bundle.

use crate::bytes::{Cursor, Result};

#[derive(Default)]
pub(super) struct Message<'a> {
    /// Each field's number, with its value as a number or as bytes.
    fields: Vec<(u64, u64, &'a [u8])>,
}

impl<'a> Message<'a> {
    pub fn parse(bytes: &'a [u8]) -> Result<Message<'a>> {
        let (mut data, mut fields) = (Cursor { rest: bytes }, Vec::new());
        while !data.rest.is_empty() {
            let tag = data.leb(64)?.0;
            let (number, length) = match tag & 7 {
                0 => (data.leb(64)?.0, 0),
                1 => (0, 8),
                2 => (0, data.uleb()? as usize),
                5 => (0, 4),
                _ => return Err("it is not a protobuf message".into()),
            };
            fields.push((tag >> 3, number, data.take(length)?));
        }
        Ok(Message { fields })
    }

    pub fn bytes(&self, field: u64) -> Option<&'a [u8]> {
        self.fields.iter().rfind(|each| each.0 == field).map(|each| each.2)
    }

    pub fn number(&self, field: u64) -> u32 {
        self.fields.iter().rfind(|each| each.0 == field).map_or(0, |each| each.1 as u32)
    }

    /// Empty if absent.
    pub fn child(&self, field: u64) -> Result<Message<'a>> {
        Message::parse(self.bytes(field).unwrap_or_default())
    }

    pub fn children(&self, field: u64) -> Result<Vec<Message<'a>>> {
        self.fields.iter().filter(|each| each.0 == field).map(|each| Message::parse(each.2)).collect()
    }
}
