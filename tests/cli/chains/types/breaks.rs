//! `--since` with no fixtures: the released type makes the records.

use super::super::since::commit;
use super::{audit, program, said_of, write_program};
use crate::support::Project;

const THEME: &str = "D enum M { Light, Dark } D struct T { m: M }";
const OPEN: &str = "D struct T { project: Option<u8>, #[serde(flatten)] more: BTreeMap<String, serde_json::Value> }";
const ROLLBACK: &str = "breaks-rollback";

/// A name, the type before and after, and all that is said apart from a rollback.
const CHANGES: [(&str, &str, &str, &[&str]); 26] = [
    ("variant", THEME, "D enum M { Light, Night } D struct T { m: M }", &["breaking-change /m"]),
    (
        "variant_alias",
        THEME,
        "D enum M { Light, #[serde(alias = \"Dark\")] Night } D struct T { m: M }",
        &[],
    ),
    (
        "into_other",
        THEME,
        "D enum M { Light, #[serde(other)] Unknown } D struct T { m: M }",
        &["breaking-change /m"],
    ),
    (
        "tagged_now",
        "D enum M { A { x: u8 } } D struct T { m: M }",
        "D #[serde(tag = \"k\")] enum M { A { x: u8 } } D struct T { m: M }",
        &["breaking-change /m"],
    ),
    ("required", "D struct T { a: u8 }", "D struct T { a: u8, b: u8 }", &["breaking-change"]),
    (
        "required_hides_nothing",
        "D enum M { A, B } D struct T { m: M, who: Option<u8>, n: u64 }",
        "D enum M { A } D struct T { b: u8, c: String, m: M, n: u64 }",
        &["breaking-change", "breaking-change", "breaking-change /m", "breaking-change /who"],
    ),
    (
        "two_renamed",
        "D struct T { a: I, b: I } D struct I { lower: u8, upper: u8 }",
        "D struct T { a: I, b: I } D struct I { min: u8, max: u8 }",
        &["breaking-change /a", "breaking-change /a"],
    ),
    (
        "below_renamed",
        "D enum M { A, B } D struct T { old: M }",
        "D enum M { A } D struct T { new: M }",
        &["breaking-change", "breaking-change /old"],
    ),
    (
        "into_the_rest",
        OPEN,
        "D struct T { area: Option<u8>, #[serde(flatten)] more: BTreeMap<String, serde_json::Value> }",
        &["changed-version /project"],
    ),
    (
        "beside_the_rest",
        OPEN,
        "D struct T { #[serde(alias = \"project\")] area: Option<u8>, #[serde(flatten)] more: BTreeMap<String, serde_json::Value> }",
        &[],
    ),
    (
        "left_to_the_rest",
        OPEN,
        "D struct T { #[serde(flatten)] more: BTreeMap<String, serde_json::Value> }",
        &[],
    ),
    (
        "optional",
        "D struct T { a: u8 }",
        "D struct T { a: u8, b: Option<u8>, #[serde(default)] c: Vec<u8> }",
        &[],
    ),
    (
        "renamed",
        "D struct T { l: Vec<I> } D struct I { who: Option<u8> }",
        "D struct T { l: Vec<I> } D struct I { by: Option<u8> }",
        &["breaking-change /l/*/who"],
    ),
    (
        "inside_alias",
        "D struct T { a: I } D struct I { x: u8, y: u8 }",
        "D struct T { #[serde(alias = \"a\")] b: I } D struct I { x: u8 }",
        &["breaking-change /a/y"],
    ),
    ("narrower", "D struct T { n: i64 }", "D struct T { n: i32 }", &["breaking-change /n"]),
    ("wider", "D struct T { n: u32, f: f32 }", "D struct T { n: u64, f: f64 }", &[]),
    ("rounded", "D struct T { f: f64 }", "D struct T { f: f32 }", &["breaking-change /f"]),
    (
        "to_set",
        "D struct T { l: Vec<u8> }",
        "D struct T { l: HashSet<u8> }",
        &["breaking-change /l"],
    ),
    ("sorted_set", "D struct T { l: HashSet<u8> }", "D struct T { l: BTreeSet<u8> }", &[]),
    ("to_enum", "D struct T { m: String }", THEME, &["breaking-change /m"]),
    (
        "untagged_order",
        "D #[serde(untagged)] enum T { Git { url: u8, rev: u8 }, Web { url: u8 } }",
        "D #[serde(untagged)] enum T { Web { url: u8 }, Git { url: u8, rev: u8 } }",
        &["breaking-change /rev"],
    ),
    (
        "unstable",
        "D struct T { l: Vec<u8> }",
        "D struct T { #[serde(skip_serializing_if = \"Vec::is_empty\")] l: Vec<u8> }",
        &["unstable-record"],
    ),
    (
        "left_out",
        "D struct T { on: bool }",
        "D struct T { #[serde(default, skip_serializing_if = \"std::ops::Not::not\")] on: bool }",
        &[],
    ),
    (
        "other_default",
        "D struct T { #[serde(default, skip_serializing_if = \"std::ops::Not::not\")] on: bool }",
        "fn yes() -> bool { true } D struct T { #[serde(default = \"yes\")] on: bool }",
        &["changed-version /on"],
    ),
    (
        "stamped",
        "fn by() -> u8 { 1 } D struct T { #[serde(skip_deserializing, default = \"by\")] by: u8 }",
        "fn by() -> u8 { 2 } D struct T { #[serde(skip_deserializing, default = \"by\")] by: u8 }",
        &[],
    ),
    (
        "only_read",
        "#[derive(Deserialize)] struct T { a: Option<u8> }",
        "#[derive(Deserialize)] struct T { a: u8 }",
        &["breaking-change", "breaking-change /a"],
    ),
];

