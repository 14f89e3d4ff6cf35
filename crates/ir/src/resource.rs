//! Settings that are packaged with a program, read when a query first needs them.

use std::sync::OnceLock;

use crate::{ArtifactId, Name, Program};

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Setting {
    /// Nested keys are joined with dots. An Android string resource has its id in decimal.
    pub key: Name,
    pub value: Name,
    /// 0 in a binary file.
    pub line: u32,
}

pub type ResourceReader = Box<dyn Fn() -> Result<Vec<Setting>, String> + Send + Sync>;

pub struct Resource {
    pub artifact: ArtifactId,
    /// Its name on the class path, such as `config/app.properties`. Android's strings are `resources.arsc`.
    pub name: Name,
    /// The path to show.
    pub path: Name,
    reader: ResourceReader,
    settings: OnceLock<Vec<Setting>>,
}

impl Resource {
    pub fn new(artifact: ArtifactId, name: Name, path: Name, reader: ResourceReader) -> Resource {
        Resource { artifact, name, path, reader, settings: OnceLock::new() }
    }

    /// In the file's order. A file that cannot be read is a warning, and has none.
    pub fn settings(&self, program: &Program) -> &[Setting] {
        self.settings.get_or_init(|| {
            (self.reader)().unwrap_or_else(|cause| {
                program.warn(self.artifact, format!("{}: {cause}", self.path));
                Vec::new()
            })
        })
    }
}
