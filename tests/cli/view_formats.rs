//! `prune-lock --format`, and the `kept` lines.

use serde_json::{Value, json};

use crate::registry::Site;
use crate::support::{LINUX, Project, WINDOWS};

const APP: &str = r#"
-- pkg app --
license = "MIT"
[dependencies]
@codec
@derive
[build-dependencies]
@stamper
[dev-dependencies]
@prober
@codec features = ["trace"]
[target.'cfg(windows)'.dependencies]
@panes
@stamper
-- file app/build.rs --
fn main() {}
-- pkg codec --
license = "MIT/Apache-2.0"
[features]
trace = ["dep:tracer"]
wide = []
[dependencies]
@tracer optional = true
-- pkg derive --
license = "ask us"
[lib]
proc-macro = true
-- pkg stamper --
license-file = "TERMS"
-- pkg prober --
-- pkg tracer --
-- pkg panes --"#;

fn for_linux(flags: &str) -> String {
    format!("prune-lock --target {LINUX} {flags}")
}

fn view(project: &Project, flags: &str) -> Value {
    project.run(&for_linux(flags)).exits(0).stdout.parse().unwrap()
}

pub fn named<'a>(list: &'a Value, name: &str) -> &'a Value {
    list.as_array().unwrap().iter().find(|it| it["name"] == name).unwrap_or(&Value::Null)
}

#[test]
fn what_stays_has_a_role_and_a_licence() {
    let kept = Project::new(APP).json(&for_linux("")).lines("kept");
    let kept: Vec<Value> =
        kept.iter().map(|it| json!([it["package"], it["role"], it["license"]])).collect();
    let wanted = json!([
        ["app", "shipped", "MIT"],
        ["codec", "shipped", "MIT OR Apache-2.0"],
        ["derive", "build", "ask us"],
        ["prober", "dev", null],
        ["stamper", "build", null],
        ["tracer", "dev", null],
    ]);
    assert_eq!(Value::from(kept), wanted);
}

#[test]
fn metadata_has_only_the_packages_features_and_edges_that_builds_use() {
    let view = view(&Project::new(APP), "--no-dev --format metadata");
    let metadata: cargo_metadata::Metadata = serde_json::from_value(view).unwrap();
    let describe = |node: &cargo_metadata::Node| {
        let edges = node.deps.iter().flat_map(|edge| {
            edge.dep_kinds.iter().map(|it| format!(" {}:{}", metadata[&edge.pkg].name, it.kind))
        });
        assert_eq!(node.dependencies.len(), node.deps.len());
        format!("{}{}{}", metadata[&node.id].name, node.features.len(), edges.collect::<String>())
    };
    let nodes: Vec<String> =
        metadata.resolve.as_ref().unwrap().nodes.iter().map(describe).collect();
    assert_eq!(
        nodes,
        ["app0 codec:normal derive:normal stamper:build", "codec0", "derive0", "stamper0"]
    );
    assert_eq!(metadata.packages.len(), nodes.len());
}

#[test]
fn a_bill_of_materials_tells_what_ships_and_is_the_same_in_any_folder() {
    let (project, flags) = (Project::new(APP), "--format cyclonedx");
    assert_eq!(
        project.run(&for_linux(flags)).stdout,
        Project::new(APP).run(&for_linux(flags)).stdout
    );
    let bill = view(&project, flags);
    let component = |name: &str| named(&bill["components"], name);
    assert_eq!(
        ["codec", "derive", "tracer"].map(|it| &component(it)["scope"]),
        ["required", "excluded", "excluded"]
    );
    assert_eq!(component("panes"), &Value::Null);
    assert_eq!(component("codec")["licenses"], json!([{ "expression": "MIT OR Apache-2.0" }]));
    assert_eq!(component("derive")["licenses"], json!([{ "license": { "name": "ask us" } }]));
    assert_eq!(
        named(&component("stamper")["properties"], "cargo-safe:license-file")["value"],
        "TERMS"
    );
    let codec = "pkg:cargo/codec@0.1.0?download_url=file:%2F%2F..%2Fcodec";
    let edges = json!({ "ref": codec, "dependsOn": [component("tracer")["purl"]] });
    assert!(bill["dependencies"].as_array().unwrap().contains(&edges), "{bill:#}");
}

