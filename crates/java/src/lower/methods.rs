//! Whole methods, constructors and initialisers: the entry points of lowering.

use std::sync::Arc;

use cipherlint_ir::{Access, Body, Const, Op, Position, Terminator, Value};

use super::calls::Expectation;
use super::creation::Leading;
use super::{BASE_STEPS, Discovered, Function, Local, Lowerer, Operand, STEPS_PER_BYTE, THIS};
use crate::symbols::*;
use crate::syntax::{self, Block, Code, Expr, MethodDecl, NewExpr, Stmt, StmtKind};

/// The JVM allows 255.
pub(super) const MAX_PARAMETERS: usize = 1_000;

/// A field's initialiser or an initialiser block, parsed.
pub(super) enum Step<'m> {
    /// `None` if the expression could not be parsed.
    Field(&'m FieldSym, Option<Expr>),
    EnumConstant(&'m FieldSym, Option<NewExpr>),
    Block(Block),
}

/// What a constructor does besides the statements in it.
#[derive(Clone)]
pub(super) struct Construction<'a> {
    /// The enclosing instance, or an enum constant's name and number.
    pub leading: Vec<Operand>,
    pub steps: &'a [Step<'a>],
    /// The fields that a compact constructor stores at its end, and the variables they come from.
    pub stored: Vec<(&'a FieldSym, Local<'a>)>,
}

/// The initialisers that `method` runs, in their order.
fn initializers<'m>(
    declared: &Declared,
    members: &'m Members,
    method: &MethodSym,
) -> Vec<(Option<&'m FieldSym>, Code)> {
    let code = |field: &'m FieldSym| Some((Some(field), declared.decl.fields[field.decl?].initializer?));
    let is_static = match method.origin {
        Origin::DefaultValue(field) => return code(&members.fields[field]).into_iter().collect(),
        Origin::ClassInitializer => true,
        _ if method.is_constructor() => false,
        _ => return Vec::new(),
    };
    let fields = members.fields.iter().filter(|field| field.is_static() == is_static).filter_map(|field| code(field));
    let blocks = declared.decl.initializers.iter().filter(|block| block.is_static == is_static);
    let mut all: Vec<_> = fields.chain(blocks.map(|block| (None, block.code))).collect();
    all.sort_by_key(|(_, code)| code.span.start);
    all
}

fn written<'d>(declared: &'d Declared, method: &MethodSym) -> Option<&'d MethodDecl> {
    if let Origin::Declared(index) = method.origin { declared.decl.methods.get(index) } else { None }
}

/// All the code that goes into `method`.
pub fn code_of(declared: &Declared, members: &Members, method: &MethodSym) -> Vec<Code> {
    let own = written(declared, method).and_then(|decl| decl.body);
    initializers(declared, members, method).into_iter().map(|(_, code)| code).chain(own).collect()
}

/// The offset of the first statement that runs, or of the closing brace.
pub(super) fn start_of(mut block: &Block) -> u32 {
    let has_code = |statement: &&Stmt| match &statement.kind {
        StmtKind::Empty | StmtKind::Class(_) => false,
        StmtKind::Variables(variables) => variables.iter().any(|variable| variable.initializer.is_some()),
        _ => true,
    };
    loop {
        let Some(first) = block.statements.iter().find(has_code) else { return block.end };
        block = match &first.kind {
            StmtKind::Block(inner) => inner,
            StmtKind::Try(it) if it.resources.is_empty() => &it.body,
            _ => return first.at,
        };
    }
}

/// The value of a constant expression in `class`, converted to `ty`.
pub fn constant(resolver: Resolver, class: &Arc<ClassSym>, code: Code, ty: &Type) -> Option<Const> {
    let declared = class.declared.as_ref().filter(|_| code.may_be_constant)?;
    let expression = syntax::parse_initializer(declared.file.text.as_str(), code, declared.file.options)?;
    let mut discovered = Discovered::default();
    let function = Function::new(0, Position::default(), Type::VOID);
    let mut lowerer = Lowerer::new(resolver, class, declared, &mut discovered, function);
    let operand = lowerer.operand(&expression);
    lowerer.convert(operand, ty).as_constant().cloned()
}

