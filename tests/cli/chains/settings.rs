//! Chains that are wrong, and where chains are found.

use super::{Chains as _, RENAME, chain, step};
use crate::support::Project;

#[test]
fn an_inconsistent_chain_is_a_finding() {
    let cases = [
        ("[{ version = 1 }, { version = 1, migrate = '.' }]", "in the chain twice"),
        ("[{ version = 1 }, { untagged = true, migrate = '.' }]", "only the first entry"),
        ("[{ version = 1, untagged = true }]", "either a `version` or"),
        ("[{ version = 0 }, { version = 1, kind = 'base', migrate = '.' }]", "of kind `extension`"),
        ("[{ version = 1, kind = 'bsae' }]", "did you mean `base`?"),
        ("[{ version = 0 }, { version = 1 }]", "has no `migrate`"),
        ("[{ version = 1, migrate = '.' }]", "but this is the first one"),
        ("[{ version = 1, reverse = '.' }]", "but this is the last one"),
        ("[{ version = '1' }]", "32-bit integer"),
        ("[{ version = 2147483648 }]", "32-bit integer"),
        ("[{ version = 1 }]\ntag = ['/a', '/b']", "as many parts"),
        ("[{ version = 1 }]\ncurrent = 2", "not a version of the chain"),
        ("[]", "no `versions`"),
        ("[{ version = 1, nested = { '/a' = 'cc' } }]", "did you mean `c`?"),
        ("[{ version = 1, nested = { '/a' = { chain = 'c', version = 3 } } }]", "no version `3`"),
        ("[{ version = 1, schema = 'gone.json' }]", "gone.json"),
        ("[{ version = 1, schema = { type = 'text' } }]", "does not compile"),
        ("[{ version = 0 }, { version = 1, migrate-file = 'gone.jq' }]", "gone.jq"),
        ("[{ version = 0 }, { version = 1, migrate = '{a: ' }]", "expected closing brace"),
        ("[{ version = 0 }, { version = 1, migrate = '' }]", "expected term"),
        ("[{ version = 0 }, { version = 1, migrate = 'now' }]", "`now` is not available"),
    ];
    for (versions, cause) in cases {
        let run = chain(&format!("versions = {versions}"), "{\"!v\": 1}").audit("");
        run.exits(1).finds("code=invalid-chain chain=c file=chains.toml").says(cause);
        assert_eq!(run.findings("").len(), 1, "{versions}: {}", run.stdout);
    }
}

#[test]
fn a_mistyped_setting_stops_the_run_at_its_place() {
    let cases = [
        ("fixtrues = []", "did you mean `fixtures`?"),
        ("versions = [{ verison = 1 }]", "did you mean `version`?"),
        ("versions = [{ version = true }]", "expected a number, a string"),
        ("tag = 'specVersion'", "not a JSON pointer"),
        ("list = 'no'", "expected `true` or `false`"),
        ("[chain.d]", "did you mean `chains`?"),
    ];
    for (settings, cause) in cases {
        chain(settings, "").audit("").exits(2).says(cause).says("chains.toml:3:");
    }
}

#[test]
fn asking_for_a_version_of_a_chain_without_any_says_so() {
    chain("", "{}").audit("--as 1").exits(2).says("lists no `versions`");
    chain("current = 1", "{}").audit("").exits(1).says("or remove `current`");
}

#[test]
fn a_compile_error_points_into_the_program() {
    let project = chain(
        "[[chains.c.versions]]\nversion = 0\nreverse-file = 'down.jq'\n\
         [[chains.c.versions]]\nversion = 1\nmigrate = '''\n{a}\n  | lenght\n'''",
        "",
    );
    project.write("down.jq", "\u{feff}# back\r\n. | $x\r\n");
    let run = project.audit("");
    run.finds("file=chains.toml line=10 column=5").finds("file=down.jq line=2 column=5");
}

#[test]
fn a_flawed_chain_stops_those_that_nest_it_and_no_other() {
    let project = chain(
        "versions = [{ version = 0 }]
        [chains.outer]\nfixtures = 'c.jsonl'\nversions = [{ version = 0, nested = { '/a' = 'inner' } }]
        [chains.inner]\nversions = []",
        "{}",
    );
    project
        .audit("")
        .finds("code=invalid-chain chain=inner")
        .finds("chain=c")
        .finds_no("chain=outer");
    project.audit("--chain outer --allow invalid-chain").exits(2).says("nothing was audited");
    project.migrate("--chain outer c.jsonl").exits(1).says("invalid-chain");
}

#[test]
fn an_audit_of_nothing_does_not_pass() {
    Project::new("-- pkg app --").run("audit-json").exits(2).says("no version chain");
    let project = step(".", "{\"!v\": 1}");
    project.audit("--chain cc").exits(2).says("did you mean `c`?");
    project.audit("missing.json").exits(2).says("missing.json");
    project.edit("chains.toml", "'c.jsonl'", "'c.jsonl', 'fixtrues/*.json'");
    project.audit("").exits(1).finds("code=no-fixtures line=2 column=24");
    project.write("chains.toml", format!("[chains.c]\n{RENAME}"));
    project.audit("").exits(1).finds("code=no-fixtures");
    project.audit("c.jsonl -D warnings").exits(0);
    project.write("chains.toml", "");
    project.audit("").exits(2).says("no version chain");
}

#[test]
fn lint_levels_come_from_the_chain_file() {
    let project = chain(&format!("{RENAME}\n[lints]\nuncovered-version = 'deny'"), "{\"!v\": 1}");
    project.audit("").exits(1);
    project.audit("--allow uncovered-version").exits(0);
}

#[test]
fn chains_are_found_throughout_the_workspace() {
    let project = Project::new(
        r#"-- file app/Cargo.toml --
        [workspace]
        members = ["one", "two"]
        [workspace.metadata.safe.chains.shared]
        fixtures = ["shared.json"]
        versions = [{ version = 0 }]
        -- pkg app/one --
        [package.metadata.safe.chains.config]
        fixtures = ["../data/*.json"]
        versions = [{ version = 1, nested = { "/inner" = "shared" } }]
        -- pkg app/two --
        [package.metadata.safe.chains.config]
        fixtures = ["config.json"]
        versions = [{ version = 2 }]
        -- file app/shared.json --
        {"!v": 0}
        -- file app/data/a.json --
        {"!v": 1, "inner": {"!v": 7}}
        -- file app/two/config.json --
        {"!v": 2}"#,
    );
    let mut below = project.command("audit-json --message-format json");
    let run = project.finish(below.current_dir(project.app().join("two/src")));
    run.exits(1).finds("file=data/a.json package=one chain=config pointer=/inner");
    assert_eq!(run.lines("profile").len(), 3);
    assert_eq!(project.json("audit-json -p two").exits(0).lines("profile").len(), 1);
    project.run("audit-json --exclude one").exits(0);
    project.run("audit-json -p tow").exits(2).says("did you mean `two`?");
    project.run("audit-json shared.json").exits(2).says("--chain");
    project.run("migrate-json --chain config two/config.json").exits(2).says("`-p`");
    project.run("migrate-json -p two two/config.json").exits(0);
    assert!(!project.app().join("Cargo.lock").exists());
}
