//! The outline of an item: its attributes, what it is, its name and its body.

use smallvec::SmallVec;

use super::path::Path;
use super::word::*;
use super::{FragmentKind, Token, TokenKind, TokenTrees as _, attribute, skim};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ItemKind {
    Module,
    Use,
    ExternCrate,
    ExternBlock,
    Function,
    /// A constant or a static.
    Value,
    /// A struct or a union.
    Struct,
    Enum,
    Alias,
    Trait,
    Impl,
    MacroRules,
    Invocation,
}

#[derive(Debug)]
pub struct Item<'a> {
    pub kind: ItemKind,
    /// Runs of outer attributes, then the body's inner ones.
    pub attributes: SmallVec<[&'a [Token]; 2]>,
    /// Visible to other crates.
    pub is_public: bool,
    /// The string after `extern`.
    pub abi: Option<&'a Token>,
    pub name: Token,
    /// What lies between the keyword (or the name, if it has one) and the body or `;`. For an
    /// invocation, the macro's path.
    pub head: &'a [Token],
    pub body: Option<&'a [Token]>,
    /// The index after the item.
    pub end: usize,
}

impl<'a> Item<'a> {
    pub fn parse(tokens: &'a [Token], start: usize) -> Option<Item<'a>> {
        let mut attributes: SmallVec<[&[Token]; 2]> = SmallVec::new();
        let (mut inner, mut index, mut captured_end) = (tokens, start, None);
        // Attributes may stand both before a captured `$item` and inside it.
        loop {
            let first = attribute::outer_end(inner, index);
            attributes.extend((first > index).then(|| inner.between(index, first)));
            index = first;
            let TokenKind::Captured(FragmentKind::Item | FragmentKind::Statement) =
                inner.at(index).kind
            else {
                break;
            };
            captured_end = captured_end.or(Some(inner.after(index)));
            (inner, index) = (inner.inside(index), 0);
        }
        let qualifiers = skim::visibility_end(inner, index);
        let mut item = Item::outline(inner, qualifiers)?;
        // `pub` alone is one token; `pub(crate)` is more.
        item.is_public = matches!(inner.between(index, qualifiers).uncaptured(), [_]);
        item.end = captured_end.unwrap_or(item.end);
        if let Some(body) = item.body
            && !matches!(item.kind, ItemKind::Invocation | ItemKind::MacroRules)
        {
            let first = attribute::inner_end(body, 0);
            attributes.extend((first > 0).then(|| body.between(0, first)));
            item.body = Some(body.onward(first));
        }
        item.attributes = attributes;
        Some(item)
    }

    #[inline(always)]
    fn outline(tokens: &'a [Token], start: usize) -> Option<Item<'a>> {
        let (keyword, abi) = qualifiers_end(tokens, start);
        let is_extern_block = abi.is_some() && tokens.at(keyword).kind == TokenKind::Braces;
        let kind =
            kind_at(tokens, keyword).or(is_extern_block.then_some((ItemKind::ExternBlock, None)));
        let Some((kind, name)) = kind else {
            return Item::invocation(tokens, start);
        };
        let head = name.unwrap_or(keyword) + usize::from(kind != ItemKind::ExternBlock);
        let stop = match kind {
            ItemKind::Use | ItemKind::ExternCrate | ItemKind::Value | ItemKind::Alias => {
                tokens.seek(head, |token| token.name == SEMICOLON)
            }
            ItemKind::MacroRules => head,
            _ => skim::seek_outside_angles(tokens, head, |t| t.is_block() || t.name == SEMICOLON),
        };
        let has_body = tokens.at(stop).is_group();
        if !has_body && kind == ItemKind::Impl {
            return None;
        }
        let body = tokens.between(stop, tokens.after(stop)).uncaptured().inside(0);
        Some(Item {
            kind,
            attributes: SmallVec::new(),
            is_public: false,
            abi,
            name: tokens.at(name.unwrap_or(keyword)),
            head: tokens.between(head, stop),
            body: has_body.then_some(body),
            end: if kind == ItemKind::MacroRules {
                call_end(tokens, stop)
            } else {
                tokens.after(stop)
            },
        })
    }

    fn invocation(tokens: &'a [Token], start: usize) -> Option<Item<'a>> {
        // Most statements come here, and are told from a call without reading a path.
        if tokens.name(start) != PATH && !matches!(tokens.name(tokens.after(start)), PATH | BANG) {
            return None;
        }
        let (path, bang) = Path::parse(tokens, start);
        let is_call = tokens.name(bang) == BANG && tokens.at(bang + 1).is_delimited();
        (is_call && !path.segments.is_empty()).then(|| Item {
            kind: ItemKind::Invocation,
            attributes: SmallVec::new(),
            is_public: false,
            abi: None,
            name: path.last(),
            head: tokens.between(start, bang),
            body: Some(tokens.inside(bang + 1)),
            end: call_end(tokens, bang + 1),
        })
    }
}

/// The index after a macro's arguments, and after the `;` that goes with them.
fn call_end(tokens: &[Token], arguments: usize) -> usize {
    let end = tokens.after(arguments);
    let needs_semicolon = tokens.at(arguments).kind != TokenKind::Braces;
    end + usize::from(needs_semicolon && tokens.name(end) == SEMICOLON)
}

#[inline]
fn qualifiers_end(tokens: &[Token], start: usize) -> (usize, Option<&Token>) {
    let (mut index, mut abi) = (start, None);
    loop {
        let next = tokens.at(index + 1);
        let precedes_item = matches!(next.name, FN | UNSAFE | EXTERN | ASYNC);
        index = match tokens.name(index) {
            CONST if precedes_item || matches!(next.name, IMPL | TRAIT) => index + 1,
            UNSAFE | ASYNC | SAFE | AUTO | DEFAULT if next.kind == TokenKind::Ident => index + 1,
            EXTERN if next.name == FN || next.kind == TokenKind::Braces => {
                abi = Some(&Token::END);
                index + 1
            }
            EXTERN if matches!(next.kind, TokenKind::Str | TokenKind::Captured(_)) => {
                let end = tokens.after(index + 1);
                abi = Some(tokens.between(index + 1, end).uncaptured().token(0));
                end
            }
            _ => return (index, abi),
        };
    }
}

/// The kind of the item whose keyword is at `index`, and the index of its name.
#[inline]
fn kind_at(tokens: &[Token], index: usize) -> Option<(ItemKind, Option<usize>)> {
    let next = tokens.at(index + 1);
    let named = |kind: ItemKind| next.is_identifier().then_some((kind, Some(index + 1)));
    match tokens.name(index) {
        MOD => named(ItemKind::Module),
        FN => named(ItemKind::Function),
        STRUCT | UNION => named(ItemKind::Struct),
        ENUM => named(ItemKind::Enum),
        TYPE => named(ItemKind::Alias),
        TRAIT => named(ItemKind::Trait),
        STATIC if next.name == MUT => Some((ItemKind::Value, Some(index + 2))),
        CONST | STATIC if tokens.name(index + 2) == COLON => {
            Some((ItemKind::Value, Some(index + 1)))
        }
        EXTERN if next.name == CRATE => Some((ItemKind::ExternCrate, Some(index + 2))),
        MACRO_RULES if next.name == BANG && tokens.at(index + 3).is_delimited() => {
            Some((ItemKind::MacroRules, Some(index + 2)))
        }
        USE if next.name != LESS => Some((ItemKind::Use, None)),
        IMPL => Some((ItemKind::Impl, None)),
        _ => None,
    }
}
