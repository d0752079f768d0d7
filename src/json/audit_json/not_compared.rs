//! `--since`: the findings for what the revision does not give us to compare with.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use anyhow::Result;
use globset::Glob;

use super::released::chain_names;
use crate::json::chain_set::{Chain, ChainId, ChainSet, Chains, JqSource};
use crate::json::files;
use crate::json::records::expand;
use crate::json::schema::SchemaSource;
use crate::report::text::count;
use crate::report::{Code, Finding, Level, Location};
use crate::util::git::{Checkout, Gap};

/// `part` of today's `chain`, or all of it, was not compared.
pub fn finding(checkout: &Checkout, chain: &Chain, part: &str, why: &str) -> Finding {
    let (name, revision) = (&chain.name, &checkout.revision);
    let of: &str = if part.is_empty() { "" } else { " of " };
    let message = format!("{part}{of}the chain `{name}` was not compared with `{revision}`: {why}");
    chain.finding(Code::NotCompared, message).at(chain.location.clone())
}

/// A place in the checkout, as the repository names it.
pub fn old_place(checkout: &Checkout, place: &Location) -> Location {
    let place = Location { file: checkout.path_in_work_tree(&place.file), ..place.clone() };
    place.labelled(format!("as it was at `{}`", checkout.revision))
}

fn for_gap(checkout: &Checkout, chain: &Chain, part: &str, gap: Gap) -> Finding {
    let (why, help) = match gap {
        Gap::Submodule => (
            "this clone lacks the commit that its submodule had then",
            "run `git submodule update --init --recursive`, and fetch the submodule's history",
        ),
        Gap::Lfs => (
            "it is in Git LFS or left out of a partial clone, and not downloaded",
            "run `git lfs fetch REMOTE REVISION` for that revision, or let git reach the remote",
        ),
        Gap::Outside => (
            "its path or a symbolic link leads out of the revision, so only today's content is known",
            "commit it to this repository, and name it by a relative path",
        ),
    };
    finding(checkout, chain, part, why).help(help)
}

/// For a chain whose released side cannot be read or built.
pub fn unusable(checkout: &Checkout, chain: &Chain, error: &anyhow::Error) -> Finding {
    let said: String = checkout.without_folder(&format!("{error:#}"));
    let (first, rest) = said.split_once('\n').unwrap_or((&said, ""));
    let mut finding: Finding = finding(checkout, chain, "", first.trim_end_matches(':'));
    (finding.level, finding.output) = (Level::Error, (!rest.is_empty()).then(|| rest.to_owned()));
    for (path, _) in checkout.gaps.iter().filter(|(_, gap)| *gap == Gap::Submodule) {
        let path: String = checkout.without_folder(&path.to_string_lossy());
        finding.notes.push(format!("this clone lacks the commit of the submodule `{path}`"));
    }
    finding.help("name another revision, or go on without this chain by `--warn not-compared`")
}

/// For one of today's chains that no old chain is like. `absence` is why the revision cannot read its type.
pub fn new_chain(checkout: &Checkout, chain: &Chain, absence: Option<&String>) -> Finding {
    let is_generic: bool = chain.rust_type.as_ref().is_some_and(|it| it.path.contains('<'));
    let if_changed: &str = match is_generic {
        true => {
            "if the type has gained a parameter, give that a default, as in `struct Page<T = Job>`, and name the type without it; "
        }
        false => "",
    };
    let help = |otherwise: &str| {
        format!(
            "{if_changed}if the type was renamed, keep `type OldName = NewName;` in its module, and name that alias; {otherwise}"
        )
    };
    // `--type` asks for this one comparison, so without it the job is not done.
    if !chain.is_declared {
        let why: &str = absence.map_or("its package lies outside the repository", String::as_str);
        let help: String = help("otherwise name a revision that has it");
        return Finding { level: Level::Error, ..finding(checkout, chain, "", why) }.help(help);
    }
    let then: Option<PathBuf> = checkout.path_in_checkout(&chain.location.file);
    if let Some(gap) = then.map_or(Some(Gap::Outside), |path| checkout.gap_at(&path)) {
        return for_gap(checkout, chain, "the declaration", gap);
    }
    let (name, revision) = (&chain.name, &checkout.revision);
    let message = format!(
        "the chain `{name}` is new since `{revision}`, so there is nothing to compare it with"
    );
    let notes: Vec<String> = Vec::from_iter(absence.map(|why| format!("at `{revision}`, {why}")));
    let help: Option<String> =
        absence.map(|_| help("if it is new, make `fixtures` with `--record FILE`"));
    Finding { notes, help, ..chain.finding(Code::NewChain, message) }.at(chain.location.clone())
}

