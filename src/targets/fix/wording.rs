//! Cures in words: the steps of each, and the list that ends a report.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use cargo_metadata::semver::Version;
use itertools::Itertools as _;

use super::change::{Change, DEFAULT, DependencyEntry, DependencyList, EditAction, ManifestEdit};
use super::losses::LostFeatures;
use super::manifest::Spelling;
use super::runner::HEED_RUST_VERSION;
use super::search::{Cure, Cures};
use super::toggles::Toggles;
use super::{manifest, updates};
use crate::project::graph::{CliFeatures, Package};
use crate::project::platform::TargetSet;
use crate::project::scope::{BuildOrigin, SelectedId, SureScope};
use crate::project::workspace::Files;
use crate::report::text::{count, short_list};
use crate::report::{Finding, Suggestion, SuggestionKind, file_name};
use crate::targets::check::{Folded, MemberFinding};
use crate::util::files::read_text;

/// An inherited feature may take an edit in every member.
const MAX_STEPS: usize = 4;
const MAX_UNCURED: usize = 8;

pub const NEW_INTERFACE: &str = "that release is not compatible with yours; read its changelog";

pub struct CureWording<'a> {
    pub before: &'a SureScope,
    pub after: &'a SureScope,
    /// The finding of `before` that the change was tried for.
    pub finding: &'a MemberFinding,
    pub change: &'a Change,
    /// The manifests that it edits, as the user has them.
    pub original: Files,
    /// Those that the cures before it have changed.
    pub previous: &'a Files,
    /// The manifests after the change.
    pub files: &'a Files,
    pub is_offline: bool,
}

impl CureWording<'_> {
    pub fn steps(&self) -> Vec<String> {
        let update = self.command().map(|command| {
            let moves: Vec<String> = (self.updated().iter())
                .map(|(old, new)| format!("`{}` from {} to {new}", old.name, old.version))
                .collect();
            match moves.as_slice() {
                [] => format!("run `{command}`"),
                _ => format!("run `{command}`, which updates {}", short_list(&moves, 4)),
            }
        });
        let edits = self.change.edits.iter().filter_map(|edit| self.edit(edit));
        let flags = self.change.flags.iter().map(|(build, flags)| self.flags(*build, flags));
        let cfg = self.change.cfg.iter().map(|(cfg, triples)| self.cfg(cfg, triples));
        // Each edit is told by its result, which is the same for two edits of one declaration.
        update.into_iter().chain(edits).chain(flags).chain(cfg).unique().collect()
    }

    /// Where a plain `cargo update` could take another release than was tried, it names that one.
    pub fn command(&self) -> Option<String> {
        let update = self.change.update.as_ref()?;
        let mut command =
            format!("cargo update {}", update.packages.iter().map(|(_, spec)| spec).join(" "));
        match (update.packages.as_slice(), self.updated().as_slice()) {
            _ if !self.is_offline && !update.heeds_rust_version => {}
            ([_], [(.., new)]) => command += &format!(" --precise {new}"),
            _ if self.is_offline => command += " --offline",
            _ => command += &format!(" --config '{HEED_RUST_VERSION}'"),
        }
        Some(command)
    }

    /// The updated packages, with their new versions.
    fn updated(&self) -> Vec<(&Package, &Version)> {
        let (before, after) = (&self.before.graph, &self.after.graph);
        let ids = self.change.update.iter().flat_map(|it| &it.packages).map(|(id, _)| *id).sorted();
        ids.filter_map(|id| Some((&before.packages[id], updates::new_version(before, id, after)?)))
            .collect()
    }

    /// It is read off the text that `--fix` would write, and so fits the manifest's own spelling.
    fn edit(&self, edit: &ManifestEdit) -> Option<String> {
        let ManifestEdit { entry, action } = edit;
        let (name, file) = (&entry.name, file_name(&entry.manifest, Path::new("")));
        let [original, previous, next]: [&str; 3] = [&self.original, self.previous, self.files]
            .map(|files| files.get(&entry.manifest).map_or("", String::as_str));
        let changed = |verb: &str, list: &DependencyList| {
            let [original, previous, next] =
                [original, previous, next].map(|text| manifest::spelling(text, list, name));
            difference(verb, original, previous, next?)
        };
        let step: String = match action {
            EditAction::Features { .. } => changed("write", &entry.list)?,
            EditAction::Add { .. } => changed("add", &entry.list)?,
            EditAction::Repeat { table, .. } => changed("add", &entry.list.under(table))?,
            EditAction::Require { version } => {
                let header: String = manifest::spelling(next, &entry.list, name)?.header;
                format!("upgrade `{name}` to {version} under `{header}`")
            }
            EditAction::Move { .. } => {
                let is_original: bool = manifest::spelling(original, &entry.list, name).is_some();
                let (what, place) = movement(if is_original { original } else { previous }, edit)?;
                format!("move {what} {place}")
            }
        };
        Some(format!("in {file}, {step}"))
    }

    fn flags(&self, build: SelectedId, flags: &CliFeatures) -> String {
        let selected = &self.before.selected[build];
        let (name, targets) = (&self.before.package(selected).name, self.targets());
        if let BuildOrigin::Declared(_) = selected.origin {
            let keys = format!(
                "`default-features = {}` and `features = {:?}`",
                !flags.no_default, flags.features
            );
            return format!("set {keys} in the `builds` entry of `{name}` for {targets}");
        }
        if selected.origin == BuildOrigin::EachFeature {
            let mut own = selected.flags.features.features.iter();
            let feature = own.find(|it| !flags.features.contains(it)).map_or("", String::as_str);
            return format!("pass `--exclude-features {feature}`, so that it is not checked alone");
        }
        let words = [
            vec![format!("-p {name}")],
            flags.cargo_arguments(),
            selected.flags.crates.cargo_arguments(),
        ];
        let declare = match self.before.declaration(selected.package) {
            Some(_) => ", and declare that in its `builds`",
            None => "",
        };
        format!("build for {targets} with `{}`{declare}", words.concat().join(" "))
    }

    fn cfg(&self, cfg: &str, triples: &[String]) -> String {
        let flag =
            if cfg.contains('"') { format!("--cfg '{cfg}'") } else { format!("--cfg {cfg}") };
        let key = format!("rustflags = ['--cfg', '{cfg}']");
        let place = match triples {
            // The variable would hide whatever the config says.
            _ if self.before.rustflags.environment.is_some() => "in `RUSTFLAGS`".to_owned(),
            [triple] if !triple.contains('.') => {
                format!("with `{key}` under `[target.{triple}]` in .cargo/config.toml")
            }
            _ => format!("with `{key}` in .cargo/config.toml"),
        };
        format!("pass `{flag}` to rustc for {}, {place}", self.targets())
    }

    fn targets(&self) -> String {
        short_list(&self.before.universe.names(self.finding.targets()), 3)
    }
}

