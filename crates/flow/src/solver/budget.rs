//! Limits on work, counted in steps so that results repeat.
//!
//! In a large program nearly everything can reach everything, and nearly all of that is unknown. So a *side branch*
//! (a callee, or one of several callers or stores) has limited patience, and is unknown past it. Depth earns more
//! patience, so a chain is followed however long it is; only breadth is cut.

use std::hash::BuildHasher;

use cipherlint_ir::{FieldId, MethodId, Value};

use super::{Ctx, Flags, Solver};
use crate::eval::Facts;

/// Bounds the stack, which grows on the heap as needed.
const MAX_DEPTH: u32 = 200_000;
const STEPS_BETWEEN_CLOCK_READS: u64 = 4096;
const STEPS_EARNED_BY_DEPTH: u64 = 3;
const FACTS_FOR_STEP: u64 = 8;
/// How far above its deepest point a branch still counts as the tip of a chain.
const TIP_DEPTH: u32 = 4;
/// Below this a branch is no chain yet.
const CHAIN_DEPTH: u32 = 40;
const DEPTH_FOR_INSTRUCTION: u64 = 2;
/// What many side branches share, in units of one's patience, and the least that each gets.
const SHARED_PATIENCE: u64 = 4;
const LEAST_PATIENCE: u64 = 60;
/// Reading a unit costs about this many steps. A search's first unit is free: it is usually the one at hand.
const STEPS_FOR_UNIT: u64 = 24;

const MAX_NESTS_TO_OVERDRAW: usize = 2;
const STEPS_APART: u64 = 1200;
/// What a thorough solver pays for each top-level class that it enters, so that a query that stays close goes deeper than one
/// that spreads.
const STEPS_FOR_ENTERING_NEST: u64 = 200;
const INSTRUCTIONS_FOR_STEP: u64 = 12;

/// A search of the program's index.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Search {
    Callers(MethodId),
    Accesses(FieldId),
    /// A top-level class with the classes inside it, by a hash of its name.
    Nest(u64),
    Body(crate::index::Code),
}

