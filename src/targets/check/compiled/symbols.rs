//! Judges the links of one attempt: which imports nothing supplies, and which crate needs them.

use std::collections::{BTreeMap, BTreeSet};

use cargo_metadata::Target;
use itertools::Itertools as _;

use super::attempt::Attempt;
use super::faults::{AttemptResult, unverified};
use super::mentions::{mentions, place_of_use};
use crate::project::graph::{CompileKind, Package, UnitId};
use crate::project::platform::SystemVersion;
use crate::report::Location;
use crate::targets::check::finding::{
    Cause, CompilerFailure, MissingSymbol, MissingSymbols, Obstacle,
};
use crate::targets::check::wording::last_lines;
use crate::targets::compile::{Diagnostic, Guess, JobResult};
use crate::targets::link::{Caller, Lack, Link, Plan, System, is_reserved};

/// These are errors with any linker, and with any C code beside ours.
const CERTAIN: [&str; 2] = ["duplicate symbol", "will not fit in region"];
/// These may come from this machine, even in the link that `cargo build` makes.
const ENVIRONMENTAL: [&str; 4] =
    ["cannot open", "failed to ", "No space left", "Permission denied"];

/// What an attempt's links rest on.
#[derive(Clone, Debug, Default)]
pub struct Linked {
    /// The latest version that an import came with, that symbol, and the package that uses it.
    pub newest: Option<(SystemVersion, String, String)>,
    /// The imports that something may supply which was not linked.
    pub unchecked: BTreeSet<String>,
    /// Those that were neither linked nor have a table, so the system may even lack them.
    pub libraries: BTreeSet<String>,
}

#[derive(Clone, Copy)]
struct Judge<'a, 'r> {
    attempt: &'a Attempt<'a>,
    job: &'r JobResult,
    link: &'r Link,
    member: UnitId,
    system: Option<System<'a>>,
}

/// Adds to the `result` of an attempt that compiled.
pub fn judge<'a>(result: &mut AttemptResult<'a>, job: &JobResult, member: UnitId) {
    let attempt: &'a Attempt = result.attempt;
    let system: Option<System> = System::of(attempt.spec());
    for (program, link) in job.links.get(&attempt.name_of(member)).into_iter().flatten() {
        let judge = Judge { attempt, job, link, member, system };
        // A standard library that was built from source comes without its C library.
        let lacks_libc: bool = system.is_none() && link.libraries.iter().any(|it| it == "c");
        if Plan::of(attempt.spec()).is_none() || lacks_libc {
            return result
                .failures
                .push(attempt.failure(member, Cause::Guess(Guess::NoTable.into())));
        }
        let linked: &mut Linked = result.linked.get_or_insert_default();
        linked.libraries.extend(judge.other_libraries().cloned());
        let causes = judge.imports(program, linked).into_iter();
        let causes = causes.chain(judge.other_errors(program).map(|cause| (member, cause)));
        result.failures.extend(causes.map(|(unit, cause)| attempt.failure(unit, cause)));
    }
    if result.failures.iter().any(|it| matches!(it.cause, Cause::Unverified(_))) {
        result.linked = None;
    }
}

