//! The solver. A question is a [`Key`]; its answer is the set of facts that flow backward to it, kept for reuse.
//!
//! The paper's five flow functions are `flow` and `phi_flow` (in `values`), `return_val` and `pass_args` (in
//! `frames`) and `call_flow` (in the module of that name).

mod assumptions;
mod births;
mod budget;
mod call_flow;
mod combine;
mod conditions;
mod context;
mod dispatch;
mod effects;
mod entry;
mod forward;
mod frames;
mod heap;
mod iterations;
mod models;
mod objects;
mod paths;
mod scheduler;
mod settings;
mod statements;
mod trail;
mod values;

use std::rc::Rc;

use cipherlint_ir::{BlockId, FieldId, Value};
use rustc_hash::FxHashMap;

use crate::eval::{Fact, FactSet, Facts, ObjectId, Shape};
use crate::index::{Code, Engine};

pub use context::{Ctx, Point};
pub use dispatch::Callee;
pub use forward::{Follow, Use, Uses};
pub use objects::Place;
pub use scheduler::{Answer, Judgement, Scheduler};
pub use trail::{Evidence, Note, Source, Step};

/// Rounds of a cycle after which new values lose their shape, and after which it counts as settled.
const WIDEN_FROM_ROUND: u32 = 2;
const MAX_ROUNDS: u32 = 8;
const STACK_MARGIN: usize = 256 * 1024;
const STACK_SEGMENT: usize = 4 * 1024 * 1024;

/// What a check needs to know of a value with a hidden part. The less, the sooner evaluation stops.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Interest {
    /// Only that it is hidden.
    Whole,
    /// How its text starts.
    Start,
    /// Every known part of its text.
    Parts,
    /// Whether some part is secure rather than just unknown.
    Secure,
}

/// How much a solver spends on precision.
#[derive(Clone, Copy)]
pub struct Effort {
    /// Whether it follows conditions into callers and fields, and looks for changes in calls that may reach an object.
    thorough: bool,
    interest: Interest,
    condition_steps: u64,
    /// Steps for one callee, or for one of several callers or stores, beyond what its depth earns.
    patience: u64,
    /// Calls entered in one query only because they might change an object.
    speculations: u32,
    /// Frames of one method in a chain of calls before they fold into one.
    recursion: usize,
}

impl Effort {
    /// Finds every candidate, and clears most calls.
    pub const QUICK: Effort = Effort {
        thorough: false,
        interest: Interest::Parts,
        condition_steps: 80,
        patience: 500,
        speculations: 24,
        recursion: 1,
    };
    /// Refutes candidates.
    pub const THOROUGH: Effort = Effort {
        thorough: true,
        interest: Interest::Parts,
        condition_steps: 800,
        patience: 8000,
        speculations: 400,
        recursion: 8,
    };
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Key {
    Value(Ctx, Value),
    Return(Ctx),
    Heap(Point, ObjectId, Place),
    /// A place of an object that exists before the outermost frame starts.
    Entry(ObjectId, Place),
    /// The targets that a block's terminator can take.
    Branch(Ctx, BlockId),
    /// Whether control can get to the first block from the second, which dominates it.
    Passes(Ctx, BlockId, BlockId),
    LastIteration(Ctx, BlockId),
    Throws(Ctx, Value),
}

/// What a computation met on its way.
#[derive(Clone, Copy, Default)]
struct Flags(u8);

impl Flags {
    /// It depends on how the outermost frame was called.
    const OPEN: Flags = Flags(1);
    /// It may have lost a bad value that more effort would find.
    const IMPRECISE: Flags = Flags(2);
    /// It ran out of steps, so its result is not kept.
    const CUT: Flags = Flags(4);

    fn has(self, flags: Flags) -> bool {
        self.0 & flags.0 != 0
    }

    fn without(self, flags: Flags) -> Flags {
        Flags(self.0 & !flags.0)
    }

