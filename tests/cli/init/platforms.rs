//! Which platforms a single package is declared for.

use snapbox::{assert_data_eq, str};

use super::{CHIP, added_by, added_to, declares_only};
use crate::support::{Project, WASM};

#[test]
fn firmware_with_a_build_target_is_not_declared_for_desktops() {
    let layout = format!(
        "-- pkg app --\n[dependencies]\n@radio\n-- file app/src/lib.rs --\n#![no_std]\n\
         -- file app/.cargo/config.toml --\nbuild.target = '{CHIP}'\n-- pkg radio --\n"
    );
    assert_data_eq!(
        added_to(&format!("{layout}-- file radio/src/lib.rs --\n#![no_std]")),
        str![[r#"
[package.metadata.safe]
supported-targets = ["thumbv6m-none-eabi"]

"#]]
    );
    Project::new(&layout).run("init").exits(2).says(&format!("`app` is meant for {CHIP}"));
}

#[test]
fn the_check_that_it_recommends_next_is_silent() {
    let added = added_to(
        r#"-- pkg app --
-- file app/src/lib.rs --
#[cfg(any(target_arch = "wasm32", target_os = "nto", target_os = "vxworks", target_os = "haiku"))]
compile_error!("native desktops only");"#,
    );
    assert_data_eq!(
        added,
        str![[r#"
[package.metadata.safe]
supported-targets = ['cfg(all(unix, not(target_os = "emscripten")))', 'cfg(windows)']
tier = 2

"#]]
    );
}

#[test]
fn only_a_no_std_crate_is_declared_for_bare_metal() {
    assert_data_eq!(
        added_to("-- pkg app --"),
        str![[r#"
[package.metadata.safe]
supported-targets = [
    'cfg(unix)',
    'cfg(windows)',
    'cfg(target_os = "wasi")',
    "wasm32-unknown-unknown",
]
tier = 2

"#]]
    );
    let no_std = "-- pkg app --\n-- file app/src/lib.rs --\n#![no_std]";
    assert_data_eq!(
        added_to(no_std),
        str![[r#"
[package.metadata.safe]
supported-targets = [
    'cfg(unix)',
    'cfg(windows)',
    'cfg(target_os = "wasi")',
    'cfg(target_os = "none")',
    "wasm32-unknown-unknown",
]
tier = 2

"#]]
    );
    assert!(!added_by(&Project::new(no_std), "init --no-infer", &["."]).contains("none"));
    let program = format!("{no_std}\n-- file app/src/main.rs --\n#![no_std]\n#![no_main]");
    declares_only(&program, r#"cfg(target_os = "none")"#);
}

#[test]
fn atomics_and_abis_give_triples_and_no_formula() {
    let added = added_to(
        r#"-- pkg app --
-- file app/src/lib.rs --
#![no_std]
#[cfg(any(not(target_has_atomic = "ptr"), target_env = "musl", target_pointer_width = "64"))]
#[cfg(not(all(target_os = "linux", target_env = "gnu")))]
compile_error!("unsupported");"#,
    );
    assert_data_eq!(
        added,
        str![[r#"
[package.metadata.safe]
supported-targets = [
    "x86_64-unknown-linux-gnu",
    "aarch64-unknown-linux-gnu",
    "i686-unknown-linux-gnu",
    "armv7-unknown-linux-gnueabihf",
    "i686-pc-windows-msvc",
    'cfg(target_os = "wasi")',
    "wasm32-unknown-unknown",
    "thumbv7em-none-eabihf",
    "riscv32imac-unknown-none-elf",
]
tier = 2

"#]]
    );
}

#[test]
fn the_toolchain_file_and_docs_rs_add_to_the_desktops() {
    let added = added_to(
        "-- pkg app --\n[package.metadata.docs.rs]\ndefault-target = 'x86_64-unknown-uefi'\n\
         targets = ['no-such-target', 7]\n\
         -- file app/rust-toolchain.toml --\n[toolchain]\ntargets = ['wasm32-wasip1']",
    );
    assert_data_eq!(
        added,
        str![[r#"
[package.metadata.safe]
supported-targets = [
    'cfg(unix)',
    'cfg(windows)',
    'cfg(target_os = "uefi")',
    'cfg(target_os = "wasi")',
]
tier = 2

"#]]
    );
}

#[test]
fn documentation_for_chips_alone_names_the_only_targets() {
    let added = added_to(&format!(
        "-- pkg app --\n[package.metadata.docs.rs]\ntargets = ['{CHIP}']\n\
         -- file app/src/lib.rs --\n#![no_std]"
    ));
    assert_data_eq!(
        added,
        str![[r#"
[package.metadata.safe]
supported-targets = ["thumbv6m-none-eabi"]

"#]]
    );
}

#[test]
fn a_member_is_not_declared_where_it_is_empty() {
    declares_only("-- pkg app --\n-- file app/src/lib.rs --\n#![cfg(windows)]", "cfg(windows)");
}

#[test]
fn a_system_loses_only_the_processors_that_are_ruled_out() {
    let added = added_to(
        r#"-- pkg app --
-- file app/src/lib.rs --
#[cfg(any(not(target_has_atomic = "64"), target_arch = "arm64ec", target_family = "wasm"))]
compile_error!("unsupported");"#,
    );
    assert_data_eq!(
        added,
        str![[r#"
[package.metadata.safe]
supported-targets = [
    'cfg(all(target_os = "linux", not(any(target_arch = "arm", target_arch = "powerpc"))))',
    'cfg(target_os = "macos")',
    'cfg(all(windows, not(target_arch = "arm64ec")))',
    "armv7-unknown-linux-gnueabihf",
    'cfg(target_os = "freebsd")',
    'cfg(target_os = "ios")',
]
tier = 2

"#]]
    );
}

#[test]
fn a_library_that_would_panic_on_the_web_is_not_declared_for_it() {
    let added = added_to(
        "-- pkg app --\n-- file app/src/lib.rs --\npub fn f() { std::time::Instant::now(); }",
    );
    assert!(added.contains("cfg(unix)") && !added.contains(WASM), "{added}");
}

#[test]
fn musl_stays_where_another_environment_keeps_linux_from_fitting_as_a_whole() {
    let project = Project::new(
        "-- pkg app --\n-- file app/src/lib.rs --\n\
         #[cfg(target_env = \"ohos\")]\ncompile_error!(\"not there\");",
    );
    project.run("init").exits(0);
    project.run("check-targets --target x86_64-unknown-linux-musl").exits(0);
    project
        .run("check-targets --target x86_64-unknown-linux-ohos")
        .exits(1)
        .says("add it to that list");
}
