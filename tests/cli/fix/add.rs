//! `cargo safe add`.

use super::{CODEC, PIPES, THUMB};
use crate::support::{LINUX, Project, WASM, WINDOWS};

fn for_targets(targets: &str) -> Project {
    Project::new(&format!(
        "-- pkg app --\nmetadata.safe.supported-targets = [{targets}]\n-- file app/src/lib.rs --\n#![no_std]\n\
         -- pkg maths --\n{PIPES}\n{CODEC}"
    ))
}

#[test]
fn a_crate_that_would_cost_a_target_is_refused_and_leaves_no_trace() {
    let project = for_targets(&format!("'{LINUX}', '{WINDOWS}'"));
    let before = project.read("Cargo.toml");
    project
        .run("add --path ../pipes")
        .exits(1)
        .says(WINDOWS)
        .says("add it with `--target 'cfg(not(windows))'`");
    assert_eq!(project.read("Cargo.toml"), before);
    assert!(!project.app().join("Cargo.lock").exists());

    project.run("add --path ../pipes --target 'cfg(not(windows))'").exits(0);
    project.run("add --path ../maths").exits(0).says("checked 1 new package for 2 targets");
    project.run("check-targets --locked").exits(0).says("checked 3 packages");
}

#[test]
fn it_says_which_features_would_work() {
    let project = for_targets(&format!("'{THUMB}'"));
    project.run("add --path ../codec").exits(1).says("add it with `--no-default-features`");
    project.run("add --path ../codec --no-default-features").exits(0);
}

#[test]
fn an_error_that_was_there_before_is_not_held_against_it() {
    let project = for_targets(&format!("'{WINDOWS}'"));
    project.cargo("add --path ../pipes").exits(0);
    let warning = format!("`app` failed for {WINDOWS} before this change too");
    project.run("add --path ../maths").exits(0).says(&warning).never_says("pipes");
    project.run("add --path ../pipes").exits(0).says(&warning).says("earlier errors remain");
}

#[test]
fn a_crate_that_the_lock_has_already_is_checked_for_the_member_that_gains_it() {
    let both = format!("metadata.safe.supported-targets = ['{LINUX}', '{WINDOWS}']");
    let project = Project::new(&format!(
        "-- file app/Cargo.toml --\n[workspace]\nmembers = ['one', 'two', 'open']\nresolver = '2'\n\
         -- pkg app/one --\n{both}\n-- pkg app/open --\n-- pkg app/two --\n{both}\n\
         [target.'cfg(unix)'.dependencies]\n@pipes\n@maths\n-- pkg maths --\n{PIPES}"
    ));
    for member in ["one", "two"] {
        project.run(&format!("add -p {member} --path ../pipes")).exits(1).says(WINDOWS);
    }
    let run = project.run("add -p one --path ../maths");
    run.exits(0).says("checked 1 new package for 2 targets").never_says("warning");
    project.run("add -p open --path ../pipes").exits(0).says("`open` was not checked");
}

#[test]
fn a_dependency_that_becomes_a_member_does_not_mix_up_whose_errors_are_old() {
    let project = Project::new(&format!(
        "-- file app/Cargo.toml --\n[workspace]\nmembers = ['one', 'two']\nresolver = '2'\n\
         metadata.safe.supported-targets = ['{WINDOWS}']\n\
         -- pkg app/one --\n-- pkg app/two --\n[dependencies]\n@pipes\n-- pkg app/base --\n{PIPES}"
    ));
    let run = project.run("add -p one --path base");
    run.exits(0).says("checked 1 new package").says("`two` failed for").never_says("pipes");
}

#[test]
fn what_was_not_checked_is_said() {
    let project = for_targets(&format!("'{WINDOWS}'"));
    project.run("add --path ../pipes --dry-run").exits(0).says("nothing is checked");
    project.run("add --path ../pipes --optional").exits(0).says("--all-features` covers `pipes`");
    Project::new("-- pkg app --\n-- pkg maths --")
        .run("add --path ../maths")
        .says("undeclared-targets");
}

