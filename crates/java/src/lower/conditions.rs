//! Boolean expressions as branches, and the patterns in them.

use cipherlint_ir::{BlockId, Comparison, Const, Op, Terminator, UNKNOWN_CLASS, Value};

use super::conversions::promoted;
use super::{Local, Lowerer, Operand, fold};
use crate::symbols::{Fit, Type};
use crate::syntax::{Expr, ExprKind, Infix, Pattern, Prefix, TypeSyntax};

/// What a condition tells the code that follows it.
#[derive(Default)]
pub(super) struct Outcome<'a> {
    pub when_true: Vec<Local<'a>>,
    pub when_false: Vec<Local<'a>>,
    /// Set if it can go only one way.
    pub always: Option<bool>,
}

impl<'a> Outcome<'a> {
    fn negated(self) -> Outcome<'a> {
        Outcome { when_true: self.when_false, when_false: self.when_true, always: self.always.map(|truth| !truth) }
    }
}

impl<'a> Lowerer<'a> {
    /// Ends the current block with a jump to `then` or `otherwise`.
    pub(super) fn branch(&mut self, condition: &'a Expr, then: BlockId, otherwise: BlockId) -> Outcome<'a> {
        crate::with_stack(|| match &condition.kind {
            ExprKind::Unary(Prefix::Not, inner) => self.branch(inner, otherwise, then).negated(),
            ExprKind::Chain(first, rest) if matches!(rest[0].0, Infix::And | Infix::Or) => {
                let operands = std::iter::once(&**first).chain(rest.iter().map(|(_, operand)| operand));
                match rest[0].0 {
                    Infix::And => self.all_are(true, operands, then, otherwise),
                    _ => self.all_are(false, operands, otherwise, then).negated(),
                }
            }
            ExprKind::Chain(first, rest) if matches!(rest[0].0, Infix::Compare(_)) => {
                self.comparisons(first, rest, then, otherwise)
            }
            ExprKind::InstanceOf(inner, pattern) => {
                let inner = self.operand(inner);
                let mut when_true = Vec::new();
                self.match_pattern(inner, pattern, false, otherwise, &mut when_true);
                self.goto(then);
                Outcome { when_true, ..Outcome::default() }
            }
            _ => {
                let operand = self.hinted(condition, &Type::BOOLEAN);
                let operand = self.convert_to_primitive(operand, b'Z');
                let no = Operand::constant(Type::BOOLEAN, Const::Int(0), condition.at);
                self.compare(Comparison::NotEqual, operand, no, condition.at, then, otherwise)
            }
        })
    }

    /// Jumps to `then` if every operand has the value `truth`.
    fn all_are(
        &mut self,
        truth: bool,
        operands: impl Iterator<Item = &'a Expr>,
        then: BlockId,
        otherwise: BlockId,
    ) -> Outcome<'a> {
        let first_local = self.locals.len();
        let mut always = Some(true);
        for operand in operands {
            let next = self.new_block();
            let outcome = if truth {
                self.branch(operand, next, otherwise)
            } else {
                self.branch(operand, otherwise, next).negated()
            };
            self.switch_to(next);
            self.locals.extend(outcome.when_true);
            if outcome.always == Some(false) {
                always = Some(false);
                break;
            }
            always = always.and(outcome.always);
        }
        self.goto(then);
        Outcome { when_true: self.locals.split_off(first_local), when_false: Vec::new(), always }
    }

