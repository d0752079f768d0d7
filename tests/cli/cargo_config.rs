//! Cargo's config: which flags reach which compilation, and what changes the graph or the lock.
//! A `shell` line holds the expectation against Cargo itself.
#![cfg(all(target_os = "linux", target_arch = "x86_64", target_env = "gnu"))]

use crate::support::{LINUX, NIGHTLY, Project, WASM, WINDOWS};

/// `app` has `extra` under a table with this condition, and this config.
fn with_table(condition: &str, config: &str) -> Project {
    let project = Project::new(&format!(
        "-- pkg app --\n[target.'cfg({condition})'.dependencies]\n@extra\n-- pkg extra --"
    ));
    project.write(".cargo/config.toml", config);
    project
}

/// The view has `extra` exactly if Cargo's tree has, and that is as `expected`.
#[track_caller]
fn assert_extra(project: &Project, target: &str, expected: bool) {
    let tree = project.cargo(&format!("tree --target {target}"));
    assert_eq!(tree.exits(0).stdout.contains("extra"), expected);
    let view = project.run(&format!("prune-lock --target {target} --output -"));
    view.keeps(if expected { "app extra" } else { "app" });
}

#[test]
fn rustflags_reach_build_tools_only_in_a_native_build() {
    let project = Project::new(
        r#"
        -- pkg app --
        [package.metadata.safe]
        supported-targets = ["wasm32-unknown-unknown"]
        [build-dependencies]
        @tool
        -- file app/build.rs --
        fn main() {}
        -- file app/.cargo/config.toml --
        build.rustflags = ["--cfg", "for_browsers"]
        -- pkg tool --
        -- file tool/src/lib.rs --
        #[cfg(all(for_browsers, not(target_arch = "wasm32")))]
        compile_error!("not in a browser");"#,
    );
    project.shell(&format!("cargo check --target {LINUX} && ! cargo check"));
    project.run(&format!("check-targets --target {WASM}")).exits(0);
    project.run("check-targets").exits(0);
    project.run("targets").says("1 of 1 target");

    project.edit("Cargo.toml", "unknown\"]", &format!("unknown\", \"{LINUX}\"]"));
    project.json("check-targets").exits(1).finds("code=unsupported-host dependency=tool");
    project.run_with(("CARGO_BUILD_TARGET", LINUX), "check-targets").exits(0);
}

#[test]
fn a_config_table_may_depend_on_a_target_feature() {
    let config = "target.'cfg(target_feature = \"sse2\")'.rustflags = ['--cfg', 'fast']";
    let project = with_table("fast", config);
    project.write("src/lib.rs", "#[cfg(not(fast))] compile_error!(\"the config sets it\");");
    assert_extra(&project, LINUX, true);
    assert_extra(&project, WASM, false);
    project.run(&format!("check-targets --target {LINUX}")).exits(0);
    project.run(&format!("check-targets --target {WASM}")).exits(1);
}

#[test]
fn a_config_table_sees_the_flags_of_the_triple_and_not_those_of_other_tables() {
    let avx = "target.'cfg(target_feature = \"avx\")'.rustflags = ['--cfg', 'fast']\n";
    let flag = "rustflags = ['-Ctarget-feature=+avx2']";
    assert_extra(&with_table("fast", &format!("{avx}target.{LINUX}.{flag}")), LINUX, true);
    assert_extra(&with_table("fast", &format!("{avx}target.'cfg(unix)'.{flag}")), LINUX, false);
}

#[test]
fn a_table_sees_crt_static_only_if_a_flag_asks_for_it() {
    let (condition, musl) = ("target_feature = \"crt-static\"", "x86_64-unknown-linux-musl");
    assert_extra(&with_table(condition, ""), musl, false);
    let config = "build.rustflags = '-Ctarget-feature=+crt-static'";
    assert_extra(&with_table(condition, config), musl, true);
}

#[test]
fn a_triple_with_a_dot_counts_only_without_quotes() {
    let target = "thumbv8m.main-none-eabi";
    let config = |key: &str| format!("[target.{key}]\nrustflags = ['--cfg', 'board']");
    assert_extra(&with_table("board", &config(target)), target, true);
    assert_extra(&with_table("board", &config(&format!("'{target}'"))), target, false);
}

#[test]
fn the_env_table_reaches_rustc() {
    assert_extra(&with_table("target_thread_local", "env.RUSTC_BOOTSTRAP = '1'"), LINUX, true);
    let project = with_table("target_thread_local", "env.RUSTC_BOOTSTRAP = '1'");
    let view = format!("prune-lock --target {LINUX} --output -");
    project.run_with(("RUSTC_BOOTSTRAP", "0"), &view).keeps("app");
    project.write(".cargo/config.toml", "env.RUSTC_BOOTSTRAP = { value = '1', force = true }");
    project.run_with(("RUSTC_BOOTSTRAP", "0"), &view).keeps("app extra");
}

