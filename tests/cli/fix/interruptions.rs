//! `init`, `--fix` and `add` write all their files or none, whatever stops them.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::process::Stdio;
use std::time::{Duration, Instant};

use fastrand::Rng;

use super::PIPES;
use crate::support::{NIGHTLY, Project, WINDOWS, seeds};

/// With a member left out, the others cannot share one declaration.
const INIT: &str = "init --tier 1 --workspace --exclude m6";

type Tree = BTreeMap<PathBuf, Vec<u8>>;

fn tree(folder: &Path) -> Tree {
    let mut files = Tree::new();
    for path in folder.read_dir().unwrap().map(|entry| entry.unwrap().path()) {
        match path.is_dir() {
            true => files.extend(tree(&path)),
            false => drop(files.insert(path.clone(), std::fs::read(path).unwrap())),
        }
    }
    files
}

/// Each of the three commands changes several files of it.
fn workspace() -> Project {
    let member = |index: usize| {
        format!(
            "-- pkg app/m{index} --\n[dependencies]\nkit.workspace = true\n\
             -- file app/m{index}/src/lib.rs --\n{}\n",
            ["", "pub use std::os::unix;"][index % 2]
        )
    };
    let project = Project::new(&format!(
        "-- file app/Cargo.toml --\n[workspace]\nmembers = ['m*']\nresolver = '2'\n\
         [workspace.dependencies]\nkit.path = '../kit'\n{}\
         -- pkg maths --\n-- pkg kit --\n[features]\ndefault = ['dep:pipes']\n\
         [dependencies]\n@pipes optional = true\n{PIPES}",
        String::from_iter((0..8).map(member))
    ));
    project.edit("../pipes/src/lib.rs", "pub use", "#[cfg(windows)] pub use");
    project.cargo("generate-lockfile").exits(0);
    project
}

/// `CARGO_SAFE_SEEDS=30` kills each command that often, and `--nocapture` shows what came of it.
fn survives_kills(command: &str) {
    let project = workspace();
    let old = tree(&project.app());
    let start = Instant::now();
    project.run(command).exits(0);
    let (new, whole_run) = (tree(&project.app()), start.elapsed());
    assert!(new.iter().filter(|(path, text)| old.get(*path) != Some(text)).count() > 1);

    let mut counts: BTreeMap<&str, usize> = BTreeMap::new();
    for seed in seeds(4) {
        old.iter().for_each(|(path, text)| std::fs::write(path, text).unwrap());
        let random = &mut Rng::with_seed(seed);
        let mut run = project.command(command);
        let mut child = run.stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap();
        // The writes are a small part of a run, so most kills wait for one of them.
        let changed = new.keys().filter(|path| old[*path] != new[*path]).collect::<Vec<_>>();
        let file = random.choice(&changed).unwrap();
        let has_come = || match seed % 3 {
            0 => file.with_added_extension("cargo-safe-new").exists(),
            // It is the first that is renamed.
            _ => std::fs::read(changed[0]).is_ok_and(|text| text != old[changed[0]]),
        };
        match seed % 3 {
            2 => std::thread::sleep(whole_run.mul_f64(random.f64())),
            _ => {
                while !has_come() && child.try_wait().unwrap().is_none() {
                    // To look at every moment takes a whole processor, so it waits for the journal.
                    if !project.app().join(".cargo-safe-journal").exists() {
                        std::thread::sleep(Duration::from_micros(200));
                    }
                }
            }
        }
        child.kill().unwrap();
        child.wait().unwrap();

        let left = tree(&project.app());
        project.run("explain").exits(0);
        let mended = tree(&project.app());
        assert!(mended == old || mended == new, "seed {seed}: {:?}", mended.keys());
        let is_half = [&old, &new].iter().all(|all| all.iter().any(|(at, it)| left[at] != *it));
        let state = match (left == mended, mended == new) {
            _ if is_half => "half written, and mended",
            (true, false) => "old",
            (true, true) => "new",
            (false, false) => "mended to old",
            (false, true) => "mended to new",
        };
        *counts.entry(state).or_default() += 1;
    }
    println!("{command}: {counts:?}");
}

