//! Turns a builder's draft into a finished body.

use smallvec::SmallVec;

use crate::{Block, BlockId, Body, BodyBuilder, Inst, Op, Position, Value, Variable};

/// Phi operands and (block, variable) pairs that one method may need.
const MAX_DEFINITIONS: usize = 8_000_000;
const DROPPED: u32 = u32::MAX;

pub(crate) fn finish(mut draft: BodyBuilder) -> Result<Body, String> {
    let order = reverse_postorder(&draft)?;
    let mut rank = vec![DROPPED; draft.blocks.len()];
    for (position, block) in order.iter().enumerate() {
        rank[block.index()] = position as u32;
    }
    for &block in &order {
        for successor in successors(&draft, block) {
            let predecessors = &mut draft.blocks[successor.index()].predecessors;
            if predecessors.last() != Some(&block) {
                predecessors.push(block);
            }
        }
    }
    if !draft.blocks[0].predecessors.is_empty() {
        return Err("a jump leads to the entry block".into());
    }
    let mut phis = fill_phis(&mut draft, &rank)?;
    phis.sort_by_key(|phi| (rank[draft.insts[phi.index()].block.index()], *phi));
    let replacement = remove_trivial_phis(&draft.insts, &phis);
    phis.retain(|phi| replacement[phi.index()] == *phi);
    renumber(draft, &order, &rank, &phis, replacement)
}

fn successors(draft: &BodyBuilder, block: BlockId) -> SmallVec<[BlockId; 2]> {
    let block = &draft.blocks[block.index()];
    let mut found = SmallVec::new();
    if let Some(terminator) = &block.terminator {
        terminator.for_each_target(|target| found.push(*target));
    }
    found.extend(block.handlers.iter().map(|handler| handler.block));
    found
}

fn reverse_postorder(draft: &BodyBuilder) -> Result<Vec<BlockId>, String> {
    let mut seen = vec![false; draft.blocks.len()];
    seen[0] = true;
    let mut order = Vec::new();
    let mut stack = vec![(BlockId::ENTRY, successors(draft, BlockId::ENTRY))];
    while let Some((block, waiting)) = stack.last_mut() {
        match waiting.pop() {
            Some(next) if !seen[next.index()] => {
                seen[next.index()] = true;
                stack.push((next, successors(draft, next)));
            }
            Some(_) => {}
            None if draft.blocks[block.index()].terminator.is_none() => {
                return Err("control runs off the end of the code".into());
            }
            None => {
                order.push(*block);
                stack.pop();
            }
        }
    }
    order.reverse();
    Ok(order)
}

/// Gives each reachable phi its operands, which can open more phis.
fn fill_phis(draft: &mut BodyBuilder, rank: &[u32]) -> Result<Vec<Value>, String> {
    let mut phis = Vec::new();
    let mut operand_count = 0;
    while let Some((phi, variable)) = draft.open_phis.pop() {
        let block = draft.insts[phi.index()].block;
        if rank[block.index()] == DROPPED {
            continue;
        }
        let predecessors = draft.blocks[block.index()].predecessors.clone();
        operand_count += predecessors.len();
        if operand_count + draft.definitions.len() > MAX_DEFINITIONS {
            return Err("the method has too many variables and branches".into());
        }
        draft.insts[phi.index()].op = if predecessors.is_empty() {
            Op::Unknown(SmallVec::new())
        } else {
            Op::Phi(predecessors.iter().map(|from| value_at_end(draft, *from, variable)).collect())
        };
        phis.push(phi);
    }
    Ok(phis)
}

fn value_at_end(draft: &mut BodyBuilder, mut block: BlockId, variable: Variable) -> Value {
    let mut passed: SmallVec<[BlockId; 8]> = SmallVec::new();
    let value = loop {
        if let Some(value) = draft.definitions.get(&(block, variable)) {
            break *value;
        }
        match draft.blocks[block.index()].predecessors[..] {
            [only] => passed.push(std::mem::replace(&mut block, only)),
            _ => break draft.open_phi(block, variable),
        }
    };
    draft.definitions.extend(passed.into_iter().map(|block| ((block, variable), value)));
    value
}

