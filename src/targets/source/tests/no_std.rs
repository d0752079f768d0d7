//! The names that `no_std` takes away, and whatever may bring them back.

use snapbox::str;

use super::{BARE_METAL, check_on};

/// The crate is `no_std` on bare metal only.
#[track_caller]
fn check(source: &str, expected: impl snapbox::IntoData) {
    let source = format!("#![cfg_attr(target_os = \"none\", no_std)] {source}");
    check_on(BARE_METAL, &source, expected);
}

#[test]
fn std_and_its_prelude_are_gone() {
    check(
        "mod table { use std::collections::HashMap; }",
        str![
            "v7 v6: ConfiguredOut at lib.rs:1: it uses `std`, which is not in scope while `no_std` is in force"
        ],
    );
    check(
        "pub fn bytes() -> Vec<u8> { Vec::new() }",
        str![
            "v7 v6: ConfiguredOut at lib.rs:1: it uses `Vec`, which is not in scope while `no_std` is in force"
        ],
    );
    check(
        "pub fn poll() { println!(); }",
        str![
            "v7 v6: ConfiguredOut at lib.rs:1: it uses `println!`, which is not in scope while `no_std` is in force"
        ],
    );
}

#[test]
fn a_use_that_may_be_configured_out_is_silent() {
    check(
        "#[cfg(unix)] fn poll(_: Vec<u8>) { println!(); std::process::abort() }",
        str!["no proof"],
    );
    check("#[cfg(debug_assertions)] fn poll(_: Vec<u8>) { println!(); }", str!["no proof"]);
}

#[test]
fn a_no_std_that_may_not_apply_is_silent() {
    let source = "#![cfg_attr(debug_assertions, no_std)] fn poll(_: Vec<u8>) { println!(); }";
    check_on(BARE_METAL, source, str!["no proof"]);
}

#[test]
fn what_may_be_imported_is_silent() {
    check(
        "#[cfg(debug_assertions)] #[macro_use] extern crate std;
        fn poll() { println!(); std::process::abort() }",
        str!["no proof"],
    );
}

#[test]
fn a_prelude_of_its_own_may_hold_any_name() {
    check(
        "#![feature(prelude_import)]
        extern crate alloc;
        mod prelude { pub use alloc::{vec, vec::Vec}; }
        #[prelude_import] use prelude::*;
        mod inner { fn bytes() -> Vec<u8> { vec![] } }",
        str!["no proof"],
    );
}
