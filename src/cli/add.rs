//! `cargo safe add`

use std::collections::BTreeSet;
use std::ffi::OsString;
use std::path::PathBuf;

use anyhow::{Context as _, Result, bail};
use serde_json::json;

use super::check_targets::is_error;
use super::flags::ReportFlags;
use crate::check_targets::{self, CheckOptions, Checker, MemberFinding};
use crate::files::Rollback;
use crate::fix::{self, Checked, SearchOptions};
use crate::report::text::{count, short_list};
use crate::report::{Code, Finding, Level, Outcome, Shell, SuggestionKind};
use crate::scope::{ScopeOptions, SureScope};
use crate::workspace::{Cargo, Workspace};

const CHECKER: Checker =
    Checker { options: CheckOptions { dev: true }, reads_sources: true, compiles: false };

/// Run `cargo add`, and take it back if the new dependency would cost a target
#[derive(clap::Args)]
#[command(after_help = "For Cargo's own flags, see `cargo add --help`.\n\n\
                        Example:\n  cargo safe add uuid --features v4")]
pub struct Add {
    /// Passed to `cargo add`
    #[arg(
        value_name = "ARGS",
        required = true,
        trailing_var_arg = true,
        allow_hyphen_values = true
    )]
    arguments: Vec<OsString>,
}

impl Add {
    pub fn run(self, shell: &Shell) -> Result<Outcome> {
        if self.has("--dry-run") || self.has("-n") {
            shell.warn("nothing is checked with `--dry-run`");
            return self.run_cargo(shell).map(|()| Outcome::Clean);
        }
        let cargo = self.cargo(shell);
        let workspace = Workspace::load(&cargo)?;
        let options = || -> Result<ScopeOptions> {
            Ok(ScopeOptions {
                falls_back_on_project_targets: true,
                ..ScopeOptions::new(cargo.clone())?
            })
        };
        let manifests = workspace.members.iter().map(|member| member.manifest.path.clone());
        let lock = options()?.config.lock_path()?;
        let rollback = Rollback::new(
            manifests
                .chain(lock)
                .chain(["Cargo.toml", "Cargo.lock"].map(|name| workspace.root.join(name))),
        )?;

        let before = Checked::run(options()?, &CHECKER)?;
        rollback.uninterrupted(|| self.run_cargo(shell))?;
        let after = Checked::run(options()?, &CHECKER).context("the dependency was not added")?;
        let findings = new_findings(&before, &after);

        let (scope, lints) = (&after.scope, &after.scope.workspace.lints);
        let is_refused = findings.iter().any(|it| lints.level_of(it) == Some(Level::Error));
        if is_refused {
            rollback.restore()?
        } else {
            rollback.keep_changes()
        }
        let mut reporter =
            ReportFlags::default().reporter(shell.stdout(), lints, &scope.workspace.root);
        findings.into_iter().try_for_each(|finding| reporter.finding(finding))?;
        if is_refused {
            return reporter.finish("the manifests and the lock are as they were", &json!({}));
        }
        let optional = new_dependencies(&before.scope, scope, true);
        if !optional.is_empty() {
            let names: Vec<String> = optional.iter().map(|name| format!("`{name}`")).collect();
            shell.warn(format!("an optional dependency is checked only where a build turns it on; `check-targets --all-features` covers {}", short_list(&names, 3)));
        }
        let is_new = |id: &&crate::graph::PackageId| {
            let id = &scope.graph.packages[**id].id;
            before.result.compiled.iter().all(|&old| before.scope.graph.packages[old].id != *id)
        };
        let packages = after.result.compiled.iter().filter(is_new).count();
        let targets = scope.universe.names(&after.assignment.targets.iter().collect()).len();
        let done =
            format!("checked {} for {}", count(packages, "new package"), count(targets, "target"));
        reporter.finish_with_basis(&done, Some("sources were only read"), &json!({}))
    }

    fn run_cargo(&self, shell: &Shell) -> Result<()> {
        let mut cargo = Cargo::program();
        cargo.arg("add").args(shell.is_quiet().then_some("--quiet")).args(&self.arguments);
        if !cargo.status().context("could not run `cargo add`")?.success() {
            bail!("`cargo add` failed, and nothing was changed");
        }
        Ok(())
    }