/// The keys to remove and to write. A declaration that an earlier cure has put there is given in
/// full. Taking a feature out may leave a declaration that inherits it as it was, which gives `None`.
fn difference(
    verb: &str,
    original: Option<Spelling>,
    previous: Option<Spelling>,
    new: Spelling,
) -> Option<String> {
    let verb: &str = if original.is_some() { "write" } else { verb };
    let written =
        new.pairs.iter().filter(|pair| original.iter().all(|it| !it.pairs.contains(pair)));
    let written: Vec<String> = written.map(|(key, value)| format!("`{key} = {value}`")).collect();
    let old: Vec<(String, String)> = original.or(previous).map(|it| it.pairs).unwrap_or_default();
    let removed = old.iter().filter(|(key, _)| new.pairs.iter().all(|it| it.0 != *key));
    let removed: Vec<String> = removed.map(|(key, _)| format!("`{key}`")).collect();
    let parts = [("remove", removed), (verb, written)].into_iter().filter(|it| !it.1.is_empty());
    let parts: String =
        parts.map(|(verb, all)| format!("{verb} {}", short_list(&all, usize::MAX))).join(" and ");
    (!parts.is_empty()).then(|| format!("{parts} under `{}`", new.header))
}

/// What an edit moves in the manifest `text`, and where. A table of its own only gets a new header.
fn movement(text: &str, edit: &ManifestEdit) -> Option<(String, String)> {
    let EditAction::Move { table } = &edit.action else { return None };
    let DependencyEntry { list, name, .. } = &edit.entry;
    let moved: String = manifest::apply(text, edit).unwrap_or_default();
    let (from, to) = (
        manifest::spelling(text, list, name),
        manifest::spelling(&moved, &list.under(table), name),
    );
    Some(match (from, to) {
        (Some(from), Some(to)) if to.is_table => {
            (format!("`{}`", from.header), format!("to `{}`", to.header))
        }
        (_, to) => {
            let header = to.map_or_else(|| manifest::header(&list.under(table)), |it| it.header);
            (format!("`{name}`"), format!("under `{header}`"))
        }
    })
}

