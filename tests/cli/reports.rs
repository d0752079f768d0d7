//! What users see, in each format.

use serde_json::Value;
use snapbox::{assert_data_eq, str};

use crate::support::Project;

const BROKEN: &str = r#"
    -- pkg app --
    [package.metadata.safe]
    supported-targets = ["wasm32-unknown-unknown", "wasm32-wasi"]
    [dependencies]
    @mid features = ["sockets"]
    -- pkg mid --
    [features]
    sockets = ["dep:poller"]
    [dependencies]
    @poller optional = true
    -- pkg poller --
    supported-targets = ['cfg(any(unix, windows))']
"#;

const CHECK: &str = "check-targets --allow unknown-target";

#[test]
fn human() {
    assert_data_eq!(
        &Project::new(BROKEN).run(CHECK).exits(1).stdout,
        str![[r#"
error[unsupported-dependency]: `app` depends on `poller`, which does not support wasm32-unknown-unknown
 --> Cargo.toml:8:1
  |
8 | mid = { path = "../mid", features = ["sockets"] }
  | ^^^
  |
 ::: [ROOT]/poller/Cargo.toml:5:21
  |
5 | supported-targets = ['cfg(any(unix, windows))']
  |                     --------------------------- `poller` supports these
  |
  = note: path: app -> mid -> poller
  = note: `poller` is optional, and is turned on by `mid/sockets`, from `app`'s dependency on `mid`
  = help: `poller` comes from `app`; make the change of 2 edits that is listed at the end of this report

This change worked in a trial that read the sources. `--fix` makes it:
  * in Cargo.toml, write `mid = { path = "../mid" }` under `[dependencies]`
    in Cargo.toml, add `mid = { path = "../mid", features = ["sockets"] }` under `[target.'cfg(any(unix, windows))'.dependencies]`
    this change takes the feature `sockets` of `mid` from wasm32-unknown-unknown
checked 3 packages of 1 member for 1 target: 1 error (sources were only read; `--compile` asks the compiler)

"#]]
    );
}

#[test]
fn json() {
    assert_data_eq!(
        &Project::new(BROKEN).json(CHECK).exits(1).stdout,
        str![[r#"
{"reason":"finding","level":"error","code":"unsupported-dependency","message":"`app` depends on `poller`, which does not support wasm32-unknown-unknown","help":"`poller` comes from `app`; in Cargo.toml, write `mid = { path = /"../mid/" }` under `[dependencies]`; in Cargo.toml, add `mid = { path = /"../mid/", features = [/"sockets/"] }` under `[target.'cfg(any(unix, windows))'.dependencies]`; this change takes the feature `sockets` of `mid` from wasm32-unknown-unknown","evidence":"declaration","advice":{"kind":"target-table","steps":["in Cargo.toml, write `mid = { path = /"../mid/" }` under `[dependencies]`","in Cargo.toml, add `mid = { path = /"../mid/", features = [/"sockets/"] }` under `[target.'cfg(any(unix, windows))'.dependencies]`"],"loss":"this change takes the feature `sockets` of `mid` from wasm32-unknown-unknown","edits":[{"file":"Cargo.toml","line":8,"end_line":8,"text":"mid = { path = /"../mid/" }/n/n[target.'cfg(any(unix, windows))'.dependencies]/n"}],"fixable":true},"file":"Cargo.toml","line":8,"column":1,"package":"app","dependency":"poller","path":["app","mid","poller"],"targets":["wasm32-unknown-unknown"],"notes":["path: app -> mid -> poller","`poller` is optional, and is turned on by `mid/sockets`, from `app`'s dependency on `mid`"],"related":[{"file":"[ROOT]/poller/Cargo.toml","line":5,"column":21,"label":"`poller` supports these"}]}
{"reason":"summary","errors":1,"warnings":0,"notes":0,"members":1,"packages":3,"targets_checked":1}

"#]]
    );
}

#[test]
fn a_refusal() {
    let project = Project::new("-- pkg app --\n[package.metadata.safe]\ntier = 'two'");
    assert_data_eq!(
        &project.run("check-targets -q").exits(2).stderr,
        str![[r#"
error: expected 1, 2 or 3 for `tier`
 --> Cargo.toml:6:8
  |
6 | tier = 'two'
  |        ^^^^^

"#]]
    );
}

#[test]
fn github_annotations_name_files_from_the_checkout_and_keep_the_report() {
    let project = Project::new(BROKEN);
    project.write("../.git/HEAD", "");
    let run = project.run("check-targets --message-format github");
    run.exits(1).says("error[unsupported-dependency]");
    run.says("::warning title=unknown-target,file=app/Cargo.toml,line=6,col=48::no known target");
    run.says("::error title=unsupported-dependency,file=app/Cargo.toml,line=8,col=1::")
        .says("%0Ahelp: ");
}

#[test]
fn sarif_is_one_log_with_a_rule_for_each_code() {
    let project = Project::new(BROKEN);
    let log = |command: &str| -> Value {
        serde_json::from_str(&project.run(&format!("{command} --message-format sarif")).stdout)
            .unwrap()
    };
    let run = &log("check-targets")["runs"][0];
    assert_eq!(run["results"][0]["ruleId"], "unsupported-dependency");
    assert_eq!(run["results"][0]["locations"][0]["physicalLocation"]["region"]["startLine"], 8);
    assert_eq!(run["tool"]["driver"]["rules"].as_array().unwrap().len(), 2);
    assert!(run["tool"]["driver"]["rules"][0]["fullDescription"]["text"].is_string());
    let clean = log("prune-lock --allow unknown-target");
    assert_eq!(
        (&clean["version"], &clean["runs"][0]["results"]),
        (&"2.1.0".into(), &Value::Array(vec![]))
    );
}

#[test]
fn colour_follows_the_flag_then_cargos_variable() {
    let project = Project::new(BROKEN);
    project.run(CHECK).never_says("\x1b");
    project.run(&format!("{CHECK} --color always")).says("\x1b[");
    project.finish(project.command(CHECK).env("CARGO_TERM_COLOR", "always")).says("\x1b[");
}

#[test]
fn a_manifest_cannot_inject_an_escape_or_a_workflow_command() {
    let project = Project::new(BROKEN);
    let reason = r#"reason = "\u001b[2J\n::error::a\r::warning::b ##[error]c \u009b%0A""#;
    let table = format!(
        "dependencies.poller = {{ supported-targets = 'cfg(unix)', {reason} }}\n[dependencies]"
    );
    project.edit("Cargo.toml", "[dependencies]", &table);
    for format in ["human", "github", "json", "sarif"] {
        let run = project.run(&format!("{CHECK} --color always --message-format {format}"));
        run.exits(1)
            .says("[2J")
            .never_says("\x1b[2J")
            .never_says("\r")
            .never_says("\u{9b}")
            .never_says("##[");
        let commands = run
            .stdout
            .lines()
            .filter(|line| line.trim_start().starts_with("::") && !line.contains(":::"));
        assert_eq!(commands.count(), usize::from(format == "github"));
    }
}

#[test]
fn a_column_far_into_a_line_is_true() {
    let project = Project::new(&format!(
        "-- pkg app --\nsupported-targets = [{}3]",
        "'cfg(unix)', ".repeat(50)
    ));
    project.run("check-targets").exits(2).says("Cargo.toml:5:672\n");
}

#[test]
fn every_code_is_explained_and_every_command_has_an_example() {
    let project = Project::new("");
    let listing = project.run("explain");
    assert!(listing.stdout.lines().count() > 20);
    for code in listing.stdout.lines().map(|line| line.split(' ').next().unwrap()) {
        assert!(project.run(&format!("explain {code}")).stdout.lines().count() > 3, "{code}");
    }
    project.run("explain unknown-targt").exits(2).says("did you mean `unknown-target`?");

    let help = project.run("--help").stdout;
    let commands = help.split("Commands:\n").nth(1).unwrap().split("\n\n").next().unwrap();
    let names = commands.lines().filter_map(|line| line[2..].split(' ').next());
    for name in names.filter(|name| !["", "help"].contains(name)) {
        project
            .run(&format!("{name} --help"))
            .exits(0)
            .says("Example")
            .says(&format!("  cargo safe {name} "));
    }
}

#[test]
fn completions_cover_the_commands() {
    for shell in ["bash", "zsh", "fish", "powershell", "elvish"] {
        Project::new("")
            .run(&format!("completions {shell}"))
            .exits(0)
            .says("check-targets")
            .says("clippy");
    }
}
