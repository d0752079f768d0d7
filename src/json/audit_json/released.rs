//! `--since`: finds the chains that a revision had, wherever they were, and today's chain for each.

use std::cmp::Reverse;
use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use anyhow::Result;
use itertools::Itertools as _;

use super::FixtureFiles;
use crate::json::chain_set::{Chain, ChainId, ChainSet, Chains, ChainsTable};
use crate::json::declarations::PackageFilter;
use crate::project::workspace::Cargo;
use crate::project::workspace::document::Document;
use crate::report::Shell;
use crate::util::files::{digest, read_text};
use crate::util::git::Checkout;

pub struct OldChains {
    pub(super) checkout: Checkout,
    /// An error if the chains of the audited project cannot be read.
    pub(super) projects: Result<Vec<OldProject>>,
    /// Those whose chains must not be gone.
    pub(super) is_selected: PackageFilter,
}

/// A workspace, or a file of chains, as the revision had it.
pub(super) struct OldProject {
    chain_set: ChainSet,
    /// Those of its chains that may be today's. The others are still in another project.
    candidates: Vec<ChainId>,
    /// Whether it lay where the audited project does.
    is_in_place: bool,
}

/// An old chain, with its successor among today's chains unless it is gone.
pub(super) type Pair = (ChainId, Option<ChainId>);

impl OldChains {
    /// `files` declare today's chains: the file of `--chains`, or the root manifest and then those
    /// of the members. `reader` is that of `--as`.
    pub fn load(
        revision: &str,
        files: &[PathBuf],
        reader: Option<&str>,
        is_selected: PackageFilter,
        shell: &Shell,
    ) -> Result<OldChains> {
        let checkout = Checkout::create(revision, &files[0].with_file_name(""))?;
        let mut projects = find_projects(&checkout, files, shell);
        for project in projects.iter_mut().flatten() {
            // An old chain that lacks this version keeps its own reader.
            for (&chain, version) in project.candidates.iter().cartesian_product(reader) {
                let _ = project.chain_set.set_readers(&[chain], version);
            }
        }
        Ok(OldChains { checkout, projects, is_selected })
    }
}

/// The project that lay in today's place, and any that has lost a chain since, which may have moved.
fn find_projects(checkout: &Checkout, today: &[PathBuf], shell: &Shell) -> Result<Vec<OldProject>> {
    let root: Option<PathBuf> = checkout.path_in_checkout(&today[0]).filter(|it| it.is_file());
    let own: BTreeSet<PathBuf> =
        today.iter().filter_map(|file| checkout.path_in_checkout(file)).collect();
    let may_be_ours = |file: &Path, name: &String| {
        own.contains(file) || !chain_names(&checkout.path_in_work_tree(file)).contains(name)
    };
    let is_toml = |file: &&PathBuf| {
        file.extension().is_some_and(|it| it == "toml" || Some(it) == today[0].extension())
    };
    let mut sources: Vec<&PathBuf> = checkout.files.iter().filter(is_toml).chain(&own).collect();
    sources.retain(|file| chain_names(file).iter().any(|name| may_be_ours(file, name)));

    let mut projects: Vec<OldProject> = Vec::new();
    let mut seen: BTreeSet<PathBuf> = BTreeSet::new();
    for file in root.iter().chain(sources.iter().copied()) {
        if seen.contains(file) {
            continue;
        }
        let mut files: Vec<PathBuf> = files_of_project(file, &sources, shell);
        files.retain(|file| seen.insert(file.clone()));
        let is_in_place: bool = files.iter().any(|file| own.contains(file));
        let chain_set: ChainSet = match read_chains(&files) {
            Ok(chain_set) => chain_set,
            Err(error) => {
                let names: Vec<String> = today.iter().flat_map(|it| chain_names(it)).collect();
                if is_in_place || chain_names(file).iter().any(|name| names.contains(name)) {
                    return Err(error);
                }
                continue;
            }
        };
        let mut candidates: Vec<ChainId> = chain_set.in_packages(|_| true);
        if Some(file) != root.as_ref() {
            let chains: &Chains = &chain_set.chains;
            candidates.retain(|&id| may_be_ours(&chains[id].location.file, &chains[id].name));
        }
        projects.push(OldProject { chain_set, candidates, is_in_place });
    }
    Ok(projects)
}

/// The files whose chains are read together with those of `file`.
fn files_of_project(file: &Path, sources: &[&PathBuf], shell: &Shell) -> Vec<PathBuf> {
    let is_manifest = |file: &Path| file.ends_with("Cargo.toml");
    let mut files: Vec<PathBuf> = vec![file.to_owned()];
    if !is_manifest(file) {
        return files;
    }
    match Cargo::new(Some(file.to_owned()), *shell).members() {
        Ok(metadata) => {
            files.push(metadata.cargo.workspace_root.join("Cargo.toml").into());
            let members = metadata.cargo.workspace_packages();
            files.extend(members.iter().map(|member| member.manifest_path.clone().into()));
        }
        // Cargo cannot say which the members were, as when one is in a missing submodule.
        Err(_) => {
            let below = sources.iter().filter(|it| it.starts_with(file.with_file_name("")));
            files.extend(below.filter(|it| is_manifest(it)).map(|it| it.to_path_buf()));
        }
    }
    files
}