/// The value of a constant variable, which javac copies to wherever it is used.
pub fn field_constant(resolver: Resolver, class: &Arc<ClassSym>, field: &FieldSym) -> Option<Const> {
    if !field.access.has(Access::FINAL) || !(field.ty.primitive().is_some() || field.ty.is(STRING)) {
        return None;
    }
    let compute = |resolver: Resolver| {
        let code = class.declared.as_ref()?.decl.fields[field.decl?].initializer?;
        constant(resolver, class, code, &field.ty)
    };
    resolver.cached(class, &field.constant, compute)?.clone()
}

pub fn method(
    resolver: Resolver,
    class: &Arc<ClassSym>,
    method: &MethodSym,
    discovered: &mut Discovered,
) -> Result<Body, String> {
    let declared = class.declared.as_ref().ok_or("the class has no source")?;
    let (text, options) = (declared.file.text.as_str(), declared.file.options);
    let members = resolver.members(class);
    let steps: Vec<Step> = initializers(declared, members, method)
        .into_iter()
        .filter_map(|(field, code)| match field {
            None => Some(Step::Block(syntax::parse_block(text, code, options))),
            Some(field) if field.is_static() && field_constant(resolver, class, field).is_some() => None,
            Some(field) if field.access.has(Access::ENUM) => {
                Some(Step::EnumConstant(field, syntax::parse_enum_constant(text, code, options)))
            }
            Some(field) => Some(Step::Field(field, syntax::parse_initializer(text, code, options))),
        })
        .collect();
    let decl = written(declared, method);
    let body = decl.and_then(|decl| decl.body).map(|code| syntax::parse_block(text, code, options));
    let start = body.as_ref().filter(|_| !method.is_constructor()).map_or(method.at, start_of);
    let count = cipherlint_ir::descriptor::parameters(&method.descriptor).count() + usize::from(!method.is_static());
    if count > MAX_PARAMETERS {
        return Err("the method has too many parameters".into());
    }
    let function = Function::new(count, declared.file.text.position(start), method.result.clone());
    let mut lowerer = Lowerer::new(resolver, class, declared, discovered, function);
    lowerer.offset = start;
    let size: usize =
        code_of(declared, members, method).iter().map(|code| (code.span.end - code.span.start) as usize).sum();
    lowerer.max_steps = BASE_STEPS + STEPS_PER_BYTE * size;
    lowerer.whole_method(method, decl.zip(body.as_ref()), &steps);
    lowerer.failure.map_or_else(|| lowerer.function.code.finish(), Err)
}

