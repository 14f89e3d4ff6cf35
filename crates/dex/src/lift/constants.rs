//! Gives constants their types. In DEX a constant is only bits: its uses tell `0` from `null` and from `0.0`.

use cipherlint_ir::{BinaryOp, Body, CallKind, Const, Inst, Op, Terminator, UnaryOp, Value, Width, descriptor};
use smallvec::SmallVec;

use crate::Instruction;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Kind {
    Integer,
    Reference,
    Floating,
}

use Kind::{Floating, Integer, Reference};

const KINDS: [Kind; 3] = [Integer, Reference, Floating];

fn kind_of(descriptor: &[u8]) -> Kind {
    match descriptor.first() {
        Some(b'L' | b'[') => Reference,
        Some(b'F' | b'D') => Floating,
        _ => Integer,
    }
}

fn of_type(descriptor: &str) -> Option<Kind> {
    Some(kind_of(descriptor.as_bytes()))
}

/// The kind that each operand must have, in the order of `for_each_operand`.
type Needs = SmallVec<[Option<Kind>; 4]>;

struct Typing<'a> {
    body: &'a Body,
    instructions: &'a [Instruction],
    result: &'a str,
    /// What is known of each value. Numeric constants stay unknown, as each use decides for itself.
    kinds: Vec<Option<Kind>>,
}

/// Positions must still be instruction numbers.
pub(super) fn assign_types(body: &mut Body, instructions: &[Instruction], parameters: &[&str], result: &str) {
    let mut typing = Typing { body, instructions, result, kinds: Vec::new() };
    typing.kinds = body.values().map(|value| typing.yields(value, parameters)).collect();
    typing.infer_phis();
    let mut needs: Vec<Kind> = Vec::new();
    let mut used_as = vec![[false; 3]; body.insts.len()];
    typing.for_each_use(|operand, need| {
        let kind =
            need.filter(|kind| matches!((body.op(operand), kind), (Op::Const(Const::Int(0)), _) | (_, Floating)));
        needs.push(kind.unwrap_or(Integer));
        used_as[operand.index()][kind.unwrap_or(Integer) as usize] = true;
    });
    unsign_characters(body);
    let retyped = |(inst, uses): (&Inst, &[bool; 3])| is_number(&inst.op) && (uses[1] || uses[2]);
    if body.insts.iter().zip(&used_as).any(retyped) {
        split_constants(body, instructions, &used_as, needs);
    }
}

fn is_number(op: &Op) -> bool {
    matches!(op, Op::Const(Const::Int(_)))
}

/// The descriptor of an array's elements, where its definition shows it.
fn element_type(body: &Body, array: Value) -> Option<&str> {
    let descriptor = match body.op(array) {
        Op::NewArray { descriptor, .. } | Op::Cast(descriptor, _) => descriptor,
        Op::GetField { field, .. } => &*field.descriptor,
        Op::Call(call) => descriptor::result(&call.method.descriptor),
        _ => return None,
    };
    descriptor.strip_prefix('[')
}

/// A payload does not say whether its 16-bit elements are signed.
fn unsign_characters(body: &mut Body) {
    for value in body.values() {
        if let Op::FillArray { array, data } = body.op(value)
            && element_type(body, *array) == Some("C")
        {
            let (array, data) = (*array, data.iter().map(|element| element & 0xffff).collect());
            body.insts[value.index()].op = Op::FillArray { array, data };
        }
    }
}

/// Replaces each number by one constant for each kind that it is used as.
fn split_constants(body: &mut Body, instructions: &[Instruction], used_as: &[[bool; 3]], needs: Vec<Kind>) {
    let mut insts = Vec::with_capacity(body.insts.len() + 4);
    let mut renamed: Vec<[u32; 3]> = Vec::with_capacity(body.insts.len() + 1);
    let mut starts = Vec::with_capacity(body.insts.len() + 1);
    for (inst, uses) in std::mem::take(&mut body.insts).into_iter().zip(used_as) {
        let mut numbers = [insts.len() as u32; 3];
        starts.push(numbers[0]);
        match inst.op {
            Op::Const(Const::Int(bits)) if uses.contains(&true) => {
                let is_wide = matches!(instructions[inst.position.line as usize].opcode, 0x16..=0x19);
                for kind in KINDS.into_iter().filter(|kind| uses[*kind as usize]) {
                    let constant = match kind {
                        Integer => Const::Int(bits),
                        Reference => Const::Null,
                        Floating if is_wide => Const::Float(f64::from_bits(bits as u64)),
                        Floating => Const::Float(f32::from_bits(bits as u32).into()),
                    };
                    numbers[kind as usize] = insts.len() as u32;
                    insts.push(Inst { op: Op::Const(constant), ..inst });
                }
            }
            _ => insts.push(inst),
        }
        renamed.push(numbers);
    }
    starts.push(insts.len() as u32);
    let mut needs = needs.into_iter();
    let mut rename =
        |operand: &mut Value| operand.0 = renamed[operand.index()][needs.next().unwrap_or(Integer) as usize];
    insts.iter_mut().for_each(|inst| inst.op.for_each_operand_mut(&mut rename));
    for block in &mut body.blocks {
        block.terminator.for_each_operand_mut(&mut rename);
        block.values = starts[block.values.start as usize]..starts[block.values.end as usize];
    }
    body.insts = insts;
}

