//! Why a chain's type cannot be used, said at its setting. The code that was added to the crate is never shown.

use cargo_metadata::diagnostic::Diagnostic;

use super::package::crate_name;
use super::paths::{last_name, paths_in};
use super::plan::PackageSource;
use crate::json::chain_set::RustType;
use crate::report::text::short_list;
use crate::report::{InputError, Location};

/// rustc's codes for a name that it cannot find, and for one that it may not use.
const NOT_FOUND: [&str; 6] = ["E0412", "E0425", "E0432", "E0433", "E0573", "E0599"];
const PRIVATE: &str = "E0603";
const LACKS_TRAIT: [&str; 2] = ["E0277", "E0631"];
const FEATURE_HELP: &str =
    "name it in the chain's `features`, or beside `--type` with `--features`";

pub enum UnusableType {
    /// The setting names what is not there, which makes the chain invalid like any such setting.
    Missing(InputError),
    /// The type is there, and the command cannot do its job with it.
    OutOfReach(InputError),
    /// Its package does not compile.
    Unbuilt(String),
}

pub struct Diagnosis<'a> {
    pub source: &'a PackageSource<'a>,
    /// The position of the crate that was built.
    pub root: usize,
    pub rust_type: &'a RustType,
    /// Whether the error is about `read`, and not about `type`.
    pub is_loader: bool,
}

impl Diagnosis<'_> {
    /// From rustc's first error about the setting.
    pub fn of(&self, error: &Diagnostic) -> UnusableType {
        let code: &str = error.code.as_ref().map_or("", |code| &code.code);
        let problem: InputError = self.error(&error.message);
        let out_of_reach = |help: &str| UnusableType::OutOfReach(problem.clone().help(help));
        match code {
            _ if NOT_FOUND.contains(&code) => UnusableType::Missing(problem.help(self.help_to_find(error))),
            PRIVATE => out_of_reach(
                "give the path at which it is defined; the arguments of a type must be visible from one module",
            ),
            _ if self.is_loader => UnusableType::Missing(self.wrong_loader(&error.message)),
            _ if LACKS_TRAIT.contains(&code) => out_of_reach(&format!(
                "the type needs serde's `Deserialize`; if a feature turns that on, {FEATURE_HELP}"
            )),
            _ => UnusableType::Missing(problem.help(
                "write the type with its arguments, as in \"app::Page<app::Job>\", or name an alias of it",
            )),
        }
    }

    pub fn wrong_loader(&self, reason: &str) -> InputError {
        self.error(reason).help(format!(
            "`read` must take a `&str`, a `&[u8]` or a `serde_json::Value`, and return `{}` or a `Result` of it",
            self.rust_type.path
        ))
    }

    fn setting(&self) -> (&str, &Location) {
        match &self.rust_type.read {
            Some((path, location)) if self.is_loader => (path, location),
            _ => (&self.rust_type.path, &self.rust_type.location),
        }
    }

    fn crate_name(&self) -> String {
        crate_name(self.source.crates[self.root].0)
    }

    fn help_to_find(&self, error: &Diagnostic) -> String {
        let (code, own) = (self.setting().0, self.crate_name());
        let name: &str = last_name(code);
        let mut elsewhere: Vec<String> = self.source.namesakes(name);
        let is_turned_off: bool =
            error.children.iter().any(|it| it.message.contains("configured out"));
        if is_turned_off || elsewhere.iter().any(|path| path == code) {
            return format!("a `cfg` turns it off; if that is a feature, {FEATURE_HELP}");
        }
        if !paths_in(code).iter().any(|path| path.crate_name == own) {
            let example: String = elsewhere.pop().unwrap_or(format!("{own}::{name}"));
            return format!("start with the name of a library or a program, as in `{example}`");
        }
        if elsewhere.is_empty() {
            let definitions = self.source.crates.iter().flat_map(|(_, it)| &it.definitions);
            let alike = definitions.filter(|it| it.is_type != self.is_loader);
            let distances = alike.map(|it| (strsim::damerau_levenshtein(name, &it.name), &it.name));
            let nearest = distances.min().filter(|(distance, _)| *distance <= 1 + name.len() / 3);
            elsewhere.extend(nearest.into_iter().flat_map(|(_, name)| self.source.namesakes(name)));
        }
        match Vec::from_iter(elsewhere.iter().map(|path| format!("`{path}`"))).as_slice() {
            [] => {
                "give its path from the name of the crate, through private modules too".to_owned()
            }
            [path] => format!("did you mean {path}?"),
            paths => format!("the package has {}", short_list(paths, 5)),
        }
    }

    fn error(&self, reason: &str) -> InputError {
        let ((code, location), own) = (self.setting(), self.crate_name());
        let reason: String = (reason.replace("the crate root", &format!("crate `{own}`")))
            .replace("`crate::", &format!("`{own}::"))
            .replace("`self::", "`");
        let how: &str = if self.is_loader { "by" } else { "as" };
        InputError::new(
            format!("records cannot be read {how} `{code}`: {reason}"),
            location.clone(),
        )
    }
}
