//! The names of keywords and punctuation.

use super::Name;

macro_rules! words {
    ($($constant:ident $text:literal)*) => {
        $(pub const $constant: Name = Name::of($text);)*
    };
}

/// The [`Names`] of these texts.
macro_rules! names {
    ($($text:literal)*) => {
        &const {
            $crate::project::syntax::word::NameSet::new(&[$($crate::project::syntax::Name::of($text)),*])
        }
    };
}
pub(crate) use names;

words! {
    AS "as"  BREAK "break"  CONST "const"  CONTINUE "continue"  CRATE "crate"  ELSE "else"
    ENUM "enum"  EXTERN "extern"  FALSE "false"  FN "fn"  FOR "for"  IF "if"  IMPL "impl"
    IN "in"  LET "let"  LOOP "loop"  MATCH "match"  MOD "mod"  MOVE "move"  MUT "mut"  PUB "pub"
    REF "ref"  RETURN "return"  SELF "self"  STATIC "static"  STRUCT "struct"  SUPER "super"
    TRAIT "trait"  TRUE "true"  TYPE "type"  UNSAFE "unsafe"  USE "use"  WHERE "where"
    WHILE "while"

    ASYNC "async"  AUTO "auto"  AWAIT "await"  CFG "cfg"  CFG_ATTR "cfg_attr"  CORE "core"
    DEFAULT "default"  DOC "doc"  DYN "dyn"  GEN "gen"  MACRO_RULES "macro_rules"
    RAW "raw"  SAFE "safe"  STD "std"  TRY "try"  UNION "union"  YIELD "yield"

    AMPERSAND "&"  AND "&&"  ARROW "->"  AT "@"  BANG "!"  BAR "|"  COLON ":"  COMMA ","
    DOLLAR "$"  DOT "."  EQUALS "="  FAT_ARROW "=>"  GREATER ">"  HASH "#"  LESS "<"  MINUS "-"
    OR "||"  PATH "::"  PLUS "+"  QUESTION "?"  RANGE ".."  RANGE_INCLUSIVE "..="  SEMICOLON ";"
    STAR "*"  UNDERSCORE "_"  SELF_TYPE "Self"
}

pub type Names = &'static NameSet;

/// A few constant names. Nearly every token is looked up in some of these, and so they are hashed.
pub struct NameSet([Name; SLOTS]);

const SLOTS: usize = 512;

impl NameSet {
    pub const fn new(mut names: &[Name]) -> NameSet {
        assert!(names.len() < SLOTS);
        let mut slots = [Name(0); SLOTS];
        while let [name, rest @ ..] = names {
            let mut at: usize = slot(*name);
            while slots[at].0 != 0 {
                at = (at + 1) % SLOTS;
            }
            (slots[at], names) = (*name, rest);
        }
        NameSet(slots)
    }

    #[inline]
    pub fn contains(&self, name: &Name) -> bool {
        let mut at: usize = slot(*name);
        while self.0[at] != Name(0) {
            if self.0[at] == *name {
                return true;
            }
            at = (at + 1) % SLOTS;
        }
        false
    }
}

#[inline]
const fn slot(name: Name) -> usize {
    (name.0 >> 40) as usize % SLOTS
}

/// Whether no edition lets this word name anything.
#[inline]
pub fn is_keyword(name: Name) -> bool {
    #[rustfmt::skip]
    static KEYWORDS: NameSet = NameSet::new(&[
        AS, BREAK, CONST, CONTINUE, CRATE, ELSE, ENUM, EXTERN, FALSE, FN, FOR, IF, IMPL, IN, LET,
        LOOP, MATCH, MOD, MOVE, MUT, PUB, REF, RETURN, SELF, STATIC, STRUCT, SUPER, TRAIT, TRUE,
        TYPE, UNSAFE, USE, WHERE, WHILE, SELF_TYPE, UNDERSCORE,
    ]);
    KEYWORDS.contains(&name)
}

/// Whether this word is a keyword in some places or editions only.
#[inline]
pub fn is_weak_keyword(name: Name) -> bool {
    matches!(name, ASYNC | AUTO | AWAIT | DEFAULT | DYN | GEN | RAW | SAFE | TRY | UNION | YIELD)
}
