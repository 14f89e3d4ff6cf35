//! Statements other than `switch` and `try`.

use cipherlint_ir::{BinaryOp, CallKind, Comparison, Const, Op, Terminator, Width};

use super::{Frame, Held, Lowerer, Operand};
use crate::symbols::{STRING, Type, method_descriptor};
use crate::syntax::{Block, Expr, ForEach, Loop, Span, Stmt, StmtKind, TypeSyntax, VariableDecl};

impl<'a> Lowerer<'a> {
    pub(super) fn block(&mut self, block: &'a Block) {
        self.scoped(|this| block.statements.iter().for_each(|statement| this.statement(statement)));
    }

    pub(super) fn statement(&mut self, statement: &'a Stmt) {
        if self.may_continue() {
            self.at(statement.at);
            crate::with_stack(|| self.statement_kind(&statement.kind, statement.at));
        }
    }

    fn statement_kind(&mut self, kind: &'a StmtKind, at: u32) {
        match kind {
            StmtKind::Empty => {}
            StmtKind::Block(block) => self.block(block),
            StmtKind::Variables(variables) => {
                variables.iter().for_each(|variable| drop(self.variable_declaration(variable)))
            }
            StmtKind::Class(decl) => self.local_class(decl),
            StmtKind::Expr(expression) => drop(self.operand(expression)),
            StmtKind::ConstructorCall { is_super, outer, arguments } => {
                self.chained_constructor(*is_super, outer.as_deref(), arguments, at)
            }
            StmtKind::If { arms, otherwise } => self.if_chain(arms, otherwise.as_deref()),
            StmtKind::Loop(it) => self.plain_loop(it),
            StmtKind::ForEach(it) => self.scoped(|this| this.for_each(it)),
            StmtKind::Labelled(name, body) => {
                let exit = self.new_block();
                self.framed(Frame::Label { name: self.text(*name), exit }, |this| this.statement(body));
                self.enter(exit);
            }
            StmtKind::Switch(switch) => self.switch_statement(switch),
            StmtKind::Break(label) => self.jump(*label, false),
            StmtKind::Continue(label) => self.jump(*label, true),
            StmtKind::Yield(value) => self.yield_statement(value),
            StmtKind::Return(value) => self.return_statement(value.as_ref(), at),
            StmtKind::Throw(error) => {
                let error = self.value_as(error, &Type::Unknown);
                self.at(at);
                self.terminate(Terminator::Throw(error));
            }
            StmtKind::Synchronized(lock, body) => {
                self.operand(lock);
                self.block(body);
            }
            StmtKind::Try(it) => self.try_statement(it),
            StmtKind::Assert(condition, message) => self.assert(condition, message.as_deref(), at),
            StmtKind::Broken(names) => self.broken(names),
        }
    }