#[test]
#[cfg(unix)]
fn a_failure_of_cargo_or_an_interrupt_changes_nothing() {
    let project = for_targets(&format!("'{WINDOWS}'"));
    let before = project.read("Cargo.toml");
    project.run("add --path ../missing").exits(2).says("`cargo add` failed");

    let body = format!("'{}' \"$@\" || exit\n[ \"$1\" != add ] || kill -TERM $PPID", env!("CARGO"));
    let cargo = project.script("../cargo", &body);
    let run = project.run_with(("CARGO", cargo.to_str().unwrap()), "add --path ../maths");
    assert_eq!((run.code, project.read("Cargo.toml")), (None, before));
}

/// Fails for one reason on Windows, and for another on the web.
const TERMINAL: &str = "-- pkg terminal --\n[dependencies]\n\
    [target.'cfg(windows)'.dependencies]\n@pipes\n-- file terminal/src/lib.rs --\n\
    #[cfg(target_arch = \"wasm32\")] compile_error!(\"no terminal\");";

#[test]
fn a_crate_that_fails_in_two_ways_gets_one_table_for_both() {
    let project = Project::new(&format!(
        "-- pkg app --\nmetadata.safe.supported-targets = ['{LINUX}', '{WINDOWS}', '{WASM}']\n\
         {TERMINAL}\n{PIPES}"
    ));
    let table = r#"'cfg(all(not(target_arch = "wasm32"), not(windows)))'"#;
    let refused = project.run("add --path ../terminal");
    assert_eq!(refused.exits(1).stdout.matches(table).count(), 2, "{}", refused.stdout);

    project.cargo("add --path ../terminal").exits(0);
    let fixed = project.json("check-targets --fix").exits(0).lines("fixed");
    let manifest = project.read("Cargo.toml");
    assert_eq!((fixed.len(), manifest.matches("[target.").count()), (1, 1), "{manifest}");
}

#[test]
fn a_feature_that_some_targets_can_have_is_offered_for_those() {
    let project = Project::new(&format!(
        "-- pkg app --\nmetadata.safe.supported-targets = ['{LINUX}', '{WINDOWS}']\n\
         -- pkg runtime --\n[features]\nsignals = ['dep:pipes']\n\
         [dependencies]\n@pipes optional = true\n{PIPES}"
    ));
    let again = "--target 'cfg(not(windows))' --features signals";
    project.run("add --path ../runtime -F signals").exits(1).says(&format!(
        "help: add it without the feature `signals`, and then once more with `{again}`"
    ));
    project.run("add --path ../runtime").exits(0);
    project.run(&format!("add --path ../runtime {again}")).exits(0);
}

/// Its default feature fails on bare metal and on the web, for different reasons.
const DICE: &str = "-- pkg dice --\n[features]\ndefault = ['std']\nstd = ['dep:entropy']\n\
    [dependencies]\n@entropy optional = true\n\
    -- file dice/src/lib.rs --\n#![cfg_attr(not(feature = \"std\"), no_std)]\n\
    -- pkg entropy --\n-- file entropy/src/lib.rs --\n#![no_std]\n\
    #[cfg(target_arch = \"wasm32\")] compile_error!(\"no source\");";

/// Needs `std` by default, and atomics in any case.
const SPANS: &str = "-- pkg spans --\n[features]\ndefault = ['std']\nstd = ['sync/std']\n\
    [dependencies]\n@sync\n\
    -- file spans/src/lib.rs --\n#![cfg_attr(not(feature = \"std\"), no_std)]\n\
    -- pkg sync --\n[features]\nstd = []\n\
    -- file sync/src/lib.rs --\n#![cfg_attr(not(feature = \"std\"), no_std)]\n\
    #[cfg(not(target_has_atomic = \"ptr\"))] compile_error!(\"no atomics\");";

