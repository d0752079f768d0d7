//! Declarations for several members that hold together.
//!
//! Each is chosen on its own, so one may cover a target that the declaration of a member below it
//! leaves out. They are therefore put in force and checked. The lower member is then widened, or
//! the upper one narrowed, until they pass. Sources are read again only for new builds or targets.

use std::collections::{BTreeMap, BTreeSet};

use anyhow::Result;
use itertools::Itertools as _;

use super::candidates::{self, CandidateBuild, OpenMember, Trials, affected_targets, around_best};
use super::entries::{DraftEntry, EntryVocabulary};
use super::hints::Hints;
use super::proposal::{BuildShape, Proposal, claim_of};
use super::{choose, share};
use crate::project::platform::{TargetEntry, TargetSet};
use crate::project::scope::{DeclaredSupport, MemberTargets, SelectedId, SureScope};
use crate::project::workspace::{Declaration, DeclarationOrigin};
use crate::report::{Code, Location, Shell};
use crate::targets::check::{self, BuildPlanner, CheckResult, Checker, MemberFinding};

/// Few projects answer for tier 3, and its targets would fill a check with notes.
const USUAL_TIER: u8 = 2;

#[derive(Default)]
pub struct Draft {
    /// For the workspace's table.
    pub shared: Option<Proposal>,
    /// For the members that do not inherit that.
    pub own: BTreeMap<SelectedId, Proposal>,
    /// The `tier` that the entries were chosen under, if they depend on one.
    pub tier: Option<u8>,
    /// The members that nothing fits, with the targets that they are meant for, if that is known.
    pub unfit: BTreeMap<SelectedId, TargetSet>,
    /// Those that fail the check even so, because they claim more than their dependencies do.
    pub failing: BTreeSet<SelectedId>,
    /// The remarks on members' manifests that no choice of targets avoids.
    pub remarks: Vec<(SelectedId, Code)>,
    /// The warning that its targets need crates of which there are only stubs.
    pub unread_stubs: Option<String>,
}

struct Drafter<'a> {
    scope: &'a SureScope,
    trials: Trials<'a>,
    words: EntryVocabulary<'a>,
    /// Whether the workspace's table may declare for members.
    may_share: bool,
    members: Vec<OpenMember>,
}

/// `hints` has the members that declare nothing.
pub fn draft(
    scope: &SureScope,
    hints: &BTreeMap<SelectedId, Hints>,
    checker: Checker,
    may_share: bool,
    shell: &Shell,
) -> Result<Draft> {
    // The setting is the whole workspace's, and would change what other members declare.
    let may_set_tier = hints.len() == scope.workspace.members.len();
    let tier = scope.tier.or(may_set_tier.then_some(USUAL_TIER));
    let mut trials = Trials { scope, builds: scope.selected.clone(), checker, shell };
    let members =
        hints.iter().map(|(&id, hints)| OpenMember::new(&mut trials, id, hints)).collect();
    let words = EntryVocabulary { universe: &scope.universe, tier };
    let mut drafter = Drafter { scope, trials, words, may_share, members };
    drafter.try_usual_targets();
    loop {
        drafter.members.iter_mut().for_each(|member| member.keep_to_shipped(words));
        let propose = |member| choose::propose(words, member, checker.reads_sources);
        let proposals: Vec<Proposal> = drafter.members.iter().map(propose).collect();
        if drafter.try_harder(&proposals) {
            continue;
        }
        let mut draft = drafter.arrange(&proposals);
        let (targets, result) = drafter.check_together(&draft)?;
        if drafter.reconcile(&result.findings, &targets) {
            drafter.try_usual_targets();
            continue;
        }
        draft.unread_stubs = result.unread_stubs(scope);
        draft.failing = result.findings.iter().map(|finding| finding.member).collect();
        draft.failing.retain(|id| !draft.unfit.contains_key(id));
        return Ok(draft);
    }
}

impl Draft {
    /// What the `--target` flags say. One list for a whole workspace goes into the workspace's table.
    pub fn stated(scope: &SureScope, open: &[SelectedId], may_share: bool) -> Draft {
        let entries = scope.requested.iter().map(|one| {
            let claim: TargetSet = one.claim.surely.clone();
            DraftEntry { text: one.entry.to_string(), holds: claim.clone(), claim }
        });
        let entries: Vec<DraftEntry> = entries.unique_by(|it| it.text.clone()).collect();
        let proposal = Proposal { builds: [(BuildShape::supported_targets(), entries)].into() };
        let own = open.iter().filter(|_| !may_share).map(|&id| (id, proposal.clone())).collect();
        Draft { shared: may_share.then_some(proposal), own, ..Draft::default() }
    }

