//! Builds that nobody declared or selected, for `init` and for advice to try.

use std::collections::BTreeMap;

use typed_index_collections::TiVec;

use super::builds::lacking_feature;
use super::{BuildFlags, BuildOrigin, Scope, SelectedId, SelectedMember};
use crate::project::graph::{Certainty, CliFeatures, Crate, CrateKind};

impl<C: Certainty> Scope<C> {
    /// The same project with these builds selected.
    pub fn with_builds(&self, selected: &TiVec<SelectedId, SelectedMember>) -> Self {
        Scope { selected: selected.clone(), ..self.clone() }
    }

    /// A member with other features or crates. `with_tests` makes the build answer for the
    /// dependencies of tests, as `supported-targets` does.
    pub fn trial_build(
        &self,
        like: SelectedId,
        flags: BuildFlags,
        with_tests: bool,
    ) -> SelectedMember {
        let member = &self.selected[like];
        let package = self.package(member);
        SelectedMember {
            features: flags.features.values(package),
            crates: flags.crates.crates(package, false),
            flags,
            origin: if with_tests { BuildOrigin::Plain } else { BuildOrigin::EachFeature },
            entries: Vec::new(),
            with_rustflags: BTreeMap::new(),
            ..member.clone()
        }
    }

    /// Gives a build other feature flags than it was selected with.
    pub fn replace_features(&mut self, id: SelectedId, features: CliFeatures) {
        self.selected[id].features = features.values(self.package(&self.selected[id]));
        self.selected[id].flags.features = features;
    }

    /// Whether a member has a binary whose `required-features` are on with `features`.
    pub fn builds_a_binary(&self, member: &SelectedMember, features: &CliFeatures) -> bool {
        let package = self.package(member);
        let is_built = |binary: &Crate| lacking_feature(package, binary, features).is_none();
        package.crates.iter().filter(|one| one.kind == CrateKind::Binary).any(is_built)
    }
}
