//! The cfgs that a build script sets, and the targets that it refuses.

use snapbox::str;

use super::check;

#[test]
fn a_cfg_is_set_where_its_line_is_reached() {
    check(
        r#"
        #[cfg(not(epoll))] compile_error!("no epoll");
        --- build.rs
        fn main() {
            let target = std::env::var("TARGET").unwrap();
            if target.contains("linux") { println!("cargo:rustc-cfg=epoll") }
        }
        "#,
        str![[r#"windows macos: CompileError at lib.rs:1: it stops with "no epoll""#]],
    );
}

#[test]
fn a_cfg_behind_a_probe_is_unknown() {
    check(
        r#"
        #[cfg(not(epoll))] compile_error!("no epoll");
        --- build.rs
        fn main() { if std::fs::exists("epoll.h").unwrap() { println!("cargo:rustc-cfg=epoll") } }
        "#,
        str!["no proof"],
    );
}

#[test]
fn a_computed_line_may_set_any_custom_cfg() {
    check(
        r#"
        #[cfg(not(epoll))] compile_error!("no epoll");
        --- build.rs
        fn main() { println!("{}", std::env::var("LINE").unwrap()) }
        "#,
        str!["no proof"],
    );
}

#[test]
fn a_script_that_was_not_read_may_set_any_custom_cfg() {
    check(
        r#"
        #[cfg(not(epoll))] compile_error!("no epoll");
        --- build.rs
        mod missing;
        fn main() {}
        "#,
        str![[r#"
no proof
unknown: `build.rs` could not be read in full
"#]],
    );
}

#[test]
fn a_panic_that_the_target_leads_to_is_a_proof() {
    check(
        r#"
        --- build.rs
        fn main() { assert!(std::env::var("CARGO_CFG_UNIX").is_ok(), "Unix only"); }
        "#,
        str![[r#"windows: ScriptFails at build.rs:1: its build script panics with "Unix only""#]],
    );
}

#[test]
fn a_panic_after_a_possible_return_is_silent() {
    check(
        r#"
        --- build.rs
        fn main() { if std::env::var("PREBUILT").is_ok() { return } panic!() }
        "#,
        str!["no proof"],
    );
}

#[test]
fn a_cfg_in_a_script_is_the_hosts() {
    check(
        r#"
        --- build.rs
        fn main() { assert!(cfg!(target_os = "linux")); }
        "#,
        str!["no proof"],
    );
}

#[test]
fn a_computed_line_does_not_set_a_family_that_the_script_compares_with() {
    check(
        r#"
        #[cfg(not(windows))] compile_error!("for Windows");
        --- build.rs
        fn main() {
            if std::env::var("OS").unwrap() != "windows" { println!("{}", line()) }
        }
        "#,
        str![[r#"linux macos: CompileError at lib.rs:1: it stops with "for Windows""#]],
    );
}
