//! The SSA builder and the dominator tree, on random control flow, against naive versions of both.

mod keys;

use cipherlint_ir::*;
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

const VARIABLES: u32 = 4;
const MAX_BLOCKS: usize = 9;
/// What a variable holds before it is written.
const UNSET: i64 = -7;
/// Programs may loop for ever, so runs are compared this far.
const MAX_STEPS: usize = 60;

#[derive(Clone, Debug)]
enum Statement {
    Set(u32, i64),
    Copy(u32, u32),
    Add(u32, u32, u32),
    /// Logs its operand, and throws if that is odd and there is a handler; otherwise yields half of it.
    Risk(u32, u32),
}

#[derive(Clone, Debug)]
enum Exit {
    Goto(usize),
    IfLess(u32, u32, usize, usize),
    Switch(u32, [usize; 3]),
    Throw(u32),
    Return(u32),
}

#[derive(Clone, Debug)]
struct Node {
    statements: Vec<Statement>,
    handler: Option<usize>,
    exit: Exit,
}

/// The nodes, and the order in which a front end emits them.
fn programs() -> impl Strategy<Value = (Vec<Node>, Vec<usize>)> {
    (1..=MAX_BLOCKS).prop_flat_map(|count| {
        let (variable, target) = (|| 0..VARIABLES, || 0..count);
        let statement = prop_oneof![
            (variable(), 0..9i64).prop_map(|(to, value)| Statement::Set(to, value)),
            (variable(), variable()).prop_map(|(to, from)| Statement::Copy(to, from)),
            (variable(), variable(), variable()).prop_map(|(to, left, right)| Statement::Add(to, left, right)),
            (variable(), variable()).prop_map(|(to, from)| Statement::Risk(to, from)),
        ];
        let exit = prop_oneof![
            2 => target().prop_map(Exit::Goto),
            5 => (variable(), variable(), target(), target()).prop_map(|(a, b, yes, no)| Exit::IfLess(a, b, yes, no)),
            2 => (variable(), [target(), target(), target()]).prop_map(|(value, to)| Exit::Switch(value, to)),
            1 => variable().prop_map(Exit::Throw),
            1 => variable().prop_map(Exit::Return),
        ];
        let node = (vec(statement, 0..5), proptest::option::of(target()), exit);
        let nodes = vec(node.prop_map(|(statements, handler, exit)| Node { statements, handler, exit }), count);
        (nodes, Just((0..count).collect::<Vec<_>>()).prop_shuffle())
    })
}

fn build(nodes: &[Node], order: &[usize]) -> Body {
    let mut builder = BodyBuilder::new(1, Position::default());
    builder.write(Variable(0), builder.parameter(0));
    let blocks: Vec<BlockId> = nodes.iter().map(|_| builder.new_block()).collect();
    let landings: Vec<BlockId> = nodes.iter().map(|_| builder.new_block()).collect();
    builder.terminate(Terminator::Goto(blocks[0]));
    for &index in order {
        builder.switch_to(landings[index]);
        builder.terminate(Terminator::Goto(blocks[index]));
        builder.switch_to(blocks[index]);
        let node = &nodes[index];
        builder.set_handlers(node.handler.map(|to| Handler { class: None, block: landings[to] }).as_slice());
        for statement in &node.statements {
            let mut read = |variable| builder.read(Variable(variable));
            let (to, op) = match *statement {
                Statement::Set(to, value) => (to, Op::Const(Const::Int(value))),
                Statement::Add(to, a, b) => (to, Op::Binary(BinaryOp::Add, Width::Long, read(a), read(b))),
                Statement::Risk(to, from) => (to, Op::ArrayLength(read(from))),
                Statement::Copy(to, from) => {
                    let value = read(from);
                    builder.write(Variable(to), value);
                    continue;
                }
            };
            let value = builder.emit(op);
            builder.write(Variable(to), value);
        }
        let mut read = |variable| builder.read(Variable(variable));
        let terminator = match node.exit {
            Exit::Goto(to) => Terminator::Goto(blocks[to]),
            Exit::IfLess(left, right, yes, no) => {
                let (then, otherwise) = (blocks[yes], blocks[no]);
                Terminator::Branch {
                    comparison: Comparison::Less,
                    left: read(left),
                    right: read(right),
                    then,
                    otherwise,
                }
            }
            Exit::Switch(value, to) => {
                let cases = [(0, blocks[to[0]]), (1, blocks[to[1]])].into();
                Terminator::Switch { value: read(value), cases, default: blocks[to[2]] }
            }
            Exit::Throw(value) => Terminator::Throw(read(value)),
            Exit::Return(value) => Terminator::Return(Some(read(value))),
        };
        builder.terminate(terminator);
    }
    builder.finish().unwrap()
}

