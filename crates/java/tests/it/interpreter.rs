//! Runs a whole program's IR, so that what it prints can be compared with the JVM's output.
//! Only the few library methods in `native` exist.

use std::cell::RefCell;
use std::cmp::Ordering;
use std::collections::{HashMap, HashSet};
use std::rc::Rc;

use cipherlint_ir::*;

#[derive(Clone, Debug)]
enum Datum {
    Null,
    Int(i64),
    Float(f64),
    Text(Name),
    Boxed(Name, Box<Datum>),
    Array(Rc<RefCell<Vec<Datum>>>),
    Object(Name, Rc<RefCell<HashMap<String, Datum>>>),
    Function(Rc<(Lambda, Vec<Datum>)>),
}

use Datum::*;

/// The error is a thrown object.
type Outcome = Result<Datum, Datum>;

struct Machine<'p> {
    program: &'p Program,
    statics: HashMap<FieldId, Datum>,
    initialised: HashSet<ClassId>,
    printed: String,
}

pub fn run_main(program: &Program, class: &str) -> String {
    let mut machine = Machine { program, statics: HashMap::new(), initialised: HashSet::new(), printed: String::new() };
    let class = program.find_class(class, None).unwrap_or_else(|| panic!("no class {class}"));
    let main = program.methods_of(class).find(|method| &*program.method(*method).name == "main").unwrap();
    let receiver = if program.method(main).is_static() { Null } else { object(&program.class(class).name) };
    if let Err(thrown) = machine.execute(main, &[receiver]) {
        panic!("{thrown:?} was thrown after\n{}", machine.printed);
    }
    machine.printed
}

fn object(class: &str) -> Datum {
    Object(class.into(), Rc::default())
}

fn zero(descriptor: &str) -> Datum {
    match descriptor {
        "F" | "D" => Float(0.0),
        _ if descriptor.len() == 1 => Int(0),
        _ => Null,
    }
}

fn order(left: &Datum, right: &Datum) -> Ordering {
    match (left, right) {
        (Int(left), Int(right)) => left.cmp(right),
        (Float(left), Float(right)) => left.partial_cmp(right).unwrap(),
        (Int(_) | Float(_), _) | (_, Int(_) | Float(_)) => panic!("{left:?} is compared with {right:?}"),
        (Text(left), Text(right)) => left.cmp(right),
        (Object(_, left), Object(_, right)) if Rc::ptr_eq(left, right) => Ordering::Equal,
        (Null, Null) => Ordering::Equal,
        _ => Ordering::Less,
    }
}

fn text(datum: &Datum, kind: u8) -> String {
    match (datum, kind) {
        (Null, _) => "null".into(),
        (Int(truth), b'Z') => (*truth != 0).to_string(),
        (Int(unit), b'C') => char::from_u32(*unit as u32).unwrap().into(),
        (Int(number), b'B' | b'S' | b'I' | b'J') => number.to_string(),
        (Float(number), b'F' | b'D') => format!("{number:?}"),
        (Text(text), b'L') => text.to_string(),
        (Boxed(descriptor, inner), b'L') => text(inner, descriptor.as_bytes()[1]),
        (Object(_, fields), b'L') => text(&fields.borrow()["name"], b'L'),
        _ => panic!("{datum:?} is shown as {}", char::from(kind)),
    }
}

fn new_array(descriptor: &str, lengths: &[Datum]) -> Datum {
    let [Int(length), inner @ ..] = lengths else { return zero(descriptor) };
    Array(Rc::new(RefCell::new((0..*length).map(|_| new_array(&descriptor[1..], inner)).collect())))
}

fn arithmetic(op: BinaryOp, width: Width, left: &Datum, right: &Datum) -> Outcome {
    use BinaryOp::*;
    let (a, b) = match (left, right, width) {
        (Float(a), Float(b), Width::Float) => {
            return Ok(Float([a + b, a - b, a * b, a / b, a % b][op as usize]));
        }
        (&Int(a), &Int(b), Width::Int | Width::Long) => (a, b),
        _ => panic!("{left:?} {op:?} {right:?} in {width:?}"),
    };
    let (shift, unsigned) = if width == Width::Int { (b & 31, u64::from(a as u32)) } else { (b & 63, a as u64) };
    let result = match op {
        Div | Rem if b == 0 => return Err(object("java/lang/ArithmeticException")),
        Add => a.wrapping_add(b),
        Sub => a.wrapping_sub(b),
        Mul => a.wrapping_mul(b),
        Div => a / b,
        Rem => a % b,
        And => a & b,
        Or => a | b,
        Xor => a ^ b,
        Shl => a << shift,
        Shr => a >> shift,
        UnsignedShr => (unsigned >> shift) as i64,
        Compare => a.cmp(&b) as i64,
    };
    Ok(Int(if width == Width::Int { (result as i32).into() } else { result }))
}

