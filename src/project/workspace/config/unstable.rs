//! Cargo's nightly features: which are on, and which of those we cannot answer for.

use std::collections::BTreeSet;

use anyhow::Result;

use super::CargoConfig;
use crate::project::workspace::{Cargo, Workspace};

/// Features that are modelled, or that leave alone which packages of a lock are compiled with which
/// features. The list is of these and not of the others, so that a new feature is never overlooked.
const UNDERSTOOD: &str = "advanced-env allow-features any-build-script-metadata asymmetric-token \
    avoid-dev-deps binary-dep-depinfo bindeps build-analysis build-dir build-dir-new-layout \
    build-std build-std-features cargo-lints check-cfg checksum-freshness codegen-backend \
    config-include configurable-env credential-process different-binary-name \
    direct-minimal-versions doctest-in-workspace doctest-xcompile edition2018 edition2021 \
    edition2024 embed-metadata extra-link-arg feature-unification fine-grain-locking gc git \
    gitoxide hint-msrv json-target-spec lints lockfile-path min-publish-age minimal-versions \
    msrv-policy mtime-on-use multitarget named-profiles namespaced-features next-lockfile-bump \
    no-embed-metadata no-index-update open-namespaces package-workspace panic-abort-tests \
    panic-immediate-abort patch-in-config path-bases per-package-target \
    profile-hint-mostly-unused profile-rustflags public-dependency publish-timeout registry-auth \
    resolver root-dir rust-version rustc-unicode rustdoc-depinfo rustdoc-map \
    rustdoc-mergeable-info rustdoc-scrape-examples sbom script section-timings \
    separate-nightlies skip-rustdoc-fingerprint sparse-registry strip target-applies-to-host \
    terminal-width timings trim-paths unstable-editions unstable-options warnings \
    weak-dep-features workspace-inheritance";

/// From `-Z`, the `[unstable]` table, its variables, and the members' `cargo-features`.
pub fn features(
    config: &CargoConfig,
    cargo: &Cargo,
    workspace: &Workspace,
) -> Result<BTreeSet<String>> {
    let mut names: BTreeSet<String> = config.keys("unstable");
    names.retain(|name| config.boolean(&["unstable", name]) != Some(false));
    // A stable Cargo ignores the table. It refuses the flag and the manifest's key.
    if !names.is_empty() && !cargo.version()?.is_nightly {
        names.clear();
    }
    let flags = cargo.unstable.iter().filter_map(|flag| flag.split('=').next());
    let manifests = workspace.members.iter().map(|member| &member.manifest);
    let lists = manifests.chain([&workspace.root_manifest]).flat_map(|manifest| {
        manifest.at(&["cargo-features"]).map(|list| list.one_or_many()).unwrap_or_default()
    });
    names.extend(flags.chain(lists.filter_map(|name| name.string().ok())).map(str::to_owned));
    Ok(names.iter().map(|name| name.replace('_', "-")).collect())
}

pub fn is_understood(feature: &str) -> bool {
    UNDERSTOOD.split(' ').any(|known| known == feature)
}
