//! Variants and associated items that are named by their path.

use snapbox::str;

use super::check;

const HANDLE: &str = "pub struct Handle; impl Handle { #[cfg(unix)] pub fn inherit() {} }";

#[test]
fn a_variant_that_is_configured_out_is_a_proof() {
    check(
        "pub enum Source { Plain, #[cfg(unix)] Pipe }
        pub fn guess() -> Source { Source::Pipe }",
        str![
            "windows: ConfiguredOut at lib.rs:2: it uses `Source::Pipe`, which is configured out there"
        ],
    );
}

#[test]
fn a_function_that_is_configured_out_is_a_proof() {
    check(
        &format!("{HANDLE} impl Handle {{ fn open() {{ Self::inherit() }} }}"),
        str![
            "windows: ConfiguredOut at lib.rs:1: it uses `Handle::inherit`, which is configured out there"
        ],
    );
    check(
        &format!("fn open() {{ sys::Handle::inherit() }}\n--- sys/lib.rs\n{HANDLE}"),
        str![
            "windows: DependencyItem at lib.rs:1: it uses `Handle::inherit`, which `sys` does not have there"
        ],
    );
}

#[test]
fn an_item_that_no_cfg_explains_is_left_to_the_compiler() {
    check(&format!("{HANDLE} fn open() {{ Handle::misspelt() }}"), str!["no proof"]);
}

#[test]
fn an_unknown_cfg_may_define_an_item_and_proves_no_use() {
    let uses = "fn open() { Handle::inherit() }";
    check(&format!("{HANDLE} #[cfg(debug_assertions)] {uses}"), str!["no proof"]);
    check(
        &format!("{HANDLE} {uses} #[cfg(debug_assertions)] impl Handle {{ fn inherit() {{}} }}"),
        str!["no proof"],
    );
}

#[test]
fn only_a_trait_in_scope_may_supply_the_item() {
    let source = format!(
        "{HANDLE} mod ext {{ pub trait Inherit {{ fn inherit() {{}} }} }} fn open() {{ Handle::inherit() }}"
    );
    check(
        &source,
        str![
            "windows: ConfiguredOut at lib.rs:1: it uses `Handle::inherit`, which is configured out there"
        ],
    );
    check(&format!("{source} #[cfg(debug_assertions)] use ext::*;"), str!["no proof"]);
}

#[test]
fn unstable_features_may_supply_the_item() {
    check(
        &format!("#![feature(trait_alias)] {HANDLE} fn open() {{ Handle::inherit() }}"),
        str!["no proof"],
    );
}
