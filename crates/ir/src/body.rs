//! Method bodies in SSA form.

use std::sync::Arc;

use smallvec::SmallVec;

use crate::Name;

/// An instruction, and the value it yields. Instructions of one block are numbered consecutively.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Value(pub u32);

/// A basic block. In a finished body they are numbered in reverse postorder, so the entry is 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct BlockId(pub u32);

impl Value {
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

impl BlockId {
    pub const ENTRY: BlockId = BlockId(0);

    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// A place in source. Lines and columns count from 1, and 0 is unknown.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Position {
    pub line: u32,
    /// In characters.
    pub column: u16,
    /// 0 for the method's own code, else 1 + an index into [`Body::inlined`].
    pub inlined: u16,
}

impl Position {
    pub fn line(line: u32) -> Position {
        Position { line, ..Position::default() }
    }
}

/// Where code that a compiler inlined was written.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Inlined {
    pub class: Name,
    pub method: Option<Name>,
    /// The file's name without folders.
    pub file: Option<Name>,
}

impl Inlined {
    /// Adds this place to a body's list, and gives the number that [`Position::inlined`] takes for it.
    pub fn number_in(self, places: &mut Vec<Inlined>) -> u16 {
        let index = places.iter().position(|known| *known == self).unwrap_or_else(|| {
            places.push(self);
            places.len() - 1
        });
        u16::try_from(index + 1).unwrap_or(0)
    }
}