fn resolve(replacement: &mut [Value], mut value: Value) -> Value {
    while replacement[value.index()] != value {
        let next = replacement[replacement[value.index()].index()];
        replacement[value.index()] = next;
        value = next;
    }
    value
}

/// A phi is *trivial* if it merges only itself and one other value, which then replaces it.
fn remove_trivial_phis(insts: &[Inst], phis: &[Value]) -> Vec<Value> {
    // Each round removes one level of loop nesting; a phi that outlasts the rounds is redundant, not wrong.
    const MAX_ROUNDS: usize = 64;
    let mut replacement: Vec<Value> = (0..insts.len() as u32).map(Value).collect();
    for _ in 0..MAX_ROUNDS {
        let mut changed = false;
        for &phi in phis {
            let Op::Phi(operands) = &insts[phi.index()].op else { continue };
            if replacement[phi.index()] != phi {
                continue;
            }
            let mut others = operands.iter().map(|each| resolve(&mut replacement, *each)).filter(|each| *each != phi);
            if let Some(first) = others.next()
                && others.all(|other| other == first)
            {
                replacement[phi.index()] = first;
                changed = true;
            }
        }
        if !changed {
            break;
        }
    }
    replacement
}

fn renumber(
    mut draft: BodyBuilder,
    order: &[BlockId],
    rank: &[u32],
    phis: &[Value],
    mut replacement: Vec<Value>,
) -> Result<Body, String> {
    let mut number = vec![DROPPED; draft.insts.len()];
    // Bodies are kept for the whole scan, and the draft has room for every trivial phi.
    let count = phis.len() + order.iter().map(|block| draft.blocks[block.index()].values.len()).sum::<usize>();
    let mut insts: Vec<Inst> = Vec::with_capacity(count);
    let mut blocks = Vec::with_capacity(order.len());
    let mut phis = phis;
    let ranked = |block: BlockId| BlockId(rank[block.index()]);
    for &id in order {
        let block = std::mem::take(&mut draft.blocks[id.index()]);
        let own = phis.iter().take_while(|phi| draft.insts[phi.index()].block == id).count();
        let (own_phis, rest) = phis.split_at(own);
        phis = rest;
        // The entry's "phis" are unwritten variables, and parameters keep their numbers.
        let (parameters, others) =
            block.values.split_at(if id == BlockId::ENTRY { draft.parameters.into() } else { 0 });
        let first = insts.len() as u32;
        for value in parameters.iter().chain(own_phis).chain(others) {
            number[value.index()] = insts.len() as u32;
            let old = &mut draft.insts[value.index()];
            let position: Position = old.position;
            insts.push(Inst { op: std::mem::replace(&mut old.op, Op::Caught), block: ranked(id), position });
        }
        let mut terminator = block.terminator.ok_or("a block has no terminator")?;
        terminator.for_each_target_mut(|target| *target = ranked(*target));
        let mut handlers = block.handlers;
        handlers.iter_mut().for_each(|handler| handler.block = ranked(handler.block));
        blocks.push(Block {
            values: first..insts.len() as u32,
            terminator,
            position: block.position,
            handlers,
            predecessors: block.predecessors.into_iter().map(ranked).collect(),
        });
    }
    let mut dangling = false;
    let mut rename = |value: &mut Value| {
        value.0 = number[resolve(&mut replacement, *value).index()];
        dangling |= value.0 == DROPPED;
    };
    insts.iter_mut().for_each(|inst| inst.op.for_each_operand_mut(&mut rename));
    blocks.iter_mut().for_each(|block| block.terminator.for_each_operand_mut(&mut rename));
    if dangling {
        return Err("a value is used that only unreachable code defines".into());
    }

    let kept = draft.overwritten.iter().map(|value| Value(number[value.index()])).filter(|value| value.0 != DROPPED);
    Ok(Body {
        insts,
        blocks,
        overwritten: kept.collect(),
        parameters: draft.parameters,
        inlined: draft.inlined,
        start: draft.start,
    })
}
