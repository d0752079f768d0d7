//! Targets that fit only with other features or crates.

use snapbox::{assert_data_eq, str};

use super::{UNIX_ONLY, added_by, added_to};
use crate::support::Project;

#[test]
fn a_target_that_fits_without_default_features_gets_a_build() {
    let added = added_to(&format!(
        "-- pkg app --\n[features]\ndefault = ['std']\nstd = []\n-- file app/src/lib.rs --\n\
         #![cfg_attr(not(feature = \"std\"), no_std)]\n#[cfg(feature = \"std\")]\n{UNIX_ONLY}"
    ));
    assert_data_eq!(
        added,
        str![[r#"
[package.metadata.safe]
supported-targets = ['cfg(unix)']
tier = 2
[[package.metadata.safe.builds]]
targets = [
    'cfg(windows)',
    'cfg(target_os = "wasi")',
    'cfg(target_os = "none")',
    "wasm32-unknown-unknown",
]
default-features = false

"#]]
    );
}

#[test]
fn a_target_that_fits_only_the_library_gets_a_build() {
    let layout = format!("-- pkg app --\n-- file app/src/main.rs --\n{UNIX_ONLY}\nfn main() {{}}");
    assert_data_eq!(
        added_to(&layout),
        str![[r#"
[package.metadata.safe]
supported-targets = ['cfg(unix)']
tier = 2
[[package.metadata.safe.builds]]
targets = ['cfg(windows)', 'cfg(target_os = "wasi")', "wasm32-unknown-unknown"]
only = ["lib"]

"#]]
    );
}

#[test]
fn the_dependencies_of_tests_rule_no_target_out() {
    let layout = format!(
        "-- pkg app --\n[dev-dependencies]\n@kit\n-- pkg kit --\n-- file kit/src/lib.rs --\n{UNIX_ONLY}"
    );
    assert_data_eq!(
        added_to(&layout),
        str![[r#"
[package.metadata.safe]
supported-targets = ['cfg(unix)']
tier = 2
[[package.metadata.safe.builds]]
targets = ['cfg(windows)', 'cfg(target_os = "wasi")', "wasm32-unknown-unknown"]

"#]]
    );
}

#[test]
fn a_table_is_reached_with_the_feature_that_it_needs() {
    let added = added_to(
        r#"-- pkg app --
[features]
activity = []
[target.'cfg(target_os = "android")'.dependencies]
@glue
[target.'cfg(target_os = "hermit")'.dependencies]
@glue
-- file app/src/lib.rs --
#[cfg(all(target_os = "android", not(feature = "activity")))]
compile_error!("choose an activity");
-- pkg glue --"#,
    );
    assert_data_eq!(
        added,
        str![[r#"
[package.metadata.safe]
supported-targets = [
    'cfg(all(unix, not(target_os = "android")))',
    'cfg(windows)',
    'cfg(target_os = "wasi")',
    'cfg(target_os = "hermit")',
    "wasm32-unknown-unknown",
]
tier = 2
[[package.metadata.safe.builds]]
targets = ['cfg(target_os = "android")']
features = ["activity"]

"#]]
    );
}

#[test]
fn feature_flags_become_the_keys_of_a_build() {
    let project = Project::new("-- pkg app --\n[features]\ndefault = ['a']\na = []\nb = []");
    assert_data_eq!(
        added_by(&project, "init --no-default-features -F b", &["."]),
        str![[r#"
[package.metadata.safe]
tier = 2
[[package.metadata.safe.builds]]
targets = ['cfg(unix)', 'cfg(windows)', 'cfg(target_os = "wasi")', "wasm32-unknown-unknown"]
default-features = false
features = ["b"]

"#]]
    );
}

#[test]
fn a_library_that_needs_a_feature_without_std_gets_bare_metal_with_it() {
    let added = added_to(
        r#"-- pkg app --
[features]
default = ["std", "ipv4"]
ipv4 = []
std = []
-- file app/src/lib.rs --
#![cfg_attr(not(feature = "std"), no_std)]
#[cfg(not(feature = "ipv4"))]
compile_error!("choose a protocol");"#,
    );
    assert!(added.ends_with("default-features = false\nfeatures = [\"ipv4\"]\n"), "{added}");
}
