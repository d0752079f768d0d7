//! Turns a change of features, or a move, into the edits of manifests that make it.

use std::collections::BTreeSet;
use std::ops::Deref;
use std::path::{Path, PathBuf};

use cargo_platform::{CfgExpr, Platform};
use itertools::Itertools as _;
use walkdir::{DirEntry, WalkDir};

use super::change::{Change, DEFAULT, DependencyEntry, DependencyList, EditAction, ManifestEdit};
use super::checked::Checked;
use super::claims::{host, presumed_targets};
use super::failures::{Triples, triples};
use super::source::source_keys;
use super::toggles::{FeatureEdit, Toggles};
use super::{condition, wording};
use crate::project::graph::{
    CliFeatures, Dependency, DependencyId, DependencyKind, Package, PackageId, PackageSet,
};
use crate::project::platform::TargetSet;
use crate::project::scope::{BuildOrigin, SelectedId, SureScope};
use crate::project::workspace::document::{Document, TomlNode};
use crate::targets::check::{MemberFinding, entry_of};
use crate::util::files::{is_folder_with, read_text, relative_path, without_caches};

/// A package, and one of its declarations.
pub type DeclarationId = (PackageId, DependencyId);

/// The targets for which a change of features holds.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Extent {
    Everywhere,
    /// A `[target]` table leaves the others as they are.
    FailingTargets,
}

pub struct EditPlanner<'a> {
    pub scope: &'a SureScope,
    pub finding: &'a MemberFinding,
    pub checked: &'a Checked,
    /// Where its culprit is known to fail, be that checked or not. It is read only if a table needs it.
    pub failing: &'a dyn Deref<Target = TargetSet>,
}

