//! Files, classes and their members.

use std::mem::{replace, take};
use std::sync::Arc;

use cipherlint_ir::Access;
use rustc_hash::FxHashMap;

use super::parser::{Parsed, Parser};
use super::*;

impl Parser<'_> {
    pub fn unit(&mut self) -> Unit {
        let mut unit = Unit::default();
        // Members outside any class belong to the class of a compact source file.
        let mut implicit = ClassDecl::default();
        let mut stray_member = None;
        while self.peek() != Kind::End {
            let start = self.next;
            let members = implicit.methods.len() + implicit.fields.len() + implicit.initializers.len();
            if self.top_level(&mut unit, &mut implicit).is_err() {
                self.recover(start, false);
            } else if implicit.methods.len() + implicit.fields.len() + implicit.initializers.len() > members {
                stray_member.get_or_insert(self.tokens[start].span.start);
            }
        }
        let Some(at) = stray_member else {
            unit.classes = implicit.classes;
            return unit;
        };
        implicit.local_classes = take(&mut self.local_classes);
        implicit.lambdas = take(&mut self.lambdas);
        implicit.references = take(&mut self.references);
        if implicit.methods.iter().any(|method| method.name.of(self.text) == "main") && unit.package.is_empty() {
            implicit.modifiers.access = Access::FINAL;
            unit.classes.push(Arc::new(implicit));
            return unit;
        }
        // One brace too many has closed the class early, so give it back its members.
        self.error(at, "a member stands outside any class".into());
        unit.classes = take(&mut implicit.classes);
        match unit.classes.iter_mut().rfind(|class| class.name.start < at).and_then(Arc::get_mut) {
            Some(class) => {
                class.fields.append(&mut implicit.fields);
                class.methods.append(&mut implicit.methods);
                class.initializers.append(&mut implicit.initializers);
                class.local_classes.append(&mut implicit.local_classes);
                class.lambdas.append(&mut implicit.lambdas);
                class.references.append(&mut implicit.references);
            }
            None => unit.classes.push(Arc::new(implicit)),
        }
        unit
    }

    fn top_level(&mut self, unit: &mut Unit, implicit: &mut ClassDecl) -> Parsed<()> {
        let first = self.after_annotations(self.next);
        let module = first + usize::from(self.is_word(first, "open"));
        if self.kind_at(first) == Kind::Package {
            self.next = first + 1;
            unit.package = self.path()?;
            self.semicolon()
        } else if self.eat(Kind::Import) {
            let is_static = self.eat(Kind::STATIC);
            let is_module = self.ahead(1) == Kind::Identifier && self.eat_word("module");
            let path = self.path()?;
            let mut kind = if is_module { ImportKind::Module } else { ImportKind::Single };
            if self.eat(Kind::Dot) {
                self.expect(Kind::STAR, "a name or `*`")?;
                kind = ImportKind::OnDemand;
            }
            unit.imports.push(Import { path, kind, is_static });
            self.semicolon()
        } else if self.is_word(module, "module") && matches!(self.kind_at(module + 2), Kind::Dot | Kind::OpenBrace) {
            // A module's declaration holds no code.
            self.next = self.tokens.len() - 1;
            Ok(())
        } else {
            self.member(implicit)
        }
    }

    pub fn at_class(&self) -> bool {
        match self.peek() {
            Kind::Class | Kind::Interface | Kind::Enum => true,
            Kind::At => self.ahead(1) == Kind::Interface,
            _ => {
                self.ahead(1) == Kind::Identifier
                    && matches!(self.ahead(2), Kind::OpenParen | Kind::Less)
                    && self.is_word(self.next, "record")
            }
        }
    }

    pub fn class(&mut self, modifiers: Modifiers) -> Parsed<ClassDecl> {
        let kind = match self.advance().kind {
            Kind::Class => ClassKind::Class,
            Kind::Interface => ClassKind::Interface,
            Kind::Enum => ClassKind::Enum,
            Kind::Identifier => ClassKind::Record,
            _ => {
                self.next += 1;
                ClassKind::Annotation
            }
        };
        let mut class = ClassDecl { kind, modifiers, name: self.identifier()?, ..ClassDecl::default() };
        if self.class_header(&mut class).and_then(|()| self.expect(Kind::OpenBrace, "`{`")).is_err() {
            // The members are worth reading even so.
            while !matches!(self.peek(), Kind::Modifier(_) | Kind::End) && self.advance().kind != Kind::OpenBrace {}
        }
        self.class_body(&mut class)?;
        Ok(class)
    }

    fn class_header(&mut self, class: &mut ClassDecl) -> Parsed<()> {
        class.type_parameters = self.type_parameters()?;
        if class.kind == ClassKind::Record {
            class.components = self.parenthesized(Self::parameter)?;
        }
        if class.kind == ClassKind::Class && self.eat(Kind::Extends) {
            let superclass = self.ty()?;
            self.note_type_use(&superclass);
            class.extends = Some(superclass);
        }
        if self.eat(if class.kind == ClassKind::Interface { Kind::Extends } else { Kind::Implements }) {
            class.implements = self.separated(Kind::Comma, Self::ty)?;
        }
        if self.eat_word("permits") {
            self.separated(Kind::Comma, Self::ty)?;
        }
        Ok(())
    }

    /// Whoever creates or extends a local class must capture what that class captures.
    pub fn note_type_use(&mut self, ty: &TypeSyntax) {
        if let TypeSyntax::Named(path, _) | TypeSyntax::Diamond(path) = ty {
            self.note_use(path[0]);
        }
    }

    /// Reads from after the opening brace.
    fn class_body(&mut self, class: &mut ClassDecl) -> Parsed<()> {
        let outer = (take(&mut self.local_classes), take(&mut self.lambdas), take(&mut self.references));
        let result = self.nested_type(|parser| {
            if class.kind == ClassKind::Enum {
                parser.enum_constants(class);
            }
            while !parser.eat(Kind::CloseBrace) {
                if parser.peek() == Kind::End {
                    parser.expected("`}`");
                    break;
                }
                let (start, used, declared) = (parser.next, parser.used.len(), parser.declared.len());
                if parser.member(class).is_err() {
                    parser.recover(start, false);
                }
                let variables = parser.declared.split_off(declared);
                parser.forget_uses(used, variables.into_iter().map(|name| (name, name.start)));
            }
            Ok(())
        });
        class.local_classes = replace(&mut self.local_classes, outer.0);
        class.lambdas = replace(&mut self.lambdas, outer.1);
        class.references = replace(&mut self.references, outer.2);
        result
    }

    /// Drops the uses, from index `first` on, of names that are in scope from the given offsets.
    fn forget_uses(&mut self, first: usize, names: impl DoubleEndedIterator<Item = (Span, u32)>) {
        if self.used.len() > first {
            let scopes: FxHashMap<&str, u32> = names.rev().map(|(name, from)| (name.of(self.text), from)).collect();
            let uses = self.used.split_off(first);
            let is_free = |name: &Span| scopes.get(name.of(self.text)).is_none_or(|from| name.start < *from);
            self.used.extend(uses.into_iter().filter(is_free));
        }
    }

    pub fn local_class(&mut self, parse: impl FnOnce(&mut Self) -> Parsed<ClassDecl>) -> Parsed<Arc<ClassDecl>> {
        let first = self.used.len();
        self.capturing += 1;
        let class = parse(self);
        self.capturing -= 1;
        let mut class = class?;
        self.forget_uses(first, class.fields.iter().map(|field| (field.name, 0)));
        class.free_names = self.names_used_since(first);
        self.counts.declarations += 1;
        self.local_classes.push(class.name);
        Ok(Arc::new(class))
    }

    /// Each name once, in the order of first use.
    pub fn names_used_since(&mut self, first: usize) -> Vec<Span> {
        let mut names = self.used.split_off(first);
        names.sort_by_key(|name| name.of(self.text));
        names.dedup_by_key(|name| name.of(self.text));
        names.sort_unstable_by_key(|name| name.start);
        if self.capturing > 0 {
            self.used.extend(&names);
        }
        names
    }

    /// The body after `new T(...)` or an enum constant, if there is one.
    pub fn anonymous_class(&mut self) -> Parsed<Option<Arc<ClassDecl>>> {
        let start = self.offset();
        if !self.eat(Kind::OpenBrace) {
            return Ok(None);
        }
        let mut class = ClassDecl { name: Span { start, end: start }, ..ClassDecl::default() };
        self.local_class(|parser| parser.class_body(&mut class).map(|()| class)).map(Some)
    }

    fn enum_constants(&mut self, class: &mut ClassDecl) {
        let access = Access::PUBLIC | Access::STATIC | Access::FINAL | Access::ENUM;
        let mut constants = || {
            while self.kind_at(self.after_annotations(self.next)) == Kind::Identifier {
                self.skip_annotations()?;
                let name = self.token_at(self.next).span;
                let initializer = Some(self.code(Self::enum_constant)?);
                let modifiers = Modifiers { access, annotations: Vec::new() };
                class.fields.push(FieldDecl { modifiers, ty: TypeSyntax::Inferred, name, initializer });
                if !self.eat(Kind::Comma) {
                    break;
                }
            }
            self.eat(Kind::Comma);
            if self.peek() == Kind::CloseBrace { Ok(()) } else { self.semicolon() }
        };
        if constants().is_err() && self.peek() != Kind::CloseBrace {
            self.recover(self.next, false);
        }
    }

    pub fn enum_constant(&mut self) -> Parsed<NewExpr> {
        self.identifier()?;
        self.counts.effects += 1;
        let arguments = if self.peek() == Kind::OpenParen { self.arguments()? } else { Vec::new() };
        Ok(NewExpr { outer: None, ty: TypeSyntax::Inferred, arguments, body: self.anonymous_class()? })
    }

    fn member(&mut self, class: &mut ClassDecl) -> Parsed<()> {
        if self.eat(Kind::Semicolon) {
            return Ok(());
        }
        let mut modifiers = self.modifiers()?;
        if self.peek() == Kind::OpenBrace {
            let is_static = modifiers.access.has(Access::STATIC);
            class.initializers.push(Initializer { is_static, code: self.code(Self::block)? });
            return Ok(());
        }
        if self.at_class() {
            class.classes.push(Arc::new(self.class(modifiers)?));
            return Ok(());
        }
        let type_parameters = self.type_parameters()?;
        modifiers.annotations.append(&mut self.modifiers()?.annotations);
        let is_compact = class.kind == ClassKind::Record && self.ahead(1) == Kind::OpenBrace;
        let result = if is_compact || self.ahead(1) == Kind::OpenParen { None } else { Some(self.ty()?) };
        if let Some(ty) = result.as_ref().filter(|_| self.ahead(1) != Kind::OpenParen) {
            return self.fields(class, &modifiers, ty);
        }
        if result.is_none() && !self.is_word(self.next, class.name.of(self.text)) {
            return Err(self.expected("a member's declaration"));
        }
        let name = self.identifier()?;
        let parameters = if is_compact { class.components.clone() } else { Vec::new() };
        let mut method = MethodDecl { modifiers, type_parameters, result, name, parameters, is_compact, body: None };
        if !is_compact && self.method_header(&mut method).is_err() {
            while !matches!(self.peek(), Kind::OpenBrace | Kind::CloseBrace | Kind::Semicolon | Kind::End) {
                self.next += 1;
            }
        }
        if self.peek() == Kind::OpenBrace {
            method.body = Some(self.code(Self::block)?);
        } else {
            self.semicolon()?;
        }
        class.methods.push(method);
        Ok(())
    }

    fn method_header(&mut self, method: &mut MethodDecl) -> Parsed<()> {
        method.parameters = self.parenthesized(Self::parameter)?;
        method.parameters.retain(|parameter| parameter.name.of(self.text) != "this");
        if let Some(result) = &mut method.result {
            *result = self.dimensions(result.clone())?;
        }
        if self.eat(Kind::Throws) {
            self.separated(Kind::Comma, Self::ty)?;
        }
        if self.eat(Kind::Default) {
            self.annotation_value()?;
        }
        Ok(())
    }

    fn fields(&mut self, class: &mut ClassDecl, modifiers: &Modifiers, ty: &TypeSyntax) -> Parsed<()> {
        loop {
            let name = self.identifier()?;
            let ty = self.dimensions(ty.clone())?;
            let start = self.offset();
            let parsed = self.eat(Kind::EQUALS).then(|| self.code(Self::initializer));
            let is_broken = matches!(parsed, Some(Err(_)));
            // Empty code reads as an unknown value.
            let unknown = Code { span: Span { start, end: start }, ..Code::default() };
            let initializer = parsed.map(|code| code.unwrap_or(unknown));
            class.fields.push(FieldDecl { modifiers: modifiers.clone(), ty, name, initializer });
            if is_broken {
                return Err(super::parser::Abandoned);
            }
            if !self.eat(Kind::Comma) {
                return self.semicolon();
            }
        }
    }

    pub fn parameter(&mut self) -> Parsed<Parameter> {
        let mut modifiers = self.modifiers()?;
        let mut ty = self.variable_type()?;
        self.skip_annotations()?;
        if self.eat(Kind::Ellipsis) {
            modifiers.access = modifiers.access | Access::VARARGS;
            ty = TypeSyntax::Array(Box::new(ty));
        }
        if self.ahead(1) == Kind::Dot && self.ahead(2) == Kind::This {
            self.next += 2;
        }
        let name = match self.peek() {
            Kind::This => self.advance().span,
            Kind::Comma | Kind::CloseParen if self.options.is_stub => Span::default(),
            _ => self.variable_name()?,
        };
        Ok(Parameter { modifiers, ty: self.dimensions(ty)?, name })
    }
}
