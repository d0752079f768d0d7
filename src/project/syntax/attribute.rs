//! Finding `#[...]` and `#![...]`.

use super::{Token, TokenKind, TokenTrees as _, word};

#[inline]
pub fn outer_end(tokens: &[Token], start: usize) -> usize {
    let mut index = start;
    while tokens.name(index) == word::HASH && tokens.at(index + 1).kind == TokenKind::Brackets {
        index = tokens.after(index + 1);
    }
    index
}

#[inline]
pub fn inner_end(tokens: &[Token], start: usize) -> usize {
    let mut index = start;
    while (tokens.name(index), tokens.name(index + 1)) == (word::HASH, word::BANG)
        && tokens.at(index + 2).kind == TokenKind::Brackets
    {
        index = tokens.after(index + 2);
    }
    index
}

/// What stands between the brackets of each attribute in a run of them.
pub fn contents(run: &[Token]) -> impl Iterator<Item = &[Token]> {
    let mut index = 0;
    std::iter::from_fn(move || {
        let brackets = run.seek(index, |token| token.kind == TokenKind::Brackets);
        index = run.after(brackets);
        (brackets < run.len()).then(|| run.inside(brackets))
    })
}
