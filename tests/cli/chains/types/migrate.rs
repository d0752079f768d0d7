//! `migrate-json` with a type.

use super::{package, timers};

#[test]
fn records_are_rewritten_as_the_type_writes_them_in_their_own_layout() {
    let project = timers("");
    let current = r#"{"label":"blink",  "millis":40,"version":"2"}"#;
    project.write(
        "in.json",
        format!("[\n  {{\n    \"version\": \"1\",\n    \"secs\": 3\n  }},\n  {current}\n]\n"),
    );
    let new = "{\n    \"version\": \"2\",\n    \"millis\": 3000,\n    \"label\": null\n  }";
    let run = project.run("migrate-json in.json");
    assert_eq!(
        run.exits(0).says("rewrote 1 of 2").stdout,
        format!("[\n  {new},\n  {current}\n]\n")
    );
    project.run("migrate-json --remove-version in.json").exits(0).never_says("\"version\"");
    project.run("migrate-json --to 1 in.json").exits(2).says("lists no `versions`");
    project.run("migrate-json --in-place in.json").exits(0);
    assert_eq!(project.read("in.json"), run.stdout);
}

#[test]
fn an_untagged_record_can_be_given_a_listed_version() {
    let project = timers("versions = [{ version = '1' }, { version = '2' }]");
    project.write("in.json", r#"{"secs": 1}"#);
    project.run("migrate-json --set-version 1 in.json").exits(0).says("\"millis\": 1000");
}

#[test]
fn a_file_is_not_replaced_with_what_the_type_cannot_read() {
    let source = r#"
        #[derive(Serialize, Deserialize)]
        pub struct T { #[serde(skip_serializing_if = "Vec::is_empty")] list: Vec<u8> }"#;
    let project = package("", source, r#"{"list": []}"#);
    project.run("migrate-json --in-place c.jsonl").exits(1).says("could not be read again");
    assert_eq!(project.read("c.jsonl"), "{\"list\": []}\n");
}

#[test]
fn each_file_in_which_the_type_drops_a_field_is_kept() {
    let source = r#"
        #[derive(Serialize, Deserialize)]
        #[serde(tag = "kind")]
        pub enum T { A { #[serde(alias = "x")] y: u8 }, B {} }"#;
    let (kept, lost) = ("{\"kind\": \"A\", \"x\": 1}\n", "{\"kind\": \"B\", \"x\": 2}\n");
    let project = package("", source, kept);
    project.write("both.jsonl", [kept, lost, kept].concat());
    project.run("migrate-json --in-place both.jsonl --deny dropped-field").exits(1);
    let run = project.run("migrate-json --in-place c.jsonl both.jsonl");
    run.exits(0).says("`both.jsonl` loses `/x`").never_says("c.jsonl.orig");
    assert_eq!(project.read("both.jsonl.orig"), [kept, lost, kept].concat());
}
