//! `read`: the program's own loader takes serde_json's place.

use super::super::errors;
use super::super::since::commit;
use super::{audit, package};

const SOURCE: &str = r#"
    mod model {
        #[derive(super::Serialize, super::Deserialize, Default)]
        pub(crate) struct T { owner: String, #[serde(default)] theme: Theme }
        #[derive(super::Serialize, super::Deserialize, Default)]
        enum Theme { #[default] Light, Dark }
    }
    use model::T;
    mod files {
        use super::T;
        #[derive(Debug)]
        struct Unreadable(serde_json::Error);
        fn from_value(mut value: serde_json::Value) -> Result<T, Unreadable> {
            if let Some(name) = value.get("user").cloned() { value["owner"] = name; }
            serde_json::from_value(value).map_err(Unreadable)
        }
        fn load(text: &str) -> Result<T, String> {
            let text: String = text.lines().filter(|line| !line.trim_start().starts_with(['/', ';'])).collect();
            from_value(serde_json::from_str(&text).map_err(|error| error.to_string())?).map_err(|it| it.0.to_string())
        }
        fn or_default(bytes: &[u8]) -> T { serde_json::from_slice(bytes).unwrap_or_default() }
        fn count(text: &str) -> usize { text.len() }
        fn open(_: &std::path::Path) -> T { T::default() }
    }"#;

#[test]
fn a_loader_migrates_and_gets_a_file_with_comments_as_it_is() {
    let project = package("read = 'app::files::load'", SOURCE, r#"{"user": "ab"}"#);
    project.edit("Cargo.toml", "['c.jsonl']", "['*.json*']");
    project.write("a.json", "{\n  // Who may edit.\n  \"user\": \"ab\"\n}");
    project.write("b.json", "; Not even JSON with comments.\n{\"owner\": \"ab\"}");
    project.run("audit-json").exits(0).says("3 records").says("not looked for in 1 record");
    project.run("migrate-json --in-place a.json").exits(1).says("invalid-json");
    project.edit("a.json", "\"user\"", "\"stray\": 1, \"user\"");
    assert_eq!(errors(&audit(&project, "")), ["3 dropped-field /stray"]);
    project.edit("src/lib.rs", "get(\"user\")", "get(\"person\")");
    let run = audit(&project, "");
    run.says("missing field `owner`").finds("code=rejected-by-type file=a.json");
}

#[test]
fn a_loader_must_take_a_record_and_give_the_type() {
    let project = package("read = 'app::files::from_value'", SOURCE, r#"{"user": "ab"}"#);
    audit(&project, "").exits(0);
    let manifest = project.read("Cargo.toml");
    for (name, said) in [
        ("count", "returns another type"),
        ("open", "must take a `&str`"),
        ("lod", "`app::files::load`"),
    ] {
        project.write("Cargo.toml", manifest.replace("from_value", name));
        audit(&project, "")
            .exits(1)
            .finds("code=invalid-chain line=11")
            .says(said)
            .never_says("cargo_safe");
    }
}

#[test]
fn a_loader_that_falls_back_on_defaults_hides_no_break() {
    let project = package("read = 'app::files::or_default'", SOURCE, r#"{"owner": "ab"}"#);
    commit(&project);
    project.edit("src/lib.rs", "Dark", "Night");
    let run = audit(&project, "--since HEAD -A breaks-rollback");
    assert_eq!(errors(run.says("alias = \\\"Dark\\\"")), ["7 breaking-change /theme"]);
}

#[test]
fn made_records_get_the_version_that_the_loader_needs() {
    let source = r#"
        #[derive(Serialize, Deserialize)] struct T { owner: Option<String> }
        fn load(value: serde_json::Value) -> Result<T, &'static str> {
            if value["version"] != 2 { return Err("unknown version") }
            serde_json::from_value(value).map_err(|_| "damaged")
        }"#;
    let project = package("read = 'app::load'\ntag = '/version'", source, r#"{"version": 2}"#);
    commit(&project);
    audit(&project, "--since HEAD -D warnings").exits(0);
    project.edit("src/lib.rs", "owner", "holder");
    assert_eq!(errors(&audit(&project, "--since HEAD")), ["3 breaking-change /owner"]);

    // A type that has the version is given the one that its loader takes, with no fixture.
    project.edit("src/lib.rs", "holder:", "version: u32, holder:");
    project.edit("Cargo.toml", "fixtures = ['c.jsonl']", "");
    commit(&project);
    audit(&project, "--since HEAD -D warnings").exits(0);
}