#[test]
fn each_change_gets_its_verdict() {
    let project = program(&CHANGES.map(|(name, before, ..)| (name, before)));
    commit(&project);
    write_program(&project, &CHANGES.map(|(name, _, after, _)| (name, after)));
    let run = audit(&project, "--since HEAD");
    for (name, _, _, wanted) in CHANGES {
        let (rollbacks, others): (Vec<String>, Vec<String>) =
            said_of(&run, name).into_iter().partition(|it| it.starts_with(ROLLBACK));
        assert_eq!(others, wanted, "{name}");
        let is_known = |names: &str| names.split(' ').any(|it| it == name);
        assert!(rollbacks.len() == 1 || !is_known("variant_alias wider"), "{name}");
        assert!(rollbacks.len() <= usize::from(!is_known("optional sorted_set stamped")), "{name}");
    }
}

#[test]
fn one_command_needs_no_settings_and_shows_the_record_the_line_and_the_cure() {
    let source = "D #[serde(tag = \"kind\")] enum Store { Memory, Disk { path: String,\n\
        #[serde(skip_serializing_if = \"Option::is_none\")] quota: Option<u64> } } D struct T { stores: Vec<Store> }";
    let project = program(&[("settings", source)]);
    let manifest = project.read("Cargo.toml").split("[package.metadata").next().unwrap().to_owned();
    project.write("Cargo.toml", &manifest);
    commit(&project);
    let command = "audit-json --type app::settings::T --since HEAD";
    project.run(command).exits(0).says("with 5 of 5 fields and variants");
    project.run("audit-json --type app::settings::T").exits(1).says("no-fixtures");
    project.edit("src/main.rs", "quota", "limit");
    let run = project.run(command);
    run.exits(1).says("src/main.rs:3:").says("put `#[serde(alias = \"quota\")]` on `limit`");
    run.says(r#"{"stores": [{"kind": "Disk", "path": "text", "quota": 1}]}"#);
    let status = project.finish(project.program("git").args(["status", "--short", "--ignored"]));
    assert_eq!(status.stdout, " M src/main.rs\n");

    let line = run.stdout.split("intended, add `").nth(1).unwrap().split('`').next().unwrap();
    project.write("Cargo.toml", format!("{manifest}[package.metadata.safe.chains]\n{line}"));
    project.run(command).exits(0);
}

#[test]
fn the_line_that_accepts_a_break_accepts_no_other_and_hides_none() {
    let project =
        program(&[("c", "D enum M { Light, Dark, Sepia } D struct T { m: M, n: u16, f: f64 }")]);
    commit(&project);
    write_program(
        &project,
        &[("c", "D enum M { Day, Night, Sepia } D struct T { m: M, n: u8, f: f32 }")],
    );
    let (manifest, mut accepted) = (project.read("Cargo.toml"), Vec::<String>::new());
    for left in (0..=4).rev() {
        project.write("Cargo.toml", format!("{manifest}breaks = [{}]", accepted.join(", ")));
        let errors = audit(&project, "--since HEAD").findings("level=error");
        assert_eq!(errors.len(), left, "{accepted:?}");
        let help = errors.iter().filter_map(|it| {
            it["help"].as_str()?.split("intended, list `").nth(1)?.split('`').next()
        });
        accepted.extend(help.take(1).map(str::to_owned));
    }
}

#[test]
fn a_type_that_the_revision_lacks_is_named_and_one_that_moved_is_followed() {
    let project = program(&[("old", THEME)]);
    let manifest = project.read("Cargo.toml").split("[package.metadata").next().unwrap().to_owned();
    project.write("Cargo.toml", &manifest);
    commit(&project);
    write_program(&project, &[("new", "D enum M { Light } D struct T { m: M } D struct Fresh;")]);
    audit(&project, "--since HEAD")
        .exits(1)
        .says("which calls it `app::old::T`")
        .finds("code=breaking-change");
    project
        .run("audit-json --type app::new::Fresh --since HEAD")
        .exits(2)
        .says("not-compared")
        .says("`app::new::Fresh`");
    project.edit("Cargo.toml", "new::T", "new::Fresh");
    let run = audit(&project, "--since HEAD");
    run.exits(2).finds("code=new-chain level=error").says("`app::new::Fresh`").says("no record");
    audit(&project, "--since HEAD --warn new-chain").exits(0);
    audit(&project, "--since HEAD --record c.json").exits(0).finds("code=new-chain level=warning");
}

#[test]
fn a_type_that_was_renamed_or_gained_a_parameter_is_compared_as_the_help_says() {
    let project = program(&[("x", "D struct T { n: u16 }")]);
    let bare = project.read("Cargo.toml").split("[package.metadata").next().unwrap().to_owned();
    project.write("Cargo.toml", &bare);
    commit(&project);
    for (source, path, help) in [
        ("D struct U { n: u8 } type T = U;", "U", "type OldName = NewName;"),
        ("D struct T<N = u8> { n: N }", "T<u8>", "give that a default"),
    ] {
        write_program(&project, &[("x", source)]);
        project.write("Cargo.toml", &bare);
        audit(&project, &format!("--type app::x::{path} --since HEAD")).exits(2).says(help);
        audit(&project, "--type app::x::T --since HEAD").exits(1).finds("code=breaking-change");
    }
}

#[test]
fn a_fixture_with_an_accepted_break_is_told_where_to_go() {
    let source = "#[derive(Serialize, Deserialize)] pub struct T { n: u8 }";
    let project = super::package("breaks = ['missing at /n']", source, "{}");
    audit(&project, "").exits(1).finds("code=rejected-by-type").says("to the `rejects`");
    project.edit("Cargo.toml", "fixtures", "rejects");
    audit(&project, "").exits(0);
}

#[test]
fn every_help_of_a_report_can_be_followed_at_once() {
    let before = "D struct T { a: Option<u8>, b: Option<u8>, n: u16, m: u16 }";
    let after = "D struct T { n: u8, m: u8 }";
    let project = program(&[("x", before), ("y", before)]);
    let bare = project.read("Cargo.toml").split("[package.metadata").next().unwrap().to_owned();
    let header = format!("{bare}[features]\nf = []\n[package.metadata.safe.chains]\n");
    project.write("Cargo.toml", &header);
    commit(&project);
    write_program(&project, &[("x", after), ("y", after)]);
    // The fixture loses a field that no release had, which is a finding of another code.
    project.write("c.jsonl", r#"{"n": 1, "m": 1, "stray": 1}"#);
    for (declared, arguments) in [
        ("", "--type app::x::T --type app::y::T -F f"),
        ("c = { type = 'app::x::T', fixtures = 'c.jsonl' }", ""),
        ("c = { type = 'app::x::T', drops = [\"/a\"], breaks = [] }", ""),
    ] {
        let mut tables: Vec<String> = declared.lines().map(str::to_owned).collect();
        project.write("Cargo.toml", format!("{header}{declared}"));
        for error in
            audit(&project, &format!("--since HEAD {arguments}")).exits(1).findings("level=error")
        {
            let (_, how) = error["help"].as_str().unwrap().split_once("intended, ").unwrap();
            let quoted: Vec<&str> = how.split('`').skip(1).step_by(2).collect();
            if how.contains("` under `") {
                assert!(quoted[0].contains("features = [\"f\"]"), "{how}");
                tables.push(quoted[0].to_owned());
                continue;
            }
            let table = tables.last_mut().unwrap();
            *table = match how.starts_with("list") {
                true => table.replace(
                    &format!("{} = [", quoted[1]),
                    &format!("{} = [{}, ", quoted[1], quoted[0]),
                ),
                false => table.replace(" }", &format!(", {} }}", quoted[0])),
            };
        }
        project.write("Cargo.toml", format!("{header}{}", tables.join("\n")));
        audit(&project, "--since HEAD").exits(0);
    }
}

#[test]
fn a_help_calls_a_member_by_its_name_in_rust() {
    let types = |variant: &str, field: &str| {
        [
            format!("D #[serde(rename_all = \"snake_case\")] enum T {{ Light, {variant} }}"),
            format!(
                "D #[serde(tag = \"k\", rename_all = \"lowercase\")] enum T {{ {variant} {{ x: u8 }} }}"
            ),
            format!("D #[serde(rename_all = \"camelCase\")] struct T {{ {field}: u8 }}"),
            format!(
                "D struct I {{ #[serde(rename = \"{field}\")] i: u8 }} D struct T {{ #[serde(flatten)] i: I }}"
            ),
        ]
    };
    let write = |project: &Project, sources: [String; 4]| {
        let named =
            ["word", "tagged", "field", "flat"].into_iter().zip(sources.iter().map(String::as_str));
        write_program(project, &Vec::from_iter(named));
    };
    let project = program(&[]);
    write(&project, types("DarkBlue", "max_size"));
    commit(&project);
    write(&project, types("DeepBlue", "max_bytes"));
    let run = audit(&project, "--since HEAD");
    for (chain, advice) in [
        ("word", "(alias = \"dark_blue\")]` on `DeepBlue`;"),
        ("tagged", "(alias = \"darkblue\")]` on `DeepBlue`;"),
        ("field", "(alias = \"maxSize\")]` on `max_bytes`;"),
        ("flat", "(alias = \"max_size\")]` on the field that is `max_bytes` in JSON;"),
    ] {
        let errors = run.findings(&format!("chain={chain} level=error"));
        assert!(errors[0]["help"].as_str().unwrap().contains(advice), "{errors:?}");
    }
}

#[test]
fn a_lost_field_is_one_finding_whose_setting_covers_each_place_of_its_struct() {
    let types =
        |fields: &str| format!("D struct I {{ {fields} }} D struct T {{ a: I, b: I, l: Vec<I> }}");
    let project = program(&[("c", &types("x: u8, y: u8"))]);
    commit(&project);
    write_program(&project, &[("c", &types("x: u8"))]);
    let errors = audit(&project, "--since HEAD").exits(1).findings("level=error");
    let [error] = &errors[..] else { panic!("{errors:?}") };
    let line = error["help"].as_str().unwrap().split("intended, add `").nth(1).unwrap();
    let line = line.split('`').next().unwrap();
    assert!(["/a/y", "/b/y", "/l/*/y"].iter().all(|it| line.contains(it)), "{line}");
    project.write("Cargo.toml", project.read("Cargo.toml") + line);
    audit(&project, "--since HEAD").exits(0);
}

#[test]
fn no_alias_is_advised_for_the_entries_of_a_map() {
    let project =
        program(&[("c", "D struct T { a: u8, #[serde(flatten)] more: BTreeMap<String, u8> }")]);
    commit(&project);
    write_program(&project, &[("c", "D struct T { a: u8 }")]);
    audit(&project, "--since HEAD")
        .exits(1)
        .finds("code=breaking-change pointer=/*")
        .never_says("alias");
}
