//! Finds the source text behind a location.

use std::sync::Arc;

#[derive(Default)]
pub struct Sources {}

impl Sources {
    /// Every source file that [`Sources::text`] can give.
    pub fn paths(&self) -> Vec<String> {
        Vec::new()
    }

    /// The path of the source of `class` (dotted), whose recorded file name is `file`.
    pub fn locate(&self, _artifact: &str, _class: &str, _file: &str) -> Option<String> {
        None
    }

    /// The decoded text of a source or settings file.
    pub fn text(&self, _path: &str) -> Option<Arc<str>> {
        None
    }
}
