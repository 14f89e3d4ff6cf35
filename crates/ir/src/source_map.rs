//! Source maps in the format of JSR 45. Kotlin gives inlined code lines past the end of the file, and lists there
//! where each was written (stratum `Kotlin`) and which call it replaces (stratum `KotlinDebug`).

use crate::{Body, Inlined, Name, Position, Program, Role};

#[derive(Debug, Default)]
pub struct SourceMap {
    written: Stratum,
    called: Stratum,
}

#[derive(Debug, Default)]
struct Stratum {
    /// The id, the file's name and the class's internal name.
    files: Vec<(u32, Name, Name)>,
    /// Sorted by `output`.
    runs: Vec<Run>,
}

/// `input#file,count:output,step`
#[derive(Debug)]
struct Run {
    input: u32,
    file: u32,
    count: u32,
    output: u32,
    step: u32,
}

impl SourceMap {
    /// `None` if `text` is not a map that Kotlin wrote.
    pub fn parse(text: &str) -> Option<SourceMap> {
        let mut lines = text.strip_prefix("SMAP")?.lines();
        let (mut map, mut stratum_name, mut section) = (SourceMap::default(), "", "");
        while let Some(line) = lines.next() {
            if line.starts_with('*') {
                stratum_name = line.strip_prefix("*S ").unwrap_or(stratum_name);
                section = line;
                continue;
            }
            let stratum = match stratum_name {
                "Kotlin" => &mut map.written,
                "KotlinDebug" => &mut map.called,
                _ => continue,
            };
            if section == "*F" {
                let (id, file) = line.trim_start_matches("+ ").split_once(' ')?;
                let class = if line.starts_with('+') { lines.next()? } else { "" };
                stratum.files.push((id.parse().ok()?, file.into(), class.into()));
            } else if section == "*L" {
                let previous = stratum.runs.last().map_or(0, |run| run.file);
                stratum.runs.push(Run::parse(line, previous)?);
            }
        }
        for stratum in [&mut map.written, &mut map.called] {
            stratum.files.sort_by_key(|file| file.0);
            stratum.runs.sort_by_key(|run| run.output);
        }
        (!map.written.runs.is_empty()).then_some(map)
    }

    /// Code from one of the program's own inline functions is placed where it was written. Code from a library's is
    /// placed at the call, which is the line that the user can change.
    pub fn apply(&self, body: &mut Body, program: &Program) {
        body.map_positions(|position, inlined| {
            let Some((line, file, class)) = self.written.find(position.line) else { return position };
            let call = self.called.find(position.line);
            if call.is_none() && line == position.line {
                return position;
            }
            let units = program.declaring_units(class);
            let is_own = units.iter().any(|unit| program.unit(*unit).role != Role::Dependency);
            match call {
                Some((call, ..)) if !is_own || class.starts_with("kotlin/") => Position::line(call),
                _ => {
                    let place = Inlined { class: class.clone(), method: None, file: Some(file.clone()) };
                    Position { line, column: 0, inlined: place.number_in(inlined) }
                }
            }
        });
    }
}

impl Stratum {
    fn find(&self, output: u32) -> Option<(u32, &Name, &Name)> {
        let run = &self.runs[self.runs.partition_point(|run| run.output <= output).checked_sub(1)?];
        let offset = (output - run.output).checked_div(run.step).filter(|offset| *offset < run.count)?;
        let (_, file, class) = &self.files[self.files.binary_search_by_key(&run.file, |file| file.0).ok()?];
        Some((run.input.checked_add(offset)?, file, class))
    }
}

impl Run {
    fn parse(line: &str, previous_file: u32) -> Option<Run> {
        let (left, right) = line.split_once(':')?;
        let (left, count) = left.split_once(',').unwrap_or((left, "1"));
        let (output, step) = right.split_once(',').unwrap_or((right, "1"));
        let (input, file) = match left.split_once('#') {
            Some((input, file)) => (input, file.parse().ok()?),
            None => (left, previous_file),
        };
        let [input, count, output, step] = [input, count, output, step].map(|number| number.parse().ok());
        Some(Run { input: input?, file, count: count?, output: output?, step: step? })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn finds_where_a_line_was_written_and_called() {
        let text = "SMAP\nA.kt\nKotlin\n*S Kotlin\n*F\n+ 1 A.kt\np/AKt\n+ 2 B.kt\np/BKt\n*L\n1#1,20:1\n11#2,3:21\n\
                    *S KotlinDebug\n*F\n+ 1 A.kt\np/AKt\n*L\n5#1:21,3\n*E\n";
        let map = SourceMap::parse(text).unwrap();
        assert_eq!(map.written.find(22), Some((12, &"B.kt".into(), &"p/BKt".into())));
        assert_eq!(map.called.find(23).map(|found| found.0), Some(5));
        assert_eq!((map.written.find(24), map.called.find(20)), (None, None));
    }
}
