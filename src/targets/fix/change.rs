//! A change as one value, whoever found it. Its edits have names, and so fit the workspace and its
//! copy alike. Its ids are those of the check that it was drawn from.

use std::path::PathBuf;

use cargo_platform::Platform;

use crate::project::graph::{CliFeatures, DependencyKind, PackageId};
use crate::project::scope::SelectedId;
use crate::report::SuggestionKind;

/// The name under which `default-features` goes on and off.
pub const DEFAULT: &str = "default";

#[derive(Clone, Debug, Default)]
pub struct Change {
    pub update: Option<Update>,
    pub edits: Vec<ManifestEdit>,
    /// New feature flags for one build. The builds are the same in the copy.
    pub flags: Option<(SelectedId, CliFeatures)>,
    /// The value of a `--cfg`, for these triples.
    pub cfg: Option<(String, Vec<String>)>,
    /// Whether it edits the manifest of a package that is no member.
    pub leaves_workspace: bool,
    /// The packages whose features it changes.
    pub packages: Vec<PackageId>,
    /// The members that name a dependency which it moves. They must compile afterwards.
    pub users: Vec<PackageId>,
    /// Edits that take that dependency from every target, and so must break its users. If reading
    /// does not notice, it is blind to those uses, and its pass of the real change proves nothing.
    pub control: Vec<ManifestEdit>,
    /// What it takes out of the build.
    pub removed: Option<Removed>,
    /// The hint to give if it fails its trial.
    pub by_hand: Option<String>,
    /// Why it is for the user to decide on, though it passed its trial.
    pub risk: Option<String>,
}

/// A feature or an optional dependency, in words.
#[derive(Clone, Debug)]
pub struct Removed {
    /// Such as "`std` comes from `app`".
    pub origin: String,
    /// For a feature, the chain of those that turn it on.
    pub note: Option<String>,
}

#[derive(Clone, Debug)]
pub struct Update {
    /// Each with the name by which `cargo update` takes it.
    pub packages: Vec<(PackageId, String)>,
    /// Whether Cargo is told to pass over the releases that need a newer Rust.
    pub heeds_rust_version: bool,
}

/// One declaration of a dependency.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct DependencyEntry {
    /// From the workspace's root.
    pub manifest: PathBuf,
    pub list: DependencyList,
    pub name: String,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum DependencyList {
    /// `[workspace.dependencies]`
    Workspace,
    Package {
        kind: DependencyKind,
        table: Option<Platform>,
    },
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ManifestEdit {
    pub entry: DependencyEntry,
    pub action: EditAction,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum EditAction {
    Features {
        on: Vec<String>,
        off: Vec<String>,
    },
    /// Declares it once more under a table, with these features.
    Repeat {
        table: Platform,
        features: Vec<String>,
    },
    Move {
        table: Platform,
    },
    /// Asks for another version.
    Require {
        version: String,
    },
    /// Declares it for the first time. `source` has keys such as `version` and `path`.
    Add {
        source: Vec<(&'static str, String)>,
        features: Vec<String>,
    },
}

impl Change {
    pub fn of(edits: Vec<ManifestEdit>) -> Change {
        Change { edits, ..Change::default() }
    }

    pub fn kind(&self) -> SuggestionKind {
        let needs_table = |edit: &ManifestEdit| {
            matches!(edit.action, EditAction::Repeat { .. } | EditAction::Move { .. })
        };
        if self.update.is_some() || self.is_upgrade() {
            SuggestionKind::Update
        } else if self.cfg.is_some() {
            SuggestionKind::Cfg
        } else if self.edits.iter().any(needs_table) {
            SuggestionKind::TargetTable
        } else {
            SuggestionKind::Features
        }
    }

    pub fn is_upgrade(&self) -> bool {
        self.edits.iter().any(|edit| matches!(edit.action, EditAction::Require { .. }))
    }

    /// Whether it holds for the failing targets alone, as flags do.
    pub fn is_for_failing_targets(&self) -> bool {
        self.flags.is_some() || self.cfg.is_some()
    }

    /// Whether it changes the same flags, or the features of the same declaration, as `earlier`.
    pub fn builds_on(&self, earlier: &Change) -> bool {
        let build_of = |change: &Change| change.flags.as_ref().map(|(build, _)| *build);
        let toggles = |edit: &&ManifestEdit| matches!(edit.action, EditAction::Features { .. });
        let is_same_place = match build_of(self) {
            Some(_) => true,
            None => (self.edits.iter().filter(toggles))
                .any(|edit| earlier.edits.iter().filter(toggles).any(|it| it.entry == edit.entry)),
        };
        is_same_place
            && build_of(self) == build_of(earlier)
            && self.leaves_workspace == earlier.leaves_workspace
            && self.cfg.is_none()
            && earlier.cfg.is_none()
    }

    /// Whether it moves a declaration on from the table that `earlier` moved it to.
    pub fn continues_move_of(&self, earlier: &Change) -> bool {
        let continues = |edit: &ManifestEdit| earlier.edits.iter().any(|it| edit.continues(it));
        self.edits.iter().any(continues)
    }

    /// Puts the edits of `earlier` before its own. Two moves of one declaration become one.
    pub fn absorb(&mut self, earlier: Change) {
        (self.risk, self.removed) = (self.risk.take().or(earlier.risk), None);
        for edit in std::mem::replace(&mut self.edits, earlier.edits) {
            match self.edits.iter_mut().find(|first| edit.continues(first)) {
                Some(first) => first.action = edit.action,
                None => self.edits.push(edit),
            }
        }
    }

    /// Whether it only adds, so that an error after it may just have been hidden before.
    pub fn takes_nothing_away(&self) -> bool {
        let removes = |edit: &ManifestEdit| match &edit.action {
            EditAction::Features { off, .. } => !off.is_empty(),
            EditAction::Move { .. } | EditAction::Require { .. } => true,
            EditAction::Repeat { .. } | EditAction::Add { .. } => false,
        };
        self.flags.is_none() && !self.edits.iter().any(removes)
    }
}

impl ManifestEdit {
    /// Whether both are moves, and this one starts where `first` ends.
    fn continues(&self, first: &ManifestEdit) -> bool {
        let (EditAction::Move { table }, EditAction::Move { .. }) = (&first.action, &self.action)
        else {
            return false;
        };
        self.entry == DependencyEntry { list: first.entry.list.under(table), ..first.entry.clone() }
    }
}

impl DependencyEntry {
    pub fn with(&self, action: EditAction) -> ManifestEdit {
        ManifestEdit { entry: self.clone(), action }
    }
}

impl DependencyList {
    /// The list of the same kind under `table`.
    pub fn under(&self, table: &Platform) -> DependencyList {
        let kind = match self {
            DependencyList::Workspace => DependencyKind::Normal,
            DependencyList::Package { kind, .. } => *kind,
        };
        DependencyList::Package { kind, table: Some(table.clone()) }
    }
}