impl Typing<'_> {
    fn opcode(&self, value: Value) -> u8 {
        self.instructions[self.body.inst(value).position.line as usize].opcode
    }

    fn yields(&self, value: Value, parameters: &[&str]) -> Option<Kind> {
        match self.body.op(value) {
            Op::Param(number) => of_type(parameters[usize::from(*number)]),
            Op::Const(Const::Int(_)) | Op::Phi(_) => None,
            // A register that nothing wrote, or the result of an unknown call site.
            Op::Unknown(_) => matches!(self.opcode(value), 0xfe | 0xff).then_some(Reference),
            Op::Const(Const::Float(_)) | Op::Unary(UnaryOp::ToFloat | UnaryOp::Negate(Width::Float), _) => {
                Some(Floating)
            }
            Op::Binary(operation, Width::Float, ..) if *operation != BinaryOp::Compare => Some(Floating),
            Op::Unary(..) | Op::Binary(..) | Op::InstanceOf(..) | Op::ArrayLength(_) => Some(Integer),
            Op::ArrayLoad { array, .. } => self.element_kind(value, *array),
            Op::GetField { field, .. } => of_type(&field.descriptor),
            Op::Call(call) => of_type(descriptor::result(&call.method.descriptor)),
            _ => Some(Reference),
        }
    }

    fn element_kind(&self, access: Value, array: Value) -> Option<Kind> {
        match self.opcode(access) {
            0x46 | 0x4d => Some(Reference),
            0x47..=0x4a | 0x4e..=0x51 => Some(Integer),
            _ => element_type(self.body, array).and_then(of_type),
        }
    }

    fn needs(&self, value: Value) -> Needs {
        let list = Needs::from_slice;
        match self.body.op(value) {
            Op::Phi(operands) => Needs::from_elem(self.kinds[value.index()], operands.len()),
            Op::Unary(..) if matches!(self.opcode(value), 0x7f | 0x80 | 0x87..=0x8c) => list(&[Some(Floating)]),
            Op::Binary(_, Width::Float, ..) => list(&[Some(Floating); 2]),
            Op::Unary(..) | Op::Binary(..) | Op::NewArray { .. } => list(&[Some(Integer); 2]),
            Op::ArrayLoad { array, .. } | Op::ArrayStore { array, .. } => {
                list(&[Some(Reference), Some(Integer), self.element_kind(value, *array)])
            }
            Op::PutField { object, field, .. } => {
                object.map(|_| Some(Reference)).into_iter().chain([of_type(&field.descriptor)]).collect()
            }
            Op::Call(call) => signature_needs(call.kind, &call.method.descriptor),
            Op::Lambda(lambda) if &*lambda.target.name == "<init>" => {
                signature_needs(CallKind::Static, &lambda.target.descriptor)
            }
            Op::Lambda(lambda) => signature_needs(lambda.kind, &lambda.target.descriptor),
            Op::Concat(parts) => parts.iter().map(|part| Some(kind_of(&[part.kind]))).collect(),
            Op::Unknown(_) => Needs::new(),
            _ => list(&[Some(Reference)]),
        }
    }

    /// Visits the operands of every instruction, then of every terminator.
    fn for_each_use(&self, mut visit: impl FnMut(Value, Option<Kind>)) {
        for value in self.body.values() {
            let mut needs = self.needs(value).into_iter();
            self.body.op(value).for_each_operand(|operand| visit(*operand, needs.next().flatten()));
        }
        for block in &self.body.blocks {
            let need = match block.terminator {
                Terminator::Branch { left, right, .. } => self.kinds[left.index()].or(self.kinds[right.index()]),
                Terminator::Return(_) => of_type(self.result),
                Terminator::Throw(_) => Some(Reference),
                _ => Some(Integer),
            };
            block.terminator.for_each_operand(|operand| visit(*operand, need));
        }
    }

    /// A phi has the kind of its operands or, if those are all constants, of its uses.
    fn infer_phis(&mut self) {
        let body = self.body;
        let mut merged_by: Vec<SmallVec<[Value; 2]>> = vec![SmallVec::new(); body.insts.len()];
        for value in body.values() {
            if let Op::Phi(operands) = body.op(value) {
                operands.iter().for_each(|operand| merged_by[operand.index()].push(value));
            }
        }
        let mut work: Vec<(Value, Kind)> = Vec::new();
        for value in body.values() {
            if let Some(kind) = self.kinds[value.index()] {
                work.extend(merged_by[value.index()].iter().map(|phi| (*phi, kind)));
            }
        }
        while let Some((phi, kind)) = work.pop() {
            if self.kinds[phi.index()].is_none() {
                self.kinds[phi.index()] = Some(kind);
                work.extend(merged_by[phi.index()].iter().map(|next| (*next, kind)));
            }
        }
        self.for_each_use(|operand, need| work.extend(need.map(|kind| (operand, kind))));
        while let Some((value, kind)) = work.pop() {
            if let (Op::Phi(operands), None) = (body.op(value), self.kinds[value.index()]) {
                self.kinds[value.index()] = Some(kind);
                work.extend(operands.iter().chain(&merged_by[value.index()]).map(|next| (*next, kind)));
            }
        }
    }
}

fn signature_needs(kind: CallKind, signature: &str) -> Needs {
    let receiver = (kind != CallKind::Static).then_some(Some(Reference));
    receiver.into_iter().chain(descriptor::parameters(signature).map(of_type)).collect()
}
