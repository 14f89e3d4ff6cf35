//! Switch statements and expressions.

use cipherlint_ir::{BlockId, CallKind, Comparison, Const, Op, Terminator};

use super::names::absent_field;
use super::{Frame, Local, Lowerer, Operand};
use crate::symbols::{STRING, Type};
use crate::syntax::{Case, Expr, ExprKind, Label, Switch};

/// Where a case's body begins, and the variables that its pattern binds.
struct Entry<'a> {
    block: BlockId,
    bindings: Vec<Local<'a>>,
}

fn labels(switch: &Switch) -> impl Iterator<Item = (usize, &Label)> {
    switch.cases.iter().enumerate().flat_map(|(index, case)| case.labels.iter().map(move |label| (index, label)))
}

impl<'a> Lowerer<'a> {
    pub(super) fn switch_statement(&mut self, switch: &'a Switch) {
        let exit = self.new_block();
        let is_exhaustive = labels(switch).any(|(_, label)| matches!(label, Label::Pattern(_)));
        self.switch(switch, Frame::Switch { exit }, (!is_exhaustive).then_some(exit), exit);
        self.switch_to(exit);
    }

    pub(super) fn switch_expression(&mut self, switch: &'a Switch, hint: &Type) -> Operand {
        // Only broken code runs off the end of a case.
        let end = self.new_block();
        let frame = self.switch(switch, Frame::Yield { hint: hint.clone(), arms: Vec::new() }, None, end);
        let mut arms = if let Some(Frame::Yield { arms, .. }) = frame { arms } else { Vec::new() };
        let ty = self.joined_type(&arms.iter().map(|arm| &arm.1).collect::<Vec<_>>(), hint);
        self.switch_to(end);
        let unknown = self.unknown(&[]);
        arms.push((self.suspend(), unknown));
        self.join(arms, ty)
    }

    /// Without a `default`, control goes to `unmatched`, or else an error is thrown. Cases that end go to `end`.
    fn switch(
        &mut self,
        switch: &'a Switch,
        frame: Frame<'a>,
        unmatched: Option<BlockId>,
        end: BlockId,
    ) -> Option<Frame<'a>> {
        let selector = self.operand(&switch.selector);
        let selector = self.emitted(selector);
        self.at(switch.selector.at);
        let mut entries: Vec<Entry> =
            switch.cases.iter().map(|_| Entry { block: self.new_block(), bindings: Vec::new() }).collect();
        let default =
            labels(switch).find(|(_, label)| matches!(label, Label::Default)).map(|(index, _)| entries[index].block);
        let failure = self.new_block();
        let default = default.or(unmatched).unwrap_or(failure);
        if !self.jump_by_number(switch, &selector, &entries, default) {
            switch.cases.iter().zip(&mut entries).for_each(|(case, entry)| self.test_case(case, &selector, entry));
            self.goto(default);
        }
        self.switch_to(failure);
        self.throw_new("java/lang/IncompatibleClassChangeError", "()V", &[]);
        let lower_bodies = |this: &mut Self| {
            for (case, entry) in switch.cases.iter().zip(entries) {
                this.enter(entry.block);
                // A case's declarations reach into the following cases, but its pattern's variables do not.
                let bound = this.locals.len()..this.locals.len() + entry.bindings.len();
                this.locals.extend(entry.bindings);
                case.body.iter().for_each(|statement| this.statement(statement));
                this.locals.drain(bound);
                if !case.falls_through {
                    this.goto(end);
                }
            }
            this.goto(end);
        };
        self.framed(frame, |this| this.scoped(lower_bodies))
    }

    /// Emits one multi-way jump, if every label is an integer in view.
    fn jump_by_number(&mut self, switch: &'a Switch, selector: &Operand, entries: &[Entry], default: BlockId) -> bool {
        let is_number = matches!(selector.ty.unboxed(), Some(b'B' | b'C' | b'S' | b'I'));
        if !is_number || switch.cases.iter().any(|case| case.guard.is_some()) {
            return false;
        }
        let mut cases = Vec::new();
        for (index, label) in labels(switch) {
            let Label::Constant(label) = label else {
                if matches!(label, Label::Default) { continue } else { return false }
            };
            let Some(&Const::Int(number)) = self.operand(label).as_constant() else { return false };
            cases.push((number as i32, entries[index].block));
        }
        cases.sort_by_key(|case| case.0);
        cases.dedup_by_key(|case| case.0);
        let value = self.converted(selector.clone(), &Type::INT);
        self.terminate(Terminator::Switch { value, cases: cases.into(), default });
        true
    }

    /// Jumps to the case if it applies, and continues otherwise.
    fn test_case(&mut self, case: &'a Case, selector: &Operand, entry: &mut Entry<'a>) {
        let (matched, next_case) = (self.new_block(), self.new_block());
        for label in &case.labels {
            let next_label = self.new_block();
            match label {
                Label::Default => self.goto(next_label),
                Label::Constant(label) => self.require_equal(selector, label, next_label),
                Label::Pattern(pattern) => {
                    self.match_pattern(selector.clone(), pattern, true, next_label, &mut entry.bindings)
                }
            }
            self.goto(matched);
            self.switch_to(next_label);
        }
        self.goto(next_case);
        self.switch_to(matched);
        match &case.guard {
            Some(guard) => {
                let outcome = self.scoped(|this| {
                    this.locals.extend(entry.bindings.iter().cloned());
                    this.branch(guard, entry.block, next_case)
                });
                entry.bindings.extend(outcome.when_true);
            }
            None => self.goto(entry.block),
        }
        self.switch_to(next_case);
    }

    fn require_equal(&mut self, selector: &Operand, label: &'a Expr, otherwise: BlockId) {
        let label = self.label(selector, label);
        let selector = if label.ty.primitive().is_some() { self.unboxed(selector.clone()) } else { selector.clone() };
        let is_text = !matches!(label.ty, Type::Null) && (selector.ty.is(STRING) || label.ty.is(STRING));
        let (left, right) = (self.value(&selector), self.value(&label));
        if is_text {
            let equal =
                self.invoke_known(CallKind::Virtual, [STRING, "equals", "(Ljava/lang/Object;)Z"], &[left, right]);
            self.require_true(equal, otherwise);
        } else {
            self.require(Comparison::Equal, left, right, otherwise);
        }
    }

    /// A simple name is a constant of the selector's enum, unless the selector is a number or a string.
    fn label(&mut self, selector: &Operand, label: &'a Expr) -> Operand {
        let ty = &selector.ty;
        let name = match label.kind {
            ExprKind::Name(name) if ty.unboxed().is_none() && !ty.is(STRING) => self.text(name),
            _ => return self.operand(label),
        };
        if let (Some(found), _) = self.resolver.find_field(ty, name, self.class) {
            let field = found.field.reference(found.class.name.clone());
            return Operand::new(found.ty, self.emit(Op::GetField { object: None, field }));
        }
        let in_scope = ty.is_unknown().then(|| self.variable(name, label.at)).flatten();
        self.load(&in_scope.unwrap_or_else(|| absent_field(None, ty, name, label.at)))
    }
}