#[derive(Clone, Debug, PartialEq)]
pub enum Const {
    Null,
    /// Any integral type, `char` and `boolean` included.
    Int(i64),
    Float(f64),
    Str(Name),
    /// A class literal: an internal name or an array descriptor.
    Class(Name),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct FieldRef {
    pub owner: Name,
    pub name: Name,
    pub descriptor: Name,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct MethodRef {
    /// [`crate::UNKNOWN_CLASS`] if the receiver's type is not known.
    pub owner: Name,
    pub name: Name,
    pub descriptor: Name,
    /// False where no declaration was in view, so the descriptor holds the arguments' own types (`L?;` if unknown).
    pub exact: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum CallKind {
    Static,
    /// Dispatched on the receiver's class; covers interface calls.
    Virtual,
    /// A constructor, private or `super` call: it has a receiver but one target.
    Direct,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Call {
    pub kind: CallKind,
    pub method: Arc<MethodRef>,
    /// The receiver first, if any; then one value for each parameter.
    pub args: SmallVec<[Value; 4]>,
}

impl Call {
    /// Counted from 0, without the receiver.
    pub fn argument(&self, index: u8) -> Option<Value> {
        self.args.get(usize::from(index) + usize::from(self.kind != CallKind::Static)).copied()
    }
}

/// A lambda or method reference. Calling it calls `target` with `captures`, then the call's own arguments.
/// A `target` named `<init>` allocates its receiver and returns it.
#[derive(Clone, Debug, PartialEq)]
pub struct Lambda {
    /// [`crate::UNKNOWN_CLASS`] if the target type is not known.
    pub interface: Name,
    /// The interface's abstract method; empty if not known.
    pub name: Name,
    pub kind: CallKind,
    pub target: Arc<MethodRef>,
    pub captures: SmallVec<[Value; 4]>,
}

/// The type in which arithmetic is done.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Width {
    Int,
    Long,
    Float,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum BinaryOp {
    Add,
    Sub,
    Mul,
    Div,
    Rem,
    And,
    Or,
    Xor,
    Shl,
    Shr,
    UnsignedShr,
    /// -1, 0 or 1, as `lcmp` and its kin give.
    Compare,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum UnaryOp {
    Negate(Width),
    ToByte,
    ToChar,
    ToShort,
    ToInt,
    ToLong,
    ToFloat,
}

/// An operand of string concatenation.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ConcatPart {
    pub value: Value,
    /// The first byte of its type's descriptor, which tells `'a'` from 97 and `true` from 1.
    pub kind: u8,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Op {
    /// The receiver is parameter 0 of an instance method; `long` and `double` count once.
    Param(u16),
    Const(Const),
    /// One operand for each of the block's predecessors, in their order.
    Phi(Box<[Value]>),
    Unary(UnaryOp, Value),
    Binary(BinaryOp, Width, Value, Value),
    /// The same reference, checked against an internal name or an array descriptor.
    Cast(Name, Value),
    InstanceOf(Name, Value),
    /// An object before its `<init>` call.
    New(Name),
    /// `descriptor` is the array's own, such as `[B`; several lengths allocate nested arrays.
    NewArray {
        descriptor: Name,
        lengths: SmallVec<[Value; 1]>,
    },
    ArrayLength(Value),
    ArrayLoad {
        array: Value,
        index: Value,
    },
    ArrayStore {
        array: Value,
        index: Value,
        value: Value,
    },
    /// Stores constants from index 0 on.
    FillArray {
        array: Value,
        data: Arc<[i64]>,
    },
    /// `object` is `None` for a static field.
    GetField {
        object: Option<Value>,
        field: Arc<FieldRef>,
    },
    PutField {
        object: Option<Value>,
        field: Arc<FieldRef>,
        value: Value,
    },
    Call(Call),
    Concat(Box<[ConcatPart]>),
    Lambda(Box<Lambda>),
    /// The exception that a handler received.
    Caught,
    /// A value that the front end cannot describe. Its operands were handed to code that is not in view.
    Unknown(SmallVec<[Value; 2]>),
}

/// One body for the shared and the mutable walk over operands.
macro_rules! each_operand {
    ($op:expr, $visit:ident, $iter:ident, $($mutable:tt)?) => {
        match $op {
            Op::Param(_) | Op::Const(_) | Op::New(_) | Op::Caught => {}
            Op::Unary(_, value)
            | Op::Cast(_, value)
            | Op::InstanceOf(_, value)
            | Op::ArrayLength(value)
            | Op::FillArray { array: value, .. } => $visit(value),
            Op::Binary(_, _, left, right) | Op::ArrayLoad { array: left, index: right } => {
                [left, right].into_iter().for_each($visit)
            }
            Op::ArrayStore { array, index, value } => [array, index, value].into_iter().for_each($visit),
            Op::GetField { object, .. } => object.$iter().for_each($visit),
            Op::PutField { object, value, .. } => object.$iter().chain([value]).for_each($visit),
            Op::Phi(values) => values.$iter().for_each($visit),
            Op::NewArray { lengths, .. } => lengths.$iter().for_each($visit),
            Op::Call(call) => call.args.$iter().for_each($visit),
            Op::Concat(parts) => parts.$iter().for_each(|part| $visit(&$($mutable)? part.value)),
            Op::Lambda(lambda) => lambda.captures.$iter().for_each($visit),
            Op::Unknown(values) => values.$iter().for_each($visit),
        }
    };
}

impl Op {
    pub fn for_each_operand(&self, mut visit: impl FnMut(&Value)) {
        each_operand!(self, visit, iter,)
    }

    pub fn for_each_operand_mut(&mut self, mut visit: impl FnMut(&mut Value)) {
        each_operand!(self, visit, iter_mut, mut)
    }

    /// Whether it can throw an exception that programs catch. Linkage errors and lack of memory do not count.
    pub fn may_throw(&self) -> bool {
        match self {
            Op::Call(_) | Op::Cast(..) | Op::NewArray { .. } | Op::ArrayLength(_) => true,
            Op::ArrayLoad { .. } | Op::ArrayStore { .. } => true,
            Op::GetField { object, .. } | Op::PutField { object, .. } => object.is_some(),
            Op::Binary(BinaryOp::Div | BinaryOp::Rem, width, ..) => *width != Width::Float,
            Op::Unknown(operands) => !operands.is_empty(),
            _ => false,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Comparison {
    Equal,
    NotEqual,
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
}

impl Comparison {
    pub fn negated(self) -> Comparison {
        match self {
            Comparison::Equal => Comparison::NotEqual,
            Comparison::NotEqual => Comparison::Equal,
            Comparison::Less => Comparison::GreaterOrEqual,
            Comparison::LessOrEqual => Comparison::Greater,
            Comparison::Greater => Comparison::LessOrEqual,
            Comparison::GreaterOrEqual => Comparison::Less,
        }
    }

    /// The same test with its operands exchanged.
    pub fn swapped(self) -> Comparison {
        match self {
            Comparison::Less => Comparison::Greater,
            Comparison::LessOrEqual => Comparison::GreaterOrEqual,
            Comparison::Greater => Comparison::Less,
            Comparison::GreaterOrEqual => Comparison::LessOrEqual,
            symmetric => symmetric,
        }
    }

    pub fn holds(self, order: std::cmp::Ordering) -> bool {
        match self {
            Comparison::Equal => order.is_eq(),
            Comparison::NotEqual => order.is_ne(),
            Comparison::Less => order.is_lt(),
            Comparison::LessOrEqual => order.is_le(),
            Comparison::Greater => order.is_gt(),
            Comparison::GreaterOrEqual => order.is_ge(),
        }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub enum Terminator {
    Goto(BlockId),
    Branch { comparison: Comparison, left: Value, right: Value, then: BlockId, otherwise: BlockId },
    Switch { value: Value, cases: Box<[(i32, BlockId)]>, default: BlockId },
    Return(Option<Value>),
    Throw(Value),
}

macro_rules! terminator_walks {
    ($targets:ident, $operands:ident, $iter:ident, $($mutable:tt)?) => {
        pub fn $targets(&$($mutable)? self, mut visit: impl FnMut(&$($mutable)? BlockId)) {
            match self {
                Terminator::Goto(target) => visit(target),
                Terminator::Branch { then, otherwise, .. } => [then, otherwise].into_iter().for_each(visit),
                Terminator::Switch { cases, default, .. } => {
                    cases.$iter().map(|(_, target)| target).chain([default]).for_each(visit)
                }
                Terminator::Return(_) | Terminator::Throw(_) => {}
            }
        }

        pub fn $operands(&$($mutable)? self, mut visit: impl FnMut(&$($mutable)? Value)) {
            match self {
                Terminator::Branch { left, right, .. } => [left, right].into_iter().for_each(visit),
                Terminator::Switch { value, .. } | Terminator::Return(Some(value)) | Terminator::Throw(value) => {
                    visit(value)
                }
                Terminator::Goto(_) | Terminator::Return(None) => {}
            }
        }
    };
}

impl Terminator {
    terminator_walks!(for_each_target, for_each_operand, iter,);
    terminator_walks!(for_each_target_mut, for_each_operand_mut, iter_mut, mut);
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Handler {
    /// `None` catches everything.
    pub class: Option<Name>,
    pub block: BlockId,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Inst {
    pub op: Op,
    pub block: BlockId,
    pub position: Position,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Block {
    /// Phis come first.
    pub values: std::ops::Range<u32>,
    pub terminator: Terminator,
    /// Of the terminator.
    pub position: Position,
    /// Where control goes, innermost first, if the terminator is `Throw` or else the last instruction throws.
    /// That instruction has then not completed. A block is never both a handler and a plain target of one block.
    pub handlers: Box<[Handler]>,
    /// Sorted and distinct.
    pub predecessors: SmallVec<[BlockId; 2]>,
}

impl Block {
    pub fn values(&self) -> impl DoubleEndedIterator<Item = Value> + use<> {
        self.values.clone().map(Value)
    }

    /// Plain targets, then handlers; a block may appear more than once.
    pub fn successors(&self) -> SmallVec<[BlockId; 2]> {
        let mut successors = SmallVec::new();
        self.terminator.for_each_target(|target| successors.push(*target));
        successors.extend(self.handlers.iter().map(|handler| handler.block));
        successors
    }

    pub fn throws_to(&self, target: BlockId) -> bool {
        self.handlers.iter().any(|handler| handler.block == target)
    }
}

/// Every block is reachable, the entry has no predecessor, and `Value(n)` is parameter `n`.
#[derive(Clone, Debug, PartialEq)]
pub struct Body {
    pub insts: Vec<Inst>,
    pub blocks: Vec<Block>,
    pub parameters: u16,
    pub inlined: Vec<Inlined>,
    /// Results whose variable was next given another result of the same method. SSA alone cannot tell a value that
    /// is replaced before its use from one that is never used.
    pub overwritten: Vec<Value>,
    /// Where a finding about the whole method is located: its first statement, or the closing brace of an empty one.
    pub start: Position,
}

impl Body {
    pub fn inst(&self, value: Value) -> &Inst {
        &self.insts[value.index()]
    }

    pub fn op(&self, value: Value) -> &Op {
        &self.inst(value).op
    }

    pub fn block(&self, block: BlockId) -> &Block {
        &self.blocks[block.index()]
    }

    pub fn block_ids(&self) -> impl DoubleEndedIterator<Item = BlockId> + use<> {
        (0..self.blocks.len() as u32).map(BlockId)
    }

    pub fn values(&self) -> impl DoubleEndedIterator<Item = Value> + use<> {
        (0..self.insts.len() as u32).map(Value)
    }

    pub fn call(&self, value: Value) -> Option<&Call> {
        match self.op(value) {
            Op::Call(call) => Some(call),
            _ => None,
        }
    }

    pub fn calls(&self) -> impl Iterator<Item = (Value, &Call)> {
        self.values().filter_map(|value| Some((value, self.call(value)?)))
    }

    /// Replaces every position but those of phis, which have none. `change` also receives [`Body::inlined`].
    pub fn map_positions(&mut self, mut change: impl FnMut(Position, &mut Vec<Inlined>) -> Position) {
        let insts = self.insts.iter_mut().filter(|inst| !matches!(inst.op, Op::Phi(_))).map(|inst| &mut inst.position);
        let blocks = self.blocks.iter_mut().map(|block| &mut block.position);
        for position in insts.chain(blocks).chain([&mut self.start]) {
            *position = change(*position, &mut self.inlined);
        }
    }

    /// The value behind any casts.
    pub fn uncast(&self, mut value: Value) -> Value {
        while let Op::Cast(_, inner) = self.op(value) {
            value = *inner;
        }
        value
    }
}
