//! Runs the `console` blocks of the README and the manual, each page in a copy of `fixtures`.
#![cfg(unix)]

use std::path::{Path, PathBuf};

use snapbox::Assert;

use crate::support::{Project, SHARED_TARGET};

/// `cargo safe`, and the `cargo run` of the README, are the binary under test.
const PRELUDE: &str = r#"cargo() {
    case "$1 $2 $3" in
        "safe "*) "$BINARY" "$@" ;;
        "run -- "*) shift 2; "$BINARY" "$@" ;;
        *) command cargo "$@" ;;
    esac
}"#;

fn repository() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR"))
}

fn pages() -> Vec<PathBuf> {
    let manual =
        std::fs::read_dir(repository().join("docs")).unwrap().map(|entry| entry.unwrap().path());
    manual
        .filter(|path| path.extension().is_some_and(|extension| extension == "md"))
        .chain([repository().join("README.md")])
        .collect()
}

/// Each `$` line, with the lines that follow it.
fn commands(page: &str) -> Vec<(String, String)> {
    let blocks = page.split("```console\n").skip(1).map(|rest| rest.split("```").next().unwrap());
    let mut commands: Vec<(String, String)> = Vec::new();
    for line in blocks.flat_map(str::lines) {
        match (line.strip_prefix("$ "), commands.last_mut()) {
            (Some(command), _) => commands.push((command.to_owned(), String::new())),
            (None, Some((command, _))) if command.ends_with('\\') => {
                *command += &format!("\n{line}")
            }
            (None, Some((_, output))) => *output += &format!("{line}\n"),
            (None, None) => panic!("output without a command: {line}"),
        }
    }
    commands
}

#[test]
fn the_commands_shown_give_the_output_shown() {
    let mut tried = 0;
    for page in pages() {
        let project = Project::new("");
        project
            .finish(project.program("cp").arg("-R").arg(repository().join("fixtures")).arg("."))
            .exits(0);
        // The examples of `--since` are run in a clone.
        project.shell("git init -q && git add -A && git -c user.name=t -c user.email=t@example.com commit -qm t");
        // Some examples depend on the library.
        for name in ["Cargo.toml", "src", "tests", "benches"] {
            std::os::unix::fs::symlink(repository().join(name), project.app().join(name)).unwrap();
        }
        let mut folder = project.app();
        for (command, shown) in commands(&std::fs::read_to_string(&page).unwrap()) {
            if let Some(path) = command.strip_prefix("cd ") {
                folder = project.app().join(path);
                continue;
            }
            let mut shell = project.program("sh");
            shell.args(["-c", &format!("{PRELUDE}\n{command}")]).current_dir(&folder);
            if std::fs::read_to_string(folder.join("Cargo.toml"))
                .is_ok_and(|it| it.contains("\ntype = ") || command.contains("--type"))
            {
                shell
                    .env("CARGO_TARGET_DIR", &*SHARED_TARGET)
                    .env("CARGO_PROFILE_DEV_DEBUG", "false");
            }
            let run = project.finish(shell.env("BINARY", env!("CARGO_BIN_EXE_cargo-safe")));
            // Another test's Cargo may hold the lock.
            let said: String = run
                .stderr
                .split_inclusive('\n')
                .filter(|line| !line.contains("Blocking"))
                .collect();
            println!("{}: $ {command}", page.display());
            Assert::new().normalize_paths(false).eq(said + &run.stdout, shown);
            tried += 1;
        }
    }
    assert!(tried > 10, "{tried}");
}

#[test]
fn links_lead_somewhere_and_the_readme_lists_every_page() {
    let readme = std::fs::read_to_string(repository().join("README.md")).unwrap();
    for page in pages() {
        let name = page.file_name().unwrap().to_str().unwrap();
        assert!(name == "README.md" || readme.contains(&format!("(docs/{name})")), "{name}");
        let text = std::fs::read_to_string(&page).unwrap();
        for link in text.split("](").skip(1).filter_map(|rest| rest.split(')').next()) {
            let (file, anchor) = link.split_once('#').unwrap_or((link, ""));
            if file.ends_with(".md") && !file.contains("://") {
                let linked = std::fs::read_to_string(page.with_file_name(file));
                let linked =
                    linked.unwrap_or_else(|_| panic!("{name} links to {link}")).to_lowercase();
                let heading = |line: &str| {
                    line.trim_start_matches(['#', ' ']).replace(' ', "-").replace('`', "")
                };
                assert!(
                    anchor.is_empty() || linked.lines().any(|line| heading(line) == anchor),
                    "{name}: {link}"
                );
            }
        }
    }
}

/// `cargo install --git URL` refuses a repository in which several packages have one.
#[test]
fn no_fixture_has_a_binary() {
    for entry in walkdir::WalkDir::new(repository().join("fixtures")) {
        let path = entry.unwrap().into_path();
        let declares = || std::fs::read_to_string(&path).unwrap().contains("[[bin]]");
        let is_binary = path.ends_with("src/main.rs") || path.ends_with("src/bin");
        assert!(!(is_binary || path.ends_with("Cargo.toml") && declares()), "{}", path.display());
    }
}
