//! The members that Lombok's annotations generate.

use cipherlint_ir::{Access, Name};

use super::members::Draft;
use super::*;
use crate::syntax::{AnnotationUse, FieldDecl, ImportKind, MethodDecl, Modifiers, Span};

#[derive(Clone, Copy)]
struct Annotation<'f>(&'f File, &'f AnnotationUse);

impl<'f> Annotation<'f> {
    /// An argument as written, without its quotes.
    fn argument(self, name: &str) -> Option<&'f str> {
        let Annotation(file, annotation) = self;
        let is_named = |given: &str| given == name || given.is_empty() && name == "value";
        let (_, code) = annotation.arguments.iter().find(|(given, _)| is_named(file.text.get(*given)))?;
        Some(file.text.get(code.span).trim_matches('"'))
    }

    fn flag(self, name: &str) -> Option<bool> {
        self.argument(name).map(|value| value == "true")
    }

    /// `None` for `AccessLevel.NONE`.
    fn access(self, argument: &str) -> Option<Access> {
        match self.argument(argument).and_then(|level| level.rsplit('.').next()) {
            Some("NONE") => None,
            Some("PRIVATE") => Some(Access::PRIVATE),
            Some("PROTECTED") => Some(Access::PROTECTED),
            Some("PACKAGE" | "MODULE") => Some(Access::default()),
            _ => Some(Access::PUBLIC),
        }
    }
}

impl File {
    /// Whether `path` means Lombok's `name`, and not a namesake such as Spring's `Value`.
    pub fn is_lombok_name(&self, path: &[Span], name: &str) -> bool {
        if !self.mentions_lombok || path.last().is_none_or(|last| self.text.get(*last) != name) {
            return false;
        }
        let first = self.text.get(path[0]);
        let mut imports = self.imports_of(first).map(|(import, path)| (import.kind, path.first() == Some(&"lombok")));
        first == "lombok"
            || imports.find(|(kind, is_its)| *is_its || *kind == ImportKind::Single).is_some_and(|it| it.1)
    }
}

fn find<'f>(file: &'f File, modifiers: &'f Modifiers, name: &str) -> Option<Annotation<'f>> {
    let found = modifiers.annotations.iter().find(|annotation| file.is_lombok_name(&annotation.path, name));
    found.map(|annotation| Annotation(file, annotation))
}

fn on_class<'f>(class: &'f ClassSym, name: &str) -> Option<Annotation<'f>> {
    let Declared { file, decl } = class.declared.as_ref()?;
    find(file, &decl.modifiers, name)
}

pub fn is_utility_class(class: &ClassSym) -> bool {
    on_class(class, "UtilityClass").is_some()
}

/// A `@Builder` on a class, or on one of its constructors or static methods.
struct Builder<'f> {
    annotation: Annotation<'f>,
    name: Name,
    method: Option<(usize, &'f MethodDecl)>,
}

fn builders(class: &ClassSym) -> Vec<Builder<'_>> {
    let Some(Declared { file, decl }) = class.declared.as_ref().filter(|it| it.file.mentions_lombok) else {
        return Vec::new();
    };
    let on_methods = decl
        .methods
        .iter()
        .enumerate()
        .filter_map(|method| Some((find(file, &method.1.modifiers, "Builder")?, Some(method))));
    let on_itself = on_class(class, "Builder").or_else(|| on_class(class, "SuperBuilder"));
    let builder = |(annotation, method)| {
        let default = || format!("{}Builder", file.text.get(decl.name)).into();
        Builder {
            annotation,
            name: Annotation::argument(annotation, "builderClassName").map_or_else(default, Name::from),
            method,
        }
    };
    on_itself.map(|annotation| (annotation, None)).into_iter().chain(on_methods).map(builder).collect()
}

/// The simple names of the builder classes inside `class`.
pub fn builder_names(class: &ClassSym) -> Vec<Name> {
    builders(class).into_iter().map(|builder| builder.name).collect()
}

fn capitalised(name: &str) -> String {
    let mut characters = name.chars();
    characters.next().into_iter().flat_map(char::to_uppercase).chain(characters).collect()
}

fn declaration<'d>(declared: &'d Declared, field: &FieldSym) -> Option<&'d FieldDecl> {
    field.decl.map(|index| &declared.decl.fields[index])
}

fn has_default(declared: &Declared, field: &FieldSym) -> bool {
    declaration(declared, field)
        .is_some_and(|it| it.initializer.is_some() && find(&declared.file, &it.modifiers, "Default").is_some())
}

fn is_initialised(declared: &Declared, field: &FieldSym) -> bool {
    declaration(declared, field).is_some_and(|field| field.initializer.is_some()) && !has_default(declared, field)
}

