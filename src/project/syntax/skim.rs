//! Where a type, an expression, a pattern or a statement ends. Each function takes the index of
//! the first token and gives the index after the last; `None` means that none starts there.

use super::word::*;
use super::{FragmentKind, Token, TokenFlags, TokenKind, TokenTrees as _, attribute, item};

/// The end of the generics that open with the `<` at `start`.
pub fn angles_end(tokens: &[Token], start: usize) -> Option<usize> {
    let (mut index, mut depth) = (start, 0_usize);
    loop {
        match tokens.get(index)?.name {
            LESS => depth += 1,
            GREATER if depth <= 1 => return Some(index + 1),
            GREATER => depth -= 1,
            SEMICOLON | FAT_ARROW => return None,
            _ => {}
        }
        index = tokens.after(index);
    }
}

/// The first tree outside angle brackets that `wanted` accepts, else the length.
pub fn seek_outside_angles(
    tokens: &[Token],
    start: usize,
    wanted: impl Fn(Token) -> bool,
) -> usize {
    let (mut index, mut depth) = (start, 0_usize);
    while let Some(&token) = tokens.get(index) {
        match token.name {
            _ if (depth == 0 || token.name == SEMICOLON) && wanted(token) => break,
            LESS => depth += 1,
            GREATER => depth = depth.saturating_sub(1),
            _ => {}
        }
        index = tokens.after(index);
    }
    index.min(tokens.len())
}

#[inline]
pub fn visibility_end(tokens: &[Token], start: usize) -> usize {
    let token = tokens.at(start);
    if token.kind == TokenKind::Captured(FragmentKind::Visibility) {
        return tokens.after(start);
    }
    if token.name != PUB {
        return start;
    }
    let scope = tokens.inside(start + 1);
    let is_restricted = tokens.at(start + 1).kind == TokenKind::Parentheses
        && (scope.name(0) == IN
            || scope.len() == 1 && matches!(scope.name(0), CRATE | SELF | SUPER));
    if is_restricted { tokens.after(start + 1) } else { start + 1 }
}

/// With `sums`, `A + B` is one type.
pub fn type_end(tokens: &[Token], start: usize, sums: bool) -> Option<usize> {
    let mut index = start;
    loop {
        index = type_prefix_end(tokens, index)?;
        let token = tokens.at(index);
        let is_named = token.is_segment() || token.name == FN;
        index = match token.kind {
            _ if is_named || matches!(token.name, BANG | UNDERSCORE) => index + 1,
            TokenKind::Lifetime if index > start => index + 1,
            TokenKind::Parentheses | TokenKind::Brackets => tokens.after(index),
            TokenKind::Captured(FragmentKind::Type | FragmentKind::Path) => tokens.after(index),
            _ if token.name == LESS => angles_end(tokens, index)?,
            _ => return None,
        };
        if is_named {
            index = match tokens.name(index) {
                // The `<=` of `a as usize <= b` opens no generics.
                LESS if tokens.name(index + 1) != EQUALS => angles_end(tokens, index)?,
                BANG if tokens.at(index + 1).is_delimited() => tokens.after(index + 1),
                _ if tokens.at(index).kind == TokenKind::Parentheses => tokens.after(index),
                _ => index,
            };
        }
        match tokens.name(index) {
            PATH | ARROW => index += 1,
            PLUS if sums => index += 1,
            _ => return Some(index),
        }
    }
}

fn type_prefix_end(tokens: &[Token], start: usize) -> Option<usize> {
    let mut index = start;
    loop {
        let next = tokens.at(index + 1);
        index = match tokens.at(index).keyword() {
            AMPERSAND | AND if next.kind == TokenKind::Lifetime => index + 2,
            AMPERSAND | AND if next.name == MUT => index + 2,
            STAR if matches!(next.name, CONST | MUT) => index + 2,
            EXTERN if matches!(next.kind, TokenKind::Str | TokenKind::Captured(_)) => {
                tokens.after(index + 1)
            }
            AMPERSAND | AND | IMPL | UNSAFE | EXTERN | QUESTION | PATH => index + 1,
            MUT | USE if index > start => index + 1,
            DYN if next.kind != TokenKind::End => index + 1,
            FOR if next.name == LESS => angles_end(tokens, index + 1)?,
            _ => return Some(index),
        };
    }
}

