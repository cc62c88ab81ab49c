//! A formula as NC text. The dialects differ only in their variables and their spacing.

use omm_schemas::declaration::{Expression, Operand, Operator};

pub(crate) struct Notation<'a> {
    /// The second parameter is true beside EQ and NE.
    pub operand: &'a dyn Fn(&Operand, bool) -> String,
    /// The variable of an argument.
    pub argument: &'a dyn Fn(char) -> String,
    /// What an absent argument equals.
    pub absent: &'static str,
    /// To either side of + - * and /.
    pub space: &'static str,
}

impl Notation<'_> {
    /// Without brackets around the whole.
    pub fn write(&self, expression: &Expression) -> String {
        self.write_beside(expression, false)
    }

    /// With brackets unless it is one number or variable.
    pub fn write_enclosed(&self, expression: &Expression) -> String {
        let text = self.write(expression);
        if matches!(expression, Expression::Number(_) | Expression::Value(_)) { text } else { format!("[{text}]") }
    }

    fn write_beside(&self, expression: &Expression, is_equated: bool) -> String {
        match expression {
            Expression::Number(number) => number.to_string(),
            Expression::Value(operand) => (self.operand)(operand, is_equated),
            Expression::Given(letter, is_given) => {
                format!("{} {} {}", (self.argument)(*letter), if *is_given { "NE" } else { "EQ" }, self.absent)
            }
            Expression::Apply(function, inner) => format!("{}[{}]", function.word(), self.write(inner)),
            Expression::Binary(left, operator, right) => {
                let space = if operator.is_arithmetic() { self.space } else { " " };
                let [left, right] = [(left, false), (right, true)].map(|(side, is_right)| {
                    let text = self.write_beside(side, matches!(operator, Operator::Eq | Operator::Ne));
                    if needs_brackets(side, *operator, is_right) { format!("[{text}]") } else { text }
                });
                format!("{left}{space}{}{space}{right}", operator.word())
            }
        }
    }
}

/// Controls disagree on how tightly AND and OR bind, so whatever they join is enclosed.
fn needs_brackets(side: &Expression, outer: Operator, is_right: bool) -> bool {
    match side {
        Expression::Binary(_, inner, _) if outer.joins_conditions() => *inner != outer,
        Expression::Binary(_, inner, _) => inner.rank() < outer.rank() + usize::from(is_right),
        Expression::Given(..) => true,
        Expression::Number(number) => *number < 0.0 && outer.is_arithmetic(),
        Expression::Value(_) | Expression::Apply(..) => false,
    }
}
