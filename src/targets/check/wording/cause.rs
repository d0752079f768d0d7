//! A cause in words: the headline, the places that show it, and the notes that explain it.

use super::Wording;
use crate::project::graph::{CompileKind, CrateIndex, CrateKind};
use crate::project::platform::MissingLinking;
use crate::project::workspace::DeclarationOrigin;
use crate::project::workspace::document::Document;
use crate::report::text::{count, short_list};
use crate::report::{Level, Location};
use crate::targets::check::finding::{Cause, SiblingFeature, SourceFailure};

impl Wording<'_> {
    pub fn headline(&self, targets: &str) -> String {
        let Wording { member, culprit, .. } = self;
        let declared = |compile_kind: CompileKind, lacks: &str| match compile_kind {
            CompileKind::Host => {
                format!("`{culprit}` runs at build time and {lacks} the host {targets}")
            }
            _ => format!("`{member}` depends on `{culprit}`, which {lacks} {targets}"),
        };
        match &self.finding.cause {
            Cause::Declaration(kind) => declared(*kind, "does not support"),
            Cause::UnknownVersion(kind) => declared(*kind, "supports only some versions of"),
            Cause::RfcRules(_) => {
                declared(CompileKind::Target, "by the RFC's rules is not known to support")
            }
            Cause::Source(it) => self.cannot_build(it.crate_index, it.crate_kind, targets),
            Cause::Compiler(it) => self.cannot_build(it.crate_index, it.crate_kind, targets),
            Cause::Unverified(build) => self.could_not_check(build, targets),
            Cause::Guess(guess) => self.rests_on(guess, targets),
            Cause::CrateTypes(_) if self.finding.is_about_member() => {
                format!("the library of `{culprit}` cannot be linked for {targets}")
            }
            Cause::CrateTypes(_) => declared(CompileKind::Target, "cannot be linked for"),
            Cause::Panics(panics) => self.panics_headline(panics, targets),
            Cause::EmptyCrate(_) => format!("`{culprit}` compiles to nothing for {targets}"),
        }
    }

    fn cannot_build(&self, index: CrateIndex, kind: CrateKind, targets: &str) -> String {
        let Wording { member, culprit, .. } = self;
        let package = &self.scope.graph.packages[self.finding.culprit()];
        let (siblings, is_on_host) = (&self.finding.sibling_features, self.finding.is_on_host);
        if let Some(SiblingFeature { package, feature, .. }) = siblings.first() {
            let package = &self.scope.graph.packages[*package];
            let (feature, owner) = (&package.features[*feature].name, &package.name);
            let needed = match siblings.len() {
                1 => format!("the feature `{feature}` of `{owner}`, which"),
                _ => format!("features such as `{feature}` of `{owner}`, which"),
            };
            return format!(
                "to build for {targets}, `{member}` needs {needed} only another member turns on"
            );
        }
        let one = &package.crates[index];
        let name = &one.target_name;
        match kind {
            CrateKind::Test if !one.kind.is_development() && !is_on_host => {
                format!("the unit tests of `{name}` cannot build for {targets}")
            }
            CrateKind::Test if !is_on_host => {
                format!("the test `{name}` of `{culprit}` cannot build for {targets}")
            }
            CrateKind::Example => {
                format!("the example `{name}` of `{culprit}` cannot build for {targets}")
            }
            CrateKind::Bench => {
                format!("the benchmark `{name}` of `{culprit}` cannot build for {targets}")
            }
            CrateKind::BuildScript => {
                format!("the build script of `{culprit}` cannot build on the host {targets}")
            }
            _ if is_on_host => {
                format!("`{culprit}` runs at build time and cannot build on the host {targets}")
            }
            CrateKind::Binary if package.crate_of(CrateKind::Library).is_some() => {
                format!("a binary of `{culprit}` cannot build for {targets}")
            }
            _ if self.finding.route.path.hops.is_empty() => {
                format!("`{culprit}` cannot build for {targets}")
            }
            _ => format!("`{member}` depends on `{culprit}`, which cannot build for {targets}"),
        }
    }

    pub fn cause_places(&self) -> Vec<Location> {
        match &self.finding.cause {
            Cause::Declaration(_) | Cause::UnknownVersion(_) | Cause::RfcRules(_) => {
                Vec::from_iter(self.declaration_place())
            }
            Cause::Source(failure) => [failure.proof.place.clone()]
                .into_iter()
                .chain(failure.proof.related.clone())
                .collect(),
            Cause::Compiler(_) | Cause::Unverified(_) | Cause::Guess(_) => {
                Vec::from_iter(self.finding.cause.place().cloned())
            }
            Cause::CrateTypes(_) => Vec::from_iter(self.crate_type_place()),
            Cause::Panics(panics) => self.panics_places(panics),
            Cause::EmptyCrate(gate) => vec![gate.clone().labelled("this is false there")],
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

    pub fn cause_notes(&self) -> Vec<String> {
        let declares = self.scope.declaration(self.finding.route.path.start()).is_some();
        match &self.finding.cause {
            Cause::Source(failure) => self.source_notes(failure),
            Cause::Compiler(failure) => self.compiler_notes(failure),
            Cause::Unverified(build) => self.unverified_notes(build),
            Cause::Guess(guess) => vec![self.guess_note(guess)],
            Cause::Panics(panics) => self.panics_notes(panics),
            Cause::CrateTypes(missing) => {
                let why = match missing {
                    MissingLinking::StaticRuntime => {
                        "the C runtime is linked statically there, which rules out dynamic libraries"
                    }
                    MissingLinking::NoDynamicLibraries => {
                        "rustc cannot make this kind of dynamic library for that target"
                    }
                };
                vec![
                    why.to_owned(),
                    "`cargo check` passes, but `cargo build` refuses to start".to_owned(),
                ]
            }
            Cause::RfcRules(_) if !declares => {
                vec![format!(
                    "`{}` has no `supported-targets`, so it counts as supporting every target",
                    self.member
                )]
            }
            _ => Vec::new(),
        }
    }

    fn source_notes(&self, failure: &SourceFailure) -> Vec<String> {
        let reason = &failure.proof.reason;
        let mut notes = vec![match self.finding.route.target {
            Some(target) if self.finding.has_other_places => {
                format!("on {} {reason}", self.scope.universe.variant(target).name())
            }
            _ => reason.clone(),
        }];
        notes.extend(self.sibling_notes());
        let hidden = self.quoted_names(&failure.hidden_below);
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
        notes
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