impl Machine<'_> {
    fn is_instance(&self, datum: &Datum, wanted: &str) -> bool {
        let above = |class: &str| {
            let found = self.program.find_class(class, None);
            found.is_some_and(|class| self.program.ancestors(class).iter().any(|(name, _)| &**name == wanted))
        };
        match datum {
            Object(class, _) => **class == *wanted || above(class) || wanted == "java/lang/Throwable",
            Function(function) => *function.0.interface == *wanted || above(&function.0.interface),
            Text(_) => wanted == "java/lang/String",
            Boxed(descriptor, _) => descriptor.ends_with(&format!("L{wanted};")),
            Array(_) => wanted.starts_with('['),
            Null => false,
            _ => panic!("{datum:?} is no reference"),
        }
    }

    fn initialise(&mut self, class: ClassId) {
        if self.initialised.insert(class)
            && let Some(initialiser) = self.program.declared_method(class, "<clinit>", "()V")
        {
            self.execute(initialiser, &[]).unwrap();
        }
    }

    fn execute(&mut self, method: MethodId, arguments: &[Datum]) -> Outcome {
        self.initialise(method.class);
        let body = self.program.body(method).unwrap_or_else(|| panic!("{:?}", self.program.warnings()));
        verify(body).unwrap();
        let mut values = vec![Null; body.insts.len()];
        let (mut from, mut at, mut thrown) = (BlockId::ENTRY, BlockId::ENTRY, Null);
        loop {
            let (block, before) = (body.block(at), values.clone());
            let ran = block.values().try_for_each(|value| {
                let mut operands = Vec::new();
                body.op(value).for_each_operand(|operand| operands.push(values[operand.index()].clone()));
                values[value.index()] = match body.op(value) {
                    Op::Param(index) => arguments[usize::from(*index)].clone(),
                    Op::Phi(inputs) => before[inputs[block.predecessors.binary_search(&from).unwrap()].index()].clone(),
                    Op::Caught => thrown.clone(),
                    op => self.evaluate(op, &operands, method.class.unit)?,
                };
                Ok(())
            });
            let of = |value: &Value| &values[value.index()];
            let next = match (ran, &block.terminator) {
                (Err(error), _) => Err(error),
                (_, Terminator::Goto(to)) => Ok(*to),
                (_, Terminator::Branch { comparison, left, right, then, otherwise }) => {
                    Ok(if comparison.holds(order(of(left), of(right))) { *then } else { *otherwise })
                }
                (_, Terminator::Switch { value, cases, default }) => Ok(cases
                    .iter()
                    .find(|case| order(&Int(case.0.into()), of(value)).is_eq())
                    .map_or(*default, |it| it.1)),
                (_, Terminator::Throw(value)) => Err(of(value).clone()),
                (_, Terminator::Return(value)) => return Ok(value.as_ref().map_or(Null, |value| of(value).clone())),
            };
            from = at;
            at = next.or_else(|error| {
                let catches = |it: &&Handler| it.class.as_ref().is_none_or(|class| self.is_instance(&error, class));
                thrown = error.clone();
                block.handlers.iter().find(catches).map(|handler| handler.block).ok_or(error)
            })?;
        }
    }

    fn evaluate(&mut self, op: &Op, operands: &[Datum], unit: UnitId) -> Outcome {
        let constant = |constant: &Const| match constant {
            Const::Null => Null,
            Const::Int(number) => Int(*number),
            Const::Float(number) => Float(*number),
            Const::Str(text) | Const::Class(text) => Text(text.clone()),
        };
        let outside = || object("java/lang/ArrayIndexOutOfBoundsException");
        let field_id =
            |field: &FieldRef| self.program.resolve_field(field, unit).unwrap_or_else(|| panic!("{field:?}"));
        Ok(match (op, operands) {
            (Op::Const(value), _) => constant(value),
            (Op::Binary(op, width, ..), [left, right]) => arithmetic(*op, *width, left, right)?,
            (Op::Unary(UnaryOp::Negate(Width::Float), _), &[Float(a)]) => Float(-a),
            (Op::Unary(UnaryOp::ToInt | UnaryOp::ToLong, _), &[Float(a)]) => Int(a as i64),
            (Op::Unary(op, _), &[Int(a)]) => match op {
                UnaryOp::Negate(width) => arithmetic(BinaryOp::Sub, *width, &Int(0), &Int(a))?,
                UnaryOp::ToByte => Int((a as i8).into()),
                UnaryOp::ToChar => Int((a as u16).into()),
                UnaryOp::ToShort => Int((a as i16).into()),
                UnaryOp::ToInt => Int((a as i32).into()),
                UnaryOp::ToLong => Int(a),
                UnaryOp::ToFloat => Float(a as f64),
            },
            (Op::New(class), _) => object(class),
            (Op::NewArray { descriptor, .. }, lengths) => new_array(descriptor, lengths),
            (Op::FillArray { data, .. }, [Array(array)]) => {
                *array.borrow_mut() = data.iter().copied().map(Int).collect();
                Null
            }
            (Op::ArrayLength(_), [Array(array)]) => Int(array.borrow().len() as i64),
            (Op::ArrayLoad { .. }, [Array(array), Int(at)]) => {
                array.borrow().get(*at as usize).ok_or_else(outside)?.clone()
            }
            (Op::ArrayStore { .. }, [Array(array), Int(at), value]) => {
                std::mem::replace(array.borrow_mut().get_mut(*at as usize).ok_or_else(outside)?, value.clone())
            }
            (Op::InstanceOf(class, _), [datum]) => Int(self.is_instance(datum, class).into()),
            (Op::Cast(class, _), [datum]) if matches!(datum, Null) || self.is_instance(datum, class) => datum.clone(),
            (Op::Cast(..), _) => return Err(object("java/lang/ClassCastException")),
            (Op::GetField { field, .. }, []) if &*field.owner == "java/lang/System" => Null,
            (Op::GetField { field, .. }, []) => {
                let id = field_id(field);
                let known = self.program.field(id).constant.as_ref().map(constant);
                known.unwrap_or_else(|| {
                    self.initialise(id.class);
                    self.statics.get(&id).cloned().unwrap_or(zero(&field.descriptor))
                })
            }
            (Op::PutField { field, .. }, [value]) => {
                let id = field_id(field);
                self.initialise(id.class);
                self.statics.insert(id, value.clone()).unwrap_or(Null)
            }
            (Op::GetField { field, .. }, [Object(_, fields)]) => {
                fields.borrow().get(&format!("{:?}", field_id(field))).cloned().unwrap_or(zero(&field.descriptor))
            }
            (Op::PutField { field, .. }, [Object(_, fields), value]) => {
                fields.borrow_mut().insert(format!("{:?}", field_id(field)), value.clone()).unwrap_or(Null)
            }
            (Op::Concat(parts), _) => {
                Text(parts.iter().zip(operands).map(|(part, datum)| text(datum, part.kind)).collect::<String>().into())
            }
            (Op::Lambda(lambda), captured) => Function(Rc::new(((**lambda).clone(), captured.into()))),
            (Op::Call(call), _) => self.invoke(call.kind, &call.method, operands)?,
            _ => panic!("cannot run {op:?} on {operands:?}"),
        })
    }

    fn invoke(&mut self, kind: CallKind, method: &MethodRef, arguments: &[Datum]) -> Outcome {
        assert!(method.exact, "{method:?}");
        let class = match (kind, arguments.first()) {
            (CallKind::Virtual, Some(Function(function))) if function.0.name == method.name => {
                let (lambda, mut all) = (&function.0, [&function.1, &arguments[1..]].concat());
                if &*lambda.target.name != "<init>" {
                    return self.invoke(lambda.kind, &lambda.target, &all);
                }
                all.insert(0, object(&lambda.target.owner));
                return self.invoke(CallKind::Direct, &lambda.target, &all).map(|_| all.swap_remove(0));
            }
            (CallKind::Virtual, Some(Object(class, _))) => class,
            _ => &method.owner,
        };
        let program = self.program;
        let classes = program.find_class(class, None).into_iter().flat_map(|class| program.ancestors_in_view(class));
        // There are no bridges, so an override may differ in its descriptor.
        let count = |text: &str| descriptor::parameters(text).count();
        let is_namesake = |it: &Method| it.name == method.name && count(&it.descriptor) == count(&method.descriptor);
        let mut declared = classes.filter_map(|class| {
            let namesake =
                || program.methods_of(class).find(|it| kind == CallKind::Virtual && is_namesake(program.method(*it)));
            program.declared_method(class, &method.name, &method.descriptor).or_else(namesake)
        });
        match declared.find(|found| program.method(*found).has_body()) {
            Some(found) => self.execute(found, arguments),
            None => Ok(self.native(method, arguments)),
        }
    }

    fn native(&mut self, method: &MethodRef, arguments: &[Datum]) -> Datum {
        match (&*method.name, arguments) {
            ("println", [_, datum]) => {
                self.printed += &(text(datum, method.descriptor.as_bytes()[1]) + "\n");
                Null
            }
            ("<init>", [Object(_, fields), given @ ..]) => {
                fields.borrow_mut().extend(["name".into(), "ordinal".into()].into_iter().zip(given.iter().cloned()));
                Null
            }
            ("name" | "getMessage", [Object(_, fields)]) => fields.borrow().get("name").cloned().unwrap_or(Null),
            ("ordinal", [Object(_, fields)]) => fields.borrow()["ordinal"].clone(),
            ("addSuppressed", _) => Null,
            ("desiredAssertionStatus", _) => Int(1),
            ("valueOf", [number @ (Int(_) | Float(_))]) => Boxed(method.descriptor.clone(), Box::new(number.clone())),
            (name, [Boxed(_, number)]) if name.ends_with("Value") => (**number).clone(),
            ("equals", [left @ Text(_), right]) => Int(order(left, right).is_eq().into()),
            ("length", [Text(text)]) => Int(text.encode_utf16().count() as i64),
            ("clone", [Array(array)]) => Array(Rc::new(RefCell::new(array.borrow().clone()))),
            _ => panic!("cannot call {method:?} on {arguments:?}"),
        }
    }
}