/// The values that a run looked at, in order.
fn run_nodes(nodes: &[Node], argument: i64) -> Vec<i64> {
    let (mut log, mut at) = (Vec::new(), Some(0));
    let mut variables = [argument, UNSET, UNSET, UNSET];
    'nodes: for _ in 0..MAX_STEPS {
        let Some(node) = at.map(|index| &nodes[index]) else { break };
        for statement in &node.statements {
            let read = |variable: u32| variables[variable as usize];
            let (to, value) = match *statement {
                Statement::Set(to, value) => (to, value),
                Statement::Copy(to, from) => (to, read(from)),
                Statement::Add(to, left, right) => (to, read(left).wrapping_add(read(right))),
                Statement::Risk(to, from) => {
                    log.push(read(from));
                    if read(from) % 2 != 0 && node.handler.is_some() {
                        at = node.handler;
                        continue 'nodes;
                    }
                    (to, read(from) / 2)
                }
            };
            variables[to as usize] = value;
        }
        let mut look = |variable: u32| *log.push_mut(variables[variable as usize]);
        at = match node.exit {
            Exit::Goto(to) => Some(to),
            Exit::IfLess(left, right, yes, no) => Some(if look(left) < look(right) { yes } else { no }),
            Exit::Switch(value, to) => Some(to[usize::try_from(look(value)).map_or(2, |case| case.min(2))]),
            Exit::Throw(value) => (look(value), node.handler).1,
            Exit::Return(value) => (look(value), None).1,
        };
    }
    log
}

fn run_body(body: &Body, argument: i64) -> Vec<i64> {
    let (mut log, mut values) = (Vec::new(), vec![0; body.insts.len()]);
    let (mut from, mut at) = (BlockId::ENTRY, Some(BlockId::ENTRY));
    // A node is at most six blocks.
    for _ in 0..=6 * MAX_STEPS {
        let Some(id) = at else { break };
        let (block, before, mut threw) = (body.block(id), values.clone(), false);
        for value in block.values() {
            values[value.index()] = match body.op(value) {
                Op::Param(_) => argument,
                Op::Const(Const::Int(number)) => *number,
                Op::Phi(operands) => before[operands[block.predecessors.binary_search(&from).unwrap()].index()],
                Op::Binary(_, _, left, right) => values[left.index()].wrapping_add(values[right.index()]),
                Op::ArrayLength(operand) => {
                    log.push(values[operand.index()]);
                    threw = values[operand.index()] % 2 != 0;
                    values[operand.index()] / 2
                }
                _ => UNSET,
            };
        }
        let handler = block.handlers.first().map(|handler| handler.block);
        let mut look = |value: &Value| *log.push_mut(values[value.index()]);
        from = id;
        at = match &block.terminator {
            _ if threw && handler.is_some() => handler,
            Terminator::Goto(to) => Some(*to),
            Terminator::Branch { left, right, then, otherwise, .. } => {
                Some(if look(left) < look(right) { *then } else { *otherwise })
            }
            Terminator::Switch { value, cases, default } => {
                let value = look(value);
                Some(cases.iter().find(|case| i64::from(case.0) == value).map_or(*default, |case| case.1))
            }
            Terminator::Throw(value) => (look(value), handler).1,
            Terminator::Return(value) => (look(&value.unwrap()), None).1,
        };
    }
    log
}

fn is_reached_without(body: &Body, target: BlockId, avoided: BlockId) -> bool {
    let (mut seen, mut waiting) = (vec![false; body.blocks.len()], vec![BlockId::ENTRY]);
    while let Some(block) = waiting.pop() {
        if block != avoided && !std::mem::replace(&mut seen[block.index()], true) {
            waiting.extend(body.block(block).successors());
        }
    }
    seen[target.index()]
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 1500, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn ssa_form_computes_what_the_variables_did((nodes, order) in programs(), argument in 0..6i64) {
        let body = build(&nodes, &order);
        prop_assert_eq!(verify(&body), Ok(()));
        let (expected, found) = (run_nodes(&nodes, argument), run_body(&body, argument));
        prop_assert!(found.starts_with(&expected), "{expected:?} but {found:?}");
    }

    #[test]
    fn no_phi_merges_a_single_value((nodes, order) in programs()) {
        let body = build(&nodes, &order);
        for value in body.values() {
            if let Op::Phi(operands) = body.op(value) {
                let others: std::collections::BTreeSet<_> = operands.iter().filter(|each| **each != value).collect();
                prop_assert!(others.len() > 1);
            }
        }
    }

    #[test]
    fn a_dominator_lies_on_every_path((nodes, order) in programs()) {
        let body = build(&nodes, &order);
        let dominators = Dominators::new(&body);
        for below in body.block_ids() {
            let expected: Vec<_> = body.block_ids().filter(|above| !is_reached_without(&body, below, *above)).collect();
            let found: Vec<_> = body.block_ids().filter(|above| dominators.dominates(*above, below)).collect();
            prop_assert_eq!(&found, &expected);
            prop_assert_eq!(dominators.immediate(below), expected.iter().rev().nth(1).copied());
        }
    }
}

#[test]
fn a_block_without_an_end_is_refused() {
    let mut builder = BodyBuilder::new(0, Position::default());
    let open = builder.new_block();
    builder.terminate(Terminator::Goto(open));
    assert_eq!(builder.finish().unwrap_err(), "control runs off the end of the code");
}

#[test]
fn verify_notices_a_use_that_its_definition_does_not_dominate() {
    let mut builder = BodyBuilder::new(1, Position::default());
    let (then, join, parameter) = (builder.new_block(), builder.new_block(), builder.parameter(0));
    let comparison = Comparison::Equal;
    builder.terminate(Terminator::Branch { comparison, left: parameter, right: parameter, then, otherwise: join });
    builder.switch_to(then);
    let only_on_one_path = builder.constant(Const::Null);
    builder.terminate(Terminator::Goto(join));
    builder.switch_to(join);
    builder.terminate(Terminator::Return(Some(only_on_one_path)));
    assert!(verify(&builder.finish().unwrap()).unwrap_err().contains("dominate"));
}
