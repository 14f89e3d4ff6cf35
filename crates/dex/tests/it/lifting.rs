//! Lifted bodies are well formed, indexed, and typed.

use cipherlint_dex::app::{manifest_package, string_resources};
use cipherlint_ir::{Body, CallKind, Const, Mention, Op, Terminator, Usage, Value, descriptor, verify};

use crate::support::{SAMPLE, lift, open, program, sample_entry, units};

/// The constants that can be a value, through phis.
fn constants(body: &Body, value: Value) -> Vec<Const> {
    let (mut found, mut seen, mut next) = (Vec::new(), vec![value], 0);
    while let Some(&value) = seen.get(next) {
        next += 1;
        match body.op(value) {
            Op::Const(constant) => found.push(constant.clone()),
            Op::Phi(operands) => operands.iter().for_each(|it| seen.extend((!seen.contains(it)).then_some(it))),
            _ => {}
        }
    }
    found
}

#[test]
fn every_method_of_a_real_app_lifts() {
    let dex = open(SAMPLE.clone());
    assert!(dex.checksum_matches);
    assert_eq!(dex.index().unwrap().warnings, [""; 0]);
    let (program, mut nulls) = (program(units(dex, false)), 0);
    for unit in program.unit_ids() {
        for method in program.classes_of(unit).flat_map(|class| program.methods_of(class)) {
            let Some(body) = program.body(method) else { continue };
            let class = program.class(method.class);
            let place = format!("{}.{}", class.name, program.method(method).name);
            assert_eq!(verify(body), Ok(()), "{place}");
            assert!(!body.insts.iter().any(|inst| matches!(inst.op, Op::Unknown(_))), "{place} reads nothing");
            for (_, call) in body.calls() {
                let (owner, name) = (&*call.method.owner, &*call.method.name);
                if unit.0 % 16 == 0 {
                    assert!(program.units_mentioning([owner], name).contains(&unit), "{place}: {name}");
                    let wanted = [Mention::new(Usage::Call, name, std::slice::from_ref(&call.method.owner))];
                    assert!(class.bodies_mentioning(&wanted).contains(&(method.index as usize)), "{place}: {name}");
                }
                let arguments = &call.args[usize::from(call.kind != CallKind::Static)..];
                for (argument, parameter) in arguments.iter().zip(descriptor::parameters(&call.method.descriptor)) {
                    for constant in constants(body, *argument) {
                        let fits = match constant {
                            Const::Int(_) => "ZBCSIJ".contains(parameter),
                            Const::Float(_) => "FD".contains(parameter),
                            _ => !descriptor::is_primitive(parameter),
                        };
                        assert!(fits, "{place} passes {constant:?} to {name} as {parameter}");
                        nulls += usize::from(constant == Const::Null);
                    }
                }
            }
        }
    }
    assert_eq!(program.warnings(), []);
    assert!(program.bodies_lifted() > 10_000 && nulls > 100);
}

fn compared(body: &Body) -> Vec<Vec<Const>> {
    let operands = body.blocks.iter().filter_map(|block| match block.terminator {
        Terminator::Branch { left, right, .. } => Some([left, right]),
        _ => None,
    });
    operands.flatten().map(|operand| constants(body, operand)).collect()
}

#[test]
fn one_zero_serves_as_number_and_as_null() {
    // const/4 v0, 0; if-eqz v0, +4; const-class v0; if-eqz v0, +2; return-void
    let body = lift(&[0x0012, 0x0038, 4, 0x001c, 300, 0x0038, 2, 0x000e]).unwrap();
    let compared = compared(&body);
    assert_eq!(compared[..2], [[Const::Int(0)], [Const::Int(0)]]);
    assert!(matches!(compared[2][..], [Const::Null, Const::Class(_)]), "{body}");
    assert_eq!(compared[3], [Const::Null]);
}

#[test]
fn bits_become_floating_point_where_they_are_used_so() {
    // const/high16 v0, 1.0f; neg-float v1, v0; const-wide/high16 v2, 2.0; neg-double v2, v2; return-void
    let body = lift(&[0x0015, 0x3f80, 0x017f, 0x0219, 0x4000, 0x2280, 0x000e]).unwrap();
    let all: Vec<_> = body.values().flat_map(|value| constants(&body, value)).collect();
    assert_eq!(all, [Const::Float(1.0), Const::Float(2.0)]);
}

#[test]
fn malformed_code_says_what_is_wrong() {
    let cases: [(&[u16], &str); 5] = [
        (&[0x0012], "control runs off the end of the code"),
        (&[0x003e], "opcode 0x3e does not exist"),
        (&[0x0014, 0], "the last instruction is cut off"),
        (&[0x0228, 0x0013, 0, 0x000e], "no instruction starts at address 2"),
        (&[0x002b, 3, 0, 0x000e], "an instruction's payload is missing"),
    ];
    for (code, message) in cases {
        assert_eq!(lift(code).err().as_deref(), Some(message));
    }
}

#[test]
fn reads_a_real_manifest_and_resource_table() {
    assert_eq!(manifest_package(&sample_entry("AndroidManifest.xml")), Ok(Some("com.github.uiautomator".into())));
    assert_eq!(manifest_package(b"<manifest a='b'\n package = \"c.d\">"), Ok(Some("c.d".into())));
    let strings = string_resources(&sample_entry("resources.arsc")).unwrap();
    assert!(strings.iter().any(|string| &*string.value == "Navigate home"));
    assert!(!strings.iter().any(|string| string.value.starts_with("res/")));
}
