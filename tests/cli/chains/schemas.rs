//! JSON Schema: references, formats, numbers, and pointing at the value.

use super::{Chains as _, chain, errors};
use crate::support::Project;

fn with_schema(schema: &str, records: &str) -> Project {
    let project = chain("versions = [{ untagged = true, schema = 'schemas/main.json' }]", records);
    project.write("schemas/main.json", schema);
    project
}

#[test]
fn a_mismatch_points_at_the_value_inside_one_of() {
    let project = with_schema(
        r#"{"properties": {"pet": {"oneOf": [
            {"type": "null"},
            {"type": "object", "required": ["lives"], "properties": {"kind": {"const": "cat"}, "lives": {"type": "integer"}}},
            {"type": "object", "additionalProperties": false, "properties": {"kind": {"const": "dog"}, "tricks": {"items": {"type": "string"}}}}
        ]}}}"#,
        r#"{"pet": {"kind": "cat", "lives": "nine"}}
        {"pet": {"kind": "dog", "tricks": ["sit", 2], "a/b": 0}}
        {"pet": {"kind": "fish"}}
        {"pet": 5}
        {"pet": {"kind": "cat"}}"#,
    );
    let run = project.audit("");
    let expected =
        ["1 /pet/lives", "2 /pet/tricks/1", "2 /pet/a~1b", "3 /pet/kind", "4 /pet", "5 /pet"];
    assert_eq!(errors(&run), expected.map(|line| line.replace(' ', " schema-mismatch ")));
    run.finds("line=1 column=34")
        .says(r#"which allows \"cat\" and \"dog\""#)
        .says("`lives` is missing");
}

