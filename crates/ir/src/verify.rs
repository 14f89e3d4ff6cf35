//! Checks the invariants that the analysis relies on. Tests and fuzzers run it on every lifted body.

use crate::{BlockId, Body, CallKind, Dominators, Op, Terminator, Value, descriptor};

/// Names the first invariant that `body` breaks.
pub fn verify(body: &Body) -> Result<(), String> {
    verify_edges(body)?;
    let dominators = Dominators::new(body);
    let available = |operand: Value, block: BlockId, before: u32| {
        body.insts.get(operand.index()).is_some_and(|inst| match inst.block == block {
            true => operand.0 < before,
            false => dominators.dominates(inst.block, block),
        })
    };
    let mut next = 0;
    for id in body.block_ids() {
        let block = body.block(id);
        check(block.values.start == next, || format!("{id}: values are not consecutive"))?;
        next = block.values.end;
        for value in block.values() {
            let inst = body.inst(value);
            check(inst.block == id, || format!("{value} names the wrong block"))?;
            let is_parameter = value.0 < body.parameters.into();
            check(is_parameter == (inst.op == Op::Param(value.0 as u16)), || format!("{value}: misplaced parameter"))?;
            let mut defined = true;
            if let Op::Phi(operands) = &inst.op {
                let leads = value.0 == block.values.start || matches!(body.op(Value(value.0 - 1)), Op::Phi(_));
                check(leads, || format!("{value}: a phi follows another instruction"))?;
                check(operands.len() == block.predecessors.len(), || format!("{value}: wrong number of operands"))?;
                defined =
                    operands.iter().zip(&block.predecessors).all(|(each, from)| available(*each, *from, u32::MAX));
            } else {
                inst.op.for_each_operand(|operand| defined &= available(*operand, id, value.0));
            }
            check(defined, || format!("{value}: an operand's definition does not dominate it"))?;
            if let Op::Call(call) = &inst.op {
                let receiver = usize::from(call.kind != CallKind::Static);
                let expected = descriptor::parameters(&call.method.descriptor).count() + receiver;
                check(call.args.len() == expected, || format!("{value}: arguments do not match the descriptor"))?;
            }
        }
        let mut defined = true;
        block.terminator.for_each_operand(|operand| defined &= available(*operand, id, u32::MAX));
        check(defined, || format!("{id}: the terminator's operand does not dominate it"))?;
    }
    check(next as usize == body.insts.len(), || "an instruction lies in no block".into())
}

fn verify_edges(body: &Body) -> Result<(), String> {
    let mut predecessors = vec![Vec::new(); body.blocks.len()];
    for id in body.block_ids() {
        let block = body.block(id);
        for successor in block.successors() {
            predecessors.get_mut(successor.index()).ok_or(format!("{id} jumps to no block"))?.push(id);
        }
        let throws = matches!(block.terminator, Terminator::Throw(_))
            || block.values().next_back().is_some_and(|last| body.op(last).may_throw());
        check(throws || block.handlers.is_empty(), || format!("{id} has handlers but cannot throw"))?;
    }
    for (id, mut expected) in body.block_ids().zip(predecessors) {
        expected.dedup();
        check(body.block(id).predecessors[..] == expected[..], || format!("{id}: wrong predecessors"))?;
        let ordered = expected.first().map_or(id == BlockId::ENTRY, |first| *first < id);
        check(ordered, || format!("{id} is unreachable or out of order"))?;
    }
    Ok(())
}

fn check(holds: bool, message: impl FnOnce() -> String) -> Result<(), String> {
    if holds { Ok(()) } else { Err(message()) }
}
