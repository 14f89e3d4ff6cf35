//! Cuts the lines that findings name out of their files, and masks them.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use crate::code::{self, Code, Kind, Line};
use crate::escape::{printable, shorten};
use crate::secrets::{MASK, Secrets};
use crate::{Entry, Excerpts, MARKER, SourceFiles};

/// Lines of code kept on each side of a named line.
const CONTEXT: u32 = 2;
const LINE_LIMIT: usize = 400;
/// A statement with this many numbers or characters may be spelling out a key.
const TABLE_SIZE: usize = 6;

pub(crate) fn excerpts(entries: &[Entry], files: &dyn SourceFiles, secrets: &Secrets) -> Excerpts {
    let mut named: BTreeMap<&str, BTreeSet<u32>> = BTreeMap::new();
    for location in entries.iter().flat_map(Entry::locations) {
        if let (Some(file), Some(line)) = (&location.file, location.line) {
            named.entry(file).or_default().insert(line);
        }
    }
    let cut = |(file, numbers): (&str, BTreeSet<u32>)| {
        let text = files.text(file)?;
        let lines = if code::is_code(file) { from_code } else { from_settings }(file, &text, &numbers, secrets);
        let tidy = |line: &str| printable(&shorten(line.trim_end(), LINE_LIMIT).replace('\t', "    ")).into_owned();
        Some((file.to_owned(), lines.iter().map(|(number, line)| (*number, tidy(line))).collect()))
    };
    named.into_iter().filter_map(cut).collect()
}

fn from_code(file: &str, text: &str, numbers: &BTreeSet<u32>, secrets: &Secrets) -> Vec<(u32, String)> {
    let code = Code::read(file, text);
    let wanted: BTreeSet<u32> =
        numbers.iter().flat_map(|number| number.saturating_sub(CONTEXT)..=number.saturating_add(CONTEXT)).collect();
    let mut small_literals: HashMap<u32, usize> = HashMap::new();
    for line in &code.lines {
        let count = line.pieces.iter().filter(|piece| matches!(piece.kind, Kind::Number | Kind::Character)).count();
        *small_literals.entry(*line.statement.start()).or_default() += count;
    }
    let mask = |line: &Line| {
        if secrets.shown {
            return line.text.to_owned();
        }
        let is_table = small_literals[line.statement.start()] >= TABLE_SIZE;
        mask_code(line, secrets.written_in(file, line.statement.clone()), is_table, secrets)
    };
    wanted.into_iter().filter_map(|number| Some((number, mask(code.line(number)?)))).collect()
}

fn mask_code(line: &Line, writes_secret: bool, is_table: bool, secrets: &Secrets) -> String {
    let mut masked = String::new();
    let mut done = 0;
    for piece in &line.pieces {
        let text = &line.text[piece.range.clone()];
        let (before, after) = (&line.text[..piece.range.start], &line.text[piece.range.end..]);
        let hidden = match piece.kind {
            _ if text.trim().is_empty() => false,
            Kind::Text if names_setting(before) => writes_secret || secrets.occur_in(text),
            Kind::Text => writes_secret || !secrets.allow(text),
            // In Groovy, single quotes also make strings.
            Kind::Character if text.len() > 1 && !text.starts_with('\\') => writes_secret || !secrets.allow(text),
            Kind::Number if before.ends_with('[') && after.starts_with(']') => false,
            Kind::Character | Kind::Number => writes_secret || is_table || (text.len() > 3 && secrets.occur_in(text)),
            // A comment may hold an old secret, or explain a current one.
            Kind::Comment => {
                (writes_secret && !text.contains(MARKER)) || text.contains(['"', '=', '{']) || secrets.occur_in(text)
            }
        };
        masked.push_str(&line.text[done..piece.range.start]);
        if hidden {
            masked.extend([&text[..text.len() - text.trim_start().len()], MASK]);
        } else {
            masked.push_str(&secrets.without_credentials(text));
        }
        done = piece.range.end;
    }
    masked + &line.text[done..]
}

/// Whether the string after `before` is the name that a setting is looked up by.
fn names_setting(before: &str) -> bool {
    [".get(\"", ".getProperty(\"", ".getenv(\""].iter().any(|lookup| before.ends_with(lookup))
}

/// Any line of a settings file may be a secret, so there is no context, and a value is shown only if it is reported.
fn from_settings(file: &str, text: &str, numbers: &BTreeSet<u32>, secrets: &Secrets) -> Vec<(u32, String)> {
    let mask = |number: u32, line: &str| {
        if secrets.shown {
            return line.to_owned();
        }
        let (key, value) = split_setting(line).filter(|(key, _)| !secrets.occur_in(key)).unwrap_or(("", line));
        let bare = value.trim_matches([' ', '"', '\'', ',']);
        if !secrets.written_in(file, number..=number) && secrets.is_public(bare) && !secrets.occur_in(bare) {
            secrets.without_credentials(line).into_owned()
        } else {
            format!("{key}{MASK}")
        }
    };
    let lines = (1..).zip(code::lines(text)).filter(|(number, _)| numbers.contains(number));
    lines.map(|(number, line)| (number, mask(number, line))).collect()
}

/// Splits after the `=` or `:` that ends a plain key. Base64's trailing `=` ends no key.
fn split_setting(line: &str) -> Option<(&str, &str)> {
    let separator = line.find(['=', ':'])?;
    let is_plain = line[..separator].trim().chars().all(|c| c.is_alphanumeric() || "._-\"'[]".contains(c));
    let value = line[separator + 1..].trim_start();
    (is_plain && !value.trim_matches(['=', '\\', ' ']).is_empty()).then(|| line.split_at(line.len() - value.len()))
}
