//! Limits and rules as a macro programmer writes them, with an argument's letter in place of its variable:
//! `D/2+25`, or `GIVEN[T] AND S LT 20`. An argument that is left out counts as 0.

use serde::Deserialize;
use std::{iter::Peekable, str::FromStr, vec};

/// It also bounds how deep the parser goes.
const MAX_LENGTH: usize = 200;

/// An expression that gives a number.
#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(try_from = "String")]
pub struct Formula(pub Expression);

/// An expression that is true or false.
#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(try_from = "String")]
pub struct Condition(pub Expression);

#[derive(Clone, Debug, PartialEq)]
pub enum Expression {
    Number(f64),
    Value(Operand),
    /// `GIVEN[A]` if true, and `MISSING[A]` if false.
    Given(char, bool),
    Apply(Function, Box<Expression>),
    Binary(Box<Expression>, Operator, Box<Expression>),
}

#[derive(Clone, Debug, PartialEq)]
pub enum Operand {
    Argument(char),
    Result(String),
    /// `START_Z`: the machine Z at the call.
    StartZ,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Function {
    Abs,
    Sqrt,
    /// Rounds down. Controls differ below 0.
    Fix,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Operator {
    Or,
    And,
    Eq,
    Ne,
    Lt,
    Le,
    Gt,
    Ge,
    Add,
    Subtract,
    Multiply,
    Divide,
}

impl Function {
    const ALL: [Self; 3] = [Self::Abs, Self::Sqrt, Self::Fix];

    pub fn word(self) -> &'static str {
        ["ABS", "SQRT", "FIX"][self as usize]
    }
}

impl Operator {
    /// From those that bind least to those that bind most.
    const RANKS: [&[Self]; 5] = [
        &[Self::Or],
        &[Self::And],
        &[Self::Eq, Self::Ne, Self::Lt, Self::Le, Self::Gt, Self::Ge],
        &[Self::Add, Self::Subtract],
        &[Self::Multiply, Self::Divide],
    ];

    pub fn word(self) -> &'static str {
        ["OR", "AND", "EQ", "NE", "LT", "LE", "GT", "GE", "+", "-", "*", "/"][self as usize]
    }

    pub fn rank(self) -> usize {
        Self::RANKS.iter().position(|rank| rank.contains(&self)).unwrap_or_default()
    }

    pub fn joins_conditions(self) -> bool {
        matches!(self, Self::Or | Self::And)
    }

    pub fn is_arithmetic(self) -> bool {
        matches!(self, Self::Add | Self::Subtract | Self::Multiply | Self::Divide)
    }

    fn apply(self, left: f64, right: f64) -> f64 {
        match self {
            Self::Or => (left != 0.0 || right != 0.0).into(),
            Self::And => (left != 0.0 && right != 0.0).into(),
            Self::Eq => (left == right).into(),
            Self::Ne => (left != right).into(),
            Self::Lt => (left < right).into(),
            Self::Le => (left <= right).into(),
            Self::Gt => (left > right).into(),
            Self::Ge => (left >= right).into(),
            Self::Add => left + right,
            Self::Subtract => left - right,
            Self::Multiply => left * right,
            Self::Divide => left / right,
        }
    }
}

impl Expression {
    pub fn joined(self, operator: Operator, right: Self) -> Self {
        Self::Binary(Box::new(self), operator, Box::new(right))
    }

    /// A condition gives 1 or 0. `known` gives `None` for an argument that is left out.
    pub fn evaluate(&self, known: &impl Fn(&Operand) -> Option<f64>) -> f64 {
        match self {
            Self::Number(number) => *number,
            Self::Value(operand) => known(operand).unwrap_or_default(),
            Self::Given(letter, wanted) => (known(&Operand::Argument(*letter)).is_some() == *wanted).into(),
            Self::Apply(Function::Abs, inner) => inner.evaluate(known).abs(),
            Self::Apply(Function::Sqrt, inner) => inner.evaluate(known).sqrt(),
            Self::Apply(Function::Fix, inner) => inner.evaluate(known).floor(),
            Self::Binary(left, operator, right) => match [left, right].map(|side| side.evaluate(known)) {
                [left, right] if left.is_finite() && right.is_finite() => operator.apply(left, right),
                // A control stops at a division by zero, so no later step may hide one.
                _ => f64::NAN,
            },
        }
    }

    pub fn operands(&self) -> Vec<Operand> {
        match self {
            Self::Number(_) => Vec::new(),
            Self::Value(operand) => vec![operand.clone()],
            Self::Given(letter, _) => vec![Operand::Argument(*letter)],
            Self::Apply(_, inner) => inner.operands(),
            Self::Binary(left, _, right) => [left.operands(), right.operands()].concat(),
        }
    }

    /// `None` if it mixes numbers and conditions, which a FANUC control cannot.
    fn is_condition(&self) -> Option<bool> {
        match self {
            Self::Number(_) | Self::Value(_) => Some(false),
            Self::Given(..) => Some(true),
            Self::Apply(_, inner) => inner.is_condition().filter(|is_condition| !is_condition),
            Self::Binary(left, operator, right) => {
                let sides = [left.is_condition()?, right.is_condition()?];
                (sides == [operator.joins_conditions(); 2]).then_some(!operator.is_arithmetic())
            }
        }
    }
}

