//! What a build that compiled took on trust. It is then unverified, and a warning says why.

use super::attempt::Attempt;
use super::faults::AttemptResult;
use crate::project::graph::{CrateKind, UnitId};
use crate::project::platform::TargetSet;
use crate::report::Location;
use crate::targets::check::failure::Failure;
use crate::targets::check::finding::Cause;
use crate::targets::compile::Guess;
use crate::targets::source::host_dependence;

pub fn of<'a>(AttemptResult { attempt, stand_ins, .. }: &AttemptResult<'a>) -> Vec<Failure<'a>> {
    let from_stand_ins = stand_ins.iter().filter_map(|(&unit, it)| Some((unit, it.guess.clone()?)));
    let from_hosts = attempt.units.iter().filter_map(|&it| Some((it, other_hosts(attempt, it)?)));
    let all = from_stand_ins.chain(from_hosts);
    all.map(|(unit, guess)| attempt.failure(unit, Cause::Guess(guess.into()))).collect()
}

/// A member's build script ran on this machine, and may do something else on the stated hosts.
fn other_hosts(attempt: &Attempt, unit: UnitId) -> Option<Guess> {
    let Attempt { scope, build, .. } = attempt;
    let script = build.package(unit).crate_of(CrateKind::BuildScript)?;
    if !scope.hosts_are_stated || !scope.is_member(build.units[unit].package) {
        return None;
    }
    let (mut hosts, mut place) = (TargetSet::default(), None::<Location>);
    // Of the many hosts that a `cfg(…)` covers, the well supported ones stand for the rest.
    for host in scope.hosts.iter() {
        let variant = scope.universe.variant(host);
        if (variant.named || variant.tier() == Some(1))
            && variant.triple() != scope.toolchain.host
            && let Some(found) =
                host_dependence(script, &scope.universe, [build.request.host, host])
        {
            hosts.insert(host);
            place.get_or_insert(found);
        }
    }
    Some(Guess::Host {
        hosts,
        place: place?.labelled("this is about the machine that runs the script"),
    })
}
