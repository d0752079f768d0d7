//! Macros that are expanded, and those that are unknown.

use snapbox::str;

use super::check;

#[test]
fn an_active_compile_error_is_a_proof() {
    check(
        r#"#[cfg(windows)] compile_error!("Unix only");"#,
        str![[r#"windows: CompileError at lib.rs:1: it stops with "Unix only""#]],
    );
}

#[test]
fn a_macro_of_a_dependency_is_expanded_and_its_call_is_shown() {
    check(
        r#"
        sys::unix_only!();
        --- sys/lib.rs
        #[macro_export] macro_rules! unix_only { () => { #[cfg(not(unix))] compile_error!("no"); } }
        "#,
        str![[r#"windows: CompileError at lib.rs:1: it stops with "no""#]],
    );
}

#[test]
fn each_target_gets_its_own_definition() {
    check(
        "
        #[cfg(unix)] macro_rules! define { () => { fn open() {} } }
        #[cfg(windows)] macro_rules! define { () => { #[cfg(unix)] fn open() {} } }
        define!();
        pub fn start() { open() }
        ",
        str!["windows: ConfiguredOut at lib.rs:4: it uses `open`, which is configured out there"],
    );
}

#[test]
fn a_call_above_its_exported_macro_is_retried() {
    check(
        "
        crate::late!();
        #[macro_export] macro_rules! late { () => { use std::os::unix; } }
        ",
        str!["windows: StdItem at lib.rs:2: it uses `std::os::unix`, which exists only on Unix"],
    );
}

#[test]
fn an_unknown_macro_may_define_any_name() {
    check(
        "
        generate!();
        #[cfg(unix)] fn open() {}
        pub fn start() { open() }
        ",
        str![[r#"
no proof
unknown: lib.rs:1: `generate!` was not expanded
"#]],
    );
}

#[test]
fn an_endless_macro_is_unknown() {
    check(
        "
        macro_rules! again { () => { again!(); } }
        again!();
        #[cfg(unix)] fn open() {}
        pub fn start() { open() }
        ",
        str![[r#"
no proof
unknown: a part of the crate is too large or too deeply nested
"#]],
    );
}

#[test]
fn the_last_resort_of_a_macro_is_no_proof() {
    check(
        r#"
        macro_rules! pick { (a) => {}; ($($other:tt)*) => { compile_error!("bad input"); } }
        pick!(b);
        "#,
        str!["no proof"],
    );
}