#[test]
fn a_wrapper_may_add_cfgs() {
    for key in ["rustc-wrapper", "rustc-workspace-wrapper", "rustc"] {
        let project = with_table("wrapped", &format!("build.{key} = './wrap'"));
        let rustc = if key == "rustc" { "rustc" } else { "" };
        project.script("wrap", &format!("exec {rustc} \"$@\" --cfg wrapped"));
        project.write("src/lib.rs", "#[cfg(not(wrapped))] compile_error!(\"needs the wrapper\");");
        project.shell("cargo check");
        assert_extra(&project, LINUX, true);
        project.run(&format!("check-targets --target {WINDOWS}")).exits(0).says("may add cfgs");

        // What no wrapper can change still counts.
        project.write("src/lib.rs", "#[cfg(not(test))] pub use std::os::unix::net::UnixStream;");
        project.run(&format!("check-targets --target {WINDOWS}")).exits(1);
    }
}

#[test]
fn a_compile_cache_hides_nothing() {
    let project = with_table("unix", "build.rustc-wrapper = './sccache'");
    project.script("sccache", "exec \"$@\"");
    project.write("src/lib.rs", "#[cfg(not(chosen))] compile_error!(\"choose a backend\");");
    project.run(&format!("check-targets --target {LINUX}")).exits(1).never_says("may add cfgs");
}

#[test]
fn a_build_script_is_replaced_for_one_triple_alone() {
    let project = Project::new(
        r#"
        -- pkg app --
        [dependencies]
        @native
        -- file app/.cargo/config.toml --
        target.x86_64-unknown-linux-gnu.foo.rustc-cfg = ["configured"]
        -- pkg native --
        links = "foo"
        [build-dependencies]
        @finder
        -- file native/src/lib.rs --
        #[cfg(all(unix, not(configured)))]
        compile_error!("the config sets it");
        -- file native/build.rs --
        fn main() { panic!("no port"); }
        -- pkg finder --
        -- file finder/src/lib.rs --
        pub use std::os::windows::ffi::OsStrExt;"#,
    );
    project.shell(&format!("cargo check --target {LINUX}"));
    project.run(&format!("prune-lock --target {LINUX} --output -")).keeps("app native");
    project.run(&format!("prune-lock --target {LINUX}")).says("Cargo's config replaces");
    project.run(&format!("check-targets --target {LINUX}")).exits(0);
    let both = project.json(&format!("check-targets --target {LINUX} --target {WINDOWS}"));
    both.finds("dependency=finder").finds(&format!("dependency=native target={WINDOWS}"));
    both.finds_no(&format!("dependency=native target={LINUX}"));
}

#[test]
fn the_target_variable_joins_a_list_and_replaces_a_string() {
    let project = Project::new(&format!(
        "-- pkg app --\nmetadata.safe.supported-targets = '{LINUX}'
        \n-- file app/.cargo/config.toml --\nbuild.target = ['{WASM}']"
    ));
    project.run_with(("CARGO_BUILD_TARGET", LINUX), "check").exits(1).says(WASM);
    project.write(".cargo/config.toml", format!("build.target = '{WASM}'"));
    project.run_with(("CARGO_BUILD_TARGET", LINUX), "check").exits(0);
}

#[test]
fn the_lock_is_where_the_config_says() {
    let config = "unstable.lockfile-path = true\nresolver.lockfile-path = 'locks/Cargo.lock'";
    let project = with_table("windows", config);
    project.shell("cargo generate-lockfile && test -f locks/Cargo.lock && test ! -e Cargo.lock");
    project.run_with(NIGHTLY, &format!("prune-lock --target {LINUX} --output -")).keeps("app");
    project.run_with(NIGHTLY, "prune-lock --output locks/Cargo.lock").exits(2).says("own file");
}

#[test]
fn feature_unification_decides_whose_features_count() {
    let project = Project::new(
        r#"
        -- pkg app --
        [workspace]
        members = ["other"]
        [dependencies]
        @shared
        -- pkg app/other --
        [dependencies]
        @shared features = ["more"]
        -- pkg shared --
        [features]
        more = ["dep:extra"]
        [dependencies]
        @extra optional = true
        -- pkg extra --
        -- file extra/src/lib.rs --
        pub use std::os::unix::net::UnixStream;
        -- file app/.cargo/config.toml --
        unstable.feature-unification = true
        resolver.feature-unification = "workspace""#,
    );
    project.shell("cargo check -p app 2>&1 | grep extra");
    project.run_with(NIGHTLY, "prune-lock -p app --output -").keeps("app shared extra");
    project.run_with(NIGHTLY, &format!("check-targets -p app --target {WASM}")).exits(1);
    project.edit(".cargo/config.toml", "\"workspace\"", "\"package\"");
    project.run_with(NIGHTLY, "prune-lock -p app --output -").keeps("app shared");
}

