//! Members that share a declaration, or build each other.

use snapbox::{assert_data_eq, str};

use super::{CHIP, UNIX_ONLY, added_by};
use crate::support::{Project, WASM};

#[test]
fn what_members_share_is_written_once() {
    let project = Project::new(&format!(
        "-- file app/Cargo.toml --\n[workspace]\nresolver = '2'\n\
         members = ['a', 'b', 'daemon', 'derive', 'benches']\n\
         -- pkg app/a --\n-- pkg app/b --\n[dependencies]\n@a\n@derive\n\
         -- pkg app/daemon --\n-- file app/daemon/src/lib.rs --\n{UNIX_ONLY}\n\
         -- pkg app/derive --\n[lib]\nproc-macro = true\n\
         -- file app/benches/Cargo.toml --\n[package]\nname = 'benches'\n\
         -- file app/benches/benches/speed.rs --"
    ));
    let added = added_by(&project, "init", &[".", "a", "b", "daemon", "derive", "benches"]);
    assert_data_eq!(
        added,
        str![[r#"
.: [workspace.metadata.safe]
.: supported-targets = [
.:     'cfg(unix)',
.:     'cfg(windows)',
.:     'cfg(target_os = "wasi")',
.:     "wasm32-unknown-unknown",
.: ]
.: tier = 2
daemon: [package.metadata.safe]
daemon: supported-targets = ['cfg(unix)']

"#]]
    );
}

#[test]
fn a_member_is_widened_to_what_others_build_it_for() {
    let project = Project::new(&format!(
        "-- file app/Cargo.toml --\n[workspace]\nresolver = '2'\nmembers = ['boot', 'low']\n\
         -- pkg app/boot --\n[dependencies]\n@low\n\
         -- file app/boot/.cargo/config.toml --\nbuild.target = 'x86_64-unknown-uefi'\n\
         -- pkg app/low --\n-- file app/low/src/lib.rs --\n#[cfg(windows)]\n{UNIX_ONLY}"
    ));
    assert_data_eq!(
        added_by(&project, "init", &[".", "boot", "low"]),
        str![[r#"
.: [workspace.metadata.safe]
.: tier = 2
boot: [package.metadata.safe]
boot: supported-targets = ["x86_64-unknown-uefi"]
low: [package.metadata.safe]
low: supported-targets = [
low:     'cfg(unix)',
low:     'cfg(target_os = "wasi")',
low:     'cfg(target_os = "uefi")',
low:     "wasm32-unknown-unknown",
low: ]

"#]]
    );
}

#[test]
fn a_tool_beside_the_firmware_is_declared_for_desktops() {
    let project = Project::new(&format!(
        "-- pkg app --\n[workspace]\nmembers = ['xtask']\n-- file app/src/lib.rs --\n#![no_std]\n\
         -- file app/.cargo/config.toml --\nbuild.target = '{CHIP}'\n-- pkg app/xtask --"
    ));
    assert_data_eq!(
        added_by(&project, "init", &[".", "xtask"]),
        str![[r#"
.: [package.metadata.safe]
.: supported-targets = ["thumbv6m-none-eabi"]
.: [workspace.metadata.safe]
.: tier = 2
xtask: [package.metadata.safe]
xtask: supported-targets = ['cfg(unix)', 'cfg(windows)']

"#]]
    );
}

#[test]
fn a_member_that_nothing_fits_is_named_and_inherits_nothing() {
    let project = Project::new(
        "-- pkg app --\n[workspace]\nmembers = ['fine', 'broken']\n-- pkg app/fine --\n\
         -- pkg app/broken --\n-- file app/broken/src/lib.rs --\n\
         #[cfg(unix)]\ncompile_error!(\"no\");\n#[cfg(not(unix))]\ncompile_error!(\"no\");",
    );
    project.run("init").exits(0).says("every target is ruled out for `broken`");
    project.json("check-targets").exits(0).finds("code=unchecked-member package=broken");
}

#[test]
fn the_tier_is_left_alone_where_other_members_would_feel_it() {
    let project = Project::new(
        "-- pkg app --\nmetadata.safe.supported-targets = 'cfg(windows)'\n[workspace]\n\
         members = ['low']\n-- pkg app/low --\n-- file app/low/src/lib.rs --\n\
         #[cfg(target_os = \"haiku\")]\ncompile_error!(\"no\");",
    );
    assert_data_eq!(
        added_by(&project, "init", &[".", "low"]),
        str![[r#"
low: [package.metadata.safe]
low: supported-targets = [
low:     'cfg(all(target_os = "linux", target_arch = "aarch64"))',
low:     'cfg(target_os = "macos")',
low:     'cfg(windows)',
low:     "x86_64-unknown-linux-gnu",
low:     "i686-unknown-linux-gnu",
low:     "x86_64-unknown-linux-musl",
low:     "armv7-unknown-linux-gnueabihf",
low:     'cfg(target_os = "freebsd")',
low:     'cfg(target_os = "android")',
low:     'cfg(target_os = "ios")',
low:     'cfg(target_os = "wasi")',
low:     "wasm32-unknown-unknown",
low: ]

"#]]
    );
}

#[test]
fn the_declarations_that_init_writes_hold_together() {
    let project = Project::new(&format!(
        r#"
        -- file app/Cargo.toml --
        [workspace]
        members = ["core", "kit", "top", "derive", "idle"]
        resolver = "2"
        -- pkg app/core --
        [dev-dependencies]
        @kit
        -- pkg app/kit --
        [dependencies]
        @core
        -- file app/kit/src/lib.rs --
        {UNIX_ONLY}
        -- pkg app/top --
        [dependencies]
        @core
        @idle
        -- pkg app/derive --
        [lib]
        proc-macro = true
        [dev-dependencies]
        @top
        -- file app/derive/tests/it.rs --
        -- pkg app/idle --
        [lib]
        proc-macro = true
        "#
    ));
    let added = added_by(&project, "init", &[".", "core", "kit", "top", "derive", "idle"]);
    assert_data_eq!(
        added,
        str![[r#"
.: [workspace.metadata.safe]
.: supported-targets = ['cfg(unix)']
.: tier = 2
.: [[workspace.metadata.safe.builds]]
.: targets = ['cfg(windows)', 'cfg(target_os = "wasi")', "wasm32-unknown-unknown"]
kit: [package.metadata.safe]
kit: supported-targets = ['cfg(unix)']

"#]]
    );
}

#[test]
fn init_names_a_member_whose_own_claim_now_fails() {
    let project = Project::new(&format!(
        "-- pkg app --\nsupported-targets = 'cfg(any(unix, windows))'\n[workspace]\n\
         [dependencies]\n@low\n-- pkg app/low --\n-- file app/low/src/lib.rs --\n{UNIX_ONLY}"
    ));
    project
        .run("init")
        .exits(0)
        .says("`app` declares targets that its dependencies do not support");
}

#[test]
fn init_in_a_members_folder_declares_for_that_member() {
    let project = Project::new("-- pkg app --\n[workspace]\nmembers = ['web']\n-- pkg app/web --");
    let root = project.read("Cargo.toml");
    let mut command = project.command(&format!("init --target {WASM}"));
    project.finish(command.current_dir(project.app().join("web"))).exits(0);
    assert!(project.read("web/Cargo.toml").contains(WASM));
    assert_eq!(project.read("Cargo.toml"), root);
    project.run("init --manifest-path web/Cargo.toml --workspace --target 'cfg(unix)'").exits(0);
    assert!(project.read("Cargo.toml").contains("cfg(unix)"));
}

#[test]
fn a_backend_is_declared_for_the_systems_that_it_is_used_on() {
    let project = Project::new(&format!(
        "-- pkg app --\n[workspace]\n[target.'cfg(target_os = \"macos\")'.dependencies]\n@cocoa\n\
         -- pkg app/cocoa --\n-- file app/cocoa/src/lib.rs --\n{UNIX_ONLY}"
    ));
    let added = added_by(&project, "init", &[".", "cocoa"]);
    assert!(added.contains("cocoa: supported-targets = ['cfg(target_os = \"macos\")']"), "{added}");
}
