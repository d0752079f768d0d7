//! What counts as the crate's fault and what does not, and how it is shown.

use super::{host, on_host};
use crate::support::Project;

const TYPE_ERROR: &str = r#"
    -- pkg app --
    [dependencies]
    @sdk
    -- pkg sdk --
    [dependencies]
    @wire features = ["fast"]
    -- pkg wire --
    [features]
    fast = []
    -- file wire/src/lib.rs --
    pub fn width() -> u32 { 4u64 }
    pub fn height() -> u32 { true }
"#;

fn with_script(script: &str) -> Project {
    let project = Project::new("-- pkg app --\n[dependencies]\n@wire\n-- pkg wire --");
    project.write("../wire/build.rs", format!("fn main() {{ {script} }}"));
    project
}

#[test]
fn an_error_of_rustc_is_a_finding_with_its_path_and_features() {
    let project = Project::new(TYPE_ERROR);
    let read = format!("check-targets --target {}", host());
    project.run(&read).exits(0).says("no errors (sources were only read");

    let run = project.json(&on_host(""));
    run.exits(1).has_verdicts(&["app HOST fails"]);
    let [finding] = &run.findings("")[..] else { panic!("{}", run.stdout) };
    assert_eq!(finding["code"], "unsupported-dependency");
    assert_eq!(finding["evidence"], "compiler");
    assert_eq!(finding["path"], serde_json::json!(["app", "sdk", "wire"]));
    assert_eq!(finding["related"][0]["line"], 1);
    assert!(finding["output"].as_str().unwrap().starts_with("error[E0308]: mismatched types"));
    run.says("1 more error in this crate").says("with the feature `fast`");

    for format in ["human", "github", "sarif"] {
        let run = project.run(&on_host(&format!("--message-format {format}")));
        run.exits(1).says("expected `u32`, found `u64`");
    }
    project.write("../wire/src/lib.rs", "");
    project.run(&on_host("")).exits(0).says("1 compiles, 0 fail, 0 unverified, 0 not compiled");
}

