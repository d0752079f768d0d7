//! Dependencies that generate their bindings only on the target's own system.
//!
//! docs.rs builds on Linux too, so such a crate tends to ship a copy of its bindings, which it uses
//! under `cfg(docsrs)`. With that copy, the crates above it can be checked after all.

use std::collections::BTreeSet;
use std::path::PathBuf;

use anyhow::Result;

use super::attempt::job_for;
use super::faults::{self, AttemptResult};
use crate::project::graph::UnitId;
use crate::report::text::short_list;
use crate::targets::check::failure::Failure;
use crate::targets::check::finding::{Cause, Obstacle};
use crate::targets::compile::{Compiler, Job, Tool};

/// Compiles an attempt again with those copies. It stays as it was if a crate has none that works.
pub fn retry(result: &mut AttemptResult, tool: &Tool, compiler: &Compiler) -> Result<()> {
    let (attempt, triple) = (result.attempt, &result.attempt.spec().name);
    let lacks_bindings = |fault: &&Failure| {
        matches!(&fault.cause, Cause::Unverified(it) if matches!(it.obstacle, Obstacle::ScriptForOtherHost))
            && !attempt.scope.is_member(fault.package())
    };
    let mut units: BTreeSet<UnitId> = BTreeSet::new();
    loop {
        let before = units.len();
        units.extend(result.failures.iter().filter(lacks_bindings).map(|fault| fault.unit));
        if units.len() == before || !compiler.has_stand_ins(triple) {
            return Ok(());
        }
        let packages = || units.iter().map(|&unit| attempt.build.package(unit));
        let names = short_list(&Vec::from_iter(packages().map(|it| it.name.as_str())), 3);
        let what = format!("again for {triple}, with any bindings that {names} ships");
        let folders: Vec<PathBuf> = packages().map(|it| it.folder().to_owned()).collect();
        let job = Job { with_shipped_bindings: folders, ..job_for(&[attempt], tool) };
        let again = faults::attribute(&[attempt], &compiler.run(&job, what)?).remove(0);
        if again.failures.iter().any(|fault| units.contains(&fault.unit)) {
            return Ok(());
        }
        *result = again;
    }
}
