//! Sorts what was found by the part that reads it.

use std::sync::Arc;

use cipherlint_input::{self as input, Artifact, Kind, Shape};
use cipherlint_ir::{ArtifactId, Name, ProgramBuilder, Role};
use rustc_hash::FxHashSet;

use crate::front_end::InputFile;

#[derive(Default)]
pub(crate) struct Gathered {
    /// An artifact's index is its id. Class files stay in here, as there can be very many.
    pub artifacts: Vec<Arc<Artifact>>,
    pub java: Vec<InputFile>,
    /// Source that a jar holds beside its own classes: it is shown, and the classes are scanned.
    pub bundled_java: Vec<InputFile>,
    pub other_source: Vec<InputFile>,
    pub android: Vec<InputFile>,
    pub settings: Vec<InputFile>,
    class_files: usize,
}

pub(crate) fn role(role: input::Role) -> Role {
    match role {
        input::Role::Application => Role::Application,
        input::Role::Dependency => Role::Dependency,
        input::Role::Test => Role::Test,
    }
}

impl Gathered {
    /// `builder` must have no artifacts yet.
    pub fn new(artifacts: Vec<Artifact>, builder: &mut ProgramBuilder) -> Gathered {
        let mut gathered = Gathered::default();
        let mut bundle = ArtifactId(0);
        for artifact in artifacts {
            let name = Name::from(artifact.name.as_str());
            let id = builder.add_artifact(name.clone());
            if !matches!(artifact.shape, Shape::Archive { depth: 1.. }) {
                bundle = id;
            }
            let compiled = std::cell::LazyCell::new(|| {
                let names = artifact.entries.iter().filter(|_| matches!(artifact.shape, Shape::Archive { .. }));
                names.filter_map(|entry| entry.name.strip_suffix(".class")).collect::<FxHashSet<_>>()
            });
            for entry in &artifact.entries {
                let list = match entry.kind {
                    Kind::Class => {
                        gathered.class_files += 1;
                        continue;
                    }
                    Kind::Java if compiled.contains(entry.name.trim_end_matches(".java")) => &mut gathered.bundled_java,
                    Kind::Java => &mut gathered.java,
                    Kind::OtherSource => &mut gathered.other_source,
                    Kind::Dex | Kind::AndroidResource => &mut gathered.android,
                    Kind::Settings => &mut gathered.settings,
                };
                list.push(InputFile {
                    artifact: id,
                    artifact_name: name.clone(),
                    bundle,
                    role: role(entry.role),
                    name: (*entry.name).into(),
                    path: artifact.path_of(entry).into(),
                    blob: entry.blob.clone(),
                });
            }
            drop(compiled);
            gathered.artifacts.push(Arc::new(artifact));
        }
        gathered
    }

    pub fn ids(&self) -> impl Iterator<Item = ArtifactId> + use<> {
        (0..self.artifacts.len() as u32).map(ArtifactId)
    }

    pub fn artifact(&self, file: &InputFile) -> &Artifact {
        &self.artifacts[file.artifact.0 as usize]
    }

    /// The number of files that front ends will index.
    pub fn work(&self) -> u64 {
        (self.class_files + self.java.len() + self.android.len()) as u64
    }
}
