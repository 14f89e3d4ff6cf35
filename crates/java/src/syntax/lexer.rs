//! Splits text, whose Unicode escapes are already translated, into tokens.

use cipherlint_ir::{Access, BinaryOp, Comparison};

use super::{Infix, Span};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[rustfmt::skip]
pub enum Kind {
    Identifier,
    Number, Character, String, TextBlock, True, False, Null,
    /// By its descriptor, `void` included.
    Primitive(u8),
    /// By its [`Access`] bits, which are 0 for a modifier that does not matter here.
    Modifier(u16),
    Assert, Break, Case, Catch, Class, Continue, Default, Do, Else, Enum, Extends, Finally, For, If, Implements,
    Import, Instanceof, Interface, New, Package, Return, Super, Switch, Synchronized, This, Throw, Throws, Try, While,
    OpenParen, CloseParen, OpenBrace, CloseBrace, OpenBracket, CloseBracket,
    Semicolon, Comma, Dot, Ellipsis, At, Colon, DoubleColon, Question, Arrow, Not, Tilde,
    Less,
    /// Always alone, since it may close type arguments. The parser joins `>>`, `>=` and their kin.
    Greater,
    Infix(Infix),
    Assign(Option<BinaryOp>),
    Step(BinaryOp),
    UnclosedComment, UnclosedLiteral, Stray,
    End,
}

impl Kind {
    pub const STAR: Kind = Kind::Infix(Infix::Arithmetic(BinaryOp::Mul));
    pub const AMPERSAND: Kind = Kind::Infix(Infix::Arithmetic(BinaryOp::And));
    pub const BAR: Kind = Kind::Infix(Infix::Arithmetic(BinaryOp::Or));
    pub const EQUALS: Kind = Kind::Assign(None);
    pub const FINAL: Kind = Kind::Modifier(Access::FINAL.0 as u16);
    pub const STATIC: Kind = Kind::Modifier(Access::STATIC.0 as u16);

    pub fn is_literal(self) -> bool {
        use Kind::*;
        matches!(self, Number | Character | String | TextBlock | True | False | Null)
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Token {
    pub kind: Kind,
    pub span: Span,
}

pub struct Lexer<'a> {
    text: &'a str,
    at: usize,
}

/// The bytes of identifiers. Characters beyond ASCII all count, as text in the wrong code page must still be read.
const IN_WORD: [bool; 256] = {
    let mut table = [false; 256];
    let mut byte = 0;
    while byte < 256 {
        table[byte] = byte >= 0x80 || matches!(byte as u8, b'a'..=b'z' | b'A'..=b'Z' | b'0'..=b'9' | b'_' | b'$');
        byte += 1;
    }
    table
};

impl<'a> Lexer<'a> {
    pub fn new(text: &'a str, span: Span) -> Lexer<'a> {
        Lexer { text: &text[..span.end as usize], at: span.start as usize }
    }

    fn byte(&self, ahead: usize) -> u8 {
        self.text.as_bytes().get(self.at + ahead).copied().unwrap_or(0)
    }

    fn rest(&self) -> &'a [u8] {
        &self.text.as_bytes()[self.at..]
    }

    fn take(&mut self, length: usize, kind: Kind) -> Kind {
        self.at += length;
        kind
    }

