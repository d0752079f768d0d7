//! A variant or an associated item that is named by its path, and configured out.

use crate::targets::source::configs::ConfigSet;
use crate::targets::source::crates::CrateId;
use crate::targets::source::names::{AdtId, AssociatedPath, ModuleId};
use crate::targets::source::proof::ProofKind;
use crate::targets::source::syntax::{BytePos, Token};
use crate::targets::source::walk::CrateWalker;
use crate::targets::source::walk::path_uses::PathUse;
use crate::targets::source::walk::proofs::PendingProof;

/// A proof, unless a trait or another `impl` turns out to supply the item.
pub struct AssociatedUse {
    path: AssociatedPath,
    type_name: Token,
    /// Where the type's own items of that name are configured out, and the place of one.
    configs: ConfigSet,
    definition: BytePos,
    call: Option<BytePos>,
}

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
        let lacking = self.resolver.configured_out(&self.def_map, adt, name.name, configs);
        let Some((configs, definition)) = lacking else { return };
        let implemented = path_use.enclosing_impl.as_ref().and_then(|it| it.implemented.clone());
        let is_through_self = path_use.is_through_self;
        let path = AssociatedPath { adt, name, scope, implemented, is_through_self };
        let call = path_use.context.call;
        self.associated_uses.push(AssociatedUse { path, type_name, configs, definition, call });
    }

    pub fn check_associated_uses(&mut self) {
        for AssociatedUse { path, type_name, configs, definition, call } in
            std::mem::take(&mut self.associated_uses)
        {
            let (owner, _) = path.adt;
            let is_own = owner == self.id;
            let kind = if is_own { ProofKind::ConfiguredOut } else { ProofKind::DependencyItem };
            // Unstable features bring more traits, and more ways to have one in scope.
            let stable = &configs - &self.def_map.conditions[self.unstable].maybe;
            let mut configs = self.analysis.unproved(kind, &stable);
            if configs.is_empty() {
                continue;
            }
            configs -= &self.resolver.may_supply(&self.def_map, &path, &configs);
            let name = [type_name, path.name].map(|it| self.source_map.spelling(it.at)).join("::");
            let reason = if is_own {
                format!("it uses `{name}`, which is configured out there")
            } else {
                format!("it uses `{name}`, which `{}` does not have there", self.crates[owner].name)
            };
            let mut pending = PendingProof::new(kind, reason, path.name.at, "not defined there");
            pending.related = Some((definition, "configured out"));
            pending.lacking = (!is_own).then_some(owner);
            self.prove_at(pending, &configs, call);
        }
    }
}
