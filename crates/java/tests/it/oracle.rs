//! Lowers every method of some source, and compares the result with what javac made of the same code.

use std::collections::BTreeSet;
use std::path::PathBuf;

use cipherlint_ir::{Access, CallKind, ClassId, Mention, MethodRef, Op, Program, Usage};
use cipherlint_load::LoadOptions;
use rayon::prelude::*;

#[derive(Default)]
pub struct Comparison {
    pub bodies: usize,
    /// Warnings, and bodies that break an invariant.
    pub failures: Vec<String>,
    /// How many facts javac's classes have: members, supertypes, and each call with its line.
    pub facts: usize,
    /// Each begins with `-` if only the classes have it, and with `+` if only the source does.
    pub differences: Vec<String>,
}

pub fn load(paths: &[PathBuf], classpath: &[PathBuf]) -> (Program, Vec<String>) {
    let options =
        LoadOptions { paths: paths.into(), classpath: classpath.into(), include_tests: true, ..Default::default() };
    let loaded = cipherlint_load::load(&options, &|_, _| {});
    (loaded.program, loaded.problems.into_iter().map(|problem| problem.message).collect())
}

/// Classes that `compiled` lacks are only checked against the IR's invariants.
pub fn compare(source: &Program, compiled: &Program) -> Comparison {
    let units: Vec<_> = source.unit_ids().collect();
    let classes = units.into_par_iter().flat_map_iter(|unit| source.classes_of(unit));
    let each = classes.map(|class| compare_class(source, class, compiled));
    let mut all = each.reduce(Comparison::default, |mut all, mut next| {
        all.failures.append(&mut next.failures);
        all.differences.append(&mut next.differences);
        Comparison { bodies: all.bodies + next.bodies, facts: all.facts + next.facts, ..all }
    });
    all.failures.extend(source.warnings().into_iter().map(|(_, message)| message));
    all
}

fn compare_class(source: &Program, class: ClassId, compiled: &Program) -> Comparison {
    let name = &source.class(class).name;
    let mut result = Comparison::default();
    let ours = facts(source, class, &mut result);
    match compiled.find_class(name, None) {
        Some(twin) => {
            let theirs = facts(compiled, twin, &mut Comparison::default());
            result.facts = theirs.len();
            result.differences.extend(theirs.difference(&ours).map(|fact| format!("- {name}: {fact}")));
            result.differences.extend(ours.difference(&theirs).map(|fact| format!("+ {name}: {fact}")));
        }
        None if name.split_once('$').is_some_and(|(outer, _)| compiled.find_class(outer, None).is_some()) => {
            result.differences.push(format!("+ {name}: the class"));
        }
        None => {}
    }
    result
}

/// What either side writes for a construct that the other expresses differently.
fn is_scaffolding(method: &MethodRef) -> bool {
    let is_generated = method.name.contains('$') || method.owner.starts_with('[');
    let by_name =
        ["desiredAssertionStatus", "requireNonNull", "ordinal", "hashCode", "getClass"].contains(&&*method.name);
    let by_owner = [
        "AssertionError",
        "MatchException",
        "IncompatibleClassChangeError",
        "StringBuilder",
        "invoke/MethodHandle",
        "invoke/VarHandle",
    ];
    let is_text = &*method.owner == "java/lang/String" && method.descriptor.starts_with("(Ljava/lang/Object;)");
    is_generated
        || by_name
        || is_text
        || method.owner.strip_prefix("java/lang/").is_some_and(|it| by_owner.contains(&it))
}

/// javac gives these the line of whatever came before them.
fn has_no_line_of_its_own(method: &MethodRef) -> bool {
    let implied = ["<init>", "valueOf", "iterator", "hasNext", "next", "close", "addSuppressed"];
    implied.contains(&&*method.name) || method.name.ends_with("Value")
}

fn facts(program: &Program, id: ClassId, checks: &mut Comparison) -> BTreeSet<String> {
    let class = program.class(id);
    let mut facts: BTreeSet<String> = class.supertypes().map(|name| format!("extends {name}")).collect();
    for field in class.fields.iter().filter(|field| !field.access.has(Access::SYNTHETIC)) {
        let constant = field.constant.as_ref().filter(|_| field.access.has(Access::STATIC));
        facts.insert(format!("field {} {} {constant:?}", field.name, field.descriptor));
    }
    let mut indexed = BTreeSet::new();
    // The order of captured variables is javac's own affair.
    let signature = |owner: &str, name: &str, descriptor: &str| {
        let is_local = owner.split('$').skip(1).any(|part| part.starts_with(|first: char| first.is_ascii_digit()));
        format!("{owner}.{name}{}", if is_local && name == "<init>" { "" } else { descriptor })
    };
    for (index, method) in class.methods.iter().enumerate() {
        if !method.access.has(Access::SYNTHETIC) && &*method.name != "<clinit>" {
            facts.insert(format!("method {}", signature(&class.name, &method.name, &method.descriptor)));
        }
        if !method.has_body() || method.access.has(Access::BRIDGE) || &*method.name == "$deserializeLambda$" {
            continue;
        }
        checks.bodies += 1;
        let lifted = class.lifter.lift(index, program).and_then(|body| cipherlint_ir::verify(&body).map(|()| body));
        let note =
            |cause| checks.failures.push(format!("{}.{}{}: {cause}", class.name, method.name, method.descriptor));
        let Ok(body) = lifted.map_err(note) else { continue };
        let mentions = |usage, owner, name| {
            class.bodies_mentioning(&[Mention::new(usage, name, std::slice::from_ref(owner))]).contains(&index)
        };
        for inst in &body.insts {
            let (target, is_static, line) = match &inst.op {
                Op::Call(call) => (&call.method, call.kind == CallKind::Static, inst.position.line),
                Op::Lambda(lambda) => {
                    facts.insert(format!("lambda {}.{}", lambda.interface, lambda.name));
                    continue;
                }
                Op::GetField { field, .. } | Op::PutField { field, .. } => {
                    let usage = if matches!(inst.op, Op::GetField { .. }) { Usage::Load } else { Usage::Store };
                    let is_constant =
                        || program.resolve_field(field, id.unit).is_some_and(|it| program.field(it).constant.is_some());
                    if !field.name.contains('$')
                        && &*field.name != "TYPE"
                        && !is_constant()
                        && !mentions(usage, &field.owner, &field.name)
                    {
                        checks.failures.push(format!("{}.{} does mention {}", class.name, method.name, field.name));
                    }
                    continue;
                }
                _ => continue,
            };
            if !mentions(Usage::Call, &target.owner, &target.name) && class.source_path.is_some() {
                checks.failures.push(format!("{}.{} does mention {}", class.name, method.name, target.name));
            }
            if class.source_path.is_some() && !is_scaffolding(target) && !has_no_line_of_its_own(target) {
                indexed.insert((target.owner.clone(), target.name.clone()));
            }
            if !is_scaffolding(target) {
                let line = if has_no_line_of_its_own(target) { String::new() } else { format!(" at {line}") };
                let form = if !target.exact {
                    "inexact"
                } else if is_static {
                    "static"
                } else {
                    "call"
                };
                facts.insert(format!("{form} {}{line}", signature(&target.owner, &target.name, &target.descriptor)));
            }
        }
    }
    for (owner, name) in indexed.into_iter().filter(|(owner, _)| &**owner != "?") {
        if !program.units_mentioning([&*owner], &name).contains(&id.unit) {
            facts.insert(format!("unindexed {owner}.{name}"));
        }
    }
    facts
}