    /// The token that begins here with `first`, or `None` after a comment or an unusual space.
    fn token(&mut self, first: u8) -> Option<Kind> {
        use BinaryOp::*;
        Some(match (first, self.byte(1)) {
            (b'/', b'/') => {
                self.at += memchr::memchr2(b'\n', b'\r', self.rest()).unwrap_or(self.rest().len());
                return None;
            }
            (b'/', b'*') => {
                let rest = self.rest();
                let Some(end) = memchr::memchr_iter(b'/', rest).find(|at| *at >= 3 && rest[at - 1] == b'*') else {
                    return Some(self.take(rest.len(), Kind::UnclosedComment));
                };
                self.at += end + 1;
                return None;
            }
            (b'0'..=b'9', _) | (b'.', b'0'..=b'9') => self.number(),
            (0x80.., _) => {
                let character = self.text[self.at..].chars().next()?;
                if character.is_whitespace() || character == '\u{feff}' {
                    self.at += character.len_utf8();
                    return None;
                }
                self.word()
            }
            (b'a'..=b'z' | b'A'..=b'Z' | b'_' | b'$', _) => self.word(),
            (b'"', b'"') if self.byte(2) == b'"' => self.text_block(),
            (b'"', _) => self.quoted(b'"', Kind::String),
            (b'\'', _) => self.quoted(b'\'', Kind::Character),
            (b'(', _) => self.take(1, Kind::OpenParen),
            (b')', _) => self.take(1, Kind::CloseParen),
            (b'{', _) => self.take(1, Kind::OpenBrace),
            (b'}', _) => self.take(1, Kind::CloseBrace),
            (b'[', _) => self.take(1, Kind::OpenBracket),
            (b']', _) => self.take(1, Kind::CloseBracket),
            (b';', _) => self.take(1, Kind::Semicolon),
            (b',', _) => self.take(1, Kind::Comma),
            (b'.', b'.') if self.byte(2) == b'.' => self.take(3, Kind::Ellipsis),
            (b'.', _) => self.take(1, Kind::Dot),
            (b'@', _) => self.take(1, Kind::At),
            (b':', b':') => self.take(2, Kind::DoubleColon),
            (b':', _) => self.take(1, Kind::Colon),
            (b'?', _) => self.take(1, Kind::Question),
            (b'~', _) => self.take(1, Kind::Tilde),
            (b'!', b'=') => self.take(2, Kind::Infix(Infix::Compare(Comparison::NotEqual))),
            (b'!', _) => self.take(1, Kind::Not),
            (b'=', b'=') => self.take(2, Kind::Infix(Infix::Compare(Comparison::Equal))),
            (b'=', _) => self.take(1, Kind::EQUALS),
            (b'<', b'=') => self.take(2, Kind::Infix(Infix::Compare(Comparison::LessOrEqual))),
            (b'<', b'<') => self.operator(2, Shl),
            (b'<', _) => self.take(1, Kind::Less),
            (b'>', _) => self.take(1, Kind::Greater),
            (b'-', b'>') => self.take(2, Kind::Arrow),
            (b'+', b'+') => self.take(2, Kind::Step(Add)),
            (b'-', b'-') => self.take(2, Kind::Step(Sub)),
            (b'&', b'&') => self.take(2, Kind::Infix(Infix::And)),
            (b'|', b'|') => self.take(2, Kind::Infix(Infix::Or)),
            (b'+', _) => self.operator(1, Add),
            (b'-', _) => self.operator(1, Sub),
            (b'*', _) => self.operator(1, Mul),
            (b'/', _) => self.operator(1, Div),
            (b'%', _) => self.operator(1, Rem),
            (b'&', _) => self.operator(1, And),
            (b'|', _) => self.operator(1, Or),
            (b'^', _) => self.operator(1, Xor),
            _ => self.take(1, Kind::Stray),
        })
    }

    fn operator(&mut self, length: usize, op: BinaryOp) -> Kind {
        match self.byte(length) {
            b'=' => self.take(length + 1, Kind::Assign(Some(op))),
            _ => self.take(length, Kind::Infix(Infix::Arithmetic(op))),
        }
    }

    fn word(&mut self) -> Kind {
        let rest = self.rest();
        let length = rest.iter().position(|byte| !IN_WORD[*byte as usize]).unwrap_or(rest.len());
        self.take(length, keyword(&rest[..length]))
    }

    fn number(&mut self) -> Kind {
        let exponent = if self.byte(0) == b'0' && self.byte(1) | 0x20 == b'x' { b'p' } else { b'e' };
        loop {
            match self.byte(0) {
                byte if byte | 0x20 == exponent && matches!(self.byte(1), b'+' | b'-') => self.at += 2,
                b'0'..=b'9' | b'a'..=b'z' | b'A'..=b'Z' | b'_' | b'.' => self.at += 1,
                _ => return Kind::Number,
            }
        }
    }