impl<'a> Lowerer<'a> {
    fn whole_method(
        &mut self,
        method: &'a MethodSym,
        written: Option<(&'a MethodDecl, &'a Block)>,
        steps: &'a [Step<'a>],
    ) {
        self.is_static = method.is_static();
        self.method_name = match &*method.name {
            "<init>" => "new",
            "<clinit>" => "static",
            name => name,
        };
        let mut next = (0..).map(Value);
        if let Some(this) = (!self.is_static).then(|| next.next()).flatten() {
            self.write(THIS, this);
        }
        let mut operands =
            |types: &[Type]| types.iter().zip(&mut next).map(|(ty, value)| Operand::new(ty.clone(), value)).collect();
        let leading: Vec<Operand> =
            if method.is_constructor() { operands(&self.class.leading_parameters()) } else { Vec::new() };
        let parameters: Vec<Operand> = operands(&method.parameters);
        let calls = |wanted: fn(bool) -> bool| {
            let mut statements = written.iter().flat_map(|(_, body)| &body.statements);
            statements.any(|it| matches!(it.kind, StmtKind::ConstructorCall { is_super, .. } if wanted(is_super)))
        };
        if method.is_constructor() {
            self.keep_context(leading.first(), next, calls(|is_super| !is_super));
            self.construction = Some(Construction { leading, steps, stored: Vec::new() });
        }
        let Some((decl, body)) = written else { return self.generated(method, parameters, steps) };
        let names = decl.type_parameters.iter().map(|parameter| self.text(parameter.name).into());
        self.types = names.zip(method.type_variables.iter().cloned().map(Type::Variable)).collect();
        for (parameter, operand) in decl.parameters.iter().zip(parameters) {
            let value = self.value(&operand);
            self.declare(parameter.name, operand.ty, value);
        }
        if let Some(construction) = self.construction.as_mut().filter(|_| decl.is_compact) {
            let fields = self.resolver.members(self.class).fields.iter().map(|field| &**field);
            let own = self.locals.len() - decl.parameters.len();
            construction.stored = fields.zip(self.locals[own..].iter().cloned()).collect();
        }
        if method.is_constructor() && !calls(|_| true) {
            self.chained_constructor(true, None, &[], method.at);
        }
        self.block(body);
        self.end_body(body.end, !method.result.is_void());
    }

    /// Stores the enclosing instance and the captured variables, before anything can need them.
    fn keep_context(&mut self, outer: Option<&Operand>, captured: impl Iterator<Item = Value>, delegates: bool) {
        if let (Some(field), Some(outer)) = (self.class.outer_field(), outer) {
            let value = self.value(outer);
            self.put_own(&field, value);
        }
        for (capture, value) in self.class.captured().zip(captured) {
            if !delegates {
                self.put_own(&capture.field(), value);
            }
            // `this(...)` and `super(...)` pass them on. The empty name keeps fields from being hidden.
            let local = self.new_local(Default::default(), capture.ty.clone(), Some(value));
            self.locals.push(Local { declared_at: capture.declared_at, ..local });
        }
    }

    pub(super) fn put_own(&mut self, field: &FieldSym, value: Value) {
        let object = (!field.is_static()).then(|| self.this());
        self.emit(Op::PutField { object, field: field.reference(self.class.name.clone()), value });
    }

    /// Control can reach the end of a method with a result only if the code is broken.
    pub(super) fn end_body(&mut self, at: u32, has_result: bool) {
        self.at(at);
        let value = has_result.then(|| self.emit(Op::Unknown(Default::default())));
        let stored =
            self.construction.as_mut().filter(|_| !self.function.is_lambda).map(|it| std::mem::take(&mut it.stored));
        for (field, local) in stored.into_iter().flatten() {
            let value = self.read(local.variable);
            self.put_own(field, value);
        }
        self.terminate(Terminator::Return(value));
    }

    /// `this(...)` or `super(...)`. The initialisers run after the latter.
    pub(super) fn chained_constructor(
        &mut self,
        is_super: bool,
        outer: Option<&'a Expr>,
        arguments: &'a [Expr],
        at: u32,
    ) {
        let Some(Construction { leading, .. }) = self.construction.clone() else { return };
        let ty = if is_super { self.resolver.superclass(self.class) } else { self.resolver.own_type(self.class) };
        if !is_super || &*self.class.name != OBJECT {
            let expected = Expectation { type_arguments: &[], hint: &Type::Unknown, at };
            let call = if is_super && self.class.is_enum() {
                let values = leading.iter().map(|operand| self.value(operand)).collect();
                let method = self.class.method("<init>", Access::default(), Vec::new(), Type::VOID, Origin::Opaque);
                super::creation::ConstructorCall { method: method.reference("java/lang/Enum".into()), values, ty }
            } else {
                let leading = match outer {
                    Some(outer) => Leading::Given(vec![self.operand(outer)]),
                    None if is_super => Leading::ImplicitForSuper,
                    None => Leading::Given(leading),
                };
                self.constructor_call(ty, leading, arguments, false, &expected)
            };
            self.at(at);
            let this = self.this();
            self.run_constructor(this, call);
        }
        if is_super {
            self.initialize_instance();
        }
    }

    pub(super) fn initialize_instance(&mut self) {
        let steps = self.construction.as_mut().map_or(&[][..], |construction| std::mem::take(&mut construction.steps));
        // A constructor's parameters are not in scope there.
        let hidden = (std::mem::take(&mut self.locals), std::mem::take(&mut self.types));
        self.initialize(steps);
        (self.locals, self.types) = hidden;
    }

    pub(super) fn initialize(&mut self, steps: &'a [Step<'a>]) {
        for (number, step) in steps.iter().enumerate() {
            let (field, value) = match step {
                Step::Block(block) => {
                    self.block(block);
                    continue;
                }
                Step::Field(field, Some(expression)) => (field, self.value_as(expression, &field.ty)),
                Step::EnumConstant(field, Some(new)) => {
                    let name = Operand::constant(Type::string(), Const::Str(field.name.clone()), field.at);
                    let leading =
                        Leading::Given(vec![name, Operand::constant(Type::INT, Const::Int(number as i64), field.at)]);
                    let expected = Expectation { type_arguments: &[], hint: &Type::Unknown, at: field.at };
                    let constant = self.instantiate(field.ty.clone(), leading, new, &expected);
                    (field, self.value(&constant))
                }
                Step::Field(field, None) | Step::EnumConstant(field, None) => {
                    (field, self.emit(Op::Unknown(Default::default())))
                }
            };
            self.at(field.at);
            self.put_own(field, value);
        }
    }
}
