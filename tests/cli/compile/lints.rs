//! The lints of rustc, Clippy and rustdoc, and what else a cross job shows.

use serde_json::json;

use super::{Toolchain, on_host};
use crate::support::{MACOS, Project, WASM, WINDOWS};

const UNUSED: &str = "use std::fs::File;\n";
const WORDY: &str = "pub fn none(list: &[u8]) -> bool { list.len() == 0 }\n";
const DEAD_LINK: &str = "/// Calls [`absent`].\npub fn start() {}\n";

fn library(code: &str) -> Project {
    let project = Project::new("-- pkg app --");
    project.write("src/lib.rs", code);
    project
}

#[test]
fn a_lint_is_a_warning_with_its_line_in_every_format_and_from_the_cache() {
    let project = library(&format!("\n{UNUSED}"));
    for _ in 0..2 {
        let run = project.json(&on_host("--all-targets"));
        run.exits(0).has_verdicts(&["app HOST compiles"]);
        let [lint] = &run.findings("")[..] else { panic!("{}", run.stdout) };
        let fields = ["code", "level", "lint", "file", "line"].map(|key| &lint[key]);
        assert_eq!(
            json!(fields),
            json!(["compiler-warning", "warning", "unused_imports", "src/lib.rs", 2])
        );
    }
    for format in ["human", "github", "sarif"] {
        let run = project.run(&on_host(&format!("--deny warnings --message-format {format}")));
        run.exits(1).says("unused import").says("src/lib.rs");
    }
}

#[test]
fn a_denied_lint_rules_nothing_out_and_hides_nothing_above_it() {
    let project = Project::new(
        "-- pkg app --\n[workspace]\nmembers = ['base']\n[dependencies]\nbase.path = 'base'",
    );
    project
        .write("base/Cargo.toml", "[package]\nname = 'base'\nversion = '1.0.0'\nedition = '2021'");
    // This lint has the code of an error.
    let code = "#![deny(unsafe_op_in_unsafe_fn)]\npub unsafe fn read(it: *const u8) -> u8 { *it }";
    project.write("base/src/lib.rs", code);
    project.write("src/lib.rs", format!("#![deny(warnings)]\n{UNUSED}"));
    for _ in 0..2 {
        let run = project.json(&on_host(""));
        run.exits(1).has_verdicts(&["app HOST compiles", "base HOST compiles"]);
        assert_eq!(run.findings(""), run.findings("code=compiler-warning level=error"));
        run.finds("package=base").finds("package=app lint=unused_imports").never_says("Trying");
    }
    project.write("src/lib.rs", "pub const ONE: u8 = true;");
    let run = project.json(&on_host("--allow compiler-warning"));
    run.exits(1).has_verdicts(&["app HOST fails", "base HOST compiles"]);
}

#[test]
fn each_error_in_a_member_is_a_finding_in_the_compilers_order() {
    let code =
        format!("pub const A: (u8, u8) = (true, 'x');{}pub fn b() -> u8 {{ () }}", "\n".repeat(9));
    let run = library(&code).json(&on_host(""));
    let errors = run.exits(1).findings("code=unsupported-target");
    let lines: Vec<_> = errors.iter().map(|it| it["line"].as_u64().unwrap()).collect();
    assert_eq!(lines, [1, 1, 10]);
}

#[test]
fn what_cargo_check_leaves_to_the_build_is_found_beside_generic_code_of_a_dependency() {
    let project = Project::new("-- pkg app --\n[dependencies]\n@wire\n-- pkg wire --");
    project.write("../wire/src/lib.rs", "pub fn same<T>(it: T) -> T { it }");
    let check = |body: &str| {
        project.write("src/lib.rs", format!("pub fn size() -> u8 {{ {body} }}"));
        project.json(&on_host(""))
    };
    check("wire::same(3)").exits(0).finds_no("");
    check("wire::same(200 + 100)").exits(1).finds("lint=arithmetic_overflow level=error");
    check("#[allow(arithmetic_overflow)] return wire::same(200 + 100);").exits(0).finds_no("");
    let run = check("const { assert!(size_of::<u8>() == 2) }; wire::same(3)");
    run.exits(1).finds("code=unsupported-target").has_verdicts(&["app HOST fails"]);
}