    fn proposal_of(&self, member: SelectedId) -> Option<&Proposal> {
        self.own.get(&member).or(self.shared.as_ref())
    }
}

impl Drafter<'_> {
    fn try_usual_targets(&mut self) {
        let words = self.words;
        // What one member is built for, those below it may be needed for.
        let mut of_interest = TargetSet::default();
        self.members.iter().for_each(|member| of_interest |= &member.targets_of_interest(words));
        let usual = words.within_tier() | &of_interest;
        let wanted = |member: &OpenMember, candidate: &CandidateBuild| match member.is_exclusive {
            _ if candidate.is_last_resort => TargetSet::default(),
            true => of_interest.clone(),
            false => usual.clone(),
        };
        candidates::try_out(&self.trials, &mut self.members, wanted);
        for member in &mut self.members {
            // A library that is empty everywhere, such as one of tests alone, builds nothing.
            if member.usual().tried.is_subset(&member.usual().empty) && member.has_library {
                (member.has_library, member.needs_declaration) = (false, member.has_binary);
                member.candidates.iter_mut().for_each(|it| it.fit |= &it.empty);
            }
            // A backend for some systems may pass a reading for others that nobody means it for.
            let desktops = words.targets(|target| target.tier() == Some(1));
            let is_documented_so =
                !member.needed.is_empty() && !member.needed.intersects(&desktops);
            if let Some(used_for) = &member.used_for
                && (is_documented_so || !desktops.is_subset(&member.usual().fit))
            {
                let meant = used_for | &member.needed;
                member.candidates.iter_mut().for_each(|it| it.fit &= &meant);
                member.is_backend = true;
            }
        }
    }

    /// Tries more for the members whose proposals fall short. Returns whether there was more.
    fn try_harder(&mut self, proposals: &[Proposal]) -> bool {
        let mut for_features: BTreeMap<SelectedId, TargetSet> = BTreeMap::new();
        let mut for_all: BTreeSet<SelectedId> = BTreeSet::new();
        let (has_siblings, mut is_relaxed) = (self.scope.workspace.members.len() > 1, false);
        for (member, proposal) in self.members.iter_mut().zip(proposals) {
            let words = self.words;
            let (holds, is_unfit) = (proposal.holds(), proposal.builds.is_empty());
            // A tool beside the firmware is under the same `build.target`, but not written for it.
            if is_unfit
                && member.is_exclusive
                && has_siblings
                && member.named.is_subset(&member.usual().own_faults)
            {
                (member.is_exclusive, is_relaxed) = (false, true);
                member.needed -= &member.named;
                continue;
            }
            let mut missing = &member.needed - &holds;
            missing |= &around_best(words, &missing);
            for table in member.tables.iter().filter(|table| !table.intersects(&holds)) {
                missing |= &around_best(words, table);
            }
            // A library may do without `std` only if it is given a feature in its place.
            if member.has_std_feature()
                && !member.is_backend
                && !holds.intersects(&words.bare_metal())
            {
                missing |= &(words.bare_metal() & &words.within_tier());
            }
            if is_unfit && !member.is_exclusive {
                // It needs a feature wherever it is built, so those builds are its usual ones.
                if member.try_features(&mut self.trials) {
                    member.candidates.iter_mut().for_each(|it| it.is_last_resort = false);
                    is_relaxed = true;
                    continue;
                }
                if !words.universe.plain().is_subset(&member.usual().tried) {
                    for_all.insert(member.id);
                }
            }
            if !missing.is_empty() && member.try_features(&mut self.trials) {
                for_features.insert(member.id, missing);
            }
        }
        let wanted =
            |member: &OpenMember, candidate: &CandidateBuild| match candidate.is_last_resort {
                true => for_features.get(&member.id).cloned().unwrap_or_default(),
                false if for_all.contains(&member.id) => self.scope.universe.plain().clone(),
                false => TargetSet::default(),
            };
        candidates::try_out(&self.trials, &mut self.members, wanted);
        if is_relaxed {
            self.try_usual_targets();
        }
        is_relaxed || !for_features.is_empty() || !for_all.is_empty()
    }

    /// Says which table each proposal goes into.
    fn arrange(&self, proposals: &[Proposal]) -> Draft {
        let mut draft = Draft::default();
        if self.may_share {
            draft.shared = share::most_shared(&self.members, proposals);
        }
        for (member, own) in self.members.iter().zip(proposals) {
            let is_settled = match &draft.shared {
                Some(shared) => share::can_inherit(member, own, shared),
                None => !member.needs_declaration,
            };
            if !is_settled && own.builds.is_empty() {
                let meant =
                    if member.is_exclusive { member.named.clone() } else { TargetSet::default() };
                draft.unfit.insert(member.id, meant);
            } else if !is_settled {
                draft.own.insert(member.id, own.clone());
            }
            let remarks = draft.proposal_of(member.id).map(|it| remarks(member, it));
            draft.remarks.extend(remarks.into_iter().flatten().map(|code| (member.id, code)));
        }
        let written = draft.shared.iter().chain(draft.own.values());
        if written.flat_map(Proposal::entries).any(|entry| entry.claim != entry.holds) {
            draft.tier = self.words.tier;
        }
        draft
    }

    /// Holds each build against the declarations, in a scope that has the draft in force.
    fn check_together(&self, draft: &Draft) -> Result<(MemberTargets, CheckResult)> {
        let mut drafted = self.scope.with_builds(&self.trials.builds);
        let mut targets: MemberTargets =
            self.scope.selected.iter().map(|it| it.claim.surely.clone()).collect();
        targets.resize(drafted.selected.len(), TargetSet::default());
        for member in &self.members {
            let Some(proposal) = draft.proposal_of(member.id) else { continue };
            targets[member.id] = TargetSet::default();
            for (shape, entries) in &proposal.builds {
                if let Some(candidate) = member.candidate(&share::shape_for(member, shape)) {
                    targets[candidate.id] |= &claim_of(entries);
                }
            }
            let origin = match draft.own.contains_key(&member.id) {
                true => DeclarationOrigin::Package,
                false => DeclarationOrigin::WorkspaceDefault,
            };
            put_in_force(&mut drafted, member.id, proposal, origin)?;
        }
        let planner = BuildPlanner::new(&drafted, &targets, self.trials.checker.dev);
        let result: CheckResult = check::check_declarations(&planner);
        Ok((targets, result))
    }

    /// Returns whether anything changed. Needs only grow and fits only shrink, so that this ends.
    fn reconcile(&mut self, findings: &[MemberFinding], targets: &MemberTargets) -> bool {
        let (scope, mut is_changed) = (self.scope, false);
        for member in &mut self.members {
            // Without a declaration it claims every target, which its tests' dependencies do not.
            if !member.needs_declaration && findings.iter().any(|it| it.member == member.id) {
                (member.needs_declaration, is_changed) = (true, true);
            }
        }
        let is_open = |id: SelectedId| self.members.iter().any(|member| member.id == id);
        let findings: Vec<&MemberFinding> =
            findings.iter().filter(|it| !is_open(it.member)).collect();
        for member in &mut self.members {
            let package = scope.selected[member.id].package;
            for finding in findings.iter().filter(|finding| finding.culprit() == package) {
                // A host is a variant of its own, and entries name the plain ones.
                let mut needed = &finding.unsupported & scope.universe.plain();
                for other in (&finding.unsupported - scope.universe.plain()).iter() {
                    needed |= &scope.universe.variants_of(scope.universe.variant(other).triple());
                }
                is_changed |= !needed.is_subset(&member.needed);
                member.needed |= &needed;
            }
        }
        if is_changed {
            return true;
        }
        for candidate in self.members.iter_mut().flat_map(|member| &mut member.candidates) {
            for finding in findings.iter().filter(|finding| finding.member == candidate.id) {
                let affected = affected_targets(finding, &targets[finding.member]);
                is_changed |= affected.intersects(&candidate.fit);
                candidate.fit -= &affected;
            }
        }
        is_changed
    }
}

fn remarks(member: &OpenMember, proposal: &Proposal) -> Vec<Code> {
    let (holds, mut codes) = (proposal.holds(), Vec::new());
    if member.tables.iter().any(|table| !table.intersects(&holds)) {
        codes.push(Code::UnreachableTable);
    }
    let mut builds = proposal.builds.iter();
    if builds.any(|(shape, entries)| {
        member.candidate(shape).is_some_and(|it| it.noted.intersects(&claim_of(entries)))
    }) {
        codes.push(Code::EmptyDependency);
    }
    codes
}

fn put_in_force(
    scope: &mut SureScope,
    id: SelectedId,
    proposal: &Proposal,
    origin: DeclarationOrigin,
) -> Result<()> {
    let member = &scope.selected[id];
    let parsed = proposal.entries().map(|entry| TargetEntry::parse(&entry.text, None));
    let entries: Vec<TargetEntry> = parsed.collect::<Result<_, _>>().map_err(anyhow::Error::msg)?;
    let truth = scope.universe.supported(&entries);
    let location = Location::whole_file(&scope.member(member).manifest.path);
    let declaration = Declaration { entries, builds: Vec::new(), location, origin };
    scope.support.insert(member.package, DeclaredSupport { declaration, truth });
    Ok(())
}
