//! Seeded random workspaces, held against the units that Cargo itself plans.
//! `CARGO_SAFE_SEEDS=1000` tries more of them, and `CARGO_SAFE_SEEDS=70..71` one alone.
#![cfg(unix)]

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Write as _;

use fastrand::Rng;
use serde_json::Value;

use crate::registry::Site;
use crate::support::{LINUX, MACOS, NIGHTLY, Project, Run, WASM, WINDOWS, seeds};

/// An error would start trials of advice, which take time and are not under test here.
const REPORT: &str = "--message-format json -W unsupported-dependency -W unsupported-host";
const MEMBERS: usize = 3;
const PACKAGES: usize = 16;
const FEATURES: [&str; 3] = ["default", "f", "g"];
const TABLES: [&str; 10] = [
    "target.'cfg(custom)'.",
    "target.'cfg(not(other))'.",
    "target.'cfg(target_feature = \"avx\")'.",
    "target.'cfg(target_feature = \"crt-static\")'.",
    "target.'cfg(unix)'.",
    "target.'cfg(windows)'.",
    "target.'cfg(not(target_os = \"linux\"))'.",
    "target.'cfg(any(target_arch = \"wasm32\", target_vendor = \"apple\"))'.",
    "target.'cfg(target_feature = \"sse2\")'.",
    "target.x86_64-unknown-linux-gnu.",
];

/// Lines of Cargo's config. Each sets a key of its own.
const CONFIG: [&str; 8] = [
    "build.rustflags = ['--cfg', 'custom']",
    "target.x86_64-unknown-linux-gnu.rustflags = '-C target-feature=+avx2'",
    "target.x86_64-pc-windows-msvc.rustflags = ['-Ctarget-feature=+crt-static', '--cfg=other']",
    "target.wasm32-unknown-unknown.rustflags = ['--cfg=other']",
    "target.'cfg(unix)'.rustflags = ['--cfg=other']",
    "target.'cfg(target_feature = \"sse2\")'.rustflags = ['--cfg=custom']",
    "target.'cfg(any(target_feature = \"avx\", custom))'.rustflags = ['--cfg=other']",
    "target.'cfg(other)'.rustflags = ['--cfg=custom']",
];

/// Packages `2n` and `2n + 1` beyond the members are two versions of one name.
fn identity(index: usize) -> (String, &'static str) {
    match index {
        12.. => {
            (format!("twin-{}", index / 2), if index.is_multiple_of(2) { "1.0.0" } else { "2.0.0" })
        }
        _ => (format!("p{index}"), "1.0.0"),
    }
}

fn folder(index: usize) -> String {
    format!("{}/p{index}", if index < MEMBERS { "../app" } else { "../outside" })
}

/// Tables for a member's binary, example, test and benchmark, each named `one`.
fn more_crates(project: &Project, index: usize, has_library: bool, random: &mut Rng) -> String {
    let mut tables = String::new();
    for kind in ["bin", "example", "test", "bench"] {
        if random.bool() || (kind == "bench" && !has_library) {
            project.write(&format!("{}/{kind}.rs", folder(index)), "");
            writeln!(tables, "[[{kind}]]\nname = 'one'\npath = '{kind}.rs'").unwrap();
            let keys = ["", "", "required-features = ['f']", "test = false", "bench = true"];
            writeln!(tables, "{}", random.choice(keys).unwrap()).unwrap();
        }
    }
    tables
}

