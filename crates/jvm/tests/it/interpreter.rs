//! Runs lifted bodies, so that their results can be compared with the JVM's.

use std::cell::RefCell;
use std::cmp::Ordering;
use std::rc::Rc;

use cipherlint_ir::{BinaryOp, BlockId, Class, Const, Op, Terminator, UnaryOp, Width};

#[derive(Clone, Debug)]
pub enum Datum {
    Null,
    Int(i64),
    Float(f64),
    Array(Rc<RefCell<Vec<Datum>>>),
    /// An object that is only its class's name.
    Object(String),
}

use Datum::*;

/// The error is the class of an exception.
pub fn call(class: &Class, method: &str, args: &[Datum]) -> Result<Datum, String> {
    let body = crate::body(class, method);
    let mut values = vec![Null; body.insts.len()];
    let (mut from, mut at, mut exception) = (BlockId::ENTRY, BlockId::ENTRY, String::new());
    loop {
        let (block, before) = (body.block(at), values.clone());
        let ran = block.values().try_for_each(|value| {
            values[value.index()] = match body.op(value) {
                Op::Param(index) => args[usize::from(*index)].clone(),
                Op::Phi(operands) => before[operands[block.predecessors.binary_search(&from).unwrap()].index()].clone(),
                Op::Caught => Object(exception.clone()),
                op => evaluate(class, op, &values)?,
            };
            Ok(())
        });
        let next = ran.and_then(|()| match &block.terminator {
            Terminator::Goto(to) => Ok(Some(*to)),
            Terminator::Branch { comparison, left, right, then, otherwise } => {
                let holds = comparison.holds(order(&values[left.index()], &values[right.index()]));
                Ok(Some(if holds { *then } else { *otherwise }))
            }
            Terminator::Switch { value, cases, default } => {
                let case = cases.iter().find(|case| order(&Int(case.0.into()), &values[value.index()]).is_eq());
                Ok(Some(case.map_or(*default, |case| case.1)))
            }
            Terminator::Throw(value) => match &values[value.index()] {
                Object(class) => Err(class.clone()),
                other => panic!("{other:?} is thrown"),
            },
            Terminator::Return(_) => Ok(None),
        });
        from = at;
        at = match (next, &block.terminator) {
            (Ok(Some(next)), _) => next,
            (Ok(None), Terminator::Return(Some(value))) => return Ok(values[value.index()].clone()),
            (Ok(None), _) => return Ok(Null),
            (Err(thrown), _) => {
                exception = thrown;
                let mut handlers = block.handlers.iter();
                handlers.find(|it| it.class.as_deref().is_none_or(|class| class == exception)).ok_or(&exception)?.block
            }
        };
    }
}

fn order(left: &Datum, right: &Datum) -> Ordering {
    match (left, right) {
        (Int(left), Int(right)) => left.cmp(right),
        (Float(left), Float(right)) => left.partial_cmp(right).unwrap(),
        (Object(left), Object(right)) => left.cmp(right),
        (Array(left), Array(right)) if Rc::ptr_eq(left, right) => Ordering::Equal,
        (Null, Null) => Ordering::Equal,
        _ => Ordering::Less,
    }
}

fn evaluate(class: &Class, op: &Op, values: &[Datum]) -> Result<Datum, String> {
    const OUTSIDE: &str = "java/lang/ArrayIndexOutOfBoundsException";
    let mut operands = Vec::new();
    op.for_each_operand(|value| operands.push(values[value.index()].clone()));
    Ok(match (op, &operands[..]) {
        // A subroutine passes on variables that only some of its callers have set.
        (Op::Const(Const::Null) | Op::Unknown(_), []) => Null,
        (Op::Const(Const::Int(number)), _) => Int(*number),
        (Op::Const(Const::Float(number)), _) => Float(*number),
        (Op::Binary(BinaryOp::Compare, ..), [left, right]) => Int(order(left, right) as i64),
        (Op::Binary(op, Width::Float, ..), &[Float(a), Float(b)]) => Float(match op {
            BinaryOp::Add => a + b,
            BinaryOp::Sub => a - b,
            BinaryOp::Mul => a * b,
            BinaryOp::Div => a / b,
            _ => a % b,
        }),
        (Op::Binary(op, width @ (Width::Int | Width::Long), ..), &[Int(a), Int(b)]) => Int(integer(*op, *width, a, b)?),
        (Op::Unary(UnaryOp::Negate(Width::Float), _), &[Float(a)]) => Float(-a),
        (Op::Unary(UnaryOp::ToFloat, _), &[Float(a)]) => Float(a),
        (Op::Unary(UnaryOp::ToInt | UnaryOp::ToLong, _), &[Float(a)]) => Int(a as i64),
        (Op::Unary(op, _), &[Int(a)]) => match op {
            UnaryOp::Negate(width) => Int(integer(BinaryOp::Sub, *width, 0, a)?),
            UnaryOp::ToByte => Int((a as i8).into()),
            UnaryOp::ToChar => Int((a as u16).into()),
            UnaryOp::ToShort => Int((a as i16).into()),
            UnaryOp::ToInt => Int((a as i32).into()),
            UnaryOp::ToLong => Int(a),
            UnaryOp::ToFloat => Float(a as f64),
        },
        (Op::NewArray { .. }, &[Int(length)]) => Array(Rc::new(RefCell::new(vec![Int(0); length as usize]))),
        (Op::ArrayLength(_), [Array(array)]) => Int(array.borrow().len() as i64),
        (Op::ArrayLoad { .. }, [Array(array), Int(at)]) => array.borrow().get(*at as usize).ok_or(OUTSIDE)?.clone(),
        (Op::ArrayStore { .. }, [Array(array), Int(at), value]) => {
            std::mem::replace(array.borrow_mut().get_mut(*at as usize).ok_or(OUTSIDE)?, value.clone())
        }
        (Op::InstanceOf(wanted, _), [object]) => Int(matches!(object, Object(class) if **class == **wanted).into()),
        (Op::GetField { field, .. }, []) => Object(format!("{}.{}", field.owner, field.name)),
        (Op::Call(callee), args) if callee.method.owner == class.name => call(class, &callee.method.name, args)?,
        (Op::Call(callee), [same]) if &*callee.method.name == "requireNonNull" => same.clone(),
        (Op::Cast(..), [same]) => same.clone(),
        _ => panic!("cannot run {op:?} on {operands:?}"),
    })
}

fn integer(op: BinaryOp, width: Width, a: i64, b: i64) -> Result<i64, String> {
    let (shift, unsigned) = if width == Width::Int { (b & 31, u64::from(a as u32)) } else { (b & 63, a as u64) };
    let result = match op {
        BinaryOp::Add => a.wrapping_add(b),
        BinaryOp::Sub => a.wrapping_sub(b),
        BinaryOp::Mul => a.wrapping_mul(b),
        BinaryOp::Div => a.checked_div(b).ok_or("java/lang/ArithmeticException")?,
        BinaryOp::Rem => a.checked_rem(b).ok_or("java/lang/ArithmeticException")?,
        BinaryOp::And => a & b,
        BinaryOp::Or => a | b,
        BinaryOp::Xor => a ^ b,
        BinaryOp::Shl => a << shift,
        BinaryOp::Shr => a >> shift,
        BinaryOp::UnsignedShr => (unsigned >> shift) as i64,
        BinaryOp::Compare => unreachable!(),
    };
    Ok(if width == Width::Int { (result as i32).into() } else { result })
}