impl FromStr for Expression {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        if text.len() > MAX_LENGTH {
            return Err(format!("a formula has at most {MAX_LENGTH} characters"));
        }
        let spaced = "[]+-*/".chars().fold(text.to_owned(), |text, sign| text.replace(sign, &format!(" {sign} ")));
        let mut words = Words(spaced.split_whitespace().collect::<Vec<_>>().into_iter().peekable());
        let parsed = words.binary(0).and_then(|expression| words.expect(None).map(|()| expression));
        parsed.map_err(|cause| format!("{text:?} {cause}"))
    }
}

impl TryFrom<String> for Formula {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        let expression: Expression = text.parse()?;
        let is_number = expression.is_condition() == Some(false);
        is_number.then_some(Self(expression)).ok_or(format!("{text:?} must give a number, as \"D/2+25\" does"))
    }
}

impl TryFrom<String> for Condition {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        let expression: Expression = text.parse()?;
        let is_condition = expression.is_condition() == Some(true);
        is_condition.then_some(Self(expression)).ok_or(format!("{text:?} must compare numbers, as \"S LE D\" does"))
    }
}

struct Words<'a>(Peekable<vec::IntoIter<&'a str>>);

impl Words<'_> {
    fn expect(&mut self, wanted: Option<&str>) -> Result<(), String> {
        let name = |word: Option<&str>| word.map_or("its end".into(), |word| format!("{word:?}"));
        match self.0.next() {
            found if found == wanted => Ok(()),
            found => Err(format!("has {} where {} should be", name(found), name(wanted))),
        }
    }

    fn binary(&mut self, rank: usize) -> Result<Expression, String> {
        let Some(operators) = Operator::RANKS.get(rank) else { return self.operand() };
        let mut left = self.binary(rank + 1)?;
        while let Some(&operator) = operators.iter().find(|operator| self.0.peek() == Some(&operator.word())) {
            self.0.next();
            left = left.joined(operator, self.binary(rank + 1)?);
        }
        Ok(left)
    }

    fn bracketed(&mut self) -> Result<Expression, String> {
        self.expect(Some("["))?;
        let inner = self.binary(0)?;
        self.expect(Some("]")).map(|()| inner)
    }

    fn operand(&mut self) -> Result<Expression, String> {
        if self.0.peek() == Some(&"[") {
            return self.bracketed();
        }
        let word = self.0.next().ok_or("ends too early")?;
        if let Some(function) = Function::ALL.into_iter().find(|function| function.word() == word) {
            return Ok(Expression::Apply(function, Box::new(self.bracketed()?)));
        }
        let unknown = || {
            format!(
                "has {word:?}. Use numbers, letters, results' names, START_Z, + - * /, square brackets, ABS, SQRT, \
                 FIX, GIVEN, MISSING, EQ, NE, LT, LE, GT, GE, AND and OR"
            )
        };
        match (word, word.as_bytes()) {
            ("-", _) => Ok(match self.operand()? {
                Expression::Number(number) => Expression::Number(-number),
                other => Expression::Number(0.0).joined(Operator::Subtract, other),
            }),
            ("GIVEN" | "MISSING", _) => match self.bracketed()? {
                Expression::Value(Operand::Argument(letter)) => Ok(Expression::Given(letter, word == "GIVEN")),
                _ => Err(format!("needs one letter after {word}")),
            },
            ("START_Z", _) => Ok(Expression::Value(Operand::StartZ)),
            (_, &[letter @ b'A'..=b'Z']) => Ok(Expression::Value(Operand::Argument(letter.into()))),
            (_, [b'a'..=b'z', ..]) => Ok(Expression::Value(Operand::Result(word.to_owned()))),
            (_, [b'0'..=b'9' | b'.', ..]) => word.parse().map(Expression::Number).map_err(|_| unknown()),
            _ => Err(unknown()),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn value(text: &str) -> f64 {
        let known = |operand: &Operand| (*operand == Operand::Argument('D')).then_some(25.0);
        text.parse::<Expression>().unwrap().evaluate(&known)
    }

    #[test]
    fn operators_bind_as_in_arithmetic_and_an_absent_letter_is_0() {
        assert_eq!(["D/2+25", "10-4-3", "-D*2", "2*[D-5]", "SQRT[D]+E"].map(value), [37.5, 3.0, -50.0, 40.0, 5.0]);
        assert_eq!(["GIVEN[D] OR GIVEN[E] AND D LT 0", "MISSING[E] AND D GT 20+6"].map(value), [1.0, 0.0]);
    }

    #[test]
    fn text_that_a_control_could_not_run_is_refused() {
        for text in ["", "D+", "(D)", "D E", "[D", "GIVEN[2]", "D GT 1", "[D GT 1]*2", "1.2.3", "COS[D]", "#100"] {
            assert!(Formula::try_from(text.to_owned()).is_err(), "{text}");
        }
        for text in ["D", "D AND E", "1 LT D LT 3", &"[".repeat(100_000)] {
            assert!(Condition::try_from(text.to_owned()).is_err(), "{text}");
        }
    }
}