fn write_package(project: &Project, index: usize, varies_crates: bool, random: &mut Rng) {
    let (name, version) = identity(index);
    let mut manifest =
        format!("[package]\nname = \"{name}\"\nversion = \"{version}\"\nedition = \"2021\"\n");
    if index >= MEMBERS {
        // So that check-targets names every package that it takes to be compiled.
        manifest += "metadata.safe.supported-targets = \"x86_64-unknown-haiku\"\n";
    }
    let has_script = random.f64() < 0.7;
    if has_script {
        writeln!(manifest, "links = \"native{index}\"").unwrap();
    }
    let has_library = index >= MEMBERS || !varies_crates || random.usize(..4) > 0;
    if has_library {
        writeln!(manifest, "[lib]\nproc-macro = {}", index > 0 && random.usize(..5) == 0).unwrap();
    }
    if index < MEMBERS && varies_crates {
        if has_library {
            writeln!(manifest, "test = {}\nbench = {}", random.bool(), random.bool()).unwrap();
        }
        manifest += &more_crates(project, index, has_library, random);
    }
    let mut tables: BTreeMap<String, BTreeMap<String, String>> = BTreeMap::new();
    let mut values: Vec<String> = vec!["f".into(), "g".into()];
    let mut optional: BTreeSet<String> = BTreeSet::new();
    for _ in 0..random.usize(2..8) {
        let kind = random.choice(["", "", "", "build-", "dev-"]).unwrap();
        // Only dev-dependencies of members may form cycles.
        let first = if kind == "dev-" && index < MEMBERS { 0 } else { index + 1 };
        let Some(other) = random.choice(first..PACKAGES).filter(|&other| other != index) else {
            continue;
        };
        // A member may have no library to depend on.
        if varies_crates && other < MEMBERS {
            continue;
        }
        let (package, _) = identity(other);
        let key =
            if other >= 12 || other % 3 == 0 { format!("as-{other}") } else { package.clone() };
        let mut line = format!("path = \"../{}\"", folder(other));
        if key != package {
            write!(line, ", package = \"{package}\"").unwrap();
        }
        if random.bool() {
            line += ", default-features = false";
        }
        if random.usize(..3) == 0 {
            write!(line, ", features = [\"{}\"]", random.choice(FEATURES).unwrap()).unwrap();
        }
        let table = if random.bool() { random.choice(TABLES).unwrap() } else { "" };
        let declarations = tables.entry(format!("{table}{kind}dependencies")).or_default();
        if declarations.contains_key(&key) {
            continue;
        }
        if kind != "dev-" && random.bool() {
            line += ", optional = true";
            optional.insert(key.clone());
        }
        values.push(format!("{key}/{}", random.choice(FEATURES).unwrap()));
        declarations.insert(key, line);
    }
    for key in optional {
        values.push(format!("{key}?/{}", random.choice(FEATURES).unwrap()));
        values.push(if random.bool() { format!("dep:{key}") } else { key });
    }
    for (table, declarations) in tables {
        writeln!(manifest, "[{table}]").unwrap();
        declarations
            .iter()
            .for_each(|(key, line)| writeln!(manifest, "{key} = {{ {line} }}").unwrap());
    }
    manifest += "[features]\n";
    for feature in FEATURES {
        let chosen: Vec<_> =
            values.iter().filter(|value| *value != feature && random.usize(..4) == 0).collect();
        writeln!(manifest, "{feature} = {chosen:?}").unwrap();
    }
    project.write(&format!("{}/Cargo.toml", folder(index)), manifest);
    for (file, chance) in [
        ("src/lib.rs", f64::from(has_library)),
        ("build.rs", f64::from(has_script)),
        ("tests/t.rs", 0.4),
    ] {
        if random.f64() < chance {
            project.write(&format!("{}/{file}", folder(index)), "");
        }
    }
}

/// Rustflags, tables, replaced build scripts, and the nightly ways to unify features.
fn config(random: &mut Rng) -> String {
    let mut lines: Vec<String> = Vec::new();
    lines.extend(CONFIG.iter().filter(|_| random.usize(..4) == 0).map(|line| line.to_string()));
    for index in 0..PACKAGES {
        for triple in [LINUX, WINDOWS, MACOS, WASM].iter().filter(|_| random.usize(..8) == 0) {
            lines.push(format!("target.{triple}.native{index}.rustc-link-lib = []"));
        }
    }
    if let Some(kind) = ["workspace", "package"].get(random.usize(..8)) {
        lines.push("unstable.feature-unification = true".to_owned());
        lines.push(format!("resolver.feature-unification = '{kind}'"));
    }
    if random.usize(..8) == 0 {
        lines.push("unstable.target-applies-to-host = true".to_owned());
        lines.push("target-applies-to-host = false".to_owned());
    }
    lines.join("\n")
}

/// From a member's folder, resolver 1 gives that member the feature flags.
fn manifest_flag(random: &mut Rng) -> &'static str {
    random.choice(["", "", "--manifest-path p0/Cargo.toml"]).unwrap()
}

fn workspace(varies_crates: bool, random: &mut Rng) -> Site {
    let site = Site::new("");
    let project = &site.project;
    let resolver = random.choice(["1", "2", "3"]).unwrap();
    project.write(
        "Cargo.toml",
        format!("[workspace]\nmembers = [\"p*\"]\nresolver = \"{resolver}\"\n"),
    );
    (0..PACKAGES).for_each(|index| write_package(project, index, varies_crates, random));
    project.cargo("generate-lockfile").exits(0);
    project.write(".cargo/config.toml", config(random));
    site
}

