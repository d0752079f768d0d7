//! Paths that lead nowhere, and the doubts that keep them from proving anything.

use snapbox::str;

use super::check;

#[test]
fn a_use_of_what_is_configured_out_is_a_proof() {
    check(
        "
        #[cfg(unix)] mod sys { pub fn open() {} }
        pub fn start() { sys::open() }
        ",
        str!["windows: ConfiguredOut at lib.rs:2: it uses `sys`, which is configured out there"],
    );
}

#[test]
fn a_use_under_the_same_cfg_is_silent() {
    check(
        "
        #[cfg(unix)] mod sys { pub fn open() {} }
        #[cfg(unix)] pub fn start() { sys::open() }
        ",
        str!["no proof"],
    );
}

#[test]
fn a_name_that_no_cfg_explains_is_left_to_the_compiler() {
    check("pub fn start() { misspelt::open() }", str!["no proof"]);
}

#[test]
fn an_unknown_cfg_may_define_a_name_and_proves_no_use() {
    check(
        "
        #[cfg(any(unix, debug_assertions))] fn open() {}
        pub fn start() { open() }
        ",
        str!["no proof"],
    );
    check(
        "
        #[cfg(unix)] fn open() {}
        #[cfg(debug_assertions)] pub fn start() { open() }
        ",
        str!["no proof"],
    );
}

#[test]
fn globs_are_followed_in_circles() {
    check(
        "
        mod a { pub use crate::b::*; #[cfg(unix)] pub struct Fd; }
        mod b { pub use crate::a::*; }
        pub use b::Fd;
        ",
        str!["windows: ConfiguredOut at lib.rs:3: it uses `b::Fd`, which is configured out there"],
    );
}

#[test]
fn a_variable_hides_an_item_that_is_configured_out() {
    check(
        "
        #[cfg(unix)] fn open() {}
        pub fn start(open: fn()) { open() }
        ",
        str!["no proof"],
    );
}

#[test]
fn an_item_that_a_dependency_lacks_is_blamed_on_its_user() {
    check(
        r#"
        pub use sys::epoll;
        --- sys/lib.rs
        #[cfg(target_os = "linux")] pub fn epoll() {}
        "#,
        str![
            "windows macos: DependencyItem at lib.rs:1: it uses `sys::epoll`, which `sys` does not have there"
        ],
    );
}

#[test]
fn a_module_that_was_not_read_may_hold_any_name() {
    check(
        "
        mod generated;
        #[cfg(unix)] fn open() {}
        use generated::*;
        pub fn start() { open() }
        ",
        str![[r#"
no proof
unknown: `generated.rs` was not read: it does not exist
"#]],
    );
}

#[test]
fn a_module_with_paths_for_other_targets_only_is_a_proof() {
    check(
        r#"
        #[cfg_attr(unix, path = "unix.rs")] mod sys;
        --- unix.rs
        "#,
        str![[r#"
windows: ConfiguredOut at lib.rs:1: its module `sys` has files for other targets only
unknown: `sys.rs` was not read: it does not exist
"#]],
    );
}

#[test]
fn an_attribute_macro_may_drop_or_define_anything() {
    check(
        "
        #[cfg(unix)] fn open() {}
        #[tool::rewrite] pub fn start() { open() }
        ",
        str!["no proof"],
    );
}

#[test]
fn a_body_that_is_configured_out_must_give_a_value() {
    check(
        "pub fn id() -> u8 { #[cfg(unix)] { 1 } }",
        str![
            "windows: ConfiguredOut at lib.rs:1: the whole body of its function `id` is configured out there"
        ],
    );
    check("pub fn log() { #[cfg(unix)] { } }", str!["no proof"]);
}

#[test]
fn a_module_that_only_some_targets_have_is_a_proof_for_the_others() {
    let source = "
        macro_rules! unix_only { ($item:item) => { #[cfg(unix)] $item } }
        unix_only! { mod sys { pub fn open() {} } }
        #[cfg(debug_assertions)] pub fn trace() { sys::open() }
        pub fn start() { sys::open() }
        ";
    check(
        source,
        str!["windows: ConfiguredOut at lib.rs:4: it uses `sys`, which is configured out there"],
    );
    check(
        &format!("{source}generate!();"),
        str![[r#"
no proof
unknown: lib.rs:5: `generate!` was not expanded
"#]],
    );
}

#[test]
fn an_extern_crate_needs_a_dependency_or_the_sysroot() {
    check(
        "#[cfg(windows)] extern crate winapi; extern crate alloc;",
        str![
            "windows: ConfiguredOut at lib.rs:1: it uses `winapi`, which is not among its dependencies there"
        ],
    );
    check("#[cfg(debug_assertions)] extern crate winapi;", str!["no proof"]);
    check("#![feature(rustc_private)] extern crate libc;", str!["no proof"]);
}
