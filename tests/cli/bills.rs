//! What a bill of materials needs to be published.

use serde_json::{Value, json};

use crate::support::{LINUX, Project, WINDOWS};
use crate::view_formats::named;

const APP: &str = r#"
-- pkg app --
license = "MIT"
authors = ["The App Team <team@example.com>", "Build bots <https://example.com/bots>", " "]
description = "Does a thing"
repository = "https://token@example.com/the app"
[features]
default = ["fast"]
fast = []
slow = []
[dependencies]
@codec
-- file app/src/main.rs --
fn main() {}
-- pkg codec --
homepage = "https://example.com/codec"
"#;

const BILL: &str = "prune-lock --format cyclonedx --features default";

fn bill(project: &Project, flags: &str) -> Value {
    project.run(&format!("{BILL} {flags}")).exits(0).stdout.parse().unwrap()
}

#[test]
fn it_states_its_subject_its_authors_and_its_build() {
    let bill = bill(&Project::new(APP), &format!("--target {WINDOWS} --host {LINUX}"));
    let (metadata, subject) = (&bill["metadata"], &bill["metadata"]["component"]);
    assert!(subject["purl"].as_str().unwrap().starts_with("pkg:cargo/app@0.1.0"));
    assert_eq!(subject["licenses"], json!([{ "expression": "MIT" }]));
    assert_eq!(subject["description"], "Does a thing");
    assert_eq!(
        subject["externalReferences"],
        json!([{ "type": "vcs", "url": "https://example.com/the%20app" }])
    );
    let authors = json!([
        { "name": "The App Team", "email": "team@example.com" },
        { "name": "Build bots <https://example.com/bots>" },
    ]);
    assert_eq!((&metadata["authors"], &subject["authors"]), (&authors, &authors));
    assert_eq!(
        metadata["properties"],
        json!([
            { "name": "cargo-safe:target", "value": WINDOWS },
            { "name": "cargo-safe:host", "value": LINUX },
            { "name": "cargo-safe:feature", "value": "app/default" },
            { "name": "cargo-safe:feature", "value": "app/fast" },
        ])
    );
    assert!(
        named(&metadata["tools"]["components"], "rustc")["version"]
            .as_str()
            .unwrap()
            .starts_with("1.")
    );

    let [codec] = bill["components"].as_array().unwrap().as_slice() else { panic!("{bill:#}") };
    assert_eq!((codec.get("authors"), codec.get("supplier")), (None, None));
    assert_eq!(codec["externalReferences"][0]["type"], "website");
    let edges = json!({ "ref": subject["bom-ref"], "dependsOn": [codec["bom-ref"]] });
    assert_eq!(bill["dependencies"][0], edges);
}

#[test]
fn the_serial_number_follows_the_content_and_the_time_is_given() {
    let project = Project::new(APP);
    let plain = bill(&project, "");
    let serial = plain["serialNumber"].as_str().unwrap().strip_prefix("urn:uuid:").unwrap();
    assert_eq!(Vec::from_iter(serial.split('-').map(str::len)), [8, 4, 4, 4, 12]);
    assert_eq!(plain["metadata"].get("timestamp"), None);
    assert_ne!(bill(&project, "--features slow")["serialNumber"], plain["serialNumber"]);

    let at = |time: &str| project.run_with(("SOURCE_DATE_EPOCH", time), BILL);
    let dated: Value = at("1700000000").exits(0).stdout.parse().unwrap();
    assert_eq!(dated["metadata"]["timestamp"], "2023-11-14T22:13:20Z");
    assert_eq!(dated["serialNumber"], plain["serialNumber"]);
    for bad in ["yesterday", "-1", "999999999999999999"] {
        at(bad).exits(2).says("SOURCE_DATE_EPOCH must be seconds since 1970");
    }
}

#[test]
fn check_notices_all_but_the_time() {
    let project = Project::new(APP);
    let write = format!("{BILL} --target {LINUX} --output bom.json");
    let check = format!("{write} --check");
    project.run_with(("SOURCE_DATE_EPOCH", "1"), &write).exits(0);
    project.run(&check).exits(0);
    project
        .run(&check.replace(LINUX, WINDOWS))
        .exits(1)
        .says(&format!("missing: the target {WINDOWS}"));
    project.run(&format!("{check} --features slow")).exits(1).says("missing: the feature app/slow");

    project
        .run("prune-lock --output bom.json --check")
        .exits(1)
        .says("not in the format that `--format` names");

    let written = project.read("bom.json");
    for (from, to, said) in [
        ("urn:uuid:", "urn:uuid:0", "changed: the serial number"),
        ("pre-build", "build", "changed: the serial number"),
        ("\"version\": \"1.", "\"version\": \"0.", "the version of rustc"),
    ] {
        project.write("bom.json", written.replace(from, to));
        project.run(&check).exits(1).says(said);
    }
    project.write("bom.json", written);
    project.edit("Cargo.toml", "a thing", "two things");
    project.run(&check).exits(1).says("changed: app v0.1.0");
    project.edit("Cargo.toml", "0.1.0", "0.2.0");
    project.cargo("generate-lockfile").exits(0);
    project.run(&check).exits(1).says("missing: app v0.2.0");
}

#[test]
fn a_bill_of_several_members_says_that_it_has_no_subject() {
    let project = Project::new(
        "-- file app/Cargo.toml --\n[workspace]\nmembers = ['one', 'two']\nresolver = '2'
        -- pkg app/one --\n-- pkg app/two --",
    );
    project.run(BILL).exits(0).says("the bill names no subject");
    assert_eq!(bill(&project, "")["components"].as_array().unwrap().len(), 2);
    assert_eq!(bill(&project, "-p two")["metadata"]["component"]["name"], "two");
}

#[test]
fn native_sources_ship_with_the_crate_that_builds_them_in() {
    let project = Project::new(
        r#"
-- pkg app --
[dependencies]
@cipher-sys
[build-dependencies]
@tool-sys
@schema-src
-- file app/build.rs --
fn main() {}
-- pkg cipher-sys --
links = "cipher"
[build-dependencies]
@cipher-src
@tables
@builder
-- file cipher-sys/build.rs --
fn main() {}
-- pkg tool-sys --
links = "tool"
[build-dependencies]
@tool-src
-- file tool-sys/build.rs --
fn main() {}
-- pkg tables --
-- file tables/c/tables.c --
int table[256];
-- pkg builder --
-- file builder/src/lib.rs --
pub fn which_compiler() {}
-- file builder/src/probe.c --
int x;
-- pkg cipher-src --
-- pkg tool-src --
-- pkg schema-src --"#,
    );
    let bill = bill(&project, "");
    let shipped =
        bill["components"].as_array().unwrap().iter().filter(|it| it["scope"] == "required");
    assert_eq!(
        Vec::from_iter(shipped.map(|it| &it["name"])),
        ["cipher-src", "cipher-sys", "tables"]
    );
}
