//! The dominator tree, after Cooper, Harvey and Kennedy, "A Simple, Fast Dominance Algorithm".

use crate::{BlockId, Body};

pub struct Dominators {
    parent: Vec<u32>,
    /// Each block's place in a preorder walk of the tree, and the size of its subtree.
    span: Vec<(u32, u32)>,
}

impl Dominators {
    pub fn new(body: &Body) -> Dominators {
        const UNSET: u32 = u32::MAX;
        let mut parent = vec![UNSET; body.blocks.len()];
        parent[0] = 0;
        let mut changed = true;
        while std::mem::take(&mut changed) {
            for (index, block) in body.blocks.iter().enumerate().skip(1) {
                // Latest first: along a chain of predecessors each step is then short.
                let known = block.predecessors.iter().rev().map(|from| from.0);
                let common = known.filter(|from| parent[*from as usize] != UNSET).reduce(|mut left, mut right| {
                    while left != right {
                        let later = if left > right { &mut left } else { &mut right };
                        *later = parent[*later as usize];
                    }
                    left
                });
                let common = common.unwrap_or(0);
                changed |= std::mem::replace(&mut parent[index], common) != common;
            }
        }
        let mut span = vec![(0, 1); parent.len()];
        for index in (1..parent.len()).rev() {
            span[parent[index] as usize].1 += span[index].1;
        }
        let mut next_free = vec![1; parent.len()];
        for index in 1..parent.len() {
            let start = next_free[parent[index] as usize];
            next_free[parent[index] as usize] += span[index].1;
            span[index].0 = start;
            next_free[index] = start + 1;
        }
        Dominators { parent, span }
    }

    /// The nearest block that every path to `block` passes; `None` for the entry.
    pub fn immediate(&self, block: BlockId) -> Option<BlockId> {
        (block != BlockId::ENTRY).then(|| BlockId(self.parent[block.index()]))
    }

    /// A block dominates itself.
    pub fn dominates(&self, above: BlockId, below: BlockId) -> bool {
        let (start, size) = self.span[above.index()];
        (start..start + size).contains(&self.span[below.index()].0)
    }
}
