//! One thing that a check has to say.

use super::{Code, Location, Suggestion};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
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
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Evidence {
    Declaration,
    Source,
    Compiler,
}

/// Every text here is raw, and the renderers escape it. All but `output` are one line.
#[derive(Clone, Debug)]
pub struct Finding {
    pub code: Code,
    /// The level before the user's lint settings apply.
    pub level: Level,
    pub message: String,
    pub location: Option<Location>,
    /// Further places that explain it, such as a dependency's own line.
    pub related: Vec<Location>,
    pub notes: Vec<String>,
    pub help: Option<String>,
    /// The change that `help` tells of, if it was tried in full.
    pub advice: Option<Suggestion>,
    pub evidence: Option<Evidence>,
    /// What the compiler or a build script printed.
    pub output: Option<String>,
    pub package: Option<String>,
    pub dependency: Option<String>,
    pub path: Vec<String>,
    pub targets: Vec<String>,
    pub chain: Option<String>,
    pub pointer: Option<String>,
    /// Another finding names this one's package, so the readable report only counts it.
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
