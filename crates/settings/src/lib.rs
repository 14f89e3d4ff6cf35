//! Reads text as people save it, and the settings files that are packaged with a program.

mod text;

pub use text::decode;