#[test]
fn what_reading_rules_out_is_not_compiled() {
    let project = with_script(r#"std::fs::write("ran", "").unwrap();"#);
    project.write("../wire/src/lib.rs", r#"compile_error!("never");"#);
    let run = project.json(&on_host(""));
    run.exits(1).finds("evidence=source").finds_no("evidence=compiler");
    run.has_verdicts(&["app HOST fails"]);
    assert!(!project.app().join("../wire/ran").exists());
}

#[test]
fn a_build_script_runs_only_with_the_flag_and_the_project_stays_as_it_was() {
    let project = with_script(r#"std::fs::write("ran", "").unwrap();"#);
    project.run(&format!("check-targets --target {}", host())).exits(0);
    assert!(!project.app().join("../wire/ran").exists());

    let lock = project.read("Cargo.lock");
    project.write(".cargo/config.toml", "build.build-dir = 'own-build'\nterm.quiet = true");
    project.run_with(("CARGO_TARGET_DIR", "own-target"), &on_host("")).exits(0);
    assert!(project.app().join("../wire/ran").exists());
    assert_eq!(project.read("Cargo.lock"), lock);
    for folder in ["target", "own-target", "own-build"] {
        assert!(!project.app().join(folder).exists(), "{folder}");
    }
}

#[test]
fn a_build_script_that_fails_is_neither_passed_nor_blamed() {
    let missing_tool =
        r#"std::process::Command::new("schema-compiler-9").status().expect("no schema compiler");"#;
    let logged_error =
        r#"if std::fs::read("schema-9").is_err() { println!("cargo::error=no schema compiler") }"#;
    for script in [missing_tool, logged_error] {
        let project = with_script(script);
        let run = project.json(&on_host(""));
        run.exits(1).finds("code=unverified-build dependency=wire").says("no schema compiler");
        run.finds_no("code=unsupported-dependency").has_verdicts(&["app HOST unverified"]);
        project.run(&on_host("--warn unverified-build")).exits(0).says("1 unverified");
    }
}

#[test]
fn a_variable_that_this_machine_lacks_is_not_blamed_on_the_crate() {
    let project = Project::new("-- pkg app --");
    project.write("src/lib.rs", r#"pub const KEY: &str = env!("RELEASE_SIGNING_KEY_9");"#);
    project
        .json(&on_host(""))
        .finds("code=unverified-build line=1")
        .has_verdicts(&["app HOST unverified"]);
}

#[test]
fn a_build_script_that_does_not_compile_fails_on_the_host() {
    let run = with_script("let _: u8 = true;").json(&on_host(""));
    run.exits(1).finds("code=unsupported-host dependency=wire evidence=compiler");
}

#[cfg(unix)]
#[test]
fn a_compiler_or_a_cargo_that_is_killed_leaves_the_build_unverified() {
    // cargo-safe's own wrapper stands between Cargo and the user's.
    for (victim, words) in
        [("$$", "rustc did not finish `wire`"), ("$(ps -o ppid= -p $PPID)", "Cargo did not finish")]
    {
        let project = Project::new(TYPE_ERROR);
        let body = format!(
            "case \"$*\" in *'--crate-name wire'*) kill -9 {victim}; exit;; esac\nexec \"$@\""
        );
        let wrapper = project.script("wrapper", &body);
        let run = project.run_with(
            ("RUSTC_WRAPPER", wrapper.to_str().unwrap()),
            &on_host("--message-format json"),
        );
        run.exits(1).says(words).says("SIGKILL").has_verdicts(&["app HOST unverified"]);
    }
}

#[test]
fn output_cannot_steer_a_terminal_or_a_runner() {
    let project = with_script(r#"panic!("\n::error::forged\n\x1b[2J ##[group]");"#);
    for format in ["human", "github", "json", "sarif"] {
        let run = project.run(&on_host(&format!("--message-format {format}")));
        run.exits(1).says("forged").never_says("\x1b").never_says("##[");
        assert!(!run.stdout.lines().any(|line| line.trim_start().starts_with("::error::forged")));
    }
}

#[cfg(target_os = "linux")]
#[test]
fn an_interrupt_ends_the_build_scripts() {
    use std::os::unix::process::ExitStatusExt as _;

    let project = with_script(
        r#"std::fs::write("pid.new", std::process::id().to_string()).unwrap();
           std::fs::rename("pid.new", "pid").unwrap();
           std::thread::sleep(std::time::Duration::from_secs(300));"#,
    );
    let mut child = project.command(&on_host("-q")).spawn().unwrap();
    super::wait_until(|| project.app().join("../wire/pid").exists());
    project.shell(&format!("kill -INT {}", child.id()));
    assert_eq!(child.wait().unwrap().signal(), Some(2));
    let status = format!("/proc/{}/stat", project.read("../wire/pid"));
    super::wait_until(|| {
        std::fs::read_to_string(&status).ok().is_none_or(|it| it.contains(") Z "))
    });
}

#[test]
#[ignore = "needs a toolchain with rust-src"]
#[cfg(target_os = "linux")]
fn a_build_script_that_only_works_on_the_targets_own_machine_is_not_blamed() {
    use crate::support::{MACOS, WASM};

    let toolchain = super::Toolchain::with_rust_src();
    let project = Project::new(
        r#"
        -- pkg app --
        -- file app/build.rs --
        fn main() {
            #[cfg(not(target_os = "linux"))]
            std::fs::write(std::env::var("OUT_DIR").unwrap() + "/bindings.rs", "").unwrap();
        }
        -- file app/src/lib.rs --
        #[cfg(not(target_os = "linux"))]
        include!(concat!(env!("OUT_DIR"), "/bindings.rs"));
        "#,
    );
    // Nobody compiles on the web, so there the failure is a real one.
    let run = toolchain.json(&project, &format!("--target {MACOS} --target {WASM}"));
    run.has_verdicts(&[&format!("app {MACOS} unverified"), &format!("app {WASM} fails")]);
}
