//! The decoder and baksmali list the same instructions, payloads, handlers and lines.

use std::collections::{BTreeMap, HashMap};
use std::path::Path;
use std::process::Command;

use cipherlint_dex::{Code, Dex, Instruction, Reference};
use cipherlint_ir::{Op, Terminator};

use crate::support::{SAMPLE, lift, methods, open, run, tool, with_code};

/// A method's facts as sorted lines of text, by `Lclass;->name(descriptor)`.
type Listing = BTreeMap<String, Vec<String>>;

fn disassemble(dex: &[u8], options: &[&str]) -> Listing {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("classes.dex"), dex).unwrap();
    let mut command = Command::new("java");
    command
        .current_dir(&folder)
        .args(["-XX:TieredStopAtLevel=1", "-XX:+UseSerialGC", "-jar"])
        .arg(tool("baksmali.jar"));
    command.args(["d", "--api", "28", "--code-offsets", "--parameter-registers", "false", "classes.dex"]);
    run(command.args(options));
    let mut listing = Listing::new();
    read_folder(&folder.path().join("out"), &mut listing);
    listing
}

fn read_folder(folder: &Path, listing: &mut Listing) {
    for path in std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()) {
        if path.is_dir() {
            read_folder(&path, listing);
            continue;
        }
        let text = std::fs::read_to_string(path).unwrap();
        let class = last_word(text.lines().next().unwrap());
        for method in text.split("\n.method ").skip(1).filter(|method| method.contains("\n    .registers")) {
            listing.insert(format!("{class}->{}", last_word(method.lines().next().unwrap())), read_method(method));
        }
    }
}

fn last_word(line: &str) -> &str {
    line.rsplit(' ').next().unwrap()
}

/// Labels end in their address, as in `:cond_1f`.
fn label(text: &str) -> u32 {
    u32::from_str_radix(text.trim_end_matches('}').rsplit('_').next().unwrap(), 16).unwrap()
}

fn number(text: &str) -> i64 {
    let text = text.split(' ').next().unwrap().trim_end_matches(['t', 's', 'L']).replacen("0x", "", 1);
    i128::from_str_radix(&text, 16).unwrap() as i64
}

fn read_method(text: &str) -> Vec<String> {
    let (mut facts, mut address) = (Vec::new(), 0);
    let mut lines = text.lines().skip(1).map(str::trim).filter(|line| !line.is_empty());
    while let Some(line) = lines.next() {
        let (word, rest) = line.split_once(' ').unwrap_or((line, ""));
        let payload = lines.by_ref().take_while(|line| !line.starts_with(".end"));
        match word {
            ".annotation" => lines.by_ref().take_while(|line| *line != ".end annotation").for_each(drop),
            ".line" => facts.push(format!("{address}: line {rest}")),
            ".catch" | ".catchall" => {
                let words: Vec<&str> = line.split(' ').collect();
                let [start, _, _, handler] = words[words.len() - 4..] else { unreachable!() };
                let class = if word == ".catch" { words[1] } else { "all" };
                // The directive follows the last instruction that it guards.
                facts.push(format!("catch {class} from {} through {address} at {}", label(start), label(handler)));
            }
            ".array-data" => facts.push(format!("{address}: data {:?}", payload.map(number).collect::<Vec<_>>())),
            ".packed-switch" => {
                let cases: Vec<_> = (number(rest)..).zip(payload.map(label)).collect();
                facts.push(format!("{address}: cases {cases:?}"));
            }
            ".sparse-switch" => {
                let cases: Vec<_> = payload.map(|case| (number(case), label(case))).collect();
                facts.push(format!("{address}: cases {cases:?}"));
            }
            _ if word.starts_with("#@") => {
                address = u32::from_str_radix(&word[2..], 16).unwrap();
            }
            _ if word.starts_with(['.', ':', '#']) => {}
            _ => facts.push(format!("{address}: {word} {}", read_operands(rest).join(" "))),
        }
    }
    facts.sort();
    facts
}

fn read_operands(text: &str) -> Vec<String> {
    if let Some((register, string)) = text.split_once(", \"") {
        return vec![register.into(), format!("\"{string}")];
    }
    let register = |text: &str| text[1..].parse::<u32>().unwrap();
    let operands = text.split("    #").next().unwrap().split(", ").map(|operand| operand.trim_matches(['{', '}']));
    let expand = |operand: &str| match operand.split_once(" .. ") {
        Some((first, last)) => (register(first)..=register(last)).map(|each| format!("v{each}")).collect(),
        None if operand.starts_with(':') => vec![format!("@{}", label(operand))],
        None if operand.trim_start_matches('-').starts_with("0x") => vec![number(operand).to_string()],
        None => vec![operand.to_string()],
    };
    operands.filter(|operand| !operand.is_empty()).flat_map(expand).collect()
}

