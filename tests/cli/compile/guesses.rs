//! A pass that rests on a guess is unverified.
#![cfg(target_os = "linux")]

use super::stand_ins::with_script;
use super::{FREEBSD, Toolchain, host, on_host};
use crate::support::{MACOS, Project, WINDOWS};

#[test]
#[ignore = "needs a toolchain with rust-src"]
fn a_cfg_that_follows_from_a_stand_ins_yes_is_named() {
    let toolchain = Toolchain::with_rust_src();
    let built = r#"$(tool CC) -c wire.c -o "$OUT_DIR/wire.o""#;
    let probed = r#"cp wire.c "$OUT_DIR"; $(tool CC) -c "$OUT_DIR/wire.c" -o /dev/null"#;
    let (cfg, link) = ("echo cargo:rustc-cfg=has_sdk", "echo cargo:rustc-link-lib=wire");
    for (script, verdict) in [
        (format!("{probed} && {cfg}; {link}"), "unverified"),
        (format!("$(tool PKG_CONFIG) --exists sdk && {cfg}; {link}"), "unverified"),
        (format!("{built} && {cfg}"), "unverified"),
        (format!("{built}; {cfg}; {link}"), "compiles"),
        (probed.to_owned(), "compiles"),
    ] {
        let project = with_script(&script);
        let run = toolchain.json(&project, &format!("--target {WINDOWS}"));
        run.exits(0).has_verdicts(&[&format!("app {WINDOWS} {verdict} wire")]);
        if verdict == "unverified" {
            run.finds("code=unverified-build level=warning dependency=wire").says("`has_sdk`");
            toolchain.json(&project, &format!("--target {WINDOWS} --deny warnings")).exits(1);
        }
    }
}

#[test]
fn a_members_script_that_asks_about_another_stated_host_is_named() {
    let project = Project::new("-- pkg app --");
    for (question, verdict) in [
        ("cfg!(windows)", "unverified"),
        ("cfg!(all(not(unix), not(feature = \"plain\")))", "unverified"),
        ("std::env::consts::OS == \"windows\"", "unverified"),
        ("std::env::var(\"HOST\").is_ok()", "unverified"),
        ("cfg!(any(unix, windows))", "compiles"),
        ("cfg!(target_os = \"macos\") /* and not cfg!(windows) */", "compiles"),
        ("std::env::var(\"CARGO_CFG_WINDOWS\").is_ok()", "compiles"),
    ] {
        project.write("build.rs", "mod ask; fn main() { ask::host(); }");
        project.write("ask.rs", format!("pub fn host() -> bool {{\n{question}\n}}"));
        let run = project.json(&on_host(&format!("--host {WINDOWS}")));
        run.exits(0).has_verdicts(&[&format!("app HOST {verdict}")]);
        if verdict == "unverified" {
            run.finds("code=unverified-build level=warning file=ask.rs line=2").says(WINDOWS);
        }
        project.json(&on_host(&format!("--host {}", host()))).has_verdicts(&["app HOST compiles"]);
    }
}

#[test]
#[ignore = "needs a toolchain with rust-src"]
fn an_entry_of_tier_3_for_which_nothing_compiles_is_an_error() {
    let toolchain = Toolchain::with_rust_src();
    // Of FreeBSD's targets this leaves one, and says that it is in tier 3.
    let project = Project::new(&format!(
        r#"-- pkg app --
        [package.metadata.safe]
        supported-targets = ['{MACOS}', 'cfg(all(target_os = "freebsd", target_arch = "x86_64"))']
        -- file app/src/lib.rs --
        #[cfg(target_os = "freebsd")]
        pub const WIDTH: u8 = true;"#
    ));
    let body = format!(
        r#"case "$*" in
        *all-target-specs-json*) "{0}" "$@" | sed 's/"tier": 2/"tier": 3/' ;;
        *) exec "{0}" "$@" ;;
        esac"#,
        toolchain.0.join("rustc").display()
    );
    project.script("demoting-rustc", &body);
    project.write(".cargo/config.toml", "build.rustc = './demoting-rustc'");
    toolchain.json(&project, "").exits(1).finds(&format!("level=error target={FREEBSD}"));

    let either = "', 'cfg(all(target_os = \"freebsd\", target_arch = \"x86_64\"))";
    let wide = "cfg(any(all(target_os = \"macos\", target_arch = \"aarch64\"), \
        all(target_os = \"freebsd\", target_arch = \"x86_64\")))";
    project.edit("Cargo.toml", &format!("{MACOS}{either}"), wide);
    toolchain.json(&project, "").exits(0).finds(&format!("level=note target={FREEBSD}"));
}
