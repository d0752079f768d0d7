//! Reads what a build for a version of glibc has made. The linker binds a program to the glibc that
//! it finds, whichever version was asked for.

use anyhow::Result;
use cargo_metadata::{Artifact, TargetKind};
use serde_json::json;

use super::{Invocation, gate};
use crate::project::platform::{SystemVersion, TargetVariant};
use crate::project::scope::SureScope;
use crate::report::{Code, Finding, Level, Outcome, ReportOptions, Shell, file_name};
use crate::targets::link::needed_glibc;

pub fn of(target: &TargetVariant) -> Option<&SystemVersion> {
    target.version().filter(|_| target.value("target_env") == "gnu")
}

/// The targets whose files a command hands over. The others run theirs on this machine.
pub fn to_check<'a>(invocation: &Invocation, scope: &'a SureScope) -> Vec<&'a TargetVariant> {
    let requested = scope.requested.iter().filter_map(|one| one.claim.surely.iter().next());
    let targets = requested.map(|it| scope.universe.variant(it));
    targets.filter(|it| invocation.command == "build" && of(it).is_some()).collect()
}

pub fn check(
    targets: &[&TargetVariant],
    built: &[Artifact],
    scope: &SureScope,
    report: &ReportOptions,
    shell: &Shell,
) -> Result<Outcome> {
    let (lints, root) = (&scope.workspace.lints, &scope.workspace.root);
    let mut reporter = report.reporter(gate::output(report, shell), lints, root);
    let is_own =
        |it: &&Artifact| scope.workspace.members.iter().any(|one| one.id == it.package_id.repr);
    for artifact in
        built.iter().filter(is_own).filter(|it| !it.target.is_kind(TargetKind::ProcMacro))
    {
        let libraries = artifact.filenames.iter().filter(|it| it.extension() == Some("so"));
        for file in artifact.executable.iter().chain(libraries) {
            let target = targets.iter().find(|it| file.iter().any(|part| part == it.triple()));
            let Some((target, asked)) = target.and_then(|it| Some((it.name(), of(it)?))) else {
                continue;
            };
            let needed = needed_glibc(&fs_err::read(file)?).filter(|it| it.compare(asked).is_gt());
            let Some(needed) = needed else { continue };
            let name: String = file_name(file.as_ref(), root);
            let message = format!("`{name}` needs glibc {needed}, and does not load with {asked}");
            let finding = Finding::new(Code::UnsupportedVersion, message)
                .note("the linker binds a program to the glibc that it finds on this machine")
                .help(format!("run `cargo safe zigbuild --target {target}`, which needs cargo-zigbuild, or build on a system with glibc {asked}"));
            reporter.finding(Finding { targets: vec![target], ..finding })?;
        }
    }
    match reporter.count(Level::Error) {
        0 => reporter.flush().map(|()| Outcome::Exit(0)),
        _ => reporter.finish("the build is not fit for its target", &json!({})),
    }
}
