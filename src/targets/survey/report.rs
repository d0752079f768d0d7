//! The readable report of `targets`: one block for the members that share an answer.

use std::collections::BTreeSet;

use super::answer::{Answer, system_label, triple_label};
use super::{Survey, overview, table};
use crate::project::platform::{TargetSet, TargetUniverse};
use crate::project::scope::{BuildOrigin, SureScope};
use crate::report::text::{count, short_list};

/// Up to this many targets get a row each.
const FEW_TARGETS: usize = 12;
const LINE_WIDTH: usize = 100;

/// With `in_full`, each survey has a block of its own, with every tier and every package.
pub fn report(scope: &SureScope, surveys: &[Survey], in_full: bool) -> Vec<String> {
    let universe = &scope.universe;
    let mut answers: Vec<Answer> = Vec::new();
    let mut remarks: Vec<String> = Vec::new();
    for survey in surveys {
        if survey.asked.is_empty() {
            remarks.push(format!("{}: {}", heading(scope, survey), no_known_target(scope, survey)));
            continue;
        }
        if scope.selected[survey.member].crates.is_empty() {
            remarks.push(format!("{}: nothing is built with these flags", heading(scope, survey)));
            continue;
        }
        let every_tier = in_full || scope.tier == Some(3);
        let shown =
            if every_tier { survey.asked.clone() } else { leading_targets(universe, survey) };
        let answer = Answer::new(scope, survey, heading(scope, survey), shown);
        match answers.iter_mut().find(|known| !in_full && known.agrees_with(&answer)) {
            Some(known) => known.members.extend(answer.members),
            None => answers.push(answer),
        }
    }
    let mut lines: Vec<String> = Vec::new();
    for answer in &answers {
        lines.extend(block(universe, answer, in_full));
        lines.push(String::new());
    }
    if !remarks.is_empty() {
        lines.extend(remarks);
        lines.push(String::new());
    }
    if answers.iter().any(|answer| answer.hides_tier_3) {
        lines.push("`-v` adds tier 3, and names every package that rules a target out.".to_owned());
    }
    lines
}

/// What the report calls a survey.
pub(super) fn heading(scope: &SureScope, survey: &Survey) -> String {
    let member = &scope.selected[survey.member];
    let (name, flags) = (&scope.package(member).name, member.flags.cargo_arguments().join(" "));
    match member.origin == BuildOrigin::Plain || flags.is_empty() {
        true => name.clone(),
        false => format!("{name} ({flags})"),
    }
}

fn no_known_target(scope: &SureScope, survey: &Survey) -> String {
    let unmatched = &scope.selected[survey.member].unmatched;
    let entries: Vec<String> = unmatched.iter().map(|entry| format!("`{entry}`")).collect();
    format!("no known target satisfies {}", entries.join(" or "))
}

/// Tiers 1 and 2, and the triples that the user wrote. A short list is shown whole, and so is one
/// that has something left in tier 3 alone.
fn leading_targets(universe: &TargetUniverse, survey: &Survey) -> TargetSet {
    let leading = survey.asked.filter(|index| {
        let target = universe.variant(index);
        target.is_within_tier(2) || target.named
    });
    let has_the_answer =
        !leading.is_empty() && (survey.left.is_empty() || survey.left.intersects(&leading));
    if has_the_answer && !are_few(universe, &survey.asked) { leading } else { survey.asked.clone() }
}

fn are_few(universe: &TargetUniverse, targets: &TargetSet) -> bool {
    universe.names(targets).len() <= FEW_TARGETS
}

fn block(universe: &TargetUniverse, answer: &Answer, in_full: bool) -> Vec<String> {
    let size = |set: &TargetSet| universe.names(set).len();
    let tiers: BTreeSet<u8> =
        answer.shown.iter().filter_map(|index| universe.variant(index).tier()).collect();
    let which = match (answer.hides_tier_3, tiers.contains(&3)) {
        (false, _) => "",
        (true, false) => " in tiers 1 and 2",
        (true, true) => " named or in tiers 1 and 2",
    };
    let asked = count(size(&answer.shown), "target");
    let tally = format!("{} of {asked}{which} not ruled out", size(&answer.left));
    let names: Vec<&str> = answer.members.iter().map(|(heading, _)| heading.as_str()).collect();
    let mut lines = wrap("", &(short_list(&names, usize::MAX) + ":"), Some(&tally));

    let most_culprits = if in_full { usize::MAX } else { 3 };
    if are_few(universe, &answer.shown) {
        lines.extend(table::table(universe, answer, triple_label, most_culprits));
    } else if in_full {
        lines.extend(table::table(universe, answer, system_label, most_culprits));
    } else {
        lines.extend(overview::overview(universe, answer, most_culprits));
    }
    lines
}

/// Puts a `list` between `lead` and `last`, and breaks long lines after its commas.
pub(super) fn wrap(lead: &str, list: &str, last: Option<&str>) -> Vec<String> {
    let width = |text: &str| text.chars().count();
    let mut lines: Vec<String> = Vec::new();
    for item in list.split_inclusive(", ").map(str::trim_end).chain(last) {
        match lines.last_mut() {
            Some(line) if width(line) + width(item) < LINE_WIDTH => *line += &format!(" {item}"),
            Some(_) => lines.push(" ".repeat(width(lead)) + item),
            None => lines.push(format!("{lead}{item}")),
        }
    }
    lines
}
