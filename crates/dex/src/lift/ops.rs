//! What each opcode does.

use std::sync::Arc;

use cipherlint_ir::{BinaryOp, Call, CallKind, Comparison, ConcatPart, Const, Lambda, Op, Terminator, UnaryOp};
use cipherlint_ir::{UNKNOWN_CLASS, Value, Width, descriptor};
use smallvec::{SmallVec, smallvec};

use super::{EXCEPTION, Lifting, RESULT, width};
use crate::Instruction;
use crate::bytes::Result;
use crate::value::{CallSiteKind, Encoded};

/// In the order of the opcodes; floating point has the first five.
const ARITHMETIC: [BinaryOp; 11] = {
    use BinaryOp::*;
    [Add, Sub, Mul, Div, Rem, And, Or, Xor, Shl, Shr, UnsignedShr]
};

const COMPARISONS: [Comparison; 6] = {
    use Comparison::*;
    [Equal, NotEqual, Less, GreaterOrEqual, Greater, LessOrEqual]
};

/// One of the 32 operations from `add-int` to `rem-double`.
fn arithmetic(number: u8) -> (BinaryOp, Width) {
    match usize::from(number) {
        number @ 0..11 => (ARITHMETIC[number], Width::Int),
        number @ 11..22 => (ARITHMETIC[number - 11], Width::Long),
        number => (ARITHMETIC[(number - 22) % 5], Width::Float),
    }
}

fn unary(opcode: u8) -> UnaryOp {
    match opcode {
        0x7b => UnaryOp::Negate(Width::Int),
        0x7d => UnaryOp::Negate(Width::Long),
        0x7f | 0x80 => UnaryOp::Negate(Width::Float),
        0x81 | 0x88 | 0x8b => UnaryOp::ToLong,
        0x84 | 0x87 | 0x8a => UnaryOp::ToInt,
        0x8d => UnaryOp::ToByte,
        0x8e => UnaryOp::ToChar,
        0x8f => UnaryOp::ToShort,
        _ => UnaryOp::ToFloat,
    }
}