    fn comparisons(
        &mut self,
        first: &'a Expr,
        rest: &'a [(Infix, Expr)],
        then: BlockId,
        otherwise: BlockId,
    ) -> Outcome<'a> {
        let mut left = self.operand(first);
        for (index, (op, right)) in rest.iter().enumerate() {
            let (&Infix::Compare(comparison), right) = (op, self.operand(right)) else { continue };
            if index + 1 == rest.len() {
                return self.compare(comparison, left, right, first.at, then, otherwise);
            }
            left = self.as_boolean(first.at, |this, then, otherwise| {
                this.compare(comparison, left, right, first.at, then, otherwise)
            });
        }
        Outcome::default()
    }

    fn compare(
        &mut self,
        comparison: Comparison,
        mut left: Operand,
        mut right: Operand,
        at: u32,
        then: BlockId,
        otherwise: BlockId,
    ) -> Outcome<'a> {
        let is_equality = matches!(comparison, Comparison::Equal | Comparison::NotEqual);
        if !is_equality || left.ty.primitive().or(right.ty.primitive()).is_some() {
            let ty = promoted(left.ty.unboxed().unwrap_or(b'I'), right.ty.unboxed().unwrap_or(b'I'));
            (left, right) = (self.convert_to_primitive(left, ty), self.convert_to_primitive(right, ty));
        }
        let constants = left.as_constant().zip(right.as_constant());
        let always = constants.and_then(|(left, right)| fold::compare(comparison, left, right));
        if let Some(truth) = always {
            self.goto(if truth { then } else { otherwise });
        } else {
            let (left, right) = (self.value(&left), self.value(&right));
            self.at(at);
            self.terminate(Terminator::Branch { comparison, left, right, then, otherwise });
        }
        Outcome { always, ..Outcome::default() }
    }

    /// A condition's value as 0 or 1.
    pub(super) fn truth_value(&mut self, condition: &'a Expr) -> Operand {
        self.as_boolean(condition.at, |this, then, otherwise| this.branch(condition, then, otherwise))
    }

    fn as_boolean(&mut self, at: u32, branch: impl FnOnce(&mut Self, BlockId, BlockId) -> Outcome<'a>) -> Operand {
        let (then, otherwise) = (self.new_block(), self.new_block());
        let boolean = |truth: bool| Operand::constant(Type::BOOLEAN, Const::Int(truth.into()), at);
        match branch(self, then, otherwise).always {
            Some(truth) => {
                self.switch_to(if truth { then } else { otherwise });
                boolean(truth)
            }
            None => self.join(vec![(then, boolean(true)), (otherwise, boolean(false))], Type::BOOLEAN),
        }
    }

    pub(super) fn conditional(&mut self, [condition, first, second]: &'a [Expr; 3], hint: &Type) -> Operand {
        let (then, otherwise) = (self.new_block(), self.new_block());
        let outcome = self.branch(condition, then, otherwise);
        let arms = [(then, outcome.when_true, first), (otherwise, outcome.when_false, second)];
        let [first, second] = arms.map(|(block, bindings, arm)| {
            self.switch_to(block);
            let operand = self.scoped(|this| {
                this.locals.extend(bindings);
                this.hinted(arm, hint)
            });
            (self.suspend(), operand)
        });
        let ty = self.joined_type(&[&first.1, &second.1], hint);
        let Some(truth) = outcome.always else { return self.join(vec![first, second], ty) };
        let is_constant = first.1.as_constant().and(second.1.as_constant()).is_some();
        let (block, operand) = if truth { first } else { second };
        self.switch_to(block);
        let operand = Operand { held: self.convert(operand, &ty).held, ty };
        if is_constant { operand } else { self.emitted(operand) }
    }

    pub(super) fn instance_test(&mut self, operand: &Operand, ty: &Type) -> Value {
        let (value, name) = (self.value(operand), ty.boxed().internal_name());
        if &*name == UNKNOWN_CLASS || operand.ty.primitive().is_some() {
            return self.emit(Op::Unknown(Default::default()));
        }
        self.emit(Op::InstanceOf(name, value))
    }

    /// Continues where `operand` matches. With `may_be_total`, a pattern of the operand's own type also takes null.
    pub(super) fn match_pattern(
        &mut self,
        operand: Operand,
        pattern: &'a Pattern,
        may_be_total: bool,
        otherwise: BlockId,
        bindings: &mut Vec<Local<'a>>,
    ) {
        let (Pattern::Type(syntax, _) | Pattern::Record(syntax, _)) = pattern;
        let is_inferred = matches!(syntax, TypeSyntax::Inferred);
        let mut ty = if is_inferred { operand.ty.clone() } else { self.resolve(syntax) };
        if ty.same_erasure(&operand.ty) && ty.arguments().is_empty() {
            ty = operand.ty.clone();
        }
        let operand = self.emitted(operand);
        let is_total = matches!(pattern, Pattern::Type(..)) && self.resolver.subtype(&operand.ty, &ty) == Fit::Yes;
        if !is_inferred && !(is_total && (may_be_total || ty.primitive().is_some())) {
            let matches = self.instance_test(&operand, &ty);
            self.require_true(matches, otherwise);
        }
        match pattern {
            Pattern::Type(_, name) if name.is_empty() => {}
            Pattern::Type(_, name) => {
                let bound = self.cast(operand, ty.clone());
                let value = self.value(&bound);
                bindings.push(self.new_local(*name, ty, Some(value)));
            }
            Pattern::Record(_, parts) => {
                let record = self.checked(operand, ty);
                let class = self.resolver.class_of(&record.ty);
                let fields = class.iter().flat_map(|class| &self.resolver.members(class).fields);
                let components: Vec<_> = fields.filter(|field| !field.is_static()).cloned().collect();
                for (index, part) in parts.iter().enumerate() {
                    let component = match components.get(index) {
                        Some(component) => self.call_without_arguments(&record, &component.name),
                        None => self.unknown(&[]),
                    };
                    crate::with_stack(|| self.match_pattern(component, part, true, otherwise, bindings));
                }
            }
        }
    }
}
