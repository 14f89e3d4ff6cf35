//! Lambdas, each of which becomes a method of its class, and method references.

use std::sync::Arc;

use cipherlint_ir::{Access, Body, CallKind, Lambda, Method, MethodRef, Name, Op, Terminator, Value};
use smallvec::SmallVec;

use super::calls::{Callee, Receiver, inexact};
use super::names::Meaning;
use super::{Function, LambdaMethod, Lowerer, Operand, THIS, methods};
use crate::symbols::*;
use crate::syntax::{Expr, LambdaBody, LambdaExpr, Span, TypeSyntax};

/// What a lambda or method reference turned out to take and return.
#[derive(Default)]
pub(super) struct Signature {
    pub parameters: Vec<Type>,
    pub result: Type,
}

/// The method that a function calls, and the values it is bound to.
struct Target {
    kind: CallKind,
    method: Arc<MethodRef>,
    captures: SmallVec<[Value; 4]>,
}

/// Makes a body static once it is clear that it does not use `this`, which is its value 0.
fn drop_receiver(body: &mut Body) {
    let shift = |value: &mut Value| value.0 -= 1;
    body.insts.remove(0);
    body.parameters -= 1;
    for inst in &mut body.insts {
        inst.op.for_each_operand_mut(shift);
        if let Op::Param(index) = &mut inst.op {
            *index -= 1;
        }
    }
    for block in &mut body.blocks {
        block.values = block.values.start.saturating_sub(1)..block.values.end - 1;
        block.terminator.for_each_operand_mut(shift);
    }
}

impl<'a> Lowerer<'a> {
    pub(super) fn lambda(&mut self, lambda: &'a LambdaExpr, at: u32, ty: &Type) -> (Operand, Signature) {
        let function = self.resolver.function_of(ty);
        let formal = function.as_ref().map(|it| &it.1).filter(|it| it.parameters.len() == lambda.parameters.len());
        let parameter = |(index, written): (usize, &crate::syntax::Parameter)| match written.ty {
            TypeSyntax::Inferred => formal.map_or(Type::Unknown, |formal| formal.parameters[index].clone()),
            _ => self.resolve(&written.ty),
        };
        let parameters: Vec<Type> = lambda.parameters.iter().enumerate().map(parameter).collect();
        let mut captured = self.variables_behind(&lambda.names);
        captured.retain(|local| local.constant.is_none());
        if captured.len() + parameters.len() > methods::MAX_PARAMETERS {
            self.failure = Some("a lambda has too many parameters".into());
            return (self.unknown(&[]), Signature::default());
        }
        let start = match &lambda.body {
            LambdaBody::Expr(body) => body.at,
            LambdaBody::Block { block, .. } => methods::start_of(block),
        };
        let expected = formal.map_or(Type::Unknown, |formal| formal.result.clone());
        let mut inner =
            Function::new(1 + captured.len() + parameters.len(), self.file.text.position(start), expected.clone());
        inner.returns_reference = formal.is_some() && expected.is_unknown();
        inner.is_lambda = true;
        let outer = std::mem::replace(&mut self.function, inner);
        self.scoped(|this| {
            let receiver = (!this.is_static).then_some((THIS, 0));
            let variables = receiver.into_iter().chain(captured.iter().map(|local| local.variable).zip(1..));
            variables.for_each(|(variable, index)| this.write(variable, Value(index)));
            for ((written, ty), index) in lambda.parameters.iter().zip(&parameters).zip(1 + captured.len() as u32..) {
                this.declare(written.name, ty.clone(), Value(index));
            }
            this.lambda_body(&lambda.body);
        });
        let Function { code, returned, uses_this, .. } = std::mem::replace(&mut self.function, outer);
        let mut body = self.failure.clone().map_or_else(|| code.finish(), Err);
        body.iter_mut().filter(|_| !uses_this).for_each(drop_receiver);

        let result =
            if formal.is_some() && !expected.is_unknown() { expected } else { returned.clone().unwrap_or(Type::VOID) };
        let descriptor = method_descriptor(captured.iter().map(|local| &local.ty).chain(&parameters), &result);
        let numbers = &self.declared.decl.lambdas;
        let number = numbers.iter().position(|arrow| *arrow == lambda.arrow).unwrap_or(lambda.arrow as usize);
        let access = Access::PRIVATE | Access::SYNTHETIC | if uses_this { Access::default() } else { Access::STATIC };
        let name = format!("lambda${}${number}", self.method_name).into();
        let lowered = LambdaMethod { method: Method { name, descriptor, access, annotations: Vec::new() }, body };
        let Method { name, descriptor, .. } = self.discovered.lambdas.entry(number).or_insert(lowered).method.clone();

        let receiver = uses_this.then(|| self.this());
        let captures = receiver.into_iter().chain(captured.iter().map(|local| self.read(local.variable))).collect();
        let method = Arc::new(MethodRef { owner: self.class.name.clone(), name, descriptor, exact: true });
        let target = Target { kind: if uses_this { CallKind::Direct } else { CallKind::Static }, method, captures };
        (self.function_value(ty, function, target, at), Signature { parameters, result: returned.unwrap_or_default() })
    }

