//! A variant or an associated item that is named by its path, and configured out.

use crate::targets::source::configs::ConfigSet;
use crate::targets::source::crates::CrateId;
use crate::targets::source::names::{AdtId, AssociatedPath, ModuleId};
use crate::targets::source::proof::ProofKind;
use crate::targets::source::walk::CrateWalker;
use crate::targets::source::walk::path_uses::PathUse;

impl CrateWalker<'_> {
    /// In `configs`, all but the last segment of the path surely means this type.
    pub fn note_associated_use(
        &mut self,
        path_use: &PathUse,
        scope: ModuleId,
        adt: (CrateId, AdtId),
        configs: &ConfigSet,
    ) {
        let [.., type_name, name] = path_use.path.segments[..] else { return };
        let lacking = self.resolver().configured_out(adt, name.name, configs);
        let Some((configs, definition)) = lacking else { return };
        let implemented = path_use.enclosing_impl.as_ref().and_then(|it| it.implemented.clone());
        let is_through_self = path_use.is_through_self;
        let path = AssociatedPath { adt, name, scope, implemented, is_through_self };
        let call = path_use.context.call;
        // A trait or another `impl` may turn out to supply the item.
        self.after_the_walk(move |this| {
            let kind =
                if adt.0 == this.id { ProofKind::ConfiguredOut } else { ProofKind::DependencyItem };
            // Unstable features bring more traits, and more ways to have one in scope.
            let stable = configs - &this.def_map.conditions[this.unstable].maybe;
            let mut configs = this.analysis.unproved(kind, &stable);
            if !configs.is_empty() {
                configs -= &this.resolver().may_supply(&path, &configs);
                let text = [type_name, name].map(|it| this.source_map.spelling(it.at)).join("::");
                this.prove_missing((adt.0, &text), (name.at, Some(definition)), &configs, call);
            }
        });
    }
}
