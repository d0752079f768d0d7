//! Tokens. A group is one token followed by its contents, so a slice of tokens is a list of trees.

use super::word;

/// A byte offset among all the sources that a run has read.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct BytePos(pub u32);

/// The 64-bit hash of a token's text, which threads can compare without a shared table.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Name(pub u64);

/// Tells the name of `r#type` from that of `type`.
const RAW_KEYWORD: u64 = 1 << 63;

impl Name {
    pub const START: Name = Name(0xcbf2_9ce4_8422_2325);

    #[inline]
    pub const fn of(text: &str) -> Name {
        let (mut name, mut bytes) = (Name::START, text.as_bytes());
        while let Some((chunk, rest)) = bytes.split_first_chunk() {
            (name, bytes) = (name.followed_by(u64::from_le_bytes(*chunk)), rest);
        }
        let mut last: u64 = 1;
        while let [rest @ .., byte] = bytes {
            (last, bytes) = (last << 8 | *byte as u64, rest);
        }
        name.followed_by(last)
    }

    /// Takes in eight bytes. The last chunk has fewer, and a 1 after them.
    #[inline]
    pub const fn followed_by(self, chunk: u64) -> Name {
        let product = (self.0 ^ chunk) as u128 * 0x9e37_79b9_7f4a_7c15;
        Name(product as u64 ^ (product >> 64) as u64)
    }

    /// The name of the identifier that means `text`. That of `r#type` differs from the keyword's.
    pub fn identifier(text: &str) -> Name {
        let name = Name::of(text);
        if word::is_keyword(name) { Name(name.0 ^ RAW_KEYWORD) } else { name }
    }
}

/// What a macro's `$name:fragment` captures.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum FragmentKind {
    Block,
    Expression,
    Identifier,
    Item,
    Lifetime,
    Literal,
    Meta,
    Path,
    Pattern,
    PatternParameter,
    Statement,
    Tree,
    Type,
    Visibility,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum TokenKind {
    Ident,
    Lifetime,
    Str,
    Literal,
    Punctuation,
    /// `$crate`; the name holds the number of the macro's crate.
    DollarCrate,
    Parentheses,
    Brackets,
    Braces,
    /// The invisible group around what a macro captured.
    Captured(FragmentKind),
    /// What lies past the last token.
    End,
}

#[derive(Clone, Copy, Debug)]
pub struct Token {
    /// For a group, the number of tokens inside it.
    pub name: Name,
    pub at: BytePos,
    pub kind: TokenKind,
    pub flags: TokenFlags,
}

/// How a token was written. These are bits, to keep a token at 16 bytes.
#[derive(Clone, Copy, Debug)]
pub struct TokenFlags(u8);

impl TokenFlags {
    /// A `<` or `>` that forms one operator with the next token, the `#` of a doc comment, or a
    /// number that ends in a dot.
    pub const JOINED: TokenFlags = TokenFlags(1);
    pub const CAPITALISED: TokenFlags = TokenFlags(2);
    /// Written in the 2015 edition, whose paths start elsewhere.
    pub const EDITION_2015: TokenFlags = TokenFlags(4);
    /// A raw identifier.
    pub const RAW: TokenFlags = TokenFlags(8);
}

impl Token {
    pub const END: Token = Token::new(TokenKind::End, Name(0), BytePos(0));

    pub const fn new(kind: TokenKind, name: Name, at: BytePos) -> Token {
        Token { name, at, kind, flags: TokenFlags(0) }
    }

    #[inline]
    pub fn has(self, flag: TokenFlags) -> bool {
        self.flags.0 & flag.0 != 0
    }

    #[inline]
    pub fn set_if(&mut self, flag: TokenFlags, condition: bool) {
        self.flags.0 |= flag.0 * u8::from(condition);
    }

    /// The name to compare with weak keywords. `r#dyn` has the name of `dyn`, but is no keyword.
    #[inline]
    pub fn keyword(self) -> Name {
        if self.has(TokenFlags::RAW) { Name::default() } else { self.name }
    }

    /// The name as a macro's variable: `$type` and `$r#type` are the same one.
    pub fn variable_name(self) -> Name {
        let keyword = Name(self.name.0 ^ RAW_KEYWORD);
        if self.has(TokenFlags::RAW) && word::is_keyword(keyword) { keyword } else { self.name }
    }

    #[inline]
    pub fn is_group(self) -> bool {
        self.is_delimited() || matches!(self.kind, TokenKind::Captured(_))
    }

    #[inline]
    pub fn is_delimited(self) -> bool {
        matches!(self.kind, TokenKind::Parentheses | TokenKind::Brackets | TokenKind::Braces)
    }

    #[inline]
    pub fn is_block(self) -> bool {
        matches!(self.kind, TokenKind::Braces | TokenKind::Captured(FragmentKind::Block))
    }

    /// A word that is not a keyword.
    #[inline]
    pub fn is_identifier(self) -> bool {
        self.kind == TokenKind::Ident && !word::is_keyword(self.name)
    }

    /// Something that can stand between the `::` of a path.
    #[inline]
    pub fn is_segment(self) -> bool {
        self.is_identifier()
            || self.kind == TokenKind::DollarCrate
            || matches!(self.name, word::SELF | word::SELF_TYPE | word::SUPER | word::CRATE)
    }
}

/// Reading a slice of tokens tree by tree. No index is out of range.
pub trait TokenTrees: AsRef<[Token]> {
    #[inline]
    fn name(&self, index: usize) -> Name {
        self.at(index).name
    }

    #[inline]
    fn at(&self, index: usize) -> Token {
        *self.token(index)
    }

    #[inline]
    fn token(&self, index: usize) -> &Token {
        self.as_ref().get(index).unwrap_or(&Token::END)
    }

    /// The index after the tree that starts at `index`.
    #[inline]
    fn after(&self, index: usize) -> usize {
        let token = self.at(index);
        let inner = if token.is_group() { token.name.0 as usize } else { 0 };
        (index + 1 + inner).min(self.as_ref().len())
    }

    /// The contents of the group at `index`.
    #[inline]
    fn inside(&self, index: usize) -> &[Token] {
        self.between(index + 1, self.after(index))
    }

    #[inline]
    fn between(&self, start: usize, end: usize) -> &[Token] {
        self.as_ref().get(start..end.min(self.as_ref().len())).unwrap_or_default()
    }

    #[inline]
    fn onward(&self, start: usize) -> &[Token] {
        self.as_ref().get(start..).unwrap_or_default()
    }

    /// The first tree from `start` on that `wanted` accepts, else the length.
    #[inline]
    fn seek(&self, start: usize, wanted: impl Fn(Token) -> bool) -> usize {
        let mut index = start;
        while index < self.as_ref().len() && !wanted(self.as_ref()[index]) {
            index = self.after(index);
        }
        index.min(self.as_ref().len())
    }

    /// The parts between commas, without empty ones.
    fn comma_separated(&self) -> impl Iterator<Item = &[Token]> {
        let mut start = 0;
        let parts = std::iter::from_fn(move || {
            let end = self.seek(start, |token| token.name == word::COMMA);
            let part = self.as_ref().get(start..end);
            start = end + 1;
            part
        });
        parts.filter(|part| !part.is_empty())
    }

    /// The tokens without the invisible groups that surround all of them.
    fn uncaptured(&self) -> &[Token] {
        let mut tokens = self.as_ref();
        while matches!(tokens.at(0).kind, TokenKind::Captured(_)) && tokens.after(0) == tokens.len()
        {
            tokens = tokens.inside(0);
        }
        tokens
    }
}

impl TokenTrees for [Token] {}
