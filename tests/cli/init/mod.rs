//! `init`.

mod builds;
mod named;
mod platforms;
mod workspaces;
mod writing;

use crate::support::Project;

const UNIX_ONLY: &str = "pub use std::os::unix::io::RawFd;";
const CHIP: &str = "thumbv6m-none-eabi";

/// Runs `init`, makes sure that the check after it is silent, and gives the lines that the
/// manifests in `folders` gained.
#[track_caller]
fn added_by(project: &Project, arguments: &str, folders: &[&str]) -> String {
    let read = |folder: &&str| project.read(&format!("{folder}/Cargo.toml"));
    let before: Vec<String> = folders.iter().map(read).collect();
    project.run(arguments).exits(0);
    // A member that has only benchmarks is not read, whatever it declares.
    let check = project.json("check-targets");
    assert_eq!(
        check.exits(0).findings(""),
        check.findings("code=unchecked-member package=benches")
    );
    let mut added = String::new();
    for (folder, before) in folders.iter().zip(before) {
        for line in read(folder).lines().filter(|line| !line.is_empty()) {
            if !before.lines().any(|old| old == line) {
                let place = if folders.len() > 1 { format!("{folder}: ") } else { String::new() };
                added += &format!("{place}{line}\n");
            }
        }
    }
    added
}

#[track_caller]
fn added_to(layout: &str) -> String {
    added_by(&Project::new(layout), "init", &["."])
}

/// `init` writes this one `cfg(…)`, and the tier that it was chosen under.
#[track_caller]
fn declares_only(layout: &str, entry: &str) {
    let table = format!("[package.metadata.safe]\nsupported-targets = ['{entry}']\ntier = 2\n");
    assert_eq!(added_to(layout), table);
}
