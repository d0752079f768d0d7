//! A chain's `type`: the Rust type that reads its records.

use std::ffi::OsString;
use std::fmt;
use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use crate::json::value::Pointer;
use crate::report::{InputError, Location};

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct RustType {
    /// From the name of a library or a program: `app::model::Job`.
    pub path: String,
    pub location: Location,
    /// The program's own loader, which reads records in serde_json's place.
    pub read: Option<(String, Location)>,
    /// The features that its package is built with, beyond the default ones.
    pub features: Vec<(String, Location)>,
    pub default_features: bool,
    /// Whether these are today's settings, for a release that had none.
    pub is_assumed: bool,
    /// The fields that it gives up on purpose.
    pub drops: Vec<Pointer>,
    /// The breaking changes that are made on purpose.
    pub breaks: Vec<Break>,
    /// Whether it is given records without tags. Those generated from the type's own schema have none.
    pub reads_payloads: bool,
    /// Set once it is built.
    pub program: Option<TypeReaderProgram>,
}

/// Tells one breaking change from all others. The settings spell it "Dark at /theme".
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Break {
    /// The variant or the kind of value that is no longer read as it was.
    pub what: String,
    pub pattern: Pointer,
}

impl Break {
    /// The `what` of a field that is dropped, which `drops` accepts.
    pub const DROPPED: &str = "\0";

    pub fn parse(text: &str) -> Option<Break> {
        let (what, pattern) =
            text.find(" at /").map_or((text, ""), |at| (&text[..at], &text[at + " at ".len()..]));
        Some(Break { what: what.to_owned(), pattern: Pointer::parse(pattern)? })
    }

    /// A `*` in this one's pattern stands for any key.
    pub fn covers(&self, other: &Break) -> bool {
        self.what == other.what
            && self.pattern.0.len() == other.pattern.0.len()
            && self.pattern.covers(&other.pattern.0)
    }
}

impl fmt::Display for Break {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let at: &str = if self.pattern.0.is_empty() { "" } else { " at " };
        write!(f, "{}{at}{}", self.what, self.pattern)
    }
}

/// A type reader that is ready to run.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct TypeReaderProgram {
    pub executable: PathBuf,
    /// Of the chain, among those that share the executable.
    pub position: usize,
    pub environment: Vec<(String, OsString)>,
    /// It runs here, as the package's tests do.
    pub package_folder: PathBuf,
    pub workspace_root: PathBuf,
    /// The root file of its crate, and then of each library in it.
    pub crate_roots: Vec<PathBuf>,
    /// Words from the package's source, which `dropped-field` tries as values.
    pub literals: Vec<String>,
    /// What schemars says of the type, as JSON text.
    pub schema: Option<String>,
    /// Whether the type has `Serialize`. If not, a record is its own result.
    pub can_write: bool,
    /// Whether it has `Debug`.
    pub can_dump: bool,
}

impl RustType {
    pub fn new(path: &str, location: Location) -> RustType {
        let path: String = path.trim().to_owned();
        RustType { path, location, default_features: true, ..RustType::default() }
    }

    /// What a record is given to: the loader, or else the type.
    pub fn entry(&self) -> &str {
        self.read.as_ref().map_or(&self.path, |(path, _)| path)
    }

    pub fn accepts(&self, cause: &Break) -> bool {
        self.breaks.iter().any(|accepted| accepted.covers(cause))
    }

    /// Fails unless the type can write, which `purpose` needs.
    pub fn need_writing(&self, purpose: &str) -> anyhow::Result<()> {
        let message: String = format!(
            "{purpose} needs what `{}` writes, and the type lacks serde's `Serialize`",
            self.path
        );
        if self.can_write() {
            Ok(())
        } else {
            Err(InputError::new(message, self.location.clone()).into())
        }
    }

    pub fn can_write(&self) -> bool {
        self.program.as_ref().is_none_or(|program| program.can_write)
    }

    pub fn can_dump(&self) -> bool {
        self.program.as_ref().is_none_or(|program| program.can_dump)
    }

    pub fn malformed_paths(&self) -> Vec<InputError> {
        let loader =
            self.read.iter().map(|(path, place)| (path, place, "function", "app::model::load"));
        let paths =
            [(&self.path, &self.location, "type", "app::model::Job")].into_iter().chain(loader);
        let error = |(path, place, kind, example): (&String, &Location, &str, &str)| {
            let help: String = match path.replace('-', "_") {
                path if RustType::is_well_formed(&path) => format!("did you mean `{path}`?"),
                _ => format!("write the path of the {kind}, as in \"{example}\""),
            };
            InputError::new(format!("`{path}` is not a Rust {kind}"), place.clone()).help(help)
        };
        paths.filter(|it| !RustType::is_well_formed(it.0)).map(error).collect()
    }

    /// Whether `text` has only the characters of a type, and its brackets match. rustc says the rest.
    fn is_well_formed(text: &str) -> bool {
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
