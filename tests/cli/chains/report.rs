//! What the report looks like, and what it withstands.

use std::process::Stdio;

use super::{Chains as _, RENAME, chain, step};

#[test]
fn the_readable_report() {
    let project = chain(
        "[[chains.c.versions]]\nversion = 0\nname = 'Old'\n\
         schema = { properties = { age = { type = 'integer' } } }\n\
         [[chains.c.versions]]\nversion = 1\nmigrate = '{years: (.age - 1)}'",
        r#"{"!v": 0, "age": 2, "note": "x"}
        {"!v": 0, "age": "27"}
        {"!v": 0}
        {"!v": 3}"#,
    );
    let run = project.run("audit-json --chains chains.toml");
    snapbox::assert_data_eq!(&run.exits(1).stdout, snapbox::file!["report.txt"].raw());
}

#[test]
fn the_profile_counts_records_by_version() {
    let run = step(".", "{\"!v\": 0}\n{\"!v\": 0}\n{\"!v\": 1}").audit("--as 0");
    let expected = serde_json::json!({"reason": "profile", "chain": "c", "reader": 0, "versions": [
        {"version": 0, "kind": "base", "readable": true, "records": 2},
        {"version": 1, "kind": "extension", "readable": false, "records": 1},
    ]});
    assert_eq!(run.lines("profile"), [expected]);
}

#[test]
fn many_bad_records_give_a_short_report_with_a_count() {
    let run = chain(RENAME, &"{}\n".repeat(20_000)).run("audit-json --chains chains.toml");
    run.exits(1).says("19950 more errors of `missing-version`").says("20000 errors");
    assert!(run.stdout.lines().count() < 600);
}

#[test]
fn a_closed_pipe_changes_no_verdict() {
    let project = chain(RENAME, &"{\"!v\": 0}\n".repeat(20_000));
    project.write("bad.jsonl", "{}\n".repeat(20_000));
    let cases = [("audit-json --message-format json bad.jsonl", 1), ("migrate-json c.jsonl", 0)];
    for (arguments, code) in cases {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let mut command = project.command(&format!("{arguments} --chains chains.toml"));
        project.finish(command.stdout(Stdio::from(writer))).exits(code).never_says("pipe");
    }
}

#[test]
fn text_from_records_and_settings_stays_text() {
    let noise = r"\u001b[2J\n::error::x ##[error]y";
    let project = chain(
        &format!(
            "versions = [{{ version = 0, name = \"{noise}\", schema = {{ maxLength = 0 }} }},
              {{ version = 1, migrate = 'if .fail then error(.fail) else {{}} end' }}]"
        ),
        &format!(
            "{{\"~v\": 0, \"~d\": \"{noise}\"}}\n{{\"!v\": 0, \"fail\": \"{noise}\"}}\n\
             {{\"!v\": 0, \"{noise}\": 1}}\n{{\"{noise}\": 1, \"{noise}\": 1}}\n::error::\x1b[2J\r::error::x"
        ),
    );
    for command in ["audit-json", "migrate-json c.jsonl"] {
        for format in ["human", "json", "github", "sarif"] {
            let run =
                project.run(&format!("{command} --chains chains.toml --message-format {format}"));
            run.exits(1).never_says("\x1b").never_says("\r").never_says("##[");
            let mut lines = run.stdout.lines().chain(run.stderr.lines());
            assert!(!lines.any(|line| line.trim_start().starts_with("::error::")), "{format}");
        }
    }
}
