//! Indexes class files, in parallel within each artifact too.

use std::collections::BTreeMap;
use std::hash::BuildHasher;
use std::sync::{Arc, LazyLock};

use cipherlint_input::{Artifact, BlobReader, Kind};
use cipherlint_ir::{ArtifactId, Class, Key, Loader, Name, Program, ProgramBuilder, Role, Unit, UnitId};
use cipherlint_jvm::Indexer;
use cipherlint_model::{Problem, ProblemLevel};
use rayon::prelude::*;
use rustc_hash::{FxBuildHasher, FxHashSet};

use crate::front_end::Context;
use crate::gather::{self, Gathered};

/// Entries for one task: enough to pay for opening the archive, few enough to share a small one between threads.
const BATCH: usize = 256;
/// Problems named for one artifact; damage to one stretch of an archive can break thousands of entries.
const MAX_NAMED: usize = 50;

pub(crate) struct IndexedClass {
    /// An index into its artifact's entries.
    pub entry: u32,
    pub name: Name,
    pub role: Role,
    /// The [`file_hash`] of its source file's name, where that is recorded and is no Java file.
    pub other_source: Option<u32>,
    /// Whether it has calls that Groovy's runtime resolves by name, which no front end can follow.
    pub has_dynamic_calls: bool,
    /// Of [`IndexedClass::root`].
    root_length: u32,
    keys: Box<[Key]>,
}

pub(crate) fn file_hash(path: &str) -> u32 {
    FxBuildHasher.hash_one(path.rsplit(['/', '\\']).next()) as u32
}

fn mentions_dynamic_calls(keys: &[Key]) -> bool {
    static THROUGH: LazyLock<[Key; 4]> = LazyLock::new(|| {
        [
            ("v7/IndyInterface", "bootstrap"),
            ("v8/IndyInterface", "bootstrap"),
            ("callsite/CallSite", "call"),
            ("callsite/CallSite", "callConstructor"),
        ]
        .map(|(owner, name)| Key::member(owner.as_bytes(), name.as_bytes()))
    });
    THROUGH.iter().any(|key| keys.iter().fold(false, |any, each| any | (each == key)))
}

impl IndexedClass {
    /// The folder in its artifact where its package's folders start.
    pub fn root<'a>(&self, artifact: &'a Artifact) -> &'a str {
        match self.root_length as usize {
            // Nearly always, and then the entry need not be fetched from memory.
            0 => "",
            length => &artifact.entries[self.entry as usize].name[..length],
        }
    }
}

/// The length of the root in a class's path, and the class's name, which nearly always is a part of that path.
fn root_and_name(path: &Name, class: &str) -> (u32, Name) {
    let stem = path.bytes().rposition(|byte| byte == b'.').map_or(&**path, |dot| &path[..dot]);
    match stem.strip_suffix(class).filter(|root| root.is_empty() || root.ends_with('/')) {
        Some(root) => (root.len() as u32, path.substr(root.len()..stem.len())),
        None => (0, class.into()),
    }
}

/// The classes of each artifact.
pub(crate) fn index(
    artifacts: &[Arc<Artifact>],
    context: &Context,
    problems: &mut Vec<Problem>,
) -> Vec<Vec<IndexedClass>> {
    let starts = |artifact: &Artifact| (0..artifact.entries.len()).step_by(BATCH);
    let tasks: Vec<(usize, usize)> =
        artifacts.iter().enumerate().flat_map(|(id, each)| starts(each).map(move |start| (id, start))).collect();
    let run = |tools: &mut _, (id, start): &(usize, usize)| index_batch(&artifacts[*id], *start, tools, context);
    let batches: Vec<_> = tasks.par_iter().with_max_len(16).map_init(Default::default, run).collect();

    let mut classes: Vec<_> = artifacts.iter().map(|artifact| Vec::with_capacity(artifact.entries.len())).collect();
    let mut failures: BTreeMap<usize, Vec<Problem>> = BTreeMap::new();
    for ((id, _), (indexed, failed)) in tasks.into_iter().zip(batches) {
        classes[id].extend(indexed);
        failed.into_iter().for_each(|problem| failures.entry(id).or_default().push(problem));
    }
    for (id, mut failed) in failures {
        let unnamed = failed.split_off(failed.len().min(MAX_NAMED));
        let artifact = artifacts[id].name.clone();
        let message = format!("{artifact}: {} more classes cannot be read", unnamed.len());
        let level = unnamed.iter().map(|problem| problem.level).max();
        problems.extend(failed.into_iter().chain(level.map(|level| Problem { level, artifact, message })));
    }
    classes
}