    fn add(&mut self, flags: Flags) {
        self.0 |= flags.0;
    }
}

#[derive(Clone, Copy)]
enum State {
    Done,
    /// Being computed; holds its number in the order of visits. `reentered` once a cycle has come back to it.
    Active {
        visit: u64,
        reentered: bool,
    },
    /// Computed in this round of the cycle whose head has that number.
    Provisional(u64),
    /// From an earlier round.
    Stale,
}

struct Memo {
    facts: Facts,
    flags: Flags,
    state: State,
}

/// The state of Tarjan's search for cycles, and of the rounds that settle one.
struct Cycles {
    visits: u64,
    lowest: u64,
    provisional: Vec<Key>,
    changed: bool,
    round: u32,
}

pub struct Solver<'e> {
    pub engine: &'e Engine<'e>,
    effort: Effort,
    contexts: context::Contexts<'e>,
    objects: objects::Objects,
    trails: trail::Trails,
    memo: FxHashMap<Key, Memo>,
    cycles: Cycles,
    flags: Flags,
    assumed: assumptions::Assumed,
    callers: FxHashMap<Code, Rc<[Ctx]>>,
    field_uses: FxHashMap<FieldId, Rc<Uses>>,
    steps: u64,
    /// The step at which the present computation is cut, and the one at which the whole query is.
    limit: u64,
    query_limit: u64,
    depth: u32,
    /// Inside a side branch: the greatest depth that it has reached.
    deepest: Option<u32>,
    paid: rustc_hash::FxHashSet<budget::Search>,
    in_condition: bool,
    is_apart: bool,
    trunk_depth: u32,
    breadth_left: u64,
    refunded: u64,
    overdraft: u64,
    /// The size of all frames so far.
    extent: u64,
    /// How many limited computations are under way.
    scopes: u32,
    /// The top-level classes that this query has entered.
    nests: rustc_hash::FxHashSet<u64>,
    max_nests: usize,
    costly: FxHashMap<(Ctx, Value), u64>,
    /// Whether a side branch of this query was cut.
    lost_patience: bool,
    speculations_left: u32,
    iterations_left: u32,
    nothing: Facts,
}