    fn quoted(&mut self, quote: u8, kind: Kind) -> Kind {
        let rest = self.rest();
        let mut at = 1;
        loop {
            match rest.get(at) {
                None | Some(b'\n' | b'\r') => return self.take(at, Kind::UnclosedLiteral),
                Some(b'\\') if matches!(rest.get(at + 1), Some(b'\\' | b'"' | b'\'')) => at += 2,
                Some(byte) if *byte == quote => return self.take(at + 1, kind),
                Some(_) => at += 1,
            }
        }
    }

    fn text_block(&mut self) -> Kind {
        let rest = self.rest();
        let mut at = 3;
        while at < rest.len() {
            if rest[at..].starts_with(b"\"\"\"") {
                return self.take(at + 3, Kind::TextBlock);
            }
            at += if rest[at] == b'\\' { 2 } else { 1 };
        }
        self.take(rest.len(), Kind::UnclosedLiteral)
    }
}

impl Iterator for Lexer<'_> {
    type Item = Token;

    #[inline]
    fn next(&mut self) -> Option<Token> {
        loop {
            let rest = self.rest();
            // Old editors end a file with Ctrl-Z.
            let blank = rest.iter().position(|byte| !matches!(byte, b' ' | b'\t' | b'\n' | b'\r' | 0x0c | 0x1a))?;
            self.at += blank;
            let start = self.at as u32;
            if let Some(kind) = self.token(rest[blank]) {
                return Some(Token { kind, span: Span { start, end: self.at as u32 } });
            }
        }
    }
}

fn keyword(word: &[u8]) -> Kind {
    let modifier = |access: Access| Kind::Modifier(access.0 as u16);
    match word {
        b"abstract" => modifier(Access::ABSTRACT),
        b"assert" => Kind::Assert,
        b"boolean" => Kind::Primitive(b'Z'),
        b"break" => Kind::Break,
        b"byte" => Kind::Primitive(b'B'),
        b"case" => Kind::Case,
        b"catch" => Kind::Catch,
        b"char" => Kind::Primitive(b'C'),
        b"class" => Kind::Class,
        b"continue" => Kind::Continue,
        b"default" => Kind::Default,
        b"do" => Kind::Do,
        b"double" => Kind::Primitive(b'D'),
        b"else" => Kind::Else,
        b"enum" => Kind::Enum,
        b"extends" => Kind::Extends,
        b"false" => Kind::False,
        b"final" => Kind::FINAL,
        b"finally" => Kind::Finally,
        b"float" => Kind::Primitive(b'F'),
        b"for" => Kind::For,
        b"if" => Kind::If,
        b"implements" => Kind::Implements,
        b"import" => Kind::Import,
        b"instanceof" => Kind::Instanceof,
        b"int" => Kind::Primitive(b'I'),
        b"interface" => Kind::Interface,
        b"long" => Kind::Primitive(b'J'),
        b"native" => modifier(Access::NATIVE),
        b"new" => Kind::New,
        b"null" => Kind::Null,
        b"package" => Kind::Package,
        b"private" => modifier(Access::PRIVATE),
        b"protected" => modifier(Access::PROTECTED),
        b"public" => modifier(Access::PUBLIC),
        b"return" => Kind::Return,
        b"short" => Kind::Primitive(b'S'),
        b"static" => Kind::STATIC,
        b"strictfp" | b"transient" | b"volatile" => Kind::Modifier(0),
        b"super" => Kind::Super,
        b"switch" => Kind::Switch,
        b"synchronized" => Kind::Synchronized,
        b"this" => Kind::This,
        b"throw" => Kind::Throw,
        b"throws" => Kind::Throws,
        b"true" => Kind::True,
        b"try" => Kind::Try,
        b"void" => Kind::Primitive(b'V'),
        b"while" => Kind::While,
        _ => Kind::Identifier,
    }
}
