//! The values of literals.

use cipherlint_ir::Const;

use super::Kind;
use crate::text::code_unit;

/// The value and the first byte of its type's descriptor, or `None` if the literal is malformed.
pub fn literal_value(kind: Kind, text: &str) -> Option<(Const, u8)> {
    let string = |units: Vec<u16>| (Const::Str(String::from_utf16_lossy(&units).into()), b'L');
    match kind {
        Kind::Null => Some((Const::Null, b'L')),
        Kind::True | Kind::False => Some((Const::Int((kind == Kind::True).into()), b'Z')),
        Kind::Number => number(&text.replace('_', "").to_ascii_lowercase()),
        Kind::Character => match unescape(&text[1..text.len() - 1])?[..] {
            [unit] => Some((Const::Int(unit.into()), b'C')),
            _ => None,
        },
        Kind::String if !text.contains('\\') => Some((Const::Str(text[1..text.len() - 1].into()), b'L')),
        Kind::String => unescape(&text[1..text.len() - 1]).map(string),
        Kind::TextBlock => unescape(&strip_indent(&text[3..text.len() - 3])?).map(string),
        _ => None,
    }
}

fn number(text: &str) -> Option<(Const, u8)> {
    let hexadecimal = text.strip_prefix("0x");
    let is_float = hexadecimal.map_or_else(|| text.contains(['.', 'e', 'f', 'd']), |digits| digits.contains('p'));
    if is_float {
        let digits = text.strip_suffix(['f', 'd']).unwrap_or(text);
        let value = match digits.strip_prefix("0x") {
            Some(digits) => hexadecimal_float(digits)?,
            None => digits.parse().ok()?,
        };
        let (value, ty) = if text.ends_with('f') { (f64::from(value as f32), b'F') } else { (value, b'D') };
        return Some((Const::Float(value), ty));
    }
    let digits = text.strip_suffix('l').unwrap_or(text);
    let (radix, digits) = match digits.as_bytes() {
        [b'0', b'x', ..] => (16, &digits[2..]),
        [b'0', b'b', ..] => (2, &digits[2..]),
        [b'0', _, ..] => (8, digits),
        _ => (10, digits),
    };
    let bits = u64::from_str_radix(digits, radix).ok()?;
    match text.ends_with('l') {
        true => Some((Const::Int(bits as i64), b'J')),
        false => Some((Const::Int((u32::try_from(bits).ok()? as i32).into()), b'I')),
    }
}

fn hexadecimal_float(text: &str) -> Option<f64> {
    let (mantissa, exponent) = text.split_once('p')?;
    let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
    let mut digits = whole.chars().chain(fraction.chars());
    let value = digits.try_fold(0.0, |value, digit| Some(value * 16.0 + f64::from(digit.to_digit(16)?)))?;
    let exponent = exponent.parse::<i32>().ok()?.checked_sub(i32::try_from(fraction.len() * 4).ok()?)?;
    // In two steps, since the factor alone can be too small for a double.
    Some(value * 2f64.powi(exponent / 2) * 2f64.powi(exponent - exponent / 2))
}

/// Removes a text block's opening line, common indentation and trailing spaces.
fn strip_indent(content: &str) -> Option<String> {
    let content = content.replace("\r\n", "\n").replace('\r', "\n");
    let lines: Vec<&str> = content.split_once('\n')?.1.split('\n').collect();
    let is_space =
        |character: char| character.is_whitespace() && !matches!(character, '\u{a0}' | '\u{2007}' | '\u{202f}');
    let indent = |line: &str| line.chars().take_while(|character| is_space(*character)).count();
    let significant = lines.iter().filter(|line| !line.chars().all(is_space)).chain(lines.last());
    let common = significant.map(|line| indent(line)).min()?;
    let strip = |line: &&str| line.trim_end_matches(is_space).chars().skip(common).collect::<String>();
    Some(lines.iter().map(strip).collect::<Vec<_>>().join("\n"))
}

fn unescape(mut text: &str) -> Option<Vec<u16>> {
    let mut units = Vec::with_capacity(text.len());
    while let Some(at) = text.find('\\') {
        units.extend(text[..at].encode_utf16());
        let escape = &text[at..];
        let (unit, length) = match *escape.as_bytes().get(1)? {
            b'\n' => (None, 2),
            b'b' => (Some(8), 2),
            b't' => (Some(9), 2),
            b'n' => (Some(10), 2),
            b'f' => (Some(12), 2),
            b'r' => (Some(13), 2),
            b's' => (Some(32), 2),
            plain @ (b'"' | b'\'' | b'\\') => (Some(plain.into()), 2),
            b'u' => code_unit(escape, 0).map(|(unit, end)| (Some(unit), end))?,
            first @ b'0'..=b'7' => {
                let digits = escape[1..].bytes().take(if first <= b'3' { 3 } else { 2 });
                let count = digits.take_while(|digit| matches!(digit, b'0'..=b'7')).count();
                (u16::from_str_radix(&escape[1..=count], 8).ok(), count + 1)
            }
            _ => return None,
        };
        units.extend(unit);
        text = &escape[length..];
    }
    units.extend(text.encode_utf16());
    Some(units)
}
