//! Seeded random workspaces: after `--fix`, no build that passed fails, and a second run changes nothing.

use std::collections::BTreeSet;

use fastrand::Rng;

use crate::support::{LINUX, Project, WASM, WINDOWS, seeds};

const LIBRARIES: usize = 3;
const MEMBERS: [&str; 2] = ["one", "two"];
/// None is true of this machine, so that the real compiler can judge the build for it.
const ELSEWHERE: [&str; 3] = ["windows", "target_arch = \"wasm32\"", "not(unix)"];

fn library(index: usize, random: &mut Rng) -> String {
    let place = random.choice(ELSEWHERE).unwrap();
    let limit = random.choice([
        format!("all({place}, feature = \"a\")"),
        format!("all({place}, any(feature = \"a\", feature = \"b\"))"),
        format!("all({place}, not(feature = \"c\"))"),
        place.to_owned(),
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

fn member(name: &str, random: &mut Rng) -> String {
    let others = [WINDOWS, WASM, &format!("{WINDOWS}', '{WASM}")].map(str::to_owned);
    let mut manifest = format!(
        "metadata.safe.supported-targets = ['{LINUX}', '{}']\n[dependencies]\n",
        random.choice(others).unwrap()
    );
    let mut source = String::new();
    for index in 0..LIBRARIES {
        let features = random.choice(["", "'a'", "'all'", "'a', 'b'"]).unwrap();
        manifest += &match random.bool() {
            true => format!("lib{index} = {{ workspace = true, features = [{features}] }}\n"),
            false => format!("@lib{index} features = [{features}]\n"),
        };
        // Reading sees the function, and not the method.
        let uses = ["", "let _ = LIB::Thing;", "LIB::a();", "LIB::Thing.a();"];
        let used = uses[random.usize(..if features.is_empty() { 2 } else { 4 })];
        let gate = random.choice(["", "#[cfg(unix)]", "#[cfg(unix)]"]).unwrap();
        source += &format!(
            "{gate} pub fn f{index}() {{ {} }}\n",
            used.replace("LIB", &format!("lib{index}"))
        );
    }
    format!("-- pkg app/{name} --\n{manifest}-- file app/{name}/src/lib.rs --\n{source}")
}

fn failing_builds(project: &Project) -> BTreeSet<String> {
    let errors = project.json("check-targets").findings("level=error");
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
    for seed in seeds(4) {
        let random = &mut Rng::with_seed(seed);
        let shared: String =
            (0..LIBRARIES).map(|index| format!("lib{index}.path = '../lib{index}'\n")).collect();
        let mut layout = format!(
            "-- file app/Cargo.toml --\n[workspace]\nmembers = {MEMBERS:?}\nresolver = '2'\n[workspace.dependencies]\n{shared}"
        );
        layout.extend((0..LIBRARIES).map(|index| library(index, random)));
        layout.extend(MEMBERS.map(|name| member(name, random)));
        let project = Project::new(&layout);
        let files = || {
            ["Cargo.toml", "Cargo.lock", "one/Cargo.toml", "two/Cargo.toml"]
                .map(|it| project.read(it))
        };

        let before = failing_builds(&project);
        let fixed = project.json("check-targets --fix");
        cured += fixed.lines("fixed").len();
        let (after, written) = (failing_builds(&project), files());
        assert!(after.is_subset(&before), "seed {seed}\n{layout}\n{}", fixed.stdout);
        for member in MEMBERS {
            let run = project.cargo(&format!("check --locked -p {member}"));
            assert_eq!(run.code, Some(0), "seed {seed}\n{layout}\n{}{}", fixed.stdout, run.stderr);
        }
        project.run("check-targets --fix").says("changed nothing");
        assert_eq!(files(), written, "seed {seed}\n{layout}");
    }
    assert!(cured > 0);
}
