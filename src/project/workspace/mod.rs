//! What Cargo, its configuration and the manifests say about a workspace.

mod builds;
mod cargo;
pub mod cargo_output;
mod config;
mod copy;
mod declaration;
pub mod document;
mod edit;
mod lock;
mod lock_snapshot;
mod members;
mod selection;
mod settings;
mod toolchain_file;

pub use builds::{CrateGroup, DeclaredBuild};
pub use cargo::{Cargo, Metadata, NotDownloaded};
pub use config::{CargoConfig, FeatureUnification, Profile, ResolveConfig};
pub use copy::{Files, LOCK, WorkspaceCopy};
pub use declaration::{Declaration, DeclarationOrigin};
pub use edit::edit_manifest;
pub use lock::{LockFile, LockedId, LockedPackage};
pub use lock_snapshot::LockSnapshot;
pub use members::{Member, MemberId, Workspace, read_lints};
pub use selection::{DefaultSelection, PackageSelection, names_package};
pub use settings::{Override, Settings};
pub use toolchain_file::toolchain_targets;
