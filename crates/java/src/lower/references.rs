//! Method references. As in javac, one that cannot call its target directly gets a method that does.

use cipherlint_ir::{Access, CallKind, Op};
use smallvec::SmallVec;

use super::calls::{Callee, Receiver, inexact};
use super::lambdas::{Outline, Signature, Target};
use super::names::Meaning;
use super::{Local, Lowerer, Operand};
use crate::symbols::*;
use crate::syntax::{Expr, Span};

/// The method that a reference means.
struct Referred {
    candidate: Candidate,
    result: Type,
    /// The last arguments must be gathered in an array.
    gathers: bool,
}

impl<'a> Lowerer<'a> {
    pub(super) fn method_reference(&mut self, qualifier: &'a Expr, name: Span, ty: &Type) -> (Operand, Signature) {
        let function = self.resolver.function_of(ty);
        let formal = function.as_ref().map(|(_, formal)| formal);
        let (target, signature) = match self.text(name) {
            "new" => self.constructor_reference(qualifier, name, formal),
            _ => self.named_reference(qualifier, name, formal),
        };
        (self.function_value(ty, function, target, qualifier.at), signature)
    }

    /// The candidate that takes these types, or the only one if they are not known.
    fn referred(&self, candidates: &Candidates, given: Option<&[Type]>, is_static: bool) -> Option<Referred> {
        let fits =
            |it: &&Candidate| it.method.is_static() == is_static && given.is_none_or(|given| it.takes(given.len()));
        let list = candidates.list.iter().filter(fits).cloned().collect();
        let kept = Candidates { list, is_complete: candidates.is_complete, unlisted: Vec::new() };
        let shapes: Vec<Shape> = given.into_iter().flatten().cloned().map(Shape::Typed).collect();
        let (candidate, gathers) = match (given, &kept.list[..]) {
            (None, [only]) if kept.is_complete => (only, false),
            (None, _) => return None,
            _ => match self.resolver.choose(&kept, &shapes) {
                Choice::One(candidate, gathers) => (candidate, gathers),
                Choice::Unclear(_) => return None,
            },
        };
        let mut inference = self.inference(candidate, &[]);
        for (index, actual) in given.into_iter().flatten().enumerate() {
            inference.passed(candidate.parameter(index, gathers), actual);
        }
        Some(Referred { candidate: candidate.clone(), result: inference.apply(&candidate.result), gathers })
    }

    /// A method that returns what `call` makes of its parameters.
    fn adapter(
        &mut self,
        name: Span,
        formal: &Candidate,
        captured: Vec<Local<'a>>,
        call: impl FnOnce(&mut Self, Vec<Operand>) -> Operand,
    ) -> (Target, Signature) {
        let decl = &self.declared.decl;
        let number = decl.references.iter().position(|at| *at == name.start).map(|index| decl.lambdas.len() + index);
        let outline =
            Outline { number, start: name.start, captured, parameters: &formal.parameters, formal: Some(formal) };
        let (target, result) = self.synthetic_method(outline, |this, operands| {
            let result = call(this, operands);
            this.return_operand(Some(result), name.start);
        });
        (target, Signature { parameters: Vec::new(), result })
    }