#[test]
fn the_advice_for_a_crate_that_fails_in_several_ways_can_be_followed() {
    // The member has a variable that is named like `maths`, which always needs `std`.
    let layout = format!(
        "-- pkg app --\n[workspace.metadata.safe]\ntier = 2\n[package.metadata.safe]\n\
         supported-targets = ['{LINUX}', '{WASM}', 'cfg(target_os = \"none\")']\n\
         -- file app/src/lib.rs --\n#![no_std]\npub fn same(maths: u8) -> u8 {{ maths }}\n\
         -- pkg maths --\n{DICE}\n{SPANS}"
    );
    for (name, runs) in [("dice", 2), ("spans", 2), ("maths", 1)] {
        let (project, add) = (Project::new(&layout), format!("add --path ../{name}"));
        let refused = project.run(&add);
        let help = refused.exits(1).stdout.lines().find(|it| it.contains("help: add it with"));
        let way: &str = help.expect(&refused.stdout).split("; this change takes").next().unwrap();
        let flags: Vec<&str> = way.split('`').skip(1).step_by(2).collect();
        assert_eq!(flags.len(), runs, "{flags:?}");
        for flags in flags {
            project.run(&format!("{add} {flags}")).exits(0);
        }
    }
}

#[test]
fn advice_that_leaves_an_error_says_so() {
    let project = Project::new(&format!(
        "-- pkg app --\nmetadata.safe.supported-targets = ['{THUMB}', 'thumbv6m-none-eabi']\n\
         -- file app/src/lib.rs --\n#![no_std]\n#[cfg(feature = \"x\")] pub use spans;\n{SPANS}\n\
         -- pkg never --\nmetadata.safe.supported-targets = 'cfg(windows)'\n\
         -- pkg both --\n[features]\ndefault = ['std']\nstd = []\n[dependencies]\n@never\n\
         -- file both/src/lib.rs --\n#![cfg_attr(not(feature = \"std\"), no_std)]"
    ));
    let run = project.run("add --path ../never");
    run.exits(1).says("choose another crate").never_says("move `never`");
    let run = project.run("add --path ../both");
    run.exits(1).says("but that cures only a part, since `never` still fails");

    project.cargo("add --path ../spans").exits(0);
    let remaining = "That cures only a part: `sync` still fails for thumbv6m-none-eabi";
    project.run("check-targets").exits(1).says(remaining);
}

#[test]
fn it_writes_what_cargo_would_from_any_folder() {
    let layout = "-- file app/Cargo.toml --\n[workspace]\nmembers = ['one', 'two']\nresolver = '2'\n\
        -- pkg app/one --\n-- pkg app/two --\n-- pkg far/maths --\n[dependencies]\n@digits\n-- pkg digits --";
    for (folder, arguments) in [
        ("one", "--path=../../far/maths"),
        ("one", "two"),
        ("..", "--manifest-path app/two/Cargo.toml --path far/maths --rename sums --dev"),
    ] {
        let [ours, cargos] = [Project::new(layout), Project::new(layout)];
        let mut plain = cargos.program(env!("CARGO"));
        plain.arg("add").args(arguments.split(' ')).current_dir(cargos.app().join(folder));
        cargos.finish(&mut plain).exits(0);
        let mut safe = ours.command(&format!("add {arguments}"));
        ours.finish(safe.current_dir(ours.app().join(folder))).exits(0).never_says("copies");
        for file in ["Cargo.lock", "one/Cargo.toml", "two/Cargo.toml"] {
            assert_eq!(ours.read(file), cargos.read(file), "{arguments}");
        }
    }
}

#[test]
fn cargos_flags_count_wherever_they_stand() {
    let project = for_targets(&format!("'{WINDOWS}'"));
    project.run("add --path ../maths --help").exits(0).says("--rename").never_says("checked 0");
    project.run("add --path ../pipes -vn").exits(0).says("nothing is checked");
    assert_eq!(project.run("add -q --path ../maths --optional -q").exits(0).stderr, "");
}