#[test]
fn a_path_dependency_fails_late_only_where_cargo_build_does() {
    let project = Project::new("-- pkg app --\n[dependencies]\n@wire\n-- pkg wire --");
    for (code, builds) in [
        ("pub fn sum() -> u8 { 200 + 100 }", false),
        ("pub fn wide() { const { assert!(size_of::<u8>() == 2) } }", false),
        ("pub fn wide<T>() { const { assert!(size_of::<T>() == 2) } }", true),
    ] {
        project.write("../wire/src/lib.rs", code);
        project.cargo("build").exits(if builds { 0 } else { 101 });
        project.json(&on_host("")).exits(if builds { 0 } else { 1 });
    }
}

#[test]
fn clippy_takes_its_arguments_and_its_own_failure_is_unverified() {
    let project = library(WORDY);
    project.json(&on_host("")).exits(0).finds_no("");
    project.json(&on_host("--clippy")).exits(0).finds("lint=clippy::len_zero level=warning");
    let run = project.json(&on_host("--clippy -- -D warnings"));
    run.exits(1).finds("lint=clippy::len_zero level=error").has_verdicts(&["app HOST compiles"]);
    project.json(&on_host("--clippy -- -A clippy::len_zero")).exits(0).finds_no("");

    let run = project.json(&on_host("--clippy -- --nonsense"));
    run.exits(1).has_verdicts(&["app HOST unverified"]).says("nonsense");
    project.write("clippy.toml", "no-such-key = 1");
    let run = project.json(&on_host("--clippy"));
    run.exits(1).has_verdicts(&["app HOST unverified"]).says("Clippy failed").says("no-such-key");
    project.write("clippy.toml", "");
    project.write("src/lib.rs", "pub const ONE: u8 = true;");
    project.json(&on_host("--clippy")).exits(1).has_verdicts(&["app HOST fails"]);
}

#[test]
fn rustdoc_follows_its_flags_and_its_own_failure_is_unverified() {
    let project = library(DEAD_LINK);
    let lint = "lint=rustdoc::broken_intra_doc_links";
    for _ in 0..2 {
        project
            .json(&on_host("--doc --all-targets"))
            .exits(0)
            .finds(&format!("{lint} level=warning"));
    }
    let with = |flags: &str| {
        project.run_with(("RUSTDOCFLAGS", flags), &on_host("--doc --message-format json"))
    };
    with("-D warnings")
        .exits(1)
        .finds(&format!("{lint} level=error"))
        .has_verdicts(&["app HOST compiles"]);
    with("--nonsense").exits(1).has_verdicts(&["app HOST unverified"]).says("rustdoc failed");
    project
        .run_with(("RUSTDOC", "absent-tool"), &on_host("--doc"))
        .exits(2)
        .says("rustup component add");

    let undocumented = Project::new("-- pkg app --\n[lib]\ndoc = false");
    undocumented.json(&on_host("--doc")).exits(0).has_verdicts(&["app HOST compiles"]);
}

#[test]
fn long_lines_of_a_failed_build_script_are_cut() {
    let project = Project::new("-- pkg app --");
    project.write(
        "build.rs",
        r#"fn main() { eprintln!("{}END", "é".repeat(9000)); std::fs::read("absent").expect("no SDK"); }"#,
    );
    project.run(&on_host("")).exits(1).says("é…").says("no SDK").never_says("END");
}

#[test]
#[ignore = "needs a toolchain with rust-src"]
fn a_lint_is_shown_once_with_the_targets_that_have_it() {
    let project = library(&format!(
        "#[cfg(not(unix))]\n{UNUSED}#[cfg(unix)]\n{WORDY}#[cfg(windows)]\n{DEAD_LINK}\
         pub fn limit() -> usize {{ 8 * 1024 * 1024 * 1024 }}"
    ));
    let flags = format!("--clippy --doc --target {WINDOWS} --target {MACOS} --target {WASM}");
    let run = Toolchain::with_rust_src().json(&project, &flags);
    let lints = run.exits(1).findings("").into_iter().map(|it| json!([it["lint"], it["targets"]]));
    let wanted = json!([
        ["arithmetic_overflow", [WASM]],
        ["unused_imports", [WINDOWS, WASM]],
        ["clippy::len_zero", [MACOS]],
        ["rustdoc::broken_intra_doc_links", [WINDOWS]],
    ]);
    assert_eq!(serde_json::Value::from_iter(lints), wanted);
}