impl EditPlanner<'_> {
    /// `None` if it takes a manifest that the user cannot edit, or no table fits.
    pub fn features(&self, toggles: &Toggles, extent: Extent) -> Option<Change> {
        let removed = toggles.removed.clone();
        let mut change = Change { flags: self.flags(toggles), removed, ..Change::default() };
        if change.flags.is_some() && !self.can_change_flags(toggles) {
            return None;
        }
        for id in toggles.edits.iter().filter_map(|it| it.declaration).sorted().dedup() {
            let [on, off]: [Vec<String>; 2] = [true, false].map(|on| {
                let own =
                    toggles.edits.iter().filter(|it| (it.declaration, it.on) == (Some(id), on));
                own.map(|it| it.feature.clone()).collect()
            });
            change.packages.extend(self.declared(id).1.package);
            let is_member = self.scope.is_member(id.0);
            if !is_member && off.is_empty() {
                change.edits.push(self.new_dependency(id, on, extent)?);
                continue;
            }
            change.leaves_workspace |= !is_member;
            let entry = self.entry(id)?;
            let repeat = |table: Platform, features: Vec<String>| {
                entry.with(EditAction::Repeat { table, features })
            };
            if extent == Extent::FailingTargets && off.is_empty() {
                let (broken, passing) = (self.finding.targets(), self.passing(id));
                let only = condition::only_for(&self.scope.universe, broken, &passing)?;
                change.edits.push(repeat(self.table_for(id, &only)?, on));
                continue;
            }
            change.edits.push(entry.with(EditAction::Features { on, off: off.clone() }));
            // The copy for the other targets takes what is left of the declaration, so it follows.
            if extent == Extent::FailingTargets && !self.passing(id).is_empty() {
                let declared: &Dependency = self.declared(id).1;
                let mut kept: Vec<String> = off.clone();
                // The others are parts of these.
                kept.retain(|it| it == DEFAULT || declared.features.contains(it));
                change.edits.push(repeat(self.table_without_failing(id)?, kept));
            }
            change.edits.extend(self.disinherit(id, &off)?);
        }
        Some(change)
    }

    /// Moves each into a table without the failing targets.
    pub fn moves(&self, declarations: BTreeSet<DeclarationId>) -> Option<Change> {
        let declares: bool = self.scope.declaration(self.finding.culprit()).is_some();
        let (mut change, mut files) = (Change::default(), BTreeSet::<PathBuf>::new());
        for id in declarations {
            // If it is meant for none of the member's targets, the cure is to do without it.
            if declares && !self.passing(id).intersects(&self.claimed(id)) {
                return None;
            }
            let (entry, using) = (self.entry(id)?, self.files_using(id));
            change
                .edits
                .push(entry.with(EditAction::Move { table: self.table_without_failing(id)? }));
            if !using.is_empty() {
                let nowhere = Platform::Cfg(CfgExpr::Any(Vec::new()));
                change.control.push(entry.with(EditAction::Move { table: nowhere }));
                change.users.push(id.0);
            }
            files.extend(using);
        }
        Some(Change {
            by_hand: wording::move_by_hand(&self.scope.workspace.root, &change.edits, &files),
            ..change
        })
    }

    /// The targets of the members that may build with a declaration, selected or not.
    fn claimed(&self, (owner, _): DeclarationId) -> TargetSet {
        let users = PackageSet::leading_to(&self.scope.graph, [owner]);
        let claims = |package: PackageId| match self.scope.support.get(&package) {
            Some(support) => support.truth.surely.clone(),
            None => presumed_targets(self.scope),
        };
        let members = users.iter().filter(|&it| self.scope.is_member(it));
        members.fold(TargetSet::default(), |all, member| all | &claims(member))
    }

    /// The targets that a declaration serves today, and on which the culprit is not known to fail.
    /// They must keep what it gives them.
    fn passing(&self, id: DeclarationId) -> TargetSet {
        let (scope, universe) = (self.scope, &self.scope.universe);
        let mut targets: TargetSet = self.claimed(id) | &host(scope);
        // A member that declares nothing may be built for any target that rustup has.
        if scope.declaration(self.finding.route.path.start()).is_none() {
            targets |= &universe.plain().filter(|it| universe.variant(it).tier() == Some(2));
        }
        if let Some(table) = self.declared(id).1.table {
            targets &= &scope.platforms.tables[table];
        }
        // A table cannot tell the versions or the flags of one triple apart.
        let failing: Triples = triples(scope, self.failing);
        (targets - universe.symbolic_targets())
            .filter(|target| !failing.contains(universe.variant(target).triple()))
    }

    /// Asks for another `version` of a package, in every member that depends on it.
    pub fn requirement(&self, package: PackageId, version: &str) -> Option<Change> {
        let mut edits: Vec<ManifestEdit> = Vec::new();
        for id in self.declarations_of_members(|it| it.package == Some(package)) {
            let own: DependencyEntry = self.entry(id)?;
            let entry = if self.inherits(id)? { self.shared_entry(&own.name) } else { own };
            if edits.iter().all(|edit| edit.entry != entry) {
                edits.push(entry.with(EditAction::Require { version: version.to_owned() }));
            }
        }
        Some(Change::of(edits))
    }

    fn declarations_of_members(&self, fits: impl Fn(&Dependency) -> bool) -> Vec<DeclarationId> {
        let packages = &self.scope.graph.packages;
        let all =
            packages.keys().flat_map(|it| packages[it].dependencies.keys().map(move |at| (it, at)));
        all.filter(|&id| fits(self.declared(id).1) && self.scope.is_member(id.0)).collect()
    }

    /// Whether it takes its settings from the workspace's table.
    fn inherits(&self, id: DeclarationId) -> Option<bool> {
        let (owner, dependency) = self.declared(id);
        let manifest = Document::read(&owner.manifest).ok()?;
        let entry = entry_of(&manifest, dependency, &self.scope.graph);
        Some(entry.is_some_and(|it| it.get("workspace").is_some()))
    }

    /// The package's sources that have the dependency's name in them, from the workspace's root.
    fn files_using(&self, id: DeclarationId) -> BTreeSet<PathBuf> {
        let (owner, dependency) = self.declared(id);
        let is_other =
            |it: &DirEntry| is_folder_with(it, "Cargo.toml") || is_folder_with(it, "HEAD");
        let folder = WalkDir::new(owner.folder()).follow_links(true);
        let files = without_caches(folder, is_other).map(DirEntry::into_path);
        let sources = (files.filter(|file| file.extension().is_some_and(|it| it == "rs")))
            .chain(owner.crates.iter().map(|one| one.root.clone()));
        let using = sources.filter(|file| {
            let text = read_text(file).unwrap_or_default();
            let mut words = text.split(|it: char| !it.is_alphanumeric() && it != '_');
            words.any(|word| word == dependency.extern_name)
        });
        using.map(|file| self.in_workspace(&file)).collect()
    }

    fn declared(&self, (owner, dependency): DeclarationId) -> (&Package, &Dependency) {
        let owner = &self.scope.graph.packages[owner];
        (owner, &owner.dependencies[dependency])
    }

    fn entry(&self, id: DeclarationId) -> Option<DependencyEntry> {
        let (owner, dependency) = self.declared(id);
        let table = self.scope.table(dependency.table).cloned();
        owner.source.is_none().then(|| DependencyEntry {
            manifest: self.in_workspace(&owner.manifest),
            list: DependencyList::Package { kind: dependency.kind, table },
            name: dependency.name.clone(),
        })
    }

    fn shared_entry(&self, name: &str) -> DependencyEntry {
        let manifest: PathBuf = self.in_workspace(&self.scope.workspace.root_manifest.path);
        DependencyEntry { manifest, list: DependencyList::Workspace, name: name.to_owned() }
    }

    fn in_workspace(&self, path: &Path) -> PathBuf {
        relative_path(&self.scope.workspace.root, path)
    }

    fn table_without_failing(&self, id: DeclarationId) -> Option<Platform> {
        let (universe, broken, passing) =
            (&self.scope.universe, self.finding.targets(), self.passing(id));
        // Where the failing package says in one condition what it supports, that is the table.
        let declared = self.scope.support.get(&self.finding.culprit()).and_then(|support| {
            let [only] = support.declaration.entries.as_slice() else { return None };
            let Platform::Cfg(condition) = &only.platform else { return None };
            let fits = passing.is_subset(&support.truth.surely)
                && !broken.intersects(&support.truth.maybe);
            (fits && !only.has_version()).then(|| condition.clone())
        });
        let sparing = |targets: &TargetSet| condition::except_for(universe, broken, targets);
        // Of a few bare-metal targets, rustc does not say that they lack `std`. So nothing is known
        // to fail there, and a short condition may not part them from those that do fail.
        let known: TargetSet = passing.filter(|target| !universe.variant(target).has_unknown_std());
        self.table_for(id, &declared.or_else(|| sparing(&passing)).or_else(|| sparing(&known))?)
    }

    /// The table of a build-dependency is about the host, so it cannot part targets.
    fn table_for(&self, id: DeclarationId, condition: &CfgExpr) -> Option<Platform> {
        let (_, dependency) = self.declared(id);
        let table = condition::within(self.scope.table(dependency.table), condition)?;
        let universe = &self.scope.universe;
        let is_possible: bool =
            !universe.table(&table).maybe.is_subset(universe.symbolic_targets());
        (dependency.kind != DependencyKind::Build && is_possible).then_some(table)
    }

    /// Features unify, so a member can turn one on in a crate that it does not use itself.
    fn new_dependency(
        &self,
        id: DeclarationId,
        features: Vec<String>,
        extent: Extent,
    ) -> Option<ManifestEdit> {
        let (scope, packages) = (self.scope, &self.scope.graph.packages);
        let declared: &Dependency = self.declared(id).1;
        let used = declared.package?;
        let hop = self.finding.route.path.hops_from_end().find(|hop| scope.is_member(hop.package));
        let (member, kind) = match hop {
            Some(hop) => (&packages[hop.package], scope.graph.dependency(hop).kind),
            None => (&packages[self.finding.route.path.start()], DependencyKind::Normal),
        };
        let passing =
            hop.map(|hop| self.passing((hop.package, hop.dependency))).unwrap_or_default();
        let table = match extent {
            Extent::Everywhere => None,
            Extent::FailingTargets if passing.is_empty() || kind == DependencyKind::Build => {
                return None;
            }
            Extent::FailingTargets => Some(Platform::Cfg(condition::only_for(
                &scope.universe,
                self.finding.targets(),
                &passing,
            )?)),
        };
        let (mut name, mut source) = (
            packages[used].name.clone(),
            source_keys(&self.checked.options.config, declared, &packages[used], member)?,
        );
        match member.dependencies.iter().find(|it| it.package == Some(used)) {
            Some(known) => name.clone_from(&known.name),
            // The name is taken by another release of the crate.
            None if member.declarations(&name).next().is_some() => {
                let version = &packages[used].version;
                name = format!("{name}-{}-{}", version.major, version.minor);
            }
            None => {}
        }
        if name != packages[used].name {
            source.insert(0, ("package", packages[used].name.clone()));
        }
        let (manifest, list) =
            (self.in_workspace(&member.manifest), DependencyList::Package { kind, table });
        Some(DependencyEntry { manifest, list, name }.with(EditAction::Add { source, features }))
    }

    /// A member cannot turn off what it inherits. So that goes off in the workspace's table, and on
    /// in every other declaration that inherits it, which leaves those as they were.
    fn disinherit(&self, id: DeclarationId, off: &[String]) -> Option<Vec<ManifestEdit>> {
        let (scope, (_, dependency)) = (self.scope, self.declared(id));
        if !self.inherits(id)? {
            return Some(Vec::new());
        }
        let (root, name) = (&scope.workspace.root_manifest, &dependency.name);
        let shared =
            root.at(&["workspace", "dependencies", name]).filter(|_| scope.is_member(id.0))?;
        let moved: Vec<String> = off.iter().filter(|it| turns_on(shared, it)).cloned().collect();
        if moved.is_empty() {
            return Some(Vec::new());
        }
        let off = EditAction::Features { on: Vec::new(), off: moved.clone() };
        let on = EditAction::Features { on: moved, off: Vec::new() };
        let mut edits = vec![self.shared_entry(name).with(off)];
        for other in self.declarations_of_members(|it| it.name == *name) {
            if other != id && self.inherits(other)? {
                edits.push(self.entry(other)?.with(on.clone()));
            }
        }
        Some(edits)
    }

    /// `--each-feature` makes its builds whatever a member declares. All that the user can do about
    /// their flags is to leave the one feature out.
    fn can_change_flags(&self, toggles: &Toggles) -> bool {
        let (options, selected) =
            (&self.checked.options, &self.scope.selected[self.finding.member]);
        let mut own = toggles.edits.iter().filter(|it| it.declaration.is_none());
        match selected.origin {
            BuildOrigin::EachFeature => {
                own.all(|it| !it.on && !options.features.features.contains(&it.feature))
            }
            // It may stand for one of those builds too.
            _ => options.each_feature.is_none() || !selected.flags.features.no_default,
        }
    }

    /// The member's feature flags after some toggles, if those change them.
    fn flags(&self, toggles: &Toggles) -> Option<(SelectedId, CliFeatures)> {
        let selected = &self.scope.selected[self.finding.member];
        let (declared, mut flags) =
            (&self.scope.package(selected).features, selected.flags.features.clone());
        for edit in &toggles.edits {
            let &FeatureEdit { declaration: None, feature: ref name, on } = edit else { continue };
            if std::mem::take(&mut flags.all) {
                flags.features.extend(declared.iter().map(|it| it.name.clone()));
            }
            flags.features.retain(|given| given != name);
            match name == DEFAULT {
                true => flags.no_default = !on,
                false => flags.features.extend(on.then(|| name.clone())),
            }
        }
        (flags != selected.flags.features).then_some((self.finding.member, flags))
    }
}

fn turns_on(declaration: TomlNode, feature: &str) -> bool {
    let listed = declaration.get("features").map(|list| list.one_or_many()).unwrap_or_default();
    let switch = declaration.get("default-features").or(declaration.get("default_features"));
    listed.iter().any(|node| node.string().is_ok_and(|it| it == feature))
        || (feature == DEFAULT && switch.is_none_or(|it| it.boolean().unwrap_or(true)))
}
