//! An answer as a table, with a row for each triple or for each system.

use super::answer::Answer;
use crate::project::platform::{TargetSet, TargetUniverse, TargetVariant};

pub fn table(
    universe: &TargetUniverse,
    answer: &Answer,
    label: fn(&TargetVariant) -> String,
    most_culprits: usize,
) -> Vec<String> {
    let size = |set: &TargetSet| universe.names(set).len();
    let mut rows = vec![["platform", "not ruled out", "ruled out by"].map(str::to_owned)];
    for (label, targets) in answer.platforms(universe, label) {
        let left = &targets & &answer.left;
        let share = match (size(&left), size(&targets)) {
            (_, 1) if left == targets => "yes".to_owned(),
            (0, 1) => "no".to_owned(),
            (_, all) if left == targets => format!("all {all}"),
            (0, all) => format!("none of {all}"),
            (_, 1) => "in part".to_owned(),
            (some, all) => format!("{some} of {all}"),
        };
        rows.push([label, share, answer.blame(&[&targets], most_culprits)]);
    }
    let width =
        |column: usize| rows.iter().map(|row| row[column].chars().count()).max().unwrap_or(0);
    let (first, second) = (width(0), width(1));
    let line = |[label, share, names]: &[String; 3]| {
        format!("  {label:first$}  {share:second$}  {names}").trim_end().to_owned()
    };
    rows.iter().map(line).collect()
}