    /// Runs `lower` inside a frame, and hands the frame back.
    pub(super) fn framed(&mut self, frame: Frame<'a>, lower: impl FnOnce(&mut Self)) -> Option<Frame<'a>> {
        let is_guard = matches!(frame, Frame::Guard { .. });
        self.function.frames.push(frame);
        if is_guard {
            self.refresh_handlers();
        }
        lower(self);
        let frame = self.function.frames.pop();
        if is_guard {
            self.refresh_handlers();
        }
        frame
    }

    /// The declared type, or `None` for `var` and for Lombok's `val`.
    fn declared_type(&self, syntax: &TypeSyntax) -> Option<Type> {
        match syntax {
            TypeSyntax::Inferred => None,
            TypeSyntax::Named(path, _) if self.file.is_lombok_name(path, "val") => None,
            _ => Some(self.resolve(syntax)),
        }
    }

    /// Returns the initial value.
    pub(super) fn variable_declaration(&mut self, decl: &'a VariableDecl) -> Option<Operand> {
        let declared = self.declared_type(&decl.ty);
        let mut local = self.new_local(decl.name, declared.clone().unwrap_or_default(), None);
        self.locals.push(local.clone());
        let operand = self.hinted(decl.initializer.as_ref()?, &local.ty);
        local.ty = declared.unwrap_or_else(|| operand.ty.clone());
        let operand = Operand { held: self.convert(operand, &local.ty).held, ty: local.ty.clone() };
        let may_be_constant = decl.is_final && (local.ty.primitive().is_some() || local.ty.is(STRING));
        if may_be_constant && operand.as_constant().is_some() {
            local.constant = Some(operand.clone());
        } else {
            let value = self.value(&operand);
            self.function.code.assign(local.variable, value);
        }
        self.locals.pop();
        let current = local.constant.clone().unwrap_or_else(|| Operand::new(operand.ty, self.read(local.variable)));
        self.locals.push(local);
        Some(current)
    }

    fn if_chain(&mut self, arms: &'a [(Expr, Stmt)], otherwise: Option<&'a Stmt>) {
        let (exit, first_local) = (self.new_block(), self.locals.len());
        let mut rest_can_run = true;
        // A pattern's variables stay in scope after an `if` whose other side cannot complete.
        let (mut kept, mut after) = (first_local, Vec::new());
        let mut none_completes = true;
        for (index, (condition, body)) in arms.iter().enumerate() {
            let (then, next) = (self.new_block(), self.new_block());
            let outcome = self.branch(condition, then, next);
            let is_last = index + 1 == arms.len();
            if is_last && none_completes && body.can_complete() && otherwise.is_some_and(|it| !it.can_complete()) {
                after = outcome.when_true.clone();
            }
            self.switch_to(then);
            // Like javac, leave out what a constant turns off, with the lambdas and classes in it.
            if outcome.always != Some(false) {
                self.scoped(|this| {
                    this.locals.extend(outcome.when_true);
                    this.statement(body);
                });
            }
            self.goto(exit);
            self.switch_to(next);
            self.locals.extend(outcome.when_false);
            none_completes &= !body.can_complete();
            kept = if none_completes { self.locals.len() } else { kept };
            if outcome.always == Some(true) {
                rest_can_run = false;
                break;
            }
        }
        if let Some(otherwise) = otherwise.filter(|_| rest_can_run) {
            self.scoped(|this| this.statement(otherwise));
        }
        self.locals.truncate(kept);
        self.locals.append(&mut after);
        self.enter(exit);
    }

    fn plain_loop(&mut self, it: &'a Loop) {
        let [test, body, next, exit] = [(); 4].map(|()| self.new_block());
        let after = self.scoped(|this| {
            it.setup.iter().for_each(|statement| this.statement(statement));
            this.goto(if it.tests_first { test } else { body });
            this.switch_to(test);
            let outcome = it.condition.as_ref().map(|condition| this.branch(condition, body, exit));
            let outcome = outcome.unwrap_or_else(|| {
                this.goto(body);
                Default::default()
            });
            this.locals.extend(outcome.when_true.into_iter().filter(|_| it.tests_first));
            this.switch_to(body);
            this.framed(Frame::Loop { exit, next }, |this| this.statement(&it.body));
            this.enter(next);
            it.updates.iter().for_each(|update| drop(this.operand(update)));
            this.goto(test);
            outcome.when_false
        });
        self.locals.extend(after);
        self.switch_to(exit);
    }

    fn for_each(&mut self, it: &'a ForEach) {
        let declared = self.declared_type(&it.variable.ty);
        let source = self.operand(&it.source);
        let [test, next, exit] = [(); 3].map(|()| self.new_block());
        self.at(it.source.at);
        let mut counter = None;
        let element = if let Some(element) = source.ty.element() {
            let (array, variable) = (self.value(&source), *counter.insert(self.new_variable()));
            let (length, zero) = (self.emit(Op::ArrayLength(array)), self.int(0));
            self.write(variable, zero);
            self.enter(test);
            let index = self.read(variable);
            self.require(Comparison::Less, index, length, exit);
            Operand::new(element.clone(), self.emit(Op::ArrayLoad { array, index }))
        } else {
            let iterator = self.call_without_arguments(&source, "iterator");
            let iterator = self.value(&iterator);
            self.enter(test);
            let has_next = self.invoke_known(CallKind::Virtual, ["java/util/Iterator", "hasNext", "()Z"], &[iterator]);
            self.require_true(has_next, exit);
            let next = self.invoke_known(
                CallKind::Virtual,
                ["java/util/Iterator", "next", "()Ljava/lang/Object;"],
                &[iterator],
            );
            let iterable = self.resolver.as_super(&source.ty, "java/lang/Iterable");
            let element =
                iterable.and_then(|iterable| iterable.arguments().first().cloned()).filter(|it| !it.is_unknown());
            let element = element.or_else(|| declared.as_ref().map(Type::boxed)).unwrap_or_default();
            self.checked(Operand::new(Type::object(), next), element)
        };
        let ty = declared.unwrap_or_else(|| element.ty.clone());
        let value = self.converted(element, &ty);
        self.declare(it.variable.name, ty, value);
        self.framed(Frame::Loop { exit, next }, |this| this.statement(&it.body));
        self.enter(next);
        self.at(it.source.at);
        if let Some(variable) = counter {
            let (index, one) = (self.read(variable), self.int(1));
            let following = self.emit(Op::Binary(BinaryOp::Add, Width::Int, index, one));
            self.write(variable, following);
        }
        self.goto(test);
        self.switch_to(exit);
    }

    fn jump(&mut self, label: Option<Span>, is_continue: bool) {
        let frames = &self.function.frames;
        let label = label.map(|label| self.text(label));
        let labelled =
            frames.iter().rposition(|frame| matches!(frame, Frame::Label { name, .. } if Some(*name) == label));
        let target = |(depth, frame): (usize, &Frame)| match frame {
            Frame::Loop { next, .. } if is_continue => Some((depth, *next)),
            Frame::Loop { exit, .. } | Frame::Switch { exit } if !is_continue => Some((depth, *exit)),
            Frame::Label { exit, .. } if !is_continue && label.is_some() => Some((depth, *exit)),
            _ => None,
        };
        let found = match labelled {
            Some(depth) => frames.iter().enumerate().skip(depth).find_map(target),
            None => frames.iter().enumerate().rev().find_map(target),
        };
        if let Some((depth, block)) = found {
            self.leave(depth + 1, |this| this.goto(block));
        }
    }

    fn yield_statement(&mut self, value: &'a Expr) {
        let mut frames = self.function.frames.iter().enumerate().rev();
        let switch =
            frames.find_map(
                |(depth, frame)| if let Frame::Yield { hint, .. } = frame { Some((depth, hint.clone())) } else { None },
            );
        let Some((depth, hint)) = switch else { return drop(self.operand(value)) };
        let operand = self.hinted(value, &hint);
        self.leave(depth + 1, |this| {
            let block = this.suspend();
            if let Some(Frame::Yield { arms, .. }) = this.function.frames.last_mut() {
                arms.push((block, operand));
            }
        });
    }

    pub(super) fn return_statement(&mut self, value: Option<&'a Expr>, at: u32) {
        let ty = self.function.result.clone();
        let operand = value.map(|value| self.hinted(value, &ty));
        self.return_operand(operand, at);
    }

    pub(super) fn return_operand(&mut self, operand: Option<Operand>, at: u32) {
        let ty = self.function.result.clone();
        let value = operand.filter(|operand| !operand.ty.is_void()).map(|operand| {
            let operand =
                if self.function.returns_reference { self.boxed(operand) } else { self.convert(operand, &ty) };
            let earlier = self.function.returned.take().filter(|earlier| earlier.primitive().is_none());
            let common = earlier.map(|earlier| self.resolver.common_supertype(&earlier, &operand.ty));
            self.function.returned = Some(common.unwrap_or_else(|| operand.ty.clone()));
            self.value(&operand)
        });
        let value = match value {
            None if !ty.is_void() && !ty.is_unknown() => Some(self.emit(Op::Unknown(Default::default()))),
            _ => value.filter(|_| !ty.is_void()),
        };
        self.leave(0, |this| {
            this.at(at);
            this.terminate(Terminator::Return(value));
        });
    }

    fn assert(&mut self, condition: &'a Expr, message: Option<&'a Expr>, at: u32) {
        let (failed, exit) = (self.new_block(), self.new_block());
        let outermost = self.class.and_outer().last().unwrap_or(self.class).name.clone();
        let class = self.emit(Op::Const(Const::Class(outermost)));
        let is_enabled =
            self.invoke_known(CallKind::Virtual, ["java/lang/Class", "desiredAssertionStatus", "()Z"], &[class]);
        self.require_true(is_enabled, exit);
        self.branch(condition, exit, failed);
        self.switch_to(failed);
        let message = message.map(|message| self.operand(message));
        let ty = message.as_ref().map(|message| match message.ty.primitive() {
            Some(b'B' | b'S') => Type::INT,
            Some(_) => message.ty.clone(),
            None => Type::object(),
        });
        let message = message.map(|message| self.value(&message));
        self.at(at);

        self.throw_new("java/lang/AssertionError", &method_descriptor(&ty, &Type::VOID), message.as_slice());
        self.switch_to(exit);
    }

    /// What could not be parsed may have done anything to the variables it names, so they become unknown.
    fn broken(&mut self, names: &[Span]) {
        let places: Vec<_> = names.iter().filter_map(|name| self.variable(self.text(*name), name.start)).collect();
        let operands: Vec<_> = places.iter().map(|place| self.load(place)).collect();
        let held = |operand: &Operand| if let Held::Value(value) = operand.held { Some(value) } else { None };
        let values: Vec<_> = operands.iter().filter_map(held).collect();
        // It may also have thrown, which matters to a method that must verify something.
        let nothing = self.emit(Op::Const(Const::Null));
        self.emit(Op::Unknown([nothing].into_iter().chain(values).collect()));
        let unknown = self.emit(Op::Unknown(Default::default()));
        places
            .iter()
            .filter(|place| !matches!(place, super::names::Place::Fixed(_)))
            .for_each(|place| self.store(place, unknown));
    }
}
