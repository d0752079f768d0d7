//! A view in the formats that other tools read.

mod component;
pub mod cyclonedx;
mod lock;
mod metadata;

use std::collections::BTreeMap;

use anyhow::Result;
use serde_json::Value;

use super::LockPlan;
use crate::report::without_credentials;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
pub enum ViewFormat {
    /// A lock file, for cargo-audit, osv-scanner and syft
    #[default]
    Lock,
    /// The JSON of `cargo metadata`, for cargo-deny and similar tools
    Metadata,
    /// A CycloneDX 1.6 bill of materials
    Cyclonedx,
}

/// What a view in JSON says of each package, by the package's label. It is the same wherever the
/// workspace lies.
pub type Outline = BTreeMap<String, Vec<Value>>;

impl ViewFormat {
    /// `metadata` is what Cargo printed for the plan's scope.
    pub fn render(self, plan: &LockPlan, metadata: &str) -> Result<String> {
        match self {
            ViewFormat::Lock => Ok(without_credentials(&lock::render(plan.lock, &plan.kept)?)),
            ViewFormat::Metadata => metadata::render(plan, metadata),
            ViewFormat::Cyclonedx => cyclonedx::render(plan, metadata),
        }
    }

    /// `None` if `document` is not a view in this format.
    pub fn outline(self, document: &Value) -> Option<Outline> {
        match self {
            ViewFormat::Lock => None,
            ViewFormat::Metadata => metadata::outline(document),
            ViewFormat::Cyclonedx => cyclonedx::outline(document),
        }
    }
}

/// `name v1.2.3`, of a package or a component.
fn label(package: &Value) -> Option<String> {
    Some(format!("{} v{}", package["name"].as_str()?, package["version"].as_str()?))
}
