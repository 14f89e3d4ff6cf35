//! Reads Kotlin's suspending functions as if nothing ever suspended.
//!
//! The compiler turns each into a state machine that parks its variables in reused fields and is re-entered with
//! dummy arguments. The path on which every call returns at once computes the same values with none of that.
//! Shapes are matched, not names, so this survives obfuscation.

use smallvec::SmallVec;

use crate::{BinaryOp, BlockId, Body, BodyBuilder, Comparison, Const, Op, Terminator, Value};

/// The message in every state machine's last case.
const BAD_STATE: &str = "call to 'resume' before 'invoke' with coroutine";

/// `None` if `body` is neither a state machine nor the code that re-enters one.
pub(crate) fn straighten(body: &Body, descriptor: &str) -> Option<Body> {
    if !descriptor.ends_with(")Ljava/lang/Object;") {
        return None;
    }
    if body.parameters == 2 && re_enters(body) {
        let mut builder = BodyBuilder::new(body.parameters, body.start);
        let result = builder.emit(Op::Unknown(SmallVec::new()));
        builder.terminate(Terminator::Return(Some(result)));
        return Some(Body { inlined: body.inlined.clone(), ..builder.finish().ok()? });
    }
    let state = state_read(body)?;
    let Op::GetField { object: Some(continuation), .. } = *body.op(state) else { return None };
    let mut edited = body.clone();
    for block in &mut edited.blocks {
        if let Some(target) =
            first_state(body, &block.terminator, state).or_else(|| not_suspended(body, &block.terminator, state))
        {
            block.terminator = Terminator::Goto(target);
        }
    }
    if !keeps_all_calls(&edited) {
        return None;
    }
    for inst in &mut edited.insts {
        if matches!(inst.op, Op::PutField { object: Some(object), .. } if body.uncast(object) == body.uncast(continuation))
        {
            inst.op = Op::Const(Const::Null);
        }
    }
    edited.rebuilt().ok()
}

/// `this.result = result; this.label |= Int.MIN_VALUE; return function(null, 0, this)`
fn re_enters(body: &Body) -> bool {
    let stores = |matches: &dyn Fn(Value) -> bool| {
        let mut ops = body.insts.iter().map(|inst| &inst.op);
        ops.any(|op| matches!(op, Op::PutField { object: Some(Value(0)), value, .. } if matches(*value)))
    };
    let is_top_bit = |value| *body.op(value) == Op::Const(Const::Int(i32::MIN.into()));
    let sets_top_bit =
        |value| matches!(*body.op(value), Op::Binary(BinaryOp::Or, _, a, b) if is_top_bit(a) || is_top_bit(b));
    stores(&|value| value == Value(1)) && stores(&sets_top_bit)
}

/// The read of the field on which the machine dispatches.
fn state_read(body: &Body) -> Option<Value> {
    let complaint =
        body.insts.iter().find(|inst| matches!(&inst.op, Op::Const(Const::Str(text)) if &**text == BAD_STATE))?;
    let mut block = complaint.block;
    loop {
        block = *body.block(block).predecessors.first()?;
        if let Terminator::Switch { value, .. } | Terminator::Branch { left: value, .. } = body.block(block).terminator
        {
            return matches!(body.op(value), Op::GetField { field, .. } if &*field.descriptor == "I").then_some(value);
        }
    }
}

/// Where a test of `state` leads when it is 0. D8 turns small switches into branches.
fn first_state(body: &Body, terminator: &Terminator, state: Value) -> Option<BlockId> {
    match terminator {
        Terminator::Switch { value, cases, default } if *value == state => {
            Some(cases.iter().find(|case| case.0 == 0).map_or(*default, |case| case.1))
        }
        Terminator::Branch { comparison, left, right, then, otherwise } if *left == state => {
            let Op::Const(Const::Int(number)) = body.op(*right) else { return None };
            Some(if comparison.holds(0.cmp(number)) { *then } else { *otherwise })
        }
        _ => None,
    }
}

/// The other way out of `if (result == SUSPENDED) return SUSPENDED`.
fn not_suspended(body: &Body, terminator: &Terminator, state: Value) -> Option<BlockId> {
    let Terminator::Branch { comparison, left, right, then, otherwise } = *terminator else { return None };
    let (mut equal, different) = match comparison {
        Comparison::Equal => (then, otherwise),
        Comparison::NotEqual => (otherwise, then),
        _ => return None,
    };
    let is_marker = |value: &Value| match body.op(*value) {
        Op::GetField { object: None, field } => field.descriptor.starts_with('L'),
        Op::Call(call) => call.args.is_empty() && call.method.descriptor.starts_with("()L"),
        _ => false,
    };
    // It is fetched before the dispatch, which tells it from a constant that the user compares and returns.
    let is_early = |value: &Value| body.inst(*value).block <= body.inst(state).block;
    let marker = [right, left].into_iter().filter(is_marker).find(is_early)?;
    for _ in 0..4 {
        match body.block(equal).terminator {
            Terminator::Goto(next) if body.block(equal).values.is_empty() => equal = next,
            Terminator::Return(Some(result)) if result == marker => return Some(different),
            _ => break,
        }
    }
    None
}

/// An optimiser that knows a call always suspends removes the direct path after it. What follows must not be lost.
fn keeps_all_calls(body: &Body) -> bool {
    let mut reached = vec![false; body.blocks.len()];
    let mut work = vec![BlockId::ENTRY];
    while let Some(block) = work.pop() {
        if !std::mem::replace(&mut reached[block.index()], true) {
            work.extend(body.block(block).successors());
        }
    }
    // Resuming calls only `throwOnFailure` and, to restore an inline class, a getter.
    body.calls().filter(|(value, _)| !reached[body.inst(*value).block.index()]).all(|(_, call)| {
        let method = &call.method;
        &*method.descriptor == "(Ljava/lang/Object;)V"
            || method.name.ends_with("box-impl")
            || method.owner.ends_with("Exception")
    })
}
