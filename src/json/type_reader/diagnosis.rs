//! Why a chain's type cannot be used, said at its `type` setting. The reader's own code is never shown.

use cargo_metadata::Target;
use cargo_metadata::diagnostic::Diagnostic;

use super::package::TypePackage;
use super::source_text::{defines_type, sources};
use crate::json::chain_set::RustType;
use crate::report::InputError;

/// rustc's codes for a name that it cannot find, and for one that it may not use.
const NOT_FOUND: [&str; 4] = ["E0412", "E0425", "E0432", "E0433"];
const PRIVATE: &str = "E0603";
const LACKS_TRAIT: &str = "E0277";

pub enum UnusableType {
    /// The setting names what is not there, which makes the chain invalid like any such setting.
    Missing(InputError),
    /// The type is there, and the command cannot do its job with it.
    OutOfReach(InputError),
}

pub struct Diagnosis<'a> {
    pub package: &'a TypePackage<'a>,
    pub rust_type: &'a RustType,
    pub chain_name: &'a str,
}

impl Diagnosis<'_> {
    pub fn no_library(&self) -> UnusableType {
        let name = &self.package.package.name;
        self.needs_test_helper(&format!(
            "the package `{name}` has no library from which the type could be imported"
        ))
    }

    /// From rustc's first error in the reader.
    pub fn of(&self, error: &Diagnostic) -> UnusableType {
        let (code, reason) = (error.code.as_ref().map_or("", |code| &code.code), &error.message);
        if code == PRIVATE {
            return self.needs_test_helper(reason);
        }
        if code == LACKS_TRAIT {
            let help = "the type needs serde's `Deserialize` and `Serialize`; if a feature turns \
                        them on, add it to the chain as `features = [\"NAME\"]`";
            return UnusableType::OutOfReach(self.error(reason).help(help));
        }
        if !NOT_FOUND.contains(&code) {
            let help = "write the type as another crate would, with its arguments, as in \
                        \"app::Page<app::Job>\", or name a public alias of it";
            return UnusableType::Missing(self.error(reason).help(help));
        }
        let name = self.type_name();
        let mut programs = self.package.package.targets.iter().filter(|target| target.is_bin());
        let defines_it = |program: &Target| {
            std::fs::read_to_string(&program.src_path).is_ok_and(|text| defines_type(&text, name))
        };
        if programs.any(defines_it) {
            return self.needs_test_helper(&format!("{reason}; it is defined in a binary"));
        }
        UnusableType::Missing(self.error(reason).help(self.help_to_find(error)))
    }

    fn help_to_find(&self, error: &Diagnostic) -> String {
        let (library, name) = (self.package.crate_name(), self.type_name());
        if !self.package.is_named_in(&self.rust_type.path) {
            return format!(
                "start with the name of the package's library, as in `{library}::{name}`"
            );
        }
        if error.children.iter().any(|note| note.message.contains("configured out")) {
            return "a `cfg` turns the type off; add the feature that it needs to the chain as \
                    `features = [\"NAME\"]`"
                .to_owned();
        }
        let suggestions = error.children.iter().flat_map(|help| &help.spans);
        let mut suggestions = suggestions.filter_map(|span| span.suggested_replacement.as_deref());
        match suggestions.find(|text| !text.is_empty()).map(str::trim) {
            Some(text) => {
                format!("did you mean `{}`?", text.trim_start_matches("use ").trim_matches(';'))
            }
            None if self.is_defined_somewhere() => {
                format!("give the path at which the library exports it. {}", self.test_helper())
            }
            None => format!("give the path of a public type of the library `{library}`"),
        }
    }

    /// Whether a module of the library, or of a binary beside it, has a type of that name.
    fn is_defined_somewhere(&self) -> bool {
        let mut texts =
            self.package.library().into_iter().flat_map(|it| sources(it.src_path.as_ref()));
        texts.any(|text| defines_type(&text, self.type_name()))
    }

    /// `Job` for `app::model::Job<u8>`.
    fn type_name(&self) -> &str {
        let path = self.rust_type.path.split('<').next().unwrap_or_default();
        path.rsplit("::").next().unwrap_or_default().trim()
    }

    fn needs_test_helper(&self, reason: &str) -> UnusableType {
        let help = format!("make the type public in a library. {}", self.test_helper());
        UnusableType::OutOfReach(self.error(reason).help(help))
    }

    fn test_helper(&self) -> String {
        format!(
            "To keep it private, write `test-only = true` in place of `type`, and put this in a test \
             beside it: `cargo_safe::testing::assert_chain!({}, \"Cargo.toml\", {:?});`",
            self.type_name(),
            self.chain_name
        )
    }

    fn error(&self, reason: &str) -> InputError {
        let message = format!("records cannot be read as `{}`: {reason}", self.rust_type.path);
        InputError::new(message, self.rust_type.location.clone())
    }
}
