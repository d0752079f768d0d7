//! JSON values that keep every digit and the order of their keys, and their text.
//!
//! One representation serves the parser, the schemas and the migrations, so a record is never
//! converted. Unlike jaq's own it holds nothing but JSON, and deleting a key moves no other.

mod difference;
pub mod number;
mod object;
mod parse;
mod pointer;
mod rewrite;
mod scan;
mod syntax_error;
mod tree;
mod write;

pub use difference::{Difference, ResultVariation, Side};
pub use object::Object;
pub use parse::{parse, parse_leniently, parse_with_repeats};
pub use pointer::{ANY, Pointer};
pub use rewrite::rewrite;
pub use scan::{ValueScanner, locate};
pub use syntax_error::SyntaxError;
pub use tree::{Text, Value};
pub use write::{TextStyle, brief, cut_short, shown};

/// The deepest nesting of arrays and objects in a record.
pub const MAX_DEPTH: usize = 1000;
/// The largest record.
pub const MAX_BYTES: usize = 128 << 20;
