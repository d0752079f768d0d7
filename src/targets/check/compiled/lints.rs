//! Lints, and the warnings of build scripts. They rule out no target, so each is one finding for
//! all the members, builds and targets that have it.

use std::collections::BTreeMap;

use anyhow::Result;
use itertools::Itertools as _;

use super::batch;
use super::faults::{self, AttemptResult};
use crate::project::graph::PackageId;
use crate::project::platform::TargetSet;
use crate::project::scope::SureScope;
use crate::report::text::short_list;
use crate::report::{Code, Evidence, Finding, Level};
use crate::targets::check::failure::{is_major, lost_targets};
use crate::targets::check::finding::{Cause, Obstacle};
use crate::targets::check::wording::last_lines;
use crate::targets::check::{BuildPlanner, CheckResult};
use crate::targets::compile::{Compiler, Diagnostic, Tool};

/// A member's failure under Clippy counts only if rustc has it too.
pub fn confirm(results: &mut [AttemptResult], compiler: &Compiler) -> Result<()> {
    for result in results {
        if result.failures.iter().any(|it| result.attempt.scope.is_member(it.package())) {
            let plain = batch::run(vec![result.attempt], &Tool::Check, compiler)?.remove(0);
            match plain.failures.is_empty() {
                true => blame_tool(result, "Clippy"),
                false => result.failures = plain.failures,
            }
        }
    }
    Ok(())
}

/// Makes one failure of all that the tool said.
pub fn blame_tool(result: &mut AttemptResult, tool: &'static str) {
    let outputs = result.failures.iter().filter_map(|failure| match &failure.cause {
        Cause::Compiler(it) => Some(&it.error.rendered),
        Cause::Unverified(it) => Some(&it.output),
        _ => None,
    });
    let output: String = outputs.unique().join("\n");
    result.failures.truncate(1);
    for failure in &mut result.failures {
        let place = failure.cause.place().cloned();
        failure.cause = faults::unverified(Obstacle::Linter(tool), &output, place);
    }
}

/// The errors come first, and the rest in the order of their lines.
pub fn add_findings(planner: &BuildPlanner, results: &[AttemptResult], to: &mut CheckResult) {
    let BuildPlanner { scope, targets, .. } = *planner;
    let mut by_place: BTreeMap<_, Sighting> = BTreeMap::new();
    for AttemptResult { attempt, warnings, .. } in results {
        let (member, target, own) = (attempt.member, attempt.target, &targets[attempt.member]);
        // As with a failure, it is a note where a wide `cfg(…)` covers the target by accident.
        let matters: bool = is_major(scope.universe.variant(target))
            || lost_targets(scope, member, own, own).contains(target);
        for &(package, ref said) in warnings {
            to.denied.extend(said.is_denied().then_some((member, package, target)));
            // From the outermost call, since one line of a macro may give a lint for each.
            let places =
                Vec::from_iter(said.places.iter().rev().map(|it| (&it.file, it.line, it.column)));
            let key = (!said.is_denied(), package, places, &said.code, &said.message);
            let first = Sighting { package, said, targets: TargetSet::default(), matters };
            let known: &mut Sighting = by_place.entry(key).or_insert(first);
            known.targets.insert(target);
            known.matters |= matters;
        }
    }
    to.lints = by_place.into_values().map(|it| finding(scope, it)).collect();
}

struct Sighting<'a> {
    package: PackageId,
    said: &'a Diagnostic,
    targets: TargetSet,
    matters: bool,
}

fn finding(scope: &SureScope, Sighting { package, said, targets, matters }: Sighting) -> Finding {
    let (package, names) = (&scope.graph.packages[package], scope.universe.names(&targets));
    let (name, shown) = (&package.name, short_list(&names, 3));
    let mut finding: Finding = match said.code {
        Some(_) => {
            let headline: &str = said.message.lines().next().unwrap_or_default();
            Finding::new(Code::CompilerWarning, format!("in `{name}` for {shown}: {headline}"))
        }
        None => Finding::new(
            Code::BuildScriptWarning,
            format!("the build script of `{name}` warns for {shown}"),
        ),
    };
    if !matters {
        finding.level = Level::Note;
    } else if said.is_denied() {
        finding.level = Level::Error;
    }
    let own = said.places.iter().find(|place| package.contains(&place.file));
    Finding {
        evidence: Some(Evidence::Compiler),
        lint: said.code.clone(),
        output: Some(if said.code.is_some() {
            said.rendered.clone()
        } else {
            last_lines(&said.rendered)
        }),
        package: Some(name.clone()),
        targets: names,
        ..finding.at(own.or(said.places.first()).cloned())
    }
}
