//! Expressions, by precedence climbing.

use cipherlint_ir::{BinaryOp, Comparison};

use super::parser::{Parsed, Parser};
use super::*;

const RELATIONAL: u8 = 7;

fn precedence(op: Infix) -> u8 {
    use BinaryOp::*;
    match op {
        Infix::Or => 1,
        Infix::And => 2,
        Infix::Arithmetic(Or) => 3,
        Infix::Arithmetic(Xor) => 4,
        Infix::Arithmetic(And) => 5,
        Infix::Compare(Comparison::Equal | Comparison::NotEqual) => 6,
        Infix::Compare(_) => RELATIONAL,
        Infix::Arithmetic(Shl | Shr | UnsignedShr) => 8,
        Infix::Arithmetic(Add | Sub) => 9,
        Infix::Arithmetic(_) => 10,
    }
}

impl Parser<'_> {
    pub fn initializer(&mut self) -> Parsed<Expr> {
        if self.peek() != Kind::OpenBrace {
            return self.expression();
        }
        let at = self.offset();
        Ok(Expr { kind: ExprKind::ArrayLiteral(None, self.nested(|parser| parser.braced(Self::initializer))?), at })
    }

    /// `{a, b,}`
    pub fn braced<T>(&mut self, mut item: impl FnMut(&mut Self) -> Parsed<T>) -> Parsed<Vec<T>> {
        self.expect(Kind::OpenBrace, "`{`")?;
        self.counts.effects += 1;
        let mut items = Vec::new();
        while !matches!(self.peek(), Kind::CloseBrace | Kind::Comma) {
            items.push(item(self)?);
            if !self.eat(Kind::Comma) {
                break;
            }
        }
        self.eat(Kind::Comma);
        self.expect(Kind::CloseBrace, "`}`")?;
        Ok(items)
    }

    pub fn arguments(&mut self) -> Parsed<Vec<Expr>> {
        self.parenthesized(Self::expression)
    }

    pub fn expression(&mut self) -> Parsed<Expr> {
        self.nested(|parser| {
            if parser.at_lambda() {
                return parser.lambda();
            }
            let target = parser.conditional(Self::expression)?;
            let (Kind::Assign(op), length) = parser.operator() else { return Ok(target) };
            parser.next += length;
            parser.counts.effects += 1;
            Ok(Expr { at: target.at, kind: ExprKind::Assign(op, Box::new(target), Box::new(parser.expression()?)) })
        })
    }

    /// A case's label or guard, where `name ->` begins no lambda.
    pub fn expression_before_arrow(&mut self) -> Parsed<Expr> {
        self.nested(|parser| parser.conditional(Self::expression_before_arrow))
    }

    fn conditional(&mut self, last: fn(&mut Self) -> Parsed<Expr>) -> Parsed<Expr> {
        let condition = self.infix(0)?;
        if !self.eat(Kind::Question) {
            return Ok(condition);
        }
        let then = self.expression()?;
        self.expect(Kind::Colon, "`:`")?;
        Ok(Expr { at: condition.at, kind: ExprKind::Conditional(Box::new([condition, then, last(self)?])) })
    }

    /// The operator that begins here, and how many tokens it takes.
    fn operator(&self) -> (Kind, usize) {
        match self.peek() {
            Kind::Less => return (Kind::Infix(Infix::Compare(Comparison::Less)), 1),
            Kind::Greater => {}
            other => return (other, 1),
        }
        match self.text.as_bytes()[self.offset() as usize..] {
            [b'>', b'>', b'>', b'=', ..] => (Kind::Assign(Some(BinaryOp::UnsignedShr)), 4),
            [b'>', b'>', b'>', ..] => (Kind::Infix(Infix::Arithmetic(BinaryOp::UnsignedShr)), 3),
            [b'>', b'>', b'=', ..] => (Kind::Assign(Some(BinaryOp::Shr)), 3),
            [b'>', b'>', ..] => (Kind::Infix(Infix::Arithmetic(BinaryOp::Shr)), 2),
            [b'>', b'=', ..] => (Kind::Infix(Infix::Compare(Comparison::GreaterOrEqual)), 2),
            _ => (Kind::Infix(Infix::Compare(Comparison::Greater)), 1),
        }
    }

    /// Reads operators that bind tighter than `floor`.
    fn infix(&mut self, floor: u8) -> Parsed<Expr> {
        let depth = self.depth;
        let mut left = self.unary()?;
        loop {
            let at = left.at;
            let kind = match self.operator().0 {
                Kind::Instanceof if RELATIONAL > floor => {
                    self.next += 1;
                    ExprKind::InstanceOf(Box::new(left), Box::new(self.pattern()?))
                }
                Kind::Infix(first) if precedence(first) > floor => {
                    let mut rest = Vec::with_capacity(1);
                    while let (Kind::Infix(op), length) = self.operator()
                        && precedence(op) == precedence(first)
                    {
                        self.next = (self.next + length).min(self.tokens.len() - 1);
                        rest.push((op, self.nested(|parser| parser.infix(precedence(op)))?));
                    }
                    ExprKind::Chain(Box::new(left), rest)
                }
                _ => break,
            };
            self.deepen()?;
            left = Expr { kind, at };
        }
        self.depth = depth;
        Ok(left)
    }

    fn unary(&mut self) -> Parsed<Expr> {
        let at = self.offset();
        let prefix = match self.peek() {
            Kind::Not => Prefix::Not,
            Kind::Tilde => Prefix::Complement,
            Kind::Infix(Infix::Arithmetic(BinaryOp::Add)) => Prefix::Plus,
            Kind::Infix(Infix::Arithmetic(BinaryOp::Sub)) => Prefix::Minus,
            Kind::Step(op) => {
                self.next += 1;
                self.counts.effects += 1;
                let target = Box::new(self.nested(Self::unary)?);
                return Ok(Expr { kind: ExprKind::Step { op, yields_old: false, target }, at });
            }
            Kind::OpenParen if self.at_cast() => {
                self.next += 1;
                let types = self.separated(Kind::AMPERSAND, Self::ty)?;
                self.close_paren()?;
                // In `case (char) NAME ->` the arrow is the case's.
                let takes_lambda = !matches!(types[0], TypeSyntax::Primitive(_)) && self.at_lambda();
                let operand = self.nested(if takes_lambda { Self::lambda } else { Self::unary })?;
                return Ok(Expr { kind: ExprKind::Cast(types, Box::new(operand)), at });
            }
            _ => return self.postfix(),
        };
        self.next += 1;
        Ok(Expr { kind: ExprKind::Unary(prefix, Box::new(self.nested(Self::unary)?)), at })
    }

    fn at_cast(&self) -> bool {
        let Some(mut end) = self.after_type(self.next + 1) else { return false };
        while self.kind_at(end) == Kind::AMPERSAND {
            let Some(after) = self.after_type(end + 1) else { return false };
            end = after;
        }
        use Kind::*;
        let next = self.kind_at(end + 1);
        self.kind_at(end) == CloseParen
            && (matches!(self.kind_at(end - 1), Primitive(_))
                || next.is_literal()
                || matches!(next, Identifier | OpenParen | Not | Tilde | This | Super | New | Switch | Primitive(_)))
    }

    fn at_lambda(&self) -> bool {
        match (self.peek(), self.ahead(1), self.ahead(2)) {
            (Kind::Identifier, Kind::Arrow, _) | (Kind::OpenParen, Kind::CloseParen, Kind::Arrow) => true,
            (Kind::OpenParen, Kind::FINAL, _) | (Kind::OpenParen, Kind::Identifier, Kind::Comma) => true,
            (Kind::OpenParen, Kind::Identifier, Kind::CloseParen) => self.ahead(3) == Kind::Arrow,
            (Kind::OpenParen, ..) => {
                let first = self.after_annotations(self.next + 1);
                let names_parameter = |after| matches!(self.kind_at(after), Kind::Identifier | Kind::Ellipsis);
                self.kind_at(first) == Kind::FINAL || self.after_type(first).is_some_and(names_parameter)
            }
            _ => false,
        }
    }

    fn lambda(&mut self) -> Parsed<Expr> {
        let at = self.offset();
        let parameter = |parser: &mut Self| match parser.ahead(1) {
            Kind::Comma | Kind::CloseParen | Kind::Arrow => {
                Ok(Parameter { name: parser.variable_name()?, ..Parameter::default() })
            }
            _ => parser.parameter(),
        };
        let parameters =
            if self.peek() == Kind::OpenParen { self.parenthesized(parameter)? } else { vec![parameter(self)?] };
        let arrow = self.offset();
        self.expect(Kind::Arrow, "`->`")?;
        let (first_use, returns) = (self.used.len(), self.counts.value_returns);
        self.capturing += 1;
        let body = match self.peek() {
            Kind::OpenBrace => self
                .block()
                .map(|block| LambdaBody::Block { block, returns_value: self.counts.value_returns > returns }),
            _ => self.expression().map(LambdaBody::Expr),
        };
        self.capturing -= 1;
        self.counts.value_returns = returns;
        self.counts.declarations += 1;
        self.counts.implied_names += 1;
        self.counts.effects += 1;
        self.lambdas.push(arrow);
        let lambda = LambdaExpr { parameters, arrow, body: body?, names: self.names_used_since(first_use) };
        Ok(Expr { kind: ExprKind::Lambda(Box::new(lambda)), at })
    }

    fn postfix(&mut self) -> Parsed<Expr> {
        let (depth, first_class) = (self.depth, self.local_classes.len());
        let mut left = self.primary()?;
        loop {
            let at = left.at;
            let kind = match self.peek() {
                // `outer.super(...)` is a statement.
                Kind::Dot if self.at_constructor_call(self.next + 1) => break,
                Kind::Dot => {
                    self.next += 1;
                    self.selector(left, first_class)?
                }
                Kind::OpenBracket => {
                    self.next += 1;
                    let index = self.expression()?;
                    self.expect(Kind::CloseBracket, "`]`")?;
                    ExprKind::Index(Box::new(left), Box::new(index))
                }
                Kind::Step(op) => {
                    self.next += 1;
                    self.counts.effects += 1;
                    ExprKind::Step { op, yields_old: true, target: Box::new(left) }
                }
                Kind::DoubleColon => {
                    self.next += 1;
                    self.counts.implied_names += 1;
                    self.counts.effects += 1;
                    self.type_arguments()?;
                    let name = if self.peek() == Kind::New { self.advance().span } else { self.identifier()? };
                    self.counts.declarations += 1;
                    self.references.push(name.start);
                    ExprKind::MethodRef(Box::new(left), name)
                }
                _ => break,
            };
            self.deepen()?;
            left = Expr { kind, at };
        }
        self.depth = depth;
        Ok(left)
    }

    /// What follows `left.`; `first_class` is where the local classes within `left` begin.
    fn selector(&mut self, left: Expr, first_class: usize) -> Parsed<ExprKind> {
        if self.peek() == Kind::New {
            return self.creation(Some(left));
        }
        let type_arguments = self.type_arguments()?;
        let name = self.identifier()?;
        if self.peek() != Kind::OpenParen {
            return Ok(ExprKind::Select(Box::new(left), name));
        }
        let in_receiver = self.local_classes.len();
        let call = self.call(Some(left), type_arguments, name)?;
        // javac numbers the anonymous classes among the arguments before those in the receiver.
        if in_receiver > first_class {
            let is_argument = |class: &Span| {
                call.arguments.iter().any(|argument| match &argument.kind {
                    ExprKind::New(new) if !matches!(new.ty, TypeSyntax::Diamond(_)) => {
                        new.body.as_ref().is_some_and(|body| body.name == *class)
                    }
                    _ => false,
                })
            };
            self.local_classes[first_class..].sort_by_key(|class| !is_argument(class));
        }
        Ok(ExprKind::Call(call))
    }

    fn call(&mut self, receiver: Option<Expr>, type_arguments: Vec<TypeSyntax>, name: Span) -> Parsed<Box<CallExpr>> {
        self.counts.effects += 1;
        let parenthesis = self.offset();
        Ok(Box::new(CallExpr { receiver, type_arguments, name, parenthesis, arguments: self.arguments()? }))
    }

    fn primary(&mut self) -> Parsed<Expr> {
        let at = self.offset();
        let kind = match self.peek() {
            kind if kind.is_literal() => ExprKind::Literal(self.advance()),
            Kind::Identifier | Kind::Primitive(_) => self.named()?,
            Kind::This | Kind::Super => self.this_or_super(Path::new()),
            Kind::New => self.creation(None)?,
            Kind::OpenParen => {
                self.next += 1;
                let inner = self.expression()?;
                self.close_paren()?;
                return Ok(inner);
            }
            Kind::Switch => {
                self.counts.effects += 1;
                ExprKind::Switch(Box::new(self.switch(true)?))
            }
            Kind::Semicolon | Kind::CloseParen | Kind::Comma => {
                self.expected("an expression");
                ExprKind::Missing
            }
            _ => return Err(self.expected("an expression")),
        };
        Ok(Expr { kind, at })
    }

    fn this_or_super(&mut self, class: Path) -> ExprKind {
        self.counts.effects += 1;
        if self.advance().kind == Kind::This { ExprKind::This(class) } else { ExprKind::Super(class) }
    }

    /// An expression that begins with a name or a type.
    fn named(&mut self) -> Parsed<ExprKind> {
        if let Some(end) = self.after_type(self.next) {
            let is_plain = self.kind_at(end - 1) == Kind::Identifier;
            match (self.kind_at(end), self.kind_at(end + 1)) {
                (Kind::Dot, Kind::Class) => {
                    let ty = self.ty()?;
                    self.expect(Kind::Dot, "`.class`")?;
                    self.expect(Kind::Class, "`.class`")?;
                    return Ok(ExprKind::ClassLiteral(Box::new(ty)));
                }
                (Kind::Dot, Kind::This | Kind::Super) if is_plain && !self.at_constructor_call(end + 1) => {
                    let class = self.path()?;
                    self.expect(Kind::Dot, "`.`")?;
                    return Ok(self.this_or_super(class));
                }
                (Kind::DoubleColon, _) if !is_plain => return Ok(ExprKind::Type(Box::new(self.ty()?))),
                _ => {}
            }
        }
        let name = self.identifier()?;
        if self.peek() == Kind::OpenParen {
            return self.call(None, Vec::new(), name).map(ExprKind::Call);
        }
        self.note_use(name);
        Ok(ExprKind::Name(name))
    }

    fn creation(&mut self, outer: Option<Expr>) -> Parsed<ExprKind> {
        self.next += 1;
        self.counts.effects += 1;
        self.type_arguments()?;
        let mut ty = self.element_type()?;
        if self.peek() == Kind::OpenParen {
            self.note_type_use(&ty);
            let (arguments, body) = (self.arguments()?, self.anonymous_class()?);
            return Ok(ExprKind::New(Box::new(NewExpr { outer, ty, arguments, body })));
        }
        let mut lengths = Vec::new();
        self.skip_annotations()?;
        while self.ahead(1) != Kind::CloseBracket && self.eat(Kind::OpenBracket) {
            lengths.push(self.expression()?);
            self.expect(Kind::CloseBracket, "`]`")?;
            self.check_type_nesting(lengths.len() as u32)?;
            self.skip_annotations()?;
            ty = TypeSyntax::Array(Box::new(ty));
        }
        let ty = Box::new(self.dimensions(ty)?);
        if !matches!(*ty, TypeSyntax::Array(_)) {
            Err(self.expected("`(` or `[`"))
        } else if lengths.is_empty() {
            Ok(ExprKind::ArrayLiteral(Some(ty), self.braced(Self::initializer)?))
        } else {
            Ok(ExprKind::NewArray(ty, lengths))
        }
    }
}
