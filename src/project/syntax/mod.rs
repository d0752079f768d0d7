//! Rust source as flat token trees, and just enough grammar to find where things begin and end.
//!
//! A full parser is too slow for the generated bindings that real lock files hold, recurses without
//! bound, and refuses a whole file for one piece of newer syntax.

pub mod attribute;
pub mod impl_header;
pub mod item;
pub mod lexer;
pub mod path;
pub mod skim;
mod token;
pub mod word;

pub use token::{BytePos, FragmentKind, Name, Token, TokenFlags, TokenKind, TokenTrees};
