//! Kotlin and Scala keep a variable that a closure changes in a *cell*: an object of a runtime class with one field.
//! That class is either not in view or shared by the whole program, so each access becomes a call that a model
//! can describe: `element()` reads and `element(value)` writes.

use std::sync::Arc;

use crate::{Body, Call, CallKind, FieldRef, MethodRef, Op};

fn is_cell(field: &FieldRef) -> bool {
    match &*field.name {
        "element" => field.owner.contains("kotlin/jvm/internal/Ref$"),
        "elem" => field.owner.contains("scala/runtime/") && field.owner.ends_with("Ref"),
        _ => false,
    }
}

pub(crate) fn accesses_to_calls(body: &mut Body) {
    for inst in &mut body.insts {
        let (field, descriptor, args) = match &inst.op {
            Op::GetField { object: Some(cell), field } if is_cell(field) => {
                (field, format!("(){}", field.descriptor), [*cell].into_iter().collect())
            }
            Op::PutField { object: Some(cell), field, value } if is_cell(field) => {
                (field, format!("({})V", field.descriptor), [*cell, *value].into_iter().collect())
            }
            _ => continue,
        };
        let (owner, name, descriptor) = (field.owner.clone(), field.name.clone(), descriptor.into());
        let method = Arc::new(MethodRef { owner, name, descriptor, exact: true });
        inst.op = Op::Call(Call { kind: CallKind::Direct, method, args });
    }
}
