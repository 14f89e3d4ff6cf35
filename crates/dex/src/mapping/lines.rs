//! Restores the positions in one body.

use cipherlint_ir::{Body, Inlined, Name, Position};
use rustc_hash::FxHashMap;

use super::parse::{Line, Mapping, Stack, internal};
use crate::lift::ADDRESS_LINE;

pub(super) struct MethodLines<'a> {
    pub mapping: &'a Mapping,
    /// The runs of every method of this obfuscated name.
    pub stacks: &'a [Stack<'a>],
    /// These three are restored.
    pub class: &'a Name,
    pub name: &'a Name,
    pub descriptor: &'a Name,
}

impl MethodLines<'_> {
    pub fn apply(&self, body: &mut Body) {
        let exact = self.stacks.iter().any(|stack| stack.descriptor == *self.descriptor);
        let own: Vec<&Stack> = self.stacks.iter().filter(|it| !exact || it.descriptor == *self.descriptor).collect();
        let mut known = FxHashMap::default();
        let recorded =
            [body.start].into_iter().chain(body.insts.iter().map(|inst| inst.position)).filter(|at| at.inlined == 0);
        // A method starts where it calls a helper, though that was inlined. R8 maps only what can throw, which a
        // method's first instruction often cannot.
        let start = recorded
            .map(|at| at.line)
            .filter(|_| body.start.inlined == 0)
            .find(|line| self.position(&own, *line, true, &mut Vec::new()).line != 0);
        body.map_positions(|position, inlined| {
            // ProGuard leaves lines as they are, so what Kotlin's source map has placed is right already.
            if position.inlined != 0 {
                return position;
            }
            *known.entry(position.line).or_insert_with(|| self.position(&own, position.line, false, inlined))
        });
        if let Some(line) = start {
            body.start = self.position(&own, line, true, &mut body.inlined);
        }
    }

    fn position(&self, own: &[&Stack], recorded: u32, is_outermost: bool, inlined: &mut Vec<Inlined>) -> Position {
        let is_address = recorded & ADDRESS_LINE != 0;
        let covering = |line: u32| {
            let covers = |stack: &&&Stack| stack.outer().range.is_some_and(|(from, to)| (from..=to).contains(&line));
            own.iter().find(covers).map(|stack| (stack, line))
        };
        let found =
            covering(recorded & !ADDRESS_LINE).map(|found| found.0.outlined.and_then(covering).unwrap_or(found));
        let (stack, line) = match (found, own) {
            (Some(found), _) => found,
            (None, [only]) if only.outer().range.is_none() => (only, if is_address { 0 } else { recorded }),
            (None, _) if is_address || own.iter().any(|it| it.outer().original_range.is_some()) => {
                return Position::default();
            }
            (None, _) => return Position::line(recorded),
        };
        // A frame without a line is one that the shrinker made up.
        let mut written = stack.frames.iter().filter(|frame| original_line(frame, line) != 0);
        let frame = if is_outermost { written.next_back() } else { written.next() }.unwrap_or(stack.outer());
        let class = frame.class.map_or_else(|| self.class.clone(), internal);
        let line = original_line(frame, line);
        if class == *self.class && frame.name == &**self.name {
            return Position::line(line);
        }
        let place = Inlined { file: Some(self.mapping.file(&class)), method: Some(frame.name.into()), class };
        Position { line, column: 0, inlined: place.number_in(inlined) }
    }
}

fn original_line(frame: &Line, line: u32) -> u32 {
    match (frame.range, frame.original_range) {
        (_, None) => line,
        (Some((start, _)), Some((from, to))) if to > from => from.saturating_add(line.saturating_sub(start)).min(to),
        (_, Some((from, _))) => from,
    }
}
