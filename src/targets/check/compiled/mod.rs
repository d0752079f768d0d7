//! `--compile`: the compiler's verdict on the builds that reading leaves open.
//!
//! 1. [`attempt`] makes an [`Attempt`] of each member, build and target that is to be compiled.
//! 2. [`batch`] puts those into as few calls of Cargo as leave each one's features as they are.
//! 3. [`faults`] works out which of a call's failures belong to which attempt, and who is to blame.
//! 4. [`bindings`] gets past a dependency that cannot generate its bindings on this machine.
//! 5. [`joint`] compiles what failed once more, beside the other members.
//! 6. [`guesses`] names what each pass took on trust.
//! 7. [`verdicts`] sums up each target.

mod attempt;
mod batch;
mod bindings;
mod faults;
mod guesses;
mod joint;
mod verdicts;

use std::collections::{BTreeMap, HashMap};

use anyhow::{Result, bail};

use self::attempt::Attempt;
use self::batch::AttemptBatch;
use self::faults::AttemptFault;
use self::joint::JointCompiles;
pub use self::verdicts::{BuildVerdict, Verdict};
use super::cover::covering_sets;
use super::failure::{self, Failure};
use super::{Cause, CheckOptions, CheckResult, MemberFinding, siblings};
use crate::project::graph::UnitId;
use crate::project::platform::TargetSet;
use crate::project::scope::{MemberTargets, SelectedId, SureScope};
use crate::report::Shell;
use crate::targets::compile::{Compiler, StandInUse};

/// What came of one attempt.
struct AttemptResult<'a> {
    attempt: Attempt<'a>,
    faults: Vec<AttemptFault>,
    /// The units whose native code was not built.
    stand_ins: BTreeMap<UnitId, StandInUse>,
}

/// Compiles each member for those of its `targets` that are not ruled out by what was `read`,
/// and adds the findings and verdicts to that.
pub fn check_by_compiling(
    scope: &SureScope,
    targets: &MemberTargets,
    options: CheckOptions,
    read: &mut CheckResult,
    compiler: &Compiler,
    shell: &Shell,
) -> Result<()> {
    let targets = stated_targets(scope, targets)?;
    let mut ruled_out: MemberTargets = targets.iter().map(|_| TargetSet::default()).collect();
    for finding in &read.findings {
        ruled_out[finding.member] |= &finding.rules_out;
    }
    let mut open = targets.clone();
    for (member, own) in open.iter_mut_enumerated() {
        *own -= &ruled_out[member];
        *own -= read.unclaimed.get(&member).unwrap_or(&TargetSet::default());
    }
    let mut attempts: Vec<Attempt> = Vec::new();
    for (member, covering) in
        covering_sets(scope, &targets, &open, options, shell).iter_enumerated()
    {
        for target in scope.universe.ranked(covering) {
            attempts.extend(Attempt::alone(scope, member, target)?);
        }
    }
    let has_targets = targets.iter().any(|own| !own.is_empty());
    if has_targets && attempts.is_empty() && ruled_out.iter().all(TargetSet::is_empty) {
        bail!(
            "there is nothing to compile: no selected member has a crate to build for a target that rustc knows"
        );
    }
    compiler.require_std(attempts.iter().map(|it| (&**it.spec(), &it.setup.rustflags[..])))?;

    let mut results: Vec<AttemptResult> = Vec::new();
    for batch in batch::plan(attempts, compiler) {
        run(batch, compiler, shell, &mut results)?;
    }
    results.iter_mut().try_for_each(|result| bindings::retry(result, compiler, shell))?;

    let mut joint = JointCompiles {
        targets: siblings::joint_targets(scope, &targets),
        compiler,
        shell,
        done: HashMap::new(),
    };
    let mut by_member: BTreeMap<SelectedId, Vec<Failure>> = BTreeMap::new();
    let mut judged: Vec<(&AttemptResult, Verdict)> = Vec::new();
    for result in &results {
        let mut failures: Vec<Failure> = Vec::new();
        for fault in &result.faults {
            failures.extend(joint.excuse(&result.attempt, fault.failure(&result.attempt))?);
        }
        if verdicts::of(&failures) == Verdict::Compiles {
            failures.extend(guesses::of(result));
        }
        judged.push((result, verdicts::of(&failures)));
        by_member.entry(result.attempt.member).or_default().extend(failures);
    }
    for (member, mut failures) in by_member {
        let attempts = results.iter().map(|it| &it.attempt).filter(|it| it.member == member);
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
    read.verdicts = verdicts::of_all(scope, &targets, &ruled_out, &judged);
    Ok(())
}

/// A member that declares nothing claims every target that there is, which nobody means to compile.
fn stated_targets(scope: &SureScope, targets: &MemberTargets) -> Result<MemberTargets> {
    if !targets.keys().any(|id| scope.states_targets(id)) {
        bail!("`--compile` needs targets: pass `--target`, or declare them with `cargo safe init`");
    }
    let mut stated = targets.clone();
    for id in targets.keys().filter(|&id| !scope.states_targets(id)) {
        stated[id] = TargetSet::default();
    }
    Ok(stated)
}

fn run<'a>(
    batch: AttemptBatch<'a>,
    compiler: &Compiler,
    shell: &Shell,
    results: &mut Vec<AttemptResult<'a>>,
) -> Result<()> {
    shell.status("Compiling", batch.describe());
    let result = compiler.run(&batch.job())?;
    // What did compile is fresh for the smaller batches, so they cost little.
    let smaller = match batch.split_for(&result) {
        Ok(attempts) => {
            let faults = faults::attribute(&attempts, &result);
            results.extend(attempts.into_iter().zip(faults).map(|(attempt, faults)| {
                AttemptResult { stand_ins: attempt.stand_ins(&result), attempt, faults }
            }));
            return Ok(());
        }
        Err(smaller) => smaller,
    };
    smaller.into_iter().try_for_each(|batch| run(batch, compiler, shell, results))
}