#[test]
fn a_committed_view_is_compared_by_what_it_says() {
    for format in ["metadata", "cyclonedx"] {
        let (first, project) = (Project::new(APP), Project::new(APP));
        let flags = for_linux(&format!("--format {format} --output view.json"));
        first.run(&flags).exits(0);
        project.write("view.json", first.read("view.json").replace('\n', "\r\n"));
        project.write("Cargo.lock", first.read("Cargo.lock"));
        project.run(&format!("{flags} --check")).exits(0);
        project
            .run(&format!("{flags} --check --no-dev"))
            .exits(1)
            .says("no longer needed: prober v0.1.0");
        project.edit("../codec/Cargo.toml", "MIT/", "ISC/");
        project.run(&format!("{flags} --check")).exits(1).says("changed: codec v0.1.0");
        project.write("view.json", "{}");
        project.run(&format!("{flags} --check")).exits(1).says("not in the format");
        project.write("view.json", "{");
        project.run(&format!("{flags} --check")).exits(2).says("view.json` is not JSON");
    }
}

#[test]
#[cfg(unix)]
fn other_sources_are_in_the_purl_and_their_credentials_are_nowhere() {
    let site = Site::new(
        "-- pkg app --\n[dependencies]\nnear = { version = '1', registry = 'local' }\n\
         remote = { git = 'https://kim:s3cret@example.invalid/remote' }\n-- pkg remote --",
    );
    site.publish("near@1.0.0+c.2", "", &[]).commit("index");
    site.commit("remote");
    let run = |flags: &str| {
        let mut command = site.project.command(&for_linux(flags));
        command
            .env("CARGO_HOME", site.project.app().join("../home"))
            .env_remove("CARGO_NET_OFFLINE");
        command.env("CARGO_NET_GIT_FETCH_WITH_CLI", "true").env("GIT_CONFIG_COUNT", "1");
        command.env("GIT_CONFIG_KEY_0", format!("url.{}.insteadOf", site.url("remote")));
        command.env("GIT_CONFIG_VALUE_0", "https://kim:s3cret@example.invalid/remote");
        site.project.finish(command.arg("--quiet"))
    };
    for flags in ["--format metadata", "--format cyclonedx", "--message-format json", "-o -"] {
        run(flags).exits(0).says("example.invalid").never_says("s3cret");
    }
    let bill: Value = run("--format cyclonedx").stdout.parse().unwrap();
    let purl = |name: &str| named(&bill["components"], name)["purl"].as_str().unwrap();
    assert!(purl("remote").starts_with(
        "pkg:cargo/remote@0.1.0?vcs_url=git%2Bhttps:%2F%2Fexample.invalid%2Fremote%40"
    ));
    assert!(purl("near").starts_with("pkg:cargo/near@1.0.0%2Bc.2?repository_url=file:"));
    assert_eq!(
        named(&bill["components"], "near")["hashes"][0]["content"].as_str().unwrap().len(),
        64
    );
}

#[test]
fn explain_names_a_condition_however_long() {
    let condition = r#"cfg(all(target_arch = "x86_64", target_env = "gnu", not(target_abi = "llvm"), not(link_directly)))"#;
    let project = Project::new(&format!(
        "-- pkg app --\n[target.'{condition}'.dependencies]\n@imports\n-- pkg imports --"
    ));
    project.run(&for_linux("--explain imports")).says(condition);
}

#[test]
fn a_reason_holds_for_the_targets_that_were_asked_for() {
    let project = Project::new(
        "-- pkg app --\n[target.'cfg(unix)'.dependencies]\n@terminal\n[build-dependencies]\n@stamper
        -- file app/build.rs --\nfn main() {}
        -- pkg terminal --\n[target.'cfg(windows)'.dependencies]\n@keys
        -- pkg stamper --\n[target.'cfg(windows)'.dependencies]\n@clock
        -- pkg keys --\n-- pkg clock --",
    );
    project.run(&for_linux("")).says("`terminal` needs it only for cfg(windows)\n");
    project
        .run(&for_linux(&format!("--target {WINDOWS} --host {LINUX}")))
        .says("`terminal` needs it only for cfg(windows), but `app` needs `terminal` only for cfg(unix)")
        .says("`stamper` needs it only for cfg(windows), and `stamper` is built only for the host");
}

