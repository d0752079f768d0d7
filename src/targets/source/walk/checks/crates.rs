//! Crates that are not there: `std` on a bare target, a dependency of other targets, or one that
//! the manifest never lists.

use crate::project::syntax::{BytePos, Token};
use crate::targets::source::configs::ConfigSet;
use crate::targets::source::names::ResolvedDef;
use crate::targets::source::names::stdlib::StdPath;
use crate::targets::source::proof::ProofKind;
use crate::targets::source::walk::attributes::Attributes;
use crate::targets::source::walk::{CrateWalker, WalkContext};

impl CrateWalker<'_> {
    pub fn check_root(&mut self, attributes: &Attributes, first: Option<Token>) {
        let conditions = &self.def_map.conditions;
        let emptied = conditions[attributes.removed].surely.clone();
        let gate = if emptied.is_empty() { None } else { attributes.gate };
        let place = gate.and_then(|at| self.source_map.locate(at));
        self.analysis.emptied = place.map(|place| (place, emptied.clone()));

        let configs = &conditions[self.def_map.implies_std].surely & &self.crate_cfgs.without_std();
        let start = first.map(|token| token.at).or(self.files.first().map(|file| file.start));
        let mut prove = |why: &str, place: (BytePos, &str), configs: &ConfigSet| {
            self.prove(
                ProofKind::NeedsStd,
                &format!("it needs `std`: {why}"),
                &[place],
                configs,
                None,
            );
        };
        if let Some(at) = gate.filter(|gate| attributes.no_std_at.is_some_and(|at| at > *gate)) {
            let why = "a false `#![cfg]` discards the `#![no_std]` after it";
            prove(why, (at, "this is false there"), &(&configs & &emptied));
        }
        if let Some(at) = attributes.no_std_at {
            prove("its `no_std` is not in force", (at, "this does not apply there"), &configs);
        } else if let Some(at) = start {
            prove("it has no `#![no_std]`", (at, "no `#![no_std]` above this"), &configs);
        }
    }

    pub fn check_extern_crate(&mut self, name: Token, context: WalkContext) {
        let (id, wanted) = (self.id, self.truth(context).surely.clone());
        let found = self.resolver().extern_crate(id, name.name, &wanted);
        let bare = found.only(ResolvedDef::Std(StdPath::Std)) & &self.crate_cfgs.without_std();
        let places = [(name.at, "there is no `std` there")];
        self.prove(ProofKind::NeedsStd, "it needs `std`", &places, &bare, context.call);
        let mut missing = &wanted - &found.found();
        if !missing.is_empty() {
            missing -= &self.may_find_other_crates(found.hints.is_dependency);
            let text = self.source_map.identifier(name.at);
            let reason = format!("it uses `{text}`, which is not among its dependencies there");
            let places = [(name.at, "missing there")];
            self.prove(ProofKind::ConfiguredOut, &reason, &places, &missing, context.call);
        }
    }

    /// Where `extern crate` may find a crate that Cargo does not pass by that name.
    /// `is_dependency`: the manifest lists the name for other builds.
    fn may_find_other_crates(&mut self, is_dependency: bool) -> ConfigSet {
        let mut configs = self.def_map.custom_prelude.clone();
        if is_dependency {
            return configs;
        }
        // The sysroot's other crates, such as its `libc`, are refused without an unstable feature.
        configs |= &self.def_map.conditions[self.unstable].maybe;
        configs |= &self.resolver().here_or_below(|it| Some(&it.adds_crate_folder));
        let cfgs = &self.crate_cfgs;
        configs |= &cfgs.with_flag(&["-L", "--sysroot", "force-unstable"]);
        configs |= &cfgs.script_cfgs.computed;
        // The library of a package that is not in the lock may have any name.
        for unread in
            self.krate.externs.iter().filter(|it| it.crate_id.is_none() && !it.is_proc_macro)
        {
            configs |= unread.present();
        }
        configs
    }
}
