//! What a pass of `check-targets` covers. A check of nothing is never one.

use crate::support::{LINUX, Project, WASM, WINDOWS};

const BARE: &str = "thumbv7em-none-eabihf";

fn declaring(entries: &str, source: &str) -> Project {
    let project =
        Project::new(&format!("-- pkg app --\nmetadata.safe.supported-targets = [{entries}]"));
    project.write("src/lib.rs", source);
    project
}

#[test]
fn failing_on_every_target_of_an_entry_is_an_error_whatever_their_tier() {
    let (openbsd, linux) = (r#"'cfg(target_os = "openbsd")'"#, r#"'cfg(target_os = "linux")'"#);
    let source = "#[cfg(target_os = \"openbsd\")] pub use std::os::linux::fs::MetadataExt;";
    for entries in [openbsd.to_owned(), format!("{linux}, {openbsd}")] {
        let run = declaring(&entries, source).json("check-targets");
        run.exits(1).finds("code=unsupported-target level=error target=x86_64-unknown-openbsd");
    }
    let wide = declaring("'cfg(unix)'", source);
    wide.json("check-targets").exits(0).finds("level=note");
    wide.run(&format!("check-targets --target {openbsd}")).exits(1);

    let on_one = source.replace("cfg(", "cfg(all(target_arch = \"x86\", ").replace(")]", "))]");
    declaring(openbsd, &on_one).json("check-targets").exits(0).finds("level=note");
}

#[test]
fn an_entry_is_lost_also_where_several_crates_share_the_blame() {
    let project = Project::new(
        r#"
        -- pkg app --
        metadata.safe.supported-targets = ['cfg(target_os = "openbsd")']
        [dependencies]
        @narrow
        @wide
        -- pkg narrow --
        -- file narrow/src/lib.rs --
        #[cfg(target_pointer_width = "64")] compile_error!("too wide");
        -- pkg wide --
        -- file wide/src/lib.rs --
        #[cfg(target_pointer_width = "32")] compile_error!("too narrow");"#,
    );
    let run = project.json("check-targets");
    run.exits(1).finds("level=error dependency=narrow").finds("level=error dependency=wide");
}

#[test]
fn a_member_that_needs_std_cannot_declare_bare_metal() {
    let bare = r#"'cfg(target_os = "none")'"#;
    for entries in [bare.to_owned(), format!("'cfg(unix)', {bare}")] {
        let run = declaring(&entries, "").json("check-targets");
        run.exits(1).finds(&format!("code=unsupported-target level=error target={BARE}"));
    }
    declaring(r#"'cfg(target_arch = "arm")'"#, "").run("check-targets --tier 2").exits(0);
}

#[test]
fn a_member_that_was_not_read_is_named_and_not_counted() {
    let project = Project::new(&format!(
        r#"
        -- file app/Cargo.toml --
        [workspace]
        members = ["shipped", "used", "silent", "mistyped", "gated"]
        resolver = "2"
        -- pkg app/shipped --
        metadata.safe.supported-targets = ["{WINDOWS}"]
        [dependencies]
        @used
        -- pkg app/used --
        -- pkg app/silent --
        -- file app/silent/src/lib.rs --
        compile_error!("this builds nowhere");
        -- pkg app/mistyped --
        metadata.safe.supported-targets = ["x86_64-pc-windows-mvsc"]
        -- file app/gated/Cargo.toml --
        package = {{ name = "gated", edition = "2021", metadata.safe.supported-targets = ["{WINDOWS}"] }}
        bin = [{{ name = "gated", path = "main.rs", required-features = ["cli"] }}]
        features.cli = []
        -- file app/gated/main.rs --
        fn main() {{}}"#
    ));
    let run = project.json("check-targets");
    let named = run.exits(0).findings("code=unchecked-member level=warning");
    assert_eq!(
        Vec::from_iter(named.iter().map(|it| &it["package"])),
        ["gated", "mistyped", "silent"]
    );
    let summary = &run.lines("summary")[0];
    assert_eq!([&summary["members"], &summary["packages"], &summary["targets_checked"]], [2, 2, 1]);
    project.run("check-targets --deny warnings -p shipped -p silent").exits(1).says("`silent`");
    project.run("check-targets --deny warnings -p shipped -p used").exits(0);
    project.json("check-targets --no-infer").finds_no("package=silent");
    // The flag leaves `gated` out, so nothing was passed over.
    project.run("check-targets --deny warnings -p shipped -p gated --lib").exits(0);

    project.run("check-targets -p mistyped").exits(2).says(WINDOWS).never_says("no errors");
    project.run("check-targets -p mistyped --no-infer").exits(2);
    project.run("check-targets -p mistyped --relations rfc").exits(2);
    project.run("check-targets -p gated").exits(2).says("nothing was checked");
    project
        .run(&format!("check-targets -p shipped --target {WASM} --allow unsupported-target"))
        .exits(2);
}

#[test]
fn verbosity_changes_no_finding_and_no_exit_code() {
    let clock = "pub fn now() { std::time::Instant::now(); }";
    let project = Project::new(&format!(
        "-- pkg app --\n[workspace]\nmembers = ['user']\nexclude = ['..']
        \n[dependencies]\n@one\n@two\n@three\n@four\n[dev-dependencies]\n@five
        \n-- pkg app/user --\n[dependencies]\n@app
        \n-- pkg one --\n[dependencies]\n@two\n-- file one/src/lib.rs --\n{clock}
        \n-- pkg two --\n-- file two/src/lib.rs --\n{clock}
        \n-- pkg three --\n-- pkg four --\n-- pkg five --"
    ));
    for (flags, code) in [
        (format!("--target {BARE}"), 1),
        (format!("--target {BARE} -p app --warn unsupported-target"), 1),
        (format!("--target {BARE} --allow unsupported-dependency --warn unsupported-target"), 0),
        (format!("--target {WASM} --target {LINUX}"), 0),
    ] {
        let usual = project.json(&format!("check-targets {flags}"));
        for verbosity in ["", "-v", "-q"] {
            let command = format!("check-targets {flags} {verbosity}");
            assert_eq!(project.json(&command).exits(code).stdout, usual.stdout);
            for format in ["human", "github", "sarif"] {
                let run = project.run(&format!("{command} --message-format {format}"));
                assert_eq!(
                    run.exits(code).stdout.contains("error[") || format == "sarif",
                    code == 1 || format == "sarif"
                );
            }
        }
    }
    let command = format!("check-targets --target {BARE} -p app");
    project.run(&command).never_says("depends on `three`");
    project.run(&format!("{command} -v")).says("depends on `three`");
}

#[cfg(unix)]
#[test]
fn the_action_fails_without_a_target_and_says_what_to_declare() {
    let project = Project::new("-- pkg app --");
    project.cargo("generate-lockfile").exits(0);
    // The script asks jq only how many chains there are.
    let jq = project.script("jq", "cat >/dev/null; echo 0");
    let binary = std::path::Path::new(env!("CARGO_BIN_EXE_cargo-safe"));
    let folders = [binary, &jq].map(|it| it.parent().unwrap().to_owned());
    let path = std::env::var_os("PATH").unwrap();
    let path = std::env::join_paths(folders.into_iter().chain(std::env::split_paths(&path)));
    let run = |targets: &str| {
        let mut bash = project.program("bash");
        bash.arg(concat!(env!("CARGO_MANIFEST_DIR"), "/.github/actions/check/check.sh"));
        bash.env("PATH", path.as_ref().unwrap()).env("TARGETS", targets);
        bash.env("GITHUB_STEP_SUMMARY", project.app().join("summary.md"));
        let unset = ["COMPILE", "CLIPPY", "CLIPPY_ARGS", "DOC", "LINK", "DENY", "VIEW", "SINCE"];
        project.finish(bash.envs(unset.map(|name| (name, ""))))
    };
    run("").exits(1).says("::error").says("cargo safe init");
    run(WASM).exits(0);
    let summary = project.read("summary.md");
    assert!(summary.contains("\n    error[undeclared-targets]") && !summary.contains("::error"));
}