/// Whether an all-arguments constructor sets it.
fn is_settable(declared: &Declared, field: &FieldSym) -> bool {
    !(field.is_static()
        || field.name.starts_with('$')
        || field.access.has(Access::FINAL) && is_initialised(declared, field))
}

pub(super) fn add_members(draft: &mut Draft) {
    adjust_modifiers(draft);
    for field in 0..draft.fields.len() {
        add_accessors(draft, field);
    }
    add_constructors(draft);
    for builder in builders(draft.class) {
        add_builder_entry(draft, &builder);
    }
    if let Some(outer) = &draft.class.outer {
        let simple = draft.class.name.get(outer.name.len() + 1..);
        for builder in builders(outer).iter().filter(|builder| Some(&*builder.name) == simple) {
            add_builder_members(draft, outer, builder);
        }
    }
}

fn adjust_modifiers(draft: &mut Draft) {
    let (class, declared) = (draft.class, draft.declared);
    let make_final = on_class(class, "FieldDefaults").and_then(|defaults| defaults.flag("makeFinal"));
    if on_class(class, "Value").is_some() || make_final == Some(true) {
        for field in draft.fields.iter_mut().filter(|field| !field.is_static()) {
            let is_exempt =
                declaration(declared, field).and_then(|it| find(&declared.file, &it.modifiers, "NonFinal")).is_some();
            // A default is no constant: the builder can replace it.
            if !is_exempt && !has_default(declared, field) {
                field.access = field.access | Access::FINAL;
            }
        }
    }
    draft
        .fields
        .iter_mut()
        .filter(|field| has_default(declared, field))
        .for_each(|field| field.access.0 &= !Access::FINAL.0);
    if is_utility_class(class) {
        draft.fields.iter_mut().for_each(|field| field.access = field.access | Access::STATIC);
        let methods = draft.methods.iter_mut().filter(|method| !method.is_constructor());
        methods.for_each(|method| method.access = method.access | Access::STATIC);
    }
}

fn settable_fields(draft: &Draft) -> Vec<usize> {
    (0..draft.fields.len()).filter(|field| is_settable(draft.declared, &draft.fields[*field])).collect()
}

fn add_accessors(draft: &mut Draft, index: usize) {
    let (class, declared, field) = (draft.class, draft.declared, &draft.fields[index]);
    let Some(written) = declaration(declared, field) else { return };
    let (is_static, ty, name) = (field.is_static(), field.ty.clone(), field.name.clone());
    let is_mutable = !field.access.has(Access::FINAL) && on_class(class, "Value").is_none();
    let nearest =
        |name: &str| find(&declared.file, &written.modifiers, name).or(on_class(class, name).filter(|_| !is_static));
    let access = |name: &str, implied_by: &[&str]| {
        let is_implied = !is_static && implied_by.iter().any(|bundle| on_class(class, bundle).is_some());
        let access = nearest(name).map_or(is_implied.then_some(Access::PUBLIC), |given| given.access("value"))?;
        Some(if is_static { access | Access::STATIC } else { access })
    };
    let is_fluent = nearest("Accessors").and_then(|style| style.flag("fluent")).unwrap_or(false);
    let is_chained = nearest("Accessors").and_then(|style| style.flag("chain")).unwrap_or(is_fluent) && !is_static;
    let is_boolean = ty.primitive() == Some(b'Z');
    let property = name.strip_prefix("is").filter(|rest| is_boolean && rest.starts_with(char::is_uppercase));
    let property = capitalised(property.unwrap_or(&name));
    let named = |prefix: &str| if is_fluent { name.to_string() } else { format!("{prefix}{property}") };
    let own = draft.resolver.own_type(class);
    if let Some(access) = access("Getter", &["Data", "Value"]) {
        draft.add(&named(if is_boolean { "is" } else { "get" }), access, Vec::new(), ty.clone(), Origin::Getter(index));
    }
    if let Some(access) = access("Setter", &["Data"]).filter(|_| is_mutable) {
        let result = if is_chained { own.clone() } else { Type::VOID };
        draft.add(&named("set"), access, vec![ty.clone()], result, Origin::Setter(index));
    }
    if let Some(access) = access("With", &[]).filter(|_| !is_static) {
        let parts = settable_fields(draft).into_iter().map(|field| (field != index).then_some(field)).collect();
        draft.add(&format!("with{property}"), access, vec![ty], own, Origin::Copy(parts));
    }
}

