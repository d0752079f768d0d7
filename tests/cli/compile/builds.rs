//! Which builds are compiled, and with which features.

use super::{Toolchain, host, on_host};
use crate::support::{MACOS, Project, WINDOWS};

const WORKSPACE: &str = r#"
    -- file app/Cargo.toml --
    [workspace]
    members = ["cli", "server"]
    resolver = "2"
    -- pkg app/cli --
    [dependencies]
    @codec
    -- pkg app/server --
    [dependencies]
    @codec features = ["text", "zip"]
    -- pkg codec --
    [features]
    text = []
    zip = []
    -- file codec/src/lib.rs --
    pub struct Codec;
    impl Codec {
        #[cfg(feature = "text")]
        pub fn text(&self) {}
    }
    -- file app/cli/src/lib.rs --
    pub fn run(codec: codec::Codec) { codec.text() }
"#;

#[test]
fn a_member_that_compiles_only_beside_another_gets_a_warning() {
    let project = Project::new(WORKSPACE);
    let run = project.json(&on_host(""));
    run.exits(0).finds("code=needs-sibling-feature level=warning package=cli evidence=compiler");
    run.says("`text`").has_verdicts(&["cli HOST compiles", "server HOST compiles"]);
    project.json(&on_host("-p cli")).exits(1).finds("code=unsupported-target package=cli");

    project.write("cli/src/lib.rs", "pub fn run(codec: codec::Codec) { codec.other() }");
    let run = project.json(&on_host(""));
    run.exits(1).finds_no("code=needs-sibling-feature");
    run.has_verdicts(&["cli HOST fails", "server HOST compiles"]);
}

#[test]
fn members_that_share_a_call_each_get_their_own_verdict() {
    let project = Project::new(
        r#"
        -- file app/Cargo.toml --
        [workspace]
        members = ["base", "user", "other"]
        resolver = "2"
        -- pkg app/base --
        -- file app/base/src/main.rs --
        fn main() { 1 }
        -- pkg app/user --
        [dependencies]
        @base
        -- pkg app/other --
        "#,
    );
    let run = project.json(&on_host(""));
    run.says("Compiling base, ").says("a binary of `base` cannot build");
    run.has_verdicts(&["base HOST fails", "user HOST compiles", "other HOST compiles"]);
    project.run(&on_host("--lib")).exits(0);
    project.json(&on_host("--bin base")).has_verdicts(&[
        "base HOST fails",
        "user HOST not-compiled",
        "other HOST not-compiled",
    ]);

    project.write("base/src/lib.rs", "pub fn one() -> bool { 1 }");
    project.json(&on_host("")).has_verdicts(&[
        "base HOST fails",
        "user HOST fails",
        "other HOST compiles",
    ]);
    let run = project.run(&on_host(""));
    run.says("this also affects `user`");
    assert_eq!(run.stdout.matches("error[E0308]").count(), 1);
}

#[test]
fn the_flags_of_cargo_and_of_a_declared_build_reach_the_compiler() {
    let project = Project::new(&format!(
        r#"
        -- pkg app --
        [features]
        default = ["loud"]
        loud = []
        quiet = []
        [[package.metadata.safe.builds]]
        targets = ["{}"]
        default-features = false
        features = ["quiet"]
        rustflags = ["--cfg", "board"]
        -- file app/src/lib.rs --
        #[cfg(any(feature = "loud", not(feature = "quiet"), not(board)))]
        pub const FLAGS: u8 = "wrong";
        #[cfg(not(debug_assertions))]
        pub const RELEASE: u8 = "wrong";
        #[cfg(test)]
        pub const TEST: u8 = "wrong";
        "#,
        host()
    ));
    let compile = |flags: &str| project.json(&format!("check-targets --compile {flags}"));
    compile("").exits(0).has_verdicts(&["app HOST compiles"]);
    compile("--features loud").exits(1).finds("line=2");
    compile("--release").exits(1).finds("line=4");
    compile("--all-targets").exits(1).finds("line=6").says("the unit tests of `app`");
}

#[test]
fn a_build_without_a_target_flag_gives_its_rustflags_to_build_scripts() {
    let project = Project::new(&format!(
        "-- pkg app --\n[package.metadata.safe]\nsupported-targets = ['{}']",
        host()
    ));
    project.write("build.rs", "fn main() { #[cfg(not(everywhere))] let _: u8 = true; }");
    let flags = ("RUSTFLAGS", "--cfg everywhere");
    project.run_with(flags, "check-targets --compile").exits(0);
    project.run_with(flags, &on_host("")).exits(1).says("the build script of `app`");
}