#[test]
fn init_can_be_killed() {
    survives_kills(INIT);
}

#[test]
fn fix_can_be_killed() {
    survives_kills(&format!("check-targets --fix -p m0 --target {WINDOWS}"));
}

#[test]
fn add_can_be_killed() {
    survives_kills("add -p m0 --path ../maths");
}

#[test]
fn a_read_only_manifest_stops_init_and_add_before_any_write() {
    let project = workspace();
    project.shell("chmod a-w m7/Cargo.toml");
    let before = tree(&project.app());
    for command in [INIT, "add -p m7 --path ../maths"] {
        project.run(command).exits(2).says("m7/Cargo.toml` is read-only");
        assert!(tree(&project.app()) == before);
    }
}

/// A Cargo that runs a line of shell before each call that is about the copy.
fn cargo_that(project: &Project, line: &str) -> PathBuf {
    let cargo = env!("CARGO");
    project.script(
        "../cargo",
        &format!("case \"$*\" in *workspace-copies*) {line};; esac\nexec '{cargo}' \"$@\""),
    )
}

#[test]
fn add_keeps_an_edit_that_is_made_during_its_check() {
    let project = workspace();
    let lock = project.read("Cargo.lock");
    let cargo = cargo_that(&project, "[ $1 != add ] || echo '# mine' >> m0/Cargo.toml");
    let run = project.run_with(("CARGO", cargo.to_str().unwrap()), "add -p m0 --path ../maths");
    run.exits(2).says("changed during the check");
    assert!(project.read("m0/Cargo.toml").ends_with("kit.workspace = true\n# mine\n"));
    assert_eq!(project.read("Cargo.lock"), lock);
}

#[test]
fn a_trial_that_cannot_be_made_is_no_change_that_fails() {
    const FULL: &str = "No space left on device (os error 28)";
    let project = workspace();
    let cargo =
        cargo_that(&project, &format!("[ $1 != metadata ] || {{ echo '{FULL}' >&2; exit 101; }}"));
    let fix = format!("check-targets --fix -q -p m0 -p m2 --target {WINDOWS}");
    let run = project.run_with(("CARGO", cargo.to_str().unwrap()), &fix);
    run.exits(1).says(&format!("not every change could be tried: {FULL}"));
    run.never_says("no change that works").never_says("No working change");
}

#[test]
fn only_the_copy_is_written_wherever_the_lock_is() {
    let linked = workspace();
    linked.shell("mkdir locks && mv Cargo.lock locks && ln -s locks/Cargo.lock .");
    let moved = workspace();
    moved.shell("mkdir locks && mv Cargo.lock locks");
    let config = "resolver.lockfile-path = 'locks/Cargo.lock'\nunstable.lockfile-path = true";
    moved.write(".cargo/config.toml", config);
    for project in [linked, moved] {
        let run = |arguments: &str| project.run_with(NIGHTLY, arguments);
        let check = format!("check-targets -p m0 --target {WINDOWS}");
        project.write("target/CACHEDIR.TAG", "");
        run(&format!("{check} --warn unsupported-dependency")).exits(0);
        project.shell("rm -f target/.rustc_info.json");
        let before = tree(&project.app());
        project.edit(
            "m0/Cargo.toml",
            "[dependencies]",
            &format!("metadata.safe.supported-targets = '{WINDOWS}'\n[dependencies]"),
        );
        project.write("../maths/src/lib.rs", "pub use std::os::unix;");
        run("add -p m0 --path ../maths").exits(1).never_says("workspace-copies");
        project.edit(
            "m0/Cargo.toml",
            &format!("metadata.safe.supported-targets = '{WINDOWS}'\n"),
            "",
        );
        assert!(tree(&project.app()) == before);

        run(&format!("{check} --fix")).exits(0);
        run("add -p m1 --path ../maths").exits(0);
        assert!(project.read("locks/Cargo.lock").contains("maths"));
        assert!(!project.app().join("Cargo.lock").symlink_metadata().is_ok_and(|it| it.is_file()));
    }
}
