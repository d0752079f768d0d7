//! What Cargo, its configuration and the manifests say about a workspace.

mod cargo;
mod config;
mod declaration;
pub mod document;
mod layout;
mod selection;
mod settings;

pub use cargo::{Cargo, Metadata};
pub use config::Config;
pub use declaration::{Declaration, Origin};
pub use layout::{Layout, Member, read_lints};
pub use selection::{ByDefault, Selection, names_package};
pub use settings::{Override, Settings};
