//! A chain's `type`: the Rust type that reads its records.

use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use crate::json::value::Pointer;
use crate::report::Location;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct RustType {
    /// As another crate would write it: `app::model::Job`.
    pub path: String,
    pub location: Location,
    /// The features that its package is built with, beyond the default ones.
    pub features: Vec<(String, Location)>,
    /// The fields that it gives up on purpose.
    pub drops: Vec<Pointer>,
    /// Whether it is given records without tags. Those generated from the type's own schema have none.
    pub reads_payloads: bool,
    /// Set once it is built.
    pub program: Option<TypeReaderProgram>,
}

/// A type reader that is ready to run.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct TypeReaderProgram {
    pub executable: PathBuf,
    /// It runs here, as the package's tests do.
    pub package_folder: PathBuf,
    pub workspace_root: PathBuf,
    /// Words from the package's source, which `dropped-field` tries as values.
    pub literals: Vec<String>,
    /// What schemars says of the type, as JSON text.
    pub schema: Option<String>,
}

impl RustType {
    /// Whether `text` has only the characters of a type, and its brackets match. rustc says the rest.
    pub fn is_well_formed(text: &str) -> bool {
        let mut open: Vec<char> = Vec::new();
        let is_valid = |c: char| match c {
            '<' | '(' | '[' => {
                open.push(c);
                true
            }
            '>' => open.pop() == Some('<'),
            ')' => open.pop() == Some('('),
            ']' => open.pop() == Some('['),
            ',' | ';' | ' ' | '\'' | '&' => !open.is_empty(),
            _ => c.is_alphanumeric() || "_:#".contains(c),
        };
        let has_single_colon = text.replace("::", "").contains(':') || text.ends_with(':');
        text.chars().all(is_valid) && open.is_empty() && !text.is_empty() && !has_single_colon
    }
}
