//! What an app holds beside its code: the manifest, string resources, and other people's libraries.

mod chunks;
mod libraries;
mod manifest;
mod protobuf;
mod strings;

pub use libraries::is_library;
pub use manifest::manifest_package;
pub use strings::string_resources;