/// For an old chain that none of today's is like. `compared` are the old chains that have a successor.
pub fn gone_chain(
    checkout: &Checkout,
    chain_set: &ChainSet,
    old: ChainId,
    compared: &[ChainId],
) -> Result<Finding> {
    let chain: &Chain = &chain_set.chains[old];
    let has_gained_it = |file: &PathBuf| {
        let had_it = |then: PathBuf| chain_names(&then).contains(&chain.name);
        chain_names(file).contains(&chain.name)
            && !checkout.path_in_checkout(file).is_some_and(had_it)
    };
    let found: Finding = match checkout.files_of_today("toml")?.into_iter().find(has_gained_it) {
        Some(file) => {
            let moved = finding(checkout, chain, "", "it has moved out of the audited project");
            let related = vec![Location::whole_file(file)];
            Finding { related, ..moved }.help("run this command for its new place too")
        }
        None if !chain_set.has_fixtures(old) && chain_set.is_nested_in(old, compared) => {
            let why = "it is gone, so its values were compared only within the records around them";
            finding(checkout, chain, "", why)
        }
        None => {
            let (name, revision) = (&chain.name, &checkout.revision);
            let message = format!("the chain `{name}`, which `{revision}` had, is gone");
            let help = "if it was retired on purpose, name the chains to compare with `--chain`";
            chain.finding(Code::BreakingChange, message).help(help)
        }
    };
    Ok(found.at(old_place(checkout, &chain.location)))
}

/// The folder that a pattern starts in, and the rest of it.
fn split_pattern(pattern: &str, place: &Location) -> (PathBuf, String) {
    files::split_pattern(&place.file.with_file_name(""), pattern)
}

/// A pattern that climbs out of the checkout has to start where it did: in the work tree.
pub fn anchor_patterns(checkout: &Checkout, chain: &mut Chain) {
    for (pattern, place) in chain.fixtures.iter_mut().chain(&mut chain.rejects) {
        let (start, _) = split_pattern(pattern, place);
        if checkout.path_in_work_tree(&start) == start {
            place.file = checkout.path_in_work_tree(&place.file);
        }
    }
}

/// Whether a pattern could match something in `folder`.
fn reaches(pattern: &str, place: &Location, folder: &Path) -> bool {
    let (start, rest) = split_pattern(pattern, place);
    let parts: Vec<&str> = rest.split('/').collect();
    let Ok(below) = folder.strip_prefix(&start) else { return start.starts_with(folder) };
    let fixed: usize = parts.iter().position(|part| part.contains("**")).unwrap_or(parts.len());
    let fits = |(part, name): (&&str, &std::ffi::OsStr)| {
        Glob::new(part).ok().is_none_or(|glob| glob.compile_matcher().is_match(name))
    };
    (fixed < parts.len() || below.iter().count() < parts.len())
        && parts[..fixed].iter().zip(below).all(fits)
}

/// The files of an old chain that the checkout does not have as they were.
pub fn missing_files(
    checkout: &Checkout,
    chains: &Chains,
    [old, successor]: [ChainId; 2],
) -> Result<Vec<Finding>> {
    let (old, today) = (&chains[old], &chains[successor]);
    let mut findings: Vec<Finding> = Vec::new();
    let mut add = |found: Finding, at: &Location| findings.push(found.at(old_place(checkout, at)));
    for (pattern, place) in &old.fixtures {
        let files: Vec<PathBuf> = expand(pattern, place)?;
        let mut gaps: BTreeMap<Gap, usize> = BTreeMap::new();
        files.iter().filter_map(|it| checkout.gap_at(it)).for_each(|gap| {
            *gaps.entry(gap).or_default() += 1;
        });
        let mut submodules = checkout.gaps.iter().filter(|(_, gap)| *gap == Gap::Submodule);
        if submodules.any(|(folder, _)| reaches(pattern, place, folder)) {
            gaps.insert(Gap::Submodule, 0);
        } else if files.is_empty() {
            gaps.extend(checkout.gap_at(&split_pattern(pattern, place).0).map(|gap| (gap, 0)));
        }
        let part: String = format!("the fixture pattern `{pattern}`");
        if files.is_empty() && gaps.is_empty() {
            let found = finding(checkout, today, &part, "no file that was committed matches it");
            add(found.help("commit the fixtures, if git ignores them"), place);
        }
        for (gap, affected) in gaps {
            let note = (affected > 0).then(|| format!("this concerns {}", count(affected, "file")));
            let found: Finding = for_gap(checkout, today, &part, gap);
            add(Finding { notes: Vec::from_iter(note), ..found }, place);
        }
    }
    let mut files: Vec<(&str, &Path, &Location)> =
        vec![("the declaration", &old.location.file, &old.location)];
    for version in &old.versions {
        if let Some((SchemaSource::File(file), place)) = &version.schema {
            files.push(("a schema", file, place));
        }
        for JqSource { start, location, .. } in version.migrate.iter().chain(&version.reverse) {
            let own_file = start.as_ref().map(|it| &it.file).filter(|it| **it != old.location.file);
            files.extend(own_file.map(|file| ("a step", file.as_path(), location)));
        }
    }
    for (part, file, place) in files {
        if let Some(gap) = checkout.gap_at(file) {
            add(for_gap(checkout, today, part, gap), place);
        }
    }
    Ok(findings)
}