fn quoted(text: &str) -> String {
    let escape = |unit: u16| match u8::try_from(unit).map(char::from) {
        Ok(plain @ (' '..='~' | '\n' | '\r' | '\t')) => plain.escape_default().to_string(),
        _ => format!("\\u{unit:04x}"),
    };
    format!("\"{}\"", text.encode_utf16().map(escape).collect::<String>())
}

fn operands(dex: &Dex, instruction: &Instruction) -> String {
    let owner = |name: &str| if name.starts_with('[') { name.to_string() } else { format!("L{name};") };
    let index = instruction.index;
    let mut words: Vec<String> = instruction.registers.iter().map(|register| format!("v{register}")).collect();
    words.extend(instruction.literal.map(|literal| literal.to_string()));
    words.extend(instruction.target.map(|target| format!("@{target}")));
    words.extend(match instruction.reference() {
        Reference::String => Some(quoted(&dex.string(index).unwrap())),
        Reference::Type => Some(dex.descriptor(index).unwrap().to_string()),
        Reference::Proto => Some(dex.proto(index).unwrap().to_string()),
        Reference::Field => {
            dex.field(index).map(|it| format!("{}->{}:{}", owner(&it.owner), it.name, it.descriptor)).ok()
        }
        Reference::Method => {
            dex.method(index).map(|it| format!("{}->{}{}", owner(&it.owner), it.name, it.descriptor)).ok()
        }
        _ => None,
    });
    if matches!(instruction.opcode, 0xfa | 0xfb) {
        words.push(dex.proto(instruction.proto).unwrap().to_string());
    }
    words.join(" ")
}

fn describe(dex: &Dex, code: &Code, mnemonics: &HashMap<u8, String>) -> Vec<String> {
    let (instructions, mut facts) = (code.instructions().unwrap(), Vec::new());
    for instruction in &instructions {
        let (mnemonic, payload) = (&mnemonics[&instruction.opcode], instruction.target.unwrap_or(0));
        facts.push(format!("{}: {mnemonic} {}", instruction.address, operands(dex, instruction)));
        if mnemonic.ends_with("-switch") {
            facts.push(format!("{payload}: cases {:?}", code.switch_cases(instruction).unwrap()));
        } else if mnemonic == "fill-array-data" {
            facts.push(format!("{payload}: data {:?}", code.array_data(instruction).unwrap()));
        }
    }
    for range in code.tries().unwrap() {
        let last = instructions.iter().rfind(|each| each.address < range.addresses.end).unwrap().address;
        for (class, handler) in range.catches {
            let class = class.map_or("all".into(), |class| dex.descriptor(class).unwrap());
            facts.push(format!("catch {class} from {} through {last} at {handler}", range.addresses.start));
        }
    }
    facts.extend(code.lines().unwrap().iter().map(|(address, line)| format!("{address}: line {line}")));
    facts.sort();
    facts
}

fn signature(dex: &Dex, method: u32) -> String {
    let method = dex.method(method).unwrap();
    format!("L{};->{}{}", method.owner, method.name, method.descriptor)
}

/// One of each instruction but the three that need a call site or method handle, which the sample lacks. The lengths
/// are the specification's; jumps lead to the next instruction.
fn every_opcode() -> (Vec<u16>, Vec<(u8, usize)>) {
    let (mut units, mut starts) = (Vec::new(), Vec::new());
    for opcode in (0x00..=0x3d).chain(0x44..=0x72).chain(0x74..=0x78).chain(0x7b..=0xe2).chain([0xfa, 0xfb, 0xff]) {
        let (high, rest): (u16, &[u16]) = match opcode {
            0x00 | 0x0e => (0, &[]),
            0x28 => (1, &[]),
            0x29 => (0, &[2]),
            0x2a => (0, &[3, 0]),
            0x26 | 0x2b | 0x2c => (0xa1, &[0, 0]),
            0x32..=0x3d => (0xa1, &[2]),
            0x03 | 0x06 | 0x09 => (0, &[0x8123, 0x4567]),
            0x14 | 0x17 => (0xa1, &[0x1234, 0x8765]),
            0x18 => (0xa1, &[1, 2, 3, 0x8004]),
            0x1b => (0xa1, &[900, 0]),
            0x1a | 0x1c | 0x1f | 0x20 | 0x22 | 0x23 | 0x52..=0x6d | 0xff => (0xa1, &[300]),
            0x24 | 0x6e..=0x72 => (0x5e, &[300, 0x4321]),
            0x25 | 0x74..=0x78 => (7, &[300, 1000]),
            0xfa => (0x30, &[300, 0x0321, 200]),
            0xfb => (7, &[300, 1000, 200]),
            0x02 | 0x05 | 0x08 | 0x13 | 0x15 | 0x16 | 0x19 | 0x2d..=0x51 | 0x90..=0xaf | 0xd0..=0xe2 => {
                (0xa1, &[0x9382])
            }
            _ => (0xa1, &[]),
        };
        starts.push((opcode, units.len()));
        units.push(high << 8 | u16::from(opcode));
        units.extend(rest);
    }
    let payloads: [(u8, &[u16]); 3] = [
        (0x26, &[0x300, 2, 2, 0, 0xfffe, 7]),
        (0x2b, &[0x100, 2, 0xffff, 0xffff, 3, 0, 3, 0]),
        (0x2c, &[0x200, 1, 5, 1, 3, 0]),
    ];
    units.resize(units.len().next_multiple_of(2), 0);
    for (opcode, payload) in payloads {
        let start = starts.iter().find(|each| each.0 == opcode).unwrap().1;
        units[start + 1] = (units.len() - start) as u16;
        units.extend(payload);
    }
    (units, starts)
}

