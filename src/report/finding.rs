//! One thing that a check has to say.

use serde::Serialize;

use super::{Code, Location, Suggestion};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Level {
    Note,
    Warning,
    Error,
}

impl Level {
    pub fn name(self) -> &'static str {
        match self {
            Level::Note => "note",
            Level::Warning => "warning",
            Level::Error => "error",
        }
    }
}

/// What a finding about targets rests on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Evidence {
    Declaration,
    Source,
    Compiler,
}

/// Every text here is raw, and the renderers escape it. All but `output` are one line.
///
/// The fields are those of its JSON line, and so a promise: they are added, never changed.
#[derive(Clone, Debug, Serialize)]
pub struct Finding {
    /// The level before the user's lint settings apply.
    pub level: Level,
    pub code: Code,
    pub message: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub help: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub evidence: Option<Evidence>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub lint: Option<String>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub symbols: Vec<String>,
    /// The change that `help` tells of, if it was tried in full.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub advice: Option<Suggestion>,
    /// What the compiler or a build script printed.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub output: Option<String>,
    #[serde(flatten)]
    pub location: Option<Location>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub package: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub dependency: Option<String>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub path: Vec<String>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub targets: Vec<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub chain: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub pointer: Option<String>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub notes: Vec<String>,
    /// Further places that explain it, such as a dependency's own line.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub related: Vec<Location>,
    /// Another finding names this one's package, so the readable report only counts it.
    #[serde(skip)]
    pub is_consequence: bool,
}

impl Finding {
    pub fn new(code: Code, message: impl Into<String>) -> Self {
        Finding {
            code,
            level: code.default_level(),
            message: message.into(),
            location: None,
            related: Vec::new(),
            notes: Vec::new(),
            help: None,
            advice: None,
            evidence: None,
            lint: None,
            symbols: Vec::new(),
            output: None,
            package: None,
            dependency: None,
            path: Vec::new(),
            targets: Vec::new(),
            chain: None,
            pointer: None,
            is_consequence: false,
        }
    }

    pub fn at(mut self, location: impl Into<Option<Location>>) -> Self {
        self.location = location.into();
        self
    }

    pub fn note(mut self, note: impl Into<String>) -> Self {
        self.notes.push(note.into());
        self
    }

    pub fn help(mut self, help: impl Into<String>) -> Self {
        self.help = Some(help.into());
        self
    }

    /// The message, notes and help as lines, for formats that take one text.
    pub(super) fn full_text(&self, root: &std::path::Path) -> Vec<String> {
        let related = self.related.iter().map(|place| {
            let label = place.label.as_deref().unwrap_or("see");
            format!("{label}: {}", place.position(root))
        });
        std::iter::once(self.message.clone())
            .chain(related)
            .chain(self.output.iter().flat_map(|output| output.lines().map(str::to_owned)))
            .chain(self.notes.iter().map(|note| format!("note: {note}")))
            .chain(self.help.iter().map(|help| format!("help: {help}")))
            .collect()
    }
}
