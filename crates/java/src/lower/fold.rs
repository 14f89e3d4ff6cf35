//! Constant expressions, computed as the JVM would. Types are given by their descriptors.

use cipherlint_ir::{BinaryOp, Comparison, Const};

/// A class file cannot hold a longer string.
const MAX_STRING: usize = 65_535;

pub fn convert(value: &Const, to: u8) -> Option<Const> {
    Some(match (value, to) {
        (Const::Int(value), b'Z' | b'J') => Const::Int(*value),
        (Const::Int(value), b'B') => Const::Int((*value as i8).into()),
        (Const::Int(value), b'S') => Const::Int((*value as i16).into()),
        (Const::Int(value), b'C') => Const::Int((*value as u16).into()),
        (Const::Int(value), b'I') => Const::Int((*value as i32).into()),
        (Const::Int(value), b'F') => Const::Float((*value as f32).into()),
        (Const::Int(value), b'D') => Const::Float(*value as f64),
        (Const::Float(value), b'F') => Const::Float((*value as f32).into()),
        (Const::Float(value), b'D') => Const::Float(*value),
        (Const::Float(value), b'J') => Const::Int(*value as i64),
        (Const::Float(value), _) => return convert(&Const::Int((*value as i32).into()), to),
        _ => return None,
    })
}

pub fn arithmetic(op: BinaryOp, ty: u8, left: &Const, right: &Const) -> Option<Const> {
    use BinaryOp::*;
    let result = match (left, right) {
        (&Const::Int(left), &Const::Int(right)) => {
            let distance = right as u32 & if ty == b'J' { 63 } else { 31 };
            Const::Int(match op {
                Add => left.wrapping_add(right),
                Sub => left.wrapping_sub(right),
                Mul => left.wrapping_mul(right),
                Div | Rem if right == 0 => return None,
                Div => left.wrapping_div(right),
                Rem => left.wrapping_rem(right),
                And => left & right,
                Or => left | right,
                Xor => left ^ right,
                Shl => left << distance,
                Shr => left >> distance,
                UnsignedShr if ty == b'J' => (left as u64 >> distance) as i64,
                UnsignedShr => (left as u32 >> distance).into(),
                Compare => return None,
            })
        }
        (Const::Float(left), Const::Float(right)) => Const::Float(match op {
            Add => left + right,
            Sub => left - right,
            Mul => left * right,
            Div => left / right,
            Rem => left % right,
            _ => return None,
        }),
        _ => return None,
    };
    convert(&result, ty)
}

pub fn compare(comparison: Comparison, left: &Const, right: &Const) -> Option<bool> {
    let order = match (left, right) {
        (Const::Int(left), Const::Int(right)) => Some(left.cmp(right)),
        (Const::Float(left), Const::Float(right)) => left.partial_cmp(right),
        (Const::Str(left), Const::Str(right)) => Some(left.cmp(right)),
        _ => return None,
    };
    Some(order.map_or(comparison == Comparison::NotEqual, |order| comparison.holds(order)))
}

/// Appends what string conversion gives, unless the result would be too long for a constant.
pub fn append(text: &mut String, value: &Const, ty: u8) -> bool {
    let part = match (value, ty) {
        (Const::Str(part), _) => part.to_string(),
        (Const::Int(value), b'Z') => (*value != 0).to_string(),
        (Const::Int(unit), b'C') => String::from_utf16_lossy(&[*unit as u16]),
        (Const::Int(value), _) => value.to_string(),
        (Const::Float(value), _) => float_text(*value, ty),
        _ => return false,
    };
    let fits = text.len() + part.len() <= 3 * MAX_STRING;
    text.push_str(if fits { &part } else { "" });
    fits
}

fn float_text(value: f64, ty: u8) -> String {
    let is_plain = value == 0.0 || (1e-3..1e7).contains(&value.abs()) || !value.is_finite();
    let text = match (ty, is_plain) {
        (b'F', true) => format!("{:?}", value as f32),
        (b'F', false) => format!("{:E}", value as f32),
        (_, true) => format!("{value:?}"),
        (_, false) => format!("{value:E}"),
    };
    if text.contains('.') { text } else { text.replace('E', ".0E").replace("inf", "Infinity") }
}