    fn lambda_body(&mut self, body: &'a LambdaBody) {
        match body {
            LambdaBody::Block { block, returns_value } => {
                self.block(block);
                self.end_body(block.end, *returns_value);
            }
            LambdaBody::Expr(expression) if self.function.result.is_void() => {
                self.operand(expression);
                self.terminate(Terminator::Return(None));
            }
            LambdaBody::Expr(expression) => self.return_statement(Some(expression), expression.at),
        }
    }

    fn function_value(&mut self, ty: &Type, function: Option<(Name, Candidate)>, target: Target, at: u32) -> Operand {
        let (interface, name) = match function {
            Some((interface, function)) => (interface, function.method.name.clone()),
            // An absent interface is known by name, at least.
            None if self.resolver.class_of(ty).is_none_or(|class| class.is_interface()) => {
                (ty.internal_name(), "".into())
            }
            None => (Type::Unknown.internal_name(), "".into()),
        };
        self.at(at);
        let lambda = Lambda { interface, name, kind: target.kind, target: target.method, captures: target.captures };
        Operand::new(ty.clone(), self.emit(Op::Lambda(Box::new(lambda))))
    }

    pub(super) fn method_reference(&mut self, qualifier: &'a Expr, name: Span, ty: &Type) -> (Operand, Signature) {
        let function = self.resolver.function_of(ty);
        let given = function.as_ref().map(|(_, function)| &function.parameters[..]);
        let (target, signature) = match self.text(name) {
            "new" => self.constructor_reference(qualifier, given),
            name => self.named_reference(qualifier, name, given),
        };
        (self.function_value(ty, function, target, qualifier.at), signature)
    }

    /// The candidate that takes these types, or the only one if they are not known; and what it then returns.
    fn referred(
        &self,
        candidates: &Candidates,
        given: Option<&[Type]>,
        keep: impl Fn(&MethodSym) -> bool,
    ) -> Option<(Candidate, Type)> {
        let count_fits = |candidate: &Candidate| given.is_none_or(|given| candidate.takes(given.len()));
        let list = candidates.list.iter().filter(|it| keep(&it.method) && count_fits(it)).cloned().collect();
        let kept = Candidates { list, is_complete: candidates.is_complete, unlisted: Vec::new() };
        let shapes: Vec<Shape> = given.into_iter().flatten().cloned().map(Shape::Typed).collect();
        let candidate = match (given, &kept.list[..]) {
            (None, [only]) if kept.is_complete => only,
            (None, _) => return None,
            _ => match self.resolver.choose(&kept, &shapes) {
                Choice::One(candidate, false) => candidate,
                _ => return None,
            },
        };
        let mut inference = self.inference(candidate, &[]);
        candidate
            .parameters
            .iter()
            .zip(given.into_iter().flatten())
            .for_each(|(formal, actual)| inference.passed(formal, actual));
        Some((candidate.clone(), inference.apply(&candidate.result)))
    }