impl Solver<'_> {
    /// Spends a step; false if there is none left.
    pub(super) fn step(&mut self) -> bool {
        let is_late = || self.steps.is_multiple_of(STEPS_BETWEEN_CLOCK_READS) && self.engine.is_past_deadline();
        if self.depth >= MAX_DEPTH || self.nests.len() > self.max_nests || is_late() {
            (self.limit, self.query_limit) = (0, 0);
        }
        if self.steps >= self.limit {
            let is_allowed = self.overdraws(1);
            if !is_allowed {
                self.flags.add(Flags::CUT);
            }
            return is_allowed;
        }
        if u64::from(self.depth) > self.extent * DEPTH_FOR_INSTRUCTION {
            // No chain is deeper than the code that it runs through, so this earns nothing.
        } else if !self.in_condition
            && let Some(deepest) = self.deepest.as_mut().filter(|deepest| self.depth > **deepest)
        {
            *deepest = self.depth;
            self.earn(STEPS_EARNED_BY_DEPTH);
        } else if self.is_on_trunk() && self.depth > self.trunk_depth {
            self.trunk_depth = self.depth;
            self.earn(STEPS_EARNED_BY_DEPTH);
        }
        self.steps += 1;
        true
    }

    /// A thorough query that stays within a class or two may pass its limits, up to an allowance.
    fn overdraws(&mut self, steps: u64) -> bool {
        let is_allowed =
            self.nests.len() <= MAX_NESTS_TO_OVERDRAW && self.overdraft >= steps.max(1) && self.query_limit > 0;
        if is_allowed {
            self.overdraft -= steps;
        }
        is_allowed
    }

    /// Pays for a search by the units that it may read, whether or not another query has cached it. If that is more
    /// than is left, it is not made.
    pub(super) fn affords(&mut self, search: Search) -> bool {
        if self.paid.contains(&search) {
            return true;
        }
        let units = match search {
            Search::Callers(method) => self.engine.units_calling(method),
            Search::Accesses(field) => self.engine.units_accessing(field),
            Search::Nest(_) | Search::Body(_) => 0,
        };
        let cost = (units as u64).saturating_sub(1) * STEPS_FOR_UNIT;
        if self.is_on_trunk() {
            self.earn(cost);
        }
        if self.steps + cost >= self.limit && self.overdraws(cost) {
            return self.paid.insert(search);
        }
        if self.steps + cost >= self.limit {
            self.steps = self.steps.max(self.limit);
            self.flags.add(Flags::CUT);
            return false;
        }
        self.steps += cost;
        self.paid.insert(search)
    }

    pub(super) fn pay_for_entering(&mut self, graph: crate::index::Graph) {
        let class = &self.engine.program.class(graph.summary.code.method().class).name;
        let nest = rustc_hash::FxBuildHasher.hash_one(crate::index::nest(class));
        self.nests.insert(nest);
        self.extent += graph.body.insts.len() as u64 + graph.body.blocks.len() as u64;
        if self.effort.thorough && self.paid.insert(Search::Body(graph.summary.code)) {
            self.steps += graph.body.insts.len() as u64 / INSTRUCTIONS_FOR_STEP;
            self.steps += if self.paid.insert(Search::Nest(nest)) { STEPS_FOR_ENTERING_NEST } else { 0 };
        }
    }

    /// Runs a whole quick query. Outside its side branches it has `steps`, and what it earns.
    pub(super) fn patiently<T>(&mut self, steps: u64, compute: impl FnOnce(&mut Self) -> T) -> T {
        (self.limit, self.trunk_depth) = (self.query_limit.min(self.steps + steps), 0);
        self.breadth_left = self.effort.patience * SHARED_PATIENCE;
        self.nests.clear();
        let result = compute(self);
        if self.steps >= self.limit {
            self.flags.add(Flags::IMPRECISE);
            self.lost_patience = true;
        }
        result
    }

    /// Whether the computation is in no side branch, condition or search.
    pub(super) fn is_on_trunk(&self) -> bool {
        self.deepest.is_none() && self.scopes == 0
    }

    /// Large answers count towards `max-steps`, but do not wear out the trunk's patience.
    pub(super) fn pay_for_facts(&mut self, count: usize) {
        let steps = count as u64 / FACTS_FOR_STEP;
        self.steps += steps;
        if self.is_on_trunk() {
            self.earn(steps);
        }
    }

    fn earn(&mut self, steps: u64) {
        self.limit = self.query_limit.min(self.limit + steps);
    }

    /// What an operand can be, if so many steps tell. One that was too costly is not tried again.
    pub(super) fn value_within(&mut self, steps: u64, ctx: Ctx, value: Value) -> Option<Facts> {
        if self.costly.get(&(ctx, value)).is_some_and(|tried| *tried >= steps) {
            return None;
        }
        let found = self.within(steps, |solver| solver.value(ctx, value));
        if found.is_none() && self.steps < self.limit && !self.in_condition {
            self.costly.insert((ctx, value), steps);
        }
        found
    }

    /// Runs `compute` for at most so many steps, and says whether it was cut.
    fn limited<T>(&mut self, steps: u64, compute: impl FnOnce(&mut Self) -> T) -> (T, bool) {
        let outer_limit = self.limit;
        self.limit = outer_limit.min(self.steps + steps);
        let (own_limit, outer_flags) = (self.limit, std::mem::take(&mut self.flags));
        self.scopes += 1;
        let result = compute(self);
        self.scopes -= 1;
        let cut = self.flags.has(Flags::CUT);
        // What depth has earned inside also counts for the branch around.
        let earned = if self.deepest.is_some() { self.limit.saturating_sub(own_limit) } else { 0 };
        self.limit = (outer_limit + earned).min(self.query_limit);
        if self.steps < self.limit {
            self.flags = self.flags.without(Flags::CUT);
        }
        self.flags.add(outer_flags);
        (result, cut)
    }

    /// `None` if so many steps were not enough.
    pub(super) fn within<T>(&mut self, steps: u64, compute: impl FnOnce(&mut Self) -> T) -> Option<T> {
        let (result, cut) = self.limited(steps, compute);
        (!cut).then_some(result)
    }

    /// As [`Self::within`], for a question that only chooses among answers.
    pub(super) fn as_condition<T>(&mut self, compute: impl FnOnce(&mut Self) -> T) -> Option<T> {
        let outer = std::mem::replace(&mut self.in_condition, true);
        let was_imprecise = self.flags.has(Flags::IMPRECISE);
        let start = self.steps;
        let result = self.within(self.effort.condition_steps, compute);
        self.in_condition = outer;
        // The conditions along a chain are part of following it.
        if !outer
            && !self.effort.thorough
            && self.depth >= CHAIN_DEPTH
            && self.deepest.is_some_and(|deepest| deepest <= self.depth + TIP_DEPTH)
        {
            self.earn(self.steps - start);
            self.refunded += self.steps - start;
        }
        // A blurred condition only keeps more paths.
        if !was_imprecise {
            self.flags = self.flags.without(Flags::IMPRECISE);
        }
        result
    }

    /// Runs one of `count` side branches. Where it is cut, what it had not reached is unknown.
    pub(super) fn as_side_branch<T>(&mut self, count: usize, compute: impl FnOnce(&mut Self) -> T) -> T {
        if self.deepest.is_some() || self.in_condition {
            return compute(self);
        }
        let patience = self.effort.patience;
        let share = (patience * SHARED_PATIENCE / count.max(1) as u64).clamp(LEAST_PATIENCE, patience);
        // One of several branches is paid from what the query has for breadth, so the others get their turn.
        let free = match self.is_on_trunk() && count > 1 {
            true if share == LEAST_PATIENCE => share,
            true => share.min(self.breadth_left),
            false => 0,
        };
        let (outer_limit, start, reached) = (self.limit, self.steps, self.trunk_depth);
        self.earn(free);
        self.deepest = Some(self.depth);
        let (result, cut) = self.limited(share, compute);
        self.trunk_depth = reached.max(self.deepest.take().unwrap_or(0));
        self.limit = outer_limit.min(self.query_limit);
        let spent = free.min(self.steps - start);
        self.breadth_left = self.breadth_left.saturating_sub(spent);
        let refunded = std::mem::take(&mut self.refunded);
        self.earn(spent + refunded + u64::from(self.trunk_depth - reached) * STEPS_EARNED_BY_DEPTH);
        if cut {
            self.flags.add(Flags::IMPRECISE);
            self.lost_patience = true;
        }
        result
    }

    /// Runs a search whose result is cached apart from the memo, with steps of its own rather than those of
    /// whatever asked first.
    pub(super) fn apart<T>(&mut self, compute: impl FnOnce(&mut Self) -> T) -> T {
        if self.is_apart {
            return compute(self);
        }
        self.is_apart = true;
        let (limit, flags) = (std::mem::replace(&mut self.limit, self.query_limit), self.flags);
        let in_condition = std::mem::take(&mut self.in_condition);
        let deepest = self.deepest.replace(u32::MAX);
        let (result, cut) = self.limited(STEPS_APART, compute);
        self.lost_patience |= cut && self.scopes == 0;
        self.is_apart = false;
        (self.limit, self.in_condition, self.deepest) = (limit.min(self.query_limit), in_condition, deepest);
        self.flags = flags;
        result
    }
}
