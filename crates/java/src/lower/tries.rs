//! `try` with its `catch`, `finally` and resources. As in javac, cleanup code is copied to every way out.

use cipherlint_ir::{CallKind, Comparison, Const, Handler, Op, Terminator, UNKNOWN_CLASS};

use super::{Frame, Lowerer, Operand};
use crate::symbols::Type;
use crate::syntax::{Block, Try, VariableDecl};

const THROWABLE: &str = "java/lang/Throwable";

#[derive(Clone)]
pub(super) enum Cleanup<'a> {
    /// With how many variables and types were in scope at the `try`.
    Finally {
        block: &'a Block,
        locals: usize,
        types: usize,
    },
    Close {
        resource: Operand,
        at: u32,
    },
}

impl<'a> Lowerer<'a> {
    pub(super) fn refresh_handlers(&mut self) {
        let mut active = Vec::new();
        for frame in self.function.frames.iter().rev() {
            if let Frame::Guard { handlers, .. } = frame {
                active.extend(handlers.iter().cloned());
                if handlers.iter().any(|handler| handler.class.is_none()) {
                    break;
                }
            }
        }
        self.steps += self.function.frames.len();
        self.function.handler_count = active.len();
        self.function.code.set_handlers(&active);
    }

    /// Runs the cleanups of the frames from `depth` up, innermost first, and then `arrive` outside them.
    pub(super) fn leave(&mut self, depth: usize, arrive: impl FnOnce(&mut Self)) {
        let mut left = Vec::new();
        let mut was_guarded = false;
        while self.function.frames.len() > depth {
            left.extend(self.function.frames.pop());
            self.steps += 1;
            if let Some(Frame::Guard { cleanup, .. }) = left.last() {
                was_guarded = true;
                if let Some(cleanup) = cleanup.clone().filter(|_| self.may_continue()) {
                    self.refresh_handlers();
                    self.clean_up(&cleanup);
                }
            }
        }
        arrive(self);
        self.function.frames.extend(left.into_iter().rev());
        if was_guarded {
            self.refresh_handlers();
        }
    }

    fn clean_up(&mut self, cleanup: &Cleanup<'a>) {
        match cleanup {
            Cleanup::Finally { block, locals, types } => {
                let mut hidden = (self.locals.split_off(*locals), self.types.split_off(*types));
                self.block(block);
                self.locals.append(&mut hidden.0);
                self.types.append(&mut hidden.1);
            }
            Cleanup::Close { resource, at } => {
                self.at(*at);
                let (exit, value, null) = (self.new_block(), self.value(resource), self.emit(Op::Const(Const::Null)));
                self.require(Comparison::NotEqual, value, null, exit);
                self.call_without_arguments(resource, "close");
                self.enter(exit);
            }
        }
    }

    pub(super) fn try_statement(&mut self, it: &'a Try) {
        let Some(block) = &it.finally else { return self.try_catch(it) };
        let cleanup = Cleanup::Finally { block, locals: self.locals.len(), types: self.types.len() };
        let (failed, exit) = (self.new_block(), self.new_block());
        let handlers = vec![Handler { class: None, block: failed }];
        self.framed(Frame::Guard { handlers, cleanup: Some(cleanup.clone()) }, |this| this.try_catch(it));
        self.clean_up(&cleanup);
        self.goto(exit);
        self.switch_to(failed);
        let error = self.emit(Op::Caught);
        self.clean_up(&cleanup);
        self.at(block.end);
        self.terminate(Terminator::Throw(error));
        self.switch_to(exit);
    }

    fn try_catch(&mut self, it: &'a Try) {
        let clauses =
            it.catches.iter().map(|catch| (catch.types.iter().map(|ty| self.resolve(ty)).collect(), self.new_block()));
        let clauses: Vec<(Vec<Type>, _)> = clauses.collect();
        let handlers = clauses.iter().flat_map(|(types, block)| {
            types.iter().map(|ty| Handler {
                class: Some(ty.class_name().cloned().unwrap_or(UNKNOWN_CLASS.into())),
                block: *block,
            })
        });
        let guard = Frame::Guard { handlers: handlers.collect(), cleanup: None };
        self.framed(guard, |this| this.scoped(|this| this.with_resources(&it.resources, &it.body)));
        let exit = self.new_block();
        for (catch, (types, block)) in it.catches.iter().zip(clauses) {
            self.goto(exit);
            self.switch_to(block);
            self.at(catch.name.start);
            let ty = types.into_iter().reduce(|left, right| self.resolver.common_supertype(&left, &right));
            let ty = ty.filter(|ty| !ty.is_unknown()).unwrap_or_else(|| Type::class(THROWABLE));
            let error = self.emit(Op::Caught);
            self.scoped(|this| {
                this.declare(catch.name, ty, error);
                this.block(&catch.body);
            });
        }
        self.enter(exit);
    }

    fn with_resources(&mut self, resources: &'a [VariableDecl], body: &'a Block) {
        let Some((first, others)) = resources.split_first().filter(|_| self.may_continue()) else {
            return self.block(body);
        };
        let Some(resource) = self.variable_declaration(first) else { return self.block(body) };
        let cleanup = Cleanup::Close { resource, at: body.end };
        let [failed, failed_again, rethrow, exit] = [(); 4].map(|()| self.new_block());
        let catch_all = |block| vec![Handler { class: Some(THROWABLE.into()), block }];
        let guard = Frame::Guard { handlers: catch_all(failed), cleanup: Some(cleanup.clone()) };
        self.framed(guard, |this| crate::with_stack(|| this.with_resources(others, body)));
        self.clean_up(&cleanup);
        self.goto(exit);

        self.switch_to(failed);
        let error = self.emit(Op::Caught);
        self.framed(Frame::Guard { handlers: catch_all(failed_again), cleanup: None }, |this| this.clean_up(&cleanup));
        self.goto(rethrow);
        self.switch_to(failed_again);
        let suppressed = self.emit(Op::Caught);
        self.invoke_known(
            CallKind::Virtual,
            [THROWABLE, "addSuppressed", "(Ljava/lang/Throwable;)V"],
            &[error, suppressed],
        );
        self.enter(rethrow);
        self.terminate(Terminator::Throw(error));
        self.switch_to(exit);
    }
}
