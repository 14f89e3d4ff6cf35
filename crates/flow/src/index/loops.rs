//! The natural loops of a body. A loop is named by its *header*, the block through which it is entered.

use cipherlint_ir::{BlockId, Body, Dominators, Terminator};
use rustc_hash::FxHashMap;

#[derive(Default)]
struct Loop {
    outer: Option<BlockId>,
    exits: Vec<(BlockId, BlockId)>,
}

#[derive(Default)]
pub struct Loops {
    /// For each block; empty if there is no loop.
    innermost: Vec<Option<BlockId>>,
    loops: FxHashMap<BlockId, Loop>,
}

impl Loops {
    pub(super) fn new(body: &Body, dominators: &Dominators) -> Loops {
        let mut found = Loops::default();
        // An inner header comes after its outer one, so inner loops are complete when an outer one meets them.
        for header in body.block_ids().rev() {
            let predecessors = body.block(header).predecessors.iter().copied();
            let mut waiting: Vec<BlockId> = predecessors.filter(|from| dominators.dominates(header, *from)).collect();
            if waiting.is_empty() {
                continue;
            }
            found.innermost.resize(body.blocks.len(), None);
            found.innermost[header.index()] = Some(header);
            found.loops.insert(header, Loop::default());
            while let Some(block) = waiting.pop() {
                let joined = match found.around(block).last() {
                    Some(outermost) if outermost == header => continue,
                    Some(outermost) => {
                        found.loops.entry(outermost).or_default().outer = Some(header);
                        outermost
                    }
                    None => {
                        found.innermost[block.index()] = Some(header);
                        block
                    }
                };
                waiting.extend(&body.block(joined).predecessors);
            }
        }
        found.find_exits(body);
        found
    }

    fn find_exits(&mut self, body: &Body) {
        for from in body.block_ids().take(self.innermost.len()) {
            body.block(from).terminator.for_each_target(|&to| {
                if !only_throws(body, to) {
                    let left: Vec<BlockId> = self.around(from).take_while(|header| !self.holds(*header, to)).collect();
                    left.into_iter().for_each(|header| self.loops.entry(header).or_default().exits.push((from, to)));
                }
            });
        }
    }

    pub fn innermost(&self, block: BlockId) -> Option<BlockId> {
        self.innermost.get(block.index()).copied().flatten()
    }

    /// The loops that hold `block`, innermost first.
    pub fn around(&self, block: BlockId) -> impl Iterator<Item = BlockId> {
        std::iter::successors(self.innermost(block), |header| self.loops[header].outer)
    }

    pub fn holds(&self, header: BlockId, block: BlockId) -> bool {
        self.around(block).any(|each| each == header)
    }

    pub fn is_header(&self, block: BlockId) -> bool {
        self.innermost(block) == Some(block)
    }

    /// The edges that leave the loop, other than by an exception.
    pub fn exits(&self, header: BlockId) -> &[(BlockId, BlockId)] {
        &self.loops[&header].exits
    }
}

fn only_throws(body: &Body, mut block: BlockId) -> bool {
    loop {
        match body.block(block).terminator {
            Terminator::Throw(_) => return body.block(block).handlers.is_empty(),
            Terminator::Goto(next) if next > block && body.block(next).predecessors.len() == 1 => block = next,
            _ => return false,
        }
    }
}
