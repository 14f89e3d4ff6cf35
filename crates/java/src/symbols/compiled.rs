//! Symbols for compiled classes, such as those on the class path.

use std::sync::OnceLock;

use cipherlint_ir::{Access, Class, descriptor};

use super::{ClassSym, FieldSym, Members, MethodSym, Origin, Type};

pub fn symbol(class: &Class) -> ClassSym {
    let outer_field = class.fields.iter().find(|field| field.name.starts_with("this$"));
    let outer_instance = outer_field.and_then(|field| descriptor::class_name(&field.descriptor)).map(Into::into);
    let is_written = |access: Access| !access.has(Access::SYNTHETIC);
    let fields = class.fields.iter().filter(|field| is_written(field.access)).map(|field| FieldSym {
        constant: OnceLock::from(field.constant.clone().filter(|_| field.access.has(Access::FINAL))),
        ..FieldSym::new(field.name.clone(), field.access, Type::from_descriptor(&field.descriptor), 0)
    });
    let methods = class.methods.iter().filter(|method| is_written(method.access)).map(|method| {
        let hidden = usize::from(&*method.name == "<init>" && outer_instance.is_some());
        MethodSym {
            name: method.name.clone(),
            access: method.access,
            type_variables: Vec::new(),
            parameters: descriptor::parameters(&method.descriptor).skip(hidden).map(Type::from_descriptor).collect(),
            result: Type::from_descriptor(descriptor::result(&method.descriptor)),
            descriptor: method.descriptor.clone(),
            origin: Origin::Opaque,
            at: 0,
        }
    });
    let members = Members::new(fields.collect(), methods.collect());
    ClassSym {
        name: class.name.clone(),
        access: class.access,
        outer_instance,
        compiled_parents: class.supertypes().cloned().collect(),
        members: OnceLock::from(members),
        ..ClassSym::default()
    }
}
