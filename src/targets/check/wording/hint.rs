//! What the user can do by hand about a declaration, or about code that does not build.

use super::Wording;
use crate::project::graph::{CompileKind, DependencyKind};
use crate::project::scope::BuildOrigin;
use crate::targets::check::entry_of;
use crate::targets::check::finding::SourceFailure;
use crate::targets::source::ProofKind;
use crate::util::files::read_text;

impl Wording<'_> {
    /// Without a `proof` from its source, it is the compiler that refused the code.
    pub(super) fn for_code(&self, proof: Option<&SourceFailure>) -> String {
        let Wording { scope, finding, member, culprit, .. } = *self;
        let (is_own, direct) = (scope.is_member(finding.culprit()), self.direct_dependency());
        match proof {
            _ if scope.graph.packages[finding.culprit()].is_stub => format!(
                "`{culprit}` is a stub in the vendor folder; run `cargo safe vendor` again with the targets, hosts and features that you check"
            ),
            _ if !finding.sibling_features.is_empty() => {
                format!("turn on the features that `{member}` needs in its own Cargo.toml")
            }
            Some(_) if finding.is_on_host => self.for_host(),
            None if finding.is_on_host => match scope.graph.packages[finding.culprit()].source {
                None => "fix this code".to_owned(),
                Some(_) => format!(
                    "look for a release of `{culprit}` that builds with this Rust on this machine, or do without `{direct}`"
                ),
            },
            _ if !is_own => self.for_dependency(),
            Some(failure) => self.for_own_code(failure),
            None => format!("fix this code, put it under a `cfg`, or {}", self.give_up_target()),
        }
    }

    pub(super) fn for_dependency(&self) -> String {
        let (direct, give_up) = (self.direct_dependency(), self.give_up_target());
        format!("move `{direct}` under a `[target]` table, replace it, or {give_up}")
    }

    fn for_host(&self) -> String {
        let and_list = ", and list the hosts that you use in the `hosts` setting";
        format!("build on another host{}", if self.scope.runs_cargo { "" } else { and_list })
    }

    pub(super) fn for_declaration(&self, kind: CompileKind) -> String {
        let Wording { scope, finding, member, culprit, .. } = *self;
        match kind {
            CompileKind::Host => return self.for_host(),
            CompileKind::Artifact(_) => {
                return format!("give the artifact a `target` that `{culprit}` supports");
            }
            CompileKind::Target => {}
        }
        let (claimed, setting) = (&scope.selected[finding.member].claim.surely, self.setting());
        let support = scope.support.get(&finding.culprit());
        if !support.is_some_and(|it| it.truth.surely.intersects(claimed)) {
            return format!("change the {setting} of `{member}`, or do without `{culprit}`");
        }
        let table = self.declared_table().unwrap_or_else(|| "a `[target]` table".to_owned());
        format!(
            "narrow the {setting} of `{member}`, or move `{}` under {table}",
            self.direct_dependency()
        )
    }

    fn for_own_code(
        &self,
        SourceFailure { proof, crate_index, crate_kind, .. }: &SourceFailure,
    ) -> String {
        let (package, give_up) =
            (&self.scope.graph.packages[self.finding.culprit()], self.give_up_target());
        if !crate_kind.is_library() && package.library().is_some() {
            return match self.scope.declaration(self.finding.route.path.start()) {
                Some(_) => "put this code under a `cfg`, or declare a build for that target with `only = [\"lib\"]`",
                None => "put this code under a `cfg`, or pass `--lib` if only the library is meant for that target",
            }
            .to_owned();
        }
        if proof.kind != ProofKind::NeedsStd {
            return format!("put this code under a `cfg`, or {give_up}");
        }
        // A crate that says `no_std` already is not told to become so.
        let root = &package.crates[*crate_index].root;
        let is_attribute =
            |line: &str| line.contains("no_std") && !line.trim_start().starts_with("//");
        let text: String = read_text(root).unwrap_or_default();
        let mut attributes =
            (1..).zip(text.lines()).filter(|(_, line)| is_attribute(line)).peekable();
        if attributes.peek().is_none() {
            format!("make it `#![no_std]`, or {give_up}")
        } else if proof.place.file == *root && attributes.any(|(at, _)| at == proof.place.line) {
            format!("make its `no_std` attribute apply on that target too, or {give_up}")
        } else {
            format!(
                "use `core` or `alloc` instead of `std`, put this code under a `cfg`, or {give_up}"
            )
        }
    }

    /// A member on the way is the user's own code, and what follows it is the dependency to move.
    fn direct_dependency(&self) -> &str {
        let below = || self.finding.route.path.packages().skip(1);
        let direct = below().find(|&it| !self.scope.is_member(it)).or(below().next());
        direct.map_or("it", |package| &self.scope.graph.packages[package].name)
    }

    /// Where the member claims the target.
    fn setting(&self) -> &'static str {
        match self.scope.selected[self.finding.member].origin {
            BuildOrigin::Declared(_) => "`builds`",
            BuildOrigin::Plain | BuildOrigin::EachFeature => "`supported-targets`",
        }
    }

    pub(super) fn give_up_target(&self) -> String {
        let Wording { scope, finding, member, .. } = *self;
        let own = &scope.selected[finding.member];
        match scope.declaration(finding.route.path.start()) {
            Some(_) if scope.requested.is_empty() => {
                format!("narrow the {} of `{member}`", self.setting())
            }
            None if !own.must_support_target && scope.selected.iter().any(|it| it.id != own.id) => {
                format!(
                    "give `{member}` a `supported-targets` that leaves the target out, so that it is skipped"
                )
            }
            _ => "choose another target".to_owned(),
        }
    }

    /// The header of the table that the culprit's declaration spells, if one can.
    fn declared_table(&self) -> Option<String> {
        let scope = self.scope;
        let [only] = scope.declaration(self.finding.culprit())?.entries.as_slice() else {
            return None;
        };
        let dependency = scope.graph.dependency(self.finding.route.path.first_hop()?);
        let mut list: String = match dependency.kind {
            DependencyKind::Development => "dev-dependencies".to_owned(),
            _ => "dependencies".to_owned(),
        };
        // A dependency that has a table of its own keeps it.
        let manifest = &scope.member(&scope.selected[self.finding.member]).manifest;
        if entry_of(manifest, dependency, &scope.graph).is_some_and(|it| it.has_header())
            && dependency
                .package
                .is_some_and(|it| scope.graph.packages[it].name == self.direct_dependency())
        {
            list += &format!(".{}", dependency.name);
        }
        // Cargo matches no table that has a version in its name.
        let is_plain = |name: &str| scope.universe.catalogue.get(name).is_some();
        match only.name() {
            Some(name) if !is_plain(name) => None,
            Some(name) if !name.contains('.') => Some(format!("`[target.{only}.{list}]`")),
            _ if only.has_version() => None,
            _ => Some(format!("`[target.'{only}'.{list}]`")),
        }
    }
}
