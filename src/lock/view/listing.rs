//! The report of `prune-lock`, and the parts of it that `vendor` shares.

use anyhow::{Result, bail};
use serde_json::json;

use super::explain::{trace, why_kept};
use super::{License, LockPlan, savings, why_pruned};
use crate::project::scope::{MaybeScope, TargetAssignment};
use crate::project::workspace::{LockedId, LockedPackage, names_package};
use crate::report::text::{count, did_you_mean};
use crate::report::{Level, Outcome, Reporter, Shell};

/// Gives the selected members their targets, and reports what stands in the way.
pub fn assign(
    scope: &MaybeScope,
    shell: &Shell,
    reporter: &mut Reporter,
) -> Result<TargetAssignment> {
    // A view of the declared builds, where none is declared, would only look narrow by chance.
    if scope.follows_builds && scope.selected.iter().all(|member| member.entries.is_empty()) {
        bail!(
            "`--builds` was given, but no selected member declares `builds` or \
             `supported-targets`; `cargo safe init` writes them"
        );
    }
    let assignment: TargetAssignment = scope.assign();
    scope.warnings.iter().try_for_each(|finding| reporter.finding(finding.clone()))?;
    scope.report_assignment(&assignment, shell, reporter)?;
    Ok(assignment)
}

/// Whatever the lint levels say, nothing is written for a target that a member rules out.
pub fn give_up(mut reporter: Reporter, undone: &str) -> Result<Outcome> {
    if reporter.count(Level::Error) == 0 {
        reporter.flush()?;
        bail!(
            "{undone}: a selected member does not support the target, and no lint level changes that"
        );
    }
    reporter.finish(undone, &json!({}))
}

pub fn kept(plan: &LockPlan, reporter: &mut Reporter) -> Result<()> {
    for (at, role) in plan.roles()? {
        let LockedPackage { name, version, source, .. } = &plan.lock.packages[at];
        let license = plan.in_graph[at].and_then(|id| License::of(&plan.scope.graph.packages[id]));
        reporter.data(
            "kept",
            &json!({ "package": name, "version": version, "source": source, "license": license, "role": role }),
        )?;
    }
    Ok(())
}

/// For each version of `spec`, which is `name` or `name@version`.
pub fn explain(plan: &LockPlan, spec: &str, reporter: &mut Reporter) -> Result<()> {
    let (name, packages) = (spec.split(['@', ':']).next().unwrap_or(spec), &plan.lock.packages);
    let fits = |&at: &LockedId| names_package(spec, &packages[at].name, &packages[at].version);
    if !packages.keys().any(|at| fits(&at)) {
        let hint = did_you_mean(name, packages.iter().map(|package| package.name.as_str()));
        bail!("no package in Cargo.lock matches `{spec}`{hint}");
    }
    for at in packages.keys().filter(fits) {
        let (version, kept) = (&packages[at].version, plan.kept.contains(&at));
        let why: Vec<String> = if kept { why_kept(plan, at) } else { trace(plan, at) };
        reporter.text(format!("{name} v{version} {}:", if kept { "stays" } else { "goes" }))?;
        why.iter().try_for_each(|line| reporter.text(format!("  {line}")))?;
        let fields = json!({ "package": name, "version": version, "kept": kept, "why": why });
        reporter.data("explanation", &fields)?;
    }
    reporter.text("")
}

pub fn pruned(plan: &LockPlan, reporter: &mut Reporter) -> Result<()> {
    let packages = &plan.lock.packages;
    let Some(width) = plan.pruned().map(|at| packages[at].label().len().min(36)).max() else {
        return Ok(());
    };
    for (at, package) in packages.iter_enumerated() {
        let Some(why) = why_pruned(plan, at) else { continue };
        reporter.text(format!("pruned {:width$}  {why}", package.label()))?;
        let LockedPackage { name, version, source, .. } = package;
        let fields = json!({ "package": name, "version": version, "source": source, "why": why });
        reporter.data("pruned", &fields)?;
    }
    reporter.text("")
}

pub fn summary(plan: &LockPlan, advises: bool, mut reporter: Reporter) -> Result<Outcome> {
    let savings = if advises { savings(plan) } else { Default::default() };
    let hosts = format!("hosts = [\"{}\"]", plan.scope.toolchain.host);
    for (setting, more) in [(hosts.as_str(), savings.hosts), ("tier = 2", savings.tier)] {
        if let Some(more) = more.filter(|&more| more > 0) {
            reporter.text(format!("`{setting}` would remove {}", count(more, "more package")))?;
        }
    }
    let (locked, kept) = (plan.lock.packages.len(), plan.kept.len());
    let mut fields = json!(savings);
    for (key, number) in [("locked", locked), ("kept", kept), ("pruned", locked - kept)] {
        fields[key] = number.into();
    }
    reporter.finish(&format!("kept {kept} of {}", count(locked, "locked package")), &fields)
}
