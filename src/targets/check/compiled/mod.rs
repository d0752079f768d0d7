//! `--compile`: the compiler's verdict on the builds that reading leaves open.
//!
//! 1. [`attempt`] makes an [`Attempt`] of each member, build and target that is to be compiled.
//! 2. [`batch`] puts those into as few calls of Cargo as leave each one's features as they are.
//! 3. [`faults`] works out which of a call's failures belong to which attempt, and who is to blame.
//! 4. [`bindings`] gets past a dependency that cannot generate its bindings on this machine.
//! 5. [`siblings`] compiles what failed once more, beside the other members.
//! 6. [`guesses`] names what each pass took on trust.
//! 7. [`findings`] joins the faults of all targets, and [`verdicts`] sums up each target.

mod attempt;
mod batch;
mod bindings;
mod faults;
mod findings;
mod guesses;
mod siblings;
mod verdicts;

use std::collections::BTreeMap;

use anyhow::{Result, bail};

use self::attempt::Attempt;
use self::batch::AttemptBatch;
use self::faults::AttemptFault;
pub use self::verdicts::{BuildVerdict, Verdict};
use super::cover::covering_sets;
use super::{CheckOptions, CheckResult, MemberFinding};
use crate::project::graph::UnitId;
use crate::project::platform::TargetSet;
use crate::project::scope::{MemberTargets, SureScope};
use crate::report::Shell;
use crate::targets::compile::{Compiler, StandInUse};

pub struct CompileResult {
    pub findings: Vec<MemberFinding>,
    pub verdicts: Vec<BuildVerdict>,
}

/// What came of one attempt.
struct AttemptResult<'a> {
    attempt: Attempt<'a>,
    faults: Vec<AttemptFault>,
    /// The units whose native code was not built.
    stand_ins: BTreeMap<UnitId, StandInUse>,
}

/// Compiles each member for those of its `targets` that are not ruled out by what was `read`.
pub fn check_by_compiling(
    scope: &SureScope,
    targets: &MemberTargets,
    options: CheckOptions,
    read: &CheckResult,
    compiler: &Compiler,
    shell: &Shell,
) -> Result<CompileResult> {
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
    siblings::excuse(scope, &targets, &mut results, compiler, shell)?;
    for result in results.iter_mut().filter(|it| verdicts::of_result(it) == Verdict::Compiles) {
        result.faults.extend(guesses::of(result));
    }
    Ok(CompileResult {
        findings: findings::from_results(scope, &results, &read.findings),
        verdicts: verdicts::of_all(scope, &targets, &ruled_out, &results),
    })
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
