//! Finds the methods that may use a member, from the constant pool and the opcodes alone.

use cipherlint_ir::{Mention, Usage};

use crate::Result;
use crate::class_file::ClassFile;
use crate::instruction::opcode;
use crate::pool::{WRONG_CONSTANT, tag};

const fn bit(usage: Usage) -> u8 {
    1 << usage as u8
}

/// By opcode.
const USAGES: [u8; 256] = {
    let (mut usages, mut each) = ([0; 256], 0);
    while each < 256 {
        usages[each] = match each as u8 {
            opcode::GETSTATIC | opcode::GETFIELD => bit(Usage::Load),
            opcode::PUTSTATIC | opcode::PUTFIELD => bit(Usage::Store),
            opcode::INVOKEVIRTUAL..=opcode::INVOKEDYNAMIC => bit(Usage::Call),
            _ => 0,
        };
        each += 1;
    }
    usages
};

/// For each constant, the usages of it that are sought; then none, for every index past them.
pub(crate) struct Sought(Vec<u8>);

impl Sought {
    /// `None` if no constant is sought. A damaged one is, so that lifting gives the warning.
    pub fn new(file: &ClassFile, wanted: &[Mention]) -> Option<Sought> {
        let pool = file.pool();
        let of_member = |index: u16| -> Result<u8> {
            let member = pool.member(index)?;
            let name = pool.raw_text(member.name)?;
            wanted.iter().filter(|each| each.fits_name(name)).try_fold(0, |bits, each| {
                Ok(if each.fits_owner(pool.raw_text(member.owner)?) { bits | bit(each.usage) } else { bits })
            })
        };
        let of_call_site = |index: u16| -> Result<u8> {
            let site = pool.dynamic(index)?;
            let name = pool.raw_text(site.name)?;
            let bootstrap = file.bootstraps.get(usize::from(site.bootstrap)).ok_or(WRONG_CONSTANT)?;
            let is_sought = match bootstrap.arguments.get(1).and_then(|target| pool.method_handle(*target).ok()) {
                Some((_, target)) => {
                    of_member(target)? & bit(Usage::Call) != 0
                        || wanted.iter().any(|each| each.usage == Usage::Call && each.fits_name(name))
                }
                // What the other call sites become can call or load any member.
                None => !name.starts_with(b"makeConcat") && wanted.iter().any(|each| each.usage != Usage::Store),
            };
            Ok(if is_sought { u8::MAX } else { 0 })
        };
        let of_constant = |(index, offset): (usize, &u32)| match pool.bytes[*offset as usize] {
            tag::FIELD..=tag::INTERFACE_METHOD => of_member(index as u16).unwrap_or(u8::MAX),
            tag::INVOKE_DYNAMIC => of_call_site(index as u16).unwrap_or(u8::MAX),
            _ => 0,
        };
        let usages: Vec<u8> = pool.offsets.iter().enumerate().map(of_constant).chain([0]).collect();
        usages.iter().any(|bits| *bits != 0).then_some(Sought(usages))
    }

    /// Tries every offset, which is faster than splitting the code into instructions, and finds no less.
    pub fn may_be_in(&self, bytecode: &[u8]) -> bool {
        bytecode.array_windows().any(|&[opcode, high, low]| {
            let index = usize::from(u16::from_be_bytes([high, low])).min(self.0.len() - 1);
            self.0[index] & USAGES[usize::from(opcode)] != 0
        })
    }
}
