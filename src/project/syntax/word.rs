//! The names of keywords and punctuation.

use super::Name;

macro_rules! words {
    ($($constant:ident $text:literal)*) => {
        $(pub const $constant: Name = Name::of($text);)*
    };
}

/// The names of these texts, as a constant slice.
macro_rules! names {
    ($($text:literal)*) => {
        const { &[$($crate::project::syntax::Name::of($text)),*] }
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

/// Each keyword at the slot of its name. The lexer's users ask about nearly every token.
#[rustfmt::skip]
static KEYWORDS: [Name; SLOTS] = by_slot(&[
    AS, BREAK, CONST, CONTINUE, CRATE, ELSE, ENUM, EXTERN, FALSE, FN, FOR, IF, IMPL, IN, LET, LOOP,
    MATCH, MOD, MOVE, MUT, PUB, REF, RETURN, SELF, STATIC, STRUCT, SUPER, TRAIT, TRUE, TYPE, UNSAFE,
    USE, WHERE, WHILE, SELF_TYPE, UNDERSCORE,
]);
const SLOTS: usize = 256;

const fn slot(name: Name) -> usize {
    (name.0 >> 41) as usize % SLOTS
}

const fn by_slot(mut names: &[Name]) -> [Name; SLOTS] {
    // A free slot holds a name that belongs elsewhere.
    let mut table = [Name(0); SLOTS];
    table[0] = Name(u64::MAX);
    while let [name, rest @ ..] = names {
        assert!(slot(table[slot(*name)]) != slot(*name), "two keywords share a slot");
        (table[slot(*name)], names) = (*name, rest);
    }
    table
}

/// Whether no edition lets this word name anything.
#[inline]
pub fn is_keyword(name: Name) -> bool {
    KEYWORDS[slot(name)] == name
}

/// Whether this word is a keyword in some places or editions only.
pub fn is_weak_keyword(name: Name) -> bool {
    matches!(name, ASYNC | AUTO | AWAIT | DEFAULT | DYN | GEN | RAW | SAFE | TRY | UNION | YIELD)
}
