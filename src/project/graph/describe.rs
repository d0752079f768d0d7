//! Paths and chains of features in words, for `check-targets` and `prune-lock --explain`.

use super::{Dependency, DependencyKind, DependencyPath, EnabledBy, FeatureChain, Graph, Hop};

/// A longer condition would bury the path that it is a remark on.
const MAX_CONDITION_LENGTH: usize = 80;

impl Graph {
    pub fn dependency(&self, hop: &Hop) -> &Dependency {
        &self.packages[hop.package].dependencies[hop.dependency]
    }

    /// `app -> mid (dev) -> leaf (for cfg(unix))`
    pub fn describe_path(&self, path: &DependencyPath) -> String {
        self.describe_path_within(path, MAX_CONDITION_LENGTH)
    }

    /// The same with every condition in full.
    pub fn describe_whole_path(&self, path: &DependencyPath) -> String {
        self.describe_path_within(path, usize::MAX)
    }

    fn describe_path_within(&self, path: &DependencyPath, longest_condition: usize) -> String {
        let mut text = self.packages[path.start()].name.clone();
        for (package, hop) in path.packages().skip(1).zip(path.hops()) {
            let (package, dependency) = (&self.packages[package], self.dependency(hop));
            let mut remarks: Vec<String> = Vec::new();
            match dependency.kind {
                DependencyKind::Normal => {}
                DependencyKind::Build => remarks.push("build".to_owned()),
                DependencyKind::Development => remarks.push("dev".to_owned()),
            }
            remarks.extend(package.is_proc_macro().then(|| "proc-macro".to_owned()));
            remarks.extend(dependency.table.map(|table| match self.tables[table].to_string() {
                long if long.len() > longest_condition => "for some targets".to_owned(),
                short => format!("for {short}"),
            }));
            text += &format!(" -> {}", package.name);
            if !remarks.is_empty() {
                text += &format!(" ({})", remarks.join(", "));
            }
        }
        text
    }

    /// One sentence for each optional dependency on the path, about the features that bring it in.
    pub fn describe_optional_hops(&self, path: &DependencyPath) -> Vec<String> {
        let sentence = |hop: &Hop| {
            let (name, why) = (&self.dependency(hop).name, self.describe_chain(&hop.enabled_by));
            format!("`{name}` is optional, and {why}")
        };
        path.hops().filter(|hop| !hop.enabled_by.links.is_empty()).map(sentence).collect()
    }

    /// "is turned on by `mid/sockets`, from `app/default`"
    pub fn describe_chain(&self, chain: &FeatureChain) -> String {
        let words = |link: &EnabledBy| match *link {
            EnabledBy::CommandLine => None,
            EnabledBy::Feature((package, _), feature) => {
                let package = &self.packages[package];
                Some(format!("`{}/{}`", package.name, package.features[feature].name))
            }
            EnabledBy::Declaration((package, _), dependency) => {
                let package = &self.packages[package];
                let dependency = &package.dependencies[dependency];
                let (kind, remark) = match dependency.kind {
                    DependencyKind::Normal => ("dependency", ""),
                    DependencyKind::Build => ("build-dependency", ""),
                    DependencyKind::Development if chain.builds_tests => ("dev-dependency", ""),
                    DependencyKind::Development => {
                        ("dev-dependency", ", which resolver 1 counts in every build")
                    }
                };
                Some(format!("`{}`'s {kind} on `{}`{remark}", package.name, dependency.name))
            }
        };
        match chain.links.iter().filter_map(words).collect::<Vec<String>>().as_slice() {
            [] => "is turned on by the command line".to_owned(),
            all => format!("is turned on by {}", all.join(", from ")),
        }
    }
}
