//! One member's proposal: each platform goes to the fullest build that fits it.

use super::candidates::{CandidateBuild, OpenMember};
use super::entries::{DraftEntry, EntryVocabulary, WEB};
use super::proposal::{BuildShape, Proposal};
use crate::project::platform::{TargetSet, VariantId};

/// For a member that fits none of the usual platforms.
const MAX_UNUSUAL_ENTRIES: usize = 4;

struct Chooser<'a> {
    words: EntryVocabulary<'a>,
    member: &'a OpenMember,
    proposal: Proposal,
}

pub fn propose(words: EntryVocabulary, member: &OpenMember, reads_sources: bool) -> Proposal {
    let mut chooser = Chooser { words, member, proposal: Proposal::default() };
    let (bare_metal, without_std) = (words.bare_metal(), words.without_std());
    let builds_something = member.has_library || member.has_binary;
    // Only reading shows that a crate is `no_std`, and only where rustc says that `std` is missing.
    let is_no_std =
        |fit: &TargetSet| reads_sources && builds_something && fit.intersects(&without_std);
    let names_bare_metal = member.named.intersects(&bare_metal);
    let names_only_desktops = member.named.is_subset(&words.desktops());
    // A program without `std` passes a check for a desktop, but is not meant for one.
    let is_firmware = member.has_binary
        && is_no_std(&member.usual().fit)
        && (names_bare_metal || member.named.is_empty());

    // First the usual platforms: desktops, the web and bare metal.
    if !member.is_exclusive && !is_firmware {
        chooser.place(|fit| words.unix_within(fit));
        for os in ["linux", "macos", "windows"] {
            if !chooser.proposal.claim().intersects(&words.system(os).claim) {
                chooser.place(|fit| words.desktop_within(os, fit));
            }
        }
        if member.has_library && names_only_desktops && words.tier != Some(1) {
            chooser.place(|fit| Vec::from_iter(words.triple(WEB).fitting(fit)));
            chooser.add_to_a_build(words.system("wasi"));
        }
    }
    if !member.is_exclusive && !names_bare_metal && words.tier != Some(1) {
        let chips = |fit: &TargetSet| {
            if is_no_std(fit) { words.bare_metal_within(fit) } else { Vec::new() }
        };
        chooser.place_among(member.candidates.iter(), chips);
    }
    // Then what the project names, and a target for each `[target]` table, lest it be unreachable.
    for target in words.preferred(&(&member.named | &member.needed | &member.shipped)) {
        chooser.cover(target);
    }
    if member.is_exclusive && chooser.proposal.builds.is_empty() {
        return chooser.proposal;
    }
    for table in &member.tables {
        if !chooser.proposal.holds().intersects(table) {
            words.preferred(table).into_iter().any(|target| chooser.cover(target));
        }
    }
    // Failing all that, the best few of whatever fits.
    if chooser.proposal.builds.is_empty() {
        for target in words.preferred(&member.usual().fit) {
            if chooser.proposal.entries().count() < MAX_UNUSUAL_ENTRIES {
                chooser.cover(target);
            }
        }
    }
    chooser.finish()
}

impl<'a> Chooser<'a> {
    /// Gives a platform to the first build that has entries for it.
    fn place(&mut self, entries_within: impl Fn(&TargetSet) -> Vec<DraftEntry>) {
        let candidates = self.member.candidates.iter().filter(|it| !it.is_last_resort);
        self.place_among(candidates, entries_within);
    }

    fn place_among(
        &mut self,
        candidates: impl Iterator<Item = &'a CandidateBuild>,
        entries_within: impl Fn(&TargetSet) -> Vec<DraftEntry>,
    ) {
        let usual = entries_within(&self.member.usual().fit);
        for candidate in candidates {
            let mut entries = entries_within(&candidate.fit);
            // What only the tests cannot do must not narrow what users are told.
            if candidate.shape.with_tests && entries != usual {
                continue;
            }
            entries.retain(|entry| self.proposal.has_room_for(&candidate.shape, entry));
            if !entries.is_empty() {
                entries.into_iter().for_each(|entry| self.proposal.add(&candidate.shape, entry));
                return;
            }
        }
    }

    /// For an entry that is not worth a build of its own.
    fn add_to_a_build(&mut self, entry: DraftEntry) {
        let takes_it = |candidate: &&CandidateBuild| {
            self.proposal.builds.contains_key(&candidate.shape)
                && entry.clone().fitting(&candidate.fit).is_some()
                && self.proposal.has_room_for(&candidate.shape, &entry)
        };
        if let Some(candidate) = self.member.candidates.iter().find(takes_it) {
            self.proposal.add(&candidate.shape, entry);
        }
    }

    /// Adds an entry for one target if it has none. Returns whether it is covered then.
    fn cover(&mut self, target: VariantId) -> bool {
        if self.proposal.holds().contains(target) {
            return true;
        }
        let (words, member) = (self.words, self.member);
        // One triple of Android stands for its system, but one chip does not stand for all.
        let is_meant_exactly = member.named.contains(target)
            && (member.is_exclusive || words.bare_metal().contains(target))
            || words.universe.variant(target).spec.file.is_some();
        for candidate in member.candidates.iter().filter(|it| it.fit.contains(target)) {
            let system = words.system_of(target).and_then(|it| it.fitting(&candidate.fit));
            let system = system.filter(|it| !is_meant_exactly && it.claim.contains(target));
            let mut entries = system.into_iter().chain(words.triple_of(target, &candidate.fit));
            if let Some(entry) = entries.find(|it| self.proposal.has_room_for(&candidate.shape, it))
            {
                self.proposal.add(&candidate.shape, entry);
                return true;
            }
        }
        false
    }

    fn finish(mut self) -> Proposal {
        // If the tests fail on the first platform, a list for those that they pass on is only noise.
        if self.proposal.builds.get_index_of(&BuildShape::default()) == Some(0)
            && let Some(tested) =
                self.proposal.builds.shift_remove(&BuildShape::supported_targets())
        {
            self.proposal.builds[0].extend(tested);
        }
        let rank =
            |shape: &BuildShape| self.member.candidates.iter().position(|it| it.shape == *shape);
        self.proposal.builds.sort_by_cached_key(|shape, _| rank(shape));
        // Desktops lead, and triples follow the conditions.
        let desktops = self.words.desktops();
        for entries in self.proposal.builds.values_mut() {
            entries.sort_by_cached_key(|it| {
                (!it.claim.intersects(&desktops), !it.text.starts_with("cfg("))
            });
        }
        self.proposal
    }
}
