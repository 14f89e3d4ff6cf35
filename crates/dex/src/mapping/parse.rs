//! The text of a map. Each class's section is parsed when it is needed.

use std::ops::Range;

use cipherlint_ir::Name;
use rustc_hash::FxHashMap;

pub struct Mapping {
    text: String,
    /// By obfuscated internal name.
    classes: FxHashMap<Name, Entry>,
    /// Source files, by the class's original internal name.
    files: FxHashMap<Name, Name>,
}

struct Entry {
    original: Name,
    section: Range<usize>,
}

/// A field, or one frame of a method: `[1:5:]result [class.]name[(parameters)][:10[:14]] -> obfuscated`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Line<'a> {
    pub range: Option<(u32, u32)>,
    pub result: &'a str,
    /// Present if the member was written in another class.
    pub class: Option<&'a str>,
    pub name: &'a str,
    pub parameters: Option<&'a str>,
    pub original_range: Option<(u32, u32)>,
    pub obfuscated: &'a str,
}

/// A run of lines in one obfuscated method.
pub(super) struct Stack<'a> {
    /// The innermost inlined method first; the method itself last.
    pub frames: Vec<Line<'a>>,
    /// The descriptor that the method has now, with original class names.
    pub descriptor: Name,
    /// Where the run calls code that R8 moved out: the line, in this method, that stands for that code's start.
    pub outlined: Option<u32>,
}

#[derive(Default)]
pub(super) struct Section<'a> {
    pub fields: Vec<Line<'a>>,
    /// By obfuscated name.
    pub methods: FxHashMap<&'a str, Vec<Stack<'a>>>,
}

impl<'a> Stack<'a> {
    pub fn outer(&self) -> &Line<'a> {
        &self.frames[self.frames.len() - 1]
    }
}

pub(super) fn internal(dotted: &str) -> Name {
    dotted.replace('.', "/").into()
}

impl Mapping {
    /// An error names the first line that is not part of a map.
    pub fn parse(text: String) -> Result<Mapping, String> {
        let mut entries: Vec<(Name, Entry)> = Vec::new();
        let mut files = FxHashMap::default();
        let mut end = 0;
        for (number, raw) in text.split_inclusive('\n').enumerate() {
            end += raw.len();
            let line = raw.trim_start_matches('\u{feff}').trim();
            let current = entries.last_mut().map(|(_, entry)| entry);
            if line.is_empty() || line.starts_with('#') {
                let Some(current) = current else { continue };
                current.section.end = end;
                if let Some(file) = comment_value(line, "fileName").filter(|file| file.contains('.')) {
                    files.insert(current.original.clone(), file.into());
                }
            } else if let Some((original, obfuscated)) = line.strip_suffix(':').and_then(|it| it.split_once(" -> ")) {
                entries.push((internal(obfuscated), Entry { original: internal(original), section: end..end }));
            } else if let (Some(current), Some(_)) = (current, parse_line(line)) {
                current.section.end = end;
            } else {
                return Err(format!("line {} is not a class or member of an R8 or ProGuard map", number + 1));
            }
        }
        if entries.is_empty() {
            return Err("it names no class".into());
        }
        Ok(Mapping { classes: entries.into_iter().collect(), files, text })
    }

    pub fn has_class(&self, obfuscated: &str) -> bool {
        self.classes.contains_key(obfuscated)
    }

    /// The original of an internal name or an array descriptor.
    pub fn class(&self, obfuscated: &Name) -> Name {
        if obfuscated.starts_with('[') {
            return self.descriptor(obfuscated);
        }
        self.classes.get(obfuscated).map_or(obfuscated, |entry| &entry.original).clone()
    }

    /// The original name of a class, and of each class whose code was merged or inlined into it.
    pub fn classes_within(&self, obfuscated: &Name) -> Vec<Name> {
        let mut others: Vec<&str> = self.lines(obfuscated).filter_map(|line| parse_line(line)?.class).collect();
        others.sort_unstable();
        others.dedup();
        others.into_iter().map(internal).chain([self.class(obfuscated)]).collect()
    }

    pub(super) fn descriptor(&self, obfuscated: &str) -> Name {
        let (mut restored, mut rest) = (String::with_capacity(obfuscated.len() * 2), obfuscated);
        while let Some((before, after)) = rest.split_once('L')
            && let Some((class, after)) = after.split_once(';')
        {
            let class = self.classes.get(class).map_or(class, |entry| &entry.original);
            restored.extend([before, "L", class, ";"]);
            rest = after;
        }
        (restored + rest).into()
    }

    pub(super) fn recorded_file(&self, original: &str) -> Option<Name> {
        self.files.get(original).cloned()
    }

    /// As recorded, else by the rule that the outermost class names the file.
    pub(super) fn file(&self, original: &str) -> Name {
        let start = original.rfind('/').map_or(0, |slash| slash + 1);
        let end = original[start..].find('$').filter(|at| *at > 0).map_or(original.len(), |at| start + at);
        let recorded = self.recorded_file(original).or_else(|| self.recorded_file(&original[..end]));
        recorded.unwrap_or_else(|| match &original[start..end] {
            outer if outer.len() > 2 && outer.ends_with("Kt") => format!("{}.kt", &outer[..outer.len() - 2]).into(),
            outer => format!("{outer}.java").into(),
        })
    }

