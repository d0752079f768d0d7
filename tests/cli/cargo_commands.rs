//! `cargo safe build` and its kin. The builds are real, and for this machine.
#![cfg(unix)]

use std::io::{BufRead as _, BufReader};
use std::os::unix::process::ExitStatusExt as _;
use std::process::Stdio;

use crate::support::{LINUX, Project, Run, WASM};

const WORKSPACE: &str = r#"
    -- file app/Cargo.toml --
    [workspace]
    members = ["web", "daemon", "extra"]
    default-members = ["web", "daemon"]
    resolver = "2"
    -- pkg app/web --
    metadata.safe.supported-targets = 'cfg(target_family = "wasm")'
    [features]
    canvas = []
    -- file app/web/src/main.rs --
    compile_error!("web was compiled");
    -- pkg app/daemon --
    metadata.safe.supported-targets = 'cfg(any(target_os = "linux", target_os = "macos"))'
    -- file app/daemon/src/main.rs --
    fn main() {
        println!("{:?}", std::env::args().skip(1).collect::<Vec<_>>());
        std::process::exit(7);
    }
    -- pkg app/extra --
"#;

/// Runs with a Cargo that lists packages as usual, and does `instead` of any other command.
fn with_stand_in(project: &Project, arguments: &str, instead: &str) -> std::process::Command {
    let body = format!("[ \"$1\" = metadata ] && exec '{}' \"$@\"\n{instead}", env!("CARGO"));
    let mut command = project.command(arguments);
    command.env("CARGO", project.script("../cargo", &body));
    command
}

fn echoed(project: &Project, arguments: &str) -> Run {
    let show =
        "echo \"cargo $*\"; env | grep -E 'VERSION=|DEPLOYMENT|RUSTFLAGS' | tr '\\037' ' '; true";
    project.finish(&mut with_stand_in(project, arguments, show))
}

#[test]
fn the_members_are_cargos_less_the_skipped() {
    let project = Project::new(WORKSPACE);
    project.run("check").exits(0).says("Skipping web").says("Checking daemon").never_says("extra");
    project.run("check --workspace --features web/canvas").exits(0).says("Checking extra");
    project
        .run("doc --workspace --exclude extra")
        .exits(0)
        .says("Documenting daemon")
        .never_says("extra");
    project.run("test --workspace -- --nocapture").exits(0);
    project.run("bench --no-run -p 'd*' -p 'w*'").exits(0);
}

#[test]
fn a_named_member_is_refused_before_anything_compiles() {
    let project = Project::new(WORKSPACE);
    for arguments in ["build -p web", "run --bin web", "check --manifest-path web/Cargo.toml"] {
        let run = project.run(arguments);
        assert_eq!(
            run.exits(1).says("unsupported-target").never_says("web was compiled").stdout,
            ""
        );
    }
    project.run("build -p web --ignore-supported-targets").exits(101).says("web was compiled");
    project.run("build -p wbe").exits(2).says("did you mean `web`?");
}

#[test]
fn only_what_the_command_compiles_is_checked() {
    let project = Project::new(
        "-- pkg app --\n[dev-dependencies]\n@harness\n[dependencies]\n@plain\n-- pkg plain --\n\
         -- file app/examples/demo.rs --\n\
         -- pkg harness --\nsupported-targets = 'cfg(windows)'",
    );
    for arguments in ["build", "doc", "clippy --lib", "check -p plain --all-targets"] {
        echoed(&project, arguments).exits(0).says(&format!("cargo {arguments}\n"));
    }
    for arguments in ["test", "bench", "check --all-targets", "build --examples"] {
        echoed(&project, arguments).exits(1).says("`harness`").never_says("cargo ");
    }
}

#[test]
fn arguments_and_the_exit_code_pass_through() {
    let project = Project::new(WORKSPACE);
    let run = project.run("run -q -- --target 'a b' --ignore-supported-targets");
    assert_eq!(run.exits(7).stdout, "[\"--target\", \"a b\", \"--ignore-supported-targets\"]\n");
    assert_eq!(run.stderr, "");
    project.run("build --no-such-flag").exits(1).says("--no-such-flag");
    project.run("build --help").exits(0).says("--ignore-supported-targets").says("Example:");
}

#[test]
fn a_plain_target_rebuilds_nothing() {
    let project = Project::new(WORKSPACE);
    project.cargo("build -p daemon").exits(0).says("Compiling");
    project.run("build").exits(0).never_says("Compiling");
    project.cargo("build -p daemon").exits(0).never_says("Compiling");
}

