//! `--since` in repositories of all kinds: what the checkout holds, and what it leaves behind.
#![cfg(unix)]

use std::os::unix::fs::symlink;
use std::os::unix::process::ExitStatusExt as _;

use super::Chains as _;
use super::since::{commit, git};
use crate::support::Project;

const BROKEN: &str = "code=breaking-change line=1";
const RECORD: &str = r#"{"!v": 1}"#;

/// A chain with a fixture of its own, and those of `pattern`.
fn with_fixtures(pattern: &str) -> Project {
    let project = Project::new("");
    let versions = "versions = [{ version = 1, schema = { type = 'object' } }]";
    let fixtures = format!("fixtures = ['own.json', '{pattern}']");
    project.write("chains.toml", format!("[chains.c]\n{fixtures}\n{versions}"));
    project.write("own.json", r#"{"!v": 1, "id": 0}"#);
    project
}

/// Today's chain refuses [`RECORD`], and `file` is edited to match.
fn tighten(project: &Project, file: &str) {
    project.edit("chains.toml", "type = 'object'", "required = ['id']");
    project.write(file, r#"{"!v": 1, "id": 1}"#);
}

/// The name and content of each file below a folder.
fn contents(project: &Project, folder: &str) -> String {
    let list = format!("find {folder} -type f -exec cksum {{}} + | sort");
    project.finish(project.program("sh").args(["-c", &list])).stdout
}

#[test]
fn neither_gits_variables_nor_its_config_mislead_it_or_change_the_repository() {
    let project = with_fixtures("data/*.json");
    project.write("data/a.json", RECORD);
    git(&project, "-C .. init -q");
    git(&project, "add -A");
    git(&project, "commit -qm release");
    git(&project, "worktree add -q ../linked");
    tighten(&project, "data/a.json");
    project.shell("cp -R chains.toml data ../linked/app");
    let hook = project.script("../.git/hooks/post-index-change", "touch \"$0.ran\"");
    project.write("../.git/worktrees/linked/info/sparse-checkout", "/nothing\n");
    for setting in ["sparseCheckout", "splitIndex", "autocrlf", "untrackedCache"] {
        git(&project, &format!("config core.{setting} true"));
    }
    git(&project, &format!("config core.fsmonitor {}", hook.display()));
    let (before, git_dir) = (contents(&project, "../.git"), project.app().join("../.git"));
    for (name, value) in [
        ("GIT_DIR", git_dir.join("worktrees/linked")),
        ("GIT_WORK_TREE", project.app()),
        ("GIT_INDEX_FILE", git_dir.join("index")),
        ("GIT_COMMON_DIR", project.app()),
        ("GIT_OBJECT_DIRECTORY", project.app()),
    ] {
        let mut command =
            project.command("audit-json --chains chains.toml --since HEAD --message-format json");
        command.current_dir(project.app().join("../linked/app")).env(name, value);
        project.finish(&mut command).exits(1).finds(&format!("{BROKEN} file=data/a.json"));
    }
    assert_eq!(contents(&project, "../.git"), before);
}

#[test]
fn a_partial_clone_is_compared_and_stays_as_it_is() {
    let project = with_fixtures("a.json");
    project.write("a.json", RECORD);
    commit(&project);
    tighten(&project, "a.json");
    commit(&project);
    git(&project, "config uploadpack.allowFilter true");
    git(&project, "clone -q --no-local --filter=blob:none . ../partial");
    let before = contents(&project, "../partial");
    let run = project.json("audit-json --chains ../partial/chains.toml --since HEAD~");
    run.exits(1).finds(&format!("{BROKEN} file=a.json"));
    assert_eq!(contents(&project, "../partial"), before);
}

#[test]
fn fixtures_in_a_submodule_are_compared_or_named() {
    let project = with_fixtures("**/a.json");
    project.write("../samples/a.json", RECORD);
    project.write("more/a.json", r#"{"!v": 1, "id": 2}"#);
    ["init -q", "add -A", "commit -qm one"]
        .iter()
        .for_each(|step| git(&project, &format!("-C ../samples {step}")));
    git(&project, "init -q");
    git(&project, "-c protocol.file.allow=always submodule -q add ../samples data");
    commit(&project);
    project.audit("--since HEAD -D warnings").exits(0);
    tighten(&project, "data/a.json");
    let broken = format!("{BROKEN} file=data/a.json");
    project.audit("--since HEAD").finds(&broken).finds_no("code=not-compared");
    git(&project, "rm -qf data");
    project.audit("--since HEAD").finds(&broken);
    project.shell("rm -rf .git/modules");
    project.audit("--since HEAD").finds("code=not-compared").says("its submodule");
    git(&project, "checkout -q HEAD chains.toml .gitmodules data");
    project.edit("chains.toml", "**/a.json", "m*/*.json");
    commit(&project);
    project.audit("--since HEAD -D warnings").exits(0);
}

#[test]
fn fixtures_in_git_lfs_are_compared_or_named() {
    let (project, hash) = (with_fixtures("a.json"), "abcd".repeat(16));
    let pointer =
        format!("version https://git-lfs.github.com/spec/v1\noid sha256:{hash}\nsize 9\n");
    project.write("a.json", pointer);
    project.write(".gitattributes", "a.json filter=lfs");
    commit(&project);
    git(&project, "config filter.lfs.smudge false");
    git(&project, "config filter.lfs.required true");
    tighten(&project, "a.json");
    project.audit("--since HEAD").finds("code=not-compared").says("Git LFS");
    project.write(&format!(".git/lfs/objects/ab/cd/{hash}"), RECORD);
    let run = project.audit("--since HEAD");
    run.finds(&format!("{BROKEN} file=a.json")).finds_no("code=not-compared");
}

#[test]
fn a_link_into_the_repository_leads_to_the_revisions_files() {
    for is_absolute in [false, true] {
        let project = with_fixtures("link/*.json");
        project.write("data/a.json", RECORD);
        let target = if is_absolute { project.app().join("data") } else { "../app/data".into() };
        symlink(target, project.app().join("link")).unwrap();
        commit(&project);
        tighten(&project, "data/a.json");
        let run = project.audit("--since HEAD");
        run.finds(&format!("{BROKEN} file=link/a.json")).finds_no("code=not-compared");
    }
}

#[test]
fn what_lies_outside_the_repository_is_named() {
    for pattern in ["../outside/*.json", "link/*.json", "l*/a.json"] {
        let project = with_fixtures(pattern);
        project.write("../outside/a.json", RECORD);
        symlink("../outside", project.app().join("link")).unwrap();
        commit(&project);
        let run = project.audit("--since HEAD");
        assert_eq!(run.exits(0).says("leads out of").findings("code=not-compared").len(), 1);
    }
    let project = with_fixtures("own.json");
    project.write("../v1.json", "{}");
    symlink("../v1.json", project.app().join("v1.json")).unwrap();
    project.edit("chains.toml", "{ type = 'object' }", "'v1.json'");
    commit(&project);
    project.audit("--since HEAD").finds("code=not-compared").says("a schema of the chain");
}

#[test]
fn a_signal_removes_the_checkout_and_the_next_run_removes_that_of_a_killed_one() {
    let project = Project::new(
        "-- pkg app --\n[package.metadata.safe.chains.c]\nfixtures = ['c.json']\n\
         versions = [{ version = 1 }]\n-- file app/c.json --\n{\"!v\": 1}",
    );
    commit(&project);
    let temporary = project.app().join("../tmp");
    std::fs::create_dir(&temporary).unwrap();
    let left = || temporary.read_dir().unwrap().count();
    // This Cargo acts when it is asked about the checkout, which is then complete.
    let audit = |action: &str| {
        let body =
            format!("case \"$*\" in *checkout-*) {action};; esac\nexec '{}' \"$@\"", env!("CARGO"));
        let mut command = project.command("audit-json --since HEAD");
        command.env("CARGO", project.script("../cargo", &body)).env("TMPDIR", &temporary);
        command.output().unwrap().status
    };
    let end = |signal: i32| {
        format!("kill -{signal} $PPID; while kill -0 $PPID; do sleep 0.05; done; exit")
    };
    let end = |signal: i32| audit(&end(signal)).signal();
    assert_eq!((end(15), left()), (Some(15), 0));
    assert_eq!((end(9), end(9), left()), (Some(9), Some(9), 1));
    // A run that starts meanwhile leaves the checkout that is in use.
    let (binary, cargo) = (env!("CARGO_BIN_EXE_cargo-safe"), env!("CARGO"));
    let meanwhile = format!("CARGO='{cargo}' '{binary}' audit-json --since HEAD >&2");
    assert_eq!((audit(&meanwhile).code(), left()), (Some(0), 0));
}
