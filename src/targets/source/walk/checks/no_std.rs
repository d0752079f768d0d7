//! What `no_std` takes away: the name `std`, and the types and macros of its prelude.

use crate::project::syntax::path::Path;
use crate::project::syntax::{BytePos, Name, Token};
use crate::targets::source::configs::ConfigSet;
use crate::targets::source::names::stdlib::STD_MACROS;
use crate::targets::source::names::{ModuleId, Resolution};
use crate::targets::source::proof::ProofKind;
use crate::targets::source::walk::{CrateWalker, WalkContext};

impl CrateWalker<'_> {
    /// Notes a call of the standard library's macro `name`, if it may rest on the prelude of `std`.
    pub fn note_std_macro_call(&mut self, name: Name, path: &Path, context: WalkContext) {
        let is_bare =
            path.is_single() && path.first().name == name && context.inner_macros_crate.is_none();
        if is_bare && STD_MACROS.contains(&name) && !self.under_no_std(context).is_empty() {
            let (name, scope) = (path.first(), self.scope(context));
            self.after_the_walk(move |this| this.check_std_macro_call(name, scope, context));
        }
    }

    /// Whether this may be a `println!` or the like from unread code, which may drop its arguments.
    pub fn may_be_stand_in(
        &self,
        name: Name,
        path: &Path,
        found: &Resolution,
        context: WalkContext,
    ) -> bool {
        if !path.is_single() || !STD_MACROS.contains(&name) {
            return false;
        }
        let by_path = &found.opaque | &found.hints.derived;
        self.under_no_std(context).intersects(&(&by_path | &self.unread_macros(context.module)))
    }

    /// Where unread code may hold a `macro_rules!` that reaches `scope` by the order of the text.
    fn unread_macros(&self, scope: ModuleId) -> ConfigSet {
        let modules = &self.def_map.modules;
        let around = std::iter::successors(Some(scope), |&id| modules[id].parent);
        let sources = around.chain(self.macro_use_modules.iter().copied());
        sources.map(|id| &modules[id].opaque).collect()
    }

    fn check_std_macro_call(&mut self, name: Token, scope: ModuleId, context: WalkContext) {
        let mut configs = self.under_no_std(context);
        configs -= &self.resolver().may_supply_std_macro(scope, name, &configs);
        if !configs.is_empty() {
            configs -= &(self.may_define_macro(name.name) | &self.unread_macros(scope));
            let text = format!("{}!", self.source_map.identifier(name.at));
            self.prove_lost_to_no_std(&text, name.at, &configs, context.call);
        }
    }

    pub fn prove_lost_to_no_std(
        &mut self,
        name: &str,
        at: BytePos,
        configs: &ConfigSet,
        call: Option<BytePos>,
    ) {
        let reason = format!("it uses `{name}`, which is not in scope while `no_std` is in force");
        let mut places = vec![(at, "not defined there")];
        places.extend(self.no_std_at.map(|at| (at, "this applies there")));
        self.prove(ProofKind::ConfiguredOut, &reason, &places, configs, call);
    }

    /// Where this code is surely compiled, and `no_std` is surely in force.
    fn under_no_std(&self, context: WalkContext) -> ConfigSet {
        &self.truth(context).surely - &self.def_map.conditions[self.def_map.implies_std].maybe
    }
}