/// With `alternatives`, `A | B` is one pattern.
pub fn pattern_end(tokens: &[Token], start: usize, alternatives: bool) -> Option<usize> {
    let first = tokens.at(start);
    let can_begin = match first.kind {
        TokenKind::Punctuation => {
            matches!(first.name, AMPERSAND | AND | MINUS | PATH | LESS | RANGE | RANGE_INCLUSIVE)
                || alternatives && first.name == BAR
        }
        TokenKind::Braces | TokenKind::Lifetime | TokenKind::End => false,
        _ => true,
    };
    let end = tokens.seek(start, |token| {
        matches!(token.name, FAT_ARROW | COMMA | EQUALS | IF | IN | COLON | SEMICOLON)
            || !alternatives && token.name == BAR
    });
    (can_begin && end > start).then_some(end)
}

pub fn expression_end(tokens: &[Token], start: usize) -> Option<usize> {
    if tokens.name(start) == LET { None } else { operators_end(tokens, start, false) }
}

/// The head of an `if`, `while`, `match` or `for` ends in front of the block that belongs to it.
fn operators_end(tokens: &[Token], start: usize, is_head: bool) -> Option<usize> {
    let mut index = start;
    // How many of `if`, `while`, `match` and `for` still wait for their block.
    let mut awaited_blocks = 0_usize;
    loop {
        index = operand_end(tokens, index, &mut awaited_blocks)?;
        index = suffixes_end(tokens, index, &mut awaited_blocks, is_head)?;
        let token = tokens.at(index);
        let is_operator = token.kind == TokenKind::Punctuation
            && !matches!(token.name, COMMA | SEMICOLON | FAT_ARROW | COLON | ARROW)
            && !matches!(token.name, AT | HASH | DOLLAR | BANG);
        if !is_operator && token.name != ELSE {
            return Some(index);
        }
        index = operator_end(tokens, index);
        let ends_head = is_head && awaited_blocks == 0 && tokens.at(index).is_block();
        if token.name == RANGE && (ends_head || ends_expression(tokens.at(index))) {
            return Some(index);
        }
    }
}

/// The end of one operator, which may be spelt with several angle brackets.
pub fn operator_end(tokens: &[Token], start: usize) -> usize {
    let mut index = start;
    while tokens.at(index).has(TokenFlags::JOINED) && matches!(tokens.name(index), LESS | GREATER) {
        index += 1;
    }
    (index + 1).min(tokens.len())
}

fn ends_expression(token: Token) -> bool {
    token.kind == TokenKind::End || matches!(token.name, COMMA | SEMICOLON | FAT_ARROW)
}

fn operand_end(tokens: &[Token], start: usize, awaited_blocks: &mut usize) -> Option<usize> {
    let mut index = start;
    loop {
        let (token, next) = (tokens.at(index), tokens.at(index + 1));
        index = match token.keyword() {
            RETURN | BREAK | CONTINUE | RANGE if ends_expression(next) => return Some(index + 1),
            BREAK | CONTINUE if next.kind == TokenKind::Lifetime => {
                if ends_expression(tokens.at(index + 2)) {
                    return Some(index + 2);
                }
                index + 2
            }
            IF | WHILE | MATCH => {
                *awaited_blocks += 1;
                index + 1
            }
            FOR => {
                *awaited_blocks += 1;
                tokens.seek(index, |token| token.name == IN) + 1
            }
            LET => tokens.seek(index, |token| token.name == EQUALS) + 1,
            BAR | OR => closure_head_end(tokens, index)?,
            HASH if next.kind == TokenKind::Brackets => tokens.after(index + 1),
            AMPERSAND | AND if next.name == MUT => index + 2,
            RAW if matches!(next.name, CONST | MUT) => index + 2,
            ASYNC if next.is_block() || matches!(next.name, MOVE | BAR | OR) => index + 1,
            CONST | UNSAFE | LOOP if next.is_block() => index + 1,
            AMPERSAND | AND | STAR | MINUS | BANG | PATH | RANGE | RANGE_INCLUSIVE => index + 1,
            MOVE | RETURN | BREAK => index + 1,
            LESS => return angles_end(tokens, index),
            TRUE | FALSE => return Some(index + 1),
            UNDERSCORE if index > start => return Some(index + 1),
            _ if token.kind == TokenKind::Lifetime && next.name == COLON => index + 2,
            _ => return is_operand(token).then(|| tokens.after(index)),
        };
    }
}