#[test]
fn the_target_comes_from_the_flag_the_environment_or_the_config() {
    let project = Project::new(WORKSPACE);
    project.write(".cargo/config.toml", format!("build.target = '{WASM}'"));
    echoed(&project, "build").says("Skipping daemon").never_says("--target");
    project
        .finish(with_stand_in(&project, "build", "true").env("CARGO_BUILD_TARGET", LINUX))
        .says("Skipping web");
    echoed(&project, &format!("build --config 'build.target=\"{LINUX}\"'")).says("Skipping web");
    echoed(&project, &format!("build --target {LINUX}")).says("Skipping web");
    project.write(".cargo/config.toml", format!("build.target = '{LINUX}.2.17'"));
    echoed(&project, "build")
        .exits(0)
        .says(&format!("--target {LINUX} "))
        .says("TARGET_ENV_VERSION=2.17");
}

#[test]
fn targets_with_different_members_get_a_run_each() {
    let project = Project::new(WORKSPACE);
    let arguments = format!("check --target {WASM} --target {LINUX} --target wasm32-wasip1");
    let run = echoed(&project, &arguments);
    let lines: Vec<&str> =
        run.exits(0).stdout.lines().filter(|line| line.starts_with("cargo")).collect();
    assert!(lines[0].contains("--target wasm32-wasip1") && lines[0].contains("/web#"), "{lines:?}");
    assert!(
        lines[1].contains(LINUX) && lines[1].contains("/daemon#") && lines.len() == 2,
        "{lines:?}"
    );
    let failing = |arguments: &str| {
        project.finish(&mut with_stand_in(&project, arguments, "echo ran; exit 9"))
    };
    assert_eq!(failing(&arguments).exits(9).stdout, "ran\n");
    assert_eq!(failing(&format!("{arguments} --keep-going")).exits(9).stdout, "ran\nran\n");
}

