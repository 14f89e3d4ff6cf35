//! Reads text as people save it, and the settings files that are packaged with a program.

mod properties;
mod text;
mod yaml;

use cipherlint_ir::Setting;
pub use text::decode;

/// Reads a `.properties` or YAML file, told apart by `name`. A key may come more than once: the last one counts
/// within a document, and documents follow each other. The error gives the line and the cause.
/// A file of any other kind, such as a key, has no settings.
pub fn read(name: &str, bytes: Vec<u8>) -> Result<Vec<Setting>, String> {
    let extension = name.rsplit('.').next().unwrap_or_default();
    if !["properties", "yml", "yaml"].iter().any(|known| extension.eq_ignore_ascii_case(known)) {
        return Ok(Vec::new());
    }
    let text = decode(bytes).replace("\r\n", "\n").replace('\r', "\n");
    if extension.eq_ignore_ascii_case("properties") { properties::read(&text) } else { yaml::read(&text) }
}
