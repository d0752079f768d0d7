//! What a report says beside its findings: what the result rests on.

use std::collections::BTreeSet;

use anyhow::Result;
use serde_json::{Value, json};

use super::{BuildVerdict, Coverage, Verdict};
use crate::report::text::{count, short_list};
use crate::report::{Outcome, Reporter};

/// Ends the report. There are `verdicts` if the compiler was asked.
pub fn finish(
    coverage: &Coverage,
    verdicts: Option<&[BuildVerdict]>,
    mut reporter: Reporter,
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
    let basis: String = match verdicts {
        Some(verdicts) => report_verdicts(verdicts, &mut reporter, &mut fields)?,
        None if coverage.has_read_sources => {
            "sources were only read; `--compile` asks the compiler".to_owned()
        }
        None => "only declarations were read".to_owned(),
    };
    reporter.finish_with_basis(&done, Some(&basis), &fields)
}

/// Adds the count of each verdict to the `summary`, and returns the same in words.
fn report_verdicts(
    verdicts: &[BuildVerdict],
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
    let [compiles, fails, unverified, not_compiled] =
        [Verdict::Compiles, Verdict::Fails, Verdict::Unverified, Verdict::NotCompiled]
            .map(|wanted| verdicts.iter().filter(|it| it.verdict == wanted).count());
    summary["builds"] = json!({
        "compiles": compiles, "fails": fails, "unverified": unverified, "not-compiled": not_compiled,
    });
    let verb = |number: usize, plural: &str| {
        format!("{number} {plural}{}", if number == 1 { "s" } else { "" })
    };
    Ok(format!(
        "{}, {}, {unverified} unverified, {not_compiled} not compiled",
        verb(compiles, "compile"),
        verb(fails, "fail")
    ))
}