#[test]
fn a_reference_finds_its_file_however_it_is_addressed() {
    let project = with_schema(
        r##"{"$id": "https://example.invalid/v1/main.json", "properties": {
            "beside": {"$ref": "text%20only.json"},
            "below": {"$ref": "parts/outer.json#/$defs/n"},
            "above": {"$ref": "../common.json"},
            "by_id": {"$ref": "urn:example:flag"},
            "again": {"$ref": "#"}}}"##,
        r#"{"beside": "", "below": 1, "above": null, "by_id": true, "again": {}}
        {"beside": 0, "below": "", "above": 0, "by_id": 0, "again": {"below": []}}"#,
    );
    project.write("schemas/text only.json", "\u{feff}{\"type\": \"string\"}");
    project.write("schemas/parts/outer.json", r#"{"$defs": {"n": {"$ref": "inner.json"}}}"#);
    project.write("schemas/parts/inner.json", r#"{"type": "number"}"#);
    project.write("common.json", r#"{"type": "null"}"#);
    project.write("schemas/any-name.json", r#"{"$id": "urn:example:flag", "type": "boolean"}"#);
    let expected = ["/beside", "/below", "/above", "/by_id", "/again/below"]
        .map(|at| format!("2 schema-mismatch {at}"));
    assert_eq!(errors(&project.audit("")), expected);
    project.edit("schemas/main.json", "\"$id\"", "\"title\"");
    assert_eq!(errors(&project.audit("")), expected);
}

#[test]
fn an_inline_schema_refers_to_files_beside_its_settings() {
    let project =
        chain("versions = [{ untagged = true, schema = { '$ref' = 's/a.json' } }]", "1\n[]");
    project.write("s/a.json", r#"{"type": "array"}"#);
    assert_eq!(errors(&project.audit("")), ["1 schema-mismatch"]);
}

#[test]
fn a_broken_schema_is_shown_at_its_place() {
    let cases = [
        ("{\n\"type\": \"object\",\n}", "file=schemas/main.json line=2", "trailing comma"),
        (
            "{\"properties\":\n {\"a\": {\"minimum\": \"1\"}}}",
            "file=schemas/main.json line=2",
            "minimum",
        ),
        (r#"{"$ref": "other.json"}"#, "file=schemas/other.json line=1", "no comments"),
        (r#"{"$ref": "https://example.invalid/a.json"}"#, "file=chains.toml", "never downloaded"),
        (r##"{"$ref": "#/$defs/gone"}"##, "file=chains.toml", "/$defs/gone"),
        (r#"{"pattern": "("}"#, "code=invalid-chain", "regex"),
    ];
    for (schema, place, cause) in cases {
        let project = with_schema(schema, "1");
        project.write("schemas/other.json", "// nothing");
        project.audit("").exits(1).finds(&format!("code=invalid-chain {place}")).says(cause);
    }
}

#[test]
fn formats_are_asserted_and_the_draft_is_obeyed() {
    let project = with_schema(
        r#"{"$schema": "http://json-schema.org/draft-07/schema#",
            "items": [{"format": "date-time"}, {"format": "idn-email"}, {"format": "our-own"}]}"#,
        r#"["2024-02-29T12:00:00Z", "zoë@example.com", "x"]
        ["yesterday", "nobody"]"#,
    );
    assert_eq!(errors(&project.audit("")), ["2 schema-mismatch /0", "2 schema-mismatch /1"]);
}

#[test]
fn numbers_are_judged_by_their_digits() {
    let project = with_schema(
        r#"{"uniqueItems": true, "items": {"type": "integer", "not": {"const": 9007199254740992}}}"#,
        "[1.0, 1e400, 9007199254740993, 123456789012345678901234567890, 123456789012345678901234567891]
        [1.00000000000000000001]
        [10, 1e1]",
    );
    assert_eq!(errors(&project.audit("")), ["2 schema-mismatch /0", "3 schema-mismatch"]);
}

#[test]
fn an_integer_format_takes_what_serde_reads_into_that_type() {
    let project = with_schema(
        r#"{"properties": {"const": {"format": "uint8"}, "i": {"$ref": "wide.json"}, "u": {"format": "uint128"},
            "data": {"const": {"format": "int8"}}}}"#,
        r#"{"const": 255, "i": -9223372036854775808, "u": 340282366920938463463374607431768211455}
        {"const": null, "i": "12", "data": {"format": "int8"}}
        {"const": 256, "i": 9223372036854775808, "u": -1}
        {"const": 1.0, "i": 1e3}"#,
    );
    project.write("schemas/wide.json", r#"{"format": "int64"}"#);
    let run = project.audit("");
    let expected = ["3 /const", "3 /i", "3 /u", "4 /const", "4 /i"];
    assert_eq!(errors(&run), expected.map(|line| line.replace(' ', " schema-mismatch ")));
    run.says("256 is not of the format `uint8`, an integer from 0 to 255")
        .says("1.0 has a fraction");
}

#[test]
fn a_step_that_overflows_an_integer_format_fails() {
    let versions = "versions = [{ version = 0 }, { version = 1, migrate = '.at *= 1000', \
        schema = { properties = { at = { type = 'integer', format = 'uint32' } } } }]";
    let project = chain(versions, r#"{"!v": 0, "at": 1700000000}"#);
    assert_eq!(errors(&project.audit("")), ["1 migration-failed /at"]);
}

#[test]
fn a_remote_file_may_lie_at_its_path_and_call_itself_otherwise() {
    let project = with_schema(
        r#"{"properties": {"a": {"$ref": "https://example.invalid/v1/a.json"}, "b": {"$ref": "https://example.invalid/v1/b.json"}}}"#,
        r#"{"a": 1, "b": 2}"#,
    );
    project.write("schemas/v1/a.json", r#"{"type": "null"}"#);
    let renamed =
        r##"{"$id": "urn:example:b", "$ref": "#/$defs/it", "$defs": {"it": {"type": "null"}}}"##;
    project.write("schemas/b.json", renamed);
    assert_eq!(errors(&project.audit("")), ["1 schema-mismatch /a", "1 schema-mismatch /b"]);
    project.edit("schemas/b.json", "urn:example:b", "https://example.invalid/v2/b.json");
    project.audit("").finds("code=invalid-chain").says("no file beside the schema");
}
