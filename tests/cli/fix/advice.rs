//! Which change is offered, and which is not.

use serde_json::json;
use snapbox::{assert_data_eq, str};

use super::{CODEC, PIPES, THUMB, check, fix_all};
use crate::support::{LINUX, Project, WASM, WINDOWS};

const RUNTIME: &str = r#"
-- pkg runtime --
[features]
all = ["locks", "sockets", "threads"]
locks = []
sockets = ["dep:poller"]
threads = []
[dependencies]
@poller optional = true
-- file runtime/src/lib.rs --
#[cfg(all(target_arch = "wasm32", any(feature = "sockets", feature = "threads")))]
compile_error!("only some features work here");
#[cfg(feature = "locks")]
pub struct Lock;
#[cfg(feature = "locks")]
impl Lock {
    #[cfg(feature = "threads")]
    pub fn wait(&self) {}
}
-- pkg poller --
-- file poller/src/lib.rs --
pub use std::os::unix;"#;

#[test]
fn one_change_of_an_umbrella_feature_cures_two_findings_and_ends_the_report() {
    let project = Project::new(&format!(
        "-- pkg app --\nmetadata.safe.supported-targets = '{WASM}'\n[dependencies]\n\
         @runtime features = ['all']\n@pipes\n-- file app/src/lib.rs --\n\
         pub use runtime::Lock;\npub use pipes::RawFd;\n{PIPES}{RUNTIME}"
    ));
    let run = project.run("check-targets");
    let is_telling = |line: &&str| {
        !line.is_empty()
            && !line.contains(" |")
            && !line.contains("= note")
            && !line.contains(".rs:")
            && !line.contains(".toml:")
    };
    assert_data_eq!(
        run.stdout.lines().filter(is_telling).collect::<Vec<_>>().join("\n"),
        str![[r#"
error[unsupported-dependency]: `app` depends on `pipes`, which cannot build for wasm32-unknown-unknown
  = help: move `pipes` under `[target.'cfg(not(target_arch = "wasm32"))'.dependencies]` and put the code that uses it under the same `cfg`, or replace it; see src/lib.rs
error[unsupported-dependency]: `app` depends on `poller`, which cannot build for wasm32-unknown-unknown
  = help: make the change of 2 edits that is listed at the end of this report
error[unsupported-dependency]: `app` depends on `runtime`, which cannot build for wasm32-unknown-unknown
  = help: make the change of 2 edits that is listed at the end of this report
This change worked in a trial that read the sources. `--fix` makes it:
  * in Cargo.toml, write `runtime = { path = "../runtime", features = ["locks"] }` under `[dependencies]`
    in Cargo.toml, add `runtime = { path = "../runtime", features = ["all"] }` under `[target.'cfg(not(target_arch = "wasm32"))'.dependencies]`
    this change takes the features `all`, `sockets` and `threads` of `runtime` from wasm32-unknown-unknown
No working change was found for these:
  - `pipes`: move `pipes` under `[target.'cfg(not(target_arch = "wasm32"))'.dependencies]` and put the code that uses it under the same `cfg`, or replace it; see src/lib.rs
checked 4 packages of 1 member for 1 target: 3 errors (sources were only read; `--compile` asks the compiler)
"#]]
    );
}

#[test]
fn a_feature_that_another_target_may_use_is_kept_for_it() {
    let project = Project::new(&format!(
        "-- pkg app --\nmetadata.safe.supported-targets = ['{LINUX}', '{WASM}']\n[dependencies]\n\
         @runtime features = ['all']\n-- file app/src/lib.rs --\n\
         pub fn pause(_lock: runtime::Lock) {{\n#[cfg(unix)]\n_lock.wait();\n}}{RUNTIME}"
    ));
    let run = project.run("check-targets");
    run.says(r#"[target.'cfg(not(target_arch = "wasm32"))'.dependencies]"#);
    fix_all(&project, "");
    if cfg!(unix) {
        project.cargo("check --locked").exits(0);
    }
}

#[test]
fn a_missing_item_is_cured_by_a_feature_of_a_crate_further_down() {
    let project = Project::new(
        "-- pkg app --\n[dependencies]\n@socket\n-- pkg socket --\n[dependencies]\n@streams\n\
         [target.'cfg(unix)'.dependencies]\n@streams features = ['outlet']\n\
         -- file socket/src/lib.rs --\npub use streams::Drain;\n-- pkg streams --\n[features]\noutlet = []\n\
         -- file streams/src/lib.rs --\n#[cfg(feature = \"outlet\")]\npub struct Drain;",
    );
    check(&project, WASM).exits(1).says(r#"features = ["outlet"]"#);
    let other = project.read("../socket/Cargo.toml");
    fix_all(&project, &format!("--target {WASM}"));
    assert_eq!(project.read("../socket/Cargo.toml"), other);
}

#[test]
fn a_feature_that_needs_crates_outside_the_lock_is_tried_with_them() {
    let layout = |helper: &str| {
        Project::new(&format!(
            "-- pkg app --\n[dependencies]\n@dice\n-- file app/src/lib.rs --\npub use dice;\n\
             -- pkg dice --\n[features]\nweb = ['dep:helper']\n[dependencies]\n@helper optional = true\n\
             -- file dice/src/lib.rs --\n#[cfg(all(target_family = \"wasm\", not(feature = \"web\")))]\n\
             compile_error!(\"enable the feature web\");\n-- pkg dice/helper --\n\
             -- file dice/helper/src/lib.rs --\n{helper}"
        ))
    };
    check(&layout(""), WASM).says("in a trial").says(r#"features = ["web"]"#);
    check(&layout("pub use std::os::unix;"), WASM)
        .never_says("in a trial")
        .never_says("features =");
}

#[test]
fn a_feature_for_a_crates_own_tests_is_never_offered() {
    for feature in ["test-util", "__private", "rustc-dep-of-std"] {
        let project = Project::new(&format!(
            "-- pkg app --\n[dependencies]\n@dice\n-- file app/src/lib.rs --\npub use dice;\n\
             -- pkg dice --\n[features]\n{feature} = []\n-- file dice/src/lib.rs --\n\
             #[cfg(all(target_family = \"wasm\", not(feature = \"{feature}\")))]\ncompile_error!(\"no\");"
        ));
        check(&project, WASM).exits(1).never_says("in a trial").never_says("features =");
    }
}

#[test]
fn a_cfg_that_the_condition_asks_for_is_offered_and_left_to_the_user() {
    let project = Project::new(
        "-- pkg app --\n[dependencies]\n@dice\n-- pkg dice --\n[features]\nbrowser = []\n\
         -- file dice/src/lib.rs --\n\
         #[cfg(all(target_arch = \"wasm32\", not(all(feature = \"browser\", source = \"browser\"))))]\n\
         compile_error!(\"this target needs more set-up\");",
    );
    let before = project.read("Cargo.toml");
    let run = project.run(&format!("check-targets --target {WASM} --fix"));
    run.exits(1)
        .says(r#"--cfg 'source="browser"'"#)
        .says(r#"features = ["browser"]"#)
        .never_says("replace it");
    assert_eq!(project.read("Cargo.toml"), before);

    project.edit("Cargo.toml", "dice\" }", "dice\", features = ['browser'] }");
    let key = r#"rustflags = ['--cfg', 'source="browser"']"#;
    check(&project, WASM).says(&format!("`{key}` under `[target.{WASM}]`"));
    project.write(".cargo/config.toml", format!("[target.{WASM}]\n{key}"));
    check(&project, WASM).exits(0);
}

#[test]
fn the_flags_for_one_member_name_it_and_are_given_once() {
    let project = Project::new(&format!(
        "-- file app/Cargo.toml --\n[workspace]\nmembers = ['shell', 'canvas']\nresolver = '2'\n\
         -- pkg app/canvas --\n-- pkg app/shell --\n[features]\ndefault = ['paste', 'links', 'jobs']\n\
         paste = ['dep:pipes']\njobs = ['dep:poller']\nlinks = []\n[dependencies]\n\
         @pipes optional = true\n@poller optional = true\n{PIPES}{RUNTIME}"
    ));
    let flags = "-p shell --no-default-features --features links";
    let run = project.json(&format!("check-targets --target {WASM}"));
    assert_eq!(run.findings("level=error").len(), 2);
    for finding in run.findings("level=error") {
        assert_eq!(finding["advice"]["steps"][0], format!("build for {WASM} with `{flags}`"));
    }
    check(&project, &format!("{WASM} {flags}")).exits(0);
}

#[test]
fn a_dependency_is_moved_only_if_reading_sees_that_the_target_does_without_it() {
    let with_source = |source: &str| {
        let project = Project::new(&format!("-- pkg app --\n[dependencies]\n@pipes\n{PIPES}"));
        project.write("src/lib.rs", source);
        check(&project, WINDOWS)
    };
    let table = "* in Cargo.toml, move `pipes` under `[target.'cfg(not(windows))'.dependencies]`";
    with_source("").says(table);
    with_source("#[cfg(unix)]\npub use pipes::RawFd;").says(table);
    with_source("pub use pipes::RawFd;").never_says(table).says("or replace it; see src/lib.rs");
    // What a proc-macro makes of its input is unknown.
    with_source("#[pipes::wrap]\npub fn open() {}").never_says(table);
}

#[test]
fn a_change_that_breaks_a_member_outside_the_selection_is_not_offered() {
    let project = Project::new(&format!(
        "-- file app/Cargo.toml --\n[workspace]\nmembers = ['chip', 'tool']\nresolver = '2'\n\
         -- pkg app/chip --\nmetadata.safe.supported-targets = 'cfg(all())'\n[dependencies]\n@codec\n\
         -- file app/chip/src/lib.rs --\n#![no_std]\n\
         -- pkg app/tool --\n[dependencies]\n@chip\n@codec default-features = false\n\
         -- file app/tool/src/lib.rs --\npub use codec::read;\n{CODEC}\n\
         #[cfg(feature = \"std\")]\npub fn read() {{}}"
    ));
    fix_all(&project, &format!("-p chip --target {THUMB}"));
    project.cargo("check --locked -p tool").exits(0);
}

#[test]
fn a_members_own_fault_gets_advice_about_its_code() {
    let project =
        Project::new("-- pkg app --\n-- file app/src/lib.rs --\n#![no_std]\nextern crate std;");
    check(&project, THUMB).never_says("make it `#![no_std]`").says("use `core` or `alloc`");
    project.write("src/lib.rs", "#![cfg_attr(windows, no_std)]");
    check(&project, THUMB).says("make its `no_std` attribute apply");

    let project = Project::new(&format!(
        "-- file app/Cargo.toml --\n[workspace]\nmembers = ['top', 'low']\nresolver = '2'\n\
         -- pkg app/top --\n[dependencies]\n@low\n-- pkg app/low --\n\
         -- file app/low/src/lib.rs --\npub use std::os::unix;\n{PIPES}"
    ));
    check(&project, &format!("{WASM} -p top")).never_says("move `low`").says("under a `cfg`");
    check(&project, WASM).says("give `low` a `supported-targets`");
}

#[test]
fn advice_is_data_in_json_and_a_fix_in_sarif() {
    let project = Project::new(&format!(
        "-- pkg app --\n[dependencies]\n@codec\n-- file app/src/lib.rs --\n#![no_std]\n{CODEC}"
    ));
    let check = format!("check-targets --target {THUMB}");
    let advice = &project.json(&check).findings("dependency=codec")[0]["advice"];
    let written = r#"codec = { path = "../codec", default-features = false }"#;
    let table = r#"[target.'cfg(not(target_os = "none"))'.dependencies]"#;
    let text = format!("{written}\n\n{table}\n");
    let edit = json!({ "file": "Cargo.toml", "line": 6, "end_line": 6, "text": text });
    let steps = [
        format!("in Cargo.toml, write `{written}` under `[dependencies]`"),
        format!(r#"in Cargo.toml, add `codec = {{ path = "../codec" }}` under `{table}`"#),
    ];
    let loss: String = format!("this change takes the feature `std` of `codec` from {THUMB}");
    assert_eq!(
        *advice,
        json!({ "kind": "target-table", "steps": steps, "loss": loss, "edits": [edit], "fixable": true })
    );

    let log: serde_json::Value =
        project.run(&format!("{check} --message-format sarif")).stdout.parse().unwrap();
    let replacement =
        &log["runs"][0]["results"][0]["fixes"][0]["artifactChanges"][0]["replacements"][0];
    let line = |key: &str| replacement["deletedRegion"][key].as_u64().unwrap() as usize - 1;
    let manifest = project.read("Cargo.toml");
    let mut lines: Vec<&str> = manifest.split_inclusive('\n').collect();
    lines.splice(
        line("startLine")..line("endLine"),
        replacement["insertedContent"]["text"].as_str(),
    );
    project.write("Cargo.toml", lines.concat());
    project.run(&check).exits(0);
}

#[test]
fn an_error_of_the_compiler_gets_advice_that_the_compiler_has_tried() {
    let project = Project::new(
        "-- pkg app --\n[dependencies]\n@clock\n-- file app/src/lib.rs --\n\
         pub fn now() { clock::Clock.tick() }\n-- pkg clock --\n[features]\nfast = []\nticks = []\n\
         default = ['fast']\n-- file clock/src/lib.rs --\npub struct Clock;\n\
         impl Clock { pub fn tick(&self) {} }\n#[cfg(feature = \"fast\")]\npub const STEP: u8 = true;",
    );
    let host = project.finish(project.program("rustc").args(["--print", "host-tuple"])).stdout;
    project.edit(
        "Cargo.toml",
        "[dependencies]",
        &format!("metadata.safe.supported-targets = '{}'\n[dependencies]", host.trim()),
    );
    project
        .run("check-targets --compile")
        .exits(1)
        .says("worked in a trial that compiled the code");
    fix_all(&project, "--compile");
    project.cargo("check --locked").exits(0);
}

#[test]
fn a_warning_gets_the_advice_that_the_same_error_gets() {
    let project = Project::new(&format!(
        "-- pkg app --\nmetadata.safe.supported-targets = ['{LINUX}', '{WASM}']\n[dependencies]\n\
         @runtime features = ['all']\n{RUNTIME}"
    ));
    let steps = |flags: &str, code: i32| {
        let run = project.json(&format!("check-targets {flags}"));
        run.exits(code).findings("dependency=runtime")[0]["advice"]["steps"].clone()
    };
    assert!(steps("", 1).to_string().contains("[target."));
    assert_eq!(steps("--warn unsupported-dependency", 0), steps("", 1));

    let before = project.read("Cargo.toml");
    project.run("check-targets --warn unsupported-dependency --fix").exits(0);
    assert_eq!(project.read("Cargo.toml"), before);
    project.edit("Cargo.toml", "[dependencies]", "[dev-dependencies]");
    assert!(steps("", 0).to_string().contains(".dev-dependencies]"));
}

#[test]
fn a_suggested_cfg_is_no_wider_than_the_failure() {
    for (condition, target, table) in [
        ("all(windows, target_arch = \"x86\")", "i686-pc-windows-msvc", "target_arch = \"x86\""),
        ("all(target_os = \"android\", target_arch = \"x86\")", "i686-linux-android", "\"x86\""),
        ("target_os = \"android\"", "i686-linux-android", "'cfg(not(target_os = \"android\"))'"),
    ] {
        let project = Project::new("-- pkg app --\n[dependencies]\n@lanes\n-- pkg lanes --");
        project
            .write("../lanes/src/lib.rs", format!("#[cfg({condition})] compile_error!(\"no\");"));
        let run = project.json(&format!("check-targets --target {target}"));
        let help = run.findings("dependency=lanes")[0]["help"].as_str().unwrap().to_owned();
        assert!(help.contains(table), "{help}");
    }
}

#[test]
fn a_feature_that_a_published_crate_turns_on_is_named_as_beyond_reach() {
    let project = Project::new(&format!(
        "-- pkg app --\n[dependencies]\nframes = '0.1'\n-- file app/src/lib.rs --\n#![no_std]\npub use frames;\n\
         -- file app/.cargo/config.toml --\nsource.crates-io.replace-with = 'shelf'\n\
         source.shelf.directory = '../shelf'\n\
         -- pkg shelf/frames --\n[dependencies]\ncodec = '0.1'\n-- file shelf/frames/src/lib.rs --\n#![no_std]\n{}",
        CODEC.replace("pkg codec", "pkg shelf/codec").replace("file codec", "file shelf/codec")
    ));
    for name in ["frames", "codec"] {
        project.write(&format!("../shelf/{name}/.cargo-checksum.json"), r#"{"files":{}}"#);
    }
    check(&project, THUMB).exits(1).says("`std` comes from `frames`").says("`[patch]`");
}

#[test]
fn a_failure_of_the_tests_alone_moves_only_dev_dependencies() {
    let project = Project::new(
        "-- pkg app --\n[dependencies]\n@codec default-features = false\n[dev-dependencies]\n@codec default-features = false\n@timer
        -- file app/src/lib.rs --\n#![no_std]\npub use codec;\n-- file app/benches/b.rs --\nuse timer as _;
        -- pkg timer --\n[dependencies]\n@codec\n-- file timer/src/lib.rs --\n#![no_std]\npub use codec::Stream;
        -- pkg codec --\n[features]\ndefault = ['std']\nstd = []\n-- file codec/src/lib.rs --
        #![cfg_attr(not(feature = \"std\"), no_std)]\n#[cfg(feature = \"std\")] pub struct Stream;"
    );
    let run = project.run(&format!("check-targets --target {THUMB}"));
    run.exits(0).says("move `timer` under `[target.").says(".dev-dependencies]` and put");
}

#[test]
fn tests_that_were_only_read_keep_their_dependency_under_compile() {
    let project = Project::new(
        "-- pkg app --\n[dev-dependencies]\n@picky\n-- file app/tests/it.rs --\nuse picky as _;
        -- pkg picky --\n-- file picky/src/lib.rs --\n#[cfg(any(unix, windows))] compile_error!(\"not here\");",
    );
    for flag in ["", "--compile"] {
        let run = project.run(&format!("check-targets --target host-tuple {flag}"));
        run.exits(0)
            .says("put the code that uses it under the same `cfg`")
            .never_says("worked in a trial");
    }
}

#[test]
fn too_many_warnings_get_no_trials_and_leave_the_errors_theirs() {
    let failing = |at: usize| PIPES.replace("pipes", &format!("pipes{at}"));
    let (packages, lines): (String, String) =
        (0..31).map(|at| (failing(at) + "\n", format!("@pipes{at}\n"))).unzip();
    let project = Project::new(&format!("-- pkg app --\n[dependencies]\n{lines}{packages}"));
    let run = |flags: &str| project.run(&format!("check-targets -v --target {WINDOWS} {flags}"));
    run("").exits(1).says("too many errors").never_says("Trying");
    run("--warn unsupported-dependency").exits(0).says("too many warnings").never_says("Trying");

    let project = Project::new(&format!(
        "-- file app/Cargo.toml --\n[workspace]\nmembers = ['one', 'two']\nresolver = '2'\n\
         -- pkg app/one --\n[dev-dependencies]\n{lines}-- pkg app/two --\n[dependencies]\n@pipes0\n{packages}"
    ));
    let run = project.run(&format!("check-targets --target {WINDOWS}"));
    run.exits(1).says("too many warnings").says("This change worked");
}

#[test]
fn under_each_feature_the_advice_is_to_leave_the_feature_out() {
    let project = Project::new(&format!(
        "-- pkg app --\nmetadata.safe.supported-targets = '{THUMB}'\n[features]\nstd = []\n\
         -- file app/src/lib.rs --\n#![cfg_attr(not(feature = \"std\"), no_std)]"
    ));
    let run = project.run("check-targets --each-feature");
    run.exits(1).says("pass `--exclude-features std`").never_says("`builds`");
    project.run("check-targets --each-feature --exclude-features std").exits(0);
    project.run("check-targets --each-feature -F std").exits(1).never_says("--exclude-features");
}

#[test]
fn fix_shows_the_change_for_a_warning_and_does_not_make_it() {
    let project = Project::new(&format!("-- pkg app --\n[dev-dependencies]\n@pipes\n{PIPES}"));
    let before = project.read("Cargo.toml");
    let run = project.run(&format!("check-targets --target {WINDOWS} --fix"));
    run.exits(0).says("changed nothing").says("This change worked");
    assert_eq!(project.read("Cargo.toml"), before);
}

#[test]
fn a_feature_that_supplies_an_item_comes_before_one_that_turns_its_user_off() {
    let project = Project::new(
        "-- pkg app --\n[features]\ndefault = ['writer']\nwriter = []\nsizes = []\n\
         -- file app/src/lib.rs --\n#[cfg(feature = \"sizes\")] mod sizes { pub struct Size; }\n\
         #[cfg(feature = \"writer\")] pub use crate::sizes::Size;",
    );
    check(&project, WASM).exits(1).says("with `-p app --features sizes`");
}

/// Its default feature `tls` fails on the web.
const CLIENT: &str = "[features]\ndefault = ['tls', 'gzip']\ntls = ['_crypto', 'roots']\n\
    _crypto = []\nroots = []\ngzip = []";
const NO_CRYPTO: &str =
    "#[cfg(all(feature = \"_crypto\", target_arch = \"wasm32\"))]\ncompile_error!(\"no\");";

#[test]
fn advice_and_fix_name_the_features_that_a_target_loses() {
    let client: String =
        format!("-- pkg client --\n{CLIENT}\n-- file client/src/lib.rs --\n{NO_CRYPTO}");
    let project = Project::new(&format!("-- pkg app --\n[dependencies]\n@client\n{client}"));
    let loss: String = format!("this change takes the feature `tls` of `client` from {WASM}");
    let flags: String = format!("check-targets --target {WASM} --target {LINUX}");
    project.run(&flags).says(&format!("\n    {loss}\n"));
    project.run(&format!("{flags} --message-format sarif")).says(&loss);
    assert_eq!(project.json(&flags).findings("")[0]["advice"]["loss"], loss);
    project.run(&format!("{flags} --fix")).exits(0).says(&format!("\n    {loss}\n"));

    let project = Project::new(&format!(
        "-- pkg app --\nmetadata.safe.supported-targets = '{WASM}'\n{client}"
    ));
    project.run("add --path ../client").exits(1).says(&loss);
}

#[test]
fn advice_about_flags_names_the_members_own_features_that_go() {
    let project = Project::new(&format!(
        "-- pkg app --\n[features]\ndefault = ['tls', 'gzip']\ntls = ['dep:pipes']\ngzip = []\n\
         [dependencies]\n@pipes optional = true\n{PIPES}"
    ));
    check(&project, WASM).says(
        "--no-default-features --features gzip`\n    this change takes the feature `tls` of `app`",
    );
    project
        .run(&format!("check-targets --target {WASM} --each-feature"))
        .says("`--exclude-features tls`, so that it is not checked alone\n");
}