/// Runs once more with a locked crate that is not downloaded, so that Cargo cannot describe the whole
/// graph. The run may refuse, if it says which crate it needs.
fn without_other_platforms(site: &Site, arguments: &str) -> Option<Run> {
    site.publish("faraway@1.0.0", "", &[]).commit("index");
    let table = "[target.'cfg(target_os = \"hermit\")'.dependencies]\nfaraway = { version = '1', registry = 'local' }";
    site.project.edit("p0/Cargo.toml", "[features]", &format!("{table}\n[features]"));
    site.cargo("generate-lockfile").exits(0);
    let mut command = site.command(&format!("{arguments} --frozen"));
    let run = site.project.finish(command.env(NIGHTLY.0, NIGHTLY.1));
    let refuses = [" may need ", "under resolver 1, "].iter().any(|it| run.stderr.contains(it));
    (!(refuses && run.code == Some(2))).then_some(run)
}

/// The name and the target, or `None` for the host, of each unit of `cargo build ARGUMENTS`.
fn planned(project: &Project, host: &str, arguments: &str) -> BTreeSet<(String, Option<String>)> {
    units(&unit_graph(project, host, &format!("build {arguments}")))
}

fn unit_graph(project: &Project, host: &str, arguments: &str) -> Run {
    // Cargo learns its host from rustc alone.
    let rustc = project.script(
        "../rustc",
        &format!(
            r#"unset RUSTC_BOOTSTRAP
            case " $* " in
              *" -vV "*) rustc -vV | sed 's/^host: .*/host: {host}/' ;;
              *" --target"*) exec rustc "$@" ;;
              *) exec rustc "$@" --target {host} ;;
            esac"#
        ),
    );
    let mut cargo = project.program(env!("CARGO"));
    cargo.args(arguments.split_whitespace()).args(["-Zunstable-options", "--unit-graph"]);
    project.finish(cargo.env("RUSTC", rustc).env("RUSTC_BOOTSTRAP", "1"))
}

fn units(run: &Run) -> BTreeSet<(String, Option<String>)> {
    let graph: Value = serde_json::from_str(&run.exits(0).stdout).unwrap();
    let unit = |unit: &Value| {
        let folder = unit["pkg_id"].as_str().unwrap().split('#').next().unwrap();
        let (name, version) = identity(folder.rsplit_once("/p").unwrap().1.parse().unwrap());
        (format!("{name} {version}"), unit["platform"].as_str().map(str::to_owned))
    };
    let is_library = |unit: &&Value| unit["target"]["kind"][0] != "custom-build";
    graph["units"].as_array().unwrap().iter().filter(is_library).map(unit).collect()
}

fn feature_flags(random: &mut Rng) -> &'static str {
    random
        .choice([
            "--all-features",
            "--features default",
            "--no-default-features",
            "--no-default-features --features g",
        ])
        .unwrap()
}

#[test]
fn a_view_holds_exactly_what_cargo_plans() {
    let mut filtered = 0;
    for seed in seeds(24) {
        let mut random = Rng::with_seed(seed);
        let site = workspace(false, &mut random);
        let project = &site.project;
        let host = random.choice([LINUX, WINDOWS, MACOS]).unwrap();
        let count = random.usize(1..3);
        let targets = random.choose_multiple([LINUX, WINDOWS, MACOS, WASM], count);
        let members =
            random.choice(["--workspace", "--workspace", "-p p0", "-p p1 -p p2"]).unwrap();
        let native =
            format!("{members} {} {}", feature_flags(&mut random), manifest_flag(&mut random));
        let flags = format!("--target {} {native}", targets.join(" --target "));
        let (ours, theirs) = if random.bool() { ("", "--all-targets") } else { ("--no-dev", "") };

        let arguments = format!("prune-lock --output - --host {host} {flags} {ours}");
        let kept = |run: Run| -> BTreeSet<String> {
            let view: cargo_lock::Lockfile = run.exits(0).stdout.parse().unwrap();
            view.packages.iter().map(|one| format!("{} {}", one.name, one.version)).collect()
        };
        let mut graphs = vec![unit_graph(project, host, &format!("build {flags} {theirs}"))];
        // A view also covers the build without `--target`, in which the rustflags reach further.
        if targets.contains(&host) {
            graphs.push(unit_graph(project, host, &format!("build {native} {theirs}")));
        }
        // On a rare workspace, Cargo's own feature resolver panics, and so has no answer.
        if graphs.iter().any(|graph| graph.stderr.contains("did not find features for")) {
            continue;
        }
        let wanted: BTreeSet<String> =
            graphs.iter().flat_map(units).map(|(name, _)| name).collect();
        assert_eq!(kept(project.run_with(NIGHTLY, &arguments)), wanted, "seed {seed}: {arguments}");
        if let Some(run) = without_other_platforms(&site, &arguments) {
            assert_eq!(kept(run), wanted, "seed {seed}, filtered: {arguments}");
            filtered += 1;
        }
    }
    eprintln!("{filtered} views did without the crates of other platforms");
    assert!(filtered > 0 || seeds(24).count() < 24);
}