#[test]
#[ignore = "needs cargo-deny"]
fn cargo_deny_sees_the_views_crates_and_no_others() {
    let project = Project::new(APP);
    project.run(&for_linux("--no-dev --format metadata --output view.json")).exits(0);
    project.write("deny.toml", "bans.deny = ['panes', 'tracer', 'prober']");
    project.cargo("deny check bans").says("'panes = 0.1.0' is explicitly banned");
    project.cargo("deny check --metadata-path view.json bans").exits(0);
    project.write("deny.toml", "bans.deny = ['stamper']");
    project
        .cargo("deny check --metadata-path view.json bans")
        .says("'stamper = 0.1.0' is explicitly banned");
}

/// The root package is a library, and the programs are members that use it.
const PROGRAMS: &str = r#"
-- pkg app --
[workspace]
members = ["tool", "other"]
exclude = ["../strict", "../prober", "../extra"]
-- pkg app/tool --
[[bin]]
name = "tool"
[[bin]]
name = "gated"
path = "src/main.rs"
required-features = ["extra"]
[dependencies]
@app
@strict
@extra optional = true
[dev-dependencies]
@prober
-- file app/tool/src/main.rs --
fn main() {}
-- pkg app/other --
metadata.safe.supported-targets = 'cfg(unix)'
-- file app/other/src/main.rs --
fn main() {}
-- pkg strict --
-- pkg prober --
-- pkg extra --"#;

#[test]
fn metadata_is_rooted_at_what_was_selected() {
    let project = Project::new(PROGRAMS);
    for (flags, wanted) in [
        ("-p tool", "tool / tool / app tool"),
        ("--bin tool", "tool / tool / app tool"),
        ("-p app --manifest-path tool/Cargo.toml", "app / app / app"),
        ("-p tool -p other", " / other tool / app other tool"),
        ("", " / app other tool / app other tool"),
    ] {
        let view = view(&project, &format!("--format metadata {flags}"));
        let all: cargo_metadata::Metadata = serde_json::from_value(view).unwrap();
        let root = all.resolve.as_ref().unwrap().root.as_slice();
        let names = [root, &all.workspace_default_members, &all.workspace_members].map(|ids| {
            let mut names: Vec<&str> = ids.iter().map(|id| all[id].name.as_str()).collect();
            names.sort_unstable();
            names.join(" ")
        });
        assert_eq!(names.join(" / "), wanted, "{flags}");
    }
    let write = for_linux("-p tool --format metadata --output view.json");
    project.run(&write).exits(0);
    project.edit("view.json", r#""root":"#, r#""root":null,"was":"#);
    project.run(&format!("{write} --check")).exits(1);
}

#[test]
fn a_view_of_a_binary_has_what_that_needs_or_is_refused() {
    let project = Project::new(PROGRAMS);
    let run = |flags: &str| project.run(&for_linux(&format!("-o - {flags}")));
    run("--bin tool").keeps("app extra strict tool").says("a member that has no such binary");
    run("--bin tool --features default").keeps("app strict tool");
    run("--bin 'o*'").keeps("other");
    run("--bin toll").exits(2).says("did you mean `tool`");
    run("--bin gated --features default").exits(2).says("--features extra");
    let foreign = project.run("prune-lock --bin tool --bin other --target x86_64-pc-windows-msvc");
    foreign.exits(1).says("`other` does not support");
    assert_eq!(
        view(&project, "--bin tool --format cyclonedx")["metadata"]["component"]["name"],
        "tool"
    );
}

#[test]
#[ignore = "needs cargo-deny"]
fn cargo_deny_sees_the_crates_of_every_selected_member() {
    let project = Project::new(PROGRAMS);
    project.write("deny.toml", "bans.deny = ['strict', 'extra', 'other']");
    for (flags, banned) in [
        ("-p tool", "extra strict"),
        ("--bin tool --features default", "strict"),
        ("-p tool -p other", "extra other strict"),
        ("", "extra other strict"),
        ("-p app", ""),
    ] {
        project.run(&for_linux(&format!("{flags} --format metadata --output view.json"))).exits(0);
        let run = project.cargo("deny check --metadata-path view.json bans");
        let mut seen = vec!["extra", "other", "strict"];
        seen.retain(|name| run.stderr.contains(&format!("'{name} = 0.1.0' is explicitly banned")));
        assert_eq!(
            (seen.join(" ").as_str(), run.code == Some(0)),
            (banned, banned.is_empty()),
            "{flags}"
        );
    }
}
