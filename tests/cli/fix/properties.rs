//! Seeded random workspaces: after `--fix`, no build that passed fails, and a second run changes nothing.

use std::collections::BTreeSet;
use std::path::PathBuf;

use fastrand::Rng;

use crate::support::{LINUX, Project, WASM, WINDOWS, seeds};

const LIBRARIES: usize = 3;
const MEMBERS: [&str; 2] = ["one", "two"];
/// None is true of this machine, so that the real compiler can judge the build for it.
const ELSEWHERE: [&str; 3] = ["windows", "target_arch = \"wasm32\"", "not(unix)"];
/// One with no standard library here fails before and after.
const TARGETS: [&str; 3] = [LINUX, WINDOWS, WASM];

fn library(index: usize, random: &mut Rng) -> String {
    let place = random.choice(ELSEWHERE).unwrap();
    let limit = random.choice([
        format!("all({place}, feature = \"a\")"),
        format!("all({place}, any(feature = \"a\", feature = \"b\"))"),
        format!("all({place}, not(feature = \"c\"))"),
        place.to_owned(),
        format!("all({place}, feature = \"b\")"),
        "any()".to_owned(),
    ]);
    format!(
        "-- pkg lib{index} --\n[features]\ndefault = [{}]\nall = ['a', 'b']\na = []\nb = []\nc = []\n\
         -- file lib{index}/src/lib.rs --\n#[cfg({})]\ncompile_error!(\"no\");\npub struct Thing;\n\
         #[cfg(feature = \"a\")]\npub fn a() {{}}\n#[cfg(feature = \"a\")]\nimpl Thing {{ pub fn a(&self) {{}} }}\n",
        random.choice(["", "'a'", "'all'"]).unwrap(),
        limit.unwrap(),
    )
}

/// Hands out each library's type, so that a member can call its method and never name its crate.
fn middle() -> String {
    let lines = |line: fn(usize) -> String| String::from_iter((0..LIBRARIES).map(line));
    format!(
        "-- pkg mid --\n[dependencies]\n{}-- file mid/src/lib.rs --\n{}",
        lines(|at| format!("@lib{at} default-features = false, optional = true\n")),
        lines(|at| format!("#[cfg(feature = \"lib{at}\")] pub use lib{at}::Thing as Thing{at};\n")),
    )
}

fn member(name: &str, random: &mut Rng) -> String {
    let lists = [&TARGETS[..], &TARGETS[..2], &TARGETS[1..], &[LINUX, WASM], &[]];
    let mut manifest = match random.choice(lists).unwrap() {
        [] => String::new(),
        targets => format!("metadata.safe.supported-targets = {targets:?}\n"),
    };
    manifest += "[dependencies]\n";
    let (mut source, mut through_mid) = (String::new(), Vec::new());
    for index in 0..LIBRARIES {
        let features = random.choice(["", "'a'", "'all'", "'a', 'b'"]).unwrap();
        manifest += &match random.bool() {
            true => format!("lib{index} = {{ workspace = true, features = [{features}] }}\n"),
            false => format!("@lib{index} features = [{features}]\n"),
        };
        // Reading sees the function, and not the method.
        let uses = [
            "",
            "let _ = LIB::Thing;",
            "LIB::a();",
            "LIB::Thing.a();",
            "mid::THING.a();",
            "mid::THING.a();",
        ];
        let used = uses[random.usize(..if features.is_empty() { 2 } else { uses.len() })];
        through_mid.extend(used.contains("mid").then(|| format!("lib{index}")));
        let gate = random.choice(["", "#[cfg(unix)]", "#[cfg(unix)]"]).unwrap();
        let used =
            used.replace("LIB", &format!("lib{index}")).replace("THING", &format!("Thing{index}"));
        source += &format!("{gate} pub fn f{index}() {{ {used} }}\n");
    }
    manifest += &format!("@mid features = {through_mid:?}\n");
    if name == MEMBERS[1] && random.bool() {
        manifest += &format!("@{}\n", MEMBERS[0]);
    }
    format!("-- pkg app/{name} --\n{manifest}-- file app/{name}/src/lib.rs --\n{source}")
}

/// The members and targets for which the real compiler passes.
fn passing_builds(project: &Project) -> BTreeSet<(&'static str, &'static str)> {
    let builds = MEMBERS.into_iter().flat_map(|member| TARGETS.map(|target| (member, target)));
    let passes = |(member, target): &(&str, &str)| {
        let flag = if *target == LINUX { String::new() } else { format!("--target {target}") };
        let mut cargo = project.program(env!("CARGO"));
        if let Some(folder) = std::env::var_os("CARGO_SAFE_TEST_RUST_SRC") {
            cargo.env("RUSTC", PathBuf::from(folder).join("rustc"));
        }
        cargo.args(format!("check --locked -p {member} {flag}").split_whitespace());
        project.finish(&mut cargo).code == Some(0)
    };
    builds.filter(passes).collect()
}

fn failing_builds(project: &Project) -> BTreeSet<String> {
    let errors = project
        .json(&format!("check-targets --target {}", TARGETS.join(" --target ")))
        .findings("level=error");
    let builds = errors.iter().flat_map(|error| {
        error["targets"]
            .as_array()
            .unwrap()
            .iter()
            .map(|target| format!("{} {target}", error["package"]))
    });
    builds.collect()
}

#[test]
fn fix_breaks_no_build_and_has_nothing_left_to_do() {
    let mut cured = 0;
    for seed in seeds(40) {
        let random = &mut Rng::with_seed(seed);
        let resolver = random.choice([1, 2, 2]).unwrap();
        let check = random.choice([&[][..], &[WINDOWS], &[WASM], &[WINDOWS, WASM]]).unwrap();
        let check = String::from_iter(check.iter().map(|target| format!(" --target {target}")));
        let shared: String =
            (0..LIBRARIES).map(|index| format!("lib{index}.path = '../lib{index}'\n")).collect();
        let mut layout = format!(
            "-- file app/Cargo.toml --\n[workspace]\nmembers = {MEMBERS:?}\nresolver = '{resolver}'\n[workspace.dependencies]\n{shared}"
        );
        layout.extend((0..LIBRARIES).map(|index| library(index, random)));
        layout += &middle();
        layout.extend(MEMBERS.map(|name| member(name, random)));
        let project = Project::new(&layout);
        let files = || {
            ["Cargo.toml", "Cargo.lock", "one/Cargo.toml", "two/Cargo.toml"]
                .map(|it| project.read(it))
        };

        let (before, unwritten) = (failing_builds(&project), files());
        let passing = passing_builds(&project);
        assert!(MEMBERS.iter().all(|member| passing.contains(&(member, LINUX))), "{layout}");
        let fixed = project.json(&format!("check-targets --fix {check}"));
        let (written, story) = (files(), format!("seed {seed}{check}\n{layout}\n{}", fixed.stdout));
        if written == unwritten {
            continue;
        }
        cured += 1;
        assert!(failing_builds(&project).is_subset(&before), "{story}");
        assert!(passing_builds(&project).is_superset(&passing), "{story}");
        project.run(&format!("check-targets --fix {check}")).says("changed nothing");
        assert_eq!(files(), written, "{story}");
    }
    println!("`--fix` changed {cured} workspaces");
    assert!(cured > 0);
}
