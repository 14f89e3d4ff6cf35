//! The bodies of methods that javac or Lombok writes.

use cipherlint_ir::{CallKind, Const, Op, Terminator, Value};

use super::calls::{Argument, Expectation, Receiver};
use super::creation::Leading;
use super::methods::Step;
use super::{Lowerer, Operand};
use crate::symbols::{FieldSym, MethodSym, Origin, Type};

impl<'a> Lowerer<'a> {
    pub(super) fn generated(&mut self, method: &'a MethodSym, parameters: Vec<Operand>, steps: &'a [Step<'a>]) {
        let result = self.generated_result(method, parameters, steps);
        self.at(method.at);
        let value = result.filter(|_| !method.result.is_void()).map(|result| self.value(&result));
        self.terminate(Terminator::Return(value));
    }

    fn generated_result(
        &mut self,
        method: &'a MethodSym,
        parameters: Vec<Operand>,
        steps: &'a [Step<'a>],
    ) -> Option<Operand> {
        let fields = &self.resolver.members(self.class).fields;
        let values: Vec<Value> = parameters.iter().map(|parameter| self.value(parameter)).collect();
        let (at, result) = (method.at, method.result.clone());
        let outer = self.class.outer.as_ref().map_or(Type::Unknown, |outer| Type::class(outer.name.clone()));
        match &method.origin {
            Origin::Declared(_) | Origin::Opaque => return Some(self.unknown(&[])),
            Origin::ClassInitializer => self.initialize_class(steps, at),
            Origin::Constructor(stored) => {
                self.chained_constructor(true, None, &[], at);
                self.at(at);
                stored.iter().zip(values).for_each(|(field, value)| self.put_own(&fields[*field], value));
            }
            Origin::AnonymousConstructor => {
                let (this, constructor) = (self.this(), self.class.anonymous()?.constructor.clone());
                self.invoke(CallKind::Direct, constructor, &[&[this], &values[..]].concat());
                self.initialize_instance();
            }
            Origin::BuilderConstructor(with_default) => {
                self.chained_constructor(true, None, &[], at);
                for field in with_default.iter().map(|field| &fields[*field]) {
                    let default = self.call_with(
                        Receiver::None,
                        outer.clone(),
                        &format!("$default${}", field.name),
                        Vec::new(),
                        at,
                    );
                    let value = self.value(&default);
                    self.put_own(field, value);
                }
            }
            Origin::EnumValues => {
                let all = self.get_own(fields.iter().find(|field| &*field.name == "$VALUES")?);
                return Some(self.call_without_arguments(&all, "clone"));
            }
            Origin::EnumValueOf => {
                let class = self.emit(Op::Const(Const::Class(self.class.name.clone())));
                let method = ["java/lang/Enum", "valueOf", "(Ljava/lang/Class;Ljava/lang/String;)Ljava/lang/Enum;"];
                let found = self.invoke_known(CallKind::Static, method, &[class, values[0]]);
                return Some(self.checked(Operand::new(Type::object(), found), result));
            }
            Origin::Getter(field) => return Some(self.get_own(&fields[*field])),
            Origin::Setter(field) => {
                self.put_own(&fields[*field], values[0]);
                return Some(Operand::new(result, self.this()));
            }
            Origin::Factory => return Some(self.construct(result, parameters, at)),
            Origin::Copy(parts) => {
                let parts = parts
                    .iter()
                    .map(|part| part.map_or_else(|| parameters[0].clone(), |field| self.get_own(&fields[field])));
                let parts = parts.collect();
                return Some(self.construct(result, parts, at));
            }
            Origin::BuildThrough(name, parts) => {
                let parts = parts.iter().map(|field| self.get_own(&fields[*field])).collect();
                return Some(self.call_with(Receiver::None, outer, name, parts, at));
            }
            Origin::ToBuilder(parts) => {
                let builder = self.construct(result, Vec::new(), at);
                let object = Some(self.value(&builder));
                for field in parts.iter().map(|field| &fields[*field]) {
                    let held = self.get_own(field);
                    let value = self.value(&held);
                    self.emit(Op::PutField { object, field: field.reference(builder.ty.internal_name()), value });
                }
                return Some(builder);
            }
            Origin::DefaultValue(_) => {
                let [Step::Field(_, Some(expression))] = steps else { return Some(self.unknown(&[])) };
                let operand = self.hinted(expression, &result);
                return Some(self.convert(operand, &result));
            }
        }
        None
    }

    /// An enum's list of constants is filled as soon as the last of them exists.
    fn initialize_class(&mut self, steps: &'a [Step<'a>], at: u32) {
        let (constants, others) =
            steps.split_at(steps.iter().take_while(|it| matches!(it, Step::EnumConstant(..))).count());
        self.initialize(constants);
        let fields = &self.resolver.members(self.class).fields;
        if let Some(all) = fields.iter().find(|field| self.class.is_enum() && &*field.name == "$VALUES") {
            self.at(at);
            let elements = fields[..constants.len()].iter().map(|field| self.get_own(field)).collect();
            let array = self.array_of(&Type::class(self.class.name.clone()), elements, at);
            let value = self.value(&array);
            self.put_own(all, value);
        }
        self.initialize(others);
    }

    fn get_own(&mut self, field: &FieldSym) -> Operand {
        let object = (!field.is_static()).then(|| self.this());
        Operand::new(
            field.ty.clone(),
            self.emit(Op::GetField { object, field: field.reference(self.class.name.clone()) }),
        )
    }

    pub(super) fn construct(&mut self, ty: Type, operands: Vec<Operand>, at: u32) -> Operand {
        let object = self.emit(Op::New(ty.internal_name()));
        let (candidates, arguments) =
            (self.constructors(&ty, false), operands.into_iter().map(Argument::Lowered).collect());
        let expected = Expectation { type_arguments: &[], hint: &Type::Unknown, at };
        let call = self.bind_constructor(ty, Leading::Implicit, &candidates, arguments, &expected);
        self.run_constructor(object, call)
    }
}
