//! Files as people save them, and their limits.

use super::{Chains as _, chain, errors, step, utf16};
use crate::support::Project;

fn named_zoe(pattern: &str) -> Project {
    let schema = "{ required = ['name'], properties = { name = { const = 'Zoë' } } }";
    let project = chain(&format!("versions = [{{ version = 0, schema = {schema} }}]"), "");
    project.edit("chains.toml", "c.jsonl", pattern);
    project
}

const ZOE: &str = "{\"!v\": 0, \"name\": \"Zoë\"}";

#[test]
fn marks_line_ends_and_odd_names_change_nothing() {
    let project = named_zoe("dätä files/**/*.{json,jsonl}");
    let files: [(&str, Vec<u8>); 6] = [
        ("bom.json", format!("\u{feff}{ZOE}\r\n").into()),
        ("little.json", utf16(&format!("[{ZOE}]"), u16::to_le_bytes)),
        ("big.jsonl", utf16(&format!("{ZOE}\r\n\r\n"), u16::to_be_bytes)),
        ("deep/UPPER.JSON", ZOE.into()),
        ("UPPER.JSONL", format!("\n  {ZOE}").into()),
        ("a [1] é.json", ZOE.into()),
    ];
    files.iter().for_each(|(name, bytes)| project.write(&format!("dätä files/{name}"), bytes));
    for passed_over in [".#lock.json", ".git/a.json", "target/a.json", "target/CACHEDIR.TAG"] {
        project.write(&format!("dätä files/{passed_over}"), "not a record");
    }
    let settings = project.read("chains.toml").replace('\n', "\r\n");
    project.write("chains.toml", utf16(&settings, u16::to_le_bytes));
    assert_eq!(project.audit("").exits(0).lines("summary")[0]["records"], 6);
}

#[test]
fn text_that_is_not_json_gets_one_finding_with_its_cause() {
    let project = named_zoe("a.json");
    let unmarked: Vec<u8> = utf16(ZOE, u16::to_le_bytes).split_off(2);
    let cases: [(Vec<u8>, &str, &str); 15] = [
        (b"{\"!v\": 0, \"name\": \"Zo\xeb\"}".into(), "1 column=22", "not UTF-8"),
        (unmarked, "1 column=1", "UTF-16 without a byte-order mark"),
        (b"PK\x03\x04".into(), "1 column=1", "compressed"),
        (format!("// it's a list\n[{ZOE}]").into(), "1 column=1", "no comments"),
        (format!("[\n  {ZOE}, /* x */\n  {ZOE}\n]").into(), "2 column=29", "no comments"),
        ("{\n  \"é\": 0 // it's \"x\n}".into(), "2 column=10", "no comments"),
        (format!("[\n  {ZOE},\n]").into(), "2 column=27", "no trailing comma"),
        ("{\"!v\": 0,\n}".into(), "1 column=9", "no trailing comma"),
        (format!("[{ZOE}\n {ZOE}]").into(), "2 column=2", "expected `,` or `]`"),
        (format!("[{ZOE}\n").into(), "2 column=1", "expected `]`, but the text ends"),
        (format!("[{ZOE}, {{\"a\": [1").into(), "1 column=36", "but the text ends"),
        ("{'a': 1}".into(), "1 column=2", "double quotes"),
        ("{\"a\": NaN}".into(), "1 column=7", "no such value"),
        (" \n".into(), "1 column=1", "holds no record"),
        ("[]".into(), "1 column=1", "holds no record"),
    ];
    for (text, place, cause) in cases {
        project.write("a.json", &text);
        let run = project.audit("");
        run.exits(1).finds(&format!("code=invalid-json file=a.json line={place}")).says(cause);
        assert_eq!(errors(&run).len(), 1, "{}", run.stdout);
    }
}

#[test]
fn damaged_utf_16_is_never_replaced_and_a_real_replacement_character_is_kept() {
    let project = step("{b: .a}", "");
    let text = |key: &str, version: u8| format!("{{\"!v\": {version}, \"{key}\": \"\u{fffd}\"}}\n");
    let whole: Vec<u8> = utf16(&text("a", 0).repeat(2), u16::to_be_bytes);
    let mut damaged: Vec<u8> = whole.clone();
    let last: usize = damaged.iter().rposition(|&byte| byte == 0xff).unwrap();
    damaged[last] = 0xd8;
    let bytes = || std::fs::read(project.app().join("c.jsonl")).unwrap();

    project.write("c.jsonl", &damaged);
    project.audit("").exits(1).finds("code=invalid-json line=2").says("damaged");
    project.migrate("--in-place c.jsonl").exits(1);
    assert_eq!(bytes(), damaged);
    project.write("c.jsonl", whole);
    project.migrate("--in-place c.jsonl").exits(0);
    assert_eq!(bytes(), utf16(&text("b", 1).repeat(2), u16::to_be_bytes));
}

