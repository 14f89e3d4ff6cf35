//! The package that a manifest declares.

use super::chunks::{Chunk, STRING_POOL};
use super::protobuf::Message;
use crate::bytes::{Cursor, Result};

const XML: [u8; 2] = [3, 0];
const START_ELEMENT: u16 = 0x0102;
const MAX_ATTRIBUTES: usize = 256;

/// Reads `AndroidManifest.xml` as binary XML (apk), protobuf (aab) or text. `None` if it declares no package.
pub fn manifest_package(bytes: &[u8]) -> Result<Option<String>> {
    let text = str::from_utf8(bytes).ok().map(|text| text.trim_start_matches('\u{feff}').trim_start());
    match text.filter(|text| text.starts_with('<') && !text.contains('\u{1a}')) {
        Some(text) => Ok(in_text(text)),
        None if bytes.starts_with(&XML) => in_binary(bytes),
        None => in_protobuf(bytes),
    }
}

fn in_text(text: &str) -> Option<String> {
    let tag = text.split_once("<manifest")?.1.split_once('>')?.0;
    let mut pieces = tag.split(['"', '\'']);
    pieces.find(|before| before.trim().strip_suffix('=').map(str::trim) == Some("package"))?;
    pieces.next().map(String::from)
}

fn in_binary(bytes: &[u8]) -> Result<Option<String>> {
    let mut strings = None;
    for chunk in Chunk::first(bytes)?.children() {
        let chunk = chunk?;
        match (chunk.kind, strings) {
            (STRING_POOL, None) => strings = Some(chunk),
            (START_ELEMENT, Some(strings)) => {
                let mut element = Cursor::at(chunk.body, 8)?;
                let [start, size, count] = [element.u16()?, element.u16()?, element.u16()?].map(usize::from);
                for number in 0..count.min(MAX_ATTRIBUTES) {
                    let mut attribute = Cursor::at(chunk.body, start + number * size)?;
                    let (namespace, name, raw) = (attribute.u32()?, attribute.u32()?, attribute.u32()?);
                    if namespace == u32::MAX && strings.string(name)? == "package" {
                        let (_type, typed) = (attribute.u32()?, attribute.u32()?);
                        return strings.string(if raw == u32::MAX { typed } else { raw }).map(Some);
                    }
                }
                return Ok(None);
            }
            _ => {}
        }
    }
    Err("it has no element".into())
}

/// Field numbers are those of `XmlNode`, `XmlElement` and `XmlAttribute` in aapt2's `Resources.proto`.
fn in_protobuf(bytes: &[u8]) -> Result<Option<String>> {
    let attributes = Message::parse(bytes)?.child(1)?.children(4)?;
    let package = attributes.iter().find(|attribute| attribute.bytes(2) == Some(b"package"));
    Ok(package.and_then(|attribute| attribute.bytes(3)).map(|value| String::from_utf8_lossy(value).into()))
}