impl<'e> Solver<'e> {
    pub fn new(engine: &'e Engine<'e>, effort: Effort) -> Solver<'e> {
        let mut solver = Solver {
            engine,
            effort,
            contexts: Default::default(),
            objects: Default::default(),
            trails: Default::default(),
            memo: Default::default(),
            cycles: Cycles { visits: 0, lowest: u64::MAX, provisional: Vec::new(), changed: false, round: 0 },
            flags: Flags::default(),
            assumed: Default::default(),
            callers: Default::default(),
            field_uses: Default::default(),
            steps: 0,
            limit: 0,
            query_limit: 0,
            depth: 0,
            deepest: None,
            paid: Default::default(),
            in_condition: false,
            is_apart: false,
            trunk_depth: 0,
            breadth_left: 0,
            refunded: 0,
            overdraft: 0,
            extent: 0,
            scopes: 0,
            nests: Default::default(),
            max_nests: usize::MAX,
            costly: Default::default(),
            lost_patience: false,
            speculations_left: 0,
            iterations_left: 0,
            nothing: Rc::new([]),
        };
        solver.begin_query();
        solver
    }

    /// Renews the budget.
    pub fn begin_query(&mut self) {
        self.begin_stage(u64::MAX);
    }

    /// Renews the budget, with at most so many steps.
    pub fn begin_stage(&mut self, steps: u64) {
        self.query_limit = self.steps.saturating_add(steps.min(self.engine.options.max_steps));
        self.lost_patience = false;
        self.max_nests = usize::MAX;
        self.limit = self.query_limit;
        self.flags = Flags::default();
        self.renew_allowances();
    }

    fn renew_allowances(&mut self) {
        self.speculations_left = self.effort.speculations;
        self.iterations_left = iterations::MAX_ITERATIONS_IN_QUERY;
        self.contexts.frames_made.clear();
    }

    pub fn is_thorough(&self) -> bool {
        self.effort.thorough
    }

    pub fn steps(&self) -> u64 {
        self.steps
    }

    pub fn is_out_of_budget(&self) -> bool {
        self.steps >= self.query_limit
    }

    /// Repeats `ask` until no folded frame has gained a caller, which makes earlier answers too small.
    pub fn settled<T>(&mut self, mut ask: impl FnMut(&mut Self) -> T) -> T {
        for _ in 0..MAX_ROUNDS {
            let answer = ask(self);
            if !std::mem::take(&mut self.contexts.refolded) || self.is_out_of_budget() {
                return answer;
            }
            self.memo.clear();
            self.renew_allowances();
            self.trunk_depth = 0;
        }
        ask(self)
    }

    fn solve(&mut self, key: Key) -> Facts {
        let mut earlier = self.nothing.clone();
        if let Some(memo) = self.memo.get_mut(&key) {
            let head = match &mut memo.state {
                State::Done => Some(u64::MAX),
                State::Active { visit, reentered } => {
                    *reentered = true;
                    Some(*visit)
                }
                State::Provisional(head) => Some(*head),
                State::Stale => None,
            };
            if let Some(head) = head {
                self.cycles.lowest = self.cycles.lowest.min(head);
                self.flags.add(memo.flags);
                return memo.facts.clone();
            }
            earlier = memo.facts.clone();
        }
        if !self.step() {
            return Fact::unknown().into();
        }
        self.depth += 1;
        let facts = stacker::maybe_grow(STACK_MARGIN, STACK_SEGMENT, || self.settle(key, earlier));
        self.depth -= 1;
        facts
    }

    /// Computes `key`. If it heads a cycle, repeats the whole cycle until nothing in it changes.
    fn settle(&mut self, key: Key, mut facts: Facts) -> Facts {
        self.cycles.visits += 1;
        let visit = self.cycles.visits;
        let first_provisional = self.cycles.provisional.len();
        let (outer_lowest, outer_changed, outer_round) = (self.cycles.lowest, self.cycles.changed, self.cycles.round);
        let outer_flags = std::mem::take(&mut self.flags);
        let mut round = 0;
        loop {
            let state = State::Active { visit, reentered: false };
            self.memo.insert(key, Memo { facts: facts.clone(), flags: self.flags, state });
            (self.cycles.lowest, self.cycles.changed) = (u64::MAX, false);
            let mut computed = self.compute(key);
            self.pay_for_facts(computed.len());
            computed = self.assumed.narrow(computed);
            if matches!(self.memo.get(&key), Some(Memo { state: State::Active { reentered: true, .. }, .. })) {
                if self.cycles.round >= WIDEN_FROM_ROUND {
                    computed = self.widen(&facts, &computed);
                }
                self.cycles.changed |= computed.len() != facts.len() || computed.iter().any(|new| !facts.contains(new));
            }
            facts = computed;
            round += 1;
            if self.cycles.lowest != visit || !self.cycles.changed || round >= MAX_ROUNDS || self.flags.has(Flags::CUT)
            {
                break;
            }
            self.cycles.round = round;
            self.conclude(first_provisional, State::Stale);
        }
        let lowest = self.cycles.lowest;
        let is_final = lowest >= visit;
        let state = if is_final { State::Done } else { State::Provisional(lowest) };
        self.memo.insert(key, Memo { facts: facts.clone(), flags: self.flags, state });
        if self.flags.has(Flags::CUT) {
            self.memo.remove(&key);
            self.conclude(first_provisional, State::Stale);
        } else if is_final {
            self.conclude(first_provisional, State::Done);
        } else {
            self.cycles.provisional.push(key);
        }
        self.cycles.lowest = if is_final { outer_lowest } else { outer_lowest.min(lowest) };
        self.cycles.changed = outer_changed || !is_final && self.cycles.changed;
        self.cycles.round = outer_round;
        self.flags.add(outer_flags);
        facts
    }

    fn conclude(&mut self, first: usize, state: State) {
        for key in self.cycles.provisional.drain(first..) {
            if let Some(memo) = self.memo.get_mut(&key) {
                memo.state = state;
                memo.flags.add(self.flags.without(Flags::CUT));
            }
        }
    }

    /// A value that is new though its origin is not has been computed around the cycle, and would never stop changing.
    fn widen(&mut self, earlier: &[Fact], computed: &[Fact]) -> Facts {
        FactSet::of(computed.iter().map(|fact| {
            let grows = matches!(fact.shape, Shape::Int(_) | Shape::Text(_) | Shape::Partial(_) | Shape::Array(_))
                && !earlier.contains(fact)
                && earlier.iter().any(|old| old.origin == fact.origin);
            if grows { fact.with_shape(Shape::Opaque) } else { fact.clone() }
        }))
    }

    fn compute(&mut self, key: Key) -> Facts {
        match key {
            Key::Value(ctx, value) => self.flow(ctx, value),
            Key::Return(frame) => self.return_val(frame),
            Key::Heap(point, object, place) => self.walk_back(point, object, place),
            Key::Entry(object, place) => self.resolve_entry(object, place),
            Key::Branch(ctx, block) => self.branch_targets(ctx, block),
            Key::Passes(ctx, block, top) => self.compute_passes(ctx, block, top),
            Key::LastIteration(ctx, header) => self.count_iterations(ctx, header),
            Key::Throws(ctx, value) => self.compute_throws(ctx, value),
        }
    }

    /// Yes or no as facts: one, or none.
    fn verdict(&self, holds: bool) -> Facts {
        if holds { Fact::constant(Shape::Opaque).into() } else { self.nothing.clone() }
    }
}
