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
fn a_number_is_compared_with_the_schema_to_the_last_digit() {
    // Each schema, with numbers that it takes and numbers that it refuses.
    let cases = [
        (r#""maximum": 18446744073709551616"#, "18446744073709551616.0", "18446744073709551617"),
        (r#""maximum": 1152921504606847076.5"#, "1152921504606847076", "1152921504606847077"),
        (r#""minimum": -0.1"#, "-0.1 -0.09999999999999999999 -0", "-0.10000000000000000001"),
        (r#""minimum": 1e400"#, "10e399 1e999999999999", "9e399 -1e401"),
        (r#""exclusiveMinimum": 0"#, "1e-999999999999", "0 -0.0 -1e-999999999999"),
        (r#""exclusiveMaximum": 1"#, "0.99999999999999999999 null", "1 1.0"),
        (r#""multipleOf": 0.01"#, "0 19.99 -0.07 1e999999999999", "0.0700000000000000001 1e-999"),
        (r#""multipleOf": 3"#, "18446744073709551615 3e999999999999", "18446744073709551616 1e99"),
        (r#""multipleOf": 18446744073709551616"#, "0 1e64", "1e63 18446744073709551617"),
        (r#""multipleOf": 1e-400"#, "7 2e-400", "1e-401"),
        (r#""const": 1"#, "1.0 10e-1", "1.00000000000000000001 2"),
        (
            r#""const": 9007199254740993.0"#,
            "9007199254740993 9007199254740993e0",
            "9007199254740992",
        ),
        (r#""const": {"a": [1e400]}"#, r#"{"a":[10e399]}"#, r#"{"a":[1e401]}"#),
        (
            r#""enum": [0, 18446744073709551617]"#,
            "-0.0 18446744073709551617",
            "1e-400 18446744073709551616",
        ),
        (r#""enum": [1, 9007199254740993]"#, "1.0 9007199254740993.0", "9007199254740993.5"),
        (r#""not": {"const": 0.1}"#, "0.10000000000000000001", "0.10"),
        (r#""type": "integer""#, "1e999999999999", "18446744073709551616.5"),
        (
            r#""uniqueItems": true"#,
            "[0.1,0.10000000000000000001]",
            "[9007199254740993,9007199254740992.0,9007199254740992,9007199254740993]",
        ),
        (
            r#""$ref": "old.json#/definitions/below""#,
            "18446744073709551616 18446744073709551617",
            "18446744073709551618",
        ),
        (r#""$ref": "old.json#/definitions/unknown""#, "2", ""),
        (r#""$ref": "unvalidated.json""#, "2", ""),
        (r#""$ref": "http://json-schema.org/draft-07/schema""#, "{}", r#"{"minLength":-1}"#),
    ];
    let (mut properties, mut records, mut expected) = (Vec::new(), Vec::new(), Vec::new());
    for (at, (schema, taken, refused)) in cases.into_iter().enumerate() {
        properties.push(format!(r#""{at}": {{{schema}}}"#));
        records.extend(taken.split(' ').map(|number| format!(r#"{{"{at}": {number}}}"#)));
        for number in refused.split_whitespace() {
            records.push(format!(r#"{{"{at}": {number}}}"#));
            expected.push(format!("{} schema-mismatch /{at}", records.len()));
        }
    }
    *expected.last_mut().unwrap() += "/minLength";
    let schema =
        format!(r#"{{"title": "", "title": "", "properties": {{{}}}}}"#, properties.join(","));
    let project = with_schema(&schema, &records.join("\n"));
    project.write(
        "schemas/old.json",
        r#"{"$schema": "http://json-schema.org/draft-04/schema#", "definitions": {"unknown": {"const": 1},
            "below": {"maximum": 18446744073709551618, "exclusiveMaximum": true}}}"#,
    );
    project.write(
        "schemas/unvalidated.json",
        r#"{"$schema": "https://example.invalid/core.json", "maximum": 1, "const": 1}"#,
    );
    project.write(
        "schemas/core.json",
        r#"{"$schema": "https://json-schema.org/draft/2020-12/schema", "$id": "https://example.invalid/core.json",
            "$vocabulary": {"https://json-schema.org/draft/2020-12/vocab/core": true}}"#,
    );
    let run = project.audit("");
    assert_eq!(errors(&run), expected);
    run.says("18446744073709551617 is greater than the maximum of 18446744073709551616")
        .says("1.00000000000000000001 is not 1");
}

#[test]
fn an_inline_schema_keeps_every_digit() {
    let project = chain(
        "versions = [{ untagged = true, schema = { maximum = +1.000_000_000_000_000_000_2e+0 } }]",
        "1.0000000000000000002\n1.0000000000000000003",
    );
    assert_eq!(errors(&project.audit("")), ["2 schema-mismatch"]);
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