    fn constructor_reference(
        &mut self,
        qualifier: &'a Expr,
        name: Span,
        formal: Option<&Candidate>,
    ) -> (Target, Signature) {
        let ty = if let Meaning::Type(ty) = self.meaning(qualifier, true) { ty } else { Type::Unknown };
        let given = formal.map(|formal| &formal.parameters[..]);
        let class = self.resolver.class_of(&ty);
        let found = self.referred(&self.constructors(&ty, ty.arguments().is_empty()), given, false);
        let has_captures = class.as_ref().is_some_and(|class| class.captured().next().is_some());
        let is_indirect = has_captures || ty.element().is_some() || found.as_ref().is_some_and(|found| found.gathers);
        if let Some(formal) = formal.filter(|_| is_indirect) {
            let captured = class.map(|class| self.variables_for(&class)).unwrap_or_default();
            return self.adapter(name, formal, captured, |this, operands| {
                if ty.element().is_none() {
                    return this.construct(ty, operands, name.start);
                }
                let lengths = operands.into_iter().map(|length| this.converted(length, &Type::INT)).collect();
                let array = this.emit(Op::NewArray { descriptor: ty.descriptor(), lengths });
                Operand::new(ty, array)
            });
        }
        let outer = class.and_then(|class| self.outer_instance_for(&class, 0));
        let method = match found.as_ref().filter(|_| !is_indirect) {
            Some(found) => found.candidate.method.reference(ty.internal_name()),
            None => {
                let types: Vec<Type> =
                    outer.iter().map(|outer| &outer.ty).chain(given.into_iter().flatten()).cloned().collect();
                inexact(ty.internal_name(), "<init>", &types, &Type::VOID)
            }
        };
        let captures = outer.iter().map(|outer| self.value(outer)).collect();
        let result = found.map(|found| found.result).filter(|result| !result.is_void()).unwrap_or(ty);
        (Target { kind: CallKind::Direct, method, captures }, Signature { parameters: Vec::new(), result })
    }

    /// `Type::method`, read so that the first argument is the receiver, unless a static method fits.
    fn unbound(&self, callee: &Callee, name: &str, given: Option<&[Type]>) -> Option<(Callee, Option<Referred>)> {
        let (first, rest) = match given {
            Some(given) => given.split_first().map(|(first, rest)| (first, Some(rest)))?,
            None => (&Type::Unknown, None),
        };
        // A raw type takes its arguments from the interface.
        let generic = callee.ty.class_name().and_then(|class| self.resolver.as_super(first, class));
        let ty = generic.filter(|_| callee.ty.arguments().is_empty()).unwrap_or_else(|| callee.ty.clone());
        let candidates = self.resolver.find_methods(&ty, name, self.class);
        let found = self.referred(&candidates, rest, false);
        let is_absent_instance = candidates.list.is_empty() && first.same_erasure(&ty);
        let fits = self.resolver.subtype(&first.boxed(), &ty) != Fit::No && (found.is_some() || is_absent_instance);
        fits.then_some((Callee { receiver: Receiver::None, ty, candidates }, found))
    }

    fn named_reference(&mut self, qualifier: &'a Expr, span: Span, formal: Option<&Candidate>) -> (Target, Signature) {
        let name = self.text(span);
        let mut given = formal.map(|formal| &formal.parameters[..]);
        let mut callee = self.qualified_callee(qualifier, name);
        let (mut kind, captures) = match callee.receiver {
            Receiver::Instance(value) => (CallKind::Virtual, SmallVec::from_slice(&[value])),
            Receiver::Super(value) => (CallKind::Direct, SmallVec::from_slice(&[value])),
            _ => (CallKind::Static, SmallVec::new()),
        };
        let mut parameters = Vec::new();
        let mut found = self.referred(&callee.candidates, given, captures.is_empty());
        if captures.is_empty()
            && found.is_none()
            && let Some(unbound) = self.unbound(&callee, name, given)
        {
            (kind, given, (callee, found)) = (CallKind::Virtual, given.map(|given| &given[1..]), unbound);
            parameters.push(callee.ty.clone());
        }
        let Some(Referred { candidate, result, gathers }) = found else {
            let method = inexact(callee.ty.internal_name(), name, given.unwrap_or(&[]), &Type::Unknown);
            return (Target { kind, method, captures }, Signature::default());
        };
        if let Some(formal) = formal.filter(|_| gathers) {
            let bound = captures.first().map(|value| self.new_local(Span::default(), callee.ty.clone(), Some(*value)));
            return self.adapter(span, formal, bound.iter().cloned().collect(), |this, mut operands| {
                let receiver = match (kind, bound) {
                    (CallKind::Static, _) => Receiver::None,
                    (CallKind::Direct, Some(bound)) => Receiver::Super(this.read(bound.variable)),
                    (_, Some(bound)) => Receiver::Instance(this.read(bound.variable)),
                    (_, None) => Receiver::Instance(this.value(&operands.remove(0))),
                };
                this.call_with(receiver, callee.ty, name, operands, span.start)
            });
        }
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
