//! `--since`: whatever the chains read at an earlier commit, they must still read, and read alike.

use std::collections::BTreeMap;

use anyhow::Result;

use super::comparison::{ChainComparison, Seen};
use super::released::{OldChains, Pair, pair_up};
use super::{AuditSummary, Auditor, FixtureFiles, not_compared};
use crate::json::chain_set::{Chain, ChainId, ChainSet, RustType};
use crate::json::records::InputFile;
use crate::json::type_reader::TypeReaderBuilder;
use crate::json::type_reader::UnusableType::{Missing, OutOfReach, Unbuilt};
use crate::report::{Finding, InputError, Level, Location};
use crate::util::git::Checkout;

/// Records generated for each old version, unless `--generate` says how many.
const GENERATED: u32 = 200;

/// The old chains, once they are in today's chain set.
pub struct SinceComparison {
    checkout: Checkout,
    /// An error if the old chains could not be read at all.
    pairs: Result<Vec<Pair>>,
    /// Why the revision has no type for some of today's chains.
    absent: BTreeMap<ChainId, String>,
}

impl OldChains {
    pub(super) fn merge_into(
        self,
        chain_set: &mut ChainSet,
        audited: &[ChainId],
        builder: &mut TypeReaderBuilder,
    ) -> SinceComparison {
        let OldChains { checkout, projects, is_selected } = self;
        let mut absent: BTreeMap<ChainId, String> = BTreeMap::new();
        let mut pairs: Result<Vec<Pair>> = projects.map(|projects| pair_up(projects, chain_set));
        let Ok(found) = &mut pairs else { return SinceComparison { checkout, pairs, absent } };
        found.retain(|&(old, successor)| match successor {
            Some(new) if audited.contains(&new) => true,
            // The library's test helper alone checks such a chain.
            _ if chain_set.is_test_only(old) => false,
            Some(new) if !chain_set.is_test_only(new) => false,
            _ => is_selected(chain_set.chains[old].package.as_deref()),
        });
        for &new in audited {
            let had_type =
                |&(old, it): &Pair| it == Some(new) && chain_set.chains[old].rust_type.is_some();
            if !found.iter().any(had_type)
                && let Some(old) = assumed(&checkout, &chain_set.chains[new])
            {
                found.push((chain_set.push(old), Some(new)));
            }
        }
        let mut wanted: Vec<(ChainId, u64)> = Vec::new();
        for &(old, successor) in found.iter() {
            not_compared::anchor_patterns(&checkout, &mut chain_set.chains[old]);
            let is_valid = |id: ChainId| chain_set.chains[id].errors.is_empty();
            if successor.is_some_and(|new| audited.contains(&new) && is_valid(new)) && is_valid(old)
            {
                let files =
                    FixtureFiles::of(&chain_set.chains[old]).into_iter().flat_map(|it| it.fixtures);
                wanted.push((old, files.map(|file: InputFile| file.size()).sum()));
            }
        }
        for (old, failure) in builder.build(&mut chain_set.chains, &wanted, Some(&checkout)) {
            let chain: &mut Chain = &mut chain_set.chains[old];
            match failure {
                Unbuilt(why) => chain.errors.push(InputError::new(why, chain.location.clone())),
                Missing(error) | OutOfReach(error) if chain.is_declared => chain.errors.push(error),
                Missing(error) | OutOfReach(error) => {
                    let successors = found.extract_if(.., |it| it.0 == old).filter_map(|it| it.1);
                    absent.extend(successors.map(|new| (new, error.message.clone())));
                }
            }
        }
        SinceComparison { checkout, pairs, absent }
    }
}

/// A release from before a chain is asked under today's settings for its type and its fixtures.
fn assumed(checkout: &Checkout, today: &Chain) -> Option<Chain> {
    let rust_type: &RustType = today.rust_type.as_ref().filter(|it| it.program.is_some())?;
    let moved =
        |place: &Location| Some(Location::whole_file(checkout.path_in_checkout(&place.file)?));
    let location: Location = moved(&today.location)?;
    let patterns = |own: &[(String, Location)]| {
        own.iter().map(|(pattern, _)| (pattern.clone(), location.clone())).collect()
    };
    let (fixtures, rejects) = (patterns(&today.fixtures), patterns(&today.rejects));
    let rust_type = RustType {
        location,
        is_assumed: true,
        drops: Vec::new(),
        program: None,
        ..rust_type.clone()
    };
    let tag_pointers = today.tag_pointers.clone();
    Some(Chain {
        fixtures,
        rejects,
        list: today.list,
        tag_pointers,
        ..Chain::of_type(&today.name, rust_type)
    })
}

impl SinceComparison {
    pub(super) fn compare(
        &self,
        auditor: &mut Auditor<'_>,
        valid: &[ChainId],
        generate: Option<u32>,
    ) -> Result<()> {
        let (chain_set, checkout) = (auditor.session.chain_set, &self.checkout);
        let (chains, reporter) = (auditor.session.chains(), &mut auditor.session.reporter);
        let pairs: &[Pair] = match &self.pairs {
            Ok(pairs) => pairs,
            Err(error) => {
                let mut findings =
                    valid.iter().map(|&it| not_compared::unusable(checkout, &chains[it], error));
                return findings.try_for_each(|finding| reporter.undone(finding));
            }
        };
        let compared: Vec<ChainId> =
            pairs.iter().filter_map(|&(old, new)| new.and(Some(old))).collect();
        for &(old, successor) in pairs {
            let Some(successor) = successor else {
                let gone: Finding = not_compared::gone_chain(checkout, chain_set, old, &compared)?;
                auditor.session.reporter.finding(gone)?;
                continue;
            };
            let is_alone: bool = pairs.iter().filter(|it| it.1 == Some(successor)).count() == 1;
            let is_test_only: bool =
                chain_set.is_test_only(old) || chain_set.is_test_only(successor);
            if is_test_only && is_alone {
                let why: &str = "one of the two is `test-only`";
                let finding: Finding = not_compared::finding(checkout, &chains[successor], "", why);
                auditor.session.reporter.finding(finding)?;
            } else if !is_test_only && valid.contains(&successor) {
                let (records, seen) = (generate.unwrap_or(GENERATED), Seen::default());
                ChainComparison { auditor, checkout, old, successor, records, seen }
                    .run(chain_set.is_nested_in(old, &compared), is_alone)?;
            }
        }
        Ok(())
    }

    /// Names the chains that the revision lacks. It comes last, since it matters whether anything else was checked.
    pub(super) fn report_new(&self, auditor: &mut Auditor<'_>, valid: &[ChainId]) -> Result<()> {
        let Ok(pairs) = &self.pairs else { return Ok(()) };
        let (chains, reporter) = (auditor.session.chains(), &mut auditor.session.reporter);
        let AuditSummary { records, rejects, generated, .. } = auditor.summary;
        let is_idle: bool = records + rejects + generated + reporter.count(Level::Error) == 0;
        for &chain in valid.iter().filter(|&&it| pairs.iter().all(|pair| pair.1 != Some(it))) {
            let mut finding: Finding =
                not_compared::new_chain(&self.checkout, &chains[chain], self.absent.get(&chain));
            if !chains[chain].is_declared {
                reporter.undone(finding)?
            } else if is_idle {
                finding.notes.push("so this audit has checked no record at all".to_owned());
                reporter.undone(Finding { level: Level::Error, ..finding })?
            } else {
                reporter.finding(finding)?
            }
        }
        Ok(())
    }
}