fn add_constructors(draft: &mut Draft) {
    let (class, declared) = (draft.class, draft.declared);
    let all = settable_fields(draft);
    let is_required = |field: &FieldSym| {
        let modifiers = declaration(declared, field).map(|field| &field.modifiers);
        let is_non_null = modifiers.and_then(|modifiers| find(&declared.file, modifiers, "NonNull")).is_some();
        !is_initialised(declared, field) && (field.access.has(Access::FINAL) || is_non_null)
    };
    let required: Vec<usize> = all.iter().copied().filter(|field| is_required(&draft.fields[*field])).collect();
    let add = |draft: &mut Draft, annotation: Annotation, fields: &[usize]| {
        let access = annotation.access("access").unwrap_or_default();
        draft.add_constructor(access, fields.to_vec());
        if let Some(factory) = annotation.argument("staticName").or(annotation.argument("staticConstructor")) {
            let parameters = fields.iter().map(|field| draft.fields[*field].ty.clone()).collect();
            draft.add(factory, access | Access::STATIC, parameters, Type::class(class.name.clone()), Origin::Factory);
        }
    };
    let explicit =
        [("NoArgsConstructor", &[][..]), ("RequiredArgsConstructor", &required), ("AllArgsConstructor", &all)];
    for (name, fields) in explicit {
        on_class(class, name).into_iter().for_each(|annotation| add(draft, annotation, fields));
    }
    for (name, fields) in [("Builder", &all), ("Value", &all), ("Data", &required)] {
        if let Some(annotation) = on_class(class, name).filter(|_| !draft.has_constructor()) {
            add(draft, annotation, fields);
        }
    }
    // The real one takes the builder; this one has the same effect on the class's own fields.
    on_class(class, "SuperBuilder").into_iter().for_each(|annotation| add(draft, annotation, &all));
}

fn add_builder_entry(draft: &mut Draft, builder: &Builder) {
    let ty = Type::class(format!("{}${}", draft.class.name, builder.name));
    let entry = builder.annotation.argument("builderMethodName").unwrap_or("builder");
    draft.add(entry, Access::PUBLIC | Access::STATIC, Vec::new(), ty.clone(), Origin::Factory);
    if builder.annotation.flag("toBuilder") == Some(true) {
        draft.add("toBuilder", Access::PUBLIC, Vec::new(), ty, Origin::ToBuilder(settable_fields(draft)));
    }
    for index in settable_fields(draft) {
        let field = &draft.fields[index];
        if has_default(draft.declared, field) {
            let (name, ty) = (format!("$default${}", field.name), field.ty.clone());
            draft.add(&name, Access::STATIC, Vec::new(), ty, Origin::DefaultValue(index));
        }
    }
}

fn add_builder_members(draft: &mut Draft, outer: &std::sync::Arc<ClassSym>, builder: &Builder) {
    let Some(declared) = &outer.declared else { return };
    let members = draft.resolver.members(outer);
    let target = builder.method.and_then(|(index, decl)| Some((members.methods.get(index)?, decl)));
    let properties: Vec<(FieldSym, bool)> = match target {
        Some((method, decl)) => (decl.parameters.iter().zip(&method.parameters))
            .map(|(it, ty)| {
                (FieldSym::new(declared.file.text.get(it.name), Access::PRIVATE, ty.clone(), it.name.start), false)
            })
            .collect(),
        None => (members.fields.iter().filter(|field| is_settable(declared, field)))
            .map(|it| {
                (FieldSym::new(it.name.clone(), Access::PRIVATE, it.ty.clone(), it.at), has_default(declared, it))
            })
            .collect(),
    };
    let (mut fields, mut defaults) = (Vec::new(), Vec::new());
    for (field, has_default) in properties {
        let setter = match builder.annotation.argument("setterPrefix") {
            Some(prefix) => format!("{prefix}{}", capitalised(&field.name)),
            None => field.name.to_string(),
        };
        let ty = field.ty.clone();
        let index = draft.fields.iter().position(|written| written.name == field.name).unwrap_or_else(|| {
            draft.fields.push(field);
            draft.fields.len() - 1
        });
        draft.add(&setter, Access::PUBLIC, vec![ty], Type::class(draft.class.name.clone()), Origin::Setter(index));
        fields.push(index);
        defaults.extend(has_default.then_some(index));
    }
    draft.add("<init>", Access::default(), Vec::new(), Type::VOID, Origin::BuilderConstructor(defaults));
    let (result, origin) = match target.filter(|(method, _)| !method.is_constructor()) {
        Some((method, _)) => (method.result.clone(), Origin::BuildThrough(method.name.clone(), fields)),
        None => (Type::class(outer.name.clone()), Origin::Copy(fields.into_iter().map(Some).collect())),
    };
    draft.add(
        builder.annotation.argument("buildMethodName").unwrap_or("build"),
        Access::PUBLIC,
        Vec::new(),
        result,
        origin,
    );
}