impl Cure {
    /// A readable report `lists` the changes at its end. Any other shows a finding alone.
    pub fn help(&self, lists: bool) -> String {
        let steps: Vec<String> = match self.suggestion.steps.len() {
            edits if edits > 1 && lists => {
                vec![format!(
                    "make the change of {edits} edits that is listed at the end of this report"
                )]
            }
            _ => short_steps(&self.suggestion.steps),
        };
        let origin = self.change.removed.iter().map(|it| it.origin.clone());
        let loss: Option<String> = if lists { None } else { self.suggestion.loss.clone() };
        origin.chain(steps).chain(loss).join("; ")
    }
}

fn short_steps(steps: &[String]) -> Vec<String> {
    if steps.len() <= MAX_STEPS + 1 {
        return steps.to_vec();
    }
    let rest = format!("and make {} of that kind", count(steps.len() - MAX_STEPS, "more edit"));
    steps[..MAX_STEPS].iter().cloned().chain([rest]).collect()
}

/// For the findings that a change cures.
pub fn notes(change: &Change) -> Vec<String> {
    let risk =
        change.risk.iter().map(|it| format!("`--fix` leaves this change to you, since {it}"));
    change.removed.iter().filter_map(|it| it.note.clone()).chain(risk).collect()
}

/// Such as "this change takes the feature `tls` of `client` from wasm32-unknown-unknown".
pub fn loss(scope: &SureScope, lost: &LostFeatures) -> Option<String> {
    let mut groups: BTreeMap<(&str, Vec<String>), Vec<&str>> = BTreeMap::new();
    for (&(package, feature), targets) in lost {
        let package: &Package = &scope.graph.packages[package];
        let group = groups.entry((&package.name, scope.universe.names(targets))).or_default();
        group.push(&package.features[feature].name);
    }
    let mut parts = groups.into_iter().map(|((package, targets), mut features)| {
        // These names do not tell a user what is gone.
        let is_telling = |name: &&str| *name != DEFAULT && !name.starts_with('_');
        if features.iter().any(is_telling) {
            features.retain(is_telling);
        }
        let noun: &str = if features.len() == 1 { "feature" } else { "features" };
        let names: Vec<String> = features.iter().map(|name| format!("`{name}`")).collect();
        let (names, targets) = (short_list(&names, usize::MAX), short_list(&targets, 3));
        format!("the {noun} {names} of `{package}` from {targets}")
    });
    (!lost.is_empty()).then(|| format!("this change takes {}", parts.join(", and ")))
}

pub fn hides_code_of(member: &str) -> String {
    format!("it turns off the failing code of `{member}` and does not mend it")
}

pub fn deprives(scope: &SureScope, targets: &[String]) -> String {
    let remedy: &str = match scope.graph.is_resolver1 {
        true => "; with `resolver = \"2\"`, a `[target]` table could keep it there",
        false => "",
    };
    let targets: String = short_list(targets, 2);
    format!("it also takes a feature from {targets}, where your code may use it{remedy}")
}

/// The hint for toggles that cannot be tried, since they are in a manifest that is not the user's.
pub fn upstream(scope: &SureScope, toggles: &Toggles) -> Option<String> {
    let mut places = toggles.edits.iter().filter(|it| !it.on).filter_map(|it| it.declaration);
    let is_foreign: bool = places.any(|(owner, _)| scope.graph.packages[owner].source.is_some());
    let origin: &str = &toggles.removed.as_ref()?.origin;
    is_foreign
        .then(|| format!("{origin}, so to turn it off takes a `[patch]` or a change upstream"))
}

/// What it takes to make these moves by hand, if any `files` of the members use the dependencies.
pub fn move_by_hand(
    root: &Path,
    edits: &[ManifestEdit],
    files: &BTreeSet<PathBuf>,
) -> Option<String> {
    let mut by_place: BTreeMap<String, BTreeSet<String>> = BTreeMap::new();
    for edit in edits {
        let text: String = read_text(&root.join(&edit.entry.manifest)).unwrap_or_default();
        let (what, place) = movement(&text, edit)?;
        by_place.entry(place).or_default().insert(what);
    }
    let under = |(place, names): (String, BTreeSet<String>)| {
        format!("{} {place}", short_list(&Vec::from_iter(names), 3))
    };
    let files = Vec::from_iter(files.iter().map(|file| file_name(file, Path::new(""))));
    (!files.is_empty()).then(|| {
        format!(
            "move {} and put the code that uses it under the same `cfg`, or replace it; see {}",
            Vec::from_iter(by_place.into_iter().map(under)).join(", and "),
            short_list(&files, 3),
        )
    })
}

