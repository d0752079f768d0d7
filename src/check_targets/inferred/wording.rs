//! A culprit in words.

use super::causes::{Culprit, Example};
use crate::check_targets::{MemberBuilds, MemberFinding, trail};
use crate::evidence::Cause;
use crate::graph::CrateKind;
use crate::platform::TargetSet;
use crate::report::text::{count, short_list};
use crate::report::{Code, Finding, Level};

pub fn verdict(case: &MemberBuilds, culprit: &Culprit) -> MemberFinding {
    let Example { build, unit, target, proof, .. } = culprit.example;
    let targets = case.scope.universe.names(&culprit.unsupported);
    let (code, message) = headline(case, &culprit.example, &short_list(&targets, 3));
    let mut finding =
        trail::attach(case, build, unit, (target, &culprit.broken), Finding::new(code, message));
    match finding.location {
        Some(_) => finding.related.push(proof.place.clone()),
        None => (finding.location, finding.dependency) = (Some(proof.place.clone()), None),
    }
    finding.related.extend(proof.related.clone());
    finding.notes.splice(0..0, notes(case, culprit));
    let help = remedy(case, &culprit.example, &finding.path);
    MemberFinding {
        member: case.position,
        rules_out: if build.request.dev { TargetSet::default() } else { culprit.broken.clone() },
        finding: Finding { level: culprit.level, targets, ..finding.help(help) },
    }
}

fn headline(case: &MemberBuilds, example: &Example, listed: &str) -> (Code, String) {
    let (member, package) = (case.name(), example.build.package(example.unit));
    let name = &package.name;
    let is_member = example.build.roots.contains(&example.unit);
    match example.kind {
        CrateKind::BuildScript => (
            Code::UnsupportedHost,
            format!("the build script of `{name}` cannot build on the host {listed}"),
        ),
        _ if example.is_on_host => (
            Code::UnsupportedHost,
            format!("`{name}` runs at build time and cannot build on the host {listed}"),
        ),
        CrateKind::Binary if package.crate_of(CrateKind::Library).is_some() => {
            (Code::UnsupportedTarget, format!("a binary of `{name}` cannot build for {listed}"))
        }
        _ if is_member => (Code::UnsupportedTarget, format!("`{name}` cannot build for {listed}")),
        _ => (
            Code::UnsupportedDependency,
            format!("`{member}` depends on `{name}`, which cannot build for {listed}"),
        ),
    }
}

fn notes(case: &MemberBuilds, culprit: &Culprit) -> Vec<String> {
    let Example { build, target, proof, folded, .. } = &culprit.example;
    let mut notes = vec![match culprit.proofs {
        1 => proof.reason.clone(),
        _ => format!("on {} {}", case.scope.universe.variant(*target).name(), proof.reason),
    }];
    if !folded.is_empty() {
        let names: Vec<String> = folded.iter().map(|name| format!("`{name}`")).collect();
        let (how_many, names) = (count(names.len(), "crate"), short_list(&names, 3));
        notes.push(format!(
            "{how_many} below it cannot build there either: {names} (`-v` shows why)"
        ));
    }
    if build.request.dev {
        notes.push("only tests, examples and benchmarks are affected".to_owned());
    }
    if culprit.level == Level::Note {
        notes
            .push("this is only a note: these targets are in tier 3, and none is named".to_owned());
    }
    notes
}

/// The help where no change of features is known to work.
fn remedy(case: &MemberBuilds, example: &Example, path: &[String]) -> String {
    let member = case.name();
    let narrow = match case.scope.declaration(case.member.package) {
        Some(_) if case.scope.requested.is_empty() => {
            format!("narrow the `supported-targets` of `{member}`")
        }
        _ => "choose another target".to_owned(),
    };
    match path.get(1) {
        _ if example.is_on_host => case.host_remedy(),
        Some(direct) => {
            format!("move `{direct}` under a `[target]` table, replace it, or {narrow}")
        }
        None if example.proof.cause == Cause::NeedsStd => {
            format!("make it `#![no_std]`, or {narrow}")
        }
        None => format!("put this code under a `cfg`, or {narrow}"),
    }
}
