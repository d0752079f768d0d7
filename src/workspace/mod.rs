//! What Cargo, its configuration and the manifests say about a workspace.

mod cargo;
mod config;
mod declaration;
pub mod document;
mod members;
mod selection;
mod settings;

pub use cargo::{Cargo, Metadata};
pub use config::CargoConfig;
pub use declaration::{Declaration, DeclarationOrigin};
pub use members::{Member, MemberId, Workspace, read_lints};
pub use selection::{DefaultSelection, PackageSelection, names_package};
pub use settings::{Override, Settings};
