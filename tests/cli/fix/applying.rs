//! What `--fix` writes, and what it leaves alone.

use snapbox::{assert_data_eq, str};

use super::{CODEC, PIPES, THUMB, fix_all};
use crate::support::{Project, WINDOWS};

fn firmware() -> Project {
    Project::new(&format!(
        "-- pkg app --\nmetadata.safe.supported-targets = '{THUMB}'\n[dependencies]\n\
         # Frames on the wire.\n@codec\n-- file app/src/lib.rs --\n#![no_std]\n{CODEC}"
    ))
}

#[test]
fn a_default_feature_goes_off_and_the_comments_and_line_ends_stay() {
    let project = firmware();
    let before = project.read("Cargo.toml").replace('\n', "\r\n");
    project.write("Cargo.toml", &before);
    let fixed = project.json("check-targets --fix").exits(0).lines("fixed");
    assert_eq!(fixed[0]["kind"], "target-table");
    assert_eq!(
        project.read("Cargo.toml"),
        before.replace("codec\" }", "codec\", default-features = false }")
            + "\r\n[target.'cfg(not(target_os = \"none\"))'.dependencies]\r\n"
            + "codec = { path = \"../codec\" }\r\n"
    );
    project.run("check-targets --deny warnings").exits(0);
}

#[test]
fn nothing_changes_where_no_change_is_proved() {
    let project = Project::new(&format!(
        "-- pkg app --\n[dependencies]\n@pipes\n-- file app/src/lib.rs --\npub use pipes::RawFd;\n{PIPES}"
    ));
    project.cargo("generate-lockfile").exits(0);
    let files = || ["Cargo.toml", "Cargo.lock"].map(|file| project.read(file));
    let before = files();
    project
        .run(&format!("check-targets --fix --target {WINDOWS}"))
        .exits(1)
        .says("`--fix` changed nothing");
    assert_eq!(files(), before);
}

#[test]
fn what_is_inherited_goes_off_for_one_member_and_stays_on_for_the_others() {
    let project = Project::new(&format!(
        "-- file app/Cargo.toml --\n[workspace]\nmembers = ['chip', 'tool']\nresolver = '2'\n\
         [workspace.dependencies]\nwire = {{ path = '../codec', package = 'codec' }}\n\
         -- pkg app/chip --\nmetadata.safe.supported-targets = '{THUMB}'\n[dependencies]\nwire.workspace = true\n\
         -- file app/chip/src/lib.rs --\n#![no_std]\n\
         -- pkg app/tool --\n[dependencies]\nwire = {{ workspace = true }}\n\
         -- file app/tool/src/lib.rs --\npub fn run() {{ wire::Frame.print() }}\n{CODEC}\n\
         pub struct Frame;\n#[cfg(feature = \"std\")]\nimpl Frame {{ pub fn print(&self) {{}} }}"
    ));
    fix_all(&project, "");
    let last_line = |file: &str| project.read(file).lines().last().unwrap().to_owned();
    let lines = ["Cargo.toml", "chip/Cargo.toml", "tool/Cargo.toml"].map(last_line);
    assert_data_eq!(
        lines.join("\n"),
        str![[r#"
wire = { path = '../codec', package = 'codec', default-features = false }
wire = { workspace = true, default-features = true }
wire = { workspace = true, default-features = true }
"#]]
    );
    project.cargo("check --locked -p tool").exits(0);
}

#[test]
#[cfg(unix)]
fn a_read_only_manifest_leaves_every_file_as_it_was() {
    let project = Project::new(&format!(
        "-- file app/Cargo.toml --\n[workspace]\nmembers = ['a', 'b']\nresolver = '2'\n\
         -- pkg app/a --\n[dependencies]\n@pipes\n-- pkg app/b --\n[dependencies]\n@pipes\n{PIPES}"
    ));
    project.shell("cargo generate-lockfile && chmod a-w b/Cargo.toml");
    let files = || ["a/Cargo.toml", "b/Cargo.toml", "Cargo.lock"].map(|file| project.read(file));
    let (before, fix) = (files(), format!("check-targets --fix --target {WINDOWS}"));
    project.run(&fix).exits(2).says("b/Cargo.toml` is read-only");
    assert_eq!(files(), before);
    project.shell("chmod u+w b/Cargo.toml");
    fix_all(&project, &format!("--target {WINDOWS}"));
}

#[test]
fn a_manifest_outside_the_workspace_is_left_to_the_user() {
    let project = Project::new(&format!(
        "-- pkg app --\n[dependencies]\n@mid\n-- file app/src/lib.rs --\n#![no_std]\n\
         -- pkg mid --\n[dependencies]\n@codec\n-- file mid/src/lib.rs --\n#![no_std]\n{CODEC}"
    ));
    let before = project.read("../mid/Cargo.toml");
    let run = project.run(&format!("check-targets --fix --target {THUMB}"));
    run.exits(1).says("- in ../mid/Cargo.toml, write");
    assert_eq!(project.read("../mid/Cargo.toml"), before);
}

#[test]
#[cfg(unix)]
fn the_copy_leaves_no_link_behind() {
    let project = firmware();
    project.run("check-targets").exits(1).says("in a trial");
    assert!(project.app().join("../cache/workspace-copies").exists());
    project.shell("test -z \"$(find .. -type l)\"");
}

#[test]
fn a_long_change_is_listed_once_and_names_no_line_that_stays_as_it_is() {
    let user =
        |name: &str| format!("-- pkg app/{name} --\n[dependencies]\ncodec.workspace = true\n");
    let project = Project::new(&format!(
        "-- file app/Cargo.toml --\n[workspace]\nmembers = ['chip', 'one', 'two']\nresolver = '2'\n\
         [workspace.dependencies]\ncodec = {{ path = '../codec' }}\n{}{}{}\
         -- file app/chip/src/lib.rs --\n#![no_std]\n{CODEC}",
        user("chip"),
        user("one"),
        user("two")
    ));
    let check = format!("check-targets -p chip --target {THUMB}");
    let run = project.run(&check);
    run.exits(1).says("listed at the end of this report").never_says("in chip/Cargo.toml, write");
    assert_eq!(run.stdout.matches("in one/Cargo.toml").count(), 1);
    project.json(&check).never_says("listed at the end");
    project.run(&format!("{check} --fix")).exits(0).says("\n    in two/Cargo.toml, write");
}
