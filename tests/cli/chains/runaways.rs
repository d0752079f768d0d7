//! Migrations that never end well.

use super::{Chains as _, errors, step};

const THREE: &str = r#"{"!v": 0, "bad": false}
    {"!v": 0, "bad": true}
    {"!v": 7}"#;

fn only_the_record_fails(runaway: &str, cause: &str) {
    let project = step(&format!("if .bad then {runaway} end"), THREE);
    let run = project.audit("");
    assert_eq!(errors(run.exits(1).says(cause)), ["2 migration-failed", "3 unknown-version"]);
}

#[test]
fn an_endless_loop_fails_its_record() {
    only_the_record_fails("last(repeat(1))", "runs for more than 10 s");
}

#[test]
fn endless_recursion_fails_its_record() {
    only_the_record_fails("def f: 1 + f; f", "overflows the stack");
}

#[test]
fn endless_growth_fails_its_record() {
    // On a busy machine, the time limit comes before that of memory.
    only_the_record_fails(r#"[repeat("x" * 20000000)]"#, "version 1 runs");
}

#[test]
fn halting_fails_its_record() {
    only_the_record_fails("halt", "halts");
}

#[test]
fn a_step_that_always_runs_away_is_given_up_with_a_count() {
    let records = "{\"!v\": 0}\n".repeat(20_000) + "{\"!v\": 7}\n";
    let project = step("def f: 1 + f; f", &records);
    let run = project.audit("");
    run.exits(1).says("crashed or timed out so often").finds("code=unknown-version line=20001");
    assert!(run.findings("").len() < 200);
    assert_eq!(run.lines("summary")[0]["refused"], 20_001);
    project.migrate("--in-place c.jsonl").exits(1);
    assert_eq!(project.read("c.jsonl"), records);
}

#[test]
fn a_runaway_on_a_record_that_nobody_wrote_is_no_error() {
    let project = step(
        "{n: (.n | def f: if . == 0 then 0 else 1 + f end; f)}",
        "{\"!v\": 0, \"n\": 0}\n{\"!v\": 1}",
    );
    project.audit("").exits(0).finds("code=unchecked-record line=1");
}

#[test]
fn a_program_too_deep_to_compile_is_an_invalid_chain() {
    let project = step(&format!("{}.{}", "(".repeat(1_000_000), ")".repeat(1_000_000)), THREE);
    project.audit("").exits(1).finds("code=invalid-chain").says("overflows the stack");
}
