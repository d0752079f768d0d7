//! Sharing builds must change nothing: each member gets what its whole build gives when read alone.

use std::collections::BTreeSet;
use std::fmt::Write as _;

use fastrand::Rng;

use super::{reading, sharing};
use crate::project::fixture::{Fixture, SHELL};
use crate::project::graph::{SureBuild, Surely};
use crate::project::platform::VariantId;
use crate::targets::check::builds::BuildPlanner;
use crate::targets::source::{AnalysisPlan, BuildFindings};

const LIBRARIES: usize = 10;
const MEMBERS: usize = 24;
const TABLES: [&str; 5] = [
    "dependencies",
    "target.'cfg(unix)'.dependencies",
    "target.'cfg(windows)'.dependencies",
    "build-dependencies",
    "dev-dependencies",
];
const SOURCES: [&str; 10] = [
    "pub struct NeedsStd;",
    "pub struct NeedsStd;",
    "pub struct NeedsStd;",
    "#![no_std]",
    "#![no_std]",
    "#![cfg(unix)]",
    "pub use std::os::unix::io::RawFd;",
    "#[cfg(feature = \"extra\")] pub use std::os::windows::io::RawHandle;",
    "#[cfg(all(windows, not(feature = \"extra\")))] compile_error!(\"choose\");",
    "pub fn now() { std::time::Instant::now(); }",
];

/// Each package may use those after it. Few turn a feature on, so that many members agree.
fn workspace(random: &mut Rng) -> String {
    let folder = |at: usize| format!("{}p{at}", if at < MEMBERS { "app/" } else { "" });
    let resolver = random.usize(1..=2);
    let mut text = format!(
        "-- file app/Cargo.toml --\nworkspace = {{ members = ['p*'], resolver = '{resolver}' }}\n"
    );
    for at in 0..MEMBERS + LIBRARIES {
        writeln!(text, "-- pkg {} --", folder(at)).unwrap();
        let mut later: Vec<usize> = (at + 1..MEMBERS + LIBRARIES).collect();
        later.retain(|&it| it >= MEMBERS || random.u8(..8) == 0);
        // Some libraries are reached only through others, which may hide their failures.
        later.retain(|&it| at >= MEMBERS || it < MEMBERS + LIBRARIES / 2);
        random.shuffle(&mut later);
        let mut extra = String::new();
        for (table, used) in TABLES.into_iter().zip(later) {
            let how = match random.u8(..24) {
                0..12 => continue,
                12 => "features = ['extra']",
                13..16 if table != "dev-dependencies" => {
                    write!(extra, "'dep:p{used}',").unwrap();
                    "optional = true"
                }
                _ => "",
            };
            writeln!(text, "[{table}]\n@p{used} {how}").unwrap();
        }
        writeln!(text, "[features]\nextra = [{extra}]").unwrap();
        for (file, odds) in [("src/lib.rs", 1), ("src/main.rs", 4)] {
            if random.u8(..odds) == 0 {
                let source = SOURCES[random.usize(..SOURCES.len())];
                writeln!(text, "-- file {}/{file} --\n{source}", folder(at)).unwrap();
            }
        }
        if random.bool() {
            writeln!(text, "-- file {}/build.rs --\nfn main() {{}}", folder(at)).unwrap();
        }
    }
    text
}

/// All that a finding is made from, the ways to its package too.
fn describe(build: &SureBuild, found: &BuildFindings) -> BTreeSet<String> {
    let failures = found.failures.iter().map(|it| (it.unit, it.krate, &it.targets, &it.what.place));
    let emptied = found.emptied.iter().map(|it| (it.unit, it.krate, &it.targets, it.what));
    let panics = found.panics.iter().map(|it| (it.unit, it.krate, &it.targets, &it.what.place));
    let mut lines = BTreeSet::new();
    for (unit, krate, targets, place) in failures.chain(emptied).chain(panics) {
        for target in targets.iter() {
            let (path, kind) =
                (build.dependency_path(unit, target), build.units[unit].compile_kind);
            lines.insert(format!("{target:?} {kind:?} {krate:?} {place:?} {path:?}"));
        }
    }
    lines
}

#[test]
fn a_member_gets_from_its_group_what_it_would_get_alone() {
    let (mut shared, mut apart, mut compared) = (0, 0, 0);
    for seed in 0..12 {
        let flags = ["", "--all-targets"][seed as usize % 2];
        let flags = format!("--target linux --target windows --target wasm --target thumb {flags}");
        let Fixture::<Surely> { scope, .. } =
            &Fixture::new(&workspace(&mut Rng::with_seed(seed)), &flags);
        let targets = scope.assign().targets;
        let planner = BuildPlanner::new(scope, &targets, true);
        for group in sharing::groups(&planner, planner.members()) {
            *(if group.len() > 1 { &mut shared } else { &mut apart }) += group.len();
        }

        let reading =
            reading::read(&planner, planner.members(), super::SourceGoal::CheckClaims, &SHELL);
        let together: Vec<_> = reading::members_with_findings(&planner, &reading).collect();
        for id in planner.members() {
            let whole = planner.alone(id);
            let part = together.iter().find(|(member, _)| member.id == id);
            let builds: Vec<(usize, VariantId)> =
                reading::hosts_to_read(scope, &whole.builds).collect();
            for (position, host) in builds {
                let mut plan = AnalysisPlan::new(&scope.universe);
                let handle = plan.add(&whole.builds[position].build, host);
                let alone = plan.analyze(&SHELL);
                let expected = describe(&whole.builds[position].build, &alone.findings(&handle));
                let actual = part.and_then(|(member, read)| {
                    let read = read.iter().find(|it| (it.position, it.host) == (position, host))?;
                    Some(describe(&member.builds[position].build, &read.findings))
                });
                assert_eq!(actual.unwrap_or_default(), expected, "seed {seed}, {id:?}");
                compared += expected.len();
            }
        }
    }
    assert!(shared > 100 && apart > 10 && compared > 1000, "{shared} {apart} {compared}");
}