fn is_operand(token: Token) -> bool {
    match token.kind {
        TokenKind::Captured(fragment) => {
            matches!(fragment, FragmentKind::Expression | FragmentKind::Block | FragmentKind::Path)
                || matches!(fragment, FragmentKind::Literal | FragmentKind::Type)
        }
        TokenKind::Str | TokenKind::Literal => true,
        _ => token.is_segment() || token.is_delimited(),
    }
}

fn closure_head_end(tokens: &[Token], start: usize) -> Option<usize> {
    let last = match tokens.name(start) {
        OR => start,
        _ => tokens.seek(start + 1, |token| token.name == BAR),
    };
    match tokens.name(last + 1) {
        ARROW => type_end(tokens, last + 2, true),
        _ => Some(last + 1),
    }
}

/// The field or method that follows the `.` at `dot`. In `x.0. len()`, the number holds a second dot.
pub fn field_start(tokens: &[Token], dot: usize) -> usize {
    let next = tokens.at(dot + 1);
    dot + 1 + usize::from(next.kind == TokenKind::Literal && next.has(TokenFlags::JOINED))
}

fn suffixes_end(
    tokens: &[Token],
    start: usize,
    awaited_blocks: &mut usize,
    is_head: bool,
) -> Option<usize> {
    let mut index = start;
    loop {
        let (token, next) = (tokens.at(index), tokens.at(index + 1));
        index = match token.name {
            QUESTION => index + 1,
            AS => type_end(tokens, index + 1, false)?,
            PATH if next.name == LESS => angles_end(tokens, index + 1)?,
            PATH => tokens.after(index + 1),
            DOT => tokens.after(field_start(tokens, index)),
            BANG if next.is_delimited() => tokens.after(index + 1),
            _ if token.is_block() && *awaited_blocks > 0 => {
                *awaited_blocks -= 1;
                tokens.after(index)
            }
            _ if token.is_delimited() && !(is_head && token.is_block()) => tokens.after(index),
            _ => return Some(index),
        };
    }
}

/// The end of a block, or of an `if`, `match` or loop, where it needs no `;` or `,` after it.
pub fn block_like_end(tokens: &[Token], start: usize) -> Option<usize> {
    let mut index = if tokens.at(start).kind == TokenKind::Lifetime { start + 2 } else { start };
    loop {
        let block = match tokens.name(index) {
            UNSAFE | LOOP | CONST => index + 1,
            IF | WHILE | MATCH => operators_end(tokens, index + 1, true)?,
            FOR => operators_end(tokens, tokens.seek(index, |token| token.name == IN) + 1, true)?,
            _ => index,
        };
        if !tokens.at(block).is_block() {
            return None;
        }
        index = tokens.after(block);
        match tokens.name(index) {
            ELSE => index += 1,
            DOT | QUESTION => return None,
            _ => return Some(index),
        }
    }
}

/// The end of a statement, before its `;`.
pub fn statement_end(tokens: &[Token], start: usize) -> Option<usize> {
    let first = attribute::outer_end(tokens, start);
    if matches!(
        tokens.at(first).kind,
        TokenKind::Captured(FragmentKind::Statement | FragmentKind::Item)
    ) {
        return Some(tokens.after(first));
    }
    if tokens.name(first) == LET {
        let value = seek_outside_angles(tokens, first, |t| matches!(t.name, EQUALS | SEMICOLON));
        let has_value = tokens.name(value) == EQUALS;
        return if has_value { expression_end(tokens, value + 1) } else { Some(value) };
    }
    let item =
        item::Item::parse(tokens, start).filter(|item| item.kind != item::ItemKind::Invocation);
    (item.map(|item| item.end))
        .or_else(|| block_like_end(tokens, first))
        .or_else(|| expression_end(tokens, first))
}
