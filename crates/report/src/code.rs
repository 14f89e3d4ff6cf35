//! Just enough of the syntax of Java, Kotlin, Scala and Groovy to tell literals, comments and statements apart.

use std::ops::{Range, RangeInclusive};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    /// What stands between the quotes of a string.
    Text,
    /// What stands between single quotes.
    Character,
    Number,
    Comment,
}

/// The part of a literal or a comment that lies on one line.
#[derive(Clone, Debug)]
pub(crate) struct Piece {
    pub kind: Kind,
    pub range: Range<usize>,
}

#[derive(Debug)]
pub(crate) struct Line<'a> {
    pub text: &'a str,
    pub pieces: Vec<Piece>,
    /// False for a line that is blank or all comment.
    pub has_code: bool,
    pub opens_block: bool,
    /// The numbers of the first and last lines of the statement that this line is part of.
    pub statement: RangeInclusive<u32>,
}

pub(crate) struct Code<'a> {
    pub lines: Vec<Line<'a>>,
}

pub(crate) fn is_code(path: &str) -> bool {
    [".java", ".kt", ".kts", ".scala", ".sc", ".groovy"].iter().any(|suffix| has_suffix(path, suffix))
}

fn has_suffix(path: &str, suffix: &str) -> bool {
    path.as_bytes().rchunks(suffix.len()).next().is_some_and(|end| end.eq_ignore_ascii_case(suffix.as_bytes()))
}

/// Compilers end a line at CR, LF or both.
pub(crate) fn lines(text: &str) -> impl Iterator<Item = &str> {
    text.lines().flat_map(|line| line.split('\r'))
}

impl<'a> Code<'a> {
    pub fn read(path: &str, text: &'a str) -> Self {
        let mut lexer = Lexer { java: has_suffix(path, ".java"), open: None, brackets: Vec::new(), last: b';' };
        let mut read: Vec<Line> = Vec::new();
        let mut start = 1;
        for (number, text) in (1..).zip(lines(text)) {
            if !lexer.continues_with(text) {
                start = number;
            }
            let (pieces, has_code) = lexer.line(text.as_bytes());
            let opens_block = has_code && lexer.last == b'{' && lexer.brackets.last() == Some(&Bracket::Block);
            read.push(Line { text, pieces, has_code, opens_block, statement: start..=number });
        }
        for index in (1..read.len()).rev() {
            if read[index - 1].statement.start() == read[index].statement.start() {
                read[index - 1].statement = read[index].statement.clone();
            }
        }
        Code { lines: read }
    }

    pub fn line(&self, number: u32) -> Option<&Line<'a>> {
        self.lines.get((number as usize).checked_sub(1)?)
    }

    /// The first line after `number` that holds code.
    pub fn next_code(&self, number: u32) -> Option<(u32, &Line<'a>)> {
        (number + 1..).zip(self.lines.get(number as usize..)?).find(|(_, line)| line.has_code)
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Bracket {
    Block,
    /// Parentheses, an index or an array initialiser: a statement cannot end inside one.
    Expression,
}

/// A token that began on an earlier line.
#[derive(Clone, Copy, PartialEq)]
enum Open {
    Comment,
    TextBlock,
}

struct Lexer {
    java: bool,
    open: Option<Open>,
    brackets: Vec<Bracket>,
    /// The last character of code.
    last: u8,
}

impl Lexer {
    fn continues_with(&self, next: &str) -> bool {
        if self.open == Some(Open::TextBlock) || self.brackets.last() == Some(&Bracket::Expression) {
            true
        } else if self.java {
            !b";{}:".contains(&self.last)
        } else {
            b"=+,.&|".contains(&self.last) || next.trim_start().starts_with(['.', '+', '?'])
        }
    }

    fn line(&mut self, line: &[u8]) -> (Vec<Piece>, bool) {
        let mut pieces = Vec::new();
        let mut has_code = false;
        let mut at = 0;
        while at < line.len() {
            let rest = &line[at..];
            let mut push = |kind, range| pieces.push(Piece { kind, range });
            at = match (self.open, rest) {
                (Some(Open::Comment), _) => self.finish(line, at, b"*/", Kind::Comment, &mut push),
                (Some(Open::TextBlock), _) => {
                    has_code = true;
                    self.finish(line, at, b"\"\"\"", Kind::Text, &mut push)
                }
                (None, [b'/', b'/', ..]) => {
                    push(Kind::Comment, at + 2..line.len());
                    line.len()
                }
                (None, [b'/', b'*', ..]) => {
                    self.open = Some(Open::Comment);
                    at + 2
                }
                (None, [byte, ..]) if byte.is_ascii_whitespace() => at + 1,
                (None, _) => {
                    has_code = true;
                    let end = self.token(line, at, &mut push);
                    self.last = line[end - 1];
                    end
                }
            };
        }
        (pieces, has_code)
    }

    /// Reads on in a token that may span lines.
    fn finish(
        &mut self,
        line: &[u8],
        at: usize,
        closer: &[u8],
        kind: Kind,
        push: &mut impl FnMut(Kind, Range<usize>),
    ) -> usize {
        let end = find_closer(line, at, closer, kind == Kind::Text && self.java, false);
        push(kind, at..end.unwrap_or(line.len()));
        end.map_or(line.len(), |end| {
            self.open = None;
            end + closer.len()
        })
    }

    fn token(&mut self, line: &[u8], at: usize, push: &mut impl FnMut(Kind, Range<usize>)) -> usize {
        let in_word = |byte: &&u8| byte.is_ascii_alphanumeric() || matches!(byte, b'_' | b'$' | 0x80..);
        match line[at] {
            b'"' if line[at..].starts_with(b"\"\"\"") => {
                self.open = Some(Open::TextBlock);
                at + 3
            }
            quote @ (b'"' | b'\'') => {
                let end = find_closer(line, at + 1, &[quote], true, !self.java && quote == b'"').unwrap_or(line.len());
                push(if quote == b'"' { Kind::Text } else { Kind::Character }, at + 1..end);
                (end + 1).min(line.len())
            }
            byte if in_word(&&byte) => {
                let end = at + line[at..].iter().take_while(in_word).count();
                if byte.is_ascii_digit() {
                    push(Kind::Number, at..end);
                }
                end
            }
            byte => {
                let in_initialiser = self.last == b'{' && self.brackets.last() == Some(&Bracket::Expression);
                match byte {
                    b'(' | b'[' => self.brackets.push(Bracket::Expression),
                    b'{' if self.java && (b"=],(".contains(&self.last) || in_initialiser) => {
                        self.brackets.push(Bracket::Expression);
                    }
                    b'{' => self.brackets.push(Bracket::Block),
                    b')' | b']' | b'}' => drop(self.brackets.pop()),
                    _ => {}
                }
                at + 1
            }
        }
    }
}

/// With `templates`, a quote inside `${...}` does not close the string.
fn find_closer(line: &[u8], mut at: usize, closer: &[u8], escapes: bool, templates: bool) -> Option<usize> {
    let mut depth = 0usize;
    while at < line.len() {
        match &line[at..] {
            rest if depth == 0 && rest.starts_with(closer) => return Some(at),
            [b'\\', ..] if escapes => at += 1,
            [b'$', b'{', ..] if templates => depth += 1,
            [b'}', ..] => depth = depth.saturating_sub(1),
            _ => {}
        }
        at += 1;
    }
    None
}