#[test]
fn a_run_that_would_compile_nothing_is_refused() {
    let project = Project::new("-- pkg app --");
    project.run("check-targets --compile").exits(2).says("`--compile` needs targets");
    project.run(&on_host("--examples")).exits(2).says("nothing to compile");
    project.run(&on_host("--no-infer")).exits(2).says("cannot be used with");
}

#[test]
#[ignore = "needs a toolchain with rust-src"]
fn one_target_never_lends_its_features_to_another() {
    let toolchain = Toolchain::with_rust_src();
    let project = Project::new(WORKSPACE);
    project.edit("cli/Cargo.toml", "[dependencies]", "[target.'cfg(windows)'.dependencies]\ncodec = { path = '../../codec', features = ['text'] }\n[dependencies]");
    let run = toolchain.json(&project, &format!("-p cli --target {WINDOWS} --target {MACOS}"));
    run.has_verdicts(&[&format!("cli {WINDOWS} compiles"), &format!("cli {MACOS} fails")]);
}

#[test]
#[ignore = "needs a toolchain with rust-src"]
fn one_cause_on_several_targets_is_one_finding() {
    let toolchain = Toolchain::with_rust_src();
    let project = Project::new("-- pkg app --");
    project.write("src/lib.rs", "pub fn pages() -> u32 { 4u64 }");
    let run = toolchain.json(&project, &format!("--target {WINDOWS} --target {MACOS}"));
    assert_eq!(run.findings("").len(), 1);
    run.finds(&format!("target={WINDOWS} target={MACOS} file=src/lib.rs line=1"));
}

#[test]
#[ignore = "needs a toolchain with rust-src"]
fn a_cfg_is_compiled_for_a_covering_set_and_the_rest_is_only_read() {
    let toolchain = Toolchain::with_rust_src();
    let project = Project::new("-- pkg app --");
    let both = r#"--tier 2 --target 'cfg(all(windows, target_arch = "x86_64", any(target_env = "msvc", target_abi = "llvm")))' --target x86_64-pc-windows-msvc"#;
    toolchain.json(&project, both).exits(0).has_verdicts(&[
        "app x86_64-pc-windows-msvc compiles",
        "app x86_64-pc-windows-gnullvm not-compiled",
    ]);

    let tier_one = r#"--tier 1 --target 'cfg(any(target_os = "macos", all(target_env = "msvc", target_arch = "x86_64")))'"#;
    project.write("src/lib.rs", "#[cfg(windows)]\npub fn width() -> u32 { 4u64 }");
    let run = toolchain.json(&project, tier_one);
    run.exits(1).finds("code=unsupported-target file=src/lib.rs line=2");
    run.has_verdicts(&[&format!("app {WINDOWS} fails"), &format!("app {MACOS} compiles")]);
}

#[test]
fn jobs_reach_cargo() {
    let project = Project::new(
        "-- pkg app --\n-- file app/build.rs --\n\
         fn main() { assert_eq!(std::env::var(\"NUM_JOBS\").unwrap(), \"37\") }",
    );
    project.run(&on_host("-j 37")).exits(0);
    project.run(&on_host("--jobs 0")).exits(2).says("a number other than 0");
    project.run("check-targets -j -1").exits(0);
    project.run("check-targets --help").says("--jobs <N>");
}

#[test]
#[ignore = "needs a toolchain with rust-src"]
fn targets_with_their_own_configured_rustflags_share_a_call_and_keep_them() {
    let toolchain = Toolchain::with_rust_src();
    let project = Project::new(
        "-- pkg app --\n-- file app/src/lib.rs --\n\
         const _: () = assert!(cfg!(windows) == cfg!(marked));",
    );
    project.write(".cargo/config.toml", "target.'cfg(windows)'.rustflags = ['--cfg', 'marked']");
    let targets = format!("--target {WINDOWS} --target {MACOS}");
    let run = project.finish(&mut toolchain.command(&project, &targets));
    run.exits(0).says(&format!("app for {MACOS} and {WINDOWS}"));

    // Flags that only a declared build has must still reach their own target.
    project.write(".cargo/config.toml", "");
    let builds = format!(
        "metadata.safe.builds = [{{ targets = ['{WINDOWS}'], rustflags = ['--cfg', 'marked'] }}, \
         {{ targets = ['{MACOS}'] }}]\nedition"
    );
    project.edit("Cargo.toml", "edition", &builds);
    project.finish(&mut toolchain.command(&project, &targets)).exits(0);
}