#[test]
fn a_signal_reaches_cargo_and_ends_the_command() {
    let project = Project::new(WORKSPACE);
    for arguments in ["check".to_owned(), format!("check --target {WASM} --target {LINUX}")] {
        let mut command = with_stand_in(&project, &arguments, "echo started; exec sleep 60");
        let mut child = command.stdout(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap();
        let mut lines = BufReader::new(child.stdout.take().unwrap()).lines();
        lines.next().unwrap().unwrap();
        project
            .finish(project.program("sh").args(["-c", &format!("kill -TERM {}", child.id())]))
            .exits(0);
        assert_eq!(child.wait().unwrap().signal(), Some(15));
        assert!(lines.next().is_none());
    }
}

#[test]
fn the_ecosystem_is_told_the_version() {
    let layout = |version: &str| {
        format!("-- pkg app --\n[dependencies]\n@libc@{version}\n-- pkg libc@{version} --")
    };
    let (older, newer) = (Project::new(&layout("0.2.186")), Project::new(&layout("0.2.187")));
    let freebsd = "check --target x86_64-unknown-freebsd13.2";
    echoed(&older, freebsd)
        .says("RUST_LIBC_UNSTABLE_FREEBSD_VERSION=13\n")
        .never_says("libc_unstable");
    echoed(&newer, freebsd)
        .says("--cfg=libc_unstable_freebsd_version=\"13\"")
        .never_says("RUST_LIBC");
    echoed(&newer, "check --target x86_64-apple-darwin16.0.0")
        .says("MACOSX_DEPLOYMENT_TARGET=10.12\n");
    echoed(&newer, "check --target aarch64-apple-ios17.0-sim")
        .says("IPHONEOS_DEPLOYMENT_TARGET=17.0\n");
    echoed(&newer, "check --target x86_64-unknown-freebsd").exits(0).never_says("RUSTFLAGS");
}

#[test]
fn an_unknown_version_warns_and_two_versions_are_refused() {
    let project = Project::new(
        "-- pkg app --\n[dependencies]\n@leaf\n\
         -- pkg leaf --\nsupported-targets = 'cfg(target_env_version = \">=2.28\")'",
    );
    echoed(&project, &format!("check --target {LINUX}"))
        .exits(0)
        .says("warning[unsupported-dependency]");
    echoed(&project, &format!("check --target {LINUX}.2.17")).exits(1);
    echoed(&project, &format!("check --target {LINUX}.2.28")).exits(0).never_says("warning");
    echoed(&project, &format!("check --target {LINUX}.2.28 --target {LINUX}.2.31"))
        .exits(2)
        .says("one build");
    project
        .write(".cargo/config.toml", "build.rustflags = ['--cfg', 'target_env_version=\"2.31\"']");
    echoed(&project, &format!("check --target {LINUX}.2.28")).exits(2).says("the rustflags set");
}

#[cfg(all(target_arch = "x86_64", target_os = "linux", target_env = "gnu"))]
#[test]
fn code_tables_build_scripts_and_doc_tests_see_the_version_and_the_users_flags() {
    let project = Project::new(
        r#"
        -- pkg app --
        [target.'cfg(target_env_version = "2.17")'.dependencies]
        @shim
        [lints.rust]
        unexpected_cfgs = { level = "deny", check-cfg = ["cfg(mine)", "cfg(docs)"] }
        -- pkg shim --
        -- file app/build.rs --
        fn main() {
            let [os, env] = ["OS", "ENV"].map(|key| std::env::var(format!("TARGET_{key}_VERSION")).unwrap());
            println!("cargo::rustc-env=SEEN={os}/{env}");
        }
        -- file app/src/lib.rs --
        //! ```
        //! assert!(cfg!(all(target_env_version = "2.17", docs)));
        //! ```
        -- file app/src/main.rs --
        #[cfg(target_env_version = "2.17")]
        use shim as _;
        fn main() {
            let cfgs = [cfg!(target_env_version = "2.17"), cfg!(target_os_version = ""), cfg!(mine)];
            println!("{} {cfgs:?}", env!("SEEN"));
        }
        "#,
    );
    let run = format!("run --target {LINUX}.2.17");
    let seen = "/2.17 [true, true, true]";
    project.finish(project.command(&run).env("RUSTFLAGS", "--cfg mine")).says(seen);
    project
        .finish(project.command(&run).env("CARGO_ENCODED_RUSTFLAGS", "--cfg\x1fmine"))
        .says(seen);
    for table in
        [&format!("target.{LINUX}"), "target.'cfg(target_env_version = \"2.17\")'", "build"]
    {
        project.write(
            ".cargo/config.toml",
            format!("[{table}]\nrustflags = '--cfg mine'\nrustdocflags = '--cfg docs'"),
        );
        project.run(&run).exits(0).says(seen);
    }
    project.run(&format!("test --doc --target {LINUX}.2.17")).exits(0).says("1 passed");
    project.run(&format!("run --target {LINUX}.2.28")).exits(0).says("/2.28 [false, true, true]");
}

#[test]
fn evidence_only_warns() {
    let project = Project::new(
        "-- pkg app --\nmetadata.safe.lints.warnings = 'deny'\n[dependencies]\n@leaf\n-- pkg leaf --\n\
         -- file leaf/src/lib.rs --\n#[cfg(target_os_version = \"11\")]\ncompile_error!(\"too old\");",
    );
    let run = echoed(&project, "check --target x86_64-unknown-freebsd11");
    run.exits(0).says("warning[unsupported-dependency]").says("too old").says("cargo check");
    echoed(&project, "check --target x86_64-unknown-freebsd12").exits(0).never_says("warning");
    project
        .json("check-targets --target x86_64-unknown-freebsd11")
        .finds("level=error dependency=leaf");
    project.run("check-targets --target x86_64-unknown-freebsd").exits(0);
}

/// `leaf` compiles only where `condition` does not hold.
fn failing_under(condition: &str) -> Project {
    Project::new(&format!(
        "-- pkg app --\n[dependencies]\n@leaf\n[profile.ship]\ninherits = 'release'\n-- pkg leaf --\n\
         -- file leaf/src/lib.rs --\n#[cfg({condition})]\ncompile_error!(\"not in this profile\");"
    ))
}

#[test]
fn the_check_knows_the_profile() {
    const WARNING: &str = "warning[unsupported-dependency]";
    let (debug_only, release_only) =
        (failing_under("not(debug_assertions)"), failing_under("debug_assertions"));
    let releases = [
        "check --release",
        "build -qr",
        "test --profile=ship",
        "bench",
        "nextest run -r --profile ci",
        "nextest run --cargo-profile ship -j num-cpus",
        "nextest bench",
    ];
    let debugs = ["check", "doc", "test", "bench --profile dev", "nextest run --profile release"];
    for (commands, failing, passing) in
        [(&releases[..], &debug_only, &release_only), (&debugs, &release_only, &debug_only)]
    {
        for arguments in commands {
            echoed(failing, arguments).exits(0).says(WARNING);
            echoed(passing, arguments).exits(0).never_says(WARNING);
        }
    }
    debug_only.write(".cargo/config.toml", "profile.test.debug-assertions = false");
    echoed(&debug_only, "test").says(WARNING);
    echoed(&debug_only, "build").never_says(WARNING);
    debug_only.run("build --profile shpi").exits(2).says("did you mean `ship`?");
}

#[test]
fn what_runs_at_build_time_has_the_profile_unless_that_is_overridden() {
    let project = failing_under("not(debug_assertions)");
    project.edit("Cargo.toml", "[dependencies]", "[build-dependencies]");
    project.write("build.rs", "fn main() {}");
    project.run("check --release").exits(101).says("warning[unsupported-host]");
    project.write(".cargo/config.toml", "profile.release.build-override.debug-assertions = true");
    project.run("check --profile ship").exits(0).never_says("warning");
}

#[test]
fn only_a_check_takes_the_test_profile_to_mean_tests() {
    let project = Project::new(
        "-- pkg app --\n[dev-dependencies]\n@harness\n-- pkg harness --\nsupported-targets = 'cfg(windows)'",
    );
    echoed(&project, "check --lib --profile test").exits(1).says("`harness`");
    echoed(&project, "build --profile test").exits(0);
}

#[test]
fn every_command_takes_m_for_the_manifest_and_cargo_gets_the_long_name() {
    let project = Project::new(WORKSPACE);
    for (typed, passed) in [
        ("-m extra/Cargo.toml", "--manifest-path extra/Cargo.toml"),
        ("-mextra/Cargo.toml", "--manifest-path=extra/Cargo.toml"),
        ("-rm=extra/Cargo.toml", "-r --manifest-path=extra/Cargo.toml"),
    ] {
        echoed(&project, &format!("build {typed}")).says(&format!("cargo build {passed}\n"));
    }
    project.run("check -m web/Cargo.toml").exits(1).says("unsupported-target");
    project.run("add -m extra/Cargo.toml --path daemon --dry-run").exits(0).says("Adding daemon");
    for command in ["check-targets", "targets", "prune-lock", "vendor", "init", "audit-json"] {
        project.run(&format!("{command} -m gone/Cargo.toml")).exits(2).says("gone/Cargo.toml");
    }
}

#[test]
fn a_plain_run_minds_the_libraries_that_cargo_builds_too() {
    let project = Project::new(WORKSPACE);
    std::fs::remove_file(project.app().join("web/src/main.rs")).unwrap();
    project.write("web/src/lib.rs", "compile_error!(\"web was compiled\");");
    project.run("run").exits(7).says("Skipping web");
    echoed(&project, "build --bins").says("cargo build --bins\n").never_says("Skipping");
}

#[test]
fn the_check_sees_what_cargo_would_compile() {
    let project = Project::new(
        "-- pkg app --\n[workspace]\nmembers = ['other']\n[dependencies]\n@mid features = ['a']
-- pkg app/other --\n[dependencies]\n@mid features = ['b']
-- pkg mid --\n[features]\na = ['dep:inner']\nb = ['inner?/win']\n[dependencies]\n@inner optional = true
-- pkg inner --\n[dependencies]\n@win optional = true
-- pkg win --\nsupported-targets = 'cfg(windows)'",
    );
    echoed(&project, "build").exits(0);
    echoed(&project, "build --workspace").exits(1).says("depends on `win`");
    echoed(&project, "build -p win").exits(1).says("`win` does not support");
}

#[test]
fn cargo_judges_its_own_flags_for_packages() {
    let project = Project::new(WORKSPACE);
    echoed(&project, "check --workspace --exclude gone").exits(0);
    project.run("check --exclude extra").exits(101);
    project.run("check -p").exits(101);
}

#[test]
fn a_member_without_tests_turns_features_on_for_the_tests_of_another() {
    let project = Project::new(
        r#"
        -- file app/Cargo.toml --
        [workspace]
        members = ["plain", "tested"]
        resolver = "2"
        -- pkg app/plain --
        [dependencies]
        @shared features = ["eager"]
        -- pkg app/tested --
        [dev-dependencies]
        @shared features = ["tool"]
        -- pkg shared --
        [features]
        eager = ["tool?/web"]
        tool = ["dep:tool"]
        [dependencies]
        @tool optional = true
        -- pkg tool --
        [dependencies]
        @web optional = true
        -- pkg web --
        supported-targets = "wasm32-unknown-unknown"
        "#,
    );
    project.run("test --no-run").exits(1).says("`web`, which does not support");
    project.run("test --no-run -p tested").exits(0);
    project.run("check").exits(0);
}

#[test]
fn findings_take_levels_and_join_cargos_json() {
    let project = crate::check_targets::pair("'cfg(unix)'", "'cfg(windows)'");
    project.json("check").exits(1).finds("code=unsupported-dependency dependency=leaf");
    let run = project.json("check --warn unsupported-dependency");
    let lines: Vec<&str> = run.exits(0).stdout.lines().collect();
    assert!(lines[0].starts_with(r#"{"reason":"finding","level":"warning""#), "{lines:?}");
    assert!(lines[lines.len() - 1].contains("build-finished"), "{lines:?}");
    project.run("check --allow=unsupported-dependency").exits(0).never_says("not support");
    project.run("check --allow unsupported-dependncy").exits(2).says("`unsupported-dependency`");
}

/// `one` and `two` declare different features, and `tool` declares nothing.
fn differing_builds() -> Project {
    let member = |name: &str, feature: &str| {
        format!(
            "-- pkg app/{name} --\n[features]\n{name} = ['shared/{feature}']\n[dependencies]\n@shared\n\
             [[package.metadata.safe.builds]]\ntargets = ['cfg(true)']\nfeatures = ['{name}']\n\
             -- file app/{name}/src/lib.rs --\npub fn unused() -> u8 {{ let mut it = 1; it }}\n\
             -- file app/{name}/src/main.rs --\nfn main() {{}}\n\
             -- file app/{name}/tests/of_{name}.rs --\n#[test]\nfn in_{name}() {{}}\n"
        )
    };
    let project = Project::new(&format!(
        "-- file app/Cargo.toml --\n[workspace]\nmembers = ['one', 'two', 'tool']\nresolver = '2'\n\
         {}{}-- pkg app/tool --\n-- file app/tool/src/main.rs --\nfn main() {{}}\n\
         -- pkg shared --\n[features]\nleft = []\nright = []\n-- file shared/src/lib.rs --\n\
         #[cfg(all(feature = \"left\", feature = \"right\"))]\ncompile_error!(\"not both\");",
        member("one", "left"),
        member("two", "right")
    ));
    let _ = std::fs::remove_file(project.app().join("tool/src/lib.rs"));
    project
}

#[test]
fn each_run_gets_the_crates_that_its_members_have() {
    let project = differing_builds();
    for flags in ["--bin one --bin tool", "--lib --bins", "--test 'of_t*'", "--lib --bin tool"] {
        project.run(&format!("check {flags}")).exits(0);
    }
    project.run("test --test of_one --test of_two").exits(0).says("in_one").says("in_two");
    project.run("doc --no-deps").exits(0).says("Documenting one").says("Documenting two");
    project.run("test --doc").exits(0).says("Doc-tests one").says("Doc-tests two");
    project.run("check --bin one --bin tool --bin none").exits(101).says("`none`");
}

#[test]
fn several_runs_end_in_one_build_finished() {
    let project = differing_builds();
    let finished = |flags: &str, code: i32| {
        let run = project.json(&format!("check {flags}"));
        assert_eq!(run.exits(code).stdout.matches("build-finished").count(), 1);
        let last: serde_json::Value = run.stdout.lines().last().unwrap().parse().unwrap();
        (last["success"].as_bool().unwrap(), run.stdout.contains("/two#"))
    };
    assert_eq!(finished("", 0), (true, true));
    project.write("one/src/lib.rs", "broken");
    assert_eq!(finished("", 101), (false, false));
    assert_eq!(finished("--keep-going", 101), (false, true));
}

#[test]
fn what_several_runs_cannot_give_is_refused_before_any_starts() {
    let project = differing_builds();
    for flags in ["--timings", "--unit-graph", "--artifact-dir out"] {
        let run = echoed(&project, &format!("build {flags}"));
        assert_eq!(run.exits(2).says("a single run").says("-p one --target").stdout, "");
        echoed(&project, &format!("build -p one {flags}")).exits(0);
    }
    assert_eq!(echoed(&project, "run").exits(2).says("several programs").stdout, "");
    assert_eq!(echoed(&project, "doc --open").exits(0).stdout.matches("cargo doc").count(), 1);
    project.edit("one/Cargo.toml", "features = ['one']", "rustflags = '--cfg one'");
    echoed(&project, "doc --open").exits(2).says("(declared with `--cfg one`)");
}

#[test]
fn fix_is_not_stopped_by_its_own_changes_and_never_passes_over_the_users() {
    let project = differing_builds();
    project.write(".gitignore", "target\nCargo.lock");
    project.shell("git init -q && git add -A");
    project.run("fix --keep-going").exits(101).says("uncommitted changes");
    assert!(project.read("two/src/lib.rs").contains("mut"));
    project.shell(
        "git -c user.name=a -c user.email=a@example.com -c commit.gpgsign=false commit -qm a",
    );
    project.run("fix").exits(0);
    assert!(
        ["one", "two"].iter().all(|it| !project.read(&format!("{it}/src/lib.rs")).contains("mut"))
    );
}