#[test]
fn a_forced_target_is_built_whichever_is_asked_for() {
    let project = with_table("unix", "");
    let forced =
        format!("cargo-features = ['per-package-target']\n[package]\nforced-target = '{LINUX}'");
    project.edit("Cargo.toml", "[package]", &forced);
    project.write("src/lib.rs", "pub use std::os::unix::net::UnixStream;");
    project.shell(&format!("cargo check --target {LINUX} --target {WINDOWS} 2>&1 | grep extra"));
    let view = format!("prune-lock --target {WINDOWS} --output -");
    project.run_with(NIGHTLY, &view).keeps("app extra");
    project.run_with(NIGHTLY, &format!("check-targets --target {WINDOWS}")).exits(0);
}

#[test]
fn what_is_not_modelled_is_named_and_prunes_nothing() {
    let view = format!("prune-lock --target {LINUX} --output -");
    let project = with_table("windows", "unstable.dual-proc-macros = true");
    project.run_with(NIGHTLY, &view).keeps("app extra").says("`dual-proc-macros`");
    let check = format!("check-targets --target {LINUX}");
    project.run_with(NIGHTLY, &check).exits(0).says("`dual-proc-macros`");

    let project = with_table("windows", "resolver.brand-new = true");
    project.run(&view).keeps("app extra").says("`resolver.brand-new`");
    project.run(&format!("prune-lock --target {LINUX} --explain extra")).says("may bring it in");

    let project = with_table("windows", "[unstable]\ngc = true\ndual-proc-macros = false");
    project.run_with(NIGHTLY, &view).keeps("app").never_says("warning");
}

#[test]
fn under_resolver_1_a_plain_feature_goes_to_the_current_package() {
    let project = Project::new(
        r#"
        -- pkg app --
        resolver = "1"
        [features]
        extra = []
        [workspace]
        members = ["other"]
        -- pkg app/other --
        [features]
        extra = []
        -- file app/other/src/lib.rs --
        #[cfg(feature = "extra")]
        compile_error!("the flag reached this member");"#,
    );
    project.shell("cargo check --workspace -F extra && ! cargo check -p other -F other/extra");
    project.run(&format!("check-targets --target {LINUX} -F extra")).exits(0);
    project.run(&format!("check-targets --target {LINUX} -p other -F extra")).exits(0);
    project.run(&format!("check-targets --target {LINUX} -p other -F other/extra")).exits(1);
}

#[test]
fn a_path_override_stands_for_the_locked_package() {
    let project = Project::new(
        "
        -- pkg app --
        -- pkg upstream/leaf --
        [dependencies]
        old = { path = 'old' }
        -- pkg upstream/leaf/old --
        -- pkg local/leaf@0.1.1 --",
    );
    project.shell(
        r#"cd ../upstream/leaf && git init -q && git add . &&
        git -c user.name=t -c user.email=t@example.com commit -qm one &&
        printf '[dependencies]\nleaf = { git = "file://%s" }\n' "$PWD" >> ../../app/Cargo.toml"#,
    );
    let home = project.app().with_file_name("home");
    let run = |command: &mut std::process::Command| {
        project.finish(command.env("CARGO_HOME", &home).env_remove("CARGO_NET_OFFLINE"))
    };
    run(project.program(env!("CARGO")).arg("generate-lockfile")).exits(0);
    project.write(".cargo/config.toml", "paths = ['../local']");
    run(&mut project.command("prune-lock")).exits(0).says("kept 3 of 3");
    run(&mut project.command("vendor")).exits(0).says("2 crates and 0 stubs");
}

#[test]
fn a_wrapper_resolves_with_ignore_rust_version_as_cargo_does() {
    let project = Project::new(
        r#"
        -- pkg app --
        rust-version = "1.70"
        resolver = "3"
        [dependencies]
        leaf = "1"
        -- pkg copies/leaf@1.0.0 --
        rust-version = "1.60"
        -- pkg copies/leaf@1.1.0 --
        rust-version = "1.90"
        -- file copies/leaf@1.0.0/.cargo-checksum.json --
        {"files": {}}
        -- file copies/leaf@1.1.0/.cargo-checksum.json --
        {"files": {}}
        -- file app/.cargo/config.toml --
        source.crates-io.replace-with = "copies"
        source.copies.directory = "../copies""#,
    );
    project.run("check --ignore-rust-version").exits(0).says("leaf v1.1.0");
}

#[test]
fn a_cdylib_cannot_be_made_for_a_static_musl() {
    let project = Project::new("-- pkg app --\n[lib]\ncrate-type = ['cdylib']");
    let musl = "x86_64-unknown-linux-musl";
    project.shell(&format!("cargo build --target {musl} 2>&1 | grep 'these crate types'"));
    let run = project.run(&format!("check-targets --target {musl}"));
    run.exits(1).says("crate-type = ['cdylib']").says("-crt-static");
    let covered = project.json("check-targets --target 'cfg(target_os = \"linux\")'");
    covered.exits(0).finds(&format!("level=warning target={musl}"));
}