    fn constructor_reference(&mut self, qualifier: &'a Expr, given: Option<&[Type]>) -> (Target, Signature) {
        let ty = if let Meaning::Type(ty) = self.meaning(qualifier, true) { ty } else { Type::Unknown };
        let class = self.resolver.class_of(&ty);
        let outer = class.as_ref().and_then(|class| self.outer_instance_for(class, 0));
        // Captured variables would come after the call's own arguments, which `Op::Lambda` cannot say.
        let is_direct = class.is_some_and(|class| class.captured().next().is_none());
        let found = self.referred(&self.constructors(&ty, ty.arguments().is_empty()), given, |_| is_direct);
        let method = match &found {
            Some((candidate, _)) => candidate.method.reference(ty.internal_name()),
            None => {
                let types: Vec<Type> =
                    outer.iter().map(|outer| &outer.ty).chain(given.into_iter().flatten()).cloned().collect();
                inexact(ty.internal_name(), "<init>", &types, &Type::VOID)
            }
        };
        let captures = outer.iter().map(|outer| self.value(outer)).collect();
        let result = found.map(|found| found.1).filter(|result| !result.is_void()).unwrap_or(ty);
        (Target { kind: CallKind::Direct, method, captures }, Signature { parameters: Vec::new(), result })
    }

    fn named_reference(&mut self, qualifier: &'a Expr, name: &str, given: Option<&[Type]>) -> (Target, Signature) {
        let mut callee = self.qualified_callee(qualifier, name);
        let (mut kind, captures) = match callee.receiver {
            Receiver::Instance(value) => (CallKind::Virtual, SmallVec::from_slice(&[value])),
            Receiver::Super(value) => (CallKind::Direct, SmallVec::from_slice(&[value])),
            _ => (CallKind::Static, SmallVec::new()),
        };
        let mut passed = given;
        let mut parameters = Vec::new();
        let mut found = self.referred(&callee.candidates, given, |method| method.is_static() == captures.is_empty());
        if captures.is_empty() && given.is_none_or(|given| !given.is_empty()) {
            // In `Type::method` the first argument may be the receiver.
            let first = given.map_or(&Type::Unknown, |given| &given[0]);
            let ty = callee.ty.class_name().and_then(|class| self.resolver.as_super(first, class));
            let ty = ty.filter(|_| callee.ty.arguments().is_empty()).unwrap_or_else(|| callee.ty.clone());
            let unbound =
                Callee { receiver: Receiver::None, candidates: self.resolver.find_methods(&ty, name, self.class), ty };
            let rest = given.map(|given| &given[1..]);
            let instance = self.referred(&unbound.candidates, rest, |method| !method.is_static());
            let is_absent_instance = callee.candidates.list.is_empty() && first.same_erasure(&callee.ty);
            if self.resolver.subtype(&first.boxed(), &unbound.ty) != Fit::No
                && (instance.is_some() && found.is_none() || is_absent_instance)
            {
                parameters.push(unbound.ty.clone());
                (kind, passed, found, callee) = (CallKind::Virtual, rest, instance, unbound);
            }
        }
        let Some((candidate, result)) = found else {
            let method = inexact(callee.ty.internal_name(), name, passed.unwrap_or(&[]), &Type::Unknown);
            return (Target { kind, method, captures }, Signature::default());
        };
        if kind == CallKind::Virtual && candidate.method.access.has(Access::PRIVATE) {
            kind = CallKind::Direct;
        }
        if candidate.method.type_variables.is_empty() {
            parameters.extend(candidate.parameters.iter().map(Type::boxed));
        }
        let method = candidate.method.reference(self.owner(&callee, &candidate));
        (Target { kind, method, captures }, Signature { parameters, result })
    }
}
