//! `init`.

use snapbox::{assert_data_eq, str};

use crate::support::{NIGHTLY, Project, WASM, WINDOWS};
use crate::survey::depending_on;

const UNIX_ONLY: &str = "pub use std::os::unix::io::RawFd;";
const CHIP: &str = "thumbv6m-none-eabi";

/// Runs `init`, makes sure that the check after it is silent, and gives the lines that the
/// manifests in `folders` gained.
#[track_caller]
pub fn added_by(project: &Project, arguments: &str, folders: &[&str]) -> String {
    let read = |folder: &&str| project.read(&format!("{folder}/Cargo.toml"));
    let before: Vec<String> = folders.iter().map(read).collect();
    project.run(arguments).exits(0);
    // A member that has only benchmarks is not read, whatever it declares.
    let check = project.json("check-targets");
    assert_eq!(
        check.exits(0).findings(""),
        check.findings("code=unchecked-member package=benches")
    );
    let mut added = String::new();
    for (folder, before) in folders.iter().zip(before) {
        for line in read(folder).lines().filter(|line| !line.is_empty()) {
            if !before.lines().any(|old| old == line) {
                let place = if folders.len() > 1 { format!("{folder}: ") } else { String::new() };
                added += &format!("{place}{line}\n");
            }
        }
    }
    added
}

#[track_caller]
fn added_to(layout: &str) -> String {
    added_by(&Project::new(layout), "init", &["."])
}

/// `init` writes this one `cfg(…)`, and the tier that it was chosen under.
#[track_caller]
fn declares_only(layout: &str, entry: &str) {
    let table = format!("[package.metadata.safe]\nsupported-targets = ['{entry}']\ntier = 2\n");
    assert_eq!(added_to(layout), table);
}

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
fn remarks_that_no_choice_of_targets_avoids_are_named_and_allowed() {
    let project = Project::new(&format!(
        "-- pkg app --\n[dependencies]\n@kqueue\n[target.'cfg(windows)'.dependencies]\n@glue\n\
         -- file app/src/lib.rs --\n{UNIX_ONLY}\n-- pkg glue --\n\
         -- pkg kqueue --\n-- file kqueue/src/lib.rs --\n#![cfg(target_os = \"macos\")]"
    ));
    project.run("init").exits(0).says("--warn unreachable-table").says("--warn empty-dependency");
    assert!(project.read("Cargo.toml").contains("supported-targets = ['cfg(unix)']"));
    project.json("check-targets").exits(0).finds_no("");
    project.json("check-targets --warn unreachable-table").finds("dependency=glue");
    project.json("check-targets --warn empty-dependency").finds("dependency=kqueue");
}

#[test]
fn a_member_is_not_declared_where_it_is_empty() {
    declares_only("-- pkg app --\n-- file app/src/lib.rs --\n#![cfg(windows)]", "cfg(windows)");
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
fn a_build_goes_into_a_table_in_any_spelling() {
    let project = Project::new(&format!("-- pkg app --\n-- file app/src/main.rs --\n{UNIX_ONLY}"));
    for manifest in [
        "package = { name = 'app' }",
        "package.name = 'app'",
        "[package]\nname = 'app'\nmetadata.safe.tier = 2",
        "[package]\r\nname = 'app'\r\n[package.metadata.safe.lints]\r\nunknown-target = 'deny'\r\n",
    ] {
        project.write("Cargo.toml", manifest);
        assert!(added_by(&project, "init", &["."]).contains("only = [\"lib\"]"), "{manifest}");
    }
}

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
fn a_target_file_in_build_target_goes_into_the_settings() {
    let project = Project::new(
        "-- pkg app --\n-- file app/src/lib.rs --\n#![no_std]\n\
         -- file app/.cargo/config.toml --\nbuild.target = 'board.json'",
    );
    let mut rustc = project.program("rustc");
    rustc.args(["-Zunstable-options", "--print", "target-spec-json", "--target", CHIP]);
    project.write("board.json", &project.finish(rustc.env(NIGHTLY.0, NIGHTLY.1)).exits(0).stdout);
    assert_data_eq!(
        added_by(&project, "init", &["."]),
        str![[r#"
[package.metadata.safe]
supported-targets = ["board"]
custom-targets = ["board.json"]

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
fn init_writes_something_short_that_passes() {
    for (supported, written) in [
        ("'cfg(unix)'", "['cfg(unix)']"),
        (
            r#"'cfg(target_os = "linux")', 'cfg(windows)'"#,
            r#"['cfg(target_os = "linux")', 'cfg(windows)']"#,
        ),
        ("'wasm32-wasip2'", r#"["wasm32-wasip2"]"#),
        ("'x86_64-unknown-freebsd12'", r#"["x86_64-unknown-freebsd12"]"#),
    ] {
        let project = depending_on(supported);
        project.run("init").exits(0);
        let manifest = project.read("Cargo.toml");
        assert!(manifest.contains(&format!("supported-targets = {written}\n")), "{manifest}");
        project.run("check-targets --deny warnings").exits(0);
        project.run("init").exits(2).says("it declares");
    }
}

#[test]
fn init_keeps_the_manifest_as_it_was_written() {
    let project = Project::new("-- pkg app --");
    let head = "\u{feff}# Ours\r\n[package]\r\nname   = 'app' # short\r\n\r\n";
    project.write("Cargo.toml", format!("{head}[dependencies]   # none\r\n"));
    project.run(&format!("init --target {WASM} --target 'cfg(unix)'")).exits(0);
    let added =
        format!("[package.metadata.safe]\r\nsupported-targets = [\"{WASM}\", 'cfg(unix)']\r\n\r\n");
    assert_eq!(project.read("Cargo.toml"), format!("{head}{added}[dependencies]   # none\r\n"));

    for manifest in [
        "package = { name = 'app' }",
        "package.name = 'app'",
        "[package]\nname = 'app'\nmetadata.other.key = 1",
        "[package]\nname = 'app'\nmetadata = { safe = { tier = 2 } }",
        "[package]\nname = 'app'\n[package.metadata.safe.lints]\nunknown-target = 'deny'",
    ] {
        project.write("Cargo.toml", manifest);
        project.run("init --target 'cfg(unix)'").exits(0);
        project.json(&format!("check-targets --target {WINDOWS}")).finds("code=unsupported-target");
    }
}

#[test]
fn init_writes_nothing_when_nothing_is_left() {
    let project = depending_on("'cfg(false)'");
    let before = project.read("Cargo.toml");
    project.run("init").exits(2).says("every target is ruled out for `app`");
    assert_eq!(project.read("Cargo.toml"), before);
}

#[test]
fn init_keeps_the_tier_that_it_surveyed() {
    let project = depending_on("'cfg(any(windows, target_os = \"linux\", target_os = \"macos\"))'");
    project.run("init --tier 1").exits(0);
    assert!(project.read("Cargo.toml").contains("tier = 1"));
    project.run("check-targets --deny warnings").exits(0);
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

#[test]
fn a_backend_is_declared_for_the_systems_that_it_is_used_on() {
    let project = Project::new(&format!(
        "-- pkg app --\n[workspace]\n[target.'cfg(target_os = \"macos\")'.dependencies]\n@cocoa\n\
         -- pkg app/cocoa --\n-- file app/cocoa/src/lib.rs --\n{UNIX_ONLY}"
    ));
    let added = added_by(&project, "init", &[".", "cocoa"]);
    assert!(added.contains("cocoa: supported-targets = ['cfg(target_os = \"macos\")']"), "{added}");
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