impl Lifting<'_> {
    pub(super) fn instruction(&mut self, instruction: &Instruction) -> Result<()> {
        let Instruction { opcode, index, ref registers, .. } = *instruction;
        let (dex, literal) = (self.dex, instruction.literal.unwrap_or(0));
        // The arms that yield no value for the first register return early.
        let op = match opcode {
            // move, move-result, move-exception
            0x01..=0x0d => {
                let value = match opcode {
                    0x0d => self.builder.read(EXCEPTION),
                    0x0a.. => self.builder.read(RESULT),
                    _ => self.read(registers[1]),
                };
                self.write(registers[0], value);
                return Ok(());
            }
            0x12..=0x19 => Op::Const(Const::Int(literal)),
            0x1a | 0x1b => Op::Const(Const::Str(dex.string(index)?)),
            0x1c => Op::Const(Const::Class(dex.class_name(index)?)),
            0x1f => Op::Cast(dex.class_name(index)?, self.read(registers[0])),
            0x20 => Op::InstanceOf(dex.class_name(index)?, self.read(registers[1])),
            0x21 => Op::ArrayLength(self.read(registers[1])),
            0x22 => Op::New(dex.class_name(index)?),
            0x23 => Op::NewArray { descriptor: dex.descriptor(index)?, lengths: smallvec![self.read(registers[1])] },
            0x2d..=0x30 => self.binary((BinaryOp::Compare, Width::Float), &registers[1..]),
            0x31 => self.binary((BinaryOp::Compare, Width::Long), &registers[1..]),
            0x44..=0x4a => Op::ArrayLoad { array: self.read(registers[1]), index: self.read(registers[2]) },
            0x52..=0x58 => Op::GetField { object: Some(self.read(registers[1])), field: dex.field(index)?.into() },
            0x60..=0x66 => Op::GetField { object: None, field: dex.field(index)?.into() },
            // not-int, not-long
            0x7c | 0x7e => {
                let width = if opcode == 0x7c { Width::Int } else { Width::Long };
                Op::Binary(BinaryOp::Xor, width, self.read(registers[1]), self.int(-1))
            }
            0x7b..=0x8f => Op::Unary(unary(opcode), self.read(registers[1])),
            0x90..=0xaf => self.binary(arithmetic(opcode - 0x90), &registers[1..]),
            0xb0..=0xcf => self.binary(arithmetic(opcode - 0xb0), registers),
            // rsub-int
            0xd1 | 0xd9 => Op::Binary(BinaryOp::Sub, Width::Int, self.int(literal), self.read(registers[1])),
            0xd0..=0xe2 => {
                let operation = ARITHMETIC[usize::from(opcode - if opcode < 0xd8 { 0xd0 } else { 0xd8 })];
                Op::Binary(operation, Width::Int, self.read(registers[1]), self.int(literal))
            }
            // const-method-handle, const-method-type
            0xfe | 0xff => Op::Unknown(SmallVec::new()),
            0x0e..=0x11 | 0x27..=0x2c | 0x32..=0x3d => return self.control(instruction),
            _ => return self.effect(instruction),
        };
        let value = self.builder.emit(op);
        self.write(registers[0], value);
        Ok(())
    }

    fn control(&mut self, instruction: &Instruction) -> Result<()> {
        let Instruction { opcode, ref registers, .. } = *instruction;
        let target = instruction.target.unwrap_or(0);
        let terminator = match opcode {
            0x0e => Terminator::Return(None),
            0x0f..=0x11 => Terminator::Return(Some(self.read(registers[0]))),
            0x27 => Terminator::Throw(self.read(registers[0])),
            0x28..=0x2a => Terminator::Goto(self.block_at(target)?),
            0x2b | 0x2c => {
                let (value, cases) = (self.read(registers[0]), self.cases(instruction)?);
                self.fork(|default| Terminator::Switch { value, cases, default });
                return Ok(());
            }
            _ => {
                let (comparison, then) = (COMPARISONS[usize::from(opcode - 0x32) % 6], self.block_at(target)?);
                let left = self.read(registers[0]);
                let right = if opcode < 0x38 { self.read(registers[1]) } else { self.int(0) };
                self.fork(|otherwise| Terminator::Branch { comparison, left, right, then, otherwise });
                return Ok(());
            }
        };
        self.builder.terminate(terminator);
        Ok(())
    }

    /// Stores and calls: they write no register, but `move-result` may follow.
    fn effect(&mut self, instruction: &Instruction) -> Result<()> {
        let Instruction { opcode, index, ref registers, .. } = *instruction;
        let dex = self.dex;
        let op = match opcode {
            0x24 | 0x25 => return self.filled_array(instruction),
            0x26 => {
                let data = self.code.array_data(instruction)?;
                self.expand(data.len())?;
                Op::FillArray { array: self.read(registers[0]), data: data.into() }
            }
            0x4b..=0x51 => {
                let [value, array, index] = [0, 1, 2].map(|at| self.read(registers[at]));
                Op::ArrayStore { array, index, value }
            }
            0x59..=0x5f | 0x67..=0x6d => {
                let object = registers.get(1).map(|register| self.read(*register));
                Op::PutField { object, field: dex.field(index)?.into(), value: self.read(registers[0]) }
            }
            0x6e..=0x78 | 0xfa | 0xfb => {
                let mut method = dex.method(index)?;
                if opcode >= 0xfa {
                    method.descriptor = dex.proto(instruction.proto)?;
                }
                let kind = match opcode {
                    0x71 | 0x77 => CallKind::Static,
                    0x6f | 0x70 | 0x75 | 0x76 => CallKind::Direct,
                    _ => CallKind::Virtual,
                };
                let args = self.arguments(registers, kind != CallKind::Static, &method.descriptor)?;
                Op::Call(Call { kind, method: Arc::new(method), args })
            }
            0xfc | 0xfd => self.custom_call(instruction)?,
            // nop, monitor-enter, monitor-exit
            _ => return Ok(()),
        };
        let value = self.builder.emit(op);
        self.builder.write(RESULT, value);
        Ok(())
    }

    fn int(&mut self, number: i64) -> Value {
        self.builder.constant(Const::Int(number))
    }

    fn binary(&mut self, (operation, width): (BinaryOp, Width), registers: &[u16]) -> Op {
        Op::Binary(operation, width, self.read(registers[0]), self.read(registers[1]))
    }

    fn arguments(&mut self, registers: &[u16], receiver: bool, signature: &str) -> Result<SmallVec<[Value; 4]>> {
        const MISMATCH: &str = "a call's registers do not match its parameters";
        self.expand(registers.len() / 8)?;
        let (mut values, mut rest) = (SmallVec::new(), registers);
        for size in receiver.then_some(1).into_iter().chain(descriptor::parameters(signature).map(width)) {
            values.push(self.read(rest.split_off(..size).ok_or(MISMATCH)?[0]));
        }
        if rest.is_empty() { Ok(values) } else { Err(MISMATCH.into()) }
    }

    fn filled_array(&mut self, instruction: &Instruction) -> Result<()> {
        self.expand(instruction.registers.len() * 4)?;
        let lengths = smallvec![self.int(instruction.registers.len() as i64)];
        let array = self.builder.emit(Op::NewArray { descriptor: self.dex.descriptor(instruction.index)?, lengths });
        for (at, register) in instruction.registers.iter().enumerate() {
            let (index, value) = (self.int(at as i64), self.read(*register));
            self.builder.emit(Op::ArrayStore { array, index, value });
        }
        self.builder.write(RESULT, array);
        Ok(())
    }

    fn custom_call(&mut self, instruction: &Instruction) -> Result<Op> {
        let site = self.dex.call_site(instruction.index)?;
        let captures = self.arguments(&instruction.registers, false, &site.descriptor)?;
        Ok(match site.kind {
            CallSiteKind::Lambda(kind, target) => {
                let interface = descriptor::class_name(descriptor::result(&site.descriptor)).unwrap_or(UNKNOWN_CLASS);
                let (interface, target) = (interface.into(), Arc::new(target));
                Op::Lambda(Box::new(Lambda { interface, name: site.name, kind, target, captures }))
            }
            CallSiteKind::Concat(recipe) => {
                let kinds = descriptor::parameters(&site.descriptor).map(|parameter| parameter.as_bytes()[0]);
                self.concat(captures.into_iter().zip(kinds).map(|(value, kind)| ConcatPart { value, kind }), &recipe)?
            }
            CallSiteKind::Other => Op::Unknown(captures.into_iter().collect()),
        })
    }

    /// In a recipe, U+0001 stands for the next argument and U+0002 for the next constant.
    fn concat(&mut self, mut arguments: impl Iterator<Item = ConcatPart>, recipe: &[Encoded]) -> Result<Op> {
        const MISMATCH: &str = "a concatenation's recipe does not match its operands";
        let [Encoded::String(text), constants @ ..] = recipe else { return Ok(Op::Concat(arguments.collect())) };
        let (text, mut constants, mut parts) = (self.dex.string(*text)?, constants.iter(), Vec::new());
        self.expand(text.len())?;
        for piece in text.split_inclusive(['\u{1}', '\u{2}']) {
            let literal = piece.trim_end_matches(['\u{1}', '\u{2}']);
            if !literal.is_empty() {
                parts.push(ConcatPart { value: self.builder.constant(Const::Str(literal.into())), kind: b'L' });
            }
            if piece.ends_with('\u{1}') {
                parts.push(arguments.next().ok_or(MISMATCH)?);
            } else if piece.ends_with('\u{2}') {
                let constant = self.dex.constant(*constants.next().ok_or(MISMATCH)?)?.ok_or(MISMATCH)?;
                let kind = match constant {
                    Const::Int(_) => b'J',
                    Const::Float(_) => b'D',
                    _ => b'L',
                };
                parts.push(ConcatPart { value: self.builder.constant(constant), kind });
            }
        }
        Ok(Op::Concat(parts.into()))
    }
}
