//! A cause in words: the headline, the places that show it, the notes that explain it, and what the
//! user can do by hand. Where `fix` has tried a change that works, that takes the place of the last.

use super::{Wording, quoted_names};
use crate::project::graph::{CompileKind, CrateIndex, CrateKind};
use crate::project::platform::MissingLinking;
use crate::project::workspace::DeclarationOrigin;
use crate::project::workspace::document::Document;
use crate::report::text::{count, short_list};
use crate::report::{Finding, Level, Location};
use crate::targets::check::finding::{Cause, RunTimePanics, SiblingFeature, SourceFailure};
use crate::targets::source::Proof;

impl Wording<'_> {
    pub fn cause(&self) -> Finding {
        let Wording { culprit, targets, .. } = self;
        match &self.finding.cause {
            Cause::Declaration(kind) => {
                self.declared(*kind, "does not support").help(self.for_declaration(*kind))
            }
            Cause::UnknownVersion(kind) => {
                self.declared(*kind, "supports only some versions of").help(match kind {
                    CompileKind::Host => "the version of the host's system cannot be checked, so make sure that yours is supported",
                    _ => "add the version to the triple in `--target`, or set it in the `aliases` setting",
                })
            }
            Cause::RfcRules(_) => self.by_rfc_rules(),
            Cause::Source(failure) => self.source(failure),
            Cause::Compiler(failure) => self.compiler(failure),
            Cause::Symbols(all) => self.symbols(all),
            Cause::Unverified(build) => self.unverified(build),
            Cause::Guess(guess) => self.guess(guess),
            Cause::CrateTypes(missing) => self.crate_types(*missing),
            Cause::Panics(panics) => self.panics(panics),
            Cause::EmptyCrate(gate) => {
                let message = format!("`{culprit}` compiles to nothing for {targets}");
                self.report(message, [gate.clone().labelled("this is false there")]).help(format!(
                    "move `{culprit}` under a `[target]` table, or turn on what its `cfg` asks for"
                ))
            }
        }
    }

    fn declared(&self, kind: CompileKind, lacks: &str) -> Finding {
        let Wording { member, culprit, targets, .. } = self;
        let message = match kind {
            CompileKind::Host => {
                format!("`{culprit}` runs at build time and {lacks} the host {targets}")
            }
            _ => format!("`{member}` depends on `{culprit}`, which {lacks} {targets}"),
        };
        self.report(message, self.declaration_place())
    }

    fn by_rfc_rules(&self) -> Finding {
        let Wording { member, culprit, .. } = self;
        let mut report =
            self.declared(CompileKind::Target, "by the RFC's rules is not known to support");
        if self.scope.declaration(self.finding.route.path.start()).is_none() {
            report.notes.push(format!(
                "`{member}` has no `supported-targets`, so it counts as supporting every target"
            ));
        }
        report.help(format!(
            "each entry in the `supported-targets` of `{member}` must repeat every condition of one entry of `{culprit}`"
        ))
    }

    fn crate_types(&self, missing: MissingLinking) -> Finding {
        let (Wording { member, culprit, targets, .. }, give_up) = (self, self.give_up_target());
        let (message, help) = match self.finding.is_about_member() {
            true => (
                format!("the library of `{culprit}` cannot be linked for {targets}"),
                format!(
                    "add \"rlib\" or \"staticlib\" to the `crate-type` of `{culprit}`, or {give_up}"
                ),
            ),
            false => (
                format!("`{member}` depends on `{culprit}`, which cannot be linked for {targets}"),
                self.for_dependency(),
            ),
        };
        let (why, help) = match missing {
            MissingLinking::StaticRuntime => (
                "the C runtime is linked statically there, which rules out dynamic libraries",
                format!(
                    "add `-C target-feature=-crt-static` to the rustflags for that target, or {give_up}"
                ),
            ),
            MissingLinking::NoDynamicLibraries => {
                ("rustc cannot make this kind of dynamic library for that target", help)
            }
        };
        let report = self.report(message, self.crate_type_place()).note(why);
        report.note("`cargo check` passes, but `cargo build` refuses to start").help(help)
    }

    fn panics(&self, RunTimePanics { calls, other_packages }: &RunTimePanics) -> Finding {
        let Wording { culprit, targets, .. } = self;
        let paths: Vec<String> = calls.iter().map(|call| format!("`{}`", call.function)).collect();
        let functions = short_list(&paths, paths.len());
        let message = format!("`{culprit}` calls {functions}, which can only panic on {targets}");
        // A dependency is shown with one call, to keep its note short.
        let (shown, help) = match self.finding.is_about_member() {
            true => (
                calls.len(),
                "put the call under a `cfg`; on that target, clocks and threads must come from the browser or runtime",
            ),
            false => (1, "this matters only if your program reaches such a call on that target"),
        };
        let label = "this compiles, and panics when it runs";
        let places = calls.iter().take(shown).map(|call| call.place.clone().labelled(label));
        let mut report = self.report(message, places).help(help);
        if !other_packages.is_empty() {
            let names = short_list(&quoted_names(self.scope, other_packages), 6);
            report.notes.push(format!("there are such calls in {names} too (`-v` shows them)"));
        }
        report
    }

    pub(super) fn needs_sibling(&self) -> Option<String> {
        let (Wording { member, targets, .. }, siblings) = (self, &self.finding.sibling_features);
        let SiblingFeature { package, feature, .. } = siblings.first()?;
        let package = &self.scope.graph.packages[*package];
        let (feature, owner) = (&package.features[*feature].name, &package.name);
        let needed = match siblings.len() {
            1 => format!("the feature `{feature}` of `{owner}`, which"),
            _ => format!("features such as `{feature}` of `{owner}`, which"),
        };
        Some(format!(
            "to build for {targets}, `{member}` needs {needed} only another member turns on"
        ))
    }

    pub(super) fn cannot_build(&self, index: CrateIndex, kind: CrateKind) -> String {
        let Wording { member, culprit, targets, .. } = self;
        let package = &self.scope.graph.packages[self.finding.culprit()];
        let is_on_host: bool = self.finding.is_on_host;
        if let Some(message) = self.needs_sibling() {
            return message;
        }
        let one = &package.crates[index];
        let name = &one.target_name;
        let own =
            |what: &str| format!("the {what} `{name}` of `{culprit}` cannot build for {targets}");
        match kind {
            CrateKind::Test if !one.kind.is_development() && !is_on_host => {
                format!("the unit tests of `{name}` cannot build for {targets}")
            }
            CrateKind::Test if !is_on_host => own("test"),
            CrateKind::Example => own("example"),
            CrateKind::Bench => own("benchmark"),
            CrateKind::BuildScript => {
                format!("the build script of `{culprit}` cannot build on the host {targets}")
            }
            _ if is_on_host => {
                format!("`{culprit}` runs at build time and cannot build on the host {targets}")
            }
            CrateKind::Binary if package.crate_of(CrateKind::Library).is_some() => {
                format!("a binary of `{culprit}` cannot build for {targets}")
            }
            _ if self.finding.route.path.depth == 0 => {
                format!("`{culprit}` cannot build for {targets}")
            }
            _ => format!("`{member}` depends on `{culprit}`, which cannot build for {targets}"),
        }
    }

    fn crate_type_place(&self) -> Option<Location> {
        let manifest = &self.scope.graph.packages[self.finding.culprit()].manifest;
        let manifest = Document::read(manifest).ok()?;
        let list =
            ["crate-type", "crate_type"].iter().find_map(|key| manifest.at(&["lib", key]))?;
        Some(list.location().labelled("the target supports none of these crate types"))
    }

    /// The culprit's declaration, labelled with whose word it is.
    fn declaration_place(&self) -> Option<Location> {
        let (name, declaration) = (self.culprit, self.scope.declaration(self.finding.culprit())?);
        Some(declaration.location.clone().labelled(match &declaration.origin {
            DeclarationOrigin::Package | DeclarationOrigin::WorkspaceDefault => {
                format!("`{name}` supports these")
            }
            DeclarationOrigin::Override { reason: None } => {
                format!("the workspace says that `{name}` supports these")
            }
            DeclarationOrigin::Override { reason: Some(reason) } => {
                format!("the workspace's reason: {reason}")
            }
        }))
    }

    fn source(&self, failure: &SourceFailure) -> Finding {
        let Proof { reason, place, related, .. } = &*failure.proof;
        let mut notes = vec![match self.finding.route.target {
            Some(target) if self.finding.has_other_places => {
                format!("on {} {reason}", self.scope.universe.variant(target).name())
            }
            _ => reason.clone(),
        }];
        notes.extend(self.sibling_notes());
        let hidden = quoted_names(self.scope, &failure.hidden_below);
        if !hidden.is_empty() {
            let (how_many, names) = (count(hidden.len(), "crate"), short_list(&hidden, 3));
            notes.push(format!(
                "{how_many} that it depends on cannot build there either: {names} (`-v` shows why)"
            ));
        }
        if self.finding.is_for_tests {
            notes.push("only tests, examples and benchmarks are affected".to_owned());
        }
        notes.extend(self.tier_note());
        let message = self.cannot_build(failure.crate_index, failure.crate_kind);
        let report = self.report(message, [place].into_iter().chain(related).cloned());
        Finding { notes, ..report }.help(self.for_code(Some(failure)))
    }

    pub(super) fn sibling_notes(&self) -> Vec<String> {
        let (features, mut notes) = (&self.finding.sibling_features, Vec::<String>::new());
        for SiblingFeature { package, feature, enabled_by } in features.iter().take(3) {
            let graph = &self.scope.graph;
            let feature = &graph.packages[*package].features[*feature].name;
            notes.push(format!(
                "in a build of all selected members, `{feature}` {}",
                graph.describe_chain(enabled_by)
            ));
        }
        if !features.is_empty() {
            notes.push(format!("`cargo check -p {}` alone fails", self.member));
        }
        notes
    }

    pub(super) fn tier_note(&self) -> Option<String> {
        let note = "this is only a note, because these targets are in tier 3 and you did not name any of them";
        (self.finding.level == Level::Note).then(|| note.to_owned())
    }
}
