//! `--compile`: the compiler's verdict on the builds that reading leaves open.
//!
//! 1. [`attempt`] makes an [`Attempt`] of each member, build and target that is to be compiled.
//! 2. [`batch`] puts those into as few calls of Cargo as leave each one's features as they are.
//! 3. [`faults`] works out which of a call's failures belong to which attempt, and who is to blame.
//!    [`symbols`] adds those of its links.
//! 4. [`bindings`] gets past a dependency that cannot generate its bindings on this machine.
//! 5. [`joint`] compiles what failed once more, beside the other members.
//! 6. [`lints`] tells the failures of Clippy and rustdoc from rustc's, and shows each lint once.
//! 7. [`guesses`] names what each pass took on trust.
//! 8. [`verdicts`] sums up each target.

mod attempt;
mod batch;
mod bindings;
mod faults;
mod guesses;
mod joint;
mod lints;
mod mentions;
mod symbols;
mod verdicts;

use std::collections::BTreeMap;

use anyhow::{Result, bail};

use self::attempt::Attempt;
use self::faults::AttemptResult;
use self::joint::JointResults;
pub use self::verdicts::{BuildVerdict, Needs, Verdict};
use super::cover::covering_sets;
use super::failure::{self, Failure};
use super::{BuildPlanner, Cause, CheckResult, Checker, MemberFinding, siblings, versions};
use crate::project::platform::TargetSet;
use crate::project::scope::{MemberTargets, ScopeOptions};
use crate::targets::compile::{Compiler, Linters, Tool};

/// Compiles each member for those of its targets that are not ruled out by what was `read`, and
/// adds the findings and verdicts to that.
pub fn check_by_compiling(
    planner: &BuildPlanner,
    options: &ScopeOptions,
    Checker { links, .. }: &Checker,
    linters: &Linters,
    read: &mut CheckResult,
) -> Result<()> {
    let (scope, mut targets) = (planner.scope, planner.targets.clone());
    if !targets.keys().any(|id| scope.states_targets(id)) {
        bail!("`--compile` needs targets: pass `--target`, or declare them with `cargo safe init`");
    }
    let mut open = MemberTargets::new();
    for (id, own) in targets.iter_mut_enumerated() {
        // A member that declares nothing claims every target, which nobody means to compile.
        if !scope.states_targets(id) {
            *own = TargetSet::default();
        }
        open.push(&*own - &read.ruled_out(id) - &read.unclaimed(id));
    }
    let planner = &BuildPlanner::new(scope, &targets, planner.dev);
    let (mut attempts, rustdocflags) =
        (Vec::<Attempt>::new(), options.config.flags("rustdocflags")?);
    for (member, covering) in covering_sets(planner, &open, &options.cargo.shell).iter_enumerated()
    {
        let mut chosen: TargetSet = covering.clone();
        if *links {
            // Only the oldest version that is claimed shows what that one lacks.
            let oldest = |it| versions::oldest_like(scope, member, it, &open[member]);
            chosen |= &covering.iter().filter_map(oldest).collect();
        }
        for target in scope.universe.ranked(&chosen) {
            attempts.extend(Attempt::alone(scope, member, target, &rustdocflags)?);
        }
    }
    let has_targets = targets.iter().any(|own| !own.is_empty());
    if has_targets && attempts.is_empty() && read.findings.iter().all(|it| it.rules_out.is_empty())
    {
        bail!(
            "there is nothing to compile: no selected member has a crate to build for a target that rustc knows"
        );
    }
    let compiler = &Compiler::new(scope, options, linters)?;
    compiler.require_std(attempts.iter().map(|it| (&**it.spec(), &it.setup.rustflags[..])))?;

    let last: Tool = if *links { compiler.lld().map(|_| Tool::Link)? } else { Tool::Check };
    let first: Tool = match &linters.clippy {
        Some(arguments) => Tool::Clippy(arguments.clone()),
        None if linters.doc => Tool::Check,
        None => last.clone(),
    };
    let mut results: Vec<AttemptResult> = batch::run(attempts.iter().collect(), &first, compiler)?;
    if linters.clippy.is_some() {
        lints::confirm(&mut results, compiler)?;
    }
    if linters.doc {
        batch::go_on(&mut results, &Tool::Doc, compiler, |it| lints::blame_tool(it, "rustdoc"))?;
    }
    if *links && first != last {
        batch::go_on(&mut results, &last, compiler, |_| {})?;
    }
    lints::add_findings(planner, &results, read);
    let (joint_targets, mut done) = (siblings::joint_targets(scope, &targets), JointResults::new());
    let mut by_member: BTreeMap<_, Vec<Failure>> = BTreeMap::new();
    for result in &mut results {
        joint::excuse(result, &joint_targets, &last, compiler, &mut done)?;
        if verdicts::of(result) == Verdict::Compiles {
            result.failures.extend(guesses::of(result));
        }
        by_member.entry(result.attempt.member).or_default().extend(result.failures.clone());
    }
    read.verdicts = verdicts::of_all(planner, read, &results);

    for (member, mut failures) in by_member {
        let attempts = attempts.iter().filter(|it| it.member == member);
        let failing = failures.iter().filter(|it| !matches!(it.cause, Cause::Guess(_)));
        let failing: TargetSet = failing.map(|it| &it.targets).collect();
        let lost =
            failure::lost_targets(scope, member, &attempts.map(|it| it.target).collect(), &failing);
        // Reading may have named the same feature of a sibling.
        let is_said = |failure: &Failure, it: &MemberFinding| {
            (it.member, it.culprit()) == (member, failure.package())
                && !it.sibling_features.is_empty()
        };
        failures.retain(|it| {
            it.sibling_features.is_empty() || !read.findings.iter().any(|said| is_said(it, said))
        });
        read.findings.extend(failure::findings(scope, member, failures, &lost));
    }
    Ok(())
}