/// Such as "`poller` still fails for wasm32-unknown-unknown". `None` without `errors`.
pub fn remaining<'a>(
    scope: &SureScope,
    errors: impl Iterator<Item = &'a MemberFinding>,
) -> Option<String> {
    let mut failing: BTreeMap<&str, TargetSet> = BTreeMap::new();
    for error in errors {
        *failing.entry(&scope.graph.packages[error.culprit()].name).or_default() |= error.targets();
    }
    let told = Vec::from_iter(failing.iter().map(|(name, targets)| {
        format!("`{name}` still fails for {}", short_list(&scope.universe.names(targets), 2))
    }));
    (!told.is_empty()).then(|| short_list(&told, 3))
}

/// For the status line of a trial.
pub fn attempt(scope: &SureScope, finding: &MemberFinding, change: &Change) -> String {
    let culprit = &scope.graph.packages[finding.culprit()].name;
    let what: &str = match change.kind() {
        SuggestionKind::Update if change.is_upgrade() => "an incompatible release",
        SuggestionKind::Update => "an update",
        SuggestionKind::Cfg => "a `--cfg`",
        SuggestionKind::TargetTable => "a `[target]` table",
        SuggestionKind::Features => "other features",
    };
    format!("{what} for {culprit}")
}

/// The line with the system's own error, or else the last, since Cargo ends with the deepest cause.
pub fn telling_line(output: &str) -> String {
    let mut lines = output.lines().map(str::trim).filter(|line| !line.is_empty());
    let line = lines.clone().find(|line| line.contains("(os error ")).or(lines.next_back());
    line.unwrap_or_default().to_owned()
}

/// For a run of `--fix` that wrote nothing, and has this many `errors`.
pub fn why_unchanged(found: &Cures, errors: usize) -> String {
    let reason: String = match &found.obstacle {
        _ if errors == 0 => "there is no error".to_owned(),
        Some(obstacle) => format!("not every change could be tried: {obstacle}"),
        None => "it found no change that works and that it can make".to_owned(),
    };
    format!("`--fix` changed nothing, since {reason}.")
}

/// One change in a list. A star marks those that `--fix` makes.
pub fn bullet(change: &Suggestion, steps: &[String]) -> Vec<String> {
    let marks =
        [if change.is_automatic { '*' } else { '-' }].into_iter().chain(std::iter::repeat(' '));
    marks
        .zip(steps.iter().chain(&change.loss))
        .map(|(mark, step)| format!("  {mark} {step}"))
        .collect()
}

/// The lines that end a readable report. `uncured` are its errors that no cure has.
pub fn closing_list<'a>(
    found: &Cures,
    uncured: impl Iterator<Item = &'a Folded<'a>> + Clone,
    word: impl Fn(&Folded) -> Finding,
    was_compiled: bool,
) -> Vec<String> {
    let mut lines: Vec<String> = Vec::new();
    // One flag may cure several members.
    let all = found.cures.iter().map(|cure| &cure.suggestion);
    let changes: Vec<&Suggestion> = all.unique_by(|it| &it.steps).collect();
    if !changes.is_empty() {
        let automatic = changes.iter().filter(|it| it.is_automatic).count();
        let (subject, them) = match changes.len() {
            1 => ("This change worked", "it"),
            _ => ("These changes worked together", "them"),
        };
        let how = if was_compiled { "that compiled the code" } else { "that read the sources" };
        let fix = match automatic {
            0 => String::new(),
            all if all == changes.len() => format!(". `--fix` makes {them}"),
            _ => ". `--fix` makes those with a star".to_owned(),
        };
        lines.push(format!("{subject} in a trial {how}{fix}:"));
    }
    for suggestion in changes {
        lines.extend(bullet(suggestion, &short_steps(&suggestion.steps)));
    }
    // The help of a single finding stands right above.
    if uncured.clone().nth(usize::from(found.cures.is_empty())).is_some() {
        lines.push(match &found.obstacle {
            Some(obstacle) => format!("Not every change could be tried for these ({obstacle}):"),
            None => "No working change was found for these:".to_owned(),
        });
        let line = |finding: Finding| {
            let name =
                finding.dependency.as_deref().or(finding.package.as_deref()).unwrap_or_default();
            format!("  - `{name}`: {}", finding.help.as_ref().unwrap_or(&finding.message))
        };
        let mut culprits = uncured.unique_by(|it| it.finding.culprit());
        lines.extend(culprits.by_ref().take(MAX_UNCURED).map(word).map(line));
        let more: usize = culprits.count();
        lines.extend((more > 0).then(|| format!("  - and {more} more")));
    } else if let Some(remaining) = &found.remaining {
        lines.push(format!("That cures only a part: {remaining}."));
    }
    lines
}