fn index_batch(
    artifact: &Artifact,
    start: usize,
    (reader, indexer): &mut (BlobReader, Indexer),
    context: &Context,
) -> (Vec<IndexedClass>, Vec<Problem>) {
    let (mut classes, mut problems) = (Vec::with_capacity(BATCH), Vec::new());
    let batch = artifact.entries.iter().enumerate().skip(start).take(BATCH).filter(|(_, it)| it.kind == Kind::Class);
    for (index, entry) in batch.clone().take_while(|_| !context.out_of_time()) {
        let (level, cause) = match reader.read(&entry.blob).map(|bytes| indexer.index(bytes)) {
            Ok(Ok(summary)) => {
                // Shrinkers record a name without an extension.
                let other_source = summary.source_file.filter(|name| name.contains('.') && !name.ends_with(".java"));
                let (role, other_source) = (gather::role(entry.role), other_source.map(|name| file_hash(&name)));
                let (root_length, name) = root_and_name(&entry.name, &summary.name);
                let has_dynamic_calls = other_source.is_some() && mentions_dynamic_calls(&summary.keys);
                let class = IndexedClass {
                    entry: index as u32,
                    name,
                    role,
                    other_source,
                    has_dynamic_calls,
                    root_length,
                    keys: summary.keys,
                };
                classes.extend((!summary.is_module).then_some(class));
                continue;
            }
            Ok(Err(cause)) => (ProblemLevel::Warning, not_analysed(cause)),
            Err(cause) => (ProblemLevel::Error, cause),
        };
        let message = format!("{}: {cause}", artifact.path_of(entry));
        problems.push(Problem { level, artifact: artifact.name.clone(), message });
    }
    context.advance(batch.count());
    (classes, problems)
}

fn not_analysed(cause: &str) -> String {
    format!("the class was not analysed: {cause}")
}

struct ClassLoader(Arc<Artifact>);

impl Loader for ClassLoader {
    fn load(&self, token: u32, _: UnitId, _: &Program) -> Result<Vec<Class>, String> {
        let entry = &self.0.entries[token as usize];
        let class = entry.blob.read_with(|bytes| cipherlint_jvm::parse(bytes).map_err(not_analysed)).flatten();
        class.map(|class| vec![class]).map_err(|cause| format!("{}: {cause}", self.0.path_of(entry)))
    }
}

pub(crate) fn into_units<'a>(
    files: &'a Gathered,
    mut classes: Vec<Vec<IndexedClass>>,
    builder: &mut ProgramBuilder,
) -> impl Iterator<Item = (Unit, Box<[Key]>)> + use<'a> {
    let artifacts = || files.ids().zip(&files.artifacts);
    let scopes: Vec<_> = artifacts()
        .zip(&mut classes)
        .map(|((id, artifact), classes)| separate_roots(id, artifact, classes, builder))
        .collect();
    artifacts().zip(classes).zip(scopes).flat_map(|(((id, artifact), classes), scopes)| {
        let loader: Arc<dyn Loader> = Arc::new(ClassLoader(artifact.clone()));
        classes.into_iter().map(move |class| {
            let artifact = if scopes.is_empty() { id } else { scopes[class.root(artifact)] };
            let (role, token) = (class.role, class.entry);
            (Unit { artifact, role, declares: [class.name].into(), loader: loader.clone(), token }, class.keys)
        })
    })
}

/// Where an artifact has classes of one name in several roots, as a multi-release jar has, each root becomes an
/// artifact of its own, so that its classes find each other first.
fn separate_roots<'a>(
    id: ArtifactId,
    artifact: &'a Artifact,
    classes: &mut [IndexedClass],
    builder: &mut ProgramBuilder,
) -> BTreeMap<&'a str, ArtifactId> {
    let mut scopes = BTreeMap::new();
    let mut names = FxHashSet::default();
    let first = classes.first().map(|class| class.root(artifact));
    if classes.iter().all(|it| Some(it.root(artifact)) == first) || classes.iter().all(|it| names.insert(&it.name)) {
        return scopes;
    }
    classes.sort_by_key(|class| class.root(artifact));
    let is_multi_release = classes.iter().any(|class| class.root(artifact).contains("META-INF/versions/"));
    for root in classes.iter().map(|class| class.root(artifact)) {
        let is_main = root.is_empty() || is_multi_release && scopes.is_empty();
        scopes.entry(root).or_insert_with(|| match is_multi_release {
            _ if is_main => id,
            true => builder.add_artifact(artifact.name.as_str().into()),
            false => builder.add_artifact([&artifact.prefix, root.trim_end_matches('/')].concat().into()),
        });
    }
    scopes
}
