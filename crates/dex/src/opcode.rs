//! The instruction set: each opcode's name, layout and the table that its index refers to.

/// How operands are packed, named as in the Dalvik specification: the length in 16-bit units, the number of
/// registers, and a letter for the rest.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Format {
    Unused,
    F10x,
    F12x,
    F11n,
    F11x,
    F10t,
    F20t,
    F22x,
    F21t,
    F21s,
    F21h,
    F21c,
    F23x,
    F22b,
    F22t,
    F22s,
    F22c,
    F30t,
    F32x,
    F31i,
    F31t,
    F31c,
    F35c,
    F3rc,
    F45cc,
    F4rcc,
    F51l,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reference {
    None,
    String,
    Type,
    Field,
    Method,
    Proto,
    CallSite,
    MethodHandle,
}

#[derive(Clone, Copy)]
pub(crate) struct Shape {
    pub format: Format,
    pub reference: Reference,
    /// In 16-bit units; 0 for an unused opcode.
    pub length: u8,
}

pub(crate) static SHAPES: [Shape; 256] = {
    let mut shapes = [shape(0); 256];
    let mut opcode = 0;
    while opcode < 256 {
        shapes[opcode] = shape(opcode as u8);
        opcode += 1;
    }
    shapes
};

const fn shape(opcode: u8) -> Shape {
    use Format::*;
    let format = match opcode {
        0x00 | 0x0e => F10x,
        0x01 | 0x04 | 0x07 | 0x21 | 0x7b..=0x8f | 0xb0..=0xcf => F12x,
        0x02 | 0x05 | 0x08 => F22x,
        0x03 | 0x06 | 0x09 => F32x,
        0x0a..=0x0d | 0x0f..=0x11 | 0x1d | 0x1e | 0x27 => F11x,
        0x12 => F11n,
        0x13 | 0x16 => F21s,
        0x14 | 0x17 => F31i,
        0x15 | 0x19 => F21h,
        0x18 => F51l,
        0x1a | 0x1c | 0x1f | 0x22 | 0x60..=0x6d | 0xfe | 0xff => F21c,
        0x1b => F31c,
        0x20 | 0x23 | 0x52..=0x5f => F22c,
        0x24 | 0x6e..=0x72 | 0xfc => F35c,
        0x25 | 0x74..=0x78 | 0xfd => F3rc,
        0x26 | 0x2b | 0x2c => F31t,
        0x28 => F10t,
        0x29 => F20t,
        0x2a => F30t,
        0x2d..=0x31 | 0x44..=0x51 | 0x90..=0xaf => F23x,
        0x32..=0x37 => F22t,
        0x38..=0x3d => F21t,
        0xd0..=0xd7 => F22s,
        0xd8..=0xe2 => F22b,
        0xfa => F45cc,
        0xfb => F4rcc,
        0x3e..=0x43 | 0x73 | 0x79 | 0x7a | 0xe3..=0xf9 => Unused,
    };
    let reference = match opcode {
        0x1a | 0x1b => Reference::String,
        0x1c | 0x1f | 0x20 | 0x22..=0x25 => Reference::Type,
        0x52..=0x6d => Reference::Field,
        0x6e..=0x72 | 0x74..=0x78 | 0xfa | 0xfb => Reference::Method,
        0xfc | 0xfd => Reference::CallSite,
        0xfe => Reference::MethodHandle,
        0xff => Reference::Proto,
        _ => Reference::None,
    };
    let length = match format {
        Unused => 0,
        F10x | F12x | F11n | F11x | F10t => 1,
        F20t | F22x | F21t | F21s | F21h | F21c | F23x | F22b | F22t | F22s | F22c => 2,
        F30t | F32x | F31i | F31t | F31c | F35c | F3rc => 3,
        F45cc | F4rcc => 4,
        F51l => 5,
    };
    Shape { format, reference, length }
}
