//! `--generate`

use serde_json::Value;

use super::{Chains as _, chain};
use crate::support::Project;

fn generating(schema: &str, migrate: &str) -> Project {
    let versions = format!(
        "versions = [{{ version = 0, schema = 's.json' }}, {{ version = 1, schema = {{ type = 'object' }}, migrate = '{migrate}' }}]"
    );
    let project = chain(&versions, "{\"!v\": 1}");
    project.write("s.json", schema);
    project
}

#[test]
fn a_failure_is_shown_once_on_a_small_record_and_the_same_each_time() {
    let project = generating(
        r#"{"type": "object", "required": ["name"], "properties": {"name": {"type": "string"},
            "tags": {"type": "array", "items": {"type": "integer"}}, "age": {"type": ["integer", "null"]}}}"#,
        r#"if .tags | length > 1 then error("many") end"#,
    );
    project.audit("").exits(0);
    let run = project.audit("--generate 600");
    let findings = run.exits(1).findings("level=error");
    assert_eq!(findings.len(), 1);
    let note = findings[0]["notes"][0].as_str().unwrap();
    let record: Value = serde_json::from_str(&note[note.find('{').unwrap()..]).unwrap();
    assert_eq!((&record["tags"], record.get("age")), (&serde_json::json!([0, 0]), None));
    assert_eq!(run.stdout, project.audit("--generate 600").stdout);
}

#[test]
fn demanding_schemas_are_satisfied() {
    let schemas = [
        r#"{"type": "string", "pattern": "^[A-Z]{2}-\\d{4,6}(x|yz)?$"}"#,
        r#"{"prefixItems": [{"format": "uuid"}, {"format": "date-time"}, {"format": "email"}], "minItems": 3, "items": false}"#,
        r#"{"type": "number", "exclusiveMinimum": 0.1, "maximum": 0.2, "multipleOf": 0.01}"#,
        r#"{"type": "integer", "minimum": 1000001, "multipleOf": 7}"#,
        r#"{"type": "array", "minItems": 3, "uniqueItems": true, "items": {"enum": [1, 2, 3, 4]}, "contains": {"const": 4}}"#,
        r#"{"allOf": [{"required": ["a"]}, {"properties": {"a": {"type": "string", "minLength": 40}}}], "dependentRequired": {"a": ["b"]}}"#,
        r#"{"minProperties": 2, "patternProperties": {"^x-[a-z]+$": {"type": "boolean"}}, "additionalProperties": false}"#,
        r##"{"$ref": "#/$defs/t", "$defs": {"t": {"oneOf": [{"type": "null"}, {"type": "object", "required": ["l"], "properties": {"l": {"$ref": "#/$defs/t"}}}]}}}"##,
        r##"{"$schema": "http://json-schema.org/draft-07/schema#", "type": "object", "required": ["m"], "definitions": {"m": {"const": 1}},
            "properties": {"m": {"$id": "#/properties/m", "$ref": "#/definitions/m"}}}"##,
        r#"{"type": "array", "minItems": 40, "items": {"type": "integer", "format": "uint8"}}"#,
        r#"{"required": ["k"], "properties": {"k": {"enum": ["a", "b"]}}, "if": {"properties": {"k": {"const": "a"}}}, "then": {"required": ["n"]}}"#,
    ];
    for schema in schemas {
        let run = generating(schema, "{it: .}").audit("--generate 50");
        assert_eq!(run.exits(0).lines("summary")[0]["generated"], 100, "{schema}");
    }
}

#[test]
fn a_schema_that_cannot_be_satisfied_is_not_covered() {
    let schemas = [
        "false",
        r#"{"type": "integer", "minimum": 2, "maximum": 1}"#,
        r#"{"type": "string", "minLength": 1e12}"#,
        r##"{"type": "object", "required": ["a", "b"], "additionalProperties": {"$ref": "#"}}"##,
    ];
    for schema in schemas {
        let run = generating(schema, ".").audit("--generate 2");
        run.exits(0).says("no record of `c` version 0 could be generated");
    }
    let run = chain("versions = [{ version = 0 }]", "{\"!v\": 0}").audit("--generate 2");
    run.finds("code=uncovered-version level=warning").says("it has no schema");
}

#[test]
fn generated_records_carry_their_own_tags_and_nested_values() {
    let project = chain(
        r#"tag = '/v'
        [[chains.c.versions]]
        version = 'old'
        schema = { required = ['v', 'pet'], properties = { v = { type = 'string' }, pet = { required = ['legs'] } } }
        nested = { '/pet' = 'pet' }
        [[chains.c.versions]]
        version = 'new'
        schema = { required = ['v', 'legs'], properties = { legs = { type = 'integer' } } }
        migrate = '{legs: .pet.legs}'
        [chains.pet]
        versions = [{ version = 3, schema = { required = ['legs'], properties = { legs = { type = 'integer' } } } }]"#,
        r#"{"v": "new", "legs": 4}"#,
    );
    assert_eq!(project.audit("--generate 40").exits(0).lines("summary")[0]["generated"], 120);
}

#[test]
fn arrays_reach_their_longest() {
    for (bound, limit) in [(r#", "maxItems": 300"#, 299), ("", 100)] {
        let schema = format!(
            r#"{{"type": "object", "required": ["l"], "properties": {{"l": {{"type": "array", "items": {{"const": 1}}{bound}}}}}}}"#
        );
        let project = generating(&schema, &format!("if .l | length > {limit} then error end"));
        project.audit("--generate 100").exits(1).finds("code=migration-failed");
    }
}
