//! Advice shows an edit in the way that the manifest spells the dependency.

use super::{CODEC, PIPES, THUMB, check, fix_all};
use crate::support::{LINUX, Project, WINDOWS};

/// `app` is for bare metal alone, where `codec` must lose `std`.
fn firmware(declaration: &str) -> Project {
    Project::new(&format!(
        "-- pkg app --\nresolver = '1'\n{declaration}\n-- file app/src/lib.rs --\n#![no_std]\n{CODEC}"
    ))
}

#[test]
fn a_change_of_features_names_the_keys_to_write_and_to_remove() {
    for (declaration, step) in [
        (
            "[dependencies.codec]\npath = '../codec'",
            "write `default-features = false` under `[dependencies.codec]`",
        ),
        (
            "[dependencies.codec]\npath = '../codec'\nfeatures = ['std']",
            "remove `features` and write `default-features = false` under `[dependencies.codec]`",
        ),
        (
            "[dependencies]\ncodec.path = '../codec'",
            "write `codec.default-features = false` under `[dependencies]`",
        ),
        (
            "[target.\"cfg( not(unix) )\".dependencies.codec]\npath = '../codec'\ndefault_features = true",
            "write `default_features = false` under `[target.\"cfg( not(unix) )\".dependencies.codec]`",
        ),
    ] {
        check(&firmware(declaration), THUMB).exits(1).says(&format!("in Cargo.toml, {step}"));
    }
}

#[test]
fn what_is_shown_for_a_table_is_what_fix_writes() {
    let project = firmware("[dependencies.codec]\npath = '../codec'");
    project.edit("Cargo.toml", "resolver = '1'", "");
    let table: &str = "[target.'cfg(not(target_os = \"none\"))'.dependencies]";
    check(&project, THUMB).says(&format!("add `codec = {{ path = '../codec' }}` under `{table}`"));
    fix_all(&project, &format!("--target {THUMB}"));
    let written: String = format!(
        "[dependencies.codec]\npath = '../codec'\ndefault-features = false\n\n{table}\ncodec = {{ path = '../codec' }}\n"
    );
    assert!(project.read("Cargo.toml").contains(&written), "{}", project.read("Cargo.toml"));
}

#[test]
fn a_table_of_its_own_moves_by_its_header() {
    let (old, new) =
        ("[dev-dependencies.pipes]", "[target.'cfg(not(windows))'.dev-dependencies.pipes]");
    let project = Project::new(&format!("-- pkg app --\n{old}\npath = '../pipes'\n{PIPES}"));
    let (flags, step) =
        (format!("--all-targets --target {WINDOWS}"), format!("move `{old}` to `{new}`"));
    let manifest: String = project.read("Cargo.toml");
    project.run(&format!("check-targets --fix {flags}")).exits(0).says(&step);
    assert_eq!(project.read("Cargo.toml"), manifest.replace(old, new));

    project.write("Cargo.toml", manifest);
    project.write("tests/unix.rs", "pub use pipes::RawFd;");
    project
        .run(&format!("check-targets {flags}"))
        .exits(1)
        .says(&format!("{step} and put the code"));
}

#[test]
fn an_untried_hint_keeps_a_table_of_its_own() {
    let project = Project::new(&format!(
        "-- pkg app --\nmetadata.safe.supported-targets = ['{LINUX}', '{WINDOWS}']\n\
         [dependencies.pipes]\npath = '../pipes'\n\
         -- pkg pipes --\nmetadata.safe.supported-targets = 'cfg(unix)'"
    ));
    project
        .run(&format!("check --target {WINDOWS}"))
        .says("under `[target.'cfg(unix)'.dependencies.pipes]`");
}
