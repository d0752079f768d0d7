//! Optional dependencies that a member uses under no condition. Beside an attribute macro, reading
//! cannot prove that such a build fails, but `init` should not propose it.

use itertools::Itertools as _;

use crate::project::graph::{CrateKind, Package};
use crate::project::platform::TargetSet;
use crate::project::scope::SelectedId;
use crate::targets::check::BuildPlanner;
use crate::util::files::read_text;

/// Their names in the code of its library, or else of its first program.
pub fn always_used(package: &Package) -> Vec<String> {
    let root = package.library().or(package.crate_of(CrateKind::Binary));
    let root = root.filter(|it| it.required_features.is_empty());
    let text: String = root.and_then(|it| read_text(&it.root).ok()).unwrap_or_default();
    let optional = package.dependencies.iter().filter(|it| it.optional).unique_by(|it| &it.name);
    let names: Vec<&String> = optional.map(|it| &it.extern_name).collect();
    // Two under one name are a choice, such as that of a board.
    let is_choice = |name: &String| names.iter().filter(|it| **it == name).count() > 1;
    names.iter().copied().unique().filter(|it| is_choice(it) || uses(&text, it)).cloned().collect()
}

/// The targets on which a build has no dependency with one of these names.
pub fn lacking(planner: &BuildPlanner, id: SelectedId, names: &[String]) -> TargetSet {
    let (member, mut lacking) = (planner.alone(id), TargetSet::default());
    for (build, name) in member.builds.iter().map(|it| &it.build).cartesian_product(names) {
        let edges = build.roots.iter().flat_map(|&root| {
            let declared = &build.package(root).dependencies;
            build.units[root].edges.iter().filter(|it| declared[it.dependency].extern_name == *name)
        });
        lacking |= &(member.targets - &edges.map(|edge| &edge.targets).collect());
    }
    lacking
}

/// It goes by indentation: a path counts unless a `cfg` or a macro stands on it or on a block around it.
fn uses(text: &str, name: &str) -> bool {
    let lines: Vec<&str> = text.lines().filter(|it| !it.trim().is_empty()).collect();
    let depth = |line: &str| line.len() - line.trim_start().len();
    let has_path = |line: &str| {
        line.split_once(&format!("{name}::")).is_some_and(|(before, _)| {
            !before.ends_with(|it: char| it.is_alphanumeric() || "_:".contains(it))
                && !["//", "\"", "cfg"].iter().any(|it| before.contains(it))
        })
    };
    let is_guarded = |at: usize| {
        let (mut level, mut is_on_item) = (depth(lines[at]), true);
        lines[..at].iter().rev().any(|line| {
            let is_around: bool = depth(line) < level;
            is_on_item = is_around || (is_on_item && !line.trim_end().ends_with([';', '}', ',']));
            level = level.min(depth(line));
            (is_on_item && line.contains("cfg"))
                || (is_around && line.contains('!') && !line.contains("-> !"))
        })
    };
    let is_own_name: bool = [format!("mod {name}"), format!("as {name};"), "#![cfg(".to_owned()]
        .iter()
        .any(|it| text.contains(it));
    !is_own_name && (0..lines.len()).any(|at| has_path(lines[at]) && !is_guarded(at))
}