#[test]
fn a_lock_that_cargo_refreshed_is_not_passed_over() {
    let project = with_table("unix", "");
    for command in ["prune-lock", "vendor", "check-targets"] {
        project.run(command).exits(0).never_says("updated Cargo.lock");
        project.write("Cargo.lock", "version = 4\n");
        project.run(command).exits(0).says("updated Cargo.lock").says("--locked");
    }
}

#[test]
fn two_versions_of_one_crate_each_get_their_finding() {
    let project = Project::new(
        "
        -- pkg app --
        [dependencies]
        @twin@1.0.0
        @mid
        -- pkg mid --
        [dependencies]
        @twin@2.0.0
        -- pkg twin@1.0.0 --
        metadata.safe.supported-targets = 'cfg(unix)'
        -- pkg twin@2.0.0 --
        -- file twin@2.0.0/src/lib.rs --
        pub use std::os::unix::net::UnixStream;",
    );
    let run = project.json(&format!("check-targets --target {WINDOWS}"));
    assert_eq!(run.exits(1).findings("dependency=twin level=error").len(), 2);
}

#[test]
fn a_target_cfg_that_a_later_rustc_makes_stable_is_asked_of_it() {
    let project = with_table("target_has_lanes = \"4\"", "build.rustc = './later-rustc'");
    let body = r#"rustc "$@" || exit
        case "$*" in *--print?cfg*) echo 'target_has_lanes="4"' ;; esac"#;
    project.script("later-rustc", body);
    assert_extra(&project, LINUX, true);
    project.run("prune-lock --output -").keeps("app extra");

    project.write("src/lib.rs", "#[cfg(not(target_has_lanes = \"4\"))] compile_error!(\"no\");");
    project.run(&format!("check-targets --target {LINUX}")).exits(0);
    project.run("check-targets --target 'cfg(unix)'").exits(0);
}

#[test]
fn an_env_table_that_replaces_path_does_not_hide_rustc() {
    let project = with_table("unix", "env.PATH = { value = '/nowhere', force = true }");
    project.run(&format!("prune-lock --target {LINUX} --output -")).keeps("app extra");
    project.run(&format!("check-targets --target {LINUX}")).exits(0);
}

/// A Cargo that says it is this release, and is otherwise the real one.
fn cargo_that_says(project: &Project, version: &str) -> String {
    let body = format!(
        "case $1 in --version) echo cargo {version} ;; *) exec {} \"$@\" ;; esac",
        env!("CARGO")
    );
    project.script("other-cargo", &body).to_str().unwrap().to_owned()
}

#[test]
fn include_counts_only_where_the_cargo_in_use_heeds_it() {
    let project = with_table("fast", "include = ['more.toml']");
    project.write(".cargo/more.toml", "build.rustflags = ['--cfg', 'fast']");
    assert_extra(&project, LINUX, true);

    let view = |version: &str| {
        let cargo = cargo_that_says(&project, version);
        project.run_with(("CARGO", &cargo), &format!("prune-lock --target {LINUX} --output -"))
    };
    view("1.93.1").keeps("app");
    view("1.93.0-nightly").keeps("app");
    project.write(".cargo/config.toml", "include = ['more.toml']\nunstable.config-include = true");
    view("1.93.1").keeps("app");
    view("1.93.0-nightly").keeps("app extra");
}

#[test]
fn paths_in_an_included_file_start_where_cargo_starts_them() {
    let project = with_table("fast", "include = ['../common.toml']");
    project.write("common.toml", "build.rustc = './own-rustc'");
    project.write("../marks/.keep", "");
    for (folder, mark) in [(".cargo", "old"), ("..", "new"), (".", "wrong")] {
        let marks = project.app().join("../marks");
        let body = format!("touch {}/{mark}; exec rustc \"$@\"", marks.display());
        project.script(&format!("{folder}/own-rustc"), &body);
    }
    let marks = |run: &dyn Fn()| {
        project.shell("rm -f ../marks/*");
        run();
        project.finish(project.program("ls").arg("../marks")).stdout
    };
    for flags in ["", "--config 'include=[\"common.toml\"]'"] {
        let of_cargo = marks(&|| drop(project.cargo(&format!("tree {flags}"))));
        assert_eq!(marks(&|| drop(project.run(&format!("prune-lock {flags}")))), of_cargo);
    }
    let later = cargo_that_says(&project, "1.97.0");
    let run = || drop(project.run_with(("CARGO", &later), "prune-lock"));
    assert!(marks(&run).contains("new"));
}
