//! The reason why a crate cannot compile, with the line that shows it.

use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use crate::report::Location;

/// Why a crate cannot compile. Where several hold, the first is the one to act on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub enum ProofKind {
    NeedsStd,
    CompileError,
    ScriptFails,
    /// A part of the standard library that belongs to other systems or processors.
    StdItem,
    Linking,
    ConfiguredOut,
    DependencyItem,
    Atomics,
    Architecture,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Proof {
    pub kind: ProofKind,
    /// What goes wrong, as a clause that follows "because".
    pub reason: String,
    /// The crate's own words, where it stops the build on purpose.
    pub message: Option<String>,
    /// The crate's own line, labelled.
    pub place: Location,
    /// A line that explains it, such as a definition that is configured out.
    pub related: Option<Location>,
    /// The root file of the dependency that lacks the item. If that one cannot compile either,
    /// this proof is only a consequence.
    pub lacking: Option<PathBuf>,
}

/// A crate's own message, on one line and of a length to quote.
pub fn quoted_message(message: &str) -> String {
    const LONGEST: usize = 300;
    let line = message.split_whitespace().collect::<Vec<_>>().join(" ");
    let kept = &line[..line.floor_char_boundary(LONGEST)];
    format!("\"{kept}{}\"", if kept.len() < line.len() { "..." } else { "" })
}