fn tables(document: &Document) -> impl Iterator<Item = ChainsTable<'_>> {
    ChainsTable::in_manifest(document).chain(ChainsTable::in_chain_file(document))
}

fn read_chains(files: &[PathBuf]) -> Result<ChainSet> {
    let documents: Vec<Document> =
        files.iter().map(|file| Document::read(file)).collect::<Result<_>>()?;
    Ok(ChainSet::read(&Vec::from_iter(documents.iter().flat_map(tables)))?)
}

/// Empty for a file that is missing, or is not TOML.
pub(super) fn chain_names(file: &Path) -> Vec<String> {
    let text: Option<String> = read_text(file).ok().filter(|text| text.contains("chains"));
    let document: Option<Document> = text.and_then(|text| Document::parse(file, text).ok());
    let chains = document.iter().flat_map(tables).flat_map(|it| it.table.entries()).flatten();
    chains.map(|chain| chain.key().to_owned()).collect()
}

/// Adds the old chains to today's, and gives each the chain that is most like it. One that is like
/// none is gone, if its project is the audited one.
pub(super) fn pair_up(projects: Vec<OldProject>, chain_set: &mut ChainSet) -> Vec<Pair> {
    let today: Vec<ChainId> = chain_set.in_packages(|_| true);
    let is_in_place: Vec<bool> = projects.iter().map(|project| project.is_in_place).collect();
    let mut old: Vec<(ChainId, usize)> = Vec::new();
    for (position, project) in projects.into_iter().enumerate() {
        let first: usize = chain_set.append(project.chain_set).into();
        let moved = |id: &ChainId| (ChainId::from(first + usize::from(*id)), position);
        old.extend(project.candidates.iter().map(moved));
    }
    let chains: &Chains = &chain_set.chains;
    let mut pairs: Vec<Pair> = Vec::new();
    let is_paired = |pairs: &[Pair], id: ChainId| {
        pairs.iter().any(|&(old, successor)| old == id || successor == Some(id))
    };
    // Most chains are where they were, and their fixtures need not be read to tell.
    for &(id, _) in old.iter().filter(|&&(_, project)| is_in_place[project]) {
        let place = |id: ChainId| (&chains[id].name, &chains[id].package);
        let same = today.iter().find(|&&new| place(new) == place(id) && !is_paired(&pairs, new));
        pairs.extend(same.map(|&new| (id, Some(new))));
    }
    let traits = |id: ChainId| (!is_paired(&pairs, id)).then(|| (id, traits_of(&chains[id])));
    let unpaired: Vec<(ChainId, Traits<'_>)> = today.iter().filter_map(|&id| traits(id)).collect();
    let mut ranked: Vec<(bool, [bool; 4], ChainId, ChainId)> = Vec::new();
    for &(id, project) in old.iter().filter(|_| !unpaired.is_empty()) {
        let Some((_, then)) = traits(id) else { continue };
        let alike = unpaired.iter().filter_map(|(new, now)| Some((likeness(&then, now)?, *new)));
        ranked.extend(alike.map(|(likeness, new)| (is_in_place[project], likeness, id, new)));
    }
    ranked.sort_by_key(|&(is_in_place, likeness, ..)| Reverse((is_in_place, likeness)));
    for (.., id, new) in ranked {
        if !is_paired(&pairs, id) && !is_paired(&pairs, new) {
            pairs.push((id, Some(new)));
        }
    }
    let moved: BTreeSet<usize> =
        old.iter().filter(|&&(id, _)| is_paired(&pairs, id)).map(|&(_, project)| project).collect();
    for (id, project) in old {
        if !is_paired(&pairs, id) && (is_in_place[project] || moved.contains(&project)) {
            // Two chains of one name may have become one.
            let namesake = today.iter().find(|&&new| chains[new].name == chains[id].name);
            pairs.push((id, namesake.copied()));
        }
    }
    pairs.sort_by_key(|&(id, _)| id);
    pairs
}

/// What a chain is known by after a move or under another name: its settings, and a hash of each fixture.
type Traits<'a> = (&'a Chain, BTreeSet<u64>);

fn traits_of(chain: &Chain) -> Traits<'_> {
    let files = FixtureFiles::of(chain).into_iter().flat_map(|files| files.fixtures);
    let contents = files.filter_map(|file| std::fs::read(file.name()).ok());
    (chain, contents.map(|bytes| digest(&bytes)).collect())
}

/// What the two have in common, the most telling first. `None` if they are unrelated.
fn likeness((a, ours): &Traits<'_>, (b, theirs): &Traits<'_>) -> Option<[bool; 4]> {
    let is_beside: bool =
        a.package == b.package && a.location.file.file_name() == b.location.file.file_name();
    let has_pattern = |(pattern, _): &(String, _)| b.fixtures.iter().any(|it| it.0 == *pattern);
    let fixtures: bool =
        !ours.is_disjoint(theirs) || (is_beside && a.fixtures.iter().any(has_pattern));
    let types = a.rust_type.as_ref().zip(b.rust_type.as_ref());
    let signs = [a.name == b.name, fixtures, types.is_some_and(|(a, b)| a.path == b.path)];
    signs.contains(&true).then_some([signs[0], signs[1], signs[2], is_beside])
}
