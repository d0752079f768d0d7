//! Items whose code is read once every name is known.

use std::cell::Cell;

use super::WalkContext;
use super::macro_calls::TextualMacroId;
use crate::project::syntax::item::{Item, ItemKind};
use crate::project::syntax::{Token, TokenTrees as _};

thread_local! {
    /// The room for one crate's tokens serves the next, since fresh pages cost more than the copy.
    static SPARE: Cell<Vec<Token>> = const { Cell::new(Vec::new()) };
}

pub struct Postponed {
    outlines: Vec<Outline>,
    /// The name, the ABI, the head and the body of each, one after the other.
    tokens: Vec<Token>,
}

struct Outline {
    kind: ItemKind,
    has_abi: bool,
    head: usize,
    body: Option<usize>,
    context: WalkContext,
    textual_scope: Option<TextualMacroId>,
}

impl Postponed {
    pub fn push(&mut self, item: &Item<'_>, context: WalkContext, scope: Option<TextualMacroId>) {
        self.tokens.push(item.name);
        self.tokens.extend(item.abi);
        self.tokens.extend_from_slice(item.head);
        self.tokens.extend_from_slice(item.body.unwrap_or_default());
        self.outlines.push(Outline {
            kind: item.kind,
            has_abi: item.abi.is_some(),
            head: item.head.len(),
            body: item.body.map(<[Token]>::len),
            context,
            textual_scope: scope,
        });
    }

    /// They come without their attributes, which the context accounts for.
    pub fn iter(&self) -> impl Iterator<Item = (Item<'_>, WalkContext, Option<TextualMacroId>)> {
        let mut end: usize = 0;
        self.outlines.iter().map(move |outline| {
            let mut take = |count: usize| {
                end += count;
                self.tokens.between(end - count, end)
            };
            let item = Item {
                kind: outline.kind,
                name: take(1).at(0),
                abi: take(outline.has_abi.into()).first(),
                head: take(outline.head),
                body: outline.body.map(take),
                attributes: Default::default(),
                is_public: false,
                end: 0,
            };
            (item, outline.context, outline.textual_scope)
        })
    }
}

impl Default for Postponed {
    fn default() -> Postponed {
        Postponed { outlines: Vec::new(), tokens: SPARE.take() }
    }
}

impl Drop for Postponed {
    fn drop(&mut self) {
        if self.tokens.capacity() > 0 {
            self.tokens.clear();
            SPARE.set(std::mem::take(&mut self.tokens));
        }
    }
}