    /// The check has to see the workspace as `cargo add` does.
    fn cargo(&self, shell: &Shell) -> Cargo {
        let manifest = self.values("--manifest-path").pop().map(PathBuf::from);
        let flags = ["--locked", "--offline", "--frozen"].into_iter().filter(|it| self.has(it));
        Cargo {
            flags: flags.map(OsString::from).collect(),
            config: self.values("--config"),
            unstable: self.values("-Z"),
            ..Cargo::new(manifest, *shell)
        }
    }

    fn has(&self, flag: &str) -> bool {
        self.arguments.iter().any(|word| word == flag)
    }

    fn values(&self, flag: &str) -> Vec<String> {
        let words: Vec<_> = self.arguments.iter().map(|word| word.to_string_lossy()).collect();
        let value = |position: usize| match words[position].strip_prefix(flag)? {
            "" => words.get(position + 1).map(|next| next.to_string()),
            joined if flag.starts_with("--") => joined.strip_prefix('=').map(str::to_owned),
            joined => Some(joined.to_owned()),
        };
        (0..words.len()).filter_map(value).collect()
    }
}

/// The names of the members' declarations that are new or changed, and optional or not.
fn new_dependencies(
    before: &SureScope,
    after: &SureScope,
    only_optional: bool,
) -> BTreeSet<String> {
    let declarations = |scope: &SureScope| -> BTreeSet<(String, String, bool, String)> {
        let packages = scope.selected.iter().map(|member| scope.package(member));
        let all = packages.flat_map(|owner| owner.dependencies.iter().map(move |it| (owner, it)));
        all.map(|(owner, it)| {
            let rest = format!(
                "{:?}",
                (it.kind, scope.table(it.table), it.default_features, &it.features)
            );
            (owner.name.clone(), it.name.clone(), it.optional, rest)
        })
        .collect()
    };
    let new = &declarations(after) - &declarations(before);
    new.into_iter().filter(|it| it.2 || !only_optional).map(|it| it.1).collect()
}

/// What the check says now and did not before, with the flags of `cargo add` that avoid it.
fn new_findings(before: &Checked, after: &Checked) -> Vec<Finding> {
    let (scope, known) = (&after.scope, before.failures());
    let is_new = |scope: &SureScope, finding: &MemberFinding| {
        let has_target = !finding.rules_out.is_empty() || finding.is_for_tests();
        has_target && !known.accounts_for(scope, finding)
    };
    let is_wanted = |scope: &SureScope, finding: &MemberFinding| {
        is_new(scope, finding) && is_error(&after.scope.workspace.lints, finding)
    };
    let searches = [None, Some(SuggestionKind::TargetTable)].map(|only| {
        fix::search(
            after,
            &SearchOptions { checker: CHECKER, is_wanted: &is_wanted, only, is_fixing: false },
        )
    });
    let added = new_dependencies(&before.scope, scope, false);

    let mut findings: Vec<MemberFinding> = after.result.findings.clone();
    findings.iter_mut().enumerate().for_each(|(position, finding)| finding.position = position);
    findings.retain(|finding| is_new(scope, finding));
    let mut findings = check_targets::fold_repeats(scope, findings);
    check_targets::fold_consequences(&scope.universe, &mut findings);
    let word = |finding: &MemberFinding| {
        let own = searches.iter().filter_map(|found| found.cure_of(finding.position));
        let mut ways: Vec<String> = own
            .map(|cure| match fix::add_flags(cure, |name| added.contains(name)) {
                Some(flags) => format!("add it {flags}"),
                None => {
                    format!("use plain `cargo add`, and then {}", cure.suggestion.steps.join("; "))
                }
            })
            .collect();
        ways.dedup();
        let worded = finding.to_report(scope);
        if ways.is_empty() { worded } else { worded.help(ways.join(", or ")) }
    };
    // Without targets the check is of declarations alone, which must not pass for more.
    let warnings = check_targets::warnings(scope, &after.assignment, &after.result.compiled);
    let undeclared = warnings.into_iter().filter(|it| it.code == Code::UndeclaredTargets);
    undeclared.chain(findings.iter().map(word)).collect()
}