#[test]
#[ignore = "needs a toolchain with rust-src"]
fn a_build_scripts_warning_for_a_foreign_target_is_a_note() {
    let project = Project::new("-- pkg app --\n[dependencies]\n@wire\n-- pkg wire --");
    project.write("../wire/build.rs", r#"fn main() { println!("cargo::warning=never tried"); }"#);
    let run =
        Toolchain::with_rust_src().json(&project, &format!("--target {MACOS} --deny warnings"));
    run.exits(0).finds("code=build-script-warning level=note package=wire").says("never tried");
    project.json(&on_host("")).exits(0).finds_no("");

    let quietly = |flags: &str| {
        let flags: String = format!("--target {MACOS} -q {flags}");
        project.finish(&mut Toolchain::with_rust_src().command(&project, &flags))
    };
    quietly("").exits(0).says("the build script of `wire` warns").never_says("never tried");
    quietly("--deny build-script-warning").exits(1).says("never tried");
    quietly("--message-format json").exits(0).says("never tried");
}

#[test]
#[ignore = "needs a toolchain with rust-src"]
fn the_linters_get_a_standard_library_that_is_built_without_mingw() {
    let project = library(&format!("{WORDY}{DEAD_LINK}"));
    let flags = "--clippy --doc --target x86_64-pc-windows-gnu";
    let run = Toolchain::with_rust_src().json(&project, flags);
    run.exits(0).finds("lint=clippy::len_zero").finds("lint=rustdoc::broken_intra_doc_links");
}

#[test]
fn a_failed_cargo_clippy_for_another_target_points_to_the_flag() {
    let project = library("");
    let run = project.run("clippy --target x86_64-unknown-haiku");
    run.exits(101).says("cargo safe check-targets --clippy");
    project.run("clippy").exits(0).never_says("check-targets");
}

#[test]
fn the_manifest_of_a_member_below_the_root_selects_that_member() {
    let project = Project::new("-- pkg app --\n[workspace]\nmembers = ['tool']");
    project.write("src/lib.rs", "compile_error!(\"never\");");
    project
        .write("tool/Cargo.toml", "[package]\nname = 'tool'\nversion = '1.0.0'\nedition = '2021'");
    project.write("tool/src/lib.rs", "");
    let check = |flags: &str| project.run(&format!("check-targets --target {WASM} {flags}"));
    check("--manifest-path tool/Cargo.toml").exits(0).says("of 1 member");
    check("--manifest-path tool/Cargo.toml --workspace").exits(1);
    check("--manifest-path Cargo.toml").exits(1).says("of 2 members");
}

#[test]
fn no_change_is_advised_that_brings_about_a_denied_lint() {
    let project = Project::new(
        "-- pkg app --\n[dependencies]\n@wire\n-- pkg wire --\n[features]\ndefault = ['fast']\nfast = []",
    );
    let wire = "#[cfg(feature = \"fast\")]\npub const WIDTH: u8 = true;\n\
        #[cfg_attr(not(feature = \"fast\"), deprecated)]\npub fn send() {}";
    project.write("../wire/src/lib.rs", wire);
    let (cure, code) = ("default-features = false", "pub fn run() { wire::send() }");
    project.write("src/lib.rs", format!("#![deny(deprecated)]\n{code}"));
    project.run(&on_host("")).exits(1).says("Trying").never_says(cure);
    project.write("src/lib.rs", code);
    project.run(&on_host("")).exits(1).says(cure);
}

#[test]
fn each_call_of_a_macro_has_its_own_lint() {
    let project = Project::new("-- pkg app --");
    let code = "macro_rules! idle { ($name:ident) => { pub fn $name() { let spare = 1; } } }";
    project.write("src/lib.rs", format!("{code}\nidle!(one);\nidle!(two);"));
    assert_eq!(project.json(&on_host("")).findings("lint=unused_variables").len(), 2);
}