    fn lines(&self, obfuscated: &str) -> impl Iterator<Item = &str> + use<'_> {
        let section = self.classes.get(obfuscated).map_or("", |entry| &self.text[entry.section.clone()]);
        section.lines().map(str::trim)
    }

    pub(super) fn section(&self, obfuscated: &str) -> Section<'_> {
        let mut section = Section::default();
        // Frames, then the residual signature and the outline's position that comments add.
        let mut runs: Vec<(Vec<Line>, Option<&str>, Option<u32>)> = Vec::new();
        let mut after_method = false;
        for text in self.lines(obfuscated) {
            match (parse_line(text), runs.last_mut().filter(|_| after_method)) {
                (None, Some((_, residual, outlined))) => {
                    *residual = comment_value(text, "signature").or(*residual);
                    *outlined = first_outline_position(text).or(*outlined);
                }
                (None, None) => {}
                (Some(line), _) if line.parameters.is_none() => {
                    section.fields.push(line);
                    after_method = false;
                }
                (Some(line), Some((frames, ..))) if is_caller(&line, &frames[0]) => frames.push(line),
                (Some(line), _) => {
                    runs.push((vec![line], None, None));
                    after_method = true;
                }
            }
        }
        // R8 states a changed signature at the method's first run only.
        let mut descriptors: FxHashMap<_, Name> = FxHashMap::default();
        for (frames, residual, outlined) in runs {
            let outer = frames[frames.len() - 1].clone();
            let key = (outer.obfuscated, outer.class, outer.name, outer.parameters, outer.result);
            let descriptor = descriptors.entry(key).or_insert_with(|| outer.descriptor());
            if let Some(residual) = residual {
                *descriptor = self.descriptor(residual);
            }
            let stack = Stack { frames, descriptor: descriptor.clone(), outlined };
            section.methods.entry(outer.obfuscated).or_default().push(stack);
        }
        section
    }
}

/// A caller's frame repeats the range and gives the line of the call. Overloads can share a range but give no line.
fn is_caller(line: &Line, first: &Line) -> bool {
    line.range.is_some()
        && (line.range, line.obfuscated) == (first.range, first.obfuscated)
        && line.original_range.is_some_and(|(from, to)| from == to)
}

/// A string field of the JSON object in a comment.
fn comment_value<'a>(comment: &'a str, key: &str) -> Option<&'a str> {
    let at = comment.find(key).filter(|at| comment[..*at].ends_with(['"', '\'']))?;
    comment[at + key.len()..].split(['"', '\'']).nth(2)
}

/// The first value in `"positions":{"1":27,"2":28}`.
fn first_outline_position(comment: &str) -> Option<u32> {
    comment.split_once("\"positions\"")?.1.split([':', ',', '}']).nth(2)?.trim().parse().ok()
}

fn parse_line(text: &str) -> Option<Line<'_>> {
    let (left, obfuscated) = text.rsplit_once(" -> ").filter(|_| !text.starts_with('#'))?;
    let (head, member) = left.split_once(' ')?;
    let (range, result) = match head.rsplit_once(':') {
        Some((range, result)) => (Some(parse_range(range)?), result),
        None => (None, head),
    };
    let (qualified, parameters, original_range) = match member.split_once('(') {
        None => (member, None, None),
        Some((qualified, rest)) => match rest.split_once(')')? {
            (parameters, "") => (qualified, Some(parameters), None),
            (parameters, lines) => (qualified, Some(parameters), Some(parse_range(lines.strip_prefix(':')?)?)),
        },
    };
    let (class, name) = qualified.rsplit_once('.').map_or((None, qualified), |(class, name)| (Some(class), name));
    Some(Line { range, result, class, name, parameters, original_range, obfuscated })
}

fn parse_range(text: &str) -> Option<(u32, u32)> {
    let (from, to) = text.split_once(':').unwrap_or((text, text));
    // Some compilers record -1 for no line.
    let number = |text: &str| text.parse::<i64>().ok().map(|number| u32::try_from(number).unwrap_or(0));
    Some((number(from)?, number(to)?))
}

impl Line<'_> {
    /// The member's original descriptor.
    pub fn descriptor(&self) -> Name {
        let mut text = String::new();
        if let Some(parameters) = self.parameters {
            text.push('(');
            parameters.split(',').filter(|each| !each.is_empty()).for_each(|each| push_type(&mut text, each.trim()));
            text.push(')');
        }
        push_type(&mut text, self.result);
        text.into()
    }
}

fn push_type(text: &mut String, java: &str) {
    let element = java.trim_end_matches("[]");
    text.extend(std::iter::repeat_n('[', (java.len() - element.len()) / 2));
    match element {
        "boolean" => text.push('Z'),
        "long" => text.push('J'),
        "void" | "byte" | "char" | "short" | "int" | "float" | "double" => *text += &element[..1].to_uppercase(),
        class => text.extend(["L", &class.replace('.', "/"), ";"]),
    }
}