#[test]
fn a_check_covers_exactly_what_cargo_plans_for_each_target() {
    for seed in seeds(24) {
        let mut random = Rng::with_seed(seed + (1 << 32));
        let site = workspace(false, &mut random);
        let project = &site.project;
        let host = random.choice([LINUX, WINDOWS]).unwrap();
        let (member, features) = (random.usize(..MEMBERS), feature_flags(&mut random));
        let flags = format!("-p p{member} {features} {}", manifest_flag(&mut random));
        let (ours, theirs) = if random.bool() { ("", "--all-targets") } else { ("--no-dev", "") };

        let arguments = format!(
            "check-targets --target {MACOS} --target {WASM} --host {host} {flags} {ours} {REPORT}"
        );
        let run = project.run_with(NIGHTLY, &arguments);
        let units = [MACOS, WASM]
            .map(|target| planned(project, host, &format!("--target {target} {flags} {theirs}")));
        let wanted = outside(units.into_iter().flatten());
        assert_eq!(found(&run), wanted, "seed {seed}: {arguments}");
        if let Some(run) = without_other_platforms(&site, &arguments) {
            assert_eq!(found(&run), wanted, "seed {seed}, filtered: {arguments}\n{}", run.stderr);
        }
    }
}

#[test]
fn a_check_selects_the_crates_that_cargo_check_selects() {
    const SELECTIONS: [&str; 13] = [
        "--lib",
        "--bins",
        "--bin one",
        "--tests",
        "--test one",
        "--examples",
        "--example o*",
        "--benches",
        "--bench one",
        "--all-targets",
        "--lib --examples",
        "--profile test",
        "--bins --release",
    ];
    for seed in seeds(24) {
        let mut random = Rng::with_seed(seed + (2 << 32));
        let site = workspace(true, &mut random);
        let project = &site.project;
        let (member, features) = (random.usize(..MEMBERS), feature_flags(&mut random));
        let selection = random.choice(SELECTIONS).unwrap();
        let flags = format!("--target {MACOS} -p p{member} {features} {selection}");

        let arguments = format!("check-targets --host {LINUX} {flags} {REPORT}");
        let run = project.run_with(NIGHTLY, &arguments);
        let graph = unit_graph(project, LINUX, &format!("check {flags}"));
        let context = format!("seed {seed}: {flags}\n{}{}", run.stderr, graph.stderr);
        let builds_something = graph.code == Some(0) && !units(&graph).is_empty();
        assert_eq!(run.code != Some(2), builds_something, "{context}");
        if builds_something {
            assert_eq!(found(&run), outside(units(&graph).into_iter()), "{context}");
        }
    }
}

/// Each package that a check names, with the target, or `None` for the host.
fn found(run: &Run) -> BTreeSet<(String, Option<String>)> {
    let mut found: BTreeSet<(String, Option<String>)> = BTreeSet::new();
    for finding in ["unsupported-dependency", "unsupported-host"]
        .iter()
        .flat_map(|code| run.findings(&format!("code={code}")))
    {
        let name = finding["dependency"].as_str().unwrap();
        for target in finding["targets"].as_array().unwrap() {
            let on_target = finding["code"] == "unsupported-dependency";
            found.insert((name.to_owned(), on_target.then(|| target.as_str().unwrap().to_owned())));
        }
    }
    found
}

/// The units that are no members, by their names alone.
fn outside(
    units: impl Iterator<Item = (String, Option<String>)>,
) -> BTreeSet<(String, Option<String>)> {
    let is_outside = |name: &str| (0..MEMBERS).all(|member| identity(member).0 != name);
    let named = units.map(|(name, target)| (name.split(' ').next().unwrap().to_owned(), target));
    named.filter(|(name, _)| is_outside(name)).collect()
}
