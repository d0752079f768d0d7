//! What a target lacks: `std`, its parts for other systems, atomics, and ways to link.

use snapbox::str;

use super::{BARE_METAL, check, check_on};

#[test]
fn a_bare_target_needs_no_std() {
    check_on(
        BARE_METAL,
        "pub fn f() {}",
        str!["v7 v6: NeedsStd at lib.rs:1: it needs `std`: it has no `#![no_std]`"],
    );
    check_on(
        BARE_METAL,
        "
        #![no_std]
        pub fn f() {}
        ",
        str!["no proof"],
    );
    check_on(
        BARE_METAL,
        "
        #![no_std]
        extern crate std;
        ",
        str!["v7 v6: NeedsStd at lib.rs:2: it needs `std`"],
    );
}

#[test]
fn the_best_kind_of_proof_wins() {
    check_on(
        BARE_METAL,
        r#"
        use core::sync::atomic::AtomicU64;
        #[cfg(unix)] compile_error!("not here");
        "#,
        str![[r#"
v7 v6: NeedsStd at lib.rs:1: it needs `std`: it has no `#![no_std]`
linux: CompileError at lib.rs:2: it stops with "not here"
"#]],
    );
}

#[test]
fn a_part_of_std_for_another_system_is_a_proof() {
    check(
        "use std::os::unix::fs;",
        str!["windows: StdItem at lib.rs:1: it uses `std::os::unix`, which exists only on Unix"],
    );
    check("#[cfg(unix)] use std::os::unix::fs;", str!["no proof"]);
}

#[test]
fn an_atomic_operation_needs_compare_and_swap() {
    check_on(
        BARE_METAL,
        "
        #![no_std]
        use core::sync::atomic::{AtomicU8, Ordering};
        pub fn next(n: &AtomicU8) { n.fetch_add(1, Ordering::Relaxed); }
        ",
        str!["v6: Atomics at lib.rs:3: it calls `fetch_add`, which needs atomic compare-and-swap"],
    );
}

#[test]
fn a_method_that_the_crate_defines_itself_is_no_atomic_operation() {
    check_on(
        BARE_METAL,
        "
        #![no_std]
        use core::sync::atomic::{AtomicU8, Ordering};
        pub trait Add { fn fetch_add(&self, by: u8, order: Ordering); }
        pub fn next(n: &impl Add) { n.fetch_add(1, Ordering::Relaxed); }
        ",
        str!["no proof"],
    );
}

#[test]
fn a_calling_convention_of_another_processor_is_a_proof() {
    check(
        r#"pub extern "sysv64" fn f() {}"#,
        str![[
            r#"macos: Architecture at lib.rs:1: it uses `extern "sysv64"`, which exists only on x86-64"#
        ]],
    );
}

#[test]
fn a_calling_convention_that_may_be_configured_out_is_silent() {
    check(r#"#[cfg(target_arch = "x86_64")] pub extern "sysv64" fn f() {}"#, str!["no proof"]);
    check(r#"#[cfg(debug_assertions)] pub extern "sysv64" fn f() {}"#, str!["no proof"]);
}

#[test]
fn a_framework_links_only_on_apples_systems() {
    check(
        r#"#[link(name = "Security", kind = "framework")] extern "C" {}"#,
        str![[
            r#"linux windows: Linking at lib.rs:1: it links with `kind = "framework"`, which exists only on Apple's systems"#
        ]],
    );
}
