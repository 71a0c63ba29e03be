//! A statement as the words and marks that the grammar found in it.

use pest::Parser;

use super::{Grammar, Rule};

#[derive(Clone, Debug)]
pub struct Token {
    pub rule: Rule,
    /// The rule that it is a part of.
    pub parent: Rule,
    /// From the start of the statement.
    pub range: std::ops::Range<usize>,
}

/// None if the statement does not parse.
pub fn tokens(statement: &str) -> Option<Vec<Token>> {
    let (mut tokens, mut open) = (Vec::new(), vec![(Rule::statement, Grammar::parse(Rule::statement, statement).ok()?)]);
    while let Some((parent, children)) = open.last_mut() {
        let (parent, next) = (*parent, children.next());
        match next.map(|pair| (pair.as_rule(), pair.as_span(), pair.into_inner())) {
            None => _ = open.pop(),
            Some((Rule::EOI, ..)) => {}
            Some((rule, span, inner)) if inner.len() == 0 => tokens.push(Token { rule, parent, range: span.start()..span.end() }),
            Some((rule, _, inner)) => open.push((rule, inner)),
        }
    }
    Some(tokens)
}
