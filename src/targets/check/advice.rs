//! What the user can do about a finding, as values.

use std::collections::BTreeSet;

use crate::project::graph::{DependencyId, FeatureChain, FeatureChange, FeatureId, PackageId};

#[derive(Clone, Debug)]
pub enum Advice {
    /// A change of features that was tried, and clears the culprit.
    ChangeFeatures {
        trial: Trial,
        /// The packages above and below the culprit that fail with or without the change.
        still_failing: BTreeSet<PackageId>,
        /// What is left to say if the change fails a stricter trial.
        otherwise: Box<Advice>,
    },
    /// The culprit supports none of the member's targets.
    DropDependency,
    /// The culprit's declaration says which `[target]` table it belongs in.
    MoveUnderDeclaredTable,
    MoveOrReplace,
    /// For a dependency that compiles to nothing.
    MoveOrEnable,
    /// For a call that can only panic.
    AvoidCall,
    BecomeNoStd,
    /// The crate has a `no_std` that is not in force on the target.
    WidenNoStd,
    /// The crate is `no_std`, and uses `std` all the same.
    DoWithoutStd,
    AddCfg,
    /// The library builds, and another crate of the member does not.
    SelectLibrary,
    UseAnotherHost,
    CheckHostVersion,
    NameVersion,
    RetargetArtifact,
    LinkRuntimeDynamically,
    AddCrateType,
    /// The RFC's rules compare entries by their spelling.
    SpellOutEntries,
    /// For an error of rustc's in code that the user can change.
    MendCode,
    /// For an error of rustc's in a published crate that runs at build time.
    ReplaceBuildTool,
    AskForSiblingFeature,
    /// For a build script or a macro that lacks something here.
    SupplyTool,
    ConfigureCToolchain,
    CheckNatively,
    CheckOnHost,
    FetchStdDependencies,
    /// For a compiler or a Cargo that died.
    RunAgain,
}

/// A change of features that might let a culprit compile. It is no advice until it has been tried.
#[derive(Clone, Debug, Default)]
pub struct Trial {
    pub edits: Vec<FeatureEdit>,
    /// What the edits are meant to take out of the build.
    pub removes: Option<Removed>,
    /// Whether it needs packages that the lock does not have.
    pub leaves_the_lock: bool,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum FeatureEdit {
    /// In some package's declaration of a dependency.
    Declaration(FeatureChange),
    /// One of the member's own features, on the command line.
    Own { feature: FeatureId, on: bool },
}

#[derive(Clone, Debug)]
pub enum Removed {
    Feature { package: PackageId, feature: FeatureId, enabled_by: FeatureChain },
    OptionalDependency { package: PackageId, dependency: DependencyId },
}

impl Trial {
    pub fn changes_only_flags(&self) -> bool {
        self.edits.iter().all(|edit| matches!(edit, FeatureEdit::Own { .. }))
    }
}

impl FeatureEdit {
    pub fn is_on(&self) -> bool {
        match self {
            FeatureEdit::Declaration(FeatureChange { on, .. }) | FeatureEdit::Own { on, .. } => *on,
        }
    }

    pub fn flipped(&self) -> FeatureEdit {
        match self.clone() {
            FeatureEdit::Declaration(change) => {
                FeatureEdit::Declaration(FeatureChange { on: !change.on, ..change })
            }
            FeatureEdit::Own { feature, on } => FeatureEdit::Own { feature, on: !on },
        }
    }
}
