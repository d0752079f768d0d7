//! What a worker has to say about a record, before it becomes a finding.

use std::path::Path;

use serde::{Deserialize, Serialize};

use super::catalog::{At, Chain};
use super::json::{Pointer, SyntaxError};
use crate::report::{Code, Finding, InputError, Location};

/// A piece of work on a record, any of which can run away.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub enum Stage {
    /// Parsing, generating or writing a record of this chain.
    Text(usize),
    Schema(At),
    /// The step that leads up to this version.
    Migrate(At),
    /// The step that leads down to this version.
    Reverse(At),
    /// Trying out records that nobody wrote. Whatever happens to them is no finding.
    Probe,
}

impl Stage {
    /// The subject of a sentence.
    pub fn title(self, chains: &[Chain]) -> String {
        match self {
            Stage::Text(_) | Stage::Probe => "handling the record".to_owned(),
            Stage::Schema(at) => format!("the schema of {}", at.title(chains)),
            Stage::Migrate(at) => format!("`migrate` to {}", at.title(chains)),
            Stage::Reverse(at) => format!("`reverse` to {}", at.title(chains)),
        }
    }

    pub fn chain(self) -> Option<usize> {
        match self {
            Stage::Text(chain) => Some(chain),
            Stage::Schema(at) | Stage::Migrate(at) | Stage::Reverse(at) => Some(at.chain),
            Stage::Probe => None,
        }
    }

    /// The code of a record that fails here.
    pub fn code(self) -> Code {
        match self {
            Stage::Text(_) | Stage::Probe => Code::InvalidJson,
            Stage::Schema(_) => Code::SchemaMismatch,
            Stage::Migrate(_) | Stage::Reverse(_) => Code::MigrationFailed,
        }
    }

    /// The setting that gives this stage its work, if there is one.
    pub fn setting(self, chains: &[Chain]) -> Option<&Location> {
        match self {
            Stage::Text(_) | Stage::Probe => None,
            Stage::Schema(at) => at.of(chains).schema.as_ref().map(|(_, place)| place),
            Stage::Migrate(at) => at.of(chains).migrate.as_ref().map(|script| &script.place),
            Stage::Reverse(at) => at.of(chains).reverse.as_ref().map(|script| &script.place),
        }
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Fault {
    #[serde(with = "by_name")]
    pub code: Code,
    pub message: String,
    pub notes: Vec<String>,
    pub help: Option<String>,
    /// The value at fault, which may lie in the result of a step.
    pub pointer: Option<Pointer>,
    /// The step at fault.
    pub step: Option<Stage>,
    /// The value to point at in the record's text.
    #[serde(skip)]
    pub mark: Pointer,
    /// A worker is not told the names of files with records, and leaves `file` empty for them.
    pub location: Option<Location>,
}

impl Fault {
    pub fn new(code: Code, message: impl Into<String>) -> Fault {
        Fault {
            code,
            message: message.into(),
            notes: Vec::new(),
            help: None,
            pointer: None,
            step: None,
            mark: Pointer::default(),
            location: None,
        }
    }

    /// About the value at `path` in the record.
    pub fn about(self, path: Pointer) -> Fault {
        Fault { pointer: Some(path.clone()), mark: path, ..self }
    }

    pub fn help(self, help: impl Into<String>) -> Fault {
        Fault { help: Some(help.into()), ..self }
    }

    pub fn of_syntax(error: &SyntaxError) -> Fault {
        let code =
            if error.repeated_key.is_some() { Code::DuplicateKey } else { Code::InvalidJson };
        let fault = Fault::new(code, &error.message);
        Fault { help: error.help.clone(), pointer: error.repeated_key.clone(), ..fault }
    }

    pub fn of_flaw(flaw: InputError) -> Fault {
        let fault = Fault::new(Code::InvalidChain, flaw.message);
        Fault { help: flaw.help, location: Some(*flaw.location), ..fault }
    }

    /// Names the file of the record that the fault is about.
    pub fn name_file(&mut self, file: &Path) {
        if let Some(place) = self.location.as_mut().filter(|place| place.file == Path::new("")) {
            place.file = file.to_owned();
        }
    }

    /// Whether both are one fault on two records.
    pub fn same_cause(&self, other: &Fault) -> bool {
        let keys = |fault: &Fault| -> Vec<String> {
            let parts = fault.pointer.iter().flat_map(|pointer| &pointer.0);
            parts.filter(|part| part.parse::<usize>().is_err()).cloned().collect()
        };
        (self.code, self.step, keys(self)) == (other.code, other.step, keys(other))
    }

    /// As a finding about `chain`. A fault with no place of its own is shown at its step.
    pub fn into_finding(self, chains: &[Chain], chain: usize) -> Finding {
        let step = self.step.and_then(|step| step.setting(chains)).cloned();
        let (location, related) = match self.location {
            Some(location) => (Some(location), step.map(|step| step.labelled("this step"))),
            None => (step, None),
        };
        Finding {
            location,
            related: Vec::from_iter(related),
            notes: self.notes,
            help: self.help,
            pointer: self.pointer.as_ref().map(Pointer::to_string),
            ..chains[chain].finding(self.code, self.message)
        }
    }
}

mod by_name {
    use serde::{Deserialize as _, Deserializer, Serializer};

    use crate::report::Code;

    pub fn serialize<S: Serializer>(code: &Code, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(code.name())
    }

    pub fn deserialize<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Code, D::Error> {
        Code::named(<&str>::deserialize(deserializer)?).map_err(serde::de::Error::custom)
    }
}