#[test]
fn settings_that_cannot_be_decoded_are_refused_with_the_cause() {
    let project = named_zoe("c.jsonl");
    let wide: Vec<u8> = utf16(&project.read("chains.toml"), u16::to_le_bytes);
    for (bytes, cause) in [
        (&wide[2..], "UTF-16 without a byte-order mark"),
        (&wide[..wide.len() - 1], "not UTF-16LE"),
        (b"# a\n# Zo\xeb", "not UTF-8"),
    ] {
        project.write("chains.toml", bytes);
        project.run("audit-json --chains chains.toml").exits(2).says("chains.toml").says(cause);
    }
}

#[test]
fn line_ends_of_cr_alone_are_named() {
    let project = named_zoe("a.jsonl");
    project.write("a.jsonl", format!("{ZOE}\r{ZOE}\r"));
    project.audit("").exits(1).says("ends in a CR without an LF");
}

#[test]
fn an_array_is_a_list_unless_the_chain_says_otherwise() {
    let project = chain("versions = [{ untagged = true, schema = { type = 'array' } }]", "[1]");
    project.write("a.json", "[1, []] [2]");
    assert_eq!(errors(&project.audit("a.json")).len(), 2);
    project.audit("").exits(0);
    project.edit("chains.toml", "versions", "list = false\nversions");
    assert_eq!(project.audit("a.json").exits(0).lines("summary")[0]["records"], 2);
}

#[test]
fn standard_input_stands_in_for_the_fixtures() {
    let input = format!("{ZOE}\n{{\"!v\": 0, \"name\": \"cut\n{{\"!v\": 1}}\n");
    let run = named_zoe("missing/*").pipe("audit-json --message-format json", &input);
    assert_eq!(errors(run.finds("file=<stdin>")), ["2 invalid-json", "3 unknown-version"]);
}

#[test]
fn findings_come_in_file_order_with_exact_places() {
    let project = named_zoe("big.json");
    let bad = |index: usize| index % 997 == 5;
    let records: Vec<&str> =
        (0..30_000).map(|at| if bad(at) { "{\"!v\": 0, \"name\": 12345}" } else { ZOE }).collect();
    let expected: Vec<usize> = (0..records.len()).filter(|&at| bad(at)).collect();
    let found = |key: &str| -> Vec<usize> {
        let findings = project.audit("").findings("");
        findings.iter().map(|finding| finding[key].as_u64().unwrap() as usize).collect()
    };
    project.write("big.json", format!("[{}]", records.join(",\n")));
    assert_eq!(found("line"), expected.iter().map(|at| at + 1).collect::<Vec<usize>>());
    project.write("big.json", format!("[{}]", records.join(",")));
    let width = ZOE.chars().count() + 1;
    assert_eq!(found("column"), expected.iter().map(|at| at * width + 20).collect::<Vec<usize>>());
}

#[test]
fn nesting_has_a_limit() {
    let nested = |depth: usize| format!("{}{}\n", "[".repeat(depth), "]".repeat(depth));
    let schema = "{ items = { '$ref' = '#' } }";
    let records = [nested(1000), nested(1001), "[".repeat(2_000_000)].concat();
    let project =
        chain(&format!("versions = [{{ untagged = true, schema = {schema} }}]"), &records);
    let run = project.audit("");
    assert_eq!(
        errors(run.says("deeper than the limit of 1000")),
        ["2 invalid-json", "3 invalid-json"]
    );
}

#[test]
fn a_record_past_the_size_limit_hides_no_later_line() {
    let project = named_zoe("huge.jsonl");
    project.write("huge.jsonl", format!("\"{}\"\n{{}}\n", "x".repeat(129 << 20)));
    let run = project.audit("");
    assert_eq!(
        errors(run.says("larger than the limit of 128 MiB")),
        ["1 invalid-json", "2 missing-version"]
    );
}

#[test]
fn a_record_that_is_cut_short_does_not_swallow_the_next() {
    let project = chain("versions = [{ version = 0 }]", "");
    for rest in ["", "{\"!v\": 0}\n"] {
        let input = format!("{{\"!v\": 0, \"a\":\n{{\"!v\": 7}}\n{rest}");
        let run = project.pipe("audit-json --message-format json", &input);
        assert_eq!(errors(&run), ["1 invalid-json", "2 unknown-version"]);
    }
    project.pipe("audit-json", "{\"!v\": 0, \"a\": [\n{},\n{}\n]}").exits(0);
}

#[test]
fn rejects_cannot_stand_in_for_records() {
    let project = chain("rejects = ['bad.json']\nversions = [{ version = 0 }]", "{\"!v\": 0}");
    for nothing in ["", "[]"] {
        project.write("bad.json", nothing);
        project.audit("").exits(1).says("holds no record");
    }
    project.write("bad.json", "{");
    project.audit("").exits(0);
    project.edit("chains.toml", "c.jsonl", "*.json");
    project.audit("").exits(1).finds("code=no-fixtures");
}