impl<'a> Judge<'a, '_> {
    fn imports(&self, program: &Target, linked: &mut Linked) -> Vec<(UnitId, Cause)> {
        let Judge { attempt, link, system, .. } = *self;
        let stated: Option<&SystemVersion> = attempt.stated_version();
        let bundled = system.and_then(|it| it.bundled_version(attempt.scope.toolchain.minor));
        let version: Option<&SystemVersion> = stated.or(bundled.as_ref());
        let mut missing: BTreeMap<(UnitId, bool), Vec<MissingSymbol>> = BTreeMap::new();
        let mut dated: Vec<(SystemVersion, &String)> = Vec::new();
        for (symbol, callers) in &link.imports {
            let found = system.map(|it| it.find(symbol, version, &link.libraries));
            let lack: Lack = match found.unwrap_or_else(|| Err(Lack::of_foreign(symbol))) {
                Ok(since) => {
                    dated.extend(since.map(|since| (since, symbol)));
                    continue;
                }
                Err(lack) => lack,
            };
            let may_be_there: bool = matches!(lack, Lack::Elsewhere | Lack::Unknown)
                && system.is_some_and(|it| it.may_have(symbol, version));
            if may_be_there || self.may_be_supplied(symbol, &lack) {
                linked.unchecked.insert(symbol.clone());
                continue;
            }
            let (unit, function, place) = self.user_of(symbol, callers);
            if let Lack::TooNew(since) = &lack {
                dated.push((since.clone(), symbol));
            }
            let by_version = stated.is_some() && matches!(lack, Lack::TooNew(_) | Lack::Removed(_));
            let one = MissingSymbol { symbol: symbol.clone(), lack, function, place };
            missing.entry((unit, by_version)).or_default().push(one);
        }
        if let Some((since, symbol)) = dated.into_iter().rev().max_by(|a, b| a.0.compare(&b.0))
            && linked.newest.as_ref().is_none_or(|old| old.0.compare(&since).is_lt())
        {
            let user: &Package =
                attempt.build.package(self.user_of(symbol, &link.imports[symbol]).0);
            linked.newest = Some((since, symbol.clone(), user.name.clone()));
        }
        let cause = |((unit, is_by_version), symbols): ((UnitId, bool), Vec<MissingSymbol>)| {
            let (program, system) = (program.name.clone(), system.map_or("", |it| it.name()));
            let needs: Option<SystemVersion> = linked.newest.clone().map(|it| it.0);
            let all = MissingSymbols { symbols, is_by_version, program, system, needs };
            (unit, Cause::Symbols(Box::new(all)))
        };
        missing.into_iter().map(cause).collect()
    }

    /// Whether a host, a stand-in's library or a library with no table may have a symbol.
    fn may_be_supplied(&self, symbol: &str, lack: &Lack) -> bool {
        let (Judge { attempt, job, link, .. }, mut libraries) = (*self, self.other_libraries());
        let names_it = |unit: UnitId| self.mentions(unit, &[symbol]);
        if *lack == Lack::Unknown {
            // The tools that pack a plugin add the flag which leaves its host's symbols open.
            let is_for_host =
                |it: UnitId| attempt.build.package(it).links.is_some() && names_it(it);
            return link.is_open
                || libraries.next().is_some()
                || self.with_stand_ins().next().is_some()
                || (is_reserved(symbol, attempt.spec()) && !link.is_exact)
                || (link.is_library && self.units().any(is_for_host));
        }
        // A library seldom has a function of the system's, so the package that brings it must name that.
        let brings = |unit: &UnitId, library: &str| {
            let mut of_script =
                job.scripts.get(&attempt.name_of(*unit)).into_iter().flat_map(|it| &it.1);
            let attributes = [format!("name = \"{library}\""), format!("name=\"{library}\"")];
            of_script.any(|it| it.eq_ignore_ascii_case(library))
                || self.mentions(*unit, &attributes)
        };
        let may_have_it = |library: &String| {
            let bringers: Vec<UnitId> = self.units().filter(|it| brings(it, library)).collect();
            bringers.is_empty() || bringers.into_iter().any(|it| it == self.member || names_it(it))
        };
        // C code can ask for a library of Windows by itself.
        let asked: &str = if let Lack::NotLinked(library) = lack { library } else { symbol };
        let is_by_version: bool = matches!(lack, Lack::TooNew(_) | Lack::Removed(_));
        // What no source names is a call of the compiler's own, to a library with no complete list.
        (!is_by_version && (link.is_open || (!link.is_exact && !self.units().any(names_it))))
            // A static glibc is that of the machine which builds.
            || (is_by_version && link.is_static && attempt.spec().cfgs.value("target_env") == "gnu")
            || self.with_stand_ins().any(|it| self.mentions(it, &[symbol, asked]))
            || libraries.any(may_have_it)
    }

    fn other_libraries(&self) -> impl Iterator<Item = &String> {
        let is_covered =
            |name: &str| self.system.is_some_and(|it| it.libraries().any(|it| it == name));
        self.link.libraries.iter().filter(move |name| !is_covered(name)).unique()
    }

    fn mentions(&self, unit: UnitId, names: &[impl AsRef<str>]) -> bool {
        let out_dir = self.job.scripts.get(&self.attempt.name_of(unit)).map(|it| it.0.clone());
        mentions(self.attempt.build.package(unit), out_dir, names)
    }

    fn units(&self) -> impl Iterator<Item = UnitId> {
        let Attempt { units, build, .. } = self.attempt;
        units.iter().copied().filter(|&it| build.units[it].compile_kind != CompileKind::Host)
    }

    fn with_stand_ins(&self) -> impl Iterator<Item = UnitId> {
        self.units().filter(|&it| self.job.stand_ins.contains_key(&self.attempt.name_of(it)))
    }

    /// The crate that uses a symbol, with the function and the line. Once a function is inlined,
    /// the linker sees only its caller, so a crate further down may be the one that has the line.
    fn user_of(
        &self,
        symbol: &str,
        callers: &[Caller],
    ) -> (UnitId, Option<String>, Option<Location>) {
        let Attempt { build, target, .. } = self.attempt;
        let Caller { in_crate, function } = callers.first().cloned().unwrap_or_default();
        let path: &str = function.as_deref().unwrap_or_default();
        let parts = path.split(|it: char| !it.is_alphanumeric() && it != '_' && it != ':');
        let roots = parts.filter_map(|it| Some(it.split_once("::")?.0)).chain(in_crate.as_deref());
        let with_name = |name: &str| {
            let is_it =
                |it: &UnitId| build.package(*it).library().is_some_and(|it| it.name == name);
            self.units().filter(is_it).collect_vec()
        };
        let named: Vec<UnitId> = roots.flat_map(with_name).collect();
        let first: UnitId = named.first().copied().unwrap_or(self.member);
        let below =
            build.units_below(first, *target).into_iter().filter(|it| self.units().contains(it));
        let candidates: Vec<UnitId> =
            [first].into_iter().chain(named).chain(below).unique().collect();
        let with_place = |&it: &UnitId| Some((it, place_of_use(build.package(it), symbol, path)?));
        let (unit, place) = candidates.iter().find_map(with_place).unzip();
        let naming = || candidates.iter().copied().find(|&it| self.mentions(it, &[symbol]));
        (unit.or_else(naming).unwrap_or(first), function, place)
    }

    fn other_errors(&self, program: &Target) -> Option<Cause> {
        let Judge { attempt, link, member, .. } = *self;
        let has = |error: &str, parts: &[&str]| parts.iter().any(|part| error.contains(part));
        let is_real: bool = link.is_exact && self.with_stand_ins().next().is_none();
        let is_certain = |it: &&String| has(it, &CERTAIN) || (is_real && !has(it, &ENVIRONMENTAL));
        let errors: Vec<&String> = link.errors.iter().filter(is_certain).collect();
        let mut crates = attempt.build.package(member).crates.iter_enumerated();
        let own = crates.find(|(_, one)| one.root == program.src_path.as_std_path());
        let (Some(&first), Some((crate_index, one))) = (errors.first(), own) else {
            let output: String = last_lines(&link.errors.join("\n"));
            return (!output.is_empty()).then(|| unverified(Obstacle::Linker, &output, None));
        };
        let (message, rendered) = (first.clone(), errors.iter().join("\n"));
        Some(Cause::Compiler(Box::new(CompilerFailure {
            error: Diagnostic { is_error: true, message, rendered, ..Diagnostic::default() },
            place: None,
            further_errors: 0,
            crate_index,
            crate_kind: one.kind,
            features: attempt.features_of(member),
        })))
    }
}
