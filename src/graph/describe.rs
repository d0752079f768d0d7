//! Paths and causes in words.

use super::{Build, DependencyKind, EnabledBy, PathStep, UnitId};

/// A longer condition would bury the path that it is a remark on.
const LONGEST_CONDITION: usize = 80;

impl Build<'_> {
    /// `app -> mid (dev) -> leaf (for cfg(unix))`
    pub fn describe_path(&self, steps: &[PathStep], end: UnitId) -> String {
        let mut units = steps.iter().map(|step| step.from).chain([end]);
        let mut text = units.next().map(|unit| self.package(unit).name.clone()).unwrap_or_default();
        for (unit, &step) in units.zip(steps) {
            let (package, dependency) = (self.package(unit), self.dependency(step));
            let mut remarks: Vec<String> = Vec::new();
            match dependency.kind {
                DependencyKind::Normal => {}
                DependencyKind::Build => remarks.push("build".to_owned()),
                DependencyKind::Development => remarks.push("dev".to_owned()),
            }
            remarks.extend(package.is_proc_macro().then(|| "proc-macro".to_owned()));
            remarks.extend(dependency.table.map(
                |at| match self.request.graph.tables[at].to_string() {
                    long if long.len() > LONGEST_CONDITION => "for some targets".to_owned(),
                    short => format!("for {short}"),
                },
            ));
            text += &format!(" -> {}", package.name);
            if !remarks.is_empty() {
                text += &format!(" ({})", remarks.join(", "));
            }
        }
        text
    }

    /// Which features bring an optional dependency in. `None` for one that is not optional.
    pub fn describe_enabling(&self, step: PathStep, target: usize) -> Option<String> {
        let causes = self.why_enabled(step, target);
        let name = &self.dependency(step).name;
        (!causes.is_empty())
            .then(|| format!("`{name}` is optional, and {}", self.describe_causes(&causes)))
    }

    /// "is turned on by `mid/sockets`, from `app/default`", for the result of a `why_` method.
    pub fn describe_causes(&self, causes: &[EnabledBy]) -> String {
        let packages = &self.request.graph.packages;
        let words = |cause: &EnabledBy| match *cause {
            EnabledBy::CommandLine => None,
            EnabledBy::Feature((package, _), feature) => {
                let package = &packages[package];
                Some(format!("`{}/{}`", package.name, package.features[feature].name))
            }
            EnabledBy::Declaration((package, _), position) => {
                let package = &packages[package];
                let dependency = &package.dependencies[position];
                let (kind, remark) = match dependency.kind {
                    DependencyKind::Normal => ("dependency", ""),
                    DependencyKind::Build => ("build-dependency", ""),
                    DependencyKind::Development if self.request.dev => ("dev-dependency", ""),
                    DependencyKind::Development => {
                        ("dev-dependency", ", which resolver 1 counts in every build")
                    }
                };
                Some(format!("`{}`'s {kind} on `{}`{remark}", package.name, dependency.name))
            }
        };
        match causes.iter().filter_map(words).collect::<Vec<String>>().as_slice() {
            [] => "is turned on by the command line".to_owned(),
            all => format!("is turned on by {}", all.join(", from ")),
        }
    }
}