/// What the mnemonic of an arithmetic instruction, comparison or conversion means, as the IR prints it.
fn meaning(mnemonic: &str) -> Option<String> {
    let words: Vec<&str> = mnemonic.split('/').next().unwrap().split('-').collect();
    let title = |word: &str| match word {
        "double" => "Float".to_string(),
        "ushr" => "UnsignedShr".to_string(),
        "rsub" => "Sub".to_string(),
        "not" => "Xor".to_string(),
        "cmp" | "cmpl" | "cmpg" => "Compare".to_string(),
        word => word[..1].to_uppercase() + &word[1..],
    };
    let tests = ["eq", "ne", "lt", "le", "gt", "ge"];
    let names = ["Equal", "NotEqual", "Less", "LessOrEqual", "Greater", "GreaterOrEqual"];
    Some(match words[..] {
        [_, "to", kind] => format!("To{}", title(kind)),
        ["neg", kind] => format!("Negate({})", title(kind)),
        ["if", test] => names[tests.iter().position(|known| test.starts_with(known))?].to_string(),
        [operation, kind @ ("int" | "long" | "float" | "double")] => format!("{} {}", title(operation), title(kind)),
        _ => return None,
    })
}

#[test]
fn agrees_on_every_opcode_and_on_a_real_app() {
    let (units, starts) = every_opcode();
    let (bytes, _, host) = with_code(&units);
    let dex = open(bytes.clone());
    let name = signature(&dex, host.index);
    let expected = &disassemble(&bytes, &["--classes", name.split("->").next().unwrap()])[&name];
    let mnemonic_at = |address: usize| {
        let fact = expected.iter().find_map(|fact| fact.strip_prefix(&format!("{address}: "))).unwrap();
        fact.split(' ').next().unwrap().to_string()
    };
    let mnemonics: HashMap<u8, String> = starts.iter().map(|(opcode, at)| (*opcode, mnemonic_at(*at))).collect();
    assert_eq!(mnemonics.len(), 221);
    assert_eq!(&describe(&dex, &dex.code(host.code).unwrap(), &mnemonics), expected);

    let (mut computing, mut meanings) = (Vec::new(), Vec::new());
    for pair in starts.windows(2) {
        if let Some(meaning) = meaning(&mnemonics[&pair[0].0]) {
            computing.extend(&units[pair[0].1..pair[1].1]);
            meanings.push(meaning);
        }
    }
    computing.push(0x0e);
    let (body, mut lifted) = (lift(&computing).unwrap(), Vec::new());
    for block in &body.blocks {
        lifted.extend(block.values().filter_map(|value| match body.op(value) {
            Op::Unary(operation, _) => Some(format!("{operation:?}")),
            Op::Binary(operation, width, ..) => Some(format!("{operation:?} {width:?}")),
            _ => None,
        }));
        if let Terminator::Branch { comparison, .. } = block.terminator {
            lifted.push(format!("{comparison:?}"));
        }
    }
    assert_eq!(meanings.len(), 121);
    assert_eq!(lifted, meanings);

    let (dex, expected) = (open(SAMPLE.clone()), disassemble(&SAMPLE, &[]));
    let methods = methods(&dex);
    assert!(methods.len() > 10_000);
    assert_eq!(methods.len(), expected.len());
    for (_, member) in methods {
        let name = signature(&dex, member.index);
        assert_eq!(describe(&dex, &dex.code(member.code).unwrap(), &mnemonics), expected[&name], "{name}");
    }
}
