//! What a worker has to say about a record, before it becomes a finding.

use serde::{Deserialize, Serialize};

use super::chain_set::{Break, ChainId, Chains, JqSource, VersionRef};
use super::value::{Pointer, brief};
use crate::report::text::short_list;
use crate::report::{Code, Finding, InputError, Location};

/// A piece of work on a record, any of which can crash or never end.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub enum Stage {
    /// Parsing, generating or writing a record of this chain.
    Text(ChainId),
    Schema(VersionRef),
    /// The step that leads up to this version.
    Migrate(VersionRef),
    /// The step that leads down to this version.
    Reverse(VersionRef),
    /// Waiting for the Rust type of this chain, whose reader keeps its own time.
    Type(ChainId),
    /// Trying out records that nobody wrote. Whatever happens to them is no finding.
    Probe,
}

impl Stage {
    /// The subject of a sentence.
    pub fn title(self, chains: &Chains) -> String {
        match self {
            Stage::Text(_) | Stage::Probe => "reading or writing the record".to_owned(),
            Stage::Type(chain) => {
                format!("`{}`", chains[chain].rust_type.as_ref().map_or("type", |it| &it.path))
            }
            Stage::Schema(version_ref) => format!("the schema of {}", version_ref.title(chains)),
            Stage::Migrate(version_ref) => format!("`migrate` to {}", version_ref.title(chains)),
            Stage::Reverse(version_ref) => format!("`reverse` to {}", version_ref.title(chains)),
        }
    }

    pub fn chain(self) -> Option<ChainId> {
        match self {
            Stage::Text(chain) | Stage::Type(chain) => Some(chain),
            Stage::Schema(version_ref)
            | Stage::Migrate(version_ref)
            | Stage::Reverse(version_ref) => Some(version_ref.chain),
            Stage::Probe => None,
        }
    }

    /// The code of a record that fails here.
    pub fn code(self) -> Code {
        match self {
            Stage::Text(_) | Stage::Probe => Code::InvalidJson,
            Stage::Type(_) => Code::RejectedByType,
            Stage::Schema(_) => Code::SchemaMismatch,
            Stage::Migrate(_) | Stage::Reverse(_) => Code::MigrationFailed,
        }
    }

    /// The setting that gives this stage its work, if there is one.
    pub fn setting(self, chains: &Chains) -> Option<&Location> {
        match self {
            Stage::Type(chain) => chains[chain].rust_type.as_ref().map(|it| &it.location),
            Stage::Schema(version_ref) => {
                version_ref.get(chains).schema.as_ref().map(|(_, location)| location)
            }
            _ => self.script(chains).map(|script| &script.location),
        }
    }

    pub fn script(self, chains: &Chains) -> Option<&JqSource> {
        match self {
            Stage::Migrate(version_ref) => version_ref.get(chains).migrate.as_ref(),
            Stage::Reverse(version_ref) => version_ref.get(chains).reverse.as_ref(),
            _ => None,
        }
    }

    /// The stages of a chain that have something to compile.
    pub fn compiled(chains: &Chains, chain: ChainId) -> impl Iterator<Item = Stage> {
        let versions =
            chains[chain].versions.keys().map(move |version| VersionRef { chain, version });
        (versions.flat_map(|it| [Stage::Schema(it), Stage::Migrate(it), Stage::Reverse(it)]))
            .filter(|stage| stage.setting(chains).is_some())
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Problem {
    pub code: Code,
    pub message: String,
    pub notes: Vec<String>,
    pub help: Option<String>,
    /// The value at fault, which may lie in the result of a step.
    pub pointer: Option<Pointer>,
    /// The step at fault.
    pub step: Option<Stage>,
    /// What the settings call it, if it is a break or a loss that they can accept.
    pub cause: Option<Break>,
    /// The other places of the same field, where it has that break too.
    pub elsewhere: Vec<Pointer>,
    /// The value to point at in the record's text.
    #[serde(skip)]
    pub highlight: Pointer,
    /// A worker is not told the names of files with records, and leaves `file` empty for them.
    pub location: Option<Location>,
}

impl Problem {
    pub fn new(code: Code, message: impl Into<String>) -> Problem {
        Problem {
            code,
            message: message.into(),
            notes: Vec::new(),
            help: None,
            pointer: None,
            step: None,
            cause: None,
            elsewhere: Vec::new(),
            highlight: Pointer::default(),
            location: None,
        }
    }

    /// About the value at `path` in the record.
    pub fn about(self, path: Pointer) -> Problem {
        Problem { pointer: Some(path.clone()), highlight: path, ..self }
    }

    pub fn help(self, help: impl Into<String>) -> Problem {
        Problem { help: Some(help.into()), ..self }
    }

    pub fn from_input_error(error: InputError) -> Problem {
        let problem = Problem::new(Code::InvalidChain, error.message);
        Problem { help: error.help, location: Some(*error.location), ..problem }
    }

    /// Whether both are one problem on two records.
    pub fn same_cause(&self, other: &Problem) -> bool {
        let keys = |problem: &Problem| -> Vec<String> {
            let parts = problem.pointer.iter().flat_map(|pointer| &pointer.0);
            parts.filter(|part| part.parse::<usize>().is_err()).cloned().collect()
        };
        (self.code, self.step, keys(self)) == (other.code, other.step, keys(other))
    }

    /// As a finding about `chain`. A problem with no place of its own is shown at its step.
    pub fn into_finding(self, chains: &Chains, chain: ChainId) -> Finding {
        let step = self.step.and_then(|step| step.setting(chains)).cloned();
        let (location, related) = match self.location {
            // The message names the type, and its setting would add nothing.
            Some(location) if matches!(self.step, Some(Stage::Type(_))) => (Some(location), None),
            Some(location) => (Some(location), step.map(|step| step.labelled("this step"))),
            None => (step, None),
        };
        let mut notes: Vec<String> = self.notes;
        let places: Vec<String> =
            self.elsewhere.iter().map(|it| format!("`{}`", brief(it))).collect();
        notes.splice(
            ..0,
            (!places.is_empty())
                .then(|| format!("the same field is at {}", short_list(&places, 3))),
        );
        Finding {
            location,
            related: Vec::from_iter(related),
            notes,
            help: self.help,
            pointer: self.pointer.as_ref().map(Pointer::to_string),
            ..chains[chain].finding(self.code, self.message)
        }
    }
}
