//! What a report says beside its findings: what the result rests on.

use std::collections::BTreeSet;

use anyhow::Result;
use itertools::Itertools as _;
use serde_json::{Value, json};

use super::{BuildVerdict, Checker, Coverage, Needs, Verdict};
use crate::report::text::{count, short_list};
use crate::report::{Code, Finding, Outcome, Reporter, Shell, Verbosity};

/// Ends the report. There are `verdicts` if the compiler was asked.
pub fn finish(
    coverage: &Coverage,
    checker: &Checker,
    verdicts: &[BuildVerdict],
    mut reporter: Reporter,
    shell: &Shell,
) -> Result<Outcome> {
    let Coverage { members, builds, packages, targets, .. } = *coverage;
    let done = format!(
        "checked {} of {}{} for {}",
        count(packages, "package"),
        count(members, "member"),
        if builds > members { format!(" in {builds} builds") } else { String::new() },
        count(targets, "target")
    );
    let mut fields =
        json!({ "members": members, "packages": packages, "targets_checked": targets });
    if checker.links {
        report_links(verdicts, shell.verbosity == Verbosity::Verbose, &mut reporter)?;
    }
    if !coverage.unchecked_versions.is_empty() {
        let names: String = short_list(&coverage.unchecked_versions, 3);
        let more: &str =
            if checker.links { "" } else { "; `--link` checks which functions it has" };
        reporter.text(format!("the version in {names} was used only to select code{more}"))?;
    }
    let basis: String = if checker.compiles {
        report_verdicts(verdicts, checker.links, &mut reporter, &mut fields)?
    } else if coverage.has_read_sources {
        "sources were only read; `--compile` asks the compiler".to_owned()
    } else {
        "only declarations were read".to_owned()
    };
    reporter.finish_with_basis(&done, Some(&basis), &fields)
}

fn report_links(verdicts: &[BuildVerdict], lists_all: bool, reporter: &mut Reporter) -> Result<()> {
    let only_compiled = verdicts.iter().filter(|it| it.verdict == Verdict::Compiles);
    let names: Vec<String> = only_compiled.map(|it| format!("`{}`", it.package)).unique().collect();
    let unlinked = format!(
        "nothing of {} was linked, since that takes a program or, outside bare metal, a `cdylib` or `staticlib`",
        short_list(&names, 6)
    );
    let has_tried =
        verdicts.iter().any(|it| ![Verdict::Compiles, Verdict::NotCompiled].contains(&it.verdict));
    let help = "select a program that uses it, as with `--examples` or `--tests`";
    match has_tried {
        _ if names.is_empty() => {}
        true => reporter.text(unlinked)?,
        false => reporter.finding(Finding::new(Code::UncheckedMember, unlinked).help(help))?,
    }
    let unverified = verdicts.iter().filter(|it| it.verdict == Verdict::Unverified);
    let targets: Vec<&String> = unverified.map(|it| &it.target).unique().collect();
    if !targets.is_empty() {
        reporter.text(format!(
            "not every link for {} could be checked",
            short_list(&targets, usize::MAX)
        ))?;
    }
    for BuildVerdict { package, target, needs, unchecked_symbols, unchecked_libraries, .. } in
        verdicts
    {
        if let Some(Needs { system, needs, needed_for }) = needs {
            let why: String = match needed_for {
                Some(it) => format!("because `{}` uses `{}`", it.package, it.symbol),
                None => "as Rust's standard library does".to_owned(),
            };
            reporter.text(format!("`{package}` for {target} needs {system} {needs}, {why}"))?;
        }
        let list = |all: &BTreeSet<String>| {
            let names: Vec<String> = all.iter().map(|it| format!("`{it}`")).collect();
            let more: &str = if names.len() > 4 && !lists_all { " (`-v` lists them)" } else { "" };
            short_list(&names, if lists_all { usize::MAX } else { 4 }) + more
        };
        if !unchecked_libraries.is_empty() {
            let names: String = list(unchecked_libraries);
            reporter.text(format!(
                "`{package}` for {target} needs libraries that were not checked: {names}"
            ))?;
        }
        if !unchecked_symbols.is_empty() {
            let (how_many, names) =
                (count(unchecked_symbols.len(), "unchecked symbol"), list(unchecked_symbols));
            reporter.text(format!("`{package}` for {target} has {how_many}, which a library or a host may supply: {names}"))?;
        }
    }
    Ok(())
}

/// Adds the count of each verdict to the `summary`, and returns the same in words.
fn report_verdicts(
    verdicts: &[BuildVerdict],
    has_linked: bool,
    reporter: &mut Reporter,
    summary: &mut Value,
) -> Result<String> {
    for verdict in verdicts {
        reporter.data("build", verdict)?;
    }
    let stand_ins: BTreeSet<&String> = verdicts.iter().flat_map(|it| &it.stand_ins).collect();
    if !stand_ins.is_empty() {
        let names = short_list(&Vec::from_iter(stand_ins), usize::MAX);
        reporter.text(format!(
            "the native code of {names} was not built: stand-ins took the place of the C toolchain"
        ))?;
    }
    let [links, compiles, fails, unverified, not_compiled] = [
        Verdict::Links,
        Verdict::Compiles,
        Verdict::Fails,
        Verdict::Unverified,
        Verdict::NotCompiled,
    ]
    .map(|wanted| verdicts.iter().filter(|it| it.verdict == wanted).count());
    summary["builds"] = json!({
        "compiles": compiles, "fails": fails, "unverified": unverified, "not-compiled": not_compiled,
    });
    let verb = |number: usize, plural: &str| {
        format!("{number} {plural}{}", if number == 1 { "s" } else { "" })
    };
    let mut words: String = format!(
        "{}, {}, {unverified} unverified, {not_compiled} not compiled",
        verb(compiles, "compile"),
        verb(fails, "fail")
    );
    if has_linked {
        let unchecked: BTreeSet<&String> =
            verdicts.iter().flat_map(|it| &it.unchecked_symbols).collect();
        (summary["builds"]["links"], summary["unchecked_symbols"]) =
            (links.into(), unchecked.len().into());
        words = format!(
            "{}, {words}; {}",
            verb(links, "link"),
            count(unchecked.len(), "unchecked symbol")
        );
    }
    Ok(words)
}
