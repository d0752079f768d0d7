//! The cache never changes a verdict, whatever times the files have.

use std::fs::File;

use super::on_host;
use crate::support::Project;

/// The check passes, fails after an edit that keeps the file's size and time, and then passes again.
#[track_caller]
fn notices(project: &Project, path: &str, good: &str, bad: &str) {
    let edit = |from: &str, to: &str| {
        let file = project.app().join(path);
        let time = file.metadata().unwrap().modified().unwrap();
        project.edit(path, from, to);
        File::options().write(true).open(file).unwrap().set_modified(time).unwrap();
    };
    project.run(&on_host("")).exits(0);
    edit(good, bad);
    project.run(&on_host("")).exits(1).says("E0308");
    edit(bad, good);
    project.run(&on_host("")).exits(0);
}

#[test]
fn an_edit_that_keeps_the_time_is_noticed_in_whatever_rustc_reads() {
    let project = Project::new(
        r#"
        -- pkg app --
        [dependencies]
        @leaf
        -- file app/src/lib.rs --
        pub const WIDTH: u16 = leaf::WIDTH;
        pub const DEPTH: u16 = include!("../../beside it.txt");
        -- pkg leaf --
        -- file leaf/src/lib.rs --
        pub const WIDTH: u16 = 1;"#,
    );
    project.write("../beside it.txt", "1u16");
    notices(&project, "src/lib.rs", "WIDTH: u16", "WIDTH: u32");
    notices(&project, "../leaf/src/lib.rs", "u16", "u32");
    notices(&project, "../beside it.txt", "u16", "u32");
}

#[test]
fn an_edit_that_keeps_the_time_is_noticed_in_a_build_script_and_its_inputs() {
    for watch in ["", "println!(\"cargo::rerun-if-changed=schema\");"] {
        let project = Project::new(&format!(
            r#"
            -- pkg app --
            -- file app/src/lib.rs --
            include!(concat!(env!("OUT_DIR"), "/made.rs"));
            -- file app/schema/width.txt --
            1u16
            -- file app/build.rs --
            fn main() {{
                {watch}
                let value = std::fs::read_to_string("schema/width.txt").unwrap();
                let made = std::env::var("OUT_DIR").unwrap() + "/made.rs";
                std::fs::write(made, format!("pub const WIDTH: u16 = {{value}};")).unwrap();
            }}"#
        ));
        notices(&project, "schema/width.txt", "u16", "u32");
        notices(&project, "build.rs", "u16", "u32");
    }
}

#[test]
fn an_edit_of_a_vendored_crate_is_noticed() {
    let project = Project::new(
        r#"
        -- pkg app --
        [dependencies]
        leaf = "0.1"
        -- file app/.cargo/config.toml --
        source.crates-io.replace-with = "shelf"
        source.shelf.directory = "../shelf"
        -- pkg shelf/leaf --
        -- file shelf/leaf/.cargo-checksum.json --
        {"files": {}}
        -- file shelf/leaf/src/lib.rs --
        pub const WIDTH: u16 = 1u16;"#,
    );
    notices(&project, "../shelf/leaf/src/lib.rs", "1u16", "1u32");
}
