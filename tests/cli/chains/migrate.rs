//! `migrate-json` to standard output.

use std::io::{BufRead as _, BufReader, Write as _};
use std::process::Stdio;

use super::{Chains as _, RENAME, chain, lines, step};

#[test]
fn digits_and_the_order_of_keys_are_kept() {
    let numbers = "[123456789012345678901234567890,117.63331139400017,1.10,-0,1E+400,0.1234567890123456789012]";
    let project = step(
        "del(.gone) | .new = 4 / 2",
        &format!(r#"{{"z":{numbers},"gone":0,"b":1,"a":2,"!v":0}}"#),
    );
    let expected = format!("{{\"z\":{numbers},\"b\":1,\"a\":2,\"new\":2,\"!v\":1}}\n");
    assert_eq!(project.migrate("c.jsonl").exits(0).stdout, expected);
}

#[test]
fn records_come_out_in_the_shape_that_they_came_in() {
    let project = chain(RENAME, "");
    let texts = [
        "[{\"!v\": 0, \"a\": 1}, {\"!v\":1,  \"b\":\"\\u00e9\"}]\n",
        "[\r\n\t{\r\n\t\t\"!v\": 0,\r\n\t\t\"a\": [\r\n\t\t\t1\r\n\t\t]\r\n\t}\r\n]\r\n",
        "{\n    \"!v\": 0,\n    \"a\": {}\n}\n\n{\"!v\":0,\"a\":2} [{\"!v\":0,\"a\":3}]\n",
    ];
    for text in texts {
        project.write("a.json", text);
        let expected =
            text.replace("\"a\"", "\"b\"").replace("v\": 0", "v\": 1").replace("v\":0", "v\":1");
        assert_eq!(project.migrate("a.json").exits(0).stdout, expected);
    }
    project.write("a.json", "{\"!v\":1}");
    project.write("b.json", "\u{feff}{\"!v\":1}");
    assert_eq!(project.migrate("a.json b.json").stdout, "{\"!v\":1}\n{\"!v\":1}\n");
}

#[test]
fn a_list_stays_a_list_whichever_records_fail() {
    let project = chain(RENAME, "");
    for failing in 1..8_usize {
        let fails = |at: &usize| failing >> at & 1 == 1;
        let record =
            |at: usize| format!("{{\"!v\": {}, \"b\": {at}}}", if fails(&at) { 9 } else { 1 });
        let run = project
            .pipe("migrate-json", &format!("[\n  {}\n]", [0, 1, 2].map(record).join(",\n  ")));
        let printed: Vec<serde_json::Value> = serde_json::from_str(&run.exits(1).stdout).unwrap();
        assert!(
            printed
                .iter()
                .map(|record| record["b"].as_u64().unwrap() as usize)
                .eq((0..3).filter(|at| !fails(at)))
        );
        assert!(run.stderr.contains("unknown-version"));
    }
}

#[test]
fn a_large_list_with_failures_stays_whole_and_in_order() {
    let project = chain(RENAME, "");
    let kept = |n: &usize| n % 1000 < 900;
    let record = |n: usize| format!("{{\"!v\":{},\"a\":{n}}}", if kept(&n) { 0 } else { 9 });
    project.write("a.json", format!("[{}]", (0..30_000).map(record).collect::<Vec<_>>().join(",")));
    let expected: Vec<String> =
        (0..30_000).filter(kept).map(|n| format!("{{\"!v\":1,\"b\":{n}}}")).collect();
    assert!(project.migrate("a.json").exits(1).stdout == format!("[{}]\n", expected.join(",")));
}

#[test]
fn the_target_may_be_older_or_untagged() {
    let project = chain(
        "versions = [{ untagged = true, reverse = '.data' }, { version = 1, migrate = '{data: .}' },
          { version = 2, migrate = '[.data]' }]",
        "{\"n\":1}\n{\"!v\":1,\"data\":{\"n\":2}}",
    );
    assert_eq!(project.migrate("--to untagged c.jsonl").stdout, "{\"n\":1}\n{\"n\":2}\n");
    project.migrate("c.jsonl").says("{\"~v\":2,\"~d\":[{\"n\":1}]}");
    project.migrate("--to 3 c.jsonl").exits(2).says("no version `3`");
    project.write("c.jsonl", "{\"!v\":1,\"data\":{\"!v\":1}}");
    project.migrate("--to untagged c.jsonl").exits(1).says("would not be read as untagged");
}

#[test]
fn a_payload_that_holds_a_tag_is_wrapped() {
    let run = step(".inner", r#"{"!v":0,"inner":{"!v":7}}"#).migrate("c.jsonl");
    assert_eq!(run.stdout, "{\"~v\":1,\"~d\":{\"!v\":7}}\n");
}

#[test]
fn set_version_tags_only_what_has_no_tag() {
    let project = chain(RENAME, "{\"a\":1}\n{\"!v\":1,\"b\":2}\n{\"!v\":\"x\",\"a\":3}");
    let run = project.migrate("--set-version 0 c.jsonl");
    assert_eq!(
        run.exits(1).says("malformed-tag").stdout,
        "{\"!v\":1,\"b\":1}\n{\"!v\":1,\"b\":2}\n"
    );
    assert_eq!(
        project.pipe("migrate-json --set-version 1", "\"x\"").stdout,
        "{\"~v\":1,\"~d\":\"x\"}\n"
    );
    project.migrate("--set-version 5 c.jsonl").exits(2).says("no version `5`");
}

#[test]
fn remove_version_strips_tags_at_every_depth() {
    let project = chain(
        "versions = [{ version = 1, nested = { '/own' = 'own' } }]
        [chains.own]\ntag = '/v'\nversions = [{ version = 2 }]",
        r#"{"!v":1,"l":[{"~v":5,"~d":[{"!v":6}]}],"own":{"v":2,"k":1},"~d":0}
        {"~v":1,"~d":{"own":{"v":2}}}"#,
    );
    let expected = r#"{"l":[[{}]],"own":{"k":1},"~d":0}
        {"own":{}}"#;
    assert_eq!(project.migrate("--remove-version c.jsonl").exits(0).stdout, lines(expected));
}

#[test]
fn standard_input_is_answered_as_it_arrives() {
    let project = chain(RENAME, "");
    let mut command = project.command("migrate-json -q --chains chains.toml -");
    let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
    let mut input = child.stdin.take().unwrap();
    let mut answers = BufReader::new(child.stdout.take().unwrap()).lines();
    for n in 0..3 {
        input.write_all(format!("{{\"!v\":0,\"a\":{n}}}\n").as_bytes()).unwrap();
        assert_eq!(answers.next().unwrap().unwrap(), format!("{{\"!v\":1,\"b\":{n}}}"));
    }
    drop(input);
    assert!(child.wait().unwrap().success());
}

#[test]
fn what_a_step_leaves_alone_keeps_its_layout() {
    let text = "{\r\n  \"!v\": 0,\r\n  \"n\": 8,\r\n  \"rgb\": [1, 2],\r\n\r\n  \"at\": { \"x\": \"\\u00e9\" }\r\n}\r\n";
    let project = step(".n += 1", "");
    project.write("a.json", text);
    let expected = text.replace("v\": 0", "v\": 1").replace('8', "9");
    assert_eq!(project.migrate("a.json").exits(0).stdout, expected);
}
