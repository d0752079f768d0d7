//! A toolchain, a cache or a pipe that fails.

use std::process::Stdio;

use crate::check_targets::pair;
use crate::support::Project;

fn broken_pair() -> Project {
    pair("'cfg(unix)'", r#"'cfg(target_os = "linux")'"#)
}

#[test]
fn a_missing_tool_is_named() {
    let project = broken_pair();
    project
        .finish(project.command("check-targets").env("CARGO", "no-cargo"))
        .exits(2)
        .says("`no-cargo`");
    project
        .finish(project.command("prune-lock").env("RUSTC", "no-rustc"))
        .exits(2)
        .says("`no-rustc -vV`");
}

#[test]
fn cargos_complaint_is_passed_on() {
    Project::new("").run("check-targets").exits(2).says("could not find `Cargo.toml`");
    Project::new("-- pkg app --\noops").run("check-targets").exits(2).says("Cargo.toml:5");
    let offline = Project::new("-- pkg app --\n[dependencies]\nnot-at-hand-anywhere = '1'");
    offline.run("prune-lock --offline").exits(2).says("not-at-hand-anywhere").says("offline");

    let project = broken_pair();
    project.write("Cargo.lock", "[[package]\n");
    project.run("prune-lock").exits(2).says("Cargo.lock").says("line 1");
    assert_eq!(project.read("Cargo.lock"), "[[package]\n");
    project.write(".cargo/config.toml", "[build]\nrustflags = 3");
    project.run("check-targets").exits(2).says("config.toml");
}

#[test]
fn the_cache_changes_nothing_but_speed() {
    let project = broken_pair();
    let check = "check-targets --target x86_64-unknown-freebsd --message-format json";
    let racing: Vec<_> = (0..3)
        .map(|_| {
            project.command(check).stdout(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap()
        })
        .collect();
    let outputs: Vec<_> =
        racing.into_iter().map(|child| child.wait_with_output().unwrap()).collect();
    assert!(
        outputs
            .iter()
            .all(|output| output.status.code() == Some(1) && output.stdout == outputs[0].stdout)
    );
    let clean = project.run(check).exits(1).stdout.clone();

    let entries: Vec<_> =
        std::fs::read_dir(project.app().join("../cache/rustc")).unwrap().collect();
    assert!(entries.len() > 1);
    for (position, entry) in entries.into_iter().enumerate() {
        let path = entry.unwrap().path();
        let text =
            String::from_utf8_lossy(&std::fs::read(&path).unwrap()).replace("freebsd", "linux");
        std::fs::write(path, if position == 0 { "" } else { &text }).unwrap();
    }
    assert_eq!(project.run(check).stdout, clean);
    assert_eq!(
        project.finish(project.command(check).env("CARGO_SAFE_CACHE", "Cargo.toml")).stdout,
        clean
    );
}

/// Commands that write to standard output, each with its exit code.
fn printing_commands() -> (Project, Vec<(String, i32)>) {
    let project = broken_pair();
    let chain = "[chains.c]\nfixtures = ['good.jsonl']\nversions = [{ version = 1 }]";
    project.write("chains.toml", chain);
    let records = "{\"!v\": 1}\n".repeat(30_000);
    project.write("good.jsonl", &records);
    project.write("bad.jsonl", records + "{}");
    let mut commands: Vec<(String, i32)> = [
        ("prune-lock -o -", 0),
        ("prune-lock --format metadata", 0),
        ("migrate-json --chains chains.toml good.jsonl", 0),
        ("migrate-json --chains chains.toml bad.jsonl", 1),
        ("check --message-format json --target x86_64-unknown-freebsd", 1),
        ("explain", 0),
        ("completions bash", 0),
        ("--help", 0),
        ("build --help", 0),
        ("--version", 0),
    ]
    .map(|(command, code)| (command.to_owned(), code))
    .into();
    let reporting = [
        ("check-targets", 1),
        ("prune-lock", 0),
        ("targets", 0),
        ("audit-json --chains chains.toml bad.jsonl", 1),
    ];
    for ((command, code), format) in reporting.into_iter().zip(["sarif", "github", "json", "json"])
    {
        commands.push((command.to_owned(), code));
        commands.push((format!("{command} --message-format {format}"), code));
    }
    (project, commands)
}

#[test]
fn a_closed_pipe_does_not_change_the_exit_code() {
    let (project, commands) = printing_commands();
    for (arguments, code) in commands.into_iter().chain([("--no-such-flag".to_owned(), 2)]) {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let mut command = project.command(&format!("-v {arguments}"));
        command.stdout(writer.try_clone().unwrap()).stderr(writer);
        assert_eq!(project.finish(&mut command).code, Some(code), "{arguments}");
    }
}

#[cfg(target_os = "linux")]
#[test]
fn a_full_disk_is_no_pass() {
    let (project, commands) = printing_commands();
    let full = || std::fs::File::create("/dev/full").unwrap();
    for (arguments, _) in commands {
        let run = project.finish(project.command(&arguments).stdout(full()));
        assert_eq!(run.code, Some(2), "{arguments}");
        run.says("could not write");
    }
    for arguments in
        ["prune-lock -o view.lock", "prune-lock -o -", "audit-json --chains chains.toml"]
    {
        project.finish(project.command(arguments).stderr(full())).exits(2);
    }
}

#[cfg(unix)]
#[test]
fn nothing_is_assumed_of_a_target_that_rustc_fails_for() {
    let project = Project::new(
        r#"
        -- pkg app --
        [target.'cfg(target_feature = "avx512f")'.dependencies]
        @wide
        -- pkg wide --
        supported-targets = 'cfg(unix)'
        "#,
    );
    let rustc = project.script(
        "../rustc",
        r#"case "$*" in
          *wasm32-wasip1*) echo 'error: no luck' >&2; exit 1 ;;
          *) exec rustc "$@" ;;
        esac"#,
    );
    let run = |arguments: &str| {
        let mut command = project.command(arguments);
        project.finish(command.env("RUSTC", &rustc).env("CARGO_SAFE_CACHE", "Cargo.toml"))
    };
    run("prune-lock -o - --target wasm32-unknown-unknown").keeps("app");
    run("prune-lock -o - --target wasm32-wasip1")
        .keeps("app wide")
        .says("rustc fails for wasm32-wasip1")
        .says("no luck");
    run("check-targets --target wasm32-wasip1").exits(0).says("rustc fails for wasm32-wasip1");
}

#[cfg(unix)]
#[test]
fn rustc_is_asked_only_about_the_targets_that_reach_a_table() {
    let project = Project::new(
        r#"
        -- pkg app --
        [target.'cfg(target_arch = "wasm32")'.dependencies]
        @web
        -- pkg web --
        [target.'cfg(target_feature = "bulk-memory")'.dependencies]
        @copies
        [target.'cfg(target_feature = "avx512f")'.dependencies]
        @never
        -- pkg copies --
        -- pkg never --
        "#,
    );
    let rustc = project.script("../rustc", "echo \"$*\" >> ../asked; exec rustc \"$@\"");
    let mut command = project.command("prune-lock -o - --target cfg(true)");
    project.finish(command.env("RUSTC", rustc)).keeps("app web copies");
    let asked = project.read("../asked");
    let mut about_one = asked.lines().filter(|line| line.contains("--print cfg --target"));
    assert!(about_one.all(|line| line.contains("wasm32")), "{asked}");
}
